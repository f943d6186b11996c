//! The native side of the Python class `Mesh`: a prepared mesh that is ready to solve.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::preparation;
use crate::errors::exception;
use crate::worker::{self, Watch, worded};

#[pyclass(frozen, module = "efie_solve._native")]
pub struct Mesh(pub Arc<efie_solve::Mesh>);

impl From<efie_solve::Mesh> for Mesh {
    fn from(mesh: efie_solve::Mesh) -> Self {
        Self(Arc::new(mesh))
    }
}

#[pymethods]
impl Mesh {
    #[staticmethod]
    fn read(path: PathBuf, steps: &Bound<'_, PyDict>, watch: &Watch<'_>) -> PyResult<Self> {
        let preparation = preparation(steps)?;
        worker::run(watch, move |line| preparation.read(path, &|event| line.tell(event))).map(Self::from)
    }

    /// Prepares a mesh from arrays in C order with three columns. `parts` has the name of each triangle's part, or is empty.
    #[staticmethod]
    fn build(
        vertices: PyReadonlyArray2<'_, f64>,
        triangles: PyReadonlyArray2<'_, u32>,
        parts: Vec<String>,
        steps: &Bound<'_, PyDict>,
        watch: &Watch<'_>,
    ) -> PyResult<Self> {
        let preparation = preparation(steps)?;
        let vertices = vertices.as_slice()?.as_chunks().0.to_vec();
        let triangles = triangles.as_slice()?.as_chunks().0.to_vec();
        let build = move |line: &Arc<worker::CallerChannel>| {
            let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
            preparation.build(vertices, triangles, &parts, &|event| line.tell(event))
        };
        worker::run(watch, build).map(Self::from)
    }

    #[staticmethod]
    fn shape(name: String, sizes: Vec<f64>, edge: f64, watch: &Watch<'_>) -> PyResult<Self> {
        use efie_solve::Mesh;
        let make = move |_: &Arc<worker::CallerChannel>| {
            let mesh = match (name.as_str(), &sizes[..]) {
                ("sphere", &[radius]) => Mesh::sphere(radius, edge),
                ("plate", &[x, y]) => Mesh::plate([x, y], edge),
                ("box", &[x, y, z]) => Mesh::cuboid([x, y, z], edge),
                ("cylinder", &[radius, height]) => Mesh::cylinder(radius, height, edge),
                ("almond", &[length]) => Mesh::almond(length, edge),
                _ => return Ok(None),
            };
            Ok(Some(mesh?.into()))
        };
        worker::run(watch, make)?
            .ok_or_else(|| PyValueError::new_err("size: a plate has two lengths, and a box three"))
    }

    fn with_vertices(&self, vertices: PyReadonlyArray2<'_, f64>, watch: &Watch<'_>) -> PyResult<Self> {
        let vertices = vertices.as_slice()?.as_chunks().0;
        worker::run_borrowing(watch, |_| Ok(self.0.with_vertices(vertices.to_vec())?)).map(Self::from)
    }

    /// The vertices' coordinates in metres. The array is flat, as all arrays from this module are.
    fn vertices<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.vertices().as_flattened())
    }

    fn triangles<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_slice(py, self.0.triangles().as_flattened())
    }

    /// The parts' names, and for each triangle the index of its part among them.
    fn parts<'py>(&self, py: Python<'py>) -> (Vec<String>, Bound<'py, PyArray1<u32>>) {
        let mut names = Vec::new();
        let mut places = HashMap::new();
        let place = |triangle: usize| {
            *places.entry(self.0.part_name(triangle)).or_insert_with_key(|name| {
                names.push(name.to_string());
                names.len() as u32 - 1
            })
        };
        let of_triangle = PyArray1::from_iter(py, (0..self.0.triangles().len()).map(place));
        (names, of_triangle)
    }

    fn unknowns(&self, watch: &Watch<'_>) -> PyResult<usize> {
        worker::run_borrowing(watch, |_| Ok(self.0.unknowns()))
    }

    /// The mesh's health and warnings, as JSON.
    fn health(&self, watch: &Watch<'_>) -> PyResult<String> {
        let (health, warnings) =
            worker::run_borrowing(watch, |_| Ok((self.0.health(), self.0.warning_details())))?;
        let json = serde_json::json!({
            "size": health.size,
            "area": health.area,
            "edge_lengths": [health.edge_lengths.min, health.edge_lengths.mean, health.edge_lengths.max],
            "bodies": health.bodies,
            "closed_bodies": health.closed_bodies,
            "open_edges": health.open_edges.len(),
            "junction_edges": health.junction_edges.len(),
            "min_angle": health.min_angle,
            "mean_quality": health.mean_quality,
            "slivers": health.slivers.len(),
            "warnings": warnings.iter().map(|warning| worded(warning).1).collect::<Vec<_>>(),
        });
        Ok(json.to_string())
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.write(path)).map_err(exception)
    }
}

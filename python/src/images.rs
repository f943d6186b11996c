//! Range profiles and ISAR images.

use std::path::PathBuf;
use std::sync::Arc;

use efie_solve::cli::shared::{WINDOWS, kept_polarization};
use efie_solve::image::{Echo, Imaging};
use efie_solve::io::{Folder, read_echoes, read_solved_mesh};
use efie_solve::{Complex64, Polarization, PolarizationState};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::chosen;
use crate::errors::{about, cure, exception};
use crate::mesh::Mesh;
use crate::worker::{self, Watch, worded};

#[pyclass(frozen, module = "efie_solve._native")]
pub struct Images(Arc<efie_solve::image::Images>);

/// The echoes to image: the path of a table, or arrays.
#[derive(FromPyObject)]
enum Echoes<'py> {
    Table(PathBuf),
    Arrays(Arrays<'py>),
}

/// A sweep's axes, and its flat arrays over frequency, polarisation, θ and φ.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Arrays<'py> {
    freq: Vec<f64>,
    pol: Vec<String>,
    theta: Vec<f64>,
    phi: Vec<f64>,
    co_polar: PyReadonlyArray1<'py, Complex64>,
    cross_polar: PyReadonlyArray1<'py, Complex64>,
    converged: PyReadonlyArray1<'py, bool>,
}

impl Arrays<'_> {
    fn echoes(&self) -> PyResult<Vec<Echo>> {
        let Self { freq, theta, phi, .. } = self;
        let states = self
            .pol
            .iter()
            .map(|name| name.parse())
            .collect::<Result<Vec<PolarizationState>, _>>()
            .map_err(exception)?;
        let values = self
            .co_polar
            .as_slice()?
            .iter()
            .zip(self.cross_polar.as_slice()?)
            .zip(self.converged.as_slice()?);
        let echo =
            |(at, ((&field, &cross_field), &converged)): (usize, ((&Complex64, &Complex64), &bool))| {
                let curve = at / (theta.len() * phi.len());
                let direction = [theta[at / phi.len() % theta.len()], phi[at % phi.len()]];
                let mut echo = Echo::new(freq[curve / states.len()], Polarization::V, direction, field);
                (echo.state, echo.cross_field, echo.converged) =
                    (Some(states[curve % states.len()]), Some(cross_field), converged);
                echo
            };
        Ok(values.enumerate().map(echo).collect())
    }
}

#[pymethods]
impl Images {
    #[staticmethod]
    fn form(
        echoes: Echoes<'_>,
        mesh: Option<&Mesh>,
        window: &str,
        channel: (String, bool),
        cut: (Option<f64>, Option<f64>),
        watch: &Watch<'_>,
    ) -> PyResult<Self> {
        let mut imaging = Imaging::default();
        imaging.window = chosen(WINDOWS, window).map_err(|error| about(watch.py(), "window", error))?;
        imaging.state =
            kept_polarization(&channel.0).map_err(|failure| about(watch.py(), "pol", exception(failure)))?;
        imaging.cross_polar = channel.1;
        (imaging.theta, imaging.phi) = cut;
        let given = match echoes {
            Echoes::Table(path) => Err(path),
            Echoes::Arrays(arrays) => Ok(arrays.echoes()?),
        };
        let mesh = mesh.map(|mesh| mesh.0.clone());
        worker::run(watch, move |_| {
            let mesh = mesh.or_else(|| read_solved_mesh(given.as_ref().err()?).map(Arc::new));
            let echoes: Vec<Echo> = given.or_else(read_echoes)?;
            Ok(Self(Arc::new(imaging.form(&echoes, mesh.as_deref())?)))
        })
    }

    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let profiles = &self.0.profiles;
        let found = PyDict::new(py);
        found.set_item("pol", self.0.labels())?;
        found.set_item("directions", PyArray1::from_slice(py, profiles.directions.as_flattened()))?;
        found.set_item("range", PyArray1::from_slice(py, &profiles.range))?;
        found.set_item("profiles", PyArray1::from_slice(py, &profiles.levels_dbsm))?;
        found.set_item("range_limits", (profiles.resolution, profiles.unambiguous))?;
        found.set_item("warnings", self.0.warnings.iter().map(worded).collect::<Vec<_>>())?;
        if let Some(isar) = &self.0.isar {
            found.set_item("x", PyArray1::from_slice(py, &isar.x))?;
            found.set_item("y", PyArray1::from_slice(py, &isar.y))?;
            found.set_item("isar", PyArray1::from_slice(py, &isar.levels_dbsm))?;
            found.set_item("cross_limits", (isar.resolution, isar.unambiguous))?;
        }
        Ok(found)
    }

    fn save(&self, path: PathBuf, title: String, watch: &Watch<'_>) -> PyResult<()> {
        let images = self.0.clone();
        worker::run(watch, move |_| {
            Folder::open(path, &title)?.with_wording(cure).write_images(&images).map(drop)
        })
    }
}

//! Surface currents and gradients as a VTK unstructured grid, for ParaView.

use std::io::{self, BufRead, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytemuck::Pod;

use crate::mesh::Mesh;
use crate::mesh::model::Interface;
use crate::solution::record::{Solution, magnitude};

const VTK_TRIANGLE: u8 = 5;

/// Writes an inline binary array: its size in bytes and then its values, as one run of base64.
fn array<T: Pod>(
    out: &mut dyn Write,
    kind: &str,
    name: &str,
    components: usize,
    values: &[T],
) -> io::Result<()> {
    let bytes = [&(size_of_val(values) as u64).to_ne_bytes(), bytemuck::cast_slice(values)].concat();
    let shape = if components == 1 { String::new() } else { format!(" NumberOfComponents=\"{components}\"") };
    writeln!(
        out,
        "<DataArray type=\"{kind}\" Name=\"{name}\"{shape} format=\"binary\">{}</DataArray>",
        STANDARD.encode(bytes)
    )
}

const END: &str = "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>";

/// Writes the mesh in metres, and opens the cells' data. ParaView first colours it by the array named `shown`.
fn write_start(out: &mut dyn Write, mesh: &Mesh, shown: &str) -> io::Result<()> {
    let cells = mesh.triangles().len();
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    writeln!(
        out,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">"
    )?;
    writeln!(
        out,
        "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>",
        mesh.vertices().len()
    )?;
    array(out, "Float64", "Points", 3, mesh.vertices())?;
    writeln!(out, "</Points>\n<Cells>")?;
    array(out, "Int32", "connectivity", 1, mesh.triangles())?;
    array(out, "Int32", "offsets", 1, &(1..=cells as u32).map(|cell| 3 * cell).collect::<Vec<_>>())?;
    array(out, "UInt8", "types", 1, &vec![VTK_TRIANGLE; cells])?;
    writeln!(out, "</Cells>\n<CellData Scalars=\"{shown}\">")
}

/// Writes the mesh with named arrays, each of which has a number for each triangle. There is at least one.
pub fn write_scalars(out: &mut dyn Write, mesh: &Mesh, arrays: &[(String, Vec<f64>)]) -> io::Result<()> {
    write_start(out, mesh, &arrays[0].0)?;
    arrays.iter().try_for_each(|(name, values)| array(out, "Float64", name, 1, values))?;
    writeln!(out, "{END}")
}

/// Writes the mesh in metres, with each wave's J in A/m and any M in V/m at the centroids. `labels` names the waves.
pub fn write(out: &mut dyn Write, mesh: &Mesh, labels: &[String], solution: &Solution) -> io::Result<()> {
    write_start(out, mesh, &format!("J_{}_magnitude", labels[0]))?;
    if let Some(model) = &mesh.model {
        let of_cells = |value: &dyn Fn(&Interface) -> i32| {
            mesh.part_of.iter().map(|&part| value(&model.interfaces[part as usize])).collect::<Vec<_>>()
        };
        array(out, "Int32", "material", 1, &of_cells(&|interface| model.shown(interface) as i32))?;
        for (side, name) in ["region_front", "region_back"].into_iter().enumerate() {
            array(
                out,
                "Int32",
                name,
                1,
                &of_cells(&|interface| interface.regions[side].map_or(-1, |region| region as i32)),
            )?;
        }
    }
    for (kind, label, currents) in solution.named_currents(labels) {
        let name = |part: &str| format!("{kind}_{label}_{part}");
        array(out, "Float64", &name("magnitude"), 1, &currents.iter().map(magnitude).collect::<Vec<_>>())?;
        array(
            out,
            "Float64",
            &name("real"),
            3,
            &currents.iter().map(|j| j.map(|j| j.re)).collect::<Vec<_>>(),
        )?;
        array(
            out,
            "Float64",
            &name("imag"),
            3,
            &currents.iter().map(|j| j.map(|j| j.im)).collect::<Vec<_>>(),
        )?;
    }
    writeln!(out, "{END}")
}

/// Reads the mesh back from a `currents.vtu` that this program wrote, in which each array is on its own line.
pub fn read_mesh(path: &Path) -> Option<Mesh> {
    fn values<T: Pod>(lines: &mut impl Iterator<Item = String>, start: &str) -> Option<Vec<T>> {
        let line = lines.find(|line| line.starts_with(start))?;
        let bytes = STANDARD.decode(line.split(['<', '>']).nth(2)?).ok()?;
        Some(bytes.get(8..)?.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
    }
    let file = crate::io::folder::signature::looks_ours(path).then(|| std::fs::File::open(path).ok())??;
    let mut lines = io::BufReader::new(file).lines().map_while(Result::ok);
    let vertices: Vec<[f64; 3]> = values(&mut lines, "<DataArray type=\"Float64\" Name=\"Points\"")?;
    let triangles: Vec<[u32; 3]> = values(&mut lines, "<DataArray type=\"Int32\" Name=\"connectivity\"")?;
    let is_sound = !triangles.is_empty()
        && triangles.as_flattened().iter().all(|&vertex| (vertex as usize) < vertices.len())
        && vertices.as_flattened().iter().all(|x| x.abs() < 1e30);
    is_sound.then(|| Mesh::as_given(vertices, triangles))
}

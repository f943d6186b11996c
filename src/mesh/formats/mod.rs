//! Reads and writes mesh files, with one module for each format.
//!
//! A file's format is recognised by its content when it is read, and is chosen by its extension when it is written.

pub mod cad;
mod facet;
mod frame;
pub mod gmsh;
mod groups;
mod labels;
mod nastran;
mod node_list;
mod obj;
mod ply;
mod posing;
mod raw;
mod stl;
mod stream;
#[cfg(test)]
pub mod tests;
mod unv;

use std::path::Path;

use cad::{CadFormat, Fineness};
use raw::Raw;

use super::Mesh;
use super::data::hashed;
use super::model::Assignment;
use super::pose::{Pose, moves_parts};
use super::spin::Spin;
use super::topology::Edges;
use crate::diagnostic::{Failure, FailureKind, Result};
use crate::output::write_atomically;
use crate::progress::{Progress, Stage};
use crate::text::{self, Parsed};

/// The number of bytes at the start of a file that are examined to recognise its format.
const SNIFF_BYTES: usize = 1 << 20;

/// The steps of a preparation that a reader must know of.
#[derive(Default)]
pub struct Reading<'a> {
    /// The unit of the coordinates in metres, in place of the file's own.
    pub unit: Option<f64>,
    /// The factor that will be applied after the unit, if there is one.
    pub scale: Option<f64>,
    pub materials: &'a [Assignment],
    pub poses: &'a [Pose],
    pub spins: &'a [Spin],
    /// How closely a CAD file's surfaces are followed.
    pub fineness: Fineness,
}

pub fn read(path: &Path, reading: &Reading<'_>, progress: &Progress<'_>) -> Result<Mesh> {
    from_bytes(&text::read_bytes(path)?, path, reading, progress)
}

/// The format of a file with these first bytes, if it is a CAD file.
pub fn cad_format(bytes: &[u8]) -> Option<CadFormat> {
    CadFormat::of(&text::decode(&bytes[..bytes.len().min(SNIFF_BYTES)]))
        .filter(|_| !stl::has_binary_size(bytes))
}

/// Parses a file, repairs the mesh and scales it to metres. `path` is used only to find the files that it includes.
fn from_bytes(bytes: &[u8], path: &Path, reading: &Reading<'_>, progress: &Progress<'_>) -> Result<Mesh> {
    let Reading { unit, materials, poses, spins, fineness, .. } = *reading;
    let scale = reading.scale.unwrap_or(1.0);
    let malformed = |message: String| Failure::new(FailureKind::File, message);
    let cad_format = cad_format(bytes);
    let mut raw = match cad_format {
        Some(format) => {
            let raw = cad::read(format, bytes, (unit, scale), fineness, progress)?;
            progress.stage(Stage::Reading, 0).map(|()| raw)?
        }
        None => parse(bytes, path).map_err(malformed)?,
    };
    if !spins.is_empty() {
        raw.assign_bodies(spins)?;
    }
    if moves_parts(poses) {
        raw.move_parts(poses, scale * unit.or(raw.unit).unwrap_or(1.0))?;
    }
    let labels = raw.label_sizes();
    if !materials.is_empty() {
        raw.complete_parts(&labels, materials)?;
    }
    let Raw { soup, missing_end, unit: own_unit, .. } = raw;
    let mut mesh = raw.into_mesh().map_err(malformed)?.repaired(soup)?;
    if let Some(keyword) = missing_end {
        // A closed surface is evidence that nothing is missing.
        if Edges::new(&mesh.triangles).open().next().is_some() {
            let cause =
                format!("the file ends without `{keyword}` and its surface is open, so it looks truncated");
            return Err(malformed(cause).cure("copy it again").cure("add that line if it is whole"));
        }
        mesh.notes.push(format!("the file ends without `{keyword}`; check that no part is missing"));
    }
    if cad_format.is_some() {
        // Another version of Gmsh may give other triangles, so a resumed sweep knows the file by its own bytes.
        mesh.lineage = bytes.iter().map(|&byte| byte.into()).fold(1, hashed);
        mesh.is_from_cad = true;
        mesh.repairs.forget_counts();
    }
    mesh.labels = labels;
    mesh.file_unit = unit.or(own_unit).unwrap_or(1.0);
    mesh.unit_was_given = unit.is_some();
    let unit = mesh.file_unit;
    Ok(mesh.scaled(unit)?)
}

fn parse(bytes: &[u8], path: &Path) -> Parsed<Raw> {
    if stl::has_binary_size(bytes) {
        return stl::read_binary(bytes);
    }
    let start = text::decode(&bytes[..bytes.len().min(SNIFF_BYTES)]);
    if gmsh::matches(&start) {
        return gmsh::read(bytes);
    }
    // A binary STL's header may say anything, `ply` included.
    if ply::matches(&start) && start.to_lowercase().contains("end_header") {
        return ply::read(bytes);
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return Err("this is a zip archive, such as 3MF; unpack it, or export STL".into());
    }
    if start.starts_with("(0 \"") || start.starts_with("(1 \"") {
        return Err(
            "this is an ANSYS Fluent mesh, not a Gmsh one; export STL, Gmsh MSH, NASTRAN, UNV, OBJ or PLY"
                .into(),
        );
    }
    if is_binary(&start) {
        return stl::read_binary(bytes);
    }
    let first = text::lines(&start).next().unwrap_or_default().1;
    type Reader<'a> = (fn(&str) -> bool, &'a dyn Fn(&str) -> Parsed<Raw>);
    let readers: [Reader<'_>; 7] = [
        (facet::matches, &facet::read),
        (stl::is_ascii, &stl::read_ascii),
        (unv::matches, &unv::read),
        (node_list::matches, &node_list::read),
        (nastran::matches, &|deck| nastran::read(deck, path, text::size_limit())),
        (obj::matches, &obj::read),
        (facet::has_its_layout, &facet::read),
    ];
    match readers.iter().find(|reader| reader.0(&start)) {
        Some((_, read)) => read(&text::decode(bytes)),
        None if first.starts_with("%%") => Err("this is a Matrix Market file, not a mesh; solve it as a linear system, or compare solvers on it".into()),
        None if first.starts_with('*') => Err("this looks like an Abaqus file, and only the node-list kind of .inp is read; export STL, NASTRAN or UNV".into()),
        None => Err("this is not a mesh in a known format; export STEP, IGES, STL, Gmsh MSH, NASTRAN, UNV, OBJ, PLY or FACET".into()),
    }
}

/// Whether the start of a file has control characters that text would not have.
fn is_binary(start: &str) -> bool {
    start.bytes().take(4096).any(|byte| matches!(byte, 0..=8 | 14..=25))
}

pub fn write(mesh: &Mesh, path: &Path) -> Result<()> {
    let write = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "stl" => stl::write,
        "obj" => obj::write,
        "ply" => ply::write,
        "msh" => gmsh::write,
        _ => {
            return Err(Failure::file(
                path,
                "the name must end in .stl, .obj, .ply or .msh, which chooses the format",
            ));
        }
    };
    write_atomically(path, |out| write(mesh, out))
}

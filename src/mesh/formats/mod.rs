//! Mesh files, one format a module. A format is recognised by content, never by the file's name.

mod raw;
mod stl;

use std::path::Path;

use raw::Raw;

use super::Mesh;
use super::topology::Edges;
use crate::error::{Error, Result};
use crate::output::write_atomically;
use crate::text::{self, Parsed};

/// How much of a file is looked at to tell its format.
const SNIFF_BYTES: usize = 1 << 20;

pub fn read(path: &Path, unit: Option<f64>) -> Result<Mesh> {
    from_bytes(&text::read_bytes(path)?, unit).map_err(|message| Error::file(path, message))
}

fn from_bytes(bytes: &[u8], unit: Option<f64>) -> Parsed<Mesh> {
    let mut raw = parse(bytes)?;
    let triangles = raw.triangles()?;
    let mut mesh = Mesh::repaired(raw.vertices, triangles, raw.soup).map_err(|error| error.to_string())?;
    mesh.notes = raw.notes;
    if let Some(keyword) = raw.missing_end {
        // A closed surface is evidence that nothing is missing.
        if Edges::new(&mesh.triangles).open().next().is_some() {
            return Err(format!(
                "the file ends without `{keyword}` and its surface is open, so it looks truncated; copy it again, or add that line if it is whole"
            ));
        }
        mesh.notes.push(format!("the file ends without `{keyword}`; check that no part is missing"));
    }
    mesh.file_unit = unit.or(raw.unit).unwrap_or(1.0);
    let unit = mesh.file_unit;
    mesh.scaled(unit).map_err(|error| error.to_string())
}

fn parse(bytes: &[u8]) -> Parsed<Raw> {
    if stl::has_binary_size(bytes) {
        return stl::read_binary(bytes);
    }
    let start = text::decode(&bytes[..bytes.len().min(SNIFF_BYTES)]);
    if is_binary(&start) {
        return stl::read_binary(bytes);
    }
    if stl::is_ascii(&start) {
        return stl::read_ascii(&text::decode(bytes));
    }
    Err("this is not a mesh in a known format; export STL".into())
}

/// Text has no control characters but white space.
fn is_binary(start: &str) -> bool {
    start.bytes().take(4096).any(|byte| matches!(byte, 0..=8 | 14..=25))
}

pub fn write(mesh: &Mesh, path: &Path) -> Result<()> {
    let write = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "stl" => stl::write,
        _ => {
            return Err(Error::file(
                path,
                "the name must end in .stl, .obj, .ply or .msh, which chooses the format",
            ));
        }
    };
    write_atomically(path, |out| write(mesh, out))
}

//! Recognises the program's own files by their content, where no manifest lists them.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting};
use crate::io::plot::{PIXELS, WIDTH};
use crate::io::write::tables::RCS_HEADER;

/// How each text file of format version 1 starts.
const STARTS: [(&str, &str); 7] = [
    ("rcs.csv", RCS_HEADER),
    ("convergence.csv", "freq_hz,solver,label,rhs,iteration,products,seconds,residual\n"),
    ("near_field.csv", "freq_hz,pol,theta_inc_deg,phi_inc_deg,x_m,y_m,z_m,e_total_abs,"),
    ("compare.csv", "solver,label,rhs,tol,iterations,products,seconds,true_residual,"),
    ("compare.md", "| solver "),
    ("rcs_tolerance.csv", "solver,rhs,tol,against_tol,"),
    ("edges.csv", "unknown,vertex_a,vertex_b,"),
];

/// Parses a file if it is a summary, an assessment or a checkpoint's settings that the program wrote.
pub fn own_json(path: &Path) -> Option<Value> {
    let json: Value = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
    let is_command =
        ["solve", "check", "compare", "linear", "mie"].iter().any(|&name| json["command"] == name);
    let is_result = is_command && json["warnings"].is_array();
    let is_settings = json["mesh"].is_string() && json["freq"].is_array();
    (json["format_version"].is_u64() && (is_result || is_settings)).then_some(json)
}

/// Whether a file starts as the program's own files of that name or extension do.
pub fn looks_ours(path: &Path) -> bool {
    let mut start = Vec::new();
    if !path.is_file() || File::open(path).and_then(|file| file.take(2048).read_to_end(&mut start)).is_err() {
        return false;
    }
    let text = String::from_utf8_lossy(&start);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match name.rsplit('.').next().unwrap_or_default() {
        "json" => own_json(path).is_some(),
        "html" => text.contains(": efie-solve report</title>"),
        "svg" => {
            text.contains("stroke-linejoin=\"round\">\n<style>rect { shape-rendering: crispEdges }</style>\n")
        }
        // The header has the plots' width, and the pixel data follow it with no other chunk between.
        "png" => {
            start.get(16..20) == Some(&((WIDTH * PIXELS / 2.0) as u32).to_be_bytes())
                && start.get(37..41) == Some(b"IDAT")
        }
        "vtu" => text.contains("header_type=\"UInt64\">\n<UnstructuredGrid>\n<Piece "),
        // Other writers add a comment, or a sign and two digits to each exponent.
        "mtx" => {
            let is_plain = |word: &str| word.parse::<f64>().is_ok_and(|value| format!("{value:e}") == word);
            text.starts_with("%%MatrixMarket matrix array ")
                && text.lines().nth(2).is_some_and(|entry| entry.split(' ').all(is_plain))
        }
        "ffe" | "mat" | "nc" => text.contains("efie-solve"),
        "stl" => {
            start.starts_with(&[0; 80])
                || ["solid \nfacet normal", "solid mesh\nfacet normal"]
                    .iter()
                    .any(|own| text.starts_with(own))
        }
        _ => STARTS.iter().any(|&(own, header)| own == name && text.starts_with(header)),
    }
}

/// Whether writing to this path loses nothing: there is no file, or it is empty, a device or a pipe.
pub fn is_vacant(path: &Path) -> bool {
    fs::metadata(path).map_or(true, |old| if old.is_file() { old.len() == 0 } else { !old.is_dir() })
}

/// The failure for a file or folder that occupies a result's path and may not be replaced.
pub fn in_the_way(path: &Path) -> Failure {
    let what = if path.is_dir() { "a folder" } else { "a file that is not as an earlier run wrote it" };
    Failure::new(FailureKind::InTheWay, format!("{what} stands where a result goes"))
        .at(path)
        .cure("move it")
        .cure(Cure::Change(Setting::Output))
}

/// Checks that a mesh, a plot or an export may be written under a default name, which the user did not choose.
///
/// # Errors
/// If a file is there that does not look as if this program wrote it.
pub fn ensure_replaceable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    if is_vacant(path) || looks_ours(path) { Ok(()) } else { Err(in_the_way(path)) }
}

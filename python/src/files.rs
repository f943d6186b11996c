//! CAD files on the way in, and other programs' formats on the way out.

use std::ffi::OsString;
use std::path::PathBuf;

use efie_solve::cli::shared::{self, EXPORT_FORMATS};
use pyo3::prelude::*;

use crate::arguments::chosen;
use crate::worker::{self, Watch};

#[pyfunction]
pub fn is_cad_file(path: PathBuf) -> bool {
    shared::is_cad_file(&path)
}

/// Names the command that runs Gmsh if none is on the path.
#[pyfunction]
pub fn set_spare_gmsh(command: Vec<OsString>) {
    if !command.is_empty() {
        shared::set_spare_gmsh(command);
    }
}

#[pyfunction]
pub fn export(results: PathBuf, to: &str, path: PathBuf, watch: &Watch<'_>) -> PyResult<()> {
    let format = chosen(EXPORT_FORMATS, to)?;
    worker::run(watch, move |line| {
        efie_solve::io::export(results, format, path, &|event| line.tell(event)).map(drop)
    })
}

//! The native module of the Python package: conversions and threads over the crate's public API. `_native.pyi` has its types,
//! and the package's own modules are what users call.

mod arguments;
mod doppler;
mod errors;
mod files;
mod images;
mod krylov;
mod matrices;
mod mesh;
mod solve;
mod sparse;
mod system;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command line's program, and returns its exit status.
#[pyfunction]
fn program(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| efie_solve::cli::program(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        arguments::{edge, frequencies, length, settings},
        doppler::Spectra,
        files::{export, is_cad_file, set_spare_gmsh},
        images::Images,
        krylov::iterate,
        mesh::Mesh,
        program,
        solve::{Sweep, compare, waves},
        system::System,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

//! Result files: tables, plots and the page. It writes what it is given, and runs nothing. It needs the feature
//! `files`, which is on by default.
//!
//! ```
//! use efie_solve::io::{Folder, read_rcs};
//! use efie_solve::{Mesh, Problem};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let path = scratch.path().join("ball-rcs");
//! let problem = Problem::new(Mesh::sphere(0.3, 0.09)?);
//! let solution = problem.solve(300e6)?;
//! let report = Folder::open(&path, "ball")?.write_solutions(&problem, &[solution])?;
//! println!("{}", report.text);
//! assert!(path.join("report.html").exists() && read_rcs(&path)?.len() == 2 * 721);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod export;
pub(crate) mod folder;
mod page;
pub(crate) mod plot;
pub(crate) mod read;
pub(crate) mod resume;
pub(crate) mod settings;
#[cfg(test)]
mod tests;
pub(crate) mod write;

pub use crate::analysis::sector::Sector;
pub use export::{ExportFormat, export};
pub use folder::contents::Contents;
pub(crate) use folder::draft::Draft;
pub use folder::signature::ensure_replaceable;
pub use folder::transaction::Folder;
pub use plot::overlay::{Overlay, Selection, overlay};
pub use read::curves::read_rcs;
pub use read::echo_table::{read_echoes, read_solved_mesh};
pub use read::material_table::{parse_material, read_material};
pub use read::points::read_points;
pub use read::rcs_table::{RcsRow, mean_difference};
pub use write::summary::Report;

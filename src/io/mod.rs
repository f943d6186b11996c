//! Result files, plots and printed summaries.

pub mod check;
pub mod compare;
pub mod curves;
pub mod folder;
mod html;
mod picture;
mod plot;
pub mod points;
mod rcs_plots;
pub mod resume;
mod sheet;
pub mod solve;
mod summary;
mod table;
mod tables;
#[cfg(test)]
mod tests;
mod vtu;

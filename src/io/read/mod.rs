//! Readers of users' tables and of stored results.

pub mod curves;
pub mod echo_table;
pub mod far_fields;
mod ffe;
pub mod material_columns;
pub mod material_table;
pub mod points;
pub mod rcs_table;
pub mod spreadsheet;
mod timed_echoes;

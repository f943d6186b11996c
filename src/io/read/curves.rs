//! Reads RCS curves from a table or from a far-field file.

use std::path::Path;

use super::ffe;
use super::rcs_table::{RcsRow, named_polarization, parse_rows, table_at};
use crate::diagnostic::{Failure, Result};
use crate::text;

/// Reads an `rcs.csv`, or a folder that holds one, or an `.ffe` file of Feko, or a reference with the columns frequency in Hz, θ, φ
/// and dBsm. A reference's polarisation is a part of its name such as `.V.` or `_HH`.
///
/// # Errors
/// If the file is missing or malformed, with the line.
pub fn read_rcs(path: impl AsRef<Path>) -> Result<Vec<RcsRow>> {
    let file = table_at(path.as_ref());
    let (bytes, named) = (text::read_bytes(&file)?, named_polarization(&file));
    let rows = match ffe::parse(&bytes, named) {
        Some(rows) => rows.map(|rows| rows.iter().map(|row| row.level).collect()),
        None => parse_rows(&bytes, named),
    };
    rows.map_err(|message| Failure::file(&file, message))
}

//! The complex echoes of a stored sweep, and the mesh that it was solved on.

use std::path::Path;

use num_complex::Complex64;

use super::ffe;
use super::rcs_table::{Columns, FIELD_COLUMNS, FieldRow, RcsRow, named_polarization, table_at};
use super::spreadsheet::Sheet;
use crate::analysis::image::Echo;
use crate::diagnostic::{Failure, Result};
use crate::mesh::Mesh;
use crate::problem::polarization::{Polarization, PolarizationState};
use crate::problem::spinning::require_one_time;
use crate::text::{self, Parsed, Reals};

/// Reads the echoes from a monostatic `rcs.csv`, or from a folder that holds one, as this program or a spreadsheet
/// saved it. The table needs the columns `freq_hz`, `theta_deg` and `phi_deg`, with `e_theta_re` and `e_theta_im` for V
/// or `e_phi_re` and `e_phi_im` for H. An `.ffe` file of Feko serves too.
///
/// # Errors
/// If the file is missing or malformed, with the line; if it is bistatic; or if it has no phases.
pub fn read_echoes(path: impl AsRef<Path>) -> Result<Vec<Echo>> {
    let file = table_at(path.as_ref());
    let (bytes, named) = (text::read_bytes(&file)?, named_polarization(&file));
    let echo_of = |&FieldRow { level, field, .. }: &FieldRow| {
        (
            Echo::of_field(
                level.frequency,
                level.state.unwrap_or(PolarizationState::V),
                level.observed,
                field,
            ),
            level,
        )
    };
    let rows = match ffe::parse(&bytes, named) {
        Some(rows) => rows.map(|rows| rows.iter().map(echo_of).collect()),
        None => parse_echoes(&bytes, named),
    };
    let rows = rows.map_err(|message| Failure::file(&file, message))?;
    require_one_time(rows.iter().map(|row| row.1.time), "an image").map_err(|failure| failure.at(&file))?;
    let checked = |(echo, row): (Echo, RcsRow)| {
        Echo::require_monostatic(row.incident.unwrap_or(echo.direction), echo.direction).map(|()| echo)
    };
    rows.into_iter().map(checked).collect::<Result<_>>().map_err(|failure| failure.at(&file))
}

/// Parses the echoes, each with its row. `named` is the polarisation in the
/// file's name.
pub(super) fn parse_echoes(bytes: &[u8], named: Option<PolarizationState>) -> Parsed<Vec<(Echo, RcsRow)>> {
    let sheet = Sheet::parse(bytes)?;
    // A table of four columns holds a frequency, two angles and a level, so its fault is the lack of phases, which is
    // reported below.
    if sheet.header.is_empty() && sheet.width() > 4 {
        return Err(format!(
            "the table has no header that names its {} columns, so they cannot be told apart; give it the first line of an \
         rcs.csv, or one such as freq_hz,theta_deg,phi_deg,e_theta_re,e_theta_im",
            sheet.width()
        ));
    }
    let fields = FIELD_COLUMNS.map(|[re, im]| sheet.named(re).zip(sheet.named(im)));
    let lacking = |polarization: Polarization| {
        let [re, im] = FIELD_COLUMNS[polarization as usize];
        format!(
            "the table has no phases: an image needs the complex field, which for {polarization} is in the columns {re} and {im}"
        )
    };
    let unstated = named.unwrap_or(if fields[0].is_none() && fields[1].is_some() {
        PolarizationState::H
    } else {
        PolarizationState::V
    });
    if fields == [None; 2] {
        return Err(lacking(unstated.placeholder()));
    }
    let columns =
        Columns::by_name(&sheet).ok_or("the header must name the columns freq_hz, theta_deg and phi_deg")?;
    let mut reals = Reals::default();
    let mut echo = |(line, cells): &(usize, Vec<String>)| {
        let row = columns.row(*line, cells, &mut reals)?;
        let sent = row.state.unwrap_or(unstated);
        let mut field = [Complex64::ZERO; 2];
        for (component, weight) in [Polarization::V, Polarization::H].into_iter().zip(sent.jones()) {
            let Some((re, im)) = fields[component as usize] else {
                if weight == Complex64::ZERO { continue } else { return Err(lacking(component)) }
            };
            field[component as usize] =
                Complex64::new(reals.parse(Some(&cells[re]), *line)?, reals.parse(Some(&cells[im]), *line)?);
        }
        let mut echo = Echo::of_field(row.frequency, sent, row.observed, field);
        echo.converged = row.converged;
        echo.cross_field = echo.cross_field.filter(|_| !fields.contains(&None));
        Ok((echo, row))
    };
    let echoes = sheet.rows.iter().map(&mut echo).collect::<Parsed<_>>()?;
    reals.finish().map(|()| echoes)
}

/// The mesh that an `rcs.csv`, or a folder of results, was solved on, if its `currents.vtu` is there.
pub fn read_solved_mesh(path: impl AsRef<Path>) -> Option<Mesh> {
    let file = table_at(path.as_ref());
    let is_own = file.file_name()?.to_string_lossy().to_lowercase().starts_with("rcs");
    crate::io::write::vtu::read_mesh(&file.with_file_name("currents.vtu")).filter(|_| is_own)
}

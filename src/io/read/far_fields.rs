//! The complex far fields of a stored solve, on their grid of frequency, wave, θ and φ.

use std::collections::BTreeMap;
use std::path::Path;

use num_complex::Complex64;

use super::ffe;
use super::rcs_table::{Columns, FIELD_COLUMNS, FieldRow, RcsRow, named_polarization, table_at};
use super::spreadsheet::Sheet;
use crate::diagnostic::{Failure, FailureKind, Result, require};
use crate::problem::polarization::PolarizationState;
use crate::problem::spinning::require_one_time;
use crate::problem::waves::Wave;
use crate::text::{self, Parsed, Reals};

/// The far fields of some incident waves, or of a monostatic sweep.
pub struct FarFields {
    /// The frequencies in hertz. They and the other axes are in the order of the file.
    pub frequencies: Vec<f64>,
    /// The waves, whose incident directions mean nothing in a monostatic sweep.
    pub waves: Vec<Wave>,
    pub theta: Vec<f64>,
    pub phi: Vec<f64>,
    pub is_monostatic: bool,
    /// A row for each point of the grid, with φ varying fastest and the frequency slowest.
    pub rows: Vec<FieldRow>,
}

/// The distinct values of one coordinate in order of appearance, and the place of each row's value among them.
fn axis<V: Copy, Key: Ord>(values: impl Iterator<Item = V>, key: impl Fn(V) -> Key) -> (Vec<V>, Vec<usize>) {
    let (mut distinct, mut known) = (Vec::new(), BTreeMap::new());
    let place_of = |value: V| {
        *known.entry(key(value)).or_insert_with(|| {
            distinct.push(value);
            distinct.len() - 1
        })
    };
    let places = values.map(place_of).collect();
    (distinct, places)
}

impl FarFields {
    /// Reads an `rcs.csv`, a folder that holds one, or an `.ffe` file.
    pub fn read(path: &Path) -> Result<Self> {
        let file = table_at(path);
        require!(
            file.exists() || !file.with_file_name("pattern.csv").exists(),
            else Failure::new(FailureKind::File, "this is a dipole's pattern, and only an RCS is exported").at(path).cure("use its pattern.csv")
        );
        let (bytes, named) = (text::read_bytes(&file)?, named_polarization(&file));
        let rows = ffe::parse(&bytes, named).unwrap_or_else(|| parse_table(&bytes, named));
        let rows = rows.map_err(|message| Failure::file(&file, message))?;
        require_one_time(rows.iter().map(|row| row.level.time), "an export")
            .map_err(|failure| failure.at(&file))?;
        Self::of_rows(rows).map_err(|message| Failure::file(&file, message))
    }

    fn of_rows(all: Vec<FieldRow>) -> Parsed<Self> {
        let rows = || all.iter().map(|row| row.level);
        if all.is_empty() {
            return Err("the table has no rows".into());
        }
        let is_monostatic = rows().all(|row| row.incident.is_none_or(|incident| incident == row.observed));
        let bits = |value: f64| (value + 0.0).to_bits();
        let (frequencies, of_frequency) = axis(rows().map(|row| row.frequency), bits);
        let wave_of = |row: RcsRow| Wave {
            incident: row.incident.filter(|_| !is_monostatic).unwrap_or_default(),
            state: row.state.unwrap_or(PolarizationState::V),
        };
        let (waves, of_wave) = axis(rows().map(wave_of), |wave| (wave.incident.map(bits), wave.state));
        let [(theta, of_theta), (phi, of_phi)] =
            [0, 1].map(|angle| axis(rows().map(|row| row.observed[angle]), bits));

        let lacking =
            "the table lacks rows: it must have every frequency, polarisation, θ and φ with every other";
        let sizes = [frequencies.len(), waves.len(), theta.len(), phi.len()];
        let count = sizes.into_iter().try_fold(1, usize::checked_mul).filter(|&count| count <= all.len());
        let mut grid = vec![None; count.ok_or(lacking)?];
        for (at, &row) in all.iter().enumerate() {
            grid[((of_frequency[at] * sizes[1] + of_wave[at]) * sizes[2] + of_theta[at]) * sizes[3]
                + of_phi[at]] = Some(row);
        }
        let rows = grid.into_iter().collect::<Option<_>>().ok_or(lacking)?;
        Ok(Self { frequencies, waves, theta, phi, is_monostatic, rows })
    }
}

fn parse_table(bytes: &[u8], named: Option<PolarizationState>) -> Parsed<Vec<FieldRow>> {
    let sheet = Sheet::parse(bytes)?;
    let not_whole = || {
        "this is not a whole rcs.csv, with the columns of the angles, the RCS and the complex field"
            .to_owned()
    };
    let columns = Columns::with_levels(&sheet).ok_or_else(not_whole)?;
    let [a, b] = FIELD_COLUMNS.map(|[re, im]| sheet.named(re).zip(sheet.named(im)));
    let (fields, cross) = (
        [a.ok_or_else(not_whole)?, b.ok_or_else(not_whole)?],
        sheet.named("rcs_cross_dbsm").ok_or_else(not_whole)?,
    );
    let mut reals = Reals::default();
    let mut row = |(line, cells): &(usize, Vec<String>)| {
        let level = columns.row(*line, cells, &mut reals)?;
        let level = level.with_state(level.state.or(named));
        let mut number = |column: usize| reals.parse(Some(&cells[column]), *line);
        let mut component = |(re, im)| Parsed::Ok(Complex64::new(number(re)?, number(im)?));
        let field = [component(fields[0])?, component(fields[1])?];
        Ok(FieldRow { level, cross_dbsm: number(cross)?, field })
    };
    let rows = sheet.rows.iter().map(&mut row).collect::<Parsed<_>>()?;
    reals.finish().map(|()| rows)
}

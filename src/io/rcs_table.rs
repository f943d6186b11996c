//! Stored RCS curves: reading them, and measuring their difference.

use std::path::Path;

use super::sheet::Sheet;
use crate::diagnostic::{Failure, Result};
use crate::solve::sample::{NULL_DBSM, Polarization};
use crate::text::{self, Parsed, Reals, quoted};

const CLIP_DB: f64 = 80.0;

/// One row of an RCS table. Angles are [θ, φ] in degrees.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct RcsRow {
    /// In hertz.
    pub frequency: f64,
    /// The direction of the observer.
    pub observed: [f64; 2],
    /// Where the wave comes from, if the file says.
    pub incident: Option<[f64; 2]>,
    /// The transmitted polarisation, if the file or its name says.
    pub polarization: Option<Polarization>,
    /// The co-polar RCS.
    pub dbsm: f64,
    /// True unless the file says otherwise.
    pub converged: bool,
}

/// Reads an `rcs.csv`, or a folder that holds one, or a reference with the columns frequency in Hz, θ, φ
/// and dBsm. A reference's polarisation is a part of its name such as `.V.` or `_HH`.
///
/// # Errors
/// If the file is missing or malformed, with the line.
pub fn read_rcs(path: impl AsRef<Path>) -> Result<Vec<RcsRow>> {
    let path = path.as_ref();
    let file = if path.is_dir() { path.join("rcs.csv") } else { path.to_owned() };
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    let named = name.rsplit(|c: char| !c.is_alphanumeric()).find_map(polarization);
    parse_rows(&text::read_bytes(&file)?, named).map_err(|message| Failure::file(&file, message))
}

fn polarization(word: &str) -> Option<Polarization> {
    match word {
        "V" | "VV" => Some(Polarization::V),
        "H" | "HH" => Some(Polarization::H),
        _ => None,
    }
}

pub(super) fn parse_rows(bytes: &[u8], named: Option<Polarization>) -> Parsed<Vec<RcsRow>> {
    let sheet = Sheet::parse(bytes)?;
    let find = |name: &str| sheet.column(|column| column.replace([' ', '-'], "_").starts_with(name));
    let columns = match ["theta_deg", "phi_deg", "freq_hz", "rcs_dbsm"].map(find) {
        [Some(theta), Some(phi), Some(frequency), Some(dbsm)] => [theta, phi, frequency, dbsm],
        _ if sheet.width() == 4 => [1, 2, 0, 3],
        _ => {
            return Err(format!(
                "line {}: expected the header of an rcs.csv, or four columns (frequency in Hz, θ, φ, dBsm), but found {} columns",
                sheet.rows[0].0,
                sheet.width()
            ));
        }
    };
    let pol = find("pol");
    let converged = find("converged");
    let mut reals = Reals::default();
    let incident = find("theta_inc_deg").zip(find("phi_inc_deg"));
    let mut row = |(line, cells): &(usize, Vec<String>)| {
        let mut numbers = columns.iter().map(|&column| cells[column].as_str());
        let at = reals.point(&mut numbers, *line)?;
        let dbsm = reals.parse(numbers.next(), *line)?;
        if at[2] <= 0.0 || at.iter().any(|x| x.abs() > 1e30) || dbsm.abs() > 1e4 {
            return Err(format!(
                "line {line}: the columns must be a positive frequency in Hz, θ and φ in degrees, and dBsm"
            ));
        }
        let stated = |column: usize| {
            polarization(&cells[column].to_uppercase()).ok_or_else(|| {
                format!("line {line}: the polarisation is {}, not V or H", quoted(&cells[column]))
            })
        };
        let failed =
            converged.is_some_and(|column| cells[column] == "0" || cells[column].starts_with(['f', 'F']));
        let incident = incident
            .map(|(theta, phi)| {
                Parsed::Ok([reals.parse(Some(&cells[theta]), *line)?, reals.parse(Some(&cells[phi]), *line)?])
            })
            .transpose()?;
        Ok(RcsRow {
            frequency: at[2],
            observed: [at[0], at[1]],
            incident,
            polarization: pol.map(stated).transpose()?.or(named),
            dbsm,
            converged: !failed,
        })
    };
    let rows = sheet.rows.iter().map(&mut row).collect::<Parsed<_>>()?;
    reals.finish().map(|()| rows)
}

/// The mean absolute difference in dB, and the number of points it is over: those of the coarser curve
/// where the two overlap, with the finer one interpolated. Each point is [x, dBsm], and both must ascend in x. Both
/// are clipped 80 dB below the reference's peak, as in the Austin RCS Benchmark Suite.
pub fn mean_difference(curve: &[[f64; 2]], reference: &[[f64; 2]]) -> Option<(f64, usize)> {
    let levels = reference.iter().map(|point| point[1]).filter(|&level| level != NULL_DBSM);
    let floor = levels.reduce(f64::max).unwrap_or(NULL_DBSM) - CLIP_DB;
    let clipped = |level: f64| if level == NULL_DBSM { floor } else { level.max(floor) };
    let spacing = |points: &[[f64; 2]]| {
        let mut steps: Vec<f64> = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
        steps.sort_by(f64::total_cmp);
        steps.get(steps.len() / 2).copied().unwrap_or(f64::MAX)
    };
    let (coarse, fine) =
        if spacing(curve) >= spacing(reference) { (curve, reference) } else { (reference, curve) };
    let difference = |&[x, y]: &[f64; 2]| {
        let slack = 1e-9 * x.abs();
        let next = fine.partition_point(|point| point[0] < x - slack);
        let [x1, y1] = *fine.get(next)?;
        let other = if x1 <= x + slack {
            y1
        } else {
            let [x0, y0] = fine[next.checked_sub(1)?];
            clipped(y0) + (clipped(y1) - clipped(y0)) * (x - x0) / (x1 - x0)
        };
        Some((clipped(y) - clipped(other)).abs())
    };
    let differences: Vec<f64> = coarse.iter().filter_map(difference).collect();
    (!differences.is_empty())
        .then(|| (differences.iter().sum::<f64>() / differences.len() as f64, differences.len()))
}

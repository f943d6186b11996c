//! Stored RCS curves: reading them, and measuring their difference.

use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::spreadsheet::Sheet;
use crate::problem::polarization::{Polarization, PolarizationState};
use crate::solution::sample::NULL_DBSM;
use crate::text::{Parsed, Reals, quoted};

/// The depth in dB below the reference's peak at which curves are clipped before they are compared.
const CLIP_DB: f64 = 80.0;

/// One row of an RCS table. Angles are [θ, φ] in degrees.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct RcsRow {
    /// The frequency in hertz.
    pub frequency: f64,
    /// The direction of the observer.
    pub observed: [f64; 2],
    /// Where the wave comes from, if the file says.
    pub incident: Option<[f64; 2]>,
    /// The transmitted polarisation, if the file or its name says, and it is V or H.
    pub polarization: Option<Polarization>,
    /// The transmitted polarisation of any kind, if the file or its name says.
    pub state: Option<PolarizationState>,
    /// The co-polar RCS in dBsm.
    pub dbsm: f64,
    /// Whether the solve converged. It is true unless the file says otherwise.
    pub converged: bool,
    /// The time in seconds, if the target has spinning parts.
    pub time: Option<f64>,
}

impl RcsRow {
    /// This row for a transmitted polarisation.
    pub(crate) fn with_state(self, state: Option<PolarizationState>) -> Self {
        Self { polarization: state.and_then(PolarizationState::linear), state, ..self }
    }
}

/// Whether the rows are bistatic, for waves from more than one direction.
pub fn has_several_incident(mut rows: impl Iterator<Item = RcsRow> + Clone) -> bool {
    let first = rows.clone().next().and_then(|row| row.incident);
    rows.clone().any(|row| row.incident != first) && rows.any(|row| row.incident != Some(row.observed))
}

/// A row with its complex field.
#[derive(Clone, Copy)]
pub struct FieldRow {
    pub level: RcsRow,
    /// The cross-polar RCS in dBsm.
    pub cross_dbsm: f64,
    /// The θ and φ components of r·e^{jkr}·E in volts, for 1 V/m incident.
    pub field: [Complex64; 2],
}

/// The names of the columns with the real and the imaginary part of each component of the field.
pub const FIELD_COLUMNS: [[&str; 2]; 2] = [["e_theta_re", "e_theta_im"], ["e_phi_re", "e_phi_im"]];

/// The file that a path stands for: itself, or a folder's `rcs.csv`.
pub fn table_at(path: &Path) -> PathBuf {
    if path.is_dir() { path.join("rcs.csv") } else { path.to_owned() }
}

/// The polarisation that a file's name states, as in `sphere.V.txt` or `plate_HH.csv`.
pub(crate) fn named_polarization(file: &Path) -> Option<PolarizationState> {
    polarization_in(&file.file_name()?.to_string_lossy())
}

/// The polarisation that the last such word of a name states.
pub fn polarization_in(name: &str) -> Option<PolarizationState> {
    name.to_uppercase().rsplit(|c: char| !c.is_alphanumeric()).find_map(polarization)
}

fn polarization(word: &str) -> Option<PolarizationState> {
    match word {
        "VV" => Some(PolarizationState::V),
        "HH" => Some(PolarizationState::H),
        // In a file's name, a number of degrees is more likely the cut's than a slant.
        _ => word.parse().ok().filter(|state| !matches!(state, PolarizationState::Slant(_))),
    }
}

/// The indices of an RCS table's columns.
pub(crate) struct Columns {
    /// The columns of θ, φ and the frequency.
    place: [usize; 3],
    dbsm: Option<usize>,
    pol: Option<usize>,
    converged: Option<usize>,
    incident: Option<(usize, usize)>,
    time: Option<usize>,
}

impl Columns {
    pub fn by_name(sheet: &Sheet) -> Option<Self> {
        let [theta, phi, frequency] = ["theta_deg", "phi_deg", "freq_hz"].map(|name| sheet.named(name));
        Some(Self {
            place: [theta?, phi?, frequency?],
            dbsm: None,
            pol: sheet.named("pol"),
            converged: sheet.named("converged"),
            incident: sheet.named("theta_inc_deg").zip(sheet.named("phi_inc_deg")),
            time: sheet.named("time_s"),
        })
    }

    /// The columns of a table whose header names the RCS too.
    pub fn with_levels(sheet: &Sheet) -> Option<Self> {
        Some(Self { dbsm: Some(sheet.named("rcs_dbsm")?), ..Self::by_name(sheet)? })
    }

    pub fn row(&self, line: usize, cells: &[String], reals: &mut Reals) -> Parsed<RcsRow> {
        let at = reals.point(&mut self.place.iter().map(|&column| cells[column].as_str()), line)?;
        let mut number = |column: usize| reals.parse(Some(&cells[column]), line);
        let dbsm = self.dbsm.map_or(Ok(NULL_DBSM), &mut number)?;
        if at[2] <= 0.0 || at.iter().any(|x| x.abs() > 1e30) || dbsm.abs() > 1e4 {
            return Err(format!(
                "line {line}: the columns must be a positive frequency in Hz, θ and φ in degrees, and dBsm"
            ));
        }
        let stated = |column: usize| {
            polarization(&cells[column].to_uppercase()).or(cells[column].parse().ok()).ok_or_else(|| {
                format!(
                    "line {line}: the polarisation is {}, not V, H, RHC, LHC or a slant such as 45deg",
                    quoted(&cells[column])
                )
            })
        };
        let failed = self
            .converged
            .is_some_and(|column| cells[column] == "0" || cells[column].starts_with(['f', 'F']));
        let incident =
            self.incident.map(|(theta, phi)| Parsed::Ok([number(theta)?, number(phi)?])).transpose()?;
        let row = RcsRow {
            frequency: at[2],
            observed: [at[0], at[1]],
            incident,
            polarization: None,
            state: None,
            dbsm,
            converged: !failed,
            time: self.time.map(&mut number).transpose()?,
        };
        Ok(row.with_state(self.pol.map(stated).transpose()?))
    }
}

pub(crate) fn parse_rows(bytes: &[u8], named: Option<PolarizationState>) -> Parsed<Vec<RcsRow>> {
    let sheet = Sheet::parse(bytes)?;
    let columns = match Columns::with_levels(&sheet) {
        Some(columns) => columns,
        _ if sheet.width() == 4 => Columns {
            place: [1, 2, 0],
            dbsm: Some(3),
            pol: sheet.named("pol"),
            converged: None,
            incident: None,
            time: None,
        },
        _ => {
            return Err(format!(
                "line {}: expected the header of an rcs.csv, or four columns (frequency in Hz, θ, φ, dBsm), but found {} columns",
                sheet.rows[0].0,
                sheet.width()
            ));
        }
    };
    let mut reals = Reals::default();
    let mut row = |(line, cells): &(usize, Vec<String>)| {
        columns.row(*line, cells, &mut reals).map(|row| row.with_state(row.state.or(named)))
    };
    let rows = sheet.rows.iter().map(&mut row).collect::<Parsed<_>>()?;
    reals.finish().map(|()| rows)
}

/// The mean absolute difference between two curves in dB, and the number of points that it is taken over. The points
/// are those of the coarser curve where the two overlap, and the finer curve is interpolated. Each point is [x, dBsm],
/// and both curves must ascend in x. Both are clipped 80 dB below the reference's peak, as in the Austin RCS Benchmark
/// Suite.
pub fn mean_difference(curve: &[[f64; 2]], reference: &[[f64; 2]]) -> Option<(f64, usize)> {
    let differences = signed_differences(curve, reference);
    let sum: f64 = differences.iter().map(|point| point[1].abs()).sum();
    (!differences.is_empty()).then(|| (sum / differences.len() as f64, differences.len()))
}

/// The points [x, curve − reference] that [`mean_difference`] is taken over.
pub fn signed_differences(curve: &[[f64; 2]], reference: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let levels = reference.iter().map(|point| point[1]).filter(|&level| level != NULL_DBSM);
    let floor = levels.reduce(f64::max).unwrap_or(NULL_DBSM) - CLIP_DB;
    let clipped = |level: f64| if level == NULL_DBSM { floor } else { level.max(floor) };
    let spacing = |points: &[[f64; 2]]| {
        let mut steps: Vec<f64> = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
        steps.sort_by(f64::total_cmp);
        steps.get(steps.len() / 2).copied().unwrap_or(f64::MAX)
    };
    let (coarse, fine, sign) =
        if spacing(curve) >= spacing(reference) { (curve, reference, 1.0) } else { (reference, curve, -1.0) };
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
        Some([x, sign * (clipped(y) - clipped(other))])
    };
    coarse.iter().filter_map(difference).collect()
}

//! The change of each sector's RCS from one variant of a target to another.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::analysis::sector::{Sector, Statistics};
use crate::diagnostic::{Failure, Result, require};
use crate::format::{format_direction, format_frequency};
use crate::io::folder::signature::own_json;
use crate::io::read::rcs_table::{RcsRow, has_several_incident, table_at};
use crate::problem::polarization::PolarizationState;
use crate::problem::waves::{Wave, Waves};

/// The statistics of one sector in both variants, at one frequency and polarisation. A change is the second less the first.
#[derive(Serialize)]
pub struct SectorChange {
    /// The sector, or `all` for every direction.
    sector: String,
    pub freq_hz: f64,
    pol: PolarizationState,
    /// Where the wave comes from, if a variant has waves from several directions.
    #[serde(skip_serializing_if = "Option::is_none")]
    incident_deg: Option<[f64; 2]>,
    mean_dbsm: [f64; 2],
    median_dbsm: [f64; 2],
    peak_dbsm: [f64; 2],
    mean_change_db: f64,
    /// Why the two means may not be the sector's.
    caveat: Option<String>,
}

impl SectorChange {
    pub fn line(&self, [first, second]: [&str; 2]) -> String {
        let Self {
            sector, pol, mean_dbsm: [from, to], median_dbsm, peak_dbsm, mean_change_db: change, ..
        } = self;
        let place = if sector == "all" { "all directions".into() } else { format!("sector {sector}") };
        let lower = if change.abs() < 0.005 {
            "neither"
        } else if *change < 0.0 {
            second
        } else {
            first
        };
        let [median, peak] = [median_dbsm, peak_dbsm].map(|[from, to]| to - from);
        let caveat = self.caveat.as_ref().map(|caveat| format!("; but {caveat}")).unwrap_or_default();
        let origin =
            self.incident_deg.map(|from| format!(" from {}", format_direction(from))).unwrap_or_default();
        format!(
            "{place}, {pol}{origin} at {}: mean {change:+.2} dB, from {from:.2} to {to:.2} dBsm, so {lower} is lower; median {median:+.2}, peak {peak:+.2} dB{caveat}",
            format_frequency(self.freq_hz)
        )
    }
}

/// The sectors that the solves behind these tables were asked for.
pub fn stored_sectors(paths: &[PathBuf]) -> Vec<Sector> {
    let summary_of = |path: &Path| own_json(&table_at(path).with_file_name("summary.json"));
    let mut sectors = Vec::new();
    for summary in paths.iter().filter_map(|path| summary_of(path)) {
        for sector in summary["sectors"].as_array().into_iter().flatten() {
            let sector = sector["sector"].as_str().and_then(|text| text.parse().ok());
            sectors.extend(sector.filter(|sector| !sectors.contains(sector)));
        }
    }
    sectors
}

/// The rows of one variant at one frequency and polarisation, with their angles.
struct Pattern {
    rows: Vec<RcsRow>,
    waves: Waves,
}

/// The bits of a pattern's frequency in single precision, of any incident direction that tells it from others, and its polarisation.
type Key = (u32, Option<[u64; 2]>, PolarizationState);

/// The patterns of a variant. They are told apart by their incident directions if a variant `has_several`.
fn patterns(rows: &[RcsRow], has_several: bool) -> BTreeMap<Key, Pattern> {
    let mut groups: BTreeMap<_, Vec<RcsRow>> = BTreeMap::new();
    for (&row, state) in rows.iter().filter_map(|row| Some((row, row.state?))) {
        let incident = row.incident.filter(|_| has_several).map(|angles| angles.map(f64::to_bits));
        groups.entry(((row.frequency as f32).to_bits(), incident, state)).or_default().push(row);
    }
    let pattern = |rows: Vec<RcsRow>| {
        let [theta, phi] = [0, 1].map(|axis| {
            let mut angles: Vec<f64> = rows.iter().map(|row| row.observed[axis]).collect();
            angles.sort_by(f64::total_cmp);
            angles.dedup();
            angles
        });
        Pattern { rows, waves: Waves { theta, phi, ..Waves::default() } }
    };
    groups.into_iter().map(|(key, rows)| (key, pattern(rows))).collect()
}

impl Pattern {
    /// The statistics of a sector, unless it holds no direction.
    fn statistics(&self, sector: &Sector, state: PolarizationState) -> Option<Statistics> {
        let places = sector.places_among(&self.waves, self.rows.iter().map(|row| row.observed));
        let mut levels: Vec<f64> = places.iter().map(|&place| self.rows[place].dbsm).collect();
        levels.sort_by(f64::total_cmp);
        let wave = Wave { incident: self.rows[0].incident.unwrap_or_default(), state };
        (!levels.is_empty()).then_some(Statistics {
            frequency: self.rows[0].frequency,
            wave,
            levels,
            converged: true,
            is_interpolated: false,
        })
    }
}

/// The changes over all directions and over each of the `sectors`, wherever both variants have the frequency and the polarisation. A
/// sector that holds none of their directions is an error if it `was_given`.
pub fn sector_changes(
    variants: [&[RcsRow]; 2],
    sectors: &[Sector],
    was_given: bool,
) -> Result<Vec<SectorChange>> {
    let has_several = variants.iter().any(|rows| has_several_incident(rows.iter().copied()));
    let [first, second] = variants.map(|rows| patterns(rows, has_several));
    let mut changes = Vec::new();
    for (key, both) in first.iter().filter_map(|(key, own)| Some((key, [own, second.get(key)?]))) {
        for sector in [None].into_iter().chain(sectors.iter().map(Some)) {
            let [Some(from), Some(to)] =
                both.map(|pattern| pattern.statistics(sector.unwrap_or(&Sector::ALL), key.2))
            else {
                let name = sector.unwrap_or(&Sector::ALL);
                require!(!was_given, else Failure::input(format!("the sector {name} holds none of the directions of one of the files")).cure("change the sector"));
                continue;
            };
            let unlike = (from.levels.len() != to.levels.len())
                .then(|| "the two have different directions there".into());
            changes.push(SectorChange {
                sector: sector.map_or("all".into(), Sector::to_string),
                freq_hz: from.frequency,
                pol: from.wave.state,
                incident_deg: has_several.then_some(from.wave.incident),
                mean_dbsm: [from.mean(), to.mean()],
                median_dbsm: [from.percentile(50), to.percentile(50)],
                peak_dbsm: [from.percentile(100), to.percentile(100)],
                mean_change_db: to.mean() - from.mean(),
                caveat: unlike.or_else(|| both.iter().find_map(|pattern| sector?.caveat(&pattern.waves))),
            });
        }
    }
    Ok(changes)
}

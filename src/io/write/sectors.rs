//! The statistics of sectors, as the summary, the report and the page give them.

use serde_json::{Value, json};

use super::text_table::Table;
use crate::analysis::sector::{Sector, Statistics};
use crate::format::format_frequency;
use crate::problem::waves::Waves;
use crate::solution::record::{Solution, by_frequency, doubt};

/// The percentiles that `summary.json` lists.
const PERCENTILES: [u8; 6] = [10, 25, 50, 75, 90, 95];

/// Formats the statistics of some sectors for the result files. Each sector must hold an observed direction.
pub struct Sectors<'a> {
    pub sectors: &'a [Sector],
    pub waves: &'a Waves,
    /// The solutions in ascending frequency. There is at least one.
    pub solutions: &'a [Solution],
}

impl Sectors<'_> {
    fn each(&self, solutions: &[Solution]) -> impl Iterator<Item = (&Sector, [Statistics; 2])> {
        self.sectors.iter().flat_map(move |sector| {
            sector.statistics(self.waves, solutions).into_iter().map(move |found| (sector, found))
        })
    }

    /// A wave's name, such as `V` or `RHC from θ = 90°, φ = 30°`.
    fn name_of(&self, found: &Statistics) -> String {
        format!("{}{}", found.wave.state, self.waves.origin_in_words(found.wave.incident))
    }

    pub fn json(&self) -> Vec<Value> {
        let entry = |(sector, [found, cross]): (&Sector, [Statistics; 2])| {
            let percentiles: serde_json::Map<_, _> = PERCENTILES
                .iter()
                .map(|&percent| (percent.to_string(), found.percentile(percent).into()))
                .collect();
            json!({
                "sector": sector.to_string(),
                "freq_hz": found.frequency,
                "pol": found.wave.state,
                "incident_deg": (!self.waves.monostatic).then_some(found.wave.incident),
                "directions": sector.places(self.waves).len(),
                "caveat": sector.caveat(self.waves),
            "converged": found.converged,
            "interpolated": found.is_interpolated,
                "mean_dbsm": found.mean(),
                "median_dbsm": found.percentile(50),
                "percentiles_dbsm": percentiles,
                "peak_dbsm": found.percentile(100),
                "cross_mean_dbsm": cross.mean(),
                "cross_median_dbsm": cross.percentile(50),
                "cross_peak_dbsm": cross.percentile(100),
            })
        };
        self.each(self.solutions).map(entry).collect()
    }

    /// The report's line for each sector and polarisation, at the highest frequency.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let fact = |(sector, [found, cross]): (&Sector, [Statistics; 2])| {
            let [mean, median, high] = [found.mean(), found.percentile(50), found.percentile(90)];
            let over = if self.solutions[0].time.is_some() { " over all times" } else { "" };
            let at = format_frequency(found.frequency) + over;
            let caveat =
                sector.caveat(self.waves).map(|caveat| format!("; but {caveat}")).unwrap_or_default();
            let doubt = doubt(found.converged, found.is_interpolated)
                .map(|doubt| format!(" ({doubt})"))
                .unwrap_or_default();
            let stronger = if cross.mean() > mean {
                format!("; cross-polar mean {:.2} dBsm", cross.mean())
            } else {
                String::new()
            };
            (
                "sector",
                format!(
                    "{sector}, {} at {at}: mean {mean:.2}, median {median:.2}, 90% under {high:.2} dBsm{doubt}{stronger}{caveat}",
                    self.name_of(&found)
                ),
            )
        };
        self.each(by_frequency(self.solutions).next_back().unwrap_or_default()).map(fact).collect()
    }

    pub fn table(&self) -> Table {
        let caveats = |sector: &Sector, found: &Statistics| {
            let doubt = doubt(found.converged, found.is_interpolated).map(String::from);
            Vec::from_iter(doubt.into_iter().chain(sector.caveat(self.waves))).join("; ")
        };
        let has_caveats =
            self.each(self.solutions).any(|(sector, [found, _])| !caveats(sector, &found).is_empty());
        let row = |(sector, [found, cross]): (&Sector, [Statistics; 2])| {
            let levels = [found.mean()]
                .into_iter()
                .chain([50, 10, 90, 100].map(|percent| found.percentile(percent)))
                .chain([cross.mean()]);
            let names = [sector.to_string(), format_frequency(found.frequency), self.name_of(&found)];
            let caveat = has_caveats.then(|| caveats(sector, &found));
            names.into_iter().chain(levels.map(|level| format!("{level:.2}"))).chain(caveat).collect()
        };
        let mut header = vec![
            "sector",
            "frequency",
            "pol",
            "mean (dBsm)",
            "median",
            "10%",
            "90%",
            "peak",
            "cross-polar mean",
        ];
        header.extend(has_caveats.then_some("caveat"));
        Table { header, rows: self.each(self.solutions).map(row).collect() }
    }
}

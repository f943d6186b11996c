//! The echoes against time in the stored results of spinning parts, and what their summary says of the motion.

use std::path::Path;

use serde_json::Value;

use super::echo_table::parse_echoes;
use super::rcs_table::{named_polarization, table_at};
use crate::analysis::doppler::{Doppler, Motion, Spectra, TimedEcho};
use crate::diagnostic::{Failure, Result, Warning, WarningKind};
use crate::mesh::Spin;
use crate::text;

impl Doppler {
    /// Transforms the echoes of an `rcs.csv` that has the column `time_s`, or of a folder that holds one. The rotors' speeds are taken from any
    /// `summary.json` beside it.
    ///
    /// # Errors
    /// If the file is missing or malformed, with the line; or as for [`of_solutions`](Self::of_solutions).
    pub fn of_table(&self, path: impl AsRef<Path>) -> Result<Spectra> {
        let file = table_at(path.as_ref());
        let rows = parse_echoes(&text::read_bytes(&file)?, named_polarization(&file));
        let rows = rows.map_err(|message| Failure::file(&file, message))?;
        let timed = rows.into_iter().map(|(echo, row)| {
            Some(TimedEcho { echo, incident: row.incident.unwrap_or(row.observed), time: row.time? })
        });
        let echoes: Vec<TimedEcho> = timed.collect::<Option<_>>().ok_or_else(|| {
            Failure::file(&file, "the table has no column time_s")
                .cure("solve with spinning parts, at several times")
        })?;
        self.of_echoes(&echoes, &stored_motion(&file).unwrap_or_default())
            .map_err(|failure| failure.at(&file))
    }
}

/// The motion that the summary beside a solve's own table records.
fn stored_motion(table: &Path) -> Option<Motion> {
    let summary = Some(table.with_file_name("summary.json")).filter(|_| table.ends_with("rcs.csv"))?;
    let summary: Value = serde_json::from_slice(&std::fs::read(summary).ok()?).ok()?;
    let rate = |spin: &Value| Some(spin.as_str()?.parse::<Spin>().ok()?.rate());
    let mut warnings = summary["warning_details"].as_array()?.iter().zip(summary["warnings"].as_array()?);
    let aliasing = warnings.find_map(|(kind, text)| match serde_json::from_value(kind.clone()).ok()? {
        kind @ WarningKind::Aliased { .. } => Some(Warning::new(kind, text.as_str()?)),
        _ => None,
    });
    Some(Motion {
        rates: summary["settings"]["spin"].as_array()?.iter().map(rate).collect::<Option<_>>()?,
        aliasing,
    })
}

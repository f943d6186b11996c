//! `pattern.csv`: the gain and the far field of dipoles beside the target, with what the summary says of them.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::tables::{Fixed, write_field, write_in_parallel};
use crate::format::{format_direction, format_frequency};
use crate::solution::record::Solution;

const HEADER: &str = "freq_hz,theta_deg,phi_deg,gain_dbi,e_theta_re,e_theta_im,e_phi_re,e_phi_im";

/// Writes a row for each frequency and direction. The field is that of the dipoles and the target together.
pub fn write(out: &mut dyn Write, solutions: &[Solution]) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    let each = solutions.first().map_or(0, |solution| solution.samples.len());
    write_in_parallel(out, solutions.len() * each, 1, &|text, row| {
        let solution = &solutions[row / each];
        let sample = &solution.samples[row % each];
        let [theta, phi] = sample.observed;
        write!(text, "{},{theta},{phi},{}", solution.frequency, Fixed::<8>(solution.level_db(sample)))?;
        write_field(text, sample)?;
        writeln!(text)
    })
}

/// The fields of `summary.json` that stand in place of a plane wave's backscatter and absorption cross section.
pub fn fields(solutions: &[Solution]) -> Value {
    let of_frequency = |solution: &Solution| {
        let peak = solution.peak();
        json!({
            "freq_hz": solution.frequency,
            "input_power_w": solution.input_power,
            "absorbed_power_w": solution.absorbed_power.first(),
            "peak_gain_dbi": solution.level_db(peak),
            "peak_theta_deg": peak.observed[0],
            "peak_phi_deg": peak.observed[1],
        })
    };
    json!({"pattern": solutions.iter().map(of_frequency).collect::<Vec<_>>()})
}

/// The lines of the report on one frequency: the largest gain among the observed directions, and where the power goes.
pub fn facts(solution: &Solution) -> Vec<(&'static str, String)> {
    let peak = solution.peak();
    let gain = format!(
        "{:.3} dBi{} at {}, {}",
        solution.level_db(peak),
        solution.doubt(&solution.samples),
        format_direction(peak.observed),
        format_frequency(solution.frequency)
    );
    let input = solution.input_power.unwrap_or(f64::NAN);
    let absorbed = solution.absorbed_power.first().map_or(String::new(), |absorbed| {
        format!(", of which the target absorbs {absorbed:.4e} W ({:.1}%)", 100.0 * absorbed / input)
    });
    vec![("peak gain", gain), ("power", format!("{input:.4e} W delivered{absorbed}"))]
}

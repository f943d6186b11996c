//! Formats the error estimates and refinement steps of a solve to an accuracy for the result files.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::text_table::Table;
use crate::format::significant;
use crate::solution::estimate::RefinementStep;
use crate::solution::record::Solution;

pub struct Accuracy<'a> {
    /// The accuracy that was asked for, in dB.
    pub asked: f64,
    /// The solutions in ascending frequency.
    pub solutions: &'a [Solution],
}

impl Accuracy<'_> {
    fn estimate(&self) -> Option<f64> {
        Solution::mean_error_db(self.solutions)
    }

    pub fn is_met(&self) -> bool {
        self.estimate().is_some_and(|estimate| estimate <= self.asked)
    }

    /// The refinement steps that led to the finest mesh of any frequency.
    fn steps(&self) -> &[RefinementStep] {
        let estimates = self.solutions.iter().filter_map(|solution| solution.estimate.as_ref());
        estimates.max_by_key(|estimate| estimate.unknowns).map_or(&[], |estimate| &estimate.steps)
    }

    /// Describes in words how the error was estimated.
    fn method(&self) -> String {
        let mut pairs: Vec<[usize; 2]> =
            self.solutions.iter().filter_map(|solution| Some(solution.estimate.as_ref()?.unknowns)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let pairs: Vec<String> =
            pairs.iter().map(|[fine, coarse]| format!("from {coarse} to {fine}")).collect();
        let change = format!("the change {} unknowns", pairs.join(" or "));
        match (self.solutions.len(), self.steps().first()) {
            (_, None) => "none: the first mesh's solve did not converge".into(),
            (1, _) => format!("by {change}"),
            (count, Some(first)) => format!(
                "at each of the {count} frequencies by {change}; the first meshes were tried at {} of them",
                first.freq_hz.len()
            ),
        }
    }

    pub fn fields(&self) -> Value {
        let of_frequency = |solution: &Solution| {
            json!({
                "freq_hz": solution.frequency,
                "error_estimate_db": solution.error_estimate_db(),
                "unknowns": solution.estimate.as_ref().map(|estimate| estimate.unknowns[0]),
            })
        };
        json!({
            "error_estimate_db": self.estimate(),
            "accuracy": {
                "met": self.is_met(),
                "method": self.method(),
                "steps": self.steps(),
                "frequencies": self.solutions.iter().map(of_frequency).collect::<Vec<_>>(),
            },
        })
    }

    pub fn facts(&self) -> [(&'static str, String); 2] {
        let estimate = self.estimate().map_or("no estimate".into(), |estimate| {
            format!("estimated mean error {} dB", significant(estimate, 2))
        });
        let verdict = if self.is_met() { "within" } else { "NOT within" };
        [
            ("accuracy", format!("{estimate}, {verdict} the {} dB asked", self.asked)),
            ("estimate", self.method()),
        ]
    }

    /// Writes `rcs_error.csv`, which has a row for each row of `rcs.csv`.
    pub fn write_errors(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "freq_hz,pol,theta_deg,phi_deg,error_estimate_db")?;
        for solution in self.solutions {
            for (place, sample) in solution.samples.iter().enumerate() {
                let [theta, phi] = sample.observed;
                let error =
                    solution.errors_db().map(|errors| format!("{:.6}", errors[place])).unwrap_or_default();
                writeln!(out, "{},{},{theta},{phi},{error}", solution.frequency, sample.transmitted())?;
            }
        }
        Ok(())
    }

    pub fn table(&self) -> Table {
        let row = |step: &RefinementStep| {
            let estimate = step.error_estimate_db.map_or("-".into(), |estimate| significant(estimate, 2));
            vec![
                step.unknowns.to_string(),
                step.freq_hz.len().to_string(),
                estimate,
                format!("{:.2}", step.seconds),
            ]
        };
        Table {
            header: vec!["unknowns", "frequencies tried", "estimated error (dB)", "seconds"],
            rows: self.steps().iter().map(row).collect(),
        }
    }
}

//! The gradients of the sectors' means, in decibels: `sensitivity.csv`, `sensitivity.vtu`, and what the report and the page show of them.

use std::f64::consts::LN_10;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::text_table::Table;
use super::vtu;
use crate::format::{format_frequency, significant};
use crate::io::plot::layers::ScalarLayer;
use crate::mesh::Mesh;
use crate::mesh::geometry::area;
use crate::problem::options::Options;
use crate::solution::gradient::record::{Gradient, PartGradient};
use crate::solution::record::Solution;

/// The derivatives that a part may have, each with its column's name. Only a target with a dielectric has the last two columns.
const COLUMNS: [&str; 5] = [
    "d_resistance_db_per_ohm",
    "d_reactance_db_per_ohm",
    "d_normal_db_per_m",
    "d_eps_real_db",
    "d_eps_loss_db",
];
/// What the first three of them are by, and their units for each m² of surface.
const CHANGES: [(&str, &str); 3] = [
    ("surface resistance", "dB/Ω per m²"),
    ("surface reactance", "dB/Ω per m²"),
    ("movement outward", "dB/m per m²"),
];

/// The gradients of one sector's mean, for one wave at one frequency.
struct Entry<'a> {
    sector: &'a str,
    wave: usize,
    solution: &'a Solution,
    gradient: &'a Gradient,
}

impl Entry<'_> {
    /// Turns a change in m² into one in dB. A mean that is an exact null has none.
    fn in_db(&self, change: f64) -> Option<f64> {
        Some(10.0 / LN_10 * change / self.gradient.value).filter(|change| change.is_finite())
    }

    /// A part's value for each of the [`COLUMNS`].
    fn of_part(&self, part: &PartGradient) -> [Option<f64>; 5] {
        let [[resistance, reactance], [real, loss]] =
            [part.impedance, part.permittivity].map(|pair| [0, 1].map(|at| pair.map(|pair| pair[at])));
        [resistance, reactance, part.normal, real, loss].map(|change| self.in_db(change?))
    }

    /// For each of the [`CHANGES`] that some triangle has, its index and the triangles' values.
    fn of_triangles(&self) -> impl Iterator<Item = (usize, Vec<Option<f64>>)> {
        let Gradient { impedance, normal, .. } = self.gradient;
        let of_impedance =
            |part: usize| impedance.iter().map(|own| self.in_db(own.as_ref()?[part])).collect();
        let lists: [Vec<_>; 3] =
            [of_impedance(0), of_impedance(1), normal.iter().map(|&own| self.in_db(own)).collect()];
        lists.into_iter().enumerate().filter(|(_, values)| values.iter().any(Option::is_some))
    }
}

/// The gradients of a sweep's sectors.
pub struct Sensitivity<'a> {
    options: &'a Options,
    /// In ascending frequency.
    solutions: &'a [Solution],
    labels: Vec<String>,
}

impl<'a> Sensitivity<'a> {
    /// There is none unless some sector's gradients were asked for.
    pub fn of(options: &'a Options, solutions: &'a [Solution]) -> Option<Self> {
        let is_asked = options.objectives.iter().any(|objective| objective.sector.is_some());
        is_asked.then(|| Self { options, solutions, labels: options.waves.labels() })
    }

    fn entries(&self, solutions: &'a [Solution]) -> impl Iterator<Item = Entry<'a>> {
        solutions.iter().flat_map(|solution| {
            self.options.objectives.iter().zip(&solution.gradients).filter_map(
                move |(objective, gradient)| {
                    let (sector, wave) = objective.sector.as_ref()?;
                    Some(Entry { sector, wave: *wave, solution, gradient })
                },
            )
        })
    }

    /// The entries of the highest frequency, which alone have values for each triangle.
    fn of_highest(&self) -> impl Iterator<Item = Entry<'a>> {
        self.entries(&self.solutions[self.solutions.len().saturating_sub(1)..])
    }

    fn column_count(&self) -> usize {
        let mut entries = self.entries(self.solutions);
        if entries.any(|entry| entry.gradient.permittivities().next().is_some()) {
            COLUMNS.len()
        } else {
            CHANGES.len()
        }
    }

    /// Writes a row for each sector, frequency, polarisation and part. A derivative that does not exist has an empty cell.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let count = self.column_count();
        let mut rows = Vec::new();
        for entry in self.entries(self.solutions) {
            for part in &entry.gradient.parts {
                let names = [
                    entry.sector,
                    &entry.solution.frequency.to_string(),
                    &self.labels[entry.wave],
                    &part.name,
                ];
                let values = entry
                    .of_part(part)
                    .map(|value| value.map(|value| format!("{value:.6e}")).unwrap_or_default());
                rows.push(
                    names.map(String::from).into_iter().chain(values.into_iter().take(count)).collect(),
                );
            }
        }
        Table { header: [&["sector", "freq_hz", "pol", "part"], &COLUMNS[..count]].concat(), rows }
            .write_csv(out)
    }

    pub fn has_triangles(&self) -> bool {
        self.of_highest().any(|entry| entry.of_triangles().next().is_some())
    }

    /// Writes each triangle's derivatives at the highest frequency, with NaN where there is none. An array's name ends with the number of its
    /// sector and the label of its wave.
    pub fn write_vtu(&self, out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
        let mut arrays = Vec::new();
        for (index, entry) in self.of_highest().enumerate() {
            arrays.extend(entry.of_triangles().map(|(change, values)| {
                let name = format!(
                    "{}_{}_{}",
                    COLUMNS[change],
                    1 + index / self.labels.len(),
                    self.labels[entry.wave]
                );
                (name, values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
            }));
        }
        arrays.push((
            "area_m2".into(),
            (0..mesh.triangles().len()).map(|own| area(&mesh.corners(own))).collect(),
        ));
        vtu::write_scalars(out, mesh, &arrays)
    }

    fn name_of(&self, entry: &Entry<'_>) -> String {
        let doubt = if entry.solution.converged() { "" } else { " (NOT CONVERGED)" };
        format!(
            "{}, {} at {}{doubt}",
            entry.sector,
            self.labels[entry.wave],
            format_frequency(entry.solution.frequency)
        )
    }

    /// The page's colourings. They are for each m², so that they do not depend on the triangles' sizes.
    pub fn layers(&self, mesh: &Mesh) -> Vec<ScalarLayer> {
        let mut layers = Vec::new();
        for entry in self.of_highest() {
            layers.extend(entry.of_triangles().map(|(change, values)| {
                let density = |(triangle, value): (usize, Option<f64>)| {
                    value.unwrap_or(0.0) / area(&mesh.corners(triangle))
                };
                let title = format!("gradient by {}: {}", CHANGES[change].0, self.name_of(&entry));
                ScalarLayer::diverging(
                    title,
                    CHANGES[change].1,
                    values.into_iter().enumerate().map(density).collect(),
                )
            }));
        }
        layers
    }

    /// The parts at the highest frequency, in the order of their shares of the echo.
    pub fn table(&self) -> Table {
        let count = self.column_count();
        let mut rows = Vec::new();
        for entry in self.of_highest() {
            let mut parts: Vec<&PartGradient> = entry.gradient.parts.iter().collect();
            parts.sort_by(|a, b| b.share.total_cmp(&a.share));
            rows.extend(parts.into_iter().map(|part| {
                let [resistance, reactance, normal, real, loss] = entry.of_part(part);
                let values = [resistance, reactance, normal.map(|per_metre| per_metre / 1000.0), real, loss];
                let cells = values.map(|value| value.map_or("-".into(), |value| significant(value, 3)));
                let names = [self.name_of(&entry), part.name.clone(), format!("{:.1}", 100.0 * part.share)];
                names.into_iter().chain(cells.into_iter().take(count)).collect()
            }));
        }
        let changes = ["resistance (dB/Ω)", "reactance (dB/Ω)", "outward (dB/mm)", "ε′ (dB)", "ε″ (dB)"];
        Table { header: [&["sector", "part", "share of the echo (%)"], &changes[..count]].concat(), rows }
    }

    /// The report's line for each sector and wave at the highest frequency. It names the part that each change matters most on.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let fact = |entry: Entry<'_>| {
            let changes =
                [(0, 1.0, "1 Ω of resistance on"), (2, 1e-3, "1 mm outward of"), (4, 0.01, "0.01 of ε″ in")];
            let strongest = |(column, size, words): (usize, f64, &str)| {
                let effects = entry
                    .gradient
                    .parts
                    .iter()
                    .filter_map(|part| Some((entry.of_part(part)[column]?, &part.name)));
                let (effect, name) = effects.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
                let name = if entry.gradient.parts.len() > 1 { name } else { "the target" };
                Some(format!(
                    "{}{} dB for {words} {name}",
                    if effect > 0.0 { "+" } else { "" },
                    significant(effect * size, 3)
                ))
            };
            let effects: Vec<String> = changes.into_iter().filter_map(strongest).collect();
            (!effects.is_empty())
                .then(|| ("sensitivity", format!("{}: {}", self.name_of(&entry), effects.join("; "))))
        };
        self.of_highest().filter_map(fact).collect()
    }

    /// The summary's list of the parts' shares, for each sector, frequency and wave.
    pub fn fields(&self) -> Value {
        let of_entry = |entry: Entry<'_>| {
            let parts =
                entry.gradient.parts.iter().map(|part| json!({"part": part.name, "share": part.share}));
            json!({"sector": entry.sector, "freq_hz": entry.solution.frequency, "pol": self.labels[entry.wave], "parts": Vec::from_iter(parts)})
        };
        json!({"echo_shares": Vec::from_iter(self.entries(self.solutions).map(of_entry))})
    }
}

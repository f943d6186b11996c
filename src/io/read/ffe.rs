//! Reads the RCS in a far-field file of Feko (`.ffe`).
//!
//! Lines that start with `##` head the file, and `**` starts a comment. Each block of rows has a header of `#Key: value` lines, the last of
//! which names the columns. A monostatic sweep has a block for each direction. The file does not say how a wave was polarised.

use std::collections::HashMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::rcs_table::{FieldRow, RcsRow, polarization_in};
use crate::problem::polarization::PolarizationState;
use crate::solution::sample::dbsm;
use crate::text::{self, Parsed, Reals, quoted, starts_with_any_case};

const ANGLES: [&str; 2] = ["theta", "phi"];
const FIELDS: [[&str; 2]; 2] = [["re(etheta)", "im(etheta)"], ["re(ephi)", "im(ephi)"]];

/// The rows of one frequency and one incident wave.
#[derive(Default)]
struct Block<'a> {
    /// The first line of the header.
    line: usize,
    /// The header's values, by their keys in lower case.
    keys: HashMap<String, &'a str>,
    /// The columns' names in lower case.
    columns: Vec<String>,
    rows: Vec<(usize, &'a str)>,
}

/// A row whose polarisation is not yet known.
struct Sample {
    frequency: f64,
    incident: Option<[f64; 2]>,
    observed: [f64; 2],
    field: [Complex64; 2],
}

/// Parses a file if it is an `.ffe`. `named` is the polarisation in the file's name.
///
/// A block's polarisation is the one in its configuration's or its request's name, or else in the file's. Otherwise it is the component
/// with the stronger echo over all the blocks of that wave.
pub fn parse(bytes: &[u8], named: Option<PolarizationState>) -> Option<Parsed<Vec<FieldRow>>> {
    let start = text::decode(&bytes[..bytes.len().min(4096)]);
    let has_type = text::lines(&start).any(|(_, line)| starts_with_any_case(line, "##File Type"));
    has_type.then(|| rows(&blocks(&text::decode(bytes)), named))
}

fn blocks(text: &str) -> Vec<Block<'_>> {
    let mut blocks: Vec<Block<'_>> = Vec::new();
    for (number, line) in
        text::lines(text).filter(|(_, line)| !line.starts_with("##") && !line.starts_with("**"))
    {
        let header = line.strip_prefix('#').map(str::trim);
        if blocks.last().is_none_or(|last| header.is_some() && !last.rows.is_empty()) {
            blocks.push(Block { line: number, ..Block::default() });
        }
        let last = blocks.len() - 1;
        let block = &mut blocks[last];
        match header {
            None => block.rows.push((number, line)),
            Some(names) if names.starts_with('"') && block.columns.is_empty() => {
                block.columns =
                    names.split('"').skip(1).step_by(2).map(|name| name.trim().to_lowercase()).collect();
            }
            Some(entry) => block
                .keys
                .extend(entry.split_once(':').map(|(key, value)| (key.trim().to_lowercase(), value.trim()))),
        }
    }
    blocks
}

fn rows(blocks: &[Block<'_>], named: Option<PolarizationState>) -> Parsed<Vec<FieldRow>> {
    // Blocks with the same names are one wave's, but a repeat of a frequency and a direction starts another, as in a loop over polarisations.
    let mut waves: Vec<(String, Vec<Sample>)> = Vec::new();
    let (mut places, mut repeats) = (HashMap::new(), HashMap::new());
    let mut reals = Reals::default();
    for block in blocks {
        let name = format!("{} {}", block.value("configuration name"), block.value("request name"));
        let repeat = repeats
            .entry((name.clone(), block.value("frequency"), block.value("incident wave direction")))
            .or_insert(0);
        *repeat += 1;
        let place = *places.entry((name.clone(), *repeat)).or_insert_with(|| {
            waves.push((name, Vec::new()));
            waves.len() - 1
        });
        waves[place].1.extend(block.samples(&mut reals)?);
    }
    reals.finish()?;
    let named = named.filter(|_| repeats.values().all(|&count| count == 1));
    let mut rows = Vec::new();
    for (name, samples) in waves {
        let [of_theta, of_phi] = [0, 1]
            .map(|component| samples.iter().map(|sample| sample.field[component].norm_sqr()).sum::<f64>());
        let stronger = if of_phi > of_theta { PolarizationState::H } else { PolarizationState::V };
        // Our own configurations are named like `45deg_eta135`.
        let own = name.split_once("_eta").and_then(|(state, _)| state.parse().ok());
        let state = own.or(polarization_in(&name)).or(named).unwrap_or(stronger);
        rows.extend(samples.into_iter().map(|Sample { frequency, incident, observed, field }| {
            let [co_polar, cross_polar] = state.received(field);
            let level = RcsRow {
                time: None,
                frequency,
                observed,
                incident,
                polarization: state.linear(),
                state: Some(state),
                dbsm: dbsm(co_polar),
                converged: true,
            };
            FieldRow { level, cross_dbsm: dbsm(cross_polar), field }
        }));
    }
    if rows.is_empty() { Err("this .ffe file has no far field; export one".into()) } else { Ok(rows) }
}

impl<'a> Block<'a> {
    fn value(&self, key: &str) -> &'a str {
        self.keys.get(key).copied().unwrap_or_default()
    }

    fn column(&self, name: &str) -> Parsed<usize> {
        let missing = || {
            format!(
                "line {}: this block has no column {}; export an RCS in spherical coordinates",
                self.line,
                quoted(name)
            )
        };
        self.columns.iter().position(|own| own == name).ok_or_else(missing)
    }

    /// Refuses a block that is not a whole RCS in the global frame.
    fn check(&self) -> Parsed<()> {
        let (line, kind) = (self.line, self.value("result type"));
        if ["gain", "directivity"].iter().any(|name| kind.to_lowercase().contains(name)) {
            return Err(format!(
                "line {line}: this block holds {}, and not an RCS; export the far field of a plane wave",
                quoted(kind)
            ));
        }
        for (key, global) in
            [("origin", [0.0; 3]), ("u-vector", [1.0, 0.0, 0.0]), ("v-vector", [0.0, 1.0, 0.0])]
        {
            if self
                .keys
                .get(key)
                .is_some_and(|value| !numbers_in(value).map(|word| word.parse().ok()).eq(global.map(Some)))
            {
                return Err(format!(
                    "line {line}: this block is in a local frame; export the far field on the global axes"
                ));
            }
        }
        let [theta, phi] =
            ANGLES.map(|angle| self.value(&format!("no. of {angle} samples")).parse::<usize>().ok());
        match theta.zip(phi).map(|(theta, phi)| theta.saturating_mul(phi)) {
            Some(count) if count != self.rows.len() => Err(format!(
                "line {line}: this block should have {count} rows and has {}, so the file is truncated or damaged; copy it again",
                self.rows.len()
            )),
            _ => Ok(()),
        }
    }

    fn samples(&self, reals: &mut Reals) -> Parsed<Vec<Sample>> {
        self.check()?;
        let frequency = reals.parse(self.keys.get("frequency").copied(), self.line)?;
        if !(frequency > 0.0 && frequency < 1e30) {
            return Err(format!("line {}: the frequency must be positive, in Hz", self.line));
        }
        let mut incident = None;
        if let Some(direction) = self.keys.get("incident wave direction") {
            let mut angles = numbers_in(direction);
            incident = Some([reals.parse(angles.next(), self.line)?, reals.parse(angles.next(), self.line)?]);
        }
        let names = ANGLES.iter().chain(FIELDS.as_flattened());
        let columns = names.map(|name| self.column(name)).collect::<Parsed<Vec<usize>>>()?;
        let total = self.column("rcs(total)").ok();
        let sample = |&(line, row): &(usize, &str)| {
            let cells: Vec<&str> = row.split_whitespace().collect();
            let mut number = |column: usize| reals.parse(cells.get(column).copied(), line);
            let values = columns.iter().map(|&column| number(column)).collect::<Parsed<Vec<f64>>>()?;
            let field = [2, 4].map(|at| Complex64::new(values[at], values[at + 1]));
            // The field is for the wave's own amplitude, which only the RCS in m² tells.
            let for_one_volt = 4.0 * PI * (field[0].norm_sqr() + field[1].norm_sqr());
            let factor = total
                .map(number)
                .transpose()?
                .filter(|_| for_one_volt > 0.0)
                .map_or(1.0, |rcs| (rcs / for_one_volt).sqrt());
            if !factor.is_finite() || values.iter().any(|value| !value.is_finite() || value.abs() > 1e30) {
                return Err(format!(
                    "line {line}: the RCS must be in m², and the angles and the field finite"
                ));
            }
            Ok(Sample {
                frequency,
                incident,
                observed: [values[0], values[1]],
                field: field.map(|part| part * factor),
            })
        };
        self.rows.iter().map(sample).collect()
    }
}

/// The items of a list such as `(90, 0)`.
fn numbers_in(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| "(),".contains(c) || c.is_whitespace()).filter(|word| !word.is_empty())
}

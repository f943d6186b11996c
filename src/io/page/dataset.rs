//! Levels on a grid of variables, which the page's script shows as a chart and a map. `script/data.js` describes each field.

use serde::Serialize;

use super::packing::Levels;
use crate::problem::polarization::Channel;
use crate::sorting::IndirectSort;

#[derive(Serialize)]
pub struct Dataset {
    /// The stem of the still plot that the dataset takes the place of.
    pub id: &'static str,
    pub title: String,
    pub quantity: &'static str,
    pub unit: &'static str,
    /// The decibels under the peak that a map's colours span.
    pub depth: f64,
    /// The first varies fastest.
    pub variables: Vec<Variable>,
    pub bases: Vec<Basis>,
    pub notes: Vec<String>,
    pub sectors: Option<Vec<SectorRanges>>,
    pub outline: Option<Vec<[f32; 4]>>,
}

#[derive(Serialize)]
pub struct SectorRanges {
    pub theta: Option<[f64; 2]>,
    pub phi: Option<[f64; 2]>,
}

/// The curves of one pair of polarisations.
#[derive(Serialize)]
pub struct Basis {
    pub name: String,
    pub curves: Vec<CurveKey>,
    pub levels: Levels,
    pub failed: Option<String>,
    pub errors: Option<Levels>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct CurveKey {
    pub name: String,
    pub style: usize,
    pub is_cross: bool,
    /// Whether a cross-polar curve is shown at first.
    pub is_notable: bool,
}

impl Basis {
    /// The curves of some channels, with no doubts to mark.
    pub fn of_channels(channels: &[Channel], levels: &[f64]) -> Self {
        let key = |(style, channel): (usize, &Channel)| CurveKey {
            name: channel.to_string(),
            style,
            is_cross: channel.is_cross,
            is_notable: true,
        };
        let curves = channels.iter().enumerate().map(key).collect();
        Self { name: String::new(), curves, levels: Levels::new(levels), failed: None, errors: None }
    }
}

/// One of the things that a level depends on, with those of its values that the page holds.
#[derive(Serialize)]
pub struct Variable {
    id: &'static str,
    name: String,
    unit: &'static str,
    /// Ascending.
    values: Vec<f64>,
    /// The place of the value that the page opens on.
    pub start: usize,
    pub interpolated: Vec<bool>,
    /// The index of each value among those that were given.
    #[serde(skip)]
    pub sources: Vec<usize>,
}

impl Variable {
    /// A variable with the `given` values, which may be in any order. A repeated value is held once.
    pub fn new(id: &'static str, name: &str, unit: &'static str, given: &[f64]) -> Self {
        let mut sources: Vec<usize> = (0..given.len()).collect();
        sources.sort_indirectly_by(|&a, &b| given[a].total_cmp(&given[b]));
        sources.dedup_by_key(|source| given[*source]);
        let values = sources.iter().map(|&source| given[source]).collect();
        Self { id, name: name.into(), unit, values, start: 0, interpolated: Vec::new(), sources }
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// Has the page open on the value that is nearest to this one.
    pub fn start_at(&mut self, value: f64) {
        let distance = |place: &usize| (self.values[*place] - value).abs();
        self.start = (0..self.count()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    }

    /// Keeps one value in `stride`, among them the one that the page opens on. Returns the words for an [`omissions_note`], if any is left out.
    pub fn thin(&mut self, stride: usize) -> Option<String> {
        let (before, first) = (self.count(), self.start % stride);
        self.values = self.values[first..].iter().step_by(stride).copied().collect();
        self.sources = self.sources[first..].iter().step_by(stride).copied().collect();
        self.start /= stride;
        let (name, kept) = (&self.name, self.count());
        (kept < before).then(|| format!("holds one {name} in {stride}: {kept} of {before}"))
    }
}

/// The note on what a page leaves out, if it leaves out anything. It names any `file` that has it all.
pub fn omissions_note(omissions: &[String], file: Option<&str>) -> Vec<String> {
    let whole = file.map(|file| format!(" {file} has every value.")).unwrap_or_default();
    Vec::from_iter(
        (!omissions.is_empty())
            .then(|| format!("To stay small, the page {}.{whole}", omissions.join(", and "))),
    )
}

/// The number of points in the grid of some variables.
pub fn grid_size(variables: &[Variable]) -> usize {
    variables.iter().map(Variable::count).product()
}

/// For each point of the grid, the index of each variable's value among those that were given.
pub fn grid_sources<const N: usize>(variables: &[Variable; N]) -> impl Iterator<Item = [usize; N]> {
    (0..grid_size(variables)).map(|mut rest| {
        variables.each_ref().map(|variable| {
            let place = rest % variable.count();
            rest /= variable.count();
            variable.sources[place]
        })
    })
}

//! The page's dataset of the RCS or the gain, over φ, θ, time and frequency.

use num_complex::Complex64;

use super::dataset::{
    Basis, CurveKey, Dataset, SectorRanges, Variable, grid_size, grid_sources, omissions_note,
};
use super::packing::{Levels, packed_u16};
use crate::analysis::sector::Sector;
use crate::io::plot::quantity::Quantity;
use crate::io::plot::rcs::{NOTABLE_CROSS_DB, RcsPlots, kind_and_source};
use crate::problem::polarization::{Channel, PolarizationState};
use crate::problem::waves::{Wave, Waves};
use crate::solution::record::{Solution, by_frequency};
use crate::solution::sample::Sample;

/// The most levels that the dataset holds. Each takes up to two bytes of the page.
const MOST_LEVELS: usize = 2_400_000;
/// The decibels under the peak that the map's colours span.
const MAP_DEPTH: f64 = 60.0;
/// The bases that are offered, if the solved waves give the whole scattering matrix.
const BASES: [[PolarizationState; 2]; 3] = [
    [PolarizationState::V, PolarizationState::H],
    [PolarizationState::RightCircular, PolarizationState::LeftCircular],
    [PolarizationState::Slant(45.0), PolarizationState::Slant(-45.0)],
];
/// The places of the variables in the grid.
const PHI: usize = 0;
const THETA: usize = 1;
const TIME: usize = 2;
const FREQUENCY: usize = 3;

/// A transmitted wave, as a sum of solved ones.
struct Combination {
    wave: Wave,
    /// The index of each solved wave, with its weight.
    terms: Vec<(usize, Complex64)>,
}

struct Grid<'a> {
    waves: &'a Waves,
    /// For each frequency, the solutions of every time.
    solutions: Vec<&'a [Solution]>,
    variables: [Variable; 4],
}

/// The dataset of some solutions, which ascend in frequency and then in time.
pub fn dataset(waves: &Waves, solutions: &[Solution], sectors: &[Sector]) -> Dataset {
    let quantity = Quantity::of(waves);
    let mut grid = Grid::new(waves, solutions);
    let has_errors = solutions.iter().all(|solution| solution.errors_db().is_some());
    let curves = RcsPlots { name: "", waves, solutions }.angular_curves();
    let needs_cross = curves.iter().any(|curve| curve.channel.is_cross);

    // The co-polar curves and their errors come first, then the cross-polar ones, and then other bases.
    let count = waves.wave_count();
    let strides =
        grid.strides(MOST_LEVELS / (count * (1 + usize::from(has_errors) + usize::from(needs_cross))));
    let mut omissions: Vec<String> = grid
        .variables
        .iter_mut()
        .zip(strides)
        .filter_map(|(variable, stride)| variable.thin(stride))
        .collect();
    let room =
        (MOST_LEVELS / grid_size(&grid.variables)).saturating_sub(count * (1 + usize::from(has_errors)));
    let has_cross = quantity == Quantity::Rcs && (needs_cross || room >= count);
    let mut others = if quantity == Quantity::Rcs { other_bases(waves) } else { Vec::new() };
    if quantity == Quantity::Rcs && !has_cross {
        omissions.push("leaves out the weak cross-polar curves".into());
    }
    if !others.is_empty() && room < count + 2 * others.iter().map(Vec::len).sum::<usize>() {
        omissions.push("offers no other basis of polarisations".into());
        others.clear();
    }
    let table = if quantity == Quantity::Rcs { "rcs.csv" } else { "pattern.csv" };

    let as_solved = |(index, wave)| Combination { wave, terms: vec![(index, Complex64::ONE)] };
    let solved: Vec<Combination> = waves.list().into_iter().enumerate().map(as_solved).collect();
    let mut bases =
        vec![Basis { errors: has_errors.then(|| grid.errors()), ..grid.basis(&solved, has_cross) }];
    bases.extend(others.iter().map(|combinations| grid.basis(combinations, true)));

    let is_interpolated = |&source: &usize| grid.solutions[source][0].is_interpolated();
    grid.variables[FREQUENCY].interpolated =
        grid.variables[FREQUENCY].sources.iter().map(is_interpolated).collect();
    let ranges = |sector: &Sector| {
        let [theta, phi] = sector.ranges(waves);
        SectorRanges { theta, phi }
    };
    // Statistics over thinned angles or times would not be the sector's.
    let has_statistics = strides[..FREQUENCY] == [1; 3];
    let mut variables = Vec::from(grid.variables);
    if solutions[0].time.is_none() {
        variables.remove(TIME);
    }
    let (kind, source) = kind_and_source(waves);
    Dataset {
        id: quantity.stems()[0],
        title: format!("The {kind}{source}"),
        quantity: quantity.name(),
        unit: quantity.unit(),
        depth: MAP_DEPTH,
        variables,
        bases,
        notes: omissions_note(&omissions, Some(table)),
        sectors: has_statistics.then(|| sectors.iter().map(ranges).collect()),
        outline: None,
    }
}

/// The waves of each of the [`BASES`] but the solved one. There are none unless two solved states are well apart.
fn other_bases(waves: &Waves) -> Vec<Vec<Combination>> {
    let states = waves.transmitted();
    let determinant = |a: PolarizationState, b: PolarizationState| {
        let [a, b] = [a.jones(), b.jones()];
        a[0] * b[1] - a[1] * b[0]
    };
    let Some(second) = states.iter().position(|&state| determinant(states[0], state).norm() > 0.5) else {
        return Vec::new();
    };
    // Cramer's rule gives the weights with which the two Jones vectors add up to that of the state.
    let combination = |first: usize, wave: Wave| {
        let whole = determinant(states[0], states[second]);
        let weights = [determinant(wave.state, states[second]), determinant(states[0], wave.state)];
        Combination { wave, terms: vec![(first, weights[0] / whole), (first + second, weights[1] / whole)] }
    };
    let of_basis = |basis: &[PolarizationState; 2]| {
        let from = |(index, incident): (usize, [f64; 2])| {
            basis.map(|state| combination(index * states.len(), Wave { incident, state }))
        };
        waves.incidences().into_iter().enumerate().flat_map(from).collect()
    };
    BASES.iter().filter(|basis| basis[..] != states).map(of_basis).collect()
}

impl<'a> Grid<'a> {
    /// A frequency that was stopped with only some of its times is left out, unless it is the only one.
    fn new(waves: &'a Waves, solutions: &'a [Solution]) -> Self {
        let most_times = by_frequency(solutions).map(<[_]>::len).max().unwrap_or(0);
        let solutions: Vec<_> = by_frequency(solutions).filter(|own| own.len() == most_times).collect();
        let times: Vec<f64> = solutions[0].iter().map(|solution| solution.time.unwrap_or(0.0)).collect();
        let frequencies: Vec<f64> = solutions.iter().map(|own| own[0].frequency).collect();
        let mut variables = [
            Variable::new("phi", "φ", "°", &waves.phi),
            Variable::new("theta", "θ", "°", &waves.theta),
            Variable::new("time", "time", "s", &times),
            Variable::new("frequency", "frequency", "Hz", &frequencies),
        ];
        variables[PHI].start_at(waves.incident[1]);
        // A cut through a pole is one direction, so the first cut is the one that is nearest to the horizon.
        variables[THETA].start_at(90.0);
        variables[FREQUENCY].start_at(frequencies[frequencies.len() - 1]);
        Self { waves, solutions, variables }
    }

    /// The stride of each variable that leaves at most `most` points. The frequencies are thinned first, then the times, and then the angles.
    fn strides(&self, most: usize) -> [usize; 4] {
        let mut strides = [1; 4];
        loop {
            let counts = [PHI, THETA, TIME, FREQUENCY]
                .map(|axis| self.variables[axis].count().div_ceil(strides[axis]));
            if counts.iter().product::<usize>() <= most {
                return strides;
            }
            let longer_angle = if counts[PHI] >= counts[THETA] { PHI } else { THETA };
            strides[[FREQUENCY, TIME].into_iter().find(|&axis| counts[axis] > 1).unwrap_or(longer_angle)] +=
                1;
        }
    }

    /// The solution of each point, and the index of its direction.
    fn points(&self) -> impl Iterator<Item = (&Solution, usize)> {
        grid_sources(&self.variables).map(|[phi, theta, time, frequency]| {
            (&self.solutions[frequency][time], theta * self.waves.phi.len() + phi)
        })
    }

    fn sample(&self, combination: &Combination, (solution, direction): (&Solution, usize)) -> Sample {
        let nothing =
            Sample::new(combination.wave, self.waves.direction(direction), [Complex64::ZERO; 2], true);
        combination.terms.iter().fold(nothing, |sum, &(wave, weight)| {
            let term = &solution.samples[wave * self.waves.direction_count() + direction];
            let field = [0, 1].map(|component| sum.field[component] + weight * term.field[component]);
            Sample::new(combination.wave, sum.observed, field, sum.converged && term.converged)
        })
    }

    fn basis(&self, combinations: &[Combination], has_cross: bool) -> Basis {
        let (mut curves, mut levels, mut failed) = (Vec::new(), Vec::new(), Vec::new());
        let mut peaks = Vec::new();
        for is_cross in [false, true].into_iter().take(1 + usize::from(has_cross)) {
            for (column, combination) in combinations.iter().enumerate() {
                let first = levels.len();
                for point in self.points() {
                    let sample = self.sample(combination, point);
                    levels.push(if is_cross { sample.cross_rcs_dbsm() } else { point.0.level_db(&sample) });
                    failed.push(u16::from(!sample.converged));
                }
                peaks.push(levels[first..].iter().copied().fold(f64::MIN, f64::max));
                let Wave { incident, state } = combination.wave;
                let name = Quantity::of(self.waves).curve_name(Channel { sent: state, is_cross });
                curves.push(CurveKey {
                    name: name + &self.waves.origin_in_words(incident),
                    style: curves.len(),
                    is_cross,
                    is_notable: peaks[curves.len()] > peaks[column] - NOTABLE_CROSS_DB,
                });
            }
        }
        let states = &combinations[..combinations.len() / self.waves.incidences().len()];
        Basis {
            name: Vec::from_iter(states.iter().map(|own| own.wave.state.to_string())).join(", "),
            curves,
            levels: Levels::new(&levels),
            failed: failed.contains(&1).then(|| packed_u16(failed)),
            errors: None,
        }
    }

    /// The estimated errors of the co-polar curves. They are stored as decibels, which keeps three digits of each.
    fn errors(&self) -> Levels {
        let of_wave = |wave: usize| {
            self.points().map(move |(solution, direction)| {
                let place = wave * self.waves.direction_count() + direction;
                20.0 * solution.errors_db().map_or(0.0, |errors| errors[place]).log10()
            })
        };
        Levels::new(&Vec::from_iter((0..self.waves.wave_count()).flat_map(of_wave)))
    }
}

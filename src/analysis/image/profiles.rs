//! Range profiles. A point scatterer at the range ρ has the echo a·e^{−2jkρ}, so the weighted mean of echo·e^{+2jkρ}
//! over the frequencies equals a at that range.

use num_complex::Complex64;

use super::echoes::{Grid, two_way};
use super::nufft::Line;
use super::window::{Window, steps};
use crate::bem::direction::Direction;
use crate::mesh::geometry::Bounds;
use crate::parallel::Parallel;
use crate::problem::polarization::Polarization;
use crate::solution::sample::dbsm;
use crate::units::LIGHT_SPEED;

/// The range of a target's centre changes with the direction. The range axis is extended each way to follow it, by at
/// most this many times the half-length that is shown around the centre.
const FARTHEST: f64 = 10.0;

/// The number of samples per resolution cell. Between samples, a peak loses at most 0.25 dB.
const OVERSAMPLING: f64 = 4.0;

/// Range profiles: the strength of the echo against range, from each direction.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Profiles {
    /// The polarisations of the profiles. Each was both transmitted and received.
    pub polarizations: Vec<Polarization>,
    /// The radar's [θ, φ] in degrees.
    pub directions: Vec<[f64; 2]>,
    /// The range of each sample, in metres beyond the origin, away from the radar.
    pub range: Vec<f64>,
    /// The levels in dBsm, indexed by polarisation, then direction, then range. A point scatterer of RCS σ peaks at σ.
    /// The level is −300 outside the unambiguous range.
    pub levels_dbsm: Vec<f64>,
    /// The range resolution, c/(2·bandwidth), in metres.
    pub resolution: f64,
    /// The unambiguous range, c/(2·frequency step), in metres. Echoes from beyond it wrap round. It is centred on the
    /// target if that is known, and otherwise on the origin.
    pub unambiguous: f64,
}

/// The resolution and the unambiguous range of a band.
pub fn limits(frequencies: &[f64]) -> [f64; 2] {
    let [mean, largest] = steps(frequencies);
    [mean * (frequencies.len() - 1) as f64, largest].map(|hertz| LIGHT_SPEED / (2.0 * hertz))
}

/// How far from a target's centre echoes may appear. It allows for late echoes from cavities and creeping waves, and
/// for the width of the peaks.
pub fn reach(target: Bounds, resolution: f64) -> f64 {
    target.size().norm() + 3.0 * resolution
}

impl Profiles {
    pub(super) fn new(grid: &Grid, window: Window, target: Option<Bounds>) -> Self {
        let [resolution, unambiguous] = limits(&grid.frequencies);
        let centre_from = |&[theta, phi]: &[f64; 2]| {
            target.map_or(0.0, |bounds| -Direction::new(theta, phi).radial.dot(&bounds.centre()))
        };
        let centres: Vec<f64> = grid.directions.iter().map(centre_from).collect();
        let [nearest, farthest] =
            [f64::min, f64::max].map(|end| centres.iter().copied().fold(centres[0], end));
        let middle = (nearest + farthest) / 2.0;
        let own_reach =
            target.map_or(f64::INFINITY, |bounds| reach(bounds, resolution)).min(unambiguous / 2.0);
        let step = resolution / OVERSAMPLING;
        let line =
            Line::new(step, (((farthest - middle).min(FARTHEST * own_reach) + own_reach) / step) as usize);
        let range: Vec<f64> = line.places().map(|place| middle + place).collect();

        let weights = window.weights(&grid.frequencies);
        let total: f64 = weights.iter().sum();
        let wave = |(&frequency, weight): (&f64, &f64)| {
            (
                line.spread(-two_way(frequency)),
                Complex64::from_polar(weight / total, two_way(frequency) * middle),
            )
        };
        let waves: Vec<_> = grid.frequencies.iter().zip(&weights).map(wave).collect();
        let profile = |curve: usize| {
            let direction = curve % centres.len();
            let band = grid.band(curve / centres.len(), direction);
            let sums =
                line.sum(waves.iter().zip(band).map(|((spread, factor), field)| (spread, factor * field)));
            let centre = centres[direction];
            let level = move |(sum, &range): (Complex64, &f64)| {
                dbsm(if (range - centre).abs() <= unambiguous / 2.0 { sum } else { Complex64::ZERO })
            };
            sums.into_iter().zip(&range).map(level)
        };
        let levels_dbsm = (0..grid.channels.len() * centres.len()).par_flat_map(profile);
        Self {
            polarizations: grid.polarizations(),
            directions: grid.directions.clone(),
            range,
            levels_dbsm,
            resolution,
            unambiguous,
        }
    }
}

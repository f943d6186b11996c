//! Differences of far fields as errors in dB, by the measure of the Austin RCS Benchmark Suite.

use std::f64::consts::{PI, TAU};

use crate::operator::OperatorChoice;
use crate::solution::estimate::worse_mean;
use crate::solution::record::Solution;
use crate::solution::sample::Sample;
use crate::units::LIGHT_SPEED;

/// The fraction of its peak field (−80 dB) at which each curve is clipped.
const CLIP: f64 = 1e-4;
/// The lowest clipping level, as a fraction of the body's typical field. Rounding leaves about this much in an exact null.
const NOISE: f64 = 1e-7;

/// The fraction of a wave's strongest echo (−40 dB) at which the weaker of its co-polar and cross-polar curves is clipped, except for the
/// co-polar curve of V or H. Symmetry can make the whole of such a curve a null.
const WEAKER_CLIP: f64 = 1e-2;

/// The weight of a change of the complex field that alters the phase and not the level. The next refinement step may alter
/// the level instead.
const OF_PHASE: f64 = 0.5;

fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

pub fn wavenumber(frequency: f64) -> f64 {
    TAU * frequency / LIGHT_SPEED
}

/// The mean error in dB that a solution has from its residual and, if it is by MLFMA, from the operator's `digits`. Each is taken to move the
/// far field by its own relative size, which is two to three times what spheres, almonds and aircraft show.
pub fn solve_error(solution: &Solution, digits: u8) -> f64 {
    decibels(1.0 + solution.true_residual().hypot(operator_error(solution, digits)))
}

/// The relative error of a solution's operator, beyond what the tolerance covers. Only MLFMA has one.
pub fn operator_error(solution: &Solution, digits: u8) -> f64 {
    let is_by_mlfma = solution.runs.iter().any(|run| run.setup.operator == OperatorChoice::Mlfma.name());
    if is_by_mlfma { 0.1f64.powi(digits.into()) } else { 0.0 }
}

/// Measures the error of the far fields of one body, in dB.
#[derive(Clone, Copy)]
pub struct ErrorMeasure {
    /// The diagonal of the body's bounding box, in metres.
    pub diagonal: f64,
    /// The number of transmitted polarisations, over all the incident directions.
    pub polarizations: usize,
    /// Whether a sample's error is the larger of the co-polar and the cross-polar one.
    pub covers_cross_polar: bool,
}

/// The contributions to an error estimate, which are added in quadrature.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    /// The factor on the change from the coarser mesh.
    pub factor: f64,
    /// The far field in volts that both meshes miss, as a function of the frequency.
    pub unseen: &'a dyn Fn(f64) -> f64,
    /// The [error of the linear solve](solve_error), in dB.
    pub of_solve: f64,
}

impl Parts<'_> {
    /// The plain change between two meshes, with no extrapolation and no missed field.
    pub const CHANGE: Self = Self { factor: 1.0, unseen: &|_| 0.0, of_solve: 0.0 };
}

impl ErrorMeasure {
    /// The typical far field of a body of this size, in volts.
    pub fn field(&self, frequency: f64) -> f64 {
        self.diagonal * (self.diagonal * frequency / LIGHT_SPEED).min(1.0).powi(2)
    }

    /// The far field in volts that dropped details would scatter, from the cube of each one's size. Each is a dipole of
    /// about that polarisability, in twice the incident field. They add in phase on a small body, and otherwise with random
    /// phases.
    pub fn field_of_details(&self, cubes: &[f64], frequency: f64) -> f64 {
        let k = wavenumber(frequency);
        let in_phase = cubes.iter().sum::<f64>() / (k * self.diagonal).max(1.0);
        let at_random = cubes.iter().map(|cube| cube * cube).sum::<f64>().sqrt();
        k * k / (2.0 * PI) * in_phase.max(at_random)
    }

    /// The estimated error in dB of each of the `fine` samples, from its difference from the `coarse` one.
    pub fn errors(&self, parts: Parts<'_>, frequency: f64, fine: &[Sample], coarse: &[Sample]) -> Vec<f64> {
        let unseen = (parts.unseen)(frequency);
        let of_channel = |fine: &[Sample], coarse: &[Sample], is_cross: bool| -> Vec<f64> {
            let received = |sample: &Sample| sample.received()[usize::from(is_cross)];
            let peak = |is_cross: bool| {
                fine.iter().map(|sample| sample.received()[usize::from(is_cross)].norm()).fold(0.0, f64::max)
            };
            let may_be_null = is_cross || fine[0].transmitted().linear().is_none();
            let of_stronger = if may_be_null { WEAKER_CLIP * peak(!is_cross) } else { 0.0 };
            let floor = (CLIP * peak(is_cross)).max(of_stronger).max(NOISE * self.field(frequency));
            let error = |(fine, coarse): (&Sample, &Sample)| {
                let fields = [fine, coarse].map(received);
                let [own, other] = fields.map(|field| field.norm().max(floor));
                let of_level = decibels(own / other).abs();
                let of_field = decibels(1.0 + (fields[0] - fields[1]).norm() / own.max(other));
                let change = if own.max(other) > floor { of_level.max(OF_PHASE * of_field) } else { 0.0 };
                let of_unseen = decibels((fields[0].norm() + unseen).max(floor) / own);
                (parts.factor * change).hypot(of_unseen).hypot(parts.of_solve)
            };
            fine.iter().zip(coarse).map(error).collect()
        };
        let of_curve = |(fine, coarse): (&[Sample], &[Sample])| {
            let mut errors = of_channel(fine, coarse, false);
            if self.covers_cross_polar {
                errors
                    .iter_mut()
                    .zip(of_channel(fine, coarse, true))
                    .for_each(|(own, cross)| *own = own.max(cross));
            }
            errors
        };
        let each = fine.len() / self.polarizations;
        fine.chunks(each).zip(coarse.chunks(each)).flat_map(of_curve).collect()
    }

    /// The mean error in dB over the samples of pairs of fine and coarse solutions, for the worse polarisation.
    pub fn mean(&self, parts: Parts<'_>, fine: &[Solution], coarse: &[Solution]) -> f64 {
        let of_pair = |(fine, coarse): (&Solution, &Solution)| {
            self.errors(parts, fine.frequency, &fine.samples, &coarse.samples)
        };
        let errors: Vec<Vec<f64>> = fine.iter().zip(coarse).map(of_pair).collect();
        worse_mean(errors.iter().map(Vec::as_slice), self.polarizations)
    }

    /// The mean change in dB that an additional far field of `unseen` volts at each frequency could make to the solutions.
    pub fn worth(&self, unseen: &dyn Fn(f64) -> f64, solutions: &[Solution]) -> f64 {
        self.mean(Parts { factor: 0.0, unseen, of_solve: 0.0 }, solutions, solutions)
    }
}

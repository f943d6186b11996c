//! The solved far fields of a band, the rational model that is fitted to them, and how much each new solve changes that
//! model.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::rational::{Combination, Point, Rational, distance, mixed};
use crate::mesh::geometry;
use crate::parallel::Parallel;
use crate::solution::fields::direction;
use crate::solution::probes::DIRECTIONS;
use crate::solution::record::Solution;
use crate::solution::sample::Sample;
use crate::sorting::IndirectSort;
use crate::units::LIGHT_SPEED;

/// The size of the random sketch: the number of sums of the fields, with random signs, that the denominator is fitted to.
/// The fields in the probe directions are fitted too.
const SKETCH: usize = 16;
/// The number of frequencies at which two models' full fields are compared. They are those where the sketches differ most.
const COMPARED: usize = 6;

/// How much a model differs from the one before it, as fractions of the peak field.
pub struct Change {
    /// The change of the sketch at each frequency, which approximates the change of the fields.
    pub at: Vec<f64>,
    /// The largest change of the sketch at any frequency, or of any field at the frequencies where the fields were
    /// compared.
    pub largest: f64,
}

/// A fit to the first `count` solves.
#[derive(Default)]
struct Model {
    rational: Rational,
    count: usize,
}

/// The solves of one frequency band, and their rational model. A `place` is an index into the band's frequencies.
pub struct Band<'a> {
    /// The band's frequencies in hertz, in ascending order.
    frequencies: &'a [f64],
    /// The phase centre, in metres. Fields are referred to it, so that their phases vary as slowly as possible with
    /// frequency.
    centre: geometry::Point,
    /// Whether the fields in the probe directions are part of the fit.
    has_probe_fields: bool,
    /// The first solve's samples and backscatter, for their angles.
    pattern: [Vec<Sample>; 2],
    /// The far fields of each solve, referred to the phase centre, in the order in which the solves were added.
    fields: Vec<Vec<Complex64>>,
    /// The data point of each solve for the rational fit: its sketch, followed by any weighted probe fields.
    points: Vec<Point>,
    /// The factor that gives the probe fields as much weight in the fit as the sketch.
    probe_weight: f64,
    /// For each frequency, the index of its solve in `fields` and `points`, if it has one.
    solve_at: Vec<Option<usize>>,
    model: Model,
}

fn norm(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

fn largest(values: impl Iterator<Item = Complex64>) -> f64 {
    values.map(|value| value.norm_sqr()).fold(0.0, |most, own| if own <= most { most } else { own }).sqrt()
}

impl<'a> Band<'a> {
    pub fn new(frequencies: &'a [f64], centre: geometry::Point, has_probe_fields: bool) -> Self {
        Self {
            frequencies,
            centre,
            has_probe_fields,
            pattern: Default::default(),
            fields: Vec::new(),
            points: Vec::new(),
            probe_weight: 0.0,
            solve_at: vec![None; frequencies.len()],
            model: Model::default(),
        }
    }

    /// The frequency at a place, scaled so that the band runs from 0 to 1.
    fn x(&self, place: usize) -> f64 {
        (self.frequencies[place] - self.frequencies[0])
            / (self.frequencies[self.frequencies.len() - 1] - self.frequencies[0])
    }

    /// The phase factor of the far field of a point scatterer at the phase centre.
    fn phase(&self, frequency: f64, incident: [f64; 2], observed: [f64; 2]) -> Complex64 {
        Complex64::cis(
            TAU * frequency / LIGHT_SPEED
                * (direction(incident).radial + direction(observed).radial).dot(&self.centre),
        )
    }

    /// Adds the solution for the frequency at `place`, which must not have one yet.
    pub fn add(&mut self, place: usize, solution: &Solution) {
        let frequency = solution.frequency;
        let about_centre = |sample: &Sample| {
            let phase = self.phase(frequency, sample.incident, sample.observed).conj();
            sample.field.map(|field| field * phase)
        };
        let fields: Vec<Complex64> =
            solution.samples.iter().chain(&solution.backscatter).flat_map(about_centre).collect();
        let mut random = fastrand::Rng::with_seed(0);
        let mut values = vec![Complex64::ZERO; SKETCH];
        for field in &fields {
            let signs = random.u64(..);
            values
                .iter_mut()
                .enumerate()
                .for_each(|(bit, sum)| *sum += if signs >> bit & 1 == 0 { *field } else { -field });
        }
        if self.points.is_empty() {
            self.pattern = [solution.samples.clone(), solution.backscatter.clone()];
            self.probe_weight = norm(&values) / norm(&solution.probe_fields).max(f64::MIN_POSITIVE.sqrt());
        }
        let probes =
            solution.backscatter.iter().flat_map(|wave| DIRECTIONS.map(|observed| (wave.incident, observed)));
        for (field, (incident, observed)) in
            solution.probe_fields.chunks(2).zip(probes).filter(|_| self.has_probe_fields)
        {
            let factor = self.phase(frequency, incident, observed).conj() * self.probe_weight;
            values.extend(field.iter().map(|part| part * factor));
        }
        self.solve_at[place] = Some(self.points.len());
        self.points.push(Point { x: self.x(place), values, scale: 1.0 });
        self.fields.push(fields);
    }

    pub fn solves(&self) -> usize {
        self.points.len()
    }

    /// Whether nearly every solve is a support point of the model, as happens when it is fitting noise.
    pub fn is_saturated(&self) -> bool {
        self.model.rational.supports.len() + 2 >= self.model.count
    }

    /// For each frequency, the largest `size` of any solve up to the first solve at or above it. Errors are relative to
    /// this running peak, so that a small body's weak echo at the low end of the band is accurate too.
    fn peaks(&self, size: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut peaks = Vec::new();
        let mut peak = f64::MIN_POSITIVE.sqrt();
        for (place, solve) in
            self.solve_at.iter().enumerate().filter_map(|(place, solve)| Some((place, (*solve)?)))
        {
            peak = peak.max(size(solve));
            peaks.resize(place + 1, peak);
        }
        peaks.resize(self.frequencies.len(), peak);
        peaks
    }

    /// The combination of solves that gives a model's value at a place. At a solve that the model was fitted to, it is that
    /// solve alone.
    fn mixture(&self, model: &Model, place: usize) -> Combination {
        match self.solve_at[place].filter(|&solve| solve < model.count) {
            Some(solve) => vec![(solve, Complex64::ONE)],
            None => model.rational.at(&self.points, self.x(place)),
        }
    }

    /// Fits a new model to all the solves within `tol`, and returns its change from the last model. The fit starts from the
    /// last model's support points, unless it is to start `afresh`.
    ///
    /// At a new solve, the change is the error that the last model made there. A spurious pole also shows as a change,
    /// since no two fits share one.
    pub fn refit(&mut self, tol: f64, afresh: bool) -> Change {
        let scales = self.peaks(|solve| norm(&self.points[solve].values));
        for (solve, &scale) in self.solve_at.iter().zip(&scales) {
            solve.inspect(|&solve| self.points[solve].scale = scale);
        }
        let supports = if afresh { Vec::new() } else { self.model.rational.supports.clone() };
        let model = Model { rational: Rational::fit(&self.points, supports, tol), count: self.points.len() };
        let before = std::mem::replace(&mut self.model, model);

        let mixtures = |place: usize| [&before, &self.model].map(|model| self.mixture(model, place));
        let of_sketch = |place: usize| {
            let [old, new] =
                mixtures(place).map(|mixture| mixed(&mixture, |solve| &self.points[solve].values));
            distance(&old, &new) / scales[place]
        };
        let at: Vec<f64> = (0..self.frequencies.len()).par_map(of_sketch);
        let mut order: Vec<usize> = (0..at.len()).collect();
        order.sort_indirectly_by(|&a, &b| at[b].total_cmp(&at[a]));
        let peaks = self.peaks(|solve| largest(self.fields[solve].iter().copied()));
        let of_fields = |&place: &usize| {
            let [old, new] = mixtures(place).map(|mixture| mixed(&mixture, |solve| &self.fields[solve]));
            largest(old.iter().zip(&new).map(|(old, new)| old - new)) / peaks[place]
        };
        let largest = order.iter().take(COMPARED).map(of_fields).fold(at[order[0]], f64::max);
        Change { at, largest }
    }

    /// The model's interpolated solution at `place`, with `error` as its estimated interpolation error.
    pub fn solution(&self, place: usize, error: f64) -> Solution {
        let frequency = self.frequencies[place];
        let fields = mixed(&self.mixture(&self.model, place), |solve| &self.fields[solve]);
        let mut fields = fields.as_chunks::<2>().0.iter();
        let mut solution = Solution::empty(frequency);
        [solution.samples, solution.backscatter] = self.pattern.each_ref().map(|samples| {
            let moved = |(sample, field): (&Sample, &[Complex64; 2])| {
                let phase = self.phase(frequency, sample.incident, sample.observed);
                sample.with_field(field.map(|part| part * phase))
            };
            samples.iter().zip(&mut fields).map(moved).collect()
        });
        solution.interpolation_error = Some(error);
        solution
    }
}

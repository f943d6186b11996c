//! The Fourier transform of the echo against time, and its short-time Fourier transform (Chen, The Micro-Doppler Effect in Radar, 2011).
//!
//! With the time factor e^{+jωt}, a scatterer that approaches advances its echo's phase. So S(f) = Σ w(t)·E(t)·e^{−j2πft} / Σ w(t) peaks at
//! its Doppler shift, and is its field there.

use num_complex::Complex64;
use rustfft::Fft;
use rustfft::algorithm::BluesteinsAlgorithm;

use super::record::{Motion, Record, TimedEcho};
use crate::analysis::image::{Echo, Window, fft_of_at_least};
use crate::diagnostic::{Result, Warning, WarningKind, require};
use crate::problem::builder::Problem;
use crate::problem::polarization::{Channel, PolarizationState};
use crate::problem::spinning::aliasing_warning;
use crate::solution::record::Solution;
use crate::solution::sample::dbsm;

/// The most segments of a spectrogram.
const MOST_SEGMENTS: usize = 512;
/// The fewest shifts of a spectrogram. A shorter segment is padded with zeros.
const FEWEST_SHIFTS: usize = 128;
/// The default segment is this many times the square root of the times in a turn. A tip's shift then changes by about the resolution within it.
const SEGMENT_FACTOR: f64 = 1.7;
/// A spectrum looks aliased if the outer tenth of its band has a line within this many decibels of its strongest shifted line.
const ALIASED_DB: f64 = 20.0;
/// Lines that are this many decibels under the strongest of all are the solver's noise.
const NOISE_DB: f64 = 80.0;

/// Which echoes to transform, and how. The default takes every polarisation's backscatter at the highest frequency.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Doppler {
    /// The spectrum's window. By default it is none if the times cover whole turns of every rotor, and otherwise Hann's.
    pub window: Option<Window>,
    /// The frequency to keep, in hertz.
    pub frequency: Option<f64>,
    /// The observed θ to keep, in degrees.
    pub theta: Option<f64>,
    /// The observed φ to keep, in degrees.
    pub phi: Option<f64>,
    /// The transmitted polarisation to keep.
    pub state: Option<PolarizationState>,
    /// Whether the cross-polar echo is transformed, and not the co-polar one.
    pub cross_polar: bool,
    /// The number of times in each segment of the spectrogram. Longer ones resolve the shift better, and the time worse.
    pub segment: Option<usize>,
}

/// The Doppler spectrum and the spectrogram of each polarisation.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(not(feature = "files"), allow(dead_code, reason = "its private fields are for the plots"))]
pub struct Spectra {
    /// The radar's frequency, in hertz.
    pub frequency: f64,
    /// The [θ, φ] that the wave comes from.
    pub incident: [f64; 2],
    /// The [θ, φ] of the receiver.
    pub observed: [f64; 2],
    /// The name of each polarisation.
    pub labels: Vec<String>,
    /// The spectrum's Doppler shifts in hertz, in ascending order.
    pub shifts: Vec<f64>,
    /// The spectrum in dBsm, by polarisation and then by shift.
    pub levels_dbsm: Vec<f64>,
    /// The middle of each of the spectrogram's segments, in seconds.
    pub segment_times: Vec<f64>,
    /// The spectrogram's Doppler shifts in hertz, in ascending order.
    pub segment_shifts: Vec<f64>,
    /// The spectrogram in dBsm, by polarisation, shift and time. It is of the echo less its mean, which the parts that stand still give.
    pub spectrogram_dbsm: Vec<f64>,
    /// Reasons to distrust the spectra.
    pub warnings: Vec<Warning>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) window: Window,
    /// The number of times in each segment.
    pub(crate) segment: usize,
}

/// The discrete Fourier transform of some length, with the shifts in ascending order.
struct Transform {
    fft: BluesteinsAlgorithm<f64>,
    len: usize,
}

impl Transform {
    fn new(len: usize) -> Self {
        Self { fft: BluesteinsAlgorithm::new(len, std::sync::Arc::new(fft_of_at_least(2 * len))), len }
    }

    fn shifts(&self, step: f64) -> Vec<f64> {
        let shift = |bin: usize| (bin as f64 - (self.len / 2) as f64) / (self.len as f64 * step);
        (0..self.len).map(|bin| crate::format::rounded(shift(bin), 12) + 0.0).collect()
    }

    /// The levels in dBsm of some `fields` under a window's `weights`, padded with zeros.
    fn levels(&self, fields: impl Iterator<Item = Complex64>, weights: &[f64]) -> Vec<f64> {
        let total: f64 = weights.iter().sum();
        let mut values: Vec<Complex64> =
            fields.zip(weights).map(|(field, weight)| field * (weight / total)).collect();
        values.resize(self.len, Complex64::ZERO);
        self.fft.process(&mut values);
        values.rotate_right(self.len / 2);
        values.into_iter().map(dbsm).collect()
    }
}

fn weights(window: Window, count: usize) -> Vec<f64> {
    window.weights(&Vec::from_iter((0..count).map(|at| at as f64)))
}

impl Doppler {
    /// Transforms the echoes of a problem's solutions.
    ///
    /// # Errors
    /// If no echo is selected, or the times are fewer than four or unevenly spaced.
    pub fn of_solutions(&self, problem: &Problem, solutions: &[Solution]) -> Result<Spectra> {
        let mut echoes = Vec::new();
        for solution in solutions {
            let Some(time) = solution.time else { continue };
            // A bistatic solve has the backscatter even where that direction is not observed.
            let of_source = solution.backscatter.iter().filter(|_| !problem.options.waves.monostatic);
            echoes.extend(solution.samples.iter().chain(of_source).map(|sample| {
                let mut echo =
                    Echo::of_field(solution.frequency, sample.transmitted(), sample.observed, sample.field);
                echo.converged = sample.converged;
                TimedEcho { echo, incident: sample.incident, time }
            }));
        }
        require!(!echoes.is_empty(), "the solutions have no times, so no part of their target spins");
        let mesh = problem.mesh();
        let highest = echoes.iter().map(|own| own.echo.frequency).fold(0.0, f64::max);
        let motion = Motion {
            rates: mesh.spins().map(|spin| spin.rate()).collect(),
            aliasing: aliasing_warning(mesh, &problem.options, self.frequency.unwrap_or(highest)),
        };
        self.of_echoes(&echoes, &motion)
    }

    pub(crate) fn of_echoes(&self, echoes: &[TimedEcho], motion: &Motion) -> Result<Spectra> {
        let record = self.record(echoes, motion)?;
        let Record { first, step, ref channels, is_periodic, .. } = record;
        let count = channels[0].1.len();
        let window = self.window.unwrap_or(if is_periodic { Window::None } else { Window::Hann });
        let transform = Transform::new(count);
        let of_channel = |(_, fields): &(_, Vec<Complex64>)| {
            transform.levels(fields.iter().copied(), &weights(window, count))
        };
        let levels_dbsm: Vec<f64> = channels.iter().flat_map(of_channel).collect();

        let fastest =
            motion.rates.iter().fold(1.0 / (count as f64 * step), |most, rate| most.max(rate.abs()));
        let segment =
            self.segment.unwrap_or(((SEGMENT_FACTOR / (fastest * step).sqrt()) as usize).max(8).min(count));
        require!(
            (2..=count).contains(&segment),
            "a segment has from 2 times to the {count} that there are, not {segment}"
        );
        // The segments of a record that repeats wrap round its ends.
        let starts = if is_periodic { count } else { count - segment + 1 };
        let starts: Vec<usize> = (0..starts).step_by(starts.div_ceil(MOST_SEGMENTS)).collect();
        let lead = if is_periodic { segment / 2 } else { 0 };
        let middle =
            |&start: &usize| first.time + step * (start as f64 - lead as f64 + (segment - 1) as f64 / 2.0);
        let short = Transform::new(segment.max(FEWEST_SHIFTS));
        let taper = weights(Window::Hann, segment);
        let spectrogram = |(_, fields): &(_, Vec<Complex64>)| {
            let mean = fields.iter().sum::<Complex64>() / count as f64;
            let moving = |start: usize| (start..).map(move |at| fields[(at + count - lead) % count] - mean);
            let columns: Vec<Vec<f64>> =
                starts.iter().map(|&start| short.levels(moving(start), &taper)).collect();
            (0..short.len)
                .flat_map(|shift| Vec::from_iter(columns.iter().map(|column| column[shift])))
                .collect::<Vec<_>>()
        };
        Ok(Spectra {
            frequency: first.echo.frequency,
            incident: first.incident,
            observed: first.echo.direction,
            labels: channels.iter().map(|(channel, _)| channel.label()).collect(),
            shifts: transform.shifts(step),
            segment_times: starts.iter().map(middle).collect(),
            segment_shifts: short.shifts(step),
            spectrogram_dbsm: channels.iter().flat_map(spectrogram).collect(),
            warnings: warnings(&record, motion, &levels_dbsm),
            levels_dbsm,
            channels: channels.iter().map(|channel| channel.0).collect(),
            window,
            segment,
        })
    }
}

/// Warns of echoes that did not converge, and of aliasing. If the motion is not known, that is judged from the spectrum's `levels`.
fn warnings(record: &Record, motion: &Motion, levels: &[f64]) -> Vec<Warning> {
    let count = record.channels[0].1.len();
    let strongest = |is_within: &dyn Fn(usize) -> bool| {
        let distance = |at: usize| (at % count).abs_diff(count / 2);
        (0..levels.len()).filter(|&at| is_within(distance(at))).map(|at| levels[at]).fold(f64::MIN, f64::max)
    };
    let outer = strongest(&|distance| distance >= count * 9 / 20);
    let looks_aliased = motion.rates.is_empty()
        && outer > strongest(&|distance| distance > 1) - ALIASED_DB
        && outer > strongest(&|_| true) - NOISE_DB;
    let aliased = looks_aliased.then(|| {
        let kind = WarningKind::Aliased { step: record.step, longest: record.step / 2.0 };
        Warning::new(kind, "the spectrum is strong at the edges of its band, so it may be aliased")
            .cure("solve with a shorter step in time")
    });
    let unconverged = (!record.converged).then(|| {
        Warning::new(
            WarningKind::UnlikeCurves,
            "some of the echoes did not converge, which raises the floor of the spectrum",
        )
    });
    [motion.aliasing.clone(), aliased, unconverged].into_iter().flatten().collect()
}

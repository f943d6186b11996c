//! The echoes of a monostatic sweep, and their arrangement on a grid of polarisation, direction and frequency.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::window::steps;
use crate::bem::direction::Direction;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::{format_direction, format_frequency, significant};
use crate::problem::polarization::{Channel, Polarization, PolarizationState};
use crate::problem::spinning::require_one_time;
use crate::solution::record::Solution;
use crate::sorting::IndirectSort;
use crate::units::{LIGHT_SPEED, check_frequency};

/// A range profile needs this many frequencies.
const FEWEST_FREQUENCIES: usize = 4;
/// A step in frequency or angle of more than this many times the mean step leaves a hole that no weighting can make up for.
pub const UNEVEN: f64 = 5.0;

/// The complex backscattered field at one frequency, direction and polarisation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// The frequency, in hertz.
    pub frequency: f64,
    /// The polarisation that was both transmitted and received, unless there is a `state`.
    pub polarization: Polarization,
    /// The radar's [θ, φ] in degrees.
    pub direction: [f64; 2],
    /// The co-polar part of [`Sample::field`](crate::Sample::field), so σ = 4π·|field|².
    pub field: Complex64,
    /// Whether the solve that gave this echo met its tolerance.
    pub converged: bool,
    /// The transmitted polarisation, if it is neither V nor H.
    pub state: Option<PolarizationState>,
    /// The cross-polar part of the field, if it is known.
    pub cross_field: Option<Complex64>,
    /// Whether `field` is the cross-polar part.
    is_cross: bool,
}

impl Echo {
    /// Makes an echo that is marked as converged.
    pub fn new(frequency: f64, polarization: Polarization, direction: [f64; 2], field: Complex64) -> Self {
        Self {
            frequency,
            polarization,
            direction,
            field,
            converged: true,
            state: None,
            cross_field: None,
            is_cross: false,
        }
    }

    /// Makes the echo of a field with these θ̂ and φ̂ components.
    pub(crate) fn of_field(
        frequency: f64,
        sent: PolarizationState,
        direction: [f64; 2],
        field: [Complex64; 2],
    ) -> Self {
        let [co_polar, cross_polar] = sent.received(field);
        Self {
            state: sent.linear().is_none().then_some(sent),
            cross_field: Some(cross_polar),
            ..Self::new(frequency, sent.placeholder(), direction, co_polar)
        }
    }

    pub(crate) fn channel(&self) -> Channel {
        Channel { sent: self.state.unwrap_or(self.polarization.into()), is_cross: self.is_cross }
    }

    /// The cross-polar echo, if it is known.
    pub(crate) fn crossed(&self) -> Option<Self> {
        Some(Self { field: self.cross_field?, is_cross: true, ..*self })
    }

    /// Collects the echoes of a sweep's solutions.
    ///
    /// # Errors
    /// If the solutions are bistatic, or are for several times.
    pub fn all_of(solutions: &[Solution]) -> Result<Vec<Self>> {
        require_one_time(solutions.iter().map(Solution::time), "an image")?;
        let samples = solutions
            .iter()
            .flat_map(|solution| solution.samples.iter().map(|sample| (solution.frequency, sample)));
        let echoes = samples.map(|(frequency, sample)| {
            Self::require_monostatic(sample.incident, sample.observed)?;
            let echo = Self::of_field(frequency, sample.transmitted(), sample.observed, sample.field);
            Ok(Self { converged: sample.converged, ..echo })
        });
        echoes.collect()
    }

    pub(crate) fn require_monostatic(incident: [f64; 2], observed: [f64; 2]) -> Result<()> {
        let radial = |[theta, phi]: [f64; 2]| Direction::new(theta, phi).radial;
        require!(
            incident == observed || (radial(incident) - radial(observed)).norm() < 1e-6,
            else Failure::input(format!(
                "the sweep is bistatic, with a wave from {} seen from {}, and an image needs a monostatic one",
                format_direction(incident),
                format_direction(observed)
            ))
            .cure(Cure::Give(Setting::Monostatic))
        );
        Ok(())
    }
}

/// The two-way wavenumber 2k, in radians per metre.
pub fn two_way(frequency: f64) -> f64 {
    2.0 * TAU * frequency / LIGHT_SPEED
}

/// The echoes for every combination of polarisation, direction and frequency. Each of the three lists is in ascending order.
pub struct Grid {
    pub channels: Vec<Channel>,
    pub directions: Vec<[f64; 2]>,
    pub frequencies: Vec<f64>,
    fields: Vec<Complex64>,
}

fn distinct<T: PartialOrd>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut values: Vec<T> = values.collect();
    values.dedup();
    values.sort_indirectly_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values.dedup();
    values
}

impl Grid {
    pub fn new(echoes: &[Echo]) -> Result<Self> {
        echoes.iter().try_for_each(|echo| check_frequency(echo.frequency))?;
        require!(
            echoes.iter().all(|echo| echo.field.norm_sqr().is_finite()
                && echo.direction.iter().all(|angle| angle.abs() <= 1e6)),
            "an echo's field or direction is NaN, infinite or absurdly large"
        );
        let mut grid = Self {
            channels: distinct(echoes.iter().map(Echo::channel)),
            directions: distinct(echoes.iter().map(|echo| echo.direction)),
            frequencies: distinct(echoes.iter().map(|echo| echo.frequency)),
            fields: Vec::new(),
        };
        grid.require_band()?;
        grid.fill(echoes)?;
        let has_phases = grid.fields.iter().any(|field| field.im != 0.0)
            || grid.fields.iter().all(|&field| field == grid.fields[0]);
        require!(has_phases, else Failure::input("the fields have no phases, since every imaginary part is 0").cure("export the complex field"));
        Ok(grid)
    }

    fn require_band(&self) -> Result<()> {
        let count = self.frequencies.len();
        require!(
            count >= FEWEST_FREQUENCIES,
            else Failure::input(format!("the sweep is too sparse: an image needs at least {FEWEST_FREQUENCIES} frequencies, and it has {count}"))
                .cure("solve a band, in steps under c/(2·the target's length)")
        );
        let [mean, largest] = steps(&self.frequencies);
        require!(
            largest <= UNEVEN * mean,
            else Failure::input(format!(
                "the sweep is too sparse: its frequencies have a gap of {}, which is {} times their mean step",
                format_frequency(largest),
                significant(largest / mean, 2)
            ))
            .cure("solve the band in even steps")
        );
        Ok(())
    }

    fn fill(&mut self, echoes: &[Echo]) -> Result<()> {
        let [directions, frequencies] = [self.directions.len(), self.frequencies.len()];
        let place = |echo: &Echo| {
            let polarization = self.channels.partition_point(|&known| known < echo.channel());
            let direction = self.directions.partition_point(|&known| known < echo.direction);
            (polarization * directions + direction) * frequencies
                + self.frequencies.partition_point(|&known| known < echo.frequency)
        };
        let name = |place: usize| {
            let polarization = self.channels[place / frequencies / directions].label();
            let direction = format_direction(self.directions[place / frequencies % directions]);
            format!(
                "{polarization} at {}, {direction}",
                format_frequency(self.frequencies[place % frequencies])
            )
        };
        let mut placed: Vec<(usize, Complex64)> =
            echoes.iter().map(|echo| (place(echo), echo.field)).collect();
        placed.sort_unstable_by_key(|item| item.0);
        placed.dedup_by(|a, b| a.0 == b.0 && (a.1 - b.1).norm() <= 1e-3 * a.1.norm());
        if let Some(pair) = placed.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let failure = Failure::input(format!("there are two different echoes for {}", name(pair[0].0)));
            return Err(failure
                .cure("save the frequencies with all their digits")
                .cure("keep one sweep in a table"));
        }
        let missing = (0..placed.len()).find(|&at| placed[at].0 != at).unwrap_or(placed.len());
        require!(
            missing == self.channels.len() * directions * frequencies,
            else Failure::input(format!("the sweep is too sparse: it has no echo for {}, and needs every frequency from every direction", name(missing)))
                .cure("finish the sweep")
        );
        self.fields = placed.into_iter().map(|item| item.1).collect();
        Ok(())
    }

    /// The fields at every frequency, for the polarisation and the direction with these indices.
    pub fn band(&self, polarization: usize, direction: usize) -> &[Complex64] {
        &self.fields[(polarization * self.directions.len() + direction) * self.frequencies.len()..]
            [..self.frequencies.len()]
    }

    /// What the public lists of polarisations hold for the channels.
    pub fn polarizations(&self) -> Vec<Polarization> {
        self.channels.iter().map(|channel| channel.sent.placeholder()).collect()
    }

    pub fn highest(&self) -> f64 {
        self.frequencies[self.frequencies.len() - 1]
    }
}

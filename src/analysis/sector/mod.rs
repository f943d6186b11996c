//! Statistics of the RCS over a sector of angles, which is how requirements are written.

pub mod coverage;
pub mod objectives;

use std::fmt;
use std::str::FromStr;

use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::problem::waves::{Wave, Waves};
use crate::solution::record::{Solution, by_frequency};
use crate::solution::sample::Sample;
use crate::text::quoted;
use crate::units::parse_angles;

/// Observed directions to [take statistics over](crate::io::Folder::with_sectors).
///
/// A sector is parsed from text in degrees. `-30:30` is a range of φ, or of θ if θ is the only angle that varies.
/// `80:100,-30:30` gives θ and then φ. A range runs upward, includes both ends and wraps round, so `330:30` equals
/// `-30:30`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sector {
    theta: Option<[f64; 2]>,
    range: [f64; 2],
}

impl FromStr for Sector {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        let range = |text: &str| {
            let (from, to) = text.split_once(':')?;
            let [from, to] =
                [from, to].map(|angle| parse_angles(angle).ok().filter(|_| !angle.contains(':')));
            Some([from?[0], to?[0]])
        };
        match text.split(',').map(range).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[range]) => Ok(Self { theta: None, range }),
            Some(&[theta, range]) => Ok(Self { theta: Some(theta), range }),
            _ => Err(Failure::input(format!(
                "{} is not a sector; write it like -30:30, or 80:100,-30:30 for θ and then φ",
                quoted(text)
            ))),
        }
    }
}

impl fmt::Display for Sector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.theta.iter().try_for_each(|[from, to]| write!(f, "{from}:{to},"))?;
        write!(f, "{}:{}", self.range[0], self.range[1])
    }
}

fn is_within(angle: f64, range: [f64; 2]) -> bool {
    coverage::offset(angle, range[0]) <= coverage::width(range) + 1e-9
}

/// The RCS over a sector, for one wave at one frequency.
pub struct Statistics {
    pub frequency: f64,
    pub wave: Wave,
    /// The RCS in each direction, in dBsm and in ascending order.
    pub levels: Vec<f64>,
    /// Whether the solves of all the levels met the tolerance.
    pub converged: bool,
    pub is_interpolated: bool,
}

impl Statistics {
    /// The mean RCS in dBsm. The average is taken over σ in m², and not over its decibels.
    pub fn mean(&self) -> f64 {
        10.0 * (self.levels.iter().map(|level| 10f64.powf(level / 10.0)).sum::<f64>()
            / self.levels.len() as f64)
            .log10()
    }

    pub fn percentile(&self, percent: u8) -> f64 {
        let place = f64::from(percent) / 100.0 * (self.levels.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|at| self.levels[at as usize]);
        below + (above - below) * place.fract()
    }
}

impl Sector {
    /// The sector that holds every direction.
    pub(crate) const ALL: Self = Self { theta: None, range: [0.0, 360.0] };

    /// The sector's ranges of θ and of φ. An angle that the sector does not restrict has `None`.
    pub(crate) fn ranges(&self, waves: &Waves) -> [Option<[f64; 2]>; 2] {
        let is_of_theta = self.theta.is_none() && waves.phi.len() == 1 && waves.theta.len() > 1;
        if is_of_theta { [Some(self.range), None] } else { [self.theta, Some(self.range)] }
    }

    /// Why the statistics of the observed directions are not the whole sector's, for each angle that is at fault.
    fn shortfalls(&self, waves: &Waves) -> impl Iterator<Item = (Setting, String)> {
        let axes = [(Setting::Theta, &waves.theta), (Setting::Phi, &waves.phi)];
        axes.into_iter().zip(self.ranges(waves)).filter_map(|((setting, angles), range)| {
            Some((setting, coverage::shortfall(&setting.to_string(), angles, range?)?))
        })
    }

    /// Joins the sector's shortfalls into one phrase, such as `it is observed only from φ = 0° to 10°`.
    pub(crate) fn caveat(&self, waves: &Waves) -> Option<String> {
        let phrases: Vec<String> = self.shortfalls(waves).map(|(_, phrase)| phrase).collect();
        (!phrases.is_empty()).then(|| format!("it {}", phrases.join(", and ")))
    }

    /// A warning if the observed directions do not cover the sector, or sample it unevenly.
    pub(crate) fn warning(&self, waves: &Waves) -> Option<Warning> {
        let cause =
            format!("the statistics of the sector {self} may be decibels off, since {}", self.caveat(waves)?);
        let with_cure = |warning: Warning, (setting, _)| warning.cure(Cure::Change(setting));
        Some(
            self.shortfalls(waves)
                .fold(Warning::new(WarningKind::SectorCoverage, cause), with_cure)
                .cure("change the sector"),
        )
    }

    /// The indices of the observed directions that lie in the sector. A direction counts once, so 360° is left out after 0°.
    pub(crate) fn places(&self, waves: &Waves) -> Vec<usize> {
        self.places_among(waves, (0..waves.direction_count()).map(|place| waves.direction(place)))
    }

    /// The same among some of the `directions` of the `waves`.
    pub(crate) fn places_among(
        &self,
        waves: &Waves,
        directions: impl Iterator<Item = [f64; 2]>,
    ) -> Vec<usize> {
        let ranges = self.ranges(waves);
        let mut seen = std::collections::HashSet::new();
        let is_new_member = |(_, direction): &(usize, [f64; 2])| {
            direction
                .iter()
                .zip(ranges)
                .all(|(&angle, range)| range.is_none_or(|range| is_within(angle, range)))
                && seen.insert(direction.map(|angle| (angle.rem_euclid(360.0) + 0.0).to_bits()))
        };
        directions.enumerate().filter(is_new_member).map(|(place, _)| place).collect()
    }

    pub(crate) fn require_observed(&self, waves: &Waves) -> Result<()> {
        require!(
            !self.places(waves).is_empty(),
            else Failure::input(format!("the sector {self} holds none of the observed directions"))
                .cure("change the sector")
                .cure(Cure::Change(Setting::Phi))
        );
        Ok(())
    }

    /// The statistics of the co-polar and of the cross-polar RCS, for each frequency and wave. They are over all the times, if there are any.
    pub(crate) fn statistics(&self, waves: &Waves, solutions: &[Solution]) -> Vec<[Statistics; 2]> {
        let (places, each) = (self.places(waves), waves.direction_count());
        let of_wave = |solutions: &[Solution], wave: usize| {
            [Sample::rcs_dbsm, Sample::cross_rcs_dbsm].map(|level| {
                let curves = solutions.iter().map(|solution| &solution.samples[wave * each..]);
                let samples = curves.flat_map(|curve| places.iter().map(move |&place| &curve[place]));
                let mut levels: Vec<f64> = samples.clone().map(level).collect();
                levels.sort_by(f64::total_cmp);
                Statistics {
                    frequency: solutions[0].frequency,
                    wave: solutions[0].samples[wave * each].wave(),
                    levels,
                    converged: samples.clone().all(|sample| sample.converged),
                    is_interpolated: solutions[0].is_interpolated(),
                }
            })
        };
        let curves = by_frequency(solutions)
            .flat_map(|solutions| (0..solutions[0].samples.len() / each).map(move |wave| (solutions, wave)));
        curves.map(|(solutions, wave)| of_wave(solutions, wave)).collect()
    }
}

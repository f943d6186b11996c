//! Chooses the plots that suit a result: a cut, a polar plot, the RCS or the gain against frequency, a map; convergence.

use super::doppler::time_axis;
use super::quantity::Quantity;
use super::{Axis, Chart, Figure, HeatMap, PALETTE, Series, polar};
use crate::format::{
    format_direction, format_frequency, format_length, format_time, frequency_unit, significant,
};
use crate::krylov::Step;
use crate::problem::polarization::{Channel, Polarization};
use crate::problem::waves::Waves;
use crate::solution::record::Solution;
use crate::solution::run::SolverRun;
use crate::solution::sample::{NULL_DBSM, Sample};
use crate::sorting::IndirectSort;

const ERROR_LABEL: &str = "estimated error (dB)";
/// The smallest error that is drawn, in dB. Smaller errors are raised to it.
const LEAST_ERROR: f64 = 1e-4;
pub const ANGLE_NAMES: [&str; 2] = ["θ", "φ"];

/// The most frequencies that are drawn as separate cuts. A longer sweep is drawn as a map.
const MOST_CUTS: usize = 4;
/// A cross-polar curve is drawn if its peak is within this many decibels of the co-polar one's.
pub const NOTABLE_CROSS_DB: f64 = 20.0;
/// The most convergence histories in one plot.
const MOST_HISTORIES: usize = 20;

pub fn angle_axis(angle: usize, values: impl IntoIterator<Item = f64>) -> Axis {
    Axis::degrees(&format!("{} (degrees)", ANGLE_NAMES[angle]), values)
}

/// An axis for these frequencies, and where a frequency falls on it. It is logarithmic over many decades.
pub fn frequency_axis(frequencies: &[f64]) -> (Axis, impl Fn(f64) -> f64 + Copy + use<>) {
    let (low, high) = frequencies.iter().fold((f64::MAX, 0f64), |(low, high), &f| (low.min(f), high.max(f)));
    let logarithmic = high > 200.0 * low;
    let (unit, size) = frequency_unit(high);
    let place = move |frequency: f64| if logarithmic { frequency.log10() } else { frequency / size };
    let values = frequencies.iter().map(|&frequency| place(frequency));
    (
        if logarithmic {
            Axis::decades("frequency (Hz)", values, false)
        } else {
            Axis::linear(&format!("frequency ({unit})"), values)
        },
        place,
    )
}

/// The `level` of each sample against one of the observed angles, in ascending angle.
pub fn cut(samples: &[Sample], angle: usize, level: &dyn Fn(&Sample) -> f64) -> Vec<[f64; 2]> {
    let mut points: Vec<_> = samples.iter().map(|sample| [sample.observed[angle], level(sample)]).collect();
    points.sort_indirectly_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

/// Lowers the placeholder level of exact nulls to at least 250 dB below the peak, so that it stays under very weak true
/// levels.
fn sink_nulls<'a>(levels: impl Iterator<Item = &'a mut f64>) {
    let (nulls, real): (Vec<_>, Vec<_>) = levels.partition(|level| **level == NULL_DBSM);
    let peak = real.into_iter().map(|level| *level).reduce(f64::max).unwrap_or(f64::MAX);
    nulls.into_iter().for_each(|null| *null = NULL_DBSM.min(peak - 250.0));
}

/// A chart of levels in decibels.
pub fn level_chart(quantity: Quantity, title: String, x: Axis, mut series: Vec<Series>) -> Chart {
    sink_nulls(series.iter_mut().flat_map(|series| &mut series.points).map(|[_, level]| level));
    Chart {
        title,
        x,
        y: Axis::decibels(&quantity.label(), series.iter().map(|series| series.coordinate(1))),
        series,
    }
}

/// What the levels of these waves are, such as `bistatic RCS`, and what ends a title, such as `; wave from θ = 90°, φ = 0°`.
pub fn kind_and_source(waves: &Waves) -> (&'static str, String) {
    let (kind, from) = match Quantity::of(waves) {
        Quantity::Gain => ("gain", format!("; {}", waves.dipoles_in_words())),
        Quantity::Rcs if waves.monostatic => ("monostatic RCS", String::new()),
        Quantity::Rcs if !waves.further_incident.is_empty() => ("bistatic RCS", String::new()),
        Quantity::Rcs => ("bistatic RCS", format!("; wave from {}", format_direction(waves.incident))),
    };
    let range = waves.range.map(|range| format!("; range {}", format_length(range, 4)));
    (kind, from + &range.unwrap_or_default())
}

/// Picks from a solution as many samples for each wave, and any estimate of their errors.
type Pick = fn(&Solution) -> (&[Sample], Option<&[f64]>);

const ALL_SAMPLES: Pick = |solution| (&solution.samples, solution.errors_db());

/// One wave's co-polar or cross-polar curve.
pub struct Curve {
    /// The index of the wave.
    pub column: usize,
    pub channel: Channel,
    /// What tells the wave from those of other directions.
    pub origin: String,
}

impl Curve {
    pub fn level(&self, solution: &Solution, sample: &Sample) -> f64 {
        if self.channel.is_cross { sample.cross_rcs_dbsm() } else { solution.level_db(sample) }
    }
}

/// The plots of a solve's far field.
pub struct RcsPlots<'a> {
    pub name: &'a str,
    pub waves: &'a Waves,
    /// The solutions in ascending frequency, or those of one frequency in ascending time. There is at least one.
    pub solutions: &'a [Solution],
}

impl RcsPlots<'_> {
    fn quantity(&self) -> Quantity {
        Quantity::of(self.waves)
    }

    /// The curves of the plots against an angle.
    pub fn angular_curves(&self) -> Vec<Curve> {
        self.curves(ALL_SAMPLES)
    }

    /// The co-polar curve of each wave, and then the notable cross-polar ones among the picked samples.
    fn curves(&self, pick: Pick) -> Vec<Curve> {
        let waves = self.waves.list();
        let curve = |is_cross: bool, column: usize| Curve {
            column,
            channel: Channel { sent: waves[column].state, is_cross },
            origin: self.waves.origin_in_words(waves[column].incident),
        };
        let peak = |curve: &Curve| {
            let of_solution = |solution: &Solution| {
                let samples = pick(solution).0;
                let own = samples.chunks(samples.len() / waves.len()).nth(curve.column).unwrap_or_default();
                own.iter().map(|sample| curve.level(solution, sample)).fold(f64::MIN, f64::max)
            };
            self.solutions.iter().map(of_solution).fold(f64::MIN, f64::max)
        };
        let is_notable = |cross: &Curve| {
            self.quantity() == Quantity::Rcs
                && peak(cross) > peak(&curve(false, cross.column)) - NOTABLE_CROSS_DB
        };
        let [co_polar, cross_polar] =
            [false, true].map(|is_cross| (0..waves.len()).map(move |column| curve(is_cross, column)));
        co_polar.chain(cross_polar.filter(is_notable)).collect()
    }

    /// Each figure with its file's stem. The first is the main plot.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let waves = self.waves;
        let [main_stem, polar_stem, frequency_stem] = self.quantity().stems();
        let sweep = self.solutions.len() > 1;
        let mut figures = Vec::new();
        match (waves.theta.len() > 1, waves.phi.len() > 1) {
            (true, true) => figures.extend(self.angle_map()),
            (false, false) if sweep => {
                let toward = format!(" toward {}", format_direction(waves.direction(0)));
                return vec![(main_stem, self.against_frequency(&toward, ALL_SAMPLES))];
            }
            (theta, _) if self.solutions.len() > MOST_CUTS => {
                figures.extend(self.frequency_map(usize::from(!theta)))
            }
            (theta, phi) => {
                let chart = self.cuts(usize::from(!theta));
                figures.push((main_stem, with_errors(&chart)));
                figures.extend((theta || phi).then(|| (polar_stem, polar(&chart, theta))));
            }
        }
        if sweep {
            figures.push((frequency_stem, self.headline_against_frequency()));
        }
        figures
    }

    /// The backscatter against frequency or, with dipoles, the peak gain.
    fn headline_against_frequency(&self) -> Figure {
        match self.waves.plane_wave_incidence() {
            Some(incidence) => {
                let toward = if self.waves.further_incident.is_empty() {
                    format_direction(incidence)
                } else {
                    "each source".into()
                };
                self.against_frequency(&format!(" toward {toward}"), |solution| {
                    (
                        &solution.backscatter,
                        solution.estimate.as_ref().map(|estimate| &estimate.backscatter_db[..]),
                    )
                })
            }
            None => self.against_frequency(" at its peak over the observed directions", |solution| {
                (std::slice::from_ref(solution.peak()), None)
            }),
        }
    }

    /// A title such as `sphere.stl: bistatic RCS at 535 MHz, θ = 90°; wave from θ = 90°, φ = 0°`.
    fn title(&self, solutions: &[Solution], detail: &str) -> String {
        let (kind, source) = kind_and_source(self.waves);
        let at = if solutions[0].frequency == solutions[solutions.len() - 1].frequency {
            format!(" at {}", format_frequency(solutions[0].frequency))
        } else {
            String::new()
        };
        let at = match solutions[0]
            .time
            .filter(|&time| solutions.iter().all(|solution| solution.time == Some(time)))
        {
            Some(time) => format!("{at}, t = {}", format_time(time)),
            None => at,
        };
        let mark = if solutions.iter().all(Solution::converged) { "" } else { "NOT CONVERGED. " };
        format!("{mark}{}: {kind}{at}{detail}{source}", self.name)
    }

    /// The places of a curve's samples among all of a solution's.
    fn places(&self, curve: &Curve) -> std::ops::Range<usize> {
        let count = self.waves.direction_count();
        curve.column * count..(curve.column + 1) * count
    }

    fn fixed_angle(&self, varying: usize) -> String {
        format!(", {} = {}°", ANGLE_NAMES[1 - varying], significant(self.waves.direction(0)[1 - varying], 6))
    }

    /// The chart of the level against one angle (0 for θ, 1 for φ), with a curve for each frequency and polarisation.
    fn cuts(&self, angle: usize) -> Chart {
        let (mut series, curves) = (Vec::new(), self.curves(ALL_SAMPLES));
        for (index, solution) in self.solutions.iter().enumerate() {
            for (place, curve) in curves.iter().enumerate() {
                let samples = &solution.samples[self.places(curve)];
                let errors = solution.errors_db().map_or(&[][..], |errors| &errors[self.places(curve)]);
                let mut band: Vec<_> = samples.iter().zip(errors).collect();
                band.sort_indirectly_by(|a, b| a.0.observed[angle].total_cmp(&b.0.observed[angle]));
                let mut one = self.series(
                    (place, curve),
                    cut(samples, angle, &|sample| curve.level(solution, sample)),
                    band.into_iter().map(|item| *item.1).collect(),
                );
                if self.solutions.len() > 1 {
                    one.label = format!("{} {}", one.label, format_frequency(solution.frequency));
                    // The second of each two curves is dashed, and has the colour of the first.
                    one.colour = PALETTE[(index + place / 2 * self.solutions.len()) % PALETTE.len()];
                }
                series.push(one);
            }
        }
        level_chart(
            self.quantity(),
            self.title(self.solutions, &self.fixed_angle(angle)),
            angle_axis(angle, series[0].coordinate(0)),
            series,
        )
    }

    /// The series of the curve at some place among all. A co-polar one has the half-widths of its error `band`, if there are any.
    fn series(&self, (place, curve): (usize, &Curve), points: Vec<[f64; 2]>, band: Vec<f64>) -> Series {
        let Channel { sent, is_cross } = curve.channel;
        let components = match (self.quantity(), sent.linear()) {
            (Quantity::Gain, _) => " (θ and φ)",
            (Quantity::Rcs, Some(own)) if !is_cross => [" (θθ)", " (φφ)"][own as usize],
            _ => "",
        };
        let label = format!("{}{components}{}", self.quantity().curve_name(curve.channel), curve.origin);
        // H alone looks as it does beside V.
        let place = place + usize::from(self.waves.polarizations == [Polarization::H]);
        Series {
            band: if is_cross { Vec::new() } else { band },
            dashed: place % 2 == 1,
            ..Series::new(place, label, points)
        }
    }

    /// The level of the picked samples against frequency. There is one sample for each wave.
    fn against_frequency(&self, detail: &str, pick: Pick) -> Figure {
        let (x, place) =
            frequency_axis(&self.solutions.iter().map(|solution| solution.frequency).collect::<Vec<_>>());
        let series = |(index, curve): (usize, &Curve)| {
            let point = |solution: &Solution| {
                [place(solution.frequency), curve.level(solution, &pick(solution).0[curve.column])]
            };
            let band: Option<Vec<f64>> =
                self.solutions.iter().map(|solution| Some(pick(solution).1?[curve.column])).collect();
            self.series((index, curve), self.solutions.iter().map(point).collect(), band.unwrap_or_default())
        };
        let series = self.curves(pick).iter().enumerate().map(series).collect();
        with_errors(&level_chart(self.quantity(), self.title(self.solutions, detail), x, series))
    }

    /// The RCS against time, in the one observed direction or else back toward the source.
    pub fn against_time(&self) -> Figure {
        let is_alone = self.waves.direction_count() == 1;
        let pick: Pick = if is_alone { ALL_SAMPLES } else { |solution| (&solution.backscatter, None) };
        let (x, places) = time_axis(&Vec::from_iter(self.solutions.iter().filter_map(Solution::time)));
        let series = |(index, curve): (usize, &Curve)| {
            let point = |(&time, solution): (&f64, &Solution)| {
                [time, curve.level(solution, &pick(solution).0[curve.column])]
            };
            self.series((index, curve), places.iter().zip(self.solutions).map(point).collect(), Vec::new())
        };
        let series = self.curves(pick).iter().enumerate().map(series).collect();
        let toward = if is_alone || self.waves.further_incident.is_empty() {
            format_direction(pick(&self.solutions[0]).0[0].observed)
        } else {
            "each source".into()
        };
        level_chart(self.quantity(), self.title(self.solutions, &format!(" toward {toward}")), x, series)
            .figure()
    }

    /// The maps of the level over θ and φ, at the highest frequency.
    fn angle_map(&self) -> Vec<(&'static str, Figure)> {
        let Waves { theta, phi, .. } = self.waves;
        let last = &self.solutions[self.solutions.len() - 1..];
        self.map(
            last,
            "",
            [angle_axis(1, phi.iter().copied()), angle_axis(0, theta.iter().copied())],
            [phi.clone(), theta.clone()],
        )
    }

    /// The maps of the level over frequency and one angle (0 for θ, 1 for φ).
    fn frequency_map(&self, angle: usize) -> Vec<(&'static str, Figure)> {
        let angles = [&self.waves.theta, &self.waves.phi][angle];
        let frequencies: Vec<f64> = self.solutions.iter().map(|solution| solution.frequency).collect();
        let (y, place) = frequency_axis(&frequencies);
        let grid = [angles.clone(), frequencies.into_iter().map(place).collect()];
        self.map(
            self.solutions,
            &self.fixed_angle(angle),
            [angle_axis(angle, angles.iter().copied()), y],
            grid,
        )
    }

    /// The map of the levels, and the map of their error if there is an estimate.
    fn map(
        &self,
        solutions: &[Solution],
        detail: &str,
        [x, y]: [Axis; 2],
        grid: [Vec<f64>; 2],
    ) -> Vec<(&'static str, Figure)> {
        let curves = self.curves(ALL_SAMPLES);
        let panels = |curves: &[Curve], value: &dyn Fn(&Curve, &Solution, usize) -> Option<f64>| {
            let panel = |curve: &Curve| {
                let values = solutions
                    .iter()
                    .flat_map(|solution| self.places(curve).map(|place| value(curve, solution, place)));
                let name = self.quantity().curve_name(curve.channel);
                Some((
                    self.title(solutions, &format!(", {name}{}{detail}", curve.origin)),
                    values.collect::<Option<Vec<_>>>()?,
                ))
            };
            curves.iter().map(panel).collect::<Option<Vec<_>>>()
        };
        let figure = |colours, panels| {
            HeatMap { x: x.clone(), y: y.clone(), colours, grid: grid.clone(), panels }.figure()
        };

        let mut levels =
            panels(&curves, &|curve, solution, place| Some(curve.level(solution, &solution.samples[place])))
                .unwrap_or_default();
        sink_nulls(levels.iter_mut().flat_map(|panel| &mut panel.1));
        let colours =
            Axis::decibels(&self.quantity().label(), levels.iter().map(|panel| panel.1.iter().copied()));
        let mut figures = vec![(self.quantity().stems()[0], figure(colours, levels))];
        if let Some(errors) = panels(&curves[..self.waves.wave_count()], &|_, solution, place| {
            Some(solution.errors_db()?[place].max(LEAST_ERROR).log10())
        }) {
            let colours =
                Axis::decades(ERROR_LABEL, errors.iter().flat_map(|panel| panel.1.iter().copied()), true);
            figures.push(("rcs_error", figure(colours, errors)));
        }
        figures
    }
}

/// Draws the chart, with a second chart of any estimated errors under it, since the error bands are usually too narrow
/// to see.
fn with_errors(chart: &Chart) -> Figure {
    let mut figure = chart.figure();
    let of_band = |series: &Series| {
        let points = series
            .points
            .iter()
            .zip(&series.band)
            .map(|(point, error)| [point[0], error.max(LEAST_ERROR).log10()]);
        Series { points: points.collect(), band: Vec::new(), ..series.clone() }
    };
    let series: Vec<Series> =
        chart.series.iter().filter(|series| !series.band.is_empty()).map(of_band).collect();
    if !series.is_empty() {
        let y = Axis::decades(ERROR_LABEL, series.iter().flat_map(|series| series.coordinate(1)), true);
        let title = "The estimated error, shaded to either side of the curves above".into();
        Chart { title, x: chart.x.clone(), y, series }.append_to(&mut figure, 150.0);
    }
    figure
}

/// What a residual is plotted against.
#[derive(Clone, Copy)]
pub enum Effort {
    Iterations,
    Products,
    Seconds,
}

/// Plots the relative residual against `cost`, for each run that has a convergence history.
pub fn convergence<'a>(name: &str, runs: impl IntoIterator<Item = &'a SolverRun>, cost: Effort) -> Figure {
    let runs: Vec<&SolverRun> = runs.into_iter().filter(|run| !run.history.is_empty()).collect();
    let varies = |key: fn(&SolverRun) -> String| runs.iter().any(|run| key(run) != key(runs[0]));
    let keys: [fn(&SolverRun) -> String; 2] =
        [|run| run.rhs.clone(), |run| run.freq_hz.map(format_frequency).unwrap_or_default()];
    let shown: Vec<_> = keys.into_iter().filter(|&key| varies(key)).collect();
    let x = |step: &Step| match cost {
        Effort::Iterations => step.iteration as f64,
        Effort::Products => step.products as f64,
        Effort::Seconds => step.seconds,
    };
    let curve = |(index, run): (usize, &&SolverRun)| {
        let mut label =
            shown.iter().fold(run.setup.label.clone(), |label, key| format!("{label}, {}", key(run)));
        if !run.converged {
            label = format!("{label} ({})", run.verdict());
        }
        Series::new(
            index,
            label,
            run.history.iter().map(|step| [x(step), step.residual.clamp(1e-17, 1e12).log10()]).collect(),
        )
    };
    let stride = runs.len().div_ceil(MOST_HISTORIES).max(1);
    let series: Vec<Series> = runs.iter().step_by(stride).enumerate().map(curve).collect();
    let along = |axis: usize| series.iter().flat_map(move |series| series.coordinate(axis));
    let x = match cost {
        Effort::Iterations => Axis::counts("iterations", along(0)),
        Effort::Products => Axis::counts("products by A or its adjoint", along(0)),
        Effort::Seconds => Axis::linear("time (s)", along(0).chain([0.0])),
    };
    let y = Axis::decades("relative residual ‖b − Ax‖ / ‖b‖", along(1).chain([0.0]), true);
    let part = if stride > 1 { format!(", one run in {stride}") } else { String::new() };
    Chart { title: format!("{name}: convergence{part}"), x, y, series }.figure()
}

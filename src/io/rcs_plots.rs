//! Chooses the plots that suit a result: a cut, a polar plot, RCS against frequency, a map; convergence.

use super::plot::{Axis, Chart, Figure, HeatMap, PALETTE, Series, polar};
use crate::krylov::Step;
use crate::solve::options::Options;
use crate::solve::record::{Record, Run};
use crate::solve::{Polarization, Sample};
use crate::units::{format_frequency, frequency_unit, significant};

pub const RCS_LABEL: &str = "RCS (dBsm)";
pub const ANGLE_NAMES: [&str; 2] = ["θ", "φ"];

/// With more frequencies than this, cuts give way to a map.
const MOST_CUTS: usize = 4;
/// The most histories in one plot.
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

pub fn direction_text([theta, phi]: [f64; 2]) -> String {
    format!("θ = {}°, φ = {}°", significant(theta, 6), significant(phi, 6))
}

/// Co-polar RCS against one of the observed angles.
pub fn cut(samples: &[Sample], angle: usize) -> Vec<[f64; 2]> {
    let mut points: Vec<_> =
        samples.iter().map(|sample| [sample.observed[angle], sample.rcs_dbsm()]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

pub fn rcs_chart(title: String, x: Axis, series: Vec<Series>) -> Chart {
    Chart { title, x, y: Axis::decibels(RCS_LABEL, series.iter().map(|series| series.coordinate(1))), series }
}

pub struct RcsPlots<'a> {
    pub name: &'a str,
    pub options: &'a Options,
    /// In ascending frequency, and not empty.
    pub records: &'a [Record],
}

impl RcsPlots<'_> {
    /// Each figure with its file's stem. The first is `rcs`.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let options = self.options;
        let sweep = self.records.len() > 1;
        let mut figures = match (options.theta.len() > 1, options.phi.len() > 1) {
            (true, true) => vec![("rcs", self.angle_map())],
            (false, false) if sweep => {
                return vec![("rcs", self.against_frequency(|record| &record.samples))];
            }
            (theta, _) if self.records.len() > MOST_CUTS => {
                vec![("rcs", self.frequency_map(usize::from(!theta)))]
            }
            (theta, phi) => {
                let chart = self.cuts(usize::from(!theta));
                [("rcs", chart.figure())]
                    .into_iter()
                    .chain((theta || phi).then(|| ("rcs_polar", polar(&chart, theta))))
                    .collect()
            }
        };
        if sweep {
            figures.push(("rcs_frequency", self.against_frequency(|record| &record.backscatter)));
        }
        figures
    }

    /// `sphere.stl: bistatic RCS at 535 MHz, θ = 90°, wave from θ = 90°, φ = 0°`.
    fn title(&self, records: &[Record], detail: &str) -> String {
        let kind = if self.options.monostatic { "monostatic" } else { "bistatic" };
        let at = if let [only] = records {
            format!(" at {}", format_frequency(only.frequency))
        } else {
            String::new()
        };
        let from = if self.options.monostatic {
            String::new()
        } else {
            format!("; wave from {}", direction_text(self.options.incident))
        };
        let mark = if records.iter().all(Record::converged) { "" } else { "NOT CONVERGED. " };
        format!("{mark}{}: {kind} RCS{at}{detail}{from}", self.name)
    }

    fn by_polarization<'r>(
        &self,
        samples: &'r [Sample],
    ) -> impl Iterator<Item = (Polarization, &'r [Sample])> + use<'r> {
        samples
            .chunks(samples.len() / self.options.polarizations.len())
            .map(|samples| (samples[0].polarization, samples))
    }

    fn fixed_angle(&self, varying: usize) -> String {
        format!(
            ", {} = {}°",
            ANGLE_NAMES[1 - varying],
            significant(self.options.direction(0)[1 - varying], 6)
        )
    }

    fn cuts(&self, angle: usize) -> Chart {
        let mut series = Vec::new();
        for (index, record) in self.records.iter().enumerate() {
            for (polarization, samples) in self.by_polarization(&record.samples) {
                let mut one = co_polar(polarization, cut(samples, angle));
                if self.records.len() > 1 {
                    one.label = format!("{} {}", one.label, format_frequency(record.frequency));
                    one.colour = PALETTE[index];
                }
                series.push(one);
            }
        }
        rcs_chart(
            self.title(self.records, &self.fixed_angle(angle)),
            angle_axis(angle, series[0].coordinate(0)),
            series,
        )
    }

    /// `pick` gives one sample for each polarisation.
    fn against_frequency(&self, pick: impl Fn(&Record) -> &[Sample]) -> Figure {
        let (x, place) =
            frequency_axis(&self.records.iter().map(|record| record.frequency).collect::<Vec<_>>());
        let curve = |column: usize| {
            self.records
                .iter()
                .map(|record| [place(record.frequency), pick(record)[column].rcs_dbsm()])
                .collect()
        };
        let series = self
            .options
            .polarizations
            .iter()
            .enumerate()
            .map(|(column, &polarization)| co_polar(polarization, curve(column)));
        let detail = format!(" toward {}", direction_text(pick(&self.records[0])[0].observed));
        rcs_chart(self.title(self.records, &detail), x, series.collect()).figure()
    }

    /// θ against φ, at the highest frequency.
    fn angle_map(&self) -> Figure {
        let Options { theta, phi, .. } = self.options;
        let last = &self.records[self.records.len() - 1..];
        self.map(
            last,
            "",
            [angle_axis(1, phi.iter().copied()), angle_axis(0, theta.iter().copied())],
            [phi.clone(), theta.clone()],
        )
    }

    fn frequency_map(&self, angle: usize) -> Figure {
        let angles = [&self.options.theta, &self.options.phi][angle];
        let frequencies: Vec<f64> = self.records.iter().map(|record| record.frequency).collect();
        let (y, place) = frequency_axis(&frequencies);
        let grid = [angles.clone(), frequencies.into_iter().map(place).collect()];
        self.map(self.records, &self.fixed_angle(angle), [angle_axis(angle, angles.iter().copied()), y], grid)
    }

    fn map(&self, records: &[Record], detail: &str, [x, y]: [Axis; 2], grid: [Vec<f64>; 2]) -> Figure {
        let panel = |&polarization: &Polarization| {
            let samples = records
                .iter()
                .flat_map(|record| &record.samples)
                .filter(|sample| sample.polarization == polarization);
            (
                self.title(records, &format!(", {polarization}{polarization}{detail}")),
                samples.map(Sample::rcs_dbsm).collect::<Vec<_>>(),
            )
        };
        let panels: Vec<_> = self.options.polarizations.iter().map(panel).collect();
        HeatMap {
            x,
            y,
            colours: Axis::decibels(RCS_LABEL, panels.iter().map(|panel| panel.1.iter().copied())),
            grid,
            panels,
        }
        .figure()
    }
}

fn co_polar(polarization: Polarization, points: Vec<[f64; 2]>) -> Series {
    let label = ["VV (θθ)", "HH (φφ)"][polarization as usize];
    Series {
        dashed: polarization == Polarization::H,
        ..Series::new(polarization as usize, label.into(), points)
    }
}

/// What a residual is plotted against.
#[derive(Clone, Copy)]
pub enum Effort {
    Iterations,
    Products,
    Seconds,
}

/// The histories of those runs that have one.
pub fn convergence<'a>(name: &str, runs: impl IntoIterator<Item = &'a Run>, cost: Effort) -> Figure {
    let runs: Vec<&Run> = runs.into_iter().filter(|run| !run.history.is_empty()).collect();
    let varies = |key: fn(&Run) -> String| runs.iter().any(|run| key(run) != key(runs[0]));
    let keys: [fn(&Run) -> String; 2] =
        [|run| run.rhs.clone(), |run| run.freq_hz.map(format_frequency).unwrap_or_default()];
    let shown: Vec<_> = keys.into_iter().filter(|&key| varies(key)).collect();
    let x = |step: &Step| match cost {
        Effort::Iterations => step.iteration as f64,
        Effort::Products => step.products as f64,
        Effort::Seconds => step.seconds,
    };
    let curve = |(index, run): (usize, &&Run)| {
        let mut label = shown.iter().fold(run.label.clone(), |label, key| format!("{label}, {}", key(run)));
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

//! The echo against time at one frequency and in one direction, on an even grid of times.

use num_complex::Complex64;

use super::spectra::Doppler;
use crate::analysis::image::Echo;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, require};
use crate::format::format_time;
use crate::problem::polarization::Channel;
use crate::sorting::IndirectSort;

/// A spectrum needs this many times.
pub const FEWEST_TIMES: usize = 4;
/// The most by which a time may be off the even grid, as a share of the step. It allows for a table that was saved with few digits.
const UNEVEN: f64 = 0.02;
/// A record repeats if its last echo is its first, to this share of the echo's swing.
const REPEATS: f64 = 1e-4;

/// An echo of a target with spinning parts. Its direction is the receiver's.
#[derive(Clone, Copy)]
pub struct TimedEcho {
    pub echo: Echo,
    /// The [θ, φ] that the wave comes from.
    pub incident: [f64; 2],
    /// The time, in seconds.
    pub time: f64,
}

/// What is known of the motion that gave some echoes.
#[derive(Default)]
pub struct Motion {
    /// Each rotor's revolutions per second. The list is empty if they are not known.
    pub rates: Vec<f64>,
    /// The solve's warning that its times alias the tips.
    pub aliasing: Option<Warning>,
}

/// The complex echo of each channel at evenly spaced times.
pub struct Record {
    /// The first echo, which has the frequency and the directions of all.
    pub first: TimedEcho,
    /// The step in time, in seconds.
    pub step: f64,
    pub channels: Vec<(Channel, Vec<Complex64>)>,
    /// Whether the echo repeats after the record, so that its transform needs no window.
    pub is_periodic: bool,
    pub converged: bool,
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a.abs().max(b.abs()).max(1e-3)
}

impl Doppler {
    /// The echoes of one frequency and one pair of directions. Where the settings leave a choice, it takes the highest frequency, and the
    /// backscatter if there is any.
    fn selected(&self, echoes: &[TimedEcho]) -> Result<Vec<TimedEcho>> {
        let mut kept = echoes.to_vec();
        type Coordinate = fn(&Echo) -> f64;
        let filters: [(_, Coordinate, _); 3] = [
            (self.frequency, |echo| echo.frequency, Setting::Frequency),
            (self.theta, |echo| echo.direction[0], Setting::Theta),
            (self.phi, |echo| echo.direction[1], Setting::Phi),
        ];
        let lacking = |setting| {
            Failure::input(format!("no echo has {setting} that was asked for")).cure(Cure::Change(setting))
        };
        for (wanted, coordinate, setting) in filters {
            kept.retain(|own| wanted.is_none_or(|wanted| same(wanted, coordinate(&own.echo))));
            require!(!kept.is_empty(), else lacking(setting));
        }
        kept.retain(|own| self.state.is_none_or(|state| own.echo.channel().sent == state));
        let highest = kept
            .iter()
            .map(|own| own.echo.frequency)
            .reduce(f64::max)
            .ok_or_else(|| lacking(Setting::Polarization))?;
        kept.retain(|own| own.echo.frequency == highest);
        let chosen = *kept.iter().find(|own| own.incident == own.echo.direction).unwrap_or(&kept[0]);
        kept.retain(|own| (own.incident, own.echo.direction) == (chosen.incident, chosen.echo.direction));
        let crossed = |own: TimedEcho| {
            Some(TimedEcho { echo: if self.cross_polar { own.echo.crossed()? } else { own.echo }, ..own })
        };
        let kept: Option<Vec<_>> = kept.into_iter().map(crossed).collect();
        kept.ok_or_else(|| Failure::input("the cross-polar echo needs both components of the field"))
    }

    /// Arranges the selected echoes by channel and time.
    pub(super) fn record(&self, echoes: &[TimedEcho], motion: &Motion) -> Result<Record> {
        require!(!echoes.is_empty(), "there are no echoes");
        let mut echoes = self.selected(echoes)?;
        echoes.sort_indirectly_by(|a, b| a.time.total_cmp(&b.time));
        let mut channels: Vec<(Channel, Vec<Complex64>)> = Vec::new();
        let mut times = Vec::new();
        for at_one_time in echoes.chunk_by(|a, b| a.time == b.time) {
            times.push(at_one_time[0].time);
            for TimedEcho { echo, .. } in at_one_time {
                let place =
                    channels.iter().position(|known| known.0 == echo.channel()).unwrap_or(channels.len());
                channels.extend((place == channels.len()).then(|| (echo.channel(), Vec::new())));
                // A direction that was observed twice has the same echo.
                channels[place].1.truncate(times.len() - 1);
                channels[place].1.push(echo.field);
            }
        }
        require!(
            channels.iter().all(|channel| channel.1.len() == times.len()),
            "the table lacks rows: it must have every polarisation at every time"
        );
        let (mut count, step) = even_steps(&times)?;

        let is_whole_turns = |steps: usize| {
            let is_whole = |rate: &f64| {
                let turns = rate * step * steps as f64;
                (turns - turns.round()).abs() < 1e-3 * (rate * step).abs().max(1e-9)
            };
            !motion.rates.is_empty() && motion.rates.iter().all(is_whole)
        };
        let ends_as_it_starts = |(_, fields): &(Channel, Vec<Complex64>)| {
            let swing = fields.iter().map(|field| (field - fields[0]).norm()).fold(0.0, f64::max);
            (fields[count - 1] - fields[0]).norm() <= REPEATS * swing
        };
        let mut is_periodic = is_whole_turns(count);
        if !is_periodic && (is_whole_turns(count - 1) || channels.iter().all(ends_as_it_starts)) {
            (count, is_periodic) = (count - 1, true);
        }
        channels.iter_mut().for_each(|channel| channel.1.truncate(count));
        let converged = echoes.iter().all(|own| own.echo.converged);
        Ok(Record { first: echoes[0], step, channels, is_periodic, converged })
    }
}

/// The number of ascending `times` that are evenly spaced, and their step. That is all of them, but for a last one that a range cut short.
fn even_steps(times: &[f64]) -> Result<(usize, f64)> {
    require!(
        times.len() >= FEWEST_TIMES,
        else Failure::input(format!("a spectrum needs at least {FEWEST_TIMES} times, and there are {}", times.len()))
            .cure("solve for more times")
    );
    let step_of = |times: &[f64]| (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let all_but_last = &times[..times.len() - 1];
    let is_cut_short = step_of(&times[times.len() - 2..]) < (1.0 - UNEVEN) * step_of(all_but_last);
    let times = if is_cut_short { all_but_last } else { times };
    let step = step_of(times);
    let is_even = (0..)
        .zip(times)
        .all(|(index, time)| (time - times[0] - f64::from(index) * step).abs() <= UNEVEN * step);
    let widest = times.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or(times);
    require!(
        is_even,
        else Failure::input(format!(
            "a spectrum needs evenly spaced times, and the step from {} to {} is not like the others",
            format_time(widest[0]),
            format_time(widest[1])
        ))
        .cure("solve for one range START:STOP:STEP, and resume it if it was stopped")
    );
    Ok((times.len(), step))
}

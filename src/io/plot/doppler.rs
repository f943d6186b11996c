//! The plots of a Doppler spectrum and a spectrogram.

use super::images::level_axis;
use super::{Axis, Chart, Figure, HeatMap, Series};
use crate::analysis::doppler::Spectra;
use crate::format::{format_direction, format_frequency, frequency_unit, time_unit};

/// The dynamic range below the peak, in decibels, of the spectrogram and of the spectrum.
const DEPTHS: [f64; 2] = [40.0, 100.0];

/// An axis for times in seconds, and the times in its unit.
pub fn time_axis(times: &[f64]) -> (Axis, Vec<f64>) {
    let (unit, size) = time_unit(times.iter().fold(0.0, |most, time| time.abs().max(most)));
    let places: Vec<f64> = times.iter().map(|time| time / size).collect();
    (Axis::linear(&format!("time ({unit})"), places.iter().copied()), places)
}

/// The same for ascending Doppler shifts in hertz.
fn shift_axis(shifts: &[f64]) -> (Axis, Vec<f64>) {
    let (unit, size) = frequency_unit(shifts[0].abs());
    let places: Vec<f64> = shifts.iter().map(|shift| shift / size).collect();
    (Axis::linear(&format!("Doppler shift ({unit})"), places.iter().copied()), places)
}

/// The radar of some spectra, such as `at 3 GHz, θ = 90°, φ = 0°`.
pub fn radar_in_words(spectra: &Spectra) -> String {
    let Spectra { frequency, incident, observed, .. } = *spectra;
    let from = if incident == observed {
        String::new()
    } else {
        format!("; wave from {}", format_direction(incident))
    };
    format!("at {}, {}{from}", format_frequency(frequency), format_direction(observed))
}

pub struct DopplerPlots<'a> {
    pub name: &'a str,
    pub spectra: &'a Spectra,
}

impl DopplerPlots<'_> {
    /// Draws the figures, and returns each with the stem of its file name.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        vec![("spectrum", self.spectrum()), ("spectrogram", self.spectrogram())]
    }

    fn title(&self, what: &str) -> String {
        format!("{}: {what} {}", self.name, radar_in_words(self.spectra))
    }

    fn spectrum(&self) -> Figure {
        let Spectra { shifts, levels_dbsm, channels, .. } = self.spectra;
        let (x, places) = shift_axis(shifts);
        let series = |(index, (channel, levels)): (usize, (_, &[f64]))| {
            let points = places.iter().zip(levels).map(|(&shift, &level)| [shift, level]).collect();
            Series::new(index, format!("{channel}"), points)
        };
        let series = channels.iter().zip(levels_dbsm.chunks(shifts.len())).enumerate().map(series).collect();
        Chart { title: self.title("Doppler spectrum"), x, y: level_axis(levels_dbsm, DEPTHS[1]), series }
            .figure()
    }

    fn spectrogram(&self) -> Figure {
        let Spectra { segment_times, segment_shifts, spectrogram_dbsm, channels, .. } = self.spectra;
        let ((x, times), (y, shifts)) = (time_axis(segment_times), shift_axis(segment_shifts));
        let panels = channels.iter().zip(spectrogram_dbsm.chunks(times.len() * shifts.len()));
        let panel = |(channel, levels): (_, &[f64])| {
            (self.title(&format!("{channel} spectrogram of the moving echo")), levels.to_vec())
        };
        let colours = level_axis(spectrogram_dbsm, DEPTHS[0]);
        HeatMap { x, y, colours, panels: panels.map(panel).collect(), grid: [times, shifts] }.figure()
    }
}

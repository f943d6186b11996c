//! Window functions, which trade resolution for low sidelobes.

use std::f64::consts::TAU;

use serde::Serialize;

/// The window that tapers the echoes over the band, and over any span of angles that is not the whole circle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Window {
    /// No taper. Sidelobes are at −13 dB, and peaks are 0.9 resolution cells wide at half power.
    None,
    /// The Hamming window. Sidelobes are at −43 dB, and peaks are 1.3 resolution cells wide at half power.
    Hamming,
    /// The Hann window. Sidelobes start at −31 dB and fall fast, and peaks are 1.4 resolution cells wide at half power.
    #[default]
    Hann,
    /// The Blackman window. Sidelobes are at −58 dB, and peaks are 1.6 resolution cells wide at half power.
    Blackman,
}

impl Window {
    /// The window's value at a position from 0 to 1.
    fn at(self, place: f64) -> f64 {
        let [a, b, c] = match self {
            Self::None => [1.0, 0.0, 0.0],
            Self::Hamming => [0.54, 0.46, 0.0],
            Self::Hann => [0.5, 0.5, 0.0],
            Self::Blackman => [0.42, 0.5, 0.08],
        };
        a - b * (TAU * place).cos() + c * (2.0 * TAU * place).cos()
    }

    /// The weight of each sample: the window's value times the local step. `values` must hold at least two, in
    /// ascending order.
    pub(crate) fn weights(self, values: &[f64]) -> Vec<f64> {
        let last = values.len() - 1;
        let step = (values[last] - values[0]) / last as f64;
        let weight = |at: usize| {
            let [before, after] = [at.saturating_sub(1), (at + 1).min(last)];
            let width = (values[after] - values[before]) / (after - before) as f64;
            width * self.at((values[at] - values[0] + step / 2.0) / (step * values.len() as f64))
        };
        (0..=last).map(weight).collect()
    }
}

/// The mean step and the largest step between ascending values.
pub fn steps(values: &[f64]) -> [f64; 2] {
    let largest = values.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    [(values[values.len() - 1] - values[0]) / (values.len() - 1) as f64, largest]
}

//! What a plot of the far field shows, in the words of its axes, titles and files.

use crate::problem::polarization::Channel;
use crate::problem::waves::Waves;

/// The quantity whose decibels are plotted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The radar cross section under a plane wave.
    Rcs,
    /// The gain of dipoles beside the target, in both components together.
    Gain,
}

impl Quantity {
    /// The quantity that a solve with these waves gives.
    pub fn of(waves: &Waves) -> Self {
        if waves.dipoles.is_empty() { Self::Rcs } else { Self::Gain }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Rcs => "RCS",
            Self::Gain => "gain",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Rcs => "dBsm",
            Self::Gain => "dBi",
        }
    }

    /// The label of an axis, such as `RCS (dBsm)`.
    pub fn label(self) -> String {
        format!("{} ({})", self.name(), self.unit())
    }

    /// The name of a channel's curve, such as `VV`.
    pub fn curve_name(self, channel: Channel) -> String {
        match self {
            Self::Rcs => channel.to_string(),
            Self::Gain => "total".into(),
        }
    }

    /// The file stems of the main plot, the polar plot and the plot against frequency.
    pub fn stems(self) -> [&'static str; 3] {
        match self {
            Self::Rcs => ["rcs", "rcs_polar", "rcs_frequency"],
            Self::Gain => ["gain", "gain_polar", "gain_frequency"],
        }
    }
}

//! Polarisation: the two linear components that are solved for, and the states that are combinations of them.

use std::cmp::Ordering;
use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Failure, Result};
use crate::text::quoted;
use crate::units::sin_cos_degrees;

/// The direction of the electric field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Polarization {
    /// Along θ̂.
    V,
    /// Along φ̂.
    H,
}

impl fmt::Display for Polarization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::V { "V" } else { "H" })
    }
}

/// The polarisation that a radar [transmits](crate::Problem::transmit). As text it is `V`, `H`, `RHC`, `LHC`, or a slant such as `45deg`.
///
/// The co-polar echo is what an antenna of the same state receives. Circular senses are the IEEE's, with each wave seen along its own
/// travel. So a sphere's circular echo is all cross-polar, and a dihedral's co-polar.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum PolarizationState {
    /// V or H.
    Linear(Polarization),
    /// Right-hand circular.
    RightCircular,
    /// Left-hand circular.
    LeftCircular,
    /// Linear, and turned from V toward H by this many degrees.
    Slant(f64),
}

impl PolarizationState {
    pub(crate) const V: Self = Self::Linear(Polarization::V);
    pub(crate) const H: Self = Self::Linear(Polarization::H);

    /// The Jones vector: the θ̂ and φ̂ components of the transmitted field, at the antenna's own angles. The wave travels along −r̂.
    pub(crate) fn jones(self) -> [Complex64; 2] {
        match self {
            Self::Linear(Polarization::V) => [Complex64::ONE, Complex64::ZERO],
            Self::Linear(Polarization::H) => [Complex64::ZERO, Complex64::ONE],
            Self::RightCircular => [Complex64::ONE, Complex64::I].map(|part| part * FRAC_1_SQRT_2),
            Self::LeftCircular => [Complex64::ONE, -Complex64::I].map(|part| part * FRAC_1_SQRT_2),
            Self::Slant(degrees) => {
                let (sin, cos) = sin_cos_degrees(degrees);
                [cos.into(), sin.into()]
            }
        }
    }

    /// The co-polar and the cross-polar part of a field with these θ̂ and φ̂ components. By reciprocity, an antenna receives the product of
    /// the field and its own Jones vector, with no conjugate.
    pub(crate) fn received(self, field: [Complex64; 2]) -> [Complex64; 2] {
        if let Self::Linear(own) = self {
            return [field[own as usize], field[1 - own as usize]];
        }
        let [v, h] = self.jones();
        [v * field[0] + h * field[1], v.conj() * field[1] - h.conj() * field[0]]
    }

    /// V or H, if the state is one of them.
    pub(crate) fn linear(self) -> Option<Polarization> {
        if let Self::Linear(own) = self { Some(own) } else { None }
    }

    /// What a field of the type [`Polarization`] holds for this state: V or H itself, and V for any other.
    pub(crate) fn placeholder(self) -> Polarization {
        self.linear().unwrap_or(Polarization::V)
    }

    /// The order of states: V, H, the circular ones, and the slants by their angle.
    fn rank(self) -> (u8, f64) {
        match self {
            Self::Linear(own) => (own as u8, 0.0),
            Self::RightCircular => (2, 0.0),
            Self::LeftCircular => (3, 0.0),
            Self::Slant(degrees) => (4, degrees + 0.0),
        }
    }
}

impl Ord for PolarizationState {
    fn cmp(&self, other: &Self) -> Ordering {
        let [own, other] = [self.rank(), other.rank()];
        own.0.cmp(&other.0).then(own.1.total_cmp(&other.1))
    }
}

impl PartialOrd for PolarizationState {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for PolarizationState {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for PolarizationState {}

impl From<Polarization> for PolarizationState {
    fn from(polarization: Polarization) -> Self {
        Self::Linear(polarization)
    }
}

impl fmt::Display for PolarizationState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linear(own) => own.fmt(f),
            Self::RightCircular => f.pad("RHC"),
            Self::LeftCircular => f.pad("LHC"),
            Self::Slant(degrees) => f.pad(&format!("{}deg", degrees + 0.0)),
        }
    }
}

impl FromStr for PolarizationState {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        let word = text.trim().to_lowercase();
        let degrees =
            word.strip_suffix("deg").or(word.strip_suffix('°')).and_then(|number| number.trim().parse().ok());
        match (word.as_str(), degrees) {
            ("v", _) => Ok(Self::V),
            ("h", _) => Ok(Self::H),
            ("rhc" | "rhcp", _) => Ok(Self::RightCircular),
            ("lhc" | "lhcp", _) => Ok(Self::LeftCircular),
            (_, Some(degrees @ -360.0..=360.0)) => Ok(Self::Slant(degrees)),
            _ => Err(Failure::input(format!(
                "{} is not a polarisation; give v, h, rhc, lhc, or a slant from V toward H such as 45deg",
                quoted(text)
            ))),
        }
    }
}

impl From<PolarizationState> for String {
    fn from(state: PolarizationState) -> Self {
        state.to_string()
    }
}

impl TryFrom<String> for PolarizationState {
    type Error = Failure;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

/// A transmitted state, and whether it is received in the same state or in the orthogonal one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Channel {
    pub is_cross: bool,
    pub sent: PolarizationState,
}

impl Channel {
    /// The name in a table's column `pol`: that of the transmitted state alone, unless the channel is cross-polar.
    pub fn label(self) -> String {
        if self.is_cross { self.to_string() } else { self.sent.to_string() }
    }
}

/// The name of a curve, with the transmitted state first: `VV`, `VH`, `RR`, `RL`, `45deg co` or `45deg cross`.
impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [sent, other] = match self.sent {
            PolarizationState::Linear(Polarization::V) => ['V', 'H'],
            PolarizationState::Linear(Polarization::H) => ['H', 'V'],
            PolarizationState::RightCircular => ['R', 'L'],
            PolarizationState::LeftCircular => ['L', 'R'],
            slant @ PolarizationState::Slant(_) => {
                return write!(f, "{slant} {}", if self.is_cross { "cross" } else { "co" });
            }
        };
        write!(f, "{sent}{}", if self.is_cross { other } else { sent })
    }
}

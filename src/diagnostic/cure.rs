//! What a user can do about a failure or a warning.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Puts a cure in a front end's words. `Cure::to_string` gives the library's.
pub type Wording = fn(&Cure) -> String;

/// One action that may remove a failure or a warning.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cure {
    /// Give a setting this value, which is spelled as in `summary.json` or as [`units`](crate::units) reads it.
    Set(Setting, String),
    /// Give a setting that was left at its default.
    Give(Setting),
    /// Give a setting another value.
    Change(Setting),
    /// Give a setting a larger value.
    Raise(Setting),
    /// Give a setting a smaller value.
    Lower(Setting),
    /// Go back to a setting's default.
    LeaveOut(Setting),
    /// Look at the mesh, as [`Problem::assess`](crate::Problem::assess) does.
    Inspect,
    /// Build the crate with this feature.
    BuildWith(String),
    /// Something that no setting does, in words.
    Other(String),
}

impl Cure {
    pub(crate) fn set(setting: Setting, value: impl ToString) -> Self {
        Self::Set(setting, value.to_string())
    }
}

impl From<&str> for Cure {
    fn from(words: &str) -> Self {
        Self::Other(words.into())
    }
}

impl fmt::Display for Cure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(setting, value) => write!(f, "set {setting} to {value}"),
            Self::Give(Setting::Resume) => f.write_str("resume the sweep"),
            Self::LeaveOut(Setting::Resume) => f.write_str("start the sweep again"),
            Self::Give(setting) => write!(f, "give {setting}"),
            Self::Change(setting) => write!(f, "change {setting}"),
            Self::Raise(setting) => write!(f, "raise {setting}"),
            Self::Lower(setting) => write!(f, "lower {setting}"),
            Self::LeaveOut(setting) => write!(f, "leave {setting} at its default"),
            Self::Inspect => f.write_str("inspect the mesh"),
            Self::BuildWith(feature) => write!(f, "build it with the feature `{feature}`"),
            Self::Other(words) => f.write_str(words),
        }
    }
}

/// A setting that the user can choose, as a cure or a failure names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is named after its option")]
pub enum Setting {
    Frequency,
    Unit,
    Join,
    Remesh,
    Incident,
    Theta,
    Phi,
    Monostatic,
    Polarization,
    Formulation,
    Alpha,
    Solver,
    Tol,
    MaxIter,
    Restart,
    Preconditioning,
    Operator,
    Precision,
    Digits,
    MaxMemory,
    NearField,
    RightHandSide,
    Guess,
    Output,
    Resume,
    Accuracy,
    Material,
    Ground,
    Adaptive,
    Dipole,
    Symmetry,
    CrossPolar,
    Range,
    GroundMaterial,
    Clip,
    Spin,
    Time,
    Sensitivity,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Frequency => "the frequency",
            Self::Unit => "the mesh's unit",
            Self::Join => "joining",
            Self::Remesh => "the length for remeshing",
            Self::Incident => "the incident direction",
            Self::Theta => "θ",
            Self::Phi => "φ",
            Self::Monostatic => "the monostatic setting",
            Self::Polarization => "the polarisation",
            Self::Formulation => "the formulation",
            Self::Alpha => "the CFIE's α",
            Self::Solver => "the solver",
            Self::Tol => "the tolerance",
            Self::MaxIter => "the iteration limit",
            Self::Restart => "GMRES's restart",
            Self::Preconditioning => "the preconditioner",
            Self::Operator => "the operator",
            Self::Precision => "the precision",
            Self::Digits => "the number of MLFMA's digits",
            Self::MaxMemory => "the memory limit",
            Self::NearField => "the list of near-field points",
            Self::RightHandSide => "the right-hand side",
            Self::Guess => "the initial guess",
            Self::Output => "the output's path",
            Self::Resume => "resuming",
            Self::Material => "the list of materials",
            Self::Adaptive => "the adaptive sweep",
            Self::Ground => "the ground",
            Self::Dipole => "the list of dipoles",
            Self::Symmetry => "the symmetry",
            Self::CrossPolar => "the cross-polar accuracy",
            Self::Range => "the range",
            Self::GroundMaterial => "the ground's material",
            Self::Clip => "clipping at the ground",
            Self::Spin => "the list of spins",
            Self::Sensitivity => "the sensitivity",
            Self::Time => "the list of times",
            Self::Accuracy => "the accuracy in dB",
        })
    }
}

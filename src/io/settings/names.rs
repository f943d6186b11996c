//! The names of each option's choices.

use crate::analysis::image::Window;
use crate::io::export::ExportFormat;
use crate::krylov::{Method, Shadow};
use crate::operator::OperatorChoice;
use crate::operator::backend::Precision;
use crate::precondition::Preconditioning;
use crate::problem::formulation::Formulation;
use crate::problem::options::SolverChoice;
use crate::problem::polarization::PolarizationState;

/// The solvers: `auto` first, and `direct` last.
pub const SOLVERS: &[(&str, SolverChoice)] = &[
    ("auto", SolverChoice::Auto),
    ("cors", SolverChoice::Krylov(Method::Cors)),
    ("bicor", SolverChoice::Krylov(Method::Bicor)),
    ("gmres", SolverChoice::Krylov(Method::Gmres)),
    ("qmr", SolverChoice::Krylov(Method::Qmr)),
    ("tfqmr", SolverChoice::Krylov(Method::Tfqmr)),
    ("bicgstab", SolverChoice::Krylov(Method::Bicgstab)),
    ("bicg", SolverChoice::Krylov(Method::Bicg)),
    ("cgs", SolverChoice::Krylov(Method::Cgs)),
    ("bicr", SolverChoice::Krylov(Method::Bicr)),
    ("idr", SolverChoice::Krylov(Method::Idr)),
    ("cocr", SolverChoice::Krylov(Method::Cocr)),
    ("direct", SolverChoice::Direct),
];

/// The initial shadow residuals of CORS and BiCOR.
pub const SHADOWS: &[(&str, Shadow)] = &[("ar0", Shadow::Ar0), ("r0", Shadow::R0)];

/// The precisions of the matrix's entries.
pub const PRECISIONS: &[(&str, Precision)] =
    &[("auto", Precision::Auto), ("single", Precision::Single), ("double", Precision::Double)];

/// The integral equations. The CFIE has its usual weight α = 0.5 until another is given.
pub const FORMULATIONS: &[(&str, Formulation)] = &[
    ("auto", Formulation::Auto),
    ("efie", Formulation::Efie),
    ("cfie", Formulation::Cfie(0.5)),
    ("hybrid", Formulation::Hybrid),
];

/// The tapers of a radar image.
pub const WINDOWS: &[(&str, Window)] = &[
    ("hann", Window::Hann),
    ("hamming", Window::Hamming),
    ("blackman", Window::Blackman),
    ("none", Window::None),
    ("rect", Window::None),
];

/// The formats of an export, under their extensions.
pub const EXPORT_FORMATS: &[(&str, ExportFormat)] =
    &[("ffe", ExportFormat::Ffe), ("mat", ExportFormat::Mat), ("nc", ExportFormat::NetCdf)];

/// The names that stand for two polarisations.
pub const POLARIZATION_PAIRS: &[(&str, [PolarizationState; 2])] = &[
    ("both", [PolarizationState::V, PolarizationState::H]),
    ("circular", [PolarizationState::RightCircular, PolarizationState::LeftCircular]),
];

/// The preconditioners, from the list of their back ends.
pub fn preconditioners() -> Vec<(&'static str, Preconditioning)> {
    Preconditioning::ALL.iter().map(|&choice| (choice.name(), choice)).collect()
}

/// The operators, from the list of their back ends.
pub fn operators() -> Vec<(&'static str, OperatorChoice)> {
    OperatorChoice::ALL.iter().map(|&choice| (choice.name(), choice)).collect()
}

/// The value of the choice with this name, in either case.
pub fn look_up<T: Copy>(choices: &[(&str, T)], name: &str) -> Option<T> {
    choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(name)).map(|choice| choice.1)
}

/// The names in a list of choices.
pub(crate) fn names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|choice| choice.0).collect()
}

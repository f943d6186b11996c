//! What the user asks for.

use serde::{Deserialize, Serialize};

use super::record::NearField;
use super::{Polarization, Sample};
use crate::error::{Error, Result, require};
use crate::krylov::{Method, Settings};
use crate::units::MAX_DIRECTIONS;

/// How the linear system is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SolverChoice {
    /// Block GMRES or the direct solve, whichever should be faster and can be trusted; if the first
    /// stalls, the second.
    #[default]
    Auto,
    /// LU with pivoting.
    Direct,
    /// This method and no other.
    #[serde(untagged)]
    Krylov(Method),
}

/// The preconditioner of an iterative solve.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preconditioning {
    /// The approximate inverse if the method can take it and it fits, else Jacobi.
    #[default]
    Auto,
    /// No preconditioner.
    None,
    /// The matrix's diagonal.
    Jacobi,
    /// The sparse approximate inverse. It is not symmetric, so COCR cannot use it.
    Spai,
}

/// How the matrix is stored. Vectors are always double.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single where its rounding is well below the tolerance, else double.
    #[default]
    Auto,
    /// Half the memory and about twice the speed.
    Single,
    /// Needed for tight tolerances and low frequencies.
    Double,
}

/// How the matrix is applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OperatorChoice {
    /// Whichever fits and should be faster.
    #[default]
    Auto,
    /// Every entry is stored.
    Dense,
    /// The multilevel fast multipole algorithm.
    Mlfma,
}

/// The most points for near fields.
pub const MAX_POINTS: usize = 1_000_000;

/// Everything about a scattering problem but its mesh and frequency. Angles are [θ, φ] in degrees.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Options {
    pub incident: [f64; 2],
    pub theta: Vec<f64>,
    pub phi: Vec<f64>,
    pub monostatic: bool,
    pub polarizations: Vec<Polarization>,
    pub solver: SolverChoice,
    /// Its method is not used: `solver` decides.
    pub krylov: Settings,
    pub preconditioning: Preconditioning,
    pub precision: Precision,
    pub operator: OperatorChoice,
    /// MLFMA's accuracy.
    pub digits: u8,
    /// The weight α of the EFIE in the CFIE, if that is the formulation.
    pub cfie: Option<f64>,
    pub max_memory: Option<u64>,
    /// Where near fields are wanted, in metres.
    pub points: Vec<[f64; 3]>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            incident: [90.0, 0.0],
            theta: vec![90.0],
            phi: (0..=720).map(|i| f64::from(i) / 2.0).collect(),
            monostatic: false,
            polarizations: vec![Polarization::V, Polarization::H],
            solver: SolverChoice::Auto,
            krylov: Settings::new(Method::Gmres),
            preconditioning: Preconditioning::Auto,
            precision: Precision::Auto,
            operator: OperatorChoice::Auto,
            digits: 3,
            cfie: None,
            max_memory: None,
            points: Vec::new(),
        }
    }
}

impl Options {
    pub fn validate(&self) -> Result<()> {
        self.krylov.validate()?;
        let count = self.direction_count();
        require!(
            (1..=MAX_DIRECTIONS).contains(&count),
            "θ and φ give {count} directions, and there must be from 1 to the limit of {MAX_DIRECTIONS}; use larger steps"
        );
        require!(
            self.theta.iter().chain(&self.phi).chain(&self.incident).all(|angle| angle.is_finite()),
            "an angle is NaN or infinite"
        );
        require!(
            self.points.len() <= MAX_POINTS,
            "there are {} near-field points and the limit is {MAX_POINTS}; split the list",
            self.points.len()
        );
        require!(
            (self.solver, self.preconditioning)
                != (SolverChoice::Krylov(Method::Cocr), Preconditioning::Spai),
            "COCR needs a symmetric preconditioner and the approximate inverse is not; use --precond jacobi, or --solver cors"
        );
        require!(
            self.cfie.is_none_or(|alpha| (0.0..=1.0).contains(&alpha)),
            "the CFIE's α must be from 0 to 1, such as 0.5"
        );
        require!(crate::operator::mlfma::DIGITS.contains(&self.digits), "MLFMA's digits must be from 2 to 4");
        require!(
            self.is_symmetric() || self.solver != SolverChoice::Krylov(Method::Cocr),
            "COCR needs a symmetric matrix and the CFIE's is not; use --solver cors"
        );
        match self.mlfma_conflict().filter(|_| self.operator == OperatorChoice::Mlfma) {
            Some(conflict) => Err(Error::Input(conflict.into())),
            None => Ok(()),
        }
    }

    /// Whether the matrix is symmetric, as the EFIE's is.
    pub fn is_symmetric(&self) -> bool {
        self.cfie.is_none_or(|alpha| alpha == 1.0)
    }

    /// Why the other options rule MLFMA out, if they do.
    pub fn mlfma_conflict(&self) -> Option<&'static str> {
        match self.solver {
            SolverChoice::Direct => Some(
                "the direct solve needs every entry and MLFMA has only the near ones; use --operator dense, or an iterative solver",
            ),
            SolverChoice::Krylov(Method::Bicor | Method::Bicr | Method::Bicg | Method::Qmr)
                if !self.is_symmetric() =>
            {
                Some(
                    "this solver needs the adjoint, which MLFMA has only for the symmetric EFIE; use --solver cors, or --operator dense",
                )
            }
            _ => (self.precision == Precision::Double).then_some(
                "MLFMA is stored in single precision; leave out --precision double, or use --operator dense",
            ),
        }
    }

    pub fn direction_count(&self) -> usize {
        self.theta.len().saturating_mul(self.phi.len())
    }

    /// The observed direction with this index; φ runs fastest.
    pub fn direction(&self, index: usize) -> [f64; 2] {
        [self.theta[index / self.phi.len()], self.phi[index % self.phi.len()]]
    }

    pub fn directions(&self) -> Vec<[f64; 2]> {
        (0..self.direction_count()).map(|index| self.direction(index)).collect()
    }

    /// The wave whose current and near fields are kept: the only one, or a monostatic sweep's first.
    pub fn shown_incidence(&self) -> [f64; 2] {
        if self.monostatic { self.direction(0) } else { self.incident }
    }

    /// The right-hand sides before compression.
    pub fn waves(&self) -> usize {
        self.polarizations.len() * if self.monostatic { self.direction_count() } else { 1 }
    }

    /// The memory of one frequency's results.
    pub fn result_bytes(&self) -> u64 {
        (self.polarizations.len()
            * (size_of::<Sample>() * self.direction_count() + size_of::<NearField>() * self.points.len()))
            as u64
    }

    /// The memory that a solve may use.
    pub fn memory_limit(&self) -> u64 {
        crate::memory::available().min(self.max_memory.unwrap_or(u64::MAX))
    }
}

/// An option's value as the command line and result files spell it.
pub fn spelled(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

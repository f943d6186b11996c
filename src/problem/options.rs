//! The options of a problem, grouped by the part of the solver that reads them.

use serde::{Deserialize, Serialize};

use super::formulation::Formulation;
use super::objective::Objective;
use super::waves::Waves;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::krylov::{Method, Settings, Shadow};
use crate::memory::MemoryLimit;
use crate::operator::OperatorChoice;
use crate::operator::backend::{Needs, Precision};
use crate::precondition::Preconditioning;

/// The accuracies that may be asked for, in dB. Below this range, the quadrature's own error would show.
const ACCURACIES: std::ops::RangeInclusive<f64> = 1e-4..=10.0;
/// The largest number of near-field points.
const MAX_POINTS: usize = 1_000_000;
/// How the linear system is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SolverChoice {
    /// Block GMRES or the direct solve, whichever should be faster and can be trusted. If block GMRES stalls, another plan
    /// is tried.
    #[default]
    Auto,
    /// LU with pivoting.
    Direct,
    /// The given Krylov method, and no other.
    #[serde(untagged)]
    Krylov(Method),
}

/// The options for solving a linear system, whether it is assembled from a mesh or read from a file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SolverOptions {
    /// The solver.
    pub choice: SolverChoice,
    /// The bound on each true ‖b − Ax‖ / ‖b‖. The default is 1e-5.
    pub tol: f64,
    /// The iteration limit. The default is 3000.
    pub max_iter: usize,
    /// Iterations between GMRES restarts; 0 never restarts. The default is 50.
    pub restart: usize,
    /// The dimension s of IDR's shadow space. The default is 4.
    pub idr_s: usize,
    /// The initial shadow residual of CORS and BiCOR.
    pub shadow: Shadow,
    /// The preconditioner.
    pub preconditioning: Preconditioning,
    /// The memory to plan within.
    pub memory: MemoryLimit,
}

impl Default for SolverOptions {
    fn default() -> Self {
        let Settings { tol, max_iter, restart, idr_s, shadow, .. } = Settings::new(Method::Gmres);
        Self {
            choice: SolverChoice::Auto,
            tol,
            max_iter,
            restart,
            idr_s,
            shadow,
            preconditioning: Preconditioning::Auto,
            memory: MemoryLimit::Free,
        }
    }
}

impl SolverOptions {
    /// The Krylov settings that these options give for one method.
    pub(crate) fn settings(&self, method: Method) -> Settings {
        let Self { tol, max_iter, restart, idr_s, shadow, .. } = *self;
        Settings { tol, max_iter, restart, idr_s, shadow, ..Settings::new(method) }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.settings(Method::Gmres).validate()?;
        let is_symmetric = self.preconditioning.allowed().any(|(_, backend)| backend.traits().symmetric);
        require!(
            is_symmetric || self.choice != SolverChoice::Krylov(Method::Cocr),
            else Failure::conflict(Setting::Solver, Setting::Preconditioning, "COCR needs a symmetric preconditioner and this one is not")
                .cure(Cure::set(Setting::Preconditioning, "jacobi"))
                .cure(Cure::set(Setting::Solver, "cors"))
        );
        Ok(())
    }
}

/// How the impedance matrix is stored and applied.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Storage {
    /// How the matrix is applied to a vector.
    pub operator: OperatorChoice,
    /// The floating-point precision in which the matrix is stored.
    pub precision: Precision,
    /// The MLFMA's digits of accuracy, from 2 to 4. The default is 3.
    pub digits: u8,
}

impl Default for Storage {
    fn default() -> Self {
        Self { operator: OperatorChoice::Auto, precision: Precision::Auto, digits: 3 }
    }
}

/// Everything about a [`Problem`](crate::Problem) but its mesh. The problem's own methods set the commonest. The default names the
/// EFIE and a tolerance of 1e-5, both of which [`Problem::new`](crate::Problem::new) leaves to the planner.
///
/// ```
/// use efie_solve::krylov::Method;
/// use efie_solve::{Mesh, Options, Problem, SolverChoice};
///
/// let mut options = Options::default();
/// options.solver.choice = SolverChoice::Krylov(Method::Idr);
/// options.solver.idr_s = 8;
/// options.validate()?;
/// assert!(Problem::with_options(Mesh::sphere(0.3, 0.09)?, options).solve(300e6)?.converged());
/// # Ok::<(), efie_solve::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// The incident waves, and the directions of observation.
    pub waves: Waves,
    /// The integral equation.
    pub formulation: Formulation,
    /// How the impedance matrix is stored and applied.
    pub storage: Storage,
    /// How the linear system is solved.
    pub solver: SolverOptions,
    /// Where [near fields](crate::Solution::near_fields) are wanted, in metres.
    pub near_field: Vec<[f64; 3]>,
    /// Whether a sweep is [adaptive](crate::Problem::adaptive).
    #[serde(default)]
    pub adaptive: bool,
    /// The [times](crate::Problem::times) at which a target with spinning parts is solved, in seconds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// The accuracy that is asked for, in dB. With `None`, the mesh is solved as it is.
    #[serde(default)]
    pub(crate) accuracy: Option<f64>,
    /// Whether the accuracy covers the cross-polar RCS too.
    #[serde(default)]
    pub(crate) covers_cross_polar: bool,
    /// Whether no tolerance was given, so that the planner may loosen the default one on a large body.
    #[serde(default)]
    pub(crate) is_tol_automatic: bool,
    /// Whether [mirror planes](crate::Problem::symmetry) are used, if that was said.
    #[serde(default)]
    pub(crate) symmetry: Option<bool>,
    /// Whether the matrix itself is studied, as in a comparison of solvers, and not only its solution.
    #[serde(default)]
    pub(crate) studies_matrix: bool,
    /// The sums whose [gradients](crate::Problem::sensitivity) are wanted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) objectives: Vec<Objective>,
    /// Whether a front end is to make each of its sectors an objective.
    #[serde(skip)]
    pub(crate) wants_sector_gradients: bool,
}

impl Options {
    /// The defaults of the front ends and of [`Problem::new`](crate::Problem::new). Unlike [`default`](Self::default), they leave the
    /// formulation and the tolerance to the planner.
    pub(crate) fn automatic() -> Self {
        Self { formulation: Formulation::Auto, is_tol_automatic: true, ..Self::default() }
    }

    /// Sets the tolerance, which the planner will then not loosen.
    pub(crate) fn set_tol(&mut self, tol: f64) {
        self.solver.tol = tol;
        self.is_tol_automatic = false;
    }

    /// Whether the planner may loosen the tolerance. A named solver, the EFIE and the CFIE keep the default that they are compared at.
    pub(crate) fn may_loosen_tol(&self) -> bool {
        self.is_tol_automatic
            && self.solver.choice == SolverChoice::Auto
            && matches!(self.formulation, Formulation::Auto | Formulation::Hybrid)
            && self.accuracy.is_none()
            && !self.adaptive
    }

    /// Whether any operator will do whose error is within the tolerance. An adaptive sweep and mesh refinement compare one solve with
    /// another, and need the exact entries where those are affordable.
    pub(crate) fn accepts_error_within_tol(&self) -> bool {
        self.accuracy.is_none() && !self.adaptive && !self.studies_matrix
    }

    /// Whether a solve uses the target's mirror planes.
    pub(crate) fn uses_symmetry(&self) -> bool {
        self.symmetry.unwrap_or(true)
    }

    /// Whether each frequency is solved once, for its own sake: neither as a sample of an adaptive sweep nor as a refinement step.
    pub(crate) fn is_plain_sweep(&self) -> bool {
        !self.adaptive && self.accuracy.is_none()
    }

    /// These options with another formulation.
    pub(crate) fn with_formulation(&self, formulation: Formulation) -> Self {
        Self { formulation, ..self.clone() }
    }

    /// Asks for an [accuracy](crate::Problem::accuracy) in dB. It sets the tolerance and MLFMA's digits to suit, unless
    /// they have been changed from their defaults.
    pub fn set_accuracy(&mut self, decibels: f64) {
        self.accuracy = Some(decibels);
        if self.solver.tol == SolverOptions::default().tol {
            // The solver's error in an RCS curve is then a few hundredths of the accuracy, even 40 dB under the peak.
            self.solver.tol = (decibels / 1000.0).min(1e-3);
        }
        if self.storage.digits == Storage::default().digits {
            self.storage.digits = 2 + u8::from(decibels < 1.0) + u8::from(decibels < 0.03);
        }
    }

    /// Fails if an accuracy or times are set. `job` names a task that works on one given mesh, for the message.
    pub(crate) fn require_given_mesh(&self, job: &str) -> Result<()> {
        require!(
            self.accuracy.is_none(),
            else Failure::input(format!("{job} is for one given mesh, and an accuracy makes several"))
                .cure(Cure::LeaveOut(Setting::Accuracy))
                .cure("first write the mesh that the accuracy needs, and use that")
        );
        require!(
            self.times.is_empty(),
            else Failure::input(format!("{job} is for one given mesh, and spinning parts make one for each time"))
                .cure(Cure::LeaveOut(Setting::Time))
        );
        Ok(())
    }

    /// Checks, without a mesh, that the options are in range and go together. Every solve makes this check too.
    ///
    /// # Errors
    /// If an option is out of range or two conflict. The failure gives the cause and any cures.
    pub fn validate(&self) -> Result<()> {
        let rules = self.formulation.rules();
        if let Some(accuracy) = self.accuracy {
            require!(
                ACCURACIES.contains(&accuracy),
                "the accuracy must be from {} to {} dB, not {accuracy}",
                ACCURACIES.start(),
                ACCURACIES.end()
            );
        }
        self.solver.validate()?;
        self.waves.validate()?;
        rules.validate()?;
        self.validate_times()?;
        self.validate_objectives()?;
        require!(
            !self.covers_cross_polar || self.accuracy.is_some(),
            else Failure::input("the cross-polar RCS is always found, and this setting makes an accuracy cover it")
                .cure(Cure::Give(Setting::Accuracy))
                .cure(Cure::LeaveOut(Setting::CrossPolar))
        );
        let has_several_incident = !self.waves.further_incident.is_empty();
        require!(
            !(has_several_incident && self.waves.monostatic),
            else Failure::conflict(Setting::Incident, Setting::Monostatic, "a monostatic sweep's waves come from the observed directions")
                .cure(Cure::LeaveOut(Setting::Incident))
                .cure(Cure::LeaveOut(Setting::Monostatic))
        );
        let not_with_dipoles = [
            (has_several_incident, Setting::Incident, "a dipole takes the place of the plane wave"),
            (
                self.waves.range.is_some(),
                Setting::Range,
                "a range is that of a radar, whose place a dipole takes",
            ),
            (
                self.waves.monostatic,
                Setting::Monostatic,
                "a dipole stays where it is, so it has no monostatic sweep",
            ),
            (
                self.accuracy.is_some(),
                Setting::Accuracy,
                "an accuracy is measured on the RCS, which a dipole does not have",
            ),
            (
                self.adaptive,
                Setting::Adaptive,
                "an adaptive sweep interpolates the RCS, and not a dipole's gain",
            ),
        ];
        for (is_asked, setting, cause) in not_with_dipoles {
            require!(
                !is_asked || self.waves.is_plane_wave(),
                else Failure::conflict(Setting::Dipole, setting, cause).cure(Cure::LeaveOut(setting))
            );
        }
        let points = self.near_field.len();
        require!(
            !self.adaptive || points == 0,
            else Failure::conflict(Setting::Adaptive, Setting::NearField, "an adaptive sweep interpolates only the far field")
                .cure(Cure::LeaveOut(Setting::Adaptive))
                .cure(Cure::LeaveOut(Setting::NearField))
        );
        require!(
            points <= MAX_POINTS,
            else Failure::limit(points, MAX_POINTS, format!("there are {points} near-field points and the limit is {MAX_POINTS}"))
                .cure("split the list")
        );
        require!(
            self.near_field.as_flattened().iter().all(|x| x.abs() < 1e30),
            "a near-field point is NaN, infinite or absurdly far"
        );
        require!(
            crate::operator::mlfma::DIGITS.contains(&self.storage.digits),
            "MLFMA's digits must be from 2 to 4"
        );
        require!(
            rules.is_symmetric() || self.solver.choice != SolverChoice::Krylov(Method::Cocr),
            else Failure::conflict(Setting::Solver, Setting::Formulation, "COCR needs a symmetric matrix, which only the EFIE has")
                .cure(Cure::set(Setting::Solver, "cors"))
        );
        let conflicts: Option<Vec<Failure>> =
            self.storage.operator.allowed().map(|(_, backend)| backend.conflict(self.needs())).collect();
        conflicts.into_iter().flatten().next().map_or(Ok(()), Err)
    }

    /// What these options require of the operator.
    pub(crate) fn needs(&self) -> Needs {
        Needs { every_entry: self.solver.choice == SolverChoice::Direct, precision: self.storage.precision }
    }
}

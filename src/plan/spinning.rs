//! The plan of a target with spinning parts at one frequency: a system for each rigid body, and one iteration for the whole at each time.

use super::description::{Engine, Iteration, Plan, SharedPlan, SystemPlan};
use super::planner::Planner;
use super::rules;
use super::validity::validity_warnings;
use crate::diagnostic::{Result, Warning, require};
use crate::operator::backend::Precision;
use crate::operator::coupling::Exactness;
use crate::precondition::backend::Goal;
use crate::problem::options::{Options, SolverChoice};
use crate::problem::target::Target;
use crate::problem::waves::Waves;
use crate::sorting::IndirectSort;
use crate::thresholds::{AUTO_SINGLE_FLOOR, ITERATIVE_FLOOR};

/// The number of right-hand sides and the residual that a body's preconditioner is designed for. It serves every time, and need be no more
/// exact than the coupling that it leaves out.
const BODY_GOAL: (usize, f64) = (64, 1e-2);
/// The tolerances from which on the coupling has three digits and four. Below the second it is exact.
const COUPLING_TOLS: [f64; 2] = [1e-5, 1e-6];
/// The estimated bytes of the coupling for each unknown.
const COUPLING_BYTES: u64 = 8_000;

pub struct SpinningPlan {
    pub of_bodies: Vec<SystemPlan>,
    /// The iteration on the whole target. Its system is that of the largest body.
    pub of_whole: SharedPlan,
    pub exactness: Exactness,
    /// The estimated bytes of the coupling at one time.
    pub coupling_bytes: u64,
    /// The bytes that the bodies leave for the coupling.
    pub spare_bytes: u64,
    /// The least memory that the solve needs, in bytes.
    pub bytes: u64,
    pub warnings: Vec<Warning>,
}

impl SpinningPlan {
    /// Plans for the `whole` target and its `bodies`. `free` is the number of bytes that seem to be available.
    pub fn new(whole: &Planner<'_>, bodies: &[Target], free: u64) -> Result<Self> {
        whole.admit()?;
        let Planner { target, options, frequency, .. } = *whole;
        let cause = "rounding hides part of the current from the iterations that couple spinning parts";
        require!(whole.kh() >= ITERATIVE_FLOOR, else target.basis.low_frequency(whole.kh(), ITERATIVE_FLOOR, cause));
        let engine = match options.solver.choice {
            SolverChoice::Krylov(method) => Engine::Krylov(method),
            _ => Engine::BlockGmres,
        };
        let [operator_tol, tol] = rules::iterative_tolerances(target, options, frequency);
        let mut of_body = Options { waves: Waves::default(), ..options.clone() };
        of_body.set_tol(operator_tol);

        let coupling_bytes = COUPLING_BYTES.min(8 * target.unknowns() as u64) * target.unknowns() as u64;
        let mut spare_bytes = whole.memory_limit;
        let mut plans: Vec<Plan> = Vec::new();
        for body in bodies {
            let planner = Planner {
                target: body,
                options: &of_body,
                memory_limit: spare_bytes.saturating_sub(coupling_bytes),
                ..*whole
            };
            let mut candidates = planner.iterative(&[engine])?;
            candidates.sort_indirectly_by(|a, b| a.budget.score.total_cmp(&b.budget.score));
            let mut plan = planner.fitting(candidates)?[0];
            if let SystemPlan::Stored { goal, .. } = &mut plan.system {
                *goal = Goal { width: BODY_GOAL.0, tol: BODY_GOAL.1, ..*goal };
            }
            spare_bytes = spare_bytes.saturating_sub(plan.budget.bytes);
            plans.push(plan);
        }

        let largest = (0..bodies.len()).max_by_key(|&body| bodies[body].unknowns()).unwrap_or(0);
        let plan = Plan {
            iteration: Iteration { engine, tol, max_iter: options.solver.max_iter },
            ..plans[largest]
        };
        let is_fine = whole.kh() * target.basis.short_edge.min(1.0) < AUTO_SINGLE_FLOOR;
        let exactness = if options.storage.precision == Precision::Double
            || is_fine
            || operator_tol < COUPLING_TOLS[1]
        {
            Exactness::Double
        } else {
            Exactness::Digits(options.storage.digits.max(if operator_tol < COUPLING_TOLS[0] { 4 } else { 3 }))
        };
        let mut of_whole = SharedPlan { is_reduced: false, ..whole.shared_plan(&plan) };
        if let (Exactness::Digits(digits), [_, _, ..]) = (exactness, bodies) {
            of_whole.setup.residual_refers_to +=
                &format!(", with the rigid bodies coupled to {digits} digits");
        }
        Ok(Self {
            of_bodies: plans.iter().map(|plan| plan.system).collect(),
            of_whole,
            exactness,
            coupling_bytes,
            spare_bytes,
            bytes: whole.memory_limit - spare_bytes + coupling_bytes,
            warnings: validity_warnings(whole, &plan, free),
        })
    }
}

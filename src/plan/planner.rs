//! Combines every engine, operator and preconditioner that the options allow into plans, and takes the cheapest that fits.

use super::admission::admit;
use super::description::{Budget, Engine, Iteration, Plan, SharedPlan, SystemPlan};
use super::rules::{self, Combination};
use super::{direct, fallback};
use crate::bem::equation::Equation;
use crate::comm::Share;
use crate::cost::{Cost, Risk};
use crate::diagnostic::Result;
use crate::linalg::dense::tiled::{ImageLayout, Layout};
use crate::operator::OperatorChoice;
use crate::operator::backend::{Candidate, OperatorRequest, Precision};
use crate::precondition::backend::{Goal, PreconditionerRequest};
use crate::precondition::loop_tree::LoopTree;
use crate::problem::contrast;
use crate::problem::formulation::Formulation;
use crate::problem::options::{Options, SolverChoice};
use crate::problem::target::Target;
use crate::problem::twin_directions::twin_directions;
use crate::sorting::IndirectSort;
use crate::thresholds::ITERATIVE_FLOOR;

/// The planner of one frequency, with the facts that its plans are made from.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub target: &'a Target,
    pub options: &'a Options,
    /// The frequency, in hertz.
    pub frequency: f64,
    /// The bytes that each process may use.
    pub memory_limit: u64,
    /// The number of processes that share the matrix.
    pub mpi_ranks: usize,
}

impl Planner<'_> {
    pub fn kh(&self) -> f64 {
        self.target.basis.kh(self.frequency)
    }

    fn equation(&self) -> Equation {
        self.options.formulation.rules().equation(self.target, self.kh())
    }

    fn tol(&self) -> f64 {
        rules::tolerance(self.target, self.options, self.frequency)
    }

    /// About how many of the right-hand sides that must be solved for are linearly independent.
    pub fn independent_waves(&self) -> usize {
        let waves = &self.options.waves;
        let of_all = waves.independent_count(self.target.electrical_size(self.frequency) / 2.0);
        let twins = twin_directions(self.target, self.options).iter().flatten().count();
        (of_all - of_all * twins / waves.direction_count().max(1)).max(of_all.min(waves.polarizations.len()))
    }

    /// Refuses what no plan could solve.
    pub fn admit(&self) -> Result<()> {
        admit(self.target, self.options, self.frequency)
    }

    /// Returns the plan to start with, and all the plans that fit in memory, best first. If the first plan has a
    /// fallback, its iterations may be limited so that the fallback takes over in time.
    pub fn choose(&self) -> Result<(Plan, Vec<Plan>)> {
        let fitting = self.fitting(self.candidates()?)?;
        let mut first = fitting[0];
        if let Some(fallback) = fallback::after(&first, &fitting) {
            let patience = rules::patience(
                &first,
                &fallback,
                self.options,
                self.target.unknowns(),
                self.independent_waves(),
            );
            first.iteration.max_iter = first.iteration.max_iter.min(patience);
        }
        Ok((first, fitting))
    }

    /// Extracts what every process must know to follow a plan.
    pub fn shared_plan(&self, plan: &Plan) -> SharedPlan {
        SharedPlan {
            frequency: self.frequency,
            formulation: plan.formulation,
            system: plan.system,
            iteration: plan.iteration,
            setup: plan.setup(&self.options.solver),
            independent_waves: self.independent_waves(),
            is_reduced: rules::reduces_beforehand(plan.system.preconditioning(), self.independent_waves()),
            vector_budget: self.workspace_vectors(plan),
        }
    }

    /// Every plan that the options allow and that can be trusted, cheapest first. There is at least one.
    pub fn candidates(&self) -> Result<Vec<Plan>> {
        self.admit()?;
        let mut plans = match self.options.solver.choice {
            SolverChoice::Direct => vec![self.direct()],
            SolverChoice::Krylov(method) => self.of_each_formulation(&[Engine::Krylov(method)])?,
            SolverChoice::Auto => {
                let mut plans = self.of_each_formulation(&rules::AUTO_ENGINES)?;
                if matches!(self.options.storage.operator, OperatorChoice::Auto | OperatorChoice::Dense) {
                    plans.retain(|_| self.kh() >= ITERATIVE_FLOOR);
                    plans.push(self.direct());
                }
                plans
            }
        };
        plans.sort_indirectly_by(|a, b| a.budget.score.total_cmp(&b.budget.score));
        Ok(plans)
    }

    /// The layout of the tiles in the process that holds the most, when `count` processes share the matrix.
    fn layout(&self, count: usize) -> Layout {
        Layout {
            n: self.target.unknowns(),
            symmetric: self.equation().is_symmetric(),
            share: Share { index: count - 1, count },
        }
    }

    /// The number of mirror planes by which a system of tiles or factors is split.
    fn mirror_planes(&self) -> usize {
        rules::usable_mirror_planes(self.target, self.options, self.kh())
    }

    /// The tiles of the image matrices for this many mirror planes, when `count` processes share them.
    fn image_layout(&self, mirror_planes: usize, count: usize) -> ImageLayout {
        let whole = self.layout(count);
        if mirror_planes == 0 {
            return ImageLayout::whole(whole);
        }
        ImageLayout {
            count: 1 << mirror_planes,
            each: Layout { n: self.target.unknowns_of_parity(), ..whole },
        }
    }

    /// The plan of the direct solve, which runs in one process.
    pub fn direct(&self) -> Plan {
        let basis = &self.target.basis;
        let single = self.options.storage.precision == Precision::Single;
        let loop_tree =
            LoopTree::serves(basis, self.equation()) && rules::needs_loop_tree(basis, self.kh(), single);
        let mirror_planes = if loop_tree { 0 } else { self.mirror_planes() };
        let images = self.image_layout(mirror_planes, 1);
        let cost = direct::cost(self.equation(), self.layout(1), images, single, self.independent_waves());
        let iteration = Iteration { engine: Engine::Direct, tol: self.tol(), max_iter: 0 };
        let budget = self.budget(iteration, cost, rules::direct_penalty(self.options, self.mpi_ranks), false);
        Plan {
            formulation: self.options.formulation,
            system: SystemPlan::Factored { single, loop_tree, mirror_planes },
            iteration,
            budget,
        }
    }

    /// Lists the candidates of every operator that the options allow. If the options name an operator that cannot serve,
    /// its refusal is returned.
    fn operator_candidates(&self, tol: f64) -> Result<Vec<(OperatorChoice, Candidate)>> {
        let storage = self.options.storage;
        let request = OperatorRequest {
            basis: &self.target.basis,
            unknowns: self.target.unknowns(),
            k: self.kh(),
            equation: self.equation(),
            is_low_contrast: contrast::is_low(self.target, self.frequency),
            precision: storage.precision,
            digits: storage.digits,
            may_add_digit: rules::may_add_digit(self.target, self.options),
            tol,
            width: self.independent_waves(),
            share: self.layout(self.mpi_ranks).share,
            images: self.image_layout(self.mirror_planes(), self.mpi_ranks),
        };
        let mut candidates = Vec::new();
        for (operator, backend) in storage.operator.allowed() {
            match backend.conflict(self.options.needs()).map_or_else(|| backend.candidates(&request), Err) {
                Ok(own) => candidates.extend(own.into_iter().map(|candidate| (operator, candidate))),
                Err(refusal) if storage.operator == operator => return Err(refusal),
                Err(_) => {}
            }
        }
        Ok(candidates)
    }

    /// Lists the [iterative](Self::iterative) plans, and those of the hybrid equation too if `auto` may take it. Factors of the whole matrix
    /// converge as fast for the EFIE, and take half the memory.
    fn of_each_formulation(&self, engines: &[Engine]) -> Result<Vec<Plan>> {
        let mut plans = self.iterative(engines)?;
        if rules::considers_hybrid(self.target, self.options, self.kh()) {
            for plan in plans.iter_mut().filter(|plan| !plan.system.is_nearly_direct()) {
                plan.budget.score *= rules::RESONANCE_PENALTY;
            }
            let options = &self.options.with_formulation(Formulation::Hybrid);
            let of_hybrid = Planner { options, ..*self }.iterative(engines)?;
            plans.extend(of_hybrid.into_iter().filter(|plan| !plan.system.is_nearly_direct()));
        }
        Ok(plans)
    }

    /// Lists the plans that combine each of the `engines` with each allowed operator and preconditioner.
    pub fn iterative(&self, engines: &[Engine]) -> Result<Vec<Plan>> {
        let (options, kh, independent_waves) = (self.options, self.kh(), self.independent_waves());
        let tolerances @ [operator_tol, _] =
            rules::iterative_tolerances(self.target, options, self.frequency);
        let undamped_share = contrast::undamped_share(self.target, self.frequency);
        let mut plans = Vec::new();
        for (operator, candidate) in self.operator_candidates(operator_tol)? {
            for (preconditioning, _) in options.solver.preconditioning.allowed() {
                for &engine in engines {
                    let combination = Combination {
                        options,
                        unknowns: self.target.unknowns(),
                        kh,
                        independent_waves,
                        undamped_share,
                        engine,
                        operator,
                        candidate,
                        preconditioning,
                    };
                    if combination.is_allowed() {
                        plans.extend(self.plan_of(&combination, tolerances));
                    }
                }
            }
        }
        Ok(plans)
    }

    /// Turns a combination into a plan with its budget. Returns `None` if `auto` may not choose one of its parts.
    fn plan_of(&self, combination: &Combination<'_>, tolerances @ [_, tol]: [f64; 2]) -> Option<Plan> {
        let Combination { engine, operator, candidate, preconditioning, independent_waves, kh, .. } =
            *combination;
        let backend = preconditioning.backend();
        let layout = self.layout(self.mpi_ranks);
        let has_any_tiles = candidate.has_tiles || backend.traits().nearly_direct;
        let mirror_planes = if has_any_tiles { self.mirror_planes() } else { 0 };
        let goal = Goal {
            width: independent_waves,
            tol,
            needs_double: rules::factors_need_double(&self.target.basis, kh),
            is_intricate: self.target.is_intricate(),
            undamped_share: combination.undamped_share,
            has_magnetic: self.target.basis.has_magnetic(),
            has_tiles: candidate.has_tiles,
            product_seconds: candidate.cost.apply_seconds,
        };
        let request = PreconditionerRequest {
            goal,
            equation: self.equation(),
            layout,
            images: self.image_layout(mirror_planes, self.mpi_ranks),
            single: candidate.storage_accuracy.single,
        };
        let [a, m] = [candidate.cost, backend.cost(request)];
        let penalty = combination.penalty(m.risk)?;
        let cost = Cost {
            bytes: a.bytes + m.bytes,
            guessed_bytes: a.guessed_bytes + m.guessed_bytes,
            setup_seconds: a.setup_seconds + m.setup_seconds + rules::STALL_RISK_SECONDS,
            apply_seconds: self.options.solutions_per_frequency() as f64
                * backend.products(request)
                * (a.apply_seconds + m.apply_seconds),
            risk: Risk::None,
        };
        let mut storage_accuracy = candidate.storage_accuracy;
        // Without a good preconditioner, the short recurrences magnify noise in the products.
        storage_accuracy.round_vectors &= backend.traits().strong || !combination.is_single_vector_method();
        let tol = rules::final_tolerance(self.options, tolerances);
        let iteration = Iteration { engine, tol, max_iter: self.options.solver.max_iter };
        let has_own_near_integrals = operator.backend().splits_vectors()
            && backend.traits().splits_vectors
            && rules::needs_own_near_integrals(layout);
        let mut budget = Budget {
            remark: candidate.remark,
            ..self.budget(iteration, cost, penalty, has_own_near_integrals)
        };
        if backend.traits().nearly_direct {
            budget.score *= rules::tight_fit_penalty(budget.bytes, self.memory_limit);
        }
        let allowance = self.allowance(&budget);
        Some(Plan {
            formulation: self.options.formulation,
            system: SystemPlan::Stored {
                operator,
                storage_accuracy,
                preconditioning,
                goal,
                allowance,
                mirror_planes,
            },
            iteration,
            budget,
        })
    }
}

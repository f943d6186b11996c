//! The choices behind `auto`: what to run first, and what to fall back on.

use serde::{Deserialize, Serialize};

use super::options::{OperatorChoice, Options, Precision, Preconditioning, SolverChoice, spelled};
use super::record::Run;
use super::target::Target;
use crate::error::{Result, require};
use crate::krylov::{Method, Settings};
use crate::memory;
use crate::operator::mlfma;
use crate::precondition::spai::SpaiShape;
use crate::units::{check_frequency, format_frequency, significant};

/// Below this kh, `auto` solves directly if it can: iterations crawl, and the residual hides the loops.
const LOW_FREQUENCY: f64 = 5e-3;
/// Below this kh, the direct solve changes to the loop-tree basis.
const LOOP_TREE_BELOW: f64 = 1e-3;
/// Below this kh, rounding spoils the loops of an iterative solve in double precision,
const DOUBLE_ITERATIVE_FLOOR: f64 = 1e-5;
/// and below this one in single.
const SINGLE_FLOOR: f64 = 3e-3;
/// Below this kh, rounding spoils even the loop-tree right-hand side.
pub const LOWEST_KH: f64 = 1e-11;

/// MLFMA only approximates the matrix, so `auto` takes it where it should be this many times as fast.
const MLFMA_MARGIN: f64 = 1.5;
/// The same, where short edges make its single precision noisy enough to stall a solver.
const NOISY_MLFMA_MARGIN: f64 = 8.0;
/// Below this tolerance, its single precision may keep the residual from getting there.
const MLFMA_TIGHTEST: f64 = 5e-6;
/// From this many unknowns on, an EFIE run on a closed body suggests the CFIE.
const SUGGEST_CFIE_FROM: usize = 40_000;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Engine {
    Krylov(Method),
    BlockGmres,
    Direct,
}

/// One way to solve, with nothing left to `auto`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub engine: Engine,
    pub preconditioning: Preconditioning,
    pub single: bool,
    /// Whether products may round vectors to single precision within a tile.
    pub round_vectors: bool,
    pub operator: OperatorChoice,
    /// MLFMA's accuracy.
    pub digits: u8,
    pub spai: SpaiShape,
    pub loop_tree: bool,
    pub tol: f64,
    pub max_iter: usize,
}

impl Plan {
    pub fn settings(&self, options: &Options) -> Settings {
        let method = if let Engine::Krylov(method) = self.engine { method } else { Method::Gmres };
        Settings { method, tol: self.tol, max_iter: self.max_iter, ..options.krylov.clone() }
    }

    /// A run that has this plan's names and no figures.
    pub fn blank_run(&self, options: &Options, frequency: f64) -> Run {
        let (solver, label) = match self.engine {
            Engine::Krylov(method) => (method.name(), self.settings(options).label()),
            Engine::BlockGmres => ("block-gmres".into(), "block GMRES".into()),
            Engine::Direct => ("direct".into(), "direct LU".into()),
        };
        let precision = if self.single { "single" } else { "double" };
        let residual_refers_to = match self.operator {
            OperatorChoice::Mlfma => format!("the MLFMA operator, good to {} digits", options.digits),
            _ if self.loop_tree => "the double-precision matrix in the loop-tree basis".into(),
            _ if self.engine == Engine::Direct => "the double-precision matrix".into(),
            _ => format!("the {precision}-precision matrix"),
        };
        let precond = spelled(self.preconditioning);
        let operator = spelled(self.operator);
        Run {
            solver,
            label,
            tol: self.tol,
            precond,
            precision: precision.into(),
            operator,
            residual_refers_to,
            freq_hz: Some(frequency),
            ..Run::default()
        }
    }

    /// `CORS, spai preconditioner, dense single precision`.
    pub fn describe(&self, options: &Options) -> String {
        describe(&self.blank_run(options, 0.0))
    }

    /// Whether several processes can share it.
    pub fn is_distributed(&self) -> bool {
        self.engine != Engine::Direct && self.operator == OperatorChoice::Dense
    }
}

pub fn describe(run: &Run) -> String {
    let preconditioner = if run.precond == "none" { "no" } else { &run.precond };
    let preconditioner =
        if run.solver == "direct" { String::new() } else { format!("{preconditioner} preconditioner, ") };
    format!("{}, {preconditioner}{} {} precision", run.label, run.operator, run.precision)
}

/// The facts that plans are made from.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub target: &'a Target,
    pub options: &'a Options,
    pub frequency: f64,
    /// The memory of each process.
    pub memory_limit: u64,
    /// The processes that share the matrix.
    pub ranks: usize,
    pub fast: mlfma::Cost,
}

impl<'a> Planner<'a> {
    pub fn new(
        target: &'a Target,
        options: &'a Options,
        frequency: f64,
        memory_limit: u64,
        ranks: usize,
    ) -> Self {
        let fast =
            mlfma::Cost::new(&target.basis, target.kh(frequency), options.digits, options.is_symmetric());
        Self { target, options, frequency, memory_limit, ranks, fast }
    }

    fn kh(&self) -> f64 {
        self.target.kh(self.frequency)
    }

    /// k times the diagonal of the mesh's box.
    pub fn electrical_size(&self) -> f64 {
        self.kh() * self.target.mesh.bounds().size().norm() / self.target.basis.unit
    }

    /// The first plan that fits, then those to fall back on if it stalls.
    pub fn plans(&self) -> Result<Vec<Plan>> {
        let wanted = self.candidates()?;
        let fitting: Vec<Plan> =
            wanted.iter().copied().filter(|plan| self.bytes(plan) <= self.memory_limit).collect();
        let Some(&first) = fitting.first() else {
            let smallest = wanted.iter().min_by_key(|plan| self.bytes(plan)).unwrap_or(&wanted[0]);
            let what =
                format!("solving {} unknowns ({})", self.target.unknowns(), smallest.describe(self.options));
            return memory::ensure_fits(
                self.bytes(smallest),
                self.memory_limit,
                &what,
                &self.memory_cure(smallest),
            )
            .map(|()| wanted);
        };
        // Another engine or more precision, and the direct solve before all.
        let differs = |plan: &&Plan| {
            first.engine != Engine::Direct && (plan.engine != first.engine || (first.single && !plan.single))
        };
        let fallback = fitting.iter().filter(differs).min_by_key(|plan| {
            (
                plan.engine != Engine::Direct,
                plan.preconditioning != first.preconditioning,
                plan.engine == first.engine,
                plan.operator != first.operator,
                plan.single,
            )
        });
        let mut plans: Vec<Plan> = [first].into_iter().chain(fallback.copied()).collect();
        if first.engine == Engine::BlockGmres && fallback.is_some_and(|plan| plan.engine == Engine::Direct) {
            // Iterating for longer than the factorisation would take is a stall.
            plans[0].max_iter = first.max_iter.min((self.target.unknowns() / self.rank().max(4)).max(40));
        }
        Ok(plans)
    }

    /// Every plan that the options allow and that can be trusted, best first.
    pub fn candidates(&self) -> Result<Vec<Plan>> {
        let (options, kh) = (self.options, self.kh());
        check_frequency(self.frequency)?;
        require!(
            kh >= LOWEST_KH,
            "{} is below the lowest frequency for this mesh, {}; check the frequency's unit and --unit, or scale a higher \
             frequency's RCS by the Rayleigh law",
            format_frequency(self.frequency),
            format_frequency(self.target.frequency_of(LOWEST_KH))
        );
        require!(
            self.electrical_size() < 1e7,
            "at {} the model is millions of wavelengths across; check the frequency and --unit",
            format_frequency(self.frequency)
        );
        if !options.is_symmetric() {
            self.target.require_closed()?;
            require!(
                kh >= LOOP_TREE_BELOW,
                "{} is too low for the CFIE on this mesh; use --formulation efie",
                format_frequency(self.frequency)
            );
        }
        let mlfma = options.operator == OperatorChoice::Mlfma;
        require!(
            !mlfma || kh >= SINGLE_FLOOR,
            "at {} the mesh is far too fine for MLFMA's single precision; use --operator dense",
            format_frequency(self.frequency)
        );
        // The residual sees the magnetic dipole only in proportion to kh.
        let tol = if options.solver == SolverChoice::Auto {
            options.krylov.tol.min(0.01 * kh.max(1e-6))
        } else {
            options.krylov.tol
        };
        let single = options.precision == Precision::Single;
        let direct = Plan {
            engine: Engine::Direct,
            preconditioning: Preconditioning::None,
            single,
            round_vectors: false,
            operator: OperatorChoice::Dense,
            digits: options.digits,
            spai: SpaiShape::suited_to(self.target.unknowns(), options.is_symmetric()),
            loop_tree: options.is_symmetric()
                && kh * self.target.short_edge
                    < if single { 30.0 * LOOP_TREE_BELOW } else { LOOP_TREE_BELOW },
            tol,
            max_iter: 0,
        };
        Ok(match options.solver {
            SolverChoice::Direct => vec![direct],
            SolverChoice::Krylov(method) => self.iterative(Plan { engine: Engine::Krylov(method), ..direct }),
            SolverChoice::Auto if kh < DOUBLE_ITERATIVE_FLOOR => vec![direct],
            SolverChoice::Auto => {
                // CORS needs the least memory, and has no restarts to stall in.
                let mut plans = [Engine::BlockGmres, Engine::Krylov(Method::Cors)]
                    .map(|engine| self.iterative(Plan { engine, ..direct }))
                    .concat();
                plans.sort_by_key(|plan| plan.preconditioning == Preconditioning::Jacobi);
                // LU costs about n products, and block GMRES a few times the rank for each digit.
                let small = (self.target.unknowns() as f64) < 1000.0 - 3.0 * self.rank() as f64 * tol.log10();
                let asked_to_iterate =
                    matches!(options.preconditioning, Preconditioning::Jacobi | Preconditioning::Spai)
                        || self.ranks > 1;
                let first = kh < LOW_FREQUENCY || (small && !asked_to_iterate);
                if !mlfma {
                    plans.insert(if first { 0 } else { plans.len() }, direct);
                }
                plans
            }
        })
    }

    /// The variants of an iterative plan, best first.
    fn iterative(&self, base: Plan) -> Vec<Plan> {
        let options = self.options;
        let Plan { engine, tol, .. } = base;
        // Where a model has fine details, single precision loses their loops of current and iterations stall.
        let has_tiny_edges = self.kh() * self.target.tiny_edge.min(1.0) < 10.0 * SINGLE_FLOOR;
        let single_is_safe = 5.0 * self.single_rounding() <= tol && !has_tiny_edges;
        let mut storages = match options.precision {
            _ if options.operator == OperatorChoice::Mlfma => vec![(OperatorChoice::Mlfma, true)],
            Precision::Single => vec![(OperatorChoice::Dense, true)],
            Precision::Auto if single_is_safe => {
                vec![(OperatorChoice::Dense, true), (OperatorChoice::Dense, false)]
            }
            _ => vec![(OperatorChoice::Dense, false)],
        };
        let preconditionings = match options.preconditioning {
            Preconditioning::Auto if engine == Engine::Krylov(Method::Cocr) => vec![Preconditioning::Jacobi],
            Preconditioning::Auto => vec![Preconditioning::Spai, Preconditioning::Jacobi],
            chosen => vec![chosen],
        };
        let plan = |(operator, single): (OperatorChoice, bool), preconditioning: Preconditioning| Plan {
            preconditioning,
            single,
            // Without a good preconditioner, the short recurrences magnify noise in the products.
            round_vectors: single_is_safe
                && (preconditioning == Preconditioning::Spai || engine == Engine::BlockGmres),
            operator,
            loop_tree: false,
            max_iter: options.krylov.max_iter,
            ..base
        };
        if options.operator == OperatorChoice::Auto
            && options.mlfma_conflict().is_none()
            && self.kh() >= 10.0 * SINGLE_FLOOR
        {
            let fast = (OperatorChoice::Mlfma, true);
            let [with, without] =
                [fast, storages[0]].map(|storage| self.seconds(&plan(storage, preconditionings[0])));
            let margin = if single_is_safe || (engine == Engine::BlockGmres && !has_tiny_edges) {
                MLFMA_MARGIN
            } else {
                NOISY_MLFMA_MARGIN
            };
            storages.insert(
                if tol >= MLFMA_TIGHTEST && margin * with < without { 0 } else { storages.len() },
                fast,
            );
        }
        preconditionings
            .iter()
            .flat_map(|&preconditioning| storages.iter().map(move |&storage| plan(storage, preconditioning)))
            .collect()
    }

    /// The relative residual that single precision's rounding amounts to, from a fit to measurements
    /// on spheres, plates and thin bodies.
    pub fn single_rounding(&self) -> f64 {
        9e-7 / (self.kh() * self.target.short_edge).min(0.7)
    }

    fn memory_cure(&self, plan: &Plan) -> String {
        let options = self.options;
        let cures = [
            (options.solver == SolverChoice::Direct, "use --solver auto"),
            (!plan.single, "use --precision single"),
            (options.operator == OperatorChoice::Dense, "use --operator mlfma"),
            (
                plan.engine == Engine::Krylov(Method::Gmres) && !(1..=100).contains(&options.krylov.restart),
                "use --restart 50",
            ),
            (options.max_memory == Some(self.memory_limit), "raise --max-memory"),
            (self.target.mesh.remeshing.is_none(), "use a coarser mesh (--remesh lambda/10)"),
            (self.target.mesh.remeshing.is_some(), "remesh to longer edges"),
        ];
        let cures = cures.iter().filter(|cure| cure.0).map(|cure| cure.1).collect::<Vec<_>>().join(", or ");
        self.fast
            .handicap
            .filter(|_| plan.operator == OperatorChoice::Mlfma)
            .map_or(cures.clone(), |why| format!("{why}; {cures}"))
    }

    /// What would be faster.
    pub fn advice(&self, plan: &Plan) -> Vec<String> {
        let suggest = self.options.cfie.is_none()
            && self.target.unknowns() >= SUGGEST_CFIE_FROM
            && self.kh() > 0.1
            && self.target.require_closed().is_ok();
        let alone = |what: &str| {
            format!(
                "{what} is not distributed: it runs on one of the {} ranks while the others wait",
                self.ranks
            )
        };
        let advice = [
            suggest.then(|| {
                "this body is closed and large, so --formulation cfie would take far fewer iterations".into()
            }),
            (self.ranks > 1 && plan.engine == Engine::Direct).then(|| alone("the direct solve")),
            (self.ranks > 1 && plan.operator == OperatorChoice::Mlfma)
                .then(|| alone("a single MLFMA product")),
        ];
        advice.into_iter().flatten().collect()
    }

    /// Why a plan's result cannot be trusted, even if it converges. The wording does not depend on the
    /// frequency, so that a sweep says it once.
    pub fn doubts(&self, plan: &Plan) -> Vec<String> {
        let below = |kh: f64, what: &str, cure: &str| {
            (self.kh() < kh && !plan.loop_tree).then(|| {
                format!(
                    "low frequency: below {} (kh = {}), {what}, so the RCS may be wrong by decibels even if it converges; use {cure}",
                    format_frequency(self.target.frequency_of(kh)), significant(kh, 2)
                )
            })
        };
        let iterative = plan.engine != Engine::Direct;
        // Under `auto`, such a plan runs only where the direct solve cannot.
        let direct_cure = if self.options.solver == SolverChoice::Auto {
            "the dense operator, with memory for the direct solve"
        } else {
            "--solver auto"
        };
        let doubts = [
            (
                plan.single,
                below(
                    SINGLE_FLOOR,
                    "single precision loses the currents that carry no charge",
                    "--precision auto",
                ),
            ),
            (
                iterative,
                below(
                    DOUBLE_ITERATIVE_FLOOR,
                    "rounding hides part of the current from an iterative solver",
                    direct_cure,
                ),
            ),
            (
                iterative && self.kh() >= DOUBLE_ITERATIVE_FLOOR,
                below(
                    (10.0 * plan.tol).min(0.1),
                    &format!("a residual of {:e} does not see the magnetic part of the scattering", plan.tol),
                    &format!("{direct_cure} or a smaller --tol"),
                ),
            ),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).filter_map(|doubt| doubt.1).collect()
    }
}

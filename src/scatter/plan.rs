//! The choices behind `auto`: what to run first, what to fall back on, and what it takes in memory.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use super::options::{OperatorChoice, Options, Precision, Preconditioning, SolverChoice, spelled};
use super::record::Run;
use super::target::Target;
use crate::bem::near::NearPairs;
use crate::bem::spai::Shape;
use crate::error::{Result, require};
use crate::krylov::{Method, Settings};
use crate::matrix::direct::Lu;
use crate::matrix::tiled::{Layout, Share};
use crate::memory;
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

/// The direct solve finds its residual from this many slices of the matrix, assembled one at a time.
pub const RESIDUAL_SLICES: usize = 16;

/// The least workspace of a block solve, and what it takes if it can, in vectors and in bytes.
const LEAST_VECTORS: usize = 96;
const AMPLE_VECTORS: usize = 800;
const AMPLE_BYTES: usize = 3_000_000_000;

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
        let (precond, operator) = (spelled(self.preconditioning), spelled(self.operator));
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

    pub fn spai_shape(&self) -> Shape {
        Shape { leaf: 256, pattern: 512, rows: 1100 }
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
}

impl Planner<'_> {
    fn kh(&self) -> f64 {
        self.target.kh(self.frequency)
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
        let sturdier = |plan: &&Plan| match plan.engine {
            Engine::Direct => first.engine != Engine::Direct,
            _ => first.engine != Engine::Direct && first.single && !plan.single,
        };
        let fallback = fitting.iter().filter(sturdier).min_by_key(|plan| plan.engine != Engine::Direct);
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
            kh * self.target.mesh.bounds().size().norm() / self.target.basis.unit < 1e7,
            "at {} the model is millions of wavelengths across; check the frequency and --unit",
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
            loop_tree: kh * self.target.short_edge
                < if single { 30.0 * LOOP_TREE_BELOW } else { LOOP_TREE_BELOW },
            tol,
            max_iter: 0,
        };
        Ok(match options.solver {
            SolverChoice::Direct => vec![direct],
            SolverChoice::Krylov(method) => self.iterative(Engine::Krylov(method), tol),
            SolverChoice::Auto if kh < DOUBLE_ITERATIVE_FLOOR => vec![direct],
            SolverChoice::Auto => {
                let mut plans = self.iterative(Engine::BlockGmres, tol);
                // LU costs about n products, and block GMRES a few times the rank for each digit.
                let small = (self.target.unknowns() as f64) < 1000.0 - 3.0 * self.rank() as f64 * tol.log10();
                let asked_to_iterate =
                    matches!(options.preconditioning, Preconditioning::Jacobi | Preconditioning::Spai)
                        || self.ranks > 1;
                let first = kh < LOW_FREQUENCY || (small && !asked_to_iterate);
                plans.insert(if first { 0 } else { plans.len() }, direct);
                plans
            }
        })
    }

    fn iterative(&self, engine: Engine, tol: f64) -> Vec<Plan> {
        let options = self.options;
        let single_is_safe = 5.0 * self.single_rounding() <= tol;
        let precisions: &[bool] = match options.precision {
            Precision::Single => &[true],
            Precision::Auto if single_is_safe => &[true, false],
            _ => &[false],
        };
        let preconditionings = match options.preconditioning {
            Preconditioning::Auto if engine == Engine::Krylov(Method::Cocr) => vec![Preconditioning::Jacobi],
            Preconditioning::Auto => vec![Preconditioning::Spai, Preconditioning::Jacobi],
            chosen => vec![chosen],
        };
        let plan = |single: bool, preconditioning: Preconditioning| Plan {
            engine,
            preconditioning,
            single,
            // Without a good preconditioner, the short recurrences magnify noise in the products.
            round_vectors: single_is_safe
                && (preconditioning == Preconditioning::Spai || engine == Engine::BlockGmres),
            operator: OperatorChoice::Dense,
            loop_tree: false,
            tol,
            max_iter: options.krylov.max_iter,
        };
        precisions
            .iter()
            .flat_map(|&single| {
                preconditionings.iter().map(move |&preconditioning| plan(single, preconditioning))
            })
            .collect()
    }

    /// The relative residual that single precision's rounding amounts to. It grows as 1/(kh)², by which
    /// the charge term outweighs the current term.
    pub fn single_rounding(&self) -> f64 {
        5e-7 / (self.kh() * self.target.short_edge).min(0.7).powi(2)
    }

    /// About how many independent right-hand sides the waves have.
    pub fn rank(&self) -> usize {
        let options = self.options;
        if !options.monostatic {
            return options.waves();
        }
        let ka = self.kh() * self.target.mesh.bounds().size().norm() / self.target.basis.unit / 2.0;
        let along = |angles: &[f64]| {
            let (low, high) = angles
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), &angle| (low.min(angle), high.max(angle)));
            (ka * (high - low).min(360.0).to_radians() / PI + 8.0).min(angles.len() as f64)
        };
        let (theta, phi) = (along(&options.theta), along(&options.phi));
        options.polarizations.len() * (theta * phi / 2.0).max(theta).max(phi) as usize
    }

    /// The least memory that a process needs for a plan.
    pub fn bytes(&self, plan: &Plan) -> u64 {
        let settings = plan.settings(self.options);
        let vectors = match plan.engine {
            Engine::Krylov(_) if self.options.monostatic => {
                LEAST_VECTORS + 2 * settings.most_vectors(self.target.unknowns())
            }
            Engine::Krylov(_) => self.options.waves() * (2 + settings.most_vectors(self.target.unknowns())),
            _ => LEAST_VECTORS,
        };
        self.fixed_bytes(plan).saturating_add(16 * self.target.unknowns() as u64 * vectors as u64)
    }

    /// The vectors that a block solve may hold.
    pub fn workspace_vectors(&self, plan: &Plan) -> usize {
        let vector = 16 * self.target.unknowns();
        let spare = self.memory_limit.saturating_sub(self.fixed_bytes(plan)) / vector as u64;
        (spare as usize).clamp(LEAST_VECTORS, AMPLE_VECTORS.max(AMPLE_BYTES / vector))
    }

    /// Memory apart from the solver's vectors.
    fn fixed_bytes(&self, plan: &Plan) -> u64 {
        let (n, triangles) = (self.target.unknowns(), self.target.basis.triangles.len());
        let share = Share { index: self.ranks - 1, count: self.ranks };
        let layout = Layout { n, symmetric: self.options.cfie.is_none(), share };
        let matrix = match plan.engine {
            Engine::Direct => {
                let slice =
                    Layout { share: Share { index: RESIDUAL_SLICES - 1, count: RESIDUAL_SLICES }, ..layout };
                slice.bytes(false)
                    + if plan.single { Lu::<Complex32>::bytes(n) } else { Lu::<Complex64>::bytes(n) }
            }
            _ => layout.bytes(plan.single),
        };
        let preconditioner = if plan.preconditioning == Preconditioning::Spai {
            plan.spai_shape().bytes(n, plan.single, share)
        } else {
            0
        };
        let results = self.options.polarizations.len()
            * (200 * self.options.direction_count() + 400 * self.options.points.len());
        let geometry = NearPairs::typical_bytes(triangles) + 900 * triangles as u64;
        matrix + preconditioner + layout.product_bytes(self.rank()) + geometry + results as u64
    }

    pub fn estimates(&self) -> Vec<Estimate> {
        Vec::new()
    }

    fn memory_cure(&self, plan: &Plan) -> String {
        let options = self.options;
        let cures = [
            (options.solver == SolverChoice::Direct, "use --solver auto"),
            (!plan.single, "use --precision single"),
            (
                plan.engine == Engine::Krylov(Method::Gmres) && !(1..=100).contains(&options.krylov.restart),
                "use --restart 50",
            ),
            (options.max_memory == Some(self.memory_limit), "raise --max-memory"),
            (true, "use a coarser mesh (--remesh lambda/10)"),
        ];
        cures.iter().filter(|cure| cure.0).map(|cure| cure.1).collect::<Vec<_>>().join(", or ")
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
                    "--solver auto",
                ),
            ),
            (
                iterative && self.kh() >= DOUBLE_ITERATIVE_FLOOR,
                below(
                    (10.0 * plan.tol).min(0.1),
                    &format!("a residual of {:e} does not see the magnetic part of the scattering", plan.tol),
                    "--solver auto or a smaller --tol",
                ),
            ),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).filter_map(|doubt| doubt.1).collect()
    }
}
#[derive(Serialize)]
pub struct Estimate {
    pub name: String,
    pub bytes: u64,
    pub seconds: f64,
    pub refusal: Option<String>,
}

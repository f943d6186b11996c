//! What a plan takes in memory and in time.
//!
//! The times are from rates per thread measured on a modest server core. Only their ratios decide anything.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};
use serde::Serialize;

use super::options::{OperatorChoice, Options, Preconditioning};
use super::plan::{Engine, Plan, Planner};
use crate::bem::magnetic::NearMagnetic;
use crate::bem::near::NearPairs;
use crate::linalg::direct::Lu;
use crate::linalg::tiled::{Layout, Share};

/// The direct solve finds its residual from this many slices of the matrix, assembled one at a time.
pub const RESIDUAL_SLICES: usize = 16;

/// The least workspace of a block solve, and what it takes if it can, in vectors and in bytes.
const LEAST_VECTORS: usize = 96;
const AMPLE_VECTORS: usize = 600;
const AMPLE_BYTES: usize = 8_000_000_000;

/// The program itself, and its libraries' buffers.
const BASE_BYTES: u64 = 20_000_000;

const BYTES_PER_SECOND: f64 = 7.5e9;
/// In single precision; double is half as fast.
const FLOPS: f64 = 45e9;
const ENTRIES_PER_SECOND: f64 = 28e6;
/// MLFMA's loops are short, and reach this share of the matrix product's rate.
const FAR_EFFICIENCY: f64 = 0.2;

/// One line of `check`.
#[derive(Serialize)]
pub struct Estimate {
    pub name: &'static str,
    pub bytes: Option<u64>,
    pub seconds: Option<f64>,
    /// Why it cannot be used, apart from memory.
    pub refusal: Option<String>,
}

impl Planner<'_> {
    /// About how many independent right-hand sides the waves have.
    pub fn rank(&self) -> usize {
        let options = self.options;
        if !options.monostatic {
            return options.waves();
        }
        let ka = self.electrical_size() / 2.0;
        let along = |angles: &[f64]| {
            let (low, high) = angles
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), &angle| (low.min(angle), high.max(angle)));
            (ka * (high - low).min(360.0).to_radians() / PI + 8.0).min(angles.len() as f64)
        };
        let theta = along(&options.theta);
        let phi = along(&options.phi);
        options.polarizations.len() * (theta * phi / 2.0).max(theta).max(phi) as usize
    }

    /// The tiles of the process that holds the most.
    fn layout(&self, plan: &Plan) -> Layout {
        let count = if plan.is_distributed() { self.ranks } else { 1 };
        Layout {
            n: self.target.unknowns(),
            symmetric: self.options.is_symmetric(),
            share: Share { index: count - 1, count },
        }
    }

    /// The least memory that a process needs for a plan.
    pub fn bytes(&self, plan: &Plan) -> u64 {
        let most = plan.settings(self.options).most_vectors(self.target.unknowns());
        let vectors = match plan.engine {
            Engine::Krylov(_) if self.options.monostatic => LEAST_VECTORS + 2 * most,
            Engine::Krylov(_) => self.options.waves() * (2 + most),
            // With a shorter basis, the restarts would stall it.
            Engine::BlockGmres => 3 * LEAST_VECTORS,
            Engine::Direct => LEAST_VECTORS,
        };
        self.fixed_bytes(plan).saturating_add(16 * self.target.unknowns() as u64 * vectors as u64)
    }

    /// The vectors that a block solve may hold. Memory is only touched as they are needed.
    pub fn workspace_vectors(&self, plan: &Plan) -> usize {
        let vector = 16 * self.target.unknowns();
        let spare = self.memory_limit.saturating_sub(self.fixed_bytes(plan)) / vector as u64;
        (spare as usize).clamp(LEAST_VECTORS, AMPLE_VECTORS.max(AMPLE_BYTES / vector))
    }

    /// Memory apart from the solver's vectors.
    fn fixed_bytes(&self, plan: &Plan) -> u64 {
        let layout = self.layout(plan);
        let triangles = self.target.basis.triangles.len();
        let matrix = match (plan.engine, plan.operator) {
            (_, OperatorChoice::Mlfma) => self.fast.bytes.min(u64::MAX / 2),
            (Engine::Direct, _) => {
                let slice =
                    Layout { share: Share { index: RESIDUAL_SLICES - 1, count: RESIDUAL_SLICES }, ..layout };
                let factors = if plan.single {
                    Lu::<Complex32>::bytes(layout.n)
                } else {
                    Lu::<Complex64>::bytes(layout.n)
                };
                slice.bytes(false) + factors + layout.product_bytes(self.rank())
            }
            _ => layout.bytes(plan.single) + layout.product_bytes(self.rank()),
        };
        let preconditioner = if plan.preconditioning == Preconditioning::Spai {
            plan.spai.bytes(layout.n, plan.single, layout.share)
        } else {
            0
        };

        let magnetic = if layout.symmetric { 0 } else { NearMagnetic::typical_bytes(triangles) };
        BASE_BYTES
            + matrix
            + preconditioner
            + NearPairs::typical_bytes(triangles)
            + magnetic
            + 900 * triangles as u64
            + 2 * self.options.result_bytes()
    }

    /// A rough time for a plan.
    pub fn seconds(&self, plan: &Plan) -> f64 {
        let layout = self.layout(plan);
        let width = self.rank() as f64;
        let digits = -plan.tol.log10();
        let n = layout.n as f64;
        let slowdown = if plan.single { 1.0 } else { 2.0 };
        let entry = if layout.symmetric { slowdown } else { 1.7 * slowdown } / ENTRIES_PER_SECOND;
        let stored = layout.bytes(true) as f64 / 8.0;
        // Products by one vector: a few for each direction and digit, and for the EFIE more as n grows.
        let growth = if layout.symmetric { 0.25 * n.sqrt() } else { 4.0 };
        let products = digits
            * (2.5 * width + growth)
            * if plan.preconditioning == Preconditioning::Spai { 1.0 } else { 5.0 };
        let work = match (plan.engine, plan.operator) {
            (Engine::Direct, _) => 2.0 * stored * entry + 8.0 / 3.0 * n.powi(3) * slowdown / FLOPS,
            (_, OperatorChoice::Mlfma) => {
                let fast = &self.fast;
                let near = fast.near_entries
                    * (8.0 / BYTES_PER_SECOND / width.min(fast.width as f64)).max(32.0 / FLOPS);
                2.5 * fast.near_entries * entry
                    + products * (near + fast.far_flops / (FAR_EFFICIENCY * FLOPS))
            }
            _ => {
                let arithmetic = 7.0 * n * n / layout.share.count as f64 / FLOPS;
                stored * entry
                    + products * slowdown * (8.0 * stored / BYTES_PER_SECOND / width).max(arithmetic)
            }
        };
        let pattern = plan.spai.pattern.min(layout.n) as f64;
        let rows = plan.spai.rows.min(layout.n) as f64;
        let leaf = pattern * rows * (entry + 7.0 * pattern * slowdown / FLOPS);
        let preconditioner = if plan.preconditioning == Preconditioning::Spai {
            leaf * layout.share.of(plan.spai.leaves(layout.n)).len() as f64
        } else {
            0.0
        };
        (work + preconditioner + 4e-5 * n) / rayon::current_num_threads() as f64
    }

    /// The cost of each way to hold the matrix, with the other options as they are.
    pub fn estimates(&self) -> Vec<Estimate> {
        use super::options::{Precision, SolverChoice};
        let iterative = if self.options.solver == SolverChoice::Direct {
            SolverChoice::Auto
        } else {
            self.options.solver
        };
        let ways = [
            ("dense, single precision", OperatorChoice::Dense, Precision::Single, iterative),
            ("dense, double precision", OperatorChoice::Dense, Precision::Double, iterative),
            ("direct", OperatorChoice::Dense, Precision::Double, SolverChoice::Direct),
            ("mlfma", OperatorChoice::Mlfma, Precision::Single, iterative),
        ];
        let estimate = |(name, operator, precision, solver): (_, _, _, SolverChoice)| {
            let options = Options { operator, precision, solver, ..self.options.clone() };
            let planner = Planner { options: &options, ..*self };
            let plans = planner.candidates();
            let is_that = |plan: &&Plan| (plan.engine == Engine::Direct) == (solver == SolverChoice::Direct);
            let plan = plans.as_ref().ok().and_then(|plans| plans.iter().find(is_that));
            let refusal = plan.is_none().then(|| {
                plans.as_ref().err().map_or("the frequency is too low to iterate".into(), ToString::to_string)
            });
            Estimate {
                name,
                bytes: plan.map(|plan| planner.bytes(plan)),
                seconds: plan.map(|plan| planner.seconds(plan)),
                refusal,
            }
        };
        ways.into_iter().map(estimate).collect()
    }
}

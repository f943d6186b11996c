//! The interface between the planner and the preconditioner back ends.

use std::rc::Rc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::cache::FactorCache;
use crate::bem::equation::Equation;
use crate::bem::space::basis::Basis;
use crate::cost::Cost;
use crate::diagnostic::Result;
use crate::krylov::{MinimumRate, Preconditioner};
use crate::linalg::dense::tiled::{ImageLayout, Layout};
use crate::operator::backend::{BuildContext, StoredOperator};

/// A preconditioner that may be made better in the middle of a solve.
pub trait TunablePreconditioner: Preconditioner<Complex64> {
    /// The convergence rate below which a solve should pause and call [`tighten`](Self::tighten). It is `None` if the
    /// preconditioner cannot be improved.
    fn minimum_rate(&self) -> Option<MinimumRate> {
        None
    }

    /// The time that tightening would take, as a number of products of one vector with A and M⁻¹.
    fn tightening_cost(&self) -> f64 {
        0.0
    }

    /// Improves the preconditioner. After finitely many calls, `minimum_rate` returns `None`. After a failure the
    /// preconditioner must not be used.
    fn tighten(&self) -> Result<()> {
        Ok(())
    }

    /// The work spent on block low-rank factorisations, if this preconditioner records it.
    fn factorisations(&self) -> Option<Factorisations> {
        None
    }
}

/// The work behind the low-rank preconditioner at one frequency.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Factorisations {
    /// The number of factorisations: 0 if an earlier frequency's factors were reused, and more than 1 if they had to be
    /// tightened.
    pub count: usize,
    /// The number of real additions and multiplications that the factorisations took in this process.
    pub flops: u64,
    /// The memory of this process's share of the latest factors, in bytes.
    pub bytes: u64,
}

pub type Boxed<'a> = Box<dyn TunablePreconditioner + 'a>;

/// Up to this many right-hand sides, building a preconditioner outweighs applying it.
pub const FEW: usize = 8;

/// The facts about a solve that a preconditioner is designed for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// The number of independent right-hand sides.
    pub width: usize,
    /// The relative residual that the solve must reach.
    pub tol: f64,
    /// Whether single precision would lose the loops of current.
    pub needs_double: bool,
    /// Whether the body has edges, thin parts or openings, which keep the EFIE from converging as on a sphere.
    pub is_intricate: bool,
    /// The share of the surface that bounds no lossy solid, so that waves can run along it or ring inside it.
    pub undamped_share: f64,
    /// Whether edges carry a magnetic current as well as an electric one.
    pub has_magnetic: bool,
    /// Whether the operator can give every tile.
    pub has_tiles: bool,
    /// The time of the operator's product with one vector, in seconds.
    pub product_seconds: f64,
}

/// The description of a solve and of its operator's storage, from which a preconditioner back end estimates its cost.
#[derive(Clone, Copy)]
pub struct PreconditionerRequest {
    pub goal: Goal,
    pub equation: Equation,
    pub layout: Layout,
    /// The tiles that factors of the whole matrix would be made from.
    pub images: ImageLayout,
    /// Whether the operator is in single precision.
    pub single: bool,
}

/// Everything that is needed to build a preconditioner.
pub struct PreconditionerContext<'a> {
    pub context: BuildContext<'a>,
    pub operator: Rc<dyn StoredOperator + 'a>,
    pub goal: Goal,
    /// Whether the operator is in single precision.
    pub single: bool,
    /// The cache through which the frequencies of a sweep pass on block low-rank factors, if there is one.
    pub factor_cache: Option<&'a FactorCache>,
}

impl PreconditionerContext<'_> {
    pub fn request(&self) -> PreconditionerRequest {
        PreconditionerRequest {
            goal: self.goal,
            equation: self.context.assembler.equation,
            layout: self.context.layout(),
            images: self.context.image_layout(),
            single: self.single,
        }
    }
}

/// The properties of a preconditioner that do not depend on the mesh.
#[derive(Clone, Copy)]
pub struct Traits {
    /// Whether M = Mᵀ where A = Aᵀ, as COCR needs.
    pub symmetric: bool,
    /// Whether the preconditioner works on each process's own entries of the vectors. Otherwise it takes whole vectors,
    /// and each process returns a partial sum.
    pub splits_vectors: bool,
    /// Whether the preconditioner is good enough for a short recurrence to tolerate products that are rounded to single
    /// precision.
    pub strong: bool,
    /// Whether the preconditioner is so near A⁻¹ that iterative refinement converges with it, and that it may serve the
    /// next frequency too.
    pub nearly_direct: bool,
}

/// A kind of preconditioner, which the planner can cost and then build.
pub trait PreconditionerBackend {
    fn traits(&self) -> Traits;

    /// Estimates the preconditioner's memory and time.
    fn cost(&self, request: PreconditionerRequest) -> Cost;

    /// Estimates the number of matrix-vector products that the solve takes, summed over all the right-hand sides.
    fn products(&self, request: PreconditionerRequest) -> f64;

    /// The unknowns whose matrix rows this process needs, if the preconditioner assembles only near-field entries, and
    /// only once. `None` means that it needs an assembler of the whole matrix.
    fn rows(&self, _basis: &Basis, _equation: Equation, _layout: Layout) -> Option<Vec<u32>> {
        None
    }

    /// Builds this process's share of the preconditioner. Returns `None` for the identity.
    fn build<'a>(&self, inputs: PreconditionerContext<'a>) -> Result<Option<Boxed<'a>>>;
}

/// The products for each digit, beyond those of each right-hand side, that the CFIE takes at any size.
const WITH_CFIE: f64 = 4.0;
/// The products for each digit that the smooth hull adds in the hybrid equation, which has less of the MFIE.
const ON_HULL: f64 = 12.0;
/// The products for each digit, beyond those of each right-hand side, on a lossy solid of any size. It is measured on spheres.
const ON_DAMPED_BODY: f64 = 12.0;
/// The products for each digit and each right-hand side.
const PER_WAVE: f64 = 2.5;
/// The same for each right-hand side beyond the first two, on an open, sharp or thin body. It is measured on aircraft of metal and of resin.
const IN_INTRICATE_SWEEP: f64 = 8.0;
/// The fewest unknowns for which damping is counted on. With fewer, factors of the whole matrix are cheap and more reliable.
const DAMPING_FROM: usize = 32_768;

/// Estimates the number of matrix-vector products with a preconditioner that is built from near interactions only. Each
/// digit of the residual takes a few for each right-hand side, and for the EFIE more as the number of unknowns grows, unless loss
/// damps the waves that cross the body.
pub fn products_with_near_inverse(
    PreconditionerRequest { layout, goal, equation, .. }: PreconditionerRequest,
) -> f64 {
    let slope = if goal.is_intricate { 0.75 } else { 0.25 };
    let n = layout.n as f64;
    let of_efie = if layout.n < DAMPING_FROM {
        slope * n.sqrt()
    } else {
        (slope * (goal.undamped_share * n).sqrt()).max(ON_DAMPED_BODY)
    };
    let of_mfie = match equation.hull_share {
        Some(_) => ON_HULL,
        None if equation.has_mfie() => WITH_CFIE,
        None => 0.0,
    };
    let growth = of_mfie + equation.efie_share() * of_efie;
    let further_waves = goal.width.saturating_sub(2) as f64;
    let of_sweep = if goal.is_intricate { (IN_INTRICATE_SWEEP - PER_WAVE) * further_waves } else { 0.0 };
    -goal.tol.log10() * (PER_WAVE * goal.width as f64 + of_sweep + growth)
}

/// Estimates the number of matrix-vector products with Jacobi preconditioning or none, on a body that converges easily.
pub fn products_unaided(request: PreconditionerRequest) -> f64 {
    5.0 * products_with_near_inverse(request)
}

//! What the planner asks of a preconditioner.

use num_complex::Complex64;

use crate::bem::assembly::Assembler;
use crate::cost::Cost;
use crate::diagnostic::Result;
use crate::krylov::Preconditioner;
use crate::linalg::tiled::{Layout, Share};
use crate::progress::Progress;

pub type Boxed<'a> = Box<dyn Preconditioner<Complex64> + 'a>;

/// What is known of a preconditioner before any mesh.
#[derive(Clone, Copy)]
pub struct Traits {
    /// Whether M = Mᵀ where A = Aᵀ, as COCR needs.
    pub symmetric: bool,
    /// Whether each process holds a share of it, and not the whole.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only a cluster has shares"))]
    pub distributed: bool,
    /// Whether it is good enough for a short recurrence to bear products that are rounded to single precision.
    pub strong: bool,
}

pub trait PreconditionerBackend {
    fn traits(&self) -> Traits;

    /// For a matrix of this layout and precision.
    fn cost(&self, layout: Layout, single: bool) -> Cost;

    /// About how many products by one vector each digit takes, for this many independent right-hand sides.
    fn products_per_digit(&self, layout: Layout, width: usize) -> f64;

    /// With a share, a distributed one gives that share's part of each product.
    fn build(
        &self,
        assembler: &Assembler<'_>,
        single: bool,
        share: Share,
        progress: &Progress<'_>,
    ) -> Result<Option<Boxed<'static>>>;
}

/// The products for each digit under a preconditioner that knows only the near interactions: a few for each
/// right-hand side, and for the EFIE more as n grows.
pub fn products_with_near_inverse(layout: Layout, width: usize) -> f64 {
    let growth = if layout.symmetric { 0.25 * (layout.n as f64).sqrt() } else { 4.0 };
    2.5 * width as f64 + growth
}

/// The same with the diagonal or nothing, on an easy body.
pub fn products_unaided(layout: Layout, width: usize) -> f64 {
    5.0 * products_with_near_inverse(layout, width)
}

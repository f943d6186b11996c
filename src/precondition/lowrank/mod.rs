//! The preconditioner that is a loose [low-rank factorisation](factorisation) of the whole matrix. This module chooses its tolerance.

pub mod factorisation;
pub mod model;
mod skeleton_inverse;
mod skeletonisation;
#[cfg(test)]
mod tests;
mod tightening;

use super::backend::{
    Boxed, FEW, Goal, PreconditionerBackend, PreconditionerContext, PreconditionerRequest, Traits,
};
use crate::cost::Cost;
use crate::diagnostic::Result;
use model::FactorsModel;
use tightening::SelfTightening;

/// The tolerance of a tile, under the loop scaling, at which each product by A gains about a digit.
const ROUGH: f64 = 0.1;
/// The tightest tolerance of a tile to start from. Below it, single precision's rounding would only raise the tile ranks.
const TIGHTEST: f64 = 1e-4;
/// The share of the reduced right-hand sides that need each step of refinement after the first.
const REFINED_SHARE: f64 = 0.65;

/// The back end of the low-rank preconditioner.
pub struct LowRankFactors;

/// A tile tolerance to start from, with the estimated cost of its factors.
struct Design {
    tol: f64,
    cost: Cost,
    /// The estimated number of matrix-vector products, summed over all the right-hand sides.
    products: f64,
}

/// Chooses the tile tolerance. With few right-hand sides it is loose. With many, tighter factors cost less than the
/// refinement steps that they save.
fn design(request: PreconditionerRequest) -> Design {
    let Goal { width, tol, product_seconds, .. } = request.goal;
    let with = |tol: f64, steps: f64| Design {
        tol,
        cost: factors_cost(request, tol),
        products: steps * width as f64,
    };

    if width <= FEW {
        return with(ROUGH, 2.0 - 1.2 * tol.log10());
    }
    // The first step leaves at most the tile's tolerance, and each later one a third of that.
    let in_steps = |steps: u32| {
        let tile = 3.0 * (tol / 3.0).powf(1.0 / f64::from(steps));
        (tile >= TIGHTEST).then(|| with(tile.min(ROUGH), 1.0 + REFINED_SHARE * f64::from(steps - 1)))
    };
    let seconds = |design: &Design| {
        design.cost.setup_seconds + design.products * (design.cost.apply_seconds + product_seconds)
    };
    let most_steps = ((tol / 3.0).ln() / (ROUGH / 3.0).ln()).ceil().max(1.0) as u32;
    let best = (1..=most_steps).filter_map(in_steps).min_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    best.unwrap_or_else(|| with(ROUGH, most_steps.into()))
}

/// The model of the factors that a request calls for, at the tile tolerance `tol`.
pub fn model(
    PreconditionerRequest { images, goal, equation, .. }: PreconditionerRequest,
    tol: f64,
) -> FactorsModel {
    let Goal { needs_double, has_tiles, has_magnetic, .. } = goal;
    FactorsModel { images, equation, tol, single: !needs_double, has_tiles, has_magnetic }
}

/// Estimates the memory and time of the factors at the tile tolerance `tol`, with the vectors that go through them.
pub fn factors_cost(request: PreconditionerRequest, tol: f64) -> Cost {
    let cost = model(request, tol).cost(request.goal.width);
    Cost { bytes: cost.bytes + request.layout.product_bytes(request.goal.width), ..cost }
}

impl PreconditionerBackend for LowRankFactors {
    fn traits(&self) -> Traits {
        Traits { symmetric: true, splits_vectors: false, strong: true, nearly_direct: true }
    }

    fn cost(&self, request: PreconditionerRequest) -> Cost {
        design(request).cost
    }

    fn products(&self, request: PreconditionerRequest) -> f64 {
        design(request).products
    }

    fn build<'a>(&self, inputs: PreconditionerContext<'a>) -> Result<Option<Boxed<'a>>> {
        let Design { tol, cost, .. } = design(inputs.request());
        // Each process estimates its own share, and all must tighten at the same iteration.
        let total = |seconds: f64| inputs.context.comm.total(seconds);
        let worth = total(cost.setup_seconds) / total(cost.apply_seconds + inputs.goal.product_seconds);
        Ok(Some(Box::new(SelfTightening::new(inputs, tol, worth)?)))
    }
}

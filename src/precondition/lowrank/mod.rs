//! The preconditioner that is a loose block low-rank (BLR) factorisation of the whole matrix. This module chooses its
//! tolerance and estimates its cost.

mod tightening;

use super::backend::{
    Boxed, FEW, Goal, PreconditionerBackend, PreconditionerContext, PreconditionerRequest, Traits,
};
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, PANEL_FLOPS, Risk, entry_seconds, slowdown};
use crate::diagnostic::Result;
use crate::linalg::blr::{entry_share, stored_share, typical_rank};
use crate::linalg::dense::tile::TILE;
use tightening::SelfTightening;

/// The tolerance of a tile, under the loop scaling, at which each product by A gains about a digit.
const ROUGH: f64 = 0.1;
/// From this many block rows on, few right-hand sides get a tolerance that is looser in proportion. The factorisation's time grows faster
/// than a product's, so fewer terms in it are worth more iterations.
const LOOSER_FROM_BLOCKS: f64 = 96.0;
/// The loosest tolerance of a tile. On a sphere it halves the factorisation's time and triples the iterations.
const LOOSEST: f64 = 0.25;
/// The tightest tolerance of a tile to start from. Below it, single precision's rounding would only raise the tile ranks.
const TIGHTEST: f64 = 1e-4;
/// The share of the reduced right-hand sides that need each step of refinement after the first.
const REFINED_SHARE: f64 = 0.65;

/// The back end of the block low-rank preconditioner.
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
        let tile = (ROUGH * request.images.each.blocks() as f64 / LOOSER_FROM_BLOCKS).clamp(ROUGH, LOOSEST);
        return with(tile, 2.0 - 1.2 * tol.log10() * (tile / ROUGH).powf(1.5));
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

/// Estimates the memory and time of a block low-rank factorisation with the tile tolerance `tol`.
pub fn factors_cost(
    PreconditionerRequest { layout: whole, images, goal, equation, .. }: PreconditionerRequest,
    tol: f64,
) -> Cost {
    let single = !goal.needs_double;
    let layout = images.each;
    let parities = images.count as f64;
    let blocks = layout.blocks() as f64;
    let rank = typical_rank(tol, layout, images.count);
    let share = entry_share(rank, layout);
    let dense_bytes = layout.bytes(single) as f64;
    let bytes = parities * stored_share(rank, tol, layout, single) * dense_bytes;
    // For each entry: sampling the tile and its update, the terms of the update, and inverting the diagonal.
    let flops = rank * (55.0 + 0.028 * rank * blocks) + 32.0 * TILE as f64 / blocks;
    // Each parity's entry is a sum over all the images.
    let reading = if goal.has_tiles { 0.0 } else { parities * entry_seconds(equation, single) };
    let sweeps = if layout.symmetric { 2.0 } else { 1.0 };
    let streaming = sweeps * bytes / BYTES_PER_SECOND / goal.width as f64;
    let arithmetic = slowdown(single) * 8.0 * parities * share * (layout.n as f64).powi(2) / FLOPS;
    // The last block row is twice the mean, and every process holds it twice more, unrounded, for the last updates.
    let passing = (4.0 * layout.share.count as f64 / blocks).min(1.0) * share * dense_bytes;
    Cost {
        bytes: (bytes + passing) as u64
            + whole.product_bytes(goal.width)
            + (rayon::current_num_threads() << 22) as u64,
        guessed_bytes: bytes as u64,
        setup_seconds: images.entries() as f64 * (reading + slowdown(single) * flops / PANEL_FLOPS),
        apply_seconds: streaming.max(arithmetic / layout.share.count as f64),
        risk: Risk::None,
    }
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

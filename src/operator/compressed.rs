//! The compressed operator: a block low-rank (BLR) matrix, each of whose tiles is assembled and then compressed on its own.

use std::rc::Rc;

use super::backend::{
    BuildContext, Candidate, Needs, OperatorBackend, OperatorRequest, Precision, StorageAccuracy,
    StoredOperator, single_rounding,
};
use crate::bem::assembly::tiles::loop_weights;
use crate::comm::Split;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, PANEL_FLOPS, Risk, entry_seconds, slowdown};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::linalg::blr::{
    AnyTiles, Compressed, Scaling, entry_share, round_size, stored_share, typical_rank,
};
use crate::linalg::dense::tile::TILE;
use crate::linalg::dense::tiled::Layout;
use crate::simd::Real;
use crate::thresholds::ITERATIVE_FLOOR;

/// The time to assemble a tile that stays in cache, as a fraction of the time for a tile in fresh memory.
const IN_CACHE: f64 = 0.8;

/// The back end of the block low-rank operator.
pub struct CompressedBackend;

/// The error that each tile may have, so that the residual is off by a tenth to a third of `tol`. The errors of a block
/// row's tiles add in quadrature.
fn tile_tolerance(tol: f64, layout: Layout) -> f64 {
    10.0 * tol / (layout.blocks() as f64).sqrt()
}

/// Estimates the memory and time of the compressed matrix in one precision.
fn candidate(request: &OperatorRequest<'_>, single: bool) -> Candidate {
    let layout = request.layout();
    // Compressing below single precision's rounding error would take full rank, and gain nothing.
    let tol = request.tol.max(if single { 5.0 * single_rounding(request.basis, request.k) } else { 0.0 });
    let rank = 0.8 * typical_rank(tile_tolerance(tol, layout), layout, 1);
    let entries = request.images.entries() as f64;
    let share = entry_share(rank, request.images.each);
    let stored = stored_share(rank, tile_tolerance(tol, layout), request.images.each, single);
    let guessed_bytes = (stored * request.images.bytes(single) as f64) as u64;
    let streaming = guessed_bytes as f64 / BYTES_PER_SECOND / request.width as f64;
    let arithmetic =
        slowdown(single) * 8.0 * share * (layout.n as f64).powi(2) / layout.share.count as f64 / FLOPS;
    let compressing = slowdown(single) * (16.0 * rank + 30.0) / PANEL_FLOPS;
    let waiting = (round_size() * TILE * TILE) as u64 * if single { 8 } else { 16 };
    let cost = Cost {
        bytes: guessed_bytes
            + waiting.min(request.images.each.bytes(single))
            + layout.product_bytes(request.width),
        guessed_bytes,
        setup_seconds: entries * (IN_CACHE * entry_seconds(request.equation, single) + compressing),
        apply_seconds: streaming.max(arithmetic),
        risk: Risk::None,
    };
    let storage_accuracy =
        StorageAccuracy { single, round_vectors: true, digits: request.digits, tol, pass: 0 };
    Candidate {
        storage_accuracy,
        cost,
        is_noisy: false,
        is_within_tol: true,
        has_tiles: true,
        is_slow_when_graded: false,
        remark: None,
    }
}

fn build<T: Real>(context: &BuildContext<'_>, tol: f64) -> Result<Rc<dyn StoredOperator>> {
    let reservation = context.allowance.reserve("the compressed matrix");
    let scaling = Scaling::new(&loop_weights(&context.matrix()));
    let tol = tile_tolerance(tol, context.layout());
    context.tiled_operator::<T>(|tiles, layout| {
        Ok(Rc::new(Compressed::new(tiles, layout, &scaling, tol, reservation.clone(), context.progress)?))
    })
}

impl<T: Real> StoredOperator for Compressed<T> {
    fn tiles(&self) -> Vec<&dyn AnyTiles> {
        vec![self]
    }
}

impl OperatorBackend for CompressedBackend {
    fn conflict(&self, needs: Needs) -> Option<Failure> {
        needs.every_entry.then(|| {
            Failure::conflict(
                Setting::Operator,
                Setting::Solver,
                "LU needs every entry and the compressed matrix has not",
            )
            .cure(Cure::set(Setting::Solver, "auto"))
            .cure(Cure::set(Setting::Operator, "dense"))
        })
    }

    fn candidates(&self, request: &OperatorRequest<'_>) -> Result<Vec<Candidate>> {
        let cause = "rounding hides part of the current from the compressed matrix";
        require!(
            request.k >= ITERATIVE_FLOOR,
            else request.basis.low_frequency(request.k, ITERATIVE_FLOOR, cause).cure(Cure::set(Setting::Operator, "dense"))
        );
        Ok(request.precisions().iter().map(|&single| candidate(request, single)).collect())
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("compressed", Precision::Auto)]
    }

    fn describe(&self, storage_accuracy: StorageAccuracy) -> String {
        let precision = if storage_accuracy.single { "single" } else { "double" };
        format!(
            "the compressed {precision}-precision matrix, good to a residual of {:.0e}",
            storage_accuracy.tol
        )
    }

    fn build<'a>(
        &self,
        context: &BuildContext<'_>,
        _: Split<'a>,
        storage_accuracy: StorageAccuracy,
    ) -> Result<Rc<dyn StoredOperator + 'a>> {
        if storage_accuracy.single {
            build::<f32>(context, storage_accuracy.tol)
        } else {
            build::<f64>(context, storage_accuracy.tol)
        }
    }
}

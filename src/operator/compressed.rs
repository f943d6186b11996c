//! Tiles stored at low rank, each assembled and compressed alone.

use std::rc::Rc;

use super::backend::{
    Demand, Fidelity, Held, ITERATIVE_FLOOR, Needs, Offer, OperatorBackend, Precision, Workshop,
    single_rounding,
};
use crate::bem::tiles::{AssembledTiles, loop_scaling};
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, PANEL_FLOPS, entry_seconds, slowdown};
use crate::crew::Split;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::linalg::lowrank::{AnyTiles, Compressed, round_size, stored_share, typical_rank};
use crate::linalg::tile::TILE;
use crate::linalg::tiled::Layout;
use crate::simd::Real;

/// The time to assemble a tile that stays in cache, as a share of that for one in fresh memory.
const IN_CACHE: f64 = 0.8;

pub struct LowRankTiles;

/// What a tile may be off by, so that the residual is off by a tenth to a third of `tol`. The errors of a block row add in squares.
fn tile_tolerance(tol: f64, layout: Layout) -> f64 {
    10.0 * tol / (layout.blocks() as f64).sqrt()
}

fn offer(demand: &Demand<'_>, single: bool) -> Offer {
    let layout = demand.layout();
    // To follow single precision's rounding would take full rank, and gain nothing.
    let tol = demand.tol.max(if single { 5.0 * single_rounding(demand.basis, demand.k) } else { 0.0 });
    let rank = 0.8 * typical_rank(tile_tolerance(tol, layout), layout);
    let entries = layout.entries() as f64;
    let share = stored_share(rank, layout);
    let elastic_bytes = (share * layout.bytes(single) as f64) as u64;
    let streaming = elastic_bytes as f64 / BYTES_PER_SECOND / demand.width as f64;
    let arithmetic =
        slowdown(single) * 8.0 * share * (layout.n as f64).powi(2) / layout.share.count as f64 / FLOPS;
    let compressing = slowdown(single) * (16.0 * rank + 30.0) / PANEL_FLOPS;
    let waiting = (round_size() * TILE * TILE) as u64 * if single { 8 } else { 16 };
    let cost = Cost {
        bytes: elastic_bytes + waiting.min(layout.bytes(single)) + layout.product_bytes(demand.width),
        elastic_bytes,
        setup_seconds: entries * (IN_CACHE * entry_seconds(demand.symmetric, single) + compressing),
        apply_seconds: streaming.max(arithmetic),
        handicap: 1.0,
    };
    let fidelity = Fidelity { single, round_vectors: true, digits: demand.digits, tol, pass: 0 };
    Offer { fidelity, cost, noise_handicap: 1.0, has_tiles: true, crawls_when_graded: false, remark: None }
}

fn build<T: Real>(workshop: &Workshop<'_>, tol: f64) -> Result<Rc<dyn Held>> {
    let Workshop { assembler, progress, .. } = workshop;
    let layout = workshop.layout();
    let claim = workshop.allowance.claim("the compressed matrix");
    let tiles = AssembledTiles::<T>::new(assembler, &assembler.basis.all());
    Ok(Rc::new(Compressed::new(
        &tiles,
        layout,
        &loop_scaling(assembler, &assembler.basis.all()),
        tile_tolerance(tol, layout),
        claim,
        progress,
    )?))
}

impl<T: Real> Held for Compressed<T> {
    fn tiles(&self) -> Option<&dyn AnyTiles> {
        Some(self)
    }
}

impl OperatorBackend for LowRankTiles {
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

    fn offers(&self, demand: &Demand<'_>) -> Result<Vec<Offer>> {
        let cause = "rounding hides part of the current from the compressed matrix";
        require!(
            demand.k >= ITERATIVE_FLOOR,
            else demand.basis.low_frequency(demand.k, ITERATIVE_FLOOR, cause).cure(Cure::set(Setting::Operator, "dense"))
        );
        Ok(demand.precisions().iter().map(|&single| offer(demand, single)).collect())
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("compressed", Precision::Auto)]
    }

    fn describe(&self, fidelity: Fidelity) -> String {
        let precision = if fidelity.single { "single" } else { "double" };
        format!("the compressed {precision}-precision matrix, good to a residual of {:.0e}", fidelity.tol)
    }

    fn build<'a>(
        &self,
        workshop: &Workshop<'_>,
        _: Split<'a>,
        fidelity: Fidelity,
    ) -> Result<Rc<dyn Held + 'a>> {
        if fidelity.single {
            build::<f32>(workshop, fidelity.tol)
        } else {
            build::<f64>(workshop, fidelity.tol)
        }
    }
}

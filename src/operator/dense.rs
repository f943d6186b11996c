//! Every entry stored, in tiles.

use std::rc::Rc;

use super::backend::{Demand, Fidelity, Held, Needs, Offer, OperatorBackend, Precision, Workshop};
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, entry_seconds, slowdown};
use crate::crew::Split;
use crate::diagnostic::{Failure, Result};
use crate::linalg::lowrank::AnyTiles;
use crate::linalg::tiled::Tiled;
use crate::progress::Stage;
use crate::simd::Real;

pub struct Dense;

fn offer(demand: &Demand<'_>, single: bool) -> Offer {
    let layout = demand.layout();
    let entries = layout.entries() as f64;
    let streaming = 8.0 * entries / BYTES_PER_SECOND / demand.width as f64;
    let arithmetic = 7.0 * (layout.n as f64).powi(2) / layout.share.count as f64 / FLOPS;
    let cost = Cost {
        bytes: layout.bytes(single) + layout.product_bytes(demand.width),
        setup_seconds: entries * entry_seconds(demand.symmetric, single),
        apply_seconds: slowdown(single) * streaming.max(arithmetic),
        ..Cost::FREE
    };
    let fidelity = Fidelity {
        single,
        round_vectors: demand.single_is_safe(),
        digits: demand.digits,
        tol: demand.tol,
        pass: 0,
    };
    Offer { fidelity, cost, noise_handicap: 1.0, has_tiles: true, crawls_when_graded: false, remark: None }
}

impl<T: Real> Held for Tiled<T> {
    fn tiles(&self) -> Option<&dyn AnyTiles> {
        Some(self)
    }
}

impl OperatorBackend for Dense {
    fn conflict(&self, _: Needs) -> Option<Failure> {
        None
    }

    fn offers(&self, demand: &Demand<'_>) -> Result<Vec<Offer>> {
        Ok(demand.precisions().iter().map(|&single| offer(demand, single)).collect())
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("dense, single precision", Precision::Single), ("dense, double precision", Precision::Double)]
    }

    fn describe(&self, fidelity: Fidelity) -> String {
        format!("the {}-precision matrix", if fidelity.single { "single" } else { "double" })
    }

    fn build<'a>(
        &self,
        workshop: &Workshop<'_>,
        _: Split<'a>,
        fidelity: Fidelity,
    ) -> Result<Rc<dyn Held + 'a>> {
        let Workshop { assembler, progress, .. } = workshop;
        let layout = workshop.layout();
        progress.stage(Stage::Assembling, layout.tile_count())?;
        if !fidelity.single {
            return Ok(Rc::new(assembler.dense::<f64>(layout, progress)?));
        }
        let mut matrix = assembler.dense::<f32>(layout, progress)?;
        matrix.round_vectors = fidelity.round_vectors;
        Ok(Rc::new(matrix))
    }
}

//! Every entry stored, in tiles.

use num_complex::Complex64;

use super::backend::{Demand, Fidelity, Needs, Offer, OperatorBackend, Precision};
use crate::bem::assembly::Assembler;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, entry_seconds, slowdown};
use crate::diagnostic::{Failure, Result};
use crate::krylov::Operator;
use crate::linalg::tiled::{Layout, Share};
use crate::progress::{Progress, Stage};

pub struct Dense;

fn offer(demand: &Demand<'_>, single: bool) -> Offer {
    let layout = Layout { n: demand.basis.len(), symmetric: demand.symmetric, share: demand.share };
    let entries = layout.entries() as f64;
    let streaming = 8.0 * entries / BYTES_PER_SECOND / demand.width as f64;
    let arithmetic = 7.0 * (layout.n as f64).powi(2) / layout.share.count as f64 / FLOPS;
    let cost = Cost {
        bytes: layout.bytes(single) + layout.product_bytes(demand.width),
        setup_seconds: entries * entry_seconds(demand.symmetric, single),
        apply_seconds: slowdown(single) * streaming.max(arithmetic),
        handicap: 1.0,
    };
    let fidelity = Fidelity { single, round_vectors: demand.single_is_safe(), digits: demand.digits };
    Offer { fidelity, cost, noise_handicap: 1.0, remark: None }
}

impl OperatorBackend for Dense {
    fn conflict(&self, _: Needs) -> Option<Failure> {
        None
    }

    fn offers(&self, demand: &Demand<'_>) -> Result<Vec<Offer>> {
        Ok(match demand.precision {
            Precision::Single => vec![offer(demand, true)],
            Precision::Auto if demand.single_is_safe() => vec![offer(demand, true), offer(demand, false)],
            _ => vec![offer(demand, false)],
        })
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("dense, single precision", Precision::Single), ("dense, double precision", Precision::Double)]
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn describe(&self, fidelity: Fidelity) -> String {
        format!("the {}-precision matrix", if fidelity.single { "single" } else { "double" })
    }

    fn build(
        &self,
        assembler: &Assembler<'_>,
        fidelity: Fidelity,
        share: Share,
        progress: &Progress<'_>,
    ) -> Result<Box<dyn Operator<Complex64>>> {
        let layout = Layout { share, ..assembler.layout() };
        progress.stage(Stage::Assembling, layout.stored().len())?;
        if !fidelity.single {
            return Ok(Box::new(assembler.dense::<f64>(layout, progress)?));
        }
        let mut matrix = assembler.dense::<f32>(layout, progress)?;
        matrix.round_vectors = fidelity.round_vectors;
        Ok(Box::new(matrix))
    }
}

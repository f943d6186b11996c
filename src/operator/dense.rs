//! The dense operator, which stores every entry of the matrix in tiles.

use std::rc::Rc;

use super::backend::{
    BuildContext, Candidate, Needs, OperatorBackend, OperatorRequest, Precision, StorageAccuracy,
    StoredOperator,
};
use crate::comm::Split;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, entry_seconds, slowdown};
use crate::diagnostic::{Failure, Result};
use crate::linalg::blr::AnyTiles;
use crate::linalg::dense::tiled::Tiled;
use crate::simd::Real;

/// The back end of the dense operator.
pub struct Dense;

/// Estimates the memory and time of the dense matrix in one precision.
fn candidate(request: &OperatorRequest<'_>, single: bool) -> Candidate {
    let layout = request.layout();
    let entries = request.images.entries() as f64;
    let streaming = 8.0 * entries / BYTES_PER_SECOND / request.width as f64;
    let arithmetic = 7.0 * (layout.n as f64).powi(2) / layout.share.count as f64 / FLOPS;
    let cost = Cost {
        bytes: request.images.bytes(single) + layout.product_bytes(request.width),
        setup_seconds: entries * entry_seconds(request.equation, single),
        apply_seconds: slowdown(single) * streaming.max(arithmetic),
        ..Cost::FREE
    };
    let storage_accuracy = StorageAccuracy {
        single,
        round_vectors: request.single_is_safe(),
        digits: request.digits,
        tol: request.tol,
        pass: 0,
    };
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

fn build<T: Real>(context: &BuildContext<'_>, round_vectors: bool) -> Result<Rc<dyn StoredOperator>> {
    context.tiled_operator::<T>(|tiles, layout| {
        let mut matrix = tiles.dense(layout, context.progress)?;
        matrix.round_vectors = round_vectors;
        Ok(Rc::new(matrix))
    })
}

impl<T: Real> StoredOperator for Tiled<T> {
    fn tiles(&self) -> Vec<&dyn AnyTiles> {
        vec![self]
    }
}

impl OperatorBackend for Dense {
    fn conflict(&self, _: Needs) -> Option<Failure> {
        None
    }

    fn candidates(&self, request: &OperatorRequest<'_>) -> Result<Vec<Candidate>> {
        Ok(request.precisions().iter().map(|&single| candidate(request, single)).collect())
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("dense, single precision", Precision::Single), ("dense, double precision", Precision::Double)]
    }

    fn describe(&self, storage_accuracy: StorageAccuracy) -> String {
        format!("the {}-precision matrix", if storage_accuracy.single { "single" } else { "double" })
    }

    fn build<'a>(
        &self,
        context: &BuildContext<'_>,
        _: Split<'a>,
        storage_accuracy: StorageAccuracy,
    ) -> Result<Rc<dyn StoredOperator + 'a>> {
        if storage_accuracy.single {
            build::<f32>(context, storage_accuracy.round_vectors)
        } else {
            build::<f64>(context, false)
        }
    }
}

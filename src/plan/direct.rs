//! The memory and time of the direct solve.

use num_complex::{Complex32, Complex64};

use crate::bem::equation::Equation;
use crate::comm::Share;
use crate::cost::{Cost, FLOPS, entry_seconds, slowdown};
use crate::linalg::dense::lu::Lu;
use crate::linalg::dense::tiled::{ImageLayout, Layout};

/// The number of slices in which the matrix is assembled again, one at a time, to compute the residual.
pub const RESIDUAL_SLICES: usize = 16;

/// Estimates the cost of LU for `width` independent right-hand sides. Its `apply_seconds` covers all of them. Each
/// parity has its own factors, and takes a sum over all the `images`.
pub fn cost(equation: Equation, layout: Layout, images: ImageLayout, single: bool, width: usize) -> Cost {
    let slice = Layout { share: Share { index: RESIDUAL_SLICES - 1, count: RESIDUAL_SLICES }, ..layout };
    let order = images.each.n;
    let factors = if single { Lu::<Complex32>::bytes(order) } else { Lu::<Complex64>::bytes(order) };
    let factors = factors.saturating_mul(images.count as u64);
    let assembly = layout.entries() as f64 * entry_seconds(equation, single);
    let n = order as f64;
    // Factorising the panels is slower than the trailing updates, and is a smaller part of the work as n grows.
    let rate = 2.0 * FLOPS * n / (n + 4000.0) / slowdown(single);
    Cost {
        bytes: factors.saturating_add(slice.bytes(false) + layout.product_bytes(width)),
        setup_seconds: assembly + images.count as f64 * 8.0 / 3.0 * n.powi(3) / rate,
        apply_seconds: assembly,
        ..Cost::FREE
    }
}

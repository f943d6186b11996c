//! Gradients of an echo, by the adjoint method.
//!
//! An echo is F = mᵀx, where A·x = b. By reciprocity m is the right-hand side of a wave from the receiver, and with A·y = m a change of the
//! target gives
//!
//! δF = δmᵀx + yᵀδb − yᵀ·δA·x.
//!
//! For a monostatic radar y = x. Any weighted sum of echoes can be written in that form, as a sum over a few currents u and the waves that
//! induce them. Its gradient by the shape is then the force of each current's total field on that current.
//!
//! | module | has |
//! |---|---|
//! | [`takagi`] | the fewest such currents |
//! | [`sides`] | the sides of the triangles that carry them, of which mirror planes leave a part to be computed |
//! | [`forces`] | the force of a field on a current, and its sums on each side |
//! | [`incident`] | the radar's fields |
//! | [`near`], [`pair_fields`], [`static_fields`] | the fields of the currents close by. MLFMA gives the rest. |
//! | [`loads`] | the derivatives of the matrix's impedance terms |
//! | [`bare_metal`], [`gram`] | the magnetic current that a small impedance would give to bare metal |

pub mod bare_metal;
pub mod forces;
mod gram;
pub mod incident;
pub mod loads;
pub mod near;
mod pair_fields;
pub mod sides;
mod static_fields;
pub mod takagi;

use num_complex::Complex64;

use super::excitation::radar::RadarWave;
use crate::krylov::block::dense::Block;
use crate::simd::{ComplexRow, MAX_LANES, Real};

/// The solutions from which the gradients of a solve's weighted sums of radar cross sections follow.
pub struct Adjoints {
    /// The matrix V, whose columns and their mirror images span the solutions.
    pub vectors: Block,
    pub of_objectives: Vec<Adjoint>,
}

impl Adjoints {
    /// Those of a solve that has no objectives.
    pub fn none() -> Self {
        Self { vectors: Block::new(), of_objectives: Vec::new() }
    }
}

/// Currents xᵢ with right-hand sides bᵢ = A·xᵢ, for which one weighted sum S changes by
///
/// δS = Re Σᵢ (2·δbᵢᵀxᵢ − xᵢᵀ·δA·xᵢ).
pub struct Adjoint {
    /// Column i holds the coefficients of xᵢ in V, before its reflection.
    pub coefficients: Block,
    /// For each current, a bit for each of the mesh's mirror planes that it is then reflected in.
    pub reflections: Vec<usize>,
    /// The waves from the receivers, and then any from a separate transmitter.
    pub waves: Vec<RadarWave>,
    /// The number of waves that are from the receivers.
    pub received: usize,
    /// The terms that make up the right-hand sides.
    pub drives: Vec<Drive>,
}

/// One wave's part in the right-hand side of one current.
pub struct Drive {
    pub wave: usize,
    pub current: usize,
    pub amplitude: Complex64,
}

/// The components of two vector fields at one point, with a SIMD lane for each of several currents.
pub type FieldRows<T> = [ComplexRow<T>; 6];

/// Adds `factor` times a row to a sum.
#[inline(always)]
fn add_row<T: Real>(sum: &mut ComplexRow<T>, factor: T, row: &ComplexRow<T>) {
    // The compiler vectorises the loop only on copies, which it knows not to overlap.
    let (mut own, row) = (*sum, *row);
    for (sum, &term) in own.as_flattened_mut().iter_mut().zip(row.as_flattened()) {
        *sum += factor * term;
    }
    *sum = own;
}

/// The sum of the products of two rows' lanes, without conjugation.
#[inline(always)]
fn bilinear<T: Real>([a_re, a_im]: &ComplexRow<T>, [b_re, b_im]: &ComplexRow<T>) -> Complex64 {
    let mut products = ComplexRow::<T>::default();
    for lane in 0..MAX_LANES {
        products[0][lane] = a_re[lane] * b_re[lane] - a_im[lane] * b_im[lane];
        products[1][lane] = a_re[lane] * b_im[lane] + a_im[lane] * b_re[lane];
    }
    // Adding one half of the lanes to the other vectorises, which a running sum does not.
    for part in &mut products {
        for half in [2, 4, 8, 16].map(|parts| MAX_LANES / parts) {
            for lane in 0..half {
                part[lane] += part[lane + half];
            }
        }
    }
    Complex64::new(products[0][0].into(), products[1][0].into())
}

fn set_lane<T: Real>(row: &mut ComplexRow<T>, lane: usize, value: Complex64) {
    [row[0][lane], row[1][lane]] = [value.re, value.im].map(T::of);
}

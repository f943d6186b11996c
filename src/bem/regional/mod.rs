//! The matrix of a mesh with materials or a ground: PMCHWT on interfaces, the EFIE on metal, and the self-dual equations
//! (Yan and Jin, 2013) on impedances.
//!
//! Each region adds, for its strands, with L = ∬ (k² f·f′ − ∇·f ∇·f′) g and K = ∬ f·∇g × f′ at its own k:
//!
//! ```text
//! [ L/ε      −jk₀·K ] [  J  ]       [  E  ]
//! [ −jk₀·K   −L/μ   ] [ M/η ]   =   [ −ηH ]
//! ```
//!
//! That is in the scaling of the [EFIE](super::assembly). With the magnetic rows' sign changed, it is symmetric.

mod block;
mod coupled;
pub mod currents;
mod loading;
mod near;

pub use block::{Buffers, Regional};
use num_complex::Complex64;

use super::basis::Basis;
use super::quadrature::Resolution;
use super::strands::Strands;
use crate::material::Constants;

/// K between loops of current nearly cancels, so below this kh the error of the first rule would drive false ones.
const FINER_RULE_BELOW: f64 = 3e-3;

/// A region at one frequency.
#[derive(Clone, Copy)]
pub struct Wave {
    pub constants: Constants,
    /// In the basis's unit.
    pub k: Complex64,
    pub resolution: Resolution,
}

/// Each region's, where that of free space is `k`.
pub fn waves(basis: &Basis, strands: &Strands, k: f64) -> Vec<Wave> {
    let constants = (0..strands.model.media.len() as u32)
        .map(|region| strands.model.constants(region, basis.frequency_of(k)));
    let least = usize::from(k < FINER_RULE_BELOW && strands.has_magnetic());
    let wave = |constants: Constants| {
        let k = constants.index() * k;
        Wave { constants, k, resolution: Resolution { k: k.norm_sqr().sqrt(), least } }
    };
    constants.map(wave).collect()
}

//! The matrix of a target with mirror planes, stored as its [image matrices](crate::bem::space::parity) A_g.
//!
//! With p planes they have 1/2ᵖ of the whole matrix's entries. They are stored in place of the matrices Z_c of the parities, which have
//! as many, because the sum of two low-rank tiles has nearly the sum of their ranks.

use std::rc::Rc;
use std::sync::Arc;

use num_complex::Complex64;

use super::backend::StoredOperator;
use crate::bem::space::parity::{ParityBasis, is_odd};
use crate::krylov::vector::axpy;
use crate::krylov::{NoAdjoint, Operator};
use crate::linalg::blr::AnyTiles;
use crate::linalg::dense::tiled::WIDEST;
use crate::parallel::Parallel;

/// The operator Z = Q⁻ᵀ·diag(Σ_g χ_c(g)·A_g)·Q⁻¹, on whole vectors of RWG coefficients.
pub struct ImageMatrices {
    pub parities: Arc<ParityBasis>,
    /// The matrix A_g of each group element.
    pub images: Vec<Rc<dyn StoredOperator>>,
    /// The number of the target's unknowns.
    pub unknowns: usize,
}

impl ImageMatrices {
    /// y = Z·x, or Zᴴ·x. Each image matrix multiplies the parts of every parity in one pass.
    fn multiply(
        &self,
        x: &[&[Complex64]],
        y: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint> {
        let m = self.parities.len();
        let width = WIDEST / self.images.len();
        for (x, y) in x.chunks(width).zip(y.chunks_mut(width)) {
            let inputs = self.parities.inverse.times(x);
            let parts: Vec<&[Complex64]> = inputs.iter().flat_map(|input| input.chunks(m)).collect();
            let mut sums = vec![vec![Complex64::ZERO; m * self.images.len()]; x.len()];
            let mut products = sums.clone();
            for (element, image) in self.images.iter().enumerate() {
                let mut outputs: Vec<&mut [Complex64]> =
                    products.iter_mut().flat_map(|product| product.chunks_mut(m)).collect();
                if adjoint {
                    image.apply_adjoint_many(&parts, &mut outputs)?;
                } else {
                    image.apply_many(&parts, &mut outputs);
                }
                sums.iter_mut().zip(&products).par_tasks().for_each(|(sum, product)| {
                    for (parity, (sum, product)) in sum.chunks_mut(m).zip(product.chunks(m)).enumerate() {
                        axpy(
                            sum,
                            if is_odd(parity, element) { -Complex64::ONE } else { Complex64::ONE },
                            product,
                        );
                    }
                });
            }
            self.parities.inverse.transposed_times(&sums, y);
        }
        Ok(())
    }
}

impl Operator<Complex64> for ImageMatrices {
    fn dim(&self) -> usize {
        self.unknowns
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        // Only the adjoint can fail.
        _ = self.multiply(x, y, false);
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.multiply(&[x], &mut [y], true)
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        self.multiply(x, y, true)
    }

    fn is_symmetric(&self) -> bool {
        self.images[0].is_symmetric()
    }
}

impl StoredOperator for ImageMatrices {
    fn tiles(&self) -> Vec<&dyn AnyTiles> {
        self.images.iter().flat_map(|image| image.tiles()).collect()
    }
}

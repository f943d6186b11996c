//! Factors of a target with mirror planes: one factorisation for the matrix Z_c of each [parity](crate::bem::space::parity).

use std::sync::Arc;

use num_complex::Complex64;

use super::backend::{Boxed, TunablePreconditioner};
use crate::bem::space::parity::{ParityBasis, is_odd};
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::blr::{TileSum, Tiles};
use crate::simd::Real;

/// The most vectors that are taken to the symmetry-adapted basis at a time, which bounds the memory of their copies.
const WIDEST: usize = 96;

/// Factorises the matrix of each parity with `factor`, given the `images`. Without `parities`, the one image is the whole matrix.
pub fn factor_by_parity<T: Real>(
    parities: Option<&Arc<ParityBasis>>,
    images: &[&dyn Tiles<T>],
    factor: &mut dyn FnMut(&dyn Tiles<T>) -> Result<Boxed<'static>>,
) -> Result<Boxed<'static>> {
    let Some(parities) = parities else { return factor(images[0]) };
    let of_parity = |(parity, is_present): (usize, &Vec<bool>)| {
        let terms = |odd: bool| {
            (0..images.len())
                .filter(|&element| is_odd(parity, element) == odd)
                .map(|element| images[element])
                .collect()
        };
        factor(&TileSum::new(terms(false), terms(true), is_present))
    };
    let factors = parities.is_present.iter().enumerate().map(of_parity).collect::<Result<_>>()?;
    Ok(Box::new(ByParity { parities: parities.clone(), factors }))
}

/// The preconditioner M⁻¹ = Q·diag(M_c⁻¹)·Qᵀ, on whole vectors of RWG coefficients.
struct ByParity {
    parities: Arc<ParityBasis>,
    factors: Vec<Boxed<'static>>,
}

impl Preconditioner<Complex64> for ByParity {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        let m = self.parities.len();
        for (r, z) in r.chunks(WIDEST).zip(z.chunks_mut(WIDEST)) {
            let tested = self.parities.transposed.times(r);
            let mut solutions = tested.clone();
            for (parity, factors) in self.factors.iter().enumerate() {
                factors.solve_many(
                    &Vec::from_iter(tested.iter().map(|r| &r[parity * m..][..m])),
                    &mut Vec::from_iter(solutions.iter_mut().map(|z| &mut z[parity * m..][..m])),
                );
            }
            self.parities.transposed.transposed_times(&solutions, z);
        }
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        let m = self.parities.len();
        let tested = self.parities.transposed.times(&[r]);
        let mut solutions = tested.clone();
        for ((factors, r), z) in self.factors.iter().zip(tested[0].chunks(m)).zip(solutions[0].chunks_mut(m))
        {
            factors.solve_adjoint(r, z)?;
        }
        self.parities.transposed.transposed_times(&solutions, &mut [z]);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.factors[0].is_symmetric()
    }
}

impl TunablePreconditioner for ByParity {}

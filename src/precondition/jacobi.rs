//! The Jacobi preconditioner: M is the diagonal of A.

use crate::error::{Error, Result};
use crate::krylov::vector::set;
use crate::krylov::{NoAdjoint, Preconditioner, Scalar};

pub struct Jacobi<T> {
    inverse: Vec<T>,
}

impl<T: Scalar> Jacobi<T> {
    pub fn new(diagonal: Vec<T>) -> Result<Self> {
        let invert = |(entry, row): (T, usize)| {
            T::ONE.divided_by(entry).ok_or_else(|| {
                Error::Input(format!("Jacobi preconditioning divides by the diagonal, which is zero in row {row}; use --precond none"))
            })
        };
        Ok(Self { inverse: diagonal.into_iter().zip(1..).map(invert).collect::<Result<_>>()? })
    }
}

impl<T: Scalar> Preconditioner<T> for Jacobi<T> {
    fn solve(&self, r: &[T], z: &mut [T]) {
        set(z, [&self.inverse, r], |_, [inverse, r]| inverse * r);
    }

    fn solve_adjoint(&self, r: &[T], z: &mut [T]) -> Result<(), NoAdjoint> {
        set(z, [&self.inverse, r], |_, [inverse, r]| inverse.conjugate() * r);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}

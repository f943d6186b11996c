//! The Jacobi preconditioner: M is the diagonal of A.

use super::backend::{Boxed, PreconditionerBackend, Traits, products_unaided};
use crate::bem::assembly::Assembler;
use crate::cost::{Cost, LAST_RESORT};
use crate::diagnostic::{Cure, Failure, Result, Setting};
use crate::krylov::vector::set;
use crate::krylov::{NoAdjoint, Preconditioner, Scalar};
use crate::linalg::tiled::{Layout, Share};
use crate::progress::Progress;

pub struct Jacobi<T> {
    inverse: Vec<T>,
}

impl<T: Scalar> Jacobi<T> {
    pub fn new(diagonal: Vec<T>) -> Result<Self> {
        let invert = |(entry, row): (T, usize)| {
            T::ONE.divided_by(entry).ok_or_else(|| {
                Failure::input(format!(
                    "Jacobi preconditioning divides by the diagonal, which is zero in row {row}"
                ))
                .cure(Cure::set(Setting::Preconditioning, "none"))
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

pub struct Diagonal;

impl PreconditionerBackend for Diagonal {
    fn traits(&self) -> Traits {
        Traits { symmetric: true, distributed: false, strong: false }
    }

    /// On a hard body it may not converge at all.
    fn cost(&self, _: Layout, _: bool) -> Cost {
        Cost { handicap: LAST_RESORT, ..Cost::FREE }
    }

    fn products_per_digit(&self, layout: Layout, width: usize) -> f64 {
        products_unaided(layout, width)
    }

    fn build(
        &self,
        assembler: &Assembler<'_>,
        _: bool,
        _: Share,
        _: &Progress<'_>,
    ) -> Result<Option<Boxed<'static>>> {
        Ok(Some(Box::new(Jacobi::new(assembler.diagonal())?)))
    }
}

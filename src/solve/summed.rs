//! Adapts an operator or a preconditioner that needs whole vectors to vectors that are split among processes.

use std::rc::Rc;

use num_complex::Complex64;

use crate::comm::Split;
use crate::diagnostic::Result;
use crate::krylov::{MinimumRate, NoAdjoint, Operator, Preconditioner};
use crate::operator::backend::StoredOperator;
use crate::precondition::backend::{Boxed, Factorisations, TunablePreconditioner};

/// A linear map that is the sum of one `part` on each process, where each part acts on whole vectors.
pub struct Summed<'a, Part> {
    pub part: Part,
    pub split: Split<'a>,
}

impl<Part> Summed<'_, Part> {
    /// Gathers the split vectors `x`, applies `part`, sums the results over the processes, and writes this process's rows
    /// to `y`.
    fn map<R>(
        &self,
        x: &[&[Complex64]],
        y: &mut [&mut [Complex64]],
        part: impl FnOnce(&[&[Complex64]], &mut [&mut [Complex64]]) -> R,
    ) -> R {
        let Split { comm, len } = self.split;
        let runs = comm.gather_values(&x.concat());
        let whole = |vector: usize| {
            runs.iter().flat_map(move |own| own.chunks(own.len() / x.len()).nth(vector)).flatten()
        };
        let inputs: Vec<Complex64> = (0..x.len()).flat_map(whole).copied().collect();
        let mut sums = vec![Complex64::ZERO; inputs.len()];
        let outcome =
            part(&inputs.chunks(len).collect::<Vec<_>>(), &mut sums.chunks_mut(len).collect::<Vec<_>>());
        comm.sum(bytemuck::cast_slice_mut(&mut sums));
        y.iter_mut().zip(sums.chunks(len)).for_each(|(y, sum)| y.copy_from_slice(&sum[self.split.own()]));
        outcome
    }
}

impl Operator<Complex64> for Summed<'_, Rc<dyn StoredOperator + '_>> {
    fn dim(&self) -> usize {
        self.split.own().len()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        self.map(x, y, |x, y| self.part.apply_many(x, y));
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply_adjoint_many(&[x], &mut [y])
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        self.map(x, y, |x, y| self.part.apply_adjoint_many(x, y))
    }

    fn is_symmetric(&self) -> bool {
        self.part.is_symmetric()
    }
}

impl Preconditioner<Complex64> for Summed<'_, Boxed<'_>> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        self.map(r, z, |r, z| self.part.solve_many(r, z));
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.map(&[r], &mut [z], |r, z| self.part.solve_adjoint(r[0], z[0]))
    }

    fn is_symmetric(&self) -> bool {
        self.part.is_symmetric()
    }
}

impl TunablePreconditioner for Summed<'_, Boxed<'_>> {
    fn minimum_rate(&self) -> Option<MinimumRate> {
        self.part.minimum_rate()
    }

    fn tightening_cost(&self) -> f64 {
        self.part.tightening_cost()
    }

    fn tighten(&self) -> Result<()> {
        self.part.tighten()
    }

    fn factorisations(&self) -> Option<Factorisations> {
        self.part.factorisations()
    }
}

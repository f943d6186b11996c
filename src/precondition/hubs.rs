//! The preconditioner of a target with spinning parts: the hubs are eliminated exactly, and each rigid body keeps the preconditioner that it
//! has alone.
//!
//! With the unknowns divided into the hubs' (H) and the bodies' (B), block elimination gives
//!
//! ```text
//! z_H′ = Z_HH⁻¹·r_H        z_B = S⁻¹·(r_B − Z_BH·z_H′)        z_H = Z_HH⁻¹·(r_H − Z_HB·z_B)
//! ```
//!
//! where S = Z_BB − Z_BH·Z_HH⁻¹·Z_HB is the Schur complement. A body's own inverse, restricted to B, is the inverse of the same complement for
//! the body with its hub uncut. It takes the place of S⁻¹. What that leaves to the iterations is the coupling through the air, and the few
//! currents that pass through each hub.

use std::rc::Rc;

use num_complex::Complex64;

use super::backend::TunablePreconditioner;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::vector::{adjoint_by_transpose, clear, conjugate};
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::block_sparse::Ways;
use crate::linalg::dense::small_lu::SmallLu;
use crate::operator::rigid::{RigidOperator, add_from_hub, on_hub};
use crate::parallel::Parallel;

/// Applies one body's preconditioner, or its transpose, to vectors.
type BodySolve = fn(&dyn Preconditioner<Complex64>, &Block) -> Result<Block, NoAdjoint>;

pub struct HubElimination<'a> {
    pub operator: Rc<RigidOperator<'a>>,
    /// The preconditioner of each body alone.
    pub of_bodies: Vec<&'a dyn Preconditioner<Complex64>>,
    /// The factors of each hub's diagonal block.
    pub of_hubs: Vec<SmallLu<f64>>,
}

impl HubElimination<'_> {
    /// Adds Z_HH⁻¹·r_H to z, hub by hub.
    fn add_hub_solutions(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        let hubs = &self.operator.subdomains.hubs;
        let solutions: Vec<Block> = hubs.iter().zip(&self.of_hubs).par_map(|(hub, factors)| {
            let mut own = on_hub(hub, r);
            factors.solve(own.as_mut(), false);
            own
        });
        hubs.iter().zip(&solutions).for_each(|(hub, own)| add_from_hub(hub, own, z));
    }

    /// r minus the product of z with the blocks that have the hubs' rows, or with their transposes.
    fn residuals(&self, r: &[&[Complex64]], ways: Ways, z: &[&mut [Complex64]]) -> Block {
        let mut left = Block::zeros(self.operator.unknowns, r.len());
        let z: Vec<&[Complex64]> = z.iter().map(|z| &**z).collect();
        let mut columns = dense::columns_mut(left.as_mut());
        self.operator.with_hubs.add_product(ways, &z, &mut columns);
        for (left, r) in columns.into_iter().zip(r) {
            left.iter_mut().zip(*r).for_each(|(left, r)| *left = r - *left);
        }
        left
    }

    fn apply(
        &self,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        solve: BodySolve,
    ) -> Result<(), NoAdjoint> {
        let RigidOperator { subdomains, own_blocks, .. } = &*self.operator;
        clear(z);
        self.add_hub_solutions(r, z);
        let left = self.residuals(r, Ways::Transposed, z);
        clear(z);
        for ((body, inverse), block) in subdomains.bodies.iter().zip(&self.of_bodies).zip(own_blocks) {
            let own = body.restricted(&dense::columns(left.as_ref()), block.dim());
            body.add_to(&solve(*inverse, &own)?, 1.0 / body.scale, z);
        }
        let left = self.residuals(r, Ways::Forward, z);
        self.add_hub_solutions(&dense::columns(left.as_ref()), z);
        Ok(())
    }
}

/// M⁻ᵀ·r = conj(M⁻ᴴ·conj(r)).
fn transposed_solve(inverse: &dyn Preconditioner<Complex64>, r: &Block) -> Result<Block, NoAdjoint> {
    let (r, mut z) = (r.conjugate().to_owned(), r.clone());
    for (r, z) in dense::columns(r.as_ref()).into_iter().zip(dense::columns_mut(z.as_mut())) {
        inverse.solve_adjoint(r, z)?;
        conjugate(z);
    }
    Ok(z)
}

impl Preconditioner<Complex64> for HubElimination<'_> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        // Only the transpose can fail.
        _ = self.apply(r, z, |inverse, r| Ok(dense::preconditioned(Some(inverse), r.as_ref())));
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        let mut outcome = Ok(());
        adjoint_by_transpose(&[r], &mut [z], |r, z| outcome = self.apply(r, z, transposed_solve));
        outcome
    }

    fn is_symmetric(&self) -> bool {
        self.of_bodies.iter().all(|inverse| inverse.is_symmetric())
    }
}

impl TunablePreconditioner for HubElimination<'_> {}

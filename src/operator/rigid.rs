//! The matrix of a target with spinning parts at one time: each rigid body's own block, which was built once, plus the coupling.

use faer::Mat;
use num_complex::Complex64;

use super::coupling::Coupling;
use crate::bem::space::subdomains::{BodySubdomain, Subdomains};
use crate::krylov::block::dense::{self, Block};
use crate::krylov::vector::{adjoint_by_transpose, clear};
use crate::krylov::{NoAdjoint, Operator};
use crate::linalg::block_sparse::Ways;

/// The most vectors in one pass over the coupling.
const PASS: usize = 16;

/// The impedance matrix at one time. It is symmetric.
pub struct RigidOperator<'a> {
    pub subdomains: Subdomains,
    /// The matrix of each body alone.
    pub own_blocks: Vec<&'a dyn Operator<Complex64>>,
    /// The blocks with a hub's rows, and a body's or a later hub's columns.
    pub with_hubs: Coupling,
    /// The blocks between bodies, and those within any body that does not keep its own.
    pub of_bodies: Coupling,
    /// The diagonal block of each hub.
    pub hub_blocks: Vec<Mat<Complex64>>,
    pub unknowns: usize,
}

impl BodySubdomain {
    /// The members' entries of whole vectors, as vectors of the body's `len` unknowns. Its other unknowns are zero.
    pub fn restricted(&self, x: &[&[Complex64]], len: usize) -> Block {
        let mut own = Block::zeros(len, x.len());
        for (own, x) in dense::columns_mut(own.as_mut()).into_iter().zip(x) {
            self.members
                .iter()
                .for_each(|member| own[member.of_body as usize] = x[member.of_whole as usize] * member.sign);
        }
        own
    }

    /// Adds the members' entries of the body's `own` vectors, times a `factor`, to whole vectors.
    pub fn add_to(&self, own: &Block, factor: f64, y: &mut [&mut [Complex64]]) {
        for (own, y) in dense::columns(own.as_ref()).into_iter().zip(y) {
            self.members.iter().for_each(|member| {
                y[member.of_whole as usize] += own[member.of_body as usize] * (factor * member.sign)
            });
        }
    }
}

/// A hub's entries of whole vectors.
pub fn on_hub(hub: &[u32], x: &[&[Complex64]]) -> Block {
    Block::from_fn(hub.len(), x.len(), |row, column| x[column][hub[row] as usize])
}

/// Adds vectors of a hub's unknowns to whole vectors.
pub fn add_from_hub(hub: &[u32], own: &Block, y: &mut [&mut [Complex64]]) {
    for (own, y) in dense::columns(own.as_ref()).into_iter().zip(y) {
        hub.iter().zip(own).for_each(|(&unknown, value)| y[unknown as usize] += value);
    }
}

impl Operator<Complex64> for RigidOperator<'_> {
    fn dim(&self) -> usize {
        self.unknowns
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        clear(y);
        for (body, block) in
            self.subdomains.bodies.iter().zip(&self.own_blocks).filter(|(body, _)| body.keeps_own_block)
        {
            let product =
                dense::map_columns(body.restricted(x, block.dim()).as_ref(), |x, y| block.apply_many(x, y));
            body.add_to(&product, body.scale, y);
        }
        for (hub, block) in self.subdomains.hubs.iter().zip(&self.hub_blocks) {
            add_from_hub(hub, &dense::product(block.as_ref(), on_hub(hub, x).as_ref()), y);
        }
        for (x, y) in x.chunks(PASS).zip(y.chunks_mut(PASS)) {
            self.with_hubs.add_product(Ways::Both, x, y);
            self.of_bodies.add_product(Ways::Both, x, y);
        }
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        adjoint_by_transpose(x, y, |x, y| self.apply_many(x, y));
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}

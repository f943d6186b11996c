//! COCR, the conjugate orthogonal conjugate residual method (Sogabe and Zhang, 2007), for A = Aᵀ and M = Mᵀ. Each
//! iteration takes one product by A.
//!
//! COCR is BiCR with r₀* = r̄₀. The shadow vectors are then the conjugates of the others, and need not be computed.

use super::Scalar;
use super::run::{Halted, Run, ratio};
use super::vector::{axpy, xpby};

/// The factor by which the residual falls before z = M⁻¹·r is computed afresh. The recurrence for z keeps the rounding of its first
/// steps, which with a preconditioner in single precision would end the convergence near 1e-5.
const REPLACEMENT_GAIN: f64 = 1e-3;

pub async fn cocr<T: Scalar>(run: &mut Run<'_, T>, x: &mut Vec<T>, r: &mut Vec<T>) -> Halted {
    let split = run.split;
    let [mut z, mut u, mut p, mut q] = run.vectors();
    run.precondition(r, &mut z).await;
    let mut rho_before = T::ONE;
    let mut replaced_at = split.norm(r);
    loop {
        run.next_iteration()?;
        run.multiply(&mut z, &mut u).await;
        let rho = split.bilinear(&z, &u); // ρ = zᵀA z
        let beta = ratio(rho, rho_before)?;
        xpby(&mut p, &z, beta);
        xpby(&mut q, &u, beta); // q = A p
        run.precondition(&mut q, &mut u).await;
        let alpha = ratio(rho, split.bilinear(&u, &q))?;
        axpy(x, alpha, &p);
        axpy(r, -alpha, &q);
        axpy(&mut z, -alpha, &u); // z = M⁻¹ r
        let residual = split.norm(r);
        run.check(x, residual, &mut u).await?;
        if residual < REPLACEMENT_GAIN * replaced_at {
            run.precondition(r, &mut z).await;
            replaced_at = residual;
        }
        rho_before = rho;
    }
}

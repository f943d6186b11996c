//! CORS, the conjugate A-orthogonal residual squared method.
//!
//! Algorithm 4 of Carpentieri, Jing, Huang and Duan, "A class of linear solvers built on the
//! biconjugate A-orthonormalization procedure for solving unsymmetric linear systems". Comments give
//! its line numbers. Two products by A an iteration, and none by Aᴴ.

use super::Scalar;
use super::bicor::shadow_residual;
use super::run::{Halted, Run, ratio};
use super::vector::set;

pub async fn cors<T: Scalar>(run: &mut Run<'_, T>, x: &mut Vec<T>, r: &mut Vec<T>) -> Halted {
    let split = run.split;
    let r0_star = shadow_residual(run, run.settings.shadow, r).await; // 2
    let [mut z, mut r_hat, mut e, mut ze, mut d, mut q, mut h, mut zh, mut f] = run.vectors();
    let mut rho_before = T::ONE;
    loop {
        run.next_iteration()?;
        run.precondition(r, &mut z).await; // 4: M z = r
        run.multiply(&mut z, &mut r_hat).await; // 5: r̂ = A z
        let rho = split.dot(&r0_star, &r_hat); // 6

        // h, zh, f and q start at zero, so lines 15 to 18 give lines 9 to 12 the first time.
        let beta = ratio(rho, rho_before)?; // 7, 14
        set(&mut e, [r, &h], |_, [r, h]| r + beta * h); // 15
        set(&mut ze, [&z, &zh], |_, [z, zh]| z + beta * zh); // 16
        set(&mut d, [&r_hat, &f], |_, [r_hat, f]| r_hat + beta * f); // 17
        set(&mut q, [&d, &f], |q, [d, f]| d + beta * (f + beta * q)); // 18

        // z and r̂ are spent: they now hold zq (the paper's bare q) and q̂.
        let (zq, q_hat) = (&mut z, &mut r_hat);
        run.precondition(&mut q, zq).await; // 20: M zq = q
        run.multiply(zq, q_hat).await; // 21: q̂ = A zq
        let alpha = ratio(rho, split.dot(&r0_star, q_hat))?; // 22
        set(&mut h, [&e, &q], |_, [e, q]| e - alpha * q); // 23
        set(&mut zh, [&ze, zq], |_, [ze, zq]| ze - alpha * zq); // 24
        set(&mut f, [&d, q_hat], |_, [d, q_hat]| d - alpha * q_hat); // 25
        set(x, [&ze, &zh], |x, [ze, zh]| x + alpha * (ze + zh)); // 26: 2 ze − α zq = ze + zh
        set(r, [&d, &f], |r, [d, f]| r - alpha * (d + f)); // 27: 2 d − α q̂ = d + f
        run.check(x, split.norm(r), q_hat).await?; // 28
        rho_before = rho;
    }
}

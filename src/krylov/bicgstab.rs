//! BiCGSTAB (van der Vorst, 1992), preconditioned on the right. Two products by A an iteration.

use super::Scalar;
use super::run::{Halted, Run, ratio};
use super::vector::{axpy, copy, set};

pub async fn bicgstab<T: Scalar>(run: &mut Run<'_, T>, x: &mut Vec<T>, r: &mut Vec<T>) -> Halted {
    let split = run.split;
    let [mut r0_star, mut p, mut v, mut z, mut t] = run.vectors();
    copy(&mut r0_star, r);
    let mut rho_before = T::ONE;
    let mut alpha = T::ONE;
    let mut omega = T::ONE;
    loop {
        run.next_iteration()?;
        let rho = split.dot(&r0_star, r);
        let beta = ratio(rho, rho_before)? * ratio(alpha, omega)?;
        set(&mut p, [r, &v], |p, [r, v]| r + beta * (p - omega * v));

        // The BiCG half step.
        run.multiply_preconditioned(&mut p, &mut z, &mut v).await;
        alpha = ratio(rho, split.dot(&r0_star, &v))?;
        axpy(x, alpha, run.either(&p, &z));
        let halfway = split.axpy_and_norm(r, -alpha, &v);
        if run.log(halfway)? {
            run.check(x, halfway, &mut t).await?;
        }

        // The half step that minimises ‖r − ω t‖.
        run.multiply_preconditioned(r, &mut z, &mut t).await;
        omega = ratio(split.dot(&t, r), T::ONE * split.norm(&t).powi(2))?;
        axpy(x, omega, run.either(r, &z));
        run.check(x, split.axpy_and_norm(r, -omega, &t), &mut t).await?;
        rho_before = rho;
    }
}

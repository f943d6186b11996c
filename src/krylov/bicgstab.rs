//! BiCGSTAB (van der Vorst, 1992), preconditioned on the right. Two products by A an iteration.

use super::Scalar;
use super::run::{Halted, Run, ratio};
use super::vector::{axpy, axpy_and_square, copy, dot, set, square};

pub async fn bicgstab<T: Scalar>(run: &mut Run<'_, T>, x: &mut Vec<T>, r: &mut Vec<T>) -> Halted {
    let [mut r0_star, mut p, mut v, mut z, mut t] = run.vectors();
    copy(&mut r0_star, r);
    let mut rho_before = T::ONE;
    let mut alpha = T::ONE;
    let mut omega = T::ONE;
    loop {
        run.next_iteration()?;
        let rho = dot(&r0_star, r);
        let beta = ratio(rho, rho_before)? * ratio(alpha, omega)?;
        set(&mut p, [r, &v], |p, [r, v]| r + beta * (p - omega * v));

        // The BiCG half step.
        run.multiply_preconditioned(&mut p, &mut z, &mut v).await;
        alpha = ratio(rho, dot(&r0_star, &v))?;
        axpy(x, alpha, run.either(&p, &z));
        let halfway = axpy_and_square(r, -alpha, &v).sqrt();
        if run.log(halfway)? {
            run.check(x, halfway, &mut t).await?;
        }

        // The half step that minimises ‖r − ω t‖.
        run.multiply_preconditioned(r, &mut z, &mut t).await;
        omega = ratio(dot(&t, r), T::ONE * square(&t))?;
        axpy(x, omega, run.either(r, &z));
        run.check(x, axpy_and_square(r, -omega, &t).sqrt(), &mut t).await?;
        rho_before = rho;
    }
}

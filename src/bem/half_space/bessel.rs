//! Bessel and Hankel functions of the orders 0, 1 and 2, for a complex argument in the right half-plane (Abramowitz and Stegun, 9.1 and 9.2).

use std::f64::consts::{FRAC_2_PI, FRAC_PI_4};

use num_complex::Complex64;

/// From this modulus on, Hankel's asymptotic series is more exact than the power series. Both are then good to about 1e-11.
const ASYMPTOTIC_FROM: f64 = 12.0;
const EULER: f64 = 0.577_215_664_901_532_9;

/// J₀, J₁ and J₂.
pub fn bessel(z: Complex64) -> [Complex64; 3] {
    if z.norm_sqr() < ASYMPTOTIC_FROM.powi(2) {
        return [0, 1, 2].map(|order| power_series(order, z)[0]);
    }
    let [first, second] = [1.0, -1.0].map(|sign| hankel(sign, z));
    [0, 1, 2].map(|order| (first[order] + second[order]) / 2.0)
}

/// Jₙ + sign·j·Yₙ for n = 0, 1 and 2: the Hankel functions of the first kind if the sign is 1, and of the second if it is −1.
pub fn hankel(sign: f64, z: Complex64) -> [Complex64; 3] {
    let j = Complex64::new(0.0, sign);
    let inverse = z.inv();
    let [zeroth, first] = if z.norm_sqr() < ASYMPTOTIC_FROM.powi(2) {
        let logarithm = (z / 2.0).ln();
        [0, 1].map(|order| {
            let [own, of_digammas] = power_series(order, z);
            own + j * FRAC_2_PI * (logarithm * own - of_digammas / 2.0 - inverse * f64::from(order))
        })
    } else {
        let wave = (FRAC_2_PI * inverse).sqrt() * (j * (z - FRAC_PI_4)).exp();
        [wave * asymptotic_series(0.0, j * inverse), -j * wave * asymptotic_series(4.0, j * inverse)]
    };
    [zeroth, first, 2.0 * first * inverse - zeroth]
}

/// Jₙ = Σ tₘ, with tₘ = (z/2)ⁿ·(−z²/4)ᵐ/(m!·(m + n)!), and the sum Σ (ψ(m + 1) + ψ(m + n + 1))·tₘ that Yₙ has.
fn power_series(order: u8, z: Complex64) -> [Complex64; 2] {
    let n = f64::from(order);
    let ratio = -z * z / 4.0;
    let mut term = (z / 2.0).powu(order.into()) / n.max(1.0);
    let mut digammas = [0.0, 1.0, 1.5][usize::from(order)] - 2.0 * EULER;
    let negligible = 1e-32 * term.norm_sqr();
    let (mut sums, mut m) = ([Complex64::ZERO; 2], 0.0);
    while term.norm_sqr() > negligible {
        sums = [sums[0] + term, sums[1] + term * digammas];
        m += 1.0;
        term *= ratio * (1.0 / (m * (m + n)));
        digammas += 1.0 / m + 1.0 / (m + n);
    }
    sums
}

/// Σ aₘ·xᵐ, with aₘ = aₘ₋₁·(μ − (2m − 1)²)/8m and μ = 4n².
fn asymptotic_series(mu: f64, x: Complex64) -> Complex64 {
    let (mut sum, mut term) = (Complex64::ONE, Complex64::ONE);
    for m in (1..24).map(f64::from) {
        term *= x * ((mu - (2.0 * m - 1.0).powi(2)) / (8.0 * m));
        sum += term;
        if term.norm_sqr() < 1e-22 {
            break;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    #[test]
    fn the_functions_equal_bessels_integral_and_have_their_wronskian() {
        for (modulus, angle) in
            [(1e-3, 0.5), (0.7, 0.0), (5.0, -0.5), (11.9, 0.1), (12.1, -0.3), (60.0, 0.03)]
        {
            let z = Complex64::from_polar(modulus, angle);
            for (order, own) in bessel(z).into_iter().enumerate() {
                let at = |t: f64| (Complex64::I * (z * t.sin() - order as f64 * t)).exp() / 256.0;
                let integral: Complex64 = (0..256).map(|step| at(TAU * f64::from(step) / 256.0)).sum();
                assert!((own - integral).norm() < 1e-9, "J{order}({z})");
            }
            let [first, second] = [hankel(1.0, z), hankel(-1.0, z)];
            for order in 0..2 {
                let wronskian = first[order + 1] * second[order] - first[order] * second[order + 1];
                assert!((wronskian * z * PI / 4.0 + Complex64::I).norm() < 1e-7, "H{order}({z})");
            }
        }
    }
}

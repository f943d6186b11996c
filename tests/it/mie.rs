//! The Mie series against its limits and a tabulated value.

use std::f64::consts::{PI, TAU};

use efie_solve::{Mie, Polarization};

use crate::support::LIGHT_SPEED;

/// σ/(πa²) at φ, for a wave from φ = 0.
fn normalised(ka: f64, polarization: Polarization, phi: f64) -> f64 {
    let sample =
        Mie::new(1.0, ka * LIGHT_SPEED / TAU).unwrap().sample(polarization, [90.0, 0.0], [90.0, phi]);
    10f64.powf(sample.rcs_dbsm() / 10.0) / PI
}

#[test]
fn a_small_sphere_is_an_electric_and_a_magnetic_dipole() {
    for (ka, phi) in
        [1e-7, 1e-3].into_iter().flat_map(|ka: f64| [0.0, 50.0, 90.0, 180.0].map(|phi: f64| (ka, phi)))
    {
        let cosine = phi.to_radians().cos();
        for (polarization, pattern) in
            [(Polarization::V, 1.0 + cosine / 2.0), (Polarization::H, 0.5 + cosine)]
        {
            assert!(
                (normalised(ka, polarization, phi) / (4.0 * ka.powi(4) * pattern * pattern) - 1.0).abs()
                    < 1e-5,
                "ka {ka}, φ {phi}"
            );
        }
    }
}

#[test]
fn a_large_sphere_is_a_mirror_with_a_shadow() {
    // At a multiple of π, sin(ka) gives no start for a recurrence.
    for ka in [100.0 * PI, 1000.0] {
        for (polarization, phi) in [(Polarization::V, 0.0), (Polarization::V, 60.0), (Polarization::H, 60.0)]
        {
            assert!((normalised(ka, polarization, phi) - 1.0).abs() < 2e-3, "ka {ka}, φ {phi}");
        }
        assert!((normalised(ka, Polarization::V, 180.0) / (ka * ka) - 1.0).abs() < 5e-3);
    }
}

#[test]
fn the_first_resonance_has_its_textbook_height() {
    // The backscatter peaks at 3.65·πa², near ka = 1.03.
    assert!((normalised(1.03, Polarization::H, 0.0) - 3.655).abs() < 0.005);
}

#[test]
fn a_level_far_below_that_of_an_exact_null_is_kept() {
    // Rayleigh's 9π·k⁴·a⁶ is −433 dBsm for a radius of 1 nm at 10 GHz.
    let (radius, k) = (1e-9f64, TAU * 1e10 / LIGHT_SPEED);
    let back = Mie::new(radius, 1e10).unwrap().sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]);
    let rayleigh = 10.0 * (9.0 * PI * k.powi(4) * radius.powi(6)).log10();
    assert!(rayleigh < -400.0 && (back.rcs_dbsm() - rayleigh).abs() < 1e-6);
    assert_eq!(back.cross_rcs_dbsm(), -300.0);
}

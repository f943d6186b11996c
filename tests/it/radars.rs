//! Circular and slant polarisations, several incident waves, and a radar at a finite range.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use efie_solve::{Complex64, Mesh, PolarizationState, Preparation, Problem, Sample};

use crate::support::{
    LIGHT_SPEED, assembled, block, degrees, distance, field_distance, fields, finned_plate, joined, moved,
    solve, volume_radius,
};

const CIRCULAR: [PolarizationState; 2] = [PolarizationState::RightCircular, PolarizationState::LeftCircular];

fn co_over_cross(sample: &Sample) -> f64 {
    sample.rcs_dbsm() - sample.cross_rcs_dbsm()
}

/// A right-angled corner that opens toward +x, with its fold turned from z toward y.
fn dihedral(roll_degrees: f64) -> Mesh {
    let (sin, cos) = roll_degrees.to_radians().sin_cos();
    let plate = block([0.0, -1.0, 0.0], [2.0, 1.0, 0.0], 0.125);
    let face = |side: f64| {
        moved(&plate, |[along, z, _]| {
            let [x, y] = [along * FRAC_1_SQRT_2, side * along * FRAC_1_SQRT_2];
            [x, y * cos + z * sin, z * cos - y * sin]
        })
    };
    joined(&[&face(1.0), &face(-1.0)])
}

#[test]
fn a_spheres_circular_echo_has_the_opposite_sense() {
    let problem =
        Problem::new(Mesh::sphere(0.3, 0.06).unwrap()).monostatic().observe([35.0, 90.0], degrees(40, 160));
    let solution = solve(problem.transmit(CIRCULAR), 3e8);
    assert_eq!(solution.samples().len(), 20);
    assert!(solution.samples().iter().all(|sample| co_over_cross(sample) < -40.0));
}

#[test]
fn a_dihedrals_circular_echo_has_the_same_sense_at_any_roll() {
    let problem = |roll: f64| Problem::new(dihedral(roll)).monostatic().observe([90.0], [0.0]);
    // With the fold upright, the circular echoes are (S_VV ∓ S_HH)/2, and a roll changes only their phases.
    let upright = fields(solve(problem(0.0), LIGHT_SPEED).samples());
    let [same, opposite] =
        [upright[0] - upright[3], upright[0] + upright[3]].map(|sum| 10.0 * (PI * sum.norm_sqr()).log10());
    assert!(same > opposite + 10.0, "{same} and {opposite}");
    for roll in [0.0, 22.0, 45.0] {
        let states = CIRCULAR.into_iter().chain([PolarizationState::Slant(45.0 - roll)]);
        let solution = solve(problem(roll).transmit(states), LIGHT_SPEED);
        let [right, left, slant] = solution.samples() else { panic!("three samples were asked for") };
        for sample in [right, left] {
            assert!((sample.rcs_dbsm() - same).abs() < 0.02, "{sample:?}");
            assert!((sample.cross_rcs_dbsm() - opposite).abs() < 0.05, "{sample:?}");
        }
        // A field at 45° to the fold comes back turned by 90°.
        assert!((co_over_cross(slant) - (opposite - same)).abs() < 0.05, "{slant:?}");
    }
}

#[test]
fn several_incident_waves_are_each_wave_alone() {
    let directions = [[90.0, 0.0], [40.0, 70.0], [120.0, 200.0]];
    let problem = || Problem::new(finned_plate(0.6, 0.07)).observe([60.0], degrees(45, 315));
    let together = solve(problem().incidents(directions), 3e8);
    for [theta, phi] in directions {
        let own: Vec<Sample> =
            together.samples().iter().filter(|sample| sample.incident == [theta, phi]).cloned().collect();
        let error = distance(&fields(&own), &fields(solve(problem().incident(theta, phi), 3e8).samples()));
        assert!(error < 1e-3, "{theta}, {phi}: {error}");
    }
}

#[test]
fn a_tiny_sphere_at_a_short_range_is_its_dipoles_in_a_dipoles_field() {
    let sphere = Mesh::sphere(0.005, 0.0012).unwrap();
    let (k, cubed) = (TAU, volume_radius(&sphere).powi(3));
    for range in [0.2, 0.5] {
        // E and H of a short dipole at its broadside, over their far fields.
        let x = Complex64::new(0.0, k * range).inv();
        let [e, h] = [1.0 + x + x * x, 1.0 + x];
        let exact = k * k * cubed * (e * e + h * h / 2.0).norm();
        let problem = Problem::new(sphere.clone()).monostatic().observe([90.0], [0.0]).range(range);
        for sample in solve(problem, LIGHT_SPEED).samples() {
            let error = sample.rcs_dbsm() - 10.0 * (4.0 * PI * exact * exact).log10();
            assert!(error.abs() < 0.05, "{range}: {error} dB");
        }
    }
}

#[test]
fn a_long_range_is_the_plane_wave_over_any_ground() {
    for ground in [None, Some("pec"), Some("eps=6-1j")] {
        let mut preparation = Preparation::default();
        preparation.ground_material = ground.map(|spec| spec.parse().unwrap());
        let mesh = assembled(&[(block([0.0; 3], [0.3, 0.2, 0.2], 0.07), "eps=3-1j")], preparation);
        let bistatic = || Problem::new(mesh.clone()).incident(50.0, 20.0).observe([65.0], degrees(45, 315));
        for is_monostatic in [false, true] {
            let problem = || if is_monostatic { bistatic().monostatic() } else { bistatic() };
            let [near, far] = [problem().range(600.0), problem()].map(|problem| solve(problem, 3e8));
            let error = field_distance(&near, &far);
            assert!(error < 5e-3, "{ground:?}: {error}");
        }
    }
}

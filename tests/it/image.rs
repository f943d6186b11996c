//! Range profiles and ISAR images, against point scatterers and the sphere's known returns.

use std::f64::consts::{PI, TAU};

use efie_solve::diagnostic::WarningKind;
use efie_solve::image::{Echo, Imaging, Isar, Profiles, Window};
use efie_solve::{Complex64, Mesh, Mie, Polarization};

use crate::support::{LIGHT_SPEED, block};

/// Each is a place and its dBsm.
pub const POINTS: [([f64; 3], f64); 3] =
    [([0.83, -0.41, 0.0], 0.0), ([-0.57, 0.62, 0.0], -6.0), ([-0.2, -0.9, 0.0], -12.0)];

pub fn evenly(first: f64, last: f64, count: u32) -> Vec<f64> {
    (0..count).map(|step| first + (last - first) * f64::from(step) / f64::from(count - 1)).collect()
}

pub fn echoes_of(points: &[([f64; 3], f64)], band: &[f64], directions: &[[f64; 2]]) -> Vec<Echo> {
    let echo = |frequency: f64, direction: [f64; 2]| {
        let [theta, phi] = direction.map(f64::to_radians);
        let of_point = |&([x, y, z], dbsm): &([f64; 3], f64)| {
            let nearer = theta.sin() * (x * phi.cos() + y * phi.sin()) + z * theta.cos();
            Complex64::from_polar(
                (10f64.powf(dbsm / 10.0) / (4.0 * PI)).sqrt(),
                2.0 * TAU * frequency / LIGHT_SPEED * nearer,
            )
        };
        Echo::new(frequency, Polarization::V, direction, points.iter().map(of_point).sum())
    };
    band.iter()
        .flat_map(|&frequency| directions.iter().map(move |&direction| echo(frequency, direction)))
        .collect()
}

pub fn turn(theta: f64, first: f64, last: f64, count: u32) -> Vec<[f64; 2]> {
    evenly(first, last, count).into_iter().map(|phi| [theta, phi]).collect()
}

/// The brightest pixel within 0.4 m: how far off it is, and its level.
fn peak_near(isar: &Isar, [x, y]: [f64; 2]) -> (f64, f64) {
    let distances = isar.x.iter().flat_map(|own| isar.y.iter().map(move |other| (own - x).hypot(other - y)));
    distances
        .zip(isar.levels_dbsm.iter().copied())
        .filter(|item| item.0 < 0.4)
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap()
}

/// The same for the first profile, within a `reach`.
fn return_near(profiles: &Profiles, range: f64, reach: f64) -> (f64, f64) {
    let points =
        profiles.range.iter().map(|own| (own - range).abs()).zip(profiles.levels_dbsm.iter().copied());
    points.filter(|item| item.0 < reach).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

#[test]
fn points_peak_at_their_places_and_levels_from_any_aspect_and_over_any_span() {
    let band = evenly(2e9, 3.5e9, 51);
    let across_zero: Vec<[f64; 2]> =
        turn(90.0, 345.0, 375.0, 61).into_iter().map(|[theta, phi]| [theta, phi % 360.0]).collect();
    let cuts = [
        turn(90.0, -15.0, 15.0, 61),
        turn(90.0, 118.0, 152.0, 69),
        turn(90.0, 263.0, 201.0, 125),
        across_zero,
        turn(55.0, 20.0, 70.0, 101),
        turn(90.0, 0.0, 180.0, 361),
        turn(90.0, 0.0, 360.0, 721),
    ];
    for (case, directions) in cuts.iter().enumerate() {
        for window in [Window::Hann, Window::None, Window::Blackman] {
            let mut imaging = Imaging::default();
            imaging.window = window;
            let images = imaging.form(&echoes_of(&POINTS, &band, directions), None).unwrap();
            let isar = images.isar.unwrap();
            for ([x, y, _], dbsm) in POINTS {
                let (distance, level) = peak_near(&isar, [x, y]);
                assert!(
                    distance < isar.resolution.min(images.profiles.resolution) / 2.0,
                    "case {case}: {distance} m"
                );
                assert!(
                    (level - dbsm).abs() < 1.0 && images.warnings.is_empty(),
                    "case {case}, {window:?}: {level} for {dbsm}"
                );
            }
        }
    }
}

#[test]
fn a_turn_in_theta_images_its_own_plane_and_a_known_target_may_be_far_off() {
    let directions: Vec<[f64; 2]> = evenly(60.0, 100.0, 81).into_iter().map(|theta| [theta, 90.0]).collect();
    let echoes = echoes_of(&[([3.0, 40.3, -7.2], 3.0)], &evenly(2e9, 3.5e9, 51), &directions);
    let images =
        Imaging::default().form(&echoes, Some(&block([2.5, 39.5, -8.0], [3.5, 40.5, -7.0], 1.0))).unwrap();
    let (distance, level) = peak_near(&images.isar.unwrap(), [40.3, -7.2]);
    assert!(distance < 0.03 && (level - 3.0).abs() < 0.5);
    let (distance, level) = return_near(&images.profiles, -(40.3 * 60f64.to_radians().sin() - 3.6), 0.5);
    assert!(distance < 0.03 && (level - 3.0).abs() < 0.3);
}

#[test]
fn a_spheres_profile_has_its_specular_and_its_creeping_return() {
    let echo = |frequency: f64| {
        let field =
            Mie::new(1.0, frequency).unwrap().sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]).field[0];
        Echo::new(frequency, Polarization::V, [90.0, 0.0], field)
    };
    let profiles = Imaging::default()
        .form(&evenly(2e8, 1.2e9, 101).into_iter().map(echo).collect::<Vec<_>>(), None)
        .unwrap()
        .profiles;
    assert!((profiles.resolution - 0.1499).abs() < 1e-3 && (profiles.unambiguous - 14.99).abs() < 0.01);
    let (distance, level) = return_near(&profiles, -1.0, 9.0);
    assert!(distance < 0.03 && (level - 10.0 * PI.log10()).abs() < 0.3);
    // It goes half the way round, a little slower than light.
    let (distance, creeping) = return_near(&profiles, PI / 2.0, 1.5);
    assert!(
        distance < profiles.resolution && (-30.0..-10.0).contains(&(creeping - level)),
        "{distance} m, {creeping} dBsm"
    );
}

#[test]
fn a_target_that_is_too_large_gets_the_steps_that_would_do() {
    let target = Mesh::sphere(2.0, 0.2).unwrap();
    let images = Imaging::default()
        .form(&echoes_of(&POINTS, &evenly(2e9, 3e9, 21), &turn(90.0, 0.0, 20.0, 21)), Some(&target))
        .unwrap();
    assert!(images.warnings.iter().all(|warning| matches!(warning.kind(), WarningKind::Ambiguous { .. })));
    // c/(2·4 m), and λ/(2·4 m) radians.
    assert!(
        images.warnings[0].to_string().contains("37 MHz") && images.warnings[1].to_string().contains("0.71°"),
        "{:?}",
        images.warnings
    );
}

#[test]
fn sweeps_that_give_no_image_get_their_cause() {
    let band = evenly(2e9, 3e9, 21);
    let good = echoes_of(&POINTS, &band, &turn(90.0, 0.0, 20.0, 21));
    let changed = |change: fn(&mut Echo)| {
        good.iter()
            .copied()
            .map(|mut echo| {
                change(&mut echo);
                echo
            })
            .collect::<Vec<_>>()
    };
    let cases = [
        (Vec::new(), "too sparse"),
        (good[..63].to_vec(), "too sparse"),
        (good[1..].to_vec(), "no echo for V at 2 GHz"),
        (changed(|echo| echo.frequency += if echo.frequency > 2.5e9 { 5e9 } else { 0.0 }), "gap"),
        (changed(|echo| echo.frequency = (echo.frequency / 1e8).round() * 1e8), "all their digits"),
        (changed(|echo| echo.field = echo.field.norm().into()), "no phases"),
        (changed(|echo| echo.field.re = f64::NAN), "NaN"),
    ];
    for (echoes, words) in cases {
        assert!(Imaging::default().form(&echoes, None).unwrap_err().to_string().contains(words), "{words}");
    }
    let both = echoes_of(&POINTS, &band, &[turn(80.0, 0.0, 20.0, 21), turn(90.0, 0.0, 20.0, 21)].concat());
    let mut imaging = Imaging::default();
    let images = imaging.form(&both, None).unwrap();
    assert!(images.isar.is_none() && *images.warnings[0].kind() == WarningKind::NoImage);
    imaging.theta = Some(80.0);
    assert!(imaging.form(&both, None).unwrap().isar.is_some());
}

//! `--rotate` and `--translate`. The reference is the radar moved the other way, or a target that was built in the pose.

use std::f64::consts::TAU;

use efie_solve::Complex64;

use super::{Desk, field_change, number};
use crate::support::LIGHT_SPEED;

const BODY: (&str, [f64; 3], [f64; 3]) = ("body", [0.0, -0.1, 0.0], [0.6, 0.15, 0.2]);
const FIN: (&str, [f64; 3], [f64; 3]) = ("fin", [0.05, 0.0, 0.2], [0.25, 0.05, 0.4]);
const SOLVE: &str = "--freq 300MHz --remesh lambda/10 --monostatic --theta 60";

#[test]
fn turning_the_target_equals_turning_the_radar_and_moving_it_changes_only_the_phase() {
    let desk = Desk::new();
    desk.write_boxes("jet.obj", &[BODY, FIN]);
    for more in ["", "--material fin:eps=3-0.1j --solver cors --tol 1e-7"] {
        desk.run(&format!("jet.obj {SOLVE} {more} --phi 0:330:30 -o plain"), 0);
        desk.run(&format!("jet.obj {SOLVE} {more} --phi 37:367:30 --rotate z:37 -o turned"), 0);
        assert!(field_change(&desk.fields("turned"), &desk.fields("plain")) < 1e-4);

        desk.run(&format!("jet.obj {SOLVE} {more} --phi 0:330:30 --translate -0.3,250mm,7 -o moved"), 0);
        let rows = desk.table("plain/rcs.csv");
        let phases = rows.iter().flat_map(|row| {
            let [theta, phi] = ["theta_deg", "phi_deg"].map(|key| number(row, key).to_radians());
            let along = theta.sin() * (-0.3 * phi.cos() + 0.25 * phi.sin()) + 7.0 * theta.cos();
            [Complex64::cis(2.0 * TAU * 3e8 / LIGHT_SPEED * along); 2]
        });
        let expected: Vec<Complex64> =
            desk.fields("plain").iter().zip(phases).map(|(field, phase)| field * phase).collect();
        assert!(field_change(&desk.fields("moved"), &expected) < 1e-4);
    }
}

/// The lowest and the highest corner of each part of a mesh that the program writes.
fn extents(desk: &Desk, arguments: &str) -> Vec<[[i64; 3]; 2]> {
    desk.run(&format!("mesh {arguments} --join off -o posed.msh"), 0);
    let mut preparation = efie_solve::Preparation::default();
    preparation.join = efie_solve::Join::Off;
    let mesh = preparation.read(desk.path("posed.msh"), efie_solve::SILENT).unwrap();
    let of_part = |name: &str| {
        let own = (0..mesh.triangles().len()).filter(|&triangle| mesh.part_name(triangle) == name);
        let corners: Vec<[f64; 3]> = own
            .flat_map(|triangle| mesh.triangles()[triangle])
            .map(|at| mesh.vertices()[at as usize])
            .collect();
        [f64::min, f64::max].map(|extreme| {
            [0, 1, 2].map(|axis| {
                (1e3 * corners.iter().map(|corner| corner[axis]).reduce(extreme).unwrap()).round() as i64
            })
        })
    };
    vec![of_part("body"), of_part("fin")]
}

#[test]
fn poses_are_taken_in_the_order_given_and_in_metres_after_the_unit_and_the_scale() {
    let desk = Desk::new();
    desk.write_boxes(
        "jet.obj",
        &[("body", [0.0; 3], [40.0, 10.0, 10.0]), ("fin", [0.0, 0.0, 10.0], [10.0, 10.0, 15.0])],
    );
    let jet = "jet.obj --unit mm --scale 10";
    let lifted = extents(&desk, &format!("{jet} --translate fin:1,0,0 --rotate z:90"));
    assert_eq!(lifted, [[[-100, 0, 0], [0, 400, 100]], [[-100, 1000, 100], [0, 1100, 150]]]);
    let turned_first = extents(&desk, &format!("{jet} --rotate z:90 --translate fin:1,0,0"));
    assert_eq!(turned_first[1], [[900, 0, 100], [1000, 100, 150]]);
    let hinged =
        extents(&desk, &format!("{jet} --translate 0,0,1 --rotate f*:y:-90@0,0,1.1 --translate 0,0,-1"));
    assert_eq!(hinged, [[[0, 0, 0], [400, 100, 100]], [[-50, 0, 100], [0, 100, 200]]]);
}

#[test]
fn a_moved_part_is_joined_and_a_vehicle_stands_on_the_ground() {
    let desk = Desk::new();
    desk.write_boxes("built.obj", &[BODY, FIN]);
    let lowered = |(name, low, high): (&'static str, [f64; 3], [f64; 3]), by: f64| {
        (name, [low[0], low[1], low[2] - by], [high[0], high[1], high[2] - by])
    };
    desk.write_boxes("apart.obj", &[lowered(BODY, 1.0), lowered(FIN, 0.5)]);
    let solve = format!("{SOLVE} --phi 0:330:30 --ground --accuracy 0.1dB").replace("--remesh lambda/10", "");
    desk.run(&format!("built.obj {solve} -o built"), 0);
    desk.run(&format!("apart.obj {solve} --translate fin:0,0,-0.5 --translate 0,0,1 -o posed"), 0);
    assert!(field_change(&desk.fields("posed"), &desk.fields("built")) < 0.02);
    assert_eq!(desk.json("posed/summary.json")["settings"]["pose"][0], "translate fin:0,0,-0.5");
}

#[test]
fn a_bad_pose_is_refused_and_a_sweep_is_not_resumed_in_another() {
    let desk = Desk::new();
    desk.write_boxes("jet.obj", &[BODY, FIN]);
    for (pose, words) in [
        ("--rotate 30", "like z:30"),
        ("--rotate w:30", "like z:30"),
        ("--rotate z:nan", "like z:30"),
        ("--translate 1,2", "like 0,0,0.5"),
        ("--translate 1e12,0,0", "from the origin"),
        ("--rotate wing:z:30", "the parts are body, fin"),
    ] {
        assert!(desk.run(&format!("check jet.obj {pose}"), 2).stderr.contains(words), "{pose}");
    }
    desk.run("ball.stl --freq 100MHz --translate 0,0,1", 0);
    desk.run("ball.stl --freq 100MHz --translate 0,0,1 --resume", 0);
    assert!(
        desk.run("ball.stl --freq 100MHz --translate 0,0,2 --resume", 2).stderr.contains("cannot resume")
    );
}

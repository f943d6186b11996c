//! `--spin`, `--time` and `doppler`.

use std::f64::consts::TAU;

use super::{Desk, field_change, number};

const FAN: &str = "fan.obj --freq 300MHz --remesh 5cm --spin blade:z:600 --monostatic --theta 70 --phi 0";

fn desk_with_fan() -> Desk {
    let desk = Desk::new();
    let post = ("post", [-0.03, -0.03, 0.0], [0.03, 0.03, 0.24]);
    desk.write_boxes("fan.obj", &[post, ("blade", [-0.25, -0.02, 0.24], [0.25, 0.02, 0.26])]);
    desk
}

#[test]
fn a_solve_has_a_column_of_times_and_doppler_has_its_lines() {
    let desk = desk_with_fan();
    let ran = desk.run(&format!("{FAN} --time 0:100ms:4ms --solver cors --sector 0:0"), 0);
    assert!(
        ran.stdout.contains("1 rotor") && !ran.stderr.contains("aliases"),
        "{}{}",
        ran.stdout,
        ran.stderr
    );
    assert!(desk.text("fan-rcs/rcs.csv").lines().next().unwrap().ends_with(",converged,time_s"));
    let rows = desk.table("fan-rcs/rcs.csv");
    assert_eq!((rows.len(), number(&rows[51], "time_s")), (52, 0.1));
    let summary = desk.json("fan-rcs/summary.json");
    assert_eq!(summary["settings"]["spin"][0], "blade:z:600@0,0,0");
    let of_v = || rows.iter().step_by(2).map(|row| 10f64.powf(number(row, "rcs_dbsm") / 10.0));
    let mean = 10.0 * (of_v().sum::<f64>() / 26.0).log10();
    assert!((summary["sectors"][0]["mean_dbsm"].as_f64().unwrap() - mean).abs() < 1e-6);

    desk.run("doppler fan-rcs/rcs.csv", 0);
    assert_eq!(desk.text("fan-doppler/spectrum.csv"), desk.text("fan-rcs/spectrum.csv"));
    assert!(desk.path("fan-doppler/spectrogram.png").exists());
    // Two blades repeat in half a turn, so the odd lines are only the noise of the mesh.
    let spectrum = desk.table("fan-doppler/spectrum.csv");
    let level = |shift: &str| {
        number(
            spectrum.iter().find(|row| row["pol"] == "H" && row["doppler_hz"] == shift).unwrap(),
            "level_dbsm",
        )
    };
    assert!(level("20") > level("10") + 40.0 && level("-20") > level("-30") + 40.0);

    desk.run("run fan-rcs/job.toml --out again", 0);
    assert!(field_change(&desk.fields("again"), &desk.fields("fan-rcs")) < 1e-6);
    for command in ["image fan-rcs", "export fan-rcs --to mat", "plot fan-rcs"] {
        assert!(desk.run(command, 2).stderr.contains("Doppler spectrum"), "{command}");
    }
    desk.run("fan.obj --freq 300MHz --remesh 5cm", 0);
    assert!(!desk.path("fan-rcs/spectrum.csv").exists());
    assert!(desk.run("doppler fan-rcs", 2).stderr.contains("no column time_s"));
}

#[test]
fn an_approaching_scatterer_in_any_table_has_a_positive_shift() {
    let desk = Desk::new();
    // A point of 0 dBsm approaches at 3 m/s. At a wavelength of 3 cm, that is 200 Hz.
    let row = |step: i32| {
        let (sin, cos) = (2.0 * TAU / 0.03 * 3.0 * f64::from(step) * 1e-3).sin_cos();
        format!("1e10,90,0,{},{},{}\n", 0.282_094_8 * cos, 0.282_094_8 * sin, f64::from(step) * 1e-3)
    };
    let table = |steps: &mut dyn Iterator<Item = i32>| {
        "freq_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,time_s\n".to_owned()
            + &steps.map(row).collect::<String>()
    };
    desk.write("point.csv", table(&mut (0..100)));
    assert_eq!(desk.run("doppler point.csv", 0).stderr, "");
    let line = &desk.json("point-doppler/doppler.json")["strongest_shifted"];
    assert!(line["doppler_hz"] == 200.0 && line["level_dbsm"].as_f64().unwrap().abs() < 1e-4, "{line}");

    desk.write("gap.csv", table(&mut (0..100).filter(|&step| step != 40)));
    assert!(desk.run("doppler gap.csv", 2).stderr.contains("from 39 ms to 41 ms"));
    desk.write("few.csv", table(&mut (0..3)));
    assert!(desk.run("doppler few.csv", 2).stderr.contains("at least 4 times"));
    for option in ["--segment 101", "--freq 1GHz", "--pol h", "--cross-polar"] {
        desk.run(&format!("doppler point.csv {option}"), 2);
    }
}

#[test]
fn a_killed_run_resumes_where_it_was() {
    let desk = desk_with_fan();
    let job = format!("{} --time 0:0.2:0.004", FAN.replace("300MHz", "250MHz,300MHz"));
    let mut child = desk.start(&job, "fan-rcs/resume/00055.json");
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(desk.run(&format!("{} --resume", job.replace(":600", ":601")), 2).stderr.contains("--spin"));
    assert!(desk.run(&format!("{} --resume", job.replace("0:0.2:", "0:0.3:")), 2).stderr.contains("--time"));
    desk.run(&format!("{job} --resume"), 0);
    let summary = desk.json("fan-rcs/summary.json");
    assert!(summary["complete"] == true && summary["resumed_frequencies"].as_u64().unwrap() >= 56);
    desk.run(&format!("{job} --out whole"), 0);
    assert!(field_change(&desk.fields("fan-rcs"), &desk.fields("whole")) < 1e-6);
    assert_eq!(desk.text("fan-rcs/currents.vtu").len(), desk.text("whole/currents.vtu").len());
}

#[test]
fn the_advice_against_aliasing_works() {
    let desk = desk_with_fan();
    let stderr = desk.run(&format!("{FAN} --time 0:0.1:0.02"), 0).stderr;
    assert!(desk.run("doppler fan-rcs", 0).stderr.contains("aliases"));
    let advice = stderr.lines().find(|line| line.contains("aliases")).unwrap().split_once("use ").unwrap().1;
    assert!(!desk.run(&format!("{FAN} {advice}"), 0).stderr.contains("aliases"));
    assert_eq!(desk.run("doppler fan-rcs", 0).stderr, "");
}

#[test]
fn a_rotor_is_found_by_any_of_its_names_and_bad_spins_are_refused() {
    let desk = desk_with_fan();
    desk.write("painted.obj", "usemtl plastic\n".to_owned() + &desk.text("fan.obj"));
    desk.run(&format!("{FAN} --time 0.01 --material eps=3 --out plain"), 0);
    desk.run(
        &format!(
            "{} --time 0.01 --material plastic:eps=3 --out painted",
            FAN.replace("fan.obj", "painted.obj")
        ),
        0,
    );
    assert!(field_change(&desk.fields("painted"), &desk.fields("plain")) < 1e-3);

    let refusals = [
        ("", "--time"),
        ("--time 0:1:0", "never reaches"),
        ("--time 2,1", "must ascend"),
        ("--time 0 --spin wing:z:60", "the parts are post, blade"),
        ("--time 0 --spin bl*:x:60", "two spins"),
        ("--time 0 --spin post:q:60", "give a spin like"),
        ("--time 0 --symmetry x", "mirror plane"),
        ("--time 0 --export", "--export"),
    ];
    for (options, words) in refusals {
        let stderr = desk.run(&format!("{FAN} {options}"), 2).stderr;
        assert!(stderr.contains(words), "{options}: {stderr}");
    }
    desk.run(&format!("check {FAN} --time 0:0.1:0.001"), 0);
}

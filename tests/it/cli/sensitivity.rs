//! `--sensitivity`: its files, against the sectors' means of whole solves.

use super::{Desk, number};

const JOB: &str = "--monostatic --theta 70 --phi -20:40:10 --sector -20:20 --sector 70:70,30:40";

/// Writes a box named `hull`, which has grown on every side, and one named `fin`.
fn write_boxes(desk: &Desk, file: &str, grown: f64) {
    let hull = ("hull", [-0.2, -0.15, -0.1].map(|at| at - grown), [0.2, 0.15, 0.1].map(|at| at + grown));
    desk.write_boxes(file, &[hull, ("fin", [-0.1, 0.4, 0.0], [0.1, 0.55, 0.2])]);
}

#[test]
fn each_column_is_the_change_of_the_sectors_mean() {
    let desk = Desk::new();
    write_boxes(&desk, "pair.obj", 0.0);
    let job = |file: &str, [resistance, reactance, real, loss]: [f64; 4], more: &str| {
        let materials =
            format!("--material hull:zs={resistance}+{reactance}j --material fin:eps={real}-{loss}j");
        desk.run(&format!("{file} --freq 300MHz --remesh 0.05 {materials} {JOB} --tol 1e-7 -o out {more}"), 0)
    };
    let base = [60.0, 20.0, 3.0, 0.4];
    assert!(job("pair.obj", base, "--sensitivity").stdout.contains("dB for 1 Ω of resistance on hull"));
    let rows = desk.table("out/sensitivity.csv");
    assert_eq!(rows.len(), 8);
    let shares = desk.json("out/summary.json")["echo_shares"][0]["parts"].clone();
    assert!((shares[0]["share"].as_f64().unwrap() + shares[1]["share"].as_f64().unwrap() - 1.0).abs() < 1e-9);

    let means = |file: &str, materials: [f64; 4]| -> Vec<f64> {
        job(file, materials, "");
        let sectors = desk.json("out/summary.json")["sectors"].clone();
        sectors.as_array().unwrap().iter().map(|own| own["mean_dbsm"].as_f64().unwrap()).collect()
    };
    let columns = ["d_resistance_db_per_ohm", "d_reactance_db_per_ohm", "d_eps_real_db", "d_eps_loss_db"];
    for (index, (column, step)) in columns.into_iter().zip([1.0, 1.0, 0.02, 0.02]).enumerate() {
        let [before, after] = [-step, step]
            .map(|by| means("pair.obj", std::array::from_fn(|own| base[own] + by * f64::from(own == index))));
        let (part, other) = if index < 2 { ("hull", "fin") } else { ("fin", "hull") };
        assert!(rows.iter().filter(|row| row["part"] == other).all(|row| row[column].is_empty()));
        for (row, (before, after)) in
            rows.iter().filter(|row| row["part"] == part).zip(before.iter().zip(after))
        {
            let expected = (after - before) / (2.0 * step);
            assert!((number(row, column) / expected - 1.0).abs() < 0.02, "{column}: {row:?} for {expected}");
        }
    }
    assert!(!desk.path("out/sensitivity.csv").exists() && !desk.path("out/sensitivity.vtu").exists());
}

#[test]
fn a_part_that_moves_outward_changes_the_mean_as_its_row_says() {
    let desk = Desk::new();
    write_boxes(&desk, "pair.obj", 0.0);
    // The boxes' few triangles stay as they are, at a wavelength that they suit.
    let run = |file: &str, more: &str| {
        desk.run(&format!("{file} --freq 60MHz {JOB} --solver cors -o out {more}"), 0)
    };
    run("pair.obj", "--sensitivity");
    let header = "sector,freq_hz,pol,part,d_resistance_db_per_ohm,d_reactance_db_per_ohm,d_normal_db_per_m\n";
    assert!(desk.text("out/sensitivity.csv").starts_with(header));
    assert!(desk.text("out/sensitivity.vtu").contains("Name=\"d_normal_db_per_m_2_H\""));
    let rows = desk.table("out/sensitivity.csv");
    let [before, after] = [-1e-3, 1e-3].map(|grown| {
        write_boxes(&desk, "grown.obj", grown);
        run("grown.obj", "");
        desk.json("out/summary.json")["sectors"].clone()
    });
    for (index, row) in rows.iter().filter(|row| row["part"] == "hull").enumerate() {
        let expected = (after[index]["mean_dbsm"].as_f64().unwrap()
            - before[index]["mean_dbsm"].as_f64().unwrap())
            / 2e-3;
        assert!((number(row, "d_normal_db_per_m") / expected - 1.0).abs() < 0.02, "{row:?} for {expected}");
    }
}

#[test]
fn a_sweep_has_rows_for_each_solved_frequency_and_resumes_with_them() {
    let desk = Desk::new();
    let job = format!("ball.stl --freq 200:300:50MHz {JOB} --sensitivity -o out");
    desk.run(&job, 0);
    let (table, grid) = (desk.text("out/sensitivity.csv"), desk.text("out/sensitivity.vtu"));
    assert_eq!(table.lines().count(), 1 + 3 * 4);
    assert!(
        desk.run(&format!("{job} --resume"), 0).stdout.contains("3 of 3 frequencies were already solved")
    );
    assert!(desk.text("out/sensitivity.csv") == table && desk.text("out/sensitivity.vtu") == grid);
    assert!(desk.run(&format!("{job} --resume --sector 0:10"), 2).stderr.contains("--sensitivity"));
    desk.run("run out/job.toml -o again", 0);
    assert_eq!(desk.text("again/sensitivity.csv"), table);

    desk.run(&format!("ball.stl --freq 200:300:2MHz --adaptive {JOB} --sensitivity -o adaptive"), 0);
    let rows = desk.table("adaptive/sensitivity.csv");
    assert!(
        rows.len() < 4 * 51
            && rows.last().unwrap()["freq_hz"] == "300000000"
            && desk.path("adaptive/sensitivity.vtu").exists()
    );
}

#[test]
fn it_needs_a_sector_and_one_mesh() {
    let desk = Desk::new();
    for (options, words) in [
        ("", "no sector is given"),
        ("--sector 0:10 --accuracy 1dB", "solved.msh"),
        ("--sector 0:10 --spin z:600 --time 0:0.01:0.005", "spinning parts"),
        ("--sector 100:110 --phi 0:10:5", "none of the observed directions"),
    ] {
        let stderr = desk.run(&format!("ball.stl --freq 300MHz --sensitivity {options}"), 2).stderr;
        assert!(stderr.contains(words), "{stderr}");
    }
}

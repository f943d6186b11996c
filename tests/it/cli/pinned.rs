//! Behaviour that a change of the code's structure must leave as it is. `tests/pinned/` has what the program gave for these
//! jobs. Those values show no more than that nothing moved: the other tests show that they are right.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use super::{Desk, field_change, fields};

fn pinned(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "pinned", name].iter().collect()
}

#[test]
fn far_fields_by_the_direct_solve_are_the_pinned_ones() {
    const WAVES: &str = "--incident 50,20 --theta 30,70 --phi 0,110,230 --solver direct --precision double";
    let desk = Desk::new();
    for name in ["box.obj", "plate.obj", "fin.obj", "blocks.obj", "far_fields.csv"] {
        fs::copy(pinned(name), desk.path(name)).unwrap();
    }
    for rows in desk.table("far_fields.csv").chunk_by(|a, b| a["job"] == b["job"]) {
        let job = &rows[0]["job"];
        desk.run(&format!("{job} {WAVES} --out now"), 0);
        let change = field_change(&desk.fields("now"), &fields(rows));
        assert!(change < 1e-6, "{job}: {change:e}");
    }
}

#[test]
fn plans_at_fixed_threads_and_memory_are_the_pinned_ones() {
    let desk = Desk::new();
    desk.run("mesh sphere --radius 1 --edge 0.06 -o sphere.stl", 0);
    desk.run("mesh plate --size 2,1.5 --edge 0.04 -o panel.stl", 0);
    let is_close = |then: &Value, now: &Value| match then.as_f64().zip(now.as_f64()) {
        Some((then, now)) => (now / then - 1.0).abs() < 1e-4,
        None => then == now,
    };
    let plans: Vec<Value> = serde_json::from_slice(&fs::read(pinned("plans.json")).unwrap()).unwrap();
    for then in plans {
        let job = then["job"].as_str().unwrap();
        desk.run(&format!("check {job} --threads 2 --out now"), 0);
        let now = desk.json("now/check.json");
        assert_eq!(now["would_run"], then["would_run"], "{job}");
        assert!(is_close(&then["bytes"], &now["memory_needed_bytes"]), "{job}");
        // Times depend on the instruction set, and their ratios do not.
        let speed =
            then["estimates"][0][2].as_f64().unwrap() / now["estimates"][0]["seconds"].as_f64().unwrap();
        // An operator that refused the job has no pinned figures.
        for (place, then) in
            then["estimates"].as_array().unwrap().iter().enumerate().filter(|item| !item.1[1].is_null())
        {
            let mut now = now["estimates"][place].clone();
            now["seconds"] = (speed * now["seconds"].as_f64().unwrap()).into();
            let is_same = |(column, key): (usize, &str)| is_close(&then[column], &now[key]);
            assert!(
                ["name", "bytes", "seconds"].into_iter().enumerate().all(is_same),
                "{job}: {then} and {now}"
            );
        }
    }
}

//! `--adaptive`, its files, and resuming it.

use super::Desk;

const SWEEP: &str = "ball.stl --freq 200:500:2MHz --phi 0:180:60 --solver cors";

fn solved(desk: &Desk, folder: &str) -> u64 {
    desk.json(&format!("{folder}/summary.json"))["adaptive"]["solved"].as_u64().unwrap()
}

#[test]
fn every_frequency_is_written_and_marked_and_the_rest_can_be_solved_later() {
    let desk = Desk::new();
    let ran = desk.run(&format!("{SWEEP} --adaptive -o a"), 0);
    assert!(ran.stdout.contains("of 151 frequencies were solved") && ran.stderr.is_empty(), "{}", ran.stderr);
    assert!(desk.text("a/rcs.csv").lines().next().unwrap().ends_with(",converged,interpolated"));
    let rows = desk.table("a/rcs.csv");
    let count = solved(&desk, "a");
    assert!(
        count < 25
            && rows.len() == 151 * 8
            && rows.iter().filter(|row| row["interpolated"] == "false").count() as u64 == 8 * count
    );
    let summary = desk.json("a/summary.json");
    assert!(
        summary["complete"] == true
            && summary["settings"]["adaptive"] == true
            && summary["adaptive"]["error_estimate"].as_f64().unwrap() < 1e-3
    );

    // To resume it solves nothing, and to run it again is no loss to warn of.
    let before = desk.text("a/rcs.csv");
    desk.run(&format!("{SWEEP} --adaptive -o a --resume"), 0);
    assert!(desk.text("a/rcs.csv") == before && desk.json("a/summary.json")["seconds"]["solve"] == 0.0);
    assert!(desk.run(&format!("{SWEEP} --adaptive -o a"), 0).stderr.is_empty());

    desk.run(&format!("{SWEEP} --adaptive -o b"), 0);
    desk.run(&format!("{SWEEP} -o b --resume"), 0);
    assert!(
        desk.json("b/summary.json")["resumed_frequencies"] == count
            && !desk.text("b/rcs.csv").contains("interpolated")
    );
    assert!(desk.largest_difference("a", "b") < 0.01);
    desk.run(&format!("{SWEEP} --adaptive -o b --resume"), 0);
    assert_eq!(solved(&desk, "b"), 151);
    desk.run(&format!("check {SWEEP} --adaptive"), 0);
}

#[test]
fn it_resumes_after_a_kill() {
    let desk = Desk::new();
    desk.run(&format!("{SWEEP} --adaptive -o whole"), 0);
    let mut child = desk.start(&format!("{SWEEP} --adaptive -o killed"), "killed/resume/00075.json");
    child.kill().unwrap();
    child.wait().unwrap();
    desk.run(&format!("{SWEEP} --adaptive -o killed --resume"), 0);
    assert!(desk.json("killed/summary.json")["resumed_frequencies"].as_u64().unwrap() >= 3);
    assert!(
        desk.largest_difference("whole", "killed") < 0.01
            && solved(&desk, "killed") <= solved(&desk, "whole") + 3
    );
}

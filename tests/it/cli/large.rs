//! What `auto` does on a large body, and what it says of that.

use serde_json::json;

use super::Desk;

const WAVE: &str = "--freq 300MHz --phi 0:180:10 --pol v";

#[test]
fn auto_takes_the_hybrid_equation_and_a_looser_tolerance_and_says_so() {
    let desk = Desk::new();
    desk.run("mesh sphere --radius 3.1 --edge 0.1 -o large.stl", 0);
    desk.run(&format!("mie --radius 3.1 {WAVE} -o exact"), 0);
    // With its three mirror planes, the EFIE with factors is the faster on this sphere.
    let job = format!("large.stl {WAVE} --symmetry off -o ours");
    let ran = desk.run(&job, 0);
    assert!(ran.stdout.contains("hybrid") && !ran.stderr.contains("warning"), "{}{}", ran.stdout, ran.stderr);
    assert!(desk.largest_difference("ours", "exact") < 0.1);
    let settings = &desk.json("ours/summary.json")["settings"];
    assert_eq!([&settings["formulation"], &settings["tol"]], [&json!("hybrid"), &json!(1e-3)]);
    let chosen = settings["chosen_by_auto"].as_array().unwrap();
    assert!(chosen.contains(&json!("formulation")) && chosen.contains(&json!("tol")));

    // The stored solution serves the same command, but not one that names the tolerance or the EFIE.
    let resumed = |options: &str, status: i32| {
        desk.run(&format!("{job} --resume {options}"), status);
        desk.json("ours/summary.json")
    };
    assert_eq!(resumed("", 0)["resumed_frequencies"], 1);
    // At this tolerance the low-rank factors would make the EFIE about as fast.
    let named = resumed("--tol 1e-5 --solver cors --precond spai", 0);
    assert_eq!([&named["resumed_frequencies"], &named["runs"][0]["tol"]], [&json!(0), &json!(1e-5)]);
    assert_eq!(named["settings"]["formulation"], "hybrid");
}

#[test]
fn a_small_body_keeps_the_efie_and_a_stored_hybrid_sweep_is_not_mixed_with_it() {
    let desk = Desk::new();
    desk.run(&format!("ball.stl {WAVE} -o ours"), 0);
    let settings = &desk.json("ours/summary.json")["settings"];
    assert_eq!([&settings["formulation"], &settings["tol"]], [&json!("efie"), &json!(1e-5)]);
    desk.run(&format!("ball.stl {WAVE} -o ours --resume --formulation efie"), 0);
    let refusal = desk.run(&format!("ball.stl {WAVE} -o ours --resume --formulation hybrid"), 2);
    assert!(refusal.stderr.contains("--formulation"), "{}", refusal.stderr);
}

//! Polarisations, incident waves, a range and a lossy ground, with the commands that read their results.

use super::{Desk, field_change, number};

#[test]
fn circular_waves_are_swept_resumed_plotted_imaged_and_exported() {
    let desk = Desk::new();
    let job = "ball.stl --pol circular --monostatic --phi 0:30:5 --sector 0:30 --out round";
    let ran = desk.run(&format!("{job} --freq 300MHz:340MHz:10MHz"), 0);
    assert!(ran.stdout.to_lowercase().contains("cross"), "{}", ran.stdout);
    let first = desk.fields("round");
    desk.run(&format!("{job} --freq 300MHz:340MHz:10MHz --resume"), 0);
    assert_eq!(desk.fields("round"), first);
    let rows = desk.table("round/rcs.csv");
    assert_eq!(rows.len(), 5 * 2 * 7);
    for row in &rows {
        assert!(["RHC", "LHC"].contains(&row["pol"].as_str()));
        assert!(number(row, "rcs_cross_dbsm") > number(row, "rcs_dbsm") + 35.0, "{row:?}");
    }
    desk.run("plot round/rcs.csv -o round.svg", 0);
    desk.run("image round/rcs.csv --cross-polar --out pictures", 0);
    desk.run("export round --to nc -o round.nc", 0);
}

#[test]
fn repeated_incident_waves_give_the_rows_of_separate_runs() {
    let desk = Desk::new();
    let job = "ball.stl --freq 300MHz --phi 0:180:30 --pol 30deg --solver cors --tol 1e-6";
    desk.run(&format!("{job} --incident 90,0 --incident 50,20 --out both"), 0);
    desk.run(&format!("{job} --incident 90,0 --out first"), 0);
    desk.run(&format!("{job} --incident 50,20 --out second"), 0);
    assert!(
        field_change(&desk.fields("both"), &[desk.fields("first"), desk.fields("second")].concat()) < 1e-4
    );
}

#[test]
fn a_sweep_is_not_resumed_at_another_range_or_on_another_ground() {
    let desk = Desk::new();
    let job = "ball.stl --translate 0,0,0.4 --freq 300MHz,310MHz --monostatic --theta 60 --phi 0 --out sweep";
    let ran = desk.run(&format!("{job} --range 2 --ground-material eps=5-0.3j"), 0);
    assert!(ran.stdout.contains("far field"), "{}", ran.stdout);
    desk.run(&format!("{job} --range 2 --ground-material eps=5-0.3j --resume"), 0);
    for other in [
        "--range 3 --ground-material eps=5-0.3j",
        "--range 2 --ground-material eps=6-0.3j",
        "--range 2 --ground",
    ] {
        desk.run(&format!("{job} {other} --resume"), 2);
    }
}

#[test]
fn the_advice_for_a_hull_under_water_works() {
    let desk = Desk::new();
    let job = "ball.stl --freq 300MHz --monostatic --theta 60 --phi 0 --ground-material eps=80,sigma=4 --translate 0,0,0.1";
    assert!(desk.run(job, 2).stderr.contains("--clip"));
    desk.run(&format!("{job} --clip"), 0);
}

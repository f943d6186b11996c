//! What the program says of mirror planes, and what `--symmetry` changes.

use serde_json::json;

use super::Desk;
use super::materials::stl;
use crate::support::block;

/// With `box.stl`, which is symmetric about y = 1 but for a small antenna on one side.
fn desk() -> Desk {
    let desk = Desk::new();
    let antenna = block([0.1, 1.2, 0.1], [0.12, 1.25, 0.1], 1.0);
    let tail = block([0.5, 0.9, 0.0], [0.9, 1.1, 0.0], 0.1);
    desk.write(
        "box.stl",
        stl(&[("body", block([0.0, 0.8, 0.0], [0.5, 1.2, 0.3], 0.1)), ("antenna", antenna), ("tail", tail)]),
    );
    desk
}

#[test]
fn the_summary_and_check_name_the_planes_and_a_comparison_takes_the_whole_system() {
    let desk = Desk::new();
    let job = "ball.stl --freq 4e8 --incident 50,20";
    for (command, file) in [("", "summary"), ("check", "check")] {
        let ran = desk.run(&format!("{command} {job} -o auto-{file}"), 0);
        assert!(ran.stdout.contains("mirror planes x = 0 m, y = 0 m, z = 0 m"), "{}", ran.stdout);
        let symmetry = &desk.json(&format!("auto-{file}/{file}.json"))["symmetry"];
        assert_eq!(symmetry["planes"][1], json!({"axis": "y", "normal": [0.0, 1.0, 0.0], "offset_m": 0.0}));
        assert_eq!(symmetry["used"], true);
    }
    desk.run(&format!("{job} --symmetry off -o off"), 0);
    let [auto, off] = ["auto-summary", "off"].map(|folder| desk.json(&format!("{folder}/summary.json")));
    assert_eq!([&auto["settings"]["symmetry"], &off["settings"]["symmetry"]], ["auto", "off"]);
    assert_eq!((&off["symmetry"]["planes"], &off["unknowns"]), (&json!([]), &auto["unknowns"]));
    assert!(desk.largest_difference("auto-summary", "off") < 1e-3);

    for (option, is_used) in [("", false), ("--symmetry auto", true)] {
        desk.run(&format!("compare {job} --solvers cors,direct {option} -o compared"), 0);
        assert_eq!(desk.json("compared/summary.json")["symmetry"]["used"], is_used);
    }
    assert!(desk.run(&format!("{job} --symmetry xy"), 2).stderr.contains("such as y or x,y"));
}

#[test]
fn check_says_how_near_a_plane_is_and_its_advice_works() {
    let desk = desk();
    let advice = desk.run("check box.stl --freq 3e8", 0).stdout;
    assert!(
        advice.contains("nearly symmetric about y = 1 m") && advice.contains("use --symmetry y"),
        "{advice}"
    );
    let symmetry = &desk.json("box-check/check.json")["symmetry"];
    assert_eq!(symmetry["planes"], json!([]));
    assert_eq!(symmetry["near"][0]["axis"], "y");
    assert!((symmetry["near"][0]["distance_m"].as_f64().unwrap() - 0.05).abs() < 1e-9);

    let job = "box.stl --freq 3e8 --remesh lambda/10";
    assert!(desk.run(&format!("{job} --symmetry y"), 0).stderr.contains("up to 50mm apart"));
    let summary = desk.json("box-rcs/summary.json");
    assert_eq!((&summary["settings"]["symmetry"], &summary["symmetry"]["used"]), (&json!("y"), &json!(true)));
    assert!((summary["size_m"][1].as_f64().unwrap() - 0.5).abs() < 1e-6);
    assert!(desk.run(&format!("{job} --resume"), 2).stderr.contains("--symmetry differs"));
}

#[test]
fn a_sweep_may_be_resumed_with_or_without_the_planes() {
    let desk = Desk::new();
    let sweep = "ball.stl --freq 300:400:50MHz --phi 0:180:30";
    desk.run(&format!("{sweep} --symmetry off"), 0);
    std::fs::remove_file(desk.path("ball-rcs/resume/00001.json")).unwrap();
    desk.run(&format!("{sweep} --resume"), 0);
    assert_eq!(desk.json("ball-rcs/summary.json")["resumed_frequencies"], 2);
}

//! STEP and IGES files. The tests that need Gmsh are ignored by default: run them with `cargo test --test it cad -- --ignored`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use serde_json::Value;

use super::{Desk, PROGRAM};

const EMPTY_STEP: &str = "ISO-10303-21;\nHEADER;\nENDSEC;\nDATA;\nENDSEC;\nEND-ISO-10303-21;\n";

/// A command whose `gmsh` is this shell script, if there is one, and whose temporary files go to the desk's `tmp`.
fn with_gmsh(desk: &Desk, script: Option<&str>, arguments: &str) -> Command {
    ["bin", "tmp"].iter().for_each(|folder| fs::create_dir_all(desk.path(folder)).unwrap());
    if let Some(script) = script {
        // A file that this process has written may still be open in another test's child, and could then not be run.
        desk.write("script", format!("#!/bin/sh\nPATH=/bin:/usr/bin\n{script}\n"));
        assert!(desk.command("cp", "script bin/gmsh").status().unwrap().success());
        fs::set_permissions(desk.path("bin/gmsh"), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let mut command = desk.command(PROGRAM, arguments);
    command.env("PATH", desk.path("bin")).env("TMPDIR", desk.path("tmp")).env("DESK", desk.path(""));
    command
}

/// Whether no temporary file is left, and no process whose number a script wrote to `child`.
fn is_cleared_away(desk: &Desk) -> bool {
    let child = fs::read_to_string(desk.path("child")).unwrap_or("0".into());
    let is_running =
        || fs::read_to_string(format!("/proc/{}/stat", child.trim())).is_ok_and(|stat| stat.contains(") S "));
    std::thread::sleep(std::time::Duration::from_millis(50));
    fs::read_dir(desk.path("tmp")).unwrap().count() == 0 && !is_running()
}

const HANGS: &str = "sleep 100 & echo $! > \"$DESK/new\"; mv \"$DESK/new\" \"$DESK/child\"; wait";

#[test]
fn a_gmsh_that_is_missing_fails_or_hangs_gives_a_clear_error_and_leaves_nothing() {
    let desk = Desk::new();
    desk.write("part.step", EMPTY_STEP);
    for (script, words) in [
        (None, "pip install gmsh"),
        (
            Some("echo 'OSError: libGLU.so.1: cannot open shared object file' >&2; exit 1"),
            "apt install libglu1-mesa",
        ),
        (
            Some("echo 'version 4.15' > listing.txt; echo 'Error   : bad curve'"),
            "could not read this file (bad curve)",
        ),
        (Some("echo 'version 4.15' > listing.txt; kill -SEGV $$"), "SIGSEGV"),
        (Some(HANGS), "EFIE_SOLVE_GMSH_TIMEOUT"),
    ] {
        let mut command = with_gmsh(&desk, script, "part.step --freq 1GHz");
        command.env("EFIE_SOLVE_GMSH_TIMEOUT", if script == Some(HANGS) { "2" } else { "100" });
        let message = Desk::finish(command, 2).stderr;
        assert!(message.contains(words) && message.contains("part.step"), "{message}");
        assert!(is_cleared_away(&desk) && !desk.path("part-rcs").exists(), "{words}");
    }
    desk.write("cut.step", &EMPTY_STEP[..30]);
    assert!(desk.run("check cut.step", 2).stderr.contains("truncated"));
}

#[test]
fn an_interrupted_gmsh_is_cleared_away_by_any_command() {
    for (arguments, signal) in
        [("part.step --freq 1GHz", 2), ("check part.step", 2), ("mesh part.step -o part.stl", 15)]
    {
        let desk = Desk::new();
        desk.write("part.step", EMPTY_STEP);
        let mut program = with_gmsh(&desk, Some(HANGS), arguments).stderr(Stdio::null()).spawn().unwrap();
        while !desk.path("child").exists() {
            assert!(program.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        desk.command("sh", "-c").arg(format!("kill -{signal} {}", program.id())).status().unwrap();
        assert_eq!(program.wait().unwrap().signal(), Some(signal));
        assert!(is_cleared_away(&desk), "{arguments}");
    }
}

/// Has Gmsh write these OpenCASCADE shapes, in millimetres, to a file. Returns its text.
fn modelled(desk: &Desk, shapes: &str, name: &str) -> String {
    desk.write("model.geo", format!("SetFactory(\"OpenCASCADE\");\n{shapes}\nSave \"{name}\";\n"));
    let output = desk
        .command("gmsh", "model.geo -parse_and_exit")
        .output()
        .expect("these tests need `gmsh` on the path");
    assert!(desk.path(name).exists(), "{output:?}");
    desk.text(name)
}

/// The worse polarisation's mean difference between two folders, in dB.
fn mean_difference(desk: &Desk, folders: &str) -> f64 {
    let report: Value = serde_json::from_str(&desk.run(&format!("plot {folders} --json"), 0).stdout).unwrap();
    [0, 1]
        .map(|at| report["differences"][at]["mean_db_difference"].as_f64().unwrap())
        .into_iter()
        .fold(0.0, f64::max)
}

#[test]
#[ignore = "needs Gmsh"]
fn a_sphere_has_one_curve_in_any_unit_and_is_refined_onto_its_true_surface() {
    const MILLIMETRES: &str = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );";
    let inches = format!(
        "( CONVERSION_BASED_UNIT('INCH',#901) LENGTH_UNIT() NAMED_UNIT(#903) );\n#901 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#902);\n\
         #902 = {MILLIMETRES}\n#903 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
    );
    let desk = Desk::new();
    desk.run("mie --radius 0.254 --freq 500MHz -o mie", 0);
    for (name, radius, unit) in [
        ("mm", 254.0, MILLIMETRES),
        ("in", 10.0, &inches),
        ("m", 0.254, &MILLIMETRES.replace(".MILLI.", "$")),
    ] {
        let text = modelled(&desk, &format!("Sphere(1) = {{0, 0, 0, {radius}}};"), "ball.step");
        assert!(text.contains(MILLIMETRES));
        desk.write(&format!("{name}.step"), text.replace(MILLIMETRES, unit));
        assert_eq!(desk.run(&format!("{name}.step --freq 500MHz -o {name}"), 0).stderr, "");
        assert!(
            mean_difference(&desk, &format!("{name} mm")) < 0.005
                && mean_difference(&desk, &format!("{name} mie")) < 0.1,
            "{name}"
        );
    }
    desk.run("in.step --freq 500MHz --accuracy 0.02dB -o fine", 0);
    assert!(mean_difference(&desk, "fine mie") < 0.02);

    // A given unit takes the place of the file's.
    modelled(&desk, "Sphere(1) = {0, 0, 0, 10};", "ball.igs");
    desk.run("ball.igs --unit in --freq 500MHz -o iges", 0);
    assert!(mean_difference(&desk, "iges mie") < 0.1);

    assert!(desk.run("mm.step --freq 500MHz -o mm --resume", 0).stdout.contains("already solved"));
    modelled(&desk, "Sphere(1) = {0, 0, 0, 255};", "mm.step");
    assert!(desk.run("mm.step --freq 500MHz -o mm --resume", 2).stderr.contains("cannot resume"));
}

/// Gives the product of each solid of a file that Gmsh wrote a name.
fn with_products_named(text: &str, names: &[&str]) -> String {
    let named = |text: String, (number, name): (usize, &&str)| {
        let is_own = |string: &str| {
            string.starts_with("Open CASCADE STEP translator") && string.ends_with(&format!(".{number}"))
        };
        text.split('\'')
            .map(|string| if is_own(string) { name } else { string })
            .collect::<Vec<_>>()
            .join("'")
    };
    (1..).zip(names).fold(text.into(), named)
}

#[test]
#[ignore = "needs Gmsh"]
fn an_assembly_with_a_named_nose_equals_the_same_solids_as_a_mesh() {
    let desk = Desk::new();
    let text = modelled(
        &desk,
        "Box(1) = {0, 0, 0, 300, 200, 200}; Box(2) = {300, 50, 50, 150, 100, 100};",
        "two.step",
    );
    let (file, nose) = ("a \"b\"; $(c) é.step", "n\u{f6}se \"1\"; 'a' %s/b");
    desk.write(file, with_products_named(&text, &["body", "n\\X2\\00F6\\X0\\se \"1\"; ''a'' %s/b"]));
    desk.write_boxes(
        "two.obj",
        &[("body", [0.0; 3], [0.3, 0.2, 0.2]), ("nose", [0.3, 0.05, 0.05], [0.45, 0.15, 0.15])],
    );
    let solve = "--freq 500MHz --monostatic --phi 0:180:10 --accuracy 0.1dB";
    desk.run_with(&format!("{solve} -o cad --material"), &[&format!("{nose}:eps=4-0.2j"), file], 0);
    desk.run(&format!("two.obj {solve} --material nose:eps=4-0.2j -o mesh"), 0);
    let [cad, mesh] = ["cad", "mesh"].map(|folder| desk.json(&format!("{folder}/summary.json")));
    assert_eq!([&cad["parts"][0]["name"], &cad["parts"][1]["name"]], ["body", nose]);
    let estimates = cad["error_estimate_db"].as_f64().unwrap() + mesh["error_estimate_db"].as_f64().unwrap();
    assert!(mean_difference(&desk, "cad mesh") < estimates);
}

#[test]
#[ignore = "needs Gmsh"]
fn solids_that_touch_on_a_curved_face_share_it() {
    let desk = Desk::new();
    // The rod's seam is elsewhere than the sleeve's, unless it is not turned, so on their own the two would get different facets.
    for (name, radians) in [("plain", 0.0), ("turned", 0.7)] {
        let shapes = format!(
            "Cylinder(1) = {{0, 0, 0, 0, 0, 300, 100}}; Cylinder(2) = {{0, 0, 0, 0, 0, 300, 60}};\n\
             BooleanDifference(3) = {{ Volume{{1}}; Delete; }}{{ Volume{{2}}; Delete; }};\n\
             Cylinder(4) = {{0, 0, -50, 0, 0, 400, 60}}; Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, {radians}}} {{ Volume{{4}}; }}"
        );
        desk.write(
            "rod.step",
            with_products_named(&modelled(&desk, &shapes, "rod.step"), &["sleeve", "rod"]),
        );
        assert_eq!(
            desk.run(&format!("rod.step --freq 400MHz --material sleeve:eps=3-0.3j -o {name}"), 0).stderr,
            ""
        );
    }
    assert!(mean_difference(&desk, "plain turned") < 0.05);
}

#[test]
#[ignore = "needs Gmsh"]
fn the_solids_of_one_product_keep_their_own_names() {
    let desk = Desk::new();
    let text = modelled(
        &desk,
        "Box(1) = {0, 0, 0, 100, 100, 100}; Box(2) = {200, 0, 0, 200, 200, 200};",
        "two.step",
    );
    // The first product takes both solids, the larger first, and the second gives its own up.
    let number_of = |line: &str| line.split(' ').next().unwrap().to_owned();
    let solids: Vec<String> =
        text.lines().filter(|line| line.contains("MANIFOLD_SOLID_BREP")).map(number_of).collect();
    let text = text
        .replace(&format!(",{})", solids[1]), ")")
        .replace(&format!(",{})", solids[0]), &format!(",{},{})", solids[1], solids[0]))
        .replacen("SOLID_BREP(''", "SOLID_BREP('small'", 1)
        .replacen("SOLID_BREP(''", "SOLID_BREP('large'", 1);
    desk.write("two.step", text);
    desk.run("check two.step", 0);
    let report = desk.json("two-check/check.json");
    let area_of = |name: &str| {
        report["parts"].as_array().unwrap().iter().find(|part| part["name"] == name).unwrap()["area_m2"]
            .as_f64()
            .unwrap()
    };
    assert!((area_of("small") - 0.06).abs() < 1e-9 && (area_of("large") - 0.24).abs() < 1e-9);
}

#[test]
#[ignore = "needs Gmsh"]
fn loose_faces_are_sewn_into_a_closed_body() {
    let desk = Desk::new();
    modelled(
        &desk,
        "Cylinder(1) = {0, 0, 0, 0, 0, 400, 100}; Cylinder(2) = {0, 0, 200, 200, 0, 0, 50};\nBooleanUnion{ Volume{1}; Delete; }{ Volume{2}; Delete; }",
        "tee.igs",
    );
    desk.run("mesh tee.igs --freq 1GHz -o tee.stl", 0);
    let health = efie_solve::Mesh::read(desk.path("tee.stl")).unwrap().health();
    assert!(health.closed_bodies == 1 && health.open_edges.is_empty() && health.slivers.is_empty());
    assert!((health.size[2] - 0.4).abs() < 1e-6);
}

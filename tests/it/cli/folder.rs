//! Nothing of the user's is lost: other files, other runs, links, modes and a full disk.

use std::collections::BTreeMap;
use std::fs;

use super::{Desk, PROGRAM};

const JOB: &str = "ball.stl --freq 3e8 --phi 0:180:30";

/// Every file under a folder, with its content.
fn snapshot(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(desk.path(folder)).unwrap() {
        let name = format!("{folder}/{}", entry.unwrap().file_name().display());
        match fs::read(desk.path(&name)) {
            Ok(bytes) => drop(files.insert(name, bytes)),
            Err(_) => files.append(&mut snapshot(desk, &name)),
        }
    }
    files
}

#[test]
fn a_users_file_under_any_results_name_is_refused_before_any_work() {
    let desk = Desk::new();
    desk.write("a.mtx", "%%MatrixMarket matrix array real general\n1 1\n2\n");
    desk.write("points.csv", "0,0,2\n");
    let commands = [
        format!("{JOB} --near-field points.csv --export"),
        "ball.stl --freq 1e8,2e8 --phi 0,90".into(),
        "check ball.stl".into(),
        "compare ball.stl --freq 3e8 --rhs wave --solvers cors,gmres:9 --phi 0,90".into(),
        "linear a.mtx".into(),
        "mie --freq 1e8,2e8 --phi 0,90".into(),
    ];
    for (index, command) in commands.iter().enumerate() {
        desk.run(&format!("{command} --out ours{index}"), 0);
        let written = snapshot(&desk, &format!("ours{index}"));
        // A job file of the user's is kept, and is no reason to refuse its folder.
        let names = written.keys().map(|path| path.split_once('/').unwrap().1);
        for name in names.filter(|name| !name.starts_with('.') && *name != "job.toml") {
            fs::create_dir_all(desk.path("mine/resume")).unwrap();
            desk.write(&format!("mine/{name}"), "my own");
            // The mesh is not even looked for.
            let stderr =
                desk.run(&format!("{} --out mine", command.replace("ball.stl", "absent.stl")), 2).stderr;
            assert!(stderr.contains(name) && stderr.contains("--out"), "{command}: {stderr}");
            assert_eq!(
                snapshot(&desk, "mine").into_values().collect::<Vec<_>>(),
                [b"my own"],
                "{command}: {name}"
            );
            fs::remove_dir_all(desk.path("mine")).unwrap();
        }
    }
}

#[test]
fn only_our_own_unchanged_files_are_replaced_or_removed() {
    let desk = Desk::new();
    desk.write("near_field.csv", "0,0,2\n");
    desk.write("rcs_mine_v.svg", "mine");
    desk.run(&format!("{JOB} --out ."), 0);
    desk.run("compare ball.stl --freq 3e8 --solvers cors --out .", 0);
    desk.run("compare ball.stl --freq 3e8 --solvers cors --out .", 0);
    desk.run(&format!("{JOB} --out ."), 0);
    assert!(
        desk.run(&format!("{JOB} --out . --near-field near_field.csv"), 2).stderr.contains("near_field.csv")
    );
    assert_eq!([desk.text("near_field.csv"), desk.text("rcs_mine_v.svg")], ["0,0,2\n", "mine"]);

    // Ours goes when it would mislead, unless the user has worked on it since.
    let with_points = format!("{JOB} --near-field near_field.csv");
    desk.run(&with_points, 0);
    desk.run(JOB, 0);
    assert!(!desk.path("ball-rcs/near_field.csv").exists());
    desk.run(&with_points, 0);
    let annotated = desk.text("ball-rcs/near_field.csv") + "# checked\n";
    desk.write("ball-rcs/near_field.csv", &annotated);
    desk.run(JOB, 0);
    desk.run(&with_points, 2);
    assert_eq!(desk.text("ball-rcs/near_field.csv"), annotated);
}

#[test]
fn a_name_that_the_user_did_not_choose_replaces_only_our_own() {
    let desk = Desk::new();
    desk.run("mie --freq 1e8 --phi 0,90", 0);
    for (command, name) in [("mesh box", "box.stl"), ("plot mie-rcs", "overlay.svg")] {
        desk.run(command, 0);
        desk.run(command, 0);
        desk.write(name, "my own");
        desk.run(command, 2);
        assert_eq!(desk.text(name), "my own");
        desk.run(&format!("{command} -o {name}"), 0);
    }
}

/// The first release kept no ledger, and its files look as ours do.
#[test]
fn a_folder_without_a_ledger_is_known_by_its_contents() {
    let desk = Desk::new();
    desk.write("points.csv", "0,0,2\n");
    let commands = [
        format!("{JOB} --near-field points.csv --export"),
        "check ball.stl".into(),
        "compare ball.stl --freq 3e8 --rhs wave --solvers cors,qmr --phi 0,90".into(),
        "linear 0/matrix.mtx --rhs 0/rhs.mtx".into(),
        "mie --freq 1e8,2e8 --phi 0,90".into(),
    ];
    for (index, command) in commands.iter().enumerate() {
        desk.run(&format!("{command} --out {index}"), 0);
        fs::remove_file(desk.path(&format!("{index}/.efie-solve.json"))).unwrap();
        desk.run(&format!("{command} --out {index}"), 0);
    }
    fs::remove_file(desk.path("0/.efie-solve.json")).unwrap();
    desk.write("0/near_field.csv", "x,y,z\n0,0,2\n");
    desk.run(&format!("{JOB} --out 0"), 0);
    assert_eq!(desk.text("0/near_field.csv"), "x,y,z\n0,0,2\n");

    // A table like ours is not ours where no run has been.
    fs::create_dir(desk.path("copy")).unwrap();
    fs::copy(desk.path("0/rcs.csv"), desk.path("copy/rcs.csv")).unwrap();
    desk.run(&format!("{JOB} --out copy"), 2);
}

#[test]
fn a_second_run_is_refused_and_a_killed_one_leaves_no_lock() {
    let desk = Desk::new();
    let mut first = desk.start("ball.stl --freq 100:500:0.05MHz --phi 0", "ball-rcs/summary.json");
    for second in [JOB, "check ball.stl --out ball-rcs", "mie --freq 1e8 --out ./ball-rcs/"] {
        assert!(desk.run(second, 2).stderr.contains("in use by another run"));
    }
    assert!(first.try_wait().unwrap().is_none());
    first.kill().unwrap();
    first.wait().unwrap();
    desk.write("ball-rcs/.rcs.csv.1.tmp", "half");
    desk.run(JOB, 0);
    let hidden: Vec<String> =
        snapshot(&desk, "ball-rcs").into_keys().filter(|name| name.contains("/.")).collect();
    assert_eq!(hidden, ["ball-rcs/.efie-solve.json"]);
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_and_a_file_keeps_its_mode() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = Desk::new();
    desk.run(JOB, 0);
    fs::rename(desk.path("ball-rcs/rcs.csv"), desk.path("shared.csv")).unwrap();
    symlink("../shared.csv", desk.path("ball-rcs/rcs.csv")).unwrap();
    fs::set_permissions(desk.path("ball-rcs/summary.json"), fs::Permissions::from_mode(0o600)).unwrap();
    desk.run("ball.stl --freq 2e8 --phi 0", 0);
    assert!(
        desk.path("ball-rcs/rcs.csv").is_symlink() && desk.table("shared.csv")[0]["freq_hz"] == "200000000"
    );
    assert_eq!(fs::metadata(desk.path("ball-rcs/summary.json")).unwrap().permissions().mode() & 0o777, 0o600);
}

/// A limit on the size of files stands in for the full disk.
#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_earlier_results_whole_and_rescues_the_new() {
    let desk = Desk::new();
    desk.run(JOB, 0);
    let before = snapshot(&desk, "ball-rcs");
    fs::create_dir(desk.path("spare")).unwrap();
    // The tables fit, and the page does not.
    let mut limited = desk.command("sh", "-c");
    limited
        .args(["ulimit -f 400; exec \"$0\" ball.stl --freq 2e8 --phi 0", PROGRAM])
        .env("TMPDIR", desk.path("spare"));
    let stderr = Desk::finish(limited, 2).stderr;
    assert!(snapshot(&desk, "ball-rcs") == before, "{stderr}");

    let spare =
        fs::read_dir(desk.path("spare")).unwrap().next().unwrap().unwrap().path().display().to_string();
    assert!(stderr.contains("cannot be written") && stderr.contains(&spare), "{stderr}");
    assert!(
        desk.run(&format!("ball.stl --freq 2e8 --phi 0 --resume --out {spare}"), 0).stdout.contains("1 of 1")
    );
}

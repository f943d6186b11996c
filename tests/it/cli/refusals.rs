//! Bad input: exit status 2, a message with the cause, and nothing lost.

use super::{Desk, PROGRAM};

#[test]
fn bad_input_exits_2_and_names_the_cause() {
    let desk = Desk::new();
    desk.write("empty.stl", "");
    desk.write("cut.stl", &std::fs::read(desk.path("ball.stl")).unwrap()[..5000]);
    desk.write("part.step", "ISO-10303-21;\nHEADER;\n");
    desk.write("points.csv", "1,2,3\n4,5\n");
    desk.run("ball.stl --freq 3e8 --phi 0", 0);
    let before = desk.text("ball-rcs/rcs.csv");
    let cases = [
        ("missing.stl --freq 1e8", "missing.stl: no such file"),
        (". --freq 1e8 --out x", "folder"),
        ("empty.stl --freq 1e8", "empty.stl: the file is empty"),
        ("cut.stl --freq 1e8", "truncated"),
        ("part.step --freq 1e8", "truncated; export or copy it again"),
        ("ball.stl", "--freq"),
        ("ball.stl --freq -5MHz", "must be positive"),
        ("ball.stl --freq fast", "like 535MHz"),
        ("ball.stl --freq 1MHz:1GHz:1Hz", "limit of 10000 frequencies"),
        ("ball.stl --freq 1e8 --phi 0:360:0", "never reaches its end"),
        ("ball.stl --freq 1e8 --theta 0:180:0.01 --phi 0:360:0.01", "directions"),
        ("ball.stl --freq 1MHz:9GHz:1MHz --phi 0:360:0.01", "rows"),
        ("ball.stl --freq 1e8 --incident 90", "THETA,PHI"),
        ("ball.stl --freq 1e8 --tol 0", "between 0 and 1"),
        ("ball.stl --freq 1e8 --unit furlong", "not a unit"),
        ("ball.stl --freq 1e8 --scale -1", "positive"),
        ("ball.stl --freq 1e8 --solver sor", "cors"),
        ("ball.stl --freq 1e8 --max-memory 1MB", "raise --max-memory"),
        ("ball.stl --freq 1e8 --remesh 1um", "limit is 40000000"),
        ("ball.stl --freq 1e8 --join tight", "nor auto or off"),
        ("ball.stl --freq 1e8 --join 1", "check the length"),
        ("ball.stl --freq 1e8 --alpha 0.3", "--formulation cfie"),
        ("ball.stl --freq 1e8 --near-field points.csv", "points.csv: line 2"),
        ("ball.stl --freq 1e8 --out ball.stl/inside", "output folder cannot be written"),
        ("compare ball.stl", "--freq"),
        ("compare ball.stl --freq 1e8 --solvers cors,sor", "`sor`"),
        ("linear ball.stl", "not a Matrix Market file"),
        ("mesh torus", "the shapes are"),
        ("mesh sphere --edge 1nm", "limit"),
        ("mesh sphere --size 2", "does not apply"),
        ("mesh ball.stl --remesh lambda/10 -o x.stl", "--freq"),
        ("mesh ball.stl -o x.dwg", ".stl"),
        ("mie --radius 1km --freq 1THz", "ka"),
        ("plot ball.stl", "ball.stl"),
    ];
    for (arguments, words) in cases {
        let ran = desk.run(arguments, 2);
        assert!(ran.stderr.contains(words) && ran.stdout.is_empty(), "{arguments}: {}", ran.stderr);
    }
    assert_eq!(desk.text("ball-rcs/rcs.csv"), before);
    assert!(!desk.path("missing-rcs").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_process_is_seen_before_allocating() {
    let desk = Desk::new();
    desk.run("mesh sphere", 0);
    let mut limited = desk.command("sh", "-c");
    limited.args([
        "ulimit -v 900000; exec \"$0\" sphere.stl --freq 535MHz --precision double --operator dense --symmetry off --threads 2",
        PROGRAM,
    ]);
    assert!(Desk::finish(limited, 2).stderr.contains("of memory but"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_several_ranks_are_refused() {
    let desk = Desk::new();
    let mut ranked = desk.command(PROGRAM, "ball.stl --freq 3e8");
    ranked.env("OMPI_COMM_WORLD_SIZE", "4");
    assert!(Desk::finish(ranked, 2).stderr.contains("--features mpi"));
    assert!(!desk.path("ball-rcs").exists());
}

#[test]
fn a_lone_process_in_a_batch_step_is_only_warned() {
    let desk = Desk::new();
    let mut lone = desk.command(PROGRAM, "ball.stl --freq 3e8 --phi 0");
    lone.env("SLURM_STEP_NUM_TASKS", "8").env("SLURM_PROCID", "0");
    assert!(Desk::finish(lone, 0).stderr.contains("works alone"));
}

#[test]
fn slurms_memory_limit_is_seen_and_can_be_overridden() {
    let desk = Desk::new();
    let limited = |arguments: &str, status: i32| {
        let mut command = desk.command(PROGRAM, &format!("ball.stl --freq 3e8 --phi 0 {arguments}"));
        command.env("SLURM_MEM_PER_NODE", "10");
        Desk::finish(command, status).stderr
    };
    assert!(limited("", 2).contains("set --max-memory"));
    assert!(limited("--max-memory 2GB", 0).contains("more memory than seems to be free"));
}

//! Several ranks on this machine, against one process.

use std::process::{Command, Stdio};

use super::{Desk, PROGRAM, Ran};

fn launcher(desk: &Desk, ranks: usize, arguments: &str) -> Command {
    // Shared memory and loopback only.
    let launch =
        format!("--oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo -n {ranks}");
    let mut command = desk.command("mpirun", &launch);
    command.arg(PROGRAM).args(arguments.split_whitespace());
    command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    command
}

fn run_ranks(desk: &Desk, ranks: usize, arguments: &str, status: i32) -> Ran {
    Desk::finish(launcher(desk, ranks, arguments), status)
}

#[test]
fn ranks_that_share_the_matrix_give_one_processs_result() {
    let desk = Desk::new();
    desk.run("mesh cylinder --radius 0.25 --height 0.8 --edge 0.06", 0);
    let jobs = [
        (2, "cylinder.stl --solver cors"),
        (3, "cylinder.stl --solver bicor --formulation cfie"),
        (3, "cylinder.stl --monostatic --theta 0:90:5 --phi 0"),
        (2, "cylinder.stl --solver cocr --precond jacobi --precision double"),
        (3, "cylinder.stl --solver cors --precond spai"),
        (2, "cylinder.stl --solver cocr --precond lowrank --operator compressed"),
        (3, "cylinder.stl --solver bicor --formulation cfie --precond lowrank --operator compressed"),
        (2, "cylinder.stl --monostatic --precond lowrank --precision double"),
        (4, "ball.stl --solver cors --precond lowrank --operator compressed"),
        (3, "cylinder.stl --symmetry y,z --solver bicor --formulation cfie --operator compressed"),
        (2, "cylinder.stl --symmetry z --monostatic --operator mlfma --precond lowrank"),
        // Fewer tiles and leaves than ranks.
        (4, "ball.stl --solver qmr"),
    ];
    for (ranks, job) in jobs {
        desk.run(&format!("{job} --freq 4e8 --out one"), 0);
        let ran = run_ranks(&desk, ranks, &format!("{job} --freq 4e8 --out many --json"), 0);
        assert!(desk.largest_difference("one", "many") < 0.01, "{job}");
        assert_eq!(serde_json::from_str::<serde_json::Value>(&ran.stdout).unwrap()["ranks"], ranks);
    }
}

#[test]
fn a_sweep_is_shared_out_by_frequency_and_can_be_resumed_alone() {
    let (desk, sweep) = (Desk::new(), "ball.stl --freq 300:550:50MHz,560MHz --operator mlfma --phi 0:180:30");
    desk.run(&format!("{sweep} --out one"), 0);
    for ranks in [2, 3] {
        assert!(
            !run_ranks(&desk, ranks, &format!("{sweep} --out many"), 0).stderr.contains("not distributed")
        );
        assert!(desk.largest_difference("one", "many") < 0.01);
    }
    desk.run(&format!("{sweep} --out many --resume"), 0);
    assert_eq!(desk.json("many/summary.json")["resumed_frequencies"], 7);
}

#[test]
fn ranks_solve_to_an_accuracy() {
    let desk = Desk::new();
    desk.run("mesh plate --size 0.8,0.5 --edge 1", 0);
    for band in ["600MHz", "300:600:50MHz"] {
        let job = format!(
            "plate.stl --freq {band} --incident 30,0 --theta 0:40:2 --phi 180 --solver cors --accuracy 0.1"
        );
        desk.run(&format!("{job} --out one"), 0);
        run_ranks(&desk, 2, &format!("{job} --out many"), 0);
        assert!(desk.largest_difference("one", "many") < 0.1, "{band}");
        assert!(desk.json("many/summary.json")["error_estimate_db"].as_f64().unwrap() <= 0.1);
    }
}

#[test]
fn what_is_not_distributed_says_so_and_failures_end_every_rank_with_one_message() {
    let desk = Desk::new();
    let cases = [
        ("ball.stl --freq 3e8 --solver direct", 0, "the direct solve is not distributed"),
        ("check ball.stl", 0, "runs on one rank"),
        ("ball.stl --freq 3e8 --solver cors --precond none --max-iter 1 --pol v", 3, "did not converge"),
        ("missing.stl --freq 3e8", 2, "no such file"),
        ("ball.stl --freq fast", 2, "not a frequency"),
        ("ball.stl --freq 3e8 --max-memory 1MB", 2, "of memory but"),
    ];
    for (arguments, status, words) in cases {
        assert_eq!(run_ranks(&desk, 3, arguments, status).stderr.matches(words).count(), 1, "{arguments}");
    }
}

#[test]
fn every_rank_solves_the_joined_mesh() {
    let desk = Desk::new();
    desk.write("fin.stl", super::assemblies::fin_on_plate(0.0005));
    let job = "fin.stl --freq 300MHz --remesh lambda/10 --join 1mm --solver cors --phi 0:180:30";
    desk.run(&format!("{job} --out one"), 0);
    assert!(run_ranks(&desk, 2, &format!("{job} --out two"), 0).stderr.contains("2 bodies became 1"));
    assert!(desk.largest_difference("one", "two") < 0.01);
}

#[test]
fn ranks_tighten_their_factors_together() {
    let desk = Desk::new();
    desk.run("mesh cylinder --radius 0.25 --height 0.8 --edge 0.06", 0);
    // At so low a frequency no factors are tight enough.
    let job = "cylinder.stl --freq 1kHz --solver cors --precond lowrank --max-iter 20 --phi 0 --json";
    let summary: serde_json::Value = serde_json::from_str(&run_ranks(&desk, 2, job, 3).stdout).unwrap();
    assert!(summary["runs"][0]["factorisations"]["count"].as_u64().unwrap() > 1, "{summary}");
}

#[test]
fn ranks_solve_materials_on_a_ground() {
    let desk = super::materials::desk();
    let target = "stack.stl --material top:resin.csv --material lid:sheet=100 --ground --remesh lambda/12 --incident 60,0 --theta 50 --phi 0:180:20";
    for job in [
        "--freq 300MHz --solver cors",
        "--freq 300MHz --monostatic --operator compressed",
        "--freq 200:300:50MHz",
    ] {
        desk.run(&format!("{target} {job} --out one"), 0);
        run_ranks(&desk, 2, &format!("{target} {job} --out many"), 0);
        assert!(desk.largest_difference("one", "many") < 0.01, "{job}");
    }
}

#[test]
fn ranks_share_an_adaptive_sweep_and_one_process_resumes_it() {
    let (desk, sweep) = (Desk::new(), "ball.stl --freq 200:500:2MHz --phi 0:180:60 --adaptive --solver cors");
    desk.run(&format!("{sweep} --out one"), 0);
    run_ranks(&desk, 3, &format!("{sweep} --out many"), 0);
    assert!(
        desk.largest_difference("one", "many") < 0.01
            && desk.json("many/summary.json")["adaptive"]["solved"].as_u64().unwrap() < 30
    );
    desk.run(&format!("{sweep} --out many --resume"), 0);
    assert!(desk.largest_difference("one", "many") < 0.01);
}

#[test]
fn ranks_share_mlfma_under_every_solver_formulation_and_preconditioner() {
    let desk = Desk::new();
    desk.run("mesh cylinder --radius 0.2 --height 3 --edge 0.1", 0);
    let solvers =
        ["auto", "cors", "bicor", "gmres", "qmr", "tfqmr", "bicgstab", "bicg", "cgs", "bicr", "idr"];
    let each = solvers
        .into_iter()
        .zip([2, 3, 4, 8].into_iter().cycle())
        .map(|(solver, ranks)| (ranks, format!("--formulation cfie --precond spai --solver {solver}")));
    let others = [
        (3, "--solver cors --precond spai"),
        (2, "--solver cocr --precond lowrank"),
        (2, "--solver bicor --precond schwarz"),
        (4, "--formulation cfie --solver cors --precond jacobi"),
        (3, "--formulation cfie --precond none"),
        (3, "--monostatic --precond spai"),
        (2, "--monostatic --formulation cfie --precond spai --solver cors --pol h"),
        (4, "--monostatic --precond lowrank"),
        (3, "--formulation hybrid --precond schwarz --solver cors"),
    ];
    for (ranks, job) in each.chain(others.map(|(ranks, job)| (ranks, job.to_owned()))) {
        let job = format!(
            "cylinder.stl --freq 300MHz --operator mlfma --incident 70,0 --theta 60:120:5 --phi 20 --tol 2e-5 {job}"
        );
        desk.run(&format!("{job} --out one"), 0);
        assert!(!run_ranks(&desk, ranks, &format!("{job} --out many"), 0).stderr.contains("not distributed"));
        assert!(desk.largest_difference("one", "many") < 0.01, "{job}");
        let loads = &desk.json("many/summary.json")["runs"][0]["by_rank"];
        assert!((0..ranks).all(|rank| loads[rank]["message_bytes"].as_u64().unwrap() > 0), "{job}");
    }
}

#[test]
fn a_monostatic_sweep_goes_from_three_ranks_to_two() {
    super::sweep::goes_on_from_its_space("cors", |desk, turn, job, status| {
        run_ranks(desk, 3 - turn, job, status)
    });
}

#[test]
fn an_iterate_goes_from_three_ranks_to_two() {
    super::sweep::goes_on_from_its_iterate("cors", |desk, turn, job, status| {
        run_ranks(desk, [3, 2, 1][turn % 3], job, status)
    });
}

#[cfg(target_os = "linux")]
fn children(parent: u32) -> Vec<u32> {
    let is_child = |process: &u32| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
        status.lines().any(|line| line == format!("PPid:\t{parent}"))
    };
    let processes = std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    processes.filter(is_child).collect()
}

#[cfg(target_os = "linux")]
fn signal(name: &str, processes: &[u32]) {
    let listed: Vec<String> = processes.iter().map(u32::to_string).collect();
    let kill = format!("kill -{name} {}", listed.join(" "));
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
fn ranks_that_are_told_to_end_save_their_iterate_first() {
    // At this frequency it crawls.
    let endless =
        "ball.stl --freq 1e6 --solver gmres --restart 1 --precond none --tol 1e-14 --max-iter 1000000000";
    // A batch system signals all ranks, and a user may signal the last alone.
    for first in [0, 1] {
        let is_saved_after = |seconds: u64| {
            let desk = Desk::new();
            let mut job =
                launcher(&desk, 2, endless).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(std::time::Duration::from_secs(seconds));
            let ranks = children(job.id());
            signal("TERM", &if ranks.len() == 2 { ranks[first..].to_vec() } else { vec![job.id()] });
            assert!(!job.wait().unwrap().success());
            desk.path("ball-rcs/resume/sweep.iterate").exists()
        };
        // Nothing shows when it has iterated, so a busy machine is given longer.
        assert!([2, 8, 32].into_iter().any(is_saved_after), "from rank {first}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_rank_ends_the_job_and_loses_nothing_finished() {
    let desk = Desk::new();
    desk.run("mesh sphere --radius 0.3 --edge 0.04 -o fine.stl", 0);
    // The first runs whole frequencies on each rank. In the second the matrix fits no rank alone.
    for options in [
        "--operator mlfma",
        "--operator dense --precision double --precond jacobi --max-memory 105MB --symmetry off",
    ] {
        let sweep = format!(
            "fine.stl --freq 400:430:2MHz --phi 0 --pol v --solver cors --formulation cfie --tol 1e-3 {options}"
        );
        let _ = std::fs::remove_dir_all(desk.path("fine-rcs"));
        let mut job = launcher(&desk, 2, &sweep).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !desk.path("fine-rcs/resume/00002.json").exists() {
            assert!(job.try_wait().unwrap().is_none(), "{sweep}");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        signal("KILL", &children(job.id())[1..]);
        assert!(!job.wait().unwrap().success());
        run_ranks(&desk, 2, &format!("{sweep} --resume"), 0);
        let summary = desk.json("fine-rcs/summary.json");
        assert!(
            (3..16).contains(&summary["resumed_frequencies"].as_u64().unwrap())
                && summary["complete"] == true
        );
        assert_eq!(summary["runs"][0].get("by_rank").is_some(), options.contains("dense"));
    }
}

#[test]
fn ranks_solve_a_conductor_and_give_its_absorbed_power() {
    let desk = Desk::new();
    let job = "ball.stl --freq 300MHz --material sigma=100 --solver cors --phi 0:180:30";
    desk.run(&format!("{job} --out one"), 0);
    run_ranks(&desk, 2, &format!("{job} --out many"), 0);
    let [one, many] = ["one", "many"].map(|folder| {
        desk.json(&format!("{folder}/summary.json"))["absorbed"][0]["power_w"].as_f64().unwrap()
    });
    assert!(desk.largest_difference("one", "many") < 0.01 && (many / one - 1.0).abs() < 1e-3);
}

#[test]
fn each_rank_has_the_whole_of_its_limit_on_the_address_space() {
    let desk = Desk::new();
    let launch = launcher(&desk, 4, "check ball.stl --json");
    let words: Vec<_> = launch.get_args().map(|word| word.to_str().unwrap()).collect();
    desk.run("mesh sphere", 0);
    // The dense matrix needs 1.3 GB, and so 330 MB in each of four ranks: more than a quarter of what the limit leaves.
    let solve = "sphere.stl --freq 535MHz --phi 0 --pol v --operator dense --precision double --precond jacobi --solver cors --max-iter 2 --threads 1";
    let start = words.iter().position(|&word| word == PROGRAM).unwrap();
    let mut limited = desk.command("mpirun", &words[..start].join(" "));
    limited.args(["sh", "-c", &format!("ulimit -v 1400000; exec \"$0\" {solve}"), PROGRAM]);
    limited.envs(launch.get_envs().filter_map(|(name, value)| Some((name, value?))));
    assert!(Desk::finish(limited, 3).stderr.contains("did not converge"));
}

#[test]
fn ranks_share_mlfma_through_a_dielectric_on_a_ground() {
    let desk = Desk::new();
    desk.run("mesh box --size 2,0.15,0.15 --edge 0.06 -o bar.obj", 0);
    let raised = |line: &str| match line.strip_prefix("v ").and_then(|point| point.rsplit_once(' ')) {
        Some((xy, z)) => format!("v {xy} {}\n", z.parse::<f64>().unwrap() + 0.3),
        None => format!("{line}\n"),
    };
    desk.write("bar.obj", desk.text("bar.obj").lines().map(raised).collect::<String>());
    let job = "bar.obj --freq 3e8 --material eps=2.5-0.2j --ground --incident 60,20 --theta 70 --phi 0:350:10 --operator mlfma";
    desk.run(&format!("{job} --out one"), 0);
    for (ranks, options) in [(2, "--solver cors --precond spai"), (3, "--solver bicor --precond schwarz")] {
        run_ranks(&desk, ranks, &format!("{job} {options} --out many"), 0);
        assert!(desk.largest_difference("one", "many") < 0.01, "{options}");
    }
}

#[test]
fn ranks_share_a_target_on_soil_under_a_circular_wave_at_a_range() {
    let desk = Desk::new();
    desk.run("mesh box --size 2,0.2,0.2 --edge 0.08 -o bar.obj", 0);
    let job = "bar.obj --freq 3e8 --translate 0,0,0.1 --ground-material eps=15-2j --pol rhc --range 10 --incident 60,20 --theta 70 --phi 0:350:10";
    desk.run(&format!("{job} --out one"), 0);
    for options in ["--solver cors --operator compressed", "--solver cors --operator mlfma"] {
        run_ranks(&desk, 2, &format!("{job} {options} --out many"), 0);
        assert!(super::field_change(&desk.fields("many"), &desk.fields("one")) < 1e-3, "{options}");
    }
}

#[test]
fn ranks_give_one_processs_pattern_of_a_dipole() {
    let desk = Desk::new();
    for options in [
        "--freq 3e8 --material eps=2-0.1j --solver cors",
        "--freq 2e8,3e8,4e8",
        "--freq 5e8 --operator mlfma",
    ] {
        let job = format!("ball.stl --dipole 0.6,0.1,0.2,0.3,0,1 --phi 0:330:30 {options}");
        desk.run(&format!("{job} --out one"), 0);
        run_ranks(&desk, 2, &format!("{job} --out many"), 0);
        let [one, many] = ["one", "many"].map(|folder| desk.table(&format!("{folder}/pattern.csv")));
        let agree = |(a, b)| (super::number(a, "gain_dbi") - super::number(b, "gain_dbi")).abs() < 0.01;
        assert!(one.len() == many.len() && one.iter().zip(&many).all(agree), "{job}");
    }
}

#[test]
fn spinning_parts_are_refused() {
    let ran = run_ranks(&Desk::new(), 2, "ball.stl --freq 3e8 --spin z:60 --time 0", 2);
    assert!(ran.stderr.contains("not under MPI"), "{}", ran.stderr);
}

#[test]
fn ranks_give_one_processs_gradients() {
    let desk = Desk::new();
    for options in ["--freq 3e8 --monostatic", "--freq 3e8 --solver cors", "--freq 2e8,3e8,4e8 --monostatic"]
    {
        let job = format!("ball.stl --phi 0:60:10 --sector 10:40 --sensitivity {options}");
        desk.run(&format!("{job} --out one"), 0);
        run_ranks(&desk, 2, &format!("{job} --out many"), 0);
        let [one, many] = ["one", "many"].map(|folder| desk.table(&format!("{folder}/sensitivity.csv")));
        let agree = |(a, b)| {
            (super::number(a, "d_normal_db_per_m") / super::number(b, "d_normal_db_per_m") - 1.0).abs()
                < 0.002
        };
        assert!(one.len() == many.len() && one.iter().zip(&many).all(agree), "{job}");
        assert!(desk.path("many/sensitivity.vtu").exists());
    }
}

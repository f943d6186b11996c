//! efie-solve beside another solver, in one run.
//!
//!     cargo bench --bench peer -- "PEER COMMAND" [AIRCRAFT_AA.inp]
//!
//! The peer is run as `PEER COMMAND MESH HERTZ SCALE ANGLES`. It must print a JSON object with the
//! seconds of its `assembly`, of one dense `product`, and of its `solve`.
//!
//!     cargo bench --bench peer -- dielectric "PEER COMMAND"
//!
//! That peer is run as `PEER COMMAND MESH HERTZ EPSILON`, and prints the `assembly` and the `solve` of the PMCHWT.

mod common;

use std::process::Command;

use common::{NO_SYMMETRY, SPHERE, at, median, program, run, seconds, time_operator};
use efie_solve::{Complex64, Mesh, OperatorChoice, Precision};
use rayon::prelude::*;

/// Bytes a second that all threads read, from many streams at once as the product does.
fn bandwidth() -> f64 {
    let mut map = memmap2::MmapMut::map_anon(1 << 30).unwrap();
    #[cfg(target_os = "linux")]
    map.advise(memmap2::Advice::HugePage).unwrap();
    map.fill(1);
    let words: &[u64] = bytemuck::cast_slice(&map);
    let read = |part: &[u64]| {
        let stream = part.len() / 8;
        (0..stream)
            .step_by(8)
            .map(|line| (0..8).map(|i| part[i * stream + line] >> 32).sum::<u64>())
            .sum::<u64>()
    };
    map.len() as f64
        / median(9, || seconds(|| _ = std::hint::black_box(words.par_chunks(1 << 22).map(read).sum::<u64>())))
}

/// Operations a second of faer's product of a square complex matrix and 32 vectors.
fn matmul_rate<T: faer::traits::ComplexField>(one: T) -> f64 {
    let a = faer::Mat::full(4096, 4096, one.clone());
    let x = faer::Mat::full(4096, 32, one);
    8.0 * 4096.0 * 4096.0 * 32.0 / median(5, || seconds(|| _ = std::hint::black_box(&a * &x)))
}

fn run_peer(command: &str, arguments: &[&str]) -> serde_json::Value {
    run(Command::new("sh").args(["-c", &format!("{command} \"$@\" | tail -n 1"), "peer"]).args(arguments)).0
}

/// A lossy sphere of 11,760 unknowns, at a tenth of the wavelength in it.
fn dielectric(command: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    program(folder, "mesh", "sphere --edge 86mm -o ball.stl");
    let times = run_peer(command, &[&folder.join("ball.stl").display().to_string(), "175e6", "4-0.2j"]);
    let theirs = at(&times, "/assembly") + at(&times, "/solve");
    let problem = "--freq 175MHz --material eps=4-0.2j";
    program(folder, "mie", problem);
    println!(
        "The peer: {times}\n\n| solver | unknowns | ours (s) | the peer (s) | ratio | from Mie (dB) | |\n|---|--:|--:|--:|--:|--:|---|"
    );
    for solver in ["auto", "cors"] {
        let mut runs = [(); 3]
            .map(|()| program(folder, "ball.stl", &format!("{problem} --solver {solver} {NO_SYMMETRY}")));
        runs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (summary, ours) = &runs[1];
        let errors = program(folder, "plot", "ball-rcs mie-rcs").0;
        let [v, h] = [0, 1].map(|i| at(&errors, &format!("/differences/{i}/mean_db_difference")));
        println!(
            "| {solver} | {} | {ours:.2} | {theirs:.1} | {:.1} | {v:.3} / {h:.3} | {} |",
            summary["unknowns"],
            theirs / ours,
            summary["seconds"]
        );
    }
}

fn main() {
    let Some(arguments) = common::arguments() else { return };
    let Some(command) = arguments.first() else {
        return println!("name the peer: cargo bench --bench peer -- \"PEER COMMAND\" [AIRCRAFT_AA.inp]");
    };
    if let [mode, command] = &arguments[..]
        && mode == "dielectric"
    {
        return dielectric(command);
    }
    let peer = |arguments: [&str; 4]| {
        let times = run_peer(command, &arguments);
        ["/assembly", "/product", "/solve"].map(|stage| at(&times, stage))
    };
    let row = |what: &str, ours: f64, theirs: f64, more: String| {
        println!("| {what} | {ours:.3} | {theirs:.3} | {:.1} | {more} |", theirs / ours)
    };
    let scratch = tempfile::tempdir().unwrap();
    let whole = |what: &str, mesh: &str, options: &str, theirs: f64| {
        for symmetry in ["auto", "off"] {
            let options = format!("{options} --symmetry {symmetry}");
            let mut runs = [(); 3].map(|()| program(scratch.path(), mesh, &options));
            runs.sort_by(|a, b| a.1.total_cmp(&b.1));
            let (summary, time) = &runs[1];
            row(
                &format!("{what}, symmetry {symmetry}"),
                *time,
                theirs,
                format!("{:.2} GB; {}", at(summary, "/peak_memory_bytes") / 1e9, summary["seconds"]),
            );
        }
    };

    let [assembly, product, solve] = peer([SPHERE, "535e6", "1", "1"]);
    let bandwidth = bandwidth();
    println!(
        "Memory bandwidth: {:.1} GB/s\n\n| | ours (s) | the peer (s) | ratio | |\n|---|--:|--:|--:|---|",
        bandwidth / 1e9
    );
    let precisions = [
        ("double", Precision::Double, 16.0, matmul_rate(Complex64::ONE)),
        ("single", Precision::Single, 8.0, matmul_rate(num_complex::Complex32::ONE)),
    ];
    for (name, precision, bytes, faer_rate) in precisions {
        let mut runs = [(); 3].map(|()| {
            time_operator(Mesh::read(SPHERE).unwrap(), 535e6, OperatorChoice::Dense, precision, [1, 2, 32])
        });
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ours = runs[1].0;
        let entries = 12_000f64.powi(2);
        let [one, two, many] = [0, 1, 2].map(|i| {
            let mut times = runs.iter().map(|run| run.1[i]);
            median(3, || times.next().unwrap())
        });
        let (summary, _) = program(
            scratch.path(),
            SPHERE,
            &format!(
                "--freq 535MHz --solver cors --precond none --tol 0.1 --precision {name} --operator dense {NO_SYMMETRY}"
            ),
        );
        row(
            &format!("assembly, {name}"),
            ours,
            assembly,
            format!("{:.2} GB with no preconditioner", at(&summary, "/peak_memory_bytes") / 1e9),
        );
        row(
            &format!("product, {name}"),
            one,
            product,
            format!("{:.0}% of the bandwidth", 50.0 * bytes * entries / one / bandwidth),
        );
        row(&format!("product of 2 vectors, {name}"), two, 2.0 * product, String::new());
        row(
            &format!("product of 32 vectors, {name}"),
            many,
            32.0 * product,
            format!("{:.0}% of faer's matmul rate", 800.0 * entries * 32.0 / many / faer_rate),
        );
    }
    whole("the sphere by CORS, whole process", SPHERE, "--freq 535MHz --solver cors", assembly + solve);
    program(scratch.path(), "mie", "--freq 535MHz");
    let errors = program(scratch.path(), "plot", "sphere-rcs mie-rcs").0;
    program(scratch.path(), "mesh", "sphere --edge 20mm -o fine.stl");
    whole(
        "a fine STL of it to 0.03 dB, whole process",
        "fine.stl",
        "--freq 535MHz --accuracy 0.03dB",
        assembly + solve,
    );

    if let Some(aircraft) = arguments.get(1) {
        let aircraft = std::fs::canonicalize(aircraft).unwrap().display().to_string();
        let scale = (9.1875 / 592.763).to_string();
        let [assembly, _, solve] = peer([&aircraft, "2.58e9", &scale, "361"]);
        whole(
            "the aircraft, whole process",
            &aircraft,
            &format!("--scale {scale} --freq 2.58GHz --monostatic --phi 0:180:0.5 --tol 1e-3"),
            assembly + solve,
        );
    }
    let [v, h] = [0, 1].map(|i| at(&errors, &format!("/differences/{i}/mean_db_difference")));
    println!("\nThe sphere's mean error from Mie: {v:.4} dB in V, {h:.4} dB in H");
}

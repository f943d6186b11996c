//! The low-rank factorisation and the compressed matrix, as whole commands.
//!
//!     cargo bench --bench lowrank [-- growth angles sweep choices ground]
//!     cargo bench --bench lowrank -- bodies choices "/FULL/PATH/TO/MESH OPTIONS" ...

mod common;

use std::path::Path;

use common::{NO_SYMMETRY, SPHERE, at, median, program, seconds, sphere};
use efie_solve::io::{mean_difference, read_rcs};
use efie_solve::units::LIGHT_SPEED;
use efie_solve::{Mesh, Polarization};
use pulp::{Arch, Simd, WithSimd};
use serde_json::Value;

const JET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/jet.stl");
const SATELLITE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/satellite.stl");
const ALL_ANGLES: &str = "--freq 615MHz --monostatic --theta 0:180:5 --phi 0:355:5 --tol 1e-3";

/// Independent fused multiply-adds in registers. It returns their operations.
struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const STEPS: usize = 50_000_000;
        let factor = simd.splat_f32s(std::hint::black_box(0.999));
        let mut sums: [S::f32s; 12] = std::hint::black_box([factor; 12]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, factor, factor);
            }
        }
        (2 * STEPS * size_of_val(&std::hint::black_box(sums)) / size_of::<f32>()) as f64
    }
}

/// Operations a second on all threads, in single precision.
fn peak_rate() -> f64 {
    median(5, || {
        let mut flops = 0.0;
        let time = seconds(|| flops = rayon::broadcast(|_| Arch::new().dispatch(Peak)).iter().sum());
        flops / time
    })
}

fn iterations(summary: &Value) -> f64 {
    summary["runs"].as_array().unwrap().iter().map(|run| at(run, "/iterations")).fold(0.0, f64::max)
}

fn setup(summary: &Value) -> String {
    ["solver", "precond", "operator"].map(|key| summary["runs"][0][key].as_str().unwrap()).join(", ")
}

/// The mean difference in dB for V and for H, between two folders whose tables have the same rows.
fn differences(folder: &Path, reference: &Path) -> String {
    let tables = [folder, reference].map(|folder| read_rcs(folder.join("rcs.csv")).unwrap());
    let mean = |polarization: Polarization| {
        let [ours, theirs] = tables.each_ref().map(|rows| {
            let own = rows.iter().filter(|row| row.polarization == Some(polarization));
            own.zip(0..).map(|(row, at)| [f64::from(at), row.dbsm]).collect::<Vec<_>>()
        });
        format!("{:.3}", mean_difference(&ours, &theirs).unwrap().0)
    };
    [Polarization::V, Polarization::H].map(mean).join(" / ")
}

fn growth(folder: &Path) {
    println!(
        "\n| unknowns | whole (s) | the matrix (s) | the factors (s) | iterations | peak (GB) | the factors (GB) | their Tflop | share of peak arithmetic | from Mie (dB) |\n|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for divisions in [32, 45, 63, 100] {
        sphere(divisions).write(folder.join("sphere.stl")).unwrap();
        let options =
            format!("--freq {LIGHT_SPEED} --solver cors --precond lowrank --tol 1e-3 {NO_SYMMETRY}");
        let (summary, time) = program(folder, "sphere.stl", &options);
        let peak = peak_rate();
        program(folder, "mie", &format!("--freq {LIGHT_SPEED} --radius {}", f64::from(divisions) / 12.0));
        let [n, matrix, factors, memory] =
            ["/unknowns", "/seconds/assembly", "/seconds/preconditioner", "/peak_memory_bytes"]
                .map(|key| at(&summary, key));
        let [bytes, flops] = ["/bytes", "/flops"].map(|key| at(&summary["runs"][0]["factorisations"], key));
        println!(
            "| {n} | {time:.1} | {matrix:.1} | {factors:.1} | {} | {:.2} | {:.2} | {:.2} | {:.0}% of {:.0} Gflop/s | {} |",
            iterations(&summary),
            memory / 1e9,
            bytes / 1e9,
            flops / 1e12,
            100.0 * flops / factors / peak,
            peak / 1e9,
            differences(&folder.join("sphere-rcs"), &folder.join("mie-rcs"))
        );
    }
}

fn angles(folder: &Path) {
    println!(
        "\n| the jet, 37 × 72 angles | whole (s) | times as fast | peak (GB) | from direct (dB) | |\n|---|--:|--:|--:|--:|---|"
    );
    let mut direct = None;
    for solver in ["direct", "auto", "cors"] {
        let (summary, time) = program(folder, JET, &format!("{ALL_ANGLES} --solver {solver} --out {solver}"));
        println!(
            "| {} | {time:.1} | {:.1} | {:.2} | {} | {} |",
            setup(&summary),
            *direct.get_or_insert(time) / time,
            at(&summary, "/peak_memory_bytes") / 1e9,
            differences(&folder.join(solver), &folder.join("direct")),
            summary["seconds"]
        );
    }
}

/// A box of a car's size that stands on metal, and on soil.
fn ground(folder: &Path) {
    const JOB: &str = "--translate 0,0,0.65 --freq 600MHz --incident 70,20 --theta 70";
    Mesh::cuboid([4.0, 1.8, 1.3], 0.05).unwrap().write(folder.join("car.stl")).unwrap();
    println!(
        "\n| options | ground | unknowns | plan | whole (s) | times as long | peak (GB) | |\n|---|---|--:|---|--:|--:|--:|---|"
    );
    for options in ["", "--tol 1e-3"] {
        let mut on_metal = None;
        for ground in ["pec", "eps=15,sigma=0.01"] {
            let (summary, time) = program(
                folder,
                "car.stl",
                &format!("{JOB} {NO_SYMMETRY} {options} --ground-material {ground}"),
            );
            println!(
                "| {options} | {ground} | {} | {} | {time:.1} | {:.1} | {:.2} | {} |",
                summary["unknowns"],
                setup(&summary),
                time / *on_metal.get_or_insert(time),
                at(&summary, "/peak_memory_bytes") / 1e9,
                summary["seconds"]
            );
        }
    }
}

fn sweep(folder: &Path) {
    println!("\n| the satellite, 201 frequencies | whole (s) | factorisations |\n|---|--:|--:|");
    for precond in ["spai", "lowrank"] {
        let (summary, time) =
            program(folder, SATELLITE, &format!("--freq 30:60:0.15MHz --phi 0 --precond {precond}"));
        let count: u64 = summary["runs"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|run| run["factorisations"]["count"].as_u64())
            .sum();
        println!("| {} | {time:.1} | {count} |", setup(&summary));
    }
}

/// `auto` beside each operator and preconditioner by name, each the better of two runs.
fn choices(folder: &Path, jobs: &[String]) {
    let named = [
        "dense --precond lowrank",
        "compressed --precond lowrank",
        "mlfma --precond lowrank",
        "mlfma --precond spai",
    ];
    println!(
        "\n| | auto | (s) | {} | auto over the best |\n|---|---|--:|--:|--:|--:|--:|--:|",
        named.join(" | ")
    );
    for job in jobs {
        let (mesh, options) = job.split_once(' ').unwrap();
        let time = |operator: &str, patience: f64| {
            let run = || program(folder, mesh, &format!("{options} --operator {operator}"));
            let (summary, first) = run();
            (summary, if first < patience { first.min(run().1) } else { first })
        };
        let (summary, auto) = time("auto", f64::INFINITY);
        let others = named.map(|operator| time(operator, 1.5 * auto).1);
        let best = others.into_iter().fold(f64::INFINITY, f64::min);
        let others = others.map(|time| format!("{time:.1}")).join(" | ");
        println!("| {job} | {} | {auto:.1} | {others} | {:.2} |", setup(&summary), auto / best);
    }
}

fn bodies(folder: &Path, jobs: &[String]) {
    println!("\n| | unknowns | CORS iterations | factorisations | whole (s) | |\n|---|--:|--:|--:|--:|---|");
    for job in jobs {
        let (mesh, options) = job.split_once(' ').unwrap();
        let (summary, time) = program(folder, mesh, &format!("{options} --solver cors"));
        let count = &summary["runs"][0]["factorisations"]["count"];
        println!(
            "| {job} | {} | {} | {count} | {time:.1} | {} |",
            summary["unknowns"],
            iterations(&summary),
            setup(&summary)
        );
    }
}

fn main() {
    let Some(arguments) = common::arguments() else { return };
    let (jobs, mut parts): (Vec<String>, Vec<String>) =
        arguments.into_iter().partition(|argument| argument.contains(' '));
    if parts.is_empty() {
        parts = ["growth", "angles", "sweep", "choices", "ground"].map(String::from).to_vec();
    }
    let own = [format!("{SPHERE} --freq 535MHz --solver cors"), format!("{JET} --freq 615MHz")];
    let jobs = if jobs.is_empty() { &own[..] } else { &jobs };
    let scratch = tempfile::tempdir().unwrap();
    for part in parts {
        match part.as_str() {
            "growth" => growth(scratch.path()),
            "angles" => angles(scratch.path()),
            "sweep" => sweep(scratch.path()),
            "choices" => choices(scratch.path(), jobs),
            "ground" => ground(scratch.path()),
            "bodies" => bodies(scratch.path(), jobs),
            _ => println!("{part} is no benchmark; use growth, angles, sweep, choices, ground or bodies"),
        }
    }
}

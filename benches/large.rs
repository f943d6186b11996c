//! MLFMA at scale, as whole commands.
//!
//!     cargo bench --bench large -- sphere uneven materials
//!     cargo bench --bench large -- hybrid "/FULL/PATH/TO/MESH OPTIONS"
//!     cargo bench --bench large --features mpi -- ranks dielectric-ranks factor-ranks traffic
//!     cargo bench --bench large -- job "/FULL/PATH/TO/MESH OPTIONS" [/ANOTHER/efie-solve]

mod common;

use std::path::Path;
use std::process::Command;

use common::{NO_SYMMETRY, PROGRAM, at, program, run, sphere};
use efie_solve::Mesh;
use efie_solve::units::LIGHT_SPEED;
use serde_json::Value;

const CFIE: &str = "--formulation cfie --tol 1e-3";
const LOSSY: &str = "eps=4-0.2j";

/// The mean difference of two folders' curves in dB, for V and H.
fn differences(folder: &Path, tables: &str) -> [f64; 2] {
    let overlay = program(folder, "plot", tables).0;
    [0, 1].map(|curve| at(&overlay, &format!("/differences/{curve}/mean_db_difference")))
}

fn describe((summary, time): &(Value, f64)) -> String {
    let [unknowns, iterations, peak] =
        ["/unknowns", "/runs/0/iterations", "/peak_memory_bytes"].map(|key| at(summary, key));
    let parts = ["assembly", "preconditioner", "solve"]
        .map(|part| format!("{part} {:.1}", at(summary, &format!("/seconds/{part}"))));
    let setup = ["solver", "precond", "operator"].map(|key| summary["runs"][0][key].as_str().unwrap());
    format!(
        "{unknowns} unknowns, {}, {iterations} iterations, {time:.1} s ({}), {:.3} GB, {:.0} B an unknown",
        setup.join(" "),
        parts.join(", "),
        peak / 1e9,
        peak / unknowns
    )
}

fn two_million(folder: &Path) {
    Mesh::sphere(20.0, 0.0922).unwrap().write(folder.join("sphere.stl")).unwrap();
    let solved = program(folder, "sphere.stl", &format!("--freq 320MHz {CFIE} -o ours"));
    program(folder, "mie", "--radius 20 --freq 320MHz -o exact");
    println!("{}; {:.3?} dB from Mie", describe(&solved), differences(folder, "ours exact"));
}

/// 75,000 unknowns on one sphere; and two thirds of them on one, with the rest on a ball of edges ten times as short.
fn uneven(folder: &Path) {
    let [large, small] = [sphere(41), sphere(29).scaled(0.1).unwrap()];
    let beside = small.vertices().iter().map(|&[x, y, z]| [x, y, z + 4.0]);
    let renumbered =
        small.triangles().iter().map(|corners| corners.map(|corner| corner + large.vertices().len() as u32));
    let both = Mesh::new(
        large.vertices().iter().copied().chain(beside).collect(),
        large.triangles().iter().copied().chain(renumbered).collect(),
    );
    for (name, mesh) in [("even.stl", sphere(50)), ("uneven.stl", both.unwrap())] {
        mesh.write(folder.join(name)).unwrap();
        for formulation in ["efie", "cfie"] {
            let options = format!(
                "--freq {LIGHT_SPEED} --formulation {formulation} --tol 1e-3 --operator mlfma --precond spai --solver cors"
            );
            println!("{name}, {formulation}: {}", describe(&program(folder, name, &options)));
        }
    }
}

/// Writes concentric spheres as the parts `layer0`, `layer1` and so on of one OBJ file.
fn write_layers(path: &Path, radii: &[f64], edge: f64) {
    let (mut text, mut first_vertex) = (String::new(), 1);
    for (layer, &radius) in radii.iter().enumerate() {
        let mesh = Mesh::sphere(radius, edge).unwrap();
        text += &format!("g layer{layer}\n");
        text.extend(mesh.vertices().iter().map(|[x, y, z]| format!("v {x} {y} {z}\n")));
        let faces =
            mesh.triangles().iter().map(|corners| corners.map(|corner| corner as usize + first_vertex));
        text.extend(faces.map(|[a, b, c]| format!("f {a} {b} {c}\n")));
        first_vertex += mesh.vertices().len();
    }
    std::fs::write(path, text).unwrap();
}

/// Solves a sphere of these layers, each a radius and a material from the core outward, with everything but symmetry on `auto`.
fn layered_sphere(folder: &Path, layers: &[(f64, &str)], edge: f64) {
    let radii: Vec<f64> = layers.iter().map(|layer| layer.0).collect();
    write_layers(&folder.join("sphere.obj"), &radii, edge);
    let (mut of_parts, mut of_layers) = (String::new(), String::new());
    for (layer, (_, material)) in layers.iter().enumerate() {
        of_parts += &format!(" --material layer{layer}:{material}");
        of_layers += &format!(" --material {material}");
    }
    let solved = program(folder, "sphere.obj", &format!("--freq 250MHz{of_parts} {NO_SYMMETRY} -o ours"));
    let radii = radii.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
    let exact = program(folder, "mie", &format!("--freq 250MHz{of_layers} --radius {radii} -o exact")).0;
    println!("{layers:?}: {}; {:.3?} dB from Mie", describe(&solved), differences(folder, "ours exact"));
    if layers.iter().any(|layer| layer.1 != "pec") {
        let [ours, series] = [&solved.0, &exact].map(|summary| at(summary, "/absorbed/0/power_w"));
        println!("  absorbed power: {:.4} of the series'", ours / series);
    }
}

/// A solid dielectric sphere and a coated metal one, at 100,000 and at a million unknowns, and a bare one at a million. Edges are a tenth
/// of the shortest wave.
fn materials(folder: &Path) {
    for (solid, [core, shell]) in [(2.08, [1.6, 1.72]), (6.46, [5.2, 5.32])] {
        layered_sphere(folder, &[(solid, LOSSY)], 0.06);
        layered_sphere(folder, &[(core, "pec"), (shell, LOSSY)], 0.06);
    }
    layered_sphere(folder, &[(18.3, "pec")], 0.12);
}

/// The hybrid equation beside the EFIE with factors of the whole matrix.
fn hybrid(folder: &Path, job: &str) {
    let (mesh, options) = job.split_once(' ').expect("a job is a mesh and its options");
    for (formulation, precond) in [("efie", "lowrank"), ("hybrid", "schwarz")] {
        let choices = format!("--formulation {formulation} --precond {precond} --operator mlfma --tol 1e-3");
        println!(
            "{formulation}: {}",
            describe(&program(folder, mesh, &format!("{options} {choices} -o {formulation}")))
        );
    }
    println!("{:.3?} dB apart", differences(folder, "hybrid efie"));
}

/// A metal sphere of 192,000 unknowns, by the CFIE.
fn metal_on_ranks(folder: &Path, counts: &[usize]) {
    ranks(folder, &sphere(80), &format!("--freq {LIGHT_SPEED} {CFIE}"), counts);
}

/// A lossy dielectric sphere of 100,860 unknowns, with edges of a tenth of the wavelength inside it.
fn dielectric_on_ranks(folder: &Path) {
    ranks(folder, &sphere(41), &format!("--freq {} --material {LOSSY}", LIGHT_SPEED / 2.0), &[1, 2]);
}

/// A metal sphere of 48,000 unknowns, by CORS with the low-rank factors.
fn factors_on_ranks(folder: &Path) {
    let options = format!("--freq {LIGHT_SPEED} --solver cors --precond lowrank --tol 1e-3");
    ranks(folder, &sphere(40), &options, &[1, 2]);
}

/// Solves a mesh on each count of ranks, with one thread a rank.
fn ranks(folder: &Path, mesh: &Mesh, options: &str, counts: &[usize]) {
    mesh.write(folder.join("sphere.stl")).unwrap();
    for count in counts {
        let launch = format!("--oversubscribe --bind-to none -n {count}");
        let job = format!("sphere.stl {options} {NO_SYMMETRY} --threads 1 --json -o {count}");
        let solved = run(Command::new("mpirun")
            .args(launch.split(' '))
            .arg(PROGRAM)
            .args(job.split(' '))
            .current_dir(folder));
        println!(
            "{count} ranks: {}; {:.1e} dB from the first",
            describe(&solved),
            differences(folder, &format!("{count} {}", counts[0]))[0]
        );
        let run = &solved.0["runs"][0];
        if let Some(bytes) = run["factorisations"]["bytes"].as_f64() {
            println!("  the first rank's factors: {:.3} GB", bytes / 1e9);
        }
        let Some(loads) = run["by_rank"].as_array() else { continue };
        let most = |key: &str| loads.iter().map(|load| load[key].as_f64().unwrap()).fold(0.0, f64::max);
        let passes = at(run, "/products") / 2.0;
        println!(
            "  the most of any rank: {:.3} GB; for each product of two vectors, {:.1} messages of {:.2} MB and {:.1} collectives of {:.1} kB",
            most("peak_memory_bytes") / 1e9,
            most("messages") / passes,
            most("message_bytes") / passes / 1e6,
            most("collectives") / passes,
            most("collective_bytes") / passes / 1e3
        );
    }
}

/// Solves a mesh, and again without its mirror planes if it used any. Another build, such as an earlier release, runs too if one is given.
fn job(folder: &Path, job: &str, other: Option<String>) {
    let (mesh, options) = job.split_once(' ').expect("a job is a mesh and its options");
    // An earlier release has no `--symmetry`, so a job gives that option last.
    let undeclared = options.split(" --symmetry").next().unwrap_or(options);
    let mut ours = vec![("given", program(folder, mesh, &format!("{options} -o given")))];
    if ours[0].1.0["symmetry"]["used"] == true {
        ours.push(("whole", program(folder, mesh, &format!("{undeclared} {NO_SYMMETRY} -o whole"))));
    }
    ours.iter().for_each(|(name, solved)| println!("{name}: {}", describe(solved)));
    let Some(other) = other else { return };
    let arguments = format!("{mesh} {undeclared} --json -o other");
    let theirs = run(Command::new(other).args(arguments.split(' ')).current_dir(folder));
    println!("the other: {}", describe(&theirs));
    for (name, (summary, time)) in ours {
        println!(
            "{name}: {:.2} times as fast, in {:.0}% of the memory, and {:.3?} dB apart",
            theirs.1 / time,
            100.0 * at(&summary, "/peak_memory_bytes") / at(&theirs.0, "/peak_memory_bytes"),
            differences(folder, &format!("{name} other"))
        );
    }
}

fn main() {
    let Some(parts) = common::arguments() else { return };
    let mut parts = parts.into_iter();
    while let Some(part) = parts.next() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        match part.as_str() {
            "sphere" => two_million(folder),
            "uneven" => uneven(folder),
            "materials" => materials(folder),
            "hybrid" => hybrid(folder, &parts.next().expect("a job")),
            "ranks" => metal_on_ranks(folder, &[1, 2]),
            "dielectric-ranks" => dielectric_on_ranks(folder),
            "factor-ranks" => factors_on_ranks(folder),
            "traffic" => metal_on_ranks(folder, &[2, 3, 4, 8]),
            "job" => job(folder, &parts.next().expect("a job"), parts.next()),
            _ => println!(
                "{part} is no benchmark; use sphere, uneven, materials, hybrid, ranks, dielectric-ranks, factor-ranks, traffic or job"
            ),
        }
    }
}

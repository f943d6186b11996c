//! How time and memory grow, on spheres at λ/10.
//!
//!     cargo bench --bench scaling [-- dense mlfma repair join]
//!     cargo bench --bench scaling --features mpi -- ranks

mod common;

use std::path::Path;
use std::process::Command;

use common::{NO_SYMMETRY, PROGRAM, SPHERE, at, median, program, run, seconds, sphere, time_operator};
use efie_solve::units::LIGHT_SPEED;
use efie_solve::{Join, Mesh, OperatorChoice, Precision, Preparation, SILENT, peak_memory};

fn dense(folder: &Path) {
    println!(
        "\n| unknowns | assembly (s) | ns / n² | iterations | an iteration (s) | ns / n² | peak memory (GB) | bytes / n² |\n|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for divisions in [12, 18, 26, 37] {
        sphere(divisions).write(folder.join("sphere.stl")).unwrap();
        let (summary, _) = program(
            folder,
            "sphere.stl",
            &format!(
                "--freq {LIGHT_SPEED} --solver cors --operator dense --precond spai --tol 1e-3 {NO_SYMMETRY}"
            ),
        );
        let [n, assembly, solve, memory] =
            ["/unknowns", "/seconds/assembly", "/seconds/solve", "/peak_memory_bytes"]
                .map(|key| at(&summary, key));
        let iterations = at(&summary, "/runs/0/iterations").max(at(&summary, "/runs/1/iterations"));
        let timed = |time: f64| format!("{time:.3} | {:.2}", 1e9 * time / (n * n));
        println!(
            "| {n} | {} | {iterations} | {} | {:.2} | {:.1} |",
            timed(assembly),
            timed(solve / iterations),
            memory / 1e9,
            memory / (n * n)
        );
    }
}

fn mlfma() {
    println!(
        "\n| operator | unknowns | set-up (s) | one vector (s) | two vectors (s) | peak memory (GB) |\n|---|--:|--:|--:|--:|--:|"
    );
    for (operator, divisions) in
        [(OperatorChoice::Mlfma, 40), (OperatorChoice::Mlfma, 127), (OperatorChoice::Dense, 40)]
    {
        let mesh = sphere(divisions);
        let unknowns = mesh.unknowns();
        // On Linux this starts the peak memory afresh.
        let _ = std::fs::write("/proc/self/clear_refs", "5");
        let (setup, [one, two]) = time_operator(mesh, LIGHT_SPEED, operator, Precision::Single, [1, 2]);
        println!(
            "| {operator:?} | {unknowns} | {setup:.1} | {one:.3} | {two:.3} | {:.2} |",
            peak_memory().unwrap_or(0) as f64 / 1e9
        );
    }
}

/// Every vertex of every triangle is moved a little, so all must be welded.
fn repair(folder: &Path) {
    println!("\n| triangles | clean (s) | every vertex jittered (s) |\n|--:|--:|--:|");
    for divisions in [71, 224] {
        let mesh = sphere(divisions);
        let path = folder.join("repair.stl");
        let mut random = fastrand::Rng::with_seed(1);
        mesh.write(&path).unwrap();
        let time = || {
            median(3, || {
                seconds(|| assert_eq!(Mesh::read(&path).unwrap().triangles().len(), mesh.triangles().len()))
            })
        };
        let clean = time();
        let mut bytes = std::fs::read(&path).unwrap();
        for value in bytes[84..].chunks_mut(50).flat_map(|record| record[12..48].as_chunks_mut().0) {
            *value = (f32::from_le_bytes(*value) + 2e-5 * random.f32()).to_le_bytes();
        }
        std::fs::write(&path, bytes).unwrap();
        println!("| {} | {clean:.2} | {:.2} |", mesh.triangles().len(), time());
    }
}

/// The bytes of a binary STL that holds a mesh once for each shift.
fn copies(mesh: &Mesh, shifts: &[[f64; 3]]) -> Vec<u8> {
    let mut bytes = [&[0; 80][..], &((shifts.len() * mesh.triangles().len()) as u32).to_le_bytes()].concat();
    for (shift, triangle) in shifts.iter().flat_map(|shift| mesh.triangles().iter().map(move |t| (shift, t)))
    {
        let corners =
            triangle.iter().flat_map(|&vertex| mesh.vertices()[vertex as usize].into_iter().zip(shift));
        bytes.extend(
            [0; 12]
                .into_iter()
                .chain(corners.flat_map(|(x, by)| ((x + by) as f32).to_le_bytes()))
                .chain([0; 2]),
        );
    }
    bytes
}

/// Reading with and without joining: one clean sphere, two through each other, and a lattice of small ones that
/// each cross their neighbours. Then remeshing the two to twice their edge, on one thread and on all.
fn join(folder: &Path) {
    let path = folder.join("join.stl");
    let mut apart = Preparation::default();
    apart.join = Join::Off;
    let pair = |divisions: u32| {
        (sphere(divisions), vec![[0.0; 3], [0.071, 0.023, 0.011].map(|x| x * f64::from(divisions))])
    };
    let lattice = |side: u32| {
        let places = (0..side * side)
            .map(|at| [f64::from(at / side) * 0.71, f64::from(at % side) * 0.73, 0.01 * f64::from(at % 7)]);
        (sphere(5), places.collect())
    };
    let clean = |divisions: u32| (sphere(divisions), vec![[0.0; 3]]);
    let models = [
        ("clean", [clean(71), clean(224)]),
        ("two spheres", [pair(50), pair(158)]),
        ("lattice", [lattice(14), lattice(45)]),
    ];
    println!(
        "\n| model | triangles | unjoined (s) | joined (s) | ratio | joining, ns / (n log₂ n) |\n|---|--:|--:|--:|--:|--:|"
    );
    for (name, sizes) in models {
        for (mesh, shifts) in sizes {
            std::fs::write(&path, copies(&mesh, &shifts)).unwrap();
            let repeats = if shifts.len() == 1 { 9 } else { 3 };
            let unjoined = median(repeats, || seconds(|| drop(apart.read(&path, SILENT).unwrap())));
            let joined = median(repeats, || {
                seconds(|| {
                    assert!(
                        Mesh::read(&path)
                            .unwrap()
                            .warnings()
                            .iter()
                            .all(|warning| warning.starts_with("joined"))
                    )
                })
            });
            let n = (shifts.len() * mesh.triangles().len()) as f64;
            let growth = 1e9 * (joined - unjoined) / (n * n.log2());
            println!(
                "| {name} | {n} | {unjoined:.2} | {joined:.2} | {:.2} | {growth:.0} |",
                joined / unjoined
            );
        }
    }
    println!("\n| remeshing | triangles | one thread (s) | all (s) | ratio |\n|---|--:|--:|--:|--:|");
    for (name, (mesh, shifts)) in [("clean", clean(100)), ("two spheres", pair(70))] {
        std::fs::write(&path, copies(&mesh, &shifts)).unwrap();
        let mesh = Mesh::read(&path).unwrap();
        let [one, all] = [1, 0].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| median(3, || seconds(|| drop(mesh.clone().remeshed(0.2).unwrap()))))
        });
        println!("| {name} | {} | {one:.2} | {all:.2} | {:.2} |", mesh.triangles().len(), one / all);
    }
}

/// Rank 0's memory is the largest, since it also writes the results.
fn ranks(folder: &Path) {
    println!(
        "\n| ranks of one thread | whole run (s) | rank 0's peak memory (GB) | mean difference from one (dB) |\n|--:|--:|--:|--:|"
    );
    for ranks in ["1", "2", "3"] {
        let launch = ["--oversubscribe", "-n", ranks, PROGRAM, SPHERE, "--out", ranks];
        let (summary, time) = run(Command::new("mpirun")
            .args(launch)
            .args(format!("--freq 535MHz --solver cors --threads 1 {NO_SYMMETRY} --json").split(' '))
            .current_dir(folder));
        let difference =
            at(&program(folder, "plot", &format!("{ranks} 1")).0, "/differences/1/mean_db_difference");
        println!(
            "| {ranks} | {time:.1} | {:.3} | {difference:.5} |",
            at(&summary, "/peak_memory_bytes") / 1e9
        );
    }
}

fn main() {
    let Some(mut parts) = common::arguments() else { return };
    if parts.is_empty() {
        parts = ["dense", "mlfma", "repair", "join"].map(String::from).to_vec();
    }
    let scratch = tempfile::tempdir().unwrap();
    for part in parts {
        match part.as_str() {
            "dense" => dense(scratch.path()),
            "mlfma" => mlfma(),
            "repair" => repair(scratch.path()),
            "join" => join(scratch.path()),
            "ranks" => ranks(scratch.path()),
            _ => println!("{part} is no benchmark; use dense, mlfma, repair, join or ranks"),
        }
    }
}

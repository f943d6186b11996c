//! Reruns the paper's two tables for dense problems, and prints our figures beside the paper's.
//! As there, b = A·1, there is no preconditioner, and the matrix is double.
//!
//!     cargo run --release --example paper [-- CASE...]
//!
//! The cases are sphere, satellite, jet and airliner. Each one's tables and plots go to `<case>-compare`.

use std::path::Path;
use std::time::Instant;

use efie_solve::__private::{
    Comparison, Contender, Folder, Job, Options, RightHandSide, SILENT, Settings, Study, Target,
    compare_on_mesh,
};
use efie_solve::krylov::Method::{self, Bicgstab, Bicor, Cors, Gmres, Qmr, Tfqmr};
use efie_solve::{Error, Mesh, OperatorChoice, Precision, Preconditioning};

/// A mesh, its frequency, the tolerance, and the paper's iterations and seconds.
type Case = (&'static str, f64, f64, &'static [(Method, &'static str)]);

const CASES: [Case; 4] = [
    (
        "sphere",
        535e6,
        1e-5,
        &[
            (Cors, "380 (211 s)"),
            (Bicor, "441 (251 s)"),
            (Gmres, "> 3000 (> 844 s)"),
            (Qmr, "615 (508 s)"),
            (Tfqmr, "399 (435 s)"),
            (Bicgstab, "764 (418 s)"),
        ],
    ),
    (
        "satellite",
        57e6,
        1e-5,
        &[
            (Cors, "371 (11 s)"),
            (Bicor, "431 (15 s)"),
            (Gmres, "871 (17 s)"),
            (Qmr, "452 (24 s)"),
            (Tfqmr, "373 (27 s)"),
            (Bicgstab, "566 (18 s)"),
        ],
    ),
    ("jet", 615e6, 1e-3, &[(Cors, "1286 (981 s)"), (Gmres, "> 3000 (> 1147 s)")]),
    ("airliner", 800e6, 1e-3, &[(Cors, "924 (5493 s)"), (Gmres, "2792 (8645 s)")]),
];

fn main() -> Result<(), Error> {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = chosen.iter().find(|name| CASES.iter().all(|case| case.0 != *name)) {
        return Err(Error::Input(format!("{unknown} is no case; use sphere, satellite, jet or airliner")));
    }
    let options = Options {
        preconditioning: Preconditioning::None,
        precision: Precision::Double,
        operator: OperatorChoice::Dense,
        ..Options::default()
    };
    println!(
        "| mesh | unknowns | tol | solver | iterations | products | seconds | the paper |\n|---|--:|--:|---|--:|--:|--:|--:|"
    );
    for (name, frequency, tol, paper) in
        CASES.into_iter().filter(|case| chosen.is_empty() || chosen.iter().any(|name| name == case.0))
    {
        let started = Instant::now();
        let folder = Folder::open(Path::new(&format!("{name}-compare")))?;
        let target = Target::new(Mesh::read(format!("{}/meshes/{name}.stl", env!("CARGO_MANIFEST_DIR")))?);
        let job = Job::new(&target, &options, SILENT);
        let contenders = paper.iter().map(|entry| Contender::Krylov(Settings::new(entry.0))).collect();
        let (record, patterns) = compare_on_mesh(
            job,
            frequency,
            &Study { contenders, tols: vec![tol], rhs: RightHandSide::Ones },
        )?;
        Comparison { name, options: &options, folder: &folder, started }
            .write_mesh(job, &record, &patterns)?;
        for (run, (_, theirs)) in record.runs.iter().zip(paper) {
            let short =
                if run.converged { String::new() } else { format!(", stopped at {:.0e}", run.true_residual) };
            let unknowns = target.unknowns();
            let counts = format!("{}{short} | {}", run.iterations, run.products);
            println!(
                "| {name} | {unknowns} | {tol:e} | {} | {counts} | {:.1} | {theirs} |",
                run.label, run.seconds
            );
        }
    }
    Ok(())
}

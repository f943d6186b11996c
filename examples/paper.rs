//! Reruns the paper's two tables for dense problems, and prints our figures beside the paper's.
//! As there, b = A·1, there is no preconditioner, and the matrix is double.
//!
//!     cargo run --release --example paper [-- CASE...]
//!
//! The cases are sphere, satellite, jet and airliner. Each one's tables and plots go to `<case>-compare`.

use efie_solve::io::Folder;
use efie_solve::krylov::Method::{self, Bicgstab, Bicor, Cors, Gmres, Qmr, Tfqmr};
use efie_solve::study::{Contender, Study};
use efie_solve::{Error, Mesh, OperatorChoice, Precision, Preconditioning, Problem, SILENT};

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
    println!(
        "| mesh | unknowns | tol | solver | iterations | products | seconds | the paper |\n|---|--:|--:|---|--:|--:|--:|--:|"
    );
    for (name, frequency, tol, paper) in
        CASES.into_iter().filter(|case| chosen.is_empty() || chosen.iter().any(|name| name == case.0))
    {
        let mut folder = Folder::open(format!("{name}-compare"), name)?;
        let problem = Problem::new(Mesh::read(format!("{}/meshes/{name}.stl", env!("CARGO_MANIFEST_DIR")))?)
            .preconditioning(Preconditioning::None)
            .precision(Precision::Double)
            .operator(OperatorChoice::Dense);
        let mut study = Study::default();
        study.contenders = paper.iter().map(|entry| Contender::Krylov(entry.0)).collect();
        study.tols = vec![tol];
        let comparison = problem.compare(frequency, &study, SILENT)?;
        folder.write_comparison(&problem, &comparison)?;
        for (run, (_, theirs)) in comparison.solution.runs().iter().zip(paper) {
            let short =
                if run.converged { String::new() } else { format!(", stopped at {:.0e}", run.true_residual) };
            let unknowns = problem.mesh().unknowns();
            let counts = format!("{}{short} | {}", run.iterations, run.products);
            println!(
                "| {name} | {unknowns} | {tol:e} | {} | {counts} | {:.1} | {theirs} |",
                run.setup.label, run.seconds
            );
        }
    }
    Ok(())
}

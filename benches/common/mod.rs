//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses a part")]

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use efie_solve::{Complex64, Mesh, OperatorChoice, Precision, Problem, SILENT};
use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_efie-solve");
pub const SPHERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/sphere.stl");
/// The spheres have three mirror planes. A benchmark that stands for any body of their size leaves those unused.
pub const NO_SYMMETRY: &str = "--symmetry off";

/// The arguments after `--`, or `None` under `cargo test`, which also starts benchmarks.
pub fn arguments() -> Option<Vec<String>> {
    let (flags, arguments): (Vec<String>, _) =
        std::env::args().skip(1).partition(|argument| argument == "--bench");
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global().unwrap();
    (!flags.is_empty()).then_some(arguments)
}

/// A sphere of 30·divisions² unknowns, at λ/10 for a wavelength of one metre.
pub fn sphere(divisions: u32) -> Mesh {
    Mesh::sphere(f64::from(divisions) / 12.0, 0.1).unwrap()
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

pub fn median(repeats: usize, measure: impl FnMut() -> f64) -> f64 {
    let mut values: Vec<f64> = std::iter::repeat_with(measure).take(repeats).collect();
    values.sort_by(f64::total_cmp);
    values[repeats / 2]
}

/// Runs a command that prints JSON. Returns that, and the whole process's time.
pub fn run(command: &mut Command) -> (Value, f64) {
    let started = Instant::now();
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    (serde_json::from_slice(&output.stdout).unwrap(), started.elapsed().as_secs_f64())
}

/// Runs efie-solve in `folder`.
pub fn program(folder: &Path, first: &str, options: &str) -> (Value, f64) {
    run(Command::new(PROGRAM).arg(first).args(options.split_whitespace()).arg("--json").current_dir(folder))
}

/// The number at a JSON pointer.
pub fn at(value: &Value, pointer: &str) -> f64 {
    value.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {pointer}"))
}

/// Assembles a matrix. Returns the time of that, and the median time of a product with each number of vectors.
pub fn time_operator<const N: usize>(
    mesh: Mesh,
    frequency: f64,
    operator: OperatorChoice,
    precision: Precision,
    widths: [usize; N],
) -> (f64, [f64; N]) {
    let problem = Problem::new(mesh).operator(operator).precision(precision).symmetry(false);
    let started = Instant::now();
    let matrix = problem.system(frequency, SILENT).unwrap().operator().unwrap();
    let assembly = started.elapsed().as_secs_f64();
    let x: Vec<Complex64> = (0..matrix.dim()).map(|i| Complex64::cis(i as f64)).collect();
    let product = |width: usize| {
        let mut y = vec![x.clone(); width];
        let mut y: Vec<_> = y.iter_mut().map(|y| &mut y[..]).collect();
        median(if width > 2 { 3 } else { 9 }, || seconds(|| matrix.apply_many(&vec![&x[..]; width], &mut y)))
    };
    (assembly, widths.map(product))
}

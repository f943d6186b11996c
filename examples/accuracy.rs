//! Solves bodies to an accuracy, and prints each estimate beside the true error.
//!
//!     cargo run --release --example accuracy -- DATA [CASE...]
//!
//! `DATA` has the folders `austin` and `models`, which docs/validation.md describes.

use std::error::Error;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::time::Instant;

use efie_solve::io::{mean_difference, read_rcs};
use efie_solve::{Mesh, Mie, Polarization, Problem, Sample, Solution};

type Outcome<T> = Result<T, Box<dyn Error>>;

const INCH: f64 = 0.0254;

struct Case {
    name: &'static str,
    frequency: f64,
    /// In dB.
    asked: f64,
    /// Given the data folder.
    problem: fn(&Path) -> Outcome<Problem>,
    references: &'static [Reference],
}

enum Reference {
    /// The series for a radius of 1 m.
    Mie,
    /// The Austin suite's simulation of this name.
    Suite(&'static str),
    /// Our own run to this accuracy.
    Finer(f64),
}

fn degrees(step: f64, last: f64) -> impl Iterator<Item = f64> {
    (0..=(last / step) as u32).map(move |count| f64::from(count) * step)
}

fn cut(mesh: Mesh, theta: f64, last: f64) -> Outcome<Problem> {
    Ok(Problem::new(mesh).monostatic().observe([theta], degrees(0.5, last)))
}

/// The suite's boxes face the other way, and are scaled.
fn camera_box(data: &Path, file: &str) -> Outcome<Problem> {
    let mesh = Mesh::read(data.join("austin").join(file))?.scaled(1.0 / 32.0)?;
    Ok(Problem::new(mesh).monostatic().observe([90.0], degrees(0.5, 180.0).map(|phi| 180.0 - phi)))
}

/// Three strips of 1.6 m by 30 mm, side by side.
fn strips() -> Outcome<Mesh> {
    let corners = [-0.7, 0.0, 0.7]
        .map(|y| [[-0.8, y, 0.0], [0.8, y, 0.0], [0.8, y + 0.03, 0.0], [-0.8, y + 0.03, 0.0]]);
    Ok(Mesh::new(
        corners.concat(),
        [0, 4, 8].into_iter().flat_map(|a| [[a, a + 1, a + 2], [a, a + 2, a + 3]]).collect(),
    )?)
}

/// Closed, 1 m along x and 0.5 m across.
fn cone() -> Outcome<Mesh> {
    let rim = (0..360)
        .map(|i| (TAU * f64::from(i) / 360.0).sin_cos())
        .map(|(sin, cos)| [0.0, 0.25 * cos, 0.25 * sin]);
    let triangles = (0..360).flat_map(|i| [[i, (i + 1) % 360, 360], [(i + 1) % 360, i, 361]]);
    Ok(Mesh::new(rim.chain([[1.0, 0.0, 0.0], [0.0; 3]]).collect(), triangles.collect())?)
}

const CASES: [Case; 10] = {
    use Reference::{Finer, Mie, Suite};
    const fn case(
        name: &'static str,
        frequency: f64,
        asked: f64,
        references: &'static [Reference],
        problem: fn(&Path) -> Outcome<Problem>,
    ) -> Case {
        Case { name, frequency, asked, problem, references }
    }
    [
        case("sphere", 535e6, 0.03, &[Mie], |_| Ok(Problem::new(Mesh::sphere(1.0, 0.02)?))),
        case("almond", 3.5e9, 0.1, &[Suite("III.A.s1.fx1"), Finer(0.01)], |_| {
            cut(Mesh::almond(9.936 * INCH, 0.001)?, 90.0, 180.0)
        }),
        case("plate", 5.12e9, 0.1, &[Suite("II.A.s1.f10"), Finer(0.01)], |_| {
            cut(Mesh::plate([7.0 * INCH, 4.0 * INCH], 1.0)?, 80.0, 90.0)
        }),
        case("cobra", 2.56e9, 0.15, &[Suite("IIIS.B.s1.f9"), Finer(0.03)], |data| {
            camera_box(data, "Cobra-Duct_Camera_Box_s6.stl")
        }),
        case("fan", 2.56e9, 0.4, &[Suite("IIIS.D.s1.f9"), Finer(0.1)], |data| {
            camera_box(data, "Straight-Blade_Fan-Loaded_Camerabox_model_meshYY.inp")
        }),
        case("strips", 300e6, 0.1, &[Finer(0.015)], |_| cut(strips()?, 60.0, 180.0)),
        case("cone", 600e6, 0.1, &[Finer(0.01)], |_| cut(cone()?, 90.0, 180.0)),
        case("slab", 600e6, 0.1, &[Finer(0.01)], |_| cut(Mesh::cuboid([0.01, 1.0, 0.6], 1.0)?, 80.0, 90.0)),
        case("F16", 80e6, 0.2, &[Finer(0.03)], |data| {
            cut(Mesh::read(data.join("models/F16.stl"))?, 90.0, 180.0)
        }),
        case("airplane", 70e6, 0.1, &[Finer(0.015)], |data| {
            cut(Mesh::read(data.join("models/airplane.stl"))?, 90.0, 180.0)
        }),
    ]
};

/// V and H, against the place in the cut.
fn curves(samples: &[Sample]) -> Vec<Vec<[f64; 2]>> {
    samples
        .chunks(samples.len() / 2)
        .map(|curve| (0..).zip(curve).map(|(at, sample)| [f64::from(at) / 2.0, sample.rcs_dbsm()]).collect())
        .collect()
}

fn unknowns(solution: &Solution) -> usize {
    solution.mesh().map_or(0, Mesh::unknowns)
}

fn error_from(reference: &Reference, case: &Case, solution: &Solution, data: &Path) -> Outcome<String> {
    let (name, theirs) = match *reference {
        Reference::Mie => {
            let mie = Mie::new(1.0, case.frequency)?;
            let exact = |sample: &Sample| mie.sample(sample.polarization, sample.incident, sample.observed);
            ("Mie".into(), curves(&solution.samples().iter().map(exact).collect::<Vec<_>>()))
        }
        Reference::Suite(problem) => {
            let curve = |polarization: Polarization| -> Outcome<Vec<[f64; 2]>> {
                let rows = read_rcs(data.join(format!("austin/ref_rcs.{problem}.{polarization}.txt")))?;
                Ok(rows.iter().map(|row| [row.observed[1], row.dbsm]).collect())
            };
            ("the suite".into(), vec![curve(Polarization::V)?, curve(Polarization::H)?])
        }
        Reference::Finer(accuracy) => {
            let finer = (case.problem)(data)?.accuracy(accuracy).solve(case.frequency)?;
            (format!("{} unknowns", unknowns(&finer)), curves(finer.samples()))
        }
    };
    let ours = curves(solution.samples());
    let [v, h] =
        [0, 1].map(|curve| mean_difference(&ours[curve], &theirs[curve]).map_or(f64::NAN, |found| found.0));
    Ok(format!("{v:.3} / {h:.3} from {name}"))
}

fn main() -> Outcome<()> {
    let mut arguments = std::env::args().skip(1);
    let data = PathBuf::from(arguments.next().ok_or("usage: accuracy DATA [CASE...]")?);
    let chosen: Vec<String> = arguments.collect();
    println!("| case | asked | estimated | true, V / H | unknowns | seconds |\n|---|--:|--:|---|--:|--:|");
    for case in CASES.iter().filter(|case| chosen.is_empty() || chosen.iter().any(|name| name == case.name)) {
        let started = Instant::now();
        let solution = (case.problem)(&data)?.accuracy(case.asked).solve(case.frequency)?;
        let seconds = started.elapsed().as_secs_f64();
        let estimate = solution.error_estimate_db().ok_or("the first solve did not converge")?;
        let errors = case.references.iter().map(|reference| error_from(reference, case, &solution, &data));
        let errors = errors.collect::<Outcome<Vec<_>>>()?.join("; ");
        println!(
            "| {} | {} | {estimate:.3} | {errors} | {} | {seconds:.1} |",
            case.name,
            case.asked,
            unknowns(&solution)
        );
    }
    Ok(())
}

//! Runs cases of the Austin RCS Benchmark Suite and prints the errors against its simulations and its
//! range measurements. docs/validation.md lists the files that the data folder must hold.
//!
//!     cargo run --release --example validate -- DATA [CASE...]
//!
//! Our curves go to `validation/<case>.csv`. A case that does not fit in memory is skipped.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use efie_solve::io::{mean_difference, read_rcs};
use efie_solve::units::{LIGHT_SPEED, format_frequency};
use efie_solve::{Mesh, Polarization, Preparation, Problem, SILENT, peak_memory};

const INCH: f64 = 0.0254;
/// The measured aircraft model is 9.1875 in long, and the mesh 592.763 in.
const AIRCRAFT_SCALE: f64 = 9.1875 / 592.763;

const RESIN: &str = "eps=2.96-0.0963j";
const ABSORBER: &str = "eps=17-0.353j,mu=3.33-1.72j";

struct Case {
    name: &'static str,
    /// The suite's name for it, if it has reference data.
    suite: Option<&'static str>,
    frequency: f64,
    cut: Cut,
    /// Given the data folder.
    problem: fn(&Path) -> Result<Problem, efie_solve::Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum Cut {
    /// From θ = 90°, φ = 0°, all the way round.
    Bistatic,
    /// Monostatic at θ = 80°, over a quarter turn.
    Plate,
    /// Monostatic at θ = 90°, over a quarter turn.
    Quadrant,
    /// Monostatic at θ = 90°, over a half turn.
    Azimuth,
    /// The same, where the mesh faces the other way: mesh φ = 180° − file φ.
    Reversed,
}

fn aircraft(data: &Path, mesh: &str, scale: f64) -> Result<Problem, efie_solve::Error> {
    Ok(Problem::new(Mesh::read(data.join(format!("Closed-Duct_PRIME_model_mesh{mesh}.inp")))?.scaled(scale)?)
        .tol(1e-3))
}

fn plate(edge: f64) -> Result<Problem, efie_solve::Error> {
    Mesh::plate([7.0 * INCH, 4.0 * INCH], edge).map(Problem::new)
}

/// Each part is named by its material.
fn made_of<const N: usize>(parts: [(&str, Mesh); N]) -> Result<Problem, efie_solve::Error> {
    let mut preparation = Preparation::default();
    for (spec, _) in &parts {
        preparation.materials.push((Some(spec.to_string()), spec.parse()?));
    }
    Ok(Problem::new(preparation.assemble(parts, SILENT)?))
}

/// The triangles that are `wanted`, by their corners.
fn part_of(mesh: &Mesh, wanted: impl Fn([[f64; 3]; 3]) -> bool) -> Result<Mesh, efie_solve::Error> {
    let is_wanted = |triangle: &[u32; 3]| wanted(triangle.map(|vertex| mesh.vertices()[vertex as usize]));
    Mesh::new(mesh.vertices().to_vec(), mesh.triangles().iter().copied().filter(is_wanted).collect())
}

fn with_x(mesh: &Mesh, map: impl Fn(f64) -> f64) -> Result<Mesh, efie_solve::Error> {
    Mesh::new(mesh.vertices().iter().map(|&[x, y, z]| [map(x), y, z]).collect(), mesh.triangles().to_vec())
}

/// The suite's plate, from x = 0 to this, with triangles of 10.5 mm.
fn slab(to: f64) -> Result<Mesh, efie_solve::Error> {
    with_x(&Mesh::cuboid([to.abs(), 10.5 * INCH, 6.0 * INCH], 0.0105)?, |x| x + to / 2.0)
}

/// The tip's half is resin, and lies flat on the cut to close the metal half.
fn half_almond() -> Result<Problem, efie_solve::Error> {
    let almond = Mesh::almond(9.936 * INCH, 0.002)?;
    let waist = almond.vertices().iter().map(|vertex| vertex[0].abs()).fold(f64::INFINITY, f64::min);
    let almond = with_x(&almond, |x| if x.abs() == waist { 0.0 } else { x })?;
    let resin = part_of(&almond, |corners| corners.iter().all(|corner| corner[0] >= 0.0))?;
    Ok(made_of([("pec", with_x(&almond, |x| x.min(0.0))?), (RESIN, resin)])?.accuracy(0.1))
}

fn plate_with_coating() -> Result<Problem, efie_solve::Error> {
    let plate = slab(-0.064 * INCH)?;
    let is_front = |corners: [[f64; 3]; 3]| corners.iter().all(|corner| corner[0] > -1e-9);
    made_of([("pec", plate.clone()), (&format!("coating=1.5mm,{ABSORBER}"), part_of(&plate, is_front)?)])
}

const CASES: [Case; 18] = {
    const fn case(
        name: &'static str,
        suite: Option<&'static str>,
        frequency: f64,
        cut: Cut,
        problem: fn(&Path) -> Result<Problem, efie_solve::Error>,
    ) -> Case {
        Case { name, suite, frequency, cut, problem }
    }
    [
        case("sphere-10MHz", Some("I.A.s2.f1"), 10e6, Cut::Bistatic, |_| {
            Mesh::sphere(0.3, 0.036).map(Problem::new)
        }),
        case("sphere-320MHz", Some("I.A.s2.f6"), 320e6, Cut::Bistatic, |_| {
            Mesh::sphere(0.3, 0.036).map(Problem::new)
        }),
        case("plate-10MHz", Some("II.A.s1.f1"), 10e6, Cut::Plate, |_| plate(INCH / 5.0)),
        case("plate-5GHz", Some("II.A.s1.f10"), 5.12e9, Cut::Plate, |_| plate(INCH / 8.0)),
        case("almond", Some("III.A.s1.fx1"), 3.5e9, Cut::Azimuth, |_| {
            Mesh::almond(9.936 * INCH, 0.00404).map(Problem::new)
        }),
        case("aircraft-AA", Some("IV.A.s1.fx1"), 2.58e9, Cut::Reversed, |data| {
            aircraft(data, "AA", AIRCRAFT_SCALE)
        }),
        case("cobra-duct", Some("IIIS.B.s1.f9"), 2.56e9, Cut::Reversed, |data| {
            Mesh::read(data.join("Cobra-Duct_Camera_Box_s6.stl"))?
                .scaled(1.0 / 32.0)?
                .remeshed(LIGHT_SPEED / 2.56e9 / 10.0)
                .map(Problem::new)
        }),
        case("aircraft-BB", Some("IV.A.s1.fx3"), 10.25e9, Cut::Reversed, |data| {
            aircraft(data, "BB", AIRCRAFT_SCALE)
        }),
        case("aircraft-BB-full-scale", None, 320e6, Cut::Reversed, |data| aircraft(data, "BB", 1.0)),
        case("large-sphere", Some("I.A.s7.f6"), 320e6, Cut::Bistatic, |_| {
            Ok(Problem::new(Mesh::sphere(9.6, 0.093)?).cfie(0.5).tol(1e-4))
        }),
        case("resin-almond", Some("III.B.s1.fx1"), 2.58e9, Cut::Azimuth, |_| {
            made_of([(RESIN, Mesh::almond(9.936 * INCH, 0.00705)?)])
        }),
        case("resin-almond-to-0.1dB", Some("III.B.s1.fx1"), 2.58e9, Cut::Azimuth, |_| {
            Ok(made_of([(RESIN, Mesh::almond(9.936 * INCH, 0.0015)?)])?.accuracy(0.1))
        }),
        case("half-metal-almond", Some("III.C.s1.fx1"), 2.58e9, Cut::Azimuth, |_| half_almond()),
        case("resin-aircraft", Some("IV.B.s1.fx1"), 2.58e9, Cut::Reversed, |data| {
            Ok(made_of([(RESIN, aircraft(data, "AA", AIRCRAFT_SCALE)?.mesh().clone())])?.tol(1e-3))
        }),
        case("plastic-plate", Some("II.C.sx1.f9"), 2.56e9, Cut::Quadrant, |_| {
            made_of([("eps=2.61-0.036j", slab(0.0015)?)])
        }),
        case("absorber-plate", Some("II.D.sx1.f9"), 2.56e9, Cut::Quadrant, |_| {
            made_of([(ABSORBER, slab(0.0015)?)])
        }),
        case("plate-with-layer", Some("II.E.sx1.f9"), 2.56e9, Cut::Azimuth, |_| {
            made_of([("pec", slab(-0.064 * INCH)?), (ABSORBER, slab(0.0015)?)])
        }),
        case("plate-with-coating", Some("II.E.sx1.f9"), 2.56e9, Cut::Azimuth, |_| plate_with_coating()),
    ]
};

fn run(case: &Case, data: &Path) -> Result<String, Box<dyn Error>> {
    let (theta, last) = match case.cut {
        Cut::Bistatic => (90.0, 360),
        Cut::Plate => (80.0, 90),
        Cut::Quadrant => (90.0, 90),
        _ => (90.0, 180),
    };
    let phi: Vec<f64> = (0..=2 * last).map(|step| f64::from(step) / 2.0).collect();
    let started = Instant::now();
    let problem = (case.problem)(data)?
        .observe([theta], phi.iter().map(|&phi| if case.cut == Cut::Reversed { 180.0 - phi } else { phi }));
    let problem = if case.cut == Cut::Bistatic { problem } else { problem.monostatic() };
    let solution = match problem.solve(case.frequency) {
        Err(error @ efie_solve::Error::Memory(_)) => {
            return Ok(format!("| {} | skipped: {error} |", case.name));
        }
        other => other?,
    };
    let seconds = started.elapsed().as_secs_f64();
    if !solution.converged() {
        return Err(format!("{}: {}", case.name, solution.warnings().join("; ")).into());
    }

    let curves: Vec<Vec<[f64; 2]>> = solution
        .samples()
        .chunks(phi.len())
        .map(|samples| phi.iter().zip(samples).map(|(&phi, s)| [phi, s.rcs_dbsm()]).collect())
        .collect();
    let mut table = String::from("freq_hz,pol,theta_deg,phi_deg,rcs_dbsm\n");
    for (polarization, curve) in ["V", "H"].iter().zip(&curves) {
        curve.iter().try_for_each(|[phi, dbsm]| {
            writeln!(table, "{},{polarization},{theta},{phi},{dbsm:.3}", case.frequency)
        })?;
    }
    std::fs::write(format!("validation/{}.csv", case.name), table)?;

    let errors = |kind: &str| -> Result<String, Box<dyn Error>> {
        let file = |polarization: Polarization| {
            data.join(format!("{kind}_rcs.{}.{polarization}.txt", case.suite.unwrap_or_default()))
        };
        if !file(Polarization::V).exists() {
            return Ok(String::new());
        }
        let [v, h] = [Polarization::V, Polarization::H].map(|polarization| {
            let reference: Vec<_> =
                read_rcs(file(polarization))?.iter().map(|row| [row.observed[1], row.dbsm]).collect();
            Ok::<_, Box<dyn Error>>(
                mean_difference(&curves[polarization as usize], &reference)
                    .ok_or("the angles do not overlap")?
                    .0,
            )
        });
        Ok(format!("{:.3} / {:.3}", v?, h?))
    };
    let frequency = format_frequency(case.frequency);
    let peak = peak_memory().map(|bytes| format!("{:.2} GB", bytes as f64 / 1e9)).unwrap_or_default();
    let unknowns = solution.mesh().unwrap_or(problem.mesh()).unknowns();
    let cost = format!("{} | {seconds:.1} | {peak}", solution.iterations());
    Ok(format!(
        "| {} | {frequency} | {unknowns} | {} | {} | {cost} |",
        case.name,
        errors("ref")?,
        errors("meas.m1")?
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let data = PathBuf::from(arguments.next().ok_or("usage: validate DATA [CASE...]")?);
    let data = if data.join("austin").is_dir() { data.join("austin") } else { data };
    let chosen = arguments.collect::<Vec<_>>();
    if let Some(unknown) = chosen.iter().find(|name| CASES.iter().all(|case| case.name != *name)) {
        return Err(format!("{unknown} is no case; use {}", CASES.map(|case| case.name).join(", ")).into());
    }
    std::fs::read_dir(&data).map_err(|error| format!("{}: {error}", data.display()))?;
    std::fs::create_dir_all("validation")?;
    println!(
        "| case | frequency | unknowns | from simulation, V / H | from measurement | iterations | seconds | peak memory |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for case in CASES.iter().filter(|case| chosen.is_empty() || chosen.iter().any(|name| name == case.name)) {
        // On Linux this starts the peak memory afresh.
        let _ = std::fs::write("/proc/self/clear_refs", "5");
        println!("{}", run(case, &data)?);
    }
    Ok(())
}

//! From a mesh file to a monostatic RCS, through the library.
//!
//!     cargo run --release --example rcs -- meshes/satellite.stl 57e6

use efie_solve::{Mesh, Problem};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [path, frequency] = <[String; 2]>::try_from(std::env::args().skip(1).collect::<Vec<_>>())
        .map_err(|_| "usage: rcs MESH HERTZ")?;
    let phi = (0..=12).map(|step| 15.0 * f64::from(step));
    let solution =
        Problem::new(Mesh::read(path)?).monostatic().observe([90.0], phi).solve(frequency.parse()?)?;
    solution.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    for sample in solution.samples() {
        println!("{} φ = {:3}°  {:7.2} dBsm", sample.polarization, sample.observed[1], sample.rcs_dbsm());
    }
    if solution.converged() { Ok(()) } else { Err("the solve did not converge".into()) }
}

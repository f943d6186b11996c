//! A monostatic sector with `--sensitivity` and without, as whole commands, on a sphere and an almond of two sizes each.
//!
//!     cargo bench --bench gradients [-- UNKNOWNS...]

mod common;

use common::program;
use efie_solve::Mesh;

const SECTOR: &str = "--monostatic --phi -30:30:0.5 --sector -30:30";

fn main() {
    let Some(arguments) = common::arguments() else { return };
    let sizes: Vec<f64> = arguments.iter().map(|size| size.parse().unwrap()).collect();
    let scratch = tempfile::tempdir().unwrap();
    println!("| body | symmetry | unknowns | without (s) | with (s) | added |\n|---|---|--:|--:|--:|--:|");
    for unknowns in if sizes.is_empty() { vec![15e3, 150e3] } else { sizes } {
        let runs = if unknowns < 5e4 { 3 } else { 2 };
        for (name, symmetry) in [("sphere", "off"), ("sphere", "auto"), ("almond", "off")] {
            let shape = |edge: f64| {
                if name == "sphere" { Mesh::sphere(1.0, edge) } else { Mesh::almond(6.0, edge) }.unwrap()
            };
            let edge = 0.05 * (shape(0.05).unknowns() as f64 / unknowns).sqrt();
            shape(edge).write(scratch.path().join("body.stl")).unwrap();
            // The edges are a tenth of a wavelength.
            let job = format!("--freq {} {SECTOR} --symmetry {symmetry} -o out", 3e7 / edge);
            // The two commands take turns, and the best run of each counts.
            let [mut without, mut with] = [f64::INFINITY; 2];
            for _ in 0..runs {
                without = without.min(program(scratch.path(), "body.stl", &job).1);
                with = with.min(program(scratch.path(), "body.stl", &format!("{job} --sensitivity")).1);
            }
            println!(
                "| {name} | {symmetry} | {} | {without:.2} | {with:.2} | {:.0}% |",
                shape(edge).unknowns(),
                100.0 * (with / without - 1.0)
            );
        }
    }
}

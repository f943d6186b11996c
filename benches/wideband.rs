//! Adaptive sweeps beside full ones, and imaging, as whole commands.
//!
//!     cargo bench --bench wideband [-- "/FULL/PATH/TO/MESH OPTIONS" ...]

mod common;

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::Path;

use common::{at, program};
use efie_solve::io::read_echoes;
use efie_solve::units::LIGHT_SPEED;
use efie_solve::{Complex64, Mesh};

const SATELLITE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/satellite.stl");

/// 0.6 × 0.4 × 0.3 m, with the side toward +x open.
fn open_box() -> Mesh {
    let closed = Mesh::cuboid([0.6, 0.4, 0.3], 0.04).unwrap();
    let is_kept =
        |triangle: &[u32; 3]| triangle.iter().any(|&vertex| closed.vertices()[vertex as usize][0] < 0.299);
    Mesh::new(closed.vertices().to_vec(), closed.triangles().iter().copied().filter(is_kept).collect())
        .unwrap()
}

/// The job must be monostatic, or observe only its backscatter.
fn compare(folder: &Path, job: &str) {
    let (mesh, options) = job.split_once(' ').expect("a job is a mesh and its options");
    let full = program(folder, mesh, &format!("{options} -o full")).1;
    let (summary, adaptive) = program(folder, mesh, &format!("{options} --adaptive -o adaptive"));
    let [exact, found] = ["full", "adaptive"].map(|name| read_echoes(folder.join(name)).unwrap());
    let peak = exact.iter().map(|echo| echo.field.norm()).fold(0.0, f64::max);
    let error = exact.iter().zip(&found).map(|(a, b)| (a.field - b.field).norm()).fold(0.0, f64::max);
    println!(
        "| {} {options} | {} | {} | {full:.1} | {adaptive:.2} | {:.1} | {:.1e} | {:.1e} |",
        Path::new(mesh).file_name().unwrap().display(),
        summary["unknowns"],
        summary["adaptive"]["solved"],
        full / adaptive,
        at(&summary, "/adaptive/error_estimate"),
        error / peak
    );
}

/// Of one point, from 401 angles at 401 frequencies in both polarisations.
fn imaging(folder: &Path) {
    let mut table = String::from("freq_hz,pol,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im\n");
    for (step, turn) in (0..=400).flat_map(|step| (0..=400).map(move |turn| (step, turn))) {
        let frequency = 8e9 + 1e7 * f64::from(step);
        let phi = 18.0 + 0.06 * f64::from(turn);
        let Complex64 { re, im } =
            Complex64::cis(2.0 * TAU * frequency / LIGHT_SPEED * 3.0 * phi.to_radians().sin());
        writeln!(table, "{frequency},V,90,{phi},{re:e},{im:e},0,0\n{frequency},H,90,{phi},0,0,{re:e},{im:e}")
            .unwrap();
    }
    std::fs::write(folder.join("point.csv"), table).unwrap();
    println!(
        "\n401 × 401 in both polarisations is imaged in {:.1} s",
        program(folder, "image", "point.csv").1
    );
}

fn main() {
    let Some(mut jobs) = common::arguments() else { return };
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let is_default = jobs.is_empty();
    if is_default {
        open_box().write(folder.join("box.stl")).unwrap();
        for target in [format!("{SATELLITE} --freq 30:60:0.06MHz"), "box.stl --freq 250:750:1MHz".into()] {
            jobs.extend(["--phi 0", "--monostatic --phi 0:180:2"].map(|angles| format!("{target} {angles}")));
        }
    }
    println!(
        "| | unknowns | solves | full (s) | adaptive (s) | ratio | estimated error | worst error |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    jobs.iter().for_each(|job| compare(folder, job));
    if is_default {
        imaging(folder);
    }
}

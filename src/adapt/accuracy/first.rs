//! The first mesh, which is chosen from the shape and the wavelength alone.

use crate::diagnostic::Result;
use crate::mesh::Mesh;
use crate::mesh::grade::Graded;
use crate::mesh::remesh::{Fitter, Size, Sizing};
use crate::problem::target::Target;
use crate::units::LIGHT_SPEED;

/// The first mesh's edge length, as a fraction of the wavelength.
const OF_WAVELENGTH: f64 = 1.0 / 3.3;
/// The upper limit on the first mesh's edge length, as a fraction of the model's diagonal.
const OF_DIAGONAL: f64 = 1.0 / 8.0;
/// The factor by which the first mesh's triangles may sag further than in remeshing to a length. They straddle the surface,
/// so the errors on its two sides largely cancel.
const CARE: f64 = 2.0;

/// The edge length in metres against which the input's features are judged. It is half the first mesh's, since later meshes
/// are finer.
pub fn feature_edge(input: &Mesh, frequency: f64) -> f64 {
    sizing(input, frequency, 1.0, None).longest() / 2.0
}

/// The sizing field of the first mesh, with its edges lengthened by `factor`.
pub fn sizing(input: &Mesh, frequency: f64, factor: f64, strips: Option<u8>) -> Sizing {
    let in_air = factor * OF_WAVELENGTH * LIGHT_SPEED / frequency;
    let length = in_air.min(factor * OF_DIAGONAL * input.bounds().size().norm());
    Sizing::even(Size { length, care: factor * CARE, strips })
        .in_media(in_air, &input.refinement_factors(frequency, &[]))
}

/// Prepares the input for remeshing, and makes the first mesh. Returns the fitter, the sizing field and that mesh.
pub fn start(
    input: &Mesh,
    frequency: f64,
    accuracy: f64,
    keeps_symmetry: bool,
) -> Result<(Fitter, Sizing, Graded)> {
    let edge = feature_edge(input, frequency);
    // A detail's echo grows as the cube of its size. At an accuracy of 0.1 dB, details of λ/30 are dropped.
    let mut fitter = Fitter::new(input, edge, edge * (accuracy / 0.3).cbrt().min(1.0), keeps_symmetry)?;
    let mut sizing = sizing(input, frequency, 1.0, None);
    let mut straddling = fitter.mesh(&sizing, None)?;
    if let Some(narrowed) = sizing.narrowed(&straddling.mesh) {
        sizing = narrowed;
        straddling = fitter.mesh(&sizing, None)?;
    }
    let graded = Graded::new(straddling, &sizing);
    Ok((fitter, sizing, graded))
}

/// The target on the first mesh of a solve to this accuracy, in dB.
pub fn first_target(input: &Mesh, frequency: f64, accuracy: f64, keeps_symmetry: bool) -> Result<Target> {
    Ok(Target::new(start(input, frequency, accuracy, keeps_symmetry)?.2.mesh))
}

//! The [gradients](crate::bem::gradient) of a solve's objectives, in physical units, for each vertex, triangle and part.

mod differentiation;
mod offset;
mod parts;
mod planes;
pub mod record;
mod units;

use std::f64::consts::PI;

use super::fields::Scene;
use super::sample::Sample;
use crate::bem::gradient::Adjoints;
use crate::bem::gradient::bare_metal::MagneticBasis;
use crate::bem::gradient::sides::Sides;
use crate::bem::gradient::takagi::Span;
use crate::bem::integrals::decaying::DecayingKernel;
use crate::diagnostic::{Failure, Result, Warning, WarningKind};
use crate::mesh::outer_sides;
use crate::operator::mlfma::ForceTree;
use crate::problem::objective::Objective;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::progress::{Event, Stage};
use crate::thresholds::AUTO_SINGLE_FLOOR;
use differentiation::{Differentiation, Factorised};
use planes::symmetric_planes;
use record::Gradient;

/// The share of its norm under which the Takagi values of W are dropped. It shrinks with (kh)² below 1, as the charges' terms do.
const TRUNCATION: f64 = 3e-4;
/// Below this kh the forces on the charges drown in the rounding errors of the currents' loops.
const LEAST_KH: f64 = 1e-4;
/// The share of the memory limit that the currents and their tested fields may take, and that MLFMA's patterns may.
const MEMORY_SHARE: f64 = 0.25;

/// Why the gradients by the shape and the permittivities cannot be found at a frequency, if they cannot.
fn shape_obstacle(target: &Target, frequency: f64) -> Option<&'static str> {
    let basis = &target.basis;
    let media = basis.media(basis.kh(frequency));
    let kernels: Vec<_> = media.iter().map(|medium| DecayingKernel::new(medium.k)).collect();
    let has_skin = basis.own_triangles().iter().enumerate().any(|(index, triangle)| {
        let mut beside = basis
            .regions
            .interface(index)
            .sides()
            .filter_map(|(_, region)| kernels[region as usize].as_ref());
        beside.any(|kernel| kernel.is_needed_for(triangle))
    });
    let obstacles = [
        (basis.environment.is_lossy(), "over a lossy ground"),
        (has_skin, "where a solid's skin depth is under the size of its triangles"),
        (basis.kh(frequency) < LEAST_KH, "where the triangles are under 1/60,000 of a wavelength"),
    ];
    obstacles.into_iter().find(|obstacle| obstacle.0).map(|obstacle| obstacle.1)
}

/// For each triangle, 1 if its normal points out of a body and −1 if it points in. It is 0 on metal that has the same region on both sides.
/// The current is singular at such a sheet's edge, and its loss in a small impedance has no finite derivative.
fn outward_sides(target: &Target) -> Vec<i8> {
    let regions = &target.basis.regions;
    let of_triangle = |triangle: usize| {
        let [front, back] = regions.interface(triangle).regions;
        i8::from(
            front != back
                || !regions.boundary_condition(triangle).is_some_and(|material| material.is_metal()),
        )
    };
    if target.mesh.model.is_none() {
        outer_sides(&target.mesh)
    } else {
        (0..regions.triangle_count()).map(of_triangle).collect()
    }
}

/// The gradient of each objective, and warnings that name what is left out.
pub fn gradients(
    scene: &Scene<'_>,
    options: &Options,
    adjoints: Adjoints,
    samples: &[Sample],
    memory_limit: u64,
) -> Result<(Vec<Gradient>, Vec<Warning>)> {
    let Scene { target, frequency, progress, .. } = *scene;
    let (basis, k) = (&target.basis, target.basis.kh(frequency));
    progress.tell(Event::Stage(Stage::Differentiating, 0));
    let Adjoints { vectors, of_objectives: adjoints } = adjoints;
    let planes = symmetric_planes(target, options, samples);
    let has_images = planes != 0 || adjoints.iter().flat_map(|own| &own.reflections).any(|&own| own != 0);
    let parities = has_images.then(|| target.parity_basis().ok()).flatten();
    let (mirrors, planes) = if parities.is_some() { (target.mirrors(), planes) } else { (&[][..], 0) };

    let span = Span::new(vectors, parities.as_deref());
    let factorised = adjoints.iter().zip(&options.objectives).map(|(adjoint, objective)| {
        let takagi = span.factorise(adjoint, planes, TRUNCATION * k.min(1.0).powi(2))?;
        Some(Factorised { value: value_of(objective, samples), adjoint, takagi })
    });
    let factorised: Option<Vec<Factorised<'_>>> = factorised.collect();
    let factorised =
        factorised.ok_or_else(|| Failure::input("a solution is not finite, so it has no gradient"))?;

    let obstacle = shape_obstacle(target, frequency);
    let outward = outward_sides(target);
    let sides = Sides::new(basis, target.mesh.vertices().len(), mirrors, planes);
    let (_, file_parts) = target.mesh.file_parts();
    let part_of = |triangle: usize| {
        (outward[triangle] != 0).then(|| file_parts[target.mesh.part_of[triangle] as usize])
    };
    let whole_field = obstacle
        .is_none()
        .then(|| rayon::join(|| ForceTree::new(&sides, k), || MagneticBasis::new(&sides, part_of)));
    let memory = MEMORY_SHARE * memory_limit as f64;
    let differentiation =
        Differentiation { scene, span, planes, sides: &sides, whole_field, outward: &outward, memory };
    let gradients = if k * basis.tiny_edge >= AUTO_SINGLE_FLOOR {
        differentiation.in_groups::<f32>(&factorised)?
    } else {
        differentiation.in_groups::<f64>(&factorised)?
    };

    let of_shape = obstacle
        .map(|place| format!("the gradients by the shape and by permittivities are left out {place}"));
    let open = outward.iter().filter(|&&side| side == 0).count();
    let of_sheets = (open > 0).then(|| {
        format!("the gradients by surface impedance are left out on the {open} triangles of open metal sheets, where they are infinite at an edge")
    });
    let warnings =
        of_shape.into_iter().chain(of_sheets).map(|cause| Warning::new(WarningKind::GradientLeftOut, cause));
    Ok((gradients, warnings.collect()))
}

/// An objective's weighted sum, in m².
fn value_of(objective: &Objective, samples: &[Sample]) -> f64 {
    objective
        .terms
        .iter()
        .map(|&(sample, weight)| weight * 4.0 * PI * samples[sample].received()[0].norm_sqr())
        .sum()
}

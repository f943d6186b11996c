//! The [gradients](crate::bem::gradient) of a solve's objectives, in physical units, for each vertex, triangle and part.

mod offset;
mod parts;
pub mod record;

use std::f64::consts::PI;

use num_complex::Complex64;

use super::fields::Scene;
use super::sample::Sample;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::equation::Equation;
use crate::bem::gradient::forces::{Forces, RegionSums};
use crate::bem::gradient::incident::incident_forces;
use crate::bem::gradient::loads::{LoadDerivatives, load_derivatives};
use crate::bem::gradient::{Adjoint, Factors};
use crate::bem::integrals::decaying::DecayingKernel;
use crate::diagnostic::{Failure, Result, Warning, WarningKind};
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::mesh::outer_sides;
use crate::operator::mlfma::mutual_forces;
use crate::problem::objective::Objective;
use crate::problem::target::Target;
use crate::progress::{Event, Stage};
use parts::{Derivatives, by_part, owners};
use record::Gradient;

/// The share of its norm under which the singular values of W are dropped. It shrinks with (kh)² below 1, as the charges' terms do.
const TRUNCATION: f64 = 3e-4;
/// Below this kh the forces on the charges drown in the rounding errors of the currents' loops.
const LEAST_KH: f64 = 1e-4;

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

/// The derivative of −tr(W·A) by the permittivity ε of one region.
///
/// The region's terms are L/ε − L/μ − jk₀·K, of the electric, the magnetic and both currents. Scaling its wavenumber is the same as scaling the
/// target, so k·∂K/∂k is the virial of K, and k·∂L/∂k is the virial of L plus L (Rellich's identity). The terms of K are the same in the
/// electric and the magnetic rows, so the difference of those rows' sums is what remains of L.
fn by_permittivity(sums: &RegionSums, eps: Complex64) -> Complex64 {
    (sums.tested[0] - sums.tested[1] - 2.0 * sums.virial) / (2.0 * eps)
}

/// The gradient of each objective, and warnings that name what is left out.
pub fn gradients(
    scene: &Scene<'_>,
    objectives: &[Objective],
    adjoints: &[Adjoint],
    samples: &[Sample],
    memory_limit: u64,
) -> Result<(Vec<Gradient>, Vec<Warning>)> {
    let Scene { target, frequency, progress, .. } = *scene;
    let (basis, k) = (&target.basis, target.basis.kh(frequency));
    progress.tell(Event::Stage(Stage::Differentiating, 0));
    let factors: Option<Vec<Factors>> =
        adjoints.iter().map(|adjoint| Factors::new(adjoint, TRUNCATION * k.min(1.0).powi(2))).collect();
    let factors = factors.ok_or_else(|| Failure::input("a solution is not finite, so it has no gradient"))?;
    let obstacle = shape_obstacle(target, frequency);
    let mut mutual = Vec::new();
    if obstacle.is_none() {
        let assembler =
            Assembler::of_pairs(basis, &|_, _| false, Equation::new(k, 1.0), memory_limit, progress)?;
        mutual = mutual_forces(&assembler, target.mesh.vertices().len(), &factors, progress)?;
    }
    let sides = outward_sides(target);
    let of_objective = |index: usize| {
        let terms = objectives[index].terms.iter();
        let value =
            terms.map(|&(sample, weight)| weight * 4.0 * PI * samples[sample].received()[0].norm_sqr()).sum();
        let loads = load_derivatives(basis, k, &factors[index]);
        gradient(scene, value, &adjoints[index], mutual.get(index), &loads, &sides)
    };
    let gradients = (0..objectives.len()).map(of_objective).collect();

    let of_shape = obstacle
        .map(|place| format!("the gradients by the shape and by permittivities are left out {place}"));
    let open = sides.iter().filter(|&&side| side == 0).count();
    let of_sheets = (open > 0).then(|| {
        format!("the gradients by surface impedance are left out on the {open} triangles of open metal sheets, where they are infinite at an edge")
    });
    let warnings =
        of_shape.into_iter().chain(of_sheets).map(|cause| Warning::new(WarningKind::GradientLeftOut, cause));
    Ok((gradients, warnings.collect()))
}

/// Adds up one objective's terms. There are no `mutual` forces if the shape's gradient is left out.
fn gradient(
    scene: &Scene<'_>,
    value: f64,
    adjoint: &Adjoint,
    mutual: Option<&Forces>,
    loads: &[LoadDerivatives],
    sides: &[i8],
) -> Gradient {
    let Target { mesh, basis, .. } = scene.target;
    let k = basis.kh(scene.frequency);
    let radar = (scene.waves.range, scene.far_field.half_space.as_ref());
    let [received, sent] = [0..adjoint.received, adjoint.received..adjoint.waves.len()]
        .map(|waves| incident_forces((basis, k), radar, adjoint, waves));
    let mut shares = vec![0.0; loads.len()];
    received.iter().for_each(|forces| shares[forces.triangle] += (forces.tested[0] + forces.tested[1]).re);
    let whole: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share = if whole == 0.0 { 0.0 } else { *share / whole });

    // A reactance is an impedance times j.
    let in_ohms = |(load, &side): (&LoadDerivatives, &i8)| {
        load.by_impedance.filter(|_| side != 0).map(|form| [-form.re / ETA, form.im / ETA])
    };
    let impedance: Vec<_> = loads.iter().zip(sides).map(in_ohms).collect();

    let (mut vertices, mut normal, mut permittivity) = (Vec::new(), Vec::new(), Vec::new());
    if let Some(mutual) = mutual {
        let mut incident = Forces::new(basis, mesh.vertices().len());
        received.iter().chain(&sent).for_each(|forces| incident.add(basis, forces));
        vertices = incident
            .on_vertices
            .iter()
            .zip(&mutual.on_vertices)
            .map(|(own, mutual)| own - 2.0 * mutual)
            .collect();
        for (corners, load) in mesh.triangles().iter().zip(loads) {
            corners
                .iter()
                .zip(&load.by_corners)
                .for_each(|(&vertex, by_corner)| vertices[vertex as usize] -= by_corner);
        }
        let is_on_ground = Vec::from_iter(
            (0..vertices.len() as u32).map(|vertex| mesh.has_ground() && mesh.image_of(vertex) == vertex),
        );
        for (gradient, &is_on_ground) in vertices.iter_mut().zip(&is_on_ground) {
            *gradient =
                Point::new(gradient.x, gradient.y, if is_on_ground { 0.0 } else { gradient.z }) / basis.unit;
        }
        normal = offset::along_normals(mesh, &vertices, &is_on_ground);
        normal.iter_mut().zip(sides).filter(|own| *own.1 < 0).for_each(|(normal, _)| *normal = -*normal);
        let regions = mutual.regions.iter().zip(basis.media(k));
        permittivity = regions.map(|(sums, medium)| by_permittivity(sums, medium.constants.eps)).collect();
    }
    let parts = by_part(
        mesh,
        &Derivatives { shares: &shares, impedance: &impedance, normal: &normal, permittivity: &permittivity },
    );
    normal.iter_mut().enumerate().for_each(|(triangle, normal)| *normal *= owners(mesh, triangle)[0].1);
    Gradient { value, parts, impedance, normal, vertices: vertices.into_iter().map(Into::into).collect() }
}

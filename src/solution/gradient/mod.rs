//! The [gradients](crate::bem::gradient) of a solve's objectives, in physical units, for each vertex, triangle and part.

mod offset;
mod parts;
mod planes;
pub mod record;

use std::f64::consts::PI;

use num_complex::Complex64;

use super::fields::Scene;
use super::sample::Sample;
use crate::bem::gradient::bare_metal::MagneticBasis;
use crate::bem::gradient::forces::{Forces, RegionSums, Totals};
use crate::bem::gradient::incident::add_incident;
use crate::bem::gradient::loads::{LoadDerivatives, load_derivatives};
use crate::bem::gradient::sides::Sides;
use crate::bem::gradient::takagi::{Factor, Span, Takagi};
use crate::bem::gradient::{Adjoint, Adjoints};
use crate::bem::integrals::decaying::DecayingKernel;
use crate::diagnostic::{Failure, Result, Warning, WarningKind};
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::mesh::outer_sides;
use crate::operator::mlfma::ForceTree;
use crate::parallel::Parallel;
use crate::problem::objective::Objective;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::progress::{Event, Stage};
use crate::simd::{ComplexRow, Real};
use crate::thresholds::AUTO_SINGLE_FLOOR;
use parts::{Derivatives, by_part, owners};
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

/// The derivative of −tr(W·A) by the permittivity ε of one region, which no incident wave reaches.
///
/// The region's terms are L/ε − L/μ − jk₀·K, of the electric, the magnetic and both currents. Scaling its wavenumber is the same as scaling the
/// target, so k·∂K/∂k is the virial of K, and k·∂L/∂k is the virial of L plus L (Rellich's identity). The terms of K are the same in the
/// electric and the magnetic rows, so the difference of those rows' sums is what remains of L.
fn by_permittivity(sums: &RegionSums, eps: Complex64) -> Complex64 {
    (2.0 * sums.virial - sums.tested[0] + sums.tested[1]) / (2.0 * eps)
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

/// One objective, with the factorisation of its adjoint.
struct Factorised<'a> {
    value: f64,
    adjoint: &'a Adjoint,
    takagi: Takagi,
}

/// What the gradients of all the objectives at one frequency share.
struct Differentiation<'a> {
    scene: &'a Scene<'a>,
    span: Span<'a>,
    /// A bit for each mirror plane that the gradients are symmetric in.
    planes: usize,
    sides: &'a Sides<'a>,
    /// What the currents' own fields need. There is nothing if the shape's gradient is left out.
    whole_field: Option<(ForceTree<'a>, MagneticBasis)>,
    /// The [outward side](outward_sides) of each triangle.
    outward: &'a [i8],
    /// The bytes that the currents may take.
    memory: f64,
}

impl Differentiation<'_> {
    /// Finds the gradients of as many objectives at a time as fit in memory. Those of a group share the integrals.
    fn in_groups<T: Real>(&self, mut objectives: &[Factorised<'_>]) -> Result<Vec<Gradient>> {
        let rows = self.sides.basis.len() + 3 * self.sides.tested.len();
        let most_batches = (self.memory / (rows * size_of::<ComplexRow<T>>()) as f64) as usize;
        let mut gradients = Vec::new();
        while !objectives.is_empty() {
            let batches = objectives.iter().scan(0, |sum, own| {
                *sum += own.takagi.batch_count();
                Some(*sum)
            });
            let (group, rest) =
                objectives.split_at(batches.take_while(|&sum| sum <= most_batches).count().max(1));
            gradients.extend(self.of_group::<T>(group)?);
            objectives = rest;
        }
        Ok(gradients)
    }

    fn of_group<T: Real>(&self, objectives: &[Factorised<'_>]) -> Result<Vec<Gradient>> {
        let Self { scene, sides, planes, ref span, .. } = *self;
        let k = sides.basis.kh(scene.frequency);
        let factors: Vec<Factor<'_, T>> =
            objectives.iter().par_map(|own| span.expand(own.adjoint, planes, &own.takagi));
        let needs_magnetic = self
            .whole_field
            .as_ref()
            .map_or_else(|| vec![false; sides.tested.len()], |own| own.1.needs(sides));
        let totals = Totals::new(sides, k, &factors, &needs_magnetic);

        let radar = (scene.waves.range, scene.far_field.half_space.as_ref());
        let mut shares = Vec::new();
        for (index, Factorised { adjoint, .. }) in objectives.iter().enumerate() {
            add_incident(&totals, radar, index, 0..adjoint.received);
            shares.push(totals.tested_by_triangle(index));
            add_incident(&totals, radar, index, adjoint.received..adjoint.waves.len());
        }
        let mut of_magnetic = Vec::new();
        if let Some((tree, magnetic)) = &self.whole_field {
            tree.add_fields(&totals, self.memory, scene.progress)?;
            of_magnetic = magnetic.derivatives(&totals);
        }
        let (target, outward, has_shape) = (scene.target, self.outward, self.whole_field.is_some());
        let of_objective = |(index, shares): (usize, Vec<f64>)| {
            let loads =
                load_derivatives(sides, k, &factors[index], of_magnetic.get(index).map(Vec::as_slice));
            let forces = has_shape.then(|| totals.forces(index, target.mesh.vertices().len()));
            gradient((target, k), objectives[index].value, shares, forces, &loads, outward)
        };
        Ok(shares.into_iter().enumerate().par_tasks().map(of_objective))
    }
}

/// Puts one objective's terms into physical units. `shares` holds each triangle's part of the echo, in any unit. There are no `forces` if the
/// shape's gradient is left out.
fn gradient(
    (Target { mesh, basis, .. }, k): (&Target, f64),
    value: f64,
    mut shares: Vec<f64>,
    forces: Option<Forces>,
    loads: &[LoadDerivatives],
    sides: &[i8],
) -> Gradient {
    let whole: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share = if whole == 0.0 { 0.0 } else { *share / whole });

    // A reactance is an impedance times j.
    let in_ohms = |(load, &side): (&LoadDerivatives, &i8)| {
        load.by_impedance.filter(|_| side != 0).map(|form| [-form.re / ETA, form.im / ETA])
    };
    let impedance: Vec<_> = loads.iter().zip(sides).map(in_ohms).collect();

    let (mut vertices, mut normal, mut permittivity) = (Vec::new(), Vec::new(), Vec::new());
    if let Some(forces) = forces {
        // A current is both the test function and the source, or both the transmitter's and the receiver's.
        vertices = forces.on_vertices.iter().map(|force| 2.0 * force).collect();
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
        let regions = forces.regions.iter().zip(basis.media(k));
        permittivity = regions.map(|(sums, medium)| by_permittivity(sums, medium.constants.eps)).collect();
    }
    let parts = by_part(
        mesh,
        &Derivatives { shares: &shares, impedance: &impedance, normal: &normal, permittivity: &permittivity },
    );
    normal.iter_mut().enumerate().for_each(|(triangle, normal)| *normal *= owners(mesh, triangle)[0].1);
    Gradient { value, parts, impedance, normal, vertices: vertices.into_iter().map(Into::into).collect() }
}

//! Estimates from a single solve whether the mesh is fine enough for a target with materials.
//!
//! On metal, the edge length in wavelengths predicts the error. A material can resonate, and then magnifies the same
//! discretisation error many times. The far field's error is about the energy of the currents' jumps between triangles,
//! which grows as the square of a resonance's amplitude while the echo does not. A resonance or a deep null also magnifies
//! the effect of the volume that flat triangles cut off a curved body. Hadamard's shape derivative gives that effect from
//! the surface fields.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::bem::indicator::smooth_error;
use crate::diagnostic::{Cure, Setting, Warning, WarningKind};
use crate::material::{Constants, ETA};
use crate::mesh::facets::sags;
use crate::mesh::geometry::area;
use crate::mesh::model::{Interface, OPEN_AIR};
use crate::mesh::tree::Tree;
use crate::problem::contrast::region_sizes;
use crate::problem::target::Target;
use crate::solution::estimate::worse_mean;
use crate::solution::fields::{Scene, Solved};
use crate::solution::record::magnitude;
use crate::solution::sample::Sample;

/// The ratio of the far field's error to the [indicator](smooth_error) on a resistive sheet. It is fitted to the larger
/// errors in a range of spheres.
const ON_SHEETS: f64 = 1.7;
/// The ratio of the far field's error to the indicator on an opaque impedance, fitted to a range of spheres.
const ON_IMPEDANCES: f64 = 0.6;
/// The ratio of the far field's error to the indicator on metal or a bare solid, fitted to a range of spheres.
const ON_OTHERS: f64 = 0.4;
/// A mean error of more than this many dB gets a warning.
const TOLERATED: f64 = 0.5;
/// The accuracy that the warning advises.
const ADVISED: &str = "0.3dB";
/// The fraction of the peak field (−80 dB) under which a sample is taken for a null of symmetry, and has no error.
const CLIP: f64 = 1e-4;

/// The thickness, in mean edges, under which the errors of a wall's two faces partly cancel if the faces are meshed alike.
/// The error that remains is proportional to the thickness.
const THIN_WALL: f64 = 0.3;
/// The least fraction of the error that remains after the two faces of a thin wall cancel.
const LEAST_LEFT: f64 = 0.1;
/// A triangle has a twin across a wall if another centroid is within 1.5 thicknesses plus this fraction of its longest
/// side.
const TWIN: f64 = 0.1;

/// The factor by which a reactive surface's squared currents approximate the products in its shape derivative. It is the
/// least that warns of every large error in a range of spheres.
const ON_REACTANCES: f64 = 0.55;
/// A surface whose reactance is under this share of η has the shallow nulls of metal, and its facets are not judged.
const LIKE_METAL: f64 = 0.12;

/// A solid resonates if the fields on it are this many times the incident one, in the mean.
const RESONANT_FIELD: f64 = 5.0;

/// Returns a warning if the mesh's error is likely to be too large, in words that do not depend on the frequency.
///
/// `solutions` holds the coefficients of some incident waves, of which `solved` describes the first ones. `samples` is the
/// far field whose error is judged.
pub fn warning(
    scene: &Scene<'_>,
    solved: &[Solved<'_>],
    solutions: &[&[Complex64]],
    samples: &[Sample],
) -> Option<Warning> {
    let Scene { target, frequency, .. } = *scene;
    if !target.mesh.has_materials() || target.is_verified(frequency) {
        return None;
    }
    // A coarse mesh has a warning of its own, and so has a solve that did not converge.
    let is_whole = samples.len() >= scene.waves.wave_count() && samples.iter().all(|sample| sample.converged);
    let is_gauged = is_whole && !target.is_too_coarse(frequency);
    // Each estimate is a product of the solution with itself, of which one factor stands for a wave of 1 V/m from the observer.
    let level = scene.incident_level();
    let is_intolerable = |field: f64| mean_error_db(scene, field / level, samples) > TOLERATED;
    let [jumps, facets] =
        if is_gauged { [field_of_jumps(scene, solutions), field_of_facets(scene, solved)] } else { [0.0; 2] };
    // The two errors have unrelated phases, so their squares add. The warning names the larger.
    let is_too_large = is_gauged && is_intolerable(jumps.hypot(facets));
    let cause = if solved.iter().any(|solved| is_resonant(scene, solved, level)) {
        "a dielectric is on a resonance, where a small error of the mesh or the shape moves the RCS by decibels".to_owned()
    } else if is_too_large && jumps > facets {
        format!(
            "the currents are large beside the echo, as on a resonance, in a null or across a thin wall, so this mesh's error \
             may move the RCS by more than {TOLERATED} dB"
        )
    } else if is_too_large {
        format!(
            "near a material's resonance or in a null, the gap between flat triangles and a curved surface may move the RCS by \
             more than {TOLERATED} dB, so export the surface more finely"
        )
    } else {
        return None;
    };
    if !scene.waves.is_plane_wave() {
        return Some(Warning::new(WarningKind::Resonant, cause).cure("use shorter edges"));
    }
    // A CAD file is remeshed unasked.
    let cause = cause
        + match (&target.mesh.remeshing, target.mesh.is_from_cad) {
            (None, _) => "",
            (Some(_), false) => "; leave out the remeshing",
            (Some(_), true) => "; leave out any edge length",
        };
    Some(Warning::new(WarningKind::Resonant, cause).cure(Cure::set(Setting::Accuracy, ADVISED)))
}

/// Whether a solid resonates, so that the fields on its bare faces are far above the incident one. The least error of the
/// shape then matters, which the currents' jumps do not show.
fn is_resonant(scene: &Scene<'_>, solved: &Solved<'_>, incident_level: f64) -> bool {
    let target = scene.target;
    let (electric, Some(magnetic)) = scene.densities(solved) else { return false };
    let excess = |triangle: usize| {
        let square = (ETA * magnitude(&electric[triangle])).powi(2) + magnitude(&magnetic[triangle]).powi(2);
        (square - (RESONANT_FIELD * incident_level).powi(2))
            * area(&scene.target.basis.triangles[triangle].corners)
    };
    (0..target.basis.regions.triangle_count())
        .filter(|&triangle| target.basis.regions.interface(triangle).boundary_condition.is_none())
        .map(excess)
        .sum::<f64>()
        > 0.0
}

/// The likely error of the far field in volts, from the jumps of the currents between triangles.
fn field_of_jumps(scene: &Scene<'_>, solutions: &[&[Complex64]]) -> f64 {
    let Scene { target, frequency, .. } = *scene;
    let of_kind = |interface: &Interface| match target.basis.regions.model.boundary_condition(interface) {
        Some(boundary_condition) if !boundary_condition.is_opaque() => ON_SHEETS,
        Some(boundary_condition) if !boundary_condition.is_metal() => ON_IMPEDANCES,
        _ => ON_OTHERS,
    };
    let parts = target.basis.regions.model.interfaces.iter().zip(left_by_walls(target));
    let factors: Vec<f64> = parts.map(|(interface, left)| of_kind(interface) * left).collect();
    smooth_error(&target.mesh, &target.basis, target.basis.kh(frequency), solutions, &factors)
}

/// The likely change of the far field in volts, if the materials' faces were moved onto the curved surface that they stand for.
///
/// To first order that is k²/4π·∫ sag·(Δε·E·E′ − Δμ·ηH·ηH′) dS over the tangential fields, where the primed ones are those of a
/// wave from the observer. Near a resonance both are the same mode, so squares of the solved fields stand for the products.
fn field_of_facets(scene: &Scene<'_>, solved: &[Solved<'_>]) -> f64 {
    let Scene { target, frequency, .. } = *scene;
    let mesh = &target.mesh;
    // Remeshed triangles straddle the surface.
    if mesh.remeshing.is_some() {
        return 0.0;
    }
    let contrasts_of = |interface: &Interface| {
        if let Some(surface) = target.basis.regions.model.boundary_condition(interface) {
            let z = surface.impedance(frequency).filter(|z| z.im.abs() > LIKE_METAL)?;
            return Some([Complex64::from(ON_REACTANCES * z.im * z.im / z.norm_sqr()); 2]);
        }
        let [Some(front), Some(back)] = interface.regions else { return None };
        let media = [front, back].map(|region| target.basis.regions.model.constants(region, frequency));
        (!media.iter().any(|medium| medium.is_conductor())).then(|| contrasts(media))
    };
    let contrasts: Vec<_> = target.basis.regions.model.interfaces.iter().map(contrasts_of).collect();
    let sags = sags(mesh);
    // The sum keeps its signs, so that the two faces of a thin wall cancel.
    let mut sum = Complex64::ZERO;
    for (electric, magnetic) in solved.iter().map(|solved| scene.densities(solved)) {
        for (triangle, electric) in electric.iter().enumerate() {
            let Some([eps, mu]) = contrasts[mesh.part_of[triangle] as usize] else { continue };
            let e_field = magnetic.as_ref().map_or(0.0, |magnetic| magnitude(&magnetic[triangle]));
            let energy = eps * e_field.powi(2) + mu * (ETA * magnitude(electric)).powi(2);
            sum += energy * sags[triangle] * area(&mesh.corners(triangle));
        }
    }
    let k = target.basis.kh(frequency) / target.basis.unit;
    k * k / (4.0 * PI) * sum.norm() / solved.len() as f64
}

/// The steps Δε and Δμ from the front of a face to its back, weighted by how well the face can confine a mode. The less the
/// media differ, the less the face reflects. The weight's exponent of 2 is fitted to a range of spheres.
fn contrasts([front, back]: [Constants; 2]) -> [Complex64; 2] {
    let ratio = ((front.eps * front.mu) / (back.eps * back.mu)).norm();
    let share = (1.0 - ratio.min(1.0 / ratio)).powi(2);
    [(back.eps - front.eps) * share, (back.mu - front.mu) * share]
}

/// The mean error in dB of the co-polar RCS, for the worse polarisation, if the far field is wrong by `error` volts.
fn mean_error_db(scene: &Scene<'_>, error: f64, samples: &[Sample]) -> f64 {
    let co_polar = |sample: &Sample| {
        // A dipole's gain has both components. A circular or slant wave's echo may well be all cross-polar.
        if scene.waves.is_plane_wave() && scene.waves.states.is_empty() {
            sample.field[sample.polarization as usize].norm()
        } else {
            sample.magnitude()
        }
    };
    let floor = CLIP * samples.iter().map(co_polar).fold(0.0, f64::max);
    let in_decibels = |field: f64| if field > floor { 20.0 * (1.0 + error / field).log10() } else { 0.0 };
    let errors: Vec<f64> = samples.iter().map(co_polar).map(in_decibels).collect();
    worse_mean([&errors[..]].into_iter(), scene.waves.wave_count())
}

/// For each part, the share of its error that the other face of a thin wall does not cancel.
fn left_by_walls(target: &Target) -> Vec<f64> {
    let sizes = region_sizes(target);
    let thickness_of = |region: u32| {
        let [volume, area] = sizes[region as usize];
        if region == OPEN_AIR { f64::INFINITY } else { 2.0 * volume.abs() / area }
    };
    let thinnest = |interface: &Interface| {
        interface.sides().map(|(_, region)| thickness_of(region)).fold(f64::INFINITY, f64::min)
    };
    let thicknesses: Vec<f64> = target.basis.regions.model.interfaces.iter().map(thinnest).collect();

    let triangles = target.basis.own_triangles();
    let tree = Tree::of_points(triangles.iter().map(|triangle| triangle.centroid));
    // Each part's area, and that of its triangles which have no twin.
    let mut areas = vec![[0.0; 2]; thicknesses.len()];
    for (triangle, &part) in triangles.iter().zip(&target.basis.regions.interface_of) {
        let thickness = thicknesses[part as usize];
        let mut near = 0;
        if thickness < THIN_WALL {
            tree.within(triangle.centroid, 1.5 * thickness + TWIN * triangle.longest_side, |_| near += 1);
        }
        areas[part as usize][0] += area(&triangle.corners);
        areas[part as usize][1] += if near > 1 { 0.0 } else { area(&triangle.corners) };
    }
    let left = |(thickness, [whole, single]): (f64, [f64; 2])| {
        (thickness / THIN_WALL).max(single / whole).clamp(LEAST_LEFT, 1.0)
    };
    thicknesses.into_iter().zip(areas).map(left).collect()
}

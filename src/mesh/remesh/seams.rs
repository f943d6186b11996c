//! Gives a symmetric shape a symmetric mesh.
//!
//! The input is cut along its mirror planes, and each cut, called a seam, is kept as a feature curve. The whole surface is remeshed,
//! so that thin parts and closed bodies are judged as they are without symmetry. The negative half is then replaced by the image of
//! the positive half.
//!
//! A seam along a thin part, such as the rim of a plate, would leave strips too narrow for good triangles. A plane that runs far along
//! such parts gets no seam, and the finished mesh is cut along it instead.

use super::attempts::Attempt;
use super::features::SHARP;
use super::limits::{THIN_DEGREES, triangles_for};
use super::polish::Polisher;
use crate::mesh::Mesh;
use crate::mesh::editable::edit_each;
use crate::mesh::geometry::{Point, angle_between, area_normal, least_angle, width};
use crate::mesh::repair::finish_exactly;
use crate::mesh::symmetry::Plane;
use crate::mesh::symmetry::cut::{Cut, Side};
use crate::mesh::symmetry::mismatch::Comparison;
use crate::mesh::symmetry::shape::ShapeMirror;
use crate::mesh::topology::Edges;

/// The largest relative change of area that mirroring may bring. The two halves follow the same shape, so more means a fault.
const AREA_CHANGE: f64 = 0.02;
/// The largest factor by which mirroring may multiply the triangles. A plane that halves the rim of a small, thin plate would cost more
/// than it saves.
const MOST_GROWTH: f64 = 1.25;
/// A vertex is moved into a plane that it misses by less than this share of its triangles' width.
const SNAPPED_SHARE: f64 = 0.02;
/// A triangle crosses a plane at nearly right angles if the cosine between their normals is below this.
const CROSSING_COSINE: f64 = 0.5;
/// Symmetry may cost one sliver, or one edge of a seam along a thin part, for this many triangles.
const TRIANGLES_PER_FLAW: f64 = 500.0;

/// The planes that are to have seams, when a shape is remeshed to this edge length.
pub fn planes_with_seams(shape: &Mesh, mirrors: &[ShapeMirror], edge: f64) -> Vec<Plane> {
    if mirrors.is_empty() {
        return Vec::new();
    }
    let surface = Comparison::new(shape);
    let length_along_thin_parts = |plane: Plane| {
        let (cut, _) = Cut::exact(shape, plane).both_halves();
        let mut length = 0.0;
        for sides in Edges::new(&cut.triangles).iter() {
            let [one, other] = sides else { continue };
            let triangles = [one, other].map(|side| side.triangle as usize);
            let [side, other_side] = triangles.map(|triangle| Side::of(&cut, triangle, &plane));
            let [normal, other_normal] = triangles.map(|triangle| area_normal(&cut.corners(triangle)));
            if side != other_side && angle_between(normal, other_normal) <= SHARP {
                // A smooth surface crosses its mirror plane at right angles, so it goes on toward this point unless it is thin.
                let beside =
                    cut.point(one.ends[0]).lerp(&cut.point(one.ends[1]), 0.5) + plane.normal * (edge / 4.0);
                length +=
                    if surface.nearest(beside).0 > edge / 8.0 { cut.edge_length(one.ends) } else { 0.0 };
            }
        }
        length
    };
    let longest = edge * triangles_for(shape.area(), edge) / TRIANGLES_PER_FLAW;
    mirrors
        .iter()
        .map(|mirror| mirror.plane)
        .filter(|&plane| length_along_thin_parts(plane) <= longest)
        .collect()
}

/// Cuts a mesh along planes. Returns it with, for each of its triangles, the one that it was cut from.
pub fn imprinted(mesh: &Mesh, planes: &[Plane]) -> (Mesh, Vec<u32>) {
    let uncut = (mesh.clone(), (0..mesh.triangles.len() as u32).collect());
    planes.iter().fold(uncut, |(mesh, origins): (Mesh, Vec<u32>), &plane| {
        let (mesh, homes) = Cut::exact(&mesh, plane).both_halves();
        (mesh, homes.into_iter().map(|home| origins[home as usize]).collect())
    })
}

/// Whether each vertex belongs in a plane: it has faces on both sides, or one that lies in the plane.
fn is_on_seam(work: &Polisher<'_>, sides: &[Side]) -> Vec<bool> {
    let of_vertex = |vertex: u32| {
        let has = |side: Side| work.faces_at(vertex).any(|(_, face)| sides[face.home as usize] == side);
        has(Side::InPlane) || (has(Side::Positive) && has(Side::Negative))
    };
    (0..work.points.len() as u32).map(of_vertex).collect()
}

/// The side of a plane that each of the input's triangles is on.
fn sides(work: &Polisher<'_>, plane: &Plane) -> Vec<Side> {
    let input = &work.surface.mesh;
    (0..input.triangles.len()).map(|triangle| Side::of(input, triangle, plane)).collect()
}

/// Splits the edges that cross the positive half from one point of a seam to another. Such an edge lies in the plane, where it would
/// meet its own image and pinch the body.
pub fn split_chords(work: &mut Polisher<'_>, plane: &Plane) {
    let sides = sides(work, plane);
    let is_on_seam = is_on_seam(work, &sides);
    let is_chord = |a: u32, b: u32| {
        is_on_seam[a as usize]
            && is_on_seam[b as usize]
            && work.faces_on(a, b).all(|(_, face)| sides[face.home as usize] == Side::Positive)
    };
    let chords = work.edges_by(|a, b| is_chord(a, b).then_some(0.0));
    let propose = |work: &Polisher<'_>, &[a, b]: &[u32; 2]| {
        let middle = work.point(a).lerp(&work.point(b), 0.5);
        let feet = work.faces_on(a, b).map(|(_, face)| work.surface.nearest(middle, face.home).0);
        let edit = work.split(a, b, feet.max_by(|p, q| plane.height(*p).total_cmp(&plane.height(*q)))?);
        work.is_clear(&edit).then_some((edit, ()))
    };
    edit_each(work, &chords, propose, |_, ()| ());
}

/// Moves a seam's vertices back into its plane, which polishing and straddling take them slightly out of.
pub fn flatten(work: &mut Polisher<'_>, plane: &Plane) {
    let is_on_seam = is_on_seam(work, &sides(work, plane));
    let vertices: Vec<u32> = (0..).zip(is_on_seam).filter(|item| item.1).map(|item| item.0).collect();
    let propose = |work: &Polisher<'_>, &vertex: &u32| {
        let edit = work.shift(vertex, plane.foot(work.point(vertex)));
        let keeps_faces = work.old_corners(&edit).zip(work.new_corners(&edit)).all(|(old, new)| {
            let [old, new] = [old, new].map(|corners| area_normal(&corners));
            old.dot(&new) > 0.2 * old.norm_squared()
        });
        (keeps_faces && work.is_clear(&edit)).then_some((edit, ()))
    };
    edit_each(work, &vertices, propose, |_, ()| ());
}

/// The number of bodies, the Euler characteristic, and whether any edge is open and any is a junction.
fn topology(mesh: &Mesh) -> (usize, isize, [bool; 2]) {
    let edges = Edges::new(&mesh.triangles);
    let euler = (mesh.vertices.len() + mesh.triangles.len()) as isize - edges.iter().count() as isize;
    (mesh.repairs.bodies, euler, [edges.open().next().is_some(), edges.iter().any(|sides| sides.len() > 2)])
}

fn sliver_count(mesh: &Mesh) -> usize {
    (0..mesh.triangles.len())
        .filter(|&triangle| least_angle(&mesh.corners(triangle)).to_degrees() < THIN_DEGREES)
        .count()
}

/// Whether a mesh has more slivers than its symmetry is worth.
pub fn has_many_slivers(mesh: &Mesh) -> bool {
    sliver_count(mesh) as f64 * TRIANGLES_PER_FLAW > mesh.triangles.len() as f64
}

/// Moves the vertices that only just miss a plane into it, where the surface crosses it at right angles. The offset face of a curved thin wall
/// has such vertices beside a seam, and cutting there would leave slivers.
fn snapped(mesh: &Mesh, plane: &Plane) -> Mesh {
    let mut reach = vec![f64::INFINITY; mesh.vertices.len()];
    for (triangle, vertices) in mesh.triangles.iter().enumerate() {
        let corners = mesh.corners(triangle);
        let crosses = area_normal(&corners).normalize().dot(&plane.normal).abs() < CROSSING_COSINE;
        let own = if crosses { SNAPPED_SHARE * width(&corners) } else { 0.0 };
        vertices.iter().for_each(|&vertex| reach[vertex as usize] = reach[vertex as usize].min(own));
    }
    let moved = |(point, reach): (Point, f64)| {
        if plane.height(point).abs() < reach { plane.foot(point) } else { point }.into()
    };
    let mut snapped = mesh.clone();
    snapped.vertices = mesh.points().zip(reach).map(moved).collect();
    snapped
}

/// Replaces the negative half of a remeshed surface by the image of the positive half. If that would change its topology, make faces
/// cross, or add many slivers or triangles, the surface is returned as it was: a sound mesh matters more than a symmetric one.
pub fn mirrored(attempt: Attempt, mirror: &ShapeMirror) -> Attempt {
    let before = &attempt.mesh;
    let (mut mesh, origins) =
        Cut::without_slivers(&snapped(before, &mirror.plane), mirror.plane, f64::INFINITY)
            .mirrored(&|part| mirror.parts[part as usize]);
    if mesh.triangles.is_empty() {
        return attempt;
    }
    finish_exactly(&mut mesh);
    let is_sound = topology(&mesh) == topology(before)
        && (mesh.repairs.overlapping.is_empty() || !before.repairs.overlapping.is_empty())
        && (mesh.area() / before.area() - 1.0).abs() <= AREA_CHANGE
        && mesh.triangles.len() as f64 <= MOST_GROWTH * before.triangles.len() as f64
        && sliver_count(&mesh)
            <= (2 * sliver_count(before)).max((mesh.triangles.len() as f64 / TRIANGLES_PER_FLAW) as usize)
        && mesh.require_sound_model().is_ok();
    if !is_sound {
        return attempt;
    }
    let was_on_feature = attempt.is_on_feature();
    let is_on_feature = origins.iter().map(|ends| ends.iter().all(|&end| was_on_feature[end as usize]));
    let on_features = mesh.points().zip(is_on_feature).filter(|item| item.1).map(|item| item.0).collect();
    Attempt { mesh, on_features, ..attempt }
}

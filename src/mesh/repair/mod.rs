//! Mesh repair: turns exported triangles into a connected surface that current can flow on.
//!
//! It welds vertices, closes cracks, drops degenerate and duplicate triangles and orients the faces, and counts each repair.

mod cracks;
mod orient;
mod overlap;
#[cfg(test)]
mod tests;

pub use overlap::overlapping_triangles;

use super::Mesh;
use super::data::{MAX_TRIANGLES, SIZE_RANGE, hashed, require_room};
use super::geometry::{Point, centroid, longest_side, width};
use super::history::Tolerance;
use super::rounding::{self, Rounding};
use super::topology::{Edges, Groups, sorted};
use crate::diagnostic::{Failure, Result, require};
use crate::parallel::Parallel;

/// A triangle is degenerate if its height is below this fraction of its longest side.
const FLAT: f64 = 1e-6;

/// The most passes of crack closing. Several are needed, because splitting an edge can bring another vertex within reach.
const PASSES: usize = 8;

impl Mesh {
    /// Builds a mesh from each triangle's corners. The mesh is repaired, but its parts are not joined.
    pub(crate) fn from_corners(triangles: Vec<[Point; 3]>) -> Result<Self> {
        let indices = (0..triangles.len() as u32).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
        Self::as_given(triangles.into_iter().flatten().map(Into::into).collect(), indices).repaired(true)
    }

    /// Validates and repairs the mesh. If it is a triangle `soup`, in which each triangle has its own vertices, merging
    /// equal vertices is not counted as a repair.
    pub(crate) fn repaired(mut self, soup: bool) -> Result<Self> {
        let Self { vertices, triangles, .. } = &self;
        require!(!triangles.is_empty(), "the mesh has no triangles; export its surface mesh");
        require!(
            triangles.len() <= MAX_TRIANGLES,
            else Failure::limit(
                triangles.len(),
                MAX_TRIANGLES,
                format!("the mesh has {} triangles and the limit is {MAX_TRIANGLES}", triangles.len())
            )
            .cure("export a coarser one")
        );
        require_room(triangles.len() as f64, "repairing")
            .map_err(|failure| failure.cure("export a coarser mesh"))?;
        for (number, &vertex) in
            (1..).zip(triangles).flat_map(|(number, triangle)| triangle.iter().map(move |v| (number, v)))
        {
            let Some(point) = vertices.get(vertex as usize) else {
                return Err(Failure::input(format!(
                    "triangle {number} uses vertex index {vertex} but there are {} vertices",
                    vertices.len()
                )));
            };
            require!(
                point.iter().all(|x| x.abs() < SIZE_RANGE),
                "triangle {number} has a vertex that is NaN, infinite or absurdly far, at ({:e}, {:e}, {:e}); export the mesh again",
                point[0],
                point[1],
                point[2]
            );
        }
        let coordinates = vertices.as_flattened().iter().map(|x| (x + 0.0).to_bits());
        let indices = triangles.as_flattened().iter().chain(&self.part_of).map(|&index| index.into());
        self.lineage = coordinates.chain(indices).fold(1, hashed);
        repair(&mut self, soup);
        require!(
            !self.triangles.is_empty(),
            "every triangle has zero area; export the mesh again, with more digits"
        );
        // If some triangles cross, joining may still connect them and so create unknowns.
        if self.repairs.overlapping.is_empty() {
            self.require_unknowns()?;
        }
        Ok(self)
    }

    /// Gives a repaired mesh the `tolerance` of the input that it was made from, whose rounding its own digits no longer show.
    pub(super) fn with_tolerance(mut self, tolerance: Tolerance) -> Self {
        if std::mem::replace(&mut self.tolerance, tolerance).contact < tolerance.contact {
            self.repairs.overlapping = overlapping_triangles(&self, tolerance.contact);
        }
        self
    }
}

fn repair(mesh: &mut Mesh, soup: bool) {
    drop_unused_vertices(mesh);
    let merged = merge_equal_vertices(mesh);
    mesh.repairs.welded_vertices = if soup { 0 } else { merged };
    let rounding = rounding(mesh);
    let digits = Rounding::of(&mesh.vertices);
    // Dropping a degenerate triangle (a needle or a cap) leaves a crack of zero width, which the next step closes.
    drop_bad_triangles(mesh);
    for _ in 0..PASSES {
        if !cracks::close(mesh, rounding) {
            break;
        }
        drop_bad_triangles(mesh);
    }
    let (edges, mut bodies) = connect(mesh);
    mesh.tolerance = rounding::tolerance(mesh, digits, &edges, &mut bodies);
    mesh.repairs.overlapping = overlapping_triangles(mesh, mesh.tolerance.contact);
}

/// Orients the faces of a mesh that has been edited, and records the defects that cannot be repaired.
pub fn finish(mesh: &mut Mesh) {
    // Faces flipped at this stage are not the file's fault, so they are not counted.
    let flipped = mesh.repairs.flipped_triangles;
    connect(mesh);
    mesh.repairs.flipped_triangles = flipped;
    mesh.repairs.overlapping = overlapping_triangles(mesh, mesh.tolerance.contact);
}

/// Like [`finish`], for a mesh whose faces may already have been within the contact tolerance. Only true crossings are recorded.
pub fn finish_exactly(mesh: &mut Mesh) {
    finish(mesh);
    if !mesh.repairs.overlapping.is_empty() {
        mesh.repairs.overlapping = overlapping_triangles(mesh, mesh.tolerance.crossing);
    }
}

/// Orients the faces and records their connectivity. Returns the edges and the bodies (connected components).
fn connect(mesh: &mut Mesh) -> (Edges, Groups) {
    drop_unused_vertices(mesh);
    let count = mesh.triangles.len();
    let edges = Edges::new(&mesh.triangles);
    let mut open_sides = vec![0u8; count];
    edges.open().for_each(|side| open_sides[side.triangle as usize] += 1);
    mesh.repairs.isolated = (0..).zip(open_sides).filter(|item| item.1 == 3).map(|item| item.0).collect();
    let mut bodies = edges.bodies(count);
    let mut body_at = vec![None; mesh.vertices.len()];
    let mut is_pinched = |&triangle: &u32| {
        let body = bodies.find(triangle);
        mesh.triangles[triangle as usize].map(|vertex| *body_at[vertex as usize].get_or_insert(body))
            != [body; 3]
    };
    mesh.repairs.pinched = (0..count as u32).filter(&mut is_pinched).collect();
    mesh.repairs.bodies = (0..count as u32).filter(|&triangle| bodies.find(triangle) == triangle).count();
    // Four triangles may be one quadrilateral, saved twice.
    mesh.repairs.may_hide_faces =
        mesh.repairs.bodies > 1 || count == 4 || edges.iter().any(|sides| sides.len() > 2);
    mesh.repairs.one_sided = false;
    // In a mesh with materials, a face's orientation says which region is on which side, so it must not change.
    if mesh.model.is_none() {
        orient::orient(mesh, &edges);
    }
    (edges, bodies)
}

/// How far apart the file's rounding may have put two copies of one point.
fn rounding(mesh: &Mesh) -> f64 {
    let coordinates = mesh.vertices.as_flattened();
    let single = coordinates.iter().all(|&x| f64::from(x as f32) == x);
    let epsilon = if single { f32::EPSILON.into() } else { f64::EPSILON };
    2.0 * epsilon * coordinates.iter().fold(0.0, |most: f64, x| most.max(x.abs()))
}

fn merge_equal_vertices(mesh: &mut Mesh) -> usize {
    // Adding zero makes −0 into +0.
    let mut keyed: Vec<([u64; 3], u32)> =
        mesh.vertices.iter().map(|v| v.map(|x| (x + 0.0).to_bits())).zip(0..).collect();
    keyed.sort_unstable();
    let mut first = vec![0; keyed.len()];
    for equal in keyed.chunk_by(|a, b| a.0 == b.0) {
        equal.iter().for_each(|&(_, vertex)| first[vertex as usize] = equal[0].1);
    }
    mesh.renumber(|vertex| first[vertex as usize]);
    drop_unused_vertices(mesh);
    keyed.len() - mesh.vertices.len()
}

/// Removes the vertices that no triangle uses, and keeps the others in order.
fn drop_unused_vertices(mesh: &mut Mesh) {
    let mut new_index = vec![u32::MAX; mesh.vertices.len()];
    mesh.triangles.as_flattened().iter().for_each(|&vertex| new_index[vertex as usize] = 0);
    let mut kept = Vec::new();
    for (index, vertex) in new_index.iter_mut().zip(&mesh.vertices).filter(|item| *item.0 == 0) {
        *index = kept.len() as u32;
        kept.push(*vertex);
    }
    mesh.vertices = kept;
    mesh.renumber(|vertex| new_index[vertex as usize]);
}

fn drop_bad_triangles(mesh: &mut Mesh) {
    let has_area = |triangle: usize| {
        let corners = mesh.corners(triangle);
        width(&corners) > FLAT * longest_side(&corners)
    };
    let mut keep: Vec<bool> = (0..mesh.triangles.len()).par_map(has_area);
    let key = |triangle: usize| (sorted(mesh.triangles[triangle]), triangle as u32);
    let mut keyed: Vec<_> = (0..keep.len()).filter(|&triangle| keep[triangle]).map(key).collect();
    keyed.sort_unstable();
    mesh.repairs.zero_area_triangles += keep.len() - keyed.len();
    for pair in keyed.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        keep[pair[1].1 as usize] = false;
        mesh.repairs.duplicate_triangles += 1;
        let [kept, twin] = [pair[0].1, pair[1].1].map(|triangle| triangle as usize);
        if mesh.part_of[kept] != mesh.part_of[twin] {
            mesh.repairs.twins.push((mesh.corners(twin), mesh.part_of[twin]));
        }
    }
    let dropped: Vec<Point> =
        (0..keep.len()).filter(|&t| !keep[t]).map(|t| centroid(&mesh.corners(t))).collect();
    mesh.repairs.sites.extend(dropped);
    mesh.retain_triangles(&keep);
}

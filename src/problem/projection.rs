//! Predicts the size of a remeshed target without remeshing it, for an assessment in which that would take too long.
//!
//! Remeshing gives nearly uniform triangles, so on a large target their count follows from the area. The planner's other
//! figures, such as the number of near entries per unknown, are measured on a small sphere with edges of the same length.

use super::target::{Projection, Target};
use crate::bem::space::basis::Basis;
use crate::diagnostic::Result;
use crate::mesh::Mesh;
use crate::mesh::remesh::{Sizing, triangles_for};
use crate::mesh::symmetry::shape::shape_mirrors;
use crate::mesh::topology::Edges;

/// The radius of the sample sphere, in edge lengths. The sphere has 27,000 unknowns.
const SAMPLE_RADIUS: f64 = 25.0;

impl Projection {
    /// Projects the mesh of a sizing field. With `keeps_symmetry`, it has the shape's mirror planes.
    pub fn new(input: &Target, sizing: &Sizing, keeps_symmetry: bool) -> Self {
        let mirrors = if keeps_symmetry { shape_mirrors(&input.mesh) } else { Vec::new() };
        let per_edge = unknowns_per_edge(input);
        let mut triangles = 0.0;
        let mut unknowns = 0.0;
        for (area, &part) in sizing.areas_in_edges(&input.mesh).zip(&input.mesh.part_of) {
            triangles += triangles_for(area, 1.0);
            unknowns += 1.5 * triangles_for(area, 1.0) * per_edge[part as usize];
        }
        Self {
            triangles: triangles as usize,
            unknowns: unknowns as usize,
            mean_edge: sizing.mean_over(&input.mesh),
            mirror_planes: [0, 1, 2].map(|at| mirrors.get(at).map(|mirror| mirror.plane)),
        }
    }

    /// Makes a target that can be planned for but not solved. It has the input's mesh, the predicted counts and the basis
    /// of the sample sphere.
    pub fn target(self, input: &Target) -> Result<Target> {
        let mut target = Target::new(input.mesh.clone());
        let sphere = Mesh::sphere(SAMPLE_RADIUS * self.mean_edge, self.mean_edge)?;
        target.basis = Basis::new(&sphere).into_sample_of(&target.basis);
        target.projection = Some(self);
        Ok(target)
    }
}

/// The mean number of unknowns per interior edge of each part. It is one on metal, and can be more with materials.
fn unknowns_per_edge(Target { mesh, basis, .. }: &Target) -> Vec<f64> {
    let common_part = |[a, b]: [u32; 2]| {
        let [own, other] = [a, b].map(|triangle| mesh.part_of[triangle as usize] as usize);
        (a != b && own == other).then_some(own)
    };
    let mut unknowns = vec![0.0; mesh.parts.len()];
    let mut edges = vec![0.0; mesh.parts.len()];
    let of_functions = basis.functions.iter().map(|function| function.halves.map(|half| half.triangle));
    of_functions.filter_map(common_part).for_each(|part| unknowns[part] += 1.0);
    for sides in Edges::new(mesh.triangles()).iter() {
        let pairs = sides.windows(2).map(|pair| [pair[0].triangle, pair[1].triangle]);
        pairs.filter_map(common_part).for_each(|part| edges[part] += 1.0);
    }
    unknowns.into_iter().zip(edges).map(|(unknowns, edges): (f64, f64)| (unknowns / edges).max(1.0)).collect()
}

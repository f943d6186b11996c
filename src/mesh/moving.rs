//! Moves a mesh's vertices, and keeps its triangles, parts and materials.

use super::Mesh;
use super::data::{SIZE_RANGE, hashed};
use super::geometry::area_normal;
use super::topology::Edges;
use crate::diagnostic::require;
use crate::error::Error;

impl Mesh {
    /// The mesh with its vertices in new places, in metres, as a step along a [gradient](crate::Gradient::vertices) gives them. It is not
    /// repaired, joined or remeshed, so faces that have come to cross each other are not noticed.
    ///
    /// # Errors
    /// If the number of vertices differs, a place is not finite, a triangle collapses or folds over its neighbour, the mesh has spinning
    /// parts, or a vertex leaves the ground or reaches it.
    pub fn with_vertices(&self, vertices: Vec<[f64; 3]>) -> Result<Self, Error> {
        self.require_still("reshape")?;
        let count = self.vertices.len();
        require!(
            vertices.len() == count,
            "the mesh has {count} vertices, and {} places are given; give one for each",
            vertices.len()
        );
        require!(
            vertices.as_flattened().iter().all(|x| x.abs() < SIZE_RANGE),
            "a vertex is NaN, infinite or absurdly far"
        );
        let lineage = vertices.as_flattened().iter().map(|x| x.to_bits()).fold(self.lineage, hashed);
        let moved = Self {
            vertices,
            lineage,
            declared_planes: Vec::new(),
            verified_edge: None,
            input_gaps: None,
            ..self.clone()
        };

        for vertex in (0..count as u32).filter(|_| self.has_ground()) {
            let [was_on, is_on] = [self, &moved].map(|mesh| mesh.image_of(vertex) == vertex);
            require!(
                was_on == is_on && (is_on || moved.point(vertex).z > 0.0),
                "vertex {vertex} would leave the ground or reach it; keep z = 0 for those on the ground, and z > 0 for the others"
            );
        }
        moved.require_unfolded(self)?;
        Ok(moved)
    }

    /// Fails if a triangle has lost its area, or a crease has closed that was open in the mesh `before`.
    fn require_unfolded(&self, before: &Self) -> Result<(), Error> {
        /// The cosine between two neighbours' normals under which one lies on the other, as it does when it has turned over.
        const FOLDED: f64 = -0.99;
        let normals = |mesh: &Self| {
            Vec::from_iter((0..mesh.triangles.len()).map(|own| area_normal(&mesh.corners(own))))
        };
        let (old, new) = (normals(before), normals(self));
        let growth = self.area() / before.area();
        for (triangle, (old, new)) in old.iter().zip(&new).enumerate() {
            require!(
                new.norm() > 1e-6 * growth * old.norm(),
                "triangle {triangle} would have no area; take a smaller step"
            );
        }
        for sides in Edges::new(&self.triangles).iter() {
            let [first, second] = sides else { continue };
            let [a, b] = [first, second].map(|side| side.triangle as usize);
            let [was, is] = [&old, &new].map(|normals| normals[a].normalize().dot(&normals[b].normalize()));
            require!(
                was < 0.0 || is > FOLDED,
                "triangle {a} would fold over triangle {b}; take a smaller step"
            );
        }
        Ok(())
    }
}

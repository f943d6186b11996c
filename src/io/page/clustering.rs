//! Simplifies a mesh that is too large for a page, by vertex clustering (Rossignac and Borrel, 1993).

use std::collections::HashMap;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal};

/// The triangles that are drawn for a mesh.
pub struct DrawnMesh {
    pub vertices: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    /// For each triangle, the one of the mesh whose values it shows.
    pub sources: Vec<usize>,
}

impl DrawnMesh {
    /// The mesh itself if it has at most `most` triangles, and else a simpler one that has.
    pub fn of(mesh: &Mesh, most: usize) -> Self {
        let count = mesh.triangles().len();
        if count <= most {
            let (vertices, triangles) = (mesh.points().collect(), mesh.triangles().to_vec());
            return Self { vertices, triangles, sources: (0..count).collect() };
        }
        // A surface crosses about 1.5 cells for each square of their side, and has two triangles for each vertex.
        let twice_area: f64 = (0..count).map(|triangle| area_normal(&mesh.corners(triangle)).norm()).sum();
        let mut cell = (1.5 * twice_area / most as f64).sqrt();
        loop {
            let drawn = Self::clustered(mesh, cell);
            if drawn.triangles.len() <= most {
                return drawn;
            }
            cell *= 1.15;
        }
    }

    /// Merges the vertices within each cube of side `cell` at their mean, and drops the triangles that collapse. Parts are not merged, so
    /// a thin coat stays outside what it covers.
    fn clustered(mesh: &Mesh, cell: f64) -> Self {
        let mut clusters = HashMap::new();
        let mut sums: Vec<(Point, f64)> = Vec::new();
        let (mut triangles, mut sources) = (Vec::new(), Vec::new());
        for (triangle, &part) in mesh.part_of.iter().enumerate() {
            let [a, b, c] = mesh.corners(triangle).map(|corner| {
                let cube: [i64; 3] = corner.map(|at| (at / cell).floor() as i64).into();
                let cluster = *clusters.entry((part, cube)).or_insert_with(|| {
                    sums.push((Point::zeros(), 0.0));
                    sums.len() - 1
                });
                sums[cluster] = (sums[cluster].0 + corner, sums[cluster].1 + 1.0);
                cluster as u32
            });
            if a != b && b != c && c != a {
                triangles.push([a, b, c]);
                sources.push(triangle);
            }
        }
        Self { vertices: sums.into_iter().map(|(sum, count)| sum / count).collect(), triangles, sources }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_simplified_sphere_keeps_its_radius_and_its_area() {
        let drawn = DrawnMesh::of(&Mesh::sphere(1.0, 0.03).unwrap(), 4000);
        assert!((2000..=4000).contains(&drawn.triangles.len()), "{}", drawn.triangles.len());
        assert!(drawn.vertices.iter().all(|vertex| (vertex.norm() - 1.0).abs() < 0.005));
        let area =
            |triangle: &[u32; 3]| area_normal(&triangle.map(|at| drawn.vertices[at as usize])).norm() / 2.0;
        let share = drawn.triangles.iter().map(area).sum::<f64>() / (4.0 * std::f64::consts::PI);
        assert!((share - 1.0).abs() < 0.02, "{share}");
    }
}

//! Mesh grading towards singularities of the current.
//!
//! Thin strips of triangles are cut along open edges and creases, and round tips. The ungraded mesh is called the even mesh,
//! and its vertices are called sites.

mod mirrored;
mod overhang;
mod sharpness;
mod strips;
#[cfg(test)]
mod tests;

pub use sharpness::Sharpness;
pub use strips::MOST_STRIPS;

use super::Mesh;
use super::remesh::{Size, Sizing, Straddling};
use super::symmetry::mirror::Mirror;

/// The singularity exponent above which a site gets one strip, if the sizing does not specify a count. Open
/// edges and sharp wedges exceed it.
const KEEN: f64 = 0.36;

/// A graded mesh, with the even (ungraded) mesh that it was cut from. The even mesh's vertices, called sites, are the first
/// vertices of the graded mesh.
#[derive(Clone)]
pub struct Graded {
    pub mesh: Mesh,
    /// The site of each vertex: the vertex itself, or the site whose strip it was added for.
    pub site_of: Vec<u32>,
    pub even: Mesh,
    /// The reflections of the even mesh, which the graded mesh has too.
    pub mirrors: Vec<Mirror>,
    pub sharpness: Sharpness,
    /// The target size at each site, with the number of strips chosen for it.
    pub sizes: Vec<Size>,
    /// The factor by which each site's triangles are too long to resolve a singular edge close above them, or 1.
    pub overhangs: Vec<f64>,
}

impl Graded {
    pub fn new(
        Straddling { mesh: even, on_feature, has_thin_walls, mirrors }: Straddling,
        sizing: &Sizing,
    ) -> Self {
        let sharpness = Sharpness::new(&even, &on_feature);
        let mut sizes: Vec<Size> = even.points().map(|point| sizing.at(point)).collect();
        for (vertices, &part) in even.triangles().iter().zip(&even.part_of) {
            let longest = sizing.of_part.get(part as usize).copied().unwrap_or(f64::INFINITY);
            vertices.iter().for_each(|&vertex| {
                sizes[vertex as usize].length = sizes[vertex as usize].length.min(longest)
            });
        }
        for (size, &exponent) in sizes.iter_mut().zip(&sharpness.of_vertex) {
            size.strips =
                Some(if exponent > 0.0 { size.strips.unwrap_or(u8::from(exponent > KEEN)) } else { 0 });
        }
        // The strips on a mirror's negative side are the images of those on its positive side.
        for mirror in &mirrors {
            for (site, point) in even.points().enumerate() {
                if mirror.plane.height(point) < 0.0 {
                    sizes[site] = sizes[mirror.vertices[site] as usize];
                }
            }
        }
        let counts: Vec<u8> = sizes.iter().filter_map(|size| size.strips).collect();
        let (mesh, site_of) = strips::cut(&even, &mirrors, &sharpness, on_feature, &counts, !has_thin_walls);
        Self {
            overhangs: overhang::overhangs(&even, &sharpness),
            mesh,
            site_of,
            even,
            mirrors,
            sharpness,
            sizes,
        }
    }
}

//! Keeps a graded mesh as symmetric as its even mesh. Strips are cut one after another, so the two halves would differ slightly.

use crate::mesh::Mesh;
use crate::mesh::editable::Face;
use crate::mesh::geometry::Point;
use crate::mesh::symmetry::cut::Side;
use crate::mesh::symmetry::mirror::Mirror;

/// Replaces the `faces` on the negative side of a mirror of the `even` mesh by the images of those on the positive side. The images of
/// the strips' vertices are added to `points` and `site_of`.
pub fn mirrored(
    even: &Mesh,
    mirror: &Mirror,
    faces: Vec<Face>,
    points: &mut Vec<Point>,
    site_of: &mut Vec<u32>,
) -> Vec<Face> {
    let side = |face: &Face| Side::of(even, face.home as usize, &mirror.plane);
    // A strip's vertex that the positive half shares with any other face is in the plane, and is its own image.
    let mut images: Vec<Option<u32>> = vec![None; points.len()];
    for vertex in faces.iter().filter(|face| side(face) != Side::Positive).flat_map(|face| face.vertices) {
        images[vertex as usize] = Some(vertex);
    }
    images.iter_mut().zip(&mirror.vertices).for_each(|(image, &of_site)| *image = Some(of_site));

    let mut kept: Vec<Face> = faces.into_iter().filter(|face| side(face) != Side::Negative).collect();
    let positive: Vec<Face> = kept.iter().copied().filter(|face| side(face) == Side::Positive).collect();
    for face in positive {
        let [a, b, c] = face.vertices.map(|vertex| {
            *images[vertex as usize].get_or_insert_with(|| {
                points.push(mirror.plane.image(points[vertex as usize]));
                site_of.push(mirror.vertices[site_of[vertex as usize] as usize]);
                points.len() as u32 - 1
            })
        });
        // The image is wound as the twin of its home triangle is.
        let home = mirror.triangles[face.home as usize];
        let [first, second, _] =
            even.triangles()[face.home as usize].map(|site| mirror.vertices[site as usize]);
        let twin = even.triangles()[home as usize];
        let keeps_winding = (0..3).any(|corner| [twin[corner], twin[(corner + 1) % 3]] == [first, second]);
        kept.push(Face { vertices: if keeps_winding { [a, b, c] } else { [a, c, b] }, home });
    }
    kept
}

//! The faces with which a target stands on a lossy ground.
//!
//! Current enters such a ground through the whole of a footprint. So the footprint is a face like any other, with the open air in a gap of no
//! height under it. The regions are found as over a conducting ground, which closes every body that stands on it. The faces in the plane
//! z = 0 are then put back, and each body that lacks one, as a clipped hull does, gets a cap.

use std::collections::HashMap;

use spade::{ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};

use super::ground::Floor;
use super::{FacesAbove, Interface, OPEN_AIR};
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal, centroid, longest_side, nearest_on_triangle, width};
use crate::mesh::tree::Tree;

/// The index of metal among a target's materials.
const METAL: u32 = 0;
/// The largest area of a cap's triangle, over the square of the mesh's mean edge. An equilateral one has 0.43.
const LARGEST_AREA: f64 = 0.6;

impl Mesh {
    /// Adds the `floors` and any caps to the mesh, and their interfaces to those of its faces. `of_part` gives a floor's boundary
    /// condition and its owners.
    pub(super) fn add_floors(
        &mut self,
        floors: &[Floor],
        of_part: impl Fn(u32) -> (Option<u32>, Vec<u32>),
        interfaces: &mut Vec<Interface>,
    ) {
        let caps = self.cap_candidates(floors);
        let walls = FacesAbove::new(self);
        let mut added = Vec::new();
        for (mut vertices, part) in floors
            .iter()
            .map(|&(vertices, part)| (vertices, Some(part)))
            .chain(caps.into_iter().map(|cap| (cap, None)))
        {
            let corners = vertices.map(|vertex| self.point(vertex));
            let above = walls.first(centroid(&corners)).map(|(face, side)| (&interfaces[face], side));
            let region = above.map_or(Some(OPEN_AIR), |(wall, side)| wall.regions[side]);
            let of_cap =
                || above.filter(|_| region != Some(OPEN_AIR)).map(|(wall, _)| (None, wall.owners.clone()));
            let Some((boundary_condition, owners)) = part.map(&of_part).or_else(of_cap) else { continue };
            if area_normal(&corners).z > 0.0 {
                vertices.swap(1, 2);
            }
            let boundary_condition = boundary_condition.or(region.is_none().then_some(METAL));
            added.push((
                vertices,
                Interface { regions: [Some(OPEN_AIR), region], boundary_condition, owners },
            ));
        }
        for (vertices, interface) in added {
            self.triangles.push(vertices);
            self.part_of.push(0);
            interfaces.push(interface);
        }
    }

    /// Triangulates the part of the plane z = 0 that lies among the edges there and that no floor covers. The new vertices join the mesh's.
    fn cap_candidates(&mut self, floors: &[Floor]) -> Vec<[u32; 3]> {
        let sides = |&[a, b, c]: &[u32; 3]| [[a, b], [b, c], [c, a]].map(|[a, b]| [a.min(b), a.max(b)]);
        let mut edges: Vec<[u32; 2]> = floors.iter().flat_map(|floor| sides(&floor.0)).collect();
        edges.sort_unstable();
        let is_open = |ends: &[u32; 2]| self.is_on_ground(ends) && edges.binary_search(ends).is_err();
        let open: Vec<[u32; 2]> = self.triangles.iter().flat_map(sides).filter(is_open).collect();
        if open.is_empty() {
            return Vec::new();
        }
        let (centre, unit) = (self.bounds().centre(), self.edge_lengths().mean);
        let mut plane = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        let mut vertex_of = HashMap::new();
        for ends in edges.iter().chain(&open) {
            let handles = ends.map(|vertex| {
                let at = (self.point(vertex) - centre) / unit;
                plane
                    .insert(spade::mitigate_underflow(Point2::new(at.x, at.y)))
                    .inspect(|&handle| _ = vertex_of.insert(handle, vertex))
            });
            if let [Ok(from), Ok(to)] = handles {
                plane.try_add_constraint(from, to);
            }
        }
        let most = 20 * (self.triangles.len() + edges.len());
        plane.refine(
            RefinementParameters::new()
                .keep_constraint_edges()
                .with_max_allowed_area(LARGEST_AREA)
                .with_max_additional_vertices(most),
        );

        let floors: Vec<[Point; 3]> =
            floors.iter().map(|floor| floor.0.map(|vertex| self.point(vertex))).collect();
        let tree = Tree::new(floors.iter().map(|&corners| Bounds::of(corners)));
        let mut caps = Vec::new();
        for face in plane.inner_faces() {
            let vertices = face.vertices().map(|corner| {
                *vertex_of.entry(corner.fix()).or_insert_with(|| {
                    self.vertices.push([
                        centre.x + unit * corner.position().x,
                        centre.y + unit * corner.position().y,
                        0.0,
                    ]);
                    self.vertices.len() as u32 - 1
                })
            });
            let corners = vertices.map(|vertex| self.point(vertex));
            let (middle, slack) = (centroid(&corners), 1e-6 * longest_side(&corners));
            // Rounding leaves triangles of no width beside a straight run of edges.
            let mut is_cap = width(&corners) > 10.0 * slack;
            tree.within(middle, slack, |floor| {
                is_cap &= (nearest_on_triangle(middle, &floors[floor]) - middle).norm() > slack
            });
            caps.extend(is_cap.then_some(vertices));
        }
        caps
    }
}

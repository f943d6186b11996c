//! Rebuilds a thin wall's offset face and its rim from the remeshed base.
//!
//! Each vertex of the base has a twin at the displacement d that is the least-squares solution of n·d = t over the
//! faces around it, where n is a face's normal and t the input's thickness under it. At the rim, d also lies along the
//! input's rim.

use std::collections::{BTreeMap, HashSet};

use nalgebra::Matrix3;

use super::{AT_CORNERS, Layer, Lining, PARALLEL, Role};
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area, area_normal, centroid, longest_side};
use crate::mesh::remesh::attempts::Attempt;
use crate::mesh::topology::Edges;
use crate::parallel::Parallel;
use crate::sorting::IndirectSort;

/// Two faces are aligned if the cosine between their normals exceeds this.
const ALIGNED: f64 = 0.5;
/// The Tikhonov weight, relative to the total weight of the faces. It keeps a displacement along the mean normal where
/// the faces leave it undetermined.
const REGULARISATION: f64 = 0.02;
/// The number of sweeps of iterated Tikhonov regularisation. Each reduces the bias that the last one left.
const SWEEPS: usize = 3;
/// If a rebuilt face's area is wrong by more than this fraction, the original was not a simple offset, and it is rejected.
const AREA_TOLERANCE: f64 = 0.01;

/// A remeshed triangle of a wall's base.
struct Base {
    wall: usize,
    /// The vertices, ordered so that the normal points into the wall.
    vertices: [u32; 3],
    normal: Point,
    area: f64,
    thickness: f64,
    far: Lining,
}

/// The normal equations of one vertex's displacement.
#[derive(Default)]
struct Displacement {
    matrix: Matrix3<f64>,
    right_side: Point,
}

impl Displacement {
    /// Adds the weighted equation normal·d = distance, where d is the displacement.
    fn require(&mut self, normal: Point, distance: f64, weight: f64) {
        self.matrix += normal * normal.transpose() * weight;
        self.right_side += normal * (distance * weight);
    }

    fn solved(&self) -> Option<Point> {
        let damping = REGULARISATION * self.matrix.trace();
        let inverse = (self.matrix / damping + Matrix3::identity()).try_inverse()?;
        Some((0..SWEEPS).fold(Point::zeros(), |last, _| inverse * (self.right_side / damping + last)))
    }
}

impl Layer {
    /// Adds every wall's offset face and rim, or gives `None` if one cannot be made.
    pub(super) fn add_to(&self, attempt: &mut Attempt) -> Option<()> {
        let mesh = &attempt.mesh;
        let is_base = |(role, _): &(&Role, &u32)| matches!(role, Role::Base { .. });
        let parts: HashSet<u32> =
            self.roles.iter().zip(&self.input.part_of).filter(is_base).map(|item| *item.1).collect();
        let candidates =
            (0..mesh.triangles.len()).filter(|&triangle| parts.contains(&mesh.part_of[triangle]));
        let found: Vec<Option<Base>> =
            candidates.par_tasks().try_map(|triangle| self.base(mesh, triangle).ok_or(())).ok()?;
        let mut bases: Vec<Base> = found.into_iter().flatten().collect();
        bases.sort_indirectly_by_key(|base| base.wall);
        let of_walls: Vec<&[Base]> = bases.chunk_by(|a, b| a.wall == b.wall).collect();
        if of_walls.len() != self.walls.len() {
            return None;
        }
        of_walls.into_iter().try_for_each(|bases| self.add_wall(attempt, bases))
    }

    /// Matches a remeshed triangle to the input. Returns `Some(None)` if it is not on a base, and `None` if no input
    /// triangle matches it or the wall's thickness cannot be measured there.
    fn base(&self, mesh: &Mesh, triangle: usize) -> Option<Option<Base>> {
        let input = &self.input;
        let corners = mesh.corners(triangle);
        let normal = area_normal(&corners).normalize();
        let is_like = |other: usize| {
            input.part_of[other] == mesh.part_of[triangle] && input.normals[other].dot(&normal) > ALIGNED
        };
        let on_input = |point: Point| input.nearest(point, longest_side(&corners) + self.reach, is_like);
        let middle = centroid(&corners);
        let Role::Base { wall, side, far } = self.roles[on_input(middle)?.0] else { return Some(None) };

        let thickness_at = |point: Point| {
            let (under, foot) = on_input(point)?;
            let is_across = |other: usize| {
                self.roles[other] == Role::Offset { wall }
                    && input.normals[other].dot(&input.normals[under]).abs() > PARALLEL
            };
            let (across, beyond) = input.nearest(foot, AT_CORNERS * self.reach, is_across)?;
            Some(input.normals[across].dot(&(beyond - foot)).abs())
        };
        // Several points average out the facets of the input's two faces.
        let samples = corners
            .iter()
            .flat_map(|corner| [0.6, -0.35].map(|share| middle.lerp(corner, share)))
            .chain([middle]);
        let thicknesses: Vec<f64> = samples.filter_map(thickness_at).collect();
        let [a, b, c] = mesh.triangles[triangle];
        (!thicknesses.is_empty()).then(|| {
            Some(Base {
                wall,
                vertices: if side == 0 { [a, b, c] } else { [a, c, b] },
                normal: if side == 0 { normal } else { -normal },
                area: area(&corners),
                thickness: thicknesses.iter().sum::<f64>() / thicknesses.len() as f64,
                far,
            })
        })
    }

    fn add_wall(&self, Attempt { mesh, on_features, .. }: &mut Attempt, bases: &[Base]) -> Option<()> {
        let wall = &self.walls[bases[0].wall];
        let border = border(bases);
        let features: HashSet<[u64; 3]> =
            on_features.iter().map(|point| point.map(f64::to_bits).into()).collect();
        let mut twin_of = BTreeMap::new();
        for (vertex, displacement) in self.displacements(mesh, bases, &border)? {
            let from = mesh.point(vertex);
            let mut to = from + displacement.solved()?;
            if mesh.has_ground() && mesh.is_on_ground(&[vertex]) {
                to.z = 0.0;
            }
            if features.contains(from.map(f64::to_bits).as_slice()) {
                on_features.push(to);
            }
            twin_of.insert(vertex, mesh.vertices.len() as u32);
            mesh.vertices.push(to.into());
        }

        let rim_edges: Vec<[u32; 2]> =
            border.iter().map(|edge| edge.0).filter(|ends| !is_grounded(mesh, ends)).collect();
        if let Some(footing) = wall.footing {
            // The footing was extended over the rim for remeshing. Move its border back to the offset face.
            let on_rim: HashSet<u32> = rim_edges.iter().flatten().copied().collect();
            let own = mesh.triangles.iter_mut().zip(&mesh.part_of).filter(|item| *item.1 == footing.part);
            own.flat_map(|item| item.0)
                .filter(|vertex| on_rim.contains(vertex))
                .for_each(|vertex| *vertex = twin_of[vertex]);
        }
        for [a, b] in rim_edges {
            add_face(mesh, [a, b, twin_of[&b]], wall.rim?);
            add_face(mesh, [a, twin_of[&b], twin_of[&a]], wall.rim?);
        }
        let mut offset_area = 0.0;
        for base in bases {
            let twins = base.vertices.map(|vertex| twin_of[&vertex]);
            let normal = area_normal(&twins.map(|vertex| mesh.point(vertex)));
            if normal.dot(&base.normal) <= ALIGNED * normal.norm() {
                return None;
            }
            offset_area += normal.norm() / 2.0;
            add_face(mesh, twins, base.far);
        }
        let area_ratio = offset_area / bases.iter().map(|base| base.area).sum::<f64>();
        ((area_ratio / wall.area_ratio - 1.0).abs() < AREA_TOLERANCE).then_some(())
    }

    /// Sets up the normal equations for the displacement of each vertex of a wall's base.
    fn displacements(
        &self,
        mesh: &Mesh,
        bases: &[Base],
        border: &[([u32; 2], &Base)],
    ) -> Option<BTreeMap<u32, Displacement>> {
        let mut displacements: BTreeMap<u32, Displacement> = BTreeMap::new();
        for base in bases {
            for vertex in base.vertices {
                displacements.entry(vertex).or_default().require(base.normal, base.thickness, base.area);
            }
        }
        for (ends, base) in border {
            let normal = if is_grounded(mesh, ends) {
                Point::z()
            } else {
                let middle = (mesh.point(ends[0]) + mesh.point(ends[1])) / 2.0;
                let is_rim = |other: usize| self.roles[other] == Role::Rim { wall: base.wall };
                self.input.normals
                    [self.input.nearest(middle, mesh.edge_length(*ends) + self.reach, is_rim)?.0]
            };
            ends.iter()
                .for_each(|&end| displacements.entry(end).or_default().require(normal, 0.0, base.area));
        }
        Some(displacements)
    }
}

/// The boundary edges of a base, each directed as in its triangle, and paired with that triangle.
fn border(bases: &[Base]) -> Vec<([u32; 2], &Base)> {
    let triangles: Vec<[u32; 3]> = bases.iter().map(|base| base.vertices).collect();
    let edges = Edges::new(&triangles);
    let directed = edges.open().map(|side| {
        let [low, high] = side.ends;
        (if side.ascending { [low, high] } else { [high, low] }, &bases[side.triangle as usize])
    });
    directed.collect()
}

fn is_grounded(mesh: &Mesh, ends: &[u32; 2]) -> bool {
    mesh.model.as_ref().is_some_and(|model| model.is_closed_by_ground()) && mesh.is_on_ground(ends)
}

/// Adds a triangle whose normal, in the order given, points out of the wall.
fn add_face(mesh: &mut Mesh, [a, b, c]: [u32; 3], lining: Lining) {
    mesh.triangles.push(if lining.side == 1 { [a, b, c] } else { [a, c, b] });
    mesh.part_of.push(lining.part);
}

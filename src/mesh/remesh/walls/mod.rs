//! Remeshes thin walls, such as a shell, a radome or a layer of paint, so that their two faces have matching triangles.
//!
//! A triangle on a curved face sags by far more than such a wall is thick. Two faces that were remeshed independently
//! would intersect, or would need tiny triangles. One face of each wall is therefore removed, with the rim between the
//! two. The other face, called the base, is remeshed, and the first is rebuilt as its offset along the normals. Each
//! triangle then has a twin across the wall, at the input's thickness, and their errors cancel as their fields do.

mod faces;
mod find;
mod offset;
#[cfg(test)]
mod tests;

use self::faces::Faces;
use super::attempts::Attempt;
use super::sizing::Sizing;
use crate::mesh::Mesh;
use crate::mesh::repair::{finish, finish_exactly};

/// A wall is thin up to this fraction of the edge length. Across a thicker one, triangles may sag as they do anywhere.
const THIN: f64 = 0.2;
/// Faces are parallel if the cosine between their normals is over this.
const PARALLEL: f64 = 0.9;
/// At the corner of a box, the two faces are √3 times the thickness apart. This factor allows for that.
const AT_CORNERS: f64 = 2.0;

/// The role of an input triangle in a thin wall. `wall` is an index into the layer's walls.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The triangle is on the base, and is remeshed. The wall lies on its `side` (0 for the front, 1 for the back), and
    /// `far` is the face across the wall.
    Base {
        wall: usize,
        side: usize,
        far: Lining,
    },
    /// The triangle is on the face that is rebuilt as the offset of the base.
    Offset {
        wall: usize,
    },
    /// The triangle is on the rim, which joins the base to the offset face.
    Rim {
        wall: usize,
    },
    Other,
}

/// A face of a wall: its part, and which of its sides the wall is on.
#[derive(Clone, Copy, PartialEq)]
struct Lining {
    part: u32,
    side: usize,
}

struct Wall {
    /// The wall's rim. A closed wall has none, nor has one that ends on the ground plane.
    rim: Option<Lining>,
    /// The surface that the wall stands on, if one continues from its rim. It is extended over the rim during remeshing.
    footing: Option<Footing>,
    /// The area of the offset face over that of the base.
    area_ratio: f64,
}

/// A surface that a wall stands on, and that continues smoothly from the wall's rim.
#[derive(Clone, Copy, PartialEq)]
struct Footing {
    part: u32,
    /// Whether the rim's orientation is opposite to the footing's.
    is_reversed: bool,
}

/// A set of walls that share no face, and so are removed together. A multilayer wall is spread over several such sets.
struct Layer {
    /// The mesh before these walls were removed.
    input: Faces,
    roles: Vec<Role>,
    walls: Vec<Wall>,
    /// The greatest thickness of a thin wall.
    reach: f64,
}

/// The thin walls that were removed from a mesh, in the order of their removal.
#[derive(Default)]
pub struct Walls(Vec<Layer>);

impl Walls {
    /// Finds the walls that are thin compared with the edge length `edge`. Returns them and the mesh without their
    /// offset faces, or `None` if there are none.
    pub fn take_off(input: &Mesh, edge: f64) -> Option<(Self, Mesh)> {
        if !input.has_solids() || !input.repairs.overlapping.is_empty() {
            return None;
        }
        let mut layers = Vec::new();
        let mut mesh = input.clone();
        while let Some(layer) = Layer::find(&mesh, THIN * edge) {
            layer.remove_from(&mut mesh);
            layers.push(layer);
        }
        (!layers.is_empty()).then_some((Self(layers), mesh))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns `sizing` refined so that each base is as fine as either face of its wall must be.
    pub fn shared(&self, sizing: &Sizing) -> Sizing {
        let mut shared = sizing.clone();
        for layer in &self.0 {
            shared.reach += layer.reach / 2.0;
            for (role, &part) in layer.roles.iter().zip(&layer.input.part_of) {
                if let Role::Base { far, .. } = role
                    && let Some(&length) = shared.of_part.get(far.part as usize)
                {
                    shared.of_part[part as usize] = shared.of_part[part as usize].min(length);
                }
            }
        }
        shared
    }

    /// Adds the offset faces and the rims to the remeshed bases. Returns `None` if one of them folds over or meets
    /// another surface.
    pub fn put_back(&self, mut attempt: Attempt) -> Option<Attempt> {
        if self.is_empty() {
            return Some(attempt);
        }
        self.0.iter().rev().try_for_each(|layer| layer.add_to(&mut attempt))?;
        let mesh = &mut attempt.mesh;
        finish_exactly(mesh);
        (mesh.repairs.overlapping.is_empty() && mesh.require_sound_model().is_ok()).then_some(attempt)
    }
}

impl Layer {
    fn remove_from(&self, mesh: &mut Mesh) {
        let mut keep = vec![true; self.roles.len()];
        for (triangle, &role) in self.roles.iter().enumerate() {
            match role {
                Role::Offset { .. } => keep[triangle] = false,
                Role::Rim { wall } => match self.walls[wall].footing {
                    Some(Footing { part, is_reversed }) => {
                        mesh.part_of[triangle] = part;
                        if is_reversed {
                            mesh.triangles[triangle].swap(1, 2);
                        }
                    }
                    None => keep[triangle] = false,
                },
                Role::Base { .. } | Role::Other => {}
            }
        }
        mesh.retain_triangles(&keep);
        finish(mesh);
        // Nothing crossed before, and nothing has moved.
        mesh.repairs.overlapping.clear();
    }
}

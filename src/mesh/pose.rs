//! Rigid motions of the target or of some of its parts.
//!
//! The motions of the whole target are taken last, after joining and remeshing, so that a target has the same mesh in every pose. A
//! part's motion relative to the whole is taken first, before repair welds it to its neighbours.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use nalgebra::{IsometryMatrix3, Matrix3, Rotation3};

use super::Mesh;
use super::geometry::Point;
use super::model::selection::{no_such_part, select};
use super::parts::Part;
use super::symmetry::AXES;
use crate::diagnostic::{Failure, Result, require};
use crate::text::quoted;
use crate::units::{parse_angles, parse_coordinate, sin_cos_degrees};

pub type Motion = IsometryMatrix3<f64>;

/// A rotation or a translation of the target, or of some of its parts, for [`Preparation::poses`](crate::Preparation::poses).
///
/// It is parsed from `rotate [PART:]AXIS:DEGREES[@X,Y,Z]` or `translate [PART:]X,Y,Z`. A rotation is right-handed, about `x`, `y` or `z`
/// through that point or the origin. Positions are in metres, after the unit and the scale, or have a unit such as `5mm`. PART is a name, a
/// number, a list or a pattern, as for a material.
///
/// ```
/// use efie_solve::{Mesh, Preparation, SILENT};
///
/// let mut preparation = Preparation::default();
/// preparation.poses = vec!["rotate y:90".parse()?, "translate 0,0,0.5".parse()?];
/// let upright = preparation.apply(Mesh::plate([1.0, 0.4], 0.1)?, SILENT)?;
/// assert!(upright.vertices().iter().all(|[x, _, z]| *x == 0.0 && (0.0..=1.0).contains(z)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Pose {
    /// The parts that move, or `None` for the whole target.
    parts: Option<String>,
    /// The axis and the angle in degrees, if it is a rotation.
    turn: Option<(usize, f64)>,
    /// The centre of a rotation, or the shift of a translation, in metres.
    point: [f64; 3],
}

/// Parses `X,Y,Z`, each in metres or with a unit.
pub fn point(text: &str) -> Option<[f64; 3]> {
    text.split(',').map(parse_coordinate).collect::<Option<Vec<f64>>>()?.try_into().ok()
}

/// Splits text at its last colon into any parts' names, which may hold colons themselves, and the rest.
pub fn with_parts(text: &str) -> (Option<String>, &str) {
    text.rsplit_once(':').map_or((None, text), |(parts, rest)| (Some(parts.trim().into()), rest))
}

impl Pose {
    /// Parses `[PART:]AXIS:DEGREES[@X,Y,Z]`.
    pub(crate) fn rotation(text: &str) -> Result<Self> {
        let parsed = || {
            let (before, after) = text.rsplit_once(':')?;
            let (parts, axis) = with_parts(before);
            let axis = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
            let (angle, centre) = after.split_once('@').unwrap_or((after, "0,0,0"));
            let [degrees] = parse_angles(angle).ok()?.try_into().ok()?;
            Some(Self { parts, turn: Some((axis, degrees)), point: point(centre)? })
        };
        parsed().ok_or_else(|| {
            Failure::input("give a rotation like z:30, or fin:y:-5@1.2,0,0.3 for a part about a point")
        })
    }

    /// Parses `[PART:]X,Y,Z`.
    pub(crate) fn translation(text: &str) -> Result<Self> {
        let (parts, shift) = with_parts(text);
        let point = point(shift).ok_or_else(|| {
            Failure::input("give a translation like 0,0,0.5 in metres, or fin:0,5mm,0 for a part")
        })?;
        Ok(Self { parts, turn: None, point })
    }

    fn motion(&self) -> Motion {
        let point = Point::from(self.point);
        let Some((axis, degrees)) = self.turn else {
            return Motion::from_parts(point.into(), Rotation3::identity());
        };
        let (sin, cos) = sin_cos_degrees(degrees);
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut matrix = Matrix3::identity();
        [matrix[(u, u)], matrix[(u, v)], matrix[(v, u)], matrix[(v, v)]] = [cos, -sin, sin, cos];
        Motion::from_parts((point - matrix * point).into(), Rotation3::from_matrix_unchecked(matrix))
    }
}

impl FromStr for Pose {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim_start().split_once(' ') {
            Some(("rotate", rest)) => Self::rotation(rest),
            Some(("translate", rest)) => Self::translation(rest),
            _ => Err(Failure::input(format!(
                "{} is not a pose; write it like `rotate z:30` or `translate 0,0,0.5`",
                quoted(text)
            ))),
        }
    }
}

impl fmt::Display for Pose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts.as_ref().map(|parts| format!("{parts}:")).unwrap_or_default();
        let [x, y, z] = self.point;
        match self.turn {
            Some((axis, degrees)) => write!(f, "rotate {parts}{}:{degrees}@{x},{y},{z}", AXES[axis]),
            None => write!(f, "translate {parts}{x},{y},{z}"),
        }
    }
}

/// The motion of these poses, one after the other.
fn composed<'a>(poses: impl Iterator<Item = &'a Pose>) -> Motion {
    poses.fold(Motion::identity(), |earlier, pose| pose.motion() * earlier)
}

fn of_whole(poses: &[Pose]) -> Motion {
    composed(poses.iter().filter(|pose| pose.parts.is_none()))
}

/// The direction that the `poses` of the whole target turn into this one.
pub fn direction_before(poses: &[Pose], direction: Point) -> Point {
    of_whole(poses).inverse_transform_vector(&direction)
}

/// Whether any pose moves a part, and not the whole target.
pub fn moves_parts(poses: &[Pose]) -> bool {
    poses.iter().any(|pose| pose.parts.is_some())
}

/// The motions of a mesh's parts relative to the whole, in coordinates that are not yet in metres.
pub struct PartMotions<'a> {
    poses: &'a [Pose],
    /// For each pose, the names that it moves. There are none for a pose of the whole.
    moved: Vec<HashSet<Part>>,
    /// The unit of the coordinates, in metres.
    unit: f64,
}

impl<'a> PartMotions<'a> {
    /// Finds which of a mesh's `names` each pose moves.
    pub fn new(poses: &'a [Pose], names: &[Part], unit: f64) -> Result<Self> {
        let moved = |pose: &Pose| {
            let found = pose.parts.as_ref().map_or(Ok(Vec::new()), |list| select(names, list));
            let found = found.map_err(|name| no_such_part(names, name))?;
            Ok(found.iter().map(|selected| names[selected.part].clone()).collect())
        };
        Ok(Self { poses, moved: poses.iter().map(moved).collect::<Result<_>>()?, unit })
    }

    /// The map of the vertices of a face with these `names`, or `None` if the face moves only with the whole.
    pub fn of(&self, names: &[&Part]) -> Option<impl Fn([f64; 3]) -> [f64; 3] + use<>> {
        let is_moved = |moved: &HashSet<Part>| names.iter().any(|name| moved.contains(name));
        self.moved.iter().any(is_moved).then(|| {
            let own = self
                .poses
                .iter()
                .zip(&self.moved)
                .filter(|(pose, moved)| pose.parts.is_none() || is_moved(moved));
            let mut relative = of_whole(self.poses).inverse() * composed(own.map(|(pose, _)| pose));
            relative.translation.vector /= self.unit;
            move |vertex: [f64; 3]| relative.transform_point(&vertex.into()).into()
        })
    }
}

impl Mesh {
    /// Moves the parts that the `poses` name, relative to the whole. Their triangles get vertices of their own, so the mesh must be repaired
    /// afterwards. Its coordinates are in a `unit` of so many metres.
    pub(super) fn move_parts(&mut self, poses: &[Pose], unit: f64) -> Result<()> {
        let motions = PartMotions::new(poses, &self.parts, unit)?;
        let of_part: Vec<_> = self.parts.iter().map(|part| motions.of(&[part])).collect();
        for (triangle, &part) in self.triangles.iter_mut().zip(&self.part_of) {
            let Some(moved) = &of_part[part as usize] else { continue };
            for vertex in triangle {
                // An index that is out of range stays so, and repair reports it.
                let Some(&given) = self.vertices.get(*vertex as usize) else { return Ok(()) };
                *vertex = self.vertices.len() as u32;
                self.vertices.push(moved(given));
            }
        }
        Ok(())
    }

    /// Takes the motions of the whole target among the `poses`, and records all the poses.
    pub(super) fn posed(mut self, poses: &[Pose]) -> Result<Self> {
        if poses.is_empty() {
            return Ok(self);
        }
        require!(
            !self.has_ground() && self.declared_planes.is_empty(),
            "the mesh has a ground or declared mirror planes already; pose it as it is prepared from its file"
        );
        let motion = of_whole(poses);
        let moved = |point: Point| motion.transform_point(&point.into()).coords;
        self.vertices.iter_mut().for_each(|vertex| *vertex = moved((*vertex).into()).into());
        self.input_gaps.iter_mut().flatten().for_each(|gap| gap.place = moved(gap.place.into()).into());
        let places = (self.repairs.sites.iter_mut())
            .chain(self.repairs.twins.iter_mut().flat_map(|twin| &mut twin.0))
            .chain(self.joins.seams.as_flattened_mut())
            .chain(&mut self.joins.tabs)
            .chain(self.remeshing.iter_mut().flat_map(|remeshing| &mut remeshing.places))
            .chain(self.input_gaps.iter_mut().flatten().flat_map(|gap| gap.marks.as_flattened_mut()));
        places.for_each(|place| *place = moved(*place));
        // Far from the origin, a coordinate's last digit would be a share of an edge.
        require!(
            motion.translation.vector.norm() < 1e7 * self.bounds().size().norm(),
            "the poses take the target over ten million times its size from the origin; their positions are in metres"
        );
        poses.iter().for_each(|pose| self.note_step(&pose.to_string(), 0.0));
        self.poses.extend_from_slice(poses);
        Ok(self)
    }
}

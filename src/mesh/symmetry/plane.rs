//! A mirror plane, and reflection in it.

use std::fmt;

use crate::format::{format_place, significant};
use crate::mesh::geometry::Point;

/// A component of a unit normal, or a coordinate as a share of the body's size, is zero if it is below this. Coordinates in single
/// precision leave about that much.
const ROUNDING: f64 = 1e-7;

/// The names of the coordinate axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A plane, with a positive side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plane {
    /// The unit normal, which points to the positive side. Its largest component is positive.
    pub normal: Point,
    /// A point of the plane near the body, in metres.
    pub point: Point,
}

impl Plane {
    /// The plane through `point` with this normal, for a body of this `size`. Rounding errors are cleared from both, so that a
    /// coordinate plane is exactly that. Returns `None` if the normal is zero.
    pub fn new(normal: Point, point: Point, size: f64) -> Option<Self> {
        let cleared =
            |vector: Point, scale: f64| vector.map(|x| if x.abs() < ROUNDING * scale { 0.0 } else { x });
        let normal = normal.try_normalize(0.0)?;
        let normal = cleared(normal * normal[normal.iamax()].signum(), 1.0).normalize();
        Some(Self { normal, point: cleared(point, size) })
    }

    /// The signed distance of a point from the plane.
    pub fn height(&self, point: Point) -> f64 {
        self.normal.dot(&(point - self.point))
    }

    /// The point of the plane that is nearest to `point`.
    pub fn foot(&self, point: Point) -> Point {
        point - self.normal * self.height(point)
    }

    /// The mirror image of a point.
    pub fn image(&self, point: Point) -> Point {
        point - self.normal * (2.0 * self.height(point))
    }

    /// The mirror image of a direction.
    pub fn reflected(&self, direction: Point) -> Point {
        direction - self.normal * (2.0 * self.normal.dot(&direction))
    }

    /// The value of normal·r on the plane, in metres.
    pub fn offset(&self) -> f64 {
        self.normal.dot(&self.point)
    }

    /// The coordinate axis that the plane is normal to, if there is one.
    pub fn axis(&self) -> Option<usize> {
        self.normal.iter().position(|&component| component == 1.0)
    }
}

/// Formats the plane as `y = 0.25 m`, or by a point and its normal if it is oblique.
impl fmt::Display for Plane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(axis) = self.axis() {
            return write!(f, "{} = {} m", AXES[axis], significant(self.offset(), 4));
        }
        let [x, y, z] = self.normal.into();
        write!(f, "through {} with the normal ({x:.4}, {y:.4}, {z:.4})", format_place(self.point.into()))
    }
}

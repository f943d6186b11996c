//! Targets with spinning parts.
//!
//! Such a target is a set of rigid bodies: the stator, which is all that stands still, and a rotor for each [`Spin`]. Each is meshed once
//! ([`split`]). At any time the bodies are turned and joined again ([`bodies`]), which cuts only the triangles where a rotor meets its hub.

pub mod bodies;
mod collision;
mod split;

use std::fmt;
use std::str::FromStr;

use nalgebra::{Rotation3, Unit};

use super::geometry::Point;
use super::model::selection::{no_such_part, select};
use super::parts::Part;
use super::pose::{Motion, point, with_parts};
use super::symmetry::AXES;
use crate::diagnostic::{Failure, Result, require};
use crate::text::quoted;

/// The index of the stator among a target's bodies. The rotor of the nth spin has the index n + 1.
pub const STATOR: u16 = 0;
/// The most spins of one target.
const MAX_SPINS: usize = 256;
/// The fastest spin, in revolutions per minute. No real rotor is within a factor of ten of it.
const MAX_RPM: f64 = 1e9;

/// The steady rotation of some parts as one rigid body, for [`Preparation::spins`](crate::Preparation::spins).
///
/// It is parsed from `[PART:]AXIS:RPM[@X,Y,Z]`. The rotation is right-handed, about `x`, `y`, `z` or a vector such as `0,0.17,0.98`,
/// through that point or the origin. The axis is where it is after any [poses](crate::Pose), in metres. The parts are as given at the time 0.
/// Without a PART, the whole target spins.
///
/// ```
/// use efie_solve::{Mesh, Preparation, Problem, SILENT};
///
/// let mut preparation = Preparation::default();
/// preparation.spins = vec!["z:600".parse()?];
/// let rod = preparation.apply(Mesh::cuboid([0.45, 0.03, 0.03], 0.03)?, SILENT)?;
/// let problem = Problem::new(rod).monostatic().observe([90.0], [0.0]).times([0.0, 0.025]);
/// let mut of_h = Vec::new();
/// problem.sweep(&[300e6]).for_each(|solution| {
///     of_h.push(solution.samples()[1].rcs_dbsm());
///     Ok(())
/// })?;
/// // The radar sees the rod's end, and a quarter of a turn later its side.
/// assert!(of_h[1] > of_h[0] + 20.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Spin {
    /// The parts that spin, or `None` for the whole target.
    parts: Option<String>,
    /// The direction of the axis, as it was given.
    direction: [f64; 3],
    rpm: f64,
    /// A point of the axis, in metres.
    centre: [f64; 3],
}

impl Spin {
    /// The revolutions per second, which are negative for a left-handed rotation.
    pub(crate) fn rate(&self) -> f64 {
        self.rpm / 60.0
    }

    /// The unit vector along the axis.
    pub(crate) fn axis(&self) -> Point {
        Point::from(self.direction).normalize()
    }

    /// The vector to a point from the nearest point of the axis.
    pub(super) fn radial(&self, point: Point) -> Point {
        let offset = point - Point::from(self.centre);
        offset - self.axis() * offset.dot(&self.axis())
    }

    /// The motion from the time 0 to a `time` in seconds.
    pub(super) fn motion(&self, time: f64) -> Motion {
        let (sin, cos) = crate::units::sin_cos_degrees(360.0 * (self.rate() * time).rem_euclid(1.0));
        // Rodrigues' formula, in the form that leaves the coordinate along x, y or z exactly as it is.
        let cross = Unit::new_unchecked(self.axis()).cross_matrix();
        let matrix = nalgebra::Matrix3::identity() + cross * sin + cross * cross * (1.0 - cos);
        let centre = Point::from(self.centre);
        Motion::from_parts((centre - matrix * centre).into(), Rotation3::from_matrix_unchecked(matrix))
    }

    /// What messages call the rotor.
    pub(crate) fn name(&self) -> String {
        self.parts.as_ref().map_or("the target".into(), |parts| quoted(parts))
    }
}

impl FromStr for Spin {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = || {
            let (before, after) = text.rsplit_once(':')?;
            let (parts, axis) = with_parts(before);
            let named = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()));
            let direction = named.map(|axis| Point::ith(axis, 1.0).into()).or_else(|| point(axis))?;
            let (rate, centre) = after.split_once('@').unwrap_or((after, "0,0,0"));
            let rate = rate.trim().to_lowercase();
            let rpm: f64 = rate.strip_suffix("rpm").unwrap_or(&rate).trim().parse().ok()?;
            let centre = point(centre)?;
            let is_sound = rpm.abs() <= MAX_RPM
                && Point::from(direction).norm_squared().is_normal()
                && Point::from(centre).norm() < 1e30;
            is_sound.then_some(Self { parts, direction, rpm, centre })
        };
        parsed().ok_or_else(|| {
            Failure::input("give a spin like prop1:z:6000@0.12,0.12,0, with its revolutions per minute and a point of its axis")
        })
    }
}

impl fmt::Display for Spin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts.as_ref().map(|parts| format!("{parts}:")).unwrap_or_default();
        let listed = |point: [f64; 3]| point.map(|x| x.to_string()).join(",");
        let named = (0..3).find(|&axis| Point::ith(axis, 1.0) == Point::from(self.direction));
        let axis = named.map_or_else(|| listed(self.direction), |axis| AXES[axis].into());
        write!(f, "{parts}{axis}:{}@{}", self.rpm, listed(self.centre))
    }
}

/// Finds the body that each face belongs to, from its names.
pub struct BodyNames<'a> {
    spins: &'a [Spin],
    /// For each spin, the names that it selects.
    selected: Vec<Vec<&'a Part>>,
}

impl<'a> BodyNames<'a> {
    /// Finds which of a mesh's `names` each spin selects.
    pub fn new(spins: &'a [Spin], names: &'a [Part]) -> Result<Self> {
        let cause = format!("there are {} spins, and the limit is {MAX_SPINS}", spins.len());
        require!(spins.len() <= MAX_SPINS, else Failure::limit(spins.len(), MAX_SPINS, cause));
        let selected = |spin: &Spin| {
            let Some(list) = &spin.parts else { return Ok(names.iter().collect()) };
            let found = select(names, list).map_err(|name| no_such_part(names, name))?;
            Ok(found.iter().map(|selected| &names[selected.part]).collect())
        };
        Ok(Self { spins, selected: spins.iter().map(selected).collect::<Result<_>>()? })
    }

    /// The index of the body of a face with these `names`.
    pub fn of(&self, names: &[&Part]) -> Result<u16> {
        let selects = |spin: &usize| names.iter().any(|name| self.selected[*spin].contains(name));
        match (0..self.spins.len()).filter(selects).collect::<Vec<_>>()[..] {
            [] => Ok(STATOR),
            [only] => Ok(only as u16 + 1),
            [one, other, ..] => Err(Failure::input(format!(
                "the part {} has two spins, {} and {}; give each part one",
                names[0].label(),
                self.spins[one],
                self.spins[other]
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spin_is_right_handed_and_is_read_as_it_is_written() {
        let spin: Spin = "a:b:Z:15rpm@1,0,5mm".parse().unwrap();
        assert_eq!(spin.to_string(), "a:b:z:15@1,0,0.005");
        assert_eq!(spin.motion(1.0).transform_point(&[2.0, 0.0, 0.3].into()), [1.0, 1.0, 0.3].into());
        // A third of a turn about the cube's diagonal takes x to y.
        let tilted: Spin = "1,1,1:20".parse().unwrap();
        assert!(
            (tilted.motion(1.0).transform_point(&[1.0, 0.0, 0.0].into()).coords - Point::y()).norm() < 1e-15
        );
        assert_eq!(tilted.to_string().parse::<Spin>().unwrap(), tilted);
        for bad in
            ["", "z", "prop:w:60", "prop:z:fast", "prop:0,0,0:60", "prop:z:nan", "prop:z:60@1,2", "z:1e400"]
        {
            assert!(bad.parse::<Spin>().is_err(), "{bad}");
        }
    }
}

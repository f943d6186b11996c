//! Finds whether a rotor would pass through another body.
//!
//! The rotor is turned in small steps, and each of its triangles sweeps a prism in a step. So it cannot skip a thin obstacle, whatever the times
//! that are solved. Two kinds of contact are no collision: sliding on a face that is square to the axis, and overlap with a hub. A hub is what
//! the rotor is in contact with throughout a turn, on all sides of its axis.

use std::f64::consts::TAU;

use super::Spin;
use super::bodies::{FACET_GAP, RigidBodies, RigidBody};
use crate::diagnostic::{Cure, Failure, Result, Setting};
use crate::format::{format_place, format_time};
use crate::mesh::contact::{Contact, Facet};
use crate::mesh::geometry::{Bounds, Point};
use crate::mesh::pose::Motion;
use crate::mesh::topology::Edges;
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;

/// The steps of one turn.
const STEPS_PER_TURN: usize = 180;
/// The most steps for two rotors whose motion does not repeat. It is more than the most times that can be solved have turns, unless they alias.
const MOST_STEPS: usize = 200_000;
/// A hub's corners may be this many times as far from the axis as its nearest side. A triangular shaft has 2.
const HUB_CORNERS: f64 = 2.1;
/// The directions about the axis in which a hub's extent is measured.
const HUB_SIDES: usize = 12;
/// Contact across a gap between facets makes a hub only within this share of the tips' radius. Beyond it, it is a duct's clearance.
const WIDEST_LOOSE_HUB: f64 = 0.5;

/// A body with what the search needs of it.
struct Searchable<'a> {
    body: &'a RigidBody,
    tree: Tree,
    /// For each triangle, whether it bounds a solid and is no sheet.
    is_solid: Vec<bool>,
}

impl<'a> Searchable<'a> {
    fn new(body: &'a RigidBody) -> Self {
        let mesh = &body.mesh;
        let is_solid = match &mesh.model {
            Some(model) => {
                let regions = mesh.part_of.iter().map(|&part| model.interfaces[part as usize].regions);
                regions.map(|[front, back]| front != back).collect()
            }
            None => Edges::new(&mesh.triangles).closed_triangles(mesh.triangles.len()),
        };
        Self { body, tree: Tree::new((0..mesh.triangles.len()).map(|at| mesh.facet(at).bounds())), is_solid }
    }
}

/// A point of contact, in the other body's coordinates at the time 0, with that body's triangle.
type Touch = (Point, usize);

/// A rotor and another body.
struct Pair<'a> {
    rotor: &'a Searchable<'a>,
    spin: &'a Spin,
    other: &'a Searchable<'a>,
    /// The distance within which faces touch, in metres.
    tolerance: f64,
}

impl RigidBodies {
    /// Refuses a target in which a rotor strikes another body between two times in seconds.
    pub fn require_no_collision(&self, span: [f64; 2]) -> Result<()> {
        let bodies: Vec<Searchable<'_>> = self.bodies.iter().map(Searchable::new).collect();
        let tolerance = self.bodies[0].mesh.tolerance.contact;
        let mut first: Option<(f64, Failure)> = None;
        for (index, rotor) in bodies.iter().enumerate() {
            let Some(spin) = &rotor.body.spin else { continue };
            for pair in bodies[..index].iter().map(|other| Pair { rotor, spin, other, tolerance }) {
                let found = pair.first_collision(span, FACET_GAP * self.edge);
                if let Some((time, touch)) =
                    found.filter(|found| first.as_ref().is_none_or(|first| found.0 < first.0))
                {
                    first = Some((time, pair.failure(time, touch)));
                }
            }
        }
        first.map_or(Ok(()), |(_, failure)| Err(failure))
    }
}

impl Pair<'_> {
    fn failure(&self, time: f64, (place, triangle): Touch) -> Failure {
        let other = self.other.body;
        let place = other.motion(time).transform_point(&place.into());
        let part = other.mesh.parts[other.mesh.part_of[triangle] as usize].label();
        let cause = format!(
            "{} would pass through the part {part} at {}, near {}",
            self.spin.name(),
            format_time(time),
            format_place(place.into())
        );
        Failure::input(cause)
            .cure(Cure::Change(Setting::Spin))
            .cure("move the parts apart")
            .cure_if(other.mesh.remeshing.is_some(), "use shorter edges, if they pass close by")
    }

    /// The rotor's revolutions per second relative to the other body, if that has the same axis or none.
    fn relative_rate(&self) -> Option<f64> {
        let Some(other) = &self.other.body.spin else { return Some(self.spin.rate()) };
        let along = self.spin.axis().dot(&other.axis());
        let is_coaxial = self.spin.axis().cross(&other.axis()).norm() < 1e-9
            && self.spin.radial(other.centre.into()).norm() <= self.tolerance;
        is_coaxial.then(|| self.spin.rate() - along.signum() * other.rate())
    }

    /// The first time within a span at which the bodies collide, and where. `facet_gap` is the widest gap that a hub may leave.
    fn first_collision(&self, [start, stop]: [f64; 2], facet_gap: f64) -> Option<(f64, Touch)> {
        let rate = self.relative_rate();
        // Bodies on one axis are in the same position again after a turn, and two that turn together are one body.
        let turn = rate.map_or(f64::INFINITY, |rate| 1.0 / rate.abs());
        let fastest =
            self.spin.rate().abs() + self.other.body.spin.as_ref().map_or(0.0, |spin| spin.rate().abs());
        let duration = (stop - start).min(turn);
        let count = (duration * rate.map_or(fastest, f64::abs) * STEPS_PER_TURN as f64).ceil() as usize;
        let step = duration / count.max(1) as f64;
        let time = |index: usize| start + index as f64 * step;
        let touches: Vec<Vec<Touch>> = (0..count.min(MOST_STEPS) + 1)
            .par_map(|index| self.touches([time(index.saturating_sub(1)), time(index)], self.tolerance));
        let first_beyond = |hub: f64| {
            let radius = |touch: &Touch| self.spin.radial(touch.0).norm();
            (0..).zip(&touches).find_map(|(index, touches)| {
                let outermost = touches.iter().max_by(|a, b| radius(a).total_cmp(&radius(b)))?;
                (radius(outermost) > hub).then(|| (time(index), *outermost))
            })
        };
        let first = first_beyond(self.tolerance).filter(|_| rate != Some(0.0))?;
        if rate.is_none() {
            return Some(first);
        }
        let tight = first_beyond(HUB_CORNERS * self.hub_radius(turn, self.tolerance) + self.tolerance)?;
        match self.hub_radius(turn, facet_gap) {
            loose if loose < WIDEST_LOOSE_HUB * self.rotor.body.tip_radius() => {
                first_beyond(HUB_CORNERS * loose)
            }
            _ => Some(tight),
        }
    }

    /// The distance from the axis that contact across a `gap` reaches at every step of a `turn`, and on every side.
    fn hub_radius(&self, turn: f64, gap: f64) -> f64 {
        const STEPS: usize = 36;
        let radials = |index: usize| -> Vec<Point> {
            let touches = self.touches([turn * index as f64 / STEPS as f64; 2], gap);
            touches.iter().map(|touch| self.spin.radial(touch.0)).collect()
        };
        let radials: Vec<Vec<Point>> = (0..STEPS).par_map(radials);
        let axis = self.spin.axis();
        let across = axis.cross(&Point::ith(axis.iamin(), 1.0)).normalize();
        let on_side = |side: usize| {
            let (sin, cos) = (TAU * side as f64 / HUB_SIDES as f64).sin_cos();
            let toward = across * cos + axis.cross(&across) * sin;
            radials.iter().flatten().map(|radial| radial.dot(&toward)).fold(0.0, f64::max)
        };
        let at_steps = radials.iter().map(|radials| radials.iter().map(Point::norm).fold(0.0, f64::max));
        at_steps.chain((0..HUB_SIDES).map(on_side)).fold(f64::INFINITY, f64::min)
    }

    /// The points at which the rotor comes within a `gap` of the other body between two close times, other than by sliding.
    fn touches(&self, times: [f64; 2], gap: f64) -> Vec<Touch> {
        let Self { rotor, other, .. } = *self;
        let motions: [Motion; 2] =
            times.map(|time| other.body.motion(time).inverse() * rotor.body.motion(time));
        let moved = |point: Point| motions.map(|motion| motion.transform_point(&point.into()).coords);
        let turned = (motions[1].rotation.matrix() - motions[0].rotation.matrix()).norm();
        let may_touch = |bounds: &Bounds| {
            let [from, to] = moved(bounds.centre());
            let reach = (1.0 + turned) * bounds.size().norm() / 2.0 + (to - from).norm() + gap;
            other.tree.nearest_first(to).next().is_some_and(|(_, squared)| squared <= reach * reach)
        };
        let mut touches = Vec::new();
        rotor.tree.search(may_touch, |triangle| {
            let paths = rotor.body.mesh.corners(triangle).map(moved);
            let swept = Bounds::of(paths.into_iter().flatten()).grown(gap);
            other.tree.search(
                |bounds| bounds.overlaps(&swept),
                |obstacle| {
                    let facet = other.body.mesh.facet(obstacle);
                    let has_solid = rotor.is_solid[triangle] || other.is_solid[obstacle];
                    if !(has_solid && self.slides(paths.as_flattened(), &facet.corners)) {
                        let points = prism(paths).flat_map(|face| contact_points(face, &facet, gap));
                        touches.extend(points.map(|point| (point, obstacle)));
                    }
                },
            );
        });
        touches
    }

    /// Whether a plane that is square to the axis has the `moving` points on one side, and the `fixed` ones on the other.
    fn slides(&self, moving: &[Point], fixed: &[Point]) -> bool {
        let extent = |points: &[Point]| {
            let heights = points.iter().map(|point| point.dot(&self.spin.axis()));
            heights.fold([f64::MAX, f64::MIN], |[low, high], height| [low.min(height), high.max(height)])
        };
        let [a, b] = [moving, fixed].map(extent);
        a[1] <= b[0] + self.tolerance || b[1] <= a[0] + self.tolerance
    }
}

/// The end and the sides of the prism that a triangle sweeps, given where each corner starts and ends.
fn prism(paths: [[Point; 2]; 3]) -> impl Iterator<Item = [Point; 3]> {
    let has_moved = paths.iter().any(|[from, to]| from != to);
    let sides = (0..3).filter(move |_| has_moved).flat_map(move |corner| {
        let [[a, b], [c, d]] = [paths[corner], paths[(corner + 1) % 3]];
        [[a, b, d], [a, d, c]]
    });
    [paths.map(|[_, end]| end)].into_iter().chain(sides)
}

/// The points at which a triangle with these `corners` comes within a `gap` of a facet.
fn contact_points(corners: [Point; 3], facet: &Facet, gap: f64) -> Vec<Point> {
    let own = Facet { vertices: [0, 1, 2].map(|corner| u32::MAX - corner), corners };
    if !own.touches(facet, gap) {
        return Vec::new();
    }
    let crossing = |contact| if let Contact::Crossing(point) = contact { Some(point) } else { None };
    let on = |from: &Facet, to: Facet| {
        from.corners.into_iter().filter(move |&corner| to.distance_to(corner) <= gap)
    };
    let crossings = own.contacts(facet, gap).into_iter().filter_map(crossing);
    crossings.chain(on(&own, *facet)).chain(on(facet, own)).collect()
}

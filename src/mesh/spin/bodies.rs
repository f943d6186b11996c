//! The rigid bodies of a target with spinning parts, and the mesh that they form at a given time.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::{STATOR, Spin};
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::format_time;
use crate::mesh::geometry::Point;
use crate::mesh::pose::{Motion, direction_before};
use crate::mesh::{Join, Mesh, Preparation, Symmetry, hashed};
use crate::progress::{Observer, SILENT};

/// The widest gap between a rotor and its hub that is put down to the facets of their meshes, as a share of the mean edge.
pub(super) const FACET_GAP: f64 = 0.25;

/// The angles in radians by which the fastest rotor is turned further, one after another, if faces lie so nearly on each other that they cannot
/// be joined.
const NUDGES: [f64; 3] = [1e-5, -1e-4, 1e-3];

const HUB_CURE: &str = "let the part overlap its hub, or rest it on a face that is square to its axis";

/// The stator or a rotor.
#[derive(Debug)]
pub struct RigidBody {
    /// The body's own mesh at the time 0, as if it were alone.
    pub mesh: Mesh,
    /// The body's rotation. The stator has none.
    pub spin: Option<Spin>,
}

impl RigidBody {
    pub(super) fn motion(&self, time: f64) -> Motion {
        self.spin.as_ref().map_or_else(Motion::identity, |spin| spin.motion(time))
    }

    /// The vertices at a time in seconds.
    fn vertices_at(&self, time: f64) -> Vec<[f64; 3]> {
        let motion = self.motion(time);
        self.mesh.vertices.iter().map(|&vertex| motion.transform_point(&vertex.into()).into()).collect()
    }

    /// The distance from the axis to the farthest vertex, in metres. It is 0 for the stator.
    pub fn tip_radius(&self) -> f64 {
        let radii =
            self.spin.iter().flat_map(|spin| self.mesh.points().map(|point| spin.radial(point).norm()));
        radii.fold(0.0, f64::max)
    }

    /// The speed of the farthest vertex, in m/s.
    pub fn tip_speed(&self) -> f64 {
        self.spin.as_ref().map_or(0.0, |spin| TAU * spin.rate().abs() * self.tip_radius())
    }

    /// Whether the body lies the same way toward the ground at all times.
    pub fn stays_level(&self) -> bool {
        self.spin.as_ref().is_none_or(|spin| spin.axis().xy().norm() == 0.0)
    }
}

/// A target as rigid bodies, each of which has been meshed once.
#[derive(Debug)]
pub struct RigidBodies {
    /// The stator, if any part stands still, and then the rotors.
    pub bodies: Vec<RigidBody>,
    /// The steps that join the turned bodies and give them their materials.
    joining: Preparation,
    /// The number of [links](links) between the bodies of the input.
    links: usize,
    /// The mean edge of the coarsest body, in metres.
    pub(super) edge: f64,
}

/// The triangle of a rigid body that a triangle of the joined target is.
#[derive(Clone, Copy)]
pub struct Origin {
    /// The body's index in [`RigidBodies::bodies`].
    pub body: usize,
    pub triangle: u32,
    /// For each corner in the joined target, the corner of the body's triangle.
    pub corners: [u8; 3],
}

/// The target at one time.
pub struct Snapshot {
    pub mesh: Mesh,
    /// The origin of each triangle that joining has left as it was.
    pub origins: Vec<Option<Origin>>,
    /// A warning if a gap had to be closed to keep a rotor on its hub.
    pub warning: Option<Warning>,
}

/// The number by which joining has lowered the count of connected surfaces, from that of the bodies to that of the `whole`.
fn links<'a>(bodies: impl Iterator<Item = &'a Mesh>, whole: &Mesh) -> usize {
    bodies.map(|body| body.repairs.bodies).sum::<usize>().saturating_sub(whole.repairs.bodies)
}

impl Preparation {
    /// Takes the steps on each rigid body of a repaired mesh. Returns the target at the time 0, which keeps the bodies.
    pub(in crate::mesh) fn in_rigid_bodies(&self, mut input: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        require!(
            !matches!(self.symmetry, Symmetry::Declared(_)),
            else Failure::conflict(Setting::Spin, Setting::Symmetry, "a target with spinning parts keeps no mirror plane")
                .cure(Cure::LeaveOut(Setting::Symmetry))
        );
        input.name_bodies(&self.spins)?;
        let still = Self { spins: Vec::new(), ..self.clone() };
        let whole = still.shape_of(input.clone(), observer)?;

        let (mut shapes, mut bodies) = (Vec::new(), Vec::new());
        for (index, spin) in (0..).zip([None].into_iter().chain(self.spins.iter().cloned().map(Some))) {
            let Some(mesh) = input.body(index)? else {
                require!(
                    index == STATOR,
                    "{} has no faces of its own, so it cannot spin",
                    self.spins[usize::from(index) - 1].name()
                );
                continue;
            };
            let steps =
                Self { join: self.join_within(&mesh), clip: self.clip && spin.is_none(), ..still.clone() };
            let mut shape = steps.shape_of(mesh, observer)?;
            shape.spin_axes =
                self.spins.iter().map(|spin| direction_before(self.last_poses(), spin.axis())).collect();
            shapes.push(shape.clone());
            bodies.push(RigidBody { mesh: steps.finished(shape, observer)?, spin });
        }
        let Self { join, ground, .. } = *self;
        let bodies = RigidBodies {
            joining: Self {
                join,
                ground,
                materials: self.materials.clone(),
                ground_material: self.ground_material.clone(),
                ..Self::default()
            },
            links: links(shapes.iter(), &whole),
            edge: bodies.iter().map(|body| body.mesh.edge_lengths().mean).fold(0.0, f64::max),
            bodies,
        };
        // A collision would otherwise be reported as a fault of joining.
        bodies.require_no_collision([0.0; 2])?;
        let mut mesh = bodies.at(0.0)?.mesh.with_history_of(whole, &bodies);
        mesh.rigid_bodies = Some(Arc::new(bodies));
        Ok(mesh)
    }

    /// The joining of a body alone, which may be too small for the gaps that the whole target is to close.
    fn join_within(&self, body: &Mesh) -> Join {
        match self.join {
            Join::Gaps(widest) => Join::Gaps(widest.min(0.05 * self.scale * body.bounds().size().norm())),
            join => join,
        }
    }
}

impl RigidBodies {
    pub fn spins(&self) -> impl Iterator<Item = &Spin> {
        self.bodies.iter().flat_map(|body| &body.spin)
    }

    /// Turns the bodies to a time in seconds, and joins them.
    pub fn at(&self, time: f64) -> Result<Snapshot> {
        let may_overlap = self.joining.join == Join::Off
            || self.bodies.iter().any(|body| !body.mesh.repairs.overlapping.is_empty());
        let is_sound = |snapshot: &Result<Snapshot>| {
            snapshot.as_ref().is_ok_and(|own| may_overlap || own.mesh.repairs.overlapping.is_empty())
        };
        let exact = self.exactly_at(time);
        let fastest = TAU * self.spins().map(|spin| spin.rate().abs()).fold(0.0, f64::max);
        if is_sound(&exact) || fastest == 0.0 {
            return exact;
        }
        NUDGES.iter().map(|angle| self.exactly_at(time + angle / fastest)).find(is_sound).unwrap_or_else(|| {
            let cause = "at some times a spinning part could not be joined to its hub, so no current crosses there";
            let mut snapshot = exact?;
            snapshot.warning = Some(Warning::new(WarningKind::LooseHub, cause).cure(HUB_CURE));
            Ok(snapshot)
        })
    }

    fn exactly_at(&self, time: f64) -> Result<Snapshot> {
        let at_time = |failure: Failure| {
            let kind = *failure.kind();
            failure.recast(kind, |cause| format!("at {}, {cause}", format_time(time)))
        };
        let keeps_links = |mesh: &Mesh| links(self.bodies.iter().map(|body| &body.mesh), mesh) >= self.links;
        let mut mesh = self.joined_at(time, &self.joining).map_err(at_time)?;
        let mut warning = None;
        if !keeps_links(&mesh) && self.joining.join != Join::Off {
            let join = Join::Gaps((FACET_GAP * self.edge).min(0.05 * mesh.bounds().size().norm()));
            mesh = self.joined_at(time, &Preparation { join, ..self.joining.clone() }).map_err(at_time)?;
            let cause = "a spinning part that touches another at the time 0 has lost contact with it, so no current could pass";
            require!(keeps_links(&mesh), else at_time(Failure::input(cause).cure("check its axis").cure(HUB_CURE)));
            let cause = "a spinning part touches its hub only at times, and the gap is closed at the others, which adds noise to the echo";
            warning = Some(Warning::new(WarningKind::LooseHub, cause).cure(HUB_CURE));
        }
        Ok(Snapshot { origins: self.origins(time, &mesh), mesh, warning })
    }

    fn joined_at(&self, time: f64, joining: &Preparation) -> Result<Mesh> {
        let mut all = Mesh::as_given(Vec::new(), Vec::new());
        for body in &self.bodies {
            let own = body.mesh.by_file_parts();
            let first = all.vertices.len() as u32;
            all.triangles.extend(own.triangles.iter().map(|vertices| vertices.map(|vertex| first + vertex)));
            all.part_of.extend(&own.part_of);
            all.parts.clone_from(&own.parts);
            all.vertices.extend(body.vertices_at(time));
        }
        joining.take_steps(all.repaired(true)?.with_tolerance(self.bodies[0].mesh.tolerance), SILENT)
    }

    /// Finds the triangles of the joined `mesh` that have exactly the corners of a body's triangle.
    fn origins(&self, time: f64, mesh: &Mesh) -> Vec<Option<Origin>> {
        let bits = |vertex: [f64; 3]| vertex.map(|x| (x + 0.0).to_bits());
        let key = |mut corners: [[u64; 3]; 3]| {
            corners.sort_unstable();
            corners
        };
        let mut known = HashMap::with_capacity(mesh.triangles.len());
        for (index, body) in self.bodies.iter().enumerate() {
            let vertices = body.vertices_at(time);
            for (triangle, corners) in (0..).zip(&body.mesh.triangles) {
                let corners = corners.map(|vertex| bits(vertices[vertex as usize]));
                known.insert(key(corners), (index, triangle, corners));
            }
        }
        let origin = |corners: &[u32; 3]| {
            let corners = corners.map(|vertex| bits(mesh.vertices[vertex as usize]));
            let &(body, triangle, own) = known.get(&key(corners))?;
            let corners = corners.map(|corner| own.iter().take_while(|&&own| own != corner).count() as u8);
            Some(Origin { body, triangle, corners })
        };
        mesh.triangles.iter().map(origin).collect()
    }

    /// The fastest that any tip's echo can change its path length, in m/s. `paths` are the sums of the unit vectors toward the transmitter and
    /// the receiver. Without any, they may have any direction.
    pub fn fastest_path_change(&self, paths: &[Point]) -> f64 {
        let of_body = |body: &RigidBody| {
            let spin = body.spin.as_ref()?;
            let across =
                paths.iter().map(|path| spin.axis().cross(path).norm()).reduce(f64::max).unwrap_or(2.0);
            Some(across * body.tip_speed())
        };
        self.bodies.iter().filter_map(of_body).fold(0.0, f64::max)
    }
}

impl Mesh {
    /// This snapshot with the record of how the target was prepared: the repairs and joins of the `whole` input, and the remeshing of the
    /// `bodies`.
    fn with_history_of(mut self, whole: Self, bodies: &RigidBodies) -> Self {
        let meshes = || bodies.bodies.iter().map(|body| &body.mesh);
        self.remeshing =
            meshes().filter_map(|mesh| mesh.remeshing.clone()).reduce(|all, own| all.together_with(own));
        self.repairs.take_counts_of(whole.repairs);
        self.lineage = meshes().map(|mesh| mesh.lineage).fold(whole.lineage, hashed);
        Self {
            labels: whole.labels,
            joins: whole.joins,
            notes: whole.notes,
            poses: bodies.bodies[0].mesh.poses.clone(),
            is_clipped: whole.is_clipped,
            file_unit: whole.file_unit,
            unit_was_given: whole.unit_was_given,
            ..self
        }
    }

    /// The spins of the target's rotors.
    pub(crate) fn spins(&self) -> impl Iterator<Item = &Spin> {
        self.rigid_bodies.iter().flat_map(|bodies| bodies.spins())
    }

    /// Refuses a `step`, such as remeshing, that would change a mesh with spinning parts and not its rigid bodies.
    pub(in crate::mesh) fn require_still(&self, step: &str) -> Result<()> {
        require!(
            self.rigid_bodies.is_none(),
            "the mesh has spinning parts already; {step} it as it is prepared with them"
        );
        Ok(())
    }
}

//! Runs the stages of remeshing, and repeats them with safer settings if faces cross, a surface opens or the area
//! changes too much.

use super::features::Features;
use super::limits::MAX_REMESHED_TRIANGLES;
use super::patchwork::Patchwork;
use super::polish::Polisher;
use super::seed::Seed;
use super::sizing::Sizing;
use super::straddle::straddle;
use super::surface::Surface;
use super::{coarsen, seams, slivers};
use crate::diagnostic::{Result, require};
use crate::mesh::Mesh;
use crate::mesh::editable::Face;
use crate::mesh::geometry::{Point, longest_side};
use crate::mesh::repair::{finish, overlapping_triangles};
use crate::mesh::symmetry::Plane;
use crate::mesh::topology::Edges;

/// The number of rounds that even out the triangles after the edges have reached their length.
const SETTLING_ROUNDS: usize = 8;

/// From this many triangles on, a mesh is large. Its triangles are then mostly far smaller than the features, where they even out in fewer
/// rounds, and the time of remeshing counts beside that of MLFMA.
const LARGE_MESH: usize = 50_000;
/// The number of rounds that even out a large mesh.
const LARGE_SETTLING_ROUNDS: usize = 3;
/// A large mesh's vertex stays where it is if relaxation would move it by less than this share of an edge.
const LARGE_LEAST_MOVE: f64 = 0.05;

/// The most times that the edges of thin wires are shortened and the mesh is evened out again.
const WIRE_PASSES: usize = 3;

/// The separations, as fractions of the edge length, that surfaces keep if they had them in the input. Squeezing a gap
/// would raise its capacitance, and make the matrix nearly singular.
const KEPT_GAPS: [f64; 2] = [4e-3, 4e-4];

/// The relative change of area above which remeshing is tried again, with a tighter limit on the distance from the input.
const AREA_GOAL: f64 = 0.01;
/// The number of triangles that a further attempt may always add. Beyond that, it may at most double the first
/// attempt's count.
const AFFORDABLE_TRIANGLES: usize = 2000;
/// The factors on how far the mesh may depart from the input, for the first attempt and each further one.
const CARES: [f64; 4] = [1.0, 0.6, 0.35, 0.2];

/// The input, features and edge lengths of one remeshing, from which attempts are made.
pub struct Remesher<'a> {
    pub input: &'a Mesh,
    pub features: &'a Features,
    pub surface: &'a Surface,
    pub seed: &'a Seed,
    /// The mirror planes that the input has been cut along.
    pub seams: &'a [Plane],
    /// The longest edge length that is wanted anywhere, in metres.
    pub edge: f64,
    pub sizing: Option<&'a Sizing>,
    /// If given, vertices are moved so that the triangles straddle a surface at these heights above the input's
    /// triangles. An empty slice means the input surface itself.
    pub lift: Option<&'a [f64]>,
}

/// The outcome of one attempt at remeshing.
pub struct Attempt {
    pub mesh: Mesh,
    /// The number of triangles that coarsening costly details saved.
    pub saved: usize,
    /// The mesh's vertices that lie on the input's feature curves and corners.
    pub on_features: Vec<Point>,
}

impl Attempt {
    /// Whether each vertex is on a feature. The vertices have been renumbered, so they are recognised by their positions.
    pub fn is_on_feature(&self) -> Vec<bool> {
        let bits = |point: Point| [point.x, point.y, point.z].map(f64::to_bits);
        let mut places: Vec<_> = self.on_features.iter().copied().map(bits).collect();
        places.sort_unstable();
        self.mesh.points().map(|point| places.binary_search(&bits(point)).is_ok()).collect()
    }
}

/// The safeguards with which an attempt is made.
#[derive(Clone, Copy)]
pub struct Caution {
    /// The factor on how far the mesh may depart from the input.
    care: f64,
    /// Whether to check that no edit brings faces into contact, which takes several times as long.
    pub guarded: bool,
    /// Whether narrow tunnels may be pinched shut to remove their slivers.
    may_pinch: bool,
}

impl Caution {
    /// The safeguards of a first attempt.
    pub fn least(input: &Mesh) -> Self {
        // A single body seldom needs the guard.
        let guarded = input.repairs.overlapping.is_empty() && input.repairs.may_hide_faces;
        Self { care: CARES[0], guarded, may_pinch: true }
    }
}

/// Whether every edge has two triangles.
fn is_closed(mesh: &Mesh) -> bool {
    Edges::new(&mesh.triangles).iter().all(|sides| sides.len() == 2)
}

impl Remesher<'_> {
    /// Remeshes the input, and tries again with tighter limits while the area changes too much and the triangles are
    /// affordable. Returns the attempt whose area is nearest to the input's.
    pub fn best(&self) -> Result<Attempt> {
        let mut caution = Caution::least(self.input);
        let mut best = self.sound_attempt(&mut caution)?;
        let area = self.input.area();
        let change = |attempt: &Attempt| (attempt.mesh.area() / area - 1.0).abs();
        let count = |attempt: &Attempt| attempt.mesh.triangles.len();
        let affordable = count(&best) + count(&best).max(AFFORDABLE_TRIANGLES);
        for &care in &CARES[1..] {
            // Each tighter limit adds about half as many triangles again.
            if change(&best) <= AREA_GOAL || best.saved > 0 || 3 * count(&best) > 2 * affordable {
                break;
            }
            caution.care = care;
            let other = self.sound_attempt(&mut caution)?;
            if count(&other) > affordable {
                break;
            }
            if change(&other) < change(&best) {
                best = other;
            }
        }
        Ok(best)
    }

    /// Repeats an attempt with more safeguards while it makes faces cross or opens a closed surface, until no safeguard
    /// is left to add.
    pub fn sound_attempt(&self, caution: &mut Caution) -> Result<Attempt> {
        loop {
            let attempt = self.attempt(*caution)?;
            let crosses =
                self.input.repairs.overlapping.is_empty() && !attempt.mesh.repairs.overlapping.is_empty();
            if crosses && !caution.guarded {
                caution.guarded = true;
            } else if caution.may_pinch
                && attempt.mesh.repairs.may_hide_faces
                && !is_closed(&attempt.mesh)
                && is_closed(self.input)
            {
                caution.may_pinch = false;
            } else {
                return Ok(attempt);
            }
        }
    }

    fn attempt(&self, Caution { care, guarded, may_pinch }: Caution) -> Result<Attempt> {
        let mut work = Patchwork::new(self.seed, self.surface, self.features, self.edge, care);
        if guarded {
            work.guard(self.input.tolerance, &KEPT_GAPS.map(|share| share * self.edge));
        }
        let longest = work.faces().map(|face| longest_side(&work.corners(&face))).fold(0.0, f64::max);
        let shortest = self.sizing.map_or(self.edge, Sizing::shortest);
        even_out(&mut work, self.sizing, (longest / shortest).log2().max(0.0).ceil() as usize)?;
        for _ in 0..WIRE_PASSES {
            if !work.shorten_wires() {
                break;
            }
            even_out(&mut work, self.sizing, 2)?;
        }

        let Patchwork { mesh, kinds, spans, .. } = work;
        let mut work = Polisher::new(mesh, self.edge, self.surface, self.sizing);
        let before = work.face_count();
        let saved = if coarsen::coarsen(&mut work, care) { before - work.face_count() } else { 0 };
        slivers::remove_slivers(&mut work, care, may_pinch);
        self.seams.iter().for_each(|plane| seams::split_chords(&mut work, plane));
        if let Some(lift) = self.lift {
            straddle(&mut work, &spans, lift);
        }
        self.seams.iter().for_each(|plane| seams::flatten(&mut work, plane));

        let on_features =
            work.points.iter().zip(kinds).filter(|item| !item.1.is_smooth()).map(|item| *item.0).collect();
        let faces: Vec<Face> = work.faces().collect();
        let mut mesh = self.input.clone();
        mesh.replace_faces(work.mesh.points, &faces);
        finish(&mut mesh);
        if guarded && !mesh.repairs.overlapping.is_empty() {
            // The guard allows faces that were already near each other to stay so, so only true crossings count.
            mesh.repairs.overlapping = overlapping_triangles(&mesh, mesh.tolerance.crossing);
        }
        // A tunnel that was pinched flat is now an inner wall.
        if !self.input.repairs.may_hide_faces || self.input.joins.is_joined {
            mesh.drop_sealed_faces(AREA_GOAL / 5.0);
        }
        mesh.repairs.overlap_is_new = self.input.repairs.overlapping.is_empty();
        Ok(Attempt { mesh, saved, on_features })
    }
}

/// Collapses, flips and splits edges and relaxes vertices, so that the edges reach their wanted length. `halvings` is
/// the number of times that the longest edge must be split.
fn even_out(work: &mut Patchwork<'_>, sizing: Option<&Sizing>, halvings: usize) -> Result<()> {
    let is_large = |work: &Patchwork<'_>| work.face_count() >= LARGE_MESH;
    let least_move = |work: &Patchwork<'_>| if is_large(work) { LARGE_LEAST_MOVE } else { 0.0 };
    for round in 0..halvings + SETTLING_ROUNDS {
        if round >= halvings + LARGE_SETTLING_ROUNDS && is_large(work) {
            break;
        }
        sizing.inspect(|sizing| work.follow(sizing));
        // Collapsing first merges slivers, which splitting would multiply.
        work.collapse_short_edges();
        work.flip_edges();
        work.split_long_edges();
        work.flip_edges();
        if round >= halvings {
            work.relax(least_move(work));
        }
        require!(
            work.face_count() <= 2 * MAX_REMESHED_TRIANGLES,
            "remeshing passed the limit of {MAX_REMESHED_TRIANGLES} triangles; use longer edges"
        );
    }
    for _ in 0..2 {
        work.flip_edges();
        work.relax(least_move(work));
    }
    Ok(())
}

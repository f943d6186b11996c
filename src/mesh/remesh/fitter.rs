//! Remeshes one input repeatedly, each time to a different sizing field, and reuses the work that the meshes have in common.

use super::attempts::{Attempt, Caution, Remesher};
use super::details::detail_size;
use super::input::{RemeshInput, require_affordable};
use super::limits::triangles_for;
use super::patchwork::Patchwork;
use super::seed::Seed;
use super::sizing::Sizing;
use crate::diagnostic::Result;
use crate::mesh::Mesh;
use crate::mesh::symmetry::mirror::{Mirror, mirrors_in};

/// A finely faceted input is decimated once, to this fraction of the edge length, so that it serves the next few meshes too.
const THINNED_EDGE: f64 = 0.5;
/// The sag that decimation allows, as a fraction of the least that the sizing field allows.
const THINNED_CARE: f64 = 0.15;

pub struct Fitter {
    remesh_input: RemeshInput,
    caution: Caution,
    seed: Seed,
    /// The factor on the allowed sag with which the seed was decimated. It is 0 if the seed is the input itself.
    seed_care: f64,
}

/// A function that gives, for each triangle of an input, the height above it of the surface that the mesh should straddle.
pub type Lift = fn(&Mesh) -> Vec<f64>;

/// A mesh whose triangles straddle the input surface, so that their mean distance from it is zero.
pub struct Straddling {
    pub mesh: Mesh,
    /// Whether each vertex is on a feature curve or a corner of the input.
    pub on_feature: Vec<bool>,
    /// Whether the mesh has thin walls, whose faces have no room to move.
    pub has_thin_walls: bool,
    /// The reflections that the mesh was made to have.
    pub mirrors: Vec<Mirror>,
}

impl Fitter {
    /// Prepares `input` for edges of about the length `edge`. Details that are tiny compared with edges of the length
    /// `detail_edge` are dropped. With `keeps_symmetry`, a symmetric shape gets symmetric meshes.
    pub fn new(input: &Mesh, edge: f64, detail_edge: f64, keeps_symmetry: bool) -> Result<Self> {
        require_affordable(input, 0.0, edge, "check the frequency".into())?;
        Ok(Self::keeping(input, edge, detail_size(input, detail_edge), keeps_symmetry))
    }

    /// Prepares `input` for edges of about the length `edge`, and drops the details that are smaller than `detail`.
    pub fn keeping(input: &Mesh, edge: f64, detail: f64, keeps_symmetry: bool) -> Self {
        let remesh_input = RemeshInput::new(input.clone(), edge, detail, keeps_symmetry);
        Self {
            caution: Caution::least(&remesh_input.surface.mesh),
            seed: remesh_input.seed(),
            seed_care: 0.0,
            remesh_input,
        }
    }

    /// The input without the details that were dropped, and with one face of each thin wall.
    pub fn input(&self) -> &Mesh {
        &self.remesh_input.shape
    }

    /// The cube of the size of each dropped detail.
    pub fn dropped_cubes(&self) -> &[f64] {
        &self.remesh_input.dropped.cubes
    }

    /// Remeshes to `sizing`. The triangles straddle the surface that `lift` gives, or the input itself if there is no
    /// `lift`.
    pub fn mesh(&mut self, sizing: &Sizing, lift: Option<Lift>) -> Result<Straddling> {
        let edge = sizing.longest();
        require_affordable(
            self.input(),
            self.remesh_input.features.length(),
            sizing.mean_over(self.input()),
            "check the frequency".into(),
        )?;
        let attempt = loop {
            let shared = self.remesh_input.walls.shared(sizing);
            let heights = lift.map(|lift| self.heights(lift)).unwrap_or_default();
            self.choose_seed(&shared);
            let mut attempt = self.attempt(&shared, &heights)?;
            if self.caution.guarded && self.seed_care > 0.0 {
                // The seed was decimated without checking for contacts, so start again from the input.
                self.choose_seed(&shared);
                attempt = self.attempt(&shared, &heights)?;
            }
            if let Some(attempt) = self.remesh_input.completed(attempt) {
                break attempt;
            }
            self.remesh_input.restore_walls();
            (self.caution, self.seed, self.seed_care) =
                (Caution::least(self.input()), self.remesh_input.seed(), 0.0);
        };
        let on_feature = attempt.is_on_feature();
        let mesh = self.remesh_input.result(attempt, edge);
        mesh.require_unknowns()?;
        mesh.require_sound_model()?;
        let mirrors = mirrors_in(&mesh, &self.remesh_input.planes());
        Ok(Straddling { mesh, on_feature, has_thin_walls: !self.remesh_input.walls.is_empty(), mirrors })
    }

    /// The height that `lift` gives above each triangle of the surface that is remeshed.
    fn heights(&self, lift: Lift) -> Vec<f64> {
        let of_input = lift(self.input());
        self.remesh_input.origins.iter().map(|&origin| of_input[origin as usize]).collect()
    }

    fn attempt(&mut self, sizing: &Sizing, lift: &[f64]) -> Result<Attempt> {
        let even = self.remesh_input.remesher(&self.seed, sizing.longest());
        Remesher { sizing: Some(sizing), lift: Some(lift), ..even }.sound_attempt(&mut self.caution)
    }

    /// Chooses the input or a decimated copy as the seed. Splitting shortens edges but does not look for curvature, so
    /// the seed must follow the input at least as closely as the sizing field asks anywhere.
    fn choose_seed(&mut self, sizing: &Sizing) {
        if self.seed_care > if self.caution.guarded { 0.0 } else { sizing.least_care() } {
            self.seed = self.remesh_input.seed();
            self.seed_care = 0.0;
        }
        let edge = THINNED_EDGE * sizing.longest();
        let is_fine = self.seed.faces.len() as f64 > 3.0 * triangles_for(self.input().area(), edge);
        if self.seed_care == 0.0 && is_fine && !self.caution.guarded {
            self.seed_care = THINNED_CARE * sizing.least_care();
            let mut work = Patchwork::new(
                &self.seed,
                &self.remesh_input.surface,
                &self.remesh_input.features,
                edge,
                self.seed_care,
            );
            work.collapse_short_edges();
            self.seed = work.into_seed();
        }
    }
}

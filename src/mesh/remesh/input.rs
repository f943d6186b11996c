//! Prepares the input for remeshing: drops its tiny details, removes one face of each thin wall, cuts it along its mirror
//! planes and finds its features.

use super::attempts::{Attempt, Remesher};
use super::details::{Dropped, drop_details};
use super::features::Features;
use super::limits::{MAX_REMESHED_TRIANGLES, triangles_for};
use super::seams;
use super::seed::Seed;
use super::surface::Surface;
use super::walls::Walls;
use crate::diagnostic::{Cure, Failure, Result};
use crate::format::{format_size, significant};
use crate::mesh::Mesh;
use crate::mesh::data::require_room;
use crate::mesh::history::{Gap, Remeshing};
use crate::mesh::symmetry::Plane;
use crate::mesh::symmetry::cut::zones;
use crate::mesh::symmetry::shape::{ShapeMirror, shape_mirrors};
use crate::mesh::topology::Edges;

pub struct RemeshInput {
    /// The input without the details that were dropped, and with one face of each thin wall.
    pub shape: Mesh,
    /// The `shape`, cut along its seams.
    pub surface: Surface,
    /// For each triangle of the `surface`, the triangle of the `shape` that it was cut from.
    pub origins: Vec<u32>,
    pub features: Features,
    mirrors: Vec<ShapeMirror>,
    /// The mirror planes that have seams.
    pub seams: Vec<Plane>,
    pub dropped: Dropped,
    pub walls: Walls,
    /// The input with both faces of its thin walls, if it has any such walls.
    whole: Option<Mesh>,
    /// The edge length that features are judged against.
    edge: f64,
    /// The narrow gaps of the original input.
    gaps: Vec<Gap>,
    /// The area of the original input.
    area: f64,
}

/// Fails if remeshing to `edge` would give more triangles than the limit or the memory allows. `curves` is the total
/// length of the mesh's feature curves.
pub fn require_affordable(mesh: &Mesh, curves: f64, edge: f64, cure: Cure) -> Result<()> {
    let expected = triangles_for(mesh.area(), edge) + 2.0 * curves / edge;
    if expected <= MAX_REMESHED_TRIANGLES as f64 {
        return require_room(expected, "remeshing to")
            .map_err(|failure| failure.cure(mesh.unit_cure()).cure(cure));
    }
    let cause = format!(
        "remeshing to {} m would give about {expected:.1e} triangles and the limit is {MAX_REMESHED_TRIANGLES}. The \
         model was read as {} m",
        significant(edge, 3),
        format_size(mesh.bounds().size().into())
    );
    Err(Failure::limit(expected as usize, MAX_REMESHED_TRIANGLES, cause).cure(mesh.unit_cure()).cure(cure))
}

/// Cuts a shape along the planes of its seams. Returns the surface, the origin of each of its triangles, and its features.
fn surface_and_features(shape: &Mesh, seams: &[Plane], edge: f64) -> (Surface, Vec<u32>, Features) {
    let (mesh, origins) = seams::imprinted(shape, seams);
    let zone_of = zones(&mesh, seams);
    let edges = Edges::new(&mesh.triangles);
    let features = Features::new(&mesh, &edges, &zone_of, edge);
    (Surface::new(mesh, zone_of, &edges, &features, edge), origins, features)
}

impl RemeshInput {
    /// Prepares `mesh` for edges of about the length `edge`. Details smaller than `detail` in every direction are dropped. With
    /// `keeps_symmetry`, the meshes will have the input's mirror planes.
    pub fn new(mut mesh: Mesh, edge: f64, detail: f64, keeps_symmetry: bool) -> Self {
        let mirrors = if keeps_symmetry { shape_mirrors(&mesh) } else { Vec::new() };
        let area = mesh.area();
        let gaps = mesh.narrow_gaps(edge);
        // Capping a detail could connect two material regions, so a model that has several keeps its details.
        let has_regions = mesh.model.as_ref().is_some_and(|model| model.media.len() > 1);
        let dropped = if has_regions { Dropped::default() } else { drop_details(&mut mesh, detail) };
        let seams = seams::planes_with_seams(&mesh, &mirrors, edge);
        let (walls, shape, whole) = match Walls::take_off(&mesh, edge) {
            Some((walls, bases)) => (walls, bases, Some(mesh)),
            None => (Walls::default(), mesh, None),
        };
        let (surface, origins, features) = surface_and_features(&shape, &seams, edge);
        Self { shape, surface, origins, features, mirrors, seams, dropped, walls, whole, edge, gaps, area }
    }

    /// Restores both faces of every thin wall, to be remeshed independently. This is the fallback for when one face
    /// could not be rebuilt as the offset of the other.
    pub fn restore_walls(&mut self) {
        self.walls = Walls::default();
        if let Some(whole) = self.whole.take() {
            (self.surface, self.origins, self.features) =
                surface_and_features(&whole, &self.seams, self.edge);
            self.shape = whole;
        }
    }

    /// The input's mirror planes.
    pub fn planes(&self) -> Vec<Plane> {
        self.mirrors.iter().map(|mirror| mirror.plane).collect()
    }

    pub fn seed(&self) -> Seed {
        Seed::new(&self.surface.mesh, &self.features)
    }

    pub fn remesher<'a>(&'a self, seed: &'a Seed, edge: f64) -> Remesher<'a> {
        let Self { surface, features, .. } = self;
        Remesher {
            input: &surface.mesh,
            features,
            surface,
            seed,
            seams: &self.seams,
            edge,
            sizing: None,
            lift: None,
        }
    }

    /// Puts the thin walls back on an attempt, and mirrors it. Returns `None` if a wall cannot be rebuilt.
    pub fn completed(&self, attempt: Attempt) -> Option<Attempt> {
        Some(self.mirrors.iter().fold(self.walls.put_back(attempt)?, seams::mirrored))
    }

    /// Returns the mesh of an attempt, with the record of how it was remeshed.
    pub fn result(&self, Attempt { mut mesh, saved, .. }: Attempt, edge: f64) -> Mesh {
        mesh.note_step("remesh", edge);
        mesh.verified_edge = None;
        mesh.input_gaps = Some(self.gaps.clone());
        mesh.remeshing = Some(Remeshing {
            edge,
            dropped_details: self.dropped.places.len(),
            largest_dropped: self.dropped.largest,
            coarsened_triangles: saved,
            area_change: mesh.area() / self.area - 1.0,
            graded_triangles: None,
            places: self.dropped.places.clone(),
        });
        mesh
    }
}

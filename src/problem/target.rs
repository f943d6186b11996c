//! A mesh with all the derived data that does not depend on frequency, which a sweep computes only once.

use std::sync::{Arc, Mutex, OnceLock};

use pulp::Arch;

use crate::bem::assembly::assembler::Assembler;
use crate::bem::equation::Equation;
use crate::bem::integrals::near::NearValues;
use crate::bem::integrals::near_pairs::NearPairs;
use crate::bem::space::basis::{Basis, Rwg};
use crate::bem::space::parity::ParityBasis;
use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting, Warning, WarningKind};
use crate::format::{format_frequency, format_length, format_size, significant};
use crate::mesh::geometry::area;
use crate::mesh::history::Gap;
use crate::mesh::model::OPEN_AIR;
use crate::mesh::smooth_hull::smooth_hull;
use crate::mesh::solid::Solid;
use crate::mesh::symmetry::Plane;
use crate::mesh::symmetry::mirror::{Mirror, mirrors};
use crate::mesh::topology::Edges;
use crate::mesh::{EdgeLengths, Mesh};
use crate::progress::{Progress, Stage};
use crate::units::LIGHT_SPEED;

/// Edges longer than this share of a wavelength get a warning.
pub const LONGEST_EDGE: f64 = 1.0 / 5.0;

/// A narrow gap longer than this share of a wavelength gets a warning.
const LONG_GAP: f64 = 1.0 / 10.0;

/// The predicted size of the mesh that remeshing would give.
#[derive(Debug, Clone, Copy)]
pub struct Projection {
    pub triangles: usize,
    pub unknowns: usize,
    /// The mean edge length, in metres.
    pub mean_edge: f64,
    /// The shape's mirror planes, which the mesh would have.
    pub mirror_planes: [Option<Plane>; 3],
}

/// The scatterer: its mesh, its basis functions, and caches of its near integrals and geometric properties.
pub struct Target {
    pub mesh: Mesh,
    pub basis: Basis,
    pub edges: EdgeLengths,
    /// The sides of the bounding box, in metres.
    pub size: [f64; 3],
    /// The predicted counts that replace those of the basis, for a target that is only assessed.
    pub projection: Option<Projection>,
    near: OnceLock<NearPairs>,
    /// With materials, the near integrals of the last assembler, which the absorbed power needs again.
    last_near_values: Mutex<Option<NearValues>>,
    /// The gaps that are narrow compared with the mean edge.
    gaps: OnceLock<Vec<Gap>>,
    /// The counts of open and of junction edges.
    openness: OnceLock<[usize; 2]>,
    sharp_and_thin: OnceLock<SharpAndThin>,
    hull_share: OnceLock<f64>,
    mirrors: OnceLock<Vec<Mirror>>,
    unknowns_of_parity: OnceLock<usize>,
    parity_basis: OnceLock<Option<Arc<ParityBasis>>>,
    /// The points inside the metal at which interior resonances are detected, in metres.
    probes: OnceLock<Vec<[f64; 3]>>,
}

/// How much of a closed body is sharp or thin.
#[derive(Clone, Copy)]
pub struct SharpAndThin {
    /// The fraction of the edges' total length that is sharp.
    pub sharp_share: f64,
    /// The fraction of the area that belongs to thin parts.
    pub thin_share: f64,
}

impl SharpAndThin {
    /// Whether the body is smooth and thick enough for the CFIE to be accurate. Even a cube of a million unknowns has too
    /// large a share of sharp edges.
    pub fn suits_cfie(self) -> bool {
        self.sharp_share < 0.002 && self.thin_share < 0.02
    }
}

impl Target {
    pub fn new(mesh: Mesh) -> Self {
        Self {
            basis: Basis::new(&mesh),
            edges: mesh.edge_lengths(),
            size: mesh.bounds().size().into(),
            mesh,
            projection: None,
            near: OnceLock::new(),
            last_near_values: Mutex::default(),
            gaps: OnceLock::new(),
            openness: OnceLock::new(),
            sharp_and_thin: OnceLock::new(),
            hull_share: OnceLock::new(),
            mirrors: OnceLock::new(),
            unknowns_of_parity: OnceLock::new(),
            parity_basis: OnceLock::new(),
            probes: OnceLock::new(),
        }
    }

    pub fn unknowns(&self) -> usize {
        self.projection.map_or(self.basis.len(), |projection| projection.unknowns)
    }

    /// The number of triangles that are integrated over, including any images in the ground.
    pub fn triangle_count(&self) -> usize {
        let copies = 1 + self.basis.environment.mirrors().len();
        self.projection.map_or(self.basis.triangles.len(), |projection| copies * projection.triangles)
    }

    /// Whether a material could magnify a small error of the shape at one of these frequencies.
    pub fn may_resonate(&self, frequencies: &[f64]) -> bool {
        self.mesh
            .model
            .as_ref()
            .is_some_and(|model| frequencies.iter().any(|&frequency| model.may_resonate(frequency)))
    }

    /// The bounding box's diagonal, in metres.
    pub fn diagonal(&self) -> f64 {
        crate::mesh::geometry::Point::from(self.size).norm()
    }

    /// The wavenumber times the bounding box's diagonal.
    pub fn electrical_size(&self, frequency: f64) -> f64 {
        self.basis.kh(frequency) * self.basis.diagonal
    }

    /// The near pairs of triangles with their static integrals. The first call computes them.
    pub fn near_pairs(&self, memory_limit: u64, progress: &Progress<'_>) -> Result<&NearPairs> {
        if let Some(near) = self.near.get() {
            return Ok(near);
        }
        let near = NearPairs::new(&self.basis, Arch::new(), memory_limit, progress)?;
        Ok(self.near.get_or_init(|| near))
    }

    /// Makes the assembler of the whole matrix, and keeps any of its near integrals that the absorbed power will need.
    pub fn assembler(
        &self,
        equation: Equation,
        memory_limit: u64,
        progress: &Progress<'_>,
    ) -> Result<Assembler<'_>> {
        progress.stage(Stage::Integrating, 0)?;
        drop(self.take_near_values());
        let assembler = Assembler::new(
            &self.basis,
            self.near_pairs(memory_limit, progress)?,
            equation,
            Arch::new(),
            progress,
        )?;
        if let Ok(mut last) = self.last_near_values.lock() {
            *last = assembler.near_values_for_loss();
        }
        Ok(assembler)
    }

    /// Takes the near integrals that were kept from the last assembler with materials, leaving none in the target.
    pub fn take_near_values(&self) -> Option<NearValues> {
        self.last_near_values.lock().ok()?.take()
    }

    /// Refuses a mesh that has no inside and outside, or is not metal in free space.
    pub fn require_closed(&self) -> Result<()> {
        let [open_edges, junction_edges] = *cached(&self.openness, || {
            let edges = Edges::new(self.mesh.triangles());
            [edges.open().count(), edges.iter().filter(|sides| sides.len() > 2).count()]
        });
        if open_edges + junction_edges == 0 && !self.mesh.repairs.one_sided && self.mesh.model.is_none() {
            return Ok(());
        }
        let cause = format!(
            "the CFIE needs a closed surface with an inside and an outside, and this one has {open_edges} open edges \
             and {junction_edges} junction edges"
        );
        Err(Failure::new(FailureKind::NotClosed { open_edges, junction_edges }, cause))
    }

    /// How much of the body is sharp or thin. The mesh must be closed.
    pub fn sharp_and_thin(&self) -> SharpAndThin {
        *cached(&self.sharp_and_thin, || {
            let solid = Solid::new(&self.mesh);
            SharpAndThin { sharp_share: solid.sharp_share(), thin_share: solid.thin_share() }
        })
    }

    /// The share of the triangles that are on the [smooth hull](smooth_hull). The first call finds the hull for the basis.
    pub fn hull_share(&self) -> f64 {
        *cached(&self.hull_share, || {
            let longest_edge = self.projection.map_or(f64::INFINITY, |projection| projection.mean_edge);
            let sides = cached(&self.basis.smooth_hull, || {
                let mut sides = smooth_hull(&self.mesh, longest_edge);
                // Rounding must not put a triangle on the hull without its mirror image, or the equation would not be symmetric.
                for (triangle, &twin) in
                    self.mirrors().iter().flat_map(|mirror| mirror.triangles.iter().enumerate())
                {
                    sides[triangle] *= sides[twin as usize].abs();
                }
                sides
            });
            // Remeshing will turn each triangle into a number that is proportional to its area.
            let weight =
                |triangle: usize| self.projection.map_or(1.0, |_| area(&self.mesh.corners(triangle)));
            let on_hull: f64 = (0..sides.len()).filter(|&triangle| sides[triangle] != 0).map(weight).sum();
            on_hull / (0..sides.len()).map(weight).sum::<f64>()
        })
    }

    /// The reflections that take the mesh to itself. The first call finds them.
    pub fn mirrors(&self) -> &[Mirror] {
        cached::<Vec<_>>(&self.mirrors, || {
            if self.projection.is_some() { Vec::new() } else { mirrors(&self.mesh) }
        })
    }

    /// The mesh's mirror planes, or those that the projected mesh would have.
    pub fn mirror_planes(&self) -> Vec<Plane> {
        let projected = self.projection.iter().flat_map(|projection| projection.mirror_planes).flatten();
        self.mirrors().iter().map(|mirror| mirror.plane).chain(projected).collect()
    }

    /// The most by which a vertex misses its mirror image, as a share of the edges there.
    pub fn mirror_mismatch(&self) -> f64 {
        self.mirrors().iter().map(|mirror| mirror.mismatch).fold(0.0, f64::max)
    }

    /// Estimates the order of each parity's matrix: the unknowns on the positive side of every mirror plane, or in one.
    pub fn unknowns_of_parity(&self) -> usize {
        *cached(&self.unknowns_of_parity, || {
            if self.projection.is_some() {
                return self.unknowns() >> self.mirror_planes().len();
            }
            let planes = self.mirror_planes();
            let is_kept = |function: &&Rwg| {
                let middle = self.basis.origin + function.midpoint * self.basis.unit;
                planes.iter().all(|plane| plane.height(middle) > -1e-2 * function.length * self.basis.unit)
            };
            self.basis.functions.iter().filter(is_kept).count()
        })
    }

    /// The basis that is adapted to the mirror planes. The first call builds it.
    pub fn parity_basis(&self) -> Result<Arc<ParityBasis>> {
        let basis =
            cached(&self.parity_basis, || ParityBasis::new(&self.basis, self.mirrors()).map(Arc::new));
        basis.clone().ok_or_else(|| {
            Failure::input(
                "the mesh has mirror planes, but the currents at one of its junctions have no mirror image",
            )
            .cure(Cure::set(Setting::Symmetry, "off"))
        })
    }

    /// Whether the target is open, sharp or thin, or has materials or a ground.
    pub fn is_intricate(&self) -> bool {
        self.require_closed().is_err() || !self.sharp_and_thin().suits_cfie()
    }

    /// The region that contains each point (given in metres), or `None` inside metal or under the ground. A mesh without a
    /// material model has only the open air, in which its currents cancel the incident field inside a closed body.
    pub fn regions_at(&self, points: &[[f64; 3]]) -> Vec<Option<u32>> {
        match self.mesh.model.as_ref().filter(|_| !points.is_empty()) {
            Some(model) => model.locate(&self.mesh, points).into_iter().map(|[own, _]| own).collect(),
            None => vec![Some(OPEN_AIR); points.len()],
        }
    }

    /// A few points inside the metal, in metres.
    pub fn probes(&self) -> &[[f64; 3]] {
        cached::<Vec<_>>(&self.probes, || Solid::new(&self.mesh).probes())
    }

    /// The warnings about the mesh at one frequency.
    pub fn warnings(&self, frequency: f64) -> Vec<Warning> {
        self.band_warnings(&[frequency])
    }

    /// The gaps that are narrow compared with the edges and long compared with the wavelength, the longest first.
    pub fn gaps(&self, frequency: f64) -> Vec<Gap> {
        let wavelength = LIGHT_SPEED / frequency;
        let mut gaps = if self.diagonal() < LONG_GAP * wavelength {
            Vec::new()
        } else if self.edges.mean <= LONGEST_EDGE * wavelength {
            cached(&self.gaps, || self.mesh.narrow_gaps(self.edges.mean)).clone()
        } else {
            // The mesh is too coarse, so gaps are compared with the edges of λ/10 that it should have.
            self.mesh.narrow_gaps(wavelength / 10.0)
        };
        gaps.retain(|gap| gap.length >= LONG_GAP * wavelength);
        gaps
    }

    /// The warning about the first, and so the longest, of these gaps.
    pub fn gap_warning(&self, gaps: &[Gap]) -> Option<Warning> {
        let gap = gaps.first()?;
        let cure = if self.mesh.joins.widest_gap >= gap.closing_length() {
            "it could not be closed, so unite them in the CAD program".into()
        } else {
            Cure::set(Setting::Join, format_length(gap.closing_length(), 1))
        };
        let others =
            if gaps.len() > 1 { format!(", the longest of {} such gaps", gaps.len()) } else { String::new() };
        let cause = format!(
            "a gap {gap}{others}, lets no current across and can change the RCS by decibels if the parts are meant to touch"
        );
        let kind = WarningKind::NarrowGap { width: gap.width, length: gap.length, place: gap.place };
        Some(Warning::new(kind, cause).cure(cure).cure_if(gaps.len() > 1, Cure::Inspect))
    }

    /// The frequency, among ascending ones, at which the mesh is coarsest in wavelengths. It is the highest, unless a
    /// material has shorter waves at another.
    pub fn most_demanding(&self, frequencies: &[f64]) -> f64 {
        let highest = frequencies[frequencies.len() - 1];
        let mut longest_sides = vec![0f64; self.mesh.parts.len()];
        for (triangle, &part) in self.basis.triangles.iter().zip(&self.mesh.part_of) {
            longest_sides[part as usize] = longest_sides[part as usize].max(triangle.longest_side);
        }
        let demand = |frequency: f64| {
            let densities = self.mesh.refinement_factors(frequency, &[]);
            frequency
                * densities
                    .iter()
                    .zip(&longest_sides)
                    .map(|(density, side)| density * side)
                    .fold(0.0, f64::max)
        };
        frequencies.iter().copied().max_by(|&a, &b| demand(a).total_cmp(&demand(b))).unwrap_or(highest)
    }

    /// The warnings about the mesh, for a sweep over the ascending frequencies.
    pub fn band_warnings(&self, frequencies: &[f64]) -> Vec<Warning> {
        let highest = frequencies[frequencies.len() - 1];
        let own =
            [self.gap_warning(&self.gaps(highest)), self.coarse_warning(self.most_demanding(frequencies))];
        self.mesh.warning_details().into_iter().chain(own.into_iter().flatten()).collect()
    }

    /// Each triangle's longest side in metres, times the [density](Mesh::densities) that its materials ask for.
    pub fn optical_lengths(&self, frequency: f64) -> impl Iterator<Item = f64> {
        let densities = self.mesh.refinement_factors(frequency, &[]);
        let triangles = self.basis.triangles.iter().zip(&self.mesh.part_of);
        triangles.map(move |(triangle, &part)| {
            triangle.longest_side * self.basis.unit * densities.get(part as usize).unwrap_or(&1.0)
        })
    }

    /// The longest edge in metres, with each edge scaled for its materials as in `optical_lengths`.
    pub fn longest_edge(&self, frequency: f64) -> f64 {
        if self.mesh.model.is_some() {
            self.optical_lengths(frequency).fold(0.0, f64::max)
        } else {
            self.edges.max
        }
    }

    /// The longest acceptable edge, in wavelengths. It is `LONGEST_EDGE`, or more if the mesh met an accuracy with longer
    /// edges.
    pub fn longest_allowed(&self) -> f64 {
        LONGEST_EDGE.max(1.001 * self.mesh.verified_edge.unwrap_or(0.0))
    }

    /// Whether an error estimate covers this solve. Either the mesh is being made for an accuracy, or it met one earlier
    /// and its longest edge is still the same number of wavelengths.
    pub fn is_verified(&self, frequency: f64) -> bool {
        let is_as_then =
            |then: f64| (self.longest_edge(frequency) * frequency / LIGHT_SPEED / then - 1.0).abs() < 1e-3;
        self.mesh.graded_triangles().is_some() || self.mesh.verified_edge.is_some_and(is_as_then)
    }

    /// Whether the longest edge exceeds `longest_allowed`. A mesh that is being made for an accuracy is never too coarse,
    /// since its error estimate judges it.
    pub fn is_too_coarse(&self, frequency: f64) -> bool {
        self.mesh.graded_triangles().is_none()
            && self.longest_edge(frequency) * frequency / LIGHT_SPEED > self.longest_allowed()
    }

    pub fn coarse_warning(&self, frequency: f64) -> Option<Warning> {
        self.is_too_coarse(frequency).then(|| {
            let longest = self.longest_edge(frequency);
            let of_what = match &self.mesh.model {
                _ if longest <= 1.001 * self.edges.max => "",
                Some(model) if model.has_surface_waves(frequency) => " of the waves that its surface guides, with a margin,",
                _ => " in the material",
            };
            let cause = format!(
                "the mesh is too coarse for {}, so the RCS may be wrong: its longest edge is {} wavelengths{of_what} and \
                 should be under λ/5. The model was read as {} m",
                format_frequency(frequency),
                significant(longest * frequency / LIGHT_SPEED, 3),
                format_size(self.size)
            );
            // Remeshing to λ/10 shortens the edges on materials, whereas remeshing to a length in metres does not.
            let remesh = match &self.mesh.remeshing {
                Some(remeshing) if remeshing.edge * frequency > 0.101 * LIGHT_SPEED && self.mesh.model.is_none() => {
                    "remesh to a length of at most a tenth of a wavelength".into()
                }
                _ => Cure::set(Setting::Remesh, "lambda/10"),
            };
            let kind = WarningKind::CoarseMesh { frequency, longest_edge: self.edges.max };
            Warning::new(kind, cause).cure(remesh).cure(self.mesh.unit_cure())
        })
    }
}

/// Returns the cell's value, computing it outside the cell's lock. While a thread waits for parallel work, rayon may give
/// it another solve of the same problem, which would otherwise wait for that lock for ever.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

//! Warnings: reasons to distrust a result, and notes of what was repaired or retried.

use serde::{Deserialize, Serialize};

use super::message::Diagnostic;

/// A warning for the user, as data.
pub type Warning = Diagnostic<WarningKind>;

/// The kinds of [`Warning`]. Units are SI, and a `place` is the position of the first or the worst case.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "a variant's text explains its fields")]
pub enum WarningKind {
    /// A reader left something out of a file, or had to guess at it.
    Reading,
    /// Cracks were closed at some `vertices`, and some `triangles` were dropped or turned over.
    #[non_exhaustive]
    Repaired { vertices: usize, triangles: usize },
    /// Parts were united.
    #[non_exhaustive]
    Joined { bodies_before: usize, bodies_after: usize, seam_length: f64 },
    /// Bodies touch at `count` single points.
    #[non_exhaustive]
    PointContacts { count: usize, place: [f64; 3] },
    /// Triangles cross others, or touch them at a vertex, and no current passes there.
    #[non_exhaustive]
    Unjoined { triangles: usize, place: [f64; 3] },
    /// Triangles share no edge, and carry no current.
    #[non_exhaustive]
    Isolated { triangles: usize, place: [f64; 3] },
    /// Remeshing dropped `count` details, up to the `largest` across.
    #[non_exhaustive]
    DroppedDetails { count: usize, largest: f64, place: [f64; 3] },
    /// Remeshing saved `triangles` by coarsening details.
    #[non_exhaustive]
    CoarsenedDetails { triangles: usize },
    /// Remeshing changed the area by this `share`.
    #[non_exhaustive]
    AreaChanged { share: f64 },
    /// Triangles have an angle under 3°.
    #[non_exhaustive]
    Slivers { triangles: usize },
    /// Surfaces nearly touch, and no current passes between them.
    #[non_exhaustive]
    NarrowGap { width: f64, length: f64, place: [f64; 3] },
    /// The `longest_edge` is over a fifth of a wavelength.
    #[non_exhaustive]
    CoarseMesh { frequency: f64, longest_edge: f64 },
    /// The input's facets miss a curved surface by a mean `sag`, which is worth about `effect_db`.
    #[non_exhaustive]
    CoarseFacets { sag: f64, effect_db: f64 },
    /// No finer mesh could be solved, and the estimated error is still above what was asked.
    #[non_exhaustive]
    AccuracyNotMet { estimate_db: f64, asked_db: f64 },
    /// A part's material lies where no field can reach it.
    UnusedMaterial,
    /// A coating of this `thickness` is too thick, or has too small an |εμ|, to be modelled as a surface impedance.
    #[non_exhaustive]
    Coating { thickness: f64 },
    /// A dielectric has so low a contrast, or is so thin, that its echo is near the mesh's error.
    Faint,
    /// A material resonates, or its echo is weak relative to its currents, which magnifies the mesh's error.
    Resonant,
    /// At θ = 90° the ground's reflection cancels an H wave.
    Grazing,
    /// The target comes within this `height` of the ground, and no current passes to it.
    #[non_exhaustive]
    NearGround { height: f64 },
    /// The solver or the precision cannot be trusted `below` this frequency.
    #[non_exhaustive]
    LowFrequency { below: f64 },
    /// The CFIE is nearly the MFIE alone.
    #[non_exhaustive]
    SmallAlpha { alpha: f64 },
    /// The CFIE is inaccurate on this body: the `sharp_share` of its edges is sharp, and the `thin_share` of its area is
    /// thin.
    #[non_exhaustive]
    SharpOrThin { sharp_share: f64, thin_share: f64 },
    /// The EFIE's currents and near fields are wrong: its `field` inside the metal is this share of the incident one. The message says
    /// if the hybrid equation's solution took their place.
    #[non_exhaustive]
    InteriorResonance { frequency: f64, field: f64 },
    /// The first solver stalled at this `residual`, and another was tried.
    #[non_exhaustive]
    FellBack { residual: f64 },
    /// The `residual` did not reach `tol`.
    #[non_exhaustive]
    NotConverged { residual: f64, tol: f64 },
    /// The plan needs more bytes than seem to be free.
    #[non_exhaustive]
    Memory { needed: u64, available: u64 },
    /// Other settings would be faster.
    Slow,
    /// Not all of the MPI `ranks` take part, or not with all their threads.
    #[non_exhaustive]
    NotDistributed { ranks: usize },
    /// The problem cannot be solved as it is set.
    Unsolvable,
    /// The output folder holds `frequencies` of a sweep that is replaced, or that was for a mesh made differently.
    #[non_exhaustive]
    StoredSweep { frequencies: usize },
    /// The target's `size` is more than an image's `unambiguous` range.
    #[non_exhaustive]
    Ambiguous { size: f64, unambiguous: f64 },
    /// An ISAR image, or a part of one, could not be formed.
    NoImage,
    /// Curves that are plotted together or imaged are not all converged, or not alike.
    UnlikeCurves,
    /// A warning that an earlier release stored in words alone.
    Stored,
    /// The observed angles do not cover a sector, or sample it unevenly.
    SectorCoverage,
    /// A dipole is nearer to the surface than the triangles there are long.
    DipoleNearSurface {
        /// The dipole's distance from the surface, in metres.
        distance: f64,
    },
    /// The tolerance or MLFMA's digits are too rough for the accuracy that was asked for.
    LooseSolve,
    /// A declared mirror plane replaced one half of the target, which was up to this `distance` from the image of the other.
    #[non_exhaustive]
    Mirrored { distance: f64, place: [f64; 3] },
    /// The `step` in time aliases the Doppler shift of a rotor's tips, which needs one of at most `longest`.
    #[non_exhaustive]
    Aliased { step: f64, longest: f64 },
    /// At some times a rotor leaves a gap to its hub, which is closed, or cannot be joined to it.
    LooseHub,
    /// Some of the gradients that were asked for do not exist on this target, or cannot be found on it.
    GradientLeftOut,
}

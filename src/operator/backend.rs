//! The interface between the planner and the operator back ends, each of which is a way to store and apply the matrix.

use std::rc::Rc;
use std::sync::Arc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::images::ImageMatrices;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::assembly::tiles::AssembledTiles;
use crate::bem::equation::Equation;
use crate::bem::space::basis::Basis;
use crate::bem::space::parity::ParityBasis;
use crate::comm::{Communicator, Share, Split};
use crate::cost::Cost;
use crate::diagnostic::{Failure, Result};
use crate::krylov::Operator;
use crate::linalg::blr::AnyTiles;
use crate::linalg::dense::tiled::{ImageLayout, Layout};
use crate::memory::Allowance;
use crate::progress::{Progress, Stage};
use crate::simd::Real;
use crate::thresholds::AUTO_SINGLE_FLOOR;

/// The floating-point precision in which the matrix is stored. Vectors are always in double precision.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision where its rounding error is well below the tolerance, and otherwise double precision.
    #[default]
    Auto,
    /// Single precision, which takes half the memory and is about twice as fast.
    Single,
    /// Double precision, which tight tolerances and low frequencies need.
    Double,
}

/// The requirements that the options place on an operator, whatever the mesh.
#[derive(Clone, Copy)]
pub struct Needs {
    /// Whether every entry of the matrix must be available, as for the direct solve.
    pub every_entry: bool,
    pub precision: Precision,
}

/// The description of a linear system, from which an operator back end works out its candidates.
pub struct OperatorRequest<'a> {
    pub basis: &'a Basis,
    /// The number of unknowns. It is the basis's length, unless the basis is only a sample of a mesh that is too large to build.
    pub unknowns: usize,
    /// The free-space wavenumber in the basis's unit, so that it equals kh.
    pub k: f64,
    pub equation: Equation,
    /// Whether the target's echo is so weak beside its currents that a small error in the entries shows in the RCS.
    pub is_low_contrast: bool,
    pub precision: Precision,
    /// The accuracy that is asked of MLFMA, in decimal digits.
    pub digits: u8,
    /// Whether MLFMA may also be offered with one more digit, if that brings its error within the tolerance.
    pub may_add_digit: bool,
    /// The relative residual that the solve must reach.
    pub tol: f64,
    /// The number of vectors that are multiplied together, which is the number of independent right-hand sides.
    pub width: usize,
    /// The share of the process that holds the most of a distributed operator.
    pub share: Share,
    /// The tiles that an operator would store, in the process that holds the most.
    pub images: ImageLayout,
}

impl OperatorRequest<'_> {
    /// Whether the mesh has edges so short that single precision would lose their loops of current, and iterations would stall.
    pub fn has_tiny_edges(&self) -> bool {
        self.k * self.basis.tiny_edge.min(1.0) < AUTO_SINGLE_FLOOR
    }

    /// Whether single precision's rounding error is well below the tolerance, and the mesh has no tiny edges.
    pub fn single_is_safe(&self) -> bool {
        5.0 * single_rounding(self.basis, self.k) <= self.tol && !self.has_tiny_edges()
    }

    /// The precisions in which candidates may be offered, with `true` for single and `false` for double.
    pub fn precisions(&self) -> &'static [bool] {
        match self.precision {
            Precision::Single => &[true],
            Precision::Auto if self.single_is_safe() => &[true, false],
            _ => &[false],
        }
    }

    /// The layout of the whole matrix in the process that holds the most.
    pub fn layout(&self) -> Layout {
        Layout { n: self.unknowns, symmetric: self.equation.is_symmetric(), share: self.share }
    }
}

/// The relative residual that single precision's rounding amounts to, from a fit to measurements on spheres,
/// plates and thin bodies.
pub fn single_rounding(basis: &Basis, k: f64) -> f64 {
    9e-7 / (k * basis.short_edge).min(0.7)
}

/// The accuracy with which an operator is stored and applied.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct StorageAccuracy {
    /// Whether the operator is stored in single precision.
    pub single: bool,
    /// Whether products may round vectors to single precision within a tile.
    pub round_vectors: bool,
    /// The accuracy of MLFMA's plane-wave expansion, in decimal digits.
    pub digits: u8,
    /// The relative residual that the error of compression must stay well below.
    pub tol: f64,
    /// The most vectors that MLFMA multiplies in one pass. It is 0 for the other operators.
    pub pass: usize,
}

/// One configuration of an operator that the planner may choose, with its cost and its drawbacks.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub storage_accuracy: StorageAccuracy,
    pub cost: Cost,
    /// Whether the operator's products have rounding noise near the tolerance, which a short recurrence magnifies.
    pub is_noisy: bool,
    /// Whether the operator's own error moves the far field by no more than the tolerance does.
    pub is_within_tol: bool,
    /// Whether the built operator will provide its [tiles](StoredOperator::tiles).
    pub has_tiles: bool,
    /// Whether iterations converge very slowly with this operator when the mesh is graded and the preconditioner is weak.
    pub is_slow_when_graded: bool,
    /// A note for the user on why the operator takes more memory than it would on another mesh.
    pub remark: Option<&'static str>,
}

/// An operator that has been built and can be applied.
pub trait StoredOperator: Operator<Complex64> {
    /// The tiles of this process's share of each [image matrix](ImageLayout). The list is empty if the operator is not stored as tiles.
    fn tiles(&self) -> Vec<&dyn AnyTiles> {
        Vec::new()
    }
}

/// The build context: everything that is needed to build an operator or a preconditioner in one process.
#[derive(Clone)]
pub struct BuildContext<'a> {
    pub assembler: Assembler<'a>,
    /// The symmetry-adapted basis, if the system is to be split by the target's mirror planes.
    pub parities: Option<Arc<ParityBasis>>,
    pub comm: &'a dyn Communicator,
    /// The memory that parts of unpredictable size, such as low-rank tiles, may reserve.
    pub allowance: Allowance,
    pub progress: &'a Progress<'a>,
}

impl<'a> BuildContext<'a> {
    /// The distribution of a vector's entries over the processes.
    pub fn split(&self) -> Split<'a> {
        Split { comm: self.comm, len: self.assembler.basis.len() }
    }

    /// The layout of this process's share of the whole matrix.
    pub fn layout(&self) -> Layout {
        Layout { share: self.comm.share(), ..self.assembler.layout() }
    }

    /// The layout of this process's share of the image matrices.
    pub fn image_layout(&self) -> ImageLayout {
        let whole = self.layout();
        self.parities.as_ref().map_or(ImageLayout::whole(whole), |parities| ImageLayout {
            count: parities.images.len(),
            each: Layout { n: parities.len(), ..whole },
        })
    }

    /// The whole matrix, as its image matrices if the system is split by mirror planes.
    pub fn matrix(&self) -> Submatrix<'_> {
        Submatrix::whole(&self.assembler, self.parities.as_deref())
    }

    /// Builds an operator of tiles. `store` assembles and stores one image matrix, given its tiles and their layout.
    pub fn tiled_operator<T: Real>(
        &self,
        store: impl Fn(&AssembledTiles<'_, T>, Layout) -> Result<Rc<dyn StoredOperator>>,
    ) -> Result<Rc<dyn StoredOperator>> {
        let layout = self.image_layout();
        self.progress.stage(Stage::Assembling, layout.tile_count())?;
        let matrix = self.matrix();
        let tiles = AssembledTiles::of_images(&matrix, &matrix.all());
        let mut images: Vec<_> =
            tiles.into_iter().map(|tiles| store(&tiles, layout.each)).collect::<Result<_>>()?;
        Ok(match self.parities.clone() {
            Some(parities) => {
                Rc::new(ImageMatrices { parities, images, unknowns: self.assembler.basis.len() })
            }
            None => images.swap_remove(0),
        })
    }
}

/// A way to store and apply the matrix, which the planner can cost and then build.
pub trait OperatorBackend {
    /// The reason why the options rule out this operator, if they do.
    fn conflict(&self, needs: Needs) -> Option<Failure>;

    /// The configurations in which this operator could serve the request, or the reason why it cannot.
    fn candidates(&self, request: &OperatorRequest<'_>) -> Result<Vec<Candidate>>;

    /// The names under which an assessment lists this operator, each with its precision.
    fn listings(&self) -> &'static [(&'static str, Precision)];

    /// The number of vectors that a product takes at a time, so that fewer would save little. A matrix of tiles is read from memory
    /// once for all of them.
    fn granule(&self) -> usize {
        16
    }

    /// Whether the operator works on each process's own entries of the vectors. Otherwise it takes whole vectors, and
    /// each process returns a partial sum.
    fn splits_vectors(&self) -> bool {
        false
    }

    /// The unknowns whose matrix rows this process needs, if the operator assembles only near-field entries, and only
    /// once. `None` means that it needs an assembler of the whole matrix.
    fn rows(
        &self,
        _basis: &Basis,
        _equation: Equation,
        _storage_accuracy: StorageAccuracy,
        _layout: Layout,
    ) -> Option<Vec<u32>> {
        None
    }

    /// Describes, for the user, the matrix that a residual computed with this operator refers to.
    fn describe(&self, storage_accuracy: StorageAccuracy) -> String;

    /// Builds this process's share of the operator. The result borrows nothing from `context`, so the context's `split`
    /// is passed separately.
    fn build<'a>(
        &self,
        context: &BuildContext<'_>,
        split: Split<'a>,
        storage_accuracy: StorageAccuracy,
    ) -> Result<Rc<dyn StoredOperator + 'a>>;
}

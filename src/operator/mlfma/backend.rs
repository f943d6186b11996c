//! The MLFMA back end, which tells the planner when MLFMA applies and estimates its memory and time.

use std::rc::Rc;

use super::blocks::blocks;
use super::near::NearStorage;
use super::product::Mlfma;
use super::reflection::ReflectionBlocks;
use super::sampling::Grid;
use super::tree_plan::TreePlan;
use crate::bem::equation::Equation;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::CurrentKind;
use crate::comm::Split;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, Risk, entry_seconds};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::linalg::dense::tiled::Layout;
use crate::operator::backend::{
    BuildContext, Candidate, Needs, OperatorBackend, OperatorRequest, Precision, StorageAccuracy,
    StoredOperator,
};
use crate::thresholds::{AUTO_SINGLE_FLOOR, FINE_FOR_MLFMA, SINGLE_FLOOR};

/// Below this tolerance, MLFMA's single precision may keep the residual from converging.
const TIGHTEST_TOL: f64 = 5e-6;
/// The fraction of a large matrix product's rate that the far interactions reach. Their loops are short.
const FAR_EFFICIENCY: f64 = 0.2;

/// The bytes of an unknown's samples and indices in one region.
const LEAF_BYTES: f64 = 350.0;

/// The number of vectors in a pass when there are few right-hand sides, such as two polarisations.
const NARROW_PASS: usize = 2;
/// The number of vectors in a pass when there are many right-hand sides, or when their patterns take little memory.
pub const WIDE_PASS: usize = 8;

pub struct MlfmaBackend;

impl OperatorBackend for MlfmaBackend {
    fn conflict(&self, needs: Needs) -> Option<Failure> {
        let conflict = |other: Setting, cause: &str| {
            Failure::conflict(Setting::Operator, other, cause).cure(Cure::set(Setting::Operator, "dense"))
        };
        if needs.every_entry {
            let cause = "the direct solve needs every entry and MLFMA has only the near ones";
            return Some(conflict(Setting::Solver, cause).cure("use an iterative solver"));
        }
        (needs.precision == Precision::Double).then(|| {
            conflict(Setting::Precision, "MLFMA is stored in single precision")
                .cure(Cure::LeaveOut(Setting::Precision))
        })
    }

    fn candidates(&self, request: &OperatorRequest<'_>) -> Result<Vec<Candidate>> {
        let OperatorRequest { basis, k, digits, .. } = *request;
        require!(
            k >= SINGLE_FLOOR,
            else basis
                .low_frequency(k, SINGLE_FLOOR, "the mesh is far too fine for MLFMA's single precision")
                .cure(Cure::set(Setting::Operator, "dense"))
        );
        let mut candidates = candidates_with(request, digits);
        if request.may_add_digit && !is_within_tol(request, digits) && is_within_tol(request, digits + 1) {
            candidates.extend(candidates_with(request, digits + 1));
        }
        Ok(candidates)
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("mlfma", Precision::Single)]
    }

    /// Most of a product's time goes to work that each vector needs for itself.
    fn granule(&self) -> usize {
        1
    }

    fn splits_vectors(&self) -> bool {
        true
    }

    fn rows(
        &self,
        basis: &Basis,
        equation: Equation,
        storage_accuracy: StorageAccuracy,
        layout: Layout,
    ) -> Option<Vec<u32>> {
        let tree = TreePlan::new(basis, equation.k, storage_accuracy.digits).tree;
        let own = blocks(basis, &tree, layout.symmetric, layout.share.rows(layout.n));
        let ReflectionBlocks { order, blocks } = ReflectionBlocks::new(basis, layout.share.rows(layout.n));
        let of_reflection = blocks.into_iter().flat_map(|block| &order[block.rows]);
        Some(
            own.into_iter().flat_map(|block| &tree.order[block.rows]).chain(of_reflection).copied().collect(),
        )
    }

    fn describe(&self, storage_accuracy: StorageAccuracy) -> String {
        format!("the MLFMA operator, good to {} digits", storage_accuracy.digits)
    }

    fn build<'a>(
        &self,
        context: &BuildContext<'_>,
        split: Split<'a>,
        storage_accuracy: StorageAccuracy,
    ) -> Result<Rc<dyn StoredOperator + 'a>> {
        Ok(Rc::new(Mlfma::new(
            &context.assembler,
            split,
            storage_accuracy.digits,
            storage_accuracy.pass,
            context.progress,
        )?))
    }
}

impl StoredOperator for Mlfma<'_> {}

/// Whether so many digits move the far field by no more than the tolerance does. On bare metal it moves by about a tenth of the
/// product's error, since that error is in the weak far interactions. A dielectric's echo can be faint beside its currents.
fn is_within_tol(request: &OperatorRequest<'_>, digits: u8) -> bool {
    let far_field_digits = i32::from(digits) + i32::from(request.basis.has_free_space_kernel_only());
    request.tol * 10f64.powi(far_field_digits) > 0.99
}

/// The candidates with this many digits, which differ in the vectors that one pass takes.
fn candidates_with(request: &OperatorRequest<'_>, digits: u8) -> Vec<Candidate> {
    let OperatorRequest { basis, k, equation, .. } = *request;
    let tree_plan = TreePlan::new(basis, k, digits);
    let is_fine = k < FINE_FOR_MLFMA;
    let risk = match request.has_tiny_edges() || (is_fine && !request.single_is_safe()) {
        // Here MLFMA's rounding would make the result wrong, and not only slow to converge.
        _ if k < AUTO_SINGLE_FLOOR => Risk::OnlyIfNamed,
        _ if request.tol < TIGHTEST_TOL || request.is_low_contrast => Risk::LastResort,
        true => Risk::Noisy,
        false => Risk::Approximate,
    };
    let remark = is_fine.then_some("the mesh is much finer than λ/10, which takes more stored entries");
    let near_storage = NearStorage { basis, order: &tree_plan.tree.order, equation, digits };
    let sizes = blocks(basis, &tree_plan.tree, equation.is_symmetric(), 0..basis.len())
        .into_iter()
        .map(|block| near_storage.size(&block));
    let [entries, bytes] =
        sizes.fold([0.0; 2], |[entries, bytes], own| [entries + own[0] as f64, bytes + own[1] as f64]);
    let [reflected, sampled] = ReflectionBlocks::new(basis, 0..basis.len()).entries(basis, k);
    // The near blocks are small, so an entry takes longer than in a tile.
    let seconds = 2.5 * entries * entry_seconds(Equation { has_reflection: false, ..equation }, true)
        + sampled * entry_seconds(equation, false);
    let near = [entries + reflected, bytes + 8.0 * reflected, seconds];
    let far = FarCost::of(&tree_plan, request);
    let candidate = |pass: usize| Candidate {
        storage_accuracy: StorageAccuracy {
            single: true,
            round_vectors: true,
            digits,
            tol: request.tol,
            pass,
        },
        cost: Cost { risk, ..cost(&far, near, request, pass) },
        is_noisy: !request.single_is_safe(),
        is_within_tol: is_within_tol(request, digits),
        has_tiles: false,
        is_slow_when_graded: true,
        remark,
    };
    // More vectors in a pass share more work, but each needs its own patterns.
    let is_free = WIDE_PASS as f64 * far.pattern_bytes < 2e8;
    let passes = [(NARROW_PASS, !is_free), (WIDE_PASS, is_free || request.width > NARROW_PASS)];
    passes.into_iter().filter(|pass| pass.1).map(|pass| candidate(pass.0)).collect()
}

/// The size of the far interactions of all regions, for one vector.
#[derive(Default)]
struct FarCost {
    pattern_bytes: f64,
    /// The bytes of the translation operators.
    table_bytes: f64,
    /// The bytes of the sampled functions.
    leaf_bytes: f64,
    flops: f64,
}

impl FarCost {
    fn of(tree_plan: &TreePlan, request: &OperatorRequest<'_>) -> Self {
        let basis = request.basis;
        let growth = request.unknowns as f64 / basis.len() as f64;
        // If the basis is only a sample, each level takes the same work per unknown, and four times the unknowns need one more level.
        let with_levels = growth
            * (1.0 + growth.log(4.0).max(0.0) / tree_plan.levels().max(1) as f64)
            * solids_factor(request);
        let copies = basis.environment.copies() as f64;
        let mut sum = Self::default();
        for plan in &tree_plan.regions {
            let unknowns = plan.tree.order.len() as f64;
            let for_loss = if plan.medium.constants.is_lossy() { 2.0 } else { 1.0 };
            for (index, (&order, level)) in plan.orders.iter().zip(&plan.tree.levels).enumerate() {
                let directions = Grid::plane_len(order) as f64;
                let boxes = level.cells.len() as f64;
                // The offset from an image depends on the sum of two boxes' heights.
                let heights = level.cells.iter().map(|cell| 2 * cell[2] + 1).max().unwrap_or(0);
                let offsets = 330.0 + (copies - 1.0) * 49.0 * f64::from(heights);
                sum.table_bytes += growth * 8.0 * directions * (copies * boxes * boxes).min(offsets);
                // Translation from some forty boxes, and then radiation or interpolation, there and back.
                let transfer =
                    if index == 0 { 130.0 * unknowns * for_loss } else { 50.0 * boxes * order as f64 };
                sum.flops += with_levels * directions * (16.0 * copies * boxes * boxes.min(40.0) + transfer);
            }
            let images = (copies - 1.0) * plan.pattern_bytes().fold(0.0, f64::max);
            sum.pattern_bytes += with_levels * (plan.pattern_bytes().sum::<f64>() + images);
            sum.leaf_bytes += growth * LEAF_BYTES * unknowns;
        }
        sum
    }
}

/// Whether the basis is a sample of bare metal that stands for a mesh with magnetic currents, which has two unknowns on an edge.
fn lacks_magnetic_currents(basis: &Basis) -> bool {
    basis.has_magnetic() && !basis.table.kinds.contains(&CurrentKind::Magnetic)
}

/// The factor on the far interactions per unknown of such a sample. It takes the whole surface to bound the densest solid, whose
/// patterns are larger than the open air's by the square of its index.
fn solids_factor(request: &OperatorRequest<'_>) -> f64 {
    if !lacks_magnetic_currents(request.basis) {
        return 1.0;
    }
    let solids =
        request.basis.media(request.k).into_iter().skip(1).filter(|medium| !medium.constants.is_conductor());
    (1.0 + solids.map(|medium| medium.constants.index().norm_sqr()).fold(0.0, f64::max)) / 2.0
}

/// Estimates MLFMA's memory and time with `pass` vectors at once. `near` holds the number of near-field entries that the
/// basis stores, their bytes, and the seconds to assemble them.
fn cost(far: &FarCost, near: [f64; 3], request: &OperatorRequest<'_>, pass: usize) -> Cost {
    let n = request.unknowns as f64;
    let per_edge = if lacks_magnetic_currents(request.basis) { 2.0 } else { 1.0 };
    let [near_entries, near_bytes, setup_seconds] =
        near.map(|size| size * per_edge * n / request.basis.len() as f64);
    let ranks = request.share.count as f64;
    // Patterns are copied for translation, and more so among ranks.
    let patterns = pass as f64 * far.pattern_bytes * if ranks > 1.0 { 1.6 } else { 1.1 };
    let leaves = far.leaf_bytes.max(LEAF_BYTES * n);
    let bytes = near_bytes + far.table_bytes + patterns + leaves + 40.0 * pass as f64 * n;
    let width = request.width.min(pass) as f64;
    let near_seconds = (near_bytes / BYTES_PER_SECOND / width).max(32.0 * near_entries / FLOPS);
    // The phases of the leaves' points are found once for a pass.
    let far_seconds = far.flops / (FAR_EFFICIENCY * FLOPS) * (0.75 + 0.5 / width);
    Cost {
        bytes: ((bytes / ranks) as u64).min(u64::MAX / 4),
        setup_seconds: setup_seconds / ranks,
        apply_seconds: (near_seconds + far_seconds) / ranks,
        ..Cost::FREE
    }
}

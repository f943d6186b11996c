//! The rules of `auto`: which combinations it considers, and the cost penalties that it puts on their estimated times.
//!
//! A plan's score is its estimated time times its cost penalties. A penalty of 1.5 means that `auto` takes a choice only
//! where it should be 1.5 times as fast as one without. A back end that the user names is not penalised for its risk. The
//! back ends give the times and the [risks](Risk), and the limits on kh are in [`thresholds`](crate::thresholds).

use super::description::{Engine, Plan, SystemPlan};
use crate::bem::space::basis::Basis;
use crate::cost::Risk;
use crate::krylov::Method;
use crate::linalg::dense::tiled::Layout;
use crate::operator::OperatorChoice;
use crate::operator::backend::Candidate;
use crate::precondition::Preconditioning;
use crate::precondition::backend::FEW;
use crate::problem::contrast;
use crate::problem::formulation::Formulation;
use crate::problem::options::{Options, SolverChoice, Storage};
use crate::problem::target::Target;
use crate::thresholds::{
    AUTO_TOL_FLOOR, AUTO_TOL_SHARE, DIRECT_BELOW, ITERATIVE_FLOOR, LOOP_TREE_BELOW, MFIE_HELPS_FROM,
    SINGLE_FACTORS_FLOOR, SINGLE_FACTORS_TINY_FLOOR, SINGLE_LOOP_TREE_BELOW, SYMMETRY_FLOOR,
};

/// The iterative engines that `auto` chooses among.
pub const AUTO_ENGINES: [Engine; 3] = [Engine::BlockGmres, Engine::Refinement, Engine::Krylov(Method::Cors)];

/// The seconds of one thread that are added to every iterative plan, since an iteration may stall and the direct solve cannot.
pub const STALL_RISK_SECONDS: f64 = 0.05;

/// The penalty of an operator or a preconditioner that only approximates: MLFMA, the Schwarz preconditioner, and on a
/// large intricate body the sparse approximate inverse.
const APPROXIMATE_PENALTY: f64 = 1.5;
/// The penalty of MLFMA where its error is within the tolerance, on a large body or beside factors of the whole matrix. It only breaks a near tie.
const WITHIN_TOL_PENALTY: f64 = 1.05;
/// The penalty of an operator whose single precision is noisy enough to stall a solver.
const NOISY_PENALTY: f64 = 8.0;
/// The penalty of a choice that `auto` takes only if nothing else fits.
const LAST_RESORT_PENALTY: f64 = 1e3;
/// The penalty of CORS, which needs less memory than block GMRES but more products.
const CORS_PENALTY: f64 = 3.0;
/// The penalty of assembling every entry of the EFIE and not factorising them, which is neither the fastest way nor the surest.
const UNFACTORED_PENALTY: f64 = 1.5;

/// The penalty of the EFIE without factors, where the hybrid equation could take its place. A large body is always near an interior
/// resonance, which slows the EFIE's iterations and leaves a false mode in its currents.
pub const RESONANCE_PENALTY: f64 = 2.0;

/// A plan that takes more bytes than this is penalised for them.
const AMPLE_MEMORY: f64 = 2e9;
/// The power of the memory in that penalty. Twice the memory must buy a fifth more speed.
const MEMORY_EXPONENT: f64 = 0.25;

/// The share of the memory above which factors of the whole matrix are a tight fit, and their penalty there.
const TIGHT_FIT: f64 = 0.75;
const TIGHT_FIT_PENALTY: f64 = 3.0;

/// The loosest tolerance of the solves in an adaptive sweep. With a looser one, the sweep's model would fit their noise.
const ADAPTIVE_TOL: f64 = 1e-5;
/// The tightest tolerance that a low-contrast target's weak echo can call for. Beyond it, the error of the integrals dominates.
const LOW_CONTRAST_TOL: f64 = 1e-6;

/// From this many unknowns on a body is large: `auto` considers the hybrid equation, and may solve to [`LARGE_BODY_TOL`].
const LARGE_BODY_FROM: usize = 40_000;
/// The tolerance of a large body, if none is given. It moves an RCS curve by a few thousandths of a decibel, which is about MLFMA's own
/// error, and a tenth or less of the mesh's.
const LARGE_BODY_TOL: f64 = 1e-3;
/// The tolerance of a target with spinning parts of any size, if none is given. Its noise is 80 dB under the echo, and under that of cutting
/// the hubs anew at each time.
const SPINNING_TOL: f64 = 1e-4;
/// The factor on a large body's tolerance where the far field is stationary, so that its error is of second order in the residual. It serves
/// spinning parts too.
const STATIONARY_SLACK: f64 = 5.0;
/// The least share of the triangles that must be on the smooth hull for the hybrid equation to converge faster than the EFIE.
const LEAST_HULL_SHARE: f64 = 0.25;

/// From this many unknowns on, the near integrals are not kept for other frequencies, since their memory matters more
/// than the time to compute them again.
const OWN_NEAR_INTEGRALS_FROM: usize = 60_000;
/// From this many unknowns on, block GMRES may take hundreds of iterations, and its basis is worth keeping compact.
const COMPACT_BASIS_FROM: usize = 3000;

/// The most that the halves of a mesh may differ, as a share of an edge, times (kh)⁻², by which loops of current magnify that.
const MAGNIFIED_MISMATCH: f64 = 1e-2;

/// The number of iterations that are always allowed before the direct solve takes over.
const LEAST_PATIENCE: usize = 40;

/// The factor that a back end's risk puts on a plan's score. It is infinite for one that `auto` never takes.
fn penalty_of(risk: Risk) -> f64 {
    match risk {
        Risk::None => 1.0,
        Risk::Approximate => APPROXIMATE_PENALTY,
        Risk::Noisy => NOISY_PENALTY,
        Risk::LastResort => LAST_RESORT_PENALTY,
        Risk::OnlyIfNamed => f64::INFINITY,
    }
}

/// The penalty of a plan that takes so many bytes. A large run shares its machine, so of two plans that are about as fast the smaller is better.
pub fn memory_penalty(bytes: u64) -> f64 {
    (bytes as f64 / AMPLE_MEMORY).max(1.0).powf(MEMORY_EXPONENT)
}

/// The penalty of large factors of the whole matrix that take so many of the bytes that there are. Their size is a guess, and they may
/// have to be tightened, so with little room to spare minutes of work would be at risk.
pub fn tight_fit_penalty(bytes: u64, memory_limit: u64) -> f64 {
    if bytes as f64 > AMPLE_MEMORY.max(TIGHT_FIT * memory_limit as f64) { TIGHT_FIT_PENALTY } else { 1.0 }
}

/// The relative residual to solve to. At low frequency, the `auto` solver and a requested accuracy both tighten the
/// tolerance that was asked for. A requested accuracy's tolerance is loose, so it is also tightened for a low-contrast
/// target, whose echo is weak compared with its currents.
pub fn tolerance(target: &Target, options: &Options, frequency: f64) -> f64 {
    let asked = options.solver.tol.min(if options.adaptive { ADAPTIVE_TOL } else { 1.0 });
    let for_loops = tolerance_for_loops(target, frequency);
    if options.accuracy.is_some() {
        (asked * contrast::tolerance_factor(target, frequency))
            .max(asked.min(LOW_CONTRAST_TOL))
            .min(for_loops)
    } else if options.solver.choice == SolverChoice::Auto {
        asked.min(for_loops)
    } else {
        asked
    }
}

/// The loosest residual that still sees the loops of current.
fn tolerance_for_loops(target: &Target, frequency: f64) -> f64 {
    AUTO_TOL_SHARE * target.basis.kh(frequency).max(AUTO_TOL_FLOOR)
}

/// The tolerances of an iterative plan: the residual that its operator must be good to, and the residual that it solves to. On a large body
/// or with spinning parts they are looser than [`tolerance`], if none was given. An error of the operator stays of first order in a stationary far field.
pub fn iterative_tolerances(target: &Target, options: &Options, frequency: f64) -> [f64; 2] {
    let usual = tolerance(target, options, frequency);
    let spins = !options.times.is_empty();
    if !options.may_loosen_tol() || !(spins || target.unknowns() >= LARGE_BODY_FROM) {
        return [usual; 2];
    }
    // The cross-polar echo is stationary only if both polarisations are solved for, and its Doppler lines would show the residual.
    let has_weak_cross_polar = spins && options.waves.polarizations.len() == 1;
    let is_stationary = options.waves.monostatic
        && !options.formulation.has_mfie()
        && options.near_field.is_empty()
        && !has_weak_cross_polar;
    let loose = |tol: f64| {
        (tol * contrast::tolerance_factor(target, frequency)).min(tolerance_for_loops(target, frequency))
    };
    let of_operator = loose(if spins { SPINNING_TOL } else { LARGE_BODY_TOL });
    [of_operator, if is_stationary { STATIONARY_SLACK * loose(LARGE_BODY_TOL) } else { of_operator }]
        .map(|tol| tol.max(usual))
}

/// The residual that a plan with these [tolerances](iterative_tolerances) iterates to. Gradients are not stationary: at the echoes' tolerance, what is
/// left of an interior mode can put one 10% off. A further step with the same preconditioner costs less than a tighter one.
pub fn final_tolerance(options: &Options, [of_operator, of_echoes]: [f64; 2]) -> f64 {
    if options.objectives.is_empty() { of_echoes } else { of_operator }
}

/// Whether `auto` may put the hybrid equation in the EFIE's place. An adaptive sweep needs one equation at all its frequencies.
pub fn may_choose_hybrid(target: &Target, options: &Options, kh: f64) -> bool {
    options.formulation == Formulation::Auto
        && options.solver.choice != SolverChoice::Krylov(Method::Cocr)
        && !options.adaptive
        && kh >= MFIE_HELPS_FROM
        && target.basis.has_free_space_kernel_only()
}

/// Whether the hybrid equation may be faster than the EFIE, and `auto` [may choose it](may_choose_hybrid).
pub fn considers_hybrid(target: &Target, options: &Options, kh: f64) -> bool {
    target.unknowns() >= LARGE_BODY_FROM
        && may_choose_hybrid(target, options, kh)
        && target.hull_share() >= LEAST_HULL_SHARE
}

/// Whether `auto` may give MLFMA a digit more than the default, to stand in for the exact matrix. A large body has no such rival.
pub fn may_add_digit(target: &Target, options: &Options) -> bool {
    options.storage.operator == OperatorChoice::Auto
        && options.storage.digits == Storage::default().digits
        && options.accepts_error_within_tol()
        && target.unknowns() < LARGE_BODY_FROM
}

/// The number of mirror planes that may split the system: all that the target has, or none.
///
/// The charge terms of a loop of current cancel only if all its functions take the same integrals. A loop beside a plane takes some
/// from its mirror image, whose quadrature and coordinates differ slightly. So at low frequency the whole system is solved.
pub fn usable_mirror_planes(target: &Target, options: &Options, kh: f64) -> usize {
    let of_short_edges = (kh * target.basis.short_edge).min(1.0);
    if !options.uses_symmetry() || of_short_edges < SYMMETRY_FLOOR {
        return 0;
    }
    if target.mirror_mismatch() <= MAGNIFIED_MISMATCH * of_short_edges.powi(2) {
        target.mirror_planes().len()
    } else {
        0
    }
}

/// Whether all the right-hand sides are reduced to a few beforehand, and not batch by batch as they are solved.
pub fn reduces_beforehand(preconditioning: Preconditioning, independent_waves: usize) -> bool {
    preconditioning.backend().traits().nearly_direct && independent_waves > FEW
}

/// Whether each process is to find only its own near integrals, and free them before the solve, where its back ends allow that.
pub fn needs_own_near_integrals(layout: Layout) -> bool {
    layout.share.count > 1 || layout.n >= OWN_NEAR_INTEGRALS_FROM
}

/// Whether block GMRES keeps its Krylov basis in single precision. A block low-rank factorisation keeps the basis short,
/// so there is no need with one.
pub fn has_compact_basis(system: SystemPlan, unknowns: usize) -> bool {
    matches!(system, SystemPlan::Stored { storage_accuracy, .. } if storage_accuracy.single && storage_accuracy.round_vectors)
        && !system.is_nearly_direct()
        && unknowns >= COMPACT_BASIS_FROM
}

/// Whether single precision would lose the loops of current in block low-rank factors.
pub fn factors_need_double(basis: &Basis, kh: f64) -> bool {
    kh * basis.short_edge < SINGLE_FACTORS_FLOOR || kh * basis.tiny_edge < SINGLE_FACTORS_TINY_FLOOR
}

/// Whether a direct solve in this precision should change to the loop-tree basis, if it has one.
pub fn needs_loop_tree(basis: &Basis, kh: f64, single: bool) -> bool {
    kh * basis.short_edge < if single { SINGLE_LOOP_TREE_BELOW } else { LOOP_TREE_BELOW }
}

/// The penalty of the direct solve. A user who names a preconditioner, or starts several MPI ranks, is taken to want an
/// iterative solve.
pub fn direct_penalty(options: &Options, mpi_ranks: usize) -> f64 {
    let is_preconditioned =
        !matches!(options.solver.preconditioning, Preconditioning::Auto | Preconditioning::None);
    if is_preconditioned || mpi_ranks > 1 { LAST_RESORT_PENALTY } else { 1.0 }
}

/// The number of iterations after which the `first` plan is taken to have stalled. If the `fallback` is a factorisation,
/// it is about as many as would take the fallback's time. Otherwise there is no limit.
pub fn patience(
    first: &Plan,
    fallback: &Plan,
    options: &Options,
    unknowns: usize,
    independent_waves: usize,
) -> usize {
    if fallback.iteration.engine == Engine::Direct && options.solver.choice == SolverChoice::Auto {
        (unknowns / independent_waves.max(4)).max(LEAST_PATIENCE)
    } else if fallback.system.is_nearly_direct() && !first.system.is_nearly_direct() {
        let usual = -first.iteration.tol.log10() * (10.0 + 0.25 * (unknowns as f64).sqrt());
        (usual * (fallback.budget.seconds / first.budget.seconds).max(1.5)) as usize
    } else {
        usize::MAX
    }
}

/// An iterative engine with an operator and a preconditioner, on one system.
pub struct Combination<'a> {
    pub options: &'a Options,
    pub unknowns: usize,
    pub kh: f64,
    pub independent_waves: usize,
    /// The share of the surface that bounds no lossy solid.
    pub undamped_share: f64,
    pub engine: Engine,
    pub operator: OperatorChoice,
    pub candidate: Candidate,
    pub preconditioning: Preconditioning,
}

impl Combination<'_> {
    fn is_operator_named(&self) -> bool {
        self.options.storage.operator == self.operator
    }

    fn is_preconditioner_named(&self) -> bool {
        self.options.solver.preconditioning == self.preconditioning
    }

    /// Whether the engine is a short recurrence or restarted GMRES, and not one of the block methods.
    pub fn is_single_vector_method(&self) -> bool {
        matches!(self.engine, Engine::Krylov(_))
    }

    /// Whether the engine, operator and preconditioner work together, and `auto` may choose those that the user did not name.
    pub fn is_allowed(&self) -> bool {
        let traits = self.preconditioning.backend().traits();
        let lacks_symmetry = self.engine == Engine::Krylov(Method::Cocr) && !traits.symmetric;
        // Refinement takes the place of block GMRES wherever the right-hand sides are reduced beforehand.
        let displaced = if reduces_beforehand(self.preconditioning, self.independent_waves) {
            Engine::BlockGmres
        } else {
            Engine::Refinement
        };
        // When refining the mesh to an accuracy, it is better to stop for lack of memory than to converge very slowly.
        let crawls = self.options.accuracy.is_some()
            && self.candidate.is_slow_when_graded
            && !traits.strong
            && !self.is_operator_named()
            && !self.is_preconditioner_named();
        // At this kh, rounding has destroyed the loops of current that a factorisation would have to preserve.
        let factors_fail =
            traits.nearly_direct && !self.is_preconditioner_named() && self.kh < ITERATIVE_FLOOR;
        !(lacks_symmetry || self.engine == displaced || crawls || factors_fail)
    }

    /// The product of the combination's cost penalties, given its preconditioner's risk. It is `None` if `auto` may not
    /// choose one of the parts.
    pub fn penalty(&self, preconditioner_risk: Risk) -> Option<f64> {
        let is_nearly_direct = self.preconditioning.backend().traits().nearly_direct;
        let is_as_good_as_exact = self.candidate.is_within_tol
            && (is_nearly_direct || self.unknowns >= LARGE_BODY_FROM)
            && self.options.accepts_error_within_tol();
        let of_operator = match self.candidate.cost.risk {
            Risk::Approximate if is_as_good_as_exact => WITHIN_TOL_PENALTY,
            risk => penalty_of(risk),
        };
        let is_auto = self.options.solver.choice == SolverChoice::Auto;
        let leaves_tiles_unfactored = self.candidate.has_tiles
            && !self.options.formulation.has_mfie()
            && !is_nearly_direct
            && !self.is_preconditioner_named()
            && !self.is_operator_named();
        let penalties = [
            (!self.is_operator_named(), of_operator),
            (!self.is_preconditioner_named(), penalty_of(preconditioner_risk)),
            (leaves_tiles_unfactored, UNFACTORED_PENALTY),
            // A short recurrence magnifies the noise in products, which raises their operator's penalty to that of a noisy one.
            (
                self.is_single_vector_method() && self.candidate.is_noisy,
                (NOISY_PENALTY / of_operator).max(1.0),
            ),
            (self.is_single_vector_method() && is_auto, CORS_PENALTY),
            // This outweighs all the others together, so that the direct solve wins if it fits.
            (self.kh < DIRECT_BELOW, LAST_RESORT_PENALTY.powi(3)),
        ];
        let penalty: f64 =
            penalties.into_iter().filter_map(|(applies, penalty)| applies.then_some(penalty)).product();
        penalty.is_finite().then_some(penalty)
    }
}

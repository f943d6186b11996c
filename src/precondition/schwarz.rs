//! The restricted additive Schwarz preconditioner (Cai and Sarkis, SIAM J. Sci. Comput. 21(2), 1999), with block low-rank
//! factors for the subdomains.
//!
//! Each subdomain has a core of some thousands of consecutive unknowns, and an overlap, called its rim, of their
//! neighbours. It is solved as if the rest of the body were not there. The currents on the rim, which are distorted by
//! that false edge, are then dropped. Unlike the sparse approximate inverse, this captures a wave that crosses a whole
//! wing or runs along a duct.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicU64;

use num_complex::Complex64;

use super::backend::{
    Boxed, PreconditionerBackend, PreconditionerContext, PreconditionerRequest, Traits,
    TunablePreconditioner, products_with_near_inverse,
};
use super::factors::Inverse;
use super::lowrank::factorisation::LowRankFactorisation;
use super::lowrank::factors_cost;
use super::lowrank::model::FactorsModel;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::equation::Equation;
use crate::bem::space::basis::{Basis, cluster_tree};
use crate::comm::SingleProcess;
use crate::cost::{Cost, Risk};
use crate::diagnostic::{FailureKind, Result};
use crate::krylov::vector::clear;
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::block_sparse::Excerpt;
use crate::linalg::dense::tile::TILE;
use crate::linalg::dense::tiled::{ImageLayout, Layout};
use crate::memory::Reservation;
use crate::mesh::geometry::Bounds;
use crate::mesh::tree::Tree;
use crate::operator::backend::BuildContext;
use crate::parallel::Parallel;
use crate::progress::{Event, Progress, Stage};
use crate::simd::Real;
use crate::sorting::IndirectSort;
use crate::thresholds::{SINGLE_FACTORS_FLOOR, SINGLE_FACTORS_TINY_FLOOR};

/// The most unknowns in a subdomain's core for the CFIE, which needs only small subdomains. It is also the EFIE's least limit.
const SMALL_CORE: usize = 4096;
/// The most unknowns in a subdomain's core for the EFIE. Its iterations grow with the number of subdomains, so a core
/// takes a quarter of the body, up to this size, beyond which the factors would cost more than the solve.
const LARGE_CORE: usize = 24_000;
/// The width of a subdomain's rim, in edge lengths. A rim has at most as many unknowns as its core.
const OVERLAP_EDGES: f64 = 4.0;
/// A rim has about this many times the square root of the core's unknowns.
const OVERLAP_SIZE: f64 = 30.0;
/// The tolerance of a tile. It is loose, since the interactions that the subdomains omit matter more than the compression error.
const TILE_TOL: f64 = 0.4;
/// The fewest unknowns for which `auto` takes this preconditioner, since factors of the whole matrix are more reliable.
const FEWEST_UNKNOWNS: usize = 32_768;
/// The number of matrix-vector products as a fraction of that with SPAI: on a smooth body, and on an open, sharp or thin one.
const PRODUCTS: [f64; 2] = [0.8, 0.3];

/// The back end of the restricted additive Schwarz preconditioner.
pub struct Schwarz;

impl PreconditionerBackend for Schwarz {
    fn traits(&self) -> Traits {
        Traits { symmetric: false, splits_vectors: true, strong: true, nearly_direct: false }
    }

    fn cost(&self, request: PreconditionerRequest) -> Cost {
        let PreconditionerRequest { layout, mut goal, equation, .. } = request;
        // An even mesh is halved until its parts are small enough.
        let cores = layout.n.div_ceil(largest_core(equation, layout.n)).next_power_of_two();
        let core = layout.n / cores;
        let size = (core + (OVERLAP_SIZE * (core as f64).sqrt()) as usize).min(layout.n);
        goal.has_tiles = false;
        let own = Layout::whole(size, layout.symmetric);
        let one = factors_cost(
            PreconditionerRequest { layout: own, images: ImageLayout::whole(own), goal, ..request },
            TILE_TOL,
        );
        let count = cores.div_ceil(layout.share.count);
        let guessed_bytes = one.guessed_bytes * count as u64;
        Cost {
            bytes: one.bytes - one.guessed_bytes + guessed_bytes,
            guessed_bytes,
            setup_seconds: one.setup_seconds * count as f64,
            apply_seconds: one.apply_seconds * count as f64,
            risk: if layout.n < FEWEST_UNKNOWNS { Risk::OnlyIfNamed } else { Risk::Approximate },
        }
    }

    fn products(&self, request: PreconditionerRequest) -> f64 {
        PRODUCTS[usize::from(request.goal.is_intricate)] * products_with_near_inverse(request)
    }

    fn rows(&self, basis: &Basis, equation: Equation, layout: Layout) -> Option<Vec<u32>> {
        Some(domains(basis, equation, layout).into_iter().flat_map(|domain| domain.members).collect())
    }

    fn build<'a>(&self, inputs: PreconditionerContext<'a>) -> Result<Option<Boxed<'a>>> {
        Ok(Some(Box::new(Subdomains::new(&inputs.context)?)))
    }
}

fn largest_core(equation: Equation, n: usize) -> usize {
    if equation.has_mfie() { SMALL_CORE } else { (n / 4 + TILE).clamp(SMALL_CORE, LARGE_CORE) }
}

/// The unknowns of one subdomain.
struct Domain {
    core: Range<usize>,
    /// The core and its rim, in a cluster order of their own.
    members: Vec<u32>,
}

/// Builds the subdomains that belong to this process.
fn domains(basis: &Basis, equation: Equation, layout: Layout) -> Vec<Domain> {
    let middle = |function: usize| basis.functions[function].midpoint;
    let length = |function: usize| basis.functions[function].length;
    let all = cluster_tree(basis.len(), |at| &basis.functions[at]);
    let domain = |core: &Range<usize>| {
        let own = Tree::of_points(core.clone().map(middle));
        let longest = core.clone().map(length).fold(0.0, f64::max);
        let around = Bounds::of(core.clone().map(middle)).grown(OVERLAP_EDGES * longest);
        let mut overlap: Vec<(f64, usize)> = Vec::new();
        all.search(
            |bounds| around.overlaps(bounds),
            |other| {
                let nearest = own.nearest(middle(other)).filter(|_| !core.contains(&other));
                let edges_away =
                    |near: usize| (middle(near) - middle(other)).norm() / length(near).max(length(other));
                let away =
                    nearest.map(|at| edges_away(core.start + at)).filter(|&away| away <= OVERLAP_EDGES);
                overlap.extend(away.map(|away| (away, other)));
            },
        );
        overlap.sort_indirectly_by(|a, b| a.0.total_cmp(&b.0));
        let members: Vec<usize> =
            core.clone().chain(overlap.iter().take(core.len()).map(|item| item.1)).collect();
        let order = cluster_tree(members.len(), |at| &basis.functions[members[at]]);
        Domain { core: core.clone(), members: order.order().map(|at| members[at] as u32).collect() }
    };
    let cores = all.clusters(largest_core(equation, layout.n));
    cores[layout.share.of(cores.len())].iter().par_map(domain)
}

type Factors = Box<dyn Inverse>;

/// Computes the block low-rank factors of the submatrix on `members`, in the precision `T`.
fn factors_in<T: Real>(
    assembler: &Assembler<'_>,
    members: &[u32],
    tol: f64,
    reservation: &Reservation,
    progress: &Progress<'_>,
) -> Result<Factors> {
    let matrix = &Submatrix::of_unknowns(assembler, members.to_vec());
    let model = FactorsModel {
        images: ImageLayout::whole(Layout::whole(members.len(), matrix.is_symmetric())),
        equation: assembler.equation,
        tol,
        single: T::SINGLE,
        has_tiles: false,
        has_magnetic: assembler.basis.has_magnetic(),
    };
    let flops = &AtomicU64::new(0);
    let factorisation = LowRankFactorisation {
        matrix,
        cluster_sizes: &model.cluster_sizes(),
        level_pays: &|active| model.level_pays(active),
        tol,
        comm: &SingleProcess,
        reservation,
        progress,
        flops,
    };
    Ok(factorisation.factors::<T>(&[])?.swap_remove(0))
}

/// Factorises one subdomain, in double precision if its edges are short. After a singular pivot it tries again in double
/// precision, at a tighter tolerance.
fn factors(
    assembler: &Assembler<'_>,
    members: &[u32],
    reservation: &Reservation,
    progress: &Progress<'_>,
) -> Result<Factors> {
    let kh = |member: &u32| assembler.equation.k * assembler.basis.functions[*member as usize].length;
    let share_below =
        |bound: f64| members.iter().filter(|member| kh(member) < bound).count() as f64 / members.len() as f64;
    let needs_double =
        share_below(SINGLE_FACTORS_FLOOR) > 0.1 || share_below(SINGLE_FACTORS_TINY_FLOOR) > 0.01;
    let first = if needs_double { factors_in::<f64> } else { factors_in::<f32> };
    first(assembler, members, TILE_TOL, reservation, progress).or_else(|failure| match failure.kind() {
        FailureKind::Singular => {
            factors_in::<f64>(assembler, members, TILE_TOL / 100.0, reservation, progress)
        }
        _ => Err(failure),
    })
}

struct Subdomain {
    /// Each member's index in the excerpt of the vectors, and whether the member is in the core.
    places: Vec<(u32, bool)>,
    factors: Factors,
}

/// The Schwarz preconditioner as one process holds it: its factorised subdomains, and the vector entries that they touch.
struct Subdomains<'a> {
    all: Vec<Subdomain>,
    excerpt: Excerpt<'a>,
}

impl<'a> Subdomains<'a> {
    fn new(context: &BuildContext<'a>) -> Result<Self> {
        let BuildContext { assembler, allowance, progress, .. } = context;
        let domains = domains(assembler.basis, assembler.equation, context.layout());
        let mut used: Vec<u32> = domains.iter().flat_map(|domain| &domain.members).copied().collect();
        used.sort_unstable();
        used.dedup();
        let only_stops =
            |_: Event<'_>| progress.go_on().map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let subdomain = |Domain { core, members }: &Domain| {
            let reservation = allowance.reserve("the subdomains' factorisation");
            let factors = factors(assembler, members, &reservation, &Progress::new(&only_stops))?;
            let place = |member: &u32| {
                (used.partition_point(|other| other < member) as u32, core.contains(&(*member as usize)))
            };
            progress.advance().map(|()| Subdomain { places: members.iter().map(place).collect(), factors })
        };
        let all = progress.stage(Stage::Preconditioning, domains.len());
        let all = all.and_then(|()| domains.iter().par_tasks().singly().try_map(subdomain));
        Ok(Self { all: context.comm.agree(all)?, excerpt: Excerpt::new(context.split(), used) })
    }

    /// Solves on every subdomain and sums the results. The rim is dropped from each solution, or for the adjoint from
    /// each right-hand side.
    fn apply(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]], adjoint: bool) {
        let width = r.len();
        let given: Vec<[f64; 2]> = self.excerpt.read(r, || ());
        let solve = |Subdomain { places, factors }: &Subdomain| {
            let value = |vector: usize, &(place, is_core): &(u32, bool)| {
                let [re, im] = given[place as usize * width + vector];
                if adjoint && !is_core { Complex64::ZERO } else { Complex64::new(re, im) }
            };
            let b: Vec<Vec<Complex64>> =
                (0..width).map(|vector| places.iter().map(|place| value(vector, place)).collect()).collect();
            let mut x = b.clone();
            // Low-rank factors always have an adjoint.
            _ = factors.apply(
                &SingleProcess,
                &Vec::from_iter(b.iter().map(Vec::as_slice)),
                &mut Vec::from_iter(x.iter_mut().map(Vec::as_mut_slice)),
                adjoint,
            );
            x
        };
        let mut sums = vec![[0.0; 2]; given.len()];
        for some in self.all.chunks(8 * rayon::current_num_threads()) {
            let solutions: Vec<_> = some.iter().par_tasks().singly().map(solve);
            for (subdomain, solutions) in some.iter().zip(solutions) {
                for (at, &(place, _)) in
                    subdomain.places.iter().enumerate().filter(|(_, place)| adjoint || place.1)
                {
                    for (sum, x) in sums[place as usize * width..].iter_mut().zip(&solutions) {
                        *sum = [sum[0] + x[at].re, sum[1] + x[at].im];
                    }
                }
            }
        }
        clear(z);
        self.excerpt.add_to(&sums, z);
    }
}

impl TunablePreconditioner for Subdomains<'_> {}

impl Preconditioner<Complex64> for Subdomains<'_> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.apply(&[r], &mut [z], false);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        /// The number of vectors that share one pass over the factors.
        const PASS: usize = 16;
        r.chunks(PASS).zip(z.chunks_mut(PASS)).for_each(|(r, z)| self.apply(r, z, false));
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply(&[r], &mut [z], true);
        Ok(())
    }
}

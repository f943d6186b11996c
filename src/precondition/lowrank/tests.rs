//! Tests of the skeletonised factors against the dense matrix. The levels are given, since the cost model would take none at this size.

use std::sync::atomic::AtomicU64;

use num_complex::Complex64;

use super::factorisation::LowRankFactorisation;
use super::skeletonisation::TILE_TOLERANCES;
use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::equation::Equation;
use crate::comm::threads::on_threads;
use crate::comm::{Communicator, SingleProcess};
use crate::diagnostic::{FailureKind, Result};
use crate::krylov::Operator;
use crate::krylov::vector::bilinear;
use crate::memory::Allowance;
use crate::mesh::{Mesh, Preparation, Symmetry};
use crate::precondition::factors::{Inverse, whole_inverse};
use crate::problem::target::Target;
use crate::progress::SILENT;
use crate::simd::Real;
use crate::testing::{block, boxes, distance, random_vector, silent, soup};

/// The wavelength is one metre.
const FREQUENCY: f64 = 299_792_458.0;

/// A matrix, and how it is to be factorised.
struct Case {
    target: Target,
    equation: Equation,
    is_split: bool,
    tol: f64,
    memory: u64,
}

impl Case {
    fn new(mesh: Mesh, frequency: f64, alpha: f64) -> Self {
        let target = Target::new(mesh);
        let equation = Equation::new(target.basis.kh(frequency), alpha);
        Self { target, equation, is_split: false, tol: 1e-3, memory: u64::MAX }
    }

    /// This process's share of the factors, with their bytes.
    fn factors<T: Real>(&self, comm: &dyn Communicator) -> Result<(Box<dyn Inverse>, u64)> {
        let progress = &silent();
        let assembler = self.target.assembler(self.equation, u64::MAX, progress)?;
        let parities = self.is_split.then(|| self.target.parity_basis()).transpose()?;
        let reservation = &Allowance::new(self.memory).reserve("the factors");
        let factorisation = LowRankFactorisation {
            matrix: &Submatrix::whole(&assembler, parities.as_deref()),
            cluster_sizes: &[128, 256, 512],
            level_pays: &|_| true,
            tol: self.tol,
            comm,
            reservation,
            progress,
            flops: &AtomicU64::new(0),
        };
        Ok((whole_inverse(parities.as_ref(), factorisation.factors::<T>(&[])?), reservation.bytes()))
    }

    /// The relative errors of M⁻¹·A·x and of M⁻ᴴ·Aᴴ·x for a random x, which has loops of current as well as charges.
    fn errors<T: Real>(&self) -> [f64; 2] {
        let assembler = self.target.assembler(self.equation, u64::MAX, &silent()).unwrap();
        let dense = assembler.dense::<f64>(assembler.layout(), &silent()).unwrap();
        let (factors, _) = self.factors::<T>(&SingleProcess).unwrap();
        let x = random_vector(self.target.unknowns(), 1);
        [false, true].map(|adjoint| {
            let mut b = x.clone();
            if adjoint {
                dense.apply_adjoint(&x, &mut b).unwrap()
            } else {
                dense.apply(&x, &mut b)
            }
            distance(&solved(&*factors, &SingleProcess, &b, adjoint), &x)
        })
    }

    /// Checks that the error is within what one cluster is allowed.
    fn check<T: Real>(&self, name: &str) {
        let errors = self.errors::<T>();
        assert!(errors.iter().all(|&error| error < TILE_TOLERANCES * self.tol), "{name}: {errors:?}");
    }
}

fn solved(factors: &dyn Inverse, comm: &dyn Communicator, b: &[Complex64], adjoint: bool) -> Vec<Complex64> {
    let mut x = b.to_vec();
    factors.apply(comm, &[b], &mut [&mut x], adjoint).unwrap();
    x
}

/// A plate with a fin along its middle, so that the junction lies in a mirror plane.
fn finned_plate() -> Mesh {
    let sheets = [([-1.6, -0.6, 0.0], [1.6, 0.6, 0.0]), ([-1.6, 0.0, 0.0], [1.6, 0.0, 0.4])];
    Mesh::from_corners(sheets.into_iter().flat_map(|(low, high)| block(low, high, 0.1)).collect()).unwrap()
}

#[test]
fn the_error_follows_the_tolerance() {
    for tol in [1e-1, 1e-2, 1e-3] {
        Case { tol, ..Case::new(Mesh::sphere(0.65, 0.1).unwrap(), FREQUENCY, 1.0) }.check::<f32>("a sphere");
    }
    Case { tol: 1e-5, ..Case::new(finned_plate(), FREQUENCY, 1.0) }.check::<f64>("a junction");
}

#[test]
fn a_matrix_that_is_not_symmetric_has_its_inverse_and_its_adjoint() {
    Case::new(Mesh::cylinder(0.3, 2.0, 0.1).unwrap(), FREQUENCY, 0.5).check::<f32>("the CFIE");
}

#[test]
fn a_symmetric_matrix_has_symmetric_factors() {
    let case = Case { tol: 0.1, ..Case::new(finned_plate(), FREQUENCY, 1.0) };
    let (factors, _) = case.factors::<f64>(&SingleProcess).unwrap();
    let [x, y] = [1, 2].map(|seed| random_vector(case.target.unknowns(), seed));
    let [xy, yx] =
        [[&x, &y], [&y, &x]].map(|[a, b]| bilinear(a, &solved(&*factors, &SingleProcess, b, false)));
    assert!((xy - yx).norm() < 1e-10 * xy.norm(), "{xy} and {yx}");
}

#[test]
fn materials_and_a_ground_need_nothing_of_their_own() {
    let parts = [
        ([0.0, 0.0, 0.0], [0.7, 0.14, 0.14], "pec"),
        ([0.7, 0.0, 0.0], [2.1, 0.14, 0.14], "eps=2.5-0.4j,mu=1.2-0.1j"),
        ([0.0, 0.5, 0.0], [0.14, 0.64, 0.7], "eps=2"),
        ([1.0, 0.0, 0.6], [1.7, 0.2, 0.6], "sheet=150+50j"),
    ];
    for ground in [false, true] {
        let mesh = boxes(&parts, Preparation { ground, ..Preparation::default() });
        Case::new(mesh, FREQUENCY, 1.0).check::<f32>(&format!("ground {ground}"));
    }
}

#[test]
fn the_parities_share_their_skeletons() {
    let mirrored =
        Preparation { symmetry: Symmetry::Declared([false, true, false]), ..Preparation::default() };
    let pod_and_wall =
        [([0.0, -0.14, 0.0], [1.4, 0.14, 0.14], "eps=3-0.2j"), ([0.0, 0.0, 0.0], [2.1, 0.0, 0.42], "pec")];
    let cases = [
        ("a sphere", Mesh::sphere(0.85, 0.1).unwrap(), 1.0),
        ("the CFIE", Mesh::sphere(0.85, 0.1).unwrap(), 0.5),
        ("a junction in the plane", mirrored.apply(finned_plate(), SILENT).unwrap(), 1.0),
        ("regions that meet in the plane", boxes(&pod_and_wall, mirrored), 1.0),
    ];
    for (name, mesh, alpha) in cases {
        let case = Case { is_split: true, ..Case::new(mesh, FREQUENCY, alpha) };
        assert!(!case.target.mirror_planes().is_empty(), "{name}");
        case.check::<f32>(name);
    }
}

#[test]
fn loops_of_current_survive_at_low_frequency_and_on_an_uneven_mesh() {
    for frequency in [1e7, 3e5] {
        let case = Case::new(Mesh::sphere(0.65, 0.1).unwrap(), frequency, 1.0);
        Case { tol: 1e-2, ..case }.check::<f64>(&format!("{frequency} Hz"));
    }
    let fine = block([0.0, 0.0, 0.05], [0.16, 0.12, 0.05], 0.01);
    let slivers = soup(&Mesh::plate([1.2, 1.2], 0.1).unwrap())
        .into_iter()
        .map(|corners| corners.map(|corner| [corner.x, 0.05 * corner.y, -0.3].into()));
    let uneven = soup(&Mesh::plate([2.0, 1.0], 0.1).unwrap()).into_iter().chain(fine).chain(slivers);
    let case = Case::new(Mesh::from_corners(uneven.collect()).unwrap(), FREQUENCY, 1.0);
    Case { tol: 1e-2, ..case }.check::<f64>("uneven");
}

#[test]
fn any_number_of_ranks_shares_one_processs_factors() {
    for (alpha, is_split, count) in [(1.0, false, 2), (0.5, false, 3), (1.0, true, 3)] {
        let case =
            Case { is_split, tol: 1e-2, ..Case::new(Mesh::sphere(0.85, 0.1).unwrap(), FREQUENCY, alpha) };
        let b = random_vector(case.target.unknowns(), 1);
        let solve = |comm: &dyn Communicator| {
            let (factors, bytes) = case.factors::<f64>(comm).unwrap();
            ([false, true].map(|adjoint| solved(&*factors, comm, &b, adjoint)).concat(), bytes)
        };
        let (alone, all_bytes) = solve(&SingleProcess);
        let shares = on_threads(count, solve);
        let sum: Vec<Complex64> =
            (0..alone.len()).map(|at| shares.iter().map(|share| share.0[at]).sum()).collect();
        assert!(distance(&sum, &alone) < 1e-2, "{alpha}, {count}: {}", distance(&sum, &alone));
        let most = shares.iter().map(|share| share.1).max().unwrap();
        assert!(is_split || most as f64 <= 0.6 * all_bytes as f64, "{most} of {all_bytes}");
    }
}

#[test]
fn factors_that_outgrow_their_memory_fail_on_every_rank() {
    let case = Case { memory: 200_000, ..Case::new(finned_plate(), FREQUENCY, 1.0) };
    let failure = case.factors::<f32>(&SingleProcess).err().unwrap();
    assert!(matches!(failure.kind(), FailureKind::Memory { .. }));
    assert_eq!(on_threads(2, |comm| case.factors::<f32>(comm).is_err()), [true; 2]);
}

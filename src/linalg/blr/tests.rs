//! Tests of block low-rank (BLR) compression and factorisation against plain loops, on matrices given by formulas.

use num_complex::Complex64;

use super::compress::{Compressor, Sum};
use super::factors::Factors;
use super::panel::{Panel, negate, norm_squared};
use super::slab::{Rounded, Slab};
use super::{BlrFactorisation, Compressed, Scaling, TileView};
use crate::comm::threads::on_threads;
use crate::comm::{Communicator, SingleProcess};
use crate::diagnostic::{FailureKind, Result};
use crate::krylov::Operator;
use crate::krylov::vector::bilinear;
use crate::linalg::dense::tile::{Column, TILE};
use crate::linalg::dense::tiled::{Layout, Tiled};
use crate::memory::{Allowance, Reservation};
use crate::simd::Real;
use crate::testing::{distance, random_vector, silent};

/// The order of the test matrices: four blocks, of which the last is short.
const N: usize = 3 * TILE + 37;

type Formula = fn(usize, usize) -> Complex64;

/// A Helmholtz kernel between the grid points of a strip, with unevenly scaled unknowns.
fn symmetric(i: usize, j: usize) -> Complex64 {
    let r = ((i / 8) as f64 - (j / 8) as f64).hypot((i % 8) as f64 - (j % 8) as f64);
    size(i) * size(j) * if i == j { Complex64::new(3.0, -0.6) } else { Complex64::cis(-0.6 * r) / r }
}

fn unsymmetric(i: usize, j: usize) -> Complex64 {
    symmetric(i, j) * if i < j { Complex64::new(0.5, 0.3) } else { Complex64::ONE }
}

fn size(i: usize) -> f64 {
    1.0 + (i % 5) as f64
}

fn scaling<T: Real>() -> Scaling<T> {
    Scaling::new(&(0..N).map(|i| 1.0 / size(i)).collect::<Vec<_>>())
}

fn fill<T: Real>(columns: &mut [Column<T>], rows: usize, entry: impl Fn(usize, usize) -> Complex64) {
    for (column, [re, im]) in columns.iter_mut().enumerate() {
        for row in 0..rows {
            re[row] = T::of(entry(row, column).re);
            im[row] = T::of(entry(row, column).im);
        }
    }
}

fn tiled(entry: Formula, layout: Layout) -> Tiled<f64> {
    let tile = |i: usize, j: usize, tile: &mut [Column<f64>]| {
        fill(&mut tile[..layout.range(j).len()], layout.range(i).len(), |at, row| {
            entry(j * TILE + row, i * TILE + at)
        });
        Ok(())
    };
    Tiled::build(layout, tile).unwrap()
}

fn product(entry: Formula, x: &[Complex64], adjoint: bool) -> Vec<Complex64> {
    let at = |i, j| if adjoint { entry(j, i).conj() } else { entry(i, j) };
    (0..N).map(|i| (0..N).map(|j| at(i, j) * x[j]).sum()).collect()
}

fn factors<T: Real>(
    entry: Formula,
    is_symmetric: bool,
    tol: f64,
    allowance: &Allowance,
) -> Result<Factors<T>> {
    shared_factors(entry, is_symmetric, tol, &allowance.reserve("it"), &SingleProcess)
}

/// The share of the factors that one process of a communicator holds.
fn shared_factors<T: Real>(
    entry: Formula,
    is_symmetric: bool,
    tol: f64,
    reservation: &Reservation,
    comm: &dyn Communicator,
) -> Result<Factors<T>> {
    let layout = Layout { n: N, symmetric: is_symmetric, share: comm.share() };
    let matrix = &tiled(entry, layout);
    let elimination = BlrFactorisation { matrix, layout, comm, reservation, progress: &silent() };
    Ok(elimination.factors(scaling(), tol)?.0)
}

#[test]
fn a_tile_gets_its_rank_even_where_one_entry_holds_a_part_of_it() {
    // Three waves, and an entry that no row or column chosen by pivoting would meet.
    let waves = |i: usize, j: usize| {
        (1..=3).map(|m| Complex64::cis(0.1 * (m * (i + 2 * j)) as f64)).sum::<Complex64>()
    };
    let mut tile = Panel::<f64>::zeros(TILE);
    fill(&mut tile, TILE, |i, j| waves(i, j) + if (i, j) == (201, 77) { 0.01 } else { 0.0 });
    let ones = [1.0; TILE];
    for view in [TileView::Columns(&tile), TileView::Rows(&tile)] {
        let sum = Sum { tile: view, scales: [&ones; 2], update: TileView::Product(&[], &[]) };
        for (tol, rank) in [(1e-4, 4), (0.1, 3)] {
            let low = Compressor::new().compress(sum, tol, TILE).unwrap();
            let mut gap = sum.whole();
            negate(&mut gap);
            low.view().add_to(&mut gap);
            assert_eq!(low.u.len(), rank);
            assert!(gap.iter().map(norm_squared).sum::<f64>().sqrt() < tol);
        }
        assert!(Compressor::new().compress(sum, 1e-4, 3).is_none());
    }
}

#[test]
fn a_tiles_smaller_terms_take_fewer_bits_and_keep_its_tolerance() {
    // Term m of the tile has the norm 10⁻ᵐ.
    let [mut u, mut v] = [Panel::<f64>::zeros(8), Panel::zeros(8)];
    fill(&mut u, TILE, |i, m| Complex64::cis(0.1 * (i * (m + 1)) as f64) / 16.0);
    fill(&mut v, TILE, |j, m| Complex64::cis(0.7 * (j * (m + 2)) as f64) / 16.0 * 0.1f64.powi(m as i32));
    // Rounding a wave to 8 bits changes a term by 0.5%, and to 16 bits by 2e-5.
    for (tol, bytes_per_number) in [(1e-14, 8 * 8), (1e-7, 3 * 8 + 3 * 2 + 2), (0.1, 8)] {
        let reservation = Allowance::new(u64::MAX).reserve("it");
        let mut slab = Slab::<f64>::new(reservation.clone());
        let places = slab.push_product(&Rounded::new([&u, &v], tol)).unwrap();
        let mut gap = Panel::zeros(TILE);
        TileView::Product(&u, &v).add_to(&mut gap);
        negate(&mut gap);
        slab.product(places, [&[1.0; TILE]; 2], &mut Panel::default()).add_to(&mut gap);
        assert!(gap.iter().map(norm_squared).sum::<f64>().sqrt() < 0.43 * tol, "{tol}");
        assert_eq!(reservation.bytes() as usize, 4 * TILE * bytes_per_number, "{tol}");
    }
}

#[test]
fn a_compressed_matrix_is_small_and_multiplies_to_its_tolerance() {
    let x = random_vector::<Complex64>(N, 1);
    for (entry, is_symmetric) in [(symmetric as Formula, true), (unsymmetric, false)] {
        let layout = Layout::whole(N, is_symmetric);
        for tol in [1e-3, 1e-9] {
            let reservation = Allowance::new(u64::MAX).reserve("it");
            let a = Compressed::<f64>::new(
                &tiled(entry, layout),
                layout,
                &scaling(),
                tol,
                reservation.clone(),
                &silent(),
            )
            .unwrap();
            assert!(reservation.bytes() < layout.bytes(false) * 7 / 10);
            let mut y = vec![Complex64::ZERO; N];
            a.apply(&x, &mut y);
            assert!(distance(&y, &product(entry, &x, false)) < tol / 10.0);
            a.apply_adjoint(&x, &mut y).unwrap();
            assert!(distance(&y, &product(entry, &x, true)) < tol / 10.0);
        }
    }
}

#[test]
fn factors_invert_the_matrix_and_its_adjoint_to_their_tolerance() {
    fn check<T: Real>(tol: f64) {
        let b = random_vector::<Complex64>(N, 2);
        for (entry, is_symmetric) in [(symmetric as Formula, true), (unsymmetric, false)] {
            let m = factors::<T>(entry, is_symmetric, tol, &Allowance::new(u64::MAX)).unwrap();
            let mut x = vec![Complex64::ZERO; N];
            m.solve(&SingleProcess, &[&b], &mut [&mut x], false);
            assert!(distance(&product(entry, &x, false), &b) < tol, "{tol}, symmetric {is_symmetric}");
            m.solve(&SingleProcess, &[&b], &mut [&mut x], true);
            assert!(distance(&product(entry, &x, true), &b) < tol, "{tol}, symmetric {is_symmetric}");
        }
    }
    check::<f32>(0.1);
    check::<f32>(1e-3);
    check::<f64>(1e-10);
}

#[test]
fn processes_share_the_factors_and_invert_the_matrix_together() {
    let b = random_vector::<Complex64>(N, 2);
    for (entry, is_symmetric, adjoint) in [(symmetric as Formula, true, false), (unsymmetric, false, true)] {
        // The bytes that each process holds.
        let shares = [1, 2, 5].map(|count| {
            on_threads(count, |comm| {
                let reservation = Allowance::new(u64::MAX).reserve("it");
                let m = shared_factors::<f64>(entry, is_symmetric, 1e-8, &reservation, comm).unwrap();
                let mut x = vec![Complex64::ZERO; N];
                m.solve(comm, &[&b], &mut [&mut x], adjoint);
                comm.sum(bytemuck::cast_slice_mut(&mut x));
                assert!(distance(&product(entry, &x, adjoint), &b) < 1e-8, "{count} processes");
                reservation.bytes()
            })
        });
        assert!(shares.iter().all(|own| own.iter().sum::<u64>() == shares[0][0]), "{shares:?}");
        assert!(shares[1].iter().all(|&own| 10 * own < 6 * shares[0][0]), "{shares:?}");
    }
}

#[test]
fn rough_factors_of_a_symmetric_matrix_are_exactly_symmetric() {
    let m = factors::<f64>(symmetric, true, 0.5, &Allowance::new(u64::MAX)).unwrap();
    let [u, v] = [3, 4].map(|seed| random_vector::<Complex64>(N, seed));
    let [mut mu, mut mv] = [u.clone(), v.clone()];
    m.solve(&SingleProcess, &[&u, &v], &mut [&mut mu, &mut mv], false);
    assert!((bilinear(&v, &mu) / bilinear(&u, &mv) - 1.0).norm() < 1e-11);
}

#[test]
fn a_singular_tile_or_a_lack_of_room_is_a_failure_that_gives_the_room_back() {
    let dead_row: Formula = |i, j| if i == 5 || j == 5 { Complex64::ZERO } else { symmetric(i, j) };
    let allowance = Allowance::new(4_000_000);
    let failure = |result: Result<Factors<f64>>| *result.err().unwrap().kind();
    assert_eq!(failure(factors(dead_row, true, 0.1, &allowance)), FailureKind::Singular);
    assert!(matches!(failure(factors(symmetric, true, 0.1, &allowance)), FailureKind::Memory { .. }));
    assert!(factors::<f32>(symmetric, true, 0.1, &allowance).is_ok());
}

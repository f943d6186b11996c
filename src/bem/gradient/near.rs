//! The [forces](super::forces) between functions that are too close for MLFMA.
//!
//! Row m of the matrix W weights the sources into one current, in whose field the test function m lies. So the integrals are done once,
//! whatever the rank of W.

use faer::linalg::matmul::matmul;
use faer::{Accum, Par};
use num_complex::Complex64;
use pulp::Arch;

use super::Factors;
use super::forces::{ListedHalf, TriangleForces, by_triangle, halves_of};
use super::pair_fields::PairFields;
use crate::bem::fields::Phasor;
use crate::bem::integrals::quadrature::Rule;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, by_region};
use crate::bem::space::regions::RegionMedium;
use crate::krylov::block::dense::Block;

/// A source's half RWG function of one kind of current.
struct SourceHalf {
    /// The index of its triangle among the sources.
    slot: usize,
    corner: usize,
    /// The place of its unknown among the sources.
    place: usize,
    flux: f64,
}

/// The block of W between some unknowns, with a column for each of the `tests`.
fn weights(factors: &Factors, tests: &[u32], sources: &[u32]) -> Block {
    let gathered = |factor: &Block, unknowns: &[u32]| {
        let mut columns = Block::zeros(factor.nrows(), unknowns.len());
        for (place, &unknown) in unknowns.iter().enumerate() {
            columns.col_as_slice_mut(place).copy_from_slice(factor.col_as_slice(unknown as usize));
        }
        columns
    };
    let (left, right) = (gathered(&factors.left, tests), gathered(&factors.right, sources));
    let mut block = Block::zeros(sources.len(), tests.len());
    matmul(block.as_mut(), Accum::Replace, right.transpose(), left.as_ref(), Complex64::ONE, Par::Seq);
    block
}

/// The field that one kind of current tests and its curl, from the E and C of a `source` of either kind. The matrix has L/ε or −L/μ between
/// like kinds, and −jk₀·K between unlike ones.
fn coupled(
    medium: &RegionMedium,
    k: f64,
    [test, source]: [CurrentKind; 2],
    [e, c]: [Phasor; 2],
) -> [Phasor; 2] {
    if test != source {
        return [c, e].map(|field| field * Complex64::new(0.0, -k));
    }
    let factor =
        if test == CurrentKind::Electric { medium.constants.eps.inv() } else { -medium.constants.mu.inv() };
    [e * factor, c * (factor * medium.k * medium.k)]
}

/// For each matrix W, the forces of the `sources` and their images on the `tests`. `k` is the free-space wavenumber.
pub fn near_forces(
    (basis, k, media): (&Basis, f64, &[RegionMedium]),
    factors: &[Factors],
    tests: &[u32],
    sources: &[u32],
) -> Vec<Vec<TriangleForces>> {
    let weights: Vec<Block> = factors.iter().map(|factors| weights(factors, tests, sources)).collect();
    let mut forces = vec![Vec::new(); factors.len()];
    let source_functions = basis.functions_of(sources);
    for (region, test_functions) in by_region(&basis.functions_of(tests)) {
        let Some((_, own)) = by_region(&source_functions).find(|own| own.0 == region) else { continue };
        let medium = media[region as usize];
        let source_halves = halves_of(basis, own, sources.len(), true);
        let triangles = by_triangle(&source_halves).map(|halves| &basis.triangles[halves[0].triangle]);
        let mut pairs = PairFields::new(Arch::new(), medium, triangles.collect());
        let of_kinds = CurrentKind::BOTH.map(|kind| of_kind(&source_halves, kind));

        for halves in by_triangle(&halves_of(basis, test_functions, tests.len(), false)) {
            let triangle = &basis.triangles[halves[0].triangle];
            let rule = Rule::for_triangle(triangle, medium.resolution);
            pairs.observe(triangle, rule);
            for (weights, forces) in weights.iter().zip(&mut forces) {
                let mut own = TriangleForces::new(&halves[0]);
                let terms = halves.iter().flat_map(|half| {
                    CurrentKind::BOTH
                        .into_iter()
                        .filter_map(|kind| Some((kind, half.corner, half.terms[kind as usize]?)))
                });
                for (kind, corner, (place, flux)) in terms {
                    let row = weights.col_as_slice(place);
                    for (source_kind, sources) in
                        CurrentKind::BOTH.into_iter().zip(&of_kinds).filter(|own| !own.1.is_empty())
                    {
                        pairs.set_currents(
                            sources
                                .iter()
                                .map(|half| (half.slot, half.corner, row[half.place] * (flux * half.flux))),
                        );
                        for (point, &node) in rule.0.iter().enumerate() {
                            own.add(
                                basis,
                                (kind, corner),
                                node,
                                coupled(&medium, k, [kind, source_kind], pairs.fields(point)),
                            );
                        }
                    }
                }
                forces.push(own);
            }
        }
    }
    forces
}

fn of_kind(halves: &[ListedHalf], kind: CurrentKind) -> Vec<SourceHalf> {
    let slots =
        by_triangle(halves).enumerate().flat_map(|(slot, own)| own.iter().map(move |half| (slot, half)));
    let source = |(slot, half): (usize, &ListedHalf)| {
        half.terms[kind as usize].map(|(place, flux)| SourceHalf { slot, corner: half.corner, place, flux })
    };
    slots.filter_map(source).collect()
}

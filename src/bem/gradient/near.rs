//! The fields of the currents that are too close to a triangle for MLFMA.
//!
//! The forces need only the matrix W = U·Uᵀ. Its row for a test function weights the sources into one current, in whose field that function lies.
//! The tested magnetic field is needed for each column of U, so it comes from matrix entries. Either way the integrals are done once.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use num_complex::Complex64;

use super::forces::{SideForces, Totals, halves_at};
use super::pair_fields::{PairFields, place_of};
use super::sides::{ListedHalf, Side, by_triangle, halves_of};
use super::{add_row, set_lane};
use crate::bem::fields::Phasor;
use crate::bem::integrals::quadrature::{Resolution, Rule};
use crate::bem::space::functions::{CurrentKind, by_region};
use crate::bem::space::regions::RegionMedium;
use crate::simd::{ComplexRow, Real, vectorized};

/// The most source triangles, and the most tested sides, whose blocks of W are in the cache at once.
const SOURCES: usize = 512;
const TESTS: usize = 8;

/// The factor and the field that the `test` kind of current tests, of a `source` of either kind. The field is 0 for E and 1 for C. The matrix has
/// L/ε or −L/μ between like kinds and −jk₀·K between unlike ones, and its terms count against the incident field.
fn coupling(medium: &RegionMedium, k: f64, test: CurrentKind, source: CurrentKind) -> (Complex64, usize) {
    match (test, source) {
        (CurrentKind::Electric, CurrentKind::Electric) => (-medium.constants.eps.inv(), 0),
        (CurrentKind::Magnetic, CurrentKind::Magnetic) => (medium.constants.mu.inv(), 0),
        _ => (Complex64::new(0.0, k), 1),
    }
}

/// Adds the fields of the `sources`, which are unknowns, and of their images in the ground, on the tested sides in these `slots`.
pub fn add_near<T: Real>(totals: &Totals<'_, T>, slots: &[usize], sources: &[u32]) {
    let (sides, basis) = (totals.sides, totals.sides.basis);
    for (region, functions) in by_region(&basis.functions_of(sources)) {
        let own: Vec<usize> =
            slots.iter().copied().filter(|&slot| sides.in_slot(slot).region == region).collect();
        if own.is_empty() {
            continue;
        }
        let halves = halves_of(basis, functions, sources.len(), true);
        let triangles: Vec<&[ListedHalf]> = by_triangle(&halves).collect();
        for triangles in triangles.chunks(triangles.len().div_ceil(triangles.len().div_ceil(SOURCES))) {
            let mut block = SourceBlock::new(totals, region, triangles, sources);
            own.chunks(own.len().div_ceil(own.len().div_ceil(TESTS))).for_each(|slots| block.act_on(slots));
        }
    }
}

/// The fluxes of one kind of current through some source triangles' edges, for every column of every factor.
///
/// Complex products are done as real ones. So each batch of currents has its columns' real parts, and then their imaginary parts.
struct SourceFluxes<T> {
    kind: CurrentKind,
    /// A row for each [half RWG function](place_of).
    by_half: Mat<T>,
}

/// Some source triangles in one region.
struct SourceBlock<'a, T> {
    totals: &'a Totals<'a, T>,
    region: u32,
    pairs: PairFields<'a, T>,
    fluxes: Vec<SourceFluxes<T>>,
    /// The place of each batch's first real column, and then the number of real columns.
    starts: Vec<usize>,
    /// For each factor and each kind of source, a block of W. Each test half has a column of real parts and one of imaginary parts.
    weights: Vec<Vec<Mat<T>>>,
    /// For each kind of source, the entries that give the tested magnetic field, in columns as W has them.
    entries: Vec<Vec<T>>,
}

/// A half RWG function of one kind of current on a tested side.
struct TestHalf {
    /// The side's place among those that are being acted on.
    place: usize,
    kind: CurrentKind,
    corner: usize,
}

impl<'a, T: Real> SourceBlock<'a, T> {
    /// `triangles` holds the halves on each triangle, whose places are among the `unknowns`.
    fn new(totals: &'a Totals<'a, T>, region: u32, triangles: &[&[ListedHalf]], unknowns: &[u32]) -> Self {
        let sources = triangles.iter().map(|halves| &totals.sides.basis.triangles[halves[0].triangle]);
        let pairs = PairFields::new(totals.arch, totals.media[region as usize], sources.collect());
        let mut starts = vec![0];
        totals
            .batches
            .iter()
            .for_each(|batch| starts.push(starts[starts.len() - 1] + 2 * batch.currents.width()));

        let of_kind = |kind: CurrentKind| {
            // Each term's place among the halves, its unknown and its flux.
            let mut terms = Vec::new();
            for (source, halves) in triangles.iter().enumerate() {
                let own = halves.iter().filter_map(|half| Some((half.corner, half.terms[kind as usize]?)));
                terms.extend(
                    own.map(|(corner, (place, flux))| {
                        (place_of(source, corner), unknowns[place], T::of(flux))
                    }),
                );
            }
            terms.first()?;
            let mut by_half = Mat::<T>::zeros(pairs.half_count(), starts[starts.len() - 1]);
            let mut rows = vec![ComplexRow::default(); pairs.half_count()];
            for (batch, &start) in totals.batches.iter().zip(&starts) {
                vectorized(
                    totals.arch,
                    #[inline(always)]
                    || {
                        for &(half, unknown, flux) in &terms {
                            add_row(&mut rows[half], flux, &batch.currents.rows[unknown as usize]);
                        }
                    },
                );
                let width = batch.currents.width();
                for (part, lane) in (0..2).flat_map(|part| (0..width).map(move |lane| (part, lane))) {
                    let column = by_half.col_as_slice_mut(start + part * width + lane).iter_mut();
                    column.zip(&rows).for_each(|(value, row)| *value = row[part][lane]);
                }
                rows.fill(ComplexRow::default());
            }
            Some(SourceFluxes { kind, by_half })
        };
        let fluxes: Vec<_> = CurrentKind::BOTH.into_iter().filter_map(of_kind).collect();
        let weights = vec![vec![Mat::new(); fluxes.len()]; totals.factors.len()];
        Self { totals, region, pairs, entries: vec![Vec::new(); fluxes.len()], fluxes, starts, weights }
    }

    /// Adds the sources' fields on the sides in some slots.
    fn act_on(&mut self, slots: &[usize]) {
        let totals = self.totals;
        let sides: Vec<Side<'_>> = slots.iter().map(|&slot| totals.sides.in_slot(slot)).collect();
        let tests = self.weigh(&sides);
        let needs_magnetic = slots.iter().any(|&slot| totals.needs_magnetic[slot]);
        let per_side = 6 * self.pairs.half_count();
        for (place, (side, &slot)) in sides.iter().zip(slots).enumerate() {
            // The quadratic projection at a rim needs a rule of six points.
            let resolution = totals.media[self.region as usize].resolution;
            let least = resolution.least.max(totals.sides.touches_rim(side.triangle).into());
            let rule = Rule::for_triangle(side.triangle, Resolution { least, ..resolution });
            self.pairs.observe(side.triangle, rule);
            for factor in 0..totals.factors.len() {
                let own = tests.iter().enumerate().filter(|test| test.1.place == place);
                totals.add_forces(factor, slot, &self.forces(factor, side, rule, own));
            }
            for (entries, fluxes) in self.entries.iter_mut().zip(&self.fluxes).filter(|_| needs_magnetic) {
                entries.resize(entries.len().max(slots.len() * per_side), T::default());
                self.pairs.test(side.triangle, rule, fluxes.kind, &mut entries[place * per_side..]);
            }
        }
        if needs_magnetic {
            self.add_magnetic(slots);
        }
    }

    /// Computes the blocks of W for the halves on some sides, and returns those halves.
    fn weigh(&mut self, sides: &[Side<'_>]) -> Vec<TestHalf> {
        let batches = &self.totals.batches;
        let mut tests = Vec::new();
        // With a and b for the test's real and imaginary parts, the real part of a product takes (a, −b) and its imaginary part (b, a).
        let mut columns: Vec<T> = Vec::new();
        for (place, side) in sides.iter().enumerate() {
            for kind in CurrentKind::BOTH {
                let fluxes = batches.iter().map(|batch| side.fluxes(kind, &batch.currents.rows));
                let Some(fluxes) = fluxes.collect::<Option<Vec<_>>>() else { continue };
                for corner in 0..3 {
                    tests.push(TestHalf { place, kind, corner });
                    for (part, sign) in [(0, -1.0), (1, 1.0)] {
                        for (batch, fluxes) in batches.iter().zip(&fluxes) {
                            let width = batch.currents.width();
                            columns.extend(&fluxes[corner][part][..width]);
                            columns
                                .extend(fluxes[corner][1 - part][..width].iter().map(|&x| x * T::of(sign)));
                        }
                    }
                }
            }
        }
        let columns = MatRef::from_column_major_slice(&columns, self.starts[batches.len()], 2 * tests.len());
        for (factor, weights) in self.weights.iter_mut().enumerate() {
            let [first, end] = [factor, factor + 1]
                .map(|own| self.starts[batches.partition_point(|batch| batch.factor < own)]);
            for (weights, fluxes) in weights.iter_mut().zip(&self.fluxes) {
                if weights.ncols() < columns.ncols() {
                    *weights = Mat::zeros(fluxes.by_half.nrows(), columns.ncols());
                }
                let (left, right) =
                    (fluxes.by_half.subcols(first, end - first), columns.subrows(first, end - first));
                matmul(
                    weights.subcols_mut(0, right.ncols()),
                    Accum::Replace,
                    left,
                    right,
                    T::of(1.0),
                    Par::Seq,
                );
            }
        }
        tests
    }

    /// One factor's forces on the observed side, which has these `tests` with their indices.
    fn forces<'t>(
        &mut self,
        factor: usize,
        side: &Side<'_>,
        rule: &Rule,
        tests: impl Iterator<Item = (usize, &'t TestHalf)>,
    ) -> SideForces {
        let Totals { k, media, .. } = self.totals;
        let mut forces = SideForces::default();
        for (index, &TestHalf { kind, corner, .. }) in tests {
            for (weights, fluxes) in self.weights[factor].iter().zip(&self.fluxes) {
                let couplings =
                    CurrentKind::BOTH.map(|own| coupling(&media[self.region as usize], *k, own, fluxes.kind));
                let ((own_scale, own), (other_scale, other)) =
                    (couplings[kind as usize], couplings[1 - kind as usize]);
                let curl_scale = other_scale * self.totals.curl_factors(self.region)[kind as usize];
                self.pairs.set_currents([0, 1].map(|part| weights.col_as_slice(2 * index + part)));
                for (point, &node) in rule.0.iter().enumerate() {
                    let fields: [Phasor; 2] = self.pairs.fields(point);
                    let u = halves_at(side.triangle, node.0)[corner];
                    forces.add_point(kind, u, node, [fields[own] * own_scale, fields[other] * curl_scale]);
                }
            }
        }
        forces
    }

    /// Multiplies the entries of the sides in some slots by the sources' fluxes, and adds the results to the tested magnetic fields.
    fn add_magnetic(&self, slots: &[usize]) {
        let totals = self.totals;
        for (entries, fluxes) in self.entries.iter().zip(&self.fluxes) {
            let [halves, columns] = [self.pairs.half_count(), 6 * slots.len()];
            let entries = MatRef::from_column_major_slice(&entries[..halves * columns], halves, columns);
            let mut products = Mat::<T>::zeros(fluxes.by_half.ncols(), columns);
            matmul(
                products.as_mut(),
                Accum::Replace,
                fluxes.by_half.transpose(),
                entries,
                T::of(1.0),
                Par::Seq,
            );

            let (scale, _) =
                coupling(&totals.media[self.region as usize], totals.k, CurrentKind::Magnetic, fluxes.kind);
            for (place, &slot) in slots.iter().enumerate() {
                for (batch, &start) in totals.batches.iter().zip(&self.starts) {
                    let width = batch.currents.width();
                    let mut tested = [ComplexRow::default(); 3];
                    for (corner, row) in tested.iter_mut().enumerate() {
                        let [of_re, of_im] =
                            [0, 1].map(|part| &products.col_as_slice(6 * place + 2 * corner + part)[start..]);
                        for lane in 0..width {
                            let (re, im) =
                                (of_re[lane] - of_im[width + lane], of_re[width + lane] + of_im[lane]);
                            set_lane(row, lane, Complex64::new(re.into(), im.into()) * scale);
                        }
                    }
                    totals.add_magnetic(batch, slot, &tested);
                }
            }
        }
    }
}

//! Radiation and reception: the maps between the coefficients of a box's own RWG functions and the box's pattern.
//!
//! The functions are sampled as point currents at the regular rule's points, or on a fine mesh at the edges' midpoints. The points' phases are computed anew in each
//! product, which is faster than reading stored patterns and takes no memory. The directions k̂ and −k̂ share a cosine
//! and a sine, which are complex in a lossy medium.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::Arch;

use super::kernels::{LossyPhases, Phases, Rows, gemm};
use super::sampling::Grid;
use super::tree_plan::RegionPlan;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::equation::Equation;
use crate::bem::integrals::quadrature::Rule;
use crate::bem::kernels::batches::{Vectors, rounded};
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::sampling::{SamplePoint, SampledFunctions, SampledValue};
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;
use crate::simd::{ComplexRow, MAX_LANES, Real, vectorized};

/// What the far interactions need to know of a system. Unlike an [`Assembler`], it has no near integrals.
#[derive(Clone, Copy)]
pub struct Discretisation<'a> {
    pub basis: &'a Basis,
    pub equation: Equation,
    pub arch: Arch,
}

impl<'a> From<&Assembler<'a>> for Discretisation<'a> {
    fn from(assembler: &Assembler<'a>) -> Self {
        Self { basis: assembler.basis, equation: assembler.equation, arch: assembler.arch }
    }
}

/// Rearranges vectors into SIMD batches, with the last batch padded by zeros.
pub fn in_batches(vectors: &[[f32; 3]]) -> Vec<Vectors<f32>> {
    vectors
        .chunks(MAX_LANES)
        .map(|batch| {
            [0, 1, 2].map(|axis| std::array::from_fn(|lane| batch.get(lane).map_or(0.0, |v| v[axis])))
        })
        .collect()
}

/// One function's weighted value at one point.
struct Tap {
    /// The place of the function's unknown among the box's members.
    function: u32,
    point: u32,
    value: [f32; 3],
}

/// The RWG functions that one box has in one region, sampled as point currents.
pub struct Leaf {
    /// The quadrature points, measured from the box's centre in wavelengths, 2π/|k|.
    points: Vec<[f32; 3]>,
    batches: Vec<Vectors<f32>>,
    /// The values of the electric currents.
    taps: Vec<Tap>,
    /// The values of the magnetic currents.
    magnetic_taps: Vec<Tap>,
    /// The outward unit normal at each point, or zero where the MFIE is not tested. It is empty if that is everywhere.
    normals: Vec<[f32; 3]>,
}

impl Leaf {
    pub fn new(
        discretisation: Discretisation<'_>,
        plan: &RegionPlan,
        members: &[u32],
        centre: Point,
    ) -> Self {
        let basis = discretisation.basis;
        let mut functions = basis.functions_of(members);
        functions.retain(|listed| listed.function.region == plan.region);
        let halves = functions.iter().map(|listed| listed.function.halves);
        let regular_rule = |triangle: &Triangle, visit: &mut dyn FnMut(Point, f64)| {
            Rule::for_triangle(triangle, plan.medium.resolution)
                .points(triangle)
                .for_each(|(offset, weight)| visit(offset, weight));
        };
        let triangles = halves.clone().flatten().map(|(half, _)| &basis.triangles[half.triangle as usize]);
        // The MFIE needs each point's normal, which a point on an edge lacks.
        let sampled = if !discretisation.equation.has_mfie() && plan.midpoints_serve(triangles) {
            SampledFunctions::at_midpoints(basis, halves)
        } else {
            SampledFunctions::new(basis, halves, regular_rule)
        };
        let per_wavelength = plan.medium.k.norm() / TAU;
        let points: Vec<[f32; 3]> =
            sampled.points.iter().map(|point| rounded((point.position - centre) * per_wavelength)).collect();
        let [taps, magnetic_taps] = CurrentKind::BOTH.map(|kind| {
            let tap = |&SampledValue { function, point, value }: &SampledValue| {
                let place = functions[function as usize].places[kind as usize];
                ((place as usize) < members.len()).then(|| Tap {
                    function: place,
                    point,
                    value: rounded(value),
                })
            };
            let mut taps: Vec<Tap> = sampled.values.iter().filter_map(tap).collect();
            taps.shrink_to_fit();
            taps
        });
        let side = |point: &SamplePoint| discretisation.equation.mfie_side(basis, point.triangle as usize);
        let normal =
            |point: &SamplePoint| rounded(basis.triangles[point.triangle as usize].normal() * side(point));
        let normals =
            if discretisation.equation.has_mfie() && sampled.points.iter().any(|point| side(point) != 0.0) {
                sampled.points.iter().map(normal).collect()
            } else {
                Vec::new()
            };
        Self { batches: in_batches(&points), points, taps, magnetic_taps, normals }
    }

    /// The cross product f × n̂ of a sampled value with its normal, which the CFIE needs.
    fn turned(&self, tap: &Tap) -> [f32; 3] {
        let f = tap.value;
        let n = self.normals.get(tap.point as usize).unwrap_or(&[0.0; 3]);
        [f[1] * n[2] - f[2] * n[1], f[2] * n[0] - f[0] * n[2], f[0] * n[1] - f[1] * n[0]]
    }
}

/// The cosines and sines of k·u·v for two lists of vectors, as the right factor of a matrix product.
#[derive(Default)]
struct PhaseTable {
    re: Vec<f32>,
    /// The imaginary parts, which only a lossy medium has.
    im: Vec<f32>,
    /// The product with the imaginary parts.
    product: Vec<f32>,
}

impl PhaseTable {
    /// Tabulates a row of cosines and a row of sines for each of the `rows`. `unit_k` is k/|k|.
    fn fill(&mut self, arch: Arch, unit_k: Complex64, rows: &[[f32; 3]], columns: &[Vectors<f32>]) {
        let len = 2 * rows.len() * columns.len() * MAX_LANES;
        prepare(&mut self.re, len, false);
        if unit_k == Complex64::ONE {
            self.im.clear();
            arch.dispatch(Phases { rows, columns, out: &mut self.re });
        } else {
            prepare(&mut self.im, len, false);
            let unit_k = [unit_k.re as f32, unit_k.im as f32];
            arch.dispatch(LossyPhases { rows, columns, unit_k, out: [&mut self.re, &mut self.im] });
        }
    }

    /// Computes out = a·table, where `size` is as in [`gemm`]. The rows of `a` and of `out` are real and imaginary parts in turn.
    fn multiply(&mut self, arch: Arch, out: &mut Vec<f32>, a: Rows<'_>, size @ [m, _, n]: [usize; 3]) {
        prepare(out, m * n, false);
        gemm(arch, out, a, Rows(&self.re, n), size);
        if self.im.is_empty() {
            return;
        }
        prepare(&mut self.product, m * n, false);
        gemm(arch, &mut self.product, a, Rows(&self.im, n), size);
        for (out, product) in out[..m * n].chunks_exact_mut(2 * n).zip(self.product.chunks_exact(2 * n)) {
            let (re, im) = out.split_at_mut(n);
            re.iter_mut().zip(&product[n..]).for_each(|(re, term)| *re -= term);
            im.iter_mut().zip(product).for_each(|(im, term)| *im += term);
        }
    }
}

/// The fields P and k̂ × P of some incoming patterns at a box's points.
#[derive(Clone, Copy)]
pub struct PointFields<'a> {
    /// The rows are by vector, field, axis, then real and imaginary.
    rows: &'a [f32],
    points: usize,
}

impl PointFields<'_> {
    /// Copies each vector's six components at one point into a lane of the `rows`, from the lane `first` on.
    pub fn copy_to_lanes<T: Real>(&self, point: usize, rows: &mut [ComplexRow<T>; 6], first: usize) {
        for (lane, own) in (first..MAX_LANES).zip(self.rows.chunks_exact(12 * self.points)) {
            for (row, values) in rows.as_flattened_mut().iter_mut().zip(own.chunks_exact(self.points)) {
                row[lane] = T::of(values[point].into());
            }
        }
    }
}

/// One thread's buffers.
#[derive(Default)]
pub struct Scratch {
    phases: PhaseTable,
    at_points: Vec<f32>,
    at_directions: Vec<f32>,
    opposite: Vec<f32>,
    turned: Vec<f32>,
}

/// Computes radiation and reception for the boxes of one level. It stores the directions of the first half of the level's
/// grid, since those of the second half are their opposites.
pub struct Radiator {
    arch: Arch,
    /// The wavenumber over its modulus.
    unit_k: Complex64,
    side: usize,
    half: usize,
    directions: Vec<[f32; 3]>,
    batches: Vec<Vectors<f32>>,
    /// θ̂ and φ̂, by axis and then direction. At −k̂, θ̂ is the same and φ̂ is negated.
    units: [[Vec<f32>; 3]; 2],
    /// The weights of E and of n̂ × ηH in the tested field.
    weights: [f32; 2],
}

/// Grows `buffer` to at least `len` values plus SIMD padding, and fills it with zeros if `zero` is set.
fn prepare(buffer: &mut Vec<f32>, len: usize, zero: bool) {
    if zero {
        buffer.clear();
    }
    buffer.resize(buffer.len().max(len + MAX_LANES), 0.0);
}

impl Radiator {
    pub fn new(discretisation: Discretisation<'_>, k: Complex64, grid: &Grid) -> Self {
        let first_half = &grid.directions[..grid.side * grid.side];
        let half = grid.plane() / 2;
        let directions: Vec<[f32; 3]> = first_half.iter().map(|item| rounded(item.1.radial)).collect();
        let unit = |which: usize, axis: usize| {
            (0..half)
                .map(|at| first_half.get(at).map_or(0.0, |item| item.1.polarisations[which][axis] as f32))
                .collect()
        };
        let units = [0, 1].map(|which| [0, 1, 2].map(|axis| unit(which, axis)));
        let weights =
            [1.0 - discretisation.equation.mfie, discretisation.equation.mfie].map(|weight| weight as f32);
        Self {
            arch: discretisation.arch,
            unit_k: k / k.norm(),
            side: grid.side,
            half,
            batches: in_batches(&directions),
            directions,
            units,
            weights,
        }
    }

    /// The weights with which a leaf tests E and ηH. Without the MFIE, only a magnetic unknown tests ηH, and in full.
    fn weights_of(&self, leaf: &Leaf) -> [f32; 2] {
        if leaf.normals.is_empty() { [self.weights[0], 1.0] } else { self.weights }
    }

    /// Copies half a plane with its rows in reverse order, since the direction −k̂ has the polar angle π − θ.
    fn mirror(&self, from: &[f32], to: &mut [f32]) {
        let size = self.side * self.side;
        to[..size]
            .chunks_exact_mut(self.side)
            .rev()
            .zip(from.chunks_exact(self.side))
            .for_each(|(to, from)| to.copy_from_slice(from));
        to[size..self.half].fill(0.0);
    }

    /// Overwrites `pattern` with the transverse part of Σ x·∫f e^{+jk k̂·r}. `x` is indexed by function and then by
    /// vector. For a magnetic unknown, f is replaced by k̂ × f; and in the CFIE's transpose, by the testing function
    /// α·f + (1 − α)·k̂ × (f × n̂).
    pub fn radiate(
        &self,
        leaf: &Leaf,
        x: &[[f32; 2]],
        transposed: bool,
        pattern: &mut [f32],
        scratch: &mut Scratch,
    ) {
        scratch.phases.fill(self.arch, self.unit_k, &leaf.points, &self.batches);
        self.radiate_taps(leaf, &leaf.taps, |tap| tap.value, x, pattern, scratch);
        let has_mfie = transposed && !leaf.normals.is_empty();
        let weights = if transposed { self.weights_of(leaf) } else { [1.0; 2] };
        if !has_mfie && leaf.magnetic_taps.is_empty() {
            if weights[0] != 1.0 {
                pattern.iter_mut().for_each(|value| *value *= weights[0]);
            }
            return;
        }
        let mut turned = std::mem::take(&mut scratch.turned);
        turned.resize(pattern.len(), 0.0);
        if has_mfie {
            self.radiate_taps(leaf, &leaf.taps, |tap| leaf.turned(tap), x, &mut turned, scratch);
        } else {
            self.radiate_taps(leaf, &leaf.magnetic_taps, |tap| tap.value, x, &mut turned, scratch);
        }
        let component = 4 * self.half;
        for (index, own) in pattern.chunks_exact_mut(component).enumerate() {
            // θ̂·(k̂ × g) = −φ̂·g and φ̂·(k̂ × g) = θ̂·g.
            let factor = if index % 2 == 0 { -weights[1] } else { weights[1] };
            own.iter_mut()
                .zip(&turned[(index ^ 1) * component..])
                .for_each(|(f, g)| *f = weights[0] * *f + factor * g);
        }
        scratch.turned = turned;
    }

    /// Overwrites `pattern` with the radiation of the point currents that `value` gives for the `taps`, weighted by `x`. The
    /// scratch must hold the phases of the leaf's points.
    fn radiate_taps(
        &self,
        leaf: &Leaf,
        taps: &[Tap],
        value: impl Fn(&Tap) -> [f32; 3],
        x: &[[f32; 2]],
        pattern: &mut [f32],
        scratch: &mut Scratch,
    ) {
        let width = pattern.len() / (8 * self.half);
        let points = leaf.points.len();
        let half = self.half;
        let Scratch { phases, at_points, at_directions, opposite, .. } = scratch;
        // Rows of currents and of their sums: by vector, axis, then real and imaginary.
        prepare(at_points, 6 * width * points, true);
        for tap in taps {
            let mut at = tap.point as usize;
            for x in &x[tap.function as usize * width..][..width] {
                for value in value(tap) {
                    at_points[at] += value * x[0];
                    at_points[at + points] += value * x[1];
                    at += 2 * points;
                }
            }
        }
        prepare(opposite, 2 * half, false);
        phases.multiply(self.arch, at_directions, Rows(at_points, points), [6 * width, points, 2 * half]);

        for (index, planes) in pattern.chunks_exact_mut(4 * half).enumerate() {
            let sums = &at_directions[index / 2 * 12 * half..][..12 * half];
            let units = &self.units[index % 2];
            let (re, im) = planes.split_at_mut(2 * half);
            let (opposite_re, opposite_im) = opposite.split_at_mut(half);
            let sign = if index % 2 == 0 { 1.0 } else { -1.0 };
            vectorized(
                self.arch,
                #[inline(always)]
                || project(sums, units, sign, re, im, opposite_re, opposite_im),
            );
            self.mirror(opposite_re, &mut re[half..]);
            self.mirror(opposite_im, &mut im[half..]);
        }
    }

    /// Sums the incoming plane waves Σ pattern·e^{−jk k̂·r} at some points, into the scratch's `at_points`. With two `fields`, k̂ × pattern is summed
    /// too. Each has its weight.
    fn sum_at(
        &self,
        batches: &[Vectors<f32>],
        pattern: &[f32],
        fields: usize,
        weights: [f32; 2],
        scratch: &mut Scratch,
    ) {
        let width = pattern.len() / (8 * self.half);
        let points = batches.len() * MAX_LANES;
        let half = self.half;
        let Scratch { phases, at_points, at_directions, opposite, .. } = scratch;
        // Rows: by vector, field (E, and then any ηH = k̂ × E), axis, then real and imaginary. Each has
        // the factors of a direction's cosine and sine side by side.
        prepare(at_directions, 12 * fields * width * half, true);
        prepare(opposite, 2 * half, false);
        for (index, planes) in pattern.chunks_exact(4 * half).enumerate() {
            let (re, im) = planes.split_at(2 * half);
            let (opposite_re, opposite_im) = opposite.split_at_mut(half);
            self.mirror(&re[half..], opposite_re);
            self.mirror(&im[half..], opposite_im);
            let (vector, component) = (index / 2, index % 2);
            for field in 0..fields {
                // k̂ × θ̂ = φ̂ and k̂ × φ̂ = −θ̂.
                let unit = component ^ field;
                let factor = if field == 1 && component == 1 { -weights[1] } else { weights[field] };
                let factors = [factor, if unit == 0 { factor } else { -factor }];
                for (rows, unit) in at_directions[(vector * fields + field) * 12 * half..]
                    .chunks_exact_mut(4 * half)
                    .zip(&self.units[unit])
                {
                    let (real_row, imaginary_row) = rows.as_chunks_mut().0.split_at_mut(half);
                    vectorized(
                        self.arch,
                        #[inline(always)]
                        || spread([re, im, opposite_re, opposite_im], unit, factors, real_row, imaginary_row),
                    );
                }
            }
        }
        phases.fill(self.arch, self.unit_k, &self.directions, batches);
        let size = [6 * fields * width, 2 * self.directions.len(), points];
        phases.multiply(self.arch, at_points, Rows(at_directions, 2 * half), size);
    }

    /// The incoming fields at some points, which are measured from the box's centre in wavelengths.
    pub fn fields_at<'a>(
        &self,
        batches: &[Vectors<f32>],
        pattern: &[f32],
        scratch: &'a mut Scratch,
    ) -> PointFields<'a> {
        self.sum_at(batches, pattern, 2, [1.0; 2], scratch);
        let (width, points) = (pattern.len() / (8 * self.half), batches.len() * MAX_LANES);
        PointFields { rows: &scratch.at_points[..12 * width * points], points }
    }

    /// Tests the incoming plane waves Σ pattern·e^{−jk k̂·r} with the box's functions, and adds the results to `y`. A magnetic
    /// unknown tests k̂ × pattern.
    pub fn receive(
        &self,
        leaf: &Leaf,
        pattern: &[f32],
        transposed: bool,
        y: &mut [[f32; 2]],
        scratch: &mut Scratch,
    ) {
        let width = pattern.len() / (8 * self.half);
        let points = leaf.batches.len() * MAX_LANES;
        let has_mfie = !transposed && !leaf.normals.is_empty();
        let weights = if transposed { [1.0; 2] } else { self.weights_of(leaf) };
        let fields = if has_mfie || !leaf.magnetic_taps.is_empty() { 2 } else { 1 };
        self.sum_at(&leaf.batches, pattern, fields, weights, scratch);
        let at_points = &scratch.at_points;

        // `values` has three axes for each field that is tested, from the field `first` on.
        let mut test = |tap: &Tap, first: usize, values: &[f32]| {
            let mut start = tap.point as usize + 6 * first * points;
            for y in &mut y[tap.function as usize * width..][..width] {
                let (mut sum, mut at) = (*y, start);
                for value in values {
                    sum = [sum[0] + value * at_points[at], sum[1] + value * at_points[at + points]];
                    at += 2 * points;
                }
                *y = sum;
                start += 6 * fields * points;
            }
        };
        for tap in &leaf.taps {
            // f·(n̂ × H) = (f × n̂)·H.
            let values = [tap.value, leaf.turned(tap)];
            test(tap, 0, values[..1 + usize::from(has_mfie)].as_flattened());
        }
        leaf.magnetic_taps.iter().for_each(|tap| test(tap, 1, &tap.value));
    }
}

/// Computes one component of a pattern at k̂ and at −k̂, as unit·(C ± jS). For each axis, `sums` holds the real and the
/// imaginary current, each summed with the cosines (C) and then with the sines (S).
#[inline(always)]
fn project(
    sums: &[f32],
    units: &[Vec<f32>; 3],
    sign: f32,
    re: &mut [f32],
    im: &mut [f32],
    opposite_re: &mut [f32],
    opposite_im: &mut [f32],
) {
    let half = units[0].len();
    let re = &mut re[..half];
    let im = &mut im[..half];
    let opposite_re = &mut opposite_re[..half];
    let opposite_im = &mut opposite_im[..half];
    let x = &units[0][..half];
    let y = &units[1][..half];
    let z = &units[2][..half];
    let mut rows = [sums; 12];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = &sums[index * half..][..half];
    }
    for i in 0..half {
        let mut along = [0.0; 4];
        for part in 0..4 {
            along[part] = x[i] * rows[part][i] + y[i] * rows[4 + part][i] + z[i] * rows[8 + part][i];
        }
        let [cos_re, sin_re, cos_im, sin_im] = along;
        re[i] = cos_re - sin_im;
        im[i] = cos_im + sin_re;
        opposite_re[i] = sign * (cos_re + sin_im);
        opposite_im[i] = sign * (cos_im - sin_re);
    }
}

/// Adds one component's term to the cosine and sine factors of one axis. With F the field at k̂ and G that at −k̂,
/// F·e^{−jψ} + G·e^{+jψ} = (F + G)·cos ψ − j(F − G)·sin ψ.
#[inline(always)]
fn spread(
    [a, b, c, d]: [&[f32]; 4],
    unit: &[f32],
    [here, opposite]: [f32; 2],
    real_row: &mut [[f32; 2]],
    imaginary_row: &mut [[f32; 2]],
) {
    let half = unit.len();
    let a = &a[..half];
    let b = &b[..half];
    let c = &c[..half];
    let d = &d[..half];
    let real_row = &mut real_row[..half];
    let imaginary_row = &mut imaginary_row[..half];
    for i in 0..half {
        let f = unit[i] * here;
        let g = unit[i] * opposite;
        let f_re = f * a[i];
        let f_im = f * b[i];
        let g_re = g * c[i];
        let g_im = g * d[i];
        real_row[i] = [real_row[i][0] + (f_re + g_re), real_row[i][1] + (f_im - g_im)];
        imaginary_row[i] = [imaginary_row[i][0] + (f_im + g_im), imaginary_row[i][1] + (g_re - f_re)];
    }
}

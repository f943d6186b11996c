//! The integrals of test functions against every half RWG function of a source patch, within one region.
//!
//! A SIMD kernel integrates each test triangle once against all the source triangles, and the accurate values of the near
//! pairs then replace the kernel's. The result serves every test function that has a half on that triangle. A function's
//! row is ready when its second triangle has been integrated.

use super::assembler::{Assembler, NearTerms};
use super::halves::by_triangle;
use super::patch::RegionPatch;
use crate::bem::equation::Equation;
use crate::bem::half_space::near::Reflection;
use crate::bem::half_space::potentials::{Integrand, Reflected};
use crate::bem::integrals::quadrature::Rule;
use crate::bem::kernels::coupled::Coupled;
use crate::bem::kernels::electric::Electric;
use crate::bem::space::functions::{CurrentKind, SignedHalves};
use crate::simd::{Real, vectorized};

/// The operators that a block needs of one region.
#[derive(Clone, Copy, PartialEq)]
pub enum Operators {
    /// L alone at a real wavenumber, plus the MFIE's term in the CFIE. This is the fast kernel that metal uses.
    Electric,
    /// L and K, at any wavenumber.
    Coupled,
}

impl Operators {
    /// The number of real parts in each value: the real and the imaginary part of L, followed by those of K if it is needed.
    pub fn parts(self) -> usize {
        match self {
            Self::Electric => 2,
            Self::Coupled => 4,
        }
    }
}

/// One thread's buffers, reused from block to block.
#[derive(Default)]
pub struct RowBuffers<T> {
    /// For each triangle of the basis, its slot in the source plus one, or zero if it is not in the source.
    slot_of: Vec<u32>,
    /// The current test triangle's values, by its corner, part, source corner and slot.
    of_triangle: Vec<T>,
    /// For each test function, the values of its first half and that half's sign, while it waits for the second.
    waiting: Vec<(Vec<T>, T)>,
    /// Buffers that are not in use, kept to avoid allocating again.
    unused: Vec<Vec<T>>,
}

/// Computes one region's contribution to the rows of a block.
pub struct RegionRows<'a, T> {
    pub assembler: &'a Assembler<'a>,
    pub source: &'a RegionPatch<T>,
    pub operators: Operators,
    /// If the source is the images in a lossy ground: that ground's terms, and the kind of the rows.
    pub reflected: Option<(&'a Reflection, CurrentKind)>,
}

impl<T: Real> RegionRows<'_, T> {
    /// Calls `take(index among the tests, values)` once for each test function, in no fixed order. The values are indexed
    /// by [part](Operators::parts), source corner and slot. They do not yet include the source halves' factors ± length.
    pub fn for_each(
        &self,
        buffers: &mut RowBuffers<T>,
        tests: &mut dyn ExactSizeIterator<Item = SignedHalves>,
        take: &mut dyn FnMut(usize, &[T]),
    ) {
        let Self { assembler, source, operators, .. } = *self;
        let row_length = 3 * operators.parts() * source.triangles.slots();
        buffers.slot_of.resize(assembler.basis.triangles.len(), 0);
        buffers.of_triangle.resize(3 * row_length, T::of(0.0));
        buffers.waiting.resize(tests.len(), (Vec::new(), T::of(0.0)));
        let slots = &source.triangles.triangles;
        slots.iter().for_each(|&(triangle, slot)| buffers.slot_of[triangle as usize] = slot + 1);

        for halves in by_triangle(tests).chunk_by(|a, b| a.triangle == b.triangle) {
            let triangle = halves[0].triangle as usize;
            self.integrate_by_regular_rule(triangle, &mut buffers.of_triangle);
            self.replace_near_pairs(triangle, &buffers.slot_of, &mut buffers.of_triangle);
            for half in halves {
                let values = &buffers.of_triangle[usize::from(half.corner) * row_length..][..row_length];
                let (mut sum, first_factor) = std::mem::take(&mut buffers.waiting[half.test as usize]);
                if sum.is_empty() {
                    sum = buffers.unused.pop().unwrap_or_default();
                    sum.extend_from_slice(values);
                    buffers.waiting[half.test as usize] = (sum, T::of(half.signed_length));
                    continue;
                }
                let factors = [first_factor, T::of(half.signed_length)];
                vectorized(
                    assembler.arch,
                    #[inline(always)]
                    || combine_halves(&mut sum, values, factors),
                );
                take(half.test as usize, &sum);
                sum.clear();
                buffers.unused.push(sum);
            }
        }
        slots.iter().for_each(|&(triangle, _)| buffers.slot_of[triangle as usize] = 0);
    }

    /// Writes a test triangle's values against every source triangle, by the regular quadrature rule. The values of near
    /// pairs are meaningless and must be overwritten.
    fn integrate_by_regular_rule(&self, triangle: usize, out: &mut [T]) {
        let Assembler { basis, equation, arch, .. } = *self.assembler;
        let equation = equation.on_triangle(basis, triangle);
        let medium = self.assembler.media[self.source.region as usize];
        let test = &basis.triangles[triangle];
        let rule = Rule::for_triangle(test, medium.resolution);
        let source = &self.source.triangles;
        if let Some((Reflection { potentials, .. }, row)) = self.reflected {
            let integrand = Integrand {
                potentials,
                row,
                has_k: self.operators == Operators::Coupled,
                left_out: Default::default(),
            };
            return arch.dispatch(Reflected { integrand, rule, test, source, out });
        }
        match self.operators {
            Operators::Electric => {
                let current = equation.current * (medium.constants.eps * medium.constants.mu).re;
                let equation = &Equation { k: medium.k.re, current, ..equation };
                arch.dispatch(Electric { equation, rule, test, source, out });
            }
            Operators::Coupled => {
                arch.dispatch(Coupled { k: medium.k, reach: medium.reach(), rule, test, source, out })
            }
        }
    }

    /// Overwrites a test triangle's values against the source triangles that are near it.
    fn replace_near_pairs(&self, triangle: usize, slot_of: &[u32], out: &mut [T]) {
        let Self { assembler, source, operators, reflected } = *self;
        let basis = assembler.basis;
        let equation = &assembler.equation.on_triangle(basis, triangle);
        let slots = source.triangles.slots();
        // `values` is indexed by test corner, part and source corner. Its two parts go to `first_part` and the next.
        let mut replace = |slot: u32, first_part: usize, values: [[[f64; 3]; 2]; 3]| {
            for (corner, values) in values.iter().enumerate() {
                let row = &mut out[(corner * operators.parts() + first_part) * 3 * slots + slot as usize..];
                row.iter_mut()
                    .step_by(slots)
                    .zip(values.as_flattened())
                    .for_each(|(out, &value)| *out = T::of(value));
            }
        };
        let slot_of = |other: u32| slot_of[other as usize].checked_sub(1);
        let is_tested = match &*assembler.near {
            NearTerms::Integrals(near, mfie) => {
                let medium = &assembler.media[source.region as usize];
                for (place, &neighbour) in near.pairs.places(triangle).zip(near.pairs.of(triangle)) {
                    let Some(slot) = slot_of(neighbour.triangle) else { continue };
                    if let Some((reflection, row)) = reflected {
                        let values = reflection.between(basis, (near, medium), (triangle, neighbour), row);
                        (0..operators.parts())
                            .step_by(2)
                            .zip(values)
                            .for_each(|(part, values)| replace(slot, part, values));
                        continue;
                    }
                    let pair = near.pair(basis, neighbour, source.region);
                    let mut values = pair.operator_l(equation, medium);
                    if let Some(mfie) = mfie.as_ref().filter(|_| equation.has_mfie()) {
                        mfie.add_to(
                            &mut values,
                            equation,
                            place,
                            [triangle, neighbour.triangle as usize].map(|at| &basis.triangles[at]),
                        );
                    }
                    replace(slot, 0, values);
                    if operators == Operators::Coupled {
                        replace(slot, 2, pair.operator_k());
                    }
                }
                near.pairs.is_tested[triangle]
            }
            NearTerms::Table(table) => {
                let (others, values) = table.of(triangle);
                for (&other, values) in others.iter().zip(values) {
                    let Some(slot) = slot_of(other) else { continue };
                    replace(slot, 0, values.map(|parts| parts.map(|part| part.map(f64::from))));
                }
                !others.is_empty()
            }
        };
        assert!(is_tested, "the assembler was not made for this row");
    }
}

/// Replaces the values of a function's `first` half by those of the whole function, given each half's factor ± length.
#[inline(always)]
fn combine_halves<T: Real>(first: &mut [T], second: &[T], [first_factor, second_factor]: [T; 2]) {
    let pairs = first.iter_mut().zip(second);
    if first_factor.into() == -second_factor.into() {
        // The two halves' charges nearly cancel, so subtracting first rounds less.
        pairs.for_each(|(first, &second)| *first = (second - *first) * second_factor);
    } else {
        pairs.for_each(|(first, &second)| *first = *first * first_factor + second * second_factor);
    }
}

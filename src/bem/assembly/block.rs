//! The entries of one block of the matrix: the sum over the regions that its rows and its columns have in common.

use std::collections::HashMap;

use super::assembler::Assembler;
use super::patch::{Link, Patch, RegionPatch, has_magnetic};
use super::rows::{Operators, RegionRows, RowBuffers};
use crate::bem::space::functions::{CurrentKind, ListedFunction, by_region};
use crate::mesh::geometry::Bounds;
use crate::simd::{Real, vectorized};

/// A callback that receives one row of a block: the row's index among the test unknowns, and the real and the imaginary
/// parts of its entries.
pub type TakeRow<'a, T> = dyn FnMut(usize, [&[T]; 2]) + 'a;

/// One thread's buffers, reused from block to block.
#[derive(Default)]
pub struct Workspace<T> {
    rows: RowBuffers<T>,
    /// L and K between one test function and each source function.
    operators: Vec<[T; 4]>,
    /// The block's entries, row by row. Each row has an extra last column, which collects and discards the terms of
    /// unknowns that are not in the patch.
    entries: Vec<[T; 2]>,
    /// The real and the imaginary parts of a finished row.
    row: [Vec<T>; 2],
}

impl Assembler<'_> {
    /// Computes the block whose rows are the unknowns `tests` and whose columns are those of `source`.
    ///
    /// `take` is called once for each row, in no fixed order, with the row's index in `tests` and the real and the
    /// imaginary parts of its entries.
    pub fn block<T: Real>(
        &self,
        workspace: &mut Workspace<T>,
        tests: &[u32],
        source: &Patch<T>,
        take: &mut TakeRow<'_, T>,
    ) {
        workspace.row.iter_mut().for_each(|part| part.resize(source.unknowns.len(), T::of(0.0)));
        if source.is_bare_metal && tests.iter().all(|&test| self.basis.is_bare_metal(test)) {
            return between_bare_metal(self, workspace, tests, &source.regions[0], take);
        }
        let width = source.unknowns.len() + 1;
        workspace.entries.clear();
        workspace.entries.resize(tests.len() * width, [T::of(0.0); 2]);
        for (region, functions) in by_region(&self.basis.functions_of(tests)) {
            let shared = source.regions.iter().find(|source| source.region == region);
            let has_magnetic_rows = has_magnetic(functions, tests.len());
            if let Some(source) =
                shared.filter(|source| self.has_regions && is_within_reach(self, functions, source))
            {
                let medium = self.media[region as usize];
                let is_electric =
                    medium.k.im == 0.0 && medium.k.re > 0.0 && !source.has_magnetic && !has_magnetic_rows;
                let operators = if is_electric { Operators::Electric } else { Operators::Coupled };
                add_region(
                    RegionRows { assembler: self, source, operators, reflected: None },
                    workspace,
                    functions,
                    width,
                );
            }
            let images = source.reflected.as_ref().filter(|images| images.region == region);
            let Some((reflection, source)) = self.reflection.as_deref().zip(images) else { continue };
            // A lossy ground reflects E and H differently, so each kind of row has kernels of its own.
            for &kind in &CurrentKind::BOTH[..1 + usize::from(has_magnetic_rows)] {
                let needs_k = source.has_magnetic || kind == CurrentKind::Magnetic;
                let operators = if needs_k { Operators::Coupled } else { Operators::Electric };
                let rows =
                    RegionRows { assembler: self, source, operators, reflected: Some((reflection, kind)) };
                add_region(rows, workspace, functions, width);
            }
        }

        let impedances = &self.impedances;
        let column_of: HashMap<u32, usize> =
            source.unknowns.iter().copied().zip(0..).filter(|_| !impedances.is_empty()).collect();
        let [re, im] = &mut workspace.row;
        for (place, (entries, &test)) in workspace.entries.chunks(width).zip(tests).enumerate() {
            re.iter_mut().zip(entries).for_each(|(re, entry)| *re = entry[0]);
            im.iter_mut().zip(entries).for_each(|(im, entry)| *im = entry[1]);
            for (column, value) in
                impedances.row(test).filter_map(|(unknown, value)| Some((*column_of.get(&unknown)?, value)))
            {
                re[column] += T::of(value.re);
                im[column] += T::of(value.im);
            }
            take(place, [re, im]);
        }
    }
}

/// Computes a block between unknowns on bare metal. Each row and each column is then a single RWG function, so a row is
/// finished as soon as its function has been integrated.
fn between_bare_metal<T: Real>(
    assembler: &Assembler<'_>,
    workspace: &mut Workspace<T>,
    tests: &[u32],
    source: &RegionPatch<T>,
    take: &mut TakeRow<'_, T>,
) {
    let [re, im] = &mut workspace.row;
    let mut functions = tests.iter().map(|&test| assembler.basis.functions[test as usize].signed_halves());
    let rows = RegionRows { assembler, source, operators: Operators::Electric, reflected: None };
    rows.for_each(&mut workspace.rows, &mut functions, &mut |test, values| {
        vectorized(
            assembler.arch,
            #[inline(always)]
            || gather_metal(values, &source.links, re, im),
        );
        take(test, [re, im]);
    });
}

/// Whether any test function may be close enough to a source triangle to interact with it through the source's region.
/// Only a lossy region limits that distance.
fn is_within_reach<T>(assembler: &Assembler<'_>, tests: &[ListedFunction], source: &RegionPatch<T>) -> bool {
    let reach = assembler.media[source.region as usize].reach();
    reach.is_infinite() || {
        let halves = tests.iter().flat_map(|test| test.function.halves);
        let tested = Bounds::of(
            halves.flat_map(|(half, _)| assembler.basis.triangles[half.triangle as usize].corners),
        );
        source.triangles.batches.iter().any(|batch| batch.bounds.overlaps(&tested.grown(reach)))
    }
}

/// Adds one region's terms to the workspace's entries, whose rows are `width` long.
fn add_region<T: Real>(
    region_rows: RegionRows<'_, T>,
    workspace: &mut Workspace<T>,
    tests: &[ListedFunction],
    width: usize,
) {
    let RegionRows { assembler, source, operators, reflected } = region_rows;
    let medium = assembler.media[source.region as usize];
    let factors_on_l = [medium.constants.eps.inv(), -medium.constants.mu.inv()]
        .map(|factor| [T::of(factor.re), T::of(factor.im)]);
    let k = T::of(assembler.equation.k);
    let Workspace { rows, operators: gathered, entries, .. } = workspace;
    gathered.resize(source.links.len(), [T::of(0.0); 4]);
    let mut functions = tests.iter().map(|test| test.function.halves);
    region_rows.for_each(rows, &mut functions, &mut |test, values| {
        vectorized(
            assembler.arch,
            #[inline(always)]
            || {
                gather(values, operators, &source.links, gathered);
                for (kind, row) in CurrentKind::BOTH.into_iter().zip(tests[test].places) {
                    let row = entries.get_mut(row as usize * width..(row as usize + 1) * width);
                    if let Some(row) = row.filter(|_| reflected.is_none_or(|(_, own)| own == kind)) {
                        add_to_row(row, kind, factors_on_l[kind as usize], k, source, gathered);
                    }
                }
            },
        );
    });
}

/// Combines the two half RWG functions of each source function into a finished row. On bare metal their factors are equal
/// and opposite.
#[inline(always)]
fn gather_metal<T: Real>(values: &[T], links: &[Link<T>], re: &mut [T], im: &mut [T]) {
    let (from_re, from_im) = values.split_at(values.len() / 2);
    let from_im = &from_im[..from_re.len()];
    for ((&Link { places: [plus, minus], factors: [length, _] }, re), im) in links.iter().zip(re).zip(im) {
        let plus = plus as usize;
        let minus = minus as usize;
        *re = (from_re[plus] - from_re[minus]) * length;
        *im = (from_im[plus] - from_im[minus]) * length;
    }
}

/// Combines the two halves of each source function into its L and K, each as a real and an imaginary part.
#[inline(always)]
fn gather<T: Real>(values: &[T], operators: Operators, links: &[Link<T>], gathered: &mut [[T; 4]]) {
    let size = values.len() / operators.parts();
    let (l_re, rest) = values.split_at(size);
    let (l_im, of_k) = rest.split_at(size);
    let (k_re, k_im) = of_k.split_at(of_k.len() / 2);
    for (Link { places: [p, q], factors: [u, v] }, gathered) in links.iter().zip(gathered) {
        let combined = |values: &[T]| values[*p as usize] * *u + values[*q as usize] * *v;
        *gathered = match operators {
            Operators::Coupled => [combined(l_re), combined(l_im), combined(k_re), combined(k_im)],
            Operators::Electric => [combined(l_re), combined(l_im), T::of(0.0), T::of(0.0)],
        };
    }
}

/// Adds `factor`·L to the columns of the row's own `kind` of current, and −jk·K to those of the other kind.
#[inline(always)]
fn add_to_row<T: Real>(
    row: &mut [[T; 2]],
    kind: CurrentKind,
    factor: [T; 2],
    k: T,
    source: &RegionPatch<T>,
    gathered: &[[T; 4]],
) {
    for (columns, &[l_re, l_im, k_re, k_im]) in source.columns.iter().zip(gathered) {
        let own = [factor[0] * l_re - factor[1] * l_im, factor[0] * l_im + factor[1] * l_re];
        let other = [k * k_im, T::of(0.0) - k * k_re];
        let by_kind = if kind == CurrentKind::Electric { [own, other] } else { [other, own] };
        for ((column, sign), value) in columns.places.into_iter().zip(columns.signs).zip(by_kind) {
            let entry = &mut row[column as usize];
            *entry = [entry[0] + sign * value[0], entry[1] + sign * value[1]];
        }
    }
}

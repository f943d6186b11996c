//! Assembles and stores MLFMA's near-field [blocks](super::blocks). Well-separated blocks are compressed by adaptive
//! cross approximation (ACA).
//!
//! A symmetric matrix is stored as S with A = S + Sᵀ, so the entries of a cluster's diagonal block are halved.

use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::Block;
use super::octree::{bounds_of, mean_edge};
use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::block::Workspace;
use crate::bem::equation::Equation;
use crate::bem::space::basis::Basis;
use crate::linalg::block_sparse::{Aca, Piece, SmallMatrix};
use crate::mesh::hashed;
use crate::simd::Real;

/// The least [loop share](Equation::loop_share) at which entries are packed into fewer bits, which is kh = 0.2 for the
/// EFIE. Below it, packing would spoil loops of current.
const PACKED_FROM: f64 = 0.04;
/// The tightest tolerance that packed low-rank factors meet.
const PACKED_TOL: f64 = 1e-4;
/// The tightest tolerance that single-precision low-rank factors meet.
const TIGHTEST_TOL: f64 = 3e-6;
/// The factor by which a low-rank block's tolerance must exceed the noise of its entries, which would otherwise raise its rank.
const NOISE_MARGIN: f64 = 5.0;
/// The number of rows that ACA first samples from a low-rank block.
const SAMPLE: usize = 64;

/// Chooses how accurately each near-field block is stored, and assembles it.
#[derive(Clone, Copy)]
pub struct NearStorage<'a> {
    pub basis: &'a Basis,
    /// The octree's ordering of the functions.
    pub order: &'a [u32],
    pub equation: Equation,
    pub digits: u8,
}

impl NearStorage<'_> {
    /// The mean edge length and the diameter of a cluster of functions, each times k.
    fn sizes(&self, places: &Range<usize>) -> [f64; 2] {
        let functions = &self.order[places.clone()];
        [mean_edge(self.basis, functions), bounds_of(self.basis, functions).size().norm()]
            .map(|size| self.equation.k * size)
    }

    /// The relative tolerance of a low-rank block. For clusters of diameter d, the block is about h/d times the diagonal,
    /// whereas a current loop's entry is only about (kh)² times the diagonal. So the tolerance shrinks with kh·kd.
    fn tol(&self, block: &Block) -> f64 {
        let [rows, columns] =
            [&block.rows, &block.columns[0]].map(|places| self.sizes(places).iter().product::<f64>());
        (0.1f64.powi(self.digits.into()) * (10.0 * rows.min(columns)).min(1.0)).max(TIGHTEST_TOL)
    }

    /// The relative noise of a well-separated block's entries in single precision. Each is a difference of the terms of four pairs of
    /// triangles, and about (kh)² times one of them. The rounding of a term grows with its phase.
    fn single_noise(&self, block: &Block) -> f64 {
        let edge = self.sizes(&block.rows)[0].min(self.sizes(&block.columns[0])[0]);
        2e-7 * (1.0 + self.equation.k * self.basis.diagonal) / (edge * edge)
    }

    /// Whether a block's entries can be packed into fewer bits than single precision without losing the accuracy asked for.
    fn is_packed(&self, block: &Block) -> bool {
        if block.is_apart {
            self.tol(block) >= PACKED_TOL
        } else {
            let edge = mean_edge(self.basis, &self.order[block.rows.clone()]);
            self.digits <= 3 && self.equation.loop_share(edge) >= PACKED_FROM
        }
    }

    /// Estimates the number of entries that a block stores, and their bytes.
    pub fn size(&self, block: &Block) -> [usize; 2] {
        let [rows, columns] = [block.rows.len(), block.column_count()];
        let rank = if block.is_apart { (-5.0 * self.tol(block).log10()) as usize } else { rows };
        let [rows, columns] =
            if rank * (rows + columns) < rows * columns { [rank, rows + columns] } else { [rows, columns] };
        [rows * columns, SmallMatrix::<f32>::bytes_for(rows, columns, self.is_packed(block))]
    }

    /// Assembles one block: as low-rank factors if it is well separated and they are smaller, and otherwise as a dense block.
    pub fn piece(
        &self,
        assembler: &Assembler<'_>,
        (workspace, exact): &mut (Workspace<f32>, Workspace<f64>),
        block: Block,
    ) -> Piece<f32> {
        let (tests, sources) = (&self.order[block.rows.clone()], self.sources(&block));
        let is_packed = self.is_packed(&block);
        let factors = block.is_apart.then(|| {
            let (unknowns, tol) = ([tests, &sources[..]], self.tol(&block));
            if NOISE_MARGIN * self.single_noise(&block) < tol {
                low_rank(assembler, workspace, unknowns, tol, is_packed)
            } else {
                low_rank(assembler, exact, unknowns, tol, is_packed)
            }
        });
        if let Some([factor, strip]) = factors.flatten() {
            return Piece { rows: block.rows, columns: block.columns, strip, factor: Some(factor) };
        }
        self.dense_piece(assembler, workspace, block, is_packed)
    }

    fn sources(&self, block: &Block) -> Vec<u32> {
        block.columns.iter().flat_map(|places| &self.order[places.clone()]).copied().collect()
    }

    /// Assembles every entry of a block.
    pub fn dense_piece<T: Real>(
        &self,
        assembler: &Assembler<'_>,
        workspace: &mut Workspace<T>,
        block: Block,
        is_packed: bool,
    ) -> Piece<T> {
        let (tests, sources) = (&self.order[block.rows.clone()], self.sources(&block));
        let halved =
            if assembler.layout().symmetric && block.columns[0] == block.rows { tests.len() } else { 0 };
        let mut strip = SmallMatrix::new(tests.len(), sources.len(), is_packed);
        let mut parts = [Vec::new(), Vec::new()];
        let patch = assembler.patch(sources.iter().map(|&source| source as usize));
        assembler.block(workspace, tests, &patch, &mut |row, whole| {
            for (part, whole) in parts.iter_mut().zip(whole) {
                whole.clone_into(part);
                part[..halved].iter_mut().for_each(|own| *own *= T::of(0.5));
            }
            strip.set_row(row, [&parts[0], &parts[1]]);
        });
        Piece { rows: block.rows, columns: block.columns, strip, factor: None }
    }
}

/// Compresses a block by ACA into factors U and V with B ≈ Uᵀ·V. Returns `None` if they would be no smaller than the block.
fn low_rank<T: Real>(
    assembler: &Assembler<'_>,
    workspace: &mut Workspace<T>,
    [tests, sources]: [&[u32]; 2],
    tol: f64,
    is_packed: bool,
) -> Option<[SmallMatrix<f32>; 2]> {
    let patch = assembler.patch(sources.iter().map(|&source| source as usize));
    let most = tests.len() * sources.len() / (tests.len() + sources.len());
    let classes = row_classes(assembler.basis, tests, sources);
    let mut count = SAMPLE;
    let (cross, sample) = loop {
        let of_class = |class: &Vec<u32>| {
            sampled(assembler.basis, class, sources, (count * class.len() / tests.len()).max(count / 4))
        };
        let by_class: Vec<Vec<u32>> = classes.iter().map(of_class).collect();
        let is_whole = by_class.iter().map(Vec::len).sum::<usize>() == tests.len();
        let rows = if is_whole { tests.to_vec() } else { by_class.concat() };
        let mut sample = vec![[Vec::new(), Vec::new()]; rows.len()];
        assembler.block(workspace, &rows, &patch, &mut |row, parts| {
            sample[row] = parts.map(|part| part.iter().map(|&value| value.into() as f32).collect())
        });
        // The sample must have more rows than the rank: the extra rows are the evidence that the unsampled ones are
        // approximated too. The same holds within each class.
        let has_evidence = |cross: &Aca| {
            let pivots_in =
                |own: &[u32]| cross.pivot_rows.iter().filter(|&&row| own.contains(&rows[row])).count();
            classes
                .iter()
                .zip(&by_class)
                .all(|(class, own)| own.len() == class.len() || 2 * pivots_in(own) <= own.len())
        };
        match Aca::of(
            assembler.arch,
            &sample,
            tol as f32,
            if is_whole { most } else { most.min(rows.len() / 3) },
        ) {
            Some(cross) if has_evidence(&cross) => break (cross, sample),
            None if is_whole || 3 * most <= rows.len() => return None,
            _ => count *= 2,
        }
    };
    let mut columns = vec![[vec![0.0; tests.len()], vec![0.0; tests.len()]]; cross.pivots.len()];
    if sample.len() == tests.len() {
        for (row, [re, im]) in sample.iter().enumerate() {
            columns
                .iter_mut()
                .zip(&cross.pivots)
                .for_each(|(column, &pivot)| [column[0][row], column[1][row]] = [re[pivot], im[pivot]]);
        }
    } else {
        let patch = assembler.patch(cross.pivots.iter().map(|&pivot| sources[pivot] as usize));
        assembler.block(workspace, tests, &patch, &mut |row, [re, im]| {
            columns.iter_mut().enumerate().for_each(|(at, column)| {
                [column[0][row], column[1][row]] = [re[at], im[at]].map(|part| part.into() as f32)
            });
        });
    }
    Some(cross.factors(columns, is_packed))
}

/// Sorts a block's rows by their kind of current and by the regions that they share with the sources. Each class has kernels of its own,
/// so a sample of the others says nothing of it, however few its rows are.
fn row_classes(basis: &Basis, tests: &[u32], sources: &[u32]) -> Vec<Vec<u32>> {
    let regions = |&unknown: &u32| basis.table.of(unknown).map(|function| function.region);
    let mut is_shared = vec![false; basis.regions.count()];
    sources.iter().flat_map(regions).for_each(|region| is_shared[region as usize] = true);
    let mut classes: BTreeMap<(usize, u64), Vec<u32>> = BTreeMap::new();
    for test in tests {
        let shared = regions(test).filter(|&region| is_shared[region as usize]);
        let hash = shared.fold(0, |hash: u64, region| hash.wrapping_add(hashed(1, region.into())));
        classes.entry((basis.kind(*test) as usize, hash)).or_default().push(*test);
    }
    classes.into_values().collect()
}

/// Chooses about `count` rows for ACA to sample: half are the nearest to the sources, and half are evenly spread. If
/// there are few `tests`, it returns them all.
fn sampled(basis: &Basis, tests: &[u32], sources: &[u32], count: usize) -> Vec<u32> {
    if 2 * tests.len() <= 3 * count {
        return tests.to_vec();
    }
    let bounds = bounds_of(basis, sources);
    let mut rows = tests.to_vec();
    rows.sort_by_cached_key(|&test| {
        bounds.distance_squared(basis.functions[test as usize].midpoint).to_bits()
    });
    rows.truncate(count / 2);
    rows.extend(tests.iter().step_by(2 * tests.len() / count));
    rows.sort_unstable();
    rows.dedup();
    rows
}

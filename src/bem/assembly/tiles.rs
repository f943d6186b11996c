//! The matrix as tiles that are assembled on demand, and the scaling under which they may be compressed.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::assembler::Assembler;
use super::block::Workspace;
use super::patch::Patch;
use crate::bem::space::functions::HalfRwg;
use crate::bem::space::functions::{CurrentKind, RegionFunction};
use crate::bem::space::parity::{ParityBasis, SparseRows};
use crate::bem::space::regions::RegionMedium;
use crate::diagnostic::Result;
use crate::linalg::blr::panel::Panel;
use crate::linalg::blr::{Scaling, TileView, Tiles};
use crate::linalg::dense::tile::{Column, TILE};
use crate::linalg::dense::tiled::{Layout, Tiled};
use crate::memory::WorkspacePool;
use crate::mesh::geometry::area;
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::Real;

/// A matrix whose tiles are not stored, but assembled each time that they are asked for.
pub struct AssembledTiles<'a, T> {
    assembler: &'a Assembler<'a>,
    /// The unknown of each row.
    rows: Vec<u32>,
    /// The columns of each block column.
    columns: Vec<Sources<T>>,
    workspaces: WorkspacePool<Workspace<T>>,
}

/// The columns of a tile, each of which is the current of one unknown or the mirror image of that.
struct Sources<T> {
    /// The first unknown of each column, followed by any others that the columns need.
    patch: Patch<T>,
    /// The factor on each column's first unknown. The list is empty if the columns are just the patch's unknowns.
    factors: Vec<T>,
    /// The other terms, which only an image at a junction has: a column, an unknown's place in the patch, and its factor.
    further_terms: Vec<(usize, usize, T)>,
}

impl<T: Real> Sources<T> {
    fn of_unknowns(assembler: &Assembler<'_>, unknowns: &[u32]) -> Self {
        let patch = assembler.patch(unknowns.iter().map(|&unknown| unknown as usize));
        Self { patch, factors: Vec::new(), further_terms: Vec::new() }
    }

    /// The columns whose currents are a range of the rows of `images`.
    fn of_images(assembler: &Assembler<'_>, images: &SparseRows, range: Range<usize>) -> Self {
        let (mut unknowns, factors): (Vec<u32>, Vec<T>) = range
            .clone()
            .map(|row| images.row(row)[0])
            .map(|(unknown, factor)| (unknown, T::of(factor)))
            .unzip();
        let mut further_terms = Vec::new();
        for (column, row) in range.enumerate() {
            for &(unknown, factor) in &images.row(row)[1..] {
                let place = unknowns.iter().position(|&known| known == unknown).unwrap_or(unknowns.len());
                unknowns.extend((place == unknowns.len()).then_some(unknown));
                further_terms.push((column, place, T::of(factor)));
            }
        }
        Self { factors, further_terms, ..Self::of_unknowns(assembler, &unknowns) }
    }

    /// Writes the real or the imaginary parts of a tile's row, given those against the patch's unknowns.
    fn combine(&self, of_patch: &[T], row: &mut [T; TILE]) {
        if self.factors.is_empty() {
            return row[..of_patch.len()].copy_from_slice(of_patch);
        }
        row.iter_mut()
            .zip(of_patch.iter().zip(&self.factors))
            .for_each(|(entry, (&value, &factor))| *entry = value * factor);
        self.further_terms
            .iter()
            .for_each(|&(column, place, factor)| row[column] += of_patch[place] * factor);
    }
}

impl<'a, T: Real> AssembledTiles<'a, T> {
    /// Prepares the tiles of the submatrix whose rows and columns are `unknowns`.
    pub fn new(assembler: &'a Assembler<'a>, unknowns: &[u32]) -> Self {
        let columns = unknowns.chunks(TILE).par_map(|block| Sources::of_unknowns(assembler, block));
        Self { assembler, rows: unknowns.to_vec(), columns, workspaces: Default::default() }
    }

    /// Prepares the tiles of each [image matrix](crate::bem::space::parity). Without `parities`, the one image is the whole matrix.
    pub fn of_images(assembler: &'a Assembler<'a>, parities: Option<&ParityBasis>) -> Vec<Self> {
        let Some(parities) = parities else { return vec![Self::new(assembler, &assembler.basis.all())] };
        let layout = Layout::whole(parities.len(), false);
        let of_image = |images: &SparseRows| Self {
            assembler,
            rows: parities.representatives.clone(),
            columns: (0..layout.blocks())
                .par_map(|block| Sources::of_images(assembler, images, layout.range(block))),
            workspaces: Default::default(),
        };
        parities.images.iter().map(of_image).collect()
    }

    /// Writes tile (i, j) row by row. Entries beyond the order of the matrix are left unchanged.
    fn fill(&self, i: usize, j: usize, tile: &mut [Column<T>]) {
        let rows = &self.rows[i * TILE..self.rows.len().min((i + 1) * TILE)];
        let columns = &self.columns[j];
        self.workspaces.lend(|workspace| {
            self.assembler.block(workspace, rows, &columns.patch, &mut |row, parts| {
                (0..2).for_each(|part| columns.combine(parts[part], &mut tile[row][part]));
            });
        });
    }

    /// Assembles and stores every tile of a layout, and advances `progress` by one step for each.
    pub fn dense(&self, layout: Layout, progress: &Progress<'_>) -> Result<Tiled<T>> {
        Tiled::build(layout, |i, j, tile: &mut [Column<T>]| {
            self.fill(j, i, tile);
            progress.advance()
        })
    }
}

impl<T: Real> Tiles<T> for AssembledTiles<'_, T> {
    fn tile<'a>(&'a self, i: usize, j: usize, scratch: &'a mut Panel<T>) -> TileView<'a, T> {
        scratch.set_width(TILE);
        if (i.max(j) + 1) * TILE > self.rows.len() {
            scratch.fill([[T::of(0.0); TILE]; 2]);
        }
        self.fill(i, j, scratch);
        TileView::Rows(scratch)
    }
}

/// The diagonal scaling that would bring the matrix's diagonal near 1 if it had no charge (scalar potential) term.
///
/// The charge term is about 25 times the rest at λ/10, and the ratio grows as 1/(kh)² on smaller triangles. Loops of
/// current carry no charge, however, so a compression error that is small only relative to the charge term would spoil
/// them.
pub fn loop_scaling<T: Real>(assembler: &Assembler<'_>, unknowns: &[u32]) -> Scaling<T> {
    Scaling::new(
        &unknowns.iter().map(|&unknown| 1.0 / loop_diagonal(assembler, unknown).sqrt()).collect::<Vec<_>>(),
    )
}

/// Estimates the magnitude of an unknown's diagonal entry without its charge term.
fn loop_diagonal(assembler: &Assembler<'_>, unknown: u32) -> f64 {
    let Assembler { basis, equation, media, impedances, .. } = assembler;
    let of_function = |function: &RegionFunction| {
        let RegionMedium { constants, resolution, .. } = media[function.region as usize];
        let material =
            if basis.kind(unknown) == CurrentKind::Magnetic { constants.eps } else { constants.mu };
        let of_half = |(half, factor): (HalfRwg, f64)| {
            let triangle = &basis.triangles[half.triangle as usize];
            let corner = triangle.offsets()[usize::from(half.corner)];
            let area = area(&triangle.corners);
            // The mean of the kernel over the triangle is about that of 1/R, or 2π/(|k|·area) where it decays within it.
            let kernel = (4.5 / triangle.longest_side).min(TAU / (resolution.k * area));
            let of_efie = equation.current / 4.0 * material.norm() * kernel;
            let of_mfie = equation.on_triangle(basis, half.triangle as usize).mfie.abs() * equation.k * PI
                / (2.0 * area);
            factor * factor * triangle.mean_product(corner, corner) * (of_efie + of_mfie)
        };
        function.halves.map(of_half).iter().sum::<f64>()
    };
    let of_impedances: Complex64 =
        impedances.row(unknown).filter(|entry| entry.0 == unknown).map(|entry| entry.1).sum();
    basis.table.of(unknown).map(of_function).sum::<f64>() + of_impedances.norm()
}

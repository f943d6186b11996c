//! The matrix as tiles that are assembled on demand, and the scaling under which they may be compressed.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::assembler::Assembler;
use super::block::Workspace;
use super::sources::Sources;
use super::submatrix::Submatrix;
use crate::bem::space::functions::HalfRwg;
use crate::bem::space::functions::{CurrentKind, RegionFunction};
use crate::bem::space::regions::RegionMedium;
use crate::diagnostic::Result;
use crate::linalg::blr::panel::Panel;
use crate::linalg::blr::{TileView, Tiles};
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

impl<'a, T: Real> AssembledTiles<'a, T> {
    /// Prepares the tiles of the whole matrix.
    pub fn whole(assembler: &'a Assembler<'a>) -> Self {
        let matrix = Submatrix::whole(assembler, None);
        Self::of_images(&matrix, &matrix.all()).swap_remove(0)
    }

    /// Prepares the tiles of each image matrix, in some of its `rows` and the same columns.
    pub fn of_images(matrix: &Submatrix<'a>, rows: &[u32]) -> Vec<Self> {
        let of_image = |image: usize| Self {
            assembler: matrix.assembler,
            rows: matrix.unknowns_of(rows),
            columns: rows.chunks(TILE).par_map(|block| matrix.sources(image, block)),
            workspaces: Default::default(),
        };
        (0..matrix.image_count()).map(of_image).collect()
    }

    /// Writes tile (i, j) row by row. Entries beyond the order of the matrix are left unchanged.
    fn fill(&self, i: usize, j: usize, tile: &mut [Column<T>]) {
        let rows = &self.rows[i * TILE..self.rows.len().min((i + 1) * TILE)];
        self.workspaces.lend(|workspace| self.columns[j].fill(self.assembler, workspace, rows, tile));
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

/// The loop scaling: the diagonal scaling that would bring the matrix's diagonal near 1 if it had no charge (scalar potential) term.
///
/// The charge term is about 25 times the rest at λ/10, and the ratio grows as 1/(kh)² on smaller triangles. Loops of
/// current carry no charge, however, so a compression error that is small only relative to the charge term would spoil
/// them.
pub fn loop_weights(matrix: &Submatrix<'_>) -> Vec<f64> {
    matrix.unknowns.iter().par_map(|&unknown| 1.0 / loop_diagonal(matrix.assembler, unknown).sqrt())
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

//! The entries of a target with spinning parts that change with time: those between different rigid bodies, and the rows and columns of the
//! hubs. They are assembled for each time, as the blocks of a symmetric H-matrix.

use faer::Mat;
use num_complex::Complex64;

use super::mlfma::blocks::Block;
use super::mlfma::near::NearStorage;
use super::mlfma::partition::ClusterLevels;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::block::Workspace;
use crate::bem::assembly::submatrix::{BlockWorkspace, Submatrix};
use crate::bem::space::subdomains::Subdomains;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::linalg::block_sparse::{BlockSparse, Piece, Ways};
use crate::memory;
use crate::parallel::Parallel;
use crate::progress::Progress;

/// The most unknowns of a cluster that is not split.
const LEAF: usize = 400;
/// A block is worth compressing only if it has more entries than this many of its rows and columns do.
const ACA_COST: usize = 50;

/// How exactly the blocks are stored.
#[derive(Clone, Copy)]
pub enum Exactness {
    /// In single precision, with the well-separated blocks compressed to so many digits.
    Digits(u8),
    /// Every entry in double precision.
    Double,
}

/// Some blocks, as any thread may hold them.
enum Pieces {
    Single(Vec<Piece<f32>>),
    Double(Vec<Piece<f64>>),
}

/// The blocks of one time, which have been assembled but cannot yet be multiplied.
pub struct AssembledCoupling {
    order: Vec<u32>,
    with_hubs: Pieces,
    of_bodies: Pieces,
    /// The diagonal block of each hub.
    pub hub_blocks: Vec<Mat<Complex64>>,
}

impl AssembledCoupling {
    /// Assembles the blocks. It fails if they would take more than `memory_limit` bytes.
    pub fn new(
        assembler: &Assembler<'_>,
        subdomains: &Subdomains,
        exactness: Exactness,
        memory_limit: u64,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let Assembler { basis, equation, .. } = *assembler;
        let Subdomains { bodies, hubs } = subdomains;
        let members: Vec<Vec<u32>> =
            bodies.iter().map(|body| body.members.iter().map(|member| member.of_whole).collect()).collect();
        let groups: Vec<&[u32]> = hubs.iter().chain(&members).map(Vec::as_slice).collect();

        let clusters = ClusterLevels::new(basis, &groups, LEAF, 1);
        let is_changing = |&[rows, columns]: &[usize; 2]| {
            rows != columns || (rows >= hubs.len() && !bodies[rows - hubs.len()].keeps_own_block)
        };
        let [with_hubs, of_bodies] = [0..hubs.len(), hubs.len()..groups.len()].map(|rows| {
            let pairs = rows.flat_map(|rows| (rows..groups.len()).map(move |columns| [rows, columns]));
            let mut blocks: Vec<Block> =
                pairs.filter(is_changing).flat_map(|pair| clusters.blocks(pair, &|bounds| bounds)).collect();
            for block in &mut blocks {
                let [rows, columns] = [block.rows.len(), block.column_count()];
                block.is_apart &= rows * columns > ACA_COST * (rows + columns);
            }
            blocks
        });

        let digits = if let Exactness::Digits(digits) = exactness { digits } else { 0 };
        let storage = NearStorage { basis, order: &clusters.order, equation, digits };
        let bytes = |block: &Block| match exactness {
            Exactness::Digits(_) => storage.size(block)[1],
            Exactness::Double => 16 * block.rows.len() * block.column_count(),
        };
        let of_hubs: usize = hubs.iter().map(|hub| 32 * hub.len().pow(2)).sum();
        memory::ensure_fits(
            (with_hubs.iter().chain(&of_bodies).map(bytes).sum::<usize>() + of_hubs) as u64,
            memory_limit,
            "coupling the spinning parts to the rest",
            "use longer edges, or let the parts touch only at their hubs",
        )?;

        let assembled = |blocks: Vec<Block>| -> Result<Pieces> {
            let blocks = blocks.into_iter().par_tasks().singly();
            Ok(match exactness {
                Exactness::Digits(_) => {
                    Pieces::Single(blocks.try_map_with(Default::default, |workspace, block| {
                        progress.go_on().map(|()| storage.piece(assembler, workspace, block))
                    })?)
                }
                Exactness::Double => {
                    Pieces::Double(blocks.try_map_with(Workspace::default, |workspace, block| {
                        progress.go_on().map(|()| storage.dense_piece(assembler, workspace, block, false))
                    })?)
                }
            })
        };
        Ok(Self {
            with_hubs: assembled(with_hubs)?,
            of_bodies: assembled(of_bodies)?,
            hub_blocks: hubs.iter().par_map(|hub| diagonal_block(assembler, hub)),
            order: clusters.order,
        })
    }

    /// The matrices of the blocks that have a hub's rows and another subdomain's columns, and of all the others off the hubs' diagonal.
    pub fn into_matrices(self) -> ([Coupling; 2], Vec<Mat<Complex64>>) {
        let (arch, split) = (pulp::Arch::new(), Split::whole(self.order.len()));
        let unknown = |place: usize| self.order[place];
        let matrix = |pieces: Pieces| match pieces {
            Pieces::Single(pieces) => Coupling::Single(BlockSparse::new(arch, split, pieces, unknown)),
            Pieces::Double(pieces) => Coupling::Double(BlockSparse::new(arch, split, pieces, unknown)),
        };
        ([self.with_hubs, self.of_bodies].map(matrix), self.hub_blocks)
    }
}

/// Assembles the symmetric block among some unknowns in double precision, from the strips on and above its diagonal.
fn diagonal_block(assembler: &Assembler<'_>, unknowns: &[u32]) -> Mat<Complex64> {
    const STRIP: usize = 64;
    let matrix = Submatrix::of_unknowns(assembler, unknowns.to_vec());
    let (all, mut workspace) = (matrix.all(), BlockWorkspace::default());
    let mut block = Mat::zeros(all.len(), all.len());
    for (first, strip) in (0..).step_by(STRIP).zip(all.chunks(STRIP)) {
        let rows = &all[..first + strip.len()];
        matrix.fill(
            &mut workspace,
            0,
            [rows, strip],
            block.submatrix_mut(first, 0, strip.len(), rows.len()).transpose_mut(),
        );
    }
    for (row, column) in (0..all.len()).flat_map(|column| (0..column).map(move |row| (row, column))) {
        block[(row, column)] = block[(column, row)];
    }
    block
}

/// The matrix S of some blocks on and above the diagonal.
pub enum Coupling {
    Single(BlockSparse<'static, f32>),
    Double(BlockSparse<'static, f64>),
}

impl Coupling {
    /// Adds S·x, Sᵀ·x or both to y.
    pub fn add_product(&self, ways: Ways, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        match self {
            Self::Single(blocks) => blocks.add_product(ways, x, y),
            Self::Double(blocks) => blocks.add_product(ways, x, y),
        }
    }
}

//! Partitions the reflection in a lossy ground into the blocks of an H-matrix, which is added to MLFMA's product.
//!
//! Plane waves that are weighted by Fresnel's coefficients would miss the waves that run along and under the surface. So the reflection keeps
//! its exact kernels, and has a low-rank block between each cluster and the image of another that is well apart from it.

use std::ops::Range;

use super::blocks::{Block, are_apart};
use super::octree::{bounds_of, mean_edge};
use crate::bem::environment::IN_GROUND;
use crate::bem::space::basis::{Basis, cluster_tree};
use crate::mesh::geometry::Bounds;
use crate::mesh::model::OPEN_AIR;

/// The most unknowns of a cluster that is not split.
const LEAF: usize = 96;
/// The fewest clusters that the unknowns are first divided into, so that threads and processes have blocks to share.
const FEWEST_CLUSTERS: usize = 8;

/// The blocks of the reflection, of which a symmetric matrix needs those on and above the diagonal.
#[derive(Default)]
pub struct ReflectionBlocks {
    /// The unknowns that have a function in the open air, in the order that the blocks refer to.
    pub order: Vec<u32>,
    pub blocks: Vec<Block>,
}

struct Cluster {
    places: Range<usize>,
    bounds: Bounds,
    edge: f64,
}

impl ReflectionBlocks {
    /// Lists the blocks whose first row is one of the `own` unknowns. There are none without a lossy ground.
    pub fn new(basis: &Basis, own: Range<usize>) -> Self {
        if !basis.environment.is_lossy() {
            return Self::default();
        }
        let mut in_air = basis.all();
        in_air.retain(|&unknown| basis.table.of(unknown).any(|function| function.region == OPEN_AIR));
        let tree = cluster_tree(in_air.len(), |at| &basis.functions[in_air[at] as usize]);
        let order: Vec<u32> = tree.order().map(|at| in_air[at]).collect();
        let cluster = |places: Range<usize>| {
            let members = &order[places.clone()];
            Cluster { bounds: bounds_of(basis, members), edge: mean_edge(basis, members), places }
        };
        let mut sizes = vec![LEAF];
        while 2 * FEWEST_CLUSTERS * sizes[0] <= order.len() {
            sizes.insert(0, 2 * sizes[0]);
        }
        let levels: Vec<Vec<Cluster>> =
            sizes.into_iter().map(|size| tree.subtrees(size).into_iter().map(cluster).collect()).collect();
        let mut blocks = Vec::new();
        add_blocks(&levels, [&(0..order.len()); 2], &mut blocks);
        blocks.retain(|block| own.contains(&(order[block.rows.start] as usize)));
        Self { order, blocks }
    }

    /// Estimates the entries that the blocks store, and those that are assembled to find them. `k` is the wavenumber.
    pub fn entries(&self, basis: &Basis, k: f64) -> [f64; 2] {
        let mut sum = [0.0; 2];
        for block in &self.blocks {
            let [rows, columns] = [block.rows.len(), block.column_count()].map(|count| count as f64);
            let rank = 12.0 + k * bounds_of(basis, &self.order[block.rows.clone()]).size().norm();
            let low_rank = [rank * (rows + columns), (3.0 * rank).max(96.0) * columns + rank * rows];
            for (sum, low_rank) in sum.iter_mut().zip(low_rank) {
                *sum += if block.is_apart { low_rank.min(rows * columns) } else { rows * columns };
            }
        }
        sum
    }
}

/// Adds the blocks between the clusters of the first of these `levels` that lie within two ranges.
fn add_blocks(levels: &[Vec<Cluster>], ranges: [&Range<usize>; 2], blocks: &mut Vec<Block>) {
    let [all_rows, all_columns] = ranges.map(|range| {
        let [start, end] =
            [range.start, range.end].map(|bound| levels[0].partition_point(|own| own.places.start < bound));
        &levels[0][start..end]
    });
    for rows in all_rows {
        for columns in all_columns.iter().filter(|columns| columns.places.start >= rows.places.start) {
            let image =
                Bounds::of([columns.bounds.min, columns.bounds.max].map(|corner| IN_GROUND.of(corner)));
            // A block on the diagonal is halved, which only a dense one can be.
            let is_apart =
                rows.places != columns.places && are_apart([rows.bounds, image], [rows.edge, columns.edge]);
            if is_apart || levels.len() == 1 {
                blocks.push(Block {
                    rows: rows.places.clone(),
                    columns: vec![columns.places.clone()],
                    is_apart,
                });
            } else {
                add_blocks(&levels[1..], [&rows.places, &columns.places], blocks);
            }
        }
    }
}

//! Partitions the reflection in a lossy ground into the blocks of an H-matrix, which is added to MLFMA's product.
//!
//! Plane waves that are weighted by Fresnel's coefficients would miss the waves that run along and under the surface. So the reflection keeps
//! its exact kernels, and has a low-rank block between each cluster and the image of another that is well apart from it.

use std::ops::Range;

use super::blocks::Block;
use super::octree::bounds_of;
use super::partition::ClusterLevels;
use crate::bem::environment::IN_GROUND;
use crate::bem::space::basis::Basis;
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

impl ReflectionBlocks {
    /// Lists the blocks whose first row is one of the `own` unknowns. There are none without a lossy ground.
    pub fn new(basis: &Basis, own: Range<usize>) -> Self {
        if !basis.environment.is_lossy() {
            return Self::default();
        }
        let mut in_air = basis.all();
        in_air.retain(|&unknown| basis.table.of(unknown).any(|function| function.region == OPEN_AIR));
        let clusters = ClusterLevels::new(basis, &[&in_air], LEAF, FEWEST_CLUSTERS);
        let image = |bounds: Bounds| Bounds::of([bounds.min, bounds.max].map(|corner| IN_GROUND.of(corner)));
        let (mut blocks, order) = (clusters.blocks([0, 0], &image), clusters.order);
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

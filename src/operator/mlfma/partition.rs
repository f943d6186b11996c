//! The block partition of an H-matrix (Hackbusch, 1999) over groups of unknowns: each pair of clusters is split until the two are well
//! separated, or are leaves.

use std::ops::Range;

use super::blocks::{Block, are_apart};
use super::octree::{bounds_of, mean_edge};
use crate::bem::space::basis::{Basis, cluster_tree};
use crate::mesh::geometry::Bounds;

struct Cluster {
    places: Range<usize>,
    bounds: Bounds,
    edge: f64,
}

/// The cluster trees of some groups of unknowns, cut at the same sizes.
pub struct ClusterLevels {
    /// The unknowns, group after group, in the order that the blocks refer to.
    pub order: Vec<u32>,
    /// The places of each group in that order.
    groups: Vec<Range<usize>>,
    /// The clusters of all the groups, from the largest size down.
    levels: Vec<Vec<Cluster>>,
}

impl ClusterLevels {
    /// Clusters each of the `groups`. A `leaf` has at most so many unknowns, and the top level has at least `fewest` clusters if it can.
    pub fn new(basis: &Basis, groups: &[&[u32]], leaf: usize, fewest: usize) -> Self {
        let count: usize = groups.iter().map(|group| group.len()).sum();
        let mut sizes = vec![leaf];
        while 2 * fewest * sizes[0] <= count {
            sizes.insert(0, 2 * sizes[0]);
        }
        let mut all = Self {
            order: Vec::new(),
            groups: Vec::new(),
            levels: sizes.iter().map(|_| Vec::new()).collect(),
        };
        for group in groups {
            let first = all.order.len();
            all.groups.push(first..first + group.len());
            if group.is_empty() {
                continue;
            }
            let tree = cluster_tree(group.len(), |at| &basis.functions[group[at] as usize]);
            all.order.extend(tree.order().map(|at| group[at]));
            let cluster = |within: Range<usize>| {
                let places = first + within.start..first + within.end;
                let members = &all.order[places.clone()];
                Cluster { bounds: bounds_of(basis, members), edge: mean_edge(basis, members), places }
            };
            for (level, &size) in all.levels.iter_mut().zip(&sizes) {
                level.extend(tree.subtrees(size).into_iter().map(cluster));
            }
        }
        all
    }

    /// The blocks on and above the diagonal between two groups, of which the rows' must not be the later. `source` gives where the currents
    /// of a cluster of columns radiate from.
    pub fn blocks(&self, groups: [usize; 2], source: &dyn Fn(Bounds) -> Bounds) -> Vec<Block> {
        let mut blocks = Vec::new();
        add_blocks(&self.levels, groups.map(|group| &self.groups[group]), source, &mut blocks);
        blocks
    }
}

/// Adds the blocks between the clusters of the first of these `levels` that lie within two ranges.
fn add_blocks(
    levels: &[Vec<Cluster>],
    ranges: [&Range<usize>; 2],
    source: &dyn Fn(Bounds) -> Bounds,
    blocks: &mut Vec<Block>,
) {
    let [all_rows, all_columns] = ranges.map(|range| {
        let [start, end] =
            [range.start, range.end].map(|bound| levels[0].partition_point(|own| own.places.start < bound));
        &levels[0][start..end]
    });
    for rows in all_rows {
        for columns in all_columns.iter().filter(|columns| columns.places.start >= rows.places.start) {
            // A block on the diagonal is halved, which only a dense one can be.
            let is_apart = rows.places != columns.places
                && are_apart([rows.bounds, source(columns.bounds)], [rows.edge, columns.edge]);
            if is_apart || levels.len() == 1 {
                blocks.push(Block {
                    rows: rows.places.clone(),
                    columns: vec![columns.places.clone()],
                    is_apart,
                });
            } else {
                add_blocks(&levels[1..], [&rows.places, &columns.places], source, blocks);
            }
        }
    }
}

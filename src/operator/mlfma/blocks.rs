//! Partitions the near-field matrix of the MLFMA into blocks.
//!
//! Normally the functions of a box have one dense block, against all the functions near them. In a crowded box, the
//! block would grow as the square of the number of functions, and smaller boxes cannot help, since the plane-wave
//! expansion breaks down in them. The functions there are therefore bisected recursively, as in an H-matrix, and each
//! pair of well-separated clusters gets a low-rank block.

use std::ops::Range;

use super::octree::{CLUSTER, MOST_IN_DENSE_BOX, Octree, bounds_of, first_half, mean_edge};
use crate::bem::space::basis::Basis;
use crate::mesh::geometry::Bounds;
use crate::parallel::Parallel;

/// The admissibility condition: two clusters are well separated if their gap exceeds this fraction of the smaller diameter.
const APART: f64 = 0.2;
/// The gap between well-separated clusters must also exceed this many mean edge lengths. Nearby triangles are
/// integrated by another rule, so their entries are not smooth.
const APART_EDGES: f64 = 2.5;

/// Whether two clusters with these bounding boxes and mean edge lengths are well separated.
pub fn are_apart([a, b]: [Bounds; 2], edges: [f64; 2]) -> bool {
    let smaller = a.size().norm().min(b.size().norm());
    a.gap(&b) > (APART * smaller).max(APART_EDGES * edges[0].max(edges[1]))
}

/// A block of the near-field matrix. Its ranges are positions in the octree's ordering of the functions.
pub struct Block {
    pub rows: Range<usize>,
    /// The ranges of columns. If the block includes the diagonal, the range equal to `rows` comes first.
    pub columns: Vec<Range<usize>>,
    /// Whether the rows and columns are well separated, so that the block has low rank. It then has one range of columns.
    pub is_apart: bool,
}

impl Block {
    pub fn column_count(&self) -> usize {
        self.columns.iter().map(Range::len).sum()
    }
}

/// A cluster of functions, as a range of positions in the octree's ordering.
#[derive(Clone)]
struct Cluster {
    places: Range<usize>,
    is_crowded: bool,
}

impl Cluster {
    fn of_box(places: Range<usize>) -> Self {
        Self { is_crowded: places.len() > MOST_IN_DENSE_BOX, places }
    }

    fn halves(&self) -> Option<[Self; 2]> {
        let Range { start, end } = self.places;
        let middle = start + first_half(end - start);
        (self.is_crowded && end - start > CLUSTER)
            .then(|| [start..middle, middle..end].map(|places| Self { places, is_crowded: true }))
    }
}

/// Collects the dense and the low-rank blocks of one box's rows.
struct Partition<'a> {
    basis: &'a Basis,
    order: &'a [u32],
    symmetric: bool,
    /// The rows and the columns of each dense block.
    dense: Vec<[Range<usize>; 2]>,
    apart: Vec<Block>,
}

impl Partition<'_> {
    fn bounds(&self, cluster: &Cluster) -> Bounds {
        bounds_of(self.basis, &self.order[cluster.places.clone()])
    }

    /// Adds the blocks between two clusters, bisecting the clusters until they are well separated or cannot be split.
    fn add(&mut self, rows: &Cluster, columns: &Cluster) {
        if self.symmetric && columns.places.start < rows.places.start {
            return;
        }
        let mut splits_rows = true;
        if rows.places == columns.places {
            if let Some(halves) = rows.halves() {
                return halves
                    .iter()
                    .for_each(|rows| halves.iter().for_each(|columns| self.add(rows, columns)));
            }
        } else if rows.is_crowded || columns.is_crowded {
            let bounds = [rows, columns].map(|cluster| self.bounds(cluster));
            let [row_size, column_size] = bounds.map(|bounds| bounds.size().norm());
            let edges =
                [rows, columns].map(|cluster| mean_edge(self.basis, &self.order[cluster.places.clone()]));
            if are_apart(bounds, edges) && rows.places.len().min(columns.places.len()) >= CLUSTER / 4 {
                let columns = vec![columns.places.clone()];
                return self.apart.push(Block { rows: rows.places.clone(), columns, is_apart: true });
            }
            splits_rows = row_size >= column_size;
        }
        match (rows.halves(), columns.halves()) {
            (Some(halves), others) if splits_rows || others.is_none() => {
                halves.iter().for_each(|half| self.add(half, columns))
            }
            (_, Some(halves)) => halves.iter().for_each(|half| self.add(rows, half)),
            _ => self.dense.push([rows.places.clone(), columns.places.clone()]),
        }
    }
}

/// Lists the blocks whose first row is one of the `own` functions. If the matrix is symmetric, the blocks left of the
/// diagonal are omitted.
pub fn blocks(basis: &Basis, tree: &Octree, symmetric: bool, own: Range<usize>) -> Vec<Block> {
    let is_own = |place: usize| own.contains(&(tree.order[place] as usize));
    let of_box = |(level, index): (usize, usize)| {
        let rows = Cluster::of_box(tree.levels[level].members(index));
        let mut partition =
            Partition { basis, order: &tree.order, symmetric, dense: Vec::new(), apart: Vec::new() };
        if rows.places.clone().any(is_own) {
            let near = tree.near_members(level, index, !symmetric);
            near.into_iter().for_each(|columns| partition.add(&rows, &Cluster::of_box(columns)));
        }
        partition.dense.sort_by_key(|[rows, columns]| (rows.start, rows != columns, columns.start));
        let joined = |same: &[[Range<usize>; 2]]| Block {
            rows: same[0][0].clone(),
            columns: same.iter().map(|[_, columns]| columns.clone()).collect(),
            is_apart: false,
        };
        let dense = partition.dense.chunk_by(|a, b| a[0] == b[0]).map(joined);
        dense.chain(partition.apart).filter(|block| is_own(block.rows.start)).collect::<Vec<_>>()
    };
    let boxes = tree
        .levels
        .iter()
        .enumerate()
        .flat_map(|(level, boxes)| (0..boxes.cells.len()).map(move |index| (level, index)));
    let lists: Vec<Vec<Block>> = boxes.collect::<Vec<_>>().into_iter().par_map(of_box);
    lists.into_iter().flatten().collect()
}

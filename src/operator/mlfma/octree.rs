//! The octree of the basis functions' midpoints. Only boxes that hold something exist.

use std::ops::Range;

use rayon::prelude::*;

use crate::bem::basis::Basis;
use crate::mesh::geometry::{Bounds, Point};

/// Bits of a box's coordinate along one axis.
const BITS: u32 = 20;

pub type BoxIndex = [i32; 3];

/// The cell's place on the Morton curve.
fn morton(cell: BoxIndex) -> u64 {
    let spread = |value: i32| {
        let steps = [
            (32, 0x1f00000000ffff),
            (16, 0x1f0000ff0000ff),
            (8, 0x100f00f00f00f00f),
            (4, 0x10c30c30c30c30c3),
            (2, 0x1249249249249249),
        ];
        steps.iter().fold(value as u64, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    spread(cell[0]) | spread(cell[1]) << 1 | spread(cell[2]) << 2
}

pub struct Level {
    /// The side of a box.
    pub size: f64,
    /// In Morton order.
    pub cells: Vec<BoxIndex>,
    keys: Vec<u64>,
    /// Where each box's contents start: boxes of the level below or, in a leaf, functions.
    starts: Vec<usize>,
}

impl Level {
    /// The boxes of a Morton-ordered list of their contents' cells.
    fn group(size: f64, contents: &[BoxIndex]) -> Self {
        let mut level = Self { size, cells: Vec::new(), keys: Vec::new(), starts: vec![0] };
        for same in contents.chunk_by(|a, b| a == b) {
            level.starts.push(level.starts[level.cells.len()] + same.len());
            level.cells.push(same[0]);
            level.keys.push(morton(same[0]));
        }
        level
    }

    pub fn contents(&self, index: usize) -> Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    /// The boxes that touch a cell, itself included.
    pub fn neighbours(&self, [x, y, z]: BoxIndex) -> impl Iterator<Item = usize> {
        let around = (0..27).map(move |i| [x + i % 3 - 1, y + i / 3 % 3 - 1, z + i / 9 - 1]);
        around
            .filter(|cell| cell.iter().all(|&c| c >= 0))
            .filter_map(|cell| self.keys.binary_search(&morton(cell)).ok())
    }
}

pub struct Octree {
    corner: Point,
    /// The functions, leaf by leaf.
    pub order: Vec<u32>,
    /// From the leaves up to a level whose boxes all touch.
    pub levels: Vec<Level>,
}

impl Octree {
    pub fn new(basis: &Basis, leaf: f64) -> Self {
        let bounds = Bounds::of(basis.functions.iter().map(|function| function.midpoint));
        let leaf = leaf.max(bounds.size().max() / f64::from(1u32 << (BITS - 1)));
        let corner = bounds.centre() - bounds.size().map(|side| ((side / leaf).floor() + 1.0) * leaf / 2.0);
        let cell = |function: u32| -> BoxIndex {
            ((basis.functions[function as usize].midpoint - corner) / leaf).map(|x| x as i32).into()
        };
        let mut keyed: Vec<(u64, u32)> =
            (0..basis.len() as u32).map(|function| (morton(cell(function)), function)).collect();
        keyed.par_sort_unstable();
        let order: Vec<u32> = keyed.into_iter().map(|item| item.1).collect();

        let mut levels =
            vec![Level::group(leaf, &order.iter().map(|&function| cell(function)).collect::<Vec<_>>())];
        while let Some(top) = levels.last().filter(|top| top.cells.as_flattened().iter().any(|&c| c > 1)) {
            levels.push(Level::group(
                2.0 * top.size,
                &top.cells.iter().map(|cell| cell.map(|c| c >> 1)).collect::<Vec<_>>(),
            ));
        }
        Self { corner, order, levels }
    }

    pub fn leaf_centre(&self, leaf: usize) -> Point {
        self.corner
            + Point::from(self.levels[0].cells[leaf].map(|c| f64::from(c) + 0.5)) * self.levels[0].size
    }

    pub fn members(&self, leaf: usize) -> &[u32] {
        &self.order[self.levels[0].contents(leaf)]
    }

    /// The boxes that do not touch one although their parents touch its parent, each with the offset
    /// from it to that one.
    pub fn far_boxes(&self, level: usize, index: usize) -> impl Iterator<Item = (usize, BoxIndex)> {
        let cells = &self.levels[level].cells;
        let parents = &self.levels[level + 1];
        let cousins =
            parents.neighbours(cells[index].map(|c| c >> 1)).flat_map(|parent| parents.contents(parent));
        let offsets =
            cousins.map(move |other| (other, [0, 1, 2].map(|axis| cells[index][axis] - cells[other][axis])));
        offsets.filter(|(_, offset)| offset.iter().any(|c| c.abs() > 1))
    }
}

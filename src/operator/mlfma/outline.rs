//! The boxes and the directions that an accuracy takes, known before anything large is built.

use std::f64::consts::TAU;

use super::octree::{Level, Octree};
use super::sampling::Grid;
use crate::bem::basis::Basis;

/// What an accuracy takes.
#[derive(Clone, Copy)]
struct Accuracy {
    /// The least leaf in wavelengths. In smaller ones T grows so large that rounding swamps the result.
    leaf_wavelengths: f64,
    /// The least leaf in longest edges, since a function reaches out of the leaf that holds its middle.
    leaf_edges: f64,
    /// The series has kd + excess·∛(kd) terms for boxes of diameter d.
    excess: f64,
}

impl Accuracy {
    fn of(digits: u8) -> Self {
        let (leaf_wavelengths, leaf_edges, excess) = match digits {
            ..=2 => (0.25, 2.0, 1.5),
            3 => (0.35, 2.6, 2.6),
            _ => (0.65, 4.8, 3.3),
        };
        Self { leaf_wavelengths, leaf_edges, excess }
    }
}

/// The octree and the grid of each level that translates, from the leaves up.
pub struct Outline {
    pub tree: Octree,
    pub orders: Vec<usize>,
    /// Whether the longest edge, not the wavelength, set the leaf's size.
    pub set_by_edge: bool,
}

impl Outline {
    pub fn new(basis: &Basis, k: f64, digits: u8) -> Self {
        let accuracy = Accuracy::of(digits);
        let longest = basis.triangles.iter().map(|triangle| triangle.longest_side).fold(0.0, f64::max);
        let by_wavelength = accuracy.leaf_wavelengths * TAU / k;
        let by_edge = accuracy.leaf_edges * longest;
        let tree = Octree::new(basis, by_wavelength.max(by_edge));
        let order = |level: &Level| {
            let kd = k * (3f64.sqrt() * level.size + longest / 2.0);
            (kd + accuracy.excess * kd.cbrt()) as usize
        };
        Self {
            orders: tree.levels[..tree.levels.len() - 1].iter().map(order).collect(),
            tree,
            set_by_edge: by_edge > 1.5 * by_wavelength,
        }
    }

    /// The bytes of one vector's patterns, outgoing and incoming.
    pub fn pattern_bytes(&self) -> f64 {
        self.orders
            .iter()
            .zip(&self.tree.levels)
            .map(|(&order, level)| 32.0 * Grid::plane_len(order) as f64 * level.cells.len() as f64)
            .sum()
    }

    /// Vectors in a pass: more share more work, but each needs its own patterns.
    pub fn width(&self) -> usize {
        ((4e8 / self.pattern_bytes()) as usize).clamp(2, 8)
    }
}

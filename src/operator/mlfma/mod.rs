//! The multilevel fast multipole algorithm (Song, Lu and Chew, 1997), in single precision.
//!
//! Basis functions in touching leaves of an octree interact through stored entries. All others interact
//! through plane waves: with X between two boxes' centres c and c′,
//!
//! e^{−jkR}/R = ∮ e^{−jk k̂·(r − c)} · T(k̂, X) · e^{+jk k̂·(r′ − c′)} dk̂,
//!
//! and the EFIE kernel is k² times the part of that which is transverse to k̂. A box's pattern is the θ̂
//! and φ̂ components on a grid of directions.

mod far;
mod interpolation;
mod kernels;
mod leaf;
mod near;
mod octree;
mod sampling;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use num_complex::Complex64;

use far::Far;
use near::Near;
use octree::Octree;
use sampling::Grid;

use crate::bem::assembly::Assembler;
use crate::bem::basis::Basis;
use crate::error::Result;
use crate::krylov::Operator;

/// The accuracies on offer, in digits.
pub const DIGITS: std::ops::RangeInclusive<u8> = 2..=4;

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
struct Outline {
    tree: Octree,
    orders: Vec<usize>,
    /// Whether the longest edge, not the wavelength, set the leaf's size.
    set_by_edge: bool,
}

impl Outline {
    fn new(basis: &Basis, k: f64, digits: u8) -> Self {
        let accuracy = Accuracy::of(digits);
        let longest = basis.triangles.iter().map(|triangle| triangle.longest_side).fold(0.0, f64::max);
        let by_wavelength = accuracy.leaf_wavelengths * TAU / k;
        let by_edge = accuracy.leaf_edges * longest;
        let tree = Octree::new(basis, by_wavelength.max(by_edge));
        let order = |level: &octree::Level| {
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
    fn pattern_bytes(&self) -> f64 {
        self.orders
            .iter()
            .zip(&self.tree.levels)
            .map(|(&order, level)| 32.0 * Grid::plane_len(order) as f64 * level.cells.len() as f64)
            .sum()
    }

    /// Vectors in a pass: more share more work, but each needs its own patterns.
    fn width(&self) -> usize {
        ((4e8 / self.pattern_bytes()) as usize).clamp(2, 8)
    }
}

/// The size of an MLFMA operator, known before it is built.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    pub bytes: u64,
    pub near_entries: f64,
    /// Floating-point operations of one vector's far interactions.
    pub far_flops: f64,
    /// Vectors in a pass.
    pub width: usize,
    /// Why the near part is larger than it is at λ/10, if it is.
    pub handicap: Option<&'static str>,
}

impl Cost {
    pub fn new(basis: &Basis, k: f64, digits: u8, symmetric: bool) -> Self {
        let outline = Outline::new(basis, k, digits);
        let n = basis.len() as f64;
        let width = outline.width();
        let near_entries = Near::entries(&outline.tree, symmetric) as f64;
        let (mut tables, mut far_flops) = (0.0, 0.0);
        for (index, (&order, level)) in outline.orders.iter().zip(&outline.tree.levels).enumerate() {
            let directions = Grid::plane_len(order) as f64;
            let boxes = level.cells.len() as f64;
            tables += 8.0 * directions * (boxes * boxes).min(330.0);
            // Translation from some forty boxes, and then radiation or interpolation, there and back.
            let transfer = if index == 0 { 130.0 * n } else { 50.0 * boxes * order as f64 };
            far_flops += directions * (16.0 * boxes * boxes.min(40.0) + transfer);
        }
        let handicap = if outline.set_by_edge {
            Some("the longest edges force large boxes")
        } else {
            (k < TAU / 25.0).then_some(
                "the mesh is much finer than λ/10, and boxes cannot shrink below a fraction of a wavelength",
            )
        };
        let bytes = 8.5 * near_entries + tables + width as f64 * outline.pattern_bytes() + 600.0 * n;
        Self { bytes: bytes as u64, near_entries, far_flops, width, handicap }
    }
}

pub struct Mlfma {
    /// The functions in the octree's order.
    order: Vec<u32>,
    near: Near,
    far: Far,
    width: usize,
    symmetric: bool,
}

impl Mlfma {
    /// `start` learns how many leaves there are, and `leaf_done` is called for each.
    pub fn new(
        assembler: &Assembler<'_>,
        digits: u8,
        start: impl FnOnce(usize),
        leaf_done: &(dyn Fn() + Sync),
    ) -> Result<Self> {
        let outline = Outline::new(assembler.basis, assembler.equation.k, digits);
        start(outline.tree.levels[0].cells.len());
        let near = Near::new(assembler, &outline.tree, leaf_done)?;
        let far = Far::new(assembler, &outline.tree, &outline.orders, outline.width())?;
        let width = outline.width();
        Ok(Self { order: outline.tree.order, near, far, width, symmetric: assembler.layout().symmetric })
    }
}

impl Operator<Complex64> for Mlfma {
    fn dim(&self) -> usize {
        self.order.len()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        use rayon::prelude::*;
        for (x, y) in x.chunks(self.width).zip(y.chunks_mut(self.width)) {
            // In the octree's order, with each function's values for all vectors together.
            let mut packed = vec![[0f32; 2]; self.order.len() * x.len()];
            packed.par_chunks_mut(x.len()).zip(&self.order).with_min_len(4096).for_each(
                |(packed, &function)| {
                    packed.iter_mut().zip(x).for_each(|(packed, x)| {
                        *packed = [x[function as usize].re as f32, x[function as usize].im as f32]
                    });
                },
            );
            let mut parts = self.near.multiply(&packed, x.len());
            self.far.add_product(&packed, x.len(), &mut parts[0]);
            y.par_iter_mut().enumerate().for_each(|(vector, y)| {
                for (at, &function) in self.order.iter().enumerate() {
                    y[function as usize] = parts
                        .iter()
                        .map(|part| part[at * x.len() + vector])
                        .map(|[re, im]| Complex64::new(re.into(), im.into()))
                        .sum();
                }
            });
        }
    }

    /// The grids of directions are symmetric, so the EFIE stays symmetric to rounding.
    fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}

//! Solves with a Gram matrix G of RWG functions, by conjugate gradients (Hestenes and Stiefel, 1952).
//!
//! G is real and positive definite. So the real and imaginary parts of a batch of right-hand sides are solved as one system, with a single pass
//! over G in each iteration.

use num_complex::Complex64;
use pulp::Arch;

use super::{add_row, bilinear};
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::area;
use crate::simd::{ComplexRow, MAX_LANES, Real, vectorized};

/// The relative residual that is solved to.
const TOLERANCE: f64 = 1e-4;
/// The most iterations. With a diagonal of ones, well-shaped triangles need fewer than ten.
const MOST_ITERATIONS: usize = 1000;

/// The Gram matrix ⟨(r − aᵢ)·(r − aⱼ)⟩/area of the half RWG functions at a triangle's corners aᵢ.
pub fn gram(triangle: &Triangle) -> [[f64; 3]; 3] {
    let (a, area) = (triangle.offsets(), area(&triangle.corners));
    let spread = triangle.mean_product(Default::default(), Default::default());
    a.map(|row| a.map(|column| (spread + row.dot(&column)) / area))
}

/// One triangle's terms of G. A corner without an unknown has zeros.
pub struct Element<T> {
    unknowns: [u32; 3],
    entries: [[T; 3]; 3],
}

impl<T: Real> Element<T> {
    /// `halves` holds the corner, the unknown and the flux of each half RWG function. There must be one, and at most one at each corner.
    pub fn new(triangle: &Triangle, halves: &[(usize, usize, f64)]) -> Self {
        let (mut unknowns, mut fluxes) = ([halves[0].1 as u32; 3], [0.0; 3]);
        for &(corner, unknown, flux) in halves {
            (unknowns[corner], fluxes[corner]) = (unknown as u32, flux);
        }
        let gram = gram(triangle);
        Self {
            unknowns,
            entries: [0, 1, 2].map(|i| [0, 1, 2].map(|j| T::of(gram[i][j] * fluxes[i] * fluxes[j]))),
        }
    }

    /// The element's product with the vectors `x`, in the row of one corner.
    #[inline(always)]
    fn times(&self, corner: usize, x: &[ComplexRow<T>]) -> ComplexRow<T> {
        let mut sum = ComplexRow::default();
        for other in 0..3 {
            add_row(&mut sum, self.entries[corner][other], &x[self.unknowns[other] as usize]);
        }
        sum
    }

    /// The element's part of Σ xᵀG·x over the vectors `x`.
    pub fn form(&self, x: &[ComplexRow<T>]) -> Complex64 {
        (0..3).map(|corner| bilinear(&x[self.unknowns[corner] as usize], &self.times(corner, x))).sum()
    }
}

/// The vectors of conjugate gradients.
#[derive(Default)]
pub struct Solver<T> {
    x: Vec<ComplexRow<T>>,
    residual: Vec<ComplexRow<T>>,
    direction: Vec<ComplexRow<T>>,
    /// G times the direction. It is zero between iterations.
    product: Vec<ComplexRow<T>>,
}

/// Adds the products of two rows' real numbers to the `sums`.
#[inline(always)]
fn add_products<T: Real>(sums: &mut [f64; MAX_LANES], a: &ComplexRow<T>, b: &ComplexRow<T>) {
    for (lane, sum) in sums.iter_mut().enumerate() {
        *sum += (a[0][lane] * b[0][lane] + a[1][lane] * b[1][lane]).into();
    }
}

/// The inner product of two batches, taken as one long real vector each.
#[inline(always)]
fn dot<T: Real>(a: &[ComplexRow<T>], b: &[ComplexRow<T>]) -> f64 {
    let mut sums = [0.0; MAX_LANES];
    for (a, b) in a.iter().zip(b) {
        add_products(&mut sums, a, b);
    }
    sums.iter().sum()
}

impl<T: Real> Solver<T> {
    /// Starts a solve with this many unknowns, and returns its right-hand sides of zero to be filled in.
    pub fn right_hand_sides(&mut self, unknowns: usize) -> &mut [ComplexRow<T>] {
        for vector in [&mut self.x, &mut self.residual, &mut self.product] {
            vector.clear();
            vector.resize(unknowns, ComplexRow::default());
        }
        &mut self.residual
    }

    /// The solutions for those right-hand sides, where G is the sum of the `elements`.
    pub fn solve(&mut self, arch: Arch, elements: &[Element<T>]) -> &[ComplexRow<T>] {
        self.direction.clone_from(&self.residual);
        vectorized(
            arch,
            #[inline(always)]
            || self.iterate(elements),
        );
        &self.x
    }

    #[inline(always)]
    fn iterate(&mut self, elements: &[Element<T>]) {
        let Self { x, residual, direction, product } = self;
        let mut squared = dot(residual, residual);
        let goal = TOLERANCE * TOLERANCE * squared;
        for _ in 0..MOST_ITERATIONS {
            if squared <= goal || !squared.is_finite() {
                break;
            }
            for element in elements {
                for corner in 0..3 {
                    add_row(
                        &mut product[element.unknowns[corner] as usize],
                        T::of(1.0),
                        &element.times(corner, direction),
                    );
                }
            }
            let step = squared / dot(direction, product);
            let mut squares = [0.0; MAX_LANES];
            for (residual, product) in residual.iter_mut().zip(product.iter_mut()) {
                add_row(residual, T::of(-step), &std::mem::take(product));
                add_products(&mut squares, residual, residual);
            }
            let before = std::mem::replace(&mut squared, squares.iter().sum());
            for ((x, direction), residual) in x.iter_mut().zip(direction.iter_mut()).zip(residual.iter()) {
                add_row(x, T::of(step), direction);
                let old = std::mem::replace(direction, *residual);
                add_row(direction, T::of(squared / before), &old);
            }
        }
    }
}

//! Sommerfeld integrals as a table over ρ and Z, with bilinear interpolation.
//!
//! The table holds each integral over e^{−jkR}/R, which varies only with the logarithm of the distance and with the angle. Its nodes are
//! spaced geometrically, and in ρ more closely wherever the lateral wave, which runs just under the surface at the ground's own wavenumber,
//! has not died out. The integrals are found on a coarser grid, and refined by cubic interpolation.

use num_complex::Complex64;
use pulp::Simd;

use super::HalfSpace;
use super::sommerfeld::Kernels;
use crate::krylov::block::dense::Block;
use crate::simd::{Lanes, MAX_LANES, Real};

/// The steps of the coarse grid over which a distance grows by a factor of e.
const STEPS_PER_NEPER: f64 = 5.0;
/// The phase of the lateral wave over a step of the coarse grid, in radians.
const LATERAL_PHASE: f64 = 0.6;
/// The lateral wave is resolved until it has fallen by this many nepers, or for this many steps.
const LATERAL_REACH: [f64; 2] = [8.0, 1000.0];
/// The steps of the table in one of the coarse grid.
const REFINEMENT: usize = 4;

/// The real and the imaginary parts of four integrals.
type Node = [f32; 8];

/// An axis of the coarse grid, on which x is at STEPS_PER_NEPER·ln(1 + x/finest) + rate·x/(1 + x/reach).
#[derive(Clone, Copy)]
struct Axis {
    finest: f64,
    rate: f64,
    reach: f64,
}

impl Axis {
    fn position(self, x: f64) -> f64 {
        STEPS_PER_NEPER * (x / self.finest).ln_1p() + self.rate * x / (1.0 + x / self.reach)
    }

    /// The position among the table's own nodes.
    #[inline(always)]
    fn fine_positions<T: Real, S: Simd>(self, x: Lanes<T, S>) -> [T; MAX_LANES] {
        let mut positions = [T::of(0.0); MAX_LANES];
        x.store(&mut positions, 0);
        let [scale, rate, fading] =
            [1.0 / self.finest, self.rate, 1.0 / self.reach].map(|value| value as f32);
        for position in &mut positions[..Lanes::<T, S>::N] {
            let x = (*position).into() as f32;
            let coarse = STEPS_PER_NEPER as f32 * ln(1.0 + x * scale) + rate * x / (1.0 + x * fading);
            *position = T::of(f64::from(REFINEMENT as f32 * coarse));
        }
        positions
    }

    /// The nodes from 0 to beyond `largest`, each found by bisection.
    fn nodes(self, largest: f64) -> Vec<f64> {
        let node = |position: f64| {
            let mut ends = [0.0, 10.0 * (largest + self.finest)];
            for _ in 0..80 {
                let middle = (ends[0] + ends[1]) / 2.0;
                ends[usize::from(self.position(middle) >= position)] = middle;
            }
            ends[0]
        };
        (0..(self.position(largest) as usize + 2).max(4)).map(|at| node(at as f64)).collect()
    }
}

pub struct Table {
    axes: [Axis; 2],
    /// The number of nodes along each axis.
    sizes: [usize; 2],
    /// The nodes of each set of four kernels, with ρ varying fastest.
    sets: Vec<Vec<Node>>,
}

impl Table {
    /// Tabulates sets of kernels for ρ and Z of up to `largest`. Each is divided by e^{−jkR}/R, and by `scale`(R).
    pub fn new(
        half_space: &HalfSpace,
        kernels: &[Kernels],
        largest: [f64; 2],
        scale: impl Fn(f64) -> f64,
    ) -> Self {
        let HalfSpace { k, finest, .. } = *half_space;
        let inner = half_space.inner_k();
        let rate = (inner.re - k).abs() / LATERAL_PHASE;
        // The wave also dies out with the heights.
        let is_seen = 2.0 * half_space.bounds.min.z * (inner * inner - k * k).sqrt().re < LATERAL_REACH[0];
        let reach = (LATERAL_REACH[0] / inner.im.abs()).min(LATERAL_REACH[1] / rate).min(1e30);
        let geometric = Axis { finest, rate: 0.0, reach };
        let axes = [Axis { rate: if is_seen { rate } else { 0.0 }, ..geometric }, geometric];
        let [distances, heights] = [0, 1].map(|axis| axes[axis].nodes(largest[axis]));
        let nearest = distances[1].min(heights[1]) / 4.0;
        let integrals = half_space.integrals(kernels, [&distances, &heights], nearest);

        let sizes = [&distances, &heights].map(|nodes| REFINEMENT * (nodes.len() - 1) + 1);
        let of_set = |integrals: &[Block]| {
            let node = |i: usize, j: usize| -> Node {
                let distance = distances[i].hypot(heights[j]).max(nearest);
                let factor = Complex64::from_polar(distance / scale(distance), k * distance);
                let ratios: [Complex64; 4] = std::array::from_fn(|kernel| integrals[kernel][(i, j)] * factor);
                bytemuck::cast::<_, [f64; 8]>(ratios).map(|part| part as f32)
            };
            let refined_row = |j: usize| -> Vec<Node> {
                let coarse: Vec<Node> = (0..distances.len()).map(|i| node(i, j)).collect();
                (0..sizes[0]).map(|at| cubic(at, coarse.len(), |i| coarse[i])).collect()
            };
            let rows: Vec<Vec<Node>> = (0..heights.len()).map(refined_row).collect();
            (0..sizes[0] * sizes[1])
                .map(|at| cubic(at / sizes[0], rows.len(), |j| rows[j][at % sizes[0]]))
                .collect()
        };
        Self { axes, sizes, sets: integrals.chunks(4).map(of_set).collect() }
    }

    /// The positions of some ρ and Z among the nodes.
    #[inline(always)]
    pub fn positions<T: Real, S: Simd>(&self, [rho, z]: [Lanes<T, S>; 2]) -> [[T; MAX_LANES]; 2] {
        [self.axes[0].fine_positions(rho), self.axes[1].fine_positions(z)]
    }

    /// The ratios of one set at some [`positions`](Self::positions), real and imaginary.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    pub fn ratios<T: Real, S: Simd>(
        &self,
        simd: S,
        set: usize,
        [u, v]: &[[T; MAX_LANES]; 2],
    ) -> [[Lanes<T, S>; 2]; 4] {
        let count = Lanes::<T, S>::N;
        // The cells are found in a loop of their own, which is vectorised.
        let (mut corners, mut fractions) = ([0; MAX_LANES], [[0.0; MAX_LANES]; 2]);
        for lane in 0..count {
            let (corner, [across, up]) = self.cell([u[lane].into() as f32, v[lane].into() as f32]);
            (corners[lane], fractions[0][lane], fractions[1][lane]) = (corner, across, up);
        }
        let nodes = &self.sets[set][..];
        let mut values = [0f32; 8 * MAX_LANES];
        for lane in 0..count {
            let node = self.interpolated(nodes, corners[lane], [fractions[0][lane], fractions[1][lane]]);
            values[8 * lane..][..8].copy_from_slice(&node);
        }
        // Three unshuffles transpose the values from lane by lane to part by part.
        for _ in 0..3 {
            let shuffled = values;
            for at in 0..4 * count {
                values[at] = shuffled[2 * at];
                values[4 * count + at] = shuffled[2 * at + 1];
            }
        }
        let mut ratios = [[Lanes::zero(simd); 2]; 4];
        for part in 0..8 {
            ratios[part / 2][part % 2] = Lanes::convert(simd, &values, part * count);
        }
        ratios
    }

    /// The ratios of every set at one ρ and Z.
    pub fn at<const SETS: usize>(&self, place: [f64; 2]) -> [[Complex64; 4]; SETS] {
        let position = [0, 1].map(|axis| (REFINEMENT as f64 * self.axes[axis].position(place[axis])) as f32);
        let (corner, fractions) = self.cell(position);
        std::array::from_fn(|set| {
            bytemuck::cast(self.interpolated(&self.sets[set], corner, fractions).map(f64::from))
        })
    }

    /// The first node of the cell that holds a position, and the position within that cell.
    #[inline(always)]
    fn cell(&self, [u, v]: [f32; 2]) -> (u32, [f32; 2]) {
        // A whole number that is added to 2²³ shows in the last bits of the sum. A cast would saturate, and not be vectorised.
        const WHOLE: f32 = (1 << 23) as f32;
        let [width, height] = self.sizes;
        let [i, j] = [u.min((width - 2) as f32).floor(), v.min((height - 2) as f32).floor()];
        let index = |whole: f32| (whole + WHOLE).to_bits() & 0x7f_ffff;
        (index(j).wrapping_mul(width as u32).wrapping_add(index(i)), [u - i, v - j])
    }

    #[inline(always)]
    fn interpolated(&self, nodes: &[Node], corner: u32, [across, up]: [f32; 2]) -> Node {
        let width = self.sizes[0];
        let nodes = &nodes[corner as usize..][..width + 2];
        let [a, b, c, d] = [&nodes[0], &nodes[1], &nodes[width], &nodes[width + 1]];
        let mut node = [0.0; 8];
        for part in 0..8 {
            let [below, above] =
                [a[part] + (b[part] - a[part]) * across, c[part] + (d[part] - c[part]) * across];
            node[part] = below + (above - below) * up;
        }
        node
    }
}

/// The natural logarithm of x ≥ 1 without a call or a branch, so that a loop over it is vectorised: x = 2ᵉ·m with √½ ≤ m < √2, and
/// ln m = 2 atanh((m − 1)/(m + 1)).
#[inline(always)]
fn ln(x: f32) -> f32 {
    const LOWEST: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_sub(LOWEST);
    let (e, m) = ((bits >> 23) as i32, f32::from_bits((bits & 0x7f_ffff) + LOWEST));
    let s = (m - 1.0) / (m + 1.0);
    let squared = s * s;
    e as f32 * std::f32::consts::LN_2
        + s * (2.0 + squared * (2.0 / 3.0 + squared * (0.4 + squared * (2.0 / 7.0))))
}

/// The value at a fine node, from the four nearest of `count` coarse ones by Lagrange's formula.
fn cubic(fine: usize, count: usize, coarse: impl Fn(usize) -> Node) -> Node {
    let first = (fine / REFINEMENT).saturating_sub(1).min(count - 4);
    let x = fine as f32 / REFINEMENT as f32 - first as f32;
    let weights = [
        -(x - 1.0) * (x - 2.0) * (x - 3.0) / 6.0,
        x * (x - 2.0) * (x - 3.0) / 2.0,
        -x * (x - 1.0) * (x - 3.0) / 2.0,
        x * (x - 1.0) * (x - 2.0) / 6.0,
    ];
    let mut sum = [0.0; 8];
    for (at, weight) in weights.into_iter().enumerate() {
        sum.iter_mut().zip(coarse(first + at)).for_each(|(sum, value)| *sum += weight * value);
    }
    sum
}

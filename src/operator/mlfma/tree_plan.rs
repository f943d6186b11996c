//! Chooses the octree and each region's truncation orders for a given accuracy, before anything large is allocated.

use std::f64::consts::{LN_10, TAU};
use std::sync::Arc;

use super::octree::Octree;
use super::sampling::Grid;
use crate::bem::integrals::quadrature::{REACH, Resolution};
use crate::bem::space::basis::{Basis, Rwg};
use crate::bem::space::regions::RegionMedium;
use crate::bem::space::triangle::Triangle;
use crate::parallel::Parallel;

/// The MLFMA parameters that give a number of digits of accuracy.
#[derive(Clone, Copy)]
struct Accuracy {
    /// The least side of a leaf box, in wavelengths. In smaller boxes the translation operator grows so large that rounding swamps the
    /// result (the low-frequency breakdown).
    leaf_wavelengths: f64,
    /// The least side of a function's box, as a multiple of the longest edge of its triangles. A function sticks out of
    /// the box that holds its midpoint.
    leaf_edges: f64,
    /// The coefficient in the excess bandwidth formula: the order is L = kd + excess·∛(kd) for boxes of diameter d.
    excess: f64,
    /// The smaller boxes that a fine mesh may have, if there are any: their least side in wavelengths, and their least order. Between
    /// those the series converges as a static one, whatever kd is, and the charges' strong near fields call for two more terms.
    small_boxes: Option<(f64, usize)>,
}

impl Accuracy {
    fn of(digits: u8) -> Self {
        let (leaf_wavelengths, leaf_edges, excess, small_boxes) = match digits {
            ..=2 => (0.25, 2.0, 1.5, None),
            3 => (0.35, 2.6, 2.6, Some((0.25, 9))),
            _ => (0.65, 4.8, 3.3, None),
        };
        Self { leaf_wavelengths, leaf_edges, excess, small_boxes }
    }

    /// The least side of a leaf box for functions with these `least_sides`. Where most would stick out of it by far less than they
    /// may, it can be smaller, which saves near-field entries.
    fn smallest_leaf(self, wavelength: f64, least_sides: &[f32]) -> f64 {
        let usual = self.leaf_wavelengths * wavelength;
        let Some((if_fine, _)) = self.small_boxes.filter(|_| !least_sides.is_empty()) else { return usual };
        let median = *least_sides.to_vec().select_nth_unstable_by(least_sides.len() / 2, f32::total_cmp).1;
        (2.0 * f64::from(median)).clamp(if_fine * wavelength, usual)
    }
}

/// The number of leaf sizes that are tried for each doubling of the side.
const SIZES: usize = 16;

/// Finds the leaf side, of at least `smallest`, that gives the fewest near-field entries. `least_sides` holds the least
/// box side of each function.
///
/// A function's entries grow as the square of its box's side, and it is also a column for the functions in smaller boxes.
fn best_leaf(smallest: f64, least_sides: &[f32]) -> f64 {
    let mut counts = vec![0.0];
    for &side in least_sides {
        let size = (SIZES as f64 * (f64::from(side) / smallest).log2()).ceil().clamp(0.0, 40.0 * SIZES as f64)
            as usize;
        counts.resize(counts.len().max(size + 1), 0.0);
        counts[size] += 1.0;
    }
    let growth = |size: usize| (size as f64 / SIZES as f64).exp2();
    let entries = |leaf: usize| {
        let weight = |size: usize| 2.0 * 4f64.powi(size.saturating_sub(leaf).div_ceil(SIZES) as i32) - 1.0;
        growth(2 * leaf) * counts.iter().enumerate().map(|(size, count)| count * weight(size)).sum::<f64>()
    };
    smallest * growth((0..counts.len()).min_by(|&a, &b| entries(a).total_cmp(&entries(b))).unwrap_or(0))
}

/// The octree of all the unknowns, which sets the near field, and the far interactions of each region that has any.
pub struct TreePlan {
    pub tree: Arc<Octree>,
    pub regions: Vec<RegionPlan>,
}

/// The boxes and the truncation orders of one region's far interactions.
pub struct RegionPlan {
    pub region: u32,
    pub medium: RegionMedium,
    /// The octree of the unknowns that have a function in the region.
    pub tree: Arc<Octree>,
    /// The truncation order of each level that has translations, from the leaves up. There is at least one.
    pub orders: Vec<usize>,
    /// The number of digits of accuracy.
    digits: u8,
}

impl TreePlan {
    /// Plans the whole matrix, at the free-space wavenumber `k` in the basis's unit.
    pub fn new(basis: &Basis, k: f64, digits: u8) -> Self {
        let media: Vec<_> = basis.media(k).into_iter().map(Some).collect();
        Self::of_regions(basis, &basis.all(), &media, digits)
    }

    /// Plans the terms of the regions that have a medium in `media`. `unknowns` must list those with a function in any of them.
    pub fn of_regions(basis: &Basis, unknowns: &[u32], media: &[Option<RegionMedium>], digits: u8) -> Self {
        let accuracy = Accuracy::of(digits);
        let least_side = |function: &Rwg| (accuracy.leaf_edges * basis.reach(function)) as f32;
        let least_sides: Vec<f32> = basis.functions.iter().par_map(least_side);
        // The longest wave is the first whose expansion breaks down in small boxes.
        let least_k = media.iter().flatten().map(|medium| medium.resolution.k).fold(f64::MAX, f64::min);
        let own_sides: Vec<f32> = unknowns.iter().map(|&unknown| least_sides[unknown as usize]).collect();
        let leaf = best_leaf(accuracy.smallest_leaf(TAU / least_k, &own_sides), &own_sides);
        let tree = Arc::new(Octree::new(basis, unknowns, leaf, &least_sides));

        let mut regions = Vec::new();
        for ((region, &medium), members) in (0..).zip(media).zip(unknowns_by_region(basis)) {
            let Some(medium) = medium else { continue };
            let own = if members.len() == unknowns.len() {
                tree.clone()
            } else {
                Arc::new(tree.subset(basis, &members, &least_sides))
            };
            let orders = orders(&own, medium, digits, &least_sides);
            if !orders.is_empty() {
                regions.push(RegionPlan { region, medium, tree: own, orders, digits });
            }
        }
        Self { tree, regions }
    }

    /// The most levels with translations that any region has.
    pub fn levels(&self) -> usize {
        self.regions.iter().map(|plan| plan.orders.len()).max().unwrap_or(0)
    }
}

/// For each region, the unknowns that have a function in it, in ascending order.
fn unknowns_by_region(basis: &Basis) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); basis.regions.count()];
    for unknown in 0..basis.len() as u32 {
        for function in basis.table.of(unknown) {
            let list: &mut Vec<u32> = &mut lists[function.region as usize];
            if list.last() != Some(&unknown) {
                list.push(unknown);
            }
        }
    }
    lists
}

/// The truncation order of each level that has translations.
///
/// A wave in a lossy medium dies out between the boxes of the higher levels. Those levels are left out once it has fallen to a
/// tenth of the error that is allowed, which also keeps the patterns, which grow across a box, within single precision.
fn orders(tree: &Octree, medium: RegionMedium, digits: u8, least_sides: &[f32]) -> Vec<usize> {
    let accuracy = Accuracy::of(digits);
    let mut orders = Vec::new();
    let mut longest_edge = 0f64;
    for level in &tree.levels[..tree.translating_levels()] {
        let sides = tree.order[level.all_members()].iter().map(|&function| least_sides[function as usize]);
        longest_edge = longest_edge.max(f64::from(sides.fold(0.0, f32::max)) / accuracy.leaf_edges);
        if medium.k.im.abs() * (level.size - longest_edge) > f64::from(digits + 1) * LN_10 {
            break;
        }
        // Finer triangles than λ/10 reach less far out of a box, but need no fewer terms, since their charges' fields are stronger.
        let wavelength = TAU / medium.resolution.k;
        let overhang = longest_edge.max(wavelength / 10.0) / 2.0;
        let kd = medium.resolution.k * (3f64.sqrt() * level.size + overhang);
        let order = (kd + accuracy.excess * kd.cbrt()) as usize;
        let if_small = accuracy.small_boxes.filter(|_| level.size < accuracy.leaf_wavelengths * wavelength);
        orders.push(if_small.map_or(order, |(_, least)| order.max(least)));
    }
    orders
}

impl RegionPlan {
    /// Whether the functions on these triangles radiate accurately enough when sampled at their edges' midpoints.
    pub fn midpoints_serve<'a>(&self, triangles: impl Iterator<Item = &'a Triangle>) -> bool {
        /// The relative error of a function's pattern by that rule, over (kh)² for a longest side h.
        const ERROR: f64 = 0.007;
        let Resolution { k, least } = self.medium.resolution;
        let sizes: Vec<f64> = triangles.map(|triangle| k * triangle.longest_side).collect();
        let error = ERROR * sizes.iter().map(|kh| kh * kh).sum::<f64>() / sizes.len() as f64;
        least == 0 && sizes.iter().all(|&kh| kh <= REACH[0]) && error <= 0.1f64.powi(self.digits.into())
    }

    /// The memory, in bytes, that the patterns of each level's boxes take for one vector.
    pub fn pattern_bytes(&self) -> impl Iterator<Item = f64> {
        let levels = self.orders.iter().zip(&self.tree.levels);
        levels.map(|(&order, level)| 16.0 * Grid::plane_len(order) as f64 * level.cells.len() as f64)
    }
}

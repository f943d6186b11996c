//! The pairs of triangles that are too close for the regular rule, with their static integrals.
//!
//! The static integrals are the moments of 1/R and of R, which do not depend on the frequency or the medium. They are
//! computed once for a mesh, and the [near integrals](super::near) of each frequency start from them.

use pulp::Arch;

use super::curl::{Curl, static_curls};
use super::moments::Moments;
use super::singular::{Points, static_moments};
use crate::bem::space::basis::Basis;
use crate::bem::space::triangle::Triangle;
use crate::diagnostic::Result;
use crate::memory;
use crate::mesh::geometry::Bounds;
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;
use crate::progress::Progress;

/// A pair is near when its centroids are within this many radii of the larger triangle. It is not a
/// round number, so that on a regular mesh rounding does not decide.
pub const NEAR_RADII: f64 = 3.9;

/// A triangle that is near a given one.
#[derive(Clone, Copy, Default)]
pub struct Neighbour {
    pub triangle: u32,
    /// The index of the pair that the two triangles form.
    pub pair: u32,
}

/// Selects pairs of triangles, whichever of the two is given first.
pub type IsWanted<'a> = &'a (dyn Fn(usize, usize) -> bool + Sync);

/// Every near pair, and for each triangle its neighbours.
#[derive(Clone)]
pub struct NearPairs {
    starts: Vec<usize>,
    neighbours: Vec<Neighbour>,
    /// Each pair's moments of 1/R and R, with the smaller triangle as the test. Single precision's rounding is below
    /// their quadrature error. Every function uses the same rounded value for a pair, so the charge terms of a current
    /// loop still cancel.
    pub statics: Vec<[[f32; 8]; 2]>,
    /// Each pair's means of the gradients of 1/R and R, for the operator K. The list is empty without magnetic currents.
    pub curls: Vec<[[[f32; 3]; 2]; 2]>,
    /// Each pair's smaller triangle, which is the test, and its larger one.
    pub pairs: Vec<[u32; 2]>,
    /// For each triangle, whether its neighbours were looked for.
    pub is_tested: Vec<bool>,
}

/// Whether `a` takes the test role in its pair with `b`. A pair and its mirror image choose alike, so that the matrix
/// is symmetric over a ground too.
fn is_smaller(basis: &Basis, a: usize, b: usize) -> bool {
    let real = basis.regions.triangle_count();
    let key = |triangle: usize| {
        (basis.triangles[triangle].radius, if triangle < real { triangle } else { triangle - real }, triangle)
    };
    key(a) <= key(b)
}

impl NearPairs {
    /// The bytes that each pair takes in the EFIE, with its integrals at one frequency.
    const PAIR_BYTES: u64 = 152;

    /// Estimates the number of near pairs on a well-shaped mesh with this many triangles.
    pub fn typical_count(triangles: usize) -> u64 {
        18 * triangles as u64
    }

    /// Estimates the bytes of the EFIE's near integrals on a well-shaped mesh.
    pub fn typical_bytes(triangles: usize) -> u64 {
        Self::typical_count(triangles) * Self::PAIR_BYTES
    }

    /// Estimates the bytes of the static integrals alone, which are kept only to serve other frequencies.
    pub fn static_bytes(triangles: usize) -> u64 {
        Self::typical_count(triangles) * size_of::<[[f32; 8]; 2]>() as u64
    }

    /// Finds every near pair and computes its static integrals. Fails if the pairs would take more than `memory_limit` bytes.
    pub fn new(basis: &Basis, arch: Arch, memory_limit: u64, progress: &Progress<'_>) -> Result<Self> {
        Self::among(basis, &|_, _| true, arch, memory_limit, progress)
    }

    /// The same for the pairs of triangles that `is_wanted` selects.
    pub fn among(
        basis: &Basis,
        is_wanted: IsWanted<'_>,
        arch: Arch,
        memory_limit: u64,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let triangles = &basis.triangles[..];
        let mut near = Self::find(basis, vec![true; triangles.len()], is_wanted, memory_limit)?;
        let pairs = &near.pairs;
        near.statics = for_pairs(pairs.len(), progress, &|points, pair| {
            let [small, large] = pairs[pair].map(|triangle| &triangles[triangle as usize]);
            static_moments(arch, small, large, points).map(Moments::to_single)
        })?;
        let has_curls = basis.has_magnetic();
        near.curls = for_pairs(if has_curls { pairs.len() } else { 0 }, progress, &|points, pair| {
            let [small, large] = pairs[pair].map(|triangle| &triangles[triangle as usize]);
            static_curls(arch, small, large, points).map(Curl::to_single)
        })?;
        Ok(near)
    }

    /// Finds the wanted near pairs in which at least one triangle `is_tested`, without computing any integrals.
    pub fn find(
        basis: &Basis,
        is_tested: Vec<bool>,
        is_wanted: IsWanted<'_>,
        memory_limit: u64,
    ) -> Result<Self> {
        const STEP: usize = 1024;
        let triangles = &basis.triangles[..];
        let tree = Tree::of_points(triangles.iter().map(|triangle| triangle.centroid));
        let tested =
            Bounds::of(triangles.iter().zip(&is_tested).filter(|item| *item.1).map(|item| item.0.centroid));
        let visit_step = |step: usize, visit: &mut dyn FnMut([u32; 2])| {
            for large in step * STEP..triangles.len().min((step + 1) * STEP) {
                let Triangle { centroid, radius, .. } = triangles[large];
                if tested.distance_squared(centroid) > (NEAR_RADII * radius).powi(2) {
                    continue;
                }
                tree.within(centroid, NEAR_RADII * radius, |small| {
                    if (is_tested[small] || is_tested[large])
                        && is_wanted(small, large)
                        && is_smaller(basis, small, large)
                        && basis.regions.interact(small, large)
                    {
                        visit([small as u32, large as u32]);
                    }
                });
            }
        };
        let count_step = |step| {
            let mut count = 0;
            visit_step(step, &mut |_| count += 1);
            count
        };
        let counts: Vec<usize> = (0..triangles.len().div_ceil(STEP)).par_map(count_step);
        let count: usize = counts.iter().sum();
        memory::ensure_fits(
            count as u64 * Self::PAIR_BYTES,
            memory_limit.min(u64::from(u32::MAX) * Self::PAIR_BYTES),
            &format!("integrating {count} pairs of close triangles"),
            "long, thin triangles cause this, so remesh to an even length",
        )?;
        let mut pairs = vec![[0; 2]; count];
        memory::pieces(&mut pairs, counts.into_iter()).into_iter().enumerate().par_tasks().for_each(
            |(step, own)| {
                let mut own = own.iter_mut();
                visit_step(step, &mut |pair| own.next().into_iter().for_each(|place| *place = pair));
            },
        );

        let directed = || {
            let both_ways = |(&[a, b], pair): (&[u32; 2], u32)| {
                [(a, b, pair), (b, a, pair)].into_iter().take(if a == b { 1 } else { 2 })
            };
            pairs.iter().zip(0..).flat_map(both_ways).filter(|(from, ..)| is_tested[*from as usize])
        };
        let mut starts = vec![0; triangles.len() + 1];
        directed().for_each(|(from, ..)| starts[from as usize] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut neighbours = vec![Neighbour::default(); starts[triangles.len()]];
        for (from, triangle, pair) in directed() {
            starts[from as usize] -= 1;
            neighbours[starts[from as usize]] = Neighbour { triangle, pair };
        }
        Ok(Self { starts, neighbours, statics: Vec::new(), curls: Vec::new(), pairs, is_tested })
    }

    /// The triangles that are near a triangle, including the triangle itself.
    pub fn of(&self, triangle: usize) -> &[Neighbour] {
        &self.neighbours[self.places(triangle)]
    }

    /// The range that a triangle's neighbours occupy in the list of all triangles' neighbours.
    pub fn places(&self, triangle: usize) -> std::ops::Range<usize> {
        self.starts[triangle]..self.starts[triangle + 1]
    }
}

/// Computes a value for each of `count` pairs in parallel. `of_pair` is given a reusable buffer for quadrature points.
pub fn for_pairs<Value: Default + Clone + Send>(
    count: usize,
    progress: &Progress<'_>,
    of_pair: &(dyn Fn(&mut Points, usize) -> Value + Sync),
) -> Result<Vec<Value>> {
    const PAIRS_PER_STEP: usize = 512;
    let mut values = vec![Value::default(); count];
    values.chunks_mut(PAIRS_PER_STEP).enumerate().par_tasks().try_for_each_with(
        Points::default,
        |points, (step, values)| {
            for (pair, value) in (step * PAIRS_PER_STEP..).zip(values) {
                *value = of_pair(points, pair);
            }
            progress.advance()
        },
    )?;
    Ok(values)
}

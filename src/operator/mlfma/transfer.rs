//! Aggregation and disaggregation: moves radiation patterns between the boxes of one level and their children.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Arch;

use super::interpolation::Transfer;
use super::kernels::multiply_planes;
use super::octree::Octree;
use super::sampling::Grid;
use crate::memory::pieces;
use crate::mesh::geometry::Point;
use crate::parallel::Parallel;

/// The aggregation and disaggregation between one level of the octree and the level below it.
pub struct LevelTransfer {
    arch: Arch,
    /// The length of a plane on the children's grid and on the parents' grid.
    planes: [usize; 2],
    /// The children of each parent that this process owns, counted from the first child box that it owns.
    children: Vec<Range<usize>>,
    /// Whether each child's incoming pattern is needed.
    pub receives: Vec<bool>,
    /// The octant of its parent that each child is in.
    octants: Vec<u8>,
    /// The phase shift e^{jk k̂·(child − parent)} between the centres, for each octant. The opposite octant has the
    /// inverse.
    shifts: Vec<Vec<f32>>,
    up: Transfer,
    down: Transfer,
}

impl LevelTransfer {
    /// Prepares the transfers between the boxes `parents` on `level` and the boxes `children` on the level below.
    /// `grids` holds the children's grid and then the parents'.
    pub fn new(
        arch: Arch,
        tree: &Octree,
        level: usize,
        grids: [&Grid; 2],
        [children, parents]: [Range<usize>; 2],
        k: Complex64,
    ) -> Self {
        let [below, above] = [level - 1, level].map(|level| &tree.levels[level]);
        let [up, down] = Transfer::pair(grids[0], grids[1]);
        let shift = |octant: i32| {
            grids[1]
                .shift(k, Point::from([0, 1, 2].map(|axis| f64::from(octant >> axis & 1) - 0.5)) * below.size)
        };
        let own = |child: usize| child.clamp(children.start, children.end) - children.start;
        Self {
            arch,
            planes: grids.map(Grid::plane),
            children: parents
                .map(|parent| above.children(parent))
                .map(|all| own(all.start)..own(all.end))
                .collect(),
            receives: vec![true; children.len()],
            octants: below.cells[children]
                .iter()
                .map(|[x, y, z]| (x & 1 | (y & 1) << 1 | (z & 1) << 2) as u8)
                .collect(),
            shifts: (0..8).map(shift).collect(),
            up,
            down,
        }
    }

    /// Aggregation: adds to each parent's pattern those of its children, interpolated and shifted to its centre.
    pub fn aggregate(&self, width: usize, children: &[f32], parents: &mut [f32]) {
        let [child_plane, plane] = self.planes;
        let scratch = || (vec![0.0; 2 * plane], Vec::new());
        parents.chunks_mut(2 * plane).enumerate().par_tasks().for_each_with(
            scratch,
            |(finer, scratch), (index, out)| {
                for child in self.children[index / (2 * width)].clone() {
                    let planes = children[(child * 2 * width + index % (2 * width)) * 2 * child_plane..]
                        .chunks_exact(child_plane);
                    planes
                        .zip(finer.chunks_exact_mut(plane))
                        .for_each(|(from, to)| self.up.apply(self.arch, from, to, scratch));
                    multiply_planes::<true>(
                        self.arch,
                        out,
                        &self.shifts[usize::from(self.octants[child])],
                        finer,
                    );
                }
            },
        );
    }

    /// Disaggregation: adds to each child's pattern that of its parent, shifted to the child's centre and anterpolated.
    /// This is the transpose of [`aggregate`](Self::aggregate), with the opposite shift.
    pub fn disaggregate(&self, width: usize, parents: &[f32], children: &mut [f32]) {
        let [child_plane, plane] = self.planes;
        let families =
            pieces(children, self.children.iter().map(|children| children.len() * 4 * width * child_plane));
        let scratch = || (vec![0.0; 2 * plane], vec![0.0; child_plane], Vec::new());
        let families = families.into_iter().zip(parents.chunks(4 * width * plane)).zip(&self.children);
        families.par_tasks().for_each_with(
            scratch,
            |(shifted, coarser, scratch), ((family, parent), children)| {
                for (child, patterns) in children
                    .clone()
                    .zip(family.chunks_exact_mut(4 * width * child_plane))
                    .filter(|own| self.receives[own.0])
                {
                    for (out, from) in
                        patterns.chunks_exact_mut(2 * child_plane).zip(parent.chunks_exact(2 * plane))
                    {
                        multiply_planes::<false>(
                            self.arch,
                            shifted,
                            &self.shifts[usize::from(7 - self.octants[child])],
                            from,
                        );
                        for (from, out) in shifted.chunks_exact(plane).zip(out.chunks_exact_mut(child_plane))
                        {
                            self.down.apply(self.arch, from, coarser, scratch);
                            out.iter_mut().zip(&*coarser).for_each(|(out, term)| *out += term);
                        }
                    }
                }
            },
        );
    }
}

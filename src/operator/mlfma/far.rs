//! The far interactions: radiate, gather patterns up the tree, translate on each level, hand them down
//! and receive.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use pulp::Arch;
use rayon::prelude::*;

use super::interpolation::Transfer;
use super::kernels::AddProducts;
use super::leaf::{Leaf, Radiator, Scratch};
use super::octree::{BoxIndex, Octree};
use super::sampling::Grid;
use crate::bem::assembly::Assembler;
use crate::diagnostic::Result;
use crate::memory::{Buffer, pieces};
use crate::mesh::geometry::Point;

/// Directions translated at a time, so that the operators and the nearby patterns stay in cache.
const SPAN: usize = 256;

struct FarLevel {
    plane: usize,
    translations: Vec<Vec<f32>>,
    /// For each box, the boxes it receives from and the translation of each.
    sources: Vec<Vec<[u32; 2]>>,
    /// The way to the level below, except in the leaves.
    below: Option<Descent>,
}

struct Descent {
    children: Vec<Range<usize>>,
    /// Which corner of its parent each child is in.
    octants: Vec<u8>,
    /// For each octant, e^{jk k̂·(child − parent)}. The opposite octant's is the conjugate.
    shifts: Vec<Vec<f32>>,
    up: Transfer,
    down: Transfer,
}

pub struct Far {
    arch: Arch,
    leaves: Vec<(Range<usize>, Leaf)>,
    /// None if all leaves touch.
    radiator: Option<Radiator>,
    levels: Vec<FarLevel>,
    /// For each level, the outgoing and the incoming patterns: by box, vector, component, then real and
    /// imaginary plane.
    patterns: Mutex<Vec<[Buffer<f32>; 2]>>,
}

impl FarLevel {
    fn new(tree: &Octree, grids: &[Grid], index: usize, k: f64) -> Self {
        let level = &tree.levels[index];
        let grid = &grids[index];
        let far: Vec<Vec<(usize, BoxIndex)>> =
            (0..level.cells.len()).into_par_iter().map(|own| tree.far_boxes(index, own).collect()).collect();
        let mut offsets: BTreeMap<BoxIndex, u32> = BTreeMap::new();
        let mut number = |offset: BoxIndex| {
            let next = offsets.len() as u32;
            *offsets.entry(offset).or_insert(next)
        };
        let sources = far
            .iter()
            .map(|far| far.iter().map(|&(source, offset)| [source as u32, number(offset)]).collect())
            .collect();
        let mut offsets: Vec<(BoxIndex, u32)> = offsets.into_iter().collect();
        offsets.sort_unstable_by_key(|item| item.1);
        let translations = offsets
            .par_iter()
            .map(|(offset, _)| grid.translation(k, Point::from(offset.map(f64::from)) * level.size))
            .collect();

        let below = index.checked_sub(1).map(|child| {
            let [up, down] = Transfer::pair(&grids[child], grid);
            let shift = |octant: i32| {
                grid.shift(
                    k,
                    Point::from([0, 1, 2].map(|axis| f64::from(octant >> axis & 1) - 0.5))
                        * (level.size / 2.0),
                )
            };
            Descent {
                children: (0..level.cells.len()).map(|own| level.contents(own)).collect(),
                octants: tree.levels[child]
                    .cells
                    .iter()
                    .map(|[x, y, z]| (x & 1 | (y & 1) << 1 | (z & 1) << 2) as u8)
                    .collect(),
                shifts: (0..8).map(shift).collect(),
                up,
                down,
            }
        });
        Self { plane: grid.plane(), translations, sources, below }
    }
}

impl Far {
    pub fn new(assembler: &Assembler<'_>, tree: &Octree, orders: &[usize], width: usize) -> Result<Self> {
        let grids: Vec<Grid> = orders.iter().map(|&order| Grid::new(order)).collect();
        let levels: Vec<FarLevel> =
            (0..grids.len()).map(|index| FarLevel::new(tree, &grids, index, assembler.equation.k)).collect();
        let leaf = |leaf: usize| {
            (tree.levels[0].contents(leaf), Leaf::new(assembler, tree.members(leaf), tree.leaf_centre(leaf)))
        };
        let buffer = |level: &FarLevel| Buffer::zeroed(4 * width * level.plane * level.sources.len());
        Ok(Self {
            arch: assembler.arch,
            leaves: (0..levels.first().map_or(0, |level| level.sources.len()))
                .into_par_iter()
                .map(leaf)
                .collect(),
            radiator: grids.first().map(|grid| Radiator::new(assembler, grid)),
            patterns: Mutex::new(
                levels.iter().map(|level| Ok([buffer(level)?, buffer(level)?])).collect::<Result<_>>()?,
            ),
            levels,
        })
    }

    /// y += the far part times x, where both have `width` values for each function.
    pub fn add_product(&self, x: &[[f32; 2]], width: usize, y: &mut [[f32; 2]]) {
        let Some(radiator) = &self.radiator else { return };
        let mut patterns = self.patterns.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let box_len = |level: usize| 4 * width * self.levels[level].plane;
        let (mut outgoing, mut incoming): (Vec<_>, Vec<_>) = (patterns.iter_mut().enumerate())
            .map(|(level, [outgoing, incoming])| {
                let len = box_len(level) * self.levels[level].sources.len();
                (&mut outgoing[..len], &mut incoming[..len])
            })
            .unzip();

        outgoing[0].par_chunks_mut(box_len(0)).zip(&self.leaves).for_each_init(
            Scratch::default,
            |scratch, (pattern, (range, leaf))| {
                radiator.radiate(leaf, &x[range.start * width..], width, pattern, scratch);
            },
        );
        for level in 1..self.levels.len() {
            let (below, above) = outgoing.split_at_mut(level);
            self.gather(level, width, below[level - 1], above[0]);
        }
        for level in (0..self.levels.len()).rev() {
            let (own, above) = incoming.split_at_mut(level + 1);
            match above.first() {
                Some(parents) => self.hand_down(level + 1, width, parents, own[level]),
                None => own[level].fill(0.0),
            }
            self.translate(level, width, outgoing[level], own[level]);
        }
        let outputs = pieces(y, self.leaves.iter().map(|leaf| leaf.0.len() * width));
        incoming[0].par_chunks(box_len(0)).zip(&self.leaves).zip(outputs).for_each_init(
            Scratch::default,
            |scratch, ((pattern, (_, leaf)), y)| {
                radiator.receive(leaf, pattern, width, y, scratch);
            },
        );
    }

    /// Each parent's pattern is the sum of its children's, interpolated and shifted to its centre.
    fn gather(&self, level: usize, width: usize, children: &[f32], parents: &mut [f32]) {
        let (FarLevel { plane, below: Some(link), .. }, child_plane) =
            (&self.levels[level], self.levels[level - 1].plane)
        else {
            return;
        };
        let scratch = || (vec![0.0; 2 * plane], Vec::new());
        parents.par_chunks_mut(2 * plane).enumerate().for_each_init(
            scratch,
            |(finer, scratch), (index, out)| {
                out.fill(0.0);
                for child in link.children[index / (2 * width)].clone() {
                    let planes = children[(child * 2 * width + index % (2 * width)) * 2 * child_plane..]
                        .chunks_exact(child_plane);
                    planes
                        .zip(finer.chunks_exact_mut(*plane))
                        .for_each(|(from, to)| link.up.apply(self.arch, from, to, scratch));
                    let terms = &[[&link.shifts[usize::from(link.octants[child])][..], finer]];
                    self.arch.dispatch(AddProducts { out, terms, plane: *plane, span: 0..*plane });
                }
            },
        );
    }

    /// The transpose of [`gather`](Self::gather), with the opposite shift. It overwrites the children.
    fn hand_down(&self, level: usize, width: usize, parents: &[f32], children: &mut [f32]) {
        let (FarLevel { plane, below: Some(link), .. }, child_plane) =
            (&self.levels[level], self.levels[level - 1].plane)
        else {
            return;
        };
        let families =
            pieces(children, link.children.iter().map(|children| children.len() * 4 * width * child_plane));
        let scratch = || (vec![0.0; 2 * plane], Vec::new());
        families
            .into_par_iter()
            .zip(parents.par_chunks(4 * width * plane))
            .zip(&link.children)
            .for_each_init(scratch, |(shifted, scratch), ((family, parent), children)| {
                for (child, patterns) in
                    children.clone().zip(family.chunks_exact_mut(4 * width * child_plane))
                {
                    for (out, from) in
                        patterns.chunks_exact_mut(2 * child_plane).zip(parent.chunks_exact(2 * plane))
                    {
                        shifted.fill(0.0);
                        let terms = &[[&link.shifts[usize::from(7 - link.octants[child])][..], from]];
                        self.arch.dispatch(AddProducts {
                            out: shifted,
                            terms,
                            plane: *plane,
                            span: 0..*plane,
                        });
                        shifted
                            .chunks_exact(*plane)
                            .zip(out.chunks_exact_mut(child_plane))
                            .for_each(|(from, to)| link.down.apply(self.arch, from, to, scratch));
                    }
                }
            });
    }

    fn translate(&self, level: usize, width: usize, outgoing: &[f32], incoming: &mut [f32]) {
        let FarLevel { plane, translations, sources, .. } = &self.levels[level];
        let box_len = 4 * width * plane;
        let group = sources.len().div_ceil(4 * rayon::current_num_threads()).min(64);
        incoming.par_chunks_mut(group * box_len).zip(sources.par_chunks(group)).for_each(
            |(boxes, sources)| {
                let term = |&[source, translation]: &[u32; 2]| {
                    [
                        &translations[translation as usize][..],
                        &outgoing[source as usize * box_len..][..box_len],
                    ]
                };
                let terms: Vec<Vec<_>> =
                    sources.iter().map(|sources| sources.iter().map(term).collect()).collect();
                let span = plane
                    .div_ceil(plane.div_ceil(SPAN / width.div_ceil(4)))
                    .next_multiple_of(crate::simd::MAX_LANES);
                for first in (0..*plane).step_by(span) {
                    for (out, terms) in boxes.chunks_exact_mut(box_len).zip(&terms) {
                        self.arch.dispatch(AddProducts {
                            out,
                            terms,
                            plane: *plane,
                            span: first..(first + span).min(*plane),
                        });
                    }
                }
            },
        );
    }
}

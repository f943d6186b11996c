//! The far interactions of the MLFMA: radiation, aggregation up the tree, translation on each level, disaggregation and
//! reception.
//!
//! Each process owns a contiguous range of every level's boxes. The parent of its first boxes may belong to an earlier
//! process. It then holds a ghost copy of that parent's pattern, which it sends to the owner to be added on the way up,
//! and fetches from the owner on the way down.
//!
//! Over a ground, the stored entries between near boxes include the sources' images. So the images of all other boxes are translated
//! on the same level as those boxes, from a mirrored copy of their patterns.

use std::cell::RefCell;
use std::ops::Range;

use super::kernels::Batch;
use super::leaf::{Discretisation, Leaf, PointFields, Radiator, Scratch};
use super::octree::Octree;
use super::sampling::Grid;
use super::transfer::LevelTransfer;
use super::translation::Translation;
use super::tree_plan::RegionPlan;
use crate::bem::kernels::batches::Vectors;
use crate::comm::{Communicator, Halo};
use crate::diagnostic::Result;
use crate::memory::{Buffer, pieces};
use crate::parallel::Parallel;

/// This process's part of one level of the far interactions.
struct FarLevel {
    grid: Grid,
    /// The number of ghost boxes, 0 or 1, that this process holds before its own.
    ghosts: usize,
    /// The exchange of ghost patterns with their owners.
    ghost: Halo,
    /// The basis functions of each box that is held here, with their range among this process's functions.
    leaves: Vec<(Range<usize>, Leaf)>,
    radiator: Radiator,
    translation: Translation,
    /// The translation from the images in any ground, with the factor on a mirrored electric current.
    from_images: Option<(Translation, f32)>,
    /// The transfers to and from the level below. The leaf level has none.
    below: Option<LevelTransfer>,
}

/// The work buffers. Patterns are stored by box, vector and component, each as a real and then an imaginary plane.
struct Buffers {
    /// The patterns of each level.
    patterns: Vec<Buffer<f32>>,
    /// The patterns of one level's images.
    images: Buffer<f32>,
    /// The scratch buffer for translation.
    scratch: Buffer<Batch>,
}

/// The points of a box, given its level and its index.
pub type BoxPoints<'a, 'p> = &'a (dyn Fn(usize, usize) -> &'p [Vectors<f32>] + Sync);
/// Takes the fields at those points.
pub type TakeFields<'a> = &'a (dyn Fn(usize, usize, PointFields<'_>) + Sync);

/// One region's far interactions, as one process holds it.
pub struct Far<'a> {
    comm: &'a dyn Communicator,
    /// The levels that have translations, from the leaves up.
    levels: Vec<FarLevel>,
    buffers: RefCell<Buffers>,
}

impl<'a> Far<'a> {
    /// Builds the far interactions for up to `width` vectors at once. Also returns the basis functions in this
    /// process's boxes, in the order in which [`multiply`](Self::multiply) takes them.
    pub fn new(
        discretisation: Discretisation<'_>,
        comm: &'a dyn Communicator,
        plan: &RegionPlan,
        width: usize,
    ) -> Result<(Self, Vec<u32>)> {
        let (tree, k, arch) = (&*plan.tree, plan.medium.k, discretisation.arch);
        let ground = discretisation.basis.environment.images().first();
        let owners = tree.owners(comm.share().count);
        let own = |level: usize| owners[level][comm.share().index]..owners[level][comm.share().index + 1];
        let mut functions = Vec::new();
        let mut levels: Vec<FarLevel> = Vec::new();
        for (level, &order) in plan.orders.iter().enumerate() {
            let grid = Grid::new(order);
            let boxes = &tree.levels[level];
            let Range { start, end } = own(level);
            let has_ghost = level > 0
                && !own(level - 1).is_empty()
                && start > 0
                && boxes.children(start - 1).end > own(level - 1).start;
            let held = start - usize::from(has_ghost)..end;
            let members = |index: usize| &tree.order[if index < start { 0..0 } else { boxes.members(index) }];
            let places = |index: usize| {
                functions.extend(members(index));
                functions.len() - members(index).len()..functions.len()
            };
            let places: Vec<Range<usize>> = held.clone().map(places).collect();
            let leaves = held
                .clone()
                .par_map(|index| Leaf::new(discretisation, plan, members(index), tree.centre(level, index)));
            let translation =
                |image| Translation::new(arch, comm, tree, level, (&grid, k), &owners[level], image);
            let below = levels.last().map(|below| {
                LevelTransfer::new(arch, tree, level, [&below.grid, &grid], [own(level - 1), held.clone()], k)
            });
            levels.push(FarLevel {
                ghosts: start - held.start,
                ghost: Halo::new(comm, &owners[level], &Vec::from_iter(held.start as u32..start as u32)),
                leaves: places.into_iter().zip(leaves).collect(),
                radiator: Radiator::new(discretisation, k, &grid),
                translation: translation(None),
                from_images: ground.map(|image| (translation(Some(image)), image.electric_sign as f32)),
                below,
                grid,
            });
        }
        let buffers = || {
            let lengths = || levels.iter().map(|level| level.box_len(width) * level.leaves.len());
            let scratch = levels.iter().map(|level| level.translation.scratch_len(width)).max();
            Ok(Buffers {
                patterns: lengths().map(Buffer::zeroed).collect::<Result<_>>()?,
                images: Buffer::zeroed(ground.and(lengths().max()).unwrap_or(0))?,
                scratch: Buffer::zeroed(scratch.unwrap_or(0))?,
            })
        };
        Ok((Self { comm, buffers: RefCell::new(comm.agree(buffers())?), levels }, functions))
    }

    /// Multiplies `x` by the far part of the matrix, or by its transpose. Both `x` and the result have `width` complex
    /// values for each of this process's functions.
    pub fn multiply(&self, x: &[[f32; 2]], width: usize, transposed: bool) -> Vec<[f32; 2]> {
        let mut y = vec![[0.0; 2]; x.len()];
        self.propagate(x, width, transposed, &mut |level, patterns| {
            self.levels[level].receive(patterns, width, transposed, &mut y)
        });
        y
    }

    /// Leaves out the translations and the disaggregation that lead to no wanted box. `is_wanted` takes a box's level and its index. It is for a
    /// single process.
    pub fn confine(&mut self, tree: &Octree, is_wanted: impl Fn(usize, usize) -> bool) {
        let mut below: Vec<bool> = Vec::new();
        for (level, (own, boxes)) in self.levels.iter_mut().zip(&tree.levels).enumerate() {
            let leads_to_one =
                |index: usize| is_wanted(level, index) || below[boxes.children(index)].contains(&true);
            let receives: Vec<bool> = (0..boxes.cells.len()).map(leads_to_one).collect();
            own.translation.confine(&receives);
            own.from_images.iter_mut().for_each(|(translation, _)| translation.confine(&receives));
            let children = std::mem::replace(&mut below, receives);
            if let Some(transfer) = &mut own.below {
                transfer.receives = children;
            }
        }
    }

    /// Radiates `x` as [`multiply`](Self::multiply) does, and calls `take` with the far fields at the `points` of each box that has any. Both
    /// take the box's level and its index. It is for a single process.
    pub fn sample(&self, x: &[[f32; 2]], width: usize, points: BoxPoints<'_, '_>, take: TakeFields<'_>) {
        self.propagate(x, width, false, &mut |level, patterns| {
            let own = &self.levels[level];
            let radiator = &own.radiator;
            let boxes = patterns
                .chunks(own.box_len(width))
                .enumerate()
                .filter(|(index, _)| !points(level, *index).is_empty());
            boxes.par_tasks().for_each_with(Scratch::default, |scratch, (index, pattern)| {
                take(level, index, radiator.fields_at(points(level, index), pattern, scratch))
            });
        });
    }

    /// Carries the patterns of `x` up the tree, across and down. `receive` gets each level's index, with the incoming patterns of this process's
    /// own boxes.
    fn propagate(
        &self,
        x: &[[f32; 2]],
        width: usize,
        transposed: bool,
        receive: &mut dyn FnMut(usize, &[f32]),
    ) {
        let comm = self.comm;
        let Buffers { patterns, images, scratch } = &mut *self.buffers.borrow_mut();
        let mut patterns: Vec<&mut [f32]> = patterns
            .iter_mut()
            .zip(&self.levels)
            .map(|(buffer, level)| &mut buffer[..level.box_len(width) * level.leaves.len()])
            .collect();

        for (level, patterns) in self.levels.iter().zip(&mut patterns) {
            level.radiate(x, width, transposed, patterns);
        }
        for (index, level) in self.levels.iter().enumerate() {
            let (held, above) = patterns.split_at_mut(index + 1);
            let size = level.box_len(width);
            let (ghost, own) = held[index].split_at_mut(level.ghosts * size);
            for (_, at, values) in level.ghost.unpack(&level.ghost.give_back(comm, ghost, |_| size, || ())) {
                own[at * size..].iter_mut().zip(values).for_each(|(sum, term)| *sum += term);
            }
            let transfer = self.levels.get(index + 1).and_then(|above| above.below.as_ref());
            let aggregate = |outgoing: &[f32]| {
                transfer.into_iter().for_each(|transfer| transfer.aggregate(width, outgoing, above[0]))
            };
            let from_images = level.from_images.as_ref().map(|(translation, electric_sign)| {
                let images = &mut images[..own.len()];
                level.grid.mirror(*electric_sign, own, images);
                translation.apply(comm, width, images, scratch, |_| ());
                images
            });
            level.translation.apply(comm, width, own, scratch, aggregate);
            if let Some(incoming) = from_images {
                own.chunks_mut(size).zip(incoming.chunks(size)).par_tasks().for_each(|(sums, terms)| {
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term)
                });
            }
        }

        for (index, level) in self.levels.iter().enumerate().rev() {
            let (below, held) = patterns.split_at_mut(index);
            let size = level.box_len(width);
            let (ghost, own) = held[0].split_at_mut(level.ghosts * size);
            let loans = level
                .ghost
                .pack(|_| size, &|_, at, values| values.copy_from_slice(&own[at * size..][..size]));
            ghost.copy_from_slice(&level.ghost.fetch(comm, loans, size, || receive(index, own)));
            if let Some(transfer) = &level.below {
                let children = &self.levels[index - 1];
                transfer.disaggregate(
                    width,
                    held[0],
                    &mut below[index - 1][children.ghosts * children.box_len(width)..],
                );
            }
        }
    }
}

impl FarLevel {
    fn box_len(&self, width: usize) -> usize {
        4 * width * self.grid.plane()
    }

    /// Overwrites the pattern of each box that is held here with the radiation pattern of the box's own functions.
    fn radiate(&self, x: &[[f32; 2]], width: usize, transposed: bool, patterns: &mut [f32]) {
        let boxes = patterns.chunks_mut(self.box_len(width)).zip(&self.leaves);
        boxes.par_tasks().for_each_with(Scratch::default, |scratch, (pattern, (places, leaf))| match places
            .len()
        {
            0 => pattern.fill(0.0),
            _ => self.radiator.radiate(leaf, &x[places.start * width..], transposed, pattern, scratch),
        });
    }

    /// Tests the incoming patterns of this process's own boxes with their functions, and adds the results to `y`.
    fn receive(&self, patterns: &[f32], width: usize, transposed: bool, y: &mut [[f32; 2]]) {
        let leaves = &self.leaves[self.ghosts..];
        let first = leaves.first().map_or(0, |leaf| leaf.0.start);
        let outputs = pieces(&mut y[first * width..], leaves.iter().map(|leaf| leaf.0.len() * width));
        let boxes = patterns.chunks(self.box_len(width)).zip(leaves).zip(outputs);
        boxes.par_tasks().for_each_with(Scratch::default, |scratch, ((pattern, (_, leaf)), y)| {
            if !y.is_empty() {
                self.radiator.receive(leaf, pattern, transposed, y, scratch);
            }
        });
    }
}

//! The translation step of the MLFMA, which turns a level's outgoing patterns into its incoming ones, in place.
//!
//! On a level with many boxes, each process translates to its own boxes, and fetches the patterns of a halo of boxes
//! around them. On a level with few, the halo would be nearly all the boxes. There, a team of processes pools its
//! boxes, and each process translates a slice of the directions for all of them (hierarchical partitioning: Ergül and
//! Gürel, 2008).

use std::collections::BTreeMap;
use std::ops::Range;

use num_complex::Complex64;
use pulp::Arch;

use super::kernels::{Batch, Translate};
use super::octree::{BoxIndex, Octree};
use super::sampling::Grid;
use crate::bem::environment::Image;
use crate::comm::{Communicator, Halo, Share};
use crate::mesh::geometry::Point;
use crate::parallel::Parallel;
use crate::simd::MAX_LANES;

/// The least mean number of boxes in a team. With fewer, fetching the halo would move more data than pooling the boxes does.
const TEAM_BOXES: usize = 64;
/// The number of consecutive boxes that are translated together, one batch of directions at a time, so that their
/// sources' patterns stay in the nearest cache.
const NEIGHBOURHOOD: usize = 8;
/// The number of batches of the outgoing patterns that one pass copies to the scratch buffer, unless that is under
/// three for each component of each box.
const PASS_BATCHES: usize = 1 << 13;

/// The translation step of one level, as one process holds it.
pub struct Translation {
    arch: Arch,
    plane: usize,
    /// The range of positions in a plane that each process translates.
    slices: Vec<Range<usize>>,
    /// The exchange that pools each team's boxes. It is `None` if every team is a single process.
    pooled: Option<Halo>,
    /// The exchange that fetches the source boxes from outside the team.
    halo: Halo,
    /// The interaction list of each target box, as pairs of a source box and the index of its translation operator.
    /// Source boxes are numbered through the targets and then the halo.
    sources: Vec<Vec<[u32; 2]>>,
    /// Whether each box is in some interaction list. It is empty if all may be.
    is_source: Vec<bool>,
    /// The translation operators, indexed by batch of directions and then by the offset between the boxes.
    translations: Vec<Batch>,
}

/// The number of batches of directions in one pass. It is odd, so that the copies spread over the cache's sets.
fn pass(boxes: usize, components: usize) -> usize {
    (PASS_BATCHES / (boxes * components).max(1)).max(3) | 1
}

impl Translation {
    /// Builds the interaction lists and translation operators of one level. `starts` holds each process's first box,
    /// and then the number of boxes. With an `image`, the translations are from the images of the same source boxes, which
    /// are no nearer than the boxes themselves.
    pub fn new(
        arch: Arch,
        comm: &dyn Communicator,
        tree: &Octree,
        level: usize,
        (grid, k): (&Grid, Complex64),
        starts: &[usize],
        image: Option<&Image>,
    ) -> Self {
        let Share { index: process, count } = comm.share();
        let teams = (starts[count] / TEAM_BOXES).clamp(1, count);
        let teams: Vec<Range<usize>> =
            (0..teams).map(|index| Share { index, count: teams }.of(count)).collect();
        let batches = |workers: &Range<usize>| {
            let count = workers.len();
            (0..count).map(move |index| Share { index, count }.of(grid.plane() / MAX_LANES))
        };
        let slices: Vec<_> =
            teams.iter().flat_map(batches).map(|own| own.start * MAX_LANES..own.end * MAX_LANES).collect();
        let workers = &teams[teams.partition_point(|workers| workers.end <= process)];
        let slice = slices[process].clone();
        let targets = if slice.is_empty() { 0..0 } else { starts[workers.start]..starts[workers.end] };

        let far: Vec<Vec<usize>> = targets.clone().par_map(|own| tree.far_boxes(level, own).collect());
        let mut others: Vec<u32> = far
            .iter()
            .flatten()
            .filter(|source| !targets.contains(source))
            .map(|&source| source as u32)
            .collect();
        others.sort_unstable();
        others.dedup();
        let seen = |point: Point| image.map_or(point, |image| image.of(point));
        let cell = |index: usize| Point::from(tree.levels[level].cells[index].map(f64::from));
        // Pairs of boxes with the same offset share an operator.
        let mut offsets: Vec<Point> = Vec::new();
        let mut numbers: BTreeMap<BoxIndex, u32> = BTreeMap::new();
        let mut pair = |target: usize, source: usize| {
            let place = others
                .binary_search(&(source as u32))
                .map_or_else(|_| source - targets.start, |at| targets.len() + at);
            let in_boxes: BoxIndex = (cell(target) - seen(cell(source))).map(|c| c as i32).into();
            let number = numbers.entry(in_boxes).or_insert_with(|| {
                offsets.push(tree.centre(level, target) - seen(tree.centre(level, source)));
                offsets.len() as u32 - 1
            });
            [place as u32, *number]
        };
        let sources = targets
            .clone()
            .zip(far)
            .map(|(target, far)| far.into_iter().map(|source| pair(target, source)).collect())
            .collect();

        let series: Vec<_> = offsets.iter().map(|&offset| grid.series(k, offset)).collect();
        let mut translations = vec![[[0.0; MAX_LANES]; 2]; slice.len() / MAX_LANES * offsets.len()];
        translations.chunks_mut(offsets.len().max(1)).enumerate().par_tasks().for_each(
            |(batch, translations)| {
                grid.translations(arch, slice.start + batch * MAX_LANES, &series, translations);
            },
        );
        let pool: Vec<u32> = targets.filter(|_| workers.len() > 1).map(|own| own as u32).collect();
        Self {
            arch,
            plane: grid.plane(),
            pooled: (teams.len() < count).then(|| Halo::new(comm, starts, &pool)),
            halo: Halo::new(comm, starts, &others),
            slices,
            sources,
            is_source: Vec::new(),
            translations,
        }
    }

    /// Empties the interaction list of each box that `receives` nothing. It is for a single process.
    pub fn confine(&mut self, receives: &[bool]) {
        self.sources.iter_mut().zip(receives).filter(|own| !own.1).for_each(|(sources, _)| sources.clear());
        self.is_source = vec![false; receives.len()];
        self.sources.iter().flatten().for_each(|source| self.is_source[source[0] as usize] = true);
    }

    /// Replaces the outgoing `patterns` of this process's boxes by the incoming ones. Every process must call it.
    ///
    /// `meanwhile` is called with the outgoing patterns while those of other processes are in transit.
    pub fn apply(
        &self,
        comm: &dyn Communicator,
        width: usize,
        patterns: &mut [f32],
        scratch: &mut [Batch],
        meanwhile: impl FnOnce(&[f32]),
    ) {
        let Self { plane, slices, .. } = self;
        let own = comm.share().index;
        let size = |process: usize| 4 * width * slices[process].len();
        let planes_of = |index: usize| index * 4 * width * plane..(index + 1) * 4 * width * plane;
        let pack = |halo: &Halo| {
            halo.pack(size, &|process, index, values: &mut [f32]| {
                let planes =
                    patterns[planes_of(index)].chunks(*plane).map(|plane| &plane[slices[process].clone()]);
                values
                    .chunks_mut(slices[process].len())
                    .zip(planes)
                    .for_each(|(to, from)| to.copy_from_slice(from));
            })
        };
        let mut pool = Vec::new();
        let others = self.halo.fetch(comm, pack(&self.halo), size(own), || match &self.pooled {
            Some(pooled) => pool = pooled.fetch(comm, pack(pooled), size(own), || meanwhile(patterns)),
            None => meanwhile(patterns),
        });
        let is_alone = slices[own].len() == *plane && pool.is_empty();
        self.translate(
            width,
            slices[own].len(),
            if is_alone { patterns } else { &mut pool },
            &others,
            scratch,
        );
        if let Some(pooled) = &self.pooled {
            for (process, index, values) in pooled.unpack(&pooled.give_back(comm, &pool, size, || ())) {
                let planes = patterns[planes_of(index)]
                    .chunks_mut(*plane)
                    .map(|plane| &mut plane[slices[process].clone()]);
                planes
                    .zip(values.chunks(slices[process].len()))
                    .for_each(|(to, from)| to.copy_from_slice(from));
            }
        }
    }

    /// The length of the scratch buffer that is needed for up to `width` vectors.
    pub fn scratch_len(&self, width: usize) -> usize {
        let boxes = self
            .sources
            .iter()
            .flatten()
            .map(|source| source[0] as usize + 1)
            .fold(self.sources.len(), usize::max);
        PASS_BATCHES + 3 * boxes * 2 * width
    }

    /// Translates to the boxes `targets` in place, from themselves and the halo `others`. Translation is diagonal in
    /// the directions, so a few directions at a time are copied to `scratch` and then overwritten.
    fn translate(
        &self,
        width: usize,
        plane: usize,
        targets: &mut [f32],
        others: &[f32],
        scratch: &mut [Batch],
    ) {
        if targets.is_empty() {
            return;
        }
        let Self { arch, sources, translations, .. } = self;
        let components = 2 * width;
        let box_len = 2 * components * plane;
        let boxes = (targets.len() + others.len()) / box_len;
        let batches = plane / MAX_LANES;
        let offsets = translations.len() / batches;
        let at_once = pass(boxes, components);
        let stride = at_once * components;
        let scratch = &mut scratch[..boxes * stride];
        for first in (0..batches).step_by(at_once) {
            let own = first..batches.min(first + at_once);
            let outgoing = targets.chunks(box_len).chain(others.chunks(box_len));
            let copies = scratch.chunks_mut(stride).zip(outgoing).enumerate();
            copies.filter(|own| self.is_source.get(own.0) != Some(&false)).par_tasks().for_each(
                |(_, (copy, pattern))| {
                    for (index, plane) in pattern.chunks_exact(plane).enumerate() {
                        for (batch, values) in plane.as_chunks().0[own.clone()].iter().enumerate() {
                            copy[batch * components + index / 2][index % 2] = *values;
                        }
                    }
                },
            );
            let scratch = &*scratch;
            targets
                .chunks_mut(NEIGHBOURHOOD * box_len)
                .zip(sources.chunks(NEIGHBOURHOOD))
                .par_tasks()
                .for_each(|(boxes, sources)| {
                    for batch in own.clone() {
                        let translations = &translations[batch * offsets..][..offsets];
                        let patterns = &scratch[(batch - first) * components..];
                        for (out, sources) in boxes.chunks_exact_mut(box_len).zip(sources) {
                            arch.dispatch(Translate {
                                sources,
                                translations,
                                patterns,
                                stride,
                                out,
                                plane,
                                at: batch * MAX_LANES,
                            });
                        }
                    }
                });
        }
    }
}

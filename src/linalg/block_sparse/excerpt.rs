//! Gather and scatter-add for selected entries of distributed vectors, in any order and whichever process owns them.
//!
//! Gathered values are interleaved: the values of all the vectors at one entry are stored together.

use num_complex::Complex64;

use crate::comm::{Halo, Split};
use crate::parallel::Parallel;
use crate::simd::Real;

/// The number of entries that one task gathers.
const ENTRIES_PER_TASK: usize = 2048;

/// A list of entries of a distributed vector, with the halo exchange that reaches those on other processes.
pub struct Excerpt<'a> {
    split: Split<'a>,
    /// The local index of each selected entry, counting this process's own entries first and then the halo entries.
    sources: Vec<u32>,
    /// The number of selected entries that other processes own.
    borrowed: usize,
    halo: Halo,
}

impl<'a> Excerpt<'a> {
    /// Selects the `entries` with these global indices, which must be distinct. Every process must call it.
    pub fn new(split: Split<'a>, mut entries: Vec<u32>) -> Self {
        let own = split.own();
        let mut others: Vec<u32> =
            entries.iter().copied().filter(|&entry| !own.contains(&(entry as usize))).collect();
        others.sort_unstable();
        for entry in &mut entries {
            *entry =
                others.binary_search(entry).map_or_else(|_| *entry as usize - own.start, |at| own.len() + at)
                    as u32;
        }
        Self {
            split,
            sources: entries,
            borrowed: others.len(),
            halo: Halo::new(split.comm, &split.starts(), &others),
        }
    }

    pub fn len(&self) -> usize {
        self.sources.len()
    }

    /// The local index of each selected entry. On a single process it is the global one.
    pub fn local_indices(&self) -> &[u32] {
        &self.sources
    }

    /// Gathers the selected entries of the vectors x, and runs `meanwhile` while the halo entries are in transit. Every
    /// process must call it.
    pub fn read<T: Real>(&self, x: &[&[Complex64]], meanwhile: impl FnOnce()) -> Vec<[T; 2]> {
        let width = x.len();
        let own = self.split.own().len();
        let put = |at: usize, values: &mut [[T; 2]]| {
            values.iter_mut().zip(x).for_each(|(value, x)| *value = [x[at].re, x[at].im].map(T::of));
        };
        let loans = self.halo.pack(|_| width, &|_, at, values| put(at, values));
        let borrowed = self.halo.fetch(self.split.comm, loans, width, meanwhile);
        let mut all = vec![[T::default(); 2]; self.len() * width];
        all.chunks_mut(ENTRIES_PER_TASK * width)
            .zip(self.sources.chunks(ENTRIES_PER_TASK))
            .par_tasks()
            .for_each(|(all, sources)| {
                for (values, &source) in all.chunks_mut(width).zip(sources) {
                    match (source as usize).checked_sub(own) {
                        Some(at) => values.copy_from_slice(&borrowed[at * width..][..width]),
                        None => put(source as usize, values),
                    }
                }
            });
        all
    }

    /// Adds the interleaved values `all` to the selected entries of y, on whichever process owns each. Every process must
    /// call it.
    pub fn add_to<T: Real>(&self, all: &[[T; 2]], y: &mut [&mut [Complex64]]) {
        let width = y.len();
        let own = self.split.own().len();
        let entries = || self.sources.iter().map(|&source| source as usize).zip(all.chunks_exact(width));
        let widened = |[re, im]: [T; 2]| Complex64::new(re.into(), im.into());
        let mut borrowed = vec![[T::default(); 2]; self.borrowed * width];
        for (source, values) in entries().filter(|entry| entry.0 >= own) {
            borrowed[(source - own) * width..][..width].copy_from_slice(values);
        }
        let sources = &self.sources;
        // Each thread takes several vectors, whose values at one entry share a cache line.
        let group = width.div_ceil(rayon::current_num_threads());
        let add_own = || {
            y.chunks_mut(group).enumerate().par_tasks().for_each(|(index, ys)| {
                let of_own =
                    sources.iter().zip(all.chunks_exact(width)).filter(|entry| (*entry.0 as usize) < own);
                for (&source, values) in of_own {
                    ys.iter_mut()
                        .zip(&values[index * group..])
                        .for_each(|(y, &value)| y[source as usize] += widened(value));
                }
            });
        };
        let returned = self.halo.give_back(self.split.comm, &borrowed, |_| width, add_own);
        for (_, at, values) in self.halo.unpack(&returned) {
            y.iter_mut().zip(values).for_each(|(y, &value)| y[at] += widened(value));
        }
    }
}

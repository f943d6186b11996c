//! Lasting storage for panels of any width, on huge pages, which go back to the system when it is dropped.

use super::tiles::TileView;
use crate::diagnostic::Result;
use crate::linalg::tile::{Column, TILE};
use crate::memory::{Buffer, Claim};
use crate::simd::Real;

/// Columns in each buffer. Its pages are only touched as it fills.
const CHUNK: usize = 1 << 14;

/// Where a panel is.
#[derive(Clone, Copy)]
pub struct Place {
    start: usize,
    width: usize,
}

/// Where a tile is.
#[derive(Clone, Copy)]
pub enum Stored {
    Whole(Place),
    /// U and V.
    Product(Place, Place),
}

pub struct Slab<T> {
    chunks: Vec<Buffer<T>>,
    /// The first free column, counted over all chunks.
    end: usize,
    claim: Claim,
}

impl<T: Real> Slab<T> {
    /// The claim grows with it.
    pub fn new(claim: Claim) -> Self {
        Self { chunks: Vec::new(), end: 0, claim }
    }

    pub fn push(&mut self, columns: &[Column<T>]) -> Result<Place> {
        self.claim.grow(size_of_val(columns) as u64)?;
        if self.end + columns.len() >= self.chunks.len() * CHUNK {
            self.end = self.chunks.len() * CHUNK;
            self.chunks.push(Buffer::zeroed(2 * TILE * CHUNK)?);
        }
        let place = Place { start: self.end, width: columns.len() };
        let values = columns.as_flattened().as_flattened();
        self.chunks[self.end / CHUNK][2 * TILE * (self.end % CHUNK)..][..values.len()]
            .copy_from_slice(values);
        self.end += columns.len();
        Ok(place)
    }

    pub fn get(&self, Place { start, width }: Place) -> &[Column<T>] {
        &self.chunks[start / CHUNK].as_chunks::<TILE>().0.as_chunks::<2>().0[start % CHUNK..][..width]
    }

    pub fn view(&self, tile: Stored) -> TileView<'_, T> {
        match tile {
            Stored::Whole(columns) => TileView::Columns(self.get(columns)),
            Stored::Product(u, v) => TileView::Product(self.get(u), self.get(v)),
        }
    }
}

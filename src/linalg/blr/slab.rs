//! An arena that stores the tiles of a block low-rank (BLR) matrix or its factors. The memory is on huge pages, and returns to the
//! system when the arena is dropped.
//!
//! Low-rank tiles are stored in adaptive precision (Amestoy, Boiteau, Buttari, Gerest, Jézéquel, L'Excellent and Mary, "Mixed
//! precision low-rank approximations and their application to block low-rank LU factorization", IMA J. Numer. Anal. 43(4), 2023). The
//! terms uₖ·vₖᵀ of a tile fall off in size, so the later ones need only a few digits. Their columns are stored as integers of 16 or of
//! 8 bits, each column with its own step.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use pulp::Arch;

use super::panel::{Panel, norm_squared};
use super::tiles::TileView;
use crate::diagnostic::Result;
use crate::linalg::dense::tile::{Column, TILE};
use crate::memory::{Buffer, Reservation};
use crate::simd::{Real, vectorized};

/// The least and the most bytes in a chunk. Between them, a new chunk has an eighth of the bytes that are stored already.
const CHUNK_BYTES: [usize; 2] = [1 << 21, 1 << 25];
/// The fraction of a tile's tolerance that rounding to each width of integer may add. The errors add in quadrature, so both together
/// raise the tile's error by under a tenth.
const ROUNDING_SHARE: f64 = 0.3;

/// The location of a dense tile in a [`Slab`].
#[derive(Clone, Copy)]
pub struct DensePlace {
    chunk: u32,
    start: u32,
    width: u32,
}

/// The location of a factor U or V in a [`Slab`].
#[derive(Clone, Copy)]
pub struct FactorPlace {
    chunk: u32,
    start: u32,
    /// The numbers of columns in floating point, in 16 bits and in 8 bits, which follow each other in that order.
    widths: [u16; 3],
    /// The index of the first integer column's step.
    first_step: usize,
}

impl FactorPlace {
    pub fn rank(self) -> usize {
        self.widths.iter().map(|&width| usize::from(width)).sum()
    }
}

/// The location of a dense or low-rank tile in a [`Slab`].
#[derive(Clone, Copy)]
pub enum Stored {
    Whole(DensePlace),
    /// The factors U and V of a low-rank tile U·Vᵀ.
    Product([FactorPlace; 2]),
}

/// A signed integer that entries are rounded to.
trait Integer: Pod {
    const MAX: f32;
    /// Takes the lowest bits of a word.
    fn truncated(bits: u32) -> Self;
}

impl Integer for i16 {
    const MAX: f32 = i16::MAX as f32;
    fn truncated(bits: u32) -> Self {
        bits as Self
    }
}

impl Integer for i8 {
    const MAX: f32 = i8::MAX as f32;
    fn truncated(bits: u32) -> Self {
        bits as Self
    }
}

/// A low-rank tile U·Vᵀ that is ready to be stored, with the precision of each of its terms.
pub struct Rounded {
    widths: [u16; 3],
    /// The bytes of U and of V.
    bytes: [Vec<u8>; 2],
    /// The step of each integer column of U and of V.
    steps: [Vec<f32>; 2],
}

impl Rounded {
    /// Rounds the factors as coarsely as a tile tolerance of `tol` allows.
    pub fn new<T: Real>([u, v]: [&[Column<T>]; 2], tol: f64) -> Self {
        let largest = [u, v].map(|factor| factor.iter().map(largest_entry).collect::<Vec<f32>>());
        // Rounding a column to steps of size s leaves a squared error of s²/12 in each of its real numbers.
        let squared_error = |term: usize, levels: f32| {
            let [of_u, of_v] = [0, 1]
                .map(|factor| f64::from(largest[factor][term] / levels).powi(2) * (2 * TILE) as f64 / 12.0);
            of_u * norm_squared(&v[term]) + of_v * norm_squared(&u[term])
        };
        // The first of the terms before `end` that may all be rounded to this many levels.
        let first_rounded = |end: usize, levels: f32| {
            let mut sum = 0.0;
            let is_allowed = |&term: &usize| {
                sum += squared_error(term, levels);
                sum <= (ROUNDING_SHARE * tol).powi(2)
                    && largest.iter().all(|largest| (largest[term] / levels).is_normal())
            };
            end - (0..end).rev().take_while(is_allowed).count()
        };
        let first_of_8 = first_rounded(u.len(), <i8 as Integer>::MAX);
        let first_of_16 = first_rounded(first_of_8, <i16 as Integer>::MAX);

        let mut rounded = Self {
            widths: [first_of_16, first_of_8 - first_of_16, u.len() - first_of_8].map(|width| width as u16),
            bytes: Default::default(),
            steps: Default::default(),
        };
        for (((factor, largest), bytes), steps) in
            [u, v].into_iter().zip(&largest).zip(&mut rounded.bytes).zip(&mut rounded.steps)
        {
            bytes.extend_from_slice(cast_slice(factor[..first_of_16].as_flattened().as_flattened()));
            steps.extend(
                (first_of_16..first_of_8).map(|term| round::<T, i16>(&factor[term], largest[term], bytes)),
            );
            steps.extend(
                (first_of_8..u.len()).map(|term| round::<T, i8>(&factor[term], largest[term], bytes)),
            );
        }
        rounded
    }
}

/// The largest magnitude of a real or an imaginary part in a column.
fn largest_entry<T: Real>(column: &Column<T>) -> f32 {
    // Magnitudes order as their bits do, and integers are compared in SIMD.
    let magnitude = |&value: &T| (value.into() as f32).abs().to_bits();
    f32::from_bits(vectorized(
        Arch::new(),
        #[inline(always)]
        || column.as_flattened().iter().map(magnitude).fold(0, u32::max),
    ))
}

/// Appends a column to `bytes` as whole multiples of a step, and returns the step.
fn round<T: Real, I: Integer>(column: &Column<T>, largest: f32, bytes: &mut Vec<u8>) -> f32 {
    /// Adding 1.5·2²³ rounds a number to an integer, which it leaves in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0;
    let inverse = I::MAX / largest;
    let mut integers = [I::zeroed(); 2 * TILE];
    vectorized(
        Arch::new(),
        #[inline(always)]
        || {
            for (integer, &value) in integers.iter_mut().zip(column.as_flattened()) {
                *integer = I::truncated((value.into() as f32 * inverse + ROUNDER).to_bits());
            }
        },
    );
    bytes.extend_from_slice(cast_slice(&integers));
    largest / I::MAX
}

pub struct Slab<T> {
    chunks: Vec<Buffer<T>>,
    /// The first free byte of the last chunk.
    end: usize,
    /// The step of every integer column.
    steps: Vec<f32>,
    /// The bytes that are stored in all the chunks.
    stored: usize,
    reservation: Reservation,
}

impl<T: Real> Slab<T> {
    /// Creates an empty arena, which charges each stored tile to the `reservation`.
    pub fn new(reservation: Reservation) -> Self {
        Self { chunks: Vec::new(), end: 0, steps: Vec::new(), stored: 0, reservation }
    }

    /// Stores some bytes, and returns their chunk and their start in it.
    fn push(&mut self, bytes: &[u8]) -> Result<(u32, u32)> {
        self.reservation.grow(bytes.len() as u64)?;
        if self.chunks.last().is_none_or(|chunk| self.end + bytes.len() > size_of_val(&**chunk)) {
            let size =
                (self.stored / 8).clamp(CHUNK_BYTES[0], CHUNK_BYTES[1]).next_multiple_of(CHUNK_BYTES[0]);
            self.chunks.push(Buffer::zeroed(size / size_of::<T>())?);
            self.end = 0;
        }
        let (chunk, start) = (self.chunks.len() - 1, self.end);
        cast_slice_mut::<T, u8>(&mut self.chunks[chunk])[start..][..bytes.len()].copy_from_slice(bytes);
        self.end += bytes.len();
        self.stored += bytes.len();
        Ok((chunk as u32, start as u32))
    }

    fn bytes_from(&self, chunk: u32, start: u32) -> &[u8] {
        &cast_slice::<T, u8>(&self.chunks[chunk as usize])[start as usize..]
    }

    pub fn push_dense(&mut self, columns: &[Column<T>]) -> Result<DensePlace> {
        let (chunk, start) = self.push(cast_slice(columns.as_flattened().as_flattened()))?;
        Ok(DensePlace { chunk, start, width: columns.len() as u32 })
    }

    pub fn dense(&self, DensePlace { chunk, start, width }: DensePlace) -> &[Column<T>] {
        columns(&mut self.bytes_from(chunk, start), width as usize)
    }

    pub fn push_product(&mut self, tile: &Rounded) -> Result<[FactorPlace; 2]> {
        let mut push = |factor: usize| -> Result<FactorPlace> {
            let (chunk, start) = self.push(&tile.bytes[factor])?;
            let first_step = self.steps.len();
            self.steps.extend(&tile.steps[factor]);
            Ok(FactorPlace { chunk, start, widths: tile.widths, first_step })
        };
        Ok([push(0)?, push(1)?])
    }

    /// Writes the leading columns of a factor to `out`, as many as that has, with each row multiplied by its `scale`.
    pub fn unpack<U: Real>(&self, place: FactorPlace, scale: &[U; TILE], out: &mut [Column<U>]) {
        let bytes = &mut self.bytes_from(place.chunk, place.start);
        let [of_floats, of_16, of_8] = place.widths.map(usize::from);
        let (floats, words, octets) =
            (columns::<T>(bytes, of_floats), columns::<i16>(bytes, of_16), columns::<i8>(bytes, of_8));
        let (steps_of_words, steps_of_octets) = self.steps[place.first_step..].split_at(of_16);
        let mut out = out.iter_mut();
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                for (column, out) in floats.iter().zip(&mut out) {
                    convert(column, scale, out, |value| U::of(value.into()));
                }
                for ((column, &step), out) in words.iter().zip(steps_of_words).zip(&mut out) {
                    convert(column, scale, out, |integer| U::of((f32::from(integer) * step).into()));
                }
                for ((column, &step), out) in octets.iter().zip(steps_of_octets).zip(&mut out) {
                    convert(column, scale, out, |integer| U::of((f32::from(integer) * step).into()));
                }
            },
        );
    }

    /// The leading `count` columns of a factor, unpacked into `scratch`.
    pub fn leading<'a>(
        &self,
        place: FactorPlace,
        count: usize,
        scratch: &'a mut Panel<T>,
    ) -> &'a [Column<T>] {
        scratch.set_width(count);
        self.unpack(place, &[T::of(1.0); TILE], scratch);
        scratch
    }

    /// The factors U and V of a tile, unpacked into `scratch` with their rows multiplied by the `scales`.
    pub fn product<'a, U: Real>(
        &self,
        places: [FactorPlace; 2],
        scales: [&[U; TILE]; 2],
        scratch: &'a mut Panel<U>,
    ) -> TileView<'a, U> {
        let rank = places[0].rank();
        scratch.set_width(2 * rank);
        let (u, v) = scratch.split_at_mut(rank);
        self.unpack(places[0], scales[0], u);
        self.unpack(places[1], scales[1], v);
        TileView::Product(u, v)
    }
}

/// Takes `width` columns of one type from the front of some bytes.
fn columns<'a, E: Pod>(bytes: &mut &'a [u8], width: usize) -> &'a [Column<E>] {
    let (own, rest) = bytes.split_at(width * size_of::<Column<E>>());
    *bytes = rest;
    cast_slice::<u8, E>(own).as_chunks().0.as_chunks().0
}

#[inline(always)]
fn convert<E: Copy, U: Real>(
    column: &Column<E>,
    scale: &[U; TILE],
    out: &mut Column<U>,
    value_of: impl Fn(E) -> U,
) {
    for (part, out) in column.iter().zip(out) {
        for row in 0..TILE {
            out[row] = value_of(part[row]) * scale[row];
        }
    }
}

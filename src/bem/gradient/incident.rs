//! The radar's own fields on the currents, whose [forces](super::forces) are the derivatives of the right-hand sides.
//!
//! Every wave is evaluated at the quadrature points, and a matrix product combines the waves into the incident field of each current.

use std::f64::consts::TAU;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::forces::{Batch, Totals, position};
use super::{FieldRows, set_lane};
use crate::bem::environment::{Environment, IN_GROUND};
use crate::bem::excitation::radar::Radar;
use crate::bem::excitation::{Excitation, Illumination};
use crate::bem::fields::Phasor;
use crate::bem::half_space::HalfSpace;
use crate::bem::space::basis::Basis;
use crate::krylov::block::dense::View;
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, Lanes, Lanes3, MAX_LANES, Real};

/// The number of sides in one parallel task.
const TASK: usize = 16;
/// The most waves that are evaluated at once.
const MOST_WAVES: usize = 512;

/// Sets one wave's components of E and of ηH, in a `table` that has each component's batches of waves in turn.
fn set_fields<T: Real>(table: &mut [ComplexRow<T>], wave: usize, [e, h]: [Phasor; 2]) {
    let components = e.iter().copied().chain(h.iter().map(|h| h * ETA));
    for (batches, value) in table.chunks_mut(table.len() / 6).zip(components) {
        set_lane(&mut batches[wave / MAX_LANES], wave % MAX_LANES, value);
    }
}

/// Plane waves in SIMD batches.
struct PlaneWaves<T> {
    /// The wave vectors, toward the sources, in turns for each of the basis's units.
    turns: Vec<[[T; MAX_LANES]; 3]>,
    /// The table of the fields at the basis's origin.
    amplitudes: Vec<ComplexRow<T>>,
}

/// A radar's waves in the target's surroundings.
struct Waves<'a, T> {
    basis: &'a Basis,
    illumination: Illumination<'a>,
    /// The direct waves and any ground's reflections. There are none for a radar at a finite range.
    plane_waves: Vec<PlaneWaves<T>>,
}

impl<'a, T: Real> Waves<'a, T> {
    fn new(basis: &'a Basis, radar: &'a Radar, half_space: Option<&'a HalfSpace>) -> Self {
        let illumination = Illumination { excitation: radar, environment: basis.environment, half_space };
        let batches = radar.waves.len().div_ceil(MAX_LANES);
        let of = |is_reflected: bool| {
            let mut set = PlaneWaves {
                turns: vec![Default::default(); batches],
                amplitudes: vec![Default::default(); 6 * batches],
            };
            for (wave, own) in radar.waves.iter().enumerate() {
                let (mut from, mut fields) = (own.from.radial, radar.fields(wave, OPEN_AIR, basis.origin));
                if is_reflected {
                    let total = illumination.fields(wave, OPEN_AIR, basis.origin);
                    (from, fields) = (IN_GROUND.of(from), [total[0] - fields[0], total[1] - fields[1]]);
                }
                set_fields(&mut set.amplitudes, wave, fields);
                for (row, component) in set.turns[wave / MAX_LANES].iter_mut().zip(&from) {
                    row[wave % MAX_LANES] = T::of(component * radar.k * basis.unit / TAU);
                }
            }
            set
        };
        let sets = if radar.range.is_some() {
            0
        } else {
            1 + usize::from(basis.environment != Environment::FreeSpace)
        };
        Self { basis, illumination, plane_waves: [false, true].into_iter().take(sets).map(of).collect() }
    }

    /// Fills the [table](set_fields) of every wave's fields at a point.
    fn evaluate(&self, arch: Arch, point: Point, table: &mut [ComplexRow<T>]) {
        if !self.plane_waves.is_empty() {
            return arch.dispatch(AtPoint { sets: &self.plane_waves, point, table });
        }
        let in_metres = self.basis.origin + point * self.basis.unit;
        for wave in 0..self.illumination.excitation.wave_count() {
            set_fields(table, wave, self.illumination.fields(wave, OPEN_AIR, in_metres));
        }
    }
}

/// The real matrix that takes batches of waves to one row of their combinations with these complex `amplitudes`.
fn combining<T: Real>(amplitudes: View<'_>) -> Mat<T> {
    let lanes = MAX_LANES;
    Mat::from_fn(2 * lanes, 2 * amplitudes.nrows().next_multiple_of(lanes), |i, j| {
        let (wave, column) = (j / (2 * lanes) * lanes + j % lanes, i % lanes);
        let is_used = wave < amplitudes.nrows() && column < amplitudes.ncols();
        let Complex64 { re, im } = if is_used { amplitudes[(wave, column)] } else { Complex64::ZERO };
        T::of([[re, -im], [im, re]][i / lanes][j / lanes % 2])
    })
}

/// Adds the fields of some of the `waves` of one factor's adjoint, for a radar at this `range` over any lossy ground.
pub fn add_incident<T: Real>(
    totals: &Totals<'_, T>,
    (range, half_space): (Option<f64>, Option<&HalfSpace>),
    factor: usize,
    waves: Range<usize>,
) {
    let (sides, basis) = (totals.sides, totals.sides.basis);
    half_space.filter(|_| range.is_some()).inspect(|ground| ground.prepare_fields());
    let slots: Vec<usize> =
        (0..sides.tested.len()).filter(|&slot| sides.in_slot(slot).region == OPEN_AIR).collect();
    for first in waves.clone().step_by(MOST_WAVES) {
        let count = MOST_WAVES.min(waves.end - first);
        let own = totals.factors[factor].adjoint.waves[first..][..count].to_vec();
        let radar = Radar { k: totals.k / basis.unit, range, waves: own };
        let waves = Waves::new(basis, &radar, half_space);
        let batches: Vec<(&Batch<'_, T>, Mat<T>)> = totals
            .batches
            .iter()
            .filter(|batch| batch.factor == factor)
            .map(|batch| (batch, combining(batch.currents.amplitudes.subrows(first, count))))
            .collect();
        let rows_per_point = 6 * count.div_ceil(MAX_LANES);

        let of_task = |(table, fields): &mut (Vec<ComplexRow<T>>, Vec<FieldRows<T>>), slots: &[usize]| {
            let of_side = |&slot: &usize| {
                let side = sides.in_slot(slot);
                totals.rule(side).0.iter().map(move |node| position(side.triangle, node.0))
            };
            let points: Vec<Point> = slots.iter().flat_map(of_side).collect();
            table.resize(points.len() * rows_per_point, Default::default());
            fields.resize(points.len(), Default::default());
            for (&point, table) in points.iter().zip(table.chunks_mut(rows_per_point)) {
                waves.evaluate(totals.arch, point, table);
            }
            for (batch, combining) in &batches {
                let (values, columns) = (table.as_flattened().as_flattened(), 6 * points.len());
                let combined = fields.as_flattened_mut().as_flattened_mut().as_flattened_mut();
                matmul(
                    MatMut::from_column_major_slice_mut(combined, combining.nrows(), columns),
                    Accum::Replace,
                    combining.as_ref(),
                    MatRef::from_column_major_slice(values, combining.ncols(), columns),
                    T::of(1.0),
                    Par::Seq,
                );
                let mut rest = &fields[..];
                for &slot in slots {
                    totals.add_fields(batch, slot, rest, [Complex64::ONE, -Complex64::ONE]);
                    rest = &rest[totals.rule(sides.in_slot(slot)).0.len()..];
                }
            }
        };
        slots.chunks(TASK).par_tasks().for_each_with(Default::default, of_task);
    }
}

/// The SIMD kernel that evaluates plane waves at a point, and adds each to its reflection.
struct AtPoint<'a, T> {
    sets: &'a [PlaneWaves<T>],
    point: Point,
    table: &'a mut [ComplexRow<T>],
}

impl<T: Real> WithSimd for AtPoint<'_, T> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let point = Lanes3::constant(simd, self.point.into());
        let batches = self.table.len() / 6;
        for batch in 0..batches {
            for lane in (0..MAX_LANES).step_by(Lanes::<T, S>::N) {
                let mut sums = [[Lanes::zero(simd); 2]; 6];
                for set in self.sets {
                    let [phase] = Lanes::cis_turns([Lanes3::load(simd, &set.turns[batch], lane).dot(point)]);
                    for component in 0..6 {
                        let amplitude =
                            Lanes::load_complex(simd, &set.amplitudes[component * batches + batch], lane);
                        sums[component] = Lanes::add_complex_mul(sums[component], phase, amplitude);
                    }
                }
                for component in 0..6 {
                    Lanes::store_complex(sums[component], &mut self.table[component * batches + batch], lane);
                }
            }
        }
    }
}

//! The [forces](super::forces) of the radar's own waves on the currents, which are the derivatives of the right-hand sides.

use std::f64::consts::TAU;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Par};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::Adjoint;
use super::forces::{TriangleForces, by_triangle, halves_of, position};
use crate::bem::environment::{Environment, IN_GROUND};
use crate::bem::excitation::radar::Radar;
use crate::bem::excitation::{Excitation, Illumination};
use crate::bem::fields::Phasor;
use crate::bem::half_space::HalfSpace;
use crate::bem::integrals::quadrature::Rule;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, by_region};
use crate::krylov::block::dense::Block;
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;
use crate::parallel::Parallel;
use crate::simd::{Lanes, Lanes3, MAX_LANES};

/// The number of unknowns in one parallel task.
const TASK: usize = 512;

/// A complex value for each wave of a batch, as real parts and then imaginary ones.
type ComplexRow = [[f64; MAX_LANES]; 2];
/// The components of E and of ηH for a batch of waves.
type FieldRows = [ComplexRow; 6];

fn set(row: &mut ComplexRow, wave: usize, value: Complex64) {
    [row[0][wave % MAX_LANES], row[1][wave % MAX_LANES]] = [value.re, value.im];
}

fn set_fields(batches: &mut [FieldRows], wave: usize, [e, h]: [Phasor; 2]) {
    let components = e.iter().copied().chain(h.iter().map(|h| h * ETA));
    batches[wave / MAX_LANES].iter_mut().zip(components).for_each(|(row, value)| set(row, wave, value));
}

/// Plane waves in SIMD batches.
struct PlaneWaves {
    /// The wave vectors, toward the sources, in turns for each of the basis's units.
    turns: Vec<[[f64; MAX_LANES]; 3]>,
    /// The fields at the basis's origin.
    amplitudes: Vec<FieldRows>,
}

/// A radar's waves in the target's surroundings.
struct Waves<'a> {
    basis: &'a Basis,
    illumination: Illumination<'a>,
    /// The direct waves and any ground's reflections. There are none for a radar at a finite range.
    plane_waves: Vec<PlaneWaves>,
}

impl<'a> Waves<'a> {
    fn new(basis: &'a Basis, radar: &'a Radar, half_space: Option<&'a HalfSpace>) -> Self {
        let illumination = Illumination { excitation: radar, environment: basis.environment, half_space };
        let batches = radar.waves.len().div_ceil(MAX_LANES);
        let of = |is_reflected: bool| {
            let mut set = PlaneWaves {
                turns: vec![Default::default(); batches],
                amplitudes: vec![Default::default(); batches],
            };
            for (wave, own) in radar.waves.iter().enumerate() {
                let (mut from, mut fields) = (own.from.radial, radar.fields(wave, OPEN_AIR, basis.origin));
                if is_reflected {
                    let total = illumination.fields(wave, OPEN_AIR, basis.origin);
                    (from, fields) = (IN_GROUND.of(from), [total[0] - fields[0], total[1] - fields[1]]);
                }
                set_fields(&mut set.amplitudes, wave, fields);
                for (row, component) in set.turns[wave / MAX_LANES].iter_mut().zip(&from) {
                    row[wave % MAX_LANES] = component * radar.k * basis.unit / TAU;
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

    /// Sets the `fields` of every wave at a point.
    fn evaluate(&self, point: Point, fields: &mut [FieldRows]) {
        if !self.plane_waves.is_empty() {
            return Arch::new().dispatch(AtPoint { sets: &self.plane_waves, point, fields });
        }
        let in_metres = self.basis.origin + point * self.basis.unit;
        for wave in 0..self.illumination.excitation.wave_count() {
            set_fields(fields, wave, self.illumination.fields(wave, OPEN_AIR, in_metres));
        }
    }
}

/// The forces of some of an adjoint's `waves`, each on the current that it is tested with. `k` is the wavenumber in the basis's unit.
pub fn incident_forces(
    (basis, k): (&Basis, f64),
    (range, half_space): (Option<f64>, Option<&HalfSpace>),
    adjoint: &Adjoint,
    waves: Range<usize>,
) -> Vec<TriangleForces> {
    let tested = adjoint.tested.subcols(waves.start, waves.len());
    let radar = Radar { k: k / basis.unit, range, waves: adjoint.waves[waves].to_vec() };
    half_space.filter(|_| range.is_some()).inspect(|ground| ground.prepare_fields());
    let waves = Waves::new(basis, &radar, half_space);
    let resolution = basis.media(k)[OPEN_AIR as usize].resolution;
    let batches = radar.waves.len().div_ceil(MAX_LANES);
    let of_task = |unknowns: &[u32]| {
        let mut coefficients = Block::zeros(tested.ncols(), unknowns.len());
        let vectors = adjoint.vectors.subrows(unknowns[0] as usize, unknowns.len());
        matmul(
            coefficients.as_mut(),
            Accum::Replace,
            tested.transpose(),
            vectors.transpose(),
            Complex64::ONE,
            Par::Seq,
        );
        let mut rows = vec![ComplexRow::default(); unknowns.len() * batches];
        for (place, rows) in rows.chunks_mut(batches).enumerate() {
            let own = coefficients.col_as_slice(place).iter().enumerate();
            own.for_each(|(wave, &value)| set(&mut rows[wave / MAX_LANES], wave, value));
        }

        let functions = basis.functions_of(unknowns);
        let in_air = by_region(&functions).find(|own| own.0 == OPEN_AIR).map_or(&[][..], |own| own.1);
        let mut fields = vec![FieldRows::default(); batches];
        let mut forces = Vec::new();
        for halves in by_triangle(&halves_of(basis, in_air, unknowns.len(), false)) {
            let mut own = TriangleForces::new(&halves[0]);
            let triangle = &basis.triangles[own.triangle];
            for &node in &Rule::for_triangle(triangle, resolution).0 {
                waves.evaluate(position(triangle, node.0), &mut fields);
                for (half, kind) in halves.iter().flat_map(|half| CurrentKind::BOTH.map(|kind| (half, kind)))
                {
                    let Some((place, flux)) = half.terms[kind as usize] else { continue };
                    let weighted = Weighted { fields: &fields, weights: &rows[place * batches..] };
                    let [e, eta_h] = Arch::new().dispatch(weighted).map(|field| field.scale(flux));
                    // A magnetic current tests −ηH. The curl of E is −jk·ηH, and that of −ηH is −jk·E.
                    let (field, other) = if kind == CurrentKind::Electric { (e, eta_h) } else { (-eta_h, e) };
                    own.add(basis, (kind, half.corner), node, [field, other * Complex64::new(0.0, -k)]);
                }
            }
            forces.push(own);
        }
        forces
    };
    if batches == 0 { Vec::new() } else { basis.all().chunks(TASK).par_flat_map(of_task) }
}

/// The SIMD kernel that evaluates plane waves at a point, and adds each to its reflection.
struct AtPoint<'a> {
    sets: &'a [PlaneWaves],
    point: Point,
    fields: &'a mut [FieldRows],
}

impl WithSimd for AtPoint<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let point = Lanes3::splat(simd, self.point.into());
        for (batch, fields) in self.fields.iter_mut().enumerate() {
            for lane in (0..MAX_LANES).step_by(Lanes::<f64, S>::N) {
                let mut sums = [[Lanes::zero(simd); 2]; 6];
                for set in self.sets {
                    let [phase] = Lanes::cis_turns([Lanes3::load(simd, &set.turns[batch], lane).dot(point)]);
                    for (sum, [re, im]) in sums.iter_mut().zip(&set.amplitudes[batch]) {
                        *sum = Lanes::add_complex_mul(
                            *sum,
                            phase,
                            [Lanes::load(simd, re, lane), Lanes::load(simd, im, lane)],
                        );
                    }
                }
                for (sum, [re, im]) in sums.iter().zip(fields.iter_mut()) {
                    sum[0].store(re, lane);
                    sum[1].store(im, lane);
                }
            }
        }
    }
}

/// The SIMD kernel that sums the waves' E and ηH with weights.
struct Weighted<'a> {
    fields: &'a [FieldRows],
    weights: &'a [ComplexRow],
}

impl WithSimd for Weighted<'_> {
    type Output = [Phasor; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Phasor; 2] {
        let mut sums = [[Lanes::<f64, S>::zero(simd); 2]; 6];
        for (fields, [re, im]) in self.fields.iter().zip(self.weights) {
            for lane in (0..MAX_LANES).step_by(Lanes::<f64, S>::N) {
                let weight = [Lanes::load(simd, re, lane), Lanes::load(simd, im, lane)];
                for (sum, [re, im]) in sums.iter_mut().zip(fields) {
                    *sum = Lanes::add_complex_mul(
                        *sum,
                        weight,
                        [Lanes::load(simd, re, lane), Lanes::load(simd, im, lane)],
                    );
                }
            }
        }
        let mut fields = [Phasor::zeros(); 2];
        for (component, [re, im]) in sums.into_iter().enumerate() {
            fields[component / 3][component % 3] = Complex64::new(re.sum(), im.sum());
        }
        fields
    }
}

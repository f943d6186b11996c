//! The derivative of a tested field ∫ u·F dS with respect to the mesh's vertices.
//!
//! Let the surface move by δr, while the current u keeps its flux across each edge. Integration by parts gives
//!
//! δ∫ u·F dS = ∫ δr·(u × curl F − F·div u) dS,
//!
//! which is the work of the Lorentz force on the current and its charge. A vertex gets the force weighted by its barycentric coordinate.
//! The formula holds for each RWG function alone, so it is the derivative of the discrete entries, and stays right at sharp edges.
//!
//! The electric current tests a field Fₑ and the magnetic one a field Fₘ. For an incident wave they are E and −ηH, and the matrix's terms count
//! against those. In a region of relative constants ε and μ, curl Fₑ = jk₀μ·Fₘ and curl Fₘ = −jk₀ε·Fₑ.

use std::sync::{Mutex, MutexGuard, PoisonError};

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::sides::{Side, Sides};
use super::takagi::{Currents, Factor};
use super::{FieldRows, add_row};
use crate::bem::fields::{Phasor, complex, reflected};
use crate::bem::integrals::quadrature::Rule;
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::parity::is_odd;
use crate::bem::space::regions::RegionMedium;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, Lanes, Lanes3, MAX_LANES, Real};

/// A quadrature point, by its barycentric coordinates and its weight.
pub type Node = ([f64; 3], f64);

pub fn position(triangle: &Triangle, barycentric: [f64; 3]) -> Point {
    (0..3).map(|corner| triangle.corners[corner] * barycentric[corner]).sum()
}

/// The half RWG function of unit flux at each corner, times the triangle's area, at one point. Its divergence times the area is 1.
#[inline(always)]
pub fn halves_at(triangle: &Triangle, barycentric: [f64; 3]) -> [Point; 3] {
    let point = position(triangle, barycentric);
    triangle.corners.map(|corner| (point - corner) / 2.0)
}

/// The tested fields on one side of a triangle, and their derivatives with respect to the triangle's corners.
#[derive(Clone, Default)]
pub struct SideForces {
    pub on_corners: [Phasor; 3],
    /// ∫ u·F dS for each [`CurrentKind`].
    pub tested: [Complex64; 2],
}

impl SideForces {
    /// Adds one point's term for a [half RWG function](halves_at) `u` of one kind of current, in a field with this curl.
    #[inline]
    pub fn add_point(
        &mut self,
        kind: CurrentKind,
        u: Point,
        (barycentric, weight): Node,
        [field, curl]: [Phasor; 2],
    ) {
        let turned = Phasor::new(
            curl.z * u.y - curl.y * u.z,
            curl.x * u.z - curl.z * u.x,
            curl.y * u.x - curl.x * u.y,
        );
        let force = turned - field;
        for (sum, share) in self.on_corners.iter_mut().zip(barycentric) {
            *sum += force.scale(share * weight);
        }
        self.tested[kind as usize] += (field.x * u.x + field.y * u.y + field.z * u.z) * weight;
    }

    fn add(&mut self, other: &Self) {
        self.on_corners.iter_mut().zip(&other.on_corners).for_each(|(sum, term)| *sum += term);
        self.tested.iter_mut().zip(other.tested).for_each(|(sum, term)| *sum += term);
    }
}

/// One region's sums over its triangles.
#[derive(Clone, Copy, Default)]
pub struct RegionSums {
    /// The virial Σ vertex·force, which is the derivative with respect to a scaling of the target.
    pub virial: Complex64,
    pub tested: [Complex64; 2],
}

/// The forces on the whole mesh, in the basis's unit.
pub struct Forces {
    /// The real part of the force on each vertex.
    pub on_vertices: Vec<Point>,
    pub regions: Vec<RegionSums>,
}

/// One batch of currents, with the magnetic field that is tested for them.
pub struct Batch<'a, T> {
    /// The index of the factor that the currents are columns of.
    pub factor: usize,
    pub currents: &'a Currents<T>,
    /// For each tested side, ∫ u·Fₘ dS of the half RWG function at each corner. It is empty if no side needs that.
    magnetic: Vec<Mutex<[ComplexRow<T>; 3]>>,
}

/// The sums over the fields that have been added so far, on each tested side. Several threads may add to different sides, and the sums then do not
/// depend on their order.
pub struct Totals<'a, T> {
    pub sides: &'a Sides<'a>,
    /// The free-space wavenumber, in the basis's unit.
    pub k: f64,
    pub media: Vec<RegionMedium>,
    pub arch: Arch,
    pub factors: &'a [Factor<'a, T>],
    /// The batches of each factor in turn.
    pub batches: Vec<Batch<'a, T>>,
    /// For each factor and each tested side, the forces of all its columns.
    forces: Vec<Vec<Mutex<SideForces>>>,
    /// For each tested side, whether its magnetic field is needed.
    pub needs_magnetic: &'a [bool],
}

fn locked<V>(value: &Mutex<V>) -> MutexGuard<'_, V> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

fn zeros<V: Default>(count: usize) -> Vec<Mutex<V>> {
    (0..count).map(|_| Mutex::default()).collect()
}

impl<'a, T: Real> Totals<'a, T> {
    pub fn new(
        sides: &'a Sides<'a>,
        k: f64,
        factors: &'a [Factor<'a, T>],
        needs_magnetic: &'a [bool],
    ) -> Self {
        let magnetic = if needs_magnetic.contains(&true) { sides.tested.len() } else { 0 };
        let batches = factors
            .iter()
            .enumerate()
            .flat_map(|(index, own)| own.batches.iter().map(move |own| (index, own)));
        Self {
            sides,
            k,
            media: sides.basis.media(k),
            arch: Arch::new(),
            factors,
            batches: batches.par_tasks().map(|(factor, currents)| Batch {
                factor,
                currents,
                magnetic: zeros(magnetic),
            }),
            forces: factors.iter().par_map(|_| zeros(sides.tested.len())),
            needs_magnetic,
        }
    }

    /// The regular quadrature rule of a side.
    pub fn rule(&self, side: Side<'_>) -> &'static Rule {
        Rule::for_triangle(side.triangle, self.media[side.region as usize].resolution)
    }

    /// The factors that turn Fₘ into the curl of Fₑ, and Fₑ into the curl of Fₘ.
    pub fn curl_factors(&self, region: u32) -> [Complex64; 2] {
        let constants = self.media[region as usize].constants;
        [constants.mu, -constants.eps].map(|own| own * Complex64::new(0.0, self.k))
    }

    pub fn add_forces(&self, factor: usize, slot: usize, forces: &SideForces) {
        locked(&self.forces[factor][slot]).add(forces);
    }

    pub fn add_magnetic(&self, batch: &Batch<'_, T>, slot: usize, tested: &[ComplexRow<T>; 3]) {
        if self.needs_magnetic[slot] {
            let mut sums = locked(&batch.magnetic[slot]);
            sums.iter_mut().zip(tested).for_each(|(sum, row)| add_row(sum, T::of(1.0), row));
        }
    }

    /// Adds the fields of a batch's currents at the points of a tested side's [rule](Self::rule). They are Fₑ and Fₘ once each has been
    /// multiplied by its factor in `scales`.
    pub fn add_fields(
        &self,
        batch: &Batch<'_, T>,
        slot: usize,
        fields: &[FieldRows<T>],
        scales: [Complex64; 2],
    ) {
        let side = self.sides.in_slot(slot);
        let (forces, magnetic) = self.arch.dispatch(Lorentz {
            side,
            rule: self.rule(side),
            rows: &batch.currents.rows,
            fields,
            scales,
            curl_factors: self.curl_factors(side.region),
        });
        self.add_forces(batch.factor, slot, &forces);
        self.add_magnetic(batch, slot, &magnetic);
    }

    /// For each triangle, the real part of one factor's tested fields.
    pub fn tested_by_triangle(&self, factor: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.sides.basis.regions.triangle_count()];
        for (side, original) in self.sides.originals.iter().enumerate() {
            let [electric, magnetic] = locked(&self.forces[factor][original.slot]).tested;
            sums[self.sides.side(side).index] += (electric + magnetic).re;
        }
        sums
    }

    /// One factor's forces on a mesh with this many `vertices`.
    pub fn forces(&self, factor: usize, vertices: usize) -> Forces {
        let scale = self.factors[factor].scale;
        let mut on_vertices = vec![Point::zeros(); vertices];
        let mut regions = vec![RegionSums::default(); self.media.len()];
        for (side, original) in self.sides.originals.iter().enumerate() {
            let Side { triangle, region, .. } = self.sides.side(side);
            let own = locked(&self.forces[factor][original.slot]);
            let sums = &mut regions[region as usize];
            for corner in 0..3 {
                let force = own.on_corners[original.corners[corner]].scale(scale);
                let force = self
                    .sides
                    .planes_of(original.reflections)
                    .fold(force, |force, mirror| reflected(force, mirror.plane.normal));
                on_vertices[triangle.vertices[corner] as usize] += force.map(|component| component.re);
                sums.virial += force.dot(&complex(triangle.corners[corner]));
            }
            sums.tested = [0, 1].map(|kind| sums.tested[kind] + own.tested[kind] * scale);
        }
        Forces { on_vertices, regions }
    }

    /// ∫ u·Fₘ dS of a batch's currents, for the half RWG function at each corner of any side whose original needs it. A magnetic field is an
    /// axial vector, so each reflection reverses that of an even current.
    pub fn magnetic(&self, batch: &Batch<'_, T>, side: usize) -> [ComplexRow<T>; 3] {
        let original = self.sides.originals[side];
        let sums = locked(&batch.magnetic[original.slot]);
        let mut rows = original.corners.map(|corner| sums[corner]);
        for (lane, &parity) in
            batch.currents.parities.iter().enumerate().filter(|_| original.reflections != 0)
        {
            if is_odd(!parity, original.reflections) {
                rows.as_flattened_mut().iter_mut().for_each(|part| part[lane] = T::default() - part[lane]);
            }
        }
        rows
    }
}

/// The SIMD kernel of the forces on one side, with a lane for each current. It also tests Fₘ with each half RWG function.
struct Lorentz<'a, T> {
    side: Side<'a>,
    rule: &'a Rule,
    /// The currents' coefficients.
    rows: &'a [ComplexRow<T>],
    fields: &'a [FieldRows<T>],
    scales: [Complex64; 2],
    curl_factors: [Complex64; 2],
}

impl<T: Real> WithSimd for Lorentz<'_, T> {
    type Output = (SideForces, [ComplexRow<T>; 3]);

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let zero = [Lanes::<T, S>::zero(simd); 2];
        let fluxes = [
            self.side.fluxes(CurrentKind::Electric, self.rows),
            self.side.fluxes(CurrentKind::Magnetic, self.rows),
        ];
        let (mut on_corners, mut tested) = ([[zero; 3]; 3], [zero; 2]);
        let mut magnetic = [ComplexRow::default(); 3];
        for (&(barycentric, weight), rows) in self.rule.0.iter().zip(self.fields) {
            let halves = halves_at(self.side.triangle, barycentric);
            let mut u = [Lanes3::zero(simd); 3];
            for corner in 0..3 {
                u[corner] = Lanes3::constant(simd, halves[corner].into());
            }
            for lane in (0..MAX_LANES).step_by(Lanes::<T, S>::N) {
                // The fields, with the point's weight.
                let mut fields = [[zero; 3]; 2];
                for kind in 0..2 {
                    let scale = Lanes::complex_constant(simd, self.scales[kind] * weight);
                    for axis in 0..3 {
                        let value = Lanes::load_complex(simd, &rows[3 * kind + axis], lane);
                        fields[kind][axis] = Lanes::add_complex_mul(zero, scale, value);
                    }
                }
                for corner in 0..3 {
                    for part in 0..2 {
                        let field = Lanes3([fields[1][0][part], fields[1][1][part], fields[1][2][part]]);
                        let sum = Lanes::load(simd, &magnetic[corner][part], lane);
                        u[corner].dot_onto(field, sum).store(&mut magnetic[corner][part], lane);
                    }
                }
                for kind in 0..2 {
                    let Some(fluxes) = &fluxes[kind] else { continue };
                    let (mut minus_charge, mut current, mut curl) = (zero, [zero; 3], [zero; 3]);
                    for corner in 0..3 {
                        let flux = Lanes::load_complex(simd, &fluxes[corner], lane);
                        for part in 0..2 {
                            minus_charge[part] = minus_charge[part] - flux[part];
                            for axis in 0..3 {
                                current[axis][part] =
                                    current[axis][part].add_mul(flux[part], u[corner].0[axis]);
                            }
                        }
                    }
                    let curl_factor = Lanes::complex_constant(simd, self.curl_factors[kind]);
                    for axis in 0..3 {
                        curl[axis] = Lanes::add_complex_mul(zero, curl_factor, fields[1 - kind][axis]);
                    }
                    for axis in 0..3 {
                        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
                        tested[kind] =
                            Lanes::add_complex_mul(tested[kind], current[axis], fields[kind][axis]);
                        let force = Lanes::add_complex_mul(zero, minus_charge, fields[kind][axis]);
                        let force = Lanes::add_complex_mul(force, current[next], curl[last]);
                        let against = Lanes::add_complex_mul(zero, current[last], curl[next]);
                        for corner in 0..3 {
                            let (sum, share) =
                                (&mut on_corners[corner][axis], Lanes::constant(simd, barycentric[corner]));
                            for part in 0..2 {
                                sum[part] = sum[part].add_mul(share, force[part] - against[part]);
                            }
                        }
                    }
                }
            }
        }
        let mut forces = SideForces::default();
        for corner in 0..3 {
            for axis in 0..3 {
                forces.on_corners[corner][axis] = Lanes::complex_sum(on_corners[corner][axis]);
            }
        }
        forces.tested = [Lanes::complex_sum(tested[0]), Lanes::complex_sum(tested[1])];
        (forces, magnetic)
    }
}

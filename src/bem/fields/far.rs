//! The far field, as a product of the solution with radiation vectors.
//!
//! The radiation vector of a direction r̂ and a polarisation q̂ is m(r̂, q̂)ₙ = ∫ fₙ·q̂ e^{jk r̂·r}, and the far field
//! has the component r·e^{jkr}·E·q̂ = −k² m(r̂, q̂)ᵀx. By reciprocity m is also the right-hand side of a plane wave of 1
//! V/m from r̂, so this module also computes the right-hand sides of a monostatic sweep. For a radar at a finite range, the
//! field of its [antenna](crate::bem::excitation::radar) takes the plane wave's place.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::OnceLock;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use crate::bem::assembly::patch::{Link, Patch, RegionPatch};
use crate::bem::direction::Direction;
use crate::bem::equation::Equation;
use crate::bem::excitation::Illumination;
use crate::bem::excitation::radar::{Radar, RadarWave};
use crate::bem::excitation::testing::right_hand_sides;
use crate::bem::half_space::HalfSpace;
use crate::bem::kernels::batches::TriangleBatches;
use crate::bem::space::basis::Basis;
use crate::diagnostic::Result;
use crate::krylov::vector::bilinear;
use crate::mesh::model::OPEN_AIR;
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::{Lanes, Lanes3, MAX_LANES};

/// The number of unknowns in a patch. It is small enough for a patch to stay in cache over a loop on the directions.
const PATCH: usize = 512;
/// The number of antennas at a finite range whose fields are tested together.
const ANTENNAS: usize = 16;

/// Computes radiation vectors, plane-wave right-hand sides and scattered far fields.
///
/// The vectors' phases are referred to the basis's origin, and [`phase`](Self::phase) refers them to the mesh's. That
/// factor is kept separate, since at low frequency multiplying by it would round away their small imaginary parts.
pub struct FarField<'a> {
    basis: &'a Basis,
    equation: Equation,
    /// The unknowns that the vectors have entries for.
    rows: Range<usize>,
    /// The radar's distance from the mesh's origin in metres, unless it is infinite.
    range: Option<f64>,
    /// Any lossy ground.
    pub half_space: Option<HalfSpace>,
    /// The patches of those unknowns' functions in the open air, which are built on first use.
    patches: OnceLock<Vec<Patch<f64>>>,
}

impl<'a> FarField<'a> {
    pub fn new(
        basis: &'a Basis,
        equation: Equation,
        rows: Range<usize>,
        range: Option<f64>,
        half_space: Option<HalfSpace>,
    ) -> Self {
        Self { basis, equation, rows, range, half_space, patches: OnceLock::new() }
    }

    /// The phase at the basis's origin of a wave from this direction, whose phase is zero at the mesh's origin. An antenna's vectors
    /// have their whole phase already.
    pub fn phase(&self, direction: &Direction) -> Complex64 {
        if self.range.is_some() {
            return Complex64::ONE;
        }
        Complex64::cis(self.equation.k * direction.radial.dot(&self.basis.origin) / self.basis.unit)
    }

    /// The factor from m(r̂, q̂)ᵀx to the far field in volts.
    pub fn factor(&self, direction: &Direction) -> Complex64 {
        self.phase(direction) * (-self.equation.k * self.equation.k * self.basis.unit)
    }

    /// Writes the radiation vectors m(r̂, θ̂) and m(r̂, φ̂) of each direction, one column after another.
    pub fn radiation_vectors(&self, directions: &[Direction], columns: &mut [Complex64]) {
        self.tested(directions, 0.0, columns);
    }

    /// Writes the right-hand sides of a V and an H plane wave from each direction, one column after another.
    pub fn plane_waves(&self, directions: &[Direction], columns: &mut [Complex64]) {
        self.tested(directions, self.equation.mfie, columns);
    }

    /// Whether the radiation vectors equal the plane waves' right-hand sides. They do unless the MFIE tests n̂ × H too.
    pub fn is_reciprocal(&self) -> bool {
        !self.equation.has_mfie()
    }

    /// Computes the scattered far fields r·e^{jkr}·(E_θ, E_φ), in volts. The result is indexed by direction and then by solution.
    pub fn scattered(
        &self,
        directions: &[Direction],
        solutions: &[&[Complex64]],
        progress: &Progress<'_>,
    ) -> Result<Vec<[Complex64; 2]>> {
        let mut fields = vec![[Complex64::ZERO; 2]; directions.len() * solutions.len()];
        if self.range.is_some() {
            for (fields, directions) in
                fields.chunks_mut(ANTENNAS * solutions.len()).zip(directions.chunks(ANTENNAS))
            {
                let vectors = self.of_antennas(directions, 0.0);
                for (at, field) in fields.iter_mut().enumerate() {
                    let (place, x) = (at / solutions.len(), solutions[at % solutions.len()]);
                    *field = [0, 1]
                        .map(|own| self.factor(&directions[place]) * bilinear(&vectors[2 * place + own], x));
                }
                progress.advance_with_grace()?;
            }
            return Ok(fields);
        }
        let patches = self.patches();
        let group = directions.len().div_ceil(4 * rayon::current_num_threads()).clamp(1, 64);
        fields.chunks_mut(group * solutions.len()).zip(directions.chunks(group)).par_tasks().try_for_each(
            |(fields, directions)| {
                let mut scratch = Vec::new();
                let mut v = [Complex64::ZERO; PATCH];
                let mut h = [Complex64::ZERO; PATCH];
                let factors: Vec<_> = directions.iter().map(|direction| self.factor(direction)).collect();
                for (index, patch) in patches.iter().enumerate() {
                    for ((direction, factor), fields) in
                        directions.iter().zip(&factors).zip(fields.chunks_mut(solutions.len()))
                    {
                        self.on_patch(patch, direction, 0.0, &mut scratch, [&mut v, &mut h]);
                        for (field, x) in fields.iter_mut().zip(solutions) {
                            let x = &x[index * PATCH..][..patch.unknowns.len()];
                            field[0] += factor * bilinear(&v[..x.len()], x);
                            field[1] += factor * bilinear(&h[..x.len()], x);
                        }
                    }
                }
                progress.advance_with_grace()
            },
        )?;
        Ok(fields)
    }

    /// Tests the field of a V and an H antenna in each direction. `mfie` is the weight of n̂ × ηH in the tested field.
    fn of_antennas(&self, directions: &[Direction], mfie: f64) -> Vec<Vec<Complex64>> {
        let waves = directions.iter().copied().flat_map(RadarWave::linear).collect();
        let radar = Radar { k: self.equation.k / self.basis.unit, range: self.range, waves };
        let illumination = Illumination {
            excitation: &radar,
            environment: self.basis.environment,
            half_space: self.half_space.as_ref(),
        };
        right_hand_sides(self.basis, Equation { mfie, ..self.equation }, self.rows.clone(), illumination)
    }

    /// The patches, which are built in parallel on the first call. That call must be made outside any parallel work.
    fn patches(&self) -> &[Patch<f64>] {
        let Self { basis, equation, ref rows, .. } = *self;
        self.patches.get_or_init(|| {
            let resolution = basis.media(equation.k)[OPEN_AIR as usize].resolution;
            let patch = |index: usize| {
                let unknowns =
                    rows.clone().skip(index * PATCH).take(PATCH).map(|unknown| unknown as u32).collect();
                let mut patch =
                    Patch::new(basis, unknowns, &|region| (region == OPEN_AIR).then_some(resolution));
                for air in patch.regions.iter_mut().filter(|_| equation.hull_share.is_some()) {
                    air.triangles.scale_normals(|triangle| equation.mfie_side(basis, triangle));
                }
                patch
            };
            (0..rows.len().div_ceil(PATCH)).par_map(patch)
        })
    }

    /// Tests a V and an H plane wave from each direction, and writes a column for each. `mfie` is the weight of n̂ × ηH
    /// in the tested field.
    fn tested(&self, directions: &[Direction], mfie: f64, columns: &mut [Complex64]) {
        let n = self.rows.len();
        if self.range.is_some() {
            let vectors =
                directions.chunks(ANTENNAS).flat_map(|directions| self.of_antennas(directions, mfie));
            return columns
                .chunks_mut(n)
                .zip(vectors)
                .for_each(|(column, vector)| column.copy_from_slice(&vector));
        }
        let patches = self.patches();
        // A few directions per task share each patch while it is in cache.
        let group = directions.len().div_ceil(rayon::current_num_threads()).clamp(1, 8);
        columns.chunks_mut(2 * n * group).zip(directions.chunks(group)).par_tasks().for_each(
            |(columns, directions)| {
                let mut scratch = Vec::new();
                for (index, patch) in patches.iter().enumerate() {
                    for (direction, pair) in directions.iter().zip(columns.chunks_mut(2 * n)) {
                        let (v, h) = pair.split_at_mut(n);
                        self.on_patch(
                            patch,
                            direction,
                            mfie,
                            &mut scratch,
                            [&mut v[index * PATCH..], &mut h[index * PATCH..]],
                        );
                    }
                }
            },
        );
    }

    /// Writes a patch's entries of the V and the H column. The magnetic rows are tested with −ηH, which is φ̂ for a V wave and
    /// −θ̂ for an H wave. A function's images give the ground's reflection.
    fn on_patch(
        &self,
        patch: &Patch<f64>,
        direction: &Direction,
        mfie: f64,
        scratch: &mut Vec<f64>,
        mut out: [&mut [Complex64]; 2],
    ) {
        let count = patch.unknowns.len();
        if !patch.is_bare_metal {
            out.iter_mut().for_each(|out| out[..count].fill(Complex64::ZERO));
        }
        if let Some(air) = patch.regions.first() {
            self.add_functions((patch, air), (direction, mfie), [Complex64::ONE; 2], scratch, &mut out);
        }
        if let Some((images, ground)) = patch.reflected.as_ref().zip(self.half_space.as_ref()) {
            self.add_functions(
                (patch, images),
                (direction, mfie),
                ground.fresnel(direction.radial),
                scratch,
                &mut out,
            );
        }
    }

    /// Adds the tests of some of a patch's functions to its entries, with a weight for each polarisation. On bare metal they are all the
    /// functions and have no weights, and the entries are overwritten.
    fn add_functions(
        &self,
        (patch, air): (&Patch<f64>, &RegionPatch<f64>),
        (direction, mfie): (&Direction, f64),
        weights: [Complex64; 2],
        scratch: &mut Vec<f64>,
        out: &mut [&mut [Complex64]; 2],
    ) {
        let count = patch.unknowns.len();
        let size = 3 * air.triangles.slots();
        scratch.resize(4 * size, 0.0);
        Arch::new().dispatch(OnTriangles {
            triangles: &air.triangles,
            direction,
            k: self.equation.k,
            mfie,
            out: scratch,
        });
        let of_link = |link: &Link<f64>, polarisation: usize| {
            let (re, im) = scratch[2 * size * polarisation..].split_at(size);
            let [first, second] =
                link.places.map(|place| Complex64::new(re[place as usize], im[place as usize]));
            match link.factors {
                // The two halves nearly cancel at low frequency, so subtracting first rounds less.
                [length, _] if patch.is_bare_metal => (first - second) * length,
                [u, v] => first * u + second * v,
            }
        };
        if patch.is_bare_metal {
            for (polarisation, out) in out.iter_mut().enumerate() {
                out.iter_mut().zip(&air.links).for_each(|(out, link)| *out = of_link(link, polarisation));
            }
            return;
        }
        for (link, columns) in air.links.iter().zip(&air.columns) {
            let [theta, phi] = [0, 1].map(|polarisation| of_link(link, polarisation));
            let by_kind = [[theta, phi], [phi, -theta]];
            for ((place, sign), [v, h]) in columns.places.into_iter().zip(columns.signs).zip(by_kind) {
                if (place as usize) < count {
                    out[0][place as usize] += v * weights[0] * sign;
                    out[1][place as usize] += h * weights[1] * sign;
                }
            }
        }
    }
}

/// The SIMD kernel that tests plane waves with half RWG functions. It writes ½⟨(r − corner)·p̂ e^{jk d̂·r}⟩ at
/// `out[((polarisation × 2 + part) × 3 + corner) × slots + slot]`, where ⟨ ⟩ is the mean over a triangle.
struct OnTriangles<'a> {
    triangles: &'a TriangleBatches<f64>,
    direction: &'a Direction,
    k: f64,
    /// The MFIE's weight. The polarisation p̂ is replaced by (1 − mfie)·p̂ + mfie·n̂ × (p̂ × d̂).
    mfie: f64,
    out: &'a mut [f64],
}

impl WithSimd for OnTriangles<'_> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let turns = Lanes3::splat(simd, (self.direction.radial * (self.k / TAU)).into());
        let slots = self.triangles.slots();
        for (index, batch) in self.triangles.batches.iter().enumerate() {
            for lane in (0..batch.len).step_by(Lanes::<f64, S>::N) {
                let at_centroid = turns.dot(Lanes3::load(simd, &batch.centroid[0], lane));
                let mut plain = [Lanes::zero(simd); 2];
                let mut first = [Lanes3::zero(simd); 2];
                for (point, weight) in batch.points.iter().zip(&batch.weights) {
                    let point = Lanes3::load(simd, point, lane);
                    let [cis] = Lanes::cis_turns([turns.dot_onto(point, at_centroid)]);
                    for part in 0..2 {
                        let value = cis[part] * Lanes::constant(simd, weight / 2.0);
                        plain[part] = plain[part] + value;
                        first[part] = first[part].add_mul(value, point);
                    }
                }
                for polarisation in 0..2 {
                    let [p, d] = [
                        Lanes3::splat(simd, self.direction.polarisations[polarisation].into()),
                        Lanes3::splat(simd, self.direction.radial.into()),
                    ];
                    let normal = Lanes3::load(simd, &batch.normals, lane);
                    let mfie = Lanes::constant(simd, self.mfie);
                    let field =
                        p.sub_mul(mfie.sub_mul(mfie, normal.dot(d)), p).sub_mul(mfie * normal.dot(p), d);
                    for corner in 0..3 {
                        let lever = field.dot(Lanes3::load(simd, &batch.corners[corner], lane));
                        for part in 0..2 {
                            let at =
                                ((polarisation * 2 + part) * 3 + corner) * slots + index * MAX_LANES + lane;
                            field.dot(first[part]).sub_mul(lever, plain[part]).store(self.out, at);
                        }
                    }
                }
            }
        }
    }
}

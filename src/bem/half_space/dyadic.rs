//! The reflection of a point current, as fields.
//!
//! Let u be the current's mirror image, and let a and b be the weights of the θ̂ and the φ̂ part of each plane wave: Γ_TM and Γ_TE for E, and
//! the reverse for H. In components along ρ̂, φ̂ and ẑ, the operators L = (k² + ∇∇)·g and K = ∇g × become
//!
//! ```text
//! L·u = [ (T₀ − T₂)·u_ρ + T₁·u_z,   (T₀ + T₂)·u_φ,   T₁·u_ρ + ⟨aλ²⟩₀·u_z ]
//! K·u = [ (K₂ − K₀)·u_φ,   (K₂ + K₀)·u_ρ + ⟨bλ⟩₁·u_z,   −⟨aλ⟩₁·u_φ ]
//! ```
//!
//! with T₀, T₂ = ⟨(a·k_z² ± b·k²)/2⟩₀,₂, T₁ = ⟨j·a·k_z·λ⟩₁ and K₀, K₂ = ⟨−j·k_z·(a ± b)/2⟩₀,₂.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::sommerfeld::Kernels;
use super::table::Table;
use super::{HalfSpace, Spectral};
use crate::bem::environment::IN_GROUND;
use crate::bem::fields::Phasor;
use crate::bem::space::functions::CurrentKind;
use crate::material::ETA;
use crate::mesh::geometry::Point;

/// Beyond this many radians from a source's image, its reflection is that of the one plane wave that geometrical optics gives.
const OPTICAL_FROM: f64 = 1e4;

/// The kernels of L for E and for H, and those of K for E.
const SETS: [Kernels; 3] = [
    |wave| of_l(wave, wave.tm, wave.te),
    |wave| of_l(wave, wave.te, wave.tm),
    |Spectral { lambda, jkz, tm, te, .. }| {
        [(-jkz * (tm + te) / 2.0, 0), (-jkz * (tm - te) / 2.0, 2), (lambda * tm, 1), (lambda * te, 1)]
    },
];

fn of_l(Spectral { k2, lambda, jkz, .. }: Spectral, a: Complex64, b: Complex64) -> [(Complex64, usize); 4] {
    let of_theta = -a * jkz * jkz;
    [
        ((of_theta + b * k2) / 2.0, 0),
        ((of_theta - b * k2) / 2.0, 2),
        (a * jkz * lambda, 1),
        (a * lambda * lambda, 0),
    ]
}

impl HalfSpace {
    /// The most ρ and Z that the table serves.
    fn tabulated(&self) -> [f64; 2] {
        self.extent().map(|length| length.min(OPTICAL_FROM / self.k))
    }

    /// The size of the kernels beside e^{−jkR}/R.
    fn scale(&self, distance: f64) -> f64 {
        (self.k + 1.0 / distance).powi(2)
    }

    fn dyadic(&self) -> &Table {
        self.dyadic.get_or_init(|| Table::new(self, &SETS, self.tabulated(), |distance| self.scale(distance)))
    }

    /// Builds the table of the fields, in parallel. This must be called before any parallel work that needs them.
    pub fn prepare_fields(&self) {
        self.dyadic();
    }

    /// L·u and K·u for the mirror image u of a current of this `kind`. `between` runs from the image to the observer.
    pub fn operators(&self, kind: CurrentKind, u: Phasor, between: Point) -> [Phasor; 2] {
        let [rho, z] = [between.xy().norm(), between.z.max(0.0)];
        let distance = rho.hypot(z);
        let g = Complex64::from_polar(1.0 / distance, -self.k * distance);
        let (sets, factor) = if self.k * distance < OPTICAL_FROM {
            (self.dyadic().at([rho, z]), g * self.scale(distance))
        } else {
            let wave = self.leaving(z / distance);
            (SETS.map(|set| set(wave).map(|(factor, order)| factor * Complex64::I.powu(order as u32))), g)
        };
        let [t0, t2, t1, vertical] = sets[kind as usize];
        // K gives the other kind of field.
        let [k0, k2, of_a, of_b] = match (kind, sets[2]) {
            (CurrentKind::Magnetic, of_e) => of_e,
            (CurrentKind::Electric, [k0, k2, of_tm, of_te]) => [k0, -k2, of_te, of_tm],
        };
        let [cos, sin] = if rho > 0.0 { [between.x / rho, between.y / rho] } else { [1.0, 0.0] };
        let [radial, around] = [u.x * cos + u.y * sin, u.y * cos - u.x * sin];
        [
            [(t0 - t2) * radial + t1 * u.z, (t0 + t2) * around, t1 * radial + vertical * u.z],
            [(k2 - k0) * around, (k2 + k0) * radial + of_b * u.z, -of_a * around],
        ]
        .map(|[radial, around, up]| {
            Phasor::new(radial * cos - around * sin, radial * sin + around * cos, up) * factor
        })
    }

    /// The reflected E and H at a point, of a dipole with this current moment in A·m. Positions are in metres.
    pub fn of_dipole(&self, position: Point, moment: Phasor, point: Point) -> [Phasor; 2] {
        let unit = self.unit;
        let image = IN_GROUND.electric(moment).unscale(4.0 * PI * unit * unit);
        let [l, curl] = self.operators(CurrentKind::Electric, image, (point - IN_GROUND.of(position)) / unit);
        [l * Complex64::new(0.0, -ETA / self.k), curl]
    }
}

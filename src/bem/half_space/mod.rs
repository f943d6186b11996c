//! A lossy ground: the half-space z < 0, of relative permittivity ε and the permeability of free space.
//!
//! A source above it radiates as in free space, and its reflection is added. Each plane wave of that is the wave of the source's image in a
//! conducting ground, with its TM part times Γ_TM and its TE part times Γ_TE. With λ the horizontal wavenumber, the sum over the waves is
//! a Sommerfeld integral
//!
//! ```text
//! ⟨F⟩ₙ = ∫₀^∞ F(λ)·Jₙ(λρ)·e^{−j·k_z·Z}·λ/(j·k_z) dλ,    so that ⟨1⟩₀ = e^{−jkR}/R,
//! ```
//!
//! which depends only on the horizontal distance ρ and the sum of the heights Z. So it is [tabulated](table) once for each frequency.
//!
//! | module | has |
//! |---|---|
//! | [`bessel`], [`sommerfeld`] | the integrals |
//! | [`potentials`] | their mixed-potential form, which the matrix takes |
//! | [`near`] | that form over triangles that are near each other's images |
//! | [`dyadic`] | their form as fields, for dipoles and near fields |

mod bessel;
mod dyadic;
pub mod near;
pub mod potentials;
mod sommerfeld;
mod table;

use std::sync::OnceLock;

use num_complex::Complex64;

use super::environment::Environment;
use super::space::basis::Basis;
use crate::mesh::geometry::{Bounds, Point};
use table::Table;

/// The ground at one frequency. Lengths are in the basis's unit.
pub struct HalfSpace {
    /// The wavenumber of free space.
    k: f64,
    eps: Complex64,
    /// The share of a conducting ground's reflection that the basis's images give already, which is 1 or 0. It is taken off the
    /// reflection coefficients.
    of_images: f64,
    /// The basis's unit of length, in metres.
    unit: f64,
    /// The length that the tables must resolve near a source's image.
    finest: f64,
    /// The bounding box of the target, and of any points at which there are sources or fields are wanted.
    bounds: Bounds,
    dyadic: OnceLock<Table>,
}

/// One plane wave of the reflection, with the quantities that the kernels are made of.
#[derive(Clone, Copy)]
struct Spectral {
    /// k².
    k2: f64,
    /// The horizontal wavenumber λ.
    lambda: Complex64,
    /// j·k_z, which is √(λ² − k²).
    jkz: Complex64,
    /// The reflection coefficients Γ_TM and Γ_TE. Both are 1 for a conductor.
    tm: Complex64,
    te: Complex64,
    /// D = (Γ_TM − Γ_TE)/λ², which is regular at normal incidence.
    d: Complex64,
}

impl HalfSpace {
    /// The basis's lossy ground at the wavenumber `k`, if it has one. Beyond the target, it serves these `points` in metres.
    pub fn of(basis: &Basis, k: f64, points: impl IntoIterator<Item = Point>) -> Option<Self> {
        let Environment::HalfSpace { has_images } = basis.environment else { return None };
        let eps = basis.regions.model.ground_material.as_ref()?.constants(basis.frequency_of(k)).eps;
        let corners = basis.own_triangles().iter().flat_map(|triangle| triangle.corners);
        // A ground that is nearly metal has a skin depth that no quadrature sees.
        let of_ground = if has_images { f64::INFINITY } else { 1.0 / (k * eps.norm().sqrt()) };
        Some(Self {
            k,
            eps,
            of_images: has_images.into(),
            unit: basis.unit,
            finest: 0.02 * basis.short_edge.min(1.0).min(of_ground),
            bounds: Bounds::of(
                corners.chain(points.into_iter().map(|point| (point - basis.origin) / basis.unit)),
            ),
            dyadic: OnceLock::new(),
        })
    }

    /// The largest ρ and Z between two points within the bounds.
    fn extent(&self) -> [f64; 2] {
        [self.bounds.size().xy().norm(), 2.0 * self.bounds.max.z]
    }

    /// The wavenumber in the ground.
    fn inner_k(&self) -> Complex64 {
        self.eps.sqrt() * self.k
    }

    /// Γ_TM at infinite λ, which is the weight of a static charge's image.
    fn static_weight(&self) -> Complex64 {
        (self.eps - 1.0) / (self.eps + 1.0) - self.of_images
    }

    /// The plane wave with this λ and this j·k_z.
    fn spectral(&self, lambda: Complex64, jkz: Complex64) -> Spectral {
        let Self { k, eps, of_images, .. } = *self;
        // This form of √(λ² − εk²) keeps the sign of a zero imaginary part on the side of loss.
        let square = jkz * jkz - (eps - 1.0) * k * k;
        let inner = Complex64::new(square.re, square.im + 0.0).sqrt();
        let [of_tm, of_te] =
            [eps * jkz + inner, jkz + inner].map(|sum| if sum == Complex64::ZERO { sum } else { sum.inv() });
        Spectral {
            k2: k * k,
            lambda,
            jkz,
            tm: (eps * jkz - inner) * of_tm - of_images,
            te: (inner - jkz) * of_te - of_images,
            d: 2.0 * (eps - 1.0) * of_tm * of_te,
        }
    }

    /// The plane wave that leaves the ground at an angle from the vertical with this cosine.
    fn leaving(&self, cosine: f64) -> Spectral {
        let sine = (1.0 - cosine * cosine).max(0.0).sqrt();
        self.spectral((self.k * sine).into(), Complex64::new(0.0, self.k * cosine.abs()))
    }

    /// Fresnel's coefficients for a V and an H wave along a direction, as factors on a conducting ground's reflection.
    pub fn fresnel(&self, direction: Point) -> [Complex64; 2] {
        let Spectral { tm, te, .. } = self.leaving(direction.z);
        [tm, te]
    }
}

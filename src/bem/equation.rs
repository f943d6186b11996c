//! The integral equation, as the weights of the operators in the matrix.

use super::space::basis::Basis;

/// The EFIE does not slow convergence while it stands alone on less than this share of the triangles.
pub const NEGLIGIBLE_SHARE: f64 = 0.02;

/// The wavenumber of free space, and the weights that make the matrix the EFIE's, the CFIE's, their hybrid's, or one term of the
/// EFIE's.
#[derive(Debug, Clone, Copy)]
pub struct Equation {
    /// The free-space wavenumber in radians per mean edge length h, so that it equals kh.
    pub k: f64,
    /// The weight of the vector potential's term, ∬ fₘ·fₙ g.
    pub current: f64,
    /// The weight of the scalar potential's term, −∬ ∇·fₘ ∇·fₙ g.
    pub charge: f64,
    /// The weight of the [MFIE's matrix](super::integrals::mfie).
    pub mfie: f64,
    /// In the hybrid equation, the share of the triangles that are on the basis's [smooth hull](Basis::smooth_hull). The MFIE is
    /// tested on those alone.
    pub hull_share: Option<f64>,
    /// Whether the entries have a lossy ground's reflection, which makes them costlier.
    pub has_reflection: bool,
}

impl Equation {
    /// The CFIE, α·EFIE + (1 − α)·MFIE (Mautz and Harrington, AEÜ 32, 1978). With α = 1 it is the EFIE.
    pub fn new(k: f64, alpha: f64) -> Self {
        Self {
            k,
            current: alpha * k * k,
            charge: alpha,
            mfie: 1.0 - alpha,
            hull_share: None,
            has_reflection: false,
        }
    }

    /// The factor on a triangle's normal in the MFIE: 1 or −1, whichever makes it point outward, or 0 where the MFIE is not tested.
    pub fn mfie_side(&self, basis: &Basis, triangle: usize) -> f64 {
        self.hull_share.and(basis.smooth_hull.get()).map_or(1.0, |sides| sides[triangle].into())
    }

    /// The share of the triangles on which the EFIE stands alone.
    pub fn efie_share(&self) -> f64 {
        if self.has_mfie() { 1.0 - self.hull_share.unwrap_or(1.0) } else { 1.0 }
    }

    /// Whether the MFIE is tested nearly everywhere, so that the equation is of the second kind and well conditioned.
    pub fn is_second_kind(&self) -> bool {
        self.efie_share() < NEGLIGIBLE_SHARE
    }

    /// The equation as it is tested on one triangle. Its MFIE's weight is negative if the triangle's normal points inward.
    pub fn on_triangle(&self, basis: &Basis, triangle: usize) -> Self {
        Self { mfie: self.mfie * self.mfie_side(basis, triangle), ..*self }
    }

    /// The approximate ratio of a current loop's diagonal entry to that of a function with charge, where edges are `h`
    /// long. In the EFIE it falls as (kh)², which is the low-frequency breakdown.
    pub fn loop_share(&self, h: f64) -> f64 {
        (self.current * h * h + self.mfie * self.k * h) / self.charge
    }

    /// Whether the equation includes the MFIE, as the CFIE does.
    pub fn has_mfie(&self) -> bool {
        self.mfie != 0.0
    }

    /// Whether the matrix equals its transpose. The MFIE is the only term that is not symmetric.
    pub fn is_symmetric(&self) -> bool {
        !self.has_mfie()
    }
}

//! Directions in space, with the unit vectors of spherical coordinates.

use crate::mesh::geometry::Point;
use crate::units::sin_cos_degrees;

/// A direction r̂ with its two polarisations.
#[derive(Debug, Clone, Copy)]
pub struct Direction {
    /// The unit vector r̂.
    pub radial: Point,
    /// The unit vectors θ̂ and φ̂, which are the V and the H polarisation.
    pub polarisations: [Point; 2],
}

impl Direction {
    /// The direction with the spherical angles θ and φ, in degrees.
    pub fn new(theta: f64, phi: f64) -> Self {
        let (st, ct) = sin_cos_degrees(theta);
        let (sp, cp) = sin_cos_degrees(phi);
        Self {
            radial: Point::new(st * cp, st * sp, ct),
            polarisations: [Point::new(ct * cp, ct * sp, -st), Point::new(-sp, cp, 0.0)],
        }
    }
}

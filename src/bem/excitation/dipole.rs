//! Excitation by Hertzian dipoles that radiate together, and so give one right-hand side.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::{Excitation, PointSource};
use crate::bem::fields::{Phasor, complex};
use crate::bem::half_space::HalfSpace;
use crate::material::{Constants, ETA};
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;

/// A point whose distance R from a dipole has k₀R below this is taken to be at the dipole.
const COINCIDENT: f64 = 1e-9;

/// A set of Hertzian dipoles that radiate together at one frequency.
pub struct Dipoles {
    /// The wavenumber of free space, in radians per metre.
    pub k: f64,
    /// The constants of each region.
    pub media: Vec<Constants>,
    pub sources: Vec<PointSource>,
}

impl Dipoles {
    fn sources_in(&self, region: u32) -> impl Iterator<Item = &PointSource> {
        self.sources.iter().filter(move |source| source.region == region)
    }

    /// The fields of one dipole. At the dipole itself they are the finite part, E = −ηk²·p/6π, against which it delivers its power.
    fn fields_of(&self, source: &PointSource, point: Point) -> [Phasor; 2] {
        let medium = self.media[source.region as usize];
        let (k, eta) = (medium.index() * self.k, medium.impedance() * ETA);
        let (p, between) = (complex(source.moment), point - source.position);
        if self.k * between.norm() < COINCIDENT {
            return [p * (-eta * k * k / (6.0 * PI)), Phasor::zeros()];
        }
        dipole_fields(k, eta, p, between)
    }
}

/// The fields of a dipole of moment p, in a medium of wavenumber k and impedance η, at the distance R along R̂. With g = e^{−jkR}/4πR,
///
/// ```text
/// E = η·g·[ −jk·(p − R̂ (R̂·p)) + (1/R + 1/(jkR²))·(3R̂ (R̂·p) − p) ]
/// H = g·(jk + 1/R)·p × R̂
/// ```
pub fn dipole_fields(k: Complex64, eta: Complex64, p: Phasor, between: Point) -> [Phasor; 2] {
    let distance = between.norm();
    let unit = complex(between / distance);
    let jk = Complex64::I * k;
    let g = (-jk * distance).exp() / (4.0 * PI * distance);
    let radial = unit * unit.dot(&p);
    let near = (1.0 + 1.0 / (jk * distance)) / distance;
    [
        ((radial - p) * jk + (radial.scale(3.0) - p) * near) * (eta * g),
        p.cross(&unit) * (g * (jk + 1.0 / distance)),
    ]
}

fn summed(fields: impl Iterator<Item = [Phasor; 2]>) -> [Phasor; 2] {
    fields.fold([Phasor::zeros(); 2], |[e, h], [own_e, own_h]| [e + own_e, h + own_h])
}

impl Excitation for Dipoles {
    fn wave_count(&self) -> usize {
        1
    }

    fn has_source_in(&self, region: u32) -> bool {
        self.sources_in(region).next().is_some()
    }

    fn fields(&self, _: usize, region: u32, point: Point) -> [Phasor; 2] {
        summed(self.sources_in(region).map(|source| self.fields_of(source, point)))
    }

    fn reflected(&self, _: usize, ground: &HalfSpace, point: Point) -> [Phasor; 2] {
        summed(
            self.sources_in(OPEN_AIR)
                .map(|source| ground.of_dipole(source.position, complex(source.moment), point)),
        )
    }

    fn singular_points(&self) -> Vec<Point> {
        self.sources.iter().map(|source| source.position).collect()
    }

    fn point_sources(&self) -> &[PointSource] {
        &self.sources
    }

    /// Each dipole in the open air radiates −jkη/4π·(p − r̂ (r̂·p))·e^{jk r̂·r₀}. A dipole in any other region reaches
    /// the far field only through the surface currents.
    fn far_field(&self, _: usize, direction: Point) -> Phasor {
        let of_source = |&PointSource { position, moment, .. }: &PointSource| {
            let transverse = moment - direction * direction.dot(&moment);
            let phase = Complex64::cis(self.k * direction.dot(&position));
            complex(transverse) * (phase * Complex64::new(0.0, -self.k * ETA / (4.0 * PI)))
        };
        self.sources_in(OPEN_AIR).map(of_source).sum()
    }
}

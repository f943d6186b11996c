//! A radar's waves, each of which is 1 V/m with a phase of zero at the mesh's origin.
//!
//! From infinity a wave is plane. At a finite range R it is that of a short dipole, whose moment makes its 1/R term 1 V/m at the origin.
//! By reciprocity the same field tests what that dipole receives, so an echo is the RCS that the radar equation gives.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Excitation;
use super::dipole::dipole_fields;
use crate::bem::direction::Direction;
use crate::bem::environment::IN_GROUND;
use crate::bem::fields::{Phasor, complex};
use crate::bem::half_space::HalfSpace;
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;

/// A wave from one direction.
#[derive(Clone)]
pub struct RadarWave {
    pub from: Direction,
    /// The Jones vector: the θ̂ and φ̂ components of E.
    pub jones: [Complex64; 2],
}

impl RadarWave {
    /// The V and the H wave from a direction.
    pub fn linear(from: Direction) -> [Self; 2] {
        [[Complex64::ONE, Complex64::ZERO], [Complex64::ZERO, Complex64::ONE]]
            .map(|jones| Self { from, jones })
    }

    /// The unit vector p̂ of the electric field.
    pub fn polarisation(&self) -> Phasor {
        complex(self.from.polarisations[0]) * self.jones[0]
            + complex(self.from.polarisations[1]) * self.jones[1]
    }
}

pub struct Radar {
    /// The wavenumber in radians per metre.
    pub k: f64,
    /// The antenna's distance from the mesh's origin in metres, unless it is infinite.
    pub range: Option<f64>,
    pub waves: Vec<RadarWave>,
}

impl Radar {
    /// A plane wave travels along −d̂, so E = p̂·e^{jk d̂·r} and ηH = E × d̂.
    fn plane_wave(&self, wave: &RadarWave, point: Point) -> [Phasor; 2] {
        let e = wave.polarisation() * Complex64::cis(self.k * wave.from.radial.dot(&point));
        [e, e.cross(&complex(wave.from.radial / ETA))]
    }

    /// The position and the current moment of a wave's dipole at this range. Its far field is −jkη·p·e^{−jkR}/4πR.
    fn antenna(&self, wave: &RadarWave, range: f64) -> (Point, Phasor) {
        let strength =
            Complex64::from_polar(4.0 * PI * range / (self.k * ETA), self.k * range) * Complex64::I;
        (wave.from.radial * range, wave.polarisation() * strength)
    }
}

impl Excitation for Radar {
    fn wave_count(&self) -> usize {
        self.waves.len()
    }

    fn has_source_in(&self, region: u32) -> bool {
        region == OPEN_AIR
    }

    fn fields(&self, wave: usize, _: u32, point: Point) -> [Phasor; 2] {
        let wave = &self.waves[wave];
        if let Some(range) = self.range {
            let (position, moment) = self.antenna(wave, range);
            return dipole_fields(self.k.into(), ETA.into(), moment, point - position);
        }
        self.plane_wave(wave, point)
    }

    fn reflected(&self, wave: usize, ground: &HalfSpace, point: Point) -> [Phasor; 2] {
        let wave @ RadarWave { from, jones } = &self.waves[wave];
        if let Some(range) = self.range {
            let (position, moment) = self.antenna(wave, range);
            return ground.of_dipole(position, moment, point);
        }
        let [v, h] = ground.fresnel(from.radial);
        let [e, h] = self
            .plane_wave(&RadarWave { from: *from, jones: [v * jones[0], h * jones[1]] }, IN_GROUND.of(point));
        [IN_GROUND.electric(e), -IN_GROUND.electric(h)]
    }

    fn singular_points(&self) -> Vec<Point> {
        self.waves.iter().filter_map(|wave| Some(wave.from.radial * self.range?)).collect()
    }
}

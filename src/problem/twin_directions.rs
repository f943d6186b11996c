//! Pairs the directions of a monostatic sweep that are mirror images in a plane of the target, so that only one of each pair is solved.
//!
//! If a reflection takes the direction d̂ to d̂′, and each polarisation q̂ of d̂ to s_q times that of d̂′, the backscattered fields obey
//! F′(q, p) = s_q·s_p·F(q, p)·e^{2jk (d̂′ − d̂)·r₀}, for any point r₀ of the plane.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::options::Options;
use super::polarization::Polarization;
use super::target::Target;
use crate::bem::direction::Direction;
use crate::mesh::geometry::Point;
use crate::mesh::symmetry::Plane;
use crate::mesh::tree::Tree;
use crate::units::LIGHT_SPEED;

/// Two unit vectors are the same if they are nearer than this.
pub const SAME: f64 = 1e-8;

/// How a direction's echo follows from that of an earlier direction.
#[derive(Clone, Copy)]
pub struct Twin {
    /// The index of the earlier direction.
    pub source: usize,
    /// The index of the plane among the target's.
    pub plane: usize,
    /// The sign s_q of each polarisation.
    signs: [f64; 2],
    /// The length (d̂′ − d̂)·r₀, in metres.
    path: f64,
}

impl Twin {
    /// The backscattered field in this direction, given that in the source's for the same transmitted polarisation.
    pub fn field(&self, of_source: [Complex64; 2], sent: Polarization, frequency: f64) -> [Complex64; 2] {
        let phase = Complex64::cis(2.0 * TAU * frequency / LIGHT_SPEED * self.path);
        [0, 1].map(|received| of_source[received] * phase * self.signs[received] * self.signs[sent as usize])
    }

    /// The factor on the mirror image of the source's current that gives this direction's, for the same transmitted polarisation.
    pub fn current_factor(&self, sent: Polarization, frequency: f64) -> Complex64 {
        Complex64::cis(TAU * frequency / LIGHT_SPEED * self.path) * self.signs[sent as usize]
    }
}

/// The target's mirror planes that take each place of the radar to another, with their indices. There are none if symmetry is not used.
pub fn radar_planes(target: &Target, options: &Options) -> Vec<(usize, Plane)> {
    let planes = if options.uses_symmetry() { target.mirror_planes() } else { Vec::new() };
    // A radar at a finite range circles the origin, so the plane must pass through that.
    let suits = |(_, plane): &(usize, Plane)| {
        options.waves.range.is_none() || plane.height(Point::zeros()).abs() < SAME * target.diagonal()
    };
    planes.into_iter().enumerate().filter(suits).collect()
}

/// For each direction of a monostatic sweep, its twin among the earlier ones, if it has any. The list is empty if symmetry is not used.
pub fn twin_directions(target: &Target, options: &Options) -> Vec<Option<Twin>> {
    let waves = &options.waves;
    let planes = if waves.monostatic { radar_planes(target, options) } else { Vec::new() };
    if planes.is_empty() {
        return Vec::new();
    }
    let directions: Vec<Direction> =
        waves.directions().into_iter().map(|[theta, phi]| Direction::new(theta, phi)).collect();
    let tree = Tree::of_points(directions.iter().map(|direction| direction.radial));
    let twin_in = |&(number, plane): &(usize, Plane), index: usize| {
        let own = directions[index];
        let mut twin: Option<Twin> = None;
        tree.within(plane.reflected(own.radial), SAME, |source| {
            let other = directions[source];
            let images = other.polarisations.map(|polarisation| plane.reflected(polarisation));
            if source < twin.map_or(index, |twin| twin.source)
                && images[0].cross(&own.polarisations[0]).norm() < SAME
            {
                let signs = [0, 1].map(|q| images[q].dot(&own.polarisations[q]).signum());
                twin = Some(Twin {
                    source,
                    plane: number,
                    signs,
                    path: (own.radial - other.radial).dot(&plane.point),
                });
            }
        });
        twin
    };
    (0..directions.len()).map(|index| planes.iter().find_map(|plane| twin_in(plane, index))).collect()
}

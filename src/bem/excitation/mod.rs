//! Incident fields, and the right-hand sides that they give.
//!
//! An excitation is a field: E and H at any point. It knows nothing of the basis or the equation. [`testing`] turns
//! any such field into right-hand sides, and the [environment](super::environment) adds its images.

pub mod dipole;
pub mod radar;
pub mod testing;

use super::environment::Environment;
use super::fields::Phasor;
use super::half_space::HalfSpace;
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;

/// A Hertzian dipole that is the source of a field.
#[derive(Clone, Copy)]
pub struct PointSource {
    /// The dipole's position, in metres.
    pub position: Point,
    /// The current moment, in A·m.
    pub moment: Point,
    /// The number of the region that the dipole lies in.
    pub region: u32,
}

/// One or more incident waves at one frequency, each of which gives a right-hand side. Points are in metres.
pub trait Excitation: Sync {
    /// The number of waves.
    fn wave_count(&self) -> usize;

    /// Whether any of the sources lies in a region. The incident field is zero in the others.
    fn has_source_in(&self, region: u32) -> bool;

    /// E in V/m and H in A/m of one wave, from its sources in a `region`, as if that region's medium filled all space.
    fn fields(&self, wave: usize, region: u32, point: Point) -> [Phasor; 2];

    /// The E and H that a lossy ground reflects of one wave's sources in the open air.
    fn reflected(&self, wave: usize, ground: &HalfSpace, point: Point) -> [Phasor; 2];

    /// The points at which the fields are singular.
    fn singular_points(&self) -> Vec<Point>;

    /// The point sources whose power the results are measured against.
    fn point_sources(&self) -> &[PointSource] {
        &[]
    }

    /// The far field r·e^{jkr}·E, in volts, that one wave's own sources radiate toward a direction. It is zero for a
    /// source at infinity.
    fn far_field(&self, _wave: usize, _direction: Point) -> Phasor {
        Phasor::zeros()
    }
}

/// An excitation in the target's surroundings.
#[derive(Clone, Copy)]
pub struct Illumination<'a> {
    pub excitation: &'a dyn Excitation,
    pub environment: Environment,
    pub half_space: Option<&'a HalfSpace>,
}

impl Illumination<'_> {
    /// E and H of one wave's sources in a region, with their reflection in any ground, at a point in metres.
    pub fn fields(&self, wave: usize, region: u32, point: Point) -> [Phasor; 2] {
        let [e, h] =
            self.environment.total_fields(point, |point| self.excitation.fields(wave, region, point));
        let Some(ground) = self.half_space.filter(|_| region == OPEN_AIR) else { return [e, h] };
        let [reflected_e, reflected_h] = self.excitation.reflected(wave, ground, point);
        [e + reflected_e, h + reflected_h]
    }
}

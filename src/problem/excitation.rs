//! Builds the excitation that a problem's waves describe. To add a source, write a file in `bem/excitation/` and add its
//! case here.

use super::target::Target;
use super::waves::{Dipole, Wave, Waves};
use crate::bem::direction::Direction;
use crate::bem::excitation::dipole::Dipoles;
use crate::bem::excitation::radar::{Radar, RadarWave};
use crate::bem::excitation::{Excitation, PointSource};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::{format_length, format_place};
use crate::mesh::geometry::{Point, longest_side, nearest_on_triangle};
use crate::mesh::model::OPEN_AIR;
use crate::mesh::solid::Solid;

/// A dipole that is nearer to a triangle than this share of its longest side lies on it, as far as the integrals can tell.
const ON_SURFACE: f64 = 1e-3;

/// The least range of a radar, as a multiple of the target's reach from the origin.
const LEAST_RANGE: f64 = 1.05;

/// The incident field at a frequency. In a monostatic sweep it is that of the first direction.
pub fn excitation(target: &Target, waves: &Waves, frequency: f64) -> Box<dyn Excitation> {
    let kh = target.basis.kh(frequency);
    let k = kh / target.basis.unit;
    if waves.is_plane_wave() {
        let of = |Wave { incident: [theta, phi], state }| RadarWave {
            from: Direction::new(theta, phi),
            jones: state.jones(),
        };
        return Box::new(Radar { k, range: waves.range, waves: waves.list().into_iter().map(of).collect() });
    }
    let source = |(dipole, region): (&Dipole, Option<u32>)| {
        Some(PointSource { position: dipole.position.into(), moment: dipole.moment.into(), region: region? })
    };
    let regions = target.regions_at(&positions(waves));
    let media = target.basis.media(kh).iter().map(|medium| medium.constants).collect();
    Box::new(Dipoles { k, media, sources: waves.dipoles.iter().zip(regions).filter_map(source).collect() })
}

fn positions(waves: &Waves) -> Vec<[f64; 3]> {
    waves.dipoles.iter().map(|dipole| dipole.position).collect()
}

/// The distance from a point to the triangle that is nearest when each distance is measured in that triangle's longest
/// side.
pub struct Clearance {
    /// The distance, in metres.
    pub distance: f64,
    /// The distance divided by the triangle's longest side.
    pub in_edges: f64,
}

impl Clearance {
    pub fn of(target: &Target, point: [f64; 3]) -> Self {
        let point = Point::from(point);
        let of_triangle = |triangle: usize| {
            let corners = target.mesh.corners(triangle);
            let distance = (nearest_on_triangle(point, &corners) - point).norm();
            Self { distance, in_edges: distance / longest_side(&corners) }
        };
        let least = (0..target.mesh.triangles().len())
            .map(of_triangle)
            .min_by(|a, b| a.in_edges.total_cmp(&b.in_edges));
        least.unwrap_or(Self { distance: f64::INFINITY, in_edges: f64::INFINITY })
    }
}

/// Refuses a radar that could strike the target, and a dipole that lies where it could not radiate, or could not be integrated, at any of
/// these frequencies.
pub fn require_free_sources(target: &Target, waves: &Waves, frequencies: &[f64]) -> Result<()> {
    if let Some(range) = waves.range {
        let reach = target.mesh.reach();
        let [given, own] = [range, reach].map(|length| format_length(length, 3));
        require!(
            range > LEAST_RANGE * reach,
            else Failure::input(format!("the range of {given} is measured from the origin, and the target reaches {own} from there"))
                .cure(Cure::Raise(Setting::Range))
                .cure("move the target's middle to the origin")
                .cure(target.mesh.unit_cure())
        );
    }
    if waves.dipoles.is_empty() {
        return Ok(());
    }
    // A mesh without a model has no regions, so its closed bodies are found here.
    let bodies = target.mesh.model.is_none().then(|| Solid::new(&target.mesh));
    let positions = positions(waves);
    for (&position, region) in positions.iter().zip(target.regions_at(&positions)) {
        let refusal = |what: &str| Failure::input(format!("the dipole at {} {what}", format_place(position)));
        let moved =
            |what: &str| refusal(what).cure(Cure::Change(Setting::Dipole)).cure(target.mesh.unit_cure());
        require!(Clearance::of(target, position).in_edges > ON_SURFACE, else moved("lies on the target's surface, where its field is infinite"));
        require!(!target.mesh.has_ground() || position[2] >= 0.0, else moved("is below the ground, which is the plane z = 0"));
        let region = region.filter(|_| !bodies.as_ref().is_some_and(|bodies| bodies.holds(position.into())));
        let Some(region) = region else {
            return Err(moved("is inside closed metal, so it radiates nothing"));
        };
        let is_lossy = |&frequency: &f64| target.basis.regions.model.constants(region, frequency).is_lossy();
        require!(
            region == OPEN_AIR || !frequencies.iter().any(is_lossy),
            else refusal("is inside a lossy solid, where a point source would take infinite power").cure("leave a pocket of air around it")
        );
    }
    Ok(())
}

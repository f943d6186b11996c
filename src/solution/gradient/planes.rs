//! Finds the mirror planes that leave a solve's objectives as they are. The gradients are symmetric in those planes.

use crate::bem::excitation::radar::RadarWave;
use crate::bem::fields::reflected;
use crate::mesh::symmetry::Plane;
use crate::mesh::tree::Tree;
use crate::problem::objective::Objective;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::problem::twin_directions::{SAME, radar_planes};
use crate::solution::sample::Sample;

/// Whether a wave is another's image in any `plane`, or else the other itself. Its phase does not count.
fn is_image(wave: &RadarWave, other: &RadarWave, plane: Option<&Plane>) -> bool {
    let (mut from, mut polarisation) = (other.from.radial, other.polarisation());
    if let Some(plane) = plane {
        (from, polarisation) = (plane.reflected(from), reflected(polarisation, plane.normal));
    }
    (wave.from.radial - from).norm() < SAME && wave.polarisation().cross(&polarisation).norm() < SAME
}

/// Whether every pair of a transmitter and a receiver has the same weight as its mirror image.
fn is_symmetric(objective: &Objective, samples: &[Sample], plane: &Plane) -> bool {
    let waves: Vec<[RadarWave; 2]> =
        objective.terms.iter().map(|term| samples[term.0].radar_waves()).collect();
    let receivers = Tree::of_points(waves.iter().map(|own| own[1].from.radial));
    // A sweep may hold one direction several times, as φ = 0° and 360°.
    let weight_of = |own: &[RadarWave; 2], plane: Option<&Plane>| {
        let mut sum = 0.0;
        receivers.within(
            plane.map_or(own[1].from.radial, |plane| plane.reflected(own[1].from.radial)),
            SAME,
            |term| {
                if (0..2).all(|end| is_image(&waves[term][end], &own[end], plane)) {
                    sum += objective.terms[term].1;
                }
            },
        );
        sum
    };
    waves.iter().all(|own| {
        let weight = weight_of(own, None);
        (weight_of(own, Some(plane)) - weight).abs() <= SAME * weight.abs()
    })
}

/// A bit for each of the target's mirror planes that leaves all the objectives as they are.
pub fn symmetric_planes(target: &Target, options: &Options, samples: &[Sample]) -> usize {
    let planes = radar_planes(target, options).into_iter();
    let kept =
        planes.filter(|(_, plane)| options.objectives.iter().all(|own| is_symmetric(own, samples, plane)));
    kept.map(|(index, _)| 1 << index).sum()
}

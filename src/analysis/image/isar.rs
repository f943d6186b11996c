//! Inverse synthetic aperture radar (ISAR) images, by back-projection.
//!
//! A point scatterer at r has the echo a·e^{+2jk r̂·r}, where r̂ points toward the radar. The weighted mean of
//! echo·e^{−2jk r̂·r} over the frequencies and angles therefore equals a at that point, for any span of angles.

use num_complex::Complex64;

use super::cut::Cut;
use super::echoes::{Grid, two_way};
use super::nufft::{Line, sum_on_plane};
use super::profiles::limits;
use super::window::{Window, steps};
use crate::mesh::Mesh;
use crate::parallel::Parallel;
use crate::problem::polarization::Polarization;
use crate::solution::sample::dbsm;
use crate::units::LIGHT_SPEED;

/// The number of pixels per resolution cell. Between pixels, a peak loses at most 0.8 dB, or 0.3 dB with Hann's window.
const OVERSAMPLING: f64 = 3.0;
/// The least and the greatest number of pixels on either side of the middle one.
const HALF_PIXELS: [usize; 2] = [100, 1024];
/// The greatest aspect ratio of an image that has no target to frame. For spans over 90°, it also limits the image's
/// side, as a multiple of the unambiguous width.
const SLENDEREST: f64 = 2.0;

/// An ISAR image: the strength of the echo against position, in the plane that the radar turns in.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(not(feature = "files"), allow(dead_code, reason = "its private fields are for the plots"))]
pub struct Isar {
    /// The pixels' first coordinates, in metres. For a sweep in φ this is the mesh's x. For a sweep in θ it is the
    /// horizontal distance toward the sweep's φ.
    pub x: Vec<f64>,
    /// The pixels' second coordinates, in metres: the mesh's y for a sweep in φ, or its z for a sweep in θ.
    pub y: Vec<f64>,
    /// The polarisation of each image, which was both transmitted and received.
    pub polarizations: Vec<Polarization>,
    /// The levels in dBsm, indexed by polarisation, then x, then y. A point scatterer of RCS σ peaks at σ. The level is
    /// −300 where the position would be ambiguous.
    pub levels_dbsm: Vec<f64>,
    /// The cross-range resolution, in metres.
    pub resolution: f64,
    /// The unambiguous cross-range width, in metres. Echoes from beyond it wrap round.
    pub unambiguous: f64,
    /// The target's vertices as (x, y), if it is known.
    pub(crate) target: Vec<[f64; 2]>,
    /// The φ of the image plane in degrees, for a sweep in θ.
    pub(crate) upright_at: Option<f64>,
    /// The mean (x, y) direction toward the radar, unless the sweep spans more than 270°.
    pub(crate) look: Option<[f64; 2]>,
    /// Whether the image was cropped because it would have had too many pixels.
    pub(crate) is_cropped: bool,
}

/// The cross-range resolution and the unambiguous cross-range width, in metres.
pub fn cross_limits(grid: &Grid, cut: &Cut) -> [f64; 2] {
    let [x, y] = cut.look(cut.middle());
    let wavelength = |frequency: f64| LIGHT_SPEED / frequency / x.hypot(y);
    let resolution = wavelength((grid.frequencies[0] + grid.highest()) / 2.0)
        / (4.0 * (cut.span().min(180.0) / 2.0).to_radians().sin());
    [resolution, wavelength(grid.highest()) / (2.0 * steps(&cut.angles)[1].to_radians())]
}

fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// The rectangle about the target in which there is no aliasing.
struct Cell {
    centre: [f64; 2],
    /// A unit vector toward the radar.
    look: [f64; 2],
    /// The rectangle's half-lengths along and across the line of sight.
    halves: [f64; 2],
}

impl Cell {
    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        let [dx, dy] = [x - self.centre[0], y - self.centre[1]];
        let [c, s] = self.look;
        (dx * c + dy * s).abs() <= 1.000_001 * self.halves[0]
            && (dy * c - dx * s).abs() <= 1.000_001 * self.halves[1]
    }

    /// Half the rectangle's extent along one of the image's axes.
    fn half(&self, axis: usize) -> f64 {
        self.halves[0] * self.look[axis].abs() + self.halves[1] * self.look[1 - axis].abs()
    }
}

impl Isar {
    pub(super) fn new(grid: &Grid, cut: &Cut, window: Window, mesh: Option<&Mesh>) -> Self {
        let [resolution, unambiguous] = cross_limits(grid, cut);
        let [range_resolution, range] = limits(&grid.frequencies);
        let target: Vec<[f64; 2]> =
            mesh.iter().flat_map(|mesh| mesh.points()).map(|point| cut.image_of(point)).collect();
        let extents =
            [0, 1].map(|axis| mesh.map_or([0.0; 2], |_| extent(target.iter().map(|point| point[axis]))));
        let [x, y] = cut.look(cut.middle());
        let length = range / x.hypot(y);
        let is_wide = cut.span() > 90.0;
        let slenderest = if mesh.is_none() { SLENDEREST } else { f64::INFINITY };
        let cell = Cell {
            centre: extents.map(|[low, high]| (low + high) / 2.0),
            look: if cut.span() > 270.0 { [1.0, 0.0] } else { [x, y].map(|part| part / x.hypot(y)) },
            // Over a wide span, each direction is in turn along the line of sight and across it.
            halves: if is_wide {
                [length.min(SLENDEREST * unambiguous); 2]
            } else {
                [length.min(slenderest * unambiguous), unambiguous.min(slenderest * length)]
            }
            .map(|side| side / 2.0),
        };

        let looks: Vec<[f64; 2]> = cut.angles.iter().map(|&angle| cut.look(angle)).collect();
        let mut is_cropped = false;
        let lines = [0, 1].map(|axis| {
            let margin =
                |mesh: &Mesh| 0.3 * mesh.bounds().size().norm() + 2.0 * resolution.min(range_resolution);
            let half = mesh
                .map_or(f64::INFINITY, |mesh| (extents[axis][1] - extents[axis][0]) / 2.0 + margin(mesh))
                .min(cell.half(axis));
            let [low, high] = extent(looks.iter().flat_map(|look| {
                [grid.frequencies[0], grid.highest()].map(|frequency| two_way(frequency) * look[axis])
            }));
            let step =
                (std::f64::consts::TAU / (high - low) / OVERSAMPLING).min(half / HALF_PIXELS[0] as f64);
            let count = (half / step + 1e-6) as usize;
            is_cropped |= count > HALF_PIXELS[1];
            Line::new(step, count.min(HALF_PIXELS[1]))
        });
        let [x, y] = [0, 1]
            .map(|axis| lines[axis].places().map(|place| cell.centre[axis] + place).collect::<Vec<_>>());

        // The polar samples of k-space lie further apart at higher frequencies, so each is weighted by its frequency.
        let of_frequencies: Vec<f64> = window
            .weights(&grid.frequencies)
            .iter()
            .zip(&grid.frequencies)
            .map(|(weight, frequency)| weight * frequency)
            .collect();
        let of_angles = cut.weights(window);
        let total = of_frequencies.iter().sum::<f64>() * of_angles.iter().sum::<f64>();
        let image = |polarization: usize| -> Vec<f64> {
            let wave = |angle: usize, frequency: usize| {
                let k = looks[angle].map(|part| part * two_way(grid.frequencies[frequency]));
                let factor = Complex64::from_polar(
                    of_angles[angle] * of_frequencies[frequency] / total,
                    -k[0] * cell.centre[0] - k[1] * cell.centre[1],
                );
                (k, factor * grid.band(polarization, cut.places[angle])[frequency])
            };
            let waves = (0..looks.len())
                .flat_map(|angle| (0..grid.frequencies.len()).map(move |frequency| wave(angle, frequency)));
            let level = |(pixel, sum): (usize, Complex64)| {
                dbsm(if cell.holds([x[pixel / y.len()], y[pixel % y.len()]]) { sum } else { Complex64::ZERO })
            };
            sum_on_plane(lines.each_ref(), waves).into_iter().enumerate().par_map(level)
        };
        let levels_dbsm = (0..grid.channels.len()).par_flat_map(image);
        Self {
            x,
            y,
            polarizations: grid.polarizations(),
            levels_dbsm,
            resolution,
            unambiguous,
            target,
            upright_at: (cut.varying == 0).then(|| grid.directions[0][1]),
            look: (cut.span() <= 270.0).then_some(cell.look),
            is_cropped,
        }
    }
}

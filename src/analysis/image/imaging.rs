//! Forms the range profiles and the ISAR image of a sweep, and warns when they cannot be trusted.

use super::cut::Cut;
use super::echoes::{Echo, Grid};
use super::isar::{Isar, cross_limits};
use super::profiles::{Profiles, limits};
use super::window::{Window, steps};
use crate::bem::direction::Direction;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::{format_frequency, significant};
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::problem::polarization::{Channel, Polarization, PolarizationState};
use crate::units::LIGHT_SPEED;

/// The settings for forming images: the window, and which echoes to use. The [module](super) has an example.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Imaging {
    /// The window that tapers the echoes, to lower the sidelobes.
    pub window: Window,
    /// The only polarisation to use, or `None` for all.
    pub polarization: Option<Polarization>,
    /// The only θ to use, in degrees, or `None` for all.
    pub theta: Option<f64>,
    /// The only φ to use, in degrees, or `None` for all.
    pub phi: Option<f64>,
    /// The only transmitted polarisation to use, of any kind, or `None` for all.
    pub state: Option<PolarizationState>,
    /// Whether to image the cross-polar echoes, and not the co-polar ones.
    pub cross_polar: bool,
}

/// The range profiles and the ISAR image of a sweep, which show where on the target its echoes come from.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(not(feature = "files"), allow(dead_code, reason = "its private fields are for the plots"))]
pub struct Images {
    /// The range profile from each direction.
    pub profiles: Profiles,
    /// The ISAR image, if the directions are a span of θ or of φ.
    pub isar: Option<Isar>,
    /// The reasons why the images may be wrong or incomplete. Show these to the user.
    pub warnings: Vec<Warning>,
    pub(crate) window: Window,
    /// What was transmitted and received for each of the images' polarisations.
    pub(crate) channels: Vec<Channel>,
    /// The lowest and the highest frequency, in hertz.
    pub(crate) band: [f64; 2],
    /// The target's triangles, for drawing its outline.
    pub(crate) triangles: Vec<[u32; 3]>,
}

impl Images {
    /// The name of each of the images' polarisations: the transmitted one, such as `V` or `RHC`, or for a cross-polar image the
    /// transmitted and the received one, such as `VH`.
    pub fn labels(&self) -> Vec<String> {
        self.channels.iter().map(|channel| channel.label()).collect()
    }
}

impl Imaging {
    /// Forms the images of `echoes`. If a `target` mesh is given, the images are centred on it and framed to it, and
    /// there is a warning if it is larger than their unambiguous extent.
    ///
    /// # Errors
    /// If the echoes are too few or too uneven, lack a frequency from some direction, or have no phases.
    pub fn form(&self, echoes: &[Echo], target: Option<&Mesh>) -> Result<Images> {
        let chosen = self.chosen(echoes)?;
        let grid = Grid::new(&chosen)?;
        let cut = Cut::new(&grid.directions);
        let mut warnings: Vec<Warning> = cut.as_ref().err().cloned().flatten().into_iter().collect();
        if let Some(mesh) = target {
            warnings.extend(too_long(&grid, mesh));
            warnings.extend(cut.as_ref().ok().and_then(|cut| too_wide(&grid, cut, mesh)));
        }
        let failed = chosen.iter().filter(|echo| !echo.converged).count();
        let cause = format!("{failed} of the echoes did not converge, so the images may be wrong");
        warnings.extend(
            (failed > 0).then(|| Warning::new(WarningKind::UnlikeCurves, cause).cure("solve them again")),
        );
        Ok(self.images(&grid, cut.ok(), target, warnings))
    }

    /// Forms only those images that resolve the target and hold all of it without aliasing. Returns `None` if even the
    /// range profiles would not, if an echo has not converged, or if there are too many directions. The cross-polar echoes are
    /// imaged too, if they have the higher peak.
    #[cfg(feature = "files")]
    pub(crate) fn if_suited(&self, echoes: &[Echo], target: &Mesh) -> Option<Images> {
        const FEWEST_CELLS: f64 = 2.0;
        const MOST_DIRECTIONS: usize = 4000;
        let size = target.bounds().size().norm();
        let crossed: Vec<Echo> = echoes.iter().filter_map(Echo::crossed).collect();
        let [own_peak, cross_peak] =
            [echoes, &crossed].map(|echoes| echoes.iter().map(|echo| echo.field.norm()).fold(0.0, f64::max));
        let echoes = &[echoes, if cross_peak > own_peak { &crossed } else { &[] }].concat();
        let grid = Grid::new(echoes)
            .ok()
            .filter(|grid| grid.directions.len() <= MOST_DIRECTIONS && too_long(grid, target).is_none())?;
        let is_suited = |cut: &Cut| {
            too_wide(&grid, cut, target).is_none() && FEWEST_CELLS * cross_limits(&grid, cut)[0] <= size
        };
        let is_sound =
            FEWEST_CELLS * limits(&grid.frequencies)[0] <= size && echoes.iter().all(|echo| echo.converged);
        is_sound.then(|| {
            self.images(&grid, Cut::new(&grid.directions).ok().filter(is_suited), Some(target), Vec::new())
        })
    }

    fn images(
        &self,
        grid: &Grid,
        cut: Option<Cut>,
        target: Option<&Mesh>,
        mut warnings: Vec<Warning>,
    ) -> Images {
        let isar = cut.map(|cut| Isar::new(grid, &cut, self.window, target));
        if isar.as_ref().is_some_and(|isar| isar.is_cropped) {
            let cause = "the whole ISAR image would have too many pixels, so it shows only the middle";
            warnings.push(
                Warning::new(WarningKind::NoImage, cause)
                    .cure("give the target's mesh")
                    .cure("use a narrower span of angles"),
            );
        }
        Images {
            profiles: Profiles::new(grid, self.window, target.map(Mesh::bounds)),
            isar,
            warnings,
            window: self.window,
            channels: grid.channels.clone(),
            band: [grid.frequencies[0], grid.highest()],
            triangles: target.map(|mesh| mesh.triangles().to_vec()).unwrap_or_default(),
        }
    }

    fn chosen(&self, echoes: &[Echo]) -> Result<Vec<Echo>> {
        let mut chosen = echoes.to_vec();
        if self.cross_polar {
            let crossed = echoes.iter().map(Echo::crossed).collect::<Option<_>>();
            chosen = crossed.ok_or_else(|| {
                Failure::input("the cross-polar echo needs both components of the field; export both")
            })?;
        }
        for polarization in self.polarization.map(Into::into).into_iter().chain(self.state) {
            chosen.retain(|echo| echo.channel().sent == polarization);
            require!(!chosen.is_empty(), else Failure::input(format!("the sweep has no {polarization} echoes")).cure(Cure::Change(Setting::Polarization)));
        }
        for (angle, (wanted, setting)) in
            [(self.theta, Setting::Theta), (self.phi, Setting::Phi)].into_iter().enumerate()
        {
            let Some(wanted) = wanted else { continue };
            chosen.retain(|echo| (echo.direction[angle] - wanted).abs() < 1e-6);
            require!(!chosen.is_empty(), else Failure::input(format!("the sweep has no echoes at {setting} = {wanted}°")).cure(Cure::Change(setting)));
        }
        Ok(chosen)
    }
}

/// The largest extent of a mesh along any of the `directions`, of which at most 200 are sampled.
fn largest_extent(mesh: &Mesh, directions: &[Point]) -> f64 {
    let along = |direction: &Point| {
        let (low, high) = mesh
            .points()
            .map(|point| point.dot(direction))
            .fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
        high - low
    };
    directions.iter().step_by(directions.len().div_ceil(200)).map(along).fold(0.0, f64::max)
}

/// Rounds a value down to two significant digits.
fn rounded_down(value: f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    (value / unit).floor() * unit
}

fn ambiguous(size: f64, unambiguous: f64, way: &str, step: &str) -> Warning {
    let cause = format!(
        "the target is {} m {way} the line of sight, and the unambiguous range is {} m, so its echoes wrap round to wrong places",
        significant(size, 3),
        significant(unambiguous, 3)
    );
    Warning::new(WarningKind::Ambiguous { size, unambiguous }, cause)
        .cure(format!("solve it in steps of at most {step}").as_str())
}

fn too_long(grid: &Grid, mesh: &Mesh) -> Option<Warning> {
    let radials: Vec<Point> =
        grid.directions.iter().map(|&[theta, phi]| Direction::new(theta, phi).radial).collect();
    let length = largest_extent(mesh, &radials);
    let unambiguous = limits(&grid.frequencies)[1];
    (length > unambiguous).then(|| {
        ambiguous(length, unambiguous, "along", &format_frequency(rounded_down(LIGHT_SPEED / (2.0 * length))))
    })
}

fn too_wide(grid: &Grid, cut: &Cut, mesh: &Mesh) -> Option<Warning> {
    let across: Vec<Point> = cut
        .angles
        .iter()
        .map(|angle| (cut.radial(angle + 1.0) - cut.radial(angle - 1.0)).normalize())
        .collect();
    let width = largest_extent(mesh, &across);
    let unambiguous = cross_limits(grid, cut)[1];
    let step = || significant(rounded_down(steps(&cut.angles)[1] * unambiguous / width), 2) + "°";
    (width > unambiguous).then(|| ambiguous(width, unambiguous, "across", &step()))
}

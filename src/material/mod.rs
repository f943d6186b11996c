//! Materials: perfect conductors, homogeneous media, impedance boundary conditions, resistive sheets and coatings.
//!
//! The time factor is e^{+jωt}, so loss is a negative imaginary part.

mod medium;
pub mod spec;
mod surface_wave;

use std::borrow::Cow;
use std::f64::consts::TAU;

pub use medium::{Constants, ETA, Medium};
use medium::{RANGE, complex};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
pub use surface_wave::guided_index;

use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::format_frequency;
use crate::units::LIGHT_SPEED;

/// The material of a part. It is parsed from, and printed in, the syntax of the command line.
///
/// ```
/// use efie_solve::{Complex64, Material, Medium, Mesh, Preparation, Problem, SILENT};
///
/// let resin: Material = "eps=3.2-0.9j".parse()?;
/// assert_eq!(resin, Material::Solid(Medium::new(Complex64::new(3.2, -0.9), Complex64::ONE)));
///
/// let mut preparation = Preparation::default();
/// preparation.materials = vec![(Some("coat".into()), resin)];
/// let parts = [("core", Mesh::sphere(0.2, 0.08)?), ("coat", Mesh::sphere(0.3, 0.08)?)];
/// let solution = Problem::new(preparation.assemble(parts, SILENT)?).solve(200e6)?;
/// assert!(solution.absorbed_power()[0] > 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Material {
    /// A perfect conductor.
    Metal,
    /// A homogeneous medium that fills a closed part.
    Solid(Medium),
    /// A dispersive medium that fills a closed part, tabulated by ascending frequency in hertz and interpolated linearly.
    Table(Vec<(f64, Medium)>),
    /// An impedance boundary condition: an opaque surface with this surface impedance, in ohms.
    Impedance(Complex64),
    /// A resistive sheet, in ohms per square.
    Sheet(Complex64),
    /// A layer on metal, given by its thickness in metres and its medium, and modelled as a surface impedance.
    Coating(f64, Medium),
    /// Several layers on metal, listed from the metal outward and modelled as one surface impedance. Each has a thickness in
    /// metres, and a material that is a [`Solid`](Self::Solid) or a [`Table`](Self::Table).
    Layers(Vec<(f64, Material)>),
}

impl Material {
    /// Refuses values that are out of range or have gain.
    pub(crate) fn validate(&self) -> Result<()> {
        match self {
            Self::Metal => Ok(()),
            Self::Solid(medium) => medium.validate(),
            Self::Table(rows) => {
                require!(
                    rows.first().is_some_and(|row| row.0 > 0.0) && rows.is_sorted_by(|a, b| a.0 < b.0),
                    "a material's table needs at least one row, and positive frequencies that ascend"
                );
                let at = |frequency: f64, failure: Failure| {
                    let kind = *failure.kind();
                    failure.recast(kind, |cause| format!("at {}, {cause}", format_frequency(frequency)))
                };
                rows.iter().try_for_each(|&(frequency, medium)| {
                    medium.validate().map_err(|failure| at(frequency, failure))
                })
            }
            Self::Impedance(ohms) | Self::Sheet(ohms) => {
                require!(ohms.norm() < RANGE, "an impedance of {} ohms is out of range", complex(*ohms));
                require!(
                    ohms.re >= 0.0,
                    "an impedance of {} ohms would have gain; its real part must not be negative",
                    complex(*ohms)
                );
                Ok(())
            }
            Self::Coating(..) | Self::Layers(_) => {
                let layers = self.layers();
                require!(!layers.is_empty(), "a coating needs at least one layer");
                layers.iter().try_for_each(|(thickness, material)| {
                    require!(
                        *thickness > 0.0 && thickness.is_finite(),
                        "a coating's thickness must be positive, not {thickness}"
                    );
                    require!(
                        material.is_solid(),
                        "a coating's layer is of a solid or a table, and not of {material}"
                    );
                    material.validate()
                })
            }
        }
    }

    /// A coating's layers from the metal outward, each with its thickness. Any other material has none.
    pub(crate) fn layers(&self) -> Cow<'_, [(f64, Self)]> {
        match self {
            Self::Coating(thickness, medium) => vec![(*thickness, Self::Solid(*medium))].into(),
            Self::Layers(layers) => layers.into(),
            _ => Cow::default(),
        }
    }

    /// The tables that the material uses: itself if it is a table, or those among its layers.
    pub(crate) fn tables(&self) -> Vec<&Self> {
        match self {
            Self::Table(_) => vec![self],
            Self::Layers(layers) => layers.iter().flat_map(|layer| layer.1.tables()).collect(),
            _ => Vec::new(),
        }
    }

    /// Refuses a frequency that a table does not cover.
    pub(crate) fn require_covers(&self, frequency: f64) -> Result<()> {
        let Self::Table(rows) = self else {
            return self.tables().into_iter().try_for_each(|table| table.require_covers(frequency));
        };
        let [lowest, highest] = [rows[0].0, rows[rows.len() - 1].0];
        if (lowest * (1.0 - 1e-9)..=highest * (1.0 + 1e-9)).contains(&frequency) {
            return Ok(());
        }
        let [lowest, highest, frequency] = [lowest, highest, frequency].map(format_frequency);
        Err(Failure::input(format!("a material's table covers {lowest} to {highest}, and not {frequency}"))
            .cure("add rows to it")
            .cure(Cure::Change(Setting::Frequency)))
    }

    /// Whether the material fills a volume.
    pub(crate) fn is_solid(&self) -> bool {
        matches!(self, Self::Solid(_) | Self::Table(_))
    }

    /// Whether the material is a surface that no field passes through.
    pub(crate) fn is_opaque(&self) -> bool {
        !self.is_solid() && !matches!(self, Self::Sheet(_))
    }

    /// Whether the material is a perfect conductor, which includes a surface or a sheet of zero impedance.
    pub(crate) fn is_metal(&self) -> bool {
        matches!(self, Self::Metal | Self::Impedance(Complex64::ZERO) | Self::Sheet(Complex64::ZERO))
    }

    /// The relative ε and μ of a solid at `frequency`. Any other material gives those of free space.
    pub(crate) fn constants(&self, frequency: f64) -> Constants {
        match self {
            Self::Solid(medium) => medium.at(frequency),
            Self::Table(rows) => {
                let next = rows.partition_point(|row| row.0 < frequency).min(rows.len() - 1);
                let [(from, low), (to, high)] = [rows[next.saturating_sub(1)], rows[next]];
                let share = if to > from { ((frequency - from) / (to - from)).min(1.0) } else { 0.0 };
                let [low, high] = [low, high].map(|medium| medium.at(frequency));
                Constants {
                    eps: low.eps + (high.eps - low.eps) * share,
                    mu: low.mu + (high.mu - low.mu) * share,
                }
            }
            _ => Constants::AIR,
        }
    }

    /// The surface impedance relative to that of free space, or `None` for metal and solids. A coating is modelled as a
    /// short-circuited transmission line, with a section for each layer.
    pub(crate) fn impedance(&self, frequency: f64) -> Option<Complex64> {
        let through_layer = |load: Complex64, (thickness, material): &(f64, Self)| {
            let constants = material.constants(frequency);
            let own = constants.impedance();
            // The load's reflection after a round trip through the layer. This form cannot overflow in a thick, lossy layer.
            let phase = TAU * frequency / LIGHT_SPEED * thickness;
            let echo = (own - load) / (own + load) * (-2.0 * Complex64::I * constants.index() * phase).exp();
            own * (1.0 - echo) / (1.0 + echo)
        };
        match self {
            Self::Impedance(ohms) | Self::Sheet(ohms) => Some(ohms / ETA),
            Self::Coating(..) | Self::Layers(_) => {
                Some(self.layers().iter().fold(Complex64::ZERO, through_layer))
            }
            _ => None,
        }
    }

    /// Σ d·Im(1/ε) over a coating's layers, in metres, where d is a layer's thickness but at most half its skin depth.
    ///
    /// The normal electric field in a coating dissipates ω·|ρₛ|²/(2ε₀) times this sum per unit area, where ρₛ is the surface
    /// charge density. The surface impedance leaves out that loss, which is nearly all the loss in thin paint.
    pub(crate) fn normal_loss_depth(&self, frequency: f64) -> f64 {
        let of_layer = |(thickness, material): &(f64, Self)| {
            let constants = material.constants(frequency);
            thickness.min(constants.skin_depth(frequency) / 2.0) * constants.eps.inv().im
        };
        self.layers().iter().map(of_layer).sum()
    }
}

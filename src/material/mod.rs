//! What a part is made of. With e^{+jωt}, loss is a negative imaginary part.

mod spec;

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::format_frequency;
use crate::units::LIGHT_SPEED;

/// The impedance of free space, in ohms.
pub const ETA: f64 = 376.730_313_412;

/// Constants beyond this factor from 1 are a slip, and would overflow.
const RANGE: f64 = 1e12;

/// What a part is made of. It parses from, and prints as, the command line's words.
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
    /// The solid that a closed part bounds.
    Solid(Medium),
    /// The same, by ascending frequency in hertz. It is interpolated linearly.
    Table(Vec<(f64, Medium)>),
    /// An opaque surface with this impedance in ohms.
    Impedance(Complex64),
    /// A resistive sheet, in ohms per square.
    Sheet(Complex64),
    /// A layer of this many metres on metal, as an impedance.
    Coating(f64, Medium),
}

/// A homogeneous, isotropic medium. Loss is a negative imaginary part.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Medium {
    /// The relative permittivity.
    pub eps: Complex64,
    /// The relative permeability.
    pub mu: Complex64,
    /// A further conductivity, in S/m.
    pub sigma: f64,
}

/// A medium at one frequency, relative to free space.
#[derive(Debug, Clone, Copy)]
pub struct Constants {
    pub eps: Complex64,
    pub mu: Complex64,
}

impl Constants {
    pub const AIR: Self = Self { eps: Complex64::ONE, mu: Complex64::ONE };

    /// The refractive index, on the branch on which waves decay.
    pub fn index(self) -> Complex64 {
        let root = |value: Complex64| Complex64::new(value.re, -value.im.abs()).sqrt();
        root(self.eps) * root(self.mu)
    }

    pub fn impedance(self) -> Complex64 {
        self.mu / self.index()
    }

    pub fn is_lossy(self) -> bool {
        self.eps.im != 0.0 || self.mu.im != 0.0
    }
}

impl Medium {
    /// With no conductivity.
    pub fn new(eps: Complex64, mu: Complex64) -> Self {
        Self { eps, mu, sigma: 0.0 }
    }

    pub(crate) fn at(self, frequency: f64) -> Constants {
        Constants {
            eps: self.eps - Complex64::I * (self.sigma * ETA * LIGHT_SPEED / (TAU * frequency)),
            mu: self.mu,
        }
    }

    fn validate(self) -> Result<()> {
        for (name, value) in [("eps", self.eps), ("mu", self.mu)] {
            require!(
                (1.0 / RANGE..RANGE).contains(&value.norm()),
                "{name} is {}, and must be a value relative to free space's that is not 0, such as 3.2-0.9j",
                spec::complex(value)
            );
            require!(
                value.im <= 0.0,
                else Failure::input(format!(
                    "{name} = {} would have gain, since the time factor here is e^{{+jωt}} and loss is a negative imaginary part",
                    spec::complex(value)
                ))
                .cure(format!("for a value in the other convention, or a loss given as positive, write {}", spec::complex(value.conj())).as_str())
            );
        }
        require!(
            (0.0..RANGE).contains(&self.sigma),
            "sigma is {}, and must be a conductivity in S/m of 0 or more",
            self.sigma
        );
        Ok(())
    }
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
                require!(
                    ohms.norm() < RANGE,
                    "an impedance of {} ohms is out of range",
                    spec::complex(*ohms)
                );
                require!(
                    ohms.re >= 0.0,
                    "an impedance of {} ohms would have gain; its real part must not be negative",
                    spec::complex(*ohms)
                );
                Ok(())
            }
            Self::Coating(thickness, medium) => {
                require!(
                    *thickness > 0.0 && thickness.is_finite(),
                    "a coating's thickness must be positive, not {thickness}"
                );
                medium.validate()
            }
        }
    }

    /// Refuses a frequency that a table does not cover.
    pub(crate) fn require_covers(&self, frequency: f64) -> Result<()> {
        let Self::Table(rows) = self else { return Ok(()) };
        let [lowest, highest] = [rows[0].0, rows[rows.len() - 1].0];
        require!(
            (lowest * (1.0 - 1e-9)..=highest * (1.0 + 1e-9)).contains(&frequency),
            else Failure::input(format!(
                "a material's table covers {} to {}, and not {}",
                format_frequency(lowest),
                format_frequency(highest),
                format_frequency(frequency)
            ))
            .cure("add rows to it")
            .cure(Cure::Change(Setting::Frequency))
        );
        Ok(())
    }

    /// Whether it fills a volume.
    pub(crate) fn is_solid(&self) -> bool {
        matches!(self, Self::Solid(_) | Self::Table(_))
    }

    /// Whether it is a surface that no field passes.
    pub(crate) fn is_opaque(&self) -> bool {
        !self.is_solid() && !matches!(self, Self::Sheet(_))
    }

    /// Whether it is metal by any name.
    pub(crate) fn is_metal(&self) -> bool {
        matches!(self, Self::Metal | Self::Impedance(Complex64::ZERO) | Self::Sheet(Complex64::ZERO))
    }

    /// A solid's, or else those of air.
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

    /// A surface's, relative to free space. A coating is a short-circuited line.
    pub(crate) fn impedance(&self, frequency: f64) -> Option<Complex64> {
        match *self {
            Self::Impedance(ohms) | Self::Sheet(ohms) => Some(ohms / ETA),
            Self::Coating(thickness, medium) => {
                let constants = medium.at(frequency);
                // j·tan(kd), in a form that a thick lossy layer does not overflow.
                let echo =
                    (-2.0 * Complex64::I * constants.index() * (TAU * frequency / LIGHT_SPEED * thickness))
                        .exp();
                Some(constants.impedance() * (1.0 - echo) / (1.0 + echo))
            }
            _ => None,
        }
    }
}

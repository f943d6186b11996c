//! Range profiles and ISAR images, from the echoes of a monostatic sweep.
//!
//! ```
//! use efie_solve::image::{Echo, Imaging};
//! use efie_solve::units::LIGHT_SPEED;
//! use efie_solve::{Complex64, Polarization};
//!
//! // A point of 0 dBsm, 0.4 m beyond the origin.
//! let echoes: Vec<Echo> = (100..=200)
//!     .map(|step| f64::from(step) * 1e7)
//!     .map(|frequency| {
//!         let field = Complex64::from_polar(0.282, -2.0 * std::f64::consts::TAU * frequency / LIGHT_SPEED * 0.4);
//!         Echo::new(frequency, Polarization::V, [90.0, 0.0], field)
//!     })
//!     .collect();
//! let profiles = Imaging::default().form(&echoes, None)?.profiles;
//! let peak = profiles.levels_dbsm.iter().position(|&level| level > -0.2).unwrap();
//! assert!((profiles.range[peak] - 0.4).abs() < profiles.resolution / 2.0);
//! # Ok::<(), efie_solve::Error>(())
//! ```

mod cut;
mod echoes;
mod imaging;
mod isar;
mod nufft;
mod profiles;
mod window;

pub use echoes::Echo;
pub use imaging::{Images, Imaging};
pub use isar::Isar;
pub(super) use nufft::fft_of_at_least;
pub use profiles::Profiles;
pub use window::Window;

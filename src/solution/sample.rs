//! One point of a scattering pattern.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::bem::direction::Direction;
use crate::bem::excitation::radar::RadarWave;
use crate::problem::polarization::{Polarization, PolarizationState};
use crate::problem::waves::Wave;

/// What an exact null is written as, in dBsm.
pub const NULL_DBSM: f64 = -300.0;

/// The far field in one direction for one incident wave of 1 V/m. Angles are [θ, φ] in degrees.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// The transmitted polarisation, if it is V or H. For any other it is V, and [`transmitted`](Self::transmitted) tells which.
    pub polarization: Polarization,
    /// The direction the wave comes from.
    pub incident: [f64; 2],
    /// The direction of the observer.
    pub observed: [f64; 2],
    /// r·e^{jkr}·(E_θ, E_φ) in volts, with the mesh's origin as the phase reference.
    pub field: [Complex64; 2],
    /// Whether this wave's solve met the tolerance.
    pub converged: bool,
    /// The transmitted polarisation, if it is neither V nor H.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    state: Option<PolarizationState>,
}

impl Sample {
    pub(crate) fn new(wave: Wave, observed: [f64; 2], field: [Complex64; 2], converged: bool) -> Self {
        let state = wave.state.linear().is_none().then_some(wave.state);
        Self {
            polarization: wave.state.placeholder(),
            incident: wave.incident,
            observed,
            field,
            converged,
            state,
        }
    }

    /// This sample with another field.
    pub(crate) fn with_field(self, field: [Complex64; 2]) -> Self {
        Self { field, ..self }
    }

    /// The transmitted polarisation.
    pub fn transmitted(&self) -> PolarizationState {
        self.state.unwrap_or(self.polarization.into())
    }

    pub(crate) fn wave(&self) -> Wave {
        Wave { incident: self.incident, state: self.transmitted() }
    }

    /// The transmitted wave, and the one that the co-polar receiver would send.
    pub(crate) fn radar_waves(&self) -> [RadarWave; 2] {
        let jones = self.transmitted().jones();
        [self.incident, self.observed]
            .map(|[theta, phi]| RadarWave { from: Direction::new(theta, phi), jones })
    }

    /// The co-polar and the cross-polar part of the field, in volts.
    pub(crate) fn received(&self) -> [Complex64; 2] {
        self.transmitted().received(self.field)
    }

    /// The co-polar radar cross section in dBsm. An exact null gives −300, and any other field its own
    /// level, which may be lower.
    pub fn rcs_dbsm(&self) -> f64 {
        dbsm(self.received()[0])
    }

    /// The size of the field, with both its components, in volts.
    pub(crate) fn magnitude(&self) -> f64 {
        self.field[0].norm().hypot(self.field[1].norm())
    }

    /// The cross-polar radar cross section in dBsm.
    pub fn cross_rcs_dbsm(&self) -> f64 {
        dbsm(self.received()[1])
    }
}

/// Combines the samples of V and H waves into those of the `states`. For each incident direction there are `each` samples of V, and then as
/// many of H.
pub fn in_states(samples: &[Sample], each: usize, states: &[PolarizationState]) -> Vec<Sample> {
    let mut combined = Vec::with_capacity(samples.len() / 2 * states.len());
    for (of_v, of_h) in samples.chunks(2 * each).map(|both| both.split_at(each)) {
        for &state in states {
            let [v_weight, h_weight] = state.jones();
            combined.extend(of_v.iter().zip(of_h).map(|(v, h)| {
                let field =
                    [0, 1].map(|component| v_weight * v.field[component] + h_weight * h.field[component]);
                Sample::new(
                    Wave { incident: v.incident, state },
                    v.observed,
                    field,
                    v.converged && h.converged,
                )
            }));
        }
    }
    combined
}

/// The RCS σ = 4π·|r·E|² in dBsm, from a far field r·E in volts. An exact null gives `NULL_DBSM`.
pub fn dbsm(field: Complex64) -> f64 {
    if field == Complex64::ZERO { NULL_DBSM } else { 20.0 * field.norm().log10() + 10.0 * (4.0 * PI).log10() }
}

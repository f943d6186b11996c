//! The waves that strike a body, and where it is observed from.

use serde::{Deserialize, Serialize};

use super::polarization::{Polarization, PolarizationState};
use crate::diagnostic::{Failure, Result, require};
use crate::units::MAX_DIRECTIONS;

/// The most waves of a solve, each of which is a polarisation from an incident direction.
const MAX_WAVES: usize = 256;

/// One incident plane wave. In a monostatic sweep it stands for that polarisation from every direction, and has the first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wave {
    /// The [θ, φ] that the wave comes from.
    pub incident: [f64; 2],
    pub state: PolarizationState,
}

/// A Hertzian dipole: a current element that is far shorter than the wavelength.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dipole {
    /// The position in the mesh's frame, in metres.
    pub position: [f64; 3],
    /// The current moment, which is the peak current times the length, in A·m.
    pub moment: [f64; 3],
}

impl Dipole {
    /// A dipole at a position in metres, with a current moment in A·m.
    pub fn new(position: [f64; 3], moment: [f64; 3]) -> Self {
        Self { position, moment }
    }
}

/// The waves that strike a body, and where it is observed from. Angles are in degrees.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waves {
    /// The [θ, φ] that the wave comes from. The default is [90, 0].
    pub incident: [f64; 2],
    /// The θ of the observers, each of which goes with every φ. The default is 90.
    pub theta: Vec<f64>,
    /// The φ of the observers. The default is every half degree from 0 to 360.
    pub phi: Vec<f64>,
    /// Whether the radar moves with the observer, so that `incident` is not used.
    pub monostatic: bool,
    /// The transmitted polarisations: one, or V and then H, which is the default.
    pub polarizations: Vec<Polarization>,
    /// [Dipoles](crate::Problem::dipole) that radiate together in place of the plane wave. By default there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dipoles: Vec<Dipole>,
    /// [Further directions](crate::Problem::incidents) that waves come from, after `incident`. By default there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub further_incident: Vec<[f64; 2]>,
    /// The [states](crate::Problem::transmit) that the results are for, in place of `polarizations`. By default there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub states: Vec<PolarizationState>,
    /// The [distance](crate::Problem::range) of the radar from the origin, in metres. By default it is infinite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range: Option<f64>,
}

impl Default for Waves {
    fn default() -> Self {
        Self {
            incident: [90.0, 0.0],
            theta: vec![90.0],
            phi: (0..=720).map(|i| f64::from(i) / 2.0).collect(),
            monostatic: false,
            polarizations: vec![Polarization::V, Polarization::H],
            dipoles: Vec::new(),
            further_incident: Vec::new(),
            states: Vec::new(),
            range: None,
        }
    }
}

impl Waves {
    pub(crate) fn validate(&self) -> Result<()> {
        let count = self.direction_count();
        let cause = format!(
            "θ and φ give {count} directions, and there must be from 1 to the limit of {MAX_DIRECTIONS}"
        );
        require!(
            (1..=MAX_DIRECTIONS).contains(&count),
            else Failure::limit(count, MAX_DIRECTIONS, cause).cure_if(count > 0, "use larger steps")
        );
        require!(
            self.theta
                .iter()
                .chain(&self.phi)
                .chain(self.incidences().as_flattened())
                .chain(&self.incident)
                .all(|angle| angle.is_finite()),
            "an angle is NaN or infinite"
        );
        require!(
            matches!(self.polarizations[..], [_] | [Polarization::V, Polarization::H]),
            "the polarisations must be V, H, or V and then H"
        );
        let waves = self.list();
        let cause = format!("there are {} incident waves, and the limit is {MAX_WAVES}", waves.len());
        require!(waves.len() <= MAX_WAVES, else Failure::limit(waves.len(), MAX_WAVES, cause).cure("use several runs"));
        require!(
            waves.iter().all(|wave| wave.state.jones()[0].is_finite()),
            "a polarisation's slant is NaN or infinite"
        );
        require!(
            (1..waves.len()).all(|at| !waves[..at].contains(&waves[at])),
            "an incident direction or a polarisation is given twice; give each once"
        );
        require!(
            self.range.is_none_or(|range| range > 0.0 && range < 1e30),
            "the range must be a positive length, such as 10m"
        );
        for Dipole { position, moment } in &self.dipoles {
            require!(
                position.iter().chain(moment).all(|x| x.abs() < 1e30),
                "a dipole has a value that is NaN, infinite or absurdly large"
            );
            require!(
                moment.iter().any(|x| x.abs() > 1e-30),
                "a dipole's moment is zero; give its direction and size in A·m, such as 0,0,1"
            );
        }
        Ok(())
    }

    /// Leaves in `polarizations` those that must be solved for. Dipoles radiate together, as one wave whose polarisation is a mere label.
    /// Any state but V and H needs both.
    pub(crate) fn normalise(&mut self) {
        match self.states[..] {
            [] => {}
            [PolarizationState::Linear(only)] => (self.polarizations, self.states) = (vec![only], Vec::new()),
            _ => {
                self.polarizations = vec![Polarization::V, Polarization::H];
                if self.states == [PolarizationState::V, PolarizationState::H] {
                    self.states.clear();
                }
            }
        }
        if !self.dipoles.is_empty() {
            (self.polarizations, self.states) = (vec![Polarization::V], Vec::new());
        }
    }

    /// The V and H waves that these are combinations of.
    pub(crate) fn linear(&self) -> Self {
        let mut linear = self.clone();
        linear.normalise();
        Self { states: Vec::new(), ..linear }
    }

    /// The polarisations that the results are for.
    pub(crate) fn transmitted(&self) -> Vec<PolarizationState> {
        if self.states.is_empty() {
            self.polarizations.iter().map(|&own| own.into()).collect()
        } else {
            self.states.clone()
        }
    }

    /// The incident directions whose currents and near fields are reported. A monostatic sweep has only its first direction.
    pub(crate) fn incidences(&self) -> Vec<[f64; 2]> {
        [self.first_incidence()].into_iter().chain(self.further_incident.iter().copied()).collect()
    }

    /// The waves that the results are for, by incident direction and then by polarisation. Each has a sample in every observed direction.
    pub(crate) fn list(&self) -> Vec<Wave> {
        let from = |incident| self.transmitted().into_iter().map(move |state| Wave { incident, state });
        self.incidences().into_iter().flat_map(from).collect()
    }

    pub(crate) fn wave_count(&self) -> usize {
        self.transmitted().len() * (1 + self.further_incident.len())
    }

    /// The name of each wave in result files: `V` and `H`, or `dipole` for the one field of all the dipoles. With several incident
    /// directions, the direction's number follows, as in `V_2`.
    pub(crate) fn labels(&self) -> Vec<String> {
        let each = self.transmitted().len();
        let label = |(at, wave): (usize, Wave)| match (self.is_plane_wave(), self.further_incident.is_empty())
        {
            (false, _) => "dipole".into(),
            (true, true) => wave.state.to_string(),
            (true, false) => format!("{}_{}", wave.state, at / each + 1),
        };
        self.list().into_iter().enumerate().map(label).collect()
    }

    /// What tells a wave from those of other directions, such as ` from θ = 90°, φ = 30°`. It is empty if there is only one direction.
    #[cfg(feature = "files")]
    pub(crate) fn origin_in_words(&self, incident: [f64; 2]) -> String {
        if self.further_incident.is_empty() {
            String::new()
        } else {
            format!(" from {}", crate::format::format_direction(incident))
        }
    }

    /// Whether the source is a radar: a plane wave, or an antenna at a range. Monostatic sweeps, error estimates, interpolation, comparisons and the Mie series are for
    /// that alone, and ask this before they run.
    pub(crate) fn is_plane_wave(&self) -> bool {
        self.dipoles.is_empty()
    }

    pub(crate) fn direction_count(&self) -> usize {
        self.theta.len().saturating_mul(self.phi.len())
    }

    /// The observed direction with this index; φ runs fastest.
    pub(crate) fn direction(&self, index: usize) -> [f64; 2] {
        [self.theta[index / self.phi.len()], self.phi[index % self.phi.len()]]
    }

    pub(crate) fn directions(&self) -> Vec<[f64; 2]> {
        (0..self.direction_count()).map(|index| self.direction(index)).collect()
    }

    /// The `[θ, φ]` of the incident wave whose currents and near fields are reported. In a monostatic sweep it is the first
    /// direction.
    pub(crate) fn first_incidence(&self) -> [f64; 2] {
        if self.monostatic { self.direction(0) } else { self.incident }
    }

    /// The [`first_incidence`](Self::first_incidence), unless dipoles take the plane wave's place.
    #[cfg(feature = "files")]
    pub(crate) fn plane_wave_incidence(&self) -> Option<[f64; 2]> {
        self.is_plane_wave().then(|| self.first_incidence())
    }

    /// The dipoles in words, for a title: `dipole at (0.6, 0, 0) m`, or `3 dipoles`.
    #[cfg(feature = "files")]
    pub(crate) fn dipoles_in_words(&self) -> String {
        match self.dipoles[..] {
            [only] => format!(
                "dipole at ({}) m",
                only.position.map(|x| crate::format::significant(x, 6)).join(", ")
            ),
            _ => format!("{} dipoles", self.dipoles.len()),
        }
    }

    /// The number of right-hand sides, before any compression.
    pub(crate) fn count(&self) -> usize {
        self.polarizations.len()
            * if self.monostatic { self.direction_count() } else { 1 + self.further_incident.len() }
    }

    /// An estimate of the numerical rank of the right-hand sides, for a body of radius a at the wavenumber k.
    pub(crate) fn independent_count(&self, ka: f64) -> usize {
        if !self.monostatic {
            return self.count();
        }
        let along = |angles: &[f64]| {
            let low = angles.iter().copied().fold(f64::MAX, f64::min);
            let high = angles.iter().copied().fold(f64::MIN, f64::max);
            (ka * (high - low).min(360.0) / 180.0 + 8.0).min(angles.len() as f64)
        };
        let [theta, phi] = [along(&self.theta), along(&self.phi)];
        self.polarizations.len() * (theta * phi / 2.0).max(theta).max(phi) as usize
    }
}

//! The Mie series for a sphere about the origin (Bohren and Huffman, chapter 4,
//! conjugated for e^{+jωt}).

pub mod layers;

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::bem::direction::Direction;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::error::Error;
use crate::material::{ETA, Material};
use crate::parallel::Parallel;
use crate::plan::results::reserve_results;
use crate::problem::options::Options;
use crate::problem::polarization::Polarization;
use crate::problem::waves::{Wave, Waves};
use crate::solution::record::Solution;
use crate::solution::sample::{Sample, in_states};
use crate::units::{LIGHT_SPEED, check_frequency};

/// The exact scattering of a metal or layered sphere, to check a solve against.
///
/// ```
/// use efie_solve::{Mie, Polarization};
///
/// // A large sphere's backscatter is its geometric cross section, π m² or 4.97 dBsm.
/// let back = Mie::new(1.0, 30e9)?.sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]);
/// assert!((back.rcs_dbsm() - 4.97).abs() < 0.01);
/// # Ok::<(), efie_solve::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Mie {
    k: f64,
    /// The Mie coefficients (aₙ, bₙ), from n = 1.
    coefficients: Vec<[Complex64; 2]>,
    /// The absorption cross section, in m², of the loss that the normal electric field causes in an outermost coating.
    /// The coating's surface impedance leaves that loss out.
    normal_loss: f64,
}

impl Mie {
    /// A metal sphere of this radius in metres, at a frequency in hertz.
    ///
    /// # Errors
    /// Unless both are positive and ka is from 1e-20 to 1e5.
    pub fn new(radius: f64, frequency: f64) -> Result<Self, Error> {
        Ok(Self::layered(&[(radius, Material::Metal)], frequency)?)
    }

    /// A sphere of these layers from the core outward, each with its outer radius in metres. A surface material lies at
    /// its radius. A resistive sheet has air under it, unless its radius equals that of the previous layer.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if the radii do not ascend or a material is refused.
    pub fn layered(layers: &[(f64, Material)], frequency: f64) -> Result<Self> {
        check_frequency(frequency)?;
        let k = TAU * frequency / LIGHT_SPEED;
        let x = k * layers.last().map_or(0.0, |layer| layer.0);
        require!(
            (1e-20..=1e5).contains(&x),
            "the Mie series needs a positive radius and ka from 1e-20 to 1e5, not {x:e}; check the units"
        );
        let terms = (x + 8.0 * x.cbrt() + 3.0) as usize;
        let surface = layers::ratios(layers, frequency, k, terms)?;

        // The Riccati-Bessel function ψₙ decays, so its ratios ψₙ₋₁/ψₙ recur downward. χₙ grows, and recurs
        // upward. The Wronskian ψₙ₋₁χₙ − ψₙχₙ₋₁ = 1 then gives ψₙ itself.
        let mut ratios = vec![f64::INFINITY; terms + 20 + (6.0 * x.cbrt()) as usize];
        for n in (1..ratios.len() - 1).rev() {
            ratios[n] = (2 * n + 1) as f64 / x - 1.0 / ratios[n + 1];
        }
        let mut psi_before = x.sin();
        let mut chi_before = x.cos();
        let mut chi = x.cos() / x + x.sin();
        // ∫|Eᵣ|² dS = 2π/(k²x²) · Σ (2n + 1)·n·(n + 1)·|ψₙ − aₙξₙ|².
        let mut radial_sum = 0.0;
        let coefficient = |n: usize| {
            let psi = 1.0 / (ratios[n] * chi - chi_before);
            let xi = Complex64::new(psi, chi);
            let xi_before = Complex64::new(psi_before, chi_before);
            let slope = xi_before - xi * (n as f64 / x);
            (psi_before, chi_before, chi) = (psi, chi, (2 * n + 1) as f64 / x * chi - chi_before);
            let pair = surface[n - 1]
                .map(|[top, bottom]| (slope.re * bottom - psi * top) * (slope * bottom - xi * top).finv());
            radial_sum += ((2 * n + 1) * n * (n + 1)) as f64 * (psi - pair[0] * xi).norm_sqr();
            pair
        };
        let coefficients = (1..=terms).map(coefficient).collect();
        let depth = layers.last().map_or(0.0, |layer| layer.1.normal_loss_depth(frequency));
        Ok(Self { k, coefficients, normal_loss: depth * TAU / (k * x * x) * radial_sum })
    }

    /// The far field toward `observed` of a wave from `incident`, both [θ, φ] in degrees.
    pub fn sample(&self, polarization: Polarization, incident: [f64; 2], observed: [f64; 2]) -> Sample {
        let [from, to] = [incident, observed].map(|[theta, phi]| Direction::new(theta, phi));
        let forward = -from.radial;
        let e = from.polarisations[polarization as usize];
        let [s1, s2] = self.amplitudes(forward.dot(&to.radial).clamp(-1.0, 1.0));
        // Forward and backward, any plane serves as the scattering plane.
        let across = to.radial.cross(&forward).try_normalize(1e-8).unwrap_or(e);
        let in_plane = forward.cross(&across);
        let out_plane = to.radial.cross(&across);
        let component = |q: crate::mesh::geometry::Point| {
            (s1 * (e.dot(&across) * q.dot(&across)) + s2 * (e.dot(&in_plane) * q.dot(&out_plane)))
                * Complex64::new(0.0, -1.0 / self.k)
        };
        Sample::new(
            Wave { incident, state: polarization.into() },
            observed,
            to.polarisations.map(component),
            true,
        )
    }

    /// The power in watts that the sphere absorbs from an incident wave of 1 V/m.
    pub fn absorbed_power(&self) -> f64 {
        let of_order = |(n, pair): (u32, &[Complex64; 2])| {
            f64::from(2 * n + 1) * pair.iter().map(|c| c.re - c.norm_sqr()).sum::<f64>()
        };
        let of_series = TAU / (self.k * self.k) * (1..).zip(&self.coefficients).map(of_order).sum::<f64>();
        (of_series.max(0.0) + self.normal_loss) / (2.0 * ETA)
    }

    /// The solutions of [these layers](Self::layered) for these waves at each frequency, as a sweep on a mesh would
    /// give them, but with no currents.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if there would be too many samples.
    pub fn sweep(layers: &[(f64, Material)], waves: &Waves, frequencies: &[f64]) -> Result<Vec<Solution>> {
        require!(
            waves.is_plane_wave(),
            else Failure::input("the Mie series is for a plane wave, and not for a dipole").cure(Cure::LeaveOut(Setting::Dipole))
        );
        require!(
            waves.range.is_none(),
            else Failure::input("the Mie series is for a radar at infinity").cure(Cure::LeaveOut(Setting::Range))
        );
        reserve_results(&Options { waves: waves.clone(), ..Options::default() }, frequencies.len())?;
        let directions = waves.directions();
        let solution = |&frequency: &f64| {
            let mie = Self::layered(layers, frequency)?;
            let absorbs = !waves.monostatic && layers.iter().any(|layer| !layer.1.is_metal());
            let mut solution = Solution::empty(frequency);
            for Wave { incident, state } in waves.linear().list() {
                let sample = |&observed: &[f64; 2]| {
                    mie.sample(
                        state.placeholder(),
                        if waves.monostatic { observed } else { incident },
                        observed,
                    )
                };
                solution.samples.extend(directions.iter().par_map(sample));
                solution.backscatter.push(sample(&incident));
            }
            if !waves.states.is_empty() {
                solution.samples = in_states(&solution.samples, directions.len(), &waves.states);
                solution.backscatter = in_states(&solution.backscatter, 1, &waves.states);
            }
            solution.absorbed_power =
                vec![mie.absorbed_power(); if absorbs { waves.wave_count() } else { 0 }];
            Ok(solution)
        };
        frequencies.iter().map(solution).collect()
    }

    /// The scattering amplitudes S₁ and S₂ at the scattering angle whose cosine is `mu`.
    fn amplitudes(&self, mu: f64) -> [Complex64; 2] {
        let mut s = [Complex64::ZERO; 2];
        let mut pi_before = 0.0;
        let mut pi = 1.0;
        for (n, [a, b]) in (1..).map(f64::from).zip(&self.coefficients) {
            let tau = n * mu * pi - (n + 1.0) * pi_before;
            let weight = (2.0 * n + 1.0) / (n * (n + 1.0));
            s = [s[0] + (a * pi + b * tau) * weight, s[1] + (a * tau + b * pi) * weight];
            (pi_before, pi) = (pi, ((2.0 * n + 1.0) * mu * pi - (n + 1.0) * pi_before) / n);
        }
        s
    }
}

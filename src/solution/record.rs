//! The results of one frequency's solve. A resumable sweep stores them with serde, so a field may be added, with a default,
//! but none may be renamed or removed.

use std::sync::Arc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::estimate::{ErrorEstimate, worse_mean};
use super::gradient::record::Gradient;
use super::run::{Seconds, SolverRun, worst_residual};
use super::sample::{Sample, dbsm};
use crate::diagnostic::Warning;
use crate::material::ETA;
use crate::mesh::Mesh;

/// The result at one frequency, and at one time if the target has spinning parts.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Solution {
    pub(crate) frequency: f64,
    /// The time in seconds, if the target has spinning parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) time: Option<f64>,
    pub(crate) samples: Vec<Sample>,
    /// The backscatter of each polarisation, for the incident direction or a monostatic sweep's first direction.
    pub(crate) backscatter: Vec<Sample>,
    pub(crate) runs: Vec<SolverRun>,
    pub(crate) seconds: Seconds,
    /// The planned memory, in bytes.
    pub(crate) memory: u64,
    warnings: Vec<String>,
    #[serde(default)]
    warning_details: Vec<Warning>,
    pub(crate) currents: Vec<Vec<[Complex64; 3]>>,
    pub(crate) near_fields: Vec<Vec<NearField>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) magnetic_currents: Vec<Vec<[Complex64; 3]>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) absorbed_power: Vec<f64>,
    /// The watts that any dipoles deliver.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) input_power: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) estimate: Option<ErrorEstimate>,
    /// The far field in the probe directions, in volts. Only an adaptive sweep computes it. Its stored name is `witnesses`.
    #[serde(rename = "witnesses", default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) probe_fields: Vec<Complex64>,
    #[serde(skip)]
    pub(crate) interpolation_error: Option<f64>,
    /// The mesh that the currents are on, if it is not the problem's.
    #[serde(default, skip_serializing_if = "Option::is_none", with = "crate::mesh::stored")]
    pub(crate) mesh: Option<Arc<Mesh>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) gradients: Vec<Gradient>,
}

impl Solution {
    pub(crate) fn empty(frequency: f64) -> Self {
        Self {
            frequency,
            time: None,
            samples: Vec::new(),
            backscatter: Vec::new(),
            runs: Vec::new(),
            seconds: Seconds::default(),
            memory: 0,
            warnings: Vec::new(),
            warning_details: Vec::new(),
            currents: Vec::new(),
            near_fields: Vec::new(),
            magnetic_currents: Vec::new(),
            absorbed_power: Vec::new(),
            input_power: None,
            estimate: None,
            probe_fields: Vec::new(),
            interpolation_error: None,
            mesh: None,
            gradients: Vec::new(),
        }
    }

    pub(crate) fn with_warnings(self, warning_details: Vec<Warning>) -> Self {
        Self { warnings: warning_details.iter().map(Warning::to_string).collect(), warning_details, ..self }
    }

    /// Puts the warnings of `first` before the solution's own.
    pub(crate) fn after_warnings(mut self, mut first: Vec<Warning>) -> Self {
        first.append(&mut self.warning_details);
        self.with_warnings(first)
    }

    /// Each wave's `J` and then any `M`, with the kind of current and the wave's label.
    #[cfg(feature = "files")]
    pub(crate) fn named_currents<'a>(
        &'a self,
        labels: &'a [String],
    ) -> impl Iterator<Item = (char, &'a str, &'a [[Complex64; 3]])> {
        let kinds = [('J', &self.currents), ('M', &self.magnetic_currents)].into_iter();
        kinds.flat_map(|(kind, currents)| {
            labels.iter().zip(currents).map(move |(label, current)| (kind, &label[..], &current[..]))
        })
    }

    /// The level that plots show for a sample of this solution: the co-polar RCS in dBsm or, with dipoles, the gain in dBi.
    pub(crate) fn level_db(&self, sample: &Sample) -> f64 {
        match self.input_power {
            // `dbsm` gives the decibels of 4π·|r·E|², and the gain is 4π·|r·E|²/2η over the power.
            Some(power) => dbsm((sample.magnitude() / (2.0 * ETA * power).sqrt()).into()),
            None => sample.rcs_dbsm(),
        }
    }

    /// The sample with the strongest field.
    #[cfg(feature = "files")]
    pub(crate) fn peak(&self) -> &Sample {
        let stronger = |best: &'_ Sample, next: &'_ Sample| next.magnitude() > best.magnitude();
        self.samples
            .iter()
            .fold(&self.samples[0], |best, next| if stronger(best, next) { next } else { best })
    }

    /// The frequency, in hertz.
    pub fn frequency(&self) -> f64 {
        self.frequency
    }

    /// The [time](crate::Problem::times) in seconds, if the target has spinning parts. Such a solution has no absorbed power.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// The solution's place in a sweep, which is ordered by frequency and then by time.
    pub(crate) fn key(&self) -> (f64, Option<f64>) {
        (self.frequency, self.time)
    }

    /// The far field by incident direction, then polarisation, then θ, then φ. Whatever else a solution has for each polarisation, it has
    /// for each incident direction in turn.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// With [dipoles](crate::Problem::dipole), the gain in dBi toward each of the [`samples`](Self::samples). It is the
    /// power density of both components, relative to an isotropic source of the power that the dipoles deliver, so
    /// absorption in the target lowers it. An exact null gives −300.
    pub fn gains_dbi(&self) -> Option<Vec<f64>> {
        self.input_power.map(|_| self.samples.iter().map(|sample| self.level_db(sample)).collect())
    }

    /// With [dipoles](crate::Problem::dipole), the watts that they deliver.
    pub fn input_power(&self) -> Option<f64> {
        self.input_power
    }

    /// If an [adaptive](crate::Problem::adaptive) sweep interpolated this frequency, the estimated error of its complex far
    /// field, as a fraction of the band's peak. An interpolated solution has no runs, currents or absorbed power.
    pub fn interpolation_error(&self) -> Option<f64> {
        self.interpolation_error
    }

    #[cfg(feature = "files")]
    pub(crate) fn is_interpolated(&self) -> bool {
        self.interpolation_error.is_some()
    }

    /// The mark that follows a value which is read from some of this solution's `samples`, such as ` (NOT CONVERGED)`. It is empty if there
    /// is no doubt.
    #[cfg(feature = "files")]
    pub(crate) fn doubt(&self, samples: &[Sample]) -> String {
        let doubt = doubt(samples.iter().all(|sample| sample.converged), self.is_interpolated());
        doubt.map(|doubt| format!(" ({doubt})")).unwrap_or_default()
    }

    /// Whether any run solved the hybrid equation.
    pub(crate) fn is_hybrid(&self) -> bool {
        self.runs.iter().any(|run| run.setup.hybrid)
    }

    /// After a solve to an [accuracy](crate::Problem::accuracy), the estimated mean error of the co-polar RCS in dB, for
    /// the worse polarisation. It is above what was asked only with a warning, or at single frequencies of a sweep.
    pub fn error_estimate_db(&self) -> Option<f64> {
        Self::mean_error_db([self])
    }

    /// The estimated mean error in dB over several frequencies, for the worse polarisation, if each has an estimate.
    pub(crate) fn mean_error_db<'a>(solutions: impl IntoIterator<Item = &'a Self> + Clone) -> Option<f64> {
        let errors: Vec<&[f64]> =
            solutions.clone().into_iter().map(Self::errors_db).collect::<Option<_>>()?;
        Some(worse_mean(errors.into_iter(), solutions.into_iter().next()?.backscatter.len()))
    }

    /// The estimated error of each of the [`samples`](Self::samples) in dB, after a solve to an accuracy.
    pub fn errors_db(&self) -> Option<&[f64]> {
        self.estimate.as_ref().map(|estimate| &estimate.samples_db[..])
    }

    /// The mesh that was made for an accuracy or a time, which the [`currents`](Self::currents) are on.
    pub fn mesh(&self) -> Option<&Mesh> {
        self.mesh.as_deref()
    }

    /// For each polarisation, the current density at each triangle's centroid in A/m, for 1 V/m incident. On an open sheet
    /// it is the sum over both faces. In a monostatic sweep, it is the current for the first direction.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// // On a small sphere the current peaks at 3/2 of the incident magnetic field.
    /// let solution = Problem::new(Mesh::sphere(0.3, 0.09)?).solve(1e6)?;
    /// let size = |j: &[efie_solve::Complex64; 3]| j.iter().map(|j| j.norm_sqr()).sum::<f64>().sqrt();
    /// let peak = solution.currents()[0].iter().map(size).fold(0.0, f64::max);
    /// assert!((peak * 376.73 - 1.5).abs() < 0.05);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn currents(&self) -> &[Vec<[Complex64; 3]>] {
        &self.currents
    }

    /// For each polarisation, the magnetic current density E × n̂ at each triangle's centroid in V/m, for 1 V/m incident.
    /// It is empty unless there is a dielectric or an impedance. On a dielectric, the electric and magnetic currents are
    /// those on the side that the triangle faces. If one side is the open air, the triangle faces that side.
    pub fn magnetic_currents(&self) -> &[Vec<[Complex64; 3]>] {
        &self.magnetic_currents
    }

    /// For each polarisation of a bistatic solve with materials, the absorbed power in watts for 1 V/m incident.
    /// Multiplying it by 2η, or 753.46 Ω, gives the absorption cross section.
    pub fn absorbed_power(&self) -> &[f64] {
        &self.absorbed_power
    }

    /// For each polarisation, the fields at each of the problem's [points](crate::Problem::near_field), for the same
    /// wave as the [`currents`](Self::currents).
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// // There is no field inside a conductor.
    /// let solution = Problem::new(Mesh::sphere(0.3, 0.06)?).near_field([[0.0, 0.1, 0.0]]).solve(300e6)?;
    /// assert!(solution.near_fields()[0][0].e_total.iter().all(|e| e.norm() < 0.01));
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn near_fields(&self) -> &[Vec<NearField>] {
        &self.near_fields
    }

    /// The gradients that were [asked for](crate::Problem::sensitivity), in that order. An interpolated solution has none.
    pub fn gradients(&self) -> &[Gradient] {
        &self.gradients
    }

    /// Whether every wave's true residual meets the tolerance.
    pub fn converged(&self) -> bool {
        self.runs.iter().all(|run| run.converged)
    }

    /// The largest ‖b − Ax‖ / ‖b‖ over the waves.
    pub fn true_residual(&self) -> f64 {
        worst_residual(&self.runs)
    }

    /// The iterations of the slowest wave; 0 for the direct solve.
    pub fn iterations(&self) -> usize {
        self.runs.iter().map(|run| run.iterations).max().unwrap_or(0)
    }

    /// The solver's runs and their convergence. A named Krylov method has a run for each polarisation of a bistatic solve,
    /// and otherwise there is one run.
    pub fn runs(&self) -> &[SolverRun] {
        &self.runs
    }

    /// The time that each part of the solve took.
    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    /// Reasons to distrust the result, and notes of what was repaired or retried. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The [`warnings`](Self::warnings) as data.
    pub fn warning_details(&self) -> &[Warning] {
        &self.warning_details
    }
}

/// The reason to distrust a value, if there is one.
#[cfg(feature = "files")]
pub fn doubt(converged: bool, is_interpolated: bool) -> Option<&'static str> {
    if converged { is_interpolated.then_some("interpolated") } else { Some("NOT CONVERGED") }
}

/// Splits ascending solutions into those of each frequency, which are several only with spinning parts.
#[cfg(feature = "files")]
pub fn by_frequency(solutions: &[Solution]) -> impl DoubleEndedIterator<Item = &[Solution]> {
    solutions.chunk_by(|a, b| a.frequency == b.frequency)
}

/// The fields at a point for 1 V/m incident, as x, y and z components.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NearField {
    /// The incident and the scattered E together, in V/m.
    pub e_total: [Complex64; 3],
    /// The scattered E, in V/m.
    pub e_scattered: [Complex64; 3],
    /// The incident and the scattered H together, in A/m.
    pub h_total: [Complex64; 3],
    /// The scattered H, in A/m.
    pub h_scattered: [Complex64; 3],
}

/// The magnitude √(|x|² + |y|² + |z|²) of a complex vector.
pub fn magnitude(phasor: &[Complex64; 3]) -> f64 {
    phasor.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

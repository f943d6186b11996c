//! What solutions radiate: far fields, currents and near fields, and the field that should not be there.

use num_complex::Complex64;

use super::sample::{Polarization, Sample};
use super::solution::{NearField, magnitude};
use super::target::Target;
use super::waves::Waves;
use crate::bem::current::{Current, ETA, Phasor};
use crate::bem::source::{Direction, Source};
use crate::diagnostic::{Cure, Result, Setting, Warning, WarningKind};
use crate::format::{format_frequency, significant};
use crate::krylov::block::dense::Block;
use crate::progress::Progress;

/// A field inside the metal above this share of the incident one shows a resonance.
const RESONANT_FIELD: f64 = 0.05;
/// No cavity resonates while k times its body's diagonal is below this.
const LEAST_RESONANT_SIZE: f64 = 2.0;

pub fn direction([theta, phi]: [f64; 2]) -> Direction {
    Direction::new(theta, phi)
}

/// The waves of one frequency on a target.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub target: &'a Target,
    pub frequency: f64,
    pub waves: &'a Waves,
    pub source: &'a dyn Source,
    pub progress: &'a Progress<'a>,
}

/// The RWG coefficients that one wave gave.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub polarization: Polarization,
    pub converged: bool,
    pub x: &'a [Complex64],
}

impl Scene<'_> {
    /// The right-hand side of each polarisation from the incident direction.
    pub fn right_hand_sides(&self) -> Block {
        let n = self.target.unknowns();
        let from = direction(self.waves.incident);
        let mut both = vec![Complex64::ZERO; 2 * n];
        self.source.excitations(&[from], &mut both);
        let phase = self.source.phase(&from);
        let polarizations = &self.waves.polarizations;
        Block::from_fn(n, polarizations.len(), |i, j| both[polarizations[j] as usize * n + i] * phase)
    }

    /// The pattern of each solution for the incident direction, toward these.
    pub fn bistatic(&self, observed: &[[f64; 2]], solved: &[Solved<'_>]) -> Result<Vec<Sample>> {
        let directions: Vec<Direction> = observed.iter().copied().map(direction).collect();
        let columns: Vec<_> = solved.iter().map(|solved| solved.x).collect();
        let fields = &self.source.far_field(&directions, &columns, self.progress)?;
        let incident = self.waves.incident;
        let pattern = |(column, &Solved { polarization, converged, .. }): (usize, &Solved<'_>)| {
            let fields = fields[column..].iter().step_by(solved.len());
            observed.iter().zip(fields).map(move |(&observed, &field)| Sample {
                polarization,
                incident,
                observed,
                field,
                converged,
            })
        };
        Ok(solved.iter().enumerate().flat_map(pattern).collect())
    }

    fn current(&self, solved: &Solved<'_>) -> Current<'_> {
        Current::new(&self.target.basis, self.target.basis.kh(self.frequency), solved.x)
    }

    /// The current at each centroid.
    pub fn density(&self, solved: &Solved<'_>) -> Vec<[Complex64; 3]> {
        self.current(solved).density()
    }

    /// The fields of a solution for the shown incidence, at points in metres.
    pub fn near_fields(&self, solved: &Solved<'_>, points: &[[f64; 3]]) -> Result<Vec<NearField>> {
        let from = direction(self.waves.shown_incidence());
        let with_incident = |(&point, [e, h]): (&[f64; 3], [Phasor; 2])| {
            let [e_incident, h_incident] =
                self.source.incident_fields(&from, solved.polarization as usize, point.into());
            NearField {
                e_total: (e_incident + e).into(),
                e_scattered: e.into(),
                h_total: (h_incident + h).into(),
                h_scattered: h.into(),
            }
        };
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let scattered = self.current(solved).fields(points, self.progress)?;
        Ok(points.iter().zip(scattered).map(with_incident).collect())
    }

    /// The root mean square of ηJ. It is about 2 on a large body, and far more on a wire, where the mesh's own error
    /// then leaves more inside.
    fn surface_field(&self, solved: &Solved<'_>) -> f64 {
        let density = self.density(solved);
        ETA * (density.iter().map(|j| magnitude(j).powi(2)).sum::<f64>() / density.len() as f64).sqrt()
    }

    /// Inside a conductor the current's field must cancel the incident one. At an interior resonance the EFIE adds
    /// a cavity mode to the current, which radiates nothing outward, and so shows only there. Near one, a loose
    /// tolerance leaves such a mode unsettled.
    pub fn resonance_warning(&self, solved: &[Solved<'_>], tol: f64) -> Result<Option<Warning>> {
        let Self { target, frequency, .. } = *self;
        // A coarse mesh leaks for a reason of its own, which has its own warning.
        if target.electrical_size(frequency) < LEAST_RESONANT_SIZE || target.is_too_coarse(frequency) {
            return Ok(None);
        }
        let mut field = 0f64;
        for solved in solved.iter().filter(|solved| solved.converged) {
            let inside = self.near_fields(solved, target.probes())?;
            let own = inside
                .iter()
                .map(|at| magnitude(&at.e_total).max(ETA * magnitude(&at.h_total)))
                .fold(0.0, f64::max);
            if own > RESONANT_FIELD && own > RESONANT_FIELD * self.surface_field(solved) / 2.0 {
                field = field.max(own);
            }
        }
        Ok((field > 0.0).then(|| {
            let cause = format!(
                "{} is at or near an interior resonance of the body, so its currents and near fields are wrong: the field \
                 inside the metal is {}% of the incident one. The EFIE's RCS is not affected",
                format_frequency(frequency),
                significant(100.0 * field, 2)
            );
            Warning::new(WarningKind::InteriorResonance { frequency, field }, cause)
                .cure_if(target.require_closed().is_ok(), Cure::set(Setting::Formulation, "cfie"))
                .cure_if(tol > 1e-5, Cure::Lower(Setting::Tol))
                .cure("move the frequency a little")
        }))
    }
}

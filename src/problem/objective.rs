//! The weighted sums of radar cross sections whose gradients are asked for.

use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};

/// A weighted sum of the co-polar RCS, in m², over a solution's samples.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Objective {
    /// The sector and the index of the wave, if the sum is a sector's mean.
    pub sector: Option<(String, usize)>,
    /// The number of samples that the weights were given for.
    pub sample_count: usize,
    /// The index of each sample that counts, with its weight.
    pub terms: Vec<(usize, f64)>,
}

impl Objective {
    /// The sum with a weight for each sample.
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Self {
        let mut terms: Vec<(usize, f64)> = weights.into_iter().enumerate().collect();
        let sample_count = terms.len();
        terms.retain(|term| term.1 != 0.0);
        Self { sector: None, sample_count, terms }
    }
}

impl Options {
    pub(super) fn validate_objectives(&self) -> Result<()> {
        if self.objectives.is_empty() && !self.wants_sector_gradients {
            return Ok(());
        }
        let conflicts = [
            (
                !self.waves.is_plane_wave(),
                Setting::Dipole,
                "the gradients are those of an RCS, which a dipole does not have",
            ),
            (
                !self.times.is_empty(),
                Setting::Time,
                "the gradients are for one mesh, and spinning parts make one for each time",
            ),
            (
                self.accuracy.is_some(),
                Setting::Accuracy,
                "the gradients are for one mesh, and an accuracy makes several",
            ),
        ];
        for (is_asked, setting, cause) in conflicts {
            require!(
                !is_asked,
                else Failure::conflict(Setting::Sensitivity, setting, cause).cure(Cure::LeaveOut(Setting::Sensitivity)).cure_if(
                    setting == Setting::Accuracy,
                    "ask for the gradients on the solved.msh that a solve to the accuracy writes"
                )
            );
        }
        let samples = self.waves.wave_count() * self.waves.direction_count();
        for Objective { sample_count, terms, .. } in &self.objectives {
            require!(
                *sample_count == samples,
                "a gradient has weights for {sample_count} samples, but the waves and directions give {samples}; set those first, and \
                 give a weight for each"
            );
            require!(
                !terms.is_empty() && terms.iter().all(|term| term.1.abs() < 1e100),
                "a gradient's weights must be finite and not all zero, and a sector must hold an observed direction"
            );
        }
        Ok(())
    }
}

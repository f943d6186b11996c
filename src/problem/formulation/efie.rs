//! The electric field integral equation (EFIE), discretised as in Rao, Wilton and Glisson (1982).

use super::rules::Rules;
use crate::bem::equation::Equation;
use crate::diagnostic::{Cure, Result, Setting, Warning, WarningKind};
use crate::problem::target::Target;
use crate::thresholds::MFIE_HELPS_FROM;

/// From this many unknowns on, a run on a smooth closed body suggests the CFIE.
const SUGGEST_CFIE_UNKNOWNS: usize = 40_000;

pub struct Efie {
    /// Whether the user asked for the EFIE, and did not leave the choice to the planner.
    pub is_named: bool,
}

impl Rules for Efie {
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn equation(&self, target: &Target, kh: f64) -> Equation {
        Equation { has_reflection: target.basis.environment.is_lossy(), ..Equation::new(kh, 1.0) }
    }

    fn has_interior_resonances(&self) -> bool {
        true
    }

    fn admit(&self, _: &Target, _: f64) -> Result<()> {
        Ok(())
    }

    fn validity_warnings(&self, target: &Target, kh: f64) -> Vec<Warning> {
        let is_large = target.unknowns() >= SUGGEST_CFIE_UNKNOWNS && kh > MFIE_HELPS_FROM;
        if !(self.is_named
            && is_large
            && target.require_closed().is_ok()
            && target.sharp_and_thin().suits_cfie())
        {
            return Vec::new();
        }
        let cause = "this body is closed, smooth and large, so the CFIE would take far fewer iterations";
        vec![Warning::new(WarningKind::Slow, cause).cure(Cure::set(Setting::Formulation, "cfie"))]
    }
}

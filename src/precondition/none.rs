//! No preconditioner: M = I.

use super::backend::{Boxed, Commission, PreconditionerBackend, Situation, Traits, products_unaided};
use crate::cost::Cost;
use crate::diagnostic::Result;

pub struct Identity;

impl PreconditionerBackend for Identity {
    fn traits(&self) -> Traits {
        Traits { symmetric: true, distributed: false, strong: false, nearly_direct: false }
    }

    /// Jacobi is as cheap, so `auto` never comes to this.
    fn cost(&self, _: Situation) -> Cost {
        Cost { handicap: f64::INFINITY, ..Cost::FREE }
    }

    fn products(&self, situation: Situation) -> f64 {
        products_unaided(situation)
    }

    fn build<'a>(&self, _: Commission<'a>) -> Result<Option<Boxed<'a>>> {
        Ok(None)
    }
}

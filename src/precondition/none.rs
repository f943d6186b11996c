//! No preconditioner: M = I.

use super::backend::{Boxed, Commission, PreconditionerBackend, Situation, Traits, products_unaided};
use crate::bem::basis::Basis;
use crate::cost::Cost;
use crate::diagnostic::Result;
use crate::linalg::tiled::Layout;

pub struct Identity;

impl PreconditionerBackend for Identity {
    fn traits(&self) -> Traits {
        Traits { symmetric: true, splits_vectors: true, strong: false, nearly_direct: false }
    }

    /// Jacobi is as cheap, so `auto` never comes to this.
    fn cost(&self, _: Situation) -> Cost {
        Cost { handicap: f64::INFINITY, ..Cost::FREE }
    }

    fn products(&self, situation: Situation) -> f64 {
        products_unaided(situation)
    }

    fn rows(&self, _: &Basis, _: Layout) -> Option<Vec<u32>> {
        Some(Vec::new())
    }

    fn build<'a>(&self, _: Commission<'a>) -> Result<Option<Boxed<'a>>> {
        Ok(None)
    }
}

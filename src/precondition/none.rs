//! No preconditioner: M = I.

use super::backend::{Boxed, PreconditionerBackend, Traits, products_unaided};
use crate::bem::assembly::Assembler;
use crate::cost::Cost;
use crate::diagnostic::Result;
use crate::linalg::tiled::{Layout, Share};
use crate::progress::Progress;

pub struct Identity;

impl PreconditionerBackend for Identity {
    fn traits(&self) -> Traits {
        Traits { symmetric: true, distributed: false, strong: false }
    }

    /// Jacobi is as cheap, so `auto` never comes to this.
    fn cost(&self, _: Layout, _: bool) -> Cost {
        Cost { handicap: f64::INFINITY, ..Cost::FREE }
    }

    fn products_per_digit(&self, layout: Layout, width: usize) -> f64 {
        products_unaided(layout, width)
    }

    fn build(
        &self,
        _: &Assembler<'_>,
        _: bool,
        _: Share,
        _: &Progress<'_>,
    ) -> Result<Option<Boxed<'static>>> {
        Ok(None)
    }
}

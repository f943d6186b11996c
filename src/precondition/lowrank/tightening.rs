//! Low-rank factors that are recomputed at a tighter tolerance when the solve converges too slowly, and that are
//! reused at later frequencies for as long as that pays.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicU64;

use num_complex::Complex64;

use super::factorisation::LowRankFactorisation;
use super::model;
use super::model::FactorsModel;
use crate::diagnostic::{Cure, FailureKind, Result, Setting};
use crate::krylov::{MinimumRate, NoAdjoint, Preconditioner};
use crate::linalg::blr::Tiles;
use crate::operator::backend::BuildContext;
use crate::precondition::backend::{FEW, Factorisations, PreconditionerContext, TunablePreconditioner};
use crate::precondition::cache::{Factorisation, Usage};
use crate::precondition::factors::whole_inverse;
use crate::simd::Real;

/// The factor by which each tightening divides the tile tolerance.
const TIGHTENING: f64 = 10.0;
/// The most times that the factors are tightened. From the second time on, they are in double precision.
const MOST_TIGHTENINGS: i32 = 4;
/// The approximate factor by which each tightening raises the time of a factorisation.
const COST_GROWTH: f64 = 3.0;
/// The convergence rate below which a solve would take longer than computing tighter factors does.
const MINIMUM_RATE: MinimumRate = MinimumRate { grace: 10.0, products_per_digit: 4.0 };
/// Where tighter factors are costly, a solve may first spend this share of their cost on products, however slowly it converges.
const PATIENCE: f64 = 0.25;
/// Factors are costly from this many unknowns on. With fewer they take seconds.
const COSTLY_FROM: usize = 25_000;
/// The [reach](Factorisation::reach) of the first factors.
const FIRST_REACH: f64 = 1.0;
const WHAT: &str = "the low-rank factorisation";

/// The low-rank preconditioner of one frequency. When dropped, it leaves its factors in the factor cache, if there is one.
pub struct SelfTightening<'a> {
    inputs: PreconditionerContext<'a>,
    /// The tolerance of a tile before any tightening.
    tol: f64,
    /// The time of a factorisation, as a number of products of one vector with A and M⁻¹.
    worth: f64,
    /// The current factors. They are `None` only while they are being replaced, or if that has failed.
    made: RefCell<Option<Factorisation>>,
    /// Whether tighter factors were tried, and could not be computed.
    is_final: Cell<bool>,
    account: Cell<Factorisations>,
}

impl<'a> SelfTightening<'a> {
    /// Reuses the cached factors of an earlier frequency if they should still serve, and otherwise computes new ones.
    pub fn new(inputs: PreconditionerContext<'a>, tol: f64, worth: f64) -> Result<Self> {
        let last = inputs.factor_cache.and_then(|factor_cache| factor_cache.take());
        let (level, reach) = last.as_ref().map_or((0, FIRST_REACH), |made| (made.level.min(1), made.reach));
        let own = Self {
            inputs,
            tol,
            worth,
            made: RefCell::new(None),
            is_final: Cell::new(false),
            account: Cell::default(),
        };
        let made =
            last.and_then(|made| own.reusable(made)).map_or_else(|| own.first_from(level, reach), Ok)?;
        own.made.replace(Some(made));
        Ok(own)
    }

    /// The change of phase across the body, in radians, from the factors' frequency to this one. On a small body it
    /// is the change in k² that counts.
    fn drift(&self, made: &Factorisation) -> f64 {
        let assembler = &self.inputs.context.assembler;
        (assembler.equation.k - made.k).abs() * assembler.basis.diagonal.max(4.0 / made.k)
    }

    /// Returns another frequency's factors if they should still serve at this one. With many right-hand sides they do
    /// not, since fresh factors cost less than the added iterations.
    fn reusable(&self, made: Factorisation) -> Option<Factorisation> {
        if self.inputs.goal.width > FEW
            || self.drift(&made) > made.reach
            || !made.usage.still_pays(self.worth)
        {
            return None;
        }
        let reservation = self.inputs.context.allowance.reserve(WHAT);
        reservation.grow(made.reservation.bytes()).ok()?;
        Some(Factorisation { reservation, usage: Usage { at_last: 0, ..made.usage }, ..made })
    }

    /// Computes the loosest factors that meet no singular pivot, starting from `level` tightenings.
    fn first_from(&self, level: i32, reach: f64) -> Result<Factorisation> {
        let tiles = self.inputs.operator.tiles().into_iter();
        let made = if self.inputs.goal.needs_double || level >= 2 {
            self.make(tiles.map(|tiles| tiles as &dyn Tiles<f64>).collect(), level, reach)
        } else {
            self.make(tiles.map(|tiles| tiles as &dyn Tiles<f32>).collect(), level, reach)
        };
        made.or_else(|failure| match failure.kind() {
            FailureKind::Singular if level < MOST_TIGHTENINGS => self.first_from(level + 1, reach),
            FailureKind::Singular => Err(failure
                .cure("look for surfaces that lie on each other")
                .cure(Cure::set(Setting::Solver, "direct"))),
            _ => Err(failure),
        })
    }

    /// Factorises the matrix at `level` tightenings. If the operator has no `stored` tiles to read, they are assembled again.
    fn make<T: Real>(&self, stored: Vec<&dyn Tiles<T>>, level: i32, reach: f64) -> Result<Factorisation> {
        let context = &self.inputs.context;
        let BuildContext { ref assembler, ref parities, ref allowance, comm, progress } = *context;
        let tol = self.tol / TIGHTENING.powi(level);
        let reservation = allowance.reserve(WHAT);
        let flops = AtomicU64::new(0);
        let matrix = &context.matrix();
        let model = FactorsModel { single: T::SINGLE, ..model(self.inputs.request(), tol) };
        let factorisation = LowRankFactorisation {
            matrix,
            cluster_sizes: &model.cluster_sizes(),
            level_pays: &|active| model.level_pays(active),
            tol,
            comm,
            reservation: &reservation,
            progress,
            flops: &flops,
        };
        let factors = whole_inverse(parities.as_ref(), factorisation.factors(&stored)?);
        let before = self.account.get();
        self.account.set(Factorisations {
            count: before.count + 1,
            flops: before.flops + flops.into_inner(),
            ..before
        });
        Ok(Factorisation {
            factors,
            reservation,
            level,
            k: assembler.equation.k,
            reach,
            usage: Usage::default(),
        })
    }

    /// Applies this process's share of the factors, or of their adjoint.
    fn apply(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]], adjoint: bool) -> Result<(), NoAdjoint> {
        let mut made = self.made.borrow_mut();
        let Some(made) = made.as_mut() else { return Ok(()) };
        made.usage.at_last += r.len();
        made.factors.apply(self.inputs.context.comm, r, z, adjoint)
    }
}

impl TunablePreconditioner for SelfTightening<'_> {
    fn minimum_rate(&self) -> Option<MinimumRate> {
        let made = self.made.borrow();
        let made = made.as_ref().filter(|_| !self.is_final.get())?;
        if self.drift(made) > 0.0 {
            return Some(MINIMUM_RATE);
        }
        let patience = if self.inputs.context.layout().n < COSTLY_FROM { 0.0 } else { PATIENCE };
        let affordable = patience * self.tightening_cost() / self.inputs.goal.width as f64;
        (made.level < MOST_TIGHTENINGS)
            .then_some(MinimumRate { grace: MINIMUM_RATE.grace.max(affordable), ..MINIMUM_RATE })
    }

    fn tightening_cost(&self) -> f64 {
        self.worth * COST_GROWTH.powi(self.made.borrow().as_ref().map_or(0, |made| made.level + 1))
    }

    fn tighten(&self) -> Result<()> {
        // The old factors go first, to make room.
        let Some((drift, level, reach)) =
            self.made.take().map(|old| (self.drift(&old), old.level, old.reach))
        else {
            return Ok(());
        };
        let made = if drift > 0.0 {
            self.first_from(level, 0.8 * drift)
        } else {
            self.first_from(level + 1, reach).or_else(|failure| {
                self.is_final.set(true);
                if failure.is_stop() { Err(failure) } else { self.first_from(level, reach) }
            })
        };
        self.made.replace(Some(made?));
        Ok(())
    }

    fn factorisations(&self) -> Option<Factorisations> {
        Some(Factorisations { bytes: self.made.borrow().as_ref()?.reservation.bytes(), ..self.account.get() })
    }
}

impl Drop for SelfTightening<'_> {
    fn drop(&mut self) {
        if let (Some(factor_cache), Some(mut made)) = (self.inputs.factor_cache, self.made.take()) {
            made.usage.frequencies += 1;
            made.usage.in_all += made.usage.at_last;
            factor_cache.put(made);
        }
    }
}

impl Preconditioner<Complex64> for SelfTightening<'_> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        // Only the adjoint can fail.
        _ = self.apply(r, z, false);
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply(&[r], &mut [z], true)
    }

    fn is_symmetric(&self) -> bool {
        self.inputs.context.layout().symmetric
    }
}

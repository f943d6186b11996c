//! The factor cache, in which one frequency of a sweep leaves its block low-rank factors for the next.

use std::cell::RefCell;

use super::factors::Inverse;
use crate::memory::Reservation;

/// Block low-rank factors, with what they were made for.
pub struct Factorisation {
    pub factors: Box<dyn Inverse>,
    /// The reservation of the factors' memory.
    pub reservation: Reservation,
    /// The number of times that the factors were tightened.
    pub level: i32,
    /// The wavenumber at which the factors were computed, in the basis's unit.
    pub k: f64,
    /// The largest change of phase across the body, in radians, at which the factors are tried at another frequency.
    pub reach: f64,
    pub usage: Usage,
}

/// How much some factors have been used.
#[derive(Default)]
pub struct Usage {
    /// The number of frequencies that the factors have served to the end.
    pub frequencies: usize,
    /// The number of vectors that the factors were applied to, summed over those frequencies.
    pub in_all: usize,
    /// The number of vectors that the factors were applied to at the latest frequency.
    pub at_last: usize,
}

impl Usage {
    /// Whether reusing the factors for one more frequency should lower their mean cost per frequency. `worth` is the cost
    /// of computing them, in applications. The next frequency is assumed to need 30% more applications than the latest.
    pub fn still_pays(&self, worth: f64) -> bool {
        1.3 * self.at_last as f64 <= (worth + self.in_all as f64) / self.frequencies as f64
    }
}

/// A slot that holds the latest block low-rank factors between the frequencies of a sweep.
#[derive(Default)]
pub struct FactorCache(RefCell<Option<Factorisation>>);

impl FactorCache {
    pub fn take(&self) -> Option<Factorisation> {
        self.0.take()
    }

    pub fn put(&self, factorisation: Factorisation) {
        self.0.replace(Some(factorisation));
    }

    /// The bytes of the cached factors, if there are any.
    pub fn bytes(&self) -> Option<u64> {
        self.0.borrow().as_ref().map(|cached| cached.reservation.bytes())
    }
}

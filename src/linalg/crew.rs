//! The processes that build one matrix, or one factorisation, together.

use std::ops::Range;

use crate::diagnostic::{Failure, Result};

/// One of several equal parts of some work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Its run of a list.
    pub fn of(self, len: usize) -> Range<usize> {
        self.index * len / self.count..(self.index + 1) * len / self.count
    }
}

/// Every member must make the same calls in the same order.
pub trait Crew {
    /// This process's place.
    fn share(&self) -> Share;

    /// Every member's message, by its place.
    fn gather(&self, own: Vec<u8>) -> Vec<Vec<u8>>;

    /// The first failure that any member has had.
    fn first_failure(&self, own: Option<&Failure>) -> Option<Failure>;
}

impl dyn Crew + '_ {
    /// Fails on every member if it has failed on any, so that none goes on to wait for another.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.first_failure(own.as_ref().err()).map_or(own, Err)
    }
}

pub struct Alone;

impl Crew for Alone {
    fn share(&self) -> Share {
        Share::WHOLE
    }

    fn gather(&self, own: Vec<u8>) -> Vec<Vec<u8>> {
        vec![own]
    }

    fn first_failure(&self, own: Option<&Failure>) -> Option<Failure> {
        own.cloned()
    }
}

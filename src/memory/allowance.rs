//! A memory budget for data whose size is not known in advance, such as block low-rank tiles, whose ranks are only found
//! as they are compressed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::diagnostic::{Failure, FailureKind, Result};
use crate::format::format_bytes;

/// A budget of bytes that is shared by all the data structures of one linear system whose sizes are not known in advance.
#[derive(Clone)]
pub struct Allowance {
    limit: u64,
    taken: Arc<AtomicU64>,
}

/// The bytes that one data structure has taken from an [`Allowance`]. They are released when the last clone is dropped.
#[derive(Clone)]
pub struct Reservation(Arc<Part>);

struct Part {
    allowance: Allowance,
    bytes: AtomicU64,
    what: &'static str,
}

impl Allowance {
    pub fn new(limit: u64) -> Self {
        Self { limit, taken: Arc::default() }
    }

    /// Creates an empty reservation. `what` names the data structure in the out-of-memory error.
    pub fn reserve(&self, what: &'static str) -> Reservation {
        Reservation(Arc::new(Part { allowance: self.clone(), bytes: AtomicU64::new(0), what }))
    }
}

impl Reservation {
    pub fn bytes(&self) -> u64 {
        self.0.bytes.load(Ordering::Relaxed)
    }

    /// Adds bytes that are about to be allocated, and fails if the allowance's total then exceeds its limit.
    pub fn grow(&self, more: u64) -> Result<()> {
        let Part { allowance, bytes, what } = &*self.0;
        bytes.fetch_add(more, Ordering::Relaxed);
        let taken = allowance.taken.fetch_add(more, Ordering::Relaxed) + more;
        if taken <= allowance.limit {
            return Ok(());
        }
        let cause = format!(
            "{what} has higher ranks than were planned for, and needs more than the {} of memory that is left for it",
            format_bytes(allowance.limit)
        );
        Err(Failure::new(FailureKind::Memory { needed: taken, available: allowance.limit }, cause))
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        self.allowance.taken.fetch_sub(*self.bytes.get_mut(), Ordering::Relaxed);
    }
}

//! How much memory there is, and large buffers.

mod buffer;
mod room;

pub use buffer::{Buffer, pieces};
pub use room::{available, peak};

use crate::error::{Error, Result};
pub use crate::units::format_bytes;

/// Refuses a job that needs more than `limit`, saying `what` it is and the `cure`.
pub fn ensure_fits(needed: u64, limit: u64, what: &str, cure: &str) -> Result<()> {
    if needed <= limit {
        return Ok(());
    }
    let needed = format_bytes(needed);
    let limit = format_bytes(limit);
    Err(Error::Memory(format!("{what} needs {needed} of memory but {limit} is available; {cure}")))
}

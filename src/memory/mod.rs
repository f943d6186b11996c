//! How much memory there is, and large buffers.

mod allowance;
mod buffer;
mod limit;
mod room;
mod spares;

pub use allowance::{Allowance, Claim};
pub use buffer::{Buffer, pieces};
pub use limit::{MemoryLimit, ensure_fits, shortage};
pub use room::{available, peak};
pub use spares::Spares;

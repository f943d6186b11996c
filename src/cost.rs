//! The planner's cost model: the estimated time and memory of a back end, and the machine rates behind those estimates.
//!
//! The rates are those of one thread on a modest reference core. Only their ratios decide anything.

use pulp::Arch;

use crate::bem::equation::Equation;

/// The rate at which one thread reads memory, in bytes per second.
pub const BYTES_PER_SECOND: f64 = 7.5e9;
/// The rate of a large matrix product in single precision, in real operations per second. Double precision is half as fast.
pub const FLOPS: f64 = 45e9;
/// The rate of compressing and factorising low-rank tiles, in real operations per second. It is lower because their
/// products are small.
pub const PANEL_FLOPS: f64 = 0.45 * FLOPS;
/// The rate at which the EFIE's entries are assembled in single precision, in entries per second.
const ENTRIES_PER_SECOND: f64 = 28e6;

/// A drawback of a back end that its time and memory do not show. The [planner's rules](crate::plan::rules) put a cost
/// penalty on each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Risk {
    None,
    /// The back end only approximates the matrix or its inverse, so it is a little less reliable than the others.
    Approximate,
    /// The back end's rounding errors are large enough to stall a solver.
    Noisy,
    /// The solve may well not converge with this back end.
    LastResort,
    /// The back end is used only if the user names it.
    OnlyIfNamed,
}

/// The estimated memory and time of a back end in each process. Times are in seconds of one thread.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    /// The memory, in bytes.
    pub bytes: u64,
    /// The part of `bytes` that is only a guess, since it depends on tile ranks that are not yet known.
    pub guessed_bytes: u64,
    /// The time to build the back end, in seconds.
    pub setup_seconds: f64,
    /// The time to apply the back end, in seconds per vector when several vectors are multiplied together.
    pub apply_seconds: f64,
    pub risk: Risk,
}

impl Cost {
    pub const FREE: Self =
        Self { bytes: 0, guessed_bytes: 0, setup_seconds: 0.0, apply_seconds: 0.0, risk: Risk::None };
}

/// The speed of this machine's cores over the reference core's, as far as their instruction set tells it.
pub fn machine_speed() -> f64 {
    match crate::simd::lanes::<f32>(Arch::new()) {
        16.. => 2.6,
        8.. => 1.7,
        _ => 0.6,
    }
}

/// The time that work takes in the given precision, as a multiple of its time in single precision.
pub fn slowdown(single: bool) -> f64 {
    if single { 1.0 } else { 2.0 }
}

/// The time to assemble one matrix entry, in seconds. The CFIE is slower, since the MFIE adds a second kernel, and a lossy
/// ground far slower, since its kernels are looked up in a table.
pub fn entry_seconds(equation: Equation, single: bool) -> f64 {
    let for_reflection = if equation.has_reflection { 6.0 } else { 1.0 };
    slowdown(single) * for_reflection * if equation.has_mfie() { 1.7 } else { 1.0 } / ENTRIES_PER_SECOND
}

//! The memory that results take, which a plan must leave room for.

use crate::diagnostic::{Failure, Result, require};
use crate::memory;
use crate::problem::options::Options;
use crate::solution::record::NearField;
use crate::solution::sample::Sample;

/// The most rows in a table of far or near fields.
const MAX_ROWS: usize = 20_000_000;

/// The bytes that one frequency's results take.
pub fn result_bytes(options: &Options) -> u64 {
    let each = size_of::<Sample>() * options.waves.direction_count()
        + size_of::<NearField>() * options.near_field.len();
    (options.waves.wave_count() * each) as u64
}

/// Checks that the results of `patterns` frequencies or runs are not too many to hold. Returns the bytes of all but one
/// of them, since a plan already counts the results that it computes.
pub fn reserve_results(options: &Options, patterns: usize) -> Result<u64> {
    const CURE: &str = "use larger steps or several runs";
    options.validate()?;
    let each = options.waves.wave_count() * options.waves.direction_count().max(options.near_field.len());
    let rows = patterns.saturating_mul(each);
    require!(
        rows <= MAX_ROWS,
        else Failure::limit(rows, MAX_ROWS, format!("the results would have {rows} rows and the limit is {MAX_ROWS}")).cure(CURE)
    );
    let kept = patterns.saturating_sub(1) as u64 * result_bytes(options);
    memory::ensure_fits(
        kept,
        options.solver.memory.bytes(),
        &format!("holding {rows} rows of results"),
        CURE,
    )?;
    Ok(kept)
}

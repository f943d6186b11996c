//! Parsers for quantities with units. Each fails with a message that shows the right form.
//!
//! ```
//! use efie_solve::units::{parse_frequencies, parse_length};
//!
//! assert_eq!(parse_frequencies("1:2:0.5GHz")?, [1e9, 1.5e9, 2e9]);
//! assert_eq!(parse_length("60mm")?, 0.06);
//! # Ok::<(), efie_solve::Error>(())
//! ```

use crate::diagnostic::{Failure, Result, require};
use crate::format::HERTZ;
#[cfg(feature = "files")]
use crate::format::SECONDS;
pub use crate::format::format_frequency;
use crate::text::quoted;

/// The speed of light, in m/s.
pub const LIGHT_SPEED: f64 = 299_792_458.0;

/// The most frequencies in one sweep.
pub(crate) const MAX_FREQUENCIES: usize = 10_000;
/// The most times in one sweep.
pub(crate) const MAX_TIMES: usize = 20_000;
/// The most directions in one solve.
pub(crate) const MAX_DIRECTIONS: usize = 2_000_000;

const METRES: [(&str, f64); 9] = [
    ("m", 1.0),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("um", 1e-6),
    ("µm", 1e-6),
    ("nm", 1e-9),
    ("km", 1e3),
    ("in", 0.0254),
    ("ft", 0.3048),
];
const BYTES: [(&str, f64); 13] = [
    ("B", 1.0),
    ("kB", 1e3),
    ("MB", 1e6),
    ("GB", 1e9),
    ("TB", 1e12),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("KiB", 1024.0),
    ("MiB", 1048576.0),
    ("GiB", 1073741824.0),
    ("TiB", 1099511627776.0),
];

/// Splits a quantity into a finite number and the letters of its unit.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    Some((number.trim().parse().ok().filter(|value: &f64| value.is_finite())?, unit))
}

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0.eq_ignore_ascii_case(name)).map(|entry| entry.1)
}

fn positive(text: &str, table: &[(&str, f64)], what: &str) -> Result<f64> {
    let value = split(text)
        .and_then(|(value, unit)| Some(value * if unit.is_empty() { 1.0 } else { look_up(table, unit)? }));
    value
        .filter(|&value| value > 0.0)
        .ok_or_else(|| Failure::input(format!("{} is not {what}", quoted(text))))
}

/// Parses a positive length, such as `60mm` or `0.06`, into metres.
pub fn parse_length(text: &str) -> Result<f64> {
    positive(text, &METRES, "a positive length, such as 60mm, 2.5in or 0.06 (metres)")
}

/// Parses a length of either sign, such as `-5mm` or `0`, into metres.
pub(crate) fn parse_coordinate(text: &str) -> Option<f64> {
    let (value, unit) = split(text)?;
    Some(value * if unit.is_empty() { 1.0 } else { look_up(&METRES, unit)? })
}

/// The sine and the cosine of an angle in degrees. They are exact at multiples of 90°, so that a wave grazing a plate
/// excites exactly nothing.
pub(crate) fn sin_cos_degrees(angle: f64) -> (f64, f64) {
    let quarters = (angle / 90.0).round();
    let (sin, cos) = (angle - 90.0 * quarters).to_radians().sin_cos();
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][quarters.rem_euclid(4.0) as usize % 4]
}

/// Parses a unit of length, such as `mm`, into its size in metres.
pub fn parse_unit(text: &str) -> Result<f64> {
    look_up(&METRES, text.trim()).ok_or_else(|| {
        Failure::input(format!("{} is not a unit; use m, cm, mm, um, nm, km, in or ft", quoted(text)))
    })
}

/// Parses a positive number of decibels, such as `0.1dB` or `0.1`.
pub fn parse_decibels(text: &str) -> Result<f64> {
    positive(text, &[("dB", 1.0)], "a positive number of decibels, such as 0.1dB")
}

/// Parses an amount of memory, such as `8GB` or `512MiB`, into bytes.
pub fn parse_bytes(text: &str) -> Result<u64> {
    positive(text, &BYTES, "an amount of memory, such as 8GB or 512MiB").map(|bytes| bytes as u64)
}

/// Parses a list of frequencies and START:STOP:STEP ranges into hertz, in ascending order and without repeats.
///
/// Within a range, a number below 10⁵ that has no unit takes the next unit given, or else the last.
pub fn parse_frequencies(text: &str) -> Result<Vec<f64>> {
    let mut values = parse_list(text, MAX_FREQUENCIES, "frequencies", |parts| {
        let bad = |part: &str| {
            Failure::input(format!(
                "{} is not a frequency; write it like 535MHz, \"0.535 GHz\" or 5.35e8",
                quoted(part)
            ))
        };
        let pairs: Vec<_> =
            parts.iter().map(|part| split(part).ok_or_else(|| bad(part))).collect::<Result<_>>()?;
        // Only a small number borrows a unit, as in 1:2:0.5GHz. The bare numbers in 1e9:2GHz:5e8 are in hertz.
        let given = |pairs: &[(f64, &'_ str)]| pairs.iter().position(|pair| !pair.1.is_empty());
        let hertz = |(at, (&(value, unit), part)): (usize, (&(f64, &str), &&str))| {
            let lender = given(&pairs[at..])
                .map(|ahead| at + ahead)
                .or(pairs.iter().rposition(|pair| !pair.1.is_empty()));
            let shared = lender.map_or("Hz", |lender| pairs[lender].1);
            let unit = if !unit.is_empty() {
                unit
            } else if value < 1e5 {
                shared
            } else {
                "Hz"
            };
            Ok(tidy(value * 10f64.powi(look_up(&HERTZ, unit).ok_or_else(|| bad(part))?), 0.0))
        };
        pairs.iter().zip(parts).enumerate().map(hertz).collect()
    })?;
    let items: Vec<&str> = text.split(',').map(str::trim).collect();
    let has_unit = |item: &&str| item.contains(['z', 'Z']);
    if let Some(bare) =
        items.iter().find(|item| !has_unit(item) && split(item).is_some_and(|(value, _)| value < 1e5))
    {
        require!(
            !items.iter().any(has_unit),
            "in {}, {} has no unit; give each frequency its own, as in 1GHz,2GHz, and write decimals with a point",
            quoted(text),
            quoted(bare)
        );
    }
    values.iter().try_for_each(|&frequency| check_frequency(frequency))?;
    values.sort_by(f64::total_cmp);
    values.dedup();
    Ok(values)
}

pub(crate) fn check_frequency(frequency: f64) -> Result<()> {
    require!(
        frequency > 0.0 && frequency.is_finite(),
        "a frequency must be positive, such as 535MHz, not {frequency} Hz"
    );
    Ok(())
}

/// Parses a list of angles and START:STOP:STEP ranges, in degrees.
pub fn parse_angles(text: &str) -> Result<Vec<f64>> {
    parse_list(text, MAX_DIRECTIONS, "angles", |parts| {
        let degrees = |part: &&str| {
            let value = split(part.trim_end_matches('°'))
                .filter(|(value, unit)| value.abs() <= 1e6 && ["", "deg"].contains(unit));
            value.map(|pair| pair.0).ok_or_else(|| {
                Failure::input(format!(
                    "{} is not an angle in degrees; write it like 90, 0,45,90 or 0:180:0.5",
                    quoted(part)
                ))
            })
        };
        parts.iter().map(degrees).collect()
    })
}

/// Parses a list of times and START:STOP:STEP ranges into seconds. A time may have a unit, such as `5ms`.
#[cfg(feature = "files")]
pub(crate) fn parse_times(text: &str) -> Result<Vec<f64>> {
    parse_list(text, MAX_TIMES, "times", |parts| {
        let seconds = |part: &&str| {
            let size = |unit: &str| if unit.is_empty() { Some(1.0) } else { look_up(&SECONDS, unit) };
            split(part).and_then(|(value, unit)| Some(tidy(value * size(unit)?, 0.0))).ok_or_else(|| {
                Failure::input(format!(
                    "{} is not a time; write it like 0:0.01:5e-5 in seconds, or 0:10ms:50us",
                    quoted(part)
                ))
            })
        };
        parts.iter().map(seconds).collect()
    })
}

/// Parses a comma-separated list, in which each item is a value or a range START:STOP:STEP that includes both ends.
fn parse_list(
    text: &str,
    limit: usize,
    what: &str,
    numbers: impl Fn(&[&str]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    for item in text.split(',') {
        let (start, stop, step) = match numbers(&item.split(':').collect::<Vec<_>>())?[..] {
            [value] => (value, value, 1.0),
            [start, stop, step] => (start, stop, step),
            _ => return Err(Failure::input(format!("the range {} must be START:STOP:STEP", quoted(item)))),
        };
        let steps = (stop - start) / step;
        require!(
            step != 0.0 && steps >= 0.0,
            "the range {} never reaches its end; the step must lead from START to STOP",
            quoted(item)
        );
        require!(
            values.len() as f64 + steps + 0.5 < limit as f64,
            "{} gives more than the limit of {limit} {what}; use a larger step",
            quoted(item)
        );
        // If the step does not divide the range, the last step is shorter.
        let before_stop = (steps - 1e-6).ceil().max(0.0) as usize;
        values.extend((0..before_stop).map(|i| tidy(start + i as f64 * step, start.abs().max(stop.abs()))));
        values.push(stop + 0.0);
    }
    Ok(values)
}

/// Rounds away the floating-point error of summing numbers up to `scale`, so that 3 × 0.1 prints as 0.3.
fn tidy(value: f64, scale: f64) -> f64 {
    let decimals = 13 - value.abs().max(scale).max(1e-200).log10().floor() as i32;
    let text = if decimals >= 0 { format!("{value:.*}", decimals as usize) } else { format!("{value:.13e}") };
    text.parse().unwrap_or(value) + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies() {
        for same in ["535MHz", "0.535 GHz", "5.35e8", "535mhz", "535000KHZ"] {
            assert_eq!(parse_frequencies(same).unwrap(), [535e6], "{same}");
        }
        for same in [
            "1GHz:2GHz:500MHz",
            "1:2:0.5GHz",
            "1:2GHz:500MHz",
            "1GHz:2:0.5",
            "2e9,1GHz,1.5GHz,1e9",
            "1e9:2GHz:5e8",
            "2GHz:1GHz:-0.5GHz",
        ] {
            assert_eq!(parse_frequencies(same).unwrap(), [1e9, 1.5e9, 2e9], "{same}");
        }
        for bad in [
            "",
            "0",
            "-1MHz",
            "nan",
            "inf",
            "1e400",
            "1e305THz",
            "5 parsecs",
            "2,58GHz",
            "1GHz:2GHz",
            "1GHz:2GHz:1Hz",
            "2GHz:1GHz:1MHz",
        ] {
            assert!(parse_frequencies(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn angles() {
        assert_eq!(parse_angles("-0.3:0.1:0.1,45").unwrap(), [-0.3, -0.2, -0.1, 0.0, 0.1, 45.0]);
        assert_eq!(parse_angles("0:10:4").unwrap(), [0.0, 4.0, 8.0, 10.0]);
        assert_eq!(parse_angles("0:360:0.5").unwrap().len(), 721);
        for bad in ["", "0:10:0", "10:0:1", "0:360:1e-9", "1:2:3:4", "north", "1,,2"] {
            assert!(parse_angles(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn lengths_and_memory() {
        assert_eq!(["60mm", "2 IN", "1e-3"].map(|text| parse_length(text).unwrap()), [0.06, 0.0508, 0.001]);
        assert_eq!(["8GB", "1KiB"].map(|text| parse_bytes(text).unwrap()), [8_000_000_000, 1024]);
        assert!(parse_length("-1m").is_err() && parse_bytes("lots").is_err());
    }
}

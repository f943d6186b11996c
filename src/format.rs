//! Formats quantities for messages and plots.

/// The units of time, each with its size in seconds.
pub const SECONDS: [(&str, f64); 5] = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("us", 1e-6), ("ns", 1e-9)];
/// The units of frequency, each with its power of ten.
pub const HERTZ: [(&str, i32); 5] = [("Hz", 0), ("kHz", 3), ("MHz", 6), ("GHz", 9), ("THz", 12)];

/// Rounds a value to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Formats a value with at most `digits` significant digits and no trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The unit that suits a frequency, and its size in hertz.
pub fn frequency_unit(hertz: f64) -> (&'static str, f64) {
    let (name, power) = *HERTZ.iter().rev().find(|unit| hertz >= 10f64.powi(unit.1)).unwrap_or(&HERTZ[0]);
    (name, 10f64.powi(power))
}

/// Formats a frequency in hertz with a suitable unit, such as `535 MHz`.
pub fn format_frequency(hertz: f64) -> String {
    let (name, size) = frequency_unit(hertz);
    format!("{} {name}", significant(hertz / size, 6))
}

/// Formats a byte count in powers of 1000, such as `1.25 GB`.
pub fn format_bytes(bytes: u64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = (bytes.max(1).ilog10() / 3) as usize;
    let value = bytes as f64 / 1000f64.powi(power as i32);
    let decimals = if power == 0 || value >= 100.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.decimals$} {}", units[power])
}

/// Formats the sides of a box, such as `2 × 0.5 × 0.25`.
pub fn format_size(size: [f64; 3]) -> String {
    size.map(|side| significant(side, 4)).join(" × ")
}

/// The unit that suits a time, and its size in seconds.
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    let is_suited = |unit: &(&str, f64)| seconds == 0.0 || seconds.abs() >= 0.999 * unit.1;
    SECONDS.into_iter().find(is_suited).unwrap_or(("ns", 1e-9))
}

/// Formats a time, such as `2.5 ms`.
pub fn format_time(seconds: f64) -> String {
    let (name, size) = time_unit(seconds);
    format!("{} {name}", significant(seconds / size, 6))
}

/// Formats a length in the form that an option accepts, such as `0.5mm`.
pub fn format_length(metres: f64, digits: usize) -> String {
    let units = [("m", 1.0), ("mm", 1e-3), ("um", 1e-6)];
    // A unit serves from a tenth of it on, with some slack for rounding.
    let (name, size) = units.into_iter().find(|unit| metres >= 0.0999 * unit.1).unwrap_or(("nm", 1e-9));
    format!("{}{name}", significant(metres / size, digits))
}

/// Formats a position, such as `(1.2500e0, -3.0000e-1, 0.0000e0) m`.
pub fn format_place([x, y, z]: [f64; 3]) -> String {
    format!("({x:.4e}, {y:.4e}, {z:.4e}) m")
}

/// Formats a direction given in degrees, such as `θ = 90°, φ = 0°`.
pub fn format_direction([theta, phi]: [f64; 2]) -> String {
    format!("θ = {}°, φ = {}°", significant(theta, 6), significant(phi, 6))
}

pub fn format_iterations(count: usize) -> String {
    format!("{count} iteration{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_three_digits() {
        assert_eq!(
            [0, 999, 1_152_000_000, 23_400_000].map(format_bytes),
            ["0 B", "999 B", "1.15 GB", "23.4 MB"]
        );
    }
}

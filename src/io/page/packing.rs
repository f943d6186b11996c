//! The compressed arrays that `report.html` embeds. `script/data.js` unpacks them.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde::Serialize;

use crate::solution::sample::NULL_DBSM;

/// Encodes integers of `bytes` bytes each. The differences of neighbours are small, so their bytes are sorted by significance, deflated
/// and written in base64.
fn packed(values: &[u32], bytes: usize) -> String {
    let differences =
        || [0].iter().chain(values).zip(values).map(|(before, value)| value.wrapping_sub(*before));
    let planes: Vec<u8> = (0..bytes)
        .flat_map(|byte| differences().map(move |difference| difference.to_le_bytes()[byte]))
        .collect();
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
    // Writing to a vector cannot fail.
    STANDARD.encode(encoder.write_all(&planes).and_then(|()| encoder.finish()).unwrap_or_default())
}

pub fn packed_u16(values: impl IntoIterator<Item = u16>) -> String {
    packed(&Vec::from_iter(values.into_iter().map(u32::from)), 2)
}

pub fn packed_u32(values: &[u32]) -> String {
    packed(values, 4)
}

/// Encodes numbers from 0 to 1 in 16 bits each.
pub fn packed_fractions(fractions: impl IntoIterator<Item = f64>) -> String {
    packed_u16(fractions.into_iter().map(|fraction| (fraction * f64::from(u16::MAX)).round() as u16))
}

/// Decibels, rounded to hundredths.
#[derive(Serialize)]
pub struct Levels {
    peak: f64,
    /// The hundredths of a decibel under the peak. The largest `u16` stands for an exact null.
    depths: String,
}

impl Levels {
    pub fn new(levels: &[f64]) -> Self {
        let hundredths =
            |level: &f64| (level.is_finite() && *level != NULL_DBSM).then(|| (100.0 * level).round());
        let peak = levels.iter().filter_map(hundredths).reduce(f64::max).unwrap_or(0.0);
        let depth = |level| hundredths(level).map_or(u16::MAX, |own| ((peak - own) as u16).min(u16::MAX - 1));
        Self { peak: peak / 100.0, depths: packed_u16(levels.iter().map(depth)) }
    }
}

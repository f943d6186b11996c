//! The ways to colour a mesh's triangles, which the still pictures and the page's 3-D view share.

use super::map::blended;
use super::{Axis, Colour, PALETTE, heat};
use crate::format::{format_direction, format_frequency, rounded, significant};
use crate::mesh::Mesh;
use crate::mesh::geometry::centroid;
use crate::problem::waves::Waves;
use crate::solution::record::{Solution, magnitude};
use crate::text::printable;

pub const PLAIN: Colour = [205, 212, 220];
/// The range of current that the colours span, in decibels below the peak.
const CURRENT_RANGE: f64 = 40.0;

/// The colour of a part or a material. The first are the entries of the palette that are light enough to be shaded. Later hues step by the
/// golden angle, at three levels of lightness, so that none repeats.
pub fn swatch(index: usize) -> Colour {
    const FIRST: [Colour; 7] =
        [PLAIN, PALETTE[4], PALETTE[5], PALETTE[2], PALETTE[3], PALETTE[1], PALETTE[9]];
    let Some(later) = index.checked_sub(FIRST.len()) else { return FIRST[index] };
    let hue = 265.0 + 137.508 * later as f64;
    let (middle, swing) = [(125.0, 110.0), (200.0, 55.0), (95.0, 60.0)][later % 3];
    [0.0, 120.0, 240.0].map(|primary: f64| (middle + swing * (hue - primary).to_radians().cos()) as u8)
}

/// A name for each triangle: its part or its material.
pub struct NamedLayer {
    pub title: &'static str,
    pub names: Vec<String>,
    /// The index of the name for each value of the mesh's `part_of`.
    of_surface: Vec<usize>,
}

impl NamedLayer {
    pub fn of_parts(mesh: &Mesh) -> Self {
        let (parts, of_surface) = mesh.file_parts();
        Self { title: "part", names: parts.iter().map(|part| printable(&part.label())).collect(), of_surface }
    }

    /// There is none if the mesh is all metal.
    pub fn of_materials(mesh: &Mesh) -> Option<Self> {
        let model = mesh.model.as_deref().filter(|model| !model.makeup.is_metal())?;
        Some(Self {
            title: "material",
            names: model.makeup.materials.iter().map(|material| printable(&material.to_string())).collect(),
            of_surface: model.interfaces.iter().map(|interface| model.shown(interface) as usize).collect(),
        })
    }

    /// The index of a triangle's name.
    pub fn of(&self, mesh: &Mesh, triangle: usize) -> usize {
        self.of_surface[mesh.part_of[triangle] as usize]
    }
}

/// A number for each triangle, on a scale of colours.
pub struct ScalarLayer {
    pub title: String,
    pub unit: &'static str,
    pub values: Vec<f64>,
    pub axis: Axis,
    /// Whether the values have signs, and the axis has zero in its middle.
    pub is_diverging: bool,
    /// Where the layer's wave comes from, if it has one.
    pub incident: Option<[f64; 2]>,
}

impl ScalarLayer {
    /// The magnitude of the electric current J for each wave, and then that of any magnetic current M. The waves share a scale.
    pub fn of_currents(waves: &Waves, solution: &Solution) -> Vec<Self> {
        let mut layers = Vec::new();
        for (what, symbol, unit, currents) in [
            ("current", 'J', "dB A/m", &solution.currents),
            ("magnetic current", 'M', "dB V/m", &solution.magnetic_currents),
        ] {
            let levels: Vec<Vec<f64>> = currents
                .iter()
                .map(|own| own.iter().map(|current| 20.0 * magnitude(current).max(1e-15).log10()).collect())
                .collect();
            let peak = levels.iter().flatten().copied().fold(f64::MIN, f64::max);
            let axis = Axis::rounded(
                &format!("|{symbol}| ({unit})"),
                levels.iter().flatten().map(|level| level.max(peak - CURRENT_RANGE)),
                1.0,
            );
            for (column, (wave, values)) in waves.list().into_iter().zip(levels).enumerate() {
                let incident = waves.is_plane_wave().then_some(wave.incident);
                let source = match incident {
                    Some(incident) => format!("{} wave from {}", wave.state, format_direction(incident)),
                    None => waves.dipoles_in_words(),
                };
                let doubt = solution.doubt(solution.backscatter.get(column..=column).unwrap_or_default());
                let title = format!("{what} at {}, {source}{doubt}", format_frequency(solution.frequency));
                layers.push(Self { title, unit, values, axis: axis.clone(), is_diverging: false, incident });
            }
        }
        layers
    }

    /// A layer of signed values. Its scale leaves out the largest hundredth of them, since a gradient is singular at sharp edges.
    pub fn diverging(title: String, unit: &'static str, values: Vec<f64>) -> Self {
        let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).filter(|&size| size > 0.0).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let end = rounded(sizes.get(sizes.len() * 99 / 100).copied().unwrap_or(1.0), 2);
        let axis = Axis { label: unit.into(), low: -end, high: end, ticks: Vec::new() };
        Self { title, unit, values, axis, is_diverging: true, incident: None }
    }

    /// The colour at a fraction of the axis. A diverging scale runs from blue through grey to red (Moreland, 2009).
    pub fn colour_at(&self, fraction: f64) -> Colour {
        const COOL_TO_WARM: [Colour; 5] =
            [[59, 76, 192], [141, 176, 254], [221, 221, 221], [244, 154, 123], [180, 4, 38]];
        if self.is_diverging { blended(&COOL_TO_WARM, fraction) } else { heat(fraction) }
    }

    pub fn colour(&self, triangle: usize) -> Colour {
        self.colour_at(self.axis.fraction(self.values[triangle]))
    }

    /// The triangle that has the greatest value, or on a diverging scale the one that is farthest from zero.
    pub fn peak(&self) -> usize {
        let size = |triangle: usize| {
            if self.is_diverging { self.values[triangle].abs() } else { self.values[triangle] }
        };
        (0..self.values.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
    }

    /// The peak's value and place, such as `strongest: −41.20 dB A/m at (0.1, 0, 0.25) m, on nose`.
    pub fn peak_in_words(&self, mesh: &Mesh) -> String {
        let triangle = self.peak();
        let step = 10f64.powf(mesh.bounds().size().max().log10().floor() - 3.0);
        let place: [f64; 3] = centroid(&mesh.corners(triangle)).into();
        let place = place.map(|at| significant((at / step).round() * step + 0.0, 9)).join(", ");
        let parts = NamedLayer::of_parts(mesh);
        let on = if parts.names.len() > 1 {
            format!(", on {}", parts.names[parts.of(mesh, triangle)])
        } else {
            String::new()
        };
        let value = self.values[triangle];
        let value = if self.is_diverging { significant(value, 3) } else { format!("{value:.2}") };
        format!("strongest: {value} {} at ({place}) m", self.unit).replace('-', "−") + &on
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_dozen_parts_have_colours_that_can_be_told_apart() {
        for later in 1..24 {
            for earlier in 0..later {
                let apart: u32 =
                    (0..3).map(|c| u32::from(swatch(later)[c].abs_diff(swatch(earlier)[c]))).sum();
                assert!(apart >= 30, "{earlier} and {later} are {apart} apart");
            }
        }
    }
}

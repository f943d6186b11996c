//! The plots of range profiles and ISAR images.

use super::rcs::angle_axis;
use super::silhouette::outline;
use super::{Axis, Chart, Figure, HeatMap, PlotArea, Series, WIDTH};
use crate::analysis::image::{Images, Isar};
use crate::format::{format_direction, format_frequency, significant};

const LEVEL_LABEL: &str = "level (dBsm)";
const RANGE_LABEL: &str = "range beyond the origin (m)";
/// The dynamic range below the peak, in decibels, of colour maps and of curves.
pub const DEPTHS: [f64; 2] = [40.0, 60.0];
/// The most directions whose range profiles are drawn as curves. More are drawn as a heat map, if only one angle varies.
const MOST_CURVES: usize = 4;

pub struct ImagePlots<'a> {
    pub name: &'a str,
    pub images: &'a Images,
}

/// An axis from the peak of some levels down by a `depth` in decibels.
pub fn level_axis(levels: &[f64], depth: f64) -> Axis {
    let top = (levels.iter().copied().fold(f64::MIN, f64::max) / 5.0).ceil() * 5.0;
    Axis::linear(LEVEL_LABEL, [top - depth, top])
}

/// The names of an image's horizontal and vertical coordinates.
pub fn plane_axes(isar: &Isar) -> [String; 2] {
    match isar.upright_at {
        None => ["x".into(), "y".into()],
        Some(phi) => [format!("toward φ = {}°", significant(phi, 6)), "z".into()],
    }
}

impl ImagePlots<'_> {
    /// Draws the figures, and returns each with the stem of its file name.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let isar = self.images.isar.as_ref().map(|isar| ("isar", self.isar(isar)));
        isar.into_iter()
            .chain([("profile", self.profile_map().unwrap_or_else(|| self.profile_curves()))])
            .collect()
    }

    fn title(&self, what: &str) -> String {
        let [lowest, highest] = self.images.band.map(format_frequency);
        format!("{}: {what}, {lowest} to {highest}", self.name)
    }

    fn profile_curves(&self) -> Figure {
        let profiles = &self.images.profiles;
        let count = profiles.directions.len();
        let mut series = Vec::new();
        for (curve, levels) in profiles.levels_dbsm.chunks(profiles.range.len()).enumerate() {
            if (curve % count).is_multiple_of(count.div_ceil(MOST_CURVES)) {
                let polarization = self.images.channels[curve / count];
                let label =
                    format!("{polarization} from {}", format_direction(profiles.directions[curve % count]));
                let points =
                    profiles.range.iter().zip(levels).map(|(&range, &level)| [range, level]).collect();
                series.push(Series { dashed: curve >= count, ..Series::new(series.len(), label, points) });
            }
        }
        let x = Axis::linear(RANGE_LABEL, profiles.range.iter().copied());
        Chart {
            title: self.title("range profile"),
            x,
            y: level_axis(&profiles.levels_dbsm, DEPTHS[1]),
            series,
        }
        .figure()
    }

    /// Draws the range profiles as a heat map against angle. Returns `None` if there are few directions, or if both
    /// angles vary.
    fn profile_map(&self) -> Option<Figure> {
        let profiles = &self.images.profiles;
        let directions = Some(&profiles.directions).filter(|directions| directions.len() > MOST_CURVES)?;
        let angle = (0..2).find(|angle| {
            directions.iter().all(|direction| direction[1 - angle] == directions[0][1 - angle])
        })?;
        let angles: Vec<f64> = directions.iter().map(|direction| direction[angle]).collect();
        let panels =
            self.images.channels.iter().zip(profiles.levels_dbsm.chunks(angles.len() * profiles.range.len()));
        let map = HeatMap {
            x: Axis::linear(RANGE_LABEL, profiles.range.iter().copied()),
            y: angle_axis(angle, angles.iter().copied()),
            colours: level_axis(&profiles.levels_dbsm, DEPTHS[0]),
            panels: panels
                .map(|(polarization, levels)| {
                    (self.title(&format!("{polarization} range profiles")), levels.to_vec())
                })
                .collect(),
            grid: [profiles.range.clone(), angles],
        };
        Some(map.figure())
    }

    fn isar(&self, isar: &Isar) -> Figure {
        let labels = plane_axes(isar).map(|name| format!("{name} (m)"));
        let [x, y] = [(&labels[0], &isar.x), (&labels[1], &isar.y)]
            .map(|(label, places)| Axis::linear(label, places.iter().copied()));
        let [width, height] = [&x, &y].map(|axis| axis.high - axis.low);
        let scale = ((WIDTH - 196.0) / width).min(520.0 / height);
        let by_rows = |levels: &[f64]| {
            (0..isar.y.len()).flat_map(|row| levels[row..].iter().step_by(isar.y.len()).copied()).collect()
        };
        let panels = self.images.channels.iter().zip(isar.levels_dbsm.chunks(isar.x.len() * isar.y.len()));
        let map = HeatMap {
            x,
            y,
            colours: level_axis(&isar.levels_dbsm, DEPTHS[0]),
            grid: [isar.x.clone(), isar.y.clone()],
            panels: panels
                .map(|(polarization, levels)| {
                    (self.title(&format!("{polarization} ISAR image")), by_rows(levels))
                })
                .collect(),
        };
        let outline = outline(&isar.target, &self.images.triangles);
        map.framed([width, height].map(|side| (side * scale).max(120.0)), |figure, frame| {
            let is_shown = |[x, y]: &[f64; 2]| {
                (frame.x.low..=frame.x.high).contains(x) && (frame.y.low..=frame.y.high).contains(y)
            };
            for ends in outline.iter().filter(|ends| ends.iter().all(is_shown)) {
                figure.line(ends.map(|end| frame.place(end)), 1.0, [255; 3]);
            }
            isar.look.into_iter().for_each(|look| radar_arrow(figure, frame, look));
        })
    }
}

/// Draws an arrow from the edge of the frame, in the direction in which the incident wave travels.
fn radar_arrow(figure: &mut Figure, frame: &PlotArea<'_>, [x, y]: [f64; 2]) {
    let reach = ((frame.right - frame.left) / x.abs()).min((frame.bottom - frame.top) / y.abs()) / 2.0 - 36.0;
    let at = |along: f64, across: f64| {
        [
            (frame.left + frame.right) / 2.0 + (reach + along) * x + across * y,
            (frame.top + frame.bottom) / 2.0 - (reach + along) * y + across * x,
        ]
    };
    figure.line([at(30.0, 0.0), at(0.0, 0.0)], 2.0, [255; 3]);
    figure.line([at(9.0, 5.0), at(0.0, 0.0), at(9.0, -5.0)], 2.0, [255; 3]);
}

//! Heat maps, which show values on a grid as colours.

use super::axis::{Axis, PlotArea};
use super::figure::{Anchor, Colour, Figure, INK, WIDTH};
use super::raster::Raster;
use crate::sorting::IndirectSort;

/// The viridis colour map (van der Walt and Smith), from 0 to 1.
pub fn heat(fraction: f64) -> Colour {
    const STOPS: [Colour; 9] = [
        [68, 1, 84],
        [71, 45, 123],
        [59, 82, 139],
        [44, 114, 142],
        [33, 145, 140],
        [40, 174, 128],
        [94, 201, 98],
        [173, 220, 48],
        [253, 231, 37],
    ];
    blended(&STOPS, fraction)
}

/// The colour at a fraction of the way along evenly spaced `stops`.
pub fn blended(stops: &[Colour], fraction: f64) -> Colour {
    let position = fraction.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
    let stop = (position as usize).min(stops.len() - 2);
    let blend = position - stop as f64;
    [0, 1, 2].map(|c| {
        (f64::from(stops[stop][c]) * (1.0 - blend) + f64::from(stops[stop + 1][c]) * blend).round() as u8
    })
}

/// Draws a colour bar for [`heat`] at the right edge of the page.
pub fn colour_bar(figure: &mut Figure, axis: &Axis, top: f64, bottom: f64) {
    let left = WIDTH - 92.0;
    let level = |fraction: f64| bottom - fraction * (bottom - top);
    for fraction in (0..64).map(|i| f64::from(i) / 64.0) {
        figure.fill(
            [left, level(fraction + 1.0 / 64.0)],
            [left + 14.0, level(fraction)],
            heat(fraction + 0.5 / 64.0),
        );
    }
    for (value, name) in &axis.ticks {
        figure.text([left + 19.0, level(axis.fraction(*value))], 12.0, Anchor::Left, name, INK);
    }
    figure.text([WIDTH - 16.0, (top + bottom) / 2.0], 14.0, Anchor::Upward, &axis.label, INK);
}

/// A heat map of one or more panels, which share a grid and a colour scale.
pub struct HeatMap {
    pub x: Axis,
    pub y: Axis,
    pub colours: Axis,
    /// The grid's coordinates along x and y, in any order.
    pub grid: [Vec<f64>; 2],
    /// Each panel's title and values, x running fastest.
    pub panels: Vec<(String, Vec<f64>)>,
}

/// Lists the grid indices that fall in each of `count` pixels along an axis. A pixel that contains none gets the nearest.
fn covered(coordinates: &[f64], axis: &Axis, count: usize) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..coordinates.len()).collect();
    order.sort_indirectly_by(|&a, &b| coordinates[a].total_cmp(&coordinates[b]));
    let at = |pixel: f64| axis.low + (axis.high - axis.low) * pixel / count as f64;
    let before = |pixel: usize| {
        if pixel == count {
            order.len()
        } else {
            order.partition_point(|&index| coordinates[index] < at(pixel as f64))
        }
    };
    let of_pixel = |pixel: usize| {
        let [first, end] = [pixel, pixel + 1].map(before);
        if first < end {
            return order[first..end].to_vec();
        }
        let distance = |index: &&usize| (coordinates[**index] - at(pixel as f64 + 0.5)).abs();
        order[first.saturating_sub(1)..order.len().min(first + 1)]
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .into_iter()
            .copied()
            .collect()
    };
    (0..count).map(of_pixel).collect()
}

impl HeatMap {
    pub fn figure(&self) -> Figure {
        self.framed([WIDTH - 196.0, 290.0], |_, _| ())
    }

    /// Draws the panels in frames of this size, and calls `adorn` to draw over each. A pixel shows the greatest of the
    /// values that it covers.
    pub fn framed(&self, [width, height]: [f64; 2], adorn: impl Fn(&mut Figure, &PlotArea<'_>)) -> Figure {
        let mut figure = Figure::new(0.0);
        let columns = covered(&self.grid[0], &self.x, width as usize);
        let rows = covered(&self.grid[1], &self.y, height as usize);
        for (title, values) in &self.panels {
            let top = figure.title(figure.height, title) + 4.0;
            let left = 84.0 + (WIDTH - 196.0 - width) / 2.0;
            let frame =
                PlotArea { x: &self.x, y: &self.y, left, right: left + width, top, bottom: top + height };
            let colour = |js: &[usize], is: &[usize]| {
                let peak = js
                    .iter()
                    .flat_map(|j| is.iter().map(move |i| values[j * self.grid[0].len() + i]))
                    .fold(f64::MIN, f64::max);
                heat(self.colours.fraction(peak))
            };
            let pixels = rows.iter().rev().flat_map(|js| columns.iter().map(|is| colour(js, is))).collect();
            figure.rasters.push(Raster {
                corners: [[left, top], [frame.right, frame.bottom]],
                width: columns.len(),
                pixels,
            });
            adorn(&mut figure, &frame);
            frame.draw(&mut figure, false);
            colour_bar(&mut figure, &self.colours, frame.top, frame.bottom);
            figure.height = frame.bottom + 56.0;
        }
        figure
    }
}

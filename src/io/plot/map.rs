//! Values on a grid, as colours.

use super::axis::{Axis, PlotArea};
use super::figure::{Anchor, Colour, Figure, INK, WIDTH};

/// The most cells drawn along x and y. Beyond it, a cell shows the peak of those it covers.
const MOST_CELLS: [usize; 2] = [240, 120];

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
    let position = fraction.clamp(0.0, 1.0) * 8.0;
    let stop = (position as usize).min(7);
    let blend = position - stop as f64;
    [0, 1, 2].map(|c| {
        (f64::from(STOPS[stop][c]) * (1.0 - blend) + f64::from(STOPS[stop + 1][c]) * blend).round() as u8
    })
}

/// A key to [`heat`] at the page's right edge.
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

/// Panels on one grid and one colour scale.
pub struct HeatMap {
    pub x: Axis,
    pub y: Axis,
    pub colours: Axis,
    /// The grid's coordinates along x and y, in any order.
    pub grid: [Vec<f64>; 2],
    /// Each panel's title and values, x running fastest.
    pub panels: Vec<(String, Vec<f64>)>,
}

/// The grid's indices in ascending groups, each with the interval it covers.
fn cells(coordinates: &[f64], most: usize) -> Vec<(Vec<usize>, [f64; 2])> {
    let mut order: Vec<usize> = (0..coordinates.len()).collect();
    order.sort_by(|&a, &b| coordinates[a].total_cmp(&coordinates[b]));
    let size = order.len().div_ceil(most);
    let border = |at: usize| {
        (coordinates[order[at.saturating_sub(1).min(order.len() - 1)]]
            + coordinates[order[at.min(order.len() - 1)]])
            / 2.0
    };
    order
        .chunks(size)
        .enumerate()
        .map(|(i, group)| (group.to_vec(), [border(i * size), border((i + 1) * size)]))
        .collect()
}

impl HeatMap {
    pub fn figure(&self) -> Figure {
        let mut figure = Figure::new(0.0);
        let [columns, rows] = [0, 1].map(|axis| cells(&self.grid[axis], MOST_CELLS[axis]));
        for (title, values) in &self.panels {
            let top = figure.title(figure.height, title) + 4.0;
            let frame = PlotArea {
                x: &self.x,
                y: &self.y,
                left: 84.0,
                right: WIDTH - 112.0,
                top,
                bottom: top + 290.0,
            };
            for ((js, y), (is, x)) in
                rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column)))
            {
                let peak = js
                    .iter()
                    .flat_map(|j| is.iter().map(move |i| values[j * self.grid[0].len() + i]))
                    .fold(f64::MIN, f64::max);
                figure.fill(
                    frame.place([x[0], y[1]]),
                    frame.place([x[1], y[0]]),
                    heat(self.colours.fraction(peak)),
                );
            }
            frame.draw(&mut figure, false);
            colour_bar(&mut figure, &self.colours, frame.top, frame.bottom);
            figure.height = frame.bottom + 56.0;
        }
        figure
    }
}

//! A figure as a list of shapes on a page, and its rendering as SVG or PNG.

use std::io;
use std::ops::Range;
use std::sync::Once;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub use super::raster::{Colour, PIXELS};
use super::raster::{Raster, encoded, halved};

pub const INK: Colour = [30, 30, 30];
pub const GRID: Colour = [220, 220, 220];
/// Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
pub const PALETTE: [Colour; 10] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [136, 34, 85],
    [128, 128, 128],
    [153, 153, 51],
];

/// The page's width, in the units that shapes are placed in.
pub const WIDTH: f64 = 800.0;
/// plotters rounds coordinates, so an SVG is drawn this much larger and scaled back.
const SVG_STEPS: f64 = 10.0;
/// A PNG is drawn this many rows at a time. A whole page would take more memory than a small solve does.
const BAND_ROWS: usize = 192;

#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Left,
    Centre,
    Right,
    /// Centred, and reading upward.
    Upward,
}

enum Shape {
    Line(Vec<[f64; 2]>, f64),
    Box([f64; 2], [f64; 2]),
    /// A translucent polygon.
    Shade(Vec<[f64; 2]>),
    Dot([f64; 2], f64),
    Text([f64; 2], f64, Anchor, String),
}

/// Whether the vertical extent of the points, widened by `margin`, overlaps a horizontal band of the page.
fn reaches(points: &[[f64; 2]], margin: f64, band: &Range<f64>) -> bool {
    points.iter().any(|point| point[1] + margin >= band.start)
        && points.iter().any(|point| point[1] - margin <= band.end)
}

impl Shape {
    fn reaches(&self, band: &Range<f64>) -> bool {
        match self {
            Self::Line(points, width) => reaches(points, width + 1.0, band),
            Self::Box(from, to) => reaches(&[*from, *to], 1.0, band),
            Self::Shade(outline) => reaches(outline, 1.0, band),
            Self::Dot(centre, radius) => reaches(&[*centre], radius + 1.0, band),
            Self::Text(position, size, Anchor::Upward, text) => {
                reaches(&[*position], text_width(text, *size), band)
            }
            Self::Text(position, size, ..) => reaches(&[*position], 2.0 * size, band),
        }
    }
}

pub struct Figure {
    pub height: f64,
    shapes: Vec<(Shape, Colour)>,
    pub rasters: Vec<Raster>,
    /// The first title, which names the figure to a screen reader.
    pub name: Option<String>,
}

/// A figure as a page embeds it.
pub struct Drawn {
    /// The stem of its files' names.
    pub stem: String,
    pub name: String,
    pub svg: String,
}

/// Estimates the width of a text, in page units.
pub fn text_width(text: &str, size: f64) -> f64 {
    0.58 * size * text.chars().count() as f64
}

impl Figure {
    pub fn new(height: f64) -> Self {
        Self { height, shapes: Vec::new(), rasters: Vec::new(), name: None }
    }

    pub fn line(&mut self, points: impl Into<Vec<[f64; 2]>>, width: f64, colour: Colour) {
        self.shapes.push((Shape::Line(points.into(), width), colour));
    }

    pub fn dashed_line(&mut self, points: &[[f64; 2]], width: f64, colour: Colour) {
        let mut dash = points[..1.min(points.len())].to_vec();
        let mut drawing = true;
        let mut left = 7.0;
        for pair in points.windows(2) {
            let (mut from, to) = (pair[0], pair[1]);
            let mut length = (to[0] - from[0]).hypot(to[1] - from[1]);
            while length > left {
                from = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * left / length);
                dash.push(from);
                let finished = std::mem::replace(&mut dash, vec![from]);
                if drawing {
                    self.line(finished, width, colour);
                }
                length -= left;
                drawing = !drawing;
                left = if drawing { 7.0 } else { 3.5 };
            }
            left -= length;
            dash.push(to);
        }
        if drawing {
            self.line(dash, width, colour);
        }
    }

    pub fn fill(&mut self, from: [f64; 2], to: [f64; 2], colour: Colour) {
        self.shapes.push((Shape::Box(from, to), colour));
    }

    pub fn shade(&mut self, outline: Vec<[f64; 2]>, colour: Colour) {
        self.shapes.push((Shape::Shade(outline), colour));
    }

    pub fn dot(&mut self, at: [f64; 2], radius: f64, colour: Colour) {
        self.shapes.push((Shape::Dot(at, radius), colour));
    }

    /// Adds a text, centred vertically on `at`.
    pub fn text(&mut self, at: [f64; 2], size: f64, anchor: Anchor, text: &str, colour: Colour) {
        self.shapes.push((Shape::Text(at, size, anchor, crate::text::printable(text)), colour));
    }

    /// Adds a centred heading at `top`, in smaller letters if it is long, and returns its bottom.
    pub fn title(&mut self, top: f64, title: &str) -> f64 {
        self.name.get_or_insert_with(|| title.into());
        let title = shortened(title, 130);
        self.text(
            [WIDTH / 2.0, top + 20.0],
            ((WIDTH - 30.0) / text_width(&title, 1.0)).min(16.0),
            Anchor::Centre,
            &title,
            INK,
        );
        top + 36.0
    }

    /// Adds a legend in centred rows from `top` down, and returns its bottom. `swatch` draws the symbol for label i at
    /// a point.
    pub fn legend(
        &mut self,
        mut top: f64,
        labels: &[&str],
        swatch: impl Fn(&mut Self, usize, [f64; 2]),
    ) -> f64 {
        let labels: Vec<String> = labels.iter().map(|label| shortened(label, 80)).collect();
        let width = |i: usize| 48.0 + text_width(&labels[i], 13.0);
        let mut next = 0;
        while next < labels.len() {
            let end = (next + 1..labels.len())
                .find(|&end| (next..=end).map(width).sum::<f64>() > WIDTH - 40.0)
                .unwrap_or(labels.len());
            let mut x = (WIDTH - (next..end).map(width).sum::<f64>()) / 2.0 + 8.0;
            for (i, label) in (next..).zip(&labels[next..end]) {
                swatch(self, i, [x + 13.0, top + 9.0]);
                self.text([x + 32.0, top + 9.0], 13.0, Anchor::Left, label, INK);
                x += width(i);
            }
            (next, top) = (end, top + 19.0);
        }
        top
    }

    fn size(&self, scale: f64) -> (u32, u32) {
        ((WIDTH * scale) as u32, (self.height.ceil() * scale) as u32)
    }

    /// Draws the shapes that overlap a horizontal `band` of the page, with the top of the band at the top of the
    /// backend. `em` is the backend's font size for letters of size one.
    fn draw(
        &self,
        mut backend: impl DrawingBackend,
        band: Range<f64>,
        scale: f64,
        em: f64,
        raster: bool,
    ) -> io::Result<()> {
        static FONT: Once = Once::new();
        FONT.call_once(|| {
            drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()))
        });
        let at = |&[x, y]: &[f64; 2]| {
            let on_page = |value: f64, size: f64| (value.clamp(0.0, size) * scale).round() as i32;
            (on_page(x, WIDTH), on_page(y, self.height.ceil()) - (band.start * scale).round() as i32)
        };
        for (shape, [r, g, b]) in self.shapes.iter().filter(|(shape, _)| shape.reaches(&band)) {
            let colour = RGBColor(*r, *g, *b);
            let stroke = |width: f64| colour.stroke_width((width * scale).round() as u32);
            let in_pixels = |length: f64| (length * scale) as u32;
            match shape {
                // The bitmap backend's joins throw spikes at sharp turns, so they are drawn as dots.
                Shape::Line(points, width) if raster => {
                    points.windows(2).filter(|pair| reaches(pair, width + 1.0, &band)).try_for_each(|pair| {
                        backend.draw_path(pair.iter().map(at), &stroke(*width))?;
                        if points.len() > 2 {
                            backend.draw_circle(at(&pair[1]), in_pixels(width / 2.0), &colour, true)?;
                        }
                        Ok(())
                    })
                }
                Shape::Line(points, width) => backend.draw_path(points.iter().map(at), &stroke(*width)),
                Shape::Box(from, to) => {
                    let [(x0, y0), (x1, y1)] = [from, to].map(at);
                    backend.draw_rect((x0.min(x1), y0.min(y1)), (x0.max(x1), y0.max(y1)), &colour, true)
                }
                Shape::Shade(outline) => backend.fill_polygon(outline.iter().map(at), &colour.mix(0.3)),
                Shape::Dot(centre, radius) => {
                    backend.draw_circle(at(centre), in_pixels(*radius), &colour, true)
                }
                Shape::Text(position, size, anchor, text) => {
                    let side = match anchor {
                        Anchor::Left => HPos::Left,
                        Anchor::Right => HPos::Right,
                        _ => HPos::Center,
                    };
                    let turn = if *anchor == Anchor::Upward {
                        FontTransform::Rotate270
                    } else {
                        FontTransform::None
                    };
                    let style = ("sans-serif", size * scale * em)
                        .into_font()
                        .transform(turn)
                        .color(&colour)
                        .pos(Pos::new(side, VPos::Center));
                    // The bitmap backend centres a text with its descenders.
                    let drop = if raster && *anchor != Anchor::Upward { 0.14 * size } else { 0.0 };
                    backend.draw_text(text, &style, at(&[position[0], position[1] + drop]))
                }
            }
            .map_err(|error| io::Error::other(error.to_string()))?;
        }
        backend.present().map_err(|error| io::Error::other(error.to_string()))
    }

    pub fn svg(&self) -> io::Result<String> {
        let mut svg = String::new();
        let (width, height) = self.size(SVG_STEPS);
        self.draw(
            SVGBackend::with_string(&mut svg, (width, height)),
            0.0..f64::INFINITY,
            SVG_STEPS,
            1.24,
            false,
        )?;
        let (shown_width, shown_height) = self.size(1.0);
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{shown_width}\" height=\"{shown_height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linejoin=\"round\">\n<style>rect {{ shape-rendering: crispEdges }}</style>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>{}{}",
            self.rasters.iter().map(|raster| raster.svg(SVG_STEPS)).collect::<io::Result<String>>()?,
            svg.split_once('>').map_or("</svg>", |(_, body)| body)
        ))
    }

    pub fn png(&self) -> io::Result<Vec<u8>> {
        let (width, height) = self.size(PIXELS);
        encoded([width / 2, height / 2], |out| {
            let mut band: Vec<Colour> = Vec::new();
            for first_row in (0..height as usize).step_by(BAND_ROWS) {
                let rows = BAND_ROWS.min(height as usize - first_row);
                band.clear();
                band.resize(rows * width as usize, [255; 3]);
                self.rasters.iter().for_each(|raster| raster.paint(&mut band, first_row, width as usize));
                let backend = BitMapBackend::with_buffer(band.as_flattened_mut(), (width, rows as u32));
                self.draw(
                    backend,
                    first_row as f64 / PIXELS..(first_row + rows) as f64 / PIXELS,
                    PIXELS,
                    1.16,
                    true,
                )?;
                out.write_all(halved(&band, width as usize).as_flattened())?;
            }
            Ok(())
        })
    }
}

/// Shortens a text of more than `most` characters by replacing its middle with an ellipsis.
fn shortened(text: &str, most: usize) -> String {
    let letters: Vec<char> = text.chars().collect();
    if letters.len() <= most {
        return text.into();
    }
    letters[..most / 3].iter().chain(&['…']).chain(&letters[letters.len() - 2 * most / 3..]).collect()
}

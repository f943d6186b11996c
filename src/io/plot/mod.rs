//! Figures. A chart lays itself out as a list of shapes, which plotters then draws as SVG or PNG.

pub mod axis;
pub mod chart;
pub mod doppler;
pub mod figure;
pub mod images;
pub mod layers;
pub mod map;
pub mod overlay;
pub mod picture;
pub mod polar;
pub mod quantity;
pub mod raster;
pub mod rcs;
pub mod silhouette;
mod variants;
pub mod viewpoint;

pub use axis::{Axis, PlotArea};
pub use chart::{Chart, Series};
pub use figure::{Anchor, Colour, Drawn, Figure, INK, PALETTE, PIXELS, WIDTH};
pub use map::{HeatMap, colour_bar, heat};
pub use polar::polar;
pub use raster::{Raster, halved};

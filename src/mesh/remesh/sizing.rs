//! How fine a mesh is to be, from place to place.

use crate::mesh::geometry::Point;
use crate::mesh::tree::Tree;

#[derive(Debug, Clone, Copy)]
pub struct Size {
    /// Of an edge.
    pub length: f64,
    /// The factor on how far a triangle may sag, which shortens it across a tight curve alone.
    pub care: f64,
    /// The strips along an open edge or a crease, or round a tip. `None` leaves it to how sharp that is.
    pub strips: Option<u8>,
}

/// Sizes at points near the surface. The nearest holds.
pub struct Sizing {
    tree: Tree,
    sizes: Vec<Size>,
}

impl Sizing {
    /// There must be at least one.
    pub fn new(points: impl IntoIterator<Item = Point>, sizes: Vec<Size>) -> Self {
        Self { tree: Tree::of_points(points), sizes }
    }

    pub fn even(size: Size) -> Self {
        Self::new([Point::zeros()], vec![size])
    }

    pub fn at(&self, point: Point) -> Size {
        self.sizes[self.tree.nearest(point).unwrap_or(0)]
    }

    pub fn longest(&self) -> f64 {
        self.sizes.iter().map(|size| size.length).fold(0.0, f64::max)
    }

    pub fn shortest(&self) -> f64 {
        self.sizes.iter().map(|size| size.length).fold(f64::INFINITY, f64::min)
    }

    pub fn least_care(&self) -> f64 {
        self.sizes.iter().map(|size| size.care).fold(f64::INFINITY, f64::min)
    }
}

//! Points, boxes, segments and triangles.

/// A position or a direction.
pub type Point = nalgebra::Vector3<f64>;

/// An axis-aligned box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    const EMPTY: Self = Self {
        min: Point::new(f64::INFINITY, f64::INFINITY, f64::INFINITY),
        max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY),
    };

    pub fn point(point: Point) -> Self {
        Self { min: point, max: point }
    }

    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        Self::around(points.into_iter().map(Self::point))
    }

    pub fn around(boxes: impl IntoIterator<Item = Self>) -> Self {
        boxes
            .into_iter()
            .fold(Self::EMPTY, |all, one| Self { min: all.min.inf(&one.min), max: all.max.sup(&one.max) })
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min.add_scalar(-margin), max: self.max.add_scalar(margin) }
    }

    pub fn size(&self) -> Point {
        self.max - self.min
    }

    pub fn centre(&self) -> Point {
        (self.min + self.max) / 2.0
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    pub fn distance_squared(&self, point: Point) -> f64 {
        (point - point.sup(&self.min).inf(&self.max)).norm_squared()
    }
}

/// The normal by the right-hand rule, of length twice the area.
pub fn area_normal([a, b, c]: &[Point; 3]) -> Point {
    (b - a).cross(&(c - a))
}

pub fn centroid([a, b, c]: &[Point; 3]) -> Point {
    (a + b + c) / 3.0
}

/// The length of the side opposite each corner.
pub fn side_lengths([a, b, c]: &[Point; 3]) -> [f64; 3] {
    [(c - b).norm(), (a - c).norm(), (b - a).norm()]
}

pub fn longest_side(corners: &[Point; 3]) -> f64 {
    side_lengths(corners).into_iter().fold(0.0, f64::max)
}

/// The least height.
pub fn width(corners: &[Point; 3]) -> f64 {
    area_normal(corners).norm() / longest_side(corners)
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
pub fn nearest_on_segment(point: Point, a: Point, b: Point) -> Point {
    let along = b - a;
    a + along * ((point - a).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The point of a triangle's outline that is nearest to `point`.
pub fn nearest_on_outline(point: Point, corners: &[Point; 3]) -> Point {
    let [a, b, c] = [0, 1, 2].map(|i| nearest_on_segment(point, corners[i], corners[(i + 1) % 3]));
    let nearer =
        |p: Point, q: Point| if (p - point).norm_squared() <= (q - point).norm_squared() { p } else { q };
    nearer(nearer(a, b), c)
}

/// The angle at each corner, in radians.
pub fn angles(corners: &[Point; 3]) -> [f64; 3] {
    [0, 1, 2].map(|i| angle_between(corners[(i + 1) % 3] - corners[i], corners[(i + 2) % 3] - corners[i]))
}

/// In radians, and accurate near 0 and π.
pub fn angle_between(a: Point, b: Point) -> f64 {
    a.cross(&b).norm().atan2(a.dot(&b))
}

/// 4√3·area / Σ side²: 1 for an equilateral triangle, 0 for a flat one.
pub fn quality(corners @ [a, b, c]: &[Point; 3]) -> f64 {
    12f64.sqrt() * area_normal(corners).norm()
        / ((b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared()).max(f64::MIN_POSITIVE)
}

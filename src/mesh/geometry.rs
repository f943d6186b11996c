//! Geometric primitives: points, bounding boxes, segments and triangles.

/// A position or a direction.
pub type Point = nalgebra::Vector3<f64>;

/// An axis-aligned box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self {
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
        // The non-short-circuit `&` makes one branch of all six tests, whose outcomes are unpredictable.
        (0..3).fold(true, |all, axis| {
            all & (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis])
        })
    }

    pub fn distance_squared(&self, point: Point) -> f64 {
        (point - point.sup(&self.min).inf(&self.max)).norm_squared()
    }

    /// The distance between two boxes, which is zero if they overlap.
    pub fn gap(&self, other: &Self) -> f64 {
        (self.min - other.max).sup(&(other.min - self.max)).sup(&Point::zeros()).norm()
    }

    /// Whether a ray meets the box. No component of `direction` may be zero.
    pub fn meets_ray(&self, from: Point, direction: Point) -> bool {
        let [low, high] = [self.min, self.max].map(|corner| (corner - from).component_div(&direction));
        low.inf(&high).max().max(0.0) <= low.sup(&high).min()
    }
}

/// A triangle's normal by the right-hand rule, with a length of twice the area.
pub fn area_normal([a, b, c]: &[Point; 3]) -> Point {
    (b - a).cross(&(c - a))
}

pub fn area(corners: &[Point; 3]) -> f64 {
    area_normal(corners).norm() / 2.0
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

/// A triangle's width: its least height, which is that above its longest side.
pub fn width(corners: &[Point; 3]) -> f64 {
    area_normal(corners).norm() / longest_side(corners)
}

/// The parameter of the projection of `point` onto the line through `a` (at 0) and `b` (at 1).
pub fn share_along(point: Point, a: Point, b: Point) -> f64 {
    (point - a).dot(&(b - a)) / (b - a).norm_squared().max(f64::MIN_POSITIVE)
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
pub fn nearest_on_segment(point: Point, a: Point, b: Point) -> Point {
    a + (b - a) * share_along(point, a, b).clamp(0.0, 1.0)
}

/// The closest pair of points on two segments, or `None` if the segments are parallel or either point is an end.
pub fn nearest_between_segments([a, b]: [Point; 2], [c, d]: [Point; 2]) -> Option<[Point; 2]> {
    let normal = (b - a).cross(&(d - c));
    let share = (c - a).cross(&(d - c)).dot(&normal) / normal.norm_squared();
    let first = a + (b - a) * share;
    // Projecting the first point keeps the two together where nearly parallel lines leave it uncertain.
    let shares = [share, share_along(first, c, d)];
    shares.iter().all(|&share| share > 0.0 && share < 1.0).then(|| [first, c + (d - c) * shares[1]])
}

pub fn nearest_on_triangle(point: Point, corners: &[Point; 3]) -> Point {
    let normal = area_normal(corners);
    let is_inside = |i: usize| area_normal(&[corners[i], corners[(i + 1) % 3], point]).dot(&normal) > 0.0;
    if (0..3).all(is_inside) {
        point - normal * (normal.dot(&(point - corners[0])) / normal.norm_squared())
    } else {
        nearest_on_outline(point, corners)
    }
}

/// The point of a triangle's outline that is nearest to `point`.
pub fn nearest_on_outline(point: Point, corners: &[Point; 3]) -> Point {
    let [a, b, c] = [0, 1, 2].map(|i| nearest_on_segment(point, corners[i], corners[(i + 1) % 3]));
    let nearer =
        |p: Point, q: Point| if (p - point).norm_squared() <= (q - point).norm_squared() { p } else { q };
    nearer(nearer(a, b), c)
}

/// Directions for ray casting, with which no model is likely to be aligned. There are three, because a ray may graze an edge.
pub const RAYS: [[f64; 3]; 3] =
    [[0.5421, 0.3187, 0.7776], [-0.6813, 0.7059, 0.1937], [0.2371, -0.4463, -0.8629]];

/// Intersects a ray with the interior of a triangle. Returns the t > 0 for which the hit is at `from` + t·`direction`.
pub fn ray_hit(from: Point, direction: Point, corners: &[Point; 3]) -> Option<f64> {
    let [a, b, c] = corners.map(|corner| corner - from);
    let turns = [a.cross(&b), b.cross(&c), c.cross(&a)].map(|normal| normal.dot(&direction));
    let volume = a.dot(&b.cross(&c));
    let is_inside = turns.iter().all(|&turn| turn != 0.0 && (turn > 0.0) == (volume > 0.0));
    is_inside.then(|| volume / turns.iter().sum::<f64>())
}

/// The angle at each corner, in radians.
pub fn angles(corners: &[Point; 3]) -> [f64; 3] {
    [0, 1, 2].map(|i| angle_between(corners[(i + 1) % 3] - corners[i], corners[(i + 2) % 3] - corners[i]))
}

/// A triangle's smallest angle, in radians, which is opposite its shortest side.
pub fn least_angle(corners: &[Point; 3]) -> f64 {
    let i = Point::from(side_lengths(corners)).imin();
    angle_between(corners[(i + 1) % 3] - corners[i], corners[(i + 2) % 3] - corners[i])
}

/// The angle between two vectors, in radians. It is accurate near 0 and π.
pub fn angle_between(a: Point, b: Point) -> f64 {
    a.cross(&b).norm().atan2(a.dot(&b))
}

/// A triangle's shape quality, 4√3·area / Σ side², which is 1 if it is equilateral and 0 if it is degenerate.
pub fn quality(corners @ [a, b, c]: &[Point; 3]) -> f64 {
    12f64.sqrt() * area_normal(corners).norm()
        / ((b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared()).max(f64::MIN_POSITIVE)
}

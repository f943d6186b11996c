//! A view of a mesh from one direction, painted with a depth buffer.

use super::{Anchor, Colour, Figure, PALETTE, PIXELS, Raster, halved};
use crate::bem::direction::Direction;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal};

/// The height of a pair of views.
pub const HEIGHT: f64 = 330.0;
/// A pixel is on a crease or an outline if the second difference of the depth is above this many pixels.
const CREASE: f32 = 0.7;

/// How a surface's form is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Shading {
    /// By the light that falls on it.
    Lit,
    /// By its creases alone, so that its colours can be read against a scale.
    Flat,
}

/// The depth of the nearest surface at each pixel of a view's raster.
#[derive(Default)]
struct DepthBuffer {
    /// The figure's pixel at the raster's upper left corner.
    origin: [usize; 2],
    columns: usize,
    nearest: Vec<f32>,
}

impl DepthBuffer {
    fn is_crease(&self, pixel: usize) -> bool {
        let depth = |pixel: usize| self.nearest.get(pixel).copied().unwrap_or(f32::MIN);
        let bends = |step: usize| {
            (depth(pixel.wrapping_sub(step)) - depth(pixel) + (depth(pixel + step) - depth(pixel))).abs()
                > CREASE
        };
        depth(pixel) > f32::MIN && (bends(1) || bends(self.columns))
    }
}

/// A parallel projection into a rectangle of the page.
pub struct Viewpoint {
    /// The unit vectors that point right, up and toward the viewer.
    axes: [Point; 3],
    /// The bounding box of the mesh in the coordinates of `axes`.
    extent: Bounds,
    centre: [f64; 2],
    scale: f64,
    corner: [f64; 2],
    depths: DepthBuffer,
}

impl Viewpoint {
    /// The view from a direction and the opposite one, side by side within `width`, from `top` down.
    pub fn pair(mesh: &Mesh, [theta, phi]: [f64; 2], top: f64, width: f64) -> [Self; 2] {
        [(theta, phi, 0.0), (180.0 - theta, phi + 180.0, 0.5)].map(|(theta, phi, left)| {
            let Direction { radial, polarisations: [down, right] } = Direction::new(theta, phi);
            let axes = [right, -down, radial];
            let extent =
                Bounds::of(mesh.points().map(|point| Point::from(axes.map(|axis| axis.dot(&point)))));
            let scale = ((width / 2.0 - 50.0) / extent.size().x).min((HEIGHT - 90.0) / extent.size().y);
            Self {
                axes,
                extent,
                centre: [(left + 0.25) * width, top + HEIGHT / 2.0 - 20.0],
                scale,
                corner: [left * width + 46.0, top + HEIGHT - 38.0],
                depths: DepthBuffer::default(),
            }
        })
    }

    fn project(&self, point: Point) -> Point {
        let local = (Point::from(self.axes.map(|axis| axis.dot(&point))) - self.extent.centre()) * self.scale;
        Point::new(self.centre[0] + local.x, self.centre[1] - local.y, local.z)
    }

    pub fn place(&self, point: Point) -> [f64; 2] {
        self.project(point).xy().into()
    }

    /// Paints the triangles into a raster of the figure, nearest on top, and draws the axes.
    pub fn paint(
        &mut self,
        figure: &mut Figure,
        mesh: &Mesh,
        shading: Shading,
        colour: impl Fn(usize) -> Colour,
    ) {
        // The raster is halved as the PNG is, so its corners are on even pixels.
        let [left, top] = [0, 1].map(|i| {
            (((self.centre[i] - self.extent.size()[i] * self.scale / 2.0) * PIXELS) as usize - 1) / 2 * 2
        });
        let [columns, rows] =
            [0, 1].map(|i| ((self.extent.size()[i] * self.scale * PIXELS) as usize + 6) / 2 * 2);
        let mut pixels = vec![[255; 3]; columns * rows];
        let mut nearest = vec![f32::MIN; columns * rows];
        let light = (self.axes[2] + self.axes[1] * 0.5 - self.axes[0] * 0.3).normalize();
        for triangle in 0..mesh.triangles().len() {
            let corners = mesh.corners(triangle);
            let p = corners
                .map(|corner| self.project(corner) * PIXELS - Point::new(left as f64, top as f64, 0.0));
            let area = area_normal(&p).z;
            if area.abs() < 1e-9 {
                continue;
            }
            let shade = match shading {
                Shading::Lit => 0.62 + 0.38 * area_normal(&corners).normalize().dot(&light).abs(),
                Shading::Flat => 1.0,
            };
            let [face, edge] =
                [shade, 0.7 * shade].map(|shade| colour(triangle).map(|c| (f64::from(c) * shade) as u8));
            // The barycentric coordinate of corner i is linear in the pixel's position: slope·pixel + offset.
            let slopes = [0, 1, 2].map(|i| {
                Point::new(p[(i + 1) % 3].y - p[(i + 2) % 3].y, p[(i + 2) % 3].x - p[(i + 1) % 3].x, 0.0)
                    / area
            });
            // Edges are drawn where triangles are large enough to stay visible between them.
            let rim =
                slopes.map(|slope| if mesh.triangles().len() < 20_000 { 0.6 * slope.norm() } else { 0.0 });
            let bounds = Bounds::of(p);
            for y in bounds.min.y.ceil() as usize..=(bounds.max.y as usize).min(rows - 1) {
                let start = [0, 1, 2].map(|i| 1.0 + slopes[i].dot(&(Point::new(0.0, y as f64, 0.0) - p[i])));
                let (from, to) = (0..3).fold((bounds.min.x, bounds.max.x), |(from, to), i| {
                    match -(start[i] + 1e-9) / slopes[i].x {
                        zero if slopes[i].x > 0.0 => (from.max(zero), to),
                        zero if slopes[i].x < 0.0 => (from, to.min(zero)),
                        _ => (from, to),
                    }
                });
                for x in from.ceil() as usize..=(to as usize).min(columns - 1) {
                    let weights = [0, 1, 2].map(|i| start[i] + slopes[i].x * x as f64);
                    let depth = (weights[0] * p[0].z + weights[1] * p[1].z + weights[2] * p[2].z) as f32;
                    if depth > nearest[y * columns + x] {
                        nearest[y * columns + x] = depth;
                        pixels[y * columns + x] =
                            if (0..3).any(|i| weights[i] < rim[i]) { edge } else { face };
                    }
                }
            }
        }
        self.depths = DepthBuffer { origin: [left, top], columns, nearest };
        if shading == Shading::Flat {
            let creases = pixels.iter_mut().enumerate().filter(|(pixel, _)| self.depths.is_crease(*pixel));
            creases.for_each(|(_, colour)| *colour = colour.map(|c| c / 2));
        }
        let corners =
            [[left, top], [left + columns, top + rows]].map(|corner| corner.map(|at| at as f64 / PIXELS));
        figure.rasters.push(Raster { corners, width: columns / 2, pixels: halved(&pixels, columns) });
        for (axis, (name, colour)) in
            [("x", PALETTE[1]), ("y", PALETTE[2]), ("z", PALETTE[0])].into_iter().enumerate()
        {
            let tip = |length: f64| {
                [self.corner[0] + length * self.axes[0][axis], self.corner[1] - length * self.axes[1][axis]]
            };
            figure.line([self.corner, tip(24.0)], 1.5, colour);
            figure.text(tip(33.0), 12.0, Anchor::Centre, name, colour);
        }
    }

    /// Whether a point of the painted mesh is in sight.
    pub fn shows(&self, point: Point) -> bool {
        let DepthBuffer { origin: [left, top], columns, nearest } = &self.depths;
        let at = self.project(point) * PIXELS;
        let pixel = (at.y.round() as usize - top) * columns + at.x.round() as usize - left;
        nearest.get(pixel).is_some_and(|&depth| f64::from(depth) < at.z + 3.0)
    }

    /// Draws an arrow that arrives from the direction `from` and ends at the mesh's outline.
    pub fn arrow(&self, figure: &mut Figure, mesh: &Mesh, from: Point) {
        let [dx, dy] =
            Point::new(self.axes[0].dot(&from), -self.axes[1].dot(&from), 0.0).normalize().xy().into();
        let along = |[x, y]: [f64; 2]| (x - self.centre[0]) * dx + (y - self.centre[1]) * dy;
        let reach = mesh.points().map(|point| along(self.place(point))).fold(0.0, f64::max);
        let room =
            ((self.centre[0] - self.corner[0] + 42.0) / dx.abs()).min((HEIGHT / 2.0 - 10.0) / dy.abs());
        let tip = (reach + 4.0).min(room - 40.0);
        let at = |along: f64, across: f64| {
            [
                self.centre[0] + (tip + along) * dx - across * dy,
                self.centre[1] + (tip + along) * dy + across * dx,
            ]
        };
        figure.line([at(40.0, 0.0), at(0.0, 0.0)], 2.5, [200, 0, 0]);
        figure.line([at(11.0, 6.0), at(0.0, 0.0), at(11.0, -6.0)], 2.5, [200, 0, 0]);
    }
}

//! Pictures of a mesh from two opposite sides, with the axes.

use super::{Anchor, Axis, Colour, Figure, INK, PALETTE, PIXELS, Raster, WIDTH, colour_bar, halved, heat};
use crate::bem::direction::Direction;
use crate::format::{format_direction, format_frequency, format_size};
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal, centroid};
use crate::mesh::model::{Interface, OPEN_AIR};
use crate::problem::waves::Waves;
use crate::solution::record::{Solution, magnitude};

pub const PLAIN: Colour = [205, 212, 220];
/// The colours of materials: the entries of the palette that are light enough to be shaded.
pub const MATERIALS: [Colour; 6] = [PALETTE[4], PALETTE[5], PALETTE[2], PALETTE[3], PALETTE[1], PALETTE[9]];
/// The height of a pair of views.
const HEIGHT: f64 = 330.0;
/// The range of current that the colours span, in decibels below the peak.
const CURRENT_RANGE: f64 = 40.0;

/// A parallel projection into a rectangle of the page.
pub struct Viewpoint {
    /// The unit vectors that point right, up and toward the viewer.
    axes: [Point; 3],
    /// The bounding box of the mesh in the coordinates of `axes`.
    extent: Bounds,
    centre: [f64; 2],
    scale: f64,
    corner: [f64; 2],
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
    pub fn paint(&self, figure: &mut Figure, mesh: &Mesh, colour: impl Fn(usize) -> Colour) {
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
            let shade = 0.62 + 0.38 * area_normal(&corners).normalize().dot(&light).abs();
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

    /// Draws an arrow that arrives from the direction `from` and ends at the mesh's outline.
    fn arrow(&self, figure: &mut Figure, mesh: &Mesh, from: Point) {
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

/// Appends two views of the mesh to the figure: one from the direction `from`, and one from the opposite side.
pub fn append_views(
    figure: &mut Figure,
    mesh: &Mesh,
    from: [f64; 2],
    width: f64,
    colour: impl Fn(usize) -> Colour,
) -> [Viewpoint; 2] {
    let views = Viewpoint::pair(mesh, from, figure.height, width);
    views.iter().for_each(|view| view.paint(figure, mesh, &colour));
    figure.height += HEIGHT;
    views
}

/// Appends views of the mesh coloured by material, unless it is all metal. If a material is hidden from outside, the
/// upper half of the mesh is cut away.
pub fn append_materials(figure: &mut Figure, name: &str, mesh: &Mesh, from: [f64; 2]) {
    let Some(model) = mesh.model.as_ref().filter(|model| !model.makeup.is_metal()) else { return };
    let colour = |material: u32| {
        if material == 0 { PLAIN } else { MATERIALS[(material as usize - 1) % MATERIALS.len()] }
    };
    let mut shown: Vec<u32> = model.interfaces.iter().map(|interface| model.shown(interface)).collect();
    shown.sort_unstable();
    shown.dedup();
    let is_outer = |interface: &Interface| interface.regions[0] == Some(OPEN_AIR);
    let is_hidden = |&material: &u32| {
        !model.interfaces.iter().any(|interface| is_outer(interface) && model.shown(interface) == material)
    };
    let is_cut = shown.iter().any(is_hidden);
    let middle = mesh.bounds().centre().z;
    let is_shown = |&triangle: &usize| !is_cut || centroid(&mesh.corners(triangle)).z <= middle;
    let kept: Vec<usize> = (0..mesh.triangles().len()).filter(is_shown).collect();
    let cut = Mesh::as_given(
        mesh.vertices().to_vec(),
        kept.iter().map(|&triangle| mesh.triangles()[triangle]).collect(),
    );

    let top = figure.title(
        figure.height,
        &format!("{name}: materials{}", if is_cut { ", with the upper half cut away" } else { "" }),
    );
    let labels: Vec<String> =
        shown.iter().map(|&material| model.makeup.materials[material as usize].to_string()).collect();
    let labels: Vec<&str> = labels.iter().map(String::as_str).collect();
    figure.height =
        figure.legend(top, &labels, |figure, i, [x, y]| figure.dot([x + 8.0, y], 6.0, colour(shown[i])));
    append_views(figure, &cut, from, WIDTH, |triangle| {
        colour(model.shown(&model.interfaces[mesh.part_of[kept[triangle]] as usize]))
    });
}

/// Appends a caption with the mesh's dimensions, followed by the text `more`.
pub fn append_size(figure: &mut Figure, mesh: &Mesh, more: &str) {
    let caption = format!(
        "{} m along x, y and z, seen from two opposite sides{more}",
        format_size(mesh.bounds().size().into())
    );
    figure.text([WIDTH / 2.0, figure.height + 12.0], 12.0, Anchor::Centre, &caption, INK);
    figure.height += 30.0;
}

/// The magnitude of one wave's electric or magnetic current on each triangle.
pub struct CurrentLayer {
    pub title: String,
    pub unit: &'static str,
    /// The magnitude on each triangle, in the decibels that `unit` names.
    pub levels: Vec<f64>,
    /// The colour scale, which both polarisations share.
    pub axis: Axis,
    /// Where the wave comes from, unless its source is dipoles.
    incident: Option<[f64; 2]>,
}

/// The layers of the electric current J for each polarisation, followed by those of any magnetic current M.
pub fn current_layers(waves: &Waves, solution: &Solution) -> Vec<CurrentLayer> {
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
        for (wave, levels) in waves.list().into_iter().zip(levels) {
            let incident = waves.is_plane_wave().then_some(wave.incident);
            let source = match incident {
                Some(incident) => format!("{} wave from {}", wave.state, format_direction(incident)),
                None => waves.dipoles_in_words(),
            };
            let title = format!("{what} at {}, {source}", format_frequency(solution.frequency));
            layers.push(CurrentLayer { title, unit, levels, axis: axis.clone(), incident });
        }
    }
    layers
}

/// The viewing direction [θ, φ] in degrees. It is well away from the incident direction, so that the wave's arrow is
/// not seen end-on.
pub fn eye(waves: &Waves) -> [f64; 2] {
    let [theta, phi] = waves.first_incidence();
    [if (35.0..=145.0).contains(&theta.rem_euclid(180.0)) { 60.0 } else { 66.0 }, phi + 50.0]
}

/// The mesh shaded by each polarisation's current, or plain if the solution has none.
pub fn of_currents(name: &str, mesh: &Mesh, waves: &Waves, solution: &Solution) -> Figure {
    let mut figure = Figure::new(0.0);
    let incidence = waves.plane_wave_incidence().filter(|_| !solution.currents.is_empty());
    let eye = eye(waves);
    if solution.currents.is_empty() {
        figure.height = figure.title(0.0, name);
        append_views(&mut figure, mesh, eye, WIDTH, |_| PLAIN);
    }
    append_materials(&mut figure, name, mesh, eye);
    for CurrentLayer { title, levels, axis, incident, .. } in current_layers(waves, solution) {
        figure.height = figure.title(figure.height, &format!("{name}: {title}"));
        let top = figure.height;
        for view in append_views(&mut figure, mesh, eye, WIDTH - 100.0, |triangle| {
            heat(axis.fraction(levels[triangle]))
        }) {
            if let Some([theta, phi]) = incident {
                view.arrow(&mut figure, mesh, Direction::new(theta, phi).radial);
            }
        }
        colour_bar(&mut figure, &axis, top + 15.0, top + HEIGHT - 30.0);
    }
    append_size(&mut figure, mesh, if incidence.is_none() { "" } else { "; the arrow is the incident wave" });
    figure
}

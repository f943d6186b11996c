//! The target as the page's 3-D view draws it. `script/data.js` describes each field.

use serde_json::{Value, json};

use super::clustering::DrawnMesh;
use super::packing::{packed_fractions, packed_u16, packed_u32};
use crate::bem::direction::Direction;
use crate::io::plot::layers::{NamedLayer, ScalarLayer, swatch};
use crate::io::plot::picture::eye;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal, centroid};
use crate::mesh::symmetry::Plane;
use crate::problem::waves::Waves;

/// The most triangles that are drawn. The view has about twice as many pixels.
const MOST_TRIANGLES: usize = 150_000;
/// The most values of all the scalar layers together.
const MOST_VALUES: usize = 1_200_000;

pub struct Shape<'a> {
    pub mesh: &'a Mesh,
    pub waves: &'a Waves,
    pub layers: &'a [ScalarLayer],
    pub mirror_planes: &'a [Plane],
}

/// The sphere about the middle of a mesh that holds it, which the view takes as the unit ball.
struct Ball {
    centre: Point,
    radius: f64,
}

impl Ball {
    fn place(&self, point: Point) -> Point {
        (point - self.centre) / self.radius
    }

    /// A square grid of `cells` by `cells` in the plane n·r = offset, around the point that is nearest to the centre.
    fn grid(&self, normal: Point, offset: f64, cells: u32) -> Vec<[[f64; 3]; 2]> {
        let middle = normal * (offset - normal.dot(&self.centre)) / self.radius;
        let first = normal.cross(&Point::ith(normal.iamin(), 1.0)).normalize();
        let second = normal.cross(&first);
        let lines = |(along, across): (Point, Point)| {
            (0..=cells).map(move |line| {
                let aside = across * (2.0 * f64::from(line) / f64::from(cells) - 1.0);
                [-along, along].map(|end| (middle + 0.8 * (aside + end)).into())
            })
        };
        [(first, second), (second, first)].into_iter().flat_map(lines).collect()
    }
}

fn toward([theta, phi]: [f64; 2]) -> [f64; 3] {
    Direction::new(theta, phi).radial.into()
}

impl Shape<'_> {
    pub fn json(&self) -> Value {
        let mesh = self.mesh;
        let centre = mesh.bounds().centre();
        let ball =
            Ball { centre, radius: mesh.points().map(|point| (point - centre).norm()).fold(0.0, f64::max) };
        let drawn = DrawnMesh::of(mesh, MOST_TRIANGLES);
        let scalar = &self.layers[..self.layers.len().min(MOST_VALUES / drawn.sources.len().max(1))];
        let named: Vec<NamedLayer> =
            [NamedLayer::of_parts(mesh)].into_iter().chain(NamedLayer::of_materials(mesh)).collect();

        let mut notes = Vec::new();
        if drawn.sources.len() < mesh.triangles().len() {
            notes.push(format!(
                "To stay small, the page draws {} triangles for the mesh's {}, each with the value of one of them. The peak is that of \
                 the whole mesh, and the VTK files have every triangle.",
                drawn.sources.len(),
                mesh.triangles().len()
            ));
        }
        if scalar.len() < self.layers.len() {
            let (kept, all) = (scalar.len(), self.layers.len());
            notes.push(format!("To stay small, the page has the first {kept} of {all} colourings. The VTK files have them all."));
        }

        let mut layers: Vec<Value> =
            scalar.iter().map(|layer| self.scalar_layer(layer, &drawn, &ball)).collect();
        layers.extend(named.iter().map(|layer| self.named_layer(layer, &drawn)));
        let coordinates = (0..3).flat_map(|axis| drawn.vertices.iter().map(move |vertex| (axis, *vertex)));
        let most_names = named.iter().map(|layer| layer.names.len()).max().unwrap_or(1);
        json!({
            "vertices": packed_fractions(coordinates.map(|(axis, vertex)| (ball.place(vertex)[axis] + 1.0) / 2.0)),
            "triangles": packed_u32(drawn.triangles.as_flattened()),
            "incident": self.waves.plane_wave_incidence().map(toward),
            "eye": eye(self.waves),
            "layers": layers,
            "planes": self.planes(&ball),
            "swatches": Vec::from_iter((0..most_names).map(swatch)),
            "notes": notes,
        })
    }

    fn scalar_layer(&self, layer: &ScalarLayer, drawn: &DrawnMesh, ball: &Ball) -> Value {
        let ScalarLayer { axis, values, .. } = layer;
        let corners = self.mesh.corners(layer.peak());
        json!({
            "title": layer.title,
            "values": packed_fractions(drawn.sources.iter().map(|&triangle| axis.fraction(values[triangle]))),
            "names": null,
            "scale": {
                "low": axis.low,
                "high": axis.high,
                "unit": layer.unit,
                "isDiverging": layer.is_diverging,
                "colours": Vec::from_iter((0..=64).map(|step| layer.colour_at(f64::from(step) / 64.0))),
            },
            "peak": {
                "words": layer.peak_in_words(self.mesh),
                "place": <[f64; 3]>::from(ball.place(centroid(&corners))),
                "normal": <[f64; 3]>::from(area_normal(&corners).normalize()),
            },
            "incident": layer.incident.map(toward),
        })
    }

    fn named_layer(&self, layer: &NamedLayer, drawn: &DrawnMesh) -> Value {
        let value = |&triangle: &usize| u16::try_from(layer.of(self.mesh, triangle)).unwrap_or(u16::MAX);
        json!({
            "title": layer.title,
            "values": packed_u16(drawn.sources.iter().map(value)),
            "names": layer.names,
            "scale": null,
            "peak": null,
            "incident": null,
        })
    }

    fn planes(&self, ball: &Ball) -> Vec<Value> {
        let ground = self
            .mesh
            .has_ground()
            .then(|| json!({"name": "the ground", "isGround": true, "lines": ball.grid(Point::z(), 0.0, 8)}));
        let mirrors = self.mirror_planes.iter().map(|plane| {
            let lines = ball.grid(plane.normal, plane.offset(), 1);
            json!({"name": format!("mirror plane {plane}"), "isGround": false, "lines": lines})
        });
        ground.into_iter().chain(mirrors).collect()
    }
}

//! The data that `report.html` embeds for its script. `script/data.js` decodes them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::analysis::sector::Sector;
use crate::bem::direction::Direction;
use crate::io::plot::picture::{MATERIALS, PLAIN, current_layers, eye};
use crate::io::plot::quantity::Quantity;
use crate::io::plot::rcs::{Curve, RcsPlots};
use crate::io::plot::{PALETTE, heat};
use crate::mesh::Mesh;
use crate::problem::waves::Waves;
use crate::solution::record::Solution;
use crate::text::printable;

/// The most RCS or gain values that the page embeds. A larger sweep is thinned to every n-th frequency.
const MOST_LEVELS: usize = 3_000_000;

/// The results that the page's interactive plot and 3D view show.
pub struct Explorable<'a> {
    /// The mesh that the last solution's currents are on.
    pub mesh: &'a Mesh,
    pub waves: &'a Waves,
    /// The solutions in ascending frequency. There is at least one.
    pub solutions: &'a [Solution],
    pub sector: Option<&'a Sector>,
}

/// Encodes the values' bytes in base64, for a JavaScript typed array. Typed arrays are little-endian wherever there is
/// a browser.
fn packed<const N: usize>(values: impl Iterator<Item = [u8; N]>) -> String {
    STANDARD.encode(values.collect::<Vec<_>>().as_flattened())
}

fn floats(values: impl Iterator<Item = f64>) -> String {
    packed(values.map(|value| (value as f32).to_le_bytes()))
}

impl Explorable<'_> {
    pub fn json(&self) -> Value {
        json!({
            "pattern": self.pattern(),
            "shape": self.shape(),
            "heat": (0..=64).map(|step| heat(f64::from(step) / 64.0)).collect::<Vec<_>>(),
            "palette": PALETTE,
            "swatches": ([&[PLAIN], &MATERIALS[..]].concat()),
        })
    }

    fn pattern(&self) -> Value {
        let plots = &RcsPlots { name: "", waves: self.waves, solutions: self.solutions };
        let curves = plots.angular_curves();
        let stride =
            (self.solutions.len() * curves.len() * self.waves.direction_count()).div_ceil(MOST_LEVELS);
        let shown: Vec<&Solution> =
            self.solutions[(self.solutions.len() - 1) % stride..].iter().step_by(stride).collect();
        let errors: Option<Vec<&[f64]>> = shown.iter().map(|solution| solution.errors_db()).collect();
        let quantity = Quantity::of(self.waves);
        let name = |curve: &Curve| quantity.curve_name(curve.channel) + &curve.origin;
        let levels = shown.iter().flat_map(|&solution| {
            curves.iter().flat_map(move |curve| {
                solution.samples[plots.places(curve)].iter().map(move |sample| curve.level(solution, sample))
            })
        });
        json!({
            "frequencies": shown.iter().map(|solution| solution.frequency).collect::<Vec<_>>(),
            "interpolated": shown.iter().map(|solution| solution.is_interpolated()).collect::<Vec<_>>(),
            "theta": self.waves.theta,
            "phi": self.waves.phi,
            "polarizations": self.waves.list().iter().map(|wave| wave.state).collect::<Vec<_>>(),
            "quantity": quantity.name(),
            "unit": quantity.unit(),
            "curves": curves.iter().map(name).collect::<Vec<_>>(),
            "levels": floats(levels),
            "errors": errors.map(|errors| floats(errors.into_iter().flatten().copied())),
            "sector": self.sector.map(Sector::range),
        })
    }

    fn shape(&self) -> Value {
        let mesh = self.mesh;
        let centre = mesh.bounds().centre();
        let radius = mesh.points().map(|point| (point - centre).norm()).fold(0.0, f64::max);
        let toward_source = |[theta, phi]: [f64; 2]| <[f64; 3]>::from(Direction::new(theta, phi).radial);
        json!({
            "vertices": floats(mesh.points().flat_map(|point| <[f64; 3]>::from((point - centre) / radius))),
            "triangles": packed(mesh.triangles().as_flattened().iter().map(|vertex| vertex.to_le_bytes())),
            "incident": self.waves.plane_wave_incidence().map(toward_source),
            "eye": eye(self.waves),
            "layers": self.layers(),
        })
    }

    /// The ways to colour the mesh in the 3D view: by each current, by part and, if there are any, by material.
    fn layers(&self) -> Vec<Value> {
        let mesh = self.mesh;
        let last = &self.solutions[self.solutions.len() - 1];
        let mut layers = Vec::new();
        for layer in current_layers(self.waves, last) {
            let values =
                layer.levels.iter().map(|&level| (layer.axis.fraction(level) * f64::from(u16::MAX)) as u16);
            let scale = json!({"low": layer.axis.low, "high": layer.axis.high, "unit": layer.unit});
            layers.push(json!({"title": layer.title, "values": packed(values.map(u16::to_le_bytes)), "names": null, "scale": scale}));
        }
        let mut add = |title: &str, names: Vec<String>, of_part: &dyn Fn(usize) -> u32| {
            let values =
                mesh.part_of.iter().map(|&part| u16::try_from(of_part(part as usize)).unwrap_or(u16::MAX));
            let names: Vec<String> = names.iter().map(|name| printable(name)).collect();
            layers.push(json!({"title": title, "values": packed(values.map(u16::to_le_bytes)), "names": names, "scale": null}));
        };
        let model = mesh.model.as_deref();
        let parts = model.map_or(&mesh.parts, |model| &model.makeup.parts);
        add("part", parts.iter().map(|part| part.label()).collect(), &|part| {
            model.map_or(part as u32, |model| model.interfaces[part].owners[0])
        });
        if let Some(model) = model.filter(|model| !model.makeup.is_metal()) {
            add("material", model.makeup.materials.iter().map(ToString::to_string).collect(), &|part| {
                model.shown(&model.interfaces[part])
            });
        }
        layers
    }
}

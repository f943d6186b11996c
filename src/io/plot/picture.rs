//! Pictures of a mesh from two opposite sides, with the axes.

use super::layers::{NamedLayer, PLAIN, ScalarLayer, swatch};
use super::viewpoint::{HEIGHT, Shading, Viewpoint};
use super::{Anchor, Colour, Figure, INK, WIDTH, colour_bar};
use crate::bem::direction::Direction;
use crate::format::format_size;
use crate::mesh::Mesh;
use crate::mesh::geometry::centroid;
use crate::mesh::model::OPEN_AIR;
use crate::problem::waves::Waves;

/// The most names in a legend.
const MOST_NAMES: usize = 24;
/// The most scalar layers in one picture.
const MOST_LAYERS: usize = 8;

/// Appends two views of the mesh to the figure: one from the direction `from`, and one from the opposite side.
pub fn append_views(
    figure: &mut Figure,
    mesh: &Mesh,
    from: [f64; 2],
    shading: Shading,
    colour: impl Fn(usize) -> Colour,
) -> [Viewpoint; 2] {
    // Flat colours have a colour bar beside them.
    let width = if shading == Shading::Flat { WIDTH - 100.0 } else { WIDTH };
    let mut views = Viewpoint::pair(mesh, from, figure.height, width);
    views.iter_mut().for_each(|view| view.paint(figure, mesh, shading, &colour));
    figure.height += HEIGHT;
    views
}

/// Appends views of the mesh coloured by part or by material. If one of them is hidden from outside, the upper half of the mesh is cut away.
fn append_named(figure: &mut Figure, name: &str, mesh: &Mesh, from: [f64; 2], layer: &NamedLayer) {
    let is_outer = |triangle: usize| {
        let surface = mesh.part_of[triangle] as usize;
        mesh.model.as_ref().is_none_or(|model| model.interfaces[surface].regions[0] == Some(OPEN_AIR))
    };
    let mut is_seen = std::collections::BTreeMap::new();
    for triangle in 0..mesh.triangles().len() {
        *is_seen.entry(layer.of(mesh, triangle)).or_insert(false) |= is_outer(triangle);
    }
    let is_cut = is_seen.values().any(|is_seen| !is_seen);
    let middle = mesh.bounds().centre().z;
    let is_shown = |&triangle: &usize| !is_cut || centroid(&mesh.corners(triangle)).z <= middle;
    let kept: Vec<usize> = (0..mesh.triangles().len()).filter(is_shown).collect();
    let cut = Mesh::as_given(
        mesh.vertices().to_vec(),
        kept.iter().map(|&triangle| mesh.triangles()[triangle]).collect(),
    );

    let cut_away = if is_cut { ", with the upper half cut away" } else { "" };
    let listed: Vec<usize> = is_seen.keys().copied().take(MOST_NAMES).collect();
    let unlisted = if is_seen.len() > MOST_NAMES {
        format!("; the key has {MOST_NAMES} of {}", is_seen.len())
    } else {
        String::new()
    };
    let top = figure.title(figure.height, &format!("{name}: {}s{cut_away}{unlisted}", layer.title));
    let labels: Vec<&str> = listed.iter().map(|&index| layer.names[index].as_str()).collect();
    figure.height =
        figure.legend(top, &labels, |figure, i, [x, y]| figure.dot([x + 8.0, y], 6.0, swatch(listed[i])));
    append_views(figure, &cut, from, Shading::Lit, |triangle| swatch(layer.of(mesh, kept[triangle])));
}

/// Appends views of the mesh coloured by material, unless it is all metal.
pub fn append_materials(figure: &mut Figure, name: &str, mesh: &Mesh, from: [f64; 2]) {
    NamedLayer::of_materials(mesh).inspect(|layer| append_named(figure, name, mesh, from, layer));
}

/// Appends views of the mesh coloured by a layer, with its peak ringed and named.
fn append_scalar(figure: &mut Figure, name: &str, mesh: &Mesh, from: [f64; 2], layer: &ScalarLayer) {
    figure.height = figure.title(figure.height, &format!("{name}: {}", layer.title));
    let top = figure.height;
    let views = append_views(figure, mesh, from, Shading::Flat, |triangle| layer.colour(triangle));
    let peak = centroid(&mesh.corners(layer.peak()));
    for view in &views {
        if let Some([theta, phi]) = layer.incident {
            view.arrow(figure, mesh, Direction::new(theta, phi).radial);
        }
        if view.shows(peak) {
            let [x, y] = view.place(peak);
            let turn = (0..=24).map(|step| f64::from(15 * step).to_radians().sin_cos());
            figure.line(
                Vec::from_iter(turn.map(|(sin, cos)| [x + 8.0 * cos, y + 8.0 * sin])),
                2.0,
                [224, 0, 160],
            );
        }
    }
    colour_bar(figure, &layer.axis, top + 15.0, top + HEIGHT - 30.0);
    let sight = if views.iter().any(|view| view.shows(peak)) { "ringed" } else { "hidden in these views" };
    let caption = format!("{}; it is {sight}", layer.peak_in_words(mesh));
    figure.text([WIDTH / 2.0, figure.height - 4.0], 12.0, Anchor::Centre, &caption, INK);
    figure.height += 10.0;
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

/// The viewing direction [θ, φ] in degrees. It is well away from the incident direction, so that the wave's arrow is
/// not seen end-on.
pub fn eye(waves: &Waves) -> [f64; 2] {
    let [theta, phi] = waves.first_incidence();
    [if (35.0..=145.0).contains(&theta.rem_euclid(180.0)) { 60.0 } else { 66.0 }, phi + 50.0]
}

/// The mesh coloured by its parts, its materials and the first of some `layers`. It is plain if it has none of these.
pub fn of_target(name: &str, mesh: &Mesh, waves: &Waves, layers: &[ScalarLayer]) -> Figure {
    let mut figure = Figure::new(0.0);
    let eye = eye(waves);
    let parts = NamedLayer::of_parts(mesh);
    if parts.names.len() > 1 {
        append_named(&mut figure, name, mesh, eye, &parts);
    } else if layers.is_empty() {
        figure.height = figure.title(0.0, name);
        append_views(&mut figure, mesh, eye, Shading::Lit, |_| PLAIN);
    }
    append_materials(&mut figure, name, mesh, eye);
    layers.iter().take(MOST_LAYERS).for_each(|layer| append_scalar(&mut figure, name, mesh, eye, layer));
    let has_arrow = layers.iter().any(|layer| layer.incident.is_some());
    append_size(&mut figure, mesh, if has_arrow { "; the arrow is the incident wave" } else { "" });
    figure
}

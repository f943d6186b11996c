//! Options as result files record them. Stored sweeps are compared by these values, so none may change its form.

use serde_json::{Value, json};

use super::names::POLARIZATION_PAIRS;
use crate::mesh::Mesh;
use crate::mesh::model::Assignment;
use crate::mesh::symmetry::AXES;
use crate::problem::formulation::Formulation;
use crate::problem::options::Options;
use crate::problem::waves::Waves;

/// The 64-bit FNV-1a hash of some words, in hexadecimal. Unlike the standard library's hash, it is the same in every release.
pub fn fingerprint(words: impl Iterator<Item = u64>) -> String {
    let hash = words.flat_map(u64::to_le_bytes).fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}

/// The bits of each coordinate, with −0 taken as 0.
pub fn bits(points: &[[f64; 3]]) -> impl Iterator<Item = u64> {
    points.as_flattened().iter().map(|x| (x + 0.0).to_bits())
}

/// The CFIE's α, which is how result files tell that formulation from the EFIE.
pub fn alpha(formulation: Formulation) -> Option<f64> {
    if let Formulation::Cfie(alpha) = formulation { Some(alpha) } else { None }
}

/// A formulation as a checkpoint records it: α for the CFIE, `hybrid`, or null for the EFIE and for `auto`, whose solutions each name theirs.
pub fn formulation(formulation: Formulation) -> Value {
    if formulation == Formulation::Hybrid { formulation.name().into() } else { json!(alpha(formulation)) }
}

/// How the mesh was joined: `auto`, `off`, or the widest gap to close in metres.
pub fn join(mesh: &Mesh) -> Value {
    let joins = &mesh.joins;
    if joins.widest_gap > 0.0 {
        joins.widest_gap.into()
    } else {
        if joins.is_joined { "auto" } else { "off" }.into()
    }
}

/// The axes of the declared mirror planes, such as `x,y`, if there are any.
pub fn declared_axes(mesh: &Mesh) -> Option<String> {
    let axes: Vec<&str> =
        mesh.declared_planes.iter().map(|declared| AXES[declared.plane.normal.iamax()]).collect();
    (!axes.is_empty()).then(|| axes.join(","))
}

/// Each material as it was given, `PART:SPEC` or `SPEC`, if any was.
pub fn given_materials(mesh: &Mesh) -> Option<Vec<String>> {
    let assignments = &mesh.model.as_ref()?.makeup.assignments;
    let words = |(part, material): &Assignment| {
        part.as_ref().map_or_else(|| material.to_string(), |part| format!("{part}:{material}"))
    };
    (!assignments.is_empty()).then(|| assignments.iter().map(words).collect())
}

/// The material of each part in full, with any table's values. It is null if all is metal.
pub fn part_materials(mesh: &Mesh) -> Value {
    let makeup = mesh.model.as_ref().map(|model| &model.makeup).filter(|makeup| !makeup.is_metal());
    json!(
        makeup.map(|makeup| (0..makeup.parts.len() as u32)
            .map(|part| makeup.material(part))
            .collect::<Vec<_>>())
    )
}

/// Each dipole as it is given, `[x, y, z, px, py, pz]`. It is null for a plane wave.
pub fn dipoles(options: &Options) -> Value {
    let rows: Vec<_> =
        options.waves.dipoles.iter().map(|dipole| [dipole.position, dipole.moment].concat()).collect();
    if rows.is_empty() { Value::Null } else { json!(rows) }
}

/// Each spin as it is given. It is null if nothing spins.
pub fn spins(mesh: &Mesh) -> Value {
    json!(mesh.rigid_bodies.as_ref().map(|bodies| Vec::from_iter(bodies.spins().map(ToString::to_string))))
}

/// The times in seconds. It is null if there are none.
pub fn times(options: &Options) -> Value {
    json!((!options.times.is_empty()).then_some(&options.times))
}

/// The incident direction as `[θ, φ]`, or a list of those if there are several.
pub fn incident(waves: &Waves) -> Value {
    if waves.further_incident.is_empty() { json!(waves.incident) } else { json!(waves.incidences()) }
}

/// The transmitted polarisations as they would be given, such as `both`, `rhc` or `v,45deg`.
pub fn polarizations(waves: &Waves) -> String {
    let states = waves.transmitted();
    let pair = POLARIZATION_PAIRS.iter().find(|pair| pair.1[..] == states);
    let listed = || states.iter().map(|state| state.to_string().to_lowercase()).collect::<Vec<_>>().join(",");
    pair.map_or_else(listed, |pair| pair.0.into())
}

/// The fingerprint of the sums whose gradients are found, if there are any.
pub(crate) fn objectives(options: &Options) -> Option<String> {
    let terms = options.objectives.iter().flat_map(|objective| &objective.terms);
    (!options.objectives.is_empty())
        .then(|| fingerprint(terms.flat_map(|&(sample, weight)| [sample as u64, weight.to_bits()])))
}

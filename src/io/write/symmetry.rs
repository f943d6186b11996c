//! What the summary and `check` say of a target's mirror planes.

use serde_json::{Value, json};

use crate::mesh::symmetry::mismatch::Mismatch;
use crate::mesh::symmetry::{AXES, Plane};
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::solution::run::Setup;

/// A target's mirror planes, and the use that was or would be made of them.
pub struct SymmetryReport<'a> {
    target: &'a Target,
    /// The planes that were found. None is looked for if symmetry is turned off, or if parts spin.
    pub planes: Vec<Plane>,
    /// Whether the planes split the system of any run.
    is_used: bool,
}

fn plane_fields(plane: &Plane) -> Value {
    let normal: [f64; 3] = plane.normal.into();
    json!({"axis": plane.axis().map(|axis| AXES[axis]), "normal": normal, "offset_m": plane.offset()})
}

/// The JSON of a plane in which the target is only nearly symmetric.
pub fn mismatch_fields(mismatch: &Mismatch) -> Value {
    let mut fields = plane_fields(&mismatch.plane);
    fields["distance_m"] = json!(mismatch.distance);
    fields["place_m"] = json!(<[f64; 3]>::from(mismatch.place));
    fields["other_materials_share"] = json!(mismatch.unlike_share);
    fields
}

impl<'a> SymmetryReport<'a> {
    pub fn new<'s>(
        target: &'a Target,
        options: &Options,
        mut setups: impl Iterator<Item = &'s Setup>,
    ) -> Self {
        Self {
            target,
            planes: if options.uses_symmetry() && target.mesh.rigid_bodies.is_none() {
                target.mirror_planes()
            } else {
                Vec::new()
            },
            is_used: setups.any(|setup| setup.mirror_planes > 0),
        }
    }

    /// The report for a projected mesh, which would have these planes in place of the target's own.
    pub fn with_planes(self, planes: Vec<Plane>) -> Self {
        Self { planes, ..self }
    }

    /// The field `symmetry` of `summary.json` and `check.json`.
    pub fn fields(&self) -> Value {
        let planes: Vec<Value> = self.planes.iter().map(plane_fields).collect();
        let declared: Vec<Value> = self.target.mesh.declared_planes.iter().map(mismatch_fields).collect();
        json!({"symmetry": {"planes": planes, "used": self.is_used, "declared": declared}})
    }

    /// The report's lines, of which there are none for a target without planes.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let mesh = &self.target.mesh;
        let names: Vec<String> = self.planes.iter().map(Plane::to_string).collect();
        let found = (!names.is_empty()).then(|| {
            let effect = if self.is_used {
                format!("the system splits into {} of 1/{0} of the size", 1 << names.len())
            } else {
                "this solve takes the whole system".into()
            };
            format!("mirror plane{} {}; {effect}", if names.len() > 1 { "s" } else { "" }, names.join(", "))
        });
        let declared = mesh.declared_planes.iter().map(|mismatch| {
            format!("{} is declared; the file's halves were {}", mismatch.plane, mismatch.describe(mesh))
        });
        found.into_iter().chain(declared).map(|line| ("symmetry", line)).collect()
    }
}

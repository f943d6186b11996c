//! Reads STEP and IGES files, by running Gmsh, whose OpenCASCADE kernel tessellates their surfaces.
//!
//! A tessellation has few, slender triangles that lie within a chord error of the true surface, as a CAD program's STL export has. It is
//! then repaired, joined and remeshed like one. Gmsh sees only a copy of the file under a fixed name, and a script of fixed words and
//! numbers, so nothing in a path or a name can become a command.

mod bodies;
mod iges;
mod process;
mod script;
mod step;
#[cfg(test)]
mod tests;

#[cfg(feature = "cli")]
pub use process::set_spare_command;
pub use script::Fineness;

use super::raw::Raw;
use crate::diagnostic::{Failure, FailureKind, Result};
use crate::mesh::parts::Part;
use crate::progress::{Progress, Stage};
use crate::text;
use bodies::{Body, Tessellation};
use process::Gmsh;
use script::Healing;
use step::StepNames;

/// The unit of all that OpenCASCADE reads, in metres, whatever the file's own.
const MILLIMETRE: f64 = 1e-3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CadFormat {
    Step,
    Iges,
}

impl CadFormat {
    /// Recognises the format by the start of a file.
    pub fn of(start: &str) -> Option<Self> {
        if step::matches(start) { Some(Self::Step) } else { iges::matches(start).then_some(Self::Iges) }
    }
}

/// A CAD file that has been checked for damage.
struct CadFile {
    /// The name of the copy that Gmsh reads. Its extension tells Gmsh the format.
    name: &'static str,
    text: String,
    /// The file's unit in metres, if it states one.
    unit: Option<f64>,
    /// The names that stand behind the tokens of a STEP file's copy.
    names: Option<StepNames>,
}

/// Tessellates a CAD file. The coordinates are in the file's unit. A given `unit` takes the place of that, and `scale` is a further factor
/// that the caller will apply.
pub fn read(
    format: CadFormat,
    bytes: &[u8],
    (unit, scale): (Option<f64>, f64),
    fineness: Fineness,
    progress: &Progress<'_>,
) -> Result<Raw> {
    let file = match format {
        CadFormat::Step => step::checked(&text::decode(bytes)),
        CadFormat::Iges => iges::checked(&text::decode(bytes)),
    };
    let file =
        file.map_err(|cause| Failure::new(FailureKind::File, cause).cure("export or copy it again"))?;
    let file_unit = file.unit.unwrap_or(MILLIMETRE);
    let fineness = fineness.in_units_of(MILLIMETRE * scale * unit.map_or(1.0, |unit| unit / file_unit));

    progress.stage(Stage::Tessellating, 0)?;
    let gmsh = Gmsh::new(file.name, &file.text, progress)?;
    let tessellate = |healing: Healing| {
        gmsh.run(&script::tessellating(file.name, fineness, healing))?;
        Tessellation::read(&gmsh)
    };
    let plain = tessellate(Healing::None)?;
    let mut notes = Vec::from_iter(plain.warning());
    notes.extend(file.names.as_ref().and_then(|names| names.warning(&plain.bodies)));
    // Healing is only an aid to the repair and joining that follow, so the plain faces serve if it fails.
    let healed = match plain.healing().map(tessellate) {
        Some(Err(stop)) if stop.is_stop() => return Err(stop),
        healed => healed.and_then(|healed| plain.with_triangles_of(healed.ok()?)),
    };
    let bodies = healed.unwrap_or(plain.bodies);

    let names_of = |body: &Body| {
        file.names.as_ref().map_or_else(|| iges::names_of(&body.label), |names| names.of_label(&body.label))
    };
    let parts = bodies.iter().map(names_of).collect();
    let mut raw = raw_of(&bodies, parts, MILLIMETRE / file_unit)?;
    raw.unit = Some(file_unit);
    raw.notes = notes;
    Ok(raw)
}

/// Gathers the bodies' triangles, times a `factor`. Each body has its `names`: first that of its part, and then any further ones.
fn raw_of(bodies: &[Body], names: Vec<Vec<String>>, factor: f64) -> Result<Raw> {
    let mut raw = Raw::default();
    raw.soup = true;
    for ((number, body), names) in (1..).zip(bodies).zip(names) {
        // Instances of one product share its name, so each solid has a number too. Loose faces of one name are one part.
        let name = names.first().map(String::as_str);
        let is_numbered = body.is_solid && bodies.len() > 1;
        let part =
            if is_numbered { Part::numbered(number, name) } else { Part::named(name.unwrap_or_default()) };
        let labels = names.iter().skip(1).filter(|label| Some(label.as_str()) != name);
        raw.enter_labelled(number, part, labels.map(|label| Part::named(label)));
        for corners in &body.triangles {
            let first = raw.vertices.len() as u64;
            raw.vertices.extend(corners.map(|corner| <[f64; 3]>::from(corner * factor)));
            raw.polygon(&[first, first + 1, first + 2], 0).map_err(Failure::input)?;
        }
    }
    Ok(raw)
}

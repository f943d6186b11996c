//! Writes a stored solve in the formats of other programs.

mod arrays;
mod ffe;
mod mat;
mod netcdf;

use std::path::Path;

use super::read::far_fields::FarFields;
use super::read::rcs_table::table_at;
use super::write::summary::{Report, pretty};
use crate::diagnostic::{Result, Warning, WarningKind, require};
use crate::output::write_atomically;
use crate::progress::{Observer, Progress};
use crate::text::printable;

/// A format that [`export`] writes. docs/files.md describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Feko's far-field text.
    Ffe,
    /// A MATLAB file of level 5, which SciPy and Octave also read.
    Mat,
    /// Classic NetCDF, with named axes and units.
    NetCdf,
}

/// Writes the far fields in a folder of results, or in its `rcs.csv`, to a file in another program's format.
///
/// # Errors
/// If the table is missing, malformed or a dipole's, or the file cannot be written.
pub fn export(
    results: impl AsRef<Path>,
    format: ExportFormat,
    output: impl AsRef<Path>,
    observer: Observer<'_>,
) -> Result<Report> {
    let (results, output) = (results.as_ref(), output.as_ref());
    let fields = FarFields::read(results)?;
    let table = table_at(results).canonicalize().unwrap_or_default();
    require!(
        output.canonicalize().ok().as_ref() != Some(&table),
        "{} is the table to export; name another file",
        output.display()
    );
    let unconverged = fields.rows.iter().filter(|row| !row.level.converged).count();
    if unconverged > 0 {
        let cause = format!(
            "{} holds {unconverged} results that did not converge, which are exported too",
            results.display()
        );
        Progress::new(observer).warn([&Warning::new(WarningKind::UnlikeCurves, cause)]);
    }
    let source = printable(&table.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy());
    write_atomically(output, |out| match format {
        ExportFormat::Ffe => ffe::write(out, &fields, &source),
        ExportFormat::Mat => mat::write(out, &arrays::of(&fields)),
        ExportFormat::NetCdf => netcdf::write(out, &arrays::of(&fields), &source),
    })?;
    let shape = [fields.frequencies.len(), fields.waves.len(), fields.theta.len(), fields.phi.len()];
    let sizes = shape.map(|size| size.to_string()).join(" × ");
    Ok(Report {
        text: format!("wrote {}: {sizes} values, by frequency, polarisation, θ and φ\n", output.display()),
        json: pretty(
            &serde_json::json!({"file": output.to_string_lossy(), "shape": shape, "unconverged": unconverged}),
        ),
        converged: true,
    })
}

//! The files of a Doppler spectrum and a spectrogram.

use serde_json::{Value, json};

use super::summary::{Report, report_of};
use super::tables::Fixed;
use crate::analysis::doppler::Spectra;
use crate::analysis::image::Window;
use crate::diagnostic::Result;
use crate::format::{format_direction, format_frequency, format_time, rounded, significant};
use crate::io::folder::contents::Contents;
use crate::io::folder::draft::Draft;
use crate::io::folder::transaction::Folder;
use crate::io::plot::Drawn;
use crate::io::plot::doppler::DopplerPlots;
use crate::mesh::Mesh;
use crate::mesh::spin::bodies::RigidBody;

impl Folder {
    /// Writes [`Contents::Spectra`] and [`Contents::SpectraSummary`].
    ///
    /// # Errors
    /// If a file that is not as an earlier run wrote it is in the way, or a file cannot be written.
    pub fn write_spectra(&mut self, spectra: &Spectra) -> Result<Report> {
        let draft = self.draft();
        write(&draft, &self.title, spectra)?;
        let report = report_of(self, "doppler", fields(spectra), &spectra.warnings, facts(spectra));
        draft.write_bytes("doppler.json", &report.json)?;
        self.commit(draft, &[Contents::Spectra, Contents::SpectraSummary]).map(|()| report)
    }
}

/// Adds the table and the plots of the spectra to a draft, and returns the plots.
pub fn write(draft: &Draft, name: &str, spectra: &Spectra) -> Result<Vec<Drawn>> {
    draft.write("spectrum.csv", |out| {
        writeln!(out, "pol,doppler_hz,level_dbsm")?;
        lines(spectra)
            .try_for_each(|(label, shift, level)| writeln!(out, "{label},{shift},{}", Fixed::<4>(level)))
    })?;
    draft.write_figures(&DopplerPlots { name, spectra }.figures())
}

/// The polarisation, the shift and the level of each point of the spectrum.
fn lines(spectra: &Spectra) -> impl Iterator<Item = (&str, f64, f64)> {
    let places =
        spectra.labels.iter().flat_map(|label| spectra.shifts.iter().map(move |&shift| (label, shift)));
    places.zip(&spectra.levels_dbsm).map(|((label, shift), &level)| (&label[..], shift, level))
}

/// The strongest line that is clear of the steady echo, which a window spreads over the two shifts beside zero.
fn strongest_shifted(spectra: &Spectra) -> Option<(&str, f64, f64)> {
    let spread = if spectra.window == Window::None { 0.5 } else { 2.5 };
    let shifted = lines(spectra).filter(|line| line.1.abs() > spread * resolution(spectra));
    shifted.max_by(|a, b| a.2.total_cmp(&b.2))
}

fn resolution(spectra: &Spectra) -> f64 {
    spectra.shifts[spectra.shifts.len() / 2 + 1]
}

/// Half the rate at which the echo is sampled, in hertz.
fn unambiguous(spectra: &Spectra) -> f64 {
    resolution(spectra) * spectra.shifts.len() as f64 / 2.0
}

pub fn fields(spectra: &Spectra) -> Value {
    let strongest = strongest_shifted(spectra)
        .map(|(pol, shift, level)| json!({"pol": pol, "doppler_hz": shift, "level_dbsm": level}));
    json!({
        "freq_hz": spectra.frequency,
        "incident_deg": spectra.incident,
        "theta_deg": spectra.observed[0],
        "phi_deg": spectra.observed[1],
        "window": spectra.window,
        "segment": spectra.segment,
        "resolution_hz": resolution(spectra),
        "unambiguous_hz": unambiguous(spectra),
        "strongest_shifted": strongest,
    })
}

/// The report's line on the rotors and the times, if there are any.
pub fn motion_fact(mesh: &Mesh, times: &[f64]) -> Option<(&'static str, String)> {
    let bodies = &mesh.rigid_bodies.as_ref()?.bodies;
    let rotors = mesh.spins().count();
    let fastest = bodies.iter().map(RigidBody::tip_speed).fold(0.0, f64::max);
    let span = match times {
        [] => String::new(),
        [only] => format!("; at {}", format_time(*only)),
        [first, .., last] => {
            format!("; {} times from {} to {}", times.len(), format_time(*first), format_time(*last))
        }
    };
    let plural = if rotors == 1 { "" } else { "s" };
    Some((
        "spinning",
        format!("{rotors} rotor{plural}, with tips at up to {} m/s{span}", significant(fastest, 3)),
    ))
}

pub fn facts(spectra: &Spectra) -> Vec<(&'static str, String)> {
    let hertz = |shift: f64| format_frequency(rounded(shift.abs(), 4));
    let limits = format!(
        "at {}, {}: resolution {}, unambiguous within ±{}",
        format_direction(spectra.observed),
        format_frequency(spectra.frequency),
        hertz(resolution(spectra)),
        hertz(unambiguous(spectra))
    );
    let strongest = strongest_shifted(spectra).map(|(label, shift, level)| {
        let way = if shift > 0.0 { "approaching" } else { "receding" };
        format!("; the strongest line is {label} {level:.2} dBsm at {}, {way}", hertz(shift))
    });
    vec![("Doppler", limits + &strongest.unwrap_or_default())]
}

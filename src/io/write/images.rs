//! The files of range profiles and ISAR images.

use std::fmt::Write;

use serde_json::{Value, json};

use super::summary::{Report, report_of};
use super::tables::{Fixed, write_in_parallel};
use crate::analysis::image::{Images, Isar, Profiles};
use crate::diagnostic::Result;
use crate::format::{format_direction, significant};
use crate::io::folder::contents::Contents;
use crate::io::folder::draft::Draft;
use crate::io::folder::transaction::Folder;
use crate::io::plot::Drawn;
use crate::io::plot::images::ImagePlots;

impl Folder {
    /// Writes [`Contents::Images`] and [`Contents::ImageSummary`].
    ///
    /// # Errors
    /// If a file that is not as an earlier run wrote it is in the way, or a file cannot be written.
    pub fn write_images(&mut self, images: &Images) -> Result<Report> {
        let draft = self.draft();
        write(&draft, &self.title, images)?;
        let report = report_of(self, "image", fields(images), &images.warnings, facts(images));
        draft.write_bytes("image.json", &report.json)?;
        self.commit(draft, &[Contents::Images, Contents::ImageSummary]).map(|()| report)
    }
}

/// Adds the tables and plots of the images to a draft, and returns the plots.
pub fn write(draft: &Draft, name: &str, images: &Images) -> Result<Vec<Drawn>> {
    let labels = &images.labels();
    let tables = || {
        draft.write("profile.csv", |out| write_profiles(out, &images.profiles, labels))?;
        images.isar.iter().try_for_each(|isar| draft.write("isar.csv", |out| write_isar(out, isar, labels)))
    };
    let (tables, plots) = rayon::join(tables, || draft.write_figures(&ImagePlots { name, images }.figures()));
    tables.and(plots)
}

/// Formats evenly spaced coordinates in metres, with enough digits to tell neighbours apart.
fn metres(places: &[f64]) -> Vec<String> {
    let step = places.get(1).map_or(1.0, |next| next - places[0]);
    let decimals = (4.0 - step.log10().floor()).clamp(0.0, 30.0) as usize;
    places.iter().map(|place| format!("{place:.decimals$}")).collect()
}

fn write_profiles(
    out: &mut dyn std::io::Write,
    profiles: &Profiles,
    labels: &[String],
) -> std::io::Result<()> {
    writeln!(out, "pol,theta_deg,phi_deg,range_m,level_dbsm")?;
    let ranges = metres(&profiles.range);
    let count = profiles.directions.len();
    write_in_parallel(out, profiles.polarizations.len() * count, ranges.len(), &|text, curve| {
        let [theta, phi] = profiles.directions[curve % count];
        let start = format!("{},{theta},{phi}", labels[curve / count]);
        let mut rows = ranges.iter().zip(&profiles.levels_dbsm[curve * ranges.len()..]);
        rows.try_for_each(|(range, &level)| writeln!(text, "{start},{range},{}", Fixed::<3>(level)))
    })
}

fn write_isar(out: &mut dyn std::io::Write, isar: &Isar, labels: &[String]) -> std::io::Result<()> {
    writeln!(out, "x_m,y_m,level_dbsm,pol")?;
    let [xs, ys] = [&isar.x, &isar.y].map(|places| metres(places));
    write_in_parallel(out, isar.polarizations.len() * xs.len(), ys.len(), &|text, column| {
        let x = &xs[column % xs.len()];
        let polarization = &labels[column / xs.len()];
        let mut rows = ys.iter().zip(&isar.levels_dbsm[column * ys.len()..]);
        rows.try_for_each(|(y, &level)| writeln!(text, "{x},{y},{},{polarization}", Fixed::<3>(level)))
    })
}

/// The index and the value of the highest level.
fn peak(levels: &[f64]) -> (usize, f64) {
    levels
        .iter()
        .copied()
        .enumerate()
        .fold((0, f64::MIN), |best, item| if item.1 > best.1 { item } else { best })
}

/// The brightest point of the ISAR image, or of the range profiles if there is no image, as JSON and as text.
fn brightest(images: &Images) -> (Value, String) {
    let Images { profiles, isar, .. } = images;
    let labels = images.labels();
    if let Some(isar) = isar {
        let (pixel, level) = peak(&isar.levels_dbsm);
        let [x, y] = [isar.x[pixel / isar.y.len() % isar.x.len()], isar.y[pixel % isar.y.len()]];
        let polarization = &labels[pixel / isar.y.len() / isar.x.len()];
        let text =
            format!("{polarization} {level:.2} dBsm at ({}, {}) m", significant(x, 4), significant(y, 4));
        return (json!({"pol": polarization, "x_m": x, "y_m": y, "level_dbsm": level}), text);
    }
    let (point, level) = peak(&profiles.levels_dbsm);
    let range = profiles.range[point % profiles.range.len()];
    let curve = point / profiles.range.len();
    let polarization = &labels[curve / profiles.directions.len()];
    let direction = profiles.directions[curve % profiles.directions.len()];
    let text = format!(
        "{polarization} {level:.2} dBsm at a range of {} m, from {}",
        significant(range, 4),
        format_direction(direction)
    );
    (
        json!({"pol": polarization, "theta_deg": direction[0], "phi_deg": direction[1], "range_m": range, "level_dbsm": level}),
        text,
    )
}

pub fn fields(images: &Images) -> Value {
    json!({
        "window": images.window,
        "range_resolution_m": images.profiles.resolution,
        "unambiguous_range_m": images.profiles.unambiguous,
        "cross_range_resolution_m": images.isar.as_ref().map(|isar| isar.resolution),
        "unambiguous_cross_range_m": images.isar.as_ref().map(|isar| isar.unambiguous),
        "peak": brightest(images).0,
    })
}

pub fn facts(images: &Images) -> Vec<(&'static str, String)> {
    let limits = |resolution: f64, unambiguous: f64| {
        format!(
            "resolution {} m, unambiguous over {} m",
            significant(resolution, 3),
            significant(unambiguous, 3)
        )
    };
    let mut facts = vec![("range", limits(images.profiles.resolution, images.profiles.unambiguous))];
    facts.extend(images.isar.as_ref().map(|isar| ("cross-range", limits(isar.resolution, isar.unambiguous))));
    facts.push(("brightest", brightest(images).1));
    facts
}

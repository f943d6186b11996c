//! Writes `report.html`, a single file that fetches nothing. The page is complete without its script, which only makes
//! the pictures interactive.

mod clustering;
mod dataset;
mod far_field;
mod html;
mod images;
mod packing;
mod shape;

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use html::{escape, write_pairs, write_still, write_table, write_verbatim, write_warnings};
pub use shape::Shape;

use super::folder::transaction::Repetition;
use super::plot::{Drawn, heat};
use super::write::summary::{Summary, Worded};
use super::write::text_table::Table;
use crate::analysis::doppler::Spectra;
use crate::analysis::image::Images;
use crate::analysis::sector::Sector;
use crate::solution::record::Solution;

const STYLE: &str = include_str!("style.css");
/// The script's modules, each after those that it imports.
const MODULES: &[&str] = &[
    include_str!("script/data.js"),
    include_str!("script/words.js"),
    include_str!("script/dom.js"),
    include_str!("script/gestures.js"),
    include_str!("script/scale.js"),
    include_str!("script/frame.js"),
    include_str!("script/dataset.js"),
    include_str!("script/readings.js"),
    include_str!("script/chart.js"),
    include_str!("script/map.js"),
    include_str!("script/sector.js"),
    include_str!("script/controls.js"),
    include_str!("script/levels.js"),
    include_str!("script/explorer.js"),
    include_str!("script/colouring.js"),
    include_str!("script/raster.js"),
    include_str!("script/markers.js"),
    include_str!("script/viewer.js"),
    include_str!("script/main.js"),
];
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// The names of the report's lines that go at the top of a solve's page.
const HEADLINES: &[&str] = &[
    "backscatter",
    "cross-polar",
    "peak gain",
    "power",
    "sector",
    "sensitivity",
    "absorbed",
    "accuracy",
    "adaptive",
    "Doppler",
];

/// The contents of `report.html`.
pub struct Page<'a> {
    pub name: &'a str,
    /// Doubts about the whole result, which stand above all else.
    pub notices: Vec<String>,
    pub facts: &'a [(&'static str, String)],
    pub warnings: &'a Worded,
    /// On a solve's page, the first plot is the RCS or the gain.
    pub plots: Vec<Drawn>,
    /// Range profiles, ISAR images and Doppler spectra.
    pub images: Vec<Drawn>,
    /// The parts' gradients, which stand under the target.
    pub gradients: Option<Table>,
    pub tables: Vec<(&'static str, Table)>,
    pub summary: &'a Summary,
    pub repetition: Option<&'a Repetition>,
    /// The data that the script draws. Only a solve's page has them.
    pub explorable: Option<Explorable<'a>>,
}

/// The results that the page's charts, maps and 3-D view show.
pub struct Explorable<'a> {
    pub shape: Shape<'a>,
    /// The solutions in ascending frequency, and then time. There is at least one.
    pub solutions: &'a [Solution],
    pub sectors: &'a [Sector],
    pub images: Option<&'a Images>,
    pub spectra: Option<&'a Spectra>,
}

impl Explorable<'_> {
    fn json(&self) -> Value {
        let datasets = || {
            let mut datasets = vec![far_field::dataset(self.shape.waves, self.solutions, self.sectors)];
            datasets.extend(self.images.into_iter().flat_map(images::of_images));
            datasets.extend(self.spectra.into_iter().flat_map(images::of_spectra));
            datasets
        };
        let (datasets, shape) = rayon::join(datasets, || self.shape.json());
        let heat = Vec::from_iter((0..=64).map(|step| heat(f64::from(step) / 64.0)));
        json!({"datasets": datasets, "shape": shape, "heat": heat})
    }
}

/// Writes the script's modules as one inline module, since a page that is opened from a file cannot import others.
fn write_script(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<script type=\"module\">")?;
    let mut lines =
        MODULES.iter().flat_map(|module| module.lines()).filter(|line| !line.starts_with("import "));
    lines.try_for_each(|line| writeln!(out, "{}", line.strip_prefix("export ").unwrap_or(line)))?;
    writeln!(out, "</script>")
}

/// Writes plots under a title. If they are `explorable`, the script replaces them.
fn write_plots(out: &mut dyn Write, title: &str, plots: &[Drawn], explorable: bool) -> io::Result<()> {
    if !plots.is_empty() {
        writeln!(out, "<h2>{title}</h2>")?;
    }
    plots
        .iter()
        .try_for_each(|plot| write_still(out, explorable.then_some(&plot.stem), &plot.name, &plot.svg))
}

impl Page<'_> {
    /// Writes the page as HTML. `picture` is a PNG of the target.
    pub fn write(&self, out: &mut dyn Write, picture: Option<Vec<u8>>) -> io::Result<()> {
        let name = escape(self.name);
        writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
        writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
        writeln!(out, "<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">")?;
        writeln!(out, "<title>{name}: efie-solve report</title>\n<style>\n{STYLE}</style>\n</head>")?;
        writeln!(out, "<body>\n<main>\n<h1>{name}</h1>")?;
        self.write_results(out, picture)?;
        self.tables.iter().try_for_each(|(title, table)| write_table(out, title, table))?;
        self.write_settings(out)?;
        writeln!(out, "</main>")?;
        if let Some(explorable) = &self.explorable {
            // Escaping every `<` keeps a user's name for a part from closing the script element.
            let json = explorable.json().to_string().replace('<', "\\u003c");
            writeln!(out, "<script type=\"application/json\" id=\"data\">{json}</script>")?;
            write_script(out)?;
        }
        writeln!(out, "</body>\n</html>")
    }

    fn write_results(&self, out: &mut dyn Write, picture: Option<Vec<u8>>) -> io::Result<()> {
        self.notices
            .iter()
            .try_for_each(|notice| writeln!(out, "<p class=\"notice\">{}</p>", escape(notice)))?;
        write_warnings(out, self.warnings)?;
        let facts = self.facts.iter().map(|(name, value)| (*name, value));
        let (headlines, details): (Vec<_>, Vec<_>) =
            facts.partition(|fact| self.explorable.is_none() || HEADLINES.contains(&fact.0));
        write_pairs(out, headlines)?;
        let (far_field, plots) = self.plots.split_at(usize::from(self.explorable.is_some()));
        write_plots(out, "Far field", far_field, true)?;
        if let Some(png) = picture {
            let image = format!(
                "<img alt=\"The target from two sides\" src=\"data:image/png;base64,{}\">",
                STANDARD.encode(png)
            );
            writeln!(out, "<h2>Target</h2>")?;
            write_still(out, Some("target"), "Pictures of the target", &image)?;
        }
        if let Some(table) = &self.gradients {
            write_table(out, "Gradients", table)?;
            writeln!(
                out,
                "<p>Each is the change of the sector's mean for a small change of the whole part. A negative one lowers the echo.</p>"
            )?;
        }
        write_plots(out, "Images", &self.images, true)?;
        write_plots(out, "Plots", plots, false)?;
        if !details.is_empty() {
            writeln!(out, "<h2>The solve</h2>")?;
            write_pairs(out, details)?;
        }
        Ok(())
    }

    fn write_settings(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<h2>Settings</h2>")?;
        let mut settings = self.summary.settings();
        if let Some(Repetition { job_file, command }) = self.repetition {
            writeln!(out, "<p>To solve it again, run this in the folder of the results:</p>")?;
            write_verbatim(out, "command", command)?;
            writeln!(out, "<details><summary>The job file, job.toml</summary>")?;
            write_verbatim(out, "job", job_file)?;
            writeln!(
                out,
                "</details>\n<p>The solve used these values, under their names in summary.json:</p>"
            )?;
            // With materials, an edge that is given as a length makes another mesh than the same edge in wavelengths.
            settings.retain(|(name, _)| *name != "remesh_m");
        }
        write_pairs(out, settings.iter().map(|(name, value)| (*name, value)))
    }
}

//! `report.html`: one file with no script and nothing to fetch.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::summary::Summary;
use super::table::Table;

/// The most rows of a table that the page shows.
const MOST_ROWS: usize = 400;

const STYLE: &str = "body { font: 15px/1.5 system-ui, sans-serif; color: #1e1e1e; background: white; max-width: 860px; \
margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin-top: 1.8em; border-bottom: 1px solid #ddd }
img, svg { display: block; width: 100%; height: auto; margin: 1em 0 }
.table { overflow-x: auto } table { border-collapse: collapse; overflow-wrap: normal }
th, td { text-align: left; vertical-align: top; padding: 2px 14px 2px 0 } .facts td { overflow-wrap: anywhere }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.warnings { background: #fff4e0; border-left: 4px solid #e69f00; padding: 0.6em 1em 0.6em 2em }";

pub struct Page<'a> {
    pub name: &'a str,
    pub facts: &'a [(&'static str, String)],
    pub warnings: &'a [String],
    /// SVG documents.
    pub plots: Vec<String>,
    pub tables: Vec<(&'static str, Table)>,
    pub summary: &'a Summary,
}

/// Text that stays text in HTML.
fn escape(text: &str) -> String {
    crate::text::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

fn write_pairs<'a>(
    out: &mut dyn Write,
    pairs: impl IntoIterator<Item = (&'a str, &'a String)>,
) -> io::Result<()> {
    writeln!(out, "<table class=\"facts\">")?;
    pairs.into_iter().try_for_each(|(name, value)| {
        writeln!(out, "<tr><th>{}</th><td>{}</td></tr>", escape(name), escape(value))
    })?;
    writeln!(out, "</table>")
}

fn write_table(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    let classes: Vec<_> = (0..table.header.len())
        .map(|column| if table.is_numeric(column) { " class=\"number\"" } else { "" })
        .collect();
    let mut row = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        let cells: String = cells
            .zip(&classes)
            .map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escape(cell)))
            .collect();
        writeln!(out, "<tr>{cells}</tr>")
    };
    row("th", &mut table.header.iter().copied())?;
    table.rows.iter().take(MOST_ROWS).try_for_each(|cells| row("td", &mut cells.iter().map(String::as_str)))
}

impl Page<'_> {
    /// `picture` is a PNG of the target.
    pub fn write(&self, out: &mut dyn Write, picture: Option<Vec<u8>>) -> io::Result<()> {
        let name = escape(self.name);
        writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
        writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
        writeln!(
            out,
            "<title>{name}: efie-solve report</title>\n<style>\n{STYLE}\n</style>\n</head>\n<body>\n<h1>{name}</h1>"
        )?;
        write_pairs(out, self.facts.iter().map(|(name, value)| (*name, value)))?;
        writeln!(out, "<h2>Warnings</h2>")?;
        match self
            .warnings
            .iter()
            .map(|warning| format!("<li>{}</li>\n", escape(warning)))
            .collect::<String>()
        {
            none if none.is_empty() => writeln!(out, "<p>None.</p>")?,
            items => writeln!(out, "<ul class=\"warnings\">\n{items}</ul>")?,
        }
        if let Some(png) = picture {
            writeln!(
                out,
                "<h2>Target</h2>\n<img alt=\"The target from two sides\" src=\"data:image/png;base64,{}\">",
                STANDARD.encode(png)
            )?;
        }
        writeln!(out, "<h2>Plots</h2>")?;
        self.plots.iter().try_for_each(|svg| writeln!(out, "{svg}"))?;
        for (title, table) in &self.tables {
            writeln!(out, "<h2>{title}</h2>\n<div class=\"table\"><table>")?;
            write_table(out, table)?;
            writeln!(out, "</table></div>")?;
            if table.rows.len() > MOST_ROWS {
                writeln!(out, "<p>These are the first {MOST_ROWS} of {} rows.</p>", table.rows.len())?;
            }
        }
        writeln!(out, "<h2>Settings</h2>")?;
        write_pairs(out, self.summary.settings().iter().map(|(name, value)| (*name, value)))?;
        writeln!(out, "</body>\n</html>")
    }
}

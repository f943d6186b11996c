//! The pieces of HTML that the page is made of.

use std::io::{self, Write};

use crate::io::write::summary::Worded;
use crate::io::write::text_table::Table;

/// The most rows of a table that the page shows.
const MOST_ROWS: usize = 400;
/// More warnings of one kind than this are folded under the first.
const MOST_ALIKE: usize = 2;

/// Escapes text for HTML.
pub fn escape(text: &str) -> String {
    crate::text::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// Opens a box that scrolls sideways on a narrow screen, and can do so by keyboard.
fn scrolling(class: &str, label: &str) -> String {
    format!("<div class=\"{class}\" tabindex=\"0\" role=\"group\" aria-label=\"{}\"", escape(label))
}

/// Writes a still picture. The script finds it by its `stem`, to put an interactive one in its place.
pub fn write_still(out: &mut dyn Write, stem: Option<&str>, label: &str, picture: &str) -> io::Result<()> {
    let id = stem.map(|stem| format!(" id=\"still-{stem}\"")).unwrap_or_default();
    writeln!(out, "{}{id}>{picture}</div>", scrolling("still wide", label))
}

pub fn write_pairs<'a>(
    out: &mut dyn Write,
    pairs: impl IntoIterator<Item = (&'a str, &'a String)>,
) -> io::Result<()> {
    writeln!(out, "<table class=\"facts\">")?;
    pairs.into_iter().try_for_each(|(name, value)| {
        writeln!(out, "<tr><th scope=\"row\">{}</th><td>{}</td></tr>", escape(name), escape(value))
    })?;
    writeln!(out, "</table>")
}

pub fn write_table(out: &mut dyn Write, title: &str, table: &Table) -> io::Result<()> {
    writeln!(out, "<h2>{title}</h2>\n{}><table>", scrolling("wide", title))?;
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
    table
        .rows
        .iter()
        .take(MOST_ROWS)
        .try_for_each(|cells| row("td", &mut cells.iter().map(String::as_str)))?;
    writeln!(out, "</table></div>")?;
    if table.rows.len() > MOST_ROWS {
        writeln!(out, "<p>These are the first {MOST_ROWS} of {} rows.</p>", table.rows.len())?;
    }
    Ok(())
}

pub fn write_warnings(out: &mut dyn Write, warnings: &Worded) -> io::Result<()> {
    let items = |texts: &[&str]| -> String {
        texts.iter().map(|text| format!("<li>{}</li>\n", escape(text))).collect()
    };
    let of_kind = |texts: Vec<&str>| match &texts[..] {
        [first, rest @ ..] if texts.len() > MOST_ALIKE => format!(
            "<li>{}<details><summary>and {} more of this kind</summary><ul>\n{}</ul></details></li>\n",
            escape(first),
            rest.len(),
            items(rest)
        ),
        _ => items(&texts),
    };
    let list: String = warnings.by_kind().into_iter().map(of_kind).collect();
    if list.is_empty() {
        return Ok(());
    }
    writeln!(out, "<ul class=\"warnings\" aria-label=\"Warnings\">\n{list}</ul>")
}

/// Writes lines of text to be copied as they are.
pub fn write_verbatim(out: &mut dyn Write, id: &str, text: &str) -> io::Result<()> {
    writeln!(out, "<pre id=\"{id}\">{}</pre>", Vec::from_iter(text.lines().map(escape)).join("\n"))
}

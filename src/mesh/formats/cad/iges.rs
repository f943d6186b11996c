//! Checks an IGES file for damage, and finds its unit (IGES 5.3, §2.2).
//!
//! Each line has 72 columns of data, the letter of its section, and its number there. The last line counts the lines of each section.

use super::CadFile;
use crate::text::Parsed;

/// The size in metres of each value of the global section's units flag, from 1. The value 3 leaves the unit to a name.
const UNITS: [Option<f64>; 11] = [
    Some(0.0254),
    Some(1e-3),
    None,
    Some(0.3048),
    Some(1609.344),
    Some(1.0),
    Some(1e3),
    Some(2.54e-5),
    Some(1e-6),
    Some(1e-2),
    Some(2.54e-8),
];
/// The place of the units flag among the global parameters, from 0.
const UNITS_FLAG: usize = 13;

/// Splits a line into its data and the letter of its section. It counts from the end, since a name with accents may take more bytes than
/// columns.
fn split(line: &str) -> Option<(&str, char)> {
    let line = line.trim_end().trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ');
    let (at, section) = line.char_indices().next_back()?;
    Some((&line[..at], section))
}

pub fn matches(start: &str) -> bool {
    let is_first = |line: &str| {
        line.trim_end().ends_with('1')
            && split(line).is_some_and(|(data, section)| data.len() >= 72 && section == 'S')
    };
    start.lines().next().is_some_and(is_first)
}

pub fn checked(text: &str) -> Parsed<CadFile> {
    let lines: Vec<(&str, char)> = text.lines().filter_map(split).collect();
    let of_section = |letter: char| lines.iter().filter(move |line| line.1 == letter).map(|line| line.0);
    let counts = of_section('T').next().ok_or("this IGES file lacks its last line, so it is truncated")?;
    for letter in ['D', 'P'] {
        let stated =
            counts.split_once(letter).and_then(|(_, rest)| rest.get(..7)?.trim().parse::<usize>().ok());
        let found = of_section(letter).count();
        if let Some(stated) = stated.filter(|&stated| stated != found) {
            return Err(format!(
                "this IGES file is damaged: its section {letter} has {found} lines, and should have {stated}"
            ));
        }
    }
    let unit = unit(&of_section('G').collect::<String>());
    Ok(CadFile { name: "model.igs", text: format!("{}\n", text.trim_end()), unit, names: None })
}

/// The unit in metres that a global section states.
fn unit(global: &str) -> Option<f64> {
    let mut rest = global.trim_start();
    let delimiter = rest.strip_prefix("1H").map_or(Some(','), |after| after.chars().next())?;
    for _ in 0..UNITS_FLAG {
        // A string is its length, an H and its characters, which may include the delimiter.
        rest = rest.trim_start();
        if let Some((length, string)) =
            rest.split_once('H').and_then(|(length, string)| Some((length.parse().ok()?, string)))
        {
            rest = &string[string.char_indices().nth(length)?.0..];
        }
        rest = rest.split_once(delimiter)?.1;
    }
    let flag: usize = rest.split(delimiter).next()?.trim().parse().unwrap_or(1);
    *UNITS.get(flag.checked_sub(1)?)?
}

/// The names in Gmsh's label of a body, its own first. The names that OpenCASCADE makes up for unnamed shapes are left out.
pub fn names_of(label: &str) -> Vec<String> {
    const MADE_UP: [&str; 6] = ["Shapes", "COMPOUND", "SOLID", "SHELL", "FACE", "ASSEMBLY"];
    let is_given =
        |name: &&str| !name.trim().is_empty() && !MADE_UP.contains(name) && !name.starts_with("=>");
    label.rsplit('/').filter(is_given).map(String::from).collect()
}

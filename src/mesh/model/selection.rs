//! The parts that a name, a number, a list such as `prop1,prop2` or a pattern such as `prop*` stands for.

use wildmatch::WildMatch;

use crate::diagnostic::{Cure, Failure};
use crate::mesh::parts::Part;
use crate::sorting::IndirectSort;
use crate::text::quoted;

/// The most parts that a message lists.
const MOST_LISTED: usize = 30;

/// One part that was selected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Selected {
    /// The part's index in the list of parts.
    pub part: usize,
    pub by_pattern: bool,
}

/// Selects the parts for each item of a comma-separated list. The error is the first item that matches no part. A part
/// whose own name contains commas or stars is selected by that name.
pub fn select<'a>(parts: &[Part], list: &'a str) -> Result<Vec<Selected>, &'a str> {
    if let Some(found) = named(parts, list) {
        return Ok(found);
    }
    let mut selected: Vec<Selected> = Vec::new();
    for item in list.split(',').map(str::trim) {
        selected.extend(named(parts, item).or_else(|| matched(parts, item)).ok_or(item)?);
    }
    selected.sort_indirectly_by_key(|selected| (selected.part, selected.by_pattern));
    selected.dedup_by_key(|selected| selected.part);
    Ok(selected)
}

/// The parts of this name, or else of this number, or else of this name in other letter case.
fn named(parts: &[Part], name: &str) -> Option<Vec<Selected>> {
    let name = name.trim();
    let tests: [&dyn Fn(&Part) -> bool; 3] = [
        &|part| part.name == name,
        &|part| part.number.is_some() && part.number == name.parse().ok(),
        &|part| part.may_be_called(name),
    ];
    tests.iter().find_map(|test| passing(parts, test, false))
}

/// The parts that a pattern matches, or else matches in other letter case. `*` is any text, and `?` any one character.
fn matched(parts: &[Part], pattern: &str) -> Option<Vec<Selected>> {
    let matchers = [WildMatch::new(pattern), WildMatch::new_case_insensitive(pattern)];
    matchers.iter().find_map(|matcher| passing(parts, &|part| matcher.matches(&part.name), true))
}

fn passing(parts: &[Part], test: &dyn Fn(&Part) -> bool, by_pattern: bool) -> Option<Vec<Selected>> {
    let places = (0..parts.len()).filter(|&part| test(&parts[part]));
    Some(places.map(|part| Selected { part, by_pattern }).collect::<Vec<_>>())
        .filter(|found| !found.is_empty())
}

/// The failure for a name that no part has.
pub fn no_such_part<'a>(parts: impl IntoIterator<Item = &'a Part>, name: &str) -> Failure {
    let parts: Vec<&Part> = parts.into_iter().collect();
    if parts.iter().all(|part| part.name.is_empty()) {
        return Failure::input(format!("there is no part {}: the file names none", quoted(name)))
            .cure("leave out the part's name")
            .cure("export named parts, as STEP, ASCII STL, Gmsh, NASTRAN, UNV or OBJ can");
    }
    let listed: Vec<String> = parts.iter().take(MOST_LISTED).map(|part| part.label()).collect();
    let more = if parts.len() > MOST_LISTED {
        format!(" and {} more", parts.len() - MOST_LISTED)
    } else {
        String::new()
    };
    Failure::input(format!("there is no part {}; the parts are {}{more}", quoted(name), listed.join(", ")))
        .cure_if(!more.is_empty(), Cure::Inspect)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_patterns_select_parts_and_a_parts_own_name_comes_first() {
        let mut parts = ["frame", "prop1", "prop2", "Prop*", "a,b", "a"].map(Part::named).to_vec();
        parts.push(Part::numbered(7, Some("wing")));
        let places =
            |list| select(&parts, list).map(|found| found.iter().map(|one| one.part).collect::<Vec<_>>());
        assert_eq!(places("prop2, frame,7"), Ok(vec![0, 2, 6]));
        assert_eq!(places("frame,prop?,prop1"), Ok(vec![0, 1, 2]));
        assert_eq!(places("W*"), Ok(vec![6]));
        assert_eq!(places("Prop*"), Ok(vec![3]));
        assert_eq!(places("a,b"), Ok(vec![4]));
        assert_eq!(places("frame,motor*"), Err("motor*"));
    }
}

//! The table of settings. Each option of a solve is one [`Entry`] in `table.rs`, and the front ends and the result files read that:
//!
//! | reader | takes from an entry |
//! |---|---|
//! | the command line (`cli/settings.rs`) | the flag, its help, its default and its completions |
//! | Python (`python/src/arguments.rs`) | the keyword, its type and its line of the docstring |
//! | `summary.json` (`io/write/summary.rs`) | the key and the value under `settings` |
//! | a checkpoint (`io/resume/checkpoint.rs`) | the stored value, and whether a resumed sweep may change it |
//!
//! A new option is a field of [`Options`] or [`Preparation`](crate::Preparation), and an entry. A test then rewrites Python's type
//! stub, `python/efie_solve/_settings.py`.

// Only a front end reads options from their names.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

pub mod given;
pub mod names;
pub mod request;
pub mod stored;
pub mod table;
pub mod values;

use serde_json::Value;

use self::given::Given;
use self::request::Request;
use crate::diagnostic::{Result, Setting};
use crate::mesh::Mesh;
use crate::problem::options::Options;

/// One option of a solve.
pub struct Entry {
    /// The flag without its dashes. Python's keyword has `_` for `-`. It is also the key in a stored sweep's `settings.json`.
    pub name: &'static str,
    /// What a failure's or a warning's cure calls the option, if any mentions it.
    pub setting: Option<Setting>,
    /// The heading that help lists the option under.
    pub group: Group,
    /// What the option does, without a final full stop.
    pub help: &'static str,
    /// The type of its value.
    pub kind: Kind,
    /// What stands for the value in help, such as `LENGTH`.
    pub placeholder: &'static str,
    /// What holds when the option is left out.
    pub default: DefaultValue,
    /// Puts one given value into a request. It is called once for each value of an option that may be repeated.
    pub read: fn(&mut Request, &Given) -> Result<()>,
    /// The key and the value under `settings` in `summary.json`, if the option is recorded there.
    pub(crate) summary: Option<(&'static str, Recorded)>,
    /// What the option means to a sweep that is resumed.
    pub(crate) resume: Resume,
}

/// The headings of help, which also say which commands take an option.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    /// How a file becomes the mesh that is solved.
    Mesh,
    /// What strikes the target, and where it is observed from.
    Waves,
    /// How the linear system is solved. These options also apply to a Matrix Market file.
    Solver,
    /// The integral equation, and how its matrix is applied.
    Equation,
    /// Which results are found, and at which frequencies by solving.
    Results,
    /// Options of every command.
    General,
}

/// The type of an option's value. On the command line every value but a flag's is text; Python also takes numbers and arrays.
#[derive(Clone, Copy)]
pub enum Kind {
    /// On or off.
    Flag,
    /// A whole number that is not negative.
    Count,
    /// A real number.
    Number,
    /// A number in SI units, or text with a unit such as `5mm`.
    Quantity,
    /// Several numbers, or text with a list or a range.
    Numbers,
    /// Text that the option parses.
    Text,
    /// One of these names, in either case.
    Choice(fn() -> Vec<&'static str>),
    /// Text of the form `[PART:]SPEC`. The option may be repeated.
    Materials,
    /// Text that describes a rigid motion. The option may be repeated, and all such options are read in the order given.
    Motions,
    /// Text that describes a steady rotation. The option may be repeated.
    Spins,
    /// A row of numbers, or text with commas between them. The option may be repeated.
    Rows,
    /// A file of points, or an array of their coordinates.
    Points,
}

/// What holds when an option is left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DefaultValue {
    /// The option does nothing.
    Off,
    /// The same as giving this value.
    Is(&'static str),
    /// The value follows from the input or from other options, as these words say.
    Follows(&'static str),
}

/// An option's value as a result file records it, from the options and the mesh that were solved.
pub(crate) type Recorded = fn(&Options, &Mesh) -> Value;

/// What an option means to a sweep that is resumed.
///
/// A sweep that was stored before an option existed is taken to have had its default, so the default of a new option must leave
/// results as they were.
#[derive(Clone, Copy)]
pub(crate) enum Resume {
    /// Results depend on the option, so a resumed sweep must have the same value as the stored one.
    Binding(Recorded),
    /// The option only says how results were reached, and may change. It is stored for the record.
    Free(Recorded),
    /// The option is not stored under its own name: it has no lasting effect, or the mesh's fingerprint or another entry covers it.
    NotStored,
}

impl Entry {
    /// The entry with this name, which may have `_` for `-`.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = name.replace('_', "-");
        table::TABLE.iter().find(|entry| entry.name == name)
    }

    /// Python's name for the option, such as `max_iter`.
    pub fn keyword(&self) -> String {
        self.name.replace('-', "_")
    }

    /// Whether the option may be given more than once.
    pub fn is_repeatable(&self) -> bool {
        matches!(self.kind, Kind::Materials | Kind::Motions | Kind::Spins | Kind::Rows)
    }
}

#[cfg(test)]
mod tests {
    use super::table::TABLE;
    use super::*;

    #[test]
    fn giving_an_option_the_default_that_help_shows_changes_nothing() {
        for entry in TABLE {
            if let DefaultValue::Is(text) = entry.default {
                let mut request = Request::default();
                (entry.read)(&mut request, &Given::Text(text.into())).unwrap();
                assert_eq!(request, Request::default(), "{}", entry.name);
            }
        }
    }

    #[test]
    fn a_refusal_to_resume_can_name_every_binding_option() {
        let mut bindings = TABLE.iter().filter(|entry| matches!(entry.resume, Resume::Binding(_)));
        assert!(bindings.all(|entry| entry.setting.is_some()));
    }

    #[test]
    fn every_name_of_a_choice_is_read() {
        for entry in TABLE {
            if let Kind::Choice(names) = entry.kind {
                for name in names() {
                    (entry.read)(&mut Request::default(), &Given::Text(name.to_uppercase())).unwrap();
                }
                assert!((entry.read)(&mut Request::default(), &Given::Text("?".into())).is_err());
            }
        }
    }
}

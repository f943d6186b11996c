//! The table of settings as options of the command line.

use std::marker::PhantomData;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::values::Result;
use crate::io::settings::given::Given;
use crate::io::settings::request::Request;
use crate::io::settings::table::TABLE;
use crate::io::settings::{DefaultValue, Entry, Group, Kind};

/// Selects the options in the table of settings that a command takes.
pub trait Scope {
    /// The command's own defaults, by the option's name, where they are not the table's.
    const DEFAULTS: &'static [(&'static str, DefaultValue)] = &[];

    /// Whether the command has this option.
    fn takes(entry: &Entry) -> bool;
}

/// Selects the options in the table of settings that every command takes.
pub struct General;

impl Scope for General {
    fn takes(entry: &Entry) -> bool {
        entry.group == Group::General
    }
}

/// Selects every option of a solve, except the general ones.
pub struct Solve;

impl Scope for Solve {
    fn takes(entry: &Entry) -> bool {
        entry.group != Group::General
    }
}

/// The values of a command's options, in the table's order. It is flattened into the command's arguments.
pub struct Settings<S> {
    values: Vec<Value>,
    scope: PhantomData<S>,
}

/// One value of one option.
struct Value {
    entry: &'static Entry,
    given: Given,
    /// Whether the user typed it; otherwise it is a default.
    is_typed: bool,
    /// Its place on the command line.
    place: usize,
}

impl<S> Settings<S> {
    /// Reads these options and the general ones, with any files that they name.
    pub fn request(&self, general: &Settings<General>) -> Result<Request> {
        let mut request = Request::default();
        general.values.iter().chain(&self.values).try_for_each(|value| value.read_into(&mut request))?;
        Ok(request)
    }

    /// Each value with its option, in the order in which they are read.
    pub fn given(&self) -> impl Iterator<Item = (&'static Entry, Given)> {
        self.values.iter().map(|value| (value.entry, value.given.clone()))
    }

    /// Whether the user typed the option with this name.
    pub fn is_typed(&self, name: &str) -> bool {
        self.values.iter().any(|value| value.is_typed && value.entry.name == name)
    }
}

impl Value {
    /// Reads the value into the request. A failure names the option, in the wording of clap's own errors.
    fn read_into(&self, request: &mut Request) -> Result<()> {
        let Entry { name, placeholder, read, .. } = self.entry;
        read(request, &self.given).map_err(|failure| match &self.given {
            Given::Text(text) if failure.path().is_none() => {
                let (kind, text) = (*failure.kind(), crate::text::printable(text));
                failure.recast(kind, |cause| {
                    format!("invalid value '{text}' for '--{name} <{placeholder}>': {cause}")
                })
            }
            _ => failure,
        })
    }
}

fn heading(group: Group) -> Option<&'static str> {
    Some(match group {
        Group::Mesh => "Mesh",
        Group::Waves => "Waves and angles",
        Group::Solver => "Solver",
        Group::Equation => "Equation",
        Group::General => "General",
        Group::Results => return None,
    })
}

/// Builds the clap argument for an entry of the table of settings.
fn argument(entry: &Entry, default: DefaultValue) -> Arg {
    let argument = Arg::new(entry.name)
        .long(entry.name)
        .help_heading(heading(entry.group))
        .global(entry.group == Group::General);
    let argument = match default {
        DefaultValue::Off => argument.help(entry.help),
        DefaultValue::Is(text) => argument.help(entry.help).default_value(text),
        DefaultValue::Follows(words) => argument.help(format!("{} [default: {words}]", entry.help)),
    };
    let action = if entry.is_repeatable() { ArgAction::Append } else { ArgAction::Set };
    let with_value = argument.clone().value_name(entry.placeholder).action(action);
    match entry.kind {
        Kind::Flag => argument.action(ArgAction::SetTrue),
        Kind::Choice(names) => with_value.value_parser(PossibleValuesParser::new(names())).ignore_case(true),
        Kind::Points => with_value.value_parser(clap::value_parser!(PathBuf)),
        Kind::Text | Kind::Materials => with_value,
        Kind::Count => with_value.allow_negative_numbers(true),
        Kind::Number | Kind::Quantity | Kind::Numbers | Kind::Rows | Kind::Motions | Kind::Spins => {
            with_value.allow_hyphen_values(true)
        }
    }
}

fn add_arguments(command: Command, takes: fn(&Entry) -> bool, defaults: &[(&str, DefaultValue)]) -> Command {
    let default =
        |entry: &Entry| defaults.iter().find(|own| own.0 == entry.name).map_or(entry.default, |own| own.1);
    command.args(TABLE.iter().filter(|entry| takes(entry)).map(|entry| argument(entry, default(entry))))
}

fn values_in(matches: &ArgMatches, takes: fn(&Entry) -> bool) -> Vec<Value> {
    let mut values = Vec::new();
    for entry in TABLE.iter().filter(|entry| takes(entry)) {
        let given: Vec<Given> = match entry.kind {
            Kind::Flag => vec![Given::Flag(matches.get_flag(entry.name))],
            Kind::Points => matches.get_one(entry.name).cloned().map(Given::Path).into_iter().collect(),
            _ => matches.get_many(entry.name).into_iter().flatten().cloned().map(Given::Text).collect(),
        };
        let is_typed = matches.value_source(entry.name) == Some(ValueSource::CommandLine);
        let places = matches.indices_of(entry.name).into_iter().flatten().chain(std::iter::repeat(0));
        values.extend(given.into_iter().zip(places).map(|(given, place)| Value {
            entry,
            given,
            is_typed,
            place,
        }));
    }
    let is_motion = |value: &Value| matches!(value.entry.kind, Kind::Motions);
    values
        .chunk_by_mut(|a, b| is_motion(a) && is_motion(b))
        .for_each(|motions| motions.sort_by_key(|value| value.place));
    values
}

impl<S: Scope> clap::Args for Settings<S> {
    fn augment_args(command: Command) -> Command {
        add_arguments(command, S::takes, S::DEFAULTS)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Scope> clap::FromArgMatches for Settings<S> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        Ok(Self { values: values_in(matches, S::takes), scope: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|settings| *self = settings)
    }
}

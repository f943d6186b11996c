//! Turns a job file, and the options that override it, into the arguments of a solve.

use std::ffi::OsString;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::{Table, Value};

use super::{CHECKSUM, MESH, checksum};
use crate::diagnostic::{Failure, FailureKind, Result, require};
use crate::io::settings::values::with_tables_relocated;
use crate::io::settings::{Entry, Kind};
use crate::text::{self, quoted};

/// Options that cannot go together, so that giving the first overrides the second.
const RIVALS: [[&str; 2]; 3] = [["remesh", "accuracy"], ["accuracy", "remesh"], ["formulation", "alpha"]];

/// The arguments with which the `solve` command runs the job file at `path`, with the options that were `typed` in place of its own.
pub fn arguments_of(path: &Path, solve: &Command, typed: &ArgMatches) -> Result<Vec<OsString>> {
    let options: Vec<&Arg> = solve.get_arguments().filter(|option| option.get_long().is_some()).collect();
    let overriding = typed_options(&options, typed);
    let is_overridden =
        |name: &str| overriding.iter().any(|(own, _)| *own == name || RIVALS.contains(&[own, name]));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let of_file = || {
        let job = parsed(path)?;
        let mut arguments = vec![solve.get_name().into(), target(&job, folder)?];
        for (key, value) in job.iter().filter(|(key, _)| ![MESH, CHECKSUM].contains(&key.as_str())) {
            let option = option_named(&options, key)?;
            if !is_overridden(long_name(option)) {
                arguments.extend(arguments_for(option, value, folder)?);
            }
        }
        require!(
            job.contains_key("freq") || is_overridden("freq"),
            "the job has no frequency; add a line such as `freq = \"3GHz\"`"
        );
        Ok::<_, Failure>(arguments)
    };
    let mut arguments =
        of_file().map_err(|failure| if failure.path().is_some() { failure } else { failure.at(path) })?;
    arguments.extend(overriding.into_iter().map(|(_, argument)| argument));
    Ok(arguments)
}

fn long_name(option: &Arg) -> &str {
    option.get_long().unwrap_or_default()
}

fn argument(option: &Arg, value: Option<&std::ffi::OsStr>) -> OsString {
    let mut argument = OsString::from(format!("--{}", long_name(option)));
    value.into_iter().for_each(|value| argument.extend(["=".as_ref(), value]));
    argument
}

/// The options on the command line in their order, each with its name and as one argument.
fn typed_options<'a>(options: &[&'a Arg], typed: &ArgMatches) -> Vec<(&'a str, OsString)> {
    let mut found = Vec::new();
    for &option in options {
        let id = option.get_id().as_str();
        if typed.ids().any(|own| own == id) && typed.value_source(id) == Some(ValueSource::CommandLine) {
            let values =
                typed.get_raw(id).into_iter().flatten().zip(typed.indices_of(id).into_iter().flatten());
            let takes_values = option.get_action().takes_values();
            found.extend(values.map(|(value, place)| {
                (place, long_name(option), argument(option, takes_values.then_some(value)))
            }));
        }
    }
    found.sort_by_key(|option| option.0);
    found.into_iter().map(|(_, name, argument)| (name, argument)).collect()
}

fn parsed(path: &Path) -> Result<Table> {
    let bytes = text::read_bytes(path)?;
    let text = text::decode(&bytes);
    text.parse().map_err(|error: toml::de::Error| {
        let line = error
            .span()
            .and_then(|span| text.get(..span.start))
            .map_or(1, |before| before.split('\n').count());
        Failure::new(FailureKind::File, format!("line {line}: this is not TOML ({})", error.message().trim()))
            .cure("write each option like `freq = \"3GHz\"`, with text in quotes")
    })
}

/// The path of the job's target, which must still be the file that the job was written for.
fn target(job: &Table, folder: &Path) -> Result<OsString> {
    let name = job.get(MESH).and_then(Value::as_str);
    let path =
        folder.join(name.ok_or_else(|| {
            Failure::input("the job names no target; add a line such as `mesh = \"jet.stl\"`")
        })?);
    if let Some((stated, found)) = job.get(CHECKSUM).and_then(|stated| Some((stated, checksum(&path)?))) {
        require!(
            stated.as_str().is_some_and(|stated| stated.eq_ignore_ascii_case(&found)),
            else Failure::input(format!("{} has changed since the job was written: its checksum is not the job's", path.display()))
                .cure("restore that file")
                .cure("delete the job's `checksum` line to solve it as it is now")
        );
    }
    // A relative path must not look like an option or a command.
    Ok(Path::new(".").join(path).into())
}

/// The option that a key stands for. Python's spelling, with `_` for `-`, serves too.
fn option_named<'a>(options: &[&'a Arg], key: &str) -> Result<&'a Arg> {
    let name = key.replace('_', "-");
    options.iter().copied().find(|option| long_name(option) == name).ok_or_else(|| {
        let names = options.iter().map(|option| long_name(option)).chain([MESH, CHECKSUM]);
        let likeness = |own: &&str| strsim::jaro_winkler(&name.to_lowercase(), own);
        let nearest = names.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(MESH);
        Failure::input(format!("{} is not an option; the nearest is `{nearest}`", quoted(key)))
    })
}

/// The arguments that give an option the `value` of a job in this `folder`.
fn arguments_for(option: &Arg, value: &Value, folder: &Path) -> Result<Vec<OsString>> {
    let name = long_name(option);
    if !option.get_action().takes_values() {
        let is_on = value
            .as_bool()
            .ok_or_else(|| Failure::input(format!("`{name}` must be true or false, without quotes")))?;
        return Ok(Vec::from_iter(is_on.then(|| argument(option, None))));
    }
    // A list of plain numbers is one value, such as a dipole's.
    let items = match value.as_array() {
        Some(items)
            if matches!(option.get_action(), ArgAction::Append)
                && (items.is_empty() || !items.iter().all(is_number)) =>
        {
            &items[..]
        }
        _ => std::slice::from_ref(value),
    };
    let kind = Entry::named(name).map(|entry| entry.kind);
    let of_item = |item: &Value| {
        let text = text_of(item)
            .ok_or_else(|| Failure::input(format!("`{name}` must be text, a number or a list of them")))?;
        let value: OsString = match kind {
            Some(Kind::Materials) => {
                with_tables_relocated(&text, folder, &|table| folder.join(table).display().to_string()).into()
            }
            Some(Kind::Points) => folder.join(text).into(),
            None if name == "out" => folder.join(text).components().as_path().into(),
            _ => text.into(),
        };
        Ok(argument(option, Some(&value)))
    };
    items.iter().map(of_item).collect()
}

fn is_number(value: &Value) -> bool {
    value.is_integer() || value.is_float()
}

/// A value as the command line would have it.
fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) => Some(number.to_string()),
        Value::Array(items) => Some(items.iter().map(text_of).collect::<Option<Vec<_>>>()?.join(",")),
        _ => None,
    }
}

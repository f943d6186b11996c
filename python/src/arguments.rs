//! Converts keyword arguments to the library's options through the table of settings. A string is parsed as the command
//! line parses it.

use std::path::PathBuf;

use efie_solve::cli::shared::{DefaultValue, Edge, Entry, Given, Group, Job, Kind, Request, TABLE};
use efie_solve::units::{parse_frequencies, parse_length};
use efie_solve::{Options, Preparation};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use serde_json::json;

use crate::errors::{about, exception};

type Value<'py> = Bound<'py, PyAny>;

/// The value that `name` stands for in a list of choices.
pub fn chosen<T: Copy>(choices: &[(&str, T)], name: &str) -> PyResult<T> {
    Given::Text(name.into()).choice(choices).map_err(exception)
}

/// Takes a Python string as text, and any other value as one number.
fn text_or_number(value: &Value<'_>) -> PyResult<Given> {
    if value.is_instance_of::<PyString>() {
        value.extract().map(Given::Text)
    } else {
        value.extract().map(Given::Number)
    }
}

/// Takes a Python string as text, and any other value as one number or a list of numbers.
fn text_or_numbers(value: &Value<'_>) -> PyResult<Given> {
    text_or_number(value).or_else(|_| value.extract().map(Given::Numbers))
}

/// Converts a keyword's value for its entry in the table: one value, or one for each item if the option may be repeated.
fn given_values(kind: Kind, value: &Value<'_>) -> PyResult<Vec<Given>> {
    let one = match kind {
        Kind::Flag => Given::Flag(value.extract()?),
        Kind::Count => Given::Number(value.extract::<u64>()? as f64),
        Kind::Number => Given::Number(value.extract()?),
        Kind::Quantity => text_or_number(value)?,
        Kind::Numbers => text_or_numbers(value)?,
        Kind::Text | Kind::Choice(_) => Given::Text(value.extract()?),
        Kind::Points => match value.extract::<PathBuf>() {
            Ok(path) => Given::Path(path),
            Err(_) => Given::Numbers(value.extract::<Vec<[f64; 3]>>()?.into_flattened()),
        },
        Kind::Materials | Kind::Motions | Kind::Spins | Kind::Rows => {
            return value.try_iter()?.map(|item| text_or_numbers(&item?)).collect();
        }
    };
    Ok(vec![one])
}

/// The value of every keyword that is not `None`, with its entry, in the table's order.
fn given_settings(keywords: &Bound<'_, PyDict>) -> PyResult<Vec<(&'static Entry, Given)>> {
    for name in keywords.keys() {
        if Entry::named(&name.extract::<String>()?).is_none() {
            return Err(PyTypeError::new_err(format!("{name}: there is no such argument")));
        }
    }
    let mut settings = Vec::new();
    for entry in TABLE {
        let keyword = entry.keyword();
        let Some(value) = keywords.get_item(&keyword)?.filter(|value| !value.is_none()) else { continue };
        let values =
            given_values(entry.kind, &value).map_err(|error| about(keywords.py(), &keyword, error))?;
        settings.extend(values.into_iter().map(|given| (entry, given)));
    }
    Ok(settings)
}

fn request(keywords: &Bound<'_, PyDict>) -> PyResult<Request> {
    let mut request = Request::default();
    for (entry, given) in given_settings(keywords)? {
        (entry.read)(&mut request, &given)
            .map_err(|failure| about(keywords.py(), &entry.keyword(), exception(failure)))?;
    }
    Ok(request)
}

/// The job of a solve of this file at these frequencies, given the keywords of its steps and of its solve.
pub fn job(mesh: PathBuf, frequencies: &[f64], keywords: &Bound<'_, PyDict>) -> PyResult<Job> {
    Ok(Job {
        mesh,
        own: vec![("freq", Given::Numbers(frequencies.to_vec()))],
        settings: given_settings(keywords)?,
    })
}

/// The options of a solve, from its keywords.
pub fn options(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    request(keywords)?.options().map_err(exception)
}

/// Builds a mesh's preparation from the fields of the Python class `Steps`. The edge length is already in metres. The
/// steps also carry the frequencies that the length was chosen for, since a mesh outlives the call that remeshed it.
pub fn preparation(steps: &Bound<'_, PyDict>) -> PyResult<Preparation> {
    let keywords = steps.copy()?;
    let take = |name: &str| keywords.call_method1("pop", (name,));
    let remesh_for = take("remesh_for")?.extract()?;
    let band: Vec<f64> = take("remesh_band")?.extract()?;
    let mut preparation = request(&keywords)?.preparation(&band).map_err(exception)?;
    preparation.remesh_for = remesh_for;
    Ok(preparation)
}

/// The table of settings as JSON, from which the package makes the signature and the docstring of `solve`.
#[pyfunction]
pub fn settings() -> String {
    let describe = |entry: &Entry| {
        let (kind, choices) = match entry.kind {
            Kind::Flag => ("flag", vec![]),
            Kind::Count => ("count", vec![]),
            Kind::Number => ("number", vec![]),
            Kind::Quantity => ("quantity", vec![]),
            Kind::Numbers => ("numbers", vec![]),
            Kind::Text => ("text", vec![]),
            Kind::Choice(names) => ("choice", names()),
            Kind::Materials => ("materials", vec![]),
            Kind::Motions => ("motions", vec![]),
            Kind::Spins => ("spins", vec![]),
            Kind::Rows => ("rows", vec![]),
            Kind::Points => ("points", vec![]),
        };
        let (default, follows) = match entry.default {
            DefaultValue::Off => (None, None),
            DefaultValue::Is(value) => (Some(value), None),
            DefaultValue::Follows(words) => (None, Some(words)),
        };
        json!({
            "keyword": entry.keyword(),
            "kind": kind,
            "choices": choices,
            "help": entry.help,
            "default": default,
            "follows": follows,
            "is_of_mesh": entry.group == Group::Mesh,
        })
    };
    json!(TABLE.iter().map(describe).collect::<Vec<_>>()).to_string()
}

/// The frequencies that `freq=` gives: in hertz, ascending and with no repeats.
#[pyfunction]
pub fn frequencies(freq: &Value<'_>) -> PyResult<Vec<f64>> {
    let read = text_or_numbers(freq).and_then(|given| given.numbers(parse_frequencies).map_err(exception));
    let mut all = read.map_err(|error| about(freq.py(), "freq", error))?;
    if all.is_empty() || !all.iter().all(|&frequency| frequency > 0.0 && frequency.is_finite()) {
        return Err(PyValueError::new_err("freq: give at least one frequency, each positive and in hertz"));
    }
    all.sort_by(f64::total_cmp);
    all.dedup();
    Ok(all)
}

/// The length in metres that the argument called `name` gives.
#[pyfunction]
pub fn length(name: &str, value: &Value<'_>) -> PyResult<f64> {
    let read = text_or_number(value).and_then(|given| given.quantity(parse_length).map_err(exception));
    read.map_err(|error| about(value.py(), name, error))
}

/// An edge length in metres, with the `highest` frequency if the length was given as a share of the wavelength.
#[pyfunction]
pub fn edge(name: &str, value: &Value<'_>, highest: Option<f64>) -> PyResult<(f64, Option<f64>)> {
    let read = text_or_number(value).and_then(|given| Edge::read(&given).map_err(exception));
    let edge = read.map_err(|error| about(value.py(), name, error))?;
    let metres = edge
        .metres(highest.as_slice())
        .ok_or_else(|| PyValueError::new_err(format!("{name}: a share of the wavelength needs freq=")))?;
    Ok((metres, highest.filter(|_| matches!(edge, Edge::PerWavelength(_)))))
}

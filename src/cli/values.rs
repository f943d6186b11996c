//! Parsers for the values of the commands' own options. The parsers for a solve's options are in the table of settings.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::diagnostic::Failure;
pub(crate) use crate::diagnostic::Result;
use crate::io::settings::given::Given;
use crate::io::settings::names::{look_up, names};
use crate::io::settings::values::{self, Edge};
use crate::units::parse_frequencies;

/// A failure that reports wrong use of the command line.
pub fn usage(message: impl Into<String>) -> Failure {
    Failure::input(message.into())
}

/// A parser for one of a list of choices, which help and completions then show.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> + use<T> {
    PossibleValuesParser::new(names(choices))
        .try_map(move |name| look_up(choices, &name).ok_or("unknown name"))
}

/// Numbers from one option value. A bare `Vec` would tell clap that the option is repeated.
#[derive(Clone)]
pub struct List(
    pub Vec<f64>,
    /// The text that they were given as.
    pub String,
);

pub fn frequencies(text: &str) -> Result<List> {
    Ok(List(parse_frequencies(text)?, text.into()))
}

pub fn frequency(text: &str) -> Result<f64> {
    match parse_frequencies(text)?[..] {
        [frequency] => Ok(frequency),
        _ => Err(usage("give one frequency here, not a list or a range")),
    }
}

pub fn tolerance(text: &str) -> Result<f64> {
    values::tolerance(&Given::Text(text.into()))
}

pub fn factor(text: &str) -> Result<f64> {
    values::factor(&Given::Text(text.into()))
}

pub fn edge(text: &str) -> Result<Edge> {
    Edge::read(&Given::Text(text.into()))
}

/// The one polarisation to keep of a table, or `None` for all. A bare `Option` would tell clap that the option may be left out.
#[derive(Clone, Copy)]
pub struct Kept(pub Option<crate::PolarizationState>);

pub fn kept_polarization(text: &str) -> Result<Kept> {
    crate::io::settings::values::kept_polarization(text).map(Kept)
}

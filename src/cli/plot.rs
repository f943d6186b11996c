//! `efie-solve plot`.

use std::path::PathBuf;

use crate::io::{Overlay, Sector, Selection, ensure_replaceable};

use super::console::{Console, Printed};
use super::values::{self, Result};

const DEFAULT_OUT: &str = "overlay.svg";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  efie-solve plot sphere-rcs/rcs.csv mie-rcs/rcs.csv -o overlay.svg\n  \
efie-solve plot bare-rcs coated-rcs --label bare --label coated --sector -30:30")]
pub struct Args {
    /// Result folders, rcs.csv or .ffe files, or references with the columns frequency in Hz, θ, φ and dBsm. Put references last
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The plot to write, .svg or .png [default: overlay.svg]
    #[arg(long, short, alias = "output", value_name = "FILE")]
    out: Option<PathBuf>,
    /// A file's name in the legend and the report. Give it once for each, in their order
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// Give the change from the first of two files to the second over these degrees, such as -30:30 [default: the sectors of their solves]
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true)]
    sector: Vec<Sector>,
    /// Keep this transmitted polarisation, such as v, rhc or 45deg
    #[arg(long, default_value = "both", value_parser = values::kept_polarization, allow_hyphen_values = true)]
    pol: values::Kept,
    /// Keep this frequency
    #[arg(long, value_parser = values::frequency)]
    freq: Option<f64>,
    /// Keep this θ
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    theta: Option<f64>,
    /// Keep this φ
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    phi: Option<f64>,
}

pub fn run(args: &Args, console: &Console) -> Result<Printed> {
    let selection = Selection {
        polarization: None,
        state: args.pol.0,
        frequency: args.freq,
        theta: args.theta,
        phi: args.phi,
    };
    let out = match &args.out {
        Some(out) => out.clone(),
        None => ensure_replaceable(DEFAULT_OUT).map(|()| DEFAULT_OUT.into())?,
    };
    let overlay = Overlay { selection, labels: args.label.clone(), sectors: args.sector.clone() };
    Ok(overlay.plot(&args.files, &out, &console.observer())?.into())
}

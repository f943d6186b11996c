//! `efie-solve plot`.

use std::path::PathBuf;

use efie_solve::__private::{Printed, Selection, overlay};

use crate::Result;
use crate::console::Console;
use crate::values::{self, Polarizations, one_of};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve plot sphere-rcs/rcs.csv mie-rcs/rcs.csv -o overlay.svg")]
pub struct Args {
    /// rcs.csv files, or references with the columns frequency in Hz, θ, φ and dBsm. Put references last
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The plot to write, .svg or .png
    #[arg(long, short, alias = "output", default_value = "overlay.svg", value_name = "FILE")]
    out: PathBuf,
    /// Keep this polarisation
    #[arg(long, default_value = "both", value_parser = one_of(values::POLARIZATIONS), ignore_case = true)]
    pol: Polarizations,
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
    let selection = Selection { polarizations: args.pol, at: [args.theta, args.phi, args.freq] };
    overlay(&args.files, &selection, &args.out, &|warning| console.warn(warning))
}

//! `efie-solve doppler`.

use std::path::PathBuf;

use super::common::{open_folder, stem_of_results};
use super::console::{Console, Printed};
use super::values::{self, Result, one_of};
use crate::doppler::Doppler;
use crate::image::Window;
use crate::io::Contents;
use crate::io::settings::names::WINDOWS;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve doppler drone-rcs/rcs.csv --out drone-doppler")]
pub struct Args {
    /// The rcs.csv of a solve with --spin and --time, or the folder that holds it
    table: PathBuf,
    /// The output folder [default: drone-doppler for drone-rcs/rcs.csv, or <table stem>-doppler]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The spectrum's taper over time [default: none for whole turns of every rotor, else hann]
    #[arg(long, value_parser = one_of(WINDOWS), ignore_case = true)]
    window: Option<Window>,
    /// The times in each segment of the spectrogram [default: to suit the fastest rotor]
    #[arg(long, value_name = "N")]
    segment: Option<usize>,
    /// Keep this transmitted polarisation, such as v, rhc or 45deg
    #[arg(long, default_value = "both", value_parser = values::kept_polarization, allow_hyphen_values = true)]
    pol: values::Kept,
    /// Transform the cross-polar echo, and not the co-polar one
    #[arg(long)]
    cross_polar: bool,
    /// Keep this frequency [default: the highest]
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true)]
    freq: Option<f64>,
    /// Keep this θ [default: that of the backscatter, or else the first]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    theta: Option<f64>,
    /// Keep this φ [default: likewise]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    phi: Option<f64>,
}

pub fn run(args: &Args, console: &Console) -> Result<Printed> {
    let Args { window, segment, cross_polar, freq: frequency, theta, phi, .. } = *args;
    let spectra = Doppler { window, frequency, theta, phi, state: args.pol.0, cross_polar, segment }
        .of_table(&args.table)?;
    let contents = [Contents::Spectra, Contents::SpectraSummary];
    let mut folder = open_folder(args.out.as_deref(), stem_of_results(&args.table), "doppler", &contents)?;
    console.warn_of(&spectra.warnings);
    Ok(folder.write_spectra(&spectra)?.into())
}

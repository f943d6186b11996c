//! `efie-solve mie`.

use std::path::PathBuf;

use efie_solve::__private::{Folder, Options, Printed, parse_length, reserve_results, write_mie};

use crate::Result;
use crate::args::AngleArgs;
use crate::values::{self, List};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve mie --radius 1 --freq 535MHz")]
pub struct Args {
    /// The sphere's radius: 1 (metres) or 300mm
    #[arg(long, default_value = "1", value_name = "LENGTH", value_parser = parse_length, allow_hyphen_values = true)]
    radius: f64,
    /// The frequency, or a list or range
    #[arg(long, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: List,
    /// The output folder
    #[arg(long, short, default_value = "mie-rcs", value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    angles: AngleArgs,
}

pub fn run(args: &Args) -> Result<Printed> {
    let mut options = Options::default();
    args.angles.apply(&mut options);
    reserve_results(&mut options, args.freq.0.len())?;
    write_mie(args.radius, &options, &args.freq.0, &Folder::open(&args.out)?)
}

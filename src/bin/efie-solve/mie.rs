//! `efie-solve mie`.

use std::path::PathBuf;

use efie_solve::io::{Contents, Folder};
use efie_solve::units::parse_length;
use efie_solve::{Mie, Waves};

use crate::args::AngleArgs;
use crate::console::Printed;
use crate::values::{self, List, Result};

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
    let mut waves = Waves::default();
    args.angles.apply(&mut waves);
    let mut folder = Folder::open(&args.out, "mie")?;
    folder.reserve(&[Contents::Mie])?;
    let solutions = Mie::sweep(args.radius, &waves, &args.freq.0)?;
    Ok(folder.write_mie(args.radius, &waves, &solutions)?.into())
}

//! `efie-solve image`.

use std::path::PathBuf;

use crate::image::{Imaging, Window};
use crate::io::{Contents, read_echoes, read_solved_mesh};
use crate::units::parse_unit;
use crate::{Join, Preparation};

use super::common::{open_folder, stem_of_results};
use super::console::{Console, Printed};
use super::values::{self, Result, one_of};
use crate::io::settings::names::WINDOWS;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve image jet-rcs/rcs.csv --out jet-image --pol v")]
pub struct Args {
    /// A monostatic rcs.csv over a band, the folder that holds it, or an .ffe file of Feko
    table: PathBuf,
    /// The output folder [default: jet-image for jet-rcs/rcs.csv, or <table stem>-image]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The taper over the band and the angles
    #[arg(long, default_value = "hann", value_parser = one_of(WINDOWS), ignore_case = true)]
    window: Window,
    /// Keep this transmitted polarisation, such as v, rhc or 45deg
    #[arg(long, default_value = "both", value_parser = values::kept_polarization, allow_hyphen_values = true)]
    pol: values::Kept,
    /// Image the cross-polar echo, and not the co-polar one
    #[arg(long)]
    cross_polar: bool,
    /// Keep this θ
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    theta: Option<f64>,
    /// Keep this φ
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    phi: Option<f64>,
    /// The target, to frame and to outline [default: the one in the currents.vtu beside an rcs.csv]
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// The unit of that file's coordinates [default: the file's own, else m]
    #[arg(long, requires = "mesh", value_parser = parse_unit)]
    unit: Option<f64>,
    /// A further factor on them
    #[arg(long, requires = "mesh", value_name = "FACTOR", value_parser = values::factor)]
    scale: Option<f64>,
}

pub fn run(args: &Args, console: &Console) -> Result<Printed> {
    let Args { window, cross_polar, theta, phi, .. } = *args;
    let imaging = Imaging { window, polarization: None, state: args.pol.0, cross_polar, theta, phi };
    let preparation = Preparation {
        unit: args.unit,
        scale: args.scale.unwrap_or(1.0),
        join: Join::Off,
        ..Preparation::default()
    };

    let echoes = read_echoes(&args.table)?;
    let mut folder = open_folder(
        args.out.as_deref(),
        stem_of_results(&args.table),
        "image",
        &[Contents::Images, Contents::ImageSummary],
    )?;
    let mesh = match &args.mesh {
        Some(path) => Some(preparation.read(path, &console.observer())?),
        None => read_solved_mesh(&args.table),
    };
    let images = imaging.form(&echoes, mesh.as_ref())?;
    console.warn_of(&images.warnings);
    Ok(folder.write_images(&images)?.into())
}

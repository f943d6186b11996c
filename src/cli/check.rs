//! `efie-solve check`.

use std::path::PathBuf;

use crate::Problem;
use crate::io::Contents;

use super::common::{Common, open_folder};
use super::console::{Console, Printed};
use super::settings::{Settings, Solve};
use super::solve::ResultArgs;
use super::values::{self, List, Result};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve check plane.stl --unit mm --freq 2.58GHz")]
pub struct Args {
    /// The mesh or the CAD file
    mesh: PathBuf,
    /// The frequency, list or range to judge the mesh for
    #[arg(long, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: Option<List>,
    /// The folder for mesh.png and check.json [default: <mesh stem>-check]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    results: ResultArgs,
    #[command(flatten)]
    settings: Settings<Solve>,
}

pub fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let request = args.settings.request(&common.settings)?;
    let options = request.options()?;
    let frequencies = args.freq.as_ref().map_or(&[][..], |list| &list.0);
    args.results.contents(&options, frequencies)?;
    let mut folder = open_folder(args.out.as_deref(), &args.mesh, "check", &[Contents::Assessment])?
        .with_sectors(args.results.sector.iter().copied());
    let preparation = request.preparation(frequencies)?;
    let problem =
        Problem::with_options(preparation.read_without_remeshing(&args.mesh, &console.observer())?, options);
    let assessment = problem.assess_remeshed(&preparation, frequencies)?;
    console.warn_of(&assessment.warnings);
    Ok(folder.write_assessment(&problem, &assessment)?.into())
}

//! `efie-solve check`.

use std::path::PathBuf;

use efie_solve::Problem;
use efie_solve::io::Contents;

use super::args::{Common, ProblemArgs, open_folder};
use super::console::{Console, Printed};
use super::values::{self, List, Result};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve check plane.stl --unit mm --freq 2.58GHz")]
pub struct Args {
    /// The surface mesh
    mesh: PathBuf,
    /// The frequency, list or range to judge the mesh for
    #[arg(long, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: Option<List>,
    /// The folder for mesh.png and check.json [default: <mesh stem>-check]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let options = args.problem.options(common)?;
    let frequencies = args.freq.as_ref().map_or(&[][..], |list| &list.0);
    let mut folder = open_folder(args.out.as_deref(), &args.mesh, "check", &[Contents::Assessment])?;
    let mesh = args.problem.mesh.preparation(frequencies)?.read(&args.mesh, &console.observer())?;
    let problem = Problem::with_options(mesh, options);
    let assessment = problem.assess(frequencies)?;
    console.warn_of(&assessment.warnings);
    Ok(folder.write_assessment(&problem, &assessment)?.into())
}

//! The main job: a mesh in, its RCS out.

use std::path::{Path, PathBuf};

use crate::analysis::sector::objectives::with_sector_objectives;
use crate::io::folder::contents::JOB;
use crate::io::settings::given::Given;
use crate::io::write::solutions::written;
use crate::io::{Contents, Folder, Sector};
use crate::{Cluster, Options, Problem};

use super::common::{Common, open_folder};
use super::console::{Console, Printed};
use super::job::Job;
use super::settings::{Settings, Solve};
use super::values::{self, List, Result, usage};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The target: STEP, IGES, STL, Gmsh, NASTRAN, UNV, OBJ, PLY, FACET or a node-list .inp
    #[arg(required = true)]
    mesh: Option<PathBuf>,
    /// The frequency: 535MHz, "0.535 GHz" or 5.35e8; or a list or range
    #[arg(long, required = true, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: Option<List>,
    /// The output folder [default: <mesh stem>-rcs]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    results: ResultArgs,
    #[command(flatten)]
    settings: Settings<Solve>,
    /// The job file that these arguments come from, if they do.
    #[arg(skip)]
    pub job: Option<PathBuf>,
}

/// The options that say what a solve is to write. `check` takes them too.
#[derive(clap::Args)]
pub struct ResultArgs {
    /// Keep the converged frequencies that an earlier run left in the output folder
    #[arg(long)]
    resume: bool,
    /// Give the mean, median and percentiles of the RCS over these degrees of φ, such as -30:30, or of θ and φ, such as
    /// 80:100,-30:30. Give it once for each
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true)]
    pub sector: Vec<Sector>,
    /// Also write the matrix and right-hand side, as matrix.mtx, rhs.mtx and edges.csv in the output folder
    #[arg(long)]
    export: bool,
}

impl ResultArgs {
    /// The files that a solve with these options would write.
    pub fn contents(&self, options: &Options, frequencies: &[f64]) -> Result<Vec<Contents>> {
        let mut contents = written(options);
        if self.export {
            if frequencies.len() > 1 || options.waves.monostatic {
                return Err(usage(
                    "--export writes one system; give one frequency and leave out --monostatic",
                ));
            }
            contents.push(Contents::System);
        }
        Ok(contents)
    }
}

/// The job of these arguments, for the target at `path` and the frequencies that `band` gives.
fn job_of(args: &Args, common: &Common, path: &Path, band: &str) -> Job {
    let mut own = vec![("freq", Given::Text(band.into()))];
    own.extend(args.results.sector.iter().map(|sector| ("sector", Given::Text(sector.to_string()))));
    own.push(("export", Given::Flag(args.results.export)));
    own.extend(common.threads.map(|threads| ("threads", Given::Text(threads.to_string()))));
    Job {
        mesh: path.to_owned(),
        own,
        settings: common.settings.given().chain(args.settings.given()).collect(),
    }
}

/// Warns if the folder has a job file of the user's that is not the one `being_run`.
fn warn_of_other_job(folder: &Folder, being_run: Option<&Path>, console: &Console) {
    let path = folder.path().join(JOB);
    if folder.reserve(&[Contents::Job]).is_err()
        && being_run.and_then(|job| job.canonicalize().ok()) != path.canonicalize().ok()
    {
        console.warn(&format!(
            "{} is not as a run wrote it, so it is kept, and does not describe this solve",
            path.display()
        ));
    }
}

pub fn run(args: &Args, common: &Common, console: &Console, cluster: Option<&Cluster>) -> Result<Printed> {
    let (Some(path), Some(List(frequencies, band))) = (&args.mesh, &args.freq) else {
        return Err(usage("name a mesh and give --freq"));
    };
    let request = args.settings.request(&common.settings)?;
    let options = with_sector_objectives(request.options()?, &args.results.sector)?;
    let preparation = request.preparation(frequencies)?;
    let contents = args.results.contents(&options, frequencies)?;
    let mut folder = open_folder(args.out.as_deref(), path, "rcs", &contents)?
        .with_sectors(args.results.sector.iter().copied());
    job_of(args, common, path, band).attach_to(&mut folder);
    warn_of_other_job(&folder, args.job.as_deref(), console);
    console.listen_for_interrupt(
        "any finished frequencies are kept; run the same command with --resume to go on",
    );
    let observer = &console.observer();
    let problem = Problem::with_options(preparation.read(path, observer)?, options);
    if args.results.export {
        folder.write_system(&problem.system(frequencies[0], observer)?)?;
    }
    let sweep = problem.sweep(frequencies).observer(observer).cluster(cluster);
    Ok(if args.results.resume { sweep.resume(&mut folder) } else { sweep.write(&mut folder) }?.into())
}

//! The `efie-solve` program: arguments, progress and exit codes. The numerics are in the rest of the library.
//!
//! This module is public only for the binary and for the Python package, which are built from the same commit. It is no
//! part of the crate's API, and changes without notice.

#![allow(
    rustdoc::invalid_html_tags,
    rustdoc::broken_intra_doc_links,
    reason = "the arguments' comments are help text"
)]

mod check;
mod common;
mod compare;
mod console;
mod doppler;
mod export;
mod image;
mod interrupt;
mod job;
mod linear;
mod mesh;
mod mie;
mod plot;
mod settings;
mod solve;
mod values;
mod wording;

/// What the Python package shares with the program.
pub mod shared {
    pub use super::compare::{contenders, right_hand_side};
    pub use super::job::Job;
    pub use super::values::usage;
    pub use super::wording::option_name;
    pub use crate::analysis::sector::objectives::with_sector_objectives;
    pub use crate::io::settings::given::Given;
    pub use crate::io::settings::names::{EXPORT_FORMATS, WINDOWS};
    pub use crate::io::settings::request::Request;
    pub use crate::io::settings::table::TABLE;
    pub use crate::io::settings::values::{Edge, kept_polarization};
    pub use crate::io::settings::{DefaultValue, Entry, Group, Kind};
    pub use crate::mesh::set_spare_command as set_spare_gmsh;

    /// Whether a file is a STEP or IGES file, whose mesh depends on the frequency.
    pub fn is_cad_file(path: &std::path::Path) -> bool {
        crate::text::read_start(path).is_some_and(|start| crate::mesh::cad_format(&start).is_some())
    }
}

use std::ffi::OsString;
use std::path::PathBuf;

use crate::{Cluster, Event};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::common::Common;
use self::console::{Console, Printed};
use self::values::Result;

const EXAMPLES: &str = "\
Examples:
  efie-solve mesh sphere --radius 1 --edge 60mm -o sphere.stl
  efie-solve sphere.stl --freq 535MHz --solver cors
  efie-solve cad.stl --unit mm --freq 7GHz --monostatic --accuracy 0.1dB
  efie-solve plane.stl --unit mm --freq 2.58GHz --monostatic --theta 90 --phi 0:180:0.5
  efie-solve cad.stl --unit mm --freq 1GHz:2GHz:50MHz --remesh lambda/10 --phi 0 --resume
  efie-solve car.stl --freq 1GHz --material glass:eps=6.5-0.1j --ground --incident 80,0 --theta 80 --accuracy 0.3dB
  efie-solve jet.stl --freq 300:700:2MHz --monostatic --phi -45:45:1 --adaptive --sector -30:30
  efie-solve missile.step --freq 3GHz --accuracy 0.2dB --material nose:eps=3.2 --rotate y:-10
  efie-solve run missile-rcs/job.toml --out again
  efie-solve export missile-rcs --to ffe
  efie-solve image jet-rcs/rcs.csv --window blackman
  efie-solve drone.obj --freq 3GHz --remesh lambda/10 --spin prop1:z:6000@0.12,0.12,0 --time 0:10ms:50us --phi 0
  efie-solve doppler drone-rcs/rcs.csv
  efie-solve mast.stl --freq 150MHz --dipole 0.5,0,2,0,0,1
  efie-solve check plane.stl --unit mm --freq 2.58GHz
  efie-solve compare sphere.stl --freq 535MHz --tol 1e-3,1e-5

Units are SI and angles are in degrees: θ from +z, φ from +x. A wave comes from its incidence angle.
A list has commas, and a range is START:STOP:STEP with both ends included.

Exit status: 0 done, 2 bad usage or input, 3 not converged or short of --accuracy, 130 stopped by Ctrl-C,
1 anything else.";

/// The radar cross section of a metal, dielectric or coated body, from a CAD file or a triangle mesh.
#[derive(Parser)]
#[command(name = "efie-solve", version, after_help = EXAMPLES, max_term_width = 110)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    solve: solve::Args,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Report a mesh's health and the memory it needs, without solving
    Check(check::Args),
    /// Run solvers side by side on a mesh or a Matrix Market file
    Compare(compare::Args),
    /// Form the Doppler spectrum and the spectrogram of spinning parts
    Doppler(doppler::Args),
    /// Write a result folder for Feko, MATLAB or NetCDF
    Export(export::Args),
    /// Form range profiles and an ISAR image from a monostatic sweep
    Image(image::Args),
    /// Solve Ax = b from Matrix Market files and write x.mtx
    Linear(linear::Args),
    /// Make a shape, or convert, join or remesh a file
    Mesh(mesh::Args),
    /// Write the exact RCS of a sphere as an rcs.csv
    Mie(mie::Args),
    /// Overlay RCS curves and print their mean difference in dB, or the change from one variant to another
    Plot(plot::Args),
    /// Repeat a solve from its job.toml; further options override the job's
    #[command(
        mut_arg("mesh", |job| job.value_name("JOB").help("The job file, or the result folder that holds it")),
        mut_arg("freq", |freq| freq.required(false)),
        mut_arg("out", |out| out.help("The output folder [default: the job's, which for one that a solve wrote is its own]"))
    )]
    Run(solve::Args),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(cli: &Cli, console: &Console, cluster: Option<&Cluster>) -> Result<Printed> {
    let common = &cli.common;
    if cluster.is_some() && cli.command.is_some() {
        console.warn("only a solve is distributed: this command runs on one rank while the others wait");
    }
    match &cli.command {
        None => solve::run(&cli.solve, common, console, cluster),
        Some(Command::Run(_)) => Err(values::usage("a job cannot run another")),
        Some(Command::Doppler(args)) => doppler::run(args, console),
        Some(Command::Export(args)) => export::run(args, console),
        Some(Command::Check(args)) => check::run(args, common, console),
        Some(Command::Compare(args)) => compare::run(args, common, console),
        Some(Command::Image(args)) => image::run(args, console),
        Some(Command::Linear(args)) => linear::run(args, common, console),
        Some(Command::Mesh(args)) => mesh::run(args, common, console),
        Some(Command::Mie(args)) => mie::run(args, common, console),
        Some(Command::Plot(args)) => plot::run(args, console),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "efie-solve", &mut script);
            let text = String::from_utf8_lossy(&script).into_owned();
            Ok(Printed { json: text.clone(), text, converged: true })
        }
    }
}

/// Moves a subcommand ahead of any general options that precede it, because clap needs it first.
fn in_order(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let cli = Cli::command();
    let mut at = 1;
    while let Some(word) = arguments.get(at).and_then(|argument| argument.to_str()) {
        let (name, value) = word.split_once('=').map_or((word, false), |(name, _)| (name, true));
        let is_it = |option: &&clap::Arg| {
            option.get_long() == name.strip_prefix("--")
                || option.get_short().is_some_and(|short| name == format!("-{short}"))
        };
        match cli.get_arguments().filter(|option| option.is_global_set()).find(is_it) {
            Some(option) => at += 1 + usize::from(option.get_action().takes_values() && !value),
            None => {
                if cli.find_subcommand(word).is_some() {
                    arguments[1..=at].rotate_right(1);
                }
                break;
            }
        }
    }
    arguments
}

/// Parses the arguments. Those of `run` become the solve that its job file describes.
fn parse(arguments: Vec<OsString>) -> std::result::Result<Cli, clap::Error> {
    let matches = Cli::command().try_get_matches_from(in_order(arguments))?;
    let Some((typed, path)) =
        matches.subcommand_matches("run").and_then(|run| Some((run, run.get_one::<PathBuf>("mesh")?)))
    else {
        return Cli::from_arg_matches(&matches);
    };
    let path = if path.is_dir() { path.join(crate::io::folder::contents::JOB) } else { path.clone() };
    let arguments = job::arguments_of(&path, &Cli::command(), typed).map_err(|failure| {
        clap::Error::raw(
            clap::error::ErrorKind::InvalidValue,
            crate::text::printable(&wording::failure(&failure)) + "\n",
        )
    })?;
    let mut cli = Cli::try_parse_from(arguments)?;
    cli.solve.job = Some(path);
    Ok(cli)
}

/// Runs the program with these arguments, of which the first is its name. Returns the exit status, unless a signal ends
/// the process.
pub fn program(arguments: Vec<OsString>) -> u8 {
    interrupt::survive_file_limit();
    interrupt::refuse_at_address_space_limit();
    let status = start(parse(arguments));
    interrupt::end_if_asked();
    status
}

/// Runs as one process or as one of a cluster's, and returns the exit status.
fn start(cli: std::result::Result<Cli, clap::Error>) -> u8 {
    let common = cli.as_ref().ok().map(|cli| &cli.common);
    let console = Console::new(common.is_some_and(|common| common.quiet));
    let cluster = match Cluster::join(&console.observer()) {
        Ok(cluster) => cluster,
        Err(failure) => return console.finish(Err(failure), false),
    };
    let wanted = common.and_then(|common| common.threads).map(usize::from);
    let threads = cluster.as_ref().map_or(wanted.unwrap_or(0), |cluster| cluster.threads(wanted));
    // With this thread in the pool, a short parallel loop starts at once.
    if let Err(error) =
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()
    {
        console.error(&format!("cannot start threads ({error}); use fewer --threads"));
        // Leaving at once, without ending MPI in good order, makes the launcher end the other ranks.
        std::process::exit(2);
    }
    // A checkpoint gathers the iterate from all MPI ranks, so a signal must not end any rank before that.
    let serving = |event: Event<'_>| {
        interrupt::listen(|| ());
        interrupt::observe(event)
    };
    if cluster.as_ref().is_some_and(|cluster| cluster.serve_observed(&serving)) {
        return 0;
    }
    match cli {
        Ok(cli) => console.finish(run(&cli, &console, cluster.as_ref()), cli.common.json),
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() { 2 } else { 0 }
        }
    }
}

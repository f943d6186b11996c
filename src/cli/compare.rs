//! `efie-solve compare`.

use std::path::PathBuf;

use crate::io::Contents;
use crate::io::settings::names::{SOLVERS, look_up};
use crate::io::settings::request::Request;
use crate::io::settings::{DefaultValue, Entry, Group};
use crate::krylov::Method;
use crate::study::{Contender, MatrixFile, RightHandSide, Study};
use crate::{
    Formulation, OperatorChoice, Options, Precision, Preparation, Problem, SolverChoice, Stage, Waves,
};

use super::common::{Common, open_folder, require_double};
use super::console::{Console, Printed};
use super::settings::{Scope, Settings};
use super::values::{self, Result, usage};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  efie-solve compare sphere.stl --freq 535MHz --tol 1e-3,1e-5 --rhs wave
  efie-solve compare matrix.mtx --tol 1e-8 --precond jacobi --solvers cors,gmres:0,idr:8")]
pub struct Args {
    /// A mesh or a Matrix Market file
    input: PathBuf,
    /// The frequency, for a mesh
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true)]
    freq: Option<f64>,
    /// The solvers, or `all`; gmres:M and idr:S set a parameter [default: cors,bicor,gmres,qmr,tfqmr,bicgstab]
    #[arg(long, alias = "solver", value_name = "A,B,C", value_delimiter = ',')]
    solvers: Vec<String>,
    /// The tolerances whose passing is recorded
    #[arg(long, default_value = "1e-3,1e-5", value_delimiter = ',', value_parser = values::tolerance, allow_hyphen_values = true)]
    tol: Vec<f64>,
    /// The right-hand side: b = A·1, the incident wave, or a Matrix Market file
    #[arg(long, default_value = "ones", value_name = "ones|wave|FILE")]
    rhs: PathBuf,
    /// The output folder [default: <input stem>-compare]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write a mesh's matrix and incident wave, as matrix.mtx, rhs.mtx and edges.csv in the output folder
    #[arg(long)]
    export: bool,
    #[command(flatten)]
    settings: Settings<Comparison>,
}

/// Selects the options in the table of settings that a comparison takes. Their defaults are those of the CORS paper.
struct Comparison;

impl Scope for Comparison {
    const DEFAULTS: &'static [(&'static str, DefaultValue)] = &[
        ("precond", DefaultValue::Is("none")),
        ("operator", DefaultValue::Is("dense")),
        ("precision", DefaultValue::Follows("double for a dense matrix, else auto")),
        ("pol", DefaultValue::Is("v")),
    ];

    /// A comparison has lists of its own for the solver and the tolerance.
    fn takes(entry: &Entry) -> bool {
        !matches!(entry.group, Group::Results | Group::General) && !["solver", "tol"].contains(&entry.name)
    }
}

/// The right-hand side that `--rhs` names.
pub fn right_hand_side(text: &std::path::Path) -> RightHandSide {
    match text.to_string_lossy().to_lowercase().as_str() {
        "ones" => RightHandSide::Ones,
        "wave" => RightHandSide::Wave,
        _ => RightHandSide::File(text.to_owned()),
    }
}

/// The solvers that one item of `--solvers` names.
pub fn contenders(text: &str) -> Result<Vec<Contender>> {
    let item = text.trim();
    let (name, parameter) = match item.trim_end_matches(')').split_once([':', '(']) {
        Some((name, number)) => (name, Some(number.parse())),
        None => (item, None),
    };
    let krylov = |entry: &(&str, SolverChoice)| match entry.1 {
        SolverChoice::Krylov(method) => Some(Contender::Krylov(method)),
        _ => None,
    };
    Ok(match (look_up(SOLVERS, name), parameter) {
        (None, None) if name.eq_ignore_ascii_case("all") => SOLVERS.iter().filter_map(krylov).collect(),
        (Some(SolverChoice::Direct), None) => vec![Contender::Direct],
        (Some(SolverChoice::Krylov(method)), None) => vec![Contender::Krylov(method)],
        (Some(SolverChoice::Krylov(Method::Gmres)), Some(Ok(restart))) => vec![Contender::Gmres { restart }],
        (Some(SolverChoice::Krylov(Method::Idr)), Some(Ok(s))) => vec![Contender::Idr { s }],
        _ => {
            let known: Vec<_> = SOLVERS[1..].iter().map(|entry| entry.0).collect();
            return Err(usage(format!(
                "`{text}` is no solver; use {}, gmres:M, idr:S or all",
                known.join(", ")
            )));
        }
    })
}

impl Args {
    fn study(&self) -> Result<Study> {
        let mut study = Study::default();
        if !self.solvers.is_empty() {
            study.contenders =
                self.solvers.iter().map(|text| contenders(text)).collect::<Result<Vec<_>>>()?.concat();
        }
        study.tols = self.tol.clone();
        study.rhs = right_hand_side(&self.rhs);
        Ok(study)
    }

    fn options(&self, request: &Request) -> Result<Options> {
        let mut request = request.clone();
        let Options { waves, storage, .. } = &mut request.options;
        if storage.operator == OperatorChoice::Dense && !self.settings.is_typed("precision") {
            storage.precision = Precision::Double;
        }
        if !waves.is_plane_wave() && !self.settings.is_typed("pol") {
            // The library then refuses the dipole itself, and not a polarisation that nobody typed.
            waves.polarizations = Waves::default().polarizations;
        }
        let options = request.options()?;
        if options.waves.monostatic {
            return Err(usage(
                "compare solves for one incident wave; leave out --monostatic and use --incident",
            ));
        }
        Ok(options)
    }

    /// Refuses the options that apply only to a mesh, when the input is a Matrix Market file.
    fn require_no_mesh_options(&self, request: &Request, options: &Options) -> Result<()> {
        let Preparation { materials, ground, join, poses, .. } = &request.preparation;
        let is_plain = !self.export
            && request.remesh.is_none()
            && options.accuracy.is_none()
            && materials.is_empty()
            && poses.is_empty()
            && !ground
            && *join == crate::Join::Auto
            && options.waves.is_plane_wave()
            && matches!(options.formulation, Formulation::Auto | Formulation::Efie)
            && matches!(options.storage.operator, OperatorChoice::Auto | OperatorChoice::Dense);
        if !is_plain {
            return Err(usage(
                "--export, --rotate, --translate, --join, --remesh, --accuracy, --material, --ground, --dipole, --formulation and --operator apply to a mesh, and this is a matrix; leave them out",
            ));
        }
        require_double(options)
    }
}

pub(super) fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let request = args.settings.request(&common.settings)?;
    let options = args.options(&request)?;
    let study = args.study()?;
    let wanted = [
        (true, Contents::Comparison),
        (study.rhs == RightHandSide::Wave, Contents::Patterns),
        (args.export, Contents::System),
    ];
    let contents: Vec<_> =
        wanted.into_iter().filter_map(|(is_wanted, contents)| is_wanted.then_some(contents)).collect();
    let mut folder = open_folder(args.out.as_deref(), &args.input, "compare", &contents)?;
    console.listen_for_interrupt("the output folder is as it was");
    let observer = &console.observer();
    let begin_writing = |stopped: bool| {
        console.begin(Stage::Writing, 0);
        if stopped {
            console.warn("stopped; the runs so far are written, and --solvers can name the rest");
        }
    };
    if MatrixFile::is_one(&args.input) {
        args.require_no_mesh_options(&request, &options)?;
        let result = MatrixFile::new(&args.input, options.solver).compare(&study, observer)?;
        begin_writing(result.stopped);
        return Ok(folder.write_matrix_result(&result)?.into());
    }
    let mesh = request.preparation(args.freq.as_slice())?.read(&args.input, observer)?;
    let frequency = args.freq.ok_or_else(|| {
        usage("a comparison on a mesh needs a frequency; add --freq, such as --freq 535MHz")
    })?;
    let problem = Problem::with_options(mesh, options);
    if args.export {
        folder.write_system(&problem.system(frequency, observer)?)?;
    }
    let comparison = problem.compare(frequency, &study, observer)?;
    begin_writing(comparison.stopped);
    Ok(folder.write_comparison(&problem, &comparison)?.into())
}

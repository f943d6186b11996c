//! `efie-solve compare`.

use std::path::PathBuf;

use efie_solve::io::Contents;
use efie_solve::krylov::Method;
use efie_solve::study::{Contender, MatrixFile, RightHandSide, Study};
use efie_solve::{
    Formulation, Join, OperatorChoice, Options, Polarization, Precision, Preconditioning, Problem,
    SolverChoice, Stage,
};

use super::args::{AngleArgs, Common, EquationArgs, KrylovArgs, MeshArgs, open_folder, require_double};
use super::console::{Console, Printed};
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
    mesh: MeshArgs,
    #[command(flatten)]
    angles: AngleArgs,
    #[command(flatten)]
    krylov: KrylovArgs,
    #[command(flatten)]
    equation: EquationArgs,
}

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
    Ok(match (values::look_up(values::SOLVERS, name), parameter) {
        (None, None) if name.eq_ignore_ascii_case("all") => {
            values::SOLVERS.iter().filter_map(krylov).collect()
        }
        (Some(SolverChoice::Direct), None) => vec![Contender::Direct],
        (Some(SolverChoice::Krylov(method)), None) => vec![Contender::Krylov(method)],
        (Some(SolverChoice::Krylov(Method::Gmres)), Some(Ok(restart))) => vec![Contender::Gmres { restart }],
        (Some(SolverChoice::Krylov(Method::Idr)), Some(Ok(s))) => vec![Contender::Idr { s }],
        _ => {
            let known: Vec<_> = values::SOLVERS[1..].iter().map(|entry| entry.0).collect();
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

    /// The defaults are the paper's setting.
    fn options(&self, common: &Common) -> Result<Options> {
        let mut options = common.options();
        options.solver.preconditioning = Preconditioning::None;
        options.storage.operator = OperatorChoice::Dense;
        options.waves.polarizations = vec![Polarization::V];
        self.mesh.accuracy.inspect(|&accuracy| options.set_accuracy(accuracy));
        self.angles.apply(&mut options.waves);
        self.equation.apply(&mut options)?;
        if options.storage.operator == OperatorChoice::Dense {
            options.storage.precision = Precision::Double;
        }
        self.krylov.apply(&mut options);
        if options.waves.monostatic {
            return Err(usage(
                "compare solves for one incident wave; leave out --monostatic and use --incident",
            ));
        }
        options.validate().map(|()| options)
    }

    fn require_no_mesh_options(&self, options: &Options) -> Result<()> {
        let is_plain = !self.export
            && self.mesh.remesh.is_none()
            && self.mesh.accuracy.is_none()
            && self.mesh.material.is_empty()
            && !self.mesh.ground
            && self.mesh.join == Join::Auto
            && options.formulation == Formulation::Efie
            && matches!(options.storage.operator, OperatorChoice::Auto | OperatorChoice::Dense);
        if !is_plain {
            return Err(usage(
                "--export, --join, --remesh, --accuracy, --material, --ground, --formulation and --operator apply to a mesh, and this is a matrix; leave them out",
            ));
        }
        require_double(options)
    }
}

pub(super) fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let options = args.options(common)?;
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
        args.require_no_mesh_options(&options)?;
        let result = MatrixFile::new(&args.input, options.solver).compare(&study, observer)?;
        begin_writing(result.stopped);
        return Ok(folder.write_matrix_result(&result)?.into());
    }
    let mesh = args.mesh.preparation(args.freq.as_slice())?.read(&args.input, observer)?;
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

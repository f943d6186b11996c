//! `efie-solve linear`.

use std::path::PathBuf;
use std::time::Instant;

use efie_solve::__private::{Comparison, Printed, display_name, solve_matrix};

use crate::Result;
use crate::args::{Common, SolverArgs, open_folder};
use crate::compare::right_hand_side;
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve linear matrix.mtx --rhs b.mtx --solver cors --tol 1e-8")]
pub struct Args {
    /// The matrix, as a Matrix Market file
    matrix: PathBuf,
    /// The right-hand side: b = A·1, or a Matrix Market file of one or more columns
    #[arg(long, default_value = "ones", value_name = "ones|FILE")]
    rhs: PathBuf,
    /// The folder for x.mtx and the reports [default: <matrix stem>-solution]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverArgs,
}

pub fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let started = Instant::now();
    let mut options = common.options();
    args.solver.apply(&mut options);
    let folder = open_folder(args.out.as_deref(), &args.matrix, "solution")?;
    let solved =
        solve_matrix(&args.matrix, &right_hand_side(&args.rhs), &options, &|event| console.event(event))?;
    solved.warnings.iter().for_each(|warning| console.warn(warning));
    Comparison { name: &display_name(&args.matrix), options: &options, folder: &folder, started }
        .write_matrix(&solved, true)
}

//! Systems from Matrix Market files. Real ones run in real arithmetic.

use std::io::{self, Write};
use std::path::Path;

use num_complex::Complex64;
use serde::Serialize;

use super::bench::{Bench, ones};
use super::{Contender, RightHandSide, Study};
use crate::error::{Error, Result, require};
use crate::krylov::{Method, Operator, Preconditioner, Scalar, Settings};
use crate::linalg::direct::{Entry, Lu};
use crate::linalg::market::{Market, write_array};
use crate::linalg::sparse::Sparse;
use crate::memory::{self, Buffer};
use crate::precondition::jacobi::Jacobi;
use crate::solve::options::{Options, Precision, Preconditioning, SolverChoice};
use crate::solve::progress::{Event, Progress};
use crate::solve::record::{Run, Seconds, timed};

#[derive(Debug, Clone, Default, Serialize)]
pub struct MatrixFacts {
    pub unknowns: usize,
    pub entries: usize,
    pub arithmetic: &'static str,
    pub symmetric: bool,
}

#[derive(Default)]
pub struct Solved {
    pub facts: MatrixFacts,
    pub runs: Vec<Run>,
    pub seconds: Seconds,
    pub warnings: Vec<String>,
    /// One solution for each right-hand side; none for a comparison.
    x: Vec<Vec<Complex64>>,
}

impl Solved {
    pub fn write_solution(&self, out: &mut dyn Write) -> io::Result<()> {
        let size = [self.facts.unknowns, self.x.len()];
        if self.facts.arithmetic == "real" {
            write_array(out, size, false, |i, j| self.x[j][i].re)
        } else {
            write_array(out, size, false, |i, j| self.x[j][i])
        }
    }
}

pub fn compare_on_matrix(
    path: &Path,
    study: &Study,
    options: &Options,
    progress: Progress<'_>,
) -> Result<Solved> {
    open(path, &study.rhs, Some(study), options, progress)
}

/// Solves with the options' solver. `auto` is CORS and, if that stalls, LU or, for a large matrix, GMRES.
pub fn solve_matrix(
    path: &Path,
    rhs: &RightHandSide,
    options: &Options,
    progress: Progress<'_>,
) -> Result<Solved> {
    open(path, rhs, None, options, progress)
}

fn open(
    path: &Path,
    rhs: &RightHandSide,
    study: Option<&Study>,
    options: &Options,
    progress: Progress<'_>,
) -> Result<Solved> {
    require!(
        *rhs != RightHandSide::Wave,
        "--rhs wave needs a mesh; for a matrix use `ones` or a Matrix Market file"
    );
    require!(
        options.preconditioning != Preconditioning::Spai,
        "--precond spai needs a mesh's geometry; for a matrix use jacobi or none"
    );
    require!(
        options.precision != Precision::Single,
        "a Matrix Market matrix is stored in double precision; leave out --precision"
    );
    progress(Event::Stage("reading", 0));
    let mut seconds = Seconds::default();
    let matrix = timed(&mut seconds.assembly, || Market::read(path))?;
    let columns =
        if let RightHandSide::File(path) = rhs { Some((path.as_path(), Market::read(path)?)) } else { None };
    let complex = matrix.is_complex || columns.as_ref().is_some_and(|(_, columns)| columns.is_complex);
    let files = Files { matrix: (path, matrix), columns, study, options, progress, seconds };
    if complex { files.run::<Complex64>() } else { files.run::<f64>() }
}

/// A file's columns, with their names.
pub fn named_columns<T: Scalar>(path: &Path, file: Market, n: usize) -> Result<Vec<(String, Vec<T>)>> {
    let columns = file.into_columns(n).map_err(|message| Error::file(path, message))?;
    Ok((1..).map(|number| format!("column {number}")).zip(columns).collect())
}

struct Files<'a> {
    matrix: (&'a Path, Market),
    columns: Option<(&'a Path, Market)>,
    study: Option<&'a Study>,
    options: &'a Options,
    progress: Progress<'a>,
    seconds: Seconds,
}

impl Files<'_> {
    fn run<T: Scalar + Entry<Wide = T>>(self) -> Result<Solved> {
        let Self { matrix: (path, matrix), columns, study, options, progress, mut seconds } = self;
        let a: Sparse<T> = timed(&mut seconds.assembly, || matrix.into_sparse())
            .map_err(|message| Error::file(path, message))?;
        let n = a.dim();
        let columns = columns.map_or_else(|| Ok(ones(&a)), |(path, file)| named_columns(path, file, n))?;
        let jacobi =
            timed(&mut seconds.preconditioner, || Jacobi::new((0..n).map(|i| a.get(i, i)).collect()));
        let jacobi = match options.preconditioning {
            Preconditioning::Jacobi => Some(jacobi?),
            Preconditioning::Auto => jacobi.ok(),
            _ => None,
        };
        let memory_limit = options.memory_limit();
        let factorise = || -> Result<Box<dyn Preconditioner<T>>> {
            memory::ensure_fits(
                Lu::<T>::bytes(n),
                memory_limit,
                &format!("the dense LU of {n} unknowns"),
                "use an iterative solver",
            )?;
            let mut rows = Buffer::<T>::zeroed(n * n)?;
            a.triplets().for_each(|(row, column, value)| rows[row as usize * n + column as usize] = value);
            Ok(Box::new(Lu::factor(rows, n)?))
        };
        let blank = Run {
            precond: if jacobi.is_some() { "jacobi" } else { "none" }.into(),
            precision: "double".into(),
            operator: "sparse".into(),
            residual_refers_to: "the file's matrix".into(),
            ..Run::default()
        };
        let m = jacobi.as_ref().map(|m| m as &dyn Preconditioner<T>);
        let bench = Bench { a: &a, m, factorise: &factorise, columns, blank, memory_limit, progress };

        let facts = MatrixFacts {
            unknowns: n,
            entries: a.entries(),
            arithmetic: if T::COMPLEX { "complex" } else { "real" },
            symmetric: a.is_symmetric(),
        };
        let mut solved = Solved { facts, ..Solved::default() };
        if let Some(study) = study {
            timed(&mut seconds.assembly, || a.prepare_adjoint());
            timed(&mut seconds.solve, || {
                bench
                    .compare(study, |_, entries| solved.runs.extend(entries.into_iter().map(|entry| entry.0)))
            });
        } else {
            timed(&mut seconds.solve, || solve(&bench, options, &mut solved))?;
        }
        Ok(Solved { seconds, ..solved })
    }
}

fn solve<T: Scalar>(bench: &Bench<'_, T>, options: &Options, solved: &mut Solved) -> Result<()> {
    // Beyond this order the dense factors take minutes.
    const LARGEST_FALLBACK_LU: usize = 12_000;
    let krylov = |method: Method| Contender::Krylov(Settings { method, ..options.krylov.clone() });
    let mut ladder = match options.solver {
        SolverChoice::Krylov(method) => vec![krylov(method)],
        SolverChoice::Direct => vec![Contender::Direct],
        SolverChoice::Auto if bench.a.dim() > LARGEST_FALLBACK_LU => {
            vec![krylov(Method::Cors), krylov(Method::Gmres)]
        }
        SolverChoice::Auto => vec![krylov(Method::Cors), Contender::Direct],
    }
    .into_iter();
    let attempt = |contender: Contender| bench.run(&contender, 0..bench.columns.len(), &[options.krylov.tol]);
    let mut entries = ladder.next().map_or(Ok(Vec::new()), attempt)?;
    if let (Some((run, _)), Some(fallback)) = (entries.iter().find(|entry| !entry.0.converged), ladder.next())
    {
        let name = if fallback == Contender::Direct { "the direct solve" } else { "GMRES" };
        solved.warnings.push(format!(
            "{} stalled at a residual of {:.1e} ({}); falling back to {name}",
            run.label,
            run.true_residual,
            run.verdict()
        ));
        match attempt(fallback) {
            Ok(others) => entries
                .iter_mut()
                .zip(others)
                .filter(|(old, new)| new.0.true_residual < old.0.true_residual)
                .for_each(|(old, new)| *old = new),
            Err(error) => {
                solved.warnings.push(format!("the fallback failed, so the stalled result stands: {error}"))
            }
        }
    }
    for (run, x) in entries {
        if !run.converged {
            solved.warnings.push(format!(
                "{} did not converge for {} ({}): the residual is {:.1e}, and x.mtx holds the best iterate; raise --max-iter or try another --solver",
                run.label, run.rhs, run.verdict(), run.true_residual
            ));
        }
        solved.runs.push(run);
        solved.x.push(x.into_iter().map(|x| x.complex()).collect());
    }
    Ok(())
}

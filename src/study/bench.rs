//! Runs each solver once and records where it passes each tolerance.

use std::path::PathBuf;
use std::time::Instant;

use crate::error::{Error, Result};
use crate::krylov::vector::{axpy, largest_part, norm, normaliser, set};
use crate::krylov::{Method, Operator, Preconditioner, Scalar, Settings, Solver, Status, Step};
use crate::memory;
use crate::solve::progress::{Event, Progress};
use crate::solve::record::Run;

/// The methods of the paper's table for dense problems.
pub const PAPER_SOLVERS: [Method; 6] =
    [Method::Cors, Method::Bicor, Method::Gmres, Method::Qmr, Method::Tfqmr, Method::Bicgstab];

#[derive(Debug, Clone, PartialEq)]
pub enum Contender {
    /// Its tolerance is not used.
    Krylov(Settings),
    Direct,
}

#[derive(Debug, Clone, PartialEq)]
pub enum RightHandSide {
    /// b = A·1.
    Ones,
    Wave,
    File(PathBuf),
}

/// What to compare.
#[derive(Debug, Clone)]
pub struct Study {
    pub contenders: Vec<Contender>,
    pub tols: Vec<f64>,
    pub rhs: RightHandSide,
}

/// A system with its named right-hand sides.
pub struct Bench<'a, T> {
    pub a: &'a dyn Operator<T>,
    pub m: Option<&'a dyn Preconditioner<T>>,
    pub factorise: &'a dyn Fn() -> Result<Box<dyn Preconditioner<T> + 'a>>,
    pub columns: Vec<(String, Vec<T>)>,
    /// What all runs have in common.
    pub blank: Run,
    pub memory_limit: u64,
    pub progress: Progress<'a>,
}

/// A row of the table, with the iterate it describes.
pub type Entry<T> = (Run, Vec<T>);

/// b = A·1.
pub fn ones<T: Scalar>(a: &dyn Operator<T>) -> Vec<(String, Vec<T>)> {
    let mut b = vec![T::ZERO; a.dim()];
    a.apply(&vec![T::ONE; a.dim()], &mut b);
    vec![("ones".into(), b)]
}

impl<T: Scalar> Bench<'_, T> {
    /// For each contender and right-hand side, hands `take` the column's index and one entry per
    /// tolerance, loosest first. A solver that refuses the system gives entries too.
    pub fn compare(&self, study: &Study, mut take: impl FnMut(usize, Vec<Entry<T>>)) {
        let mut tols = study.tols.clone();
        tols.sort_by(|a, b| b.total_cmp(a));
        tols.dedup();
        for contender in &study.contenders {
            for column in 0..self.columns.len() {
                let entries = self.run(contender, column..column + 1, &tols).unwrap_or_else(|refusal| {
                    let refused = |&tol: &f64| Run {
                        tol,
                        true_residual: 1.0,
                        note: Some(refusal.to_string()),
                        ..self.named(contender, column)
                    };
                    tols.iter().map(|tol| (refused(tol), Vec::new())).collect()
                });
                take(column, entries);
            }
        }
    }

    fn named(&self, contender: &Contender, column: usize) -> Run {
        let (solver, label, precond) = match contender {
            Contender::Krylov(settings) => {
                (settings.method.name(), settings.label(), self.blank.precond.clone())
            }
            Contender::Direct => ("direct".into(), "direct LU".into(), "none".into()),
        };
        Run { solver, label, precond, rhs: self.columns[column].0.clone(), ..self.blank.clone() }
    }

    /// Solves these columns side by side: one entry for each column and each of the descending `tols`.
    pub fn run(
        &self,
        contender: &Contender,
        columns: std::ops::Range<usize>,
        tols: &[f64],
    ) -> Result<Vec<Entry<T>>> {
        (self.progress)(Event::Stage("solving", 0));
        let Some((&tol, looser)) = tols.split_last() else { return Ok(Vec::new()) };
        let n = self.a.dim();
        let mut entries = Vec::new();
        let bytes = |vectors: usize| (vectors * n * size_of::<T>()) as u64;
        let Contender::Krylov(settings) = contender else {
            let started = Instant::now();
            let factors = (self.factorise)()?;
            for column in columns {
                let (x, products, residual) = self.refine(&*factors, &self.columns[column].1, tol)?;
                let step =
                    Step { iteration: 0, products, seconds: started.elapsed().as_secs_f64(), residual };
                for &tol in tols {
                    let run = Run {
                        tol,
                        workspace_bytes: Some(bytes(n)),
                        history: vec![step],
                        ..self.named(contender, column)
                    };
                    entries.push((
                        run.ended(step, if residual <= tol { Status::Converged } else { Status::Stagnation }),
                        x.clone(),
                    ));
                }
            }
            return Ok(entries);
        };

        let settings = Settings { tol, milestones: looser.to_vec(), ..settings.clone() };
        let each = bytes(settings.most_vectors(n));
        memory::ensure_fits(
            each,
            self.memory_limit,
            &settings.label(),
            "lower --restart or --max-iter, or use CORS",
        )?;
        let observer = |step| {
            (self.progress)(Event::Residual(step));
            std::ops::ControlFlow::Continue(())
        };
        let solver = Solver::with(settings, self.m).observer(&observer);
        let columns: Vec<usize> = columns.collect();
        for group in columns.chunks((self.memory_limit / each / 2).clamp(1, 64) as usize) {
            let b: Vec<&[T]> = group.iter().map(|&column| &self.columns[column].1[..]).collect();
            for (&column, outcome) in group.iter().zip(solver.solve_many(self.a, &b)?) {
                for (index, &tol) in tols.iter().enumerate() {
                    let run = |vectors: usize| Run {
                        tol,
                        workspace_bytes: Some(bytes(vectors)),
                        ..self.named(contender, column)
                    };
                    entries.push(match outcome.passed.get(index) {
                        Some(passed) => {
                            (run(passed.workspace).ended(passed.step, Status::Converged), passed.x.clone())
                        }
                        None if index < looser.len() => (
                            Run { history: Vec::new(), ..run(outcome.workspace).of(&outcome) },
                            outcome.x.clone(),
                        ),
                        None => (run(outcome.workspace).of(&outcome), outcome.x.clone()),
                    });
                }
            }
        }
        Ok(entries)
    }

    /// The direct solution with iterative refinement: (x, products, true residual).
    fn refine(&self, factors: &dyn Preconditioner<T>, b: &[T], tol: f64) -> Result<(Vec<T>, usize, f64)> {
        let scale = normaliser(largest_part(b));
        let b: Vec<T> = b.iter().map(|&b| b * scale).collect();
        let mut x = vec![T::ZERO; b.len()];
        let mut r = b.clone();
        let mut z = b.clone();
        let mut products = 0;
        let mut residual = if norm(&b) > 0.0 { 1.0 } else { 0.0 };
        while residual > tol && products < 5 {
            factors.solve(&r, &mut z);
            axpy(&mut x, T::ONE, &z);
            self.a.apply(&x, &mut r);
            set(&mut r, [&b], |ax, [b]| b - ax);
            products = products + 1;
            residual = norm(&r) / norm(&b);
        }
        crate::krylov::vector::scale(&mut x, 1.0 / scale);
        if !(residual.is_finite() && (products == 0 || largest_part(&x).is_normal())) {
            return Err(Error::Singular(
                "the direct solution is too large or too small to hold; rescale the system, and check that it is not singular".into(),
            ));
        }
        Ok((x, products, residual))
    }
}

//! The CSV files of results. They hold numbers and our own names only, never a user's.

use std::io::{self, Write};

use super::table::Table;
use crate::solve::run::SolverRun;
use crate::solve::solution::Solution;

pub const RCS_HEADER: &str = "freq_hz,pol,theta_inc_deg,phi_inc_deg,theta_deg,phi_deg,rcs_dbsm,rcs_cross_dbsm,\
                          e_theta_re,e_theta_im,e_phi_re,e_phi_im,converged";

pub fn write_rcs(out: &mut dyn Write, solutions: &[Solution]) -> io::Result<()> {
    writeln!(out, "{RCS_HEADER}")?;
    for solution in solutions {
        for sample in &solution.samples {
            let [theta_inc, phi_inc] = sample.incident;
            let [theta, phi] = sample.observed;
            write!(
                out,
                "{},{},{theta_inc},{phi_inc},{theta},{phi},",
                solution.frequency, sample.polarization
            )?;
            write!(out, "{:.8},{:.8},", sample.rcs_dbsm(), sample.cross_rcs_dbsm())?;
            sample.field.iter().try_for_each(|e| write!(out, "{:.10e},{:.10e},", e.re + 0.0, e.im + 0.0))?;
            writeln!(out, "{}", sample.converged)?;
        }
    }
    Ok(())
}

pub fn write_convergence<'a>(
    out: &mut dyn Write,
    runs: impl IntoIterator<Item = &'a SolverRun>,
) -> io::Result<()> {
    writeln!(out, "freq_hz,solver,label,rhs,iteration,products,seconds,residual")?;
    for run in runs {
        let frequency = run.freq_hz.map(|frequency| frequency.to_string()).unwrap_or_default();
        for step in &run.history {
            write!(out, "{frequency},{},{},{},", run.setup.solver, run.setup.label, run.rhs)?;
            writeln!(out, "{},{},{:.6},{:.6e}", step.iteration, step.products, step.seconds, step.residual)?;
        }
    }
    Ok(())
}

/// The runs for people to read.
pub fn runs_table<'a>(runs: impl IntoIterator<Item = &'a SolverRun>) -> Table {
    let row = |run: &SolverRun| {
        let workspace = run.workspace_bytes.map_or("-".into(), crate::format::format_bytes);
        let counts = [run.iterations, run.products].map(|count| count.to_string());
        let figures =
            [format!("{:.3}", run.seconds), format!("{:.2e}", run.true_residual), workspace, run.verdict()];
        [run.setup.label.clone(), run.rhs.clone(), format!("{:e}", run.tol)]
            .into_iter()
            .chain(counts)
            .chain(figures)
            .collect()
    };
    let header = vec![
        "solver",
        "rhs",
        "tol",
        "iterations",
        "products",
        "seconds",
        "true residual",
        "workspace",
        "status",
    ];
    Table { header, rows: runs.into_iter().map(row).collect() }
}

/// The runs for programs to read.
pub fn write_runs(out: &mut dyn Write, runs: &[SolverRun]) -> io::Result<()> {
    writeln!(
        out,
        "solver,label,rhs,tol,iterations,products,seconds,true_residual,workspace_bytes,converged,status"
    )?;
    for run in runs {
        write!(
            out,
            "{},{},{},{:e},{},{},",
            run.setup.solver, run.setup.label, run.rhs, run.tol, run.iterations, run.products
        )?;
        writeln!(
            out,
            "{:.6},{:e},{},{},{}",
            run.seconds,
            run.true_residual,
            run.workspace_bytes.unwrap_or(0),
            run.converged,
            run.verdict()
        )?;
    }
    Ok(())
}

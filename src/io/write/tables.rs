//! The CSV files of results. They hold only numbers and the program's own names, never text from a user.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::text_table::Table;
use crate::parallel::Parallel;
use crate::solution::record::Solution;
use crate::solution::run::SolverRun;
use crate::solution::sample::Sample;

pub const RCS_HEADER: &str = "freq_hz,pol,theta_inc_deg,phi_inc_deg,theta_deg,phi_deg,rcs_dbsm,rcs_cross_dbsm,\
                          e_theta_re,e_theta_im,e_phi_re,e_phi_im,converged";

/// Prints as `{:.N}` does, but for rounding in the last digit, and several times as fast.
pub struct Fixed<const DECIMALS: u32>(pub f64);

impl<const DECIMALS: u32> fmt::Display for Fixed<DECIMALS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = 10u64.pow(DECIMALS);
        let scaled = (self.0.abs() * unit as f64).round();
        if !(0.0..1e15).contains(&scaled) {
            return write!(f, "{:.*}", DECIMALS as usize, self.0);
        }
        let mut text = [0; 24];
        let mut start = text.len();
        let mut left = scaled as u64;
        while left > 0 || text.len() - start < DECIMALS as usize + 2 {
            start -= 1;
            if text.len() - start == DECIMALS as usize + 1 {
                text[start] = b'.';
            } else {
                text[start] = b'0' + (left % 10) as u8;
                left /= 10;
            }
        }
        text[start - 1] = b'-';
        f.write_str(std::str::from_utf8(&text[start - usize::from(self.0 < 0.0)..]).map_err(|_| fmt::Error)?)
    }
}

/// Prints as `{:.10e}` does, but for rounding in the last digit, and several times as fast.
struct Scientific(f64);

impl fmt::Display for Scientific {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.abs().log10().floor().clamp(-99.0, 99.0) as i32;
        let digits = self.0 * 10f64.powi(-power);
        if (1.0..9.999_999).contains(&digits.abs()) {
            write!(f, "{}e{power}", Fixed::<10>(digits))
        } else {
            write!(f, "{:.10e}", self.0 + 0.0)
        }
    }
}

/// Formats `count` blocks of about `rows` rows each on all threads, and writes them in order.
pub fn write_in_parallel(
    out: &mut dyn Write,
    count: usize,
    rows: usize,
    block: &(dyn Fn(&mut String, usize) -> fmt::Result + Sync),
) -> io::Result<()> {
    let each = (2048 / rows.max(1)).max(1);
    let text_from = |first: usize| {
        let mut text = String::new();
        (first..count.min(first + each)).try_for_each(|index| block(&mut text, index)).map(|()| text)
    };
    let firsts: Vec<usize> = (0..count).step_by(each).collect();
    for firsts in firsts.chunks(8 * rayon::current_num_threads()) {
        let texts: Vec<String> =
            firsts.iter().par_tasks().try_map(|&first| text_from(first)).map_err(io::Error::other)?;
        texts.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
    }
    Ok(())
}

/// Appends the four `e_` columns of a sample, each after a comma.
pub fn write_field(text: &mut String, sample: &Sample) -> fmt::Result {
    sample.field.iter().try_for_each(|e| write!(text, ",{},{}", Scientific(e.re), Scientific(e.im)))
}

/// Writes `rcs.csv`. For an adaptive sweep, a further column says whether the row is interpolated. With spinning parts, one has the time.
pub fn write_rcs(out: &mut dyn Write, solutions: &[Solution], is_adaptive: bool) -> io::Result<()> {
    let has_times = solutions.iter().any(|solution| solution.time.is_some());
    let last_column = if is_adaptive {
        ",interpolated"
    } else if has_times {
        ",time_s"
    } else {
        ""
    };
    writeln!(out, "{RCS_HEADER}{last_column}")?;
    let each = solutions.first().map_or(0, |solution| solution.samples.len());
    write_in_parallel(out, solutions.len() * each, 1, &|text, row| {
        let solution = &solutions[row / each];
        let sample = &solution.samples[row % each];
        let [theta_inc, phi_inc] = sample.incident;
        let [theta, phi] = sample.observed;
        write!(text, "{},{},{theta_inc},{phi_inc},{theta},{phi},", solution.frequency, sample.transmitted())?;
        write!(text, "{},{}", Fixed::<8>(sample.rcs_dbsm()), Fixed::<8>(sample.cross_rcs_dbsm()))?;
        write_field(text, sample)?;
        if is_adaptive {
            writeln!(text, ",{},{}", sample.converged, solution.is_interpolated())
        } else if let Some(time) = solution.time {
            writeln!(text, ",{},{time}", sample.converged)
        } else {
            writeln!(text, ",{}", sample.converged)
        }
    })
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

/// The table of solver runs, for people to read.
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

/// Writes the solver runs as `compare.csv`, for programs to read.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_as_the_standard_library_has_them() {
        for value in [
            0.0,
            -300.0,
            0.004,
            -0.25,
            12.345_678_912_34,
            -9.999_999_999_99,
            1e-7,
            -3.25e-31,
            1e3,
            7.5e120,
            f64::NAN,
        ] {
            assert_eq!(Fixed::<8>(value).to_string(), format!("{value:.8}"));
            assert_eq!(Scientific(value).to_string(), format!("{value:.10e}"));
        }
    }
}

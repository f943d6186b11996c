//! The files of a comparison, and of a matrix file's solution.

use serde_json::json;

use super::summary::{Report, RunsSummary, Summary, Worded, target_facts, time_fact};
use super::symmetry::SymmetryReport;
use super::tables;
use super::text_table::{Table, fact_lines};
use super::tolerance_study::ToleranceStudy;
use crate::analysis::study::{Comparison, MatrixResult};
use crate::diagnostic::{Result, Warning, require};
use crate::io::folder::contents::Contents;
use crate::io::folder::draft::Draft;
use crate::io::folder::transaction::Folder;
use crate::io::page::Page;
use crate::io::plot::Figure;
use crate::io::plot::layers::ScalarLayer;
use crate::io::plot::picture;
use crate::io::plot::rcs::{Effort, convergence};
use crate::linalg::matrix_market::write_array;
use crate::operator::OperatorChoice;
use crate::operator::backend::Precision;
use crate::problem::builder::Problem;
use crate::problem::options::Options;
use crate::problem::options::{SolverOptions, Storage};
use crate::solution::run::{Seconds, SolverRun};

/// The contents that comparisons and linear solves both write, whether the system came from a mesh or from a file.
struct RunsPage<'a> {
    is_comparison: bool,
    runs: &'a [SolverRun],
    solver: SolverOptions,
    storage: Storage,
    seconds: Seconds,
    warnings: &'a [Warning],
    stopped: bool,
    facts: Vec<(&'static str, String)>,
    figures: Vec<(String, Figure)>,
    tables: Vec<(&'static str, Table)>,
    picture: Option<Figure>,
}

impl Folder {
    /// Writes [`Contents::Comparison`] for a problem's own comparison, and with incident waves [`Contents::Patterns`].
    ///
    /// # Errors
    /// As for [`write_solutions`](Self::write_solutions).
    pub fn write_comparison(&mut self, problem: &Problem, comparison: &Comparison) -> Result<Report> {
        let Problem { target, options } = problem;
        let Comparison { solution, patterns, stopped } = comparison;
        let is_own = solution.currents.iter().all(|current| current.len() == target.mesh.triangles().len())
            && patterns.iter().all(|pattern| {
                pattern.run < solution.runs.len() && pattern.samples.len() == options.waves.direction_count()
            });
        require!(is_own, "the comparison is not this problem's");
        let frequencies = [solution.frequency];
        let draft = self.draft();
        let ToleranceStudy { figures, table } =
            ToleranceStudy::new(&self.title, &options.waves, &solution.runs, patterns);
        if !patterns.is_empty() {
            draft.write("rcs.csv", |out| tables::write_rcs(out, std::slice::from_ref(solution), false))?;
        }
        let mut tables = Vec::new();
        if !table.rows.is_empty() {
            draft.write("rcs_tolerance.csv", |out| table.write_csv(out))?;
            tables.push(("RCS by tolerance", table));
        }
        let options = &Options { symmetry: options.symmetry.or(Some(false)), ..options.clone() };
        let symmetry = SymmetryReport::new(target, options, solution.runs.iter().map(|run| &run.setup));
        let page = RunsPage {
            is_comparison: true,
            runs: &solution.runs,
            solver: SolverOptions {
                tol: solution.runs.iter().map(|run| run.tol).fold(1.0, f64::min),
                ..options.solver
            },
            storage: options.storage,
            seconds: solution.seconds,
            warnings: solution.warning_details(),
            stopped: *stopped,
            facts: [target_facts(&self.title, target, &frequencies), symmetry.facts()].concat(),
            figures,
            tables,
            picture: Some(picture::of_target(
                &self.title,
                &target.mesh,
                &options.waves,
                &ScalarLayer::of_currents(&options.waves, solution),
            )),
        };
        self.write_runs(draft, page, |summary| {
            summary.add_target(target, options, &frequencies);
            summary.add(symmetry.fields());
        })
    }

    /// Writes [`Contents::LinearSolution`] for a matrix file's solve, or [`Contents::Comparison`] for its comparison.
    ///
    /// # Errors
    /// As for [`write_solutions`](Self::write_solutions).
    pub fn write_matrix_result(&mut self, result: &MatrixResult) -> Result<Report> {
        let MatrixResult { facts: matrix, solutions, .. } = result;
        let draft = self.draft();
        if !solutions.is_empty() {
            let size = [matrix.unknowns, solutions.len()];
            let entries = solutions.iter().flatten();
            draft.write("x.mtx", |out| match matrix.arithmetic {
                "real" => write_array(out, size, false, entries.map(|x| Ok(x.re))),
                _ => write_array(out, size, false, entries.map(|&x| Ok(x))),
            })?;
        }
        let symmetry = if matrix.symmetric { "symmetric" } else { "not symmetric" };
        let fact = format!(
            "{}: {} unknowns, {} entries, {symmetry}; {} arithmetic",
            self.title, matrix.unknowns, matrix.entries, matrix.arithmetic
        );
        let page = RunsPage {
            is_comparison: solutions.is_empty(),
            runs: &result.runs,
            solver: result.options,
            storage: Storage {
                operator: OperatorChoice::Dense,
                precision: Precision::Double,
                ..Storage::default()
            },
            seconds: result.seconds,
            warnings: &result.warnings,
            stopped: result.stopped,
            facts: vec![("matrix", fact)],
            figures: Vec::new(),
            tables: Vec::new(),
            picture: None,
        };
        self.write_runs(draft, page, |summary| summary.add(json!(matrix)))
    }

    /// Adds the summary, the tables, the convergence plots and the report to a draft, and commits it. `describe` adds
    /// the fields that describe the system to the summary.
    fn write_runs(
        &mut self,
        draft: Draft,
        page: RunsPage<'_>,
        describe: impl FnOnce(&mut Summary),
    ) -> Result<Report> {
        let RunsPage { is_comparison, runs, mut facts, .. } = page;
        let seconds = self.with_total(page.seconds);
        let warnings = Worded::new(page.warnings, self.wording);
        let mut summary = Summary::new(RunsSummary {
            command: if is_comparison { "compare" } else { "linear" },
            input: &self.title,
            solver: &page.solver,
            storage: page.storage,
            runs: &runs.iter().collect::<Vec<_>>(),
            seconds,
            warnings: &warnings,
        });
        describe(&mut summary);
        summary.add(json!({"complete": !page.stopped}));
        facts.extend(runs.first().map(|SolverRun { setup, .. }| {
            (
                "system",
                format!("preconditioner {}; residuals refer to {}", setup.precond, setup.residual_refers_to),
            )
        }));
        facts.extend([time_fact(seconds), ("results", self.path().display().to_string())]);

        let efforts = [
            ("convergence", Effort::Iterations),
            ("convergence_products", Effort::Products),
            ("convergence_time", Effort::Seconds),
        ];
        let efforts = efforts.into_iter().take(if is_comparison { 3 } else { 1 });
        let histories =
            efforts.map(|(stem, effort)| (stem.to_owned(), convergence(&self.title, runs, effort)));
        let figures: Vec<_> = histories.chain(page.figures).collect();
        let tables: Vec<_> = [("Runs", tables::runs_table(runs))].into_iter().chain(page.tables).collect();
        draft.write("convergence.csv", |out| tables::write_convergence(out, runs))?;
        if is_comparison {
            draft.write("compare.csv", |out| tables::write_runs(out, runs))?;
            draft.write_bytes(
                "compare.md",
                tables.iter().map(|table| table.1.markdown()).collect::<Vec<_>>().join("\n"),
            )?;
        }
        let refusal =
            |run: &SolverRun| Some(format!("\n{} was refused: {}\n", run.setup.label, run.note.as_ref()?));
        let mut notes: Vec<String> = runs.iter().filter_map(refusal).collect();
        notes.dedup();
        let text = tables.iter().fold(fact_lines(&facts), |text, table| text + "\n" + &table.1.aligned())
            + &notes.concat();
        let plots = draft.write_figures(&figures)?;
        let html = Page {
            name: &self.title,
            facts: &facts,
            notices: Vec::new(),
            warnings: &warnings,
            repetition: None,
            gradients: None,
            plots,
            images: Vec::new(),
            explorable: None,
            tables,
            summary: &summary,
        };
        draft.write("report.html", |out| {
            html.write(out, page.picture.map(|figure| figure.png()).transpose()?)
        })?;
        draft.write_bytes("summary.json", summary.text())?;

        // An `rcs.csv` that a solve wrote is kept. Only one from an earlier comparison is removed.
        let replaced: &[Contents] = match is_comparison {
            true if self.path().join("compare.csv").exists() => &[Contents::Comparison, Contents::Patterns],
            true => &[Contents::Comparison],
            false => &[Contents::LinearSolution],
        };
        self.commit(draft, replaced)?;
        Ok(Report {
            text,
            json: summary.text(),
            converged: is_comparison || runs.iter().all(|run| run.converged),
        })
    }
}

//! The files of `compare` and `linear`.

use std::time::Instant;

use serde_json::json;

use super::folder::Folder;
use super::html::Page;
use super::plot::{Axis, Chart, Figure, Series};
use super::rcs_plots::{Effort, angle_axis, convergence, cut, rcs_chart};
use super::summary::{Printed, Summary, target_facts, time_fact};
use super::table::{Table, fact_lines};
use super::{picture, tables};
use crate::error::Result;
use crate::solve::job::Job;
use crate::solve::options::Options;
use crate::solve::record::{Record, Run, Seconds};
use crate::study::{Pattern, Solved};

/// Where a comparison goes.
pub struct Comparison<'a> {
    /// The input file's name.
    pub name: &'a str,
    pub options: &'a Options,
    pub folder: &'a Folder,
    pub started: Instant,
}

/// What is written, whatever the system was.
struct Content<'a> {
    runs: &'a [Run],
    warnings: &'a [String],
    facts: Vec<(&'static str, String)>,
    summary: Summary,
    figures: Vec<(String, Figure)>,
    tables: Vec<(&'static str, Table)>,
    picture: Option<Figure>,
}

impl Comparison<'_> {
    fn content<'c>(
        &self,
        command: &str,
        runs: &'c [Run],
        seconds: Seconds,
        warnings: &'c [String],
        mut facts: Vec<(&'static str, String)>,
    ) -> Content<'c> {
        let seconds = Seconds { total: self.started.elapsed().as_secs_f64(), ..seconds };
        let summary = Summary::new(
            command,
            self.name,
            self.options,
            &runs.iter().collect::<Vec<_>>(),
            seconds,
            warnings,
        );
        if let Some(run) = runs.first() {
            facts.push((
                "system",
                format!("preconditioner {}; residuals refer to {}", run.precond, run.residual_refers_to),
            ));
        }
        facts.extend([time_fact(seconds), ("results", self.folder.path().display().to_string())]);
        let costs = [
            ("convergence", Effort::Iterations),
            ("convergence_products", Effort::Products),
            ("convergence_time", Effort::Seconds),
        ];
        let figures = costs[..if command == "compare" { 3 } else { 1 }]
            .iter()
            .map(|&(stem, cost)| (stem.into(), convergence(self.name, runs, cost)));
        Content {
            runs,
            warnings,
            facts,
            summary,
            figures: figures.collect(),
            tables: vec![("Runs", tables::runs_table(runs))],
            picture: None,
        }
    }

    /// Writes a comparison on a matrix file or, with `solution`, the result of `linear`.
    pub fn write_matrix(&self, solved: &Solved, solution: bool) -> Result<Printed> {
        self.folder.remove_compared_patterns();
        let matrix = &solved.facts;
        let symmetry = if matrix.symmetric { "symmetric" } else { "not symmetric" };
        let facts = vec![(
            "matrix",
            format!(
                "{}: {} unknowns, {} entries, {symmetry}; {} arithmetic",
                self.name, matrix.unknowns, matrix.entries, matrix.arithmetic
            ),
        )];
        if solution {
            self.folder.write("x.mtx", |out| solved.write_solution(out))?;
        }
        let mut content = self.content(
            if solution { "linear" } else { "compare" },
            &solved.runs,
            solved.seconds,
            &solved.warnings,
            facts,
        );
        content.summary.add(json!(matrix));
        self.write(content, !solution)
    }

    pub fn write_mesh(&self, job: Job<'_>, record: &Record, patterns: &[Pattern]) -> Result<Printed> {
        self.folder.remove_compared_patterns();
        let frequencies = [record.frequency];
        let target = job.target;
        let mut content = self.content(
            "compare",
            &record.runs,
            record.seconds,
            &record.warnings,
            target_facts(self.name, target, &frequencies),
        );
        content.summary.add_target(target, self.options, &frequencies);
        content.picture = Some(picture::of_currents(self.name, &target.mesh, self.options, record));
        if !patterns.is_empty() {
            self.folder.write("rcs.csv", |out| tables::write_rcs(out, std::slice::from_ref(record)))?;
            self.add_tolerance_study(&mut content, patterns)?;
        }
        self.write(content, true)
    }

    /// Each tolerance's RCS against the same solver's at the tightest.
    fn add_tolerance_study(&self, content: &mut Content<'_>, patterns: &[Pattern]) -> Result<()> {
        let runs = content.runs;
        let angle = usize::from(self.options.phi.len() >= self.options.theta.len());
        let fixed = self.options.direction(0)[1 - angle];
        let shown = |pattern: &Pattern| {
            cut(
                &pattern
                    .samples
                    .iter()
                    .copied()
                    .filter(|sample| sample.observed[1 - angle] == fixed)
                    .collect::<Vec<_>>(),
                angle,
            )
        };
        let mut table = Table {
            header: vec!["solver", "rhs", "tol", "against_tol", "mean_db_difference", "max_db_difference"],
            rows: Vec::new(),
        };
        for group in patterns.chunk_by(|a, b| runs[a.run].tol > runs[b.run].tol) {
            let tightest = &group[group.len() - 1];
            let run = &runs[group[group.len() - 1].run];
            let label = |pattern: &Pattern| {
                format!(
                    "tol {:e}{}",
                    runs[pattern.run].tol,
                    if runs[pattern.run].converged { "" } else { " (not reached)" }
                )
            };
            let mut curves = vec![Series::new(0, label(tightest), shown(tightest))];
            let mut differences = Vec::new();
            for (index, pattern) in (1..).zip(&group[..group.len() - 1]) {
                let gaps = pattern
                    .samples
                    .iter()
                    .zip(&tightest.samples)
                    .map(|(a, b)| (a.rcs_dbsm() - b.rcs_dbsm()).abs());
                let mean = gaps.clone().sum::<f64>() / pattern.samples.len() as f64;
                let most = gaps.fold(0.0, f64::max);
                let against = if run.converged { run.tol } else { run.true_residual };
                table.rows.push(vec![
                    run.label.clone(),
                    run.rhs.clone(),
                    format!("{:e}", runs[pattern.run].tol),
                    format!("{against:.0e}"),
                    format!("{mean:.5}"),
                    format!("{most:.5}"),
                ]);
                let difference =
                    shown(pattern).iter().zip(&curves[0].points).map(|(a, b)| [a[0], a[1] - b[1]]).collect();
                differences.push(Series::new(
                    index,
                    format!("{}: mean {mean:.4} dB, at most {most:.4} dB", label(pattern)),
                    difference,
                ));
                curves.push(Series { dashed: true, ..Series::new(index, label(pattern), shown(pattern)) });
            }
            let x = angle_axis(angle, curves[0].coordinate(0));
            let mut figure = rcs_chart(
                format!(
                    "{}: bistatic RCS, {}{} by {}, at each tolerance",
                    self.name, run.rhs, run.rhs, run.label
                ),
                x.clone(),
                curves,
            )
            .figure();
            if !differences.is_empty() {
                let y = Axis::rounded(
                    "difference (dB)",
                    differences.iter().flat_map(|series| series.coordinate(1)),
                    1e-3,
                );
                Chart { title: format!("Difference from {}", label(tightest)), x, y, series: differences }
                    .append_to(&mut figure, 170.0);
            }
            let stem: String = format!("rcs_{}_{}", run.label, run.rhs)
                .to_lowercase()
                .replace(' ', "_")
                .replace(['(', ')'], "");
            content.figures.push((
                if content.figures.iter().any(|figure| figure.0 == "rcs") { stem } else { "rcs".into() },
                figure,
            ));
        }
        if !table.rows.is_empty() {
            self.folder.write("rcs_tolerance.csv", |out| table.write_csv(out))?;
            content.tables.push(("RCS by tolerance", table));
        }
        Ok(())
    }

    fn write(&self, content: Content<'_>, is_comparison: bool) -> Result<Printed> {
        let Content { runs, warnings, facts, summary, figures, tables, picture } = content;
        let folder = self.folder;
        folder.write_bytes("summary.json", summary.text())?;
        folder.write("convergence.csv", |out| tables::write_convergence(out, runs))?;
        if is_comparison {
            folder.write("compare.csv", |out| tables::write_runs(out, runs))?;
            folder.write_bytes(
                "compare.md",
                tables.iter().map(|table| table.1.markdown()).collect::<Vec<_>>().join("\n"),
            )?;
        }
        let mut notes: Vec<String> = runs
            .iter()
            .filter_map(|run| Some(format!("\n{} was refused: {}\n", run.label, run.note.as_ref()?)))
            .collect();
        notes.dedup();
        let text = tables.iter().fold(fact_lines(&facts), |text, table| text + "\n" + &table.1.aligned())
            + &notes.concat();
        let page = Page {
            name: self.name,
            facts: &facts,
            warnings,
            plots: folder.write_figures(&figures)?,
            tables,
            summary: &summary,
        };
        folder
            .write("report.html", |out| page.write(out, picture.map(|figure| figure.png()).transpose()?))?;
        Ok(Printed {
            text,
            json: summary.text(),
            converged: is_comparison || runs.iter().all(|run| run.converged),
        })
    }
}

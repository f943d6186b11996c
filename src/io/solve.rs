//! Runs a sweep of one or more frequencies into an output folder.

use std::time::{Duration, Instant};

use serde_json::json;

use super::folder::Folder;
use super::html::Page;
use super::rcs_plots::{Effort, RcsPlots, convergence, direction_text};
use super::resume::Checkpoint;
pub use super::summary::Printed;
use super::summary::{Summary, distinct, target_facts, time_fact};
use super::table::fact_lines;
use super::{picture, points, tables, vtu};
use crate::error::{Result, require};
use crate::memory::{self, format_bytes};
use crate::solve::job::Job;
use crate::solve::mie::Mie;
use crate::solve::options::Options;
use crate::solve::plan::describe;
use crate::solve::progress::Event;
use crate::solve::record::{Record, Run, Seconds};
use crate::units::{format_frequency, significant};

/// The most rows in `rcs.csv` or `near_field.csv`.
const MAX_ROWS: usize = 20_000_000;

/// Refuses results that would be too many to hold: one pattern for each frequency or run. What they will
/// take is set aside from the memory limit.
pub fn reserve_results(options: &mut Options, patterns: usize) -> Result<()> {
    options.validate()?;
    let rows = patterns * options.polarizations.len() * options.direction_count().max(options.points.len());
    require!(
        rows <= MAX_ROWS,
        "the results would have {rows} rows and the limit is {MAX_ROWS}; use larger steps or several runs"
    );
    // A plan counts the pattern that it makes.
    let kept = patterns.saturating_sub(1) as u64 * options.result_bytes();
    memory::ensure_fits(
        kept,
        options.memory_limit(),
        &format!("holding {rows} rows of results"),
        "use larger steps or several runs",
    )?;
    options.max_memory = options.max_memory.map(|limit| limit - kept);
    Ok(())
}

pub struct Sweep<'a> {
    /// The mesh file's name.
    pub name: &'a str,
    pub job: Job<'a>,
    /// Ascending, and not empty.
    pub frequencies: &'a [f64],
    pub folder: &'a Folder,
    pub started: Instant,
}

impl Sweep<'_> {
    /// Solves the frequencies that are not stored. On an error, those finished so far are still written.
    pub fn run(&self, resume: bool) -> Result<Printed> {
        let job = self.job;
        let highest = self.frequencies[self.frequencies.len() - 1];
        let mut checkpoint =
            Checkpoint::new(self.folder, self.name, job.target, job.options, self.frequencies);
        let mut warnings = job.target.warnings(highest);
        let mut records = if resume { checkpoint.load()? } else { Vec::new() };
        if checkpoint.mesh_differs && !records.is_empty() {
            warnings.push("the stored frequencies are kept, but an earlier release solved them on a mesh that it joined or remeshed differently, so the curve may step where the new ones start; solve them again in another folder if that matters".into());
        }
        if let Some(done) = checkpoint.unfinished().filter(|_| !resume) {
            warnings.push(format!("the output folder holds {done} finished frequencies of an interrupted sweep, which this run replaces; to keep them, stop now and use --resume or another --out"));
        }
        warnings
            .iter()
            .chain(records.iter().flat_map(|record| &record.warnings))
            .for_each(|warning| (job.progress)(Event::Warning(warning)));
        let resumed = records.len();
        let pending: Vec<f64> = self
            .frequencies
            .iter()
            .copied()
            .filter(|&f| !records.iter().any(|record| record.frequency == f))
            .collect();
        // What is refused at either end of the band is refused before any work.
        [pending.first(), pending.last()]
            .into_iter()
            .flatten()
            .try_for_each(|&frequency| job.planner(frequency).plans().map(drop))?;

        let mut spent = Duration::ZERO;
        let mut seconds = Seconds::default();
        let outcome = job.solve_each(&pending, &mut |mut record| {
            if record.frequency != highest {
                record.currents.clear();
            }
            let saved = checkpoint.save(&record);
            seconds += record.seconds;
            records.insert(records.partition_point(|other| other.frequency < record.frequency), record);
            // Rewriting a long table after every frequency would come to take all the time.
            if records.len() < self.frequencies.len()
                && spent < self.started.elapsed() / 10 + Duration::from_secs(2)
            {
                let writing = Instant::now();
                self.write_tables(&records, &warnings, seconds, resumed)?;
                spent += writing.elapsed();
            }
            saved
        });
        if records.is_empty() {
            return outcome.map(|()| Printed { text: String::new(), json: String::new(), converged: true });
        }
        let printed = self.write_all(&records, &warnings, seconds, resumed);
        outcome.and(printed)
    }

    fn summary(&self, records: &[Record], warnings: &[String], seconds: Seconds, resumed: usize) -> Summary {
        let seconds = Seconds { total: self.started.elapsed().as_secs_f64(), ..seconds };
        let mut summary = Summary::new(
            "solve",
            self.name,
            self.job.options,
            &runs(records),
            seconds,
            &all_warnings(records, warnings),
        );
        summary.add_target(self.job.target, self.job.options, self.frequencies);
        let backscatter = records.iter().flat_map(|record| {
            record.backscatter.iter().map(|sample| {
                let [theta, phi] = sample.observed;
                json!({"freq_hz": record.frequency, "pol": sample.polarization, "theta_deg": theta, "phi_deg": phi, "rcs_dbsm": sample.rcs_dbsm()})
            })
        });
        summary.add(json!({
            "complete": records.len() == self.frequencies.len(),
            "resumed_frequencies": resumed,
            "ranks": self.job.ranks(),
            "planned_memory_bytes": records.iter().map(|record| record.memory).max(),
            "backscatter": backscatter.collect::<Vec<_>>(),
        }));
        summary
    }

    fn write_tables(
        &self,
        records: &[Record],
        warnings: &[String],
        seconds: Seconds,
        resumed: usize,
    ) -> Result<()> {
        self.folder.write("rcs.csv", |out| tables::write_rcs(out, records))?;
        self.folder.write("convergence.csv", |out| tables::write_convergence(out, runs(records)))?;
        self.folder.remove_stale();
        if !self.job.options.points.is_empty() {
            self.folder
                .write("near_field.csv", |out| points::write_fields(out, self.job.options, records))?;
        }
        self.folder.write_bytes("summary.json", self.summary(records, warnings, seconds, resumed).text())
    }

    fn write_all(
        &self,
        records: &[Record],
        warnings: &[String],
        seconds: Seconds,
        resumed: usize,
    ) -> Result<Printed> {
        let Job { target, options, progress, .. } = self.job;
        progress(Event::Stage("writing", 0));
        self.write_tables(records, warnings, seconds, resumed)?;
        let mut figures = RcsPlots { name: self.name, options, records }.figures();
        figures.push(("convergence", convergence(self.name, runs(records), Effort::Iterations)));
        let folder = self.folder;
        let name = self.name;
        let last = &records[records.len() - 1];
        let (plots, picture) = rayon::join(
            || folder.write_figures(&figures),
            || {
                folder.write("currents.vtu", |out| {
                    vtu::write(out, &target.mesh, &options.polarizations, last)
                })?;
                Result::<_>::Ok(picture::of_currents(name, &target.mesh, options, last).png())
            },
        );

        let facts =
            self.facts(records, Seconds { total: self.started.elapsed().as_secs_f64(), ..seconds }, resumed);
        let summary = self.summary(records, warnings, seconds, resumed);
        let plots = plots?;
        let picture = picture?;
        let tables = vec![("Runs", tables::runs_table(runs(records)))];
        let page = Page {
            name,
            facts: &facts,
            warnings: &all_warnings(records, warnings),
            plots,
            tables,
            summary: &summary,
        };
        folder.write("report.html", |out| page.write(out, Some(picture?)))?;
        folder.write_bytes("summary.json", summary.text())?;
        Ok(Printed {
            text: fact_lines(&facts),
            json: summary.text(),
            converged: records.iter().all(Record::converged),
        })
    }

    fn facts(&self, records: &[Record], seconds: Seconds, resumed: usize) -> Vec<(&'static str, String)> {
        let runs = runs(records);
        let last = &records[records.len() - 1];
        let mut facts = target_facts(self.name, self.job.target, self.frequencies);
        if resumed > 0 {
            facts.push((
                "resumed",
                format!("{resumed} of {} frequencies were already solved", self.frequencies.len()),
            ));
        }
        let formulation =
            self.job.options.cfie.map_or("EFIE".into(), |alpha| format!("CFIE with α = {alpha}"));
        let ranks = if self.job.ranks() > 1 {
            format!(" on each of {} ranks", self.job.ranks())
        } else {
            String::new()
        };
        let threads = rayon::current_num_threads();
        let simd = crate::simd::level_name();
        facts.push((
            "solver",
            format!("{}; {formulation}; {threads} threads{ranks}, {simd}", distinct(&runs, describe, "; ")),
        ));
        let planned = format_bytes(records.iter().map(|record| record.memory).max().unwrap_or(0));
        facts.push((
            "memory",
            memory::peak()
                .map_or(format!("{planned} planned"), |peak| format!("{} at the peak", format_bytes(peak))),
        ));
        facts.push(time_fact(seconds));
        let verdict = if records.iter().all(Record::converged) { "converged" } else { "NOT CONVERGED" };
        facts.push((
            "residual",
            format!(
                "{:.1e} after {} iterations, {verdict}; refers to {}",
                records.iter().map(Record::true_residual).fold(0.0, f64::max),
                runs.iter().map(|run| run.iterations).max().unwrap_or(0),
                distinct(&runs, |run| run.residual_refers_to.clone(), " or ")
            ),
        ));
        facts.push(backscatter_fact(last));
        facts.push(("results", self.folder.path().display().to_string()));
        facts
    }
}

fn runs(records: &[Record]) -> Vec<&Run> {
    records.iter().flat_map(|record| &record.runs).collect()
}

fn all_warnings(records: &[Record], general: &[String]) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    general
        .iter()
        .chain(records.iter().flat_map(|record| &record.warnings))
        .filter(|&warning| seen.insert(warning))
        .cloned()
        .collect()
}

fn backscatter_fact(record: &Record) -> (&'static str, String) {
    let values: Vec<_> = record
        .backscatter
        .iter()
        .map(|sample| format!("{} {:.3} dBsm", sample.polarization, sample.rcs_dbsm()))
        .collect();
    (
        "backscatter",
        format!(
            "{} at {}, {}",
            values.join(", "),
            direction_text(record.backscatter[0].observed),
            format_frequency(record.frequency)
        ),
    )
}

/// Writes the exact sphere's table, plots and summary.
pub fn write_mie(radius: f64, options: &Options, frequencies: &[f64], folder: &Folder) -> Result<Printed> {
    use rayon::prelude::*;
    let started = Instant::now();
    let directions = options.directions();
    let record = |&frequency: &f64| {
        let mie = Mie::new(radius, frequency)?;
        let sample = |polarization, observed| {
            mie.sample(polarization, if options.monostatic { observed } else { options.incident }, observed)
        };
        let pattern = |&polarization: &_| {
            directions.par_iter().map(|&observed| sample(polarization, observed)).collect::<Vec<_>>()
        };
        let backscatter = options
            .polarizations
            .iter()
            .map(|&polarization| sample(polarization, options.shown_incidence()))
            .collect();
        Ok(Record {
            frequency,
            samples: options.polarizations.iter().flat_map(pattern).collect(),
            backscatter,
            ..Record::default()
        })
    };
    let records: Vec<Record> = frequencies.iter().map(record).collect::<Result<_>>()?;
    let name = format!("Mie sphere of radius {} m", significant(radius, 6));
    folder.write("rcs.csv", |out| tables::write_rcs(out, &records))?;
    folder.remove_stale();
    folder.write_figures(&RcsPlots { name: &name, options, records: &records }.figures())?;
    let json = super::summary::pretty(&json!({
        "format_version": super::summary::FORMAT_VERSION,
        "command": "mie",
        "settings": {"radius_m": radius, "freq_hz": frequencies, "monostatic": options.monostatic, "incident_deg": options.incident},
        "warnings": [],
        "seconds": Seconds { total: started.elapsed().as_secs_f64(), ..Seconds::default() },
        "runs": [],
    }));
    folder.write_bytes("summary.json", &json)?;
    let facts = [
        ("target", name),
        backscatter_fact(&records[records.len() - 1]),
        ("results", folder.path().display().to_string()),
    ];
    Ok(Printed { text: fact_lines(&facts), json, converged: true })
}

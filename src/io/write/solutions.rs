//! The files of a solve at one or more frequencies, and of the exact sphere.

use std::borrow::Cow;

use serde_json::json;

use super::accuracy::Accuracy;
use super::sectors::Sectors;
use super::sensitivity::Sensitivity;
use super::summary::{
    FORMAT_VERSION, Report, RunsSummary, Summary, Worded, distinct, pretty, target_facts, time_fact,
};
use super::symmetry::SymmetryReport;
use super::text_table::fact_lines;
use super::{adaptive, doppler, echoes, images, near_field, pattern, tables, vtu};
use crate::analysis::doppler::{Doppler, Spectra};
use crate::analysis::image::{Echo, Images, Imaging};
use crate::diagnostic::{Result, Warning, require};
use crate::format::{format_bytes, format_iterations, significant};
use crate::io::folder::contents::{Contents, JOB};
use crate::io::folder::draft::Draft;
use crate::io::folder::transaction::Folder;
use crate::io::page::{Explorable, Page, Shape};
use crate::io::plot::layers::ScalarLayer;
use crate::io::plot::rcs::{Effort, RcsPlots, convergence};
use crate::io::plot::{Figure, picture};
use crate::io::settings::stored::{alpha, incident};
use crate::material::Material;
use crate::memory;
use crate::problem::builder::Problem;
use crate::problem::formulation::Formulation;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::problem::waves::Waves;
use crate::solution::estimate::ErrorEstimate;
use crate::solution::record::{Solution, by_frequency};
use crate::solution::run::{Seconds, SolverRun};

/// The earlier results that a solve's files replace.
pub const REPLACED: &[Contents] = &[
    Contents::Solutions,
    Contents::NearField,
    Contents::Accuracy,
    Contents::Images,
    Contents::ImageSummary,
    Contents::Gain,
    Contents::Job,
    Contents::Spectra,
    Contents::SpectraSummary,
    Contents::Sensitivity,
];

/// The results that a solve with these options is sure to write.
pub fn written(options: &Options) -> Vec<Contents> {
    let mut contents = vec![Contents::Solutions];
    contents.extend((!options.near_field.is_empty()).then_some(Contents::NearField));
    contents.extend(options.accuracy.map(|_| Contents::Accuracy));
    contents.extend((!options.waves.dipoles.is_empty()).then_some(Contents::Gain));
    contents.extend((options.times.len() > 1).then_some(Contents::Spectra));
    contents.extend(Sensitivity::of(options, &[]).map(|_| Contents::Sensitivity));
    contents
}

/// Whether a solution has the numbers of samples and the kind of source that these waves give.
fn has_shape(solution: &Solution, waves: &Waves) -> bool {
    let count = waves.wave_count();
    solution.samples.len() == count * waves.direction_count()
        && solution.backscatter.len() == count
        && solution.input_power.is_none() == waves.dipoles.is_empty()
}

/// Whether a solution's samples, error estimates and currents have the sizes that this target and these options give.
pub fn fits(solution: &Solution, target: &Target, options: &Options) -> bool {
    let triangles = solution.mesh().unwrap_or(&target.mesh).triangles().len();
    let has_each_error = |estimate: &ErrorEstimate| {
        [estimate.samples_db.len(), estimate.backscatter_db.len()]
            == [solution.samples.len(), solution.backscatter.len()]
    };
    has_shape(solution, &options.waves)
        && solution.estimate.as_ref().is_none_or(has_each_error)
        && solution.currents.len() <= options.waves.wave_count()
        && solution.gradients.iter().all(|own| {
            [own.impedance.len(), own.normal.len()].iter().all(|&count| count == 0 || count == triangles)
        })
        && solution.magnetic_currents.len() <= solution.currents.len()
        && solution
            .currents
            .iter()
            .chain(&solution.magnetic_currents)
            .all(|current| current.len() == triangles)
}

fn require_ascending(solutions: &[Solution]) -> Result<Vec<f64>> {
    require!(
        !solutions.is_empty() && solutions.is_sorted_by(|a, b| a.key() < b.key()),
        "there must be at least one solution, and they must be in ascending frequency"
    );
    Ok(by_frequency(solutions).map(|solutions| solutions[0].frequency).collect())
}

impl Folder {
    /// Writes [`Contents::Solutions`] for a problem's own solutions, which must ascend in frequency and then in time, and
    /// [`Contents::NearField`] if it has points. [`Sweep::write`](crate::Sweep::write) does so as it solves, and can be resumed.
    ///
    /// # Errors
    /// If the solutions are not this problem's, a file that is not as an earlier run wrote it is in the way, or a file
    /// cannot be written.
    pub fn write_solutions(&mut self, problem: &Problem, solutions: &[Solution]) -> Result<Report> {
        let frequencies = require_ascending(solutions)?;
        let is_own = solutions.iter().all(|solution| fits(solution, &problem.target, &problem.options));
        require!(is_own, "the solutions are not this problem's");
        let warnings = self.check_sectors(&problem.options.waves)?;
        let mut seconds = Seconds::default();
        solutions.iter().for_each(|solution| seconds += solution.seconds);
        let results = Results {
            problem,
            frequencies: &frequencies,
            solutions,
            warnings: &warnings,
            seconds,
            resumed: 0,
            ranks: 1,
        };
        let draft = self.draft();
        let report = results.write_all(self, &draft)?;
        self.commit(draft, REPLACED).map(|()| report)
    }

    /// Writes [`Contents::Mie`] for what [`Mie::sweep`](crate::Mie::sweep) gave for these layers and waves.
    ///
    /// # Errors
    /// As for [`write_solutions`](Self::write_solutions).
    pub fn write_mie(
        &mut self,
        layers: &[(f64, Material)],
        waves: &Waves,
        solutions: &[Solution],
    ) -> Result<Report> {
        let frequencies = require_ascending(solutions)?;
        require!(
            solutions.iter().all(|solution| has_shape(solution, waves)),
            "the solutions are not for these waves"
        );
        let radius = layers.last().map_or(0.0, |layer| layer.0);
        let name = format!("Mie sphere of radius {} m", significant(radius, 6));
        let layers: Vec<_> = layers
            .iter()
            .map(|(radius, material)| json!({"radius_m": radius, "material": material.to_string()}))
            .collect();
        let draft = self.draft();
        draft.write("rcs.csv", |out| tables::write_rcs(out, solutions, false))?;
        draft.write_figures(&RcsPlots { name: &name, waves, solutions }.figures())?;
        let json = pretty(&json!({
            "format_version": FORMAT_VERSION,
            "command": "mie",
            "absorbed": echoes::absorbed(solutions),
            "settings": {"radius_m": radius, "layers": layers, "freq_hz": frequencies, "monostatic": waves.monostatic, "incident_deg": incident(waves)},
            "warnings": [],
            "warning_details": [],
            "seconds": self.with_total(Seconds::default()),
            "runs": [],
        }));
        draft.write_bytes("summary.json", &json)?;
        self.commit(draft, &[&[Contents::Mie], &REPLACED[1..]].concat())?;
        let last = &solutions[solutions.len() - 1];
        let mut facts = vec![("target", name)];
        facts.extend(echoes::facts(waves, last));
        facts.push(("results", self.path().display().to_string()));
        Ok(Report { text: fact_lines(&facts), json, converged: true })
    }
}

/// The results of a sweep so far, ready to be written.
pub struct Results<'a> {
    pub problem: &'a Problem,
    /// All the frequencies that were asked for, ascending.
    pub frequencies: &'a [f64],
    /// The solutions in ascending frequency, and then time. There is at least one.
    pub solutions: &'a [Solution],
    /// The warnings on the whole sweep, which belong to no one frequency.
    pub warnings: &'a [Warning],
    /// The time of the frequencies that this run solved.
    pub seconds: Seconds,
    /// How many frequencies an earlier run solved.
    pub resumed: usize,
    /// The number of MPI ranks that solved the sweep.
    pub ranks: usize,
}

impl Results<'_> {
    fn runs(&self) -> Vec<&SolverRun> {
        self.solutions.iter().flat_map(Solution::runs).collect()
    }

    /// The solutions of the highest frequency. The first is the one that has the currents.
    fn of_highest(&self) -> &[Solution] {
        by_frequency(self.solutions).next_back().unwrap_or(self.solutions)
    }

    /// One solution for each frequency: with spinning parts, that of its first time.
    fn of_each_frequency(&self) -> Cow<'_, [Solution]> {
        if self.problem.options.times.is_empty() {
            return Cow::Borrowed(self.solutions);
        }
        by_frequency(self.solutions).map(|solutions| solutions[0].clone()).collect()
    }

    /// The number of solutions that were asked for.
    fn total(&self) -> usize {
        self.frequencies.len() * self.problem.options.solutions_per_frequency()
    }

    fn has_dipoles(&self) -> bool {
        !self.problem.options.waves.dipoles.is_empty()
    }

    fn worded(&self, folder: &Folder) -> Worded {
        Worded::new(
            self.warnings.iter().chain(self.solutions.iter().flat_map(Solution::warning_details)),
            folder.wording,
        )
    }

    fn planned_memory(&self) -> u64 {
        self.solutions.iter().map(|solution| solution.memory).max().unwrap_or(0)
    }

    /// The target of the mesh that was made for an accuracy, at the highest frequency.
    fn own_target(&self) -> Option<Target> {
        self.problem.options.accuracy?;
        self.solutions.iter().rev().find_map(Solution::mesh).cloned().map(Target::new)
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        self.problem.options.accuracy.map(|asked| Accuracy { asked, solutions: self.solutions })
    }

    fn sensitivity(&self) -> Option<Sensitivity<'_>> {
        Sensitivity::of(&self.problem.options, self.solutions)
    }

    fn symmetry<'t>(&self, target: &'t Target) -> SymmetryReport<'t> {
        SymmetryReport::new(target, &self.problem.options, self.runs().into_iter().map(|run| &run.setup))
    }

    fn range(&self, target: &Target) -> Option<echoes::Range> {
        echoes::Range::of(
            &target.mesh,
            &self.problem.options.waves,
            self.frequencies[self.frequencies.len() - 1],
        )
    }

    fn sectors<'s>(&'s self, folder: &'s Folder) -> Sectors<'s> {
        Sectors { sectors: &folder.sectors, waves: &self.problem.options.waves, solutions: self.solutions }
    }

    /// Forms radar images if the sweep is complete and suitable. Since they were not asked for, they are skipped if a
    /// file of the user's is in the way.
    fn images(&self, folder: &Folder, target: &Target) -> Option<Images> {
        const FEWEST_FREQUENCIES: usize = 8;
        if self.has_dipoles() || self.solutions.len() < FEWEST_FREQUENCIES.max(self.frequencies.len()) {
            return None;
        }
        let echoes = Echo::all_of(self.solutions).ok()?;
        folder.reserve(&[Contents::Images]).ok()?;
        Imaging::default().if_suited(&echoes, &target.mesh)
    }

    /// Transforms the echo against time, if there are enough times and they are evenly spaced.
    fn spectra(&self) -> Option<Spectra> {
        Doppler::default().of_solutions(self.problem, self.of_highest()).ok()
    }

    /// The plots of the RCS or the gain. The first is the main one.
    fn rcs_figures(&self, name: &str) -> Vec<(&'static str, Figure)> {
        let waves = &self.problem.options.waves;
        let mut figures = RcsPlots { name, waves, solutions: &self.of_each_frequency() }.figures();
        if let solutions @ [_, _, ..] = self.of_highest() {
            let against_time = RcsPlots { name, waves, solutions }.against_time();
            if waves.direction_count() == 1 && solutions.len() == self.solutions.len() {
                return vec![("rcs", against_time)];
            }
            figures.push(("rcs_time", against_time));
        }
        figures
    }

    fn summary(&self, folder: &Folder, target: &Target) -> Summary {
        let options = &self.problem.options;
        let mut summary = Summary::new(RunsSummary {
            command: "solve",
            input: &folder.title,
            solver: &options.solver,
            storage: options.storage,
            runs: &self.runs(),
            seconds: folder.with_total(self.seconds),
            warnings: &self.worded(folder),
        });
        summary.add_target(target, options, self.frequencies);
        summary.add_large_body_choices(options, &self.runs());
        summary.add(self.symmetry(target).fields());
        summary.add(json!({
        "complete": self.solutions.len() == self.total(),
        "resumed_frequencies": self.resumed,
        "ranks": self.ranks,
        "planned_memory_bytes": self.planned_memory(),
        }));
        summary.add(if self.has_dipoles() {
            pattern::fields(self.solutions)
        } else {
            echoes::fields(self.solutions)
        });
        self.range(target).inspect(|range| summary.add(range.fields()));
        if !folder.sectors.is_empty() {
            summary.add(json!({"sectors": self.sectors(folder).json()}));
        }
        self.sensitivity().inspect(|sensitivity| summary.add(sensitivity.fields()));
        if options.adaptive {
            summary.add(adaptive::fields(self.solutions));
        }
        self.accuracy().inspect(|accuracy| summary.add(accuracy.fields()));
        summary
    }

    /// Adds the tables to a draft, with any job file.
    fn write_csv(&self, folder: &Folder, draft: &Draft) -> Result<()> {
        let options = &self.problem.options;
        if let Some(job) = folder.job.as_ref().filter(|_| folder.reserve(&[Contents::Job]).is_ok()) {
            draft.write_bytes(JOB, &job.job_file)?;
        }
        if self.has_dipoles() {
            draft.write("pattern.csv", |out| pattern::write(out, self.solutions))?;
        } else {
            draft.write("rcs.csv", |out| tables::write_rcs(out, self.solutions, options.adaptive))?;
        }
        draft.write("convergence.csv", |out| tables::write_convergence(out, self.runs()))?;
        if let Some(accuracy) = self.accuracy() {
            draft.write("rcs_error.csv", |out| accuracy.write_errors(out))?;
        }
        if let Some(sensitivity) = self.sensitivity() {
            draft.write("sensitivity.csv", |out| sensitivity.write_csv(out))?;
        }
        if !options.near_field.is_empty() {
            draft.write("near_field.csv", |out| near_field::write(out, options, self.solutions))?;
        }
        Ok(())
    }

    /// Adds the tables and the summary to a draft, without the plots or the report.
    pub fn write_tables(&self, folder: &Folder, draft: &Draft) -> Result<()> {
        self.write_csv(folder, draft)?;
        let own = self.own_target();
        draft.write_bytes(
            "summary.json",
            self.summary(folder, own.as_ref().unwrap_or(&self.problem.target)).text(),
        )
    }

    /// Adds every file of the solve to a draft, and returns the report for a front end.
    pub fn write_all(&self, folder: &Folder, draft: &Draft) -> Result<Report> {
        let Self { problem, solutions, .. } = *self;
        let name = folder.title.as_str();
        let waves = &problem.options.waves;
        let last = &self.of_highest()[0];
        let own = self.own_target();
        let target = own.as_ref().unwrap_or(&problem.target);
        let mesh = last.mesh().unwrap_or(&target.mesh);
        self.write_csv(folder, draft)?;
        if let Some(own) = &own {
            draft.write("solved.msh", |out| own.mesh.write_msh(out))?;
        }
        let mut figures = self.rcs_figures(name);
        figures.push(("convergence", convergence(name, self.runs(), Effort::Iterations)));
        let mut layers = ScalarLayer::of_currents(waves, last);
        let (plots, picture) = rayon::join(
            || draft.write_figures(&figures),
            || {
                if !last.currents.is_empty() {
                    draft.write("currents.vtu", |out| vtu::write(out, mesh, &waves.labels(), last))?;
                }
                Result::<_>::Ok(picture::of_target(name, mesh, waves, &layers).png())
            },
        );

        let sensitivity = self.sensitivity();
        if let Some(sensitivity) = sensitivity.as_ref().filter(|own| own.has_triangles()) {
            draft.write("sensitivity.vtu", |out| sensitivity.write_vtu(out, mesh))?;
            layers.extend(sensitivity.layers(mesh));
        }

        let images = self.images(folder, target);
        let image_plots = images.as_ref().map(|images| images::write(draft, name, images)).transpose()?;

        let spectra = self.spectra();
        let spectra_plots =
            spectra.as_ref().map(|spectra| doppler::write(draft, name, spectra)).transpose()?;

        let mut facts = self.facts(folder, target);
        facts.extend(images.iter().flat_map(images::facts).chain(spectra.iter().flat_map(doppler::facts)));
        facts.push(("results", folder.path().display().to_string()));
        let mut summary = self.summary(folder, target);
        spectra.as_ref().inspect(|spectra| summary.add(json!({"doppler": doppler::fields(spectra)})));
        images.as_ref().inspect(|images| summary.add(json!({"images": images::fields(images)})));
        let mut tables =
            Vec::from_iter((!folder.sectors.is_empty()).then(|| ("Sectors", self.sectors(folder).table())));
        tables.push(("Runs", tables::runs_table(self.runs())));
        tables.extend(self.accuracy().map(|accuracy| ("Meshes", accuracy.table())));
        let page = Page {
            name,
            facts: &facts,
            notices: self.notices(),
            warnings: &self.worded(folder),
            repetition: folder.job.as_ref(),
            gradients: sensitivity.map(|own| own.table()),
            plots: plots?,
            images: image_plots.into_iter().chain(spectra_plots).flatten().collect(),
            explorable: Some(Explorable {
                shape: Shape { mesh, waves, layers: &layers, mirror_planes: &self.symmetry(target).planes },
                solutions,
                sectors: &folder.sectors,
                images: images.as_ref(),
                spectra: spectra.as_ref(),
            }),
            tables,
            summary: &summary,
        };
        let picture = picture?;
        draft.write("report.html", |out| page.write(out, Some(picture?)))?;
        let json = summary.text();
        draft.write_bytes("summary.json", &json)?;
        let converged = solutions.iter().all(Solution::converged)
            && self.accuracy().is_none_or(|accuracy| accuracy.is_met());
        Ok(Report { text: fact_lines(&facts), json, converged })
    }

    /// What a reader of the page must know before any of its values.
    fn notices(&self) -> Vec<String> {
        let options = &self.problem.options;
        let (finished, total) = (self.solutions.len(), self.total());
        let incomplete = (finished < total).then(|| {
            format!(
                "Incomplete: the run ended with {finished} of {total} {} finished.",
                options.solutions_in_words()
            )
        });
        let curves = || {
            self.solutions
                .iter()
                .flat_map(|solution| solution.samples.chunks(options.waves.direction_count()))
        };
        let failed = curves().filter(|curve| curve.iter().any(|sample| !sample.converged)).count();
        let unconverged = (failed > 0).then(|| {
            format!(
                "Not converged: {failed} of {} waves. Their values are marked, and may be wrong.",
                curves().count()
            )
        });
        incomplete.into_iter().chain(unconverged).collect()
    }

    /// The report's lines, each as a name and a text.
    fn facts(&self, folder: &Folder, target: &Target) -> Vec<(&'static str, String)> {
        let Self { problem, frequencies, solutions, resumed, .. } = *self;
        let runs = self.runs();
        let mut facts = target_facts(&folder.title, target, frequencies);
        facts.extend(self.range(target).map(|range| range.fact()));
        facts.extend(doppler::motion_fact(&target.mesh, &problem.options.times));
        facts.extend(self.symmetry(target).facts());
        if resumed > 0 {
            facts.push((
                "resumed",
                format!(
                    "{resumed} of {} {} were already solved",
                    self.total(),
                    problem.options.solutions_in_words()
                ),
            ));
        }
        let solver = format!(
            "{}; {}; {} threads{}, {}",
            distinct(&runs, |run| run.setup.describe(), "; "),
            distinct(&runs, |run| equation(target, problem.options.formulation, run), " or "),
            rayon::current_num_threads(),
            if self.ranks > 1 { format!(" on each of {} ranks", self.ranks) } else { String::new() },
            crate::simd::level_name()
        );
        let memory = match memory::peak() {
            Some(peak) => format!("{} at the peak", format_bytes(peak)),
            None => format!("{} planned", format_bytes(self.planned_memory())),
        };
        let residual = format!(
            "{:.1e} after {}, {}; refers to {}",
            solutions.iter().map(Solution::true_residual).fold(0.0, f64::max),
            format_iterations(solutions.iter().map(Solution::iterations).max().unwrap_or(0)),
            if solutions.iter().all(Solution::converged) { "converged" } else { "NOT CONVERGED" },
            distinct(&runs, |run| run.setup.residual_refers_to.clone(), " or ")
        );
        facts.extend([
            ("solver", solver),
            ("memory", memory),
            time_fact(folder.with_total(self.seconds)),
            ("residual", residual),
        ]);
        facts.extend(problem.options.adaptive.then(|| adaptive::fact(solutions)));
        facts.extend(self.accuracy().into_iter().flat_map(|accuracy| accuracy.facts()));
        let last = &self.of_highest()[0];
        if self.has_dipoles() {
            facts.extend(pattern::facts(last));
        } else {
            facts.extend(echoes::facts(&problem.options.waves, last));
        }
        facts.extend(self.sectors(folder).facts());
        facts.extend(self.sensitivity().iter().flat_map(Sensitivity::facts));
        facts
    }
}

/// The integral equation that a run solved, in words.
fn equation(target: &Target, formulation: Formulation, run: &SolverRun) -> String {
    match alpha(formulation) {
        Some(alpha) => format!("CFIE with α = {alpha}"),
        None if run.setup.hybrid => "hybrid of CFIE and EFIE".into(),
        None if target.basis.has_magnetic() => "PMCHWT and EFIE".into(),
        None => "EFIE".into(),
    }
}

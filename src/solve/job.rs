//! One frequency from start to end: plan, assemble, solve, fall back if that stalls, and gather results.

use std::time::Instant;

use num_complex::Complex64;

use super::illuminate::{Illuminated, Illumination};
use super::options::{Options, Precision, Preconditioning, SolverChoice};
use super::plan::{Plan, Planner};
use super::progress::{Event, Progress};
use super::record::{NearField, Record, Seconds, timed};
use super::system::System;
use super::target::Target;
use crate::bem::assembly::Assembler;
use crate::bem::current::{Current, ETA};
use crate::bem::equation::Equation;
use crate::bem::plane_wave::{Direction, PlaneWaves};
use crate::error::{Error, Result};
use crate::krylov::block::dense;
use crate::krylov::{Preconditioner, Status};
use crate::linalg::tiled::Share;
use crate::mesh::geometry::Point;
use crate::units::format_frequency;

/// Other processes that can take a part of the work.
pub trait Team {
    /// The processes, this one included.
    fn ranks(&self) -> usize;
    /// The memory of each.
    fn memory_limit(&self) -> u64;
    /// The system of a distributed plan, spread over all of them.
    fn system<'a>(
        &'a self,
        job: &Job<'a>,
        frequency: f64,
        plan: &Plan,
        seconds: &mut Seconds,
    ) -> Result<System<'a>>;
    /// Has each solve whole frequencies.
    fn share_out(
        &self,
        job: &Job<'_>,
        frequencies: &[f64],
        take: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()>;
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub target: &'a Target,
    pub options: &'a Options,
    pub progress: Progress<'a>,
    pub team: Option<&'a dyn Team>,
}

impl<'a> Job<'a> {
    /// A job for this process alone.
    pub fn new(target: &'a Target, options: &'a Options, progress: Progress<'a>) -> Self {
        Self { target, options, progress, team: None }
    }

    /// The memory that each process may use.
    pub fn memory_limit(&self) -> u64 {
        self.options.memory_limit().min(self.team.map_or(u64::MAX, Team::memory_limit))
    }

    pub fn planner(&self, frequency: f64) -> Planner<'a> {
        Planner::new(self.target, self.options, frequency, self.memory_limit(), self.ranks())
    }

    pub fn equation(&self, frequency: f64) -> Equation {
        Equation::new(self.target.kh(frequency), self.options.cfie.unwrap_or(1.0))
    }

    pub fn assembler(&self, frequency: f64) -> Result<Assembler<'a>> {
        (self.progress)(Event::Stage("integrating", 0));
        self.target.assembler(self.equation(frequency), self.memory_limit())
    }

    pub fn system(&self, frequency: f64, plan: &Plan, seconds: &mut Seconds) -> Result<System<'a>> {
        match self.team.filter(|_| plan.is_distributed()) {
            Some(team) => team.system(self, frequency, plan, seconds),
            None => self.local_system(frequency, plan, Share::WHOLE, seconds),
        }
    }

    /// This process's share of a system.
    pub fn local_system(
        &self,
        frequency: f64,
        plan: &Plan,
        share: Share,
        seconds: &mut Seconds,
    ) -> Result<System<'a>> {
        let assembler = timed(&mut seconds.assembly, || self.assembler(frequency))?;
        System::build(assembler, plan, share, seconds, self.progress)
    }

    /// The factors of a direct plan's matrix.
    pub fn factors(&self, frequency: f64, plan: &Plan) -> Result<Box<dyn Preconditioner<Complex64> + 'a>> {
        let system = self.local_system(frequency, plan, Share::WHOLE, &mut Seconds::default())?;
        system.preconditioner.ok_or_else(|| Error::Input("only the direct solve has factors".into()))
    }

    /// The processes at work.
    pub fn ranks(&self) -> usize {
        self.team.map_or(1, Team::ranks)
    }

    /// Solves each frequency and hands over its record at once.
    pub fn solve_each(&self, frequencies: &[f64], take: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        if let (Some(team), &[lowest, .., highest]) = (self.team, frequencies)
            && [lowest, highest]
                .iter()
                .all(|&frequency| Planner { ranks: 1, ..self.planner(frequency) }.plans().is_ok())
        {
            return team.share_out(self, frequencies, take);
        }
        for (done, &frequency) in frequencies.iter().enumerate() {
            (self.progress)(Event::Frequency { frequency, done, total: frequencies.len() });
            take(self.solve(frequency)?)?;
        }
        Ok(())
    }

    /// The record's warnings are the solve's own: those about the mesh are the caller's to add.
    pub fn solve(&self, frequency: f64) -> Result<Record> {
        let started = Instant::now();
        self.options.validate()?;
        let planner = self.planner(frequency);
        let plans = planner.plans()?;
        let waves = PlaneWaves::new(&self.target.basis, self.equation(frequency));
        let mut record = Record { frequency, ..Record::default() };
        let attempt = |plan: &Plan, record: &mut Record| {
            planner
                .doubts(plan)
                .into_iter()
                .chain(planner.advice(plan))
                .for_each(|doubt| self.warn(record, doubt));
            let before = record.seconds.solve;
            let system = self.system(frequency, plan, &mut record.seconds)?;
            let factorising = record.seconds.solve - before;
            let mut lit =
                Illumination { planner, plan, system: &system, waves: &waves, progress: self.progress }
                    .run(&mut record.seconds)?;
            lit.runs.iter_mut().for_each(|run| run.seconds += factorising);
            record.memory = record.memory.max(planner.bytes(plan));
            Result::<_>::Ok(lit)
        };

        let mut lit = attempt(&plans[0], &mut record)?;
        // A named solver that used up its iterations has done what was asked.
        let may_retry =
            |status| self.options.solver == SolverChoice::Auto || status != Some(Status::IterationLimit);
        let stalled = lit.runs.iter().find(|run| !run.converged && may_retry(run.status));
        if let (Some(run), Some(fallback)) = (stalled, plans.get(1)) {
            let warning = format!(
                "at {}, {} stalled at a residual of {:.1e} after {} iterations ({}); falling back to {}",
                format_frequency(frequency),
                plans[0].describe(self.options),
                run.true_residual,
                run.iterations,
                run.verdict(),
                fallback.describe(self.options)
            );
            self.warn(&mut record, warning);
            let worst = |lit: &Illuminated| lit.runs.iter().map(|run| run.true_residual).fold(0.0, f64::max);
            match attempt(fallback, &mut record) {
                Ok(other) if worst(&other) <= worst(&lit) => lit = other,
                Ok(_) => {
                    self.warn(&mut record, "the fallback did no better, so the first result stands".into())
                }
                Err(error) => self
                    .warn(&mut record, format!("the fallback failed, so the stalled result stands: {error}")),
            }
        }
        self.finish(&mut record, lit);
        record.seconds.total = started.elapsed().as_secs_f64();
        Ok(record)
    }

    fn warn(&self, record: &mut Record, warning: String) {
        (self.progress)(Event::Warning(&warning));
        record.warnings.push(warning);
    }

    /// What to try after a run that did not converge, without what was given already.
    fn cure(&self, status: Option<Status>) -> String {
        let options = self.options;
        let ran_out = status == Some(Status::IterationLimit);
        let choices = [
            (options.solver != SolverChoice::Auto, " --solver auto"),
            (options.preconditioning != Preconditioning::Auto, " --precond auto"),
            (!ran_out && options.precision != Precision::Double, " --precision double"),
        ];
        let choices: String = choices.iter().filter(|choice| choice.0).map(|choice| choice.1).collect();
        let first = if ran_out { "raise --max-iter" } else { "loosen --tol" };
        if choices.is_empty() { first.into() } else { format!("{first}, or use{choices}") }
    }

    fn finish(&self, record: &mut Record, lit: Illuminated) {
        for run in lit.runs.iter().filter(|run| !run.converged) {
            let cure = self.cure(run.status);
            let warning = format!(
                "at {}, {} did not converge for {} ({}): the residual is {:.1e} after {} iterations, above {:e}, and the \
                 results are marked so; {cure}",
                format_frequency(record.frequency),
                run.label,
                run.rhs,
                run.verdict(),
                run.true_residual,
                run.iterations,
                run.tol
            );
            self.warn(record, warning);
        }
        self.add_currents(record, &dense::columns(lit.solutions.as_ref()));
        record.samples = lit.samples;
        record.backscatter = lit.backscatter;
        record.runs = lit.runs;
    }

    /// Adds the currents and near fields of each polarisation's solution for the shown incidence.
    pub fn add_currents(&self, record: &mut Record, solutions: &[&[Complex64]]) {
        let basis = &self.target.basis;
        let k = self.target.kh(record.frequency);
        let points = &self.options.points;
        let [theta, phi] = self.options.shown_incidence();
        let from = Direction::new(theta, phi);
        for (solution, &polarization) in solutions.iter().zip(&self.options.polarizations) {
            let current = Current::new(basis, k, solution);
            record.currents.push(current.density());
            // The wave travels along −d̂, so ηH = −d̂ × E.
            let e_hat = from.polarisations[polarization as usize];
            let with_incident = |(&point, [e, h]): (&[f64; 3], [crate::bem::current::Phasor; 2])| {
                let phase = Complex64::cis(k * from.radial.dot(&Point::from(point)) / basis.unit);
                let [e_incident, h_incident] =
                    [e_hat, e_hat.cross(&from.radial) / ETA].map(|field| field.map(|value| phase * value));
                NearField {
                    e_total: (e + e_incident).into(),
                    e_scattered: e.into(),
                    h_total: (h + h_incident).into(),
                    h_scattered: h.into(),
                }
            };
            let fields = timed(&mut record.seconds.far_field, || current.fields(points));
            record.near_fields.push(points.iter().zip(fields).map(with_incident).collect());
        }
    }
}

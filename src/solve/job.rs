//! One frequency from start to end: plan, assemble, solve, fall back if that stalls, and gather results.

use std::time::Instant;

use super::assembled::Assembled;
use super::doubts::doubts;
use super::fallback;
use super::fields::{Scene, Solved};
use super::illuminate::{Illuminated, Illumination};
use super::options::Options;
use super::plan::{Plan, SystemPlan};
use super::planner::Planner;
use super::run::{Seconds, timed, worst_residual};
use super::solution::Solution;
use super::target::Target;
use crate::bem::assembly::Assembler;
use crate::bem::equation::Equation;
use crate::bem::plane_wave::PlaneWaves;
use crate::bem::source::Source;
use crate::diagnostic::{Result, Warning};
use crate::linalg::crew::{Alone, Crew};
use crate::memory::{self, Allowance};
use crate::operator::backend::Workshop;
use crate::precondition::backend::Shelf;
use crate::progress::{Event, Progress};

/// What lights the body. A new source is a file with a [`Source`], and its line here.
pub fn source(target: &Target, equation: Equation) -> Box<dyn Source + '_> {
    Box::new(PlaneWaves::new(&target.basis, equation))
}

/// Takes each solution of a sweep.
pub type Take<'a> = dyn FnMut(Solution) -> Result<()> + 'a;

/// Other processes that can take a part of the work.
pub trait Team {
    /// The processes, this one included.
    fn ranks(&self) -> usize;
    /// The memory that each seems to have.
    fn free_memory(&self) -> u64;
    /// The system of a distributed plan, spread over all of them.
    fn system<'a>(
        &'a self,
        job: &Job<'a>,
        frequency: f64,
        plan: SystemPlan,
        seconds: &mut Seconds,
    ) -> Result<Assembled<'a>>;
    /// Has each solve whole frequencies.
    fn share_out(&self, job: &Job<'_>, frequencies: &[f64], take: &mut Take<'_>) -> Result<()>;
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub target: &'a Target,
    pub options: &'a Options,
    pub progress: &'a Progress<'a>,
    pub team: Option<&'a dyn Team>,
    /// The memory that earlier results will take.
    pub reserved_bytes: u64,
    /// The one frequency whose currents are wanted, if not all are.
    pub currents_at: Option<f64>,
    /// In a sweep.
    pub shelf: Option<&'a Shelf>,
}

impl<'a> Job<'a> {
    /// A job for this process alone.
    pub fn new(target: &'a Target, options: &'a Options, progress: &'a Progress<'a>) -> Self {
        Self { target, options, progress, team: None, reserved_bytes: 0, currents_at: None, shelf: None }
    }

    /// The processes at work.
    pub fn ranks(&self) -> usize {
        self.team.map_or(1, Team::ranks)
    }

    /// The memory that each process seems to have.
    pub fn free_memory(&self) -> u64 {
        let shelved = self.shelf.and_then(|shelf| Some(shelf.borrow().as_ref()?.1));
        (memory::available() + shelved.unwrap_or(0)).min(self.team.map_or(u64::MAX, Team::free_memory))
    }

    /// The memory that each process may use.
    pub fn memory_limit(&self) -> u64 {
        self.options.solver.memory.bytes_of(self.free_memory(), self.reserved_bytes)
    }

    pub fn planner(&self, frequency: f64) -> Planner<'a> {
        let Self { target, options, .. } = *self;
        Planner { target, options, frequency, memory_limit: self.memory_limit(), ranks: self.ranks() }
    }

    pub fn equation(&self, frequency: f64) -> Equation {
        self.options.formulation.rules().equation(self.target.basis.kh(frequency))
    }

    pub fn scene(&self, frequency: f64, source: &'a dyn Source) -> Scene<'a> {
        Scene { target: self.target, frequency, waves: &self.options.waves, source, progress: self.progress }
    }

    pub fn assembler(&self, frequency: f64) -> Result<Assembler<'a>> {
        self.target.assembler(self.equation(frequency), self.memory_limit(), self.progress)
    }

    pub fn system(&self, frequency: f64, plan: SystemPlan, seconds: &mut Seconds) -> Result<Assembled<'a>> {
        match self.team.filter(|_| plan.is_distributed()) {
            Some(team) => team.system(self, frequency, plan, seconds),
            None => self.local_system(frequency, plan, &Alone, seconds),
        }
    }

    /// This process's share of a system.
    pub fn local_system(
        &self,
        frequency: f64,
        plan: SystemPlan,
        crew: &'a dyn Crew,
        seconds: &mut Seconds,
    ) -> Result<Assembled<'a>> {
        // Another frequency's preconditioner serves one process, with the same plan.
        let shelf = self.shelf.filter(|_| crew.share().count == 1 && plan.is_nearly_direct());
        if shelf.is_none() {
            self.shelf.map(Shelf::take);
        }
        let assembler = timed(&mut seconds.assembly, || crew.agree(self.assembler(frequency)))?;
        let workshop = Workshop {
            assembler,
            crew,
            allowance: Allowance::new(plan.allowance()),
            progress: self.progress,
        };
        Assembled::build(workshop, plan, shelf, seconds)
    }

    /// Solves each frequency and hands over its solution at once. What is refused at either end of the band is
    /// refused before any work.
    pub fn solve_each(&self, frequencies: &[f64], take: &mut Take<'_>) -> Result<()> {
        let ends = [f64::min, f64::max].map(|end| frequencies.iter().copied().reduce(end));
        let planners = || ends.into_iter().flatten().map(|frequency| self.planner(frequency));
        planners().try_for_each(|planner| planner.choose().map(drop))?;
        if let Some(team) = self.team.filter(|_| frequencies.len() > 1)
            && planners().all(|planner| Planner { ranks: 1, ..planner }.choose().is_ok())
        {
            return team.share_out(self, frequencies, take);
        }
        let shelf = Shelf::default();
        let job = Job { shelf: (frequencies.len() > 1).then_some(&shelf), ..*self };
        for (done, &frequency) in frequencies.iter().enumerate() {
            self.progress.tell(Event::Frequency { frequency, done, total: frequencies.len() });
            take(job.solve(frequency)?)?;
        }
        Ok(())
    }

    /// The solution's warnings are the solve's own: those about the mesh are the caller's to add.
    pub fn solve(&self, frequency: f64) -> Result<Solution> {
        let planner = self.planner(frequency);
        let (first, fallback) = planner.choose()?;
        self.follow(planner, first, fallback)
    }

    /// Solves by the `first` plan, and if that stalls by the `fallback`.
    pub(super) fn follow(
        &self,
        planner: Planner<'_>,
        first: Plan,
        fallback: Option<Plan>,
    ) -> Result<Solution> {
        let started = Instant::now();
        let frequency = planner.frequency;
        let source = source(self.target, self.equation(frequency));
        let mut account = Account {
            job: self,
            planner,
            scene: self.scene(frequency, &*source),
            solution: Solution::empty(frequency),
            warnings: Vec::new(),
        };

        let solver = &self.options.solver;
        let mut lit = account.attempt_within_memory(first)?;
        if let (Some(run), Some(plan)) = (fallback::stalled(&lit.runs, solver).cloned(), fallback) {
            account.warn(fallback::falling_back(&run, &plan.setup(solver).describe()));
            match account.attempt_within_memory(plan) {
                Ok(other) if worst_residual(&other.runs) <= worst_residual(&lit.runs) => lit = other,
                Ok(_) => account.warn(fallback::no_better(&run)),
                Err(failure) if failure.is_stop() => return Err(failure),
                Err(failure) => account.warn(fallback::failed(&run, failure)),
            }
        }
        for run in lit.runs.iter().filter(|run| !run.converged) {
            account.warn(fallback::not_converged(run, solver));
        }

        let Account { scene, mut solution, mut warnings, .. } = account;
        warnings.extend(self.add_fields(&scene, &lit.solved(), &mut solution)?);
        solution.samples = lit.samples;
        solution.backscatter = lit.backscatter;
        solution.runs = lit.runs;
        solution.seconds.total = started.elapsed().as_secs_f64();
        Ok(solution.with_warnings(warnings))
    }

    /// Adds the currents and near fields that are wanted of each polarisation's solution for the shown incidence.
    /// Returns the reason to doubt them, if there is one.
    pub fn add_fields(
        &self,
        scene: &Scene<'_>,
        solved: &[Solved<'_>],
        solution: &mut Solution,
    ) -> Result<Option<Warning>> {
        let points = &self.options.near_field;
        let wants_currents = self.currents_at.is_none_or(|frequency| frequency == scene.frequency);
        let may_resonate = self.options.formulation.rules().has_interior_resonances();
        timed(&mut solution.seconds.far_field, || {
            solution.currents =
                solved.iter().filter(|_| wants_currents).map(|solved| scene.density(solved)).collect();
            solution.near_fields =
                solved.iter().map(|solved| scene.near_fields(solved, points)).collect::<Result<_>>()?;
            if !may_resonate || (!wants_currents && points.is_empty()) {
                return Ok(None);
            }
            let warning = scene.resonance_warning(solved, self.options.solver.tol)?;
            self.progress.warn(&warning);
            Ok(warning)
        })
    }
}

/// What one frequency's attempts have cost and warned of.
struct Account<'a> {
    job: &'a Job<'a>,
    planner: Planner<'a>,
    scene: Scene<'a>,
    solution: Solution,
    warnings: Vec<Warning>,
}

impl Account<'_> {
    fn warn(&mut self, warning: Warning) {
        if !self.warnings.iter().any(|known| known.cause() == warning.cause()) {
            self.job.progress.warn([&warning]);
            self.warnings.push(warning);
        }
    }

    /// Where ranks prove too high to fit, it goes on to plans that have more room for them, or have none.
    fn attempt_within_memory(&mut self, mut plan: Plan) -> Result<Illuminated> {
        loop {
            let failure = match self.attempt(&plan) {
                Err(failure) if plan.budget.elastic_bytes > 0 => failure,
                lit => return lit,
            };
            let candidates = self.planner.fitting(self.planner.candidates()?)?;
            let Some(next) = fallback::after_failure(&failure, &plan, &candidates) else {
                return Err(self.planner.with_cures(failure, &plan));
            };
            self.warn(fallback::giving_up(&failure, &next.setup(&self.job.options.solver).describe()));
            plan = next;
        }
    }

    fn attempt(&mut self, plan: &Plan) -> Result<Illuminated> {
        doubts(&self.planner, plan, self.job.free_memory()).into_iter().for_each(|doubt| self.warn(doubt));
        let solver = &self.job.options.solver;
        let seconds = &mut self.solution.seconds;
        let before = seconds.solve;
        let system = self.job.system(self.scene.frequency, plan.system, seconds)?;
        let factorising = seconds.solve - before;
        let illumination = Illumination {
            scene: self.scene,
            system: &system,
            iteration: plan.iteration,
            settings: plan.iteration.settings(solver),
            setup: plan.setup(solver),
            rank: self.planner.rank(),
            is_reduced: self.planner.is_reduced(plan.system.preconditioning()),
            vector_budget: self.planner.workspace_vectors(plan),
        };
        let mut lit = illumination.run(seconds)?;
        for run in &mut lit.runs {
            run.seconds += factorising;
            run.factorisations = system.preconditioner.as_ref().and_then(|m| m.factorisations());
        }
        self.solution.memory = self.solution.memory.max(plan.budget.bytes);
        Ok(lit)
    }
}

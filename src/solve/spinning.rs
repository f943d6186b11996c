//! Solves a target with spinning parts at each of its times.
//!
//! At each frequency, every rigid body gets the operator and the preconditioner that it would have alone. At each time, only the
//! [coupling](crate::operator::coupling) is assembled. The waves are then solved for as on any other system, by any Krylov method. The target is
//! taken to stand still while a wave crosses it, which is the quasi-stationary approximation.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::assembled::Assembled;
use super::job::{Job, Take, WantedCurrents};
use super::postprocess::{add_fields, field_inside};
use super::waves::solve_system;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::space::subdomains::{BodyBasis, Subdomains};
use crate::comm::{SingleProcess, Split};
use crate::diagnostic::{Result, Warning};
use crate::krylov::block::dense;
use crate::linalg::dense::small_lu::SmallLu;
use crate::mesh::spin::bodies::{RigidBodies, Snapshot};
use crate::operator::coupling::{AssembledCoupling, Exactness};
use crate::operator::rigid::RigidOperator;
use crate::parallel::Parallel;
use crate::plan::description::SharedPlan;
use crate::plan::fallback;
use crate::plan::spinning::SpinningPlan;
use crate::precondition::backend::Boxed;
use crate::precondition::hubs::HubElimination;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::progress::{Event, Progress, SILENT, Stage};
use crate::solution::record::Solution;
use crate::solution::run::Seconds;

/// The most unknowns for which the work on several times overlaps. On a small target the steps are too short to keep every thread busy, and on
/// a large one the memory matters more.
const OVERLAPPED_UP_TO: usize = 50_000;

/// Solves at each of the `pending` times of each frequency, and passes each solution to `take` at once.
pub fn solve_times(
    job: &Job<'_>,
    bodies: &RigidBodies,
    pending: &[(f64, Vec<f64>)],
    take: &mut Take<'_>,
) -> Result<()> {
    let job = &Job { factor_cache: None, iterate_store: None, ..*job };
    let targets: Vec<Target> = bodies.bodies.iter().map(|body| Target::new(body.mesh.clone())).collect();
    let bases: Vec<BodyBasis<'_>> = bodies
        .bodies
        .iter()
        .zip(&targets)
        .map(|(body, target)| BodyBasis::new(body, &target.basis))
        .collect();
    // A failure at either end of the band comes before any work.
    let plan_at = |frequency: f64| SpinningPlan::new(&job.planner(frequency), &targets, job.free_memory());
    pending.last().map(|last| plan_at(last.0)).transpose()?;

    let total = pending.iter().map(|(_, times)| times.len()).sum();
    let mut done = 0;
    for &(frequency, ref times) in pending {
        job.progress.tell(Event::Frequency { frequency, done, total });
        let plan = plan_at(frequency)?;
        job.progress.warn(&plan.warnings);
        let started = Instant::now();
        let mut shared_seconds = Seconds::default();
        let system_of = |(target, system): (_, &_)| {
            Job { target, ..*job }.system(frequency, *system, &SingleProcess, &mut shared_seconds)
        };
        let systems: Vec<Assembled<'_>> =
            targets.iter().zip(&plan.of_bodies).map(system_of).collect::<Result<_>>()?;
        shared_seconds.total = started.elapsed().as_secs_f64();

        // The times of one batch are assembled, one on each thread, while those of the last are solved.
        let free = job.memory_limit().min(plan.spare_bytes);
        let affordable = (free / (2 * plan.coupling_bytes)) as usize;
        let overlaps = job.target.unknowns() <= OVERLAPPED_UP_TO && affordable > 0;
        let batch = if overlaps { affordable.min(rayon::current_num_threads()) } else { 1 };
        let assembly = TimeAssembly {
            bodies,
            bases: &bases,
            options: job.options,
            frequency,
            exactness: plan.exactness,
            memory_limit: if overlaps { free / (2 * batch as u64) } else { free },
            progress: job.progress,
        };
        let assemble = |times: &[f64]| -> Vec<Result<AssembledTime>> {
            times.iter().par_tasks().singly().map(|&time| assembly.at(time))
        };
        let mut ahead = None;
        let mut since = Instant::now();
        for (index, own) in times.chunks(batch).enumerate() {
            job.progress.stage(Stage::Assembling, 0)?;
            let assembled = ahead.take().unwrap_or_else(|| assemble(own));
            let next = times.chunks(batch).nth(index + 1).filter(|_| overlaps);
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| ahead = next.map(assemble));
                assembled.into_iter().try_for_each(|assembled| {
                    job.progress.tell(Event::Frequency { frequency, done, total });
                    let assembly = since.elapsed().as_secs_f64();
                    let mut solution = assembled?.solve(job, &plan, &systems)?;
                    solution.seconds += Seconds { assembly, total: assembly, ..Seconds::default() };
                    solution.seconds += std::mem::take(&mut shared_seconds);
                    take(solution)?;
                    (done, since) = (done + 1, Instant::now());
                    Result::<()>::Ok(())
                })
            })?;
        }
    }
    Ok(())
}

/// What is needed to assemble the coupling at any time of one frequency.
struct TimeAssembly<'a> {
    bodies: &'a RigidBodies,
    bases: &'a [BodyBasis<'a>],
    options: &'a Options,
    frequency: f64,
    exactness: Exactness,
    memory_limit: u64,
    progress: &'a Progress<'a>,
}

/// The target at one time, with all that changes in its matrix.
struct AssembledTime {
    time: f64,
    target: Target,
    subdomains: Subdomains,
    coupling: AssembledCoupling,
    hub_factors: Vec<SmallLu<f64>>,
    warning: Option<Warning>,
}

impl TimeAssembly<'_> {
    fn at(&self, time: f64) -> Result<AssembledTime> {
        let Snapshot { mesh, origins, warning } = self.bodies.at(time)?;

        let target = Target::new(mesh);
        let basis = &target.basis;
        let equation = self.options.formulation.rules().equation(&target, basis.kh(self.frequency));
        let subdomains = Subdomains::new(basis, self.bases, &origins, equation.k);
        let covering = subdomains.covering_bodies(basis);
        let is_wanted = |a: usize, b: usize| {
            let [a, b] = [a, b].map(|triangle| covering[triangle % covering.len()]);
            a.is_none() || a != b
        };

        // The observer's stage has no steps to count.
        let assembler =
            Assembler::of_pairs(basis, &is_wanted, equation, self.memory_limit, &Progress::new(SILENT))?;

        let coupling = AssembledCoupling::new(
            &assembler,
            &subdomains,
            self.exactness,
            self.memory_limit,
            self.progress,
        )?;
        drop(assembler);

        let hub_factors = coupling.hub_blocks.iter().par_map(|block| SmallLu::new(block.clone()));
        Ok(AssembledTime { time, target, subdomains, coupling, hub_factors, warning })
    }
}

impl AssembledTime {
    /// Solves for the waves, with the `systems` of the bodies alone.
    fn solve(self, job: &Job<'_>, plan: &SpinningPlan, systems: &[Assembled<'_>]) -> Result<Solution> {
        let started = Instant::now();
        let Self { time, target, subdomains, coupling, hub_factors, warning } = self;
        let SharedPlan { frequency, .. } = plan.of_whole;
        let ([with_hubs, of_bodies], hub_blocks) = coupling.into_matrices();
        let operator = Rc::new(RigidOperator {
            subdomains,
            own_blocks: systems.iter().map(|system| &*system.operator as _).collect(),
            with_hubs,
            of_bodies,
            hub_blocks,
            unknowns: target.unknowns(),
        });
        let inverses: Option<Vec<_>> = systems.iter().map(Assembled::inverse).collect();
        let preconditioner = inverses.map(|of_bodies| {
            Box::new(HubElimination { operator: operator.clone(), of_bodies, of_hubs: hub_factors })
                as Boxed<'_>
        });
        let system = Assembled {
            operator,
            granule: systems[0].granule,
            preconditioner,
            loop_tree: None,
            split: Split::whole(target.unknowns()),
            progress: job.progress,
        };

        // A sweep that keeps the currents of one frequency keeps those of its first time.
        let is_first = job.options.times[0] == time;
        let currents = if is_first || matches!(job.currents, WantedCurrents::All) {
            job.currents
        } else {
            WantedCurrents::None
        };
        let options = Options { symmetry: Some(false), ..job.options.clone() };
        let job = &Job { target: &target, options: &options, currents, ..*job };
        let mut solution = Solution::empty(frequency);
        (solution.time, solution.memory) = (Some(time), plan.bytes);
        let mut solved_waves = solve_system(job, &plan.of_whole, &system, &mut solution.seconds)?;
        solution.samples = std::mem::take(&mut solved_waves.samples);
        solution.runs = std::mem::take(&mut solved_waves.runs);

        let mut warnings: Vec<Warning> =
            warning.into_iter().chain(plan.warnings.iter().filter(|_| is_first).cloned()).collect();
        let failed = solution.runs.iter().filter(|run| !run.converged);
        warnings.extend(failed.map(|run| fallback::not_converged(run, &options.solver)));
        job.progress.warn(&warnings);
        // The checks of a solution judge the mesh, which is nearly the same at every time.
        if is_first || currents.includes(frequency) {
            let solved = solved_waves.solved();
            let field_inside = field_inside(job, &solved, &mut solution)?;
            let all = dense::columns(solved_waves.solutions.as_ref());
            warnings.extend(add_fields(
                job,
                &job.scene(frequency),
                &solved,
                &all,
                field_inside,
                &mut solution,
            )?);
        }
        solution.backscatter = solved_waves.backscatter;
        solution.mesh = currents.includes(frequency).then(|| Arc::new(target.mesh.clone()));
        solution.seconds.total = started.elapsed().as_secs_f64();
        Ok(solution.with_warnings(warnings))
    }
}

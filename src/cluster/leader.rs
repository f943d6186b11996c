//! Rank 0's side: a matrix spread over all ranks behind the ordinary traits, and sweeps shared out by
//! frequency.

use std::rc::Rc;

use num_complex::Complex64;

use super::link::{Brief, Link, Order, Parcel, SharedMap, failure_on};
use super::worker::{self, multiply};
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Operator, Pace, Preconditioner};
use crate::linalg::crew::Crew;
use crate::memory::MemoryLimit;
use crate::precondition::backend::{Boxed, Factorisations, Inverse, Shelf};
use crate::progress::Event;
use crate::solve::assembled::Assembled;
use crate::solve::job::{Job, Take, Team};
use crate::solve::plan::SystemPlan;
use crate::solve::run::Seconds;
use crate::solve::solution::Solution;

impl Link {
    pub fn team(&self) -> &dyn Team {
        self
    }

    /// Sends the mesh if that is still to do, and returns the job as one rank is to see it.
    fn brief(&self, job: &Job<'_>) -> Box<Brief> {
        let mesh = &job.target.mesh;
        if self.target_sent.replace(Some(mesh.lineage)) != Some(mesh.lineage) {
            self.give(&Order::Target(Box::new(Parcel {
                mesh: Some(mesh.clone().into()),
                model: mesh.model.as_deref().cloned(),
            })));
        }
        let mut options = job.options.clone();
        options.solver.memory = match options.solver.memory {
            MemoryLimit::Exactly(_) => MemoryLimit::Exactly(job.memory_limit()),
            _ => MemoryLimit::AtMost(job.memory_limit()),
        };
        Box::new(Brief { options, currents_at: job.currents_at })
    }
}

impl Team for Link {
    fn ranks(&self) -> usize {
        self.share().count
    }

    fn free_memory(&self) -> u64 {
        self.memory
    }

    fn system<'a>(
        &'a self,
        job: &Job<'a>,
        frequency: f64,
        plan: SystemPlan,
        seconds: &mut Seconds,
    ) -> Result<Assembled<'a>> {
        self.give(&Order::Build(self.brief(job), frequency, plan));
        let release = Release(self);
        let mut own = job.local_system(frequency, plan, self, seconds)?;
        let is_spread = plan.preconditioning().backend().traits().distributed;
        let whole = own.preconditioner.take_if(|_| !is_spread);
        let spread = Spread(Rc::new((own, release)));
        let preconditioner = if is_spread { Some(Box::new(spread.clone()) as Boxed<'a>) } else { whole };
        Ok(Assembled { operator: Rc::new(spread), preconditioner, loop_tree: None, progress: job.progress })
    }

    fn share_out(&self, job: &Job<'_>, frequencies: &[f64], take: &mut Take<'_>) -> Result<()> {
        let brief = self.brief(job);
        let shelf = Shelf::default();
        let _release = Release(self);
        for (round, own) in frequencies.chunks(self.ranks()).enumerate() {
            job.progress.tell(Event::Frequency {
                frequency: own[0],
                done: round * self.ranks(),
                total: frequencies.len(),
            });
            job.progress.go_on()?;
            self.give(&Order::Solve(brief.clone(), own.to_vec()));
            // Whatever fails, every solution of the round is still taken.
            let mut outcome =
                worker::job(job.target, &brief, job.progress, &shelf).solve(own[0]).and_then(&mut *take);
            for (rank, reply) in self.replies::<Option<Result<Solution>>>() {
                let Some(reply) = reply else { continue };
                job.progress.warn(reply.iter().flat_map(Solution::warning_details));
                outcome =
                    outcome.and(reply.map_err(|failure| failure_on(rank, failure)).and_then(&mut *take));
            }
            outcome?;
        }
        Ok(())
    }
}

/// Frees what the other ranks hold when rank 0 is done with its own.
struct Release<'a>(&'a Link);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        self.0.give(&Order::Release);
    }
}

/// The matrix and the preconditioner, as sums of every rank's share.
#[derive(Clone)]
struct Spread<'a>(Rc<(Assembled<'a>, Release<'a>)>);

impl Spread<'_> {
    fn product(&self, map: SharedMap, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        let (own, Release(link)) = &*self.0;
        link.give(&Order::Multiply(map, x.len()));
        let sum = multiply(link, own, map, &mut x.concat());
        y.iter_mut().zip(sum.chunks(self.dim())).for_each(|(y, sum)| y.copy_from_slice(sum));
    }
}

impl Operator<Complex64> for Spread<'_> {
    fn dim(&self) -> usize {
        self.0.0.operator.dim()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.product(SharedMap::Matrix, &[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        self.product(SharedMap::Matrix, x, y);
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply_adjoint_many(&[x], &mut [y])
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        self.product(SharedMap::MatrixAdjoint, x, y);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.0.0.operator.is_symmetric()
    }
}

impl Preconditioner<Complex64> for Spread<'_> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.product(SharedMap::Inverse, &[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        self.product(SharedMap::Inverse, r, z);
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.product(SharedMap::InverseAdjoint, &[r], &mut [z]);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.0.0.inverse().is_some_and(Preconditioner::is_symmetric)
    }
}

impl Inverse for Spread<'_> {
    fn factorisations(&self) -> Option<Factorisations> {
        self.0.0.preconditioner.as_ref()?.factorisations()
    }

    fn pace(&self) -> Option<Pace> {
        self.0.0.pace()
    }

    fn tighten(&self) -> Result<()> {
        let (own, Release(link)) = &*self.0;
        link.give(&Order::Tighten);
        own.preconditioner.iter().try_for_each(|m| m.tighten())
    }
}

//! The work of rank 0: it starts the solves that all ranks share, and distributes the frequencies of a sweep.

use super::link::{JobMessage, Link, Order, TargetMessage, failure_on};
use super::worker;
use crate::comm::Communicator;
use crate::diagnostic::Result;
use crate::memory::MemoryLimit;
use crate::plan::description::SharedPlan;
use crate::precondition::cache::FactorCache;
use crate::progress::Event;
use crate::solution::record::Solution;
use crate::solve::attempts::solve_frequency;
use crate::solve::job::{Job, Take, Workers};

impl Link {
    pub fn workers(&self) -> &dyn Workers {
        self
    }

    /// Broadcasts the mesh if the other ranks do not yet have it, and returns the job's options with one rank's memory
    /// limit.
    fn job_message(&self, job: &Job<'_>) -> Box<JobMessage> {
        let mesh = &job.target.mesh;
        let identity = mesh.identity();
        if self.target_sent.replace(Some(identity)) != Some(identity) {
            self.broadcast_order(&Order::Target(Box::new(TargetMessage {
                mesh: Some(mesh.clone().into()),
                model: mesh.model.as_deref().cloned(),
            })));
        }
        let mut options = job.options.clone();
        options.solver.memory = match options.solver.memory {
            MemoryLimit::Exactly(_) => MemoryLimit::Exactly(job.memory_limit()),
            _ => MemoryLimit::AtMost(job.memory_limit()),
        };
        Box::new(JobMessage { options, currents: job.currents })
    }
}

impl Workers for Link {
    fn mpi_ranks(&self) -> usize {
        self.share().count
    }

    fn free_memory(&self) -> u64 {
        self.memory
    }

    fn broadcast_plan(&self, job: &Job<'_>, shared_plan: &SharedPlan) -> &dyn Communicator {
        self.broadcast_order(&Order::SolveShared(self.job_message(job), Box::new(shared_plan.clone())));
        self
    }

    fn distribute_frequencies(&self, job: &Job<'_>, frequencies: &[f64], take: &mut Take<'_>) -> Result<()> {
        let job_message = self.job_message(job);
        let factor_cache = FactorCache::default();
        let _release = Release(self);
        for (round, own) in frequencies.chunks(self.mpi_ranks()).enumerate() {
            job.progress.tell(Event::Frequency {
                frequency: own[0],
                done: round * self.mpi_ranks(),
                total: frequencies.len(),
            });
            job.progress.go_on()?;
            self.broadcast_order(&Order::Solve(job_message.clone(), own.to_vec()));
            // Whatever fails, every solution of the round is still taken.
            let own_job = worker::job(job.target, &job_message, job.progress, &factor_cache);
            let mut outcome = solve_frequency(&own_job, own[0]).and_then(&mut *take);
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

/// A guard that, when dropped, tells the other ranks to empty their factor caches.
struct Release<'a>(&'a Link);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        self.0.broadcast_order(&Order::Release);
    }
}

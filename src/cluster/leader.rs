//! Rank 0's side: solves that all ranks join, and sweeps shared out by frequency.

use super::link::{Brief, Link, Order, Parcel, failure_on};
use super::worker;
use crate::crew::Crew;
use crate::diagnostic::Result;
use crate::memory::MemoryLimit;
use crate::precondition::backend::Shelf;
use crate::progress::Event;
use crate::solve::job::{Job, Take, Team};
use crate::solve::plan::Course;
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

    fn enlist(&self, job: &Job<'_>, course: &Course) -> &dyn Crew {
        self.give(&Order::Follow(self.brief(job), Box::new(course.clone())));
        self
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

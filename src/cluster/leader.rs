//! Rank 0's side: a matrix spread over all ranks behind the ordinary traits, and sweeps shared out by
//! frequency.

use std::rc::Rc;

use num_complex::Complex64;

use super::link::{Cluster, Order, SharedMap, failure_on};
use super::worker::multiply;
use crate::error::Result;
use crate::krylov::{NoAdjoint, Operator, Preconditioner};
use crate::solve::job::{Job, Team};
use crate::solve::options::{Options, Preconditioning};
use crate::solve::plan::Plan;
use crate::solve::progress::Event;
use crate::solve::record::{Record, Seconds, timed};
use crate::solve::system::System;

impl Cluster {
    /// Sends the mesh if that is still to do, and returns the options as one rank is to see them.
    fn brief(&self, job: &Job<'_>) -> Box<Options> {
        if !self.target_sent.replace(true) {
            self.give(&Order::Target(
                job.target.mesh.vertices().to_vec(),
                job.target.mesh.triangles().to_vec(),
            ));
        }
        Box::new(Options { max_memory: Some(job.memory_limit()), ..job.options.clone() })
    }
}

impl Team for Cluster {
    fn ranks(&self) -> usize {
        self.share().count
    }

    fn memory_limit(&self) -> u64 {
        self.memory
    }

    fn system<'a>(
        &'a self,
        job: &Job<'a>,
        frequency: f64,
        plan: &Plan,
        seconds: &mut Seconds,
    ) -> Result<System<'a>> {
        self.give(&Order::Build(self.brief(job), frequency, *plan));
        let release = Release(self);
        let own = job.local_system(frequency, plan, self.share(), seconds);
        let failures = timed(&mut seconds.assembly, || self.replies::<Option<String>>().collect::<Vec<_>>());
        let mut own = own?;
        if let Some((rank, message)) = failures.into_iter().find_map(|(rank, failure)| Some((rank, failure?)))
        {
            return Err(failure_on(rank, &message));
        }
        // A diagonal is whole on every rank.
        let is_spread = plan.preconditioning == Preconditioning::Spai;
        let whole = own.preconditioner.take_if(|_| !is_spread);
        let spread = Spread(Rc::new((own, release)));
        let preconditioner = if is_spread {
            Some(Box::new(spread.clone()) as Box<dyn Preconditioner<Complex64>>)
        } else {
            whole
        };
        Ok(System { operator: Box::new(spread), preconditioner, loop_tree: None })
    }

    fn share_out(
        &self,
        job: &Job<'_>,
        frequencies: &[f64],
        take: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let options = self.brief(job);
        for (round, own) in frequencies.chunks(self.ranks()).enumerate() {
            self.give(&Order::Solve(options.clone(), own.to_vec()));
            (job.progress)(Event::Frequency {
                frequency: own[0],
                done: round * self.ranks(),
                total: frequencies.len(),
            });
            // Whatever fails, every record of the round is still taken.
            let mut outcome = Job::new(job.target, &options, job.progress).solve(own[0]).and_then(&mut *take);
            for (rank, reply) in self.replies::<Option<Result<Record, String>>>() {
                let Some(reply) = reply else { continue };
                reply
                    .iter()
                    .flat_map(|record| &record.warnings)
                    .for_each(|warning| (job.progress)(Event::Warning(warning)));
                outcome =
                    outcome.and(reply.map_err(|message| failure_on(rank, &message)).and_then(&mut *take));
            }
            outcome?;
        }
        Ok(())
    }
}

/// Frees the other ranks' shares when rank 0 is done with its own.
struct Release<'a>(&'a Cluster);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        self.0.give(&Order::Release);
    }
}

/// The matrix and the approximate inverse, as sums of every rank's share.
#[derive(Clone)]
struct Spread<'a>(Rc<(System<'a>, Release<'a>)>);

impl Spread<'_> {
    fn product(&self, map: SharedMap, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        let (own, Release(cluster)) = &*self.0;
        cluster.give(&Order::Multiply(map, x.len()));
        let sum = multiply(cluster, own, map, &mut x.concat());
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
}

//! Several processes on one job.
//!
//! Rank 0 runs the ordinary program, and alone reads files, writes them and prints. The others serve its
//! orders: to hold a share of the matrix and multiply by it, or to solve whole frequencies. So every
//! decision is made once, and no rank can wait for something that another has decided not to do.

#[cfg(feature = "mpi")]
mod leader;
#[cfg(feature = "mpi")]
mod link;
#[cfg(feature = "mpi")]
mod worker;

#[cfg(feature = "mpi")]
pub use link::Cluster;

use crate::error::Error;

/// How many processes the launcher says it has started: Open MPI, MPICH and Intel MPI, MVAPICH, Slurm.
fn launched_ranks() -> usize {
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
    sizes.iter().find_map(|name| std::env::var(name).ok()?.trim().parse().ok()).unwrap_or(1)
}

/// Without MPI there is never a cluster.
#[cfg(not(feature = "mpi"))]
pub enum Cluster {}

#[cfg(not(feature = "mpi"))]
impl Cluster {
    /// Refuses to be one of several processes, which would all solve into one folder.
    pub fn join() -> Result<Option<Self>, Error> {
        match launched_ranks() {
            ..=1 => Ok(None),
            ranks => Err(refusal(ranks, "this build has no MPI; build it with `--features mpi`")),
        }
    }

    pub fn threads(&self) -> usize {
        match *self {}
    }

    pub fn serve(&self) -> bool {
        match *self {}
    }

    pub fn team(&self) -> &dyn crate::solve::job::Team {
        match *self {}
    }
}

fn refusal(ranks: usize, why: &str) -> Error {
    Error::Input(format!("started as {ranks} ranks, but {why}, or run one process without mpirun or srun"))
}

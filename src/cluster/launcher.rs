//! What the environment says of how this process was started.

use crate::diagnostic::{Cure, Failure, Warning, WarningKind};

pub struct Launch {
    /// How many processes an MPI launcher says it has started: Open MPI, MPICH and Intel MPI, MVAPICH.
    pub ranks: usize,
    /// Whether a process manager waits to be asked, as under srun with its PMIx plugin.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only MPI can ask it"))]
    pub has_manager: bool,
    /// The tasks of the Slurm step. Whatever runs inside a step inherits that, so it proves no launch.
    step_tasks: usize,
}

impl Launch {
    pub fn read(variable: impl Fn(&str) -> Option<String>) -> Self {
        let count =
            |names: &[&str]| names.iter().find_map(|name| variable(name)?.trim().parse().ok()).unwrap_or(1);
        Self {
            ranks: count(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"]),
            has_manager: ["PMIX_RANK", "PMI_RANK"].iter().any(|name| variable(name).is_some()),
            step_tasks: count(&["SLURM_STEP_NUM_TASKS"]),
        }
    }

    /// For ranks that cannot work together, and would all solve into one folder.
    pub fn refusal(&self, why: &str, cure: Cure) -> Failure {
        Failure::input(format!("started as {} ranks, but {why}", self.ranks))
            .cure(cure)
            .cure("run one process without mpirun or srun")
    }

    /// For a process that works alone.
    pub fn lone_warning(&self) -> Option<Warning> {
        let ranks = self.step_tasks;
        let cause = format!(
            "this Slurm step has {ranks} tasks, but MPI does not join them, so this process works alone"
        );
        let cure = "if they are meant to share one job, start a build that has MPI with mpirun, or with srun and its PMIx plugin";
        (ranks > 1).then(|| Warning::new(WarningKind::NotDistributed { ranks }, cause).cure(cure))
    }
}

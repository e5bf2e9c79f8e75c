//! Checks that MPI has joined the processes that a launcher, such as `mpirun`, has started.

use std::env;

/// The environment variables in which launchers give the number of processes. The first that is set
/// counts. Slurm's come last, since `mpirun` and `srun` may start fewer processes than their Slurm
/// allocation has room for.
const VARIABLES: [&str; 5] = [
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "SLURM_STEP_NUM_TASKS",
    "SLURM_NTASKS",
];

/// The first of [`VARIABLES`] that is set, and its value.
pub(super) struct Launch(Option<(&'static str, usize)>);

impl Launch {
    /// Reads the environment. This must come before MPI starts, which may set such variables
    /// itself.
    pub fn of_process() -> Self {
        let read = |name| Some((name, env::var(name).ok()?.trim().parse().ok()?));
        Self(VARIABLES.into_iter().find_map(read))
    }

    /// Fails if MPI sees one rank although the launcher has started several.
    ///
    /// An MPI that does not understand its launcher makes each process a cluster of its own. All
    /// would then run the whole model, and write the same files.
    pub fn check(&self, ranks: usize) -> Result<(), String> {
        match self.0 {
            Some((name, count)) if ranks == 1 && count > 1 => Err(format!(
                "MPI sees only this process, though {name} says that there are {count}; start them with \
                 `srun --mpi=pmix` (`srun --mpi=list` shows the choices), or with the `mpirun` of the MPI \
                 that the program was built with. To run one rank, use `srun -n 1` or `mpirun -np 1`"
            )),
            _ => Ok(()),
        }
    }
}

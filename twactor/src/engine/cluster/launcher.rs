//! What the program that started this process says about the others.

use std::env;

/// The variables in which launchers give the number of processes. `mpirun` and `srun` run within an
/// allocation of Slurm's, and may start fewer than it has room for, so the first that is set counts.
const VARIABLES: [&str; 5] = [
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "SLURM_STEP_NUM_TASKS",
    "SLURM_NTASKS",
];

/// The variable that has spoken, and its number.
pub(super) struct Launch(Option<(&'static str, usize)>);

impl Launch {
    /// This must come before MPI starts, which may set such variables itself.
    pub fn of_process() -> Self {
        let read = |name| Some((name, env::var(name).ok()?.trim().parse().ok()?));
        Self(VARIABLES.into_iter().find_map(read))
    }

    /// An MPI that does not understand its launcher makes each process a world of its own. All would
    /// then run the whole model, and write the same files.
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

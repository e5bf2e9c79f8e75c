//! What the examples' binaries share.

mod output_file;
mod replications;

use std::error::Error;
use std::io::{IsTerminal, Write, stderr};
use std::process::ExitCode;

use twactor::Flags;
use twactor::prelude::*;

pub use self::output_file::OutputFile;
pub use self::replications::{FOR_ONE_RUN, Figures, Replications};

/// A flag for the examples that have no lookahead of their own.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Lookahead {
    /// Declare that no object calls another with less delay than this; a call that does is an error
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    lookahead: Option<f64>,
}

impl Lookahead {
    pub fn declare(self, sim: &mut Simulation) {
        self.lookahead.into_iter().for_each(|lookahead| sim.set_lookahead(lookahead));
    }
}

/// Runs `sim` as the flags say. Gives the report if this process is the one to print the results,
/// which under MPI only the first rank is. It can `get` every object then.
pub async fn run(sim: &mut Simulation, flags: &Flags, end: f64) -> twactor::Result<Option<Report>> {
    let report = flags.run(sim, end).await?;
    let has_results = sim.gather()?;
    // On a terminal the progress bar has ended with this.
    if has_results && !stderr().is_terminal() {
        _ = writeln!(stderr(), "{report}");
    }
    Ok(has_results.then_some(report))
}

/// Runs `future` on a tokio runtime of one thread, as `#[tokio::main]` would.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.expect("cannot start a tokio runtime").block_on(future)
}

/// Prints an example's error, if it has one, and gives its exit status.
pub fn exit_status(result: Result<(), Box<dyn Error>>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // A reader such as `head` that has seen enough is no failure.
    let mut causes = std::iter::successors(Some(&*error), |&error| error.source());
    if causes.any(|cause| {
        cause
            .downcast_ref::<std::io::Error>()
            .is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe)
    }) {
        return ExitCode::SUCCESS;
    }
    _ = writeln!(stderr(), "error: {error}");
    ExitCode::FAILURE
}

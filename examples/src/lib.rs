//! The example models. They live in a library so that tests and the benchmark can run them too.

pub mod battle;
pub mod office;
pub mod phold;
pub mod scenario_file;
pub mod teaching;

use std::error::Error;
use std::process::ExitCode;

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
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

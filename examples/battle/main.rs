//! Runs the air battle: `cargo run --release --example battle -- --help`.
//! Its command line is in `src/battle/cli.rs`.

use std::io::stdout;
use std::process::ExitCode;

use twactor_battle::battle::cli;
use twactor_battle::command::{block_on, exit_status};

fn main() -> ExitCode {
    exit_status(block_on(cli::run(&cli::command().get_matches(), &mut stdout())))
}

//! Runs the office model: `cargo run --release --example office -- --help`.
//! Its command line is in `src/office/cli.rs`.

use std::io::stdout;
use std::process::ExitCode;

use twactor_examples::exit_status;
use twactor_examples::office::cli;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    exit_status(cli::run(&cli::command().get_matches(), &mut stdout()).await)
}

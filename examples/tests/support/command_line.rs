//! Runs the command lines of the battle and the office within the test.

use std::error::Error;

pub use twactor_examples::command::block_on;
use twactor_examples::{battle, office};

/// The results of `line`, whose first word is the example, or the text of its error. `paths` follow
/// the line, each as one argument.
pub fn execute(line: &str, paths: &[&std::path::Path]) -> Result<String, String> {
    let words = line.split(' ').map(AsRef::as_ref).chain(paths.iter().copied());
    let mut out = Vec::new();
    let run = async {
        if line.starts_with("battle") {
            battle::cli::run(&battle::cli::command().try_get_matches_from(words)?, &mut out).await
        } else {
            office::cli::run(&office::cli::command().try_get_matches_from(words)?, &mut out).await
        }
    };
    block_on(run).map_err(|error: Box<dyn Error>| error.to_string())?;
    Ok(String::from_utf8(out).unwrap())
}

#[track_caller]
pub fn assert_refused(line: &str, paths: &[&std::path::Path], phrase: &str) {
    let error = execute(line, paths).expect_err(line);
    assert!(error.contains(phrase), "{line}: {error}");
}

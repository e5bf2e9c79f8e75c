//! A model's inputs: random streams by name, distributions and schedules.
//!
//! All of them are plain values. They can be fields and arguments, so they roll back and go into
//! checkpoints as any other data does, and the engines know nothing of them.

mod dist;
mod number;
mod reader;
mod schedule;
mod stream;

pub use self::dist::Dist;
pub use self::number::Number;
pub use self::reader::ScheduleReader;
pub use self::schedule::Schedule;
pub use self::stream::{RandomStream, StreamKey};

/// The start of a user's text, to quote in an error.
fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = shown.by_ref().take(SHOWN).collect();
    if shown.next().is_some() { start + "…" } else { start }
}

/// For a constructor whose arguments are in the program, where a bad one is a bug.
#[track_caller]
fn or_panic<T>(made: Result<T, String>) -> T {
    match made {
        Ok(value) => value,
        Err(refusal) => panic!("{refusal}"),
    }
}

//! Carries out committed effects.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use super::error::Error;
use crate::engine::Outlet;
use crate::model::{Effect, Position, Trace};

/// How many of the latest traced events are kept, to name the members of an endless cycle.
pub(super) const TRACE_LENGTH: u32 = 1024;

/// A committed event and what it wrote.
#[derive(PartialEq)]
pub(crate) struct Entry {
    pub at: Position,
    pub trace: Trace,
    pub text: String,
}

pub(crate) struct Output {
    pub stdout: Box<dyn Write + Send>,
    /// Every committed event, if they are being recorded.
    pub journal: Option<Vec<Entry>>,
    pub(super) latest_traces: VecDeque<Trace>,
    /// Once writing has failed, text is dropped.
    pub(super) error: Option<Error>,
}

impl Output {
    pub(super) fn new() -> Self {
        Self {
            stdout: Box::new(BufWriter::new(io::stdout())),
            journal: None,
            latest_traces: VecDeque::new(),
            error: None,
        }
    }
}

/// The output during one run, which it interrupts if writing fails.
pub(super) struct Open<'run> {
    pub output: &'run mut Output,
    pub interrupt: &'run AtomicBool,
}

impl Open<'_> {
    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.output.error.is_none()
            && let Err(error) = write(&mut self.output.stdout)
        {
            self.output.error = Some(Error::io("cannot write the model's output", error));
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }
}

impl Outlet for Open<'_> {
    fn deliver(&mut self, at: &Position, effect: Effect) {
        match effect {
            Effect::Text(text) => {
                self.write(|stdout| stdout.write_all(text.as_bytes()));
                if let Some(entry) =
                    self.output.journal.as_mut().and_then(|journal| journal.last_mut())
                {
                    entry.text += &text;
                }
            }
            Effect::Action(action) => {
                // The action may write to the same place by other means.
                self.flush();
                action();
            }
            Effect::Trace(trace) => {
                if let Some(journal) = &mut self.output.journal {
                    journal.push(Entry { at: *at, trace, text: String::new() });
                }
                if self.output.latest_traces.len() == TRACE_LENGTH as usize {
                    self.output.latest_traces.pop_front();
                }
                self.output.latest_traces.push_back(trace);
            }
        }
    }

    fn flush(&mut self) {
        self.write(|stdout| stdout.flush());
    }
}

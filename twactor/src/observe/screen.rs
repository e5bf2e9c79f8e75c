//! The terminal's last line, which a progress bar shares with the model's output.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::sync::Mutex;

use console::{Term, truncate_str};

use crate::sync::lock;

/// The line of the terminal that holds the bar. The supervisor draws on it, and the run's output
/// takes the bar away before it writes anything.
pub(crate) struct Screen {
    state: Mutex<State>,
    /// Whether standard output is a terminal too, so that the model's text can collide with the
    /// bar.
    shows_stdout: bool,
}

#[derive(Default)]
struct State {
    /// Whether the bar is on the terminal now.
    is_drawn: bool,
    /// Whether something else is being written, so that the bar must stay away.
    is_held: bool,
    /// Whether the model has begun a line, which a bar would overwrite.
    is_mid_line: bool,
}

impl State {
    fn clear(&mut self) {
        if std::mem::take(&mut self.is_drawn) {
            _ = Term::stderr().clear_line();
        }
    }
}

impl Screen {
    /// The screen, if standard error is a terminal that can redraw a line.
    pub fn of_terminal() -> Option<Self> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        (stderr().is_terminal() && !is_dumb)
            .then(|| Self { state: Mutex::default(), shows_stdout: stdout().is_terminal() })
    }

    /// Draws the line that `make` gives for the terminal's width, unless that would garble output.
    pub fn draw(&self, make: impl FnOnce(usize) -> String) {
        let mut state = lock(&self.state);
        if !state.is_held && !state.is_mid_line {
            let width = usize::from(Term::stderr().size().1).saturating_sub(1);
            let line = make(width);
            state.clear();
            _ = stderr().write_all(truncate_str(&line, width, "").as_bytes());
            state.is_drawn = true;
        }
    }

    /// Takes the bar away until [`Self::release`].
    pub fn hold(&self) {
        let mut state = lock(&self.state);
        state.clear();
        state.is_held = true;
    }

    /// As [`Self::hold`], before the model writes `text`, if that will appear on the terminal.
    pub fn hold_for(&self, text: &str) {
        if self.shows_stdout && !text.is_empty() {
            self.hold();
            lock(&self.state).is_mid_line = !text.ends_with('\n');
        }
    }

    pub fn release(&self) {
        lock(&self.state).is_held = false;
    }

    /// Replaces the bar with a line that stays.
    pub fn finish(&self, summary: Option<String>) {
        let mut state = lock(&self.state);
        state.clear();
        if let Some(summary) = summary {
            _ = writeln!(stderr(), "{}{summary}", if state.is_mid_line { "\n" } else { "" });
        }
    }
}

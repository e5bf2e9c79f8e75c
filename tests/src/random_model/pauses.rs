//! Breaks runs off at random, in each of the ways that must leave no trace in a history.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use twactor::StopHandle;
use twactor::futures::FutureExt;
use twactor::prelude::*;
use twactor::rand::SeedableRng;

use super::Generator;
use crate::Transcript;

/// How one history is broken up.
pub struct Pauses {
    rng: Generator,
    left: u32,
}

impl Pauses {
    pub fn new(seed: u64) -> Self {
        Self { rng: Generator::seed_from_u64(seed), left: 12 }
    }

    pub fn none() -> Self {
        Self { left: 0, ..Self::new(0) }
    }

    /// Runs towards `end`. Gives `None` if the run was dropped before it gave its result.
    pub(super) fn run(
        &mut self,
        sim: &mut Simulation,
        end: f64,
        file: Option<&Path>,
        transcript: &Transcript,
    ) -> Option<twactor::Result<Report>> {
        let way = if self.left > 0 { self.rng.random_range(1..=4) } else { 0 };
        self.left = self.left.saturating_sub(1);
        let delay = Duration::from_micros(1 << self.rng.random_range(0..12));
        // Under chaos, a pause that output sets off repeats exactly.
        let writes = (way == 1 || way == 2).then(|| self.rng.random_range(0..20));
        sim.set_stdout(Tripwire {
            transcript: transcript.clone(),
            writes,
            stop: sim.stop_handle(),
        });
        let run = file.into_iter().fold(sim.run().until(end), twactor::Run::checkpoint);
        match way {
            3 => Some(run.time_limit(delay).wait()),
            4 if file.is_none() => {
                let mut running = run.into_future();
                (&mut running).now_or_never().or_else(|| {
                    std::thread::sleep(delay);
                    None
                })
            }
            _ => Some(run.wait()),
        }
    }
}

/// Passes output on, and interrupts the run after so many writes.
struct Tripwire {
    transcript: Transcript,
    writes: Option<u32>,
    stop: StopHandle,
}

impl Write for Tripwire {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.writes == Some(0) {
            self.stop.stop();
        }
        self.writes = self.writes.and_then(|writes| writes.checked_sub(1));
        self.transcript.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

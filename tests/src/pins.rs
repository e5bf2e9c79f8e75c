//! Holds a model to the history that release 0.1.0 gave it, and to a checkpoint that it wrote.
//!
//! All engines share the code that runs handlers, so comparing them cannot show that a history has
//! changed. The files in `stored/` can. Nothing here writes to them.

use std::fs;
use std::path::{Path, PathBuf};

use twactor::prelude::*;

use crate::{Transcript, chaos, sequential, threads};

/// Describes the final states. It rounds statistics, whose last digits a correction may change.
pub type States = Box<dyn Fn(&Simulation) -> String>;

/// A model, and the files `stored/NAME.txt` and perhaps `stored/NAME.checkpoint`.
pub struct Pin<Build> {
    pub name: &'static str,
    pub build: Build,
    /// The time of the checkpoint, if there is one.
    pub pause: Option<f64>,
    pub end: f64,
}

impl<Build: Fn(&mut Simulation) -> States> Pin<Build> {
    /// Checks the history sequentially, under chaos and on threads.
    pub fn assert_holds(&self) {
        self.assert_holds_on([sequential(), chaos(0), chaos(1), threads(2)]);
    }

    /// On each engine, runs the model from its start and from its checkpoint.
    pub fn assert_holds_on(&self, engines: impl IntoIterator<Item = Config>) {
        let pinned = fs::read_to_string(self.file("txt")).unwrap();
        for config in engines {
            let history = self.history(&config);
            assert!(
                history == pinned,
                "the release gave\n{pinned}\nbut {config:?} gives\n{history}"
            );
        }
    }

    fn file(&self, extension: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("stored/{}.{extension}", self.name))
    }

    fn history(&self, config: &Config) -> String {
        let (ending, output) = self.run(config, |_| {});
        let mut history = format!("output {output}\n");
        if let Some(pause) = self.pause {
            let (resumed, output) = self.run(config, |sim| {
                sim.resume(self.file("checkpoint")).unwrap_or_else(|error| panic!("{error}"));
                assert_eq!(sim.now(), pause);
            });
            assert!(
                resumed == ending,
                "from the start {config:?} gives\n{ending}\nbut from the checkpoint\n{resumed}"
            );
            history += &format!("output after the checkpoint {output}\n");
        }
        history + &ending
    }

    /// Gives how the run ended, and a summary of its output.
    fn run(&self, config: &Config, prepare: impl FnOnce(&mut Simulation)) -> (String, String) {
        let (mut sim, transcript) = Transcript::of(config.clone());
        let states = (self.build)(&mut sim);
        prepare(&mut sim);
        let Report { committed, digest, .. } = loop {
            let report = sim.run().until(self.end).wait().unwrap_or_else(|error| panic!("{error}"));
            if report.outcome != Outcome::Stopped {
                break report;
            }
        };
        let output = transcript.text();
        (
            format!("events {committed}\ndigest {digest:016x}\n\n{}\n", states(&sim).trim()),
            format!("{:016x} in {} lines", fnv1a(&output), output.lines().count()),
        )
    }
}

/// A hash that no upgrade of Rust or of a crate can change.
pub fn fnv1a(text: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

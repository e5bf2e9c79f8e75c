//! Compares this build with other programs. Each side is a whole program, timed from its start to
//! its exit, and all sides of a model run in each turn.
//!
//! | In the environment | What it names |
//! |---|---|
//! | `BASELINE` | A build of this benchmark from another version, whose sequential engine is timed |
//! | `PEERS` | A directory of programs for other simulators, each named as `simulator-model` |

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use crate::cores::MODELS;
use crate::print_row;
use crate::workloads::{rate, sequential, workers};

/// Names the model that a child runs.
const CHILD: &str = "TWACTOR_BENCH_SEQUENTIAL";
/// Is set if the child is to use two workers instead.
const PARALLEL: &str = "TWACTOR_BENCH_PARALLEL";

/// Ends the name of a model that does the job of another, with process functions.
const WITH_PROCESSES: &str = ", processes";

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    let own = env::current_exe().expect("the benchmark has a path");
    for (name, _) in MODELS {
        let job = name.trim_end_matches(WITH_PROCESSES);
        let label =
            |group: &str, ratio: &str| format!("{:<32} {ratio}", format!("{group}: {name}"));
        let mut others = Vec::new();
        if let Some(baseline) = env::var_os("BASELINE") {
            others.push(("baseline", "the baseline".to_owned(), PathBuf::from(baseline)));
        }
        others.extend(peers(job).into_iter().map(|(peer, program)| ("peers", peer, program)));
        others.retain(|(group, ..)| wanted(&label(group, "")));
        if others.is_empty() {
            continue;
        }
        let turn = |_| {
            let ours = [false, true].map(|is_parallel| jobs_a_second(&own, name, is_parallel));
            let theirs = others.iter().map(|(.., program)| jobs_a_second(program, job, false));
            (ours, theirs.collect::<Vec<_>>())
        };
        let turns: Vec<_> = (0..turns).map(turn).collect();
        for (index, (group, other, _)) in others.iter().enumerate() {
            for (side, engine) in ["sequential", "2 workers"].into_iter().enumerate() {
                let sides = turns.iter().map(|(ours, theirs)| [ours[side], theirs[index]]);
                print_row(
                    &label(group, &format!("{engine} / {other}")),
                    sides.collect(),
                    " jobs/s",
                );
            }
        }
    }
}

/// The programs for a job, each with the name of its simulator.
fn peers(job: &str) -> Vec<(String, PathBuf)> {
    let Some(directory) = env::var_os("PEERS") else { return Vec::new() };
    let entries = fs::read_dir(directory).expect("PEERS names a directory").flatten();
    let of_job = entries.filter_map(|entry| {
        let simulator =
            entry.file_name().to_str()?.strip_suffix(job)?.strip_suffix('-')?.to_owned();
        Some((simulator, entry.path()))
    });
    let mut peers: Vec<_> = of_job.collect();
    peers.sort();
    peers
}

fn jobs_a_second(program: &Path, model: &str, is_parallel: bool) -> f64 {
    let mut command = Command::new(program);
    command.env(CHILD, model).envs(is_parallel.then_some((PARALLEL, "1"))).stdout(Stdio::null());
    let started = Instant::now();
    let status = command.status();
    let status = status.unwrap_or_else(|error| panic!("cannot run {}: {error}", program.display()));
    assert!(status.success(), "{} cannot run `{model}`; leave that model out", program.display());
    1.0 / started.elapsed().as_secs_f64()
}

/// Runs one model and prints its rate, if this program was started for that.
pub fn serve_as_child() -> bool {
    let Ok(wanted) = env::var(CHILD) else { return false };
    let (_, model) = MODELS.into_iter().find(|(name, _)| *name == wanted).expect("a model's name");
    let config = if env::var_os(PARALLEL).is_some() { workers(2) } else { sequential() };
    println!("{}", rate(&|| model(config.clone())));
    true
}

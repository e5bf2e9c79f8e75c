//! A run that is killed again and again.

#![cfg(unix)]

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor::sinks::{Csv, JsonLines};
use twactor_tests::depot::{Delivery, Depot};
use twactor_tests::processes::{Transport, child, mpirun, role};
use twactor_tests::sequential;

/// Engine, workers and ranks.
const LAYOUTS: [(&str, usize, usize); 9] = [
    ("sequential", 1, 0),
    ("timewarp", 2, 0),
    ("mpi", 1, 2),
    ("hierarchical", 3, 0),
    ("chaos", 4, 0),
    ("mpi", 2, 2),
    ("null-message", 2, 0),
    ("timewarp", 5, 0),
    ("mpi", 1, 3),
];

/// Goes on from the checkpoint in `folder`, if there is one, until the `end` that it gives for its time.
fn run(config: Config, folder: &Path, end: impl FnOnce(f64) -> f64) -> Report {
    let (mut sim, file) = (Simulation::new(config), folder.join("checkpoint"));
    Depot::build(&mut sim, 6);
    sim.set_stdout(io::sink());
    sim.add_sink::<Delivery>(Csv::create(folder.join("csv")).unwrap());
    sim.add_sink::<Delivery>(JsonLines::create(folder.join("json")).unwrap());
    if file.exists() {
        sim.resume(&file).unwrap();
    }
    fs::write(folder.join(format!("pid {}", sim.rank())), std::process::id().to_string()).unwrap();
    let end = end(sim.now());
    sim.run().until(end).checkpoint(file).checkpoint_every(Duration::from_millis(5)).wait().unwrap()
}

#[test]
fn twenty_kills_change_neither_the_digest_nor_the_sinks_files() {
    if let Some(role) = role() {
        let [engine, workers, folder] = role.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{role}")
        };
        let config =
            Config::new().engine(engine.parse().unwrap()).workers(workers.parse().unwrap());
        run(config.pinned(true), Path::new(folder), |_| f64::INFINITY);
        unreachable!("the depot never closes");
    }
    let [broken, whole] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (mut rng, folder) = (StdRng::seed_from_u64(0), broken.path());
    let layouts = LAYOUTS.into_iter().filter(|layout| layout.2 == 0 || cfg!(feature = "mpi"));
    for (engine, workers, ranks) in layouts.cycle().take(20) {
        let (before, started) = (fs::read(folder.join("checkpoint")).ok(), Instant::now());
        let role = format!("{engine} {workers} {}", folder.display());
        let launcher = (ranks > 0).then(|| mpirun(ranks, Transport::SharedMemory));
        let mut command =
            child("twenty_kills_change_neither_the_digest_nor_the_sinks_files", &role, launcher);
        let mut process = command
            .stdout(Stdio::null())
            .stderr(fs::File::create(folder.join("errors")).unwrap())
            .spawn()
            .unwrap();
        while fs::read(folder.join("checkpoint")).ok() == before {
            assert!(
                process.try_wait().unwrap().is_none() && started.elapsed().as_secs() < 120,
                "{engine}: {:?}",
                fs::read_to_string(folder.join("errors"))
            );
            thread::sleep(Duration::from_millis(2));
        }
        thread::sleep(Duration::from_micros(rng.random_range(0..30_000)));
        // The launcher must end the other ranks.
        let victim =
            fs::read_to_string(folder.join(format!("pid {}", rng.random_range(0..ranks.max(1)))))
                .unwrap();
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -9 {victim}")])
                .status()
                .unwrap()
                .success()
        );
        assert!(!process.wait().unwrap().success() && started.elapsed().as_secs() < 120);
    }
    let resumed = run(sequential(), folder, |now| now + 50.0);
    let unbroken = run(sequential(), whole.path(), |_| resumed.time);
    // How far the killed runs got depends on the machine's load.
    assert!(resumed.time > 50.0 && resumed.rolled_back > 0, "{resumed:?}");
    assert_eq!((resumed.committed, resumed.digest), (unbroken.committed, unbroken.digest));
    for name in ["csv", "json"] {
        let [ours, theirs] =
            [folder, whole.path()].map(|folder| fs::read(folder.join(name)).unwrap());
        assert!(ours.len() > 1000 && ours == theirs, "the {name} files differ");
    }
}

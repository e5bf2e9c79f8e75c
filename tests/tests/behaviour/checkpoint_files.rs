//! A checkpoint as a file: its lock, its mode and its links.

use std::path::Path;
use std::{fs, thread};

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::sinks::Csv;
use twactor_tests::depot::{Delivery, Depot};
use twactor_tests::{Transcript, sequential};

use crate::support::*;

/// Another crate's registry, under a name that any might choose. The linker sees only the name.
#[linkme::distributed_slice]
static REGISTRATIONS: [fn()];

fn depot() -> Simulation {
    let (mut sim, _) = Transcript::of(sequential());
    Depot::build(&mut sim, 5);
    sim
}

fn save(end: f64, file: &Path) -> twactor::Result<Report> {
    depot().run().until(end).checkpoint(file).wait()
}

fn time_of(file: &Path) -> f64 {
    let mut sim = depot();
    sim.resume(file).unwrap();
    sim.now()
}

#[test]
fn another_crates_registry_is_not_taken_for_ours() {
    let folder = tempfile::tempdir().unwrap();
    save(3.0, &folder.path().join("file")).unwrap();
    assert_eq!((time_of(&folder.path().join("file")), REGISTRATIONS.len()), (3.0, 0));
}

#[test]
fn a_second_run_is_refused_the_file_and_spoils_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let [file, csv] = ["run.twc", "csv"].map(|name| folder.path().join(name));
    fs::write(&csv, "the first run's").unwrap();
    let mut first = depot();
    let (stop, records) = (first.stop_handle(), first.records::<Delivery>());
    let mut records = futures::executor::block_on_stream(records);
    let (refusals, report) = thread::scope(|scope| {
        let running = scope.spawn(|| first.run().checkpoint(&file).wait());
        records.next();
        let mut second = depot();
        second.add_sink::<Delivery>(Csv::create(&csv).unwrap());
        // A refusal must leave the lock in place.
        let refusals = [(); 2].map(|()| second.run().until(3.0).checkpoint(&file).wait());
        stop.stop();
        (refusals, running.join().unwrap().unwrap())
    });
    for error in refusals.map(Result::unwrap_err) {
        assert_eq!(error.kind(), ErrorKind::Io);
        assert_mentions(error, &["run.twc", "another run"]);
    }
    assert_eq!(
        (time_of(&file), &*fs::read_to_string(csv).unwrap()),
        (report.time, "the first run's")
    );
    save(3.0, &file).unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_checkpoint_keeps_its_files_mode() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.twc");
    fs::write(&file, "").unwrap();
    for (end, mode) in [(1.0, 0o600), (2.0, 0o664), (3.0, 0o440)] {
        fs::set_permissions(&file, fs::Permissions::from_mode(mode)).unwrap();
        save(end, &file).unwrap();
        let kept = fs::metadata(&file).unwrap().permissions().mode() & 0o7777;
        assert_eq!((time_of(&file), kept), (end, mode));
    }
}

#[cfg(unix)]
#[test]
fn a_checkpoint_follows_links_even_to_a_file_that_does_not_exist_yet() {
    use std::os::unix::fs::symlink;

    let folder = tempfile::tempdir().unwrap();
    let at = |name| folder.path().join(name);
    fs::create_dir(at("scratch")).unwrap();
    symlink("scratch/next", at("link")).unwrap();
    symlink("run.twc", at("scratch/next")).unwrap();
    for end in [1.0, 2.0] {
        save(end, &at("link")).unwrap();
        assert_eq!(time_of(&at("scratch/run.twc")), end);
        assert!(at("link").is_symlink() && at("scratch/next").is_symlink());
    }
    symlink("loop", at("loop")).unwrap();
    assert_mentions(save(1.0, &at("loop")).unwrap_err(), &["form a loop"]);
}

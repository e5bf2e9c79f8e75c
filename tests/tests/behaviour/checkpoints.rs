//! Checkpoints: what they keep, and which files are refused.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor::resources::Store;
use twactor::sinks::Csv;
use twactor::{ErrorKind, clap};
use twactor_tests::depot::{Delivery, Depot};
use twactor_tests::{Transcript, chaos, every_engine, sequential};

use crate::support::*;

fn depot(config: Config) -> (Simulation, Depot, Transcript) {
    let (mut sim, output) = Transcript::of(config);
    let depot = Depot::build(&mut sim, 5);
    (sim, depot, output)
}

fn scratch() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.checkpoint");
    (folder, file)
}

fn save(sim: &mut Simulation, end: f64, file: &Path) {
    sim.run().until(end).checkpoint(file).wait().unwrap();
}

#[track_caller]
fn assert_refused(sim: &mut Simulation, file: &Path, parts: &[&str]) {
    let error = sim.resume(file).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Checkpoint, "{error}");
    assert_mentions(&error, &[file.to_str().unwrap()]);
    assert_mentions(error, parts);
}

#[test]
fn a_run_resumes_on_any_engine_with_its_states_output_and_records() {
    let (folder, file) = scratch();
    let start = |config, name: &str| {
        let (mut sim, depot, output) = depot(config);
        sim.add_sink::<Delivery>(Csv::create(folder.path().join(name)).unwrap());
        (sim, depot, output)
    };
    let (mut whole, model, expected) = start(sequential(), "whole");
    let oracle = run_until(&mut whole, 40.0);
    for (index, config) in every_engine().enumerate() {
        let (mut first, _, before) = start(chaos(index as u64), "parts");
        save(&mut first, 5.0 + index as f64, &file);
        let before = before.text();
        // What follows the checkpoint is lost, as in a crash.
        run_until(&mut first, 38.0);

        let (mut second, depot, after) = start(config, "parts");
        second.resume(&file).unwrap();
        assert_eq!(second.now(), 5.0 + index as f64);
        let report = run_until(&mut second, 40.0);
        assert_eq!((report.committed, report.digest), (oracle.committed, oracle.digest));
        assert_eq!(
            (depot.summary(&second), before + &after.text()),
            (model.summary(&whole), expected.text())
        );
        let [parts, whole] =
            ["parts", "whole"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap());
        assert_eq!(parts, whole);
    }
}

#[test]
fn a_file_of_version_1_still_opens() {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/depot-v1.checkpoint");
    let ((mut resumed, depot, _), (mut unbroken, model, _)) =
        (depot(chaos(0)), self::depot(sequential()));
    resumed.resume(file).unwrap();
    assert_eq!(resumed.now(), 30.0);
    assert_eq!(run_until(&mut resumed, 60.0).digest, run_until(&mut unbroken, 60.0).digest);
    assert_eq!(depot.summary(&resumed), model.summary(&unbroken));
}

#[test]
fn shared_data_is_stored_once_and_stays_shared() {
    let (_folder, file) = scratch();
    save(&mut depot(sequential()).0, 3.0, &file);
    // Each of five lorries has 16,000 bytes of roads.
    assert!((16_000..32_000).contains(&fs::metadata(&file).unwrap().len()));
    let (mut sim, depot, _) = depot(sequential());
    sim.resume(&file).unwrap();
    let [a, b] = [0, 4].map(|index| sim.get(depot.lorries.at(index)).roads.clone());
    assert!(Arc::ptr_eq(&a, &b));
}

/// A file around `content`, as the manual describes it.
fn wrap(content: &[u8]) -> Vec<u8> {
    let (length, checksum) = (content.len() as u64, crc32fast::hash(content));
    [
        b"twactor\0",
        &1_u32.to_le_bytes()[..],
        &length.to_le_bytes(),
        &checksum.to_le_bytes(),
        content,
    ]
    .concat()
}

#[test]
fn a_bad_file_is_refused_with_its_cause_and_the_model_stays_as_it_was() {
    let (folder, file) = scratch();
    save(&mut depot(sequential()).0, 9.0, &file);
    let good = fs::read(&file).unwrap();
    let with = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let (mut sim, ..) = depot(sequential());
    for (bytes, cause) in [
        (Vec::new(), "not a checkpoint"),
        (b"end = 3\n".repeat(9), "not a checkpoint"),
        (good[..13].to_vec(), "truncated"),
        (good[..good.len() - 1].to_vec(), "truncated"),
        (with(12, &u64::MAX.to_le_bytes()), "truncated or damaged"),
        (with(8, &[2]), "format version 2"),
        (with(900, &[!good[900]]), "checksum"),
        // The seed, and then a list of 2^62 objects.
        (wrap(&[0, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x40]), "malformed"),
    ] {
        fs::write(&file, bytes).unwrap();
        assert_refused(&mut sim, &file, &[cause]);
    }
    assert_refused(&mut sim, folder.path(), &["not a plain file"]);
    assert_eq!(sim.resume(folder.path().join("none")).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(run_until(&mut sim, 9.0).digest, run_until(&mut depot(sequential()).0, 9.0).digest);
    assert_mentions(sim.resume(&file).unwrap_err(), &["has run"]);
}

#[test]
fn no_content_behind_a_good_checksum_makes_the_reader_panic() {
    let ((_folder, file), mut rng) = (scratch(), StdRng::seed_from_u64(0));
    save(&mut depot(sequential()).0, 20.0, &file);
    let good = fs::read(&file).unwrap().split_off(24);
    let rounds = std::env::var("TWACTOR_SEEDS").map_or(1500, |seeds| seeds.parse().unwrap());
    let mut accepted = 0;
    for _ in 0..rounds {
        // The middle of the file is the roads, which are only numbers.
        let at = (good.len() - rng.random_range(1..good.len() - 16_000) + 600) % good.len();
        let noise: Vec<u8> = (0..rng.random_range(0..10))
            .map(|_| [0, 1, 255, rng.random()][rng.random_range(0..4)])
            .collect();
        let mut content = good.clone();
        let removed = if rng.random() { noise.len() } else { rng.random_range(0..4) };
        content.splice(at..good.len().min(at + removed), noise);
        fs::write(&file, wrap(&content)).unwrap();
        let (mut sim, ..) = depot(sequential().depth_limit(1000));
        match sim.resume(&file) {
            Ok(()) => accepted += 1,
            Err(error) => assert_eq!(error.kind(), ErrorKind::Checkpoint, "{error}"),
        }
    }
    assert!(accepted > 0 && accepted < rounds / 2, "{accepted}");
}

macro_rules! version {
    ($module:ident { $($field:ident: $ty:ty),* } $($handler:ident($argument:ty))*) => {
        mod $module {
            use super::*;

            #[sim_object]
            #[derive(Default, Serialize, Deserialize)]
            pub struct Till { $(pub $field: $ty),* }

            #[sim_object(persist)]
            impl Till {
                #[init]
                fn open(&mut self, cx: &Context<Self>) {
                    $(cx.send_in(5.0, cx.me().$handler(<$argument>::default()));)*
                }

                $(#[handler] pub fn $handler(&mut self, _: $argument) {})*
            }

            pub fn build() -> Simulation {
                let mut sim = Simulation::new(sequential());
                sim.register::<Till>("till");
                sim.add("till", Till::default());
                sim
            }
        }
    };
}

version!(original { cash: u32, cards: u32 } sell(u32));
version!(moved { cash: u32, cards: u32 } sell(u32));
version!(swapped { cards: u32, cash: u32 } sell(u32));
version!(widened { cash: u64, cards: u32 } sell(u32));
version!(shortened { cash: u32 } sell(u32));
version!(renamed { cash: u32, cards: u32 } vend(u32));
version!(signed { cash: u32, cards: u32 } sell(i32));

#[test]
fn a_model_that_has_changed_is_refused() {
    let (_folder, file) = scratch();
    // Without a checkpoint in its first run, the file says nothing of how the model began.
    let mut sim = original::build();
    run_until(&mut sim, 1.0);
    save(&mut sim, 2.0, &file);
    moved::build().resume(&file).unwrap();
    for build in [swapped::build, widened::build, shortened::build] {
        assert_refused(&mut build(), &file, &["the fields of", "Till"]);
    }
    assert_refused(&mut renamed::build(), &file, &["had the handlers", "sell", "vend"]);
    assert_refused(&mut signed::build(), &file, &["the model has changed", "i32"]);
    assert_refused(&mut depot(sequential()).0, &file, &["1 `till` as \"till\"", "5 `lorry`"]);
    let mut larger = original::build();
    larger.add("second", original::Till::default());
    assert_refused(&mut larger, &file, &["had 1 objects and groups, and now has 2"]);

    let with = |seed, cash| {
        let mut sim = Simulation::new(sequential().seed(seed));
        sim.add("till", original::Till { cash, cards: 0 });
        sim
    };
    save(&mut with(4, 10), 2.0, &file);
    assert_refused(&mut with(5, 10), &file, &["--seed 4"]);
    assert_refused(&mut with(4, 11), &file, &["start in other states"]);

    let selling = |config, sale: Option<(f64, u32)>| {
        let mut sim = Simulation::new(config);
        let till = sim.add("till", original::Till::default());
        sale.map(|(time, price)| sim.send_at(time, till.sell(price)));
        sim
    };
    save(&mut selling(sequential(), Some((1.0, 7))), 2.0, &file);
    for other in [(1.5, 7), (1.0, 8)] {
        assert_refused(&mut selling(chaos(0), Some(other)), &file, &["its first calls"]);
    }
    selling(chaos(0), Some((1.0, 7))).resume(&file).unwrap();
    selling(chaos(0), None).resume(&file).unwrap();
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Loose {
    Number(u32),
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Awkward(Option<Loose>);

#[sim_object(persist)]
impl Awkward {
    #[handler]
    fn loosen(&mut self) {
        self.0 = Some(Loose::Number(1));
    }

    #[handler]
    fn stop(&self, cx: &Context<Self>) {
        cx.stop();
    }

    #[handler]
    fn breed(&mut self, cx: &Context<Self>) {
        cx.spawn("actor", Actor::default());
    }
}

#[test]
fn what_cannot_be_stored_is_named_and_the_last_good_file_stays() {
    let (folder, file) = scratch();
    let assert_fails = |sim: &mut Simulation, file: &Path, parts: &[&str]| {
        assert_mentions(sim.run().checkpoint(file).wait().unwrap_err(), parts);
    };
    let mut sim = Simulation::new(sequential());
    players(&mut sim, 2);
    assert_fails(&mut sim, &file, &["Player", "#[sim_object(persist)]"]);
    assert!(sim.now() == 0.0 && run_until(&mut sim, 0.0).committed == 0 && !file.exists());

    let mut sim = Simulation::new(sequential());
    sim.add("store", Store::<u8>::new(1));
    assert_fails(&mut sim, &file, &["Store<u8>", "sim.register"]);

    let mut sim = Simulation::new(sequential());
    let awkward = sim.add("awkward", Awkward(None));
    assert_fails(
        &mut sim,
        &folder.path().join("no/such"),
        &["cannot write a checkpoint", "no/such"],
    );
    assert_fails(&mut sim, folder.path(), &["not a plain file"]);
    save(&mut sim, 1.0, &file);
    let good = fs::read(&file).unwrap();
    sim.send_at(2.0, awkward.loosen());
    assert_fails(&mut sim, &file, &["Awkward", "untagged"]);
    sim.send_at(3.0, awkward.breed());
    assert_fails(&mut sim, &file, &["`breed` of awkward", "Actor"]);
    assert_eq!((fs::read(&file).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (good, 1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_fills_up_leaves_the_last_good_file() {
    let (folder, file) = scratch();
    let (mut sim, depot, _) = depot(sequential());
    save(&mut sim, 5.0, &file);
    let (good, partial) = (fs::read(&file).unwrap(), folder.path().join("run.checkpoint.partial"));
    struct Filler(Option<PathBuf>);

    #[twactor::async_trait]
    impl twactor::Sink<Delivery> for Filler {
        async fn write(&mut self, _: Delivery) -> std::io::Result<()> {
            self.0.take().map_or(Ok(()), |partial| std::os::unix::fs::symlink("/dev/full", partial))
        }
    }

    sim.add_sink(Filler(Some(partial.clone())));
    let error = sim.run().until(10.0).checkpoint(&file).wait().unwrap_err();
    assert_mentions(error, &["cannot write a checkpoint", "space"]);
    assert!(
        fs::read(&file).unwrap() == good && !partial.exists() && !depot.summary(&sim).is_empty()
    );
    save(&mut sim, 11.0, &file);
}

#[test]
fn sinks_that_do_not_match_the_checkpoint_are_refused() {
    let (folder, file) = scratch();
    let csv = folder.path().join("deliveries.csv");
    let (mut sim, ..) = depot(sequential());
    sim.add_sink::<Delivery>(Csv::create(&csv).unwrap());
    save(&mut sim, 9.0, &file);

    let (mut sim, ..) = depot(sequential());
    sim.resume(&file).unwrap();
    assert_fails(&mut sim, ErrorKind::Setup, &["with 1 sinks, and there are 0"]);

    let good = fs::read_to_string(&csv).unwrap();
    for (wrong, complaint) in
        [("short".into(), "now has 5"), (good.replace("lorry", "wagon") + "more", "other content")]
    {
        fs::write(&csv, &wrong).unwrap();
        let (mut sim, ..) = depot(sequential());
        sim.resume(&file).unwrap();
        sim.add_sink::<Delivery>(Csv::create(&csv).unwrap());
        assert_fails(&mut sim, ErrorKind::Io, &["deliveries.csv", complaint]);
        assert_eq!(fs::read_to_string(&csv).unwrap(), wrong);
    }
}

#[derive(clap::Parser)]
struct Arguments {
    #[command(flatten)]
    flags: twactor::Flags,
}

#[test]
fn a_program_that_had_stopped_stays_stopped_when_it_is_resumed() {
    let (_folder, file) = scratch();
    let start = |flag: &str| {
        let Arguments { flags } = clap::Parser::parse_from(["model", flag, file.to_str().unwrap()]);
        let mut sim = Simulation::new(flags.config());
        let awkward = sim.add("awkward", Awkward(None));
        _ = [2.0, 4.0].map(|time| sim.send_at(time, awkward.stop()));
        let report = flags.run(&mut sim, 9.0).wait().unwrap();
        ((report.outcome, report.time), sim)
    };
    assert_eq!(start("--checkpoint").0, (Outcome::Stopped, 2.0));
    let (ending, mut sim) = start("--resume");
    assert_eq!((ending, run(&mut sim).time), ((Outcome::Stopped, 2.0), 4.0));
}

#[cfg(unix)]
#[test]
fn a_request_to_terminate_writes_the_checkpoint() {
    if !twactor_tests::is_child() {
        streams(twactor_tests::run_child(
            "checkpoints::a_request_to_terminate_writes_the_checkpoint",
        ));
        return;
    }
    let ((_folder, file), (mut sim, ..)) = (scratch(), depot(sequential()));
    let mut deliveries = futures::executor::block_on_stream(sim.records::<Delivery>());
    let killer = std::thread::spawn(move || {
        deliveries.next();
        std::process::Command::new("sh")
            .args(["-c", &format!("kill {}", std::process::id())])
            .status()
    });
    let report = sim.run().heed_ctrl_c().checkpoint(&file).wait().unwrap();
    assert!(killer.join().unwrap().unwrap().success() && report.outcome == Outcome::Interrupted);
    let (mut resumed, ..) = depot(sequential());
    resumed.resume(&file).unwrap();
    assert_eq!(resumed.now(), report.time);
}

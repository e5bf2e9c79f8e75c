//! Values that serde would change on their way to another rank.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::*;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Parcel {
    weight: u32,
    #[serde(skip)]
    value: u32,
}

const PRECIOUS: Parcel = Parcel { weight: 1, value: 7 };

/// Only its text can be compared, and that comes in another order each time.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Manifest {
    weights: HashMap<u32, f64>,
    #[serde(skip)]
    value: u32,
}

fn manifest(value: u32) -> Manifest {
    Manifest { weights: (0..20).map(|item| (item, f64::NAN)).collect(), value }
}

/// Its cache does not count.
#[derive(Clone, Serialize, Deserialize)]
struct Route(u32, #[serde(skip)] Option<u32>);

impl PartialEq for Route {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && self.1.zip(other.1).is_none_or(|(a, b)| a == b)
    }
}

/// Serde writes `Sea` as 1, and reads 1 as `Air`.
#[derive(Clone, Serialize, Deserialize)]
enum Way {
    #[serde(skip)]
    Hand,
    Sea,
    Air,
}

#[derive(Clone, Serialize, Deserialize)]
struct Sealed(u32);

#[derive(Clone, Serialize, Deserialize)]
enum Errand {
    Field,
    Text,
    Set,
    Nested,
    Answer,
    Variant,
    SkippedVariant,
    Record,
    Harmless,
    /// A mistake, unless the office has been warned.
    Gamble,
    Warn,
}

static HAS_GAMBLED: AtomicBool = AtomicBool::new(false);

#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Office {
    taken: u32,
    is_warned: bool,
    #[serde(skip)]
    cache: u32,
}

#[sim_object(persist)]
impl Office {
    #[handler]
    async fn run(&mut self, cx: &Context<Self>, errand: Errand, other: Addr<Office>) {
        match errand {
            Errand::Field => _ = cx.send_in(1.0, other.take(Sealed(0), PRECIOUS)),
            Errand::Text => _ = cx.send_in(1.0, other.list(manifest(7))),
            Errand::Set => _ = cx.send_in(1.0, other.take_all(PRECIOUS)),
            Errand::Nested => _ = cx.send_in(1.0, other.forward(other.take_all(PRECIOUS))),
            Errand::Answer => self.taken = cx.ask(other.give()).await.value,
            Errand::Variant => _ = cx.send_in(1.0, other.ship(Way::Sea)),
            Errand::SkippedVariant => _ = cx.send_in(1.0, other.ship(Way::Hand)),
            Errand::Record => cx.emit(Way::Sea),
            Errand::Harmless => {
                for _ in 0..2 {
                    cx.send_in(1.0, other.take(Sealed(0), Parcel { weight: 1, value: 0 }));
                    cx.send_in(1.0, other.list(manifest(0)));
                    cx.send_in(1.0, other.follow(Route(1, Some(2)), f64::NAN));
                }
                self.cache = 1;
            }
            Errand::Gamble if self.is_warned => {}
            Errand::Gamble => {
                HAS_GAMBLED.store(true, SeqCst);
                cx.send_in(1.0, other.take_all(PRECIOUS));
                cx.send_in(1.0, other.ship(Way::Hand));
            }
            Errand::Warn => _ = cx.send_in(1.0, other.heed()),
        }
    }

    #[handler]
    fn take(&mut self, cx: &Context<Self>, _seal: Sealed, parcel: Parcel) {
        writeln!(cx, "took {}", parcel.value);
        self.taken += 1;
    }

    #[handler(simultaneous)]
    fn take_all(&mut self, parcels: Vec<Parcel>) {
        self.taken += parcels.len() as u32;
    }

    #[handler]
    fn list(&mut self, manifest: Manifest) {
        self.taken += 1 + manifest.value;
    }

    #[handler]
    fn follow(&mut self, route: Route, _length: f64) {
        self.taken += route.0;
    }

    #[handler]
    fn forward(&mut self, cx: &Context<Self>, call: Call) {
        cx.send(call);
    }

    #[handler]
    fn give(&mut self) -> Parcel {
        PRECIOUS
    }

    #[handler]
    fn ship(&mut self, _way: Way) {
        self.taken += 1;
    }

    #[handler]
    fn heed(&mut self) {
        self.is_warned = true;
    }

    /// Holds this rank up until the file exists, and then for as long as mail may take to leave.
    #[handler]
    fn dawdle(&mut self, file: std::path::PathBuf) {
        let started = Instant::now();
        while !file.exists() && started.elapsed().as_secs() < 60 {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// One on each of two ranks.
fn offices(config: Config) -> (Simulation, [Addr<Office>; 2], Transcript) {
    let (mut sim, output) = Transcript::of(config);
    let offices = sim.add_group("office", 2, |_, _| Office::default());
    (sim, [offices.at(0), offices.at(1)], output)
}

#[test]
fn a_value_that_would_change_fails_the_run_on_all_ranks_before_it_is_used() {
    on_ranks(2, |_| {
        let field = "#[serde(skip)]` is set";
        for (errand, parts) in [
            (Errand::Field, ["`take` for time 3", field]),
            (Errand::Text, ["Manifest", field]),
            (Errand::Set, ["`take_all`", field]),
            (Errand::Nested, ["`forward`", field]),
            (Errand::Answer, ["Parcel", field]),
            (Errand::Variant, ["Way", "`skip` on a variant"]),
            (Errand::SkippedVariant, ["Way", "`skip` on a variant"]),
            (Errand::Record, ["a record", "`skip` on a variant"]),
        ] {
            // The message lies within the run or beyond it. Under the tight limit, events run in order.
            for (config, end) in [(mpi(1), 9.0), (mpi(1), 2.5), (mpi(1).item_limit(4), 9.0)] {
                let (mut sim, [a, b], output) = offices(config);
                sim.register_value::<Way>("way");
                sim.send_at(2.0, b.run(errand.clone(), a));
                let error = sim.run().until(end).wait().unwrap_err().to_string();
                assert!(parts.iter().all(|part| error.contains(part)), "{error}");
                assert_eq!(sim.run().wait().unwrap_err().to_string(), error);
                assert!(output.text().is_empty() && sim.now() <= 2.0);
            }
        }

        let (mut sim, [a, _], _) = offices(mpi(1));
        sim.send_at(1.0, a.take(Sealed(0), PRECIOUS));
        sim.place(a, 1);
        let error = sim.run().wait().unwrap_err().to_string();
        assert!(error.contains("cannot move") && error.contains(field), "{error}");
    });
}

#[test]
fn such_a_value_does_no_harm_if_only_speculation_sent_it() {
    on_ranks(2, |folder| {
        let ((mut sim, [a, b], _), file) = (offices(mpi(1)), folder.join("gambled"));
        sim.send_at(0.0, a.dawdle(file.clone()));
        sim.send_at(0.5, a.run(Errand::Warn, b));
        sim.send_at(2.0, b.run(Errand::Gamble, a));
        let is_gambler = sim.holds(b);
        std::thread::spawn(move || {
            while !HAS_GAMBLED.load(SeqCst) {
                std::thread::sleep(Duration::from_millis(1));
            }
            std::fs::write(file, "").unwrap();
        });
        assert_eq!(sim.run().wait().unwrap().committed, 4);
        assert_eq!(HAS_GAMBLED.load(SeqCst), is_gambler);
    });
}

#[test]
fn values_that_arrive_whole_pass_and_what_is_in_doubt_gets_one_warning() {
    if role().is_none() {
        let output = launch("", 2, Transport::SharedMemory);
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_passes(output);
        let warnings: Vec<_> = stderr.lines().filter(|line| line.starts_with("warning")).collect();
        let [unknown, cache] = warnings[..] else { panic!("{stderr}") };
        assert!(unknown.contains("Sealed") && unknown.contains("derive `PartialEq`"), "{unknown}");
        return assert!(cache.contains("the field `cache` of"), "{cache}");
    }
    let (mut sim, [a, b], _) = offices(mpi(1));
    sim.send_at(0.0, b.run(Errand::Harmless, a));
    sim.run().wait().unwrap();
    sim.place(b, 0);
    sim.run().wait().unwrap();
    assert_eq!(sim.try_get(a).map(|office| office.taken), (sim.rank() == 0).then_some(6));
}

#[test]
fn a_checkpoint_warns_of_an_argument_that_changes_and_is_still_written() {
    if role().is_none() {
        let output = child(std::thread::current().name().unwrap(), "", None).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_passes(output);
        return assert!(stderr.lines().count() == 1 && stderr.contains("Parcel"), "{stderr}");
    }
    let ((mut sim, [a, b], _), folder) = (offices(sequential()), tempfile::tempdir().unwrap());
    sim.send_at(0.0, b.run(Errand::Harmless, a));
    _ = [5.0, 6.0].map(|time| sim.send_at(time, a.take(Sealed(0), PRECIOUS)));
    sim.run().until(0.5).checkpoint(folder.path().join("file")).wait().unwrap();
    let (mut sim, ..) = offices(sequential());
    sim.resume(folder.path().join("file")).unwrap();
    assert_eq!(sim.now(), 0.5);
}

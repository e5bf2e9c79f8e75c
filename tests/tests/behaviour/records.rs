//! Typed records, their sinks and streams, and real I/O.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use serde::Serialize;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use twactor::prelude::*;
use twactor::sinks::{Csv, JsonLines};
use twactor::{ErrorKind, Sink, async_trait};
use twactor_tests::{chaos, every_engine, sequential, threads};

use crate::support::*;

#[derive(Clone, Debug, PartialEq, Serialize)]
struct Hop {
    time: f64,
    trail: u64,
}

#[sim_object]
struct Relay {
    others: Group<Relay>,
    trail: u64,
    emitted: Counter,
}

#[sim_object]
impl Relay {
    #[handler]
    fn hop(&mut self, cx: &Context<Self>, token: u64) {
        self.trail = (self.trail * 31 + token) % 1_000_003;
        cx.emit(Hop { time: cx.now(), trail: self.trail });
        cx.emit("a record that no sink takes");
        self.emitted.add();
        let next = self.others.at(cx.rng().random_range(0..self.others.len()));
        cx.send_in(cx.rng().random_range(0..3).into(), next.hop(self.trail));
    }
}

fn relays(config: Config) -> (Simulation, Counter) {
    let (mut sim, emitted) = (Simulation::new(config), Counter::default());
    let relays =
        sim.add_group("relay", 8, |_, others| Relay { others, trail: 1, emitted: emitted.clone() });
    relays.iter().for_each(|relay| _ = sim.send_at(0.0, relay.hop(7)));
    (sim, emitted)
}

async fn sequential_hops(end: f64) -> Vec<Hop> {
    let (mut sim, _) = relays(sequential());
    let stream = sim.records::<Hop>();
    let (report, hops) = tokio::join!(sim.run().until(end), stream.collect::<Vec<_>>());
    assert_eq!(report.unwrap().committed, hops.len() as u64);
    assert!(hops.is_sorted_by_key(|hop| hop.time));
    hops
}

#[tokio::test]
async fn a_collector_keeps_the_records_of_all_later_runs() {
    let expected = sequential_hops(400.0).await;
    assert!(expected.len() > 3000);
    for config in every_engine() {
        let (mut sim, _) = relays(config);
        let hops = sim.collect_records::<Hop>();
        run_until(&mut sim, 20.0);
        let first = hops.take();
        run_until(&mut sim, 30.0);
        run_until(&mut sim, 400.0);
        assert!(first.last().unwrap().time < 20.0 && [first, hops.take()].concat() == expected);
    }
}

#[tokio::test]
async fn a_stream_that_is_read_only_after_the_run_gets_a_warning_and_all_records() {
    if !twactor_tests::is_child() {
        let test =
            "records::a_stream_that_is_read_only_after_the_run_gets_a_warning_and_all_records";
        let (_, warnings) = streams(twactor_tests::run_child(test));
        assert_eq!(warnings.matches("nothing reads").count(), 2, "{warnings}");
        return assert_mentions(warnings, &["Hop", "collect_records"]);
    }
    let expected = sequential_hops(400.0).await;
    let (mut sim, _) = relays(threads(2));
    let [fresh, mut tried] = [(); 2].map(|()| sim.records::<Hop>());
    // This reader is about to be blocked with its thread.
    assert!(futures::poll!(tried.next()).is_pending());
    run_until(&mut sim, 400.0);
    for stream in [fresh, tried] {
        assert!(stream.collect::<Vec<_>>().await == expected);
    }
}

#[tokio::test]
async fn a_reader_on_another_thread_may_be_late_or_slow_and_holds_the_run_up() {
    let expected = &sequential_hops(800.0).await;
    std::thread::scope(|scope| {
        for is_late in [true, false] {
            scope.spawn(move || {
                let (mut sim, emitted) = relays(sequential());
                let mut stream = futures::executor::block_on_stream(sim.records::<Hop>());
                let reader = scope.spawn(move || {
                    let mut hops: Vec<_> = stream.by_ref().take((!is_late).into()).collect();
                    // Longer than a run waits for a first reader.
                    std::thread::sleep(Duration::from_millis(2500));
                    assert!(is_late || emitted.get() < 5000, "{}", emitted.get());
                    hops.extend(stream);
                    hops
                });
                run_until(&mut sim, 800.0);
                assert!(reader.join().unwrap() == *expected && expected.len() > 6000);
            });
        }
    });
}

struct Socket(TcpStream);

#[async_trait]
impl Sink<Hop> for Socket {
    async fn write(&mut self, hop: Hop) -> io::Result<()> {
        self.0.write_all(format!("{} {}\n", hop.time, hop.trail).as_bytes()).await
    }
}

#[tokio::test]
async fn a_file_a_socket_and_a_stream_get_each_record_once_under_heavy_rollback() {
    let (expected, folder) = (sequential_hops(300.0).await, tempfile::tempdir().unwrap());
    let lines = |line: fn(&Hop) -> String| expected.iter().map(line).collect::<String>();
    let mut rolled_back = 0;
    for config in every_engine() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let socket = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let reader = tokio::spawn(async move {
            let mut text = String::new();
            listener.accept().await.unwrap().0.read_to_string(&mut text).await.unwrap();
            text
        });
        let ((mut sim, _), path) = (relays(config), folder.path().join("hops.jsonl"));
        sim.add_sink(Socket(socket));
        sim.add_sink::<Hop>(JsonLines::create(&path).unwrap());
        let stream = tokio::spawn(sim.records::<Hop>().collect::<Vec<_>>());
        rolled_back += sim.run().until(300.0).await.unwrap().rolled_back;

        let json = lines(|hop| format!("{{\"time\":{:?},\"trail\":{}}}\n", hop.time, hop.trail));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), json);
        assert_eq!(stream.await.unwrap(), expected);
        drop(sim);
        assert_eq!(reader.await.unwrap(), lines(|hop| format!("{} {}\n", hop.time, hop.trail)));
    }
    assert!(rolled_back > 4 * expected.len() as u64);
}

/// Takes a record only with a permit, and fails once `room` is used up.
struct Gate {
    permits: Arc<tokio::sync::Semaphore>,
    taken: Arc<Mutex<Vec<Hop>>>,
    room: usize,
}

#[async_trait]
impl Sink<Hop> for Gate {
    async fn write(&mut self, hop: Hop) -> io::Result<()> {
        self.permits.acquire().await.unwrap().forget();
        let mut taken = self.taken.lock().unwrap();
        if taken.len() == self.room {
            return Err(io::ErrorKind::StorageFull.into());
        }
        taken.push(hop);
        Ok(())
    }
}

#[tokio::test]
async fn a_stuck_sink_bounds_the_run_and_dropping_the_run_loses_no_record() {
    let expected = sequential_hops(8000.0).await;
    for config in [sequential(), threads(2), chaos(0)] {
        let (mut sim, emitted) = relays(config);
        let (permits, taken) = (Arc::new(tokio::sync::Semaphore::new(100)), Arc::default());
        sim.add_sink(Gate {
            permits: permits.clone(),
            taken: Arc::clone(&taken),
            room: usize::MAX,
        });
        let run = sim.run().until(8000.0).into_future();
        tokio::time::timeout(Duration::from_millis(300), run).await.unwrap_err();
        assert!(sim.now() < 4000.0 && emitted.get() < 60_000, "{} {}", sim.now(), emitted.get());

        permits.add_permits(expected.len());
        sim.run().until(8000.0).await.unwrap();
        assert!(*taken.lock().unwrap() == expected);
    }
}

#[test]
fn a_failing_sink_ends_an_endless_run_with_its_error() {
    for config in every_engine() {
        let ((mut sim, _), taken) = (relays(config), Arc::default());
        let permits = Arc::new(tokio::sync::Semaphore::new(1000));
        sim.add_sink(Gate { permits, taken: Arc::clone(&taken), room: 50 });
        let error = assert_fails(&mut sim, ErrorKind::Io, &["sink"]);
        let cause = std::error::Error::source(&error).unwrap().downcast_ref::<io::Error>().unwrap();
        assert_eq!((cause.kind(), taken.lock().unwrap().len()), (io::ErrorKind::StorageFull, 50));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_sink_names_its_file_when_the_disk_is_full_or_the_path_is_bad() {
    let (mut sim, _) = relays(threads(2));
    sim.add_sink::<Hop>(Csv::create("/dev/full").unwrap());
    assert_fails(&mut sim, ErrorKind::Io, &["/dev/full", "No space left"]);
    assert_mentions(Csv::create("no/such/folder.csv").unwrap_err(), &["no/such/folder.csv"]);
}

#[test]
fn text_in_a_csv_file_stays_text() {
    let (mut sim, folder) = (Simulation::new(sequential()), tempfile::tempdir().unwrap());
    let [actor] = actors(&mut sim);
    sim.send_at(
        0.0,
        act(actor, |_, cx| {
            for text in ["=1+1", "", "a,\"=b\"\n@c", "\"=", "@x", "-3"] {
                cx.emit((text, -2.5));
            }
        }),
    );
    sim.add_sink::<(&str, f64)>(Csv::create(folder.path().join("a.csv")).unwrap());
    run(&mut sim);
    let rows = [r#""'=1+1""#, r#""""#, "\"a,\"\"=b\"\"\n'@c\"", r#""""=""#, r#""'@x""#, "-3"];
    let expected: String = rows.map(|row| format!("{row},-2.5\n")).concat();
    assert_eq!(std::fs::read_to_string(folder.path().join("a.csv")).unwrap(), expected);
}

#[test]
fn real_io_happens_once_at_its_place_and_replay_reuses_its_result() {
    let folder = tempfile::tempdir().unwrap();
    let path: &'static std::path::Path = Box::leak(folder.path().join("visits").into());
    let visit = move |name: String| async move {
        tokio::time::sleep(Duration::from_micros(10)).await;
        let mut file = tokio::fs::OpenOptions::new().append(true).open(path).await.unwrap();
        file.write_all(name.as_bytes()).await.unwrap();
        file.flush().await.unwrap();
        tokio::fs::read_to_string(path).await.unwrap()
    };
    assert_writes("2 A\n3 AB\n4 ABA\n6 ABAB\n", |sim| {
        std::fs::write(path, "").unwrap();
        let heroes = heroes::<2>(sim);
        for (hero, (name, delay)) in heroes.into_iter().zip([("A", 2.0), ("B", 3.0)]) {
            sim.send_at(
                0.0,
                story!(hero, |_, cx| for _ in 0..2 {
                    cx.sleep(delay).await;
                    drop(cx.io(visit("dropped".into())));
                    let text = cx.io(visit(name.into())).await;
                    writeln!(cx, "{} {text}", cx.now());
                }),
            );
        }
        heroes
    });
}

#[tokio::test]
async fn io_that_is_under_way_outlasts_a_dropped_run_and_one_that_panics_fails_it() {
    static GO: tokio::sync::Notify = tokio::sync::Notify::const_new();
    let mut sim = Simulation::new(threads(2));
    let [hero] = heroes(&mut sim);
    sim.send_at(
        1.0,
        story!(hero, |me, cx| {
            cx.io(GO.notified()).await;
            me.count = 5;
            cx.sleep(1.0).await;
            cx.io(async { panic!("no line") }).await
        }),
    );
    tokio::time::timeout(Duration::from_millis(100), sim.run().into_future()).await.unwrap_err();
    assert_eq!(sim.get(hero).count, 0);
    GO.notify_one();
    sim.run().until(1.5).await.unwrap();
    assert_eq!(sim.get(hero).count, 5);
    assert_mentions(sim.run().await.unwrap_err(), &["`cx.io` at time 2", "no line"]);
}

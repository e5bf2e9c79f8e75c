//! What `check` and `#[twactor::test]` compare, what they forgive, and what they say they cannot see.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, mpsc};

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::collections::TrackedVec;
use twactor::prelude::*;
use twactor::resources::Store;
use twactor::testing::check;
use twactor_tests::depot::Depot;
use twactor_tests::processes::{child, role};
use twactor_tests::{is_child, run_child};

use crate::support::*;

/// Hidden state: no two calls give the same.
fn serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

#[derive(Clone, Default)]
struct Bare(#[expect(dead_code, reason = "nothing can see it")] u64);

#[derive(Clone, Debug)]
struct Shown<T>(T);

#[derive(Clone, Serialize, Deserialize)]
struct Written(u64);

#[sim_object]
#[derive(Clone)]
struct Nested(u64);

/// Defines an object for each type, which `check` must catch with a serial number in a field of that
/// type, in an argument and in an answer. With a constant in its place it must pass.
macro_rules! compared {
    ($($test:ident: $ty:ty = |$number:ident| $value:expr;)*) => {$(
        #[test]
        fn $test() {
            #[sim_object]
            struct Holder {
                held: $ty,
                hidden: bool,
            }

            fn make(hidden: bool) -> $ty {
                let $number = if hidden { serial() } else { 7 };
                $value
            }

            #[sim_object]
            impl Holder {
                #[handler]
                fn keep(&mut self) {
                    self.held = make(self.hidden);
                }

                #[handler]
                fn pass(&self, cx: &Context<Self>) {
                    cx.send(cx.me().take(make(self.hidden)));
                }

                #[handler]
                fn take(&self, _gift: $ty) {}

                #[handler]
                fn give(&self) -> $ty {
                    make(self.hidden)
                }

                #[handler]
                async fn fetch(&mut self, cx: &Context<Self>, from: Addr<Self>) {
                    _ = cx.ask(from.give()).await;
                }
            }

            let calls: [(fn(Group<Holder>) -> Call, _); 3] = [
                (|holders| holders.at(0).keep(), "left another value"),
                (|holders| holders.at(0).pass(), "sent other calls"),
                (|holders| holders.at(0).fetch(holders.at(1)), "`give` of holder[1]"),
            ];
            for (call, phrase) in calls {
                let verdict = |hidden| check(1.0, |sim| {
                    let holders = sim.add_group("holder", 2, |_, _| Holder { held: make(false), hidden });
                    sim.send_at(0.0, call(holders));
                });
                verdict(false).unwrap();
                let error = verdict(true).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Unrepeatable);
                assert_mentions(error, &[phrase]);
            }
        }
    )*};
}

compared! {
    by_debug_whatever_the_order_of_a_map: Shown<HashMap<u64, HashSet<u64>>> =
        |number| Shown((0..9).map(|key| (key, (number..number + 9).collect())).collect());
    by_serde: Written = |number| Written(number);
    beside_a_nan: (f64, u64) = |number| (f64::NAN, number);
    beside_a_pointer: Shown<(&'static Lodging, u64)> =
        |number| Shown((Box::leak(Box::new(Lodging(0))), number));
    in_an_arc: Arc<[u64]> = |number| Arc::from([number]);
    in_nested_structs: TrackedVec<Nested> = |number| [Nested(1), Nested(number)].into();
    by_length_alone: Vec<Bare> = |number| vec![Bare(0); number as usize % 1000];
}

/// Shows its address.
struct Lodging(#[expect(dead_code, reason = "it gives the struct a size")] u8);

impl fmt::Debug for Lodging {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:p}")
    }
}

#[sim_object]
struct Generic<T: Clone + Send + 'static>(T);

#[sim_object]
impl<T: Clone + Send + 'static> Generic<T> {
    #[handler]
    fn set(&mut self, value: T) {
        self.0 = value;
    }
}

#[sim_object]
struct Bounded<T: Clone + PartialEq + Send + 'static>(T);

#[sim_object]
impl<T: Clone + PartialEq + Send + 'static> Bounded<T> {}

struct Secret(u64);

/// Only the object as a whole can be compared.
#[sim_object]
struct Whole(Arc<Secret>);

#[sim_object]
impl Whole {}

impl PartialEq for Whole {
    fn eq(&self, other: &Self) -> bool {
        self.0.0 == other.0.0
    }
}

#[sim_object]
struct Agenda {
    next: Option<Call>,
    #[sim_object(unchecked)]
    index: HashSet<u64>,
}

#[sim_object]
impl Agenda {}

#[sim_object]
impl Nested {
    #[handler(simultaneous)]
    fn gather(&self, _numbers: Vec<u64>) {}

    #[handler]
    fn ignore(&self, _number: u64) {}

    #[handler]
    fn retire(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

/// Puts a number in one place of a model.
type Leak = fn(&mut Simulation, u64);

/// Runs `script` at time 0. The number reaches it in no field or argument that can be seen.
fn script(sim: &mut Simulation, script: impl Fn(&Context<Actor>) + Send + Sync + 'static) {
    let [actor] = actors(sim);
    sim.send_at(0.0, act(actor, move |_, cx| script(cx)));
}

/// Each leaves the digest as it is, and comes with a phrase of the error.
const LEAKS: [(Leak, &str); 15] = [
    (|sim, n| _ = sim.add("a", Nested(n)), "a ends with another value in field `0` of"),
    (|sim, n| _ = sim.add("a", Generic(n)), "Generic<u64>"),
    (|sim, n| _ = sim.add("a", Generic(vec![n as u8])), "Generic<alloc::vec::Vec<u8>>"),
    (|sim, n| _ = sim.add("a", Bounded([n])), "Bounded<[u64; 1]>"),
    (|sim, n| _ = sim.add("a", Whole(Arc::new(Secret(n)))), "Whole"),
    (|sim, n| _ = sim.add("a", Agenda { next: None, index: (n..n + 9).collect() }), "`index`"),
    (
        |sim, n| {
            let next = Some(sim.add("a", Nested(0)).ignore(n));
            sim.add("agenda", Agenda { next, index: HashSet::new() });
        },
        "agenda ends with another value in argument `_number` of `ignore`",
    ),
    (
        |sim, n| {
            let a = sim.add("a", Nested(0));
            [0, n].into_iter().for_each(|number| _ = sim.send_at(0.0, a.gather(number)));
        },
        "event 1 is handler `gather` of a at time 0 in both",
    ),
    (
        |sim, n| {
            let a = sim.add("a", Nested(0));
            sim.send_at(99.0, a.ignore(n));
        },
        "a pending event is handler `ignore` of a at time 99",
    ),
    (
        |sim, n| {
            sim.register::<Store<Written>>("store");
            let store = sim.add("store", Store::new(1));
            sim.send_at(0.0, store.supply(Written(n)));
        },
        "argument `item` of `supply`",
    ),
    (|sim, n| script(sim, move |cx| writeln!(cx, "{n}")), "which wrote"),
    (|sim, n| script(sim, move |cx| cx.emit(n)), "a record from `perform`"),
    (
        |sim, n| {
            sim.register_value::<Written>("written");
            script(sim, move |cx| cx.emit(Written(n)));
        },
        "a record from `perform`",
    ),
    (|sim, n| script(sim, move |cx| _ = cx.send(cx.spawn("a", Nested(n)).retire())), "(spawn)"),
    (
        |sim, n| script(sim, move |cx| _ = cx.spawn(format!("a{n}"), Nested(0))),
        "handler `(spawn)` of a1 at time 0 in the",
    ),
];

#[test]
fn check_sees_a_number_that_differs_between_runs_wherever_it_is() {
    for (leak, phrase) in LEAKS {
        check(1.0, |sim| leak(sim, 7)).unwrap();
        let mut builds = 0..;
        let error = check(1.0, |sim| leak(sim, builds.next().unwrap())).expect_err(phrase);
        assert_mentions(error, &["two sequential runs", phrase]);
    }
}

#[test]
fn check_names_the_handler_that_emits_or_spawns_something_else() {
    let error = check(1.0, |sim| script(sim, |cx| cx.emit(serial()))).unwrap_err();
    assert_mentions(error, &["`perform` of actor[0]", "emitted another record"]);
    let error = check(1.0, |sim| script(sim, |cx| _ = cx.spawn("a", Nested(serial()))));
    assert_mentions(error.unwrap_err(), &["`perform` of actor[0]", "field `0` of", "Nested"]);
}

/// In a child process it has the leak that the role names.
#[twactor::test(seeds = 1)]
fn leaking(sim: &mut Simulation) {
    match role() {
        Some(index) => LEAKS[index.parse::<usize>().unwrap()].0(sim, serial()),
        None => _ = players(sim, 3),
    }
    run_until(sim, 1.0);
}

#[test]
fn the_test_attribute_sees_the_same() {
    for (index, (_, phrase)) in LEAKS.into_iter().enumerate() {
        let output = child("comparing::leaking", &index.to_string(), None).output().unwrap();
        assert!(!output.status.success(), "{phrase}");
        let phrases = ["on the timewarp engine differ", phrase, "TWACTOR_CASE=timewarp,0,0"];
        assert_mentions(String::from_utf8_lossy(&output.stderr), &phrases);
    }
}

/// Equal only to its own clones.
#[derive(Clone, Debug)]
struct Token(Arc<str>);

impl PartialEq for Token {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[sim_object]
struct Odd {
    bare: Bare,
    token: Token,
    nan: f64,
    #[sim_object(unchecked)]
    commits: Option<Arc<Mutex<Vec<u64>>>>,
    #[sim_object(unchecked)]
    run: u64,
}

#[sim_object]
impl Odd {
    #[handler]
    fn report(&mut self, cx: &Context<Self>, to: mpsc::Sender<u64>) {
        let commits = self.commits.clone().unwrap();
        cx.on_commit(move || commits.lock().unwrap().push(serial()));
        cx.on_commit(move || to.send(1).unwrap());
        cx.emit(Bare(serial()));
    }
}

fn odd(sim: &mut Simulation) -> mpsc::Receiver<u64> {
    let (token, commits) = (Token("token".into()), Some(Arc::default()));
    let odd = sim.add("odd", Odd { bare: Bare(0), token, nan: f64::NAN, commits, run: serial() });
    sim.add("generic", Generic(Shown(serial())));
    let (sender, receiver) = mpsc::channel();
    sim.send_at(0.0, odd.report(sender));
    receiver
}

#[twactor::test]
fn the_test_attribute_forgives_what_may_differ_and_keeps_no_channel_open(sim: &mut Simulation) {
    let reports = odd(sim);
    run(sim);
    assert_eq!(reports.try_recv(), Ok(1));
    assert_eq!(reports.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

/// The lines of the one warning, without the paths of this module.
fn listed(test: &str) -> Vec<String> {
    let output = run_child(&format!("comparing::{test}"));
    let text = String::from_utf8_lossy(&output.stderr).replace("behaviour::comparing::", "");
    assert!(output.status.success(), "{text}");
    assert!(text.matches("could not compare").count() <= 1, "{text}");
    text.lines().filter_map(|line| line.strip_prefix("  ")).map(String::from).collect()
}

#[test]
fn what_cannot_be_compared_is_listed() {
    if is_child() {
        let mut receivers = Vec::new();
        return (0..2).for_each(|_| check(1.0, |sim| receivers.push(odd(sim))).unwrap());
    }
    let expected = [
        "field `0` of `Generic<Shown<u64>>`, with the type `Shown<u64>`",
        "field `bare` of `Odd`, with the type `Bare`",
        "field `token` of `Odd`, with the type `Token`",
        "argument `to` of `report`, with the type `std::sync::mpsc::Sender<u64>`",
        "a record from `report`",
    ];
    assert_eq!(listed("what_cannot_be_compared_is_listed"), expected);
    let by_attribute = "the_test_attribute_forgives_what_may_differ_and_keeps_no_channel_open";
    assert_eq!(listed(by_attribute), expected);
}

#[test]
fn nothing_is_listed_for_a_model_that_can_be_checkpointed() {
    if is_child() {
        return check(10.0, |sim| Depot::build(sim, 4)).unwrap();
    }
    assert_eq!(listed("nothing_is_listed_for_a_model_that_can_be_checkpointed"), [""; 0]);
}

#[sim_object]
struct Ticker;

#[sim_object]
impl Ticker {
    #[handler]
    fn tick(&self, cx: &Context<Self>) {
        if cx.now() > 200_000.0 && role().is_some_and(|role| role == "leaky") {
            writeln!(cx, "{}", serial());
        }
        cx.send_in(1.0, cx.me().tick());
    }

    #[handler(at_gvt)]
    fn once(&self, runs: Arc<AtomicU64>) {
        runs.fetch_add(1, Ordering::Relaxed);
    }
}

#[twactor::test(seeds = 1, engines = ["timewarp"])]
fn ticking(sim: &mut Simulation) {
    let ticker = sim.add("ticker", Ticker);
    sim.send_at(0.0, ticker.tick());
    run_until(sim, if is_child() { 200_002.0 } else { 2.0 });
}

#[test]
fn the_late_part_of_a_long_run_is_compared_by_its_output() {
    assert_eq!(listed("ticking"), ["arguments, answers and records after event 200000"]);
    let output = child("comparing::ticking", "leaky", None).output().unwrap();
    assert_mentions(String::from_utf8_lossy(&output.stderr), &["other output after event 200000"]);
}

#[test]
fn check_runs_a_handler_at_gvt_once_in_each_run() {
    let (runs, mut builds) = (Arc::new(AtomicU64::new(0)), 0);
    let build = |sim: &mut Simulation| {
        builds += 1;
        let ticker = sim.add("ticker", Ticker);
        sim.send_at(0.0, ticker.once(runs.clone()));
    };
    check(1.0, build).unwrap();
    assert_eq!(runs.load(Ordering::Relaxed), builds);
}

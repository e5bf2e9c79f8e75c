//! `testing::check` passes a sound model, and finds what a rollback cannot reach.

use std::error::Error;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::testing::{check, check_with};
use twactor_tests::{Transcript, chaos, sequential};

use crate::support::*;

#[test]
fn a_sound_model_passes() {
    let mut builds = 0;
    let result = check(30.0, |sim| {
        builds += 1;
        players(sim, 5);
        race(sim, &Counter::default(), |_, _| panic!("only speculation gets here"));
    });
    assert_eq!(result.map_err(|error| error.to_string()), Ok(()));
    assert!(builds > 2);
}

#[test]
fn a_model_that_was_never_built_does_not_pass() {
    let error = check(30.0, |_| {}).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Setup);
    assert_mentions(error, &["no objects"]);
}

/// Checks a sound model, whose `build` then returns what `built` gives.
fn check_returning<R>(built: impl Fn() -> R) -> twactor::Result<()> {
    check(1.0, |sim| {
        players(sim, 2);
        built()
    })
}

#[test]
fn a_build_that_fails_half_way_gives_its_error() {
    let folder = tempfile::tempdir().unwrap();
    let read = || twactor::Schedule::from_csv(folder.path().join("rota.csv"), "agents");
    let error = check_returning(|| read().map(drop)).unwrap_err();
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Io, read().unwrap_err().to_string()));

    let why = String::from("no rota");
    let quoted = [
        check_returning(|| Err::<(), _>(why.as_str())),
        check_returning(|| Err::<(), _>(why.clone())),
        check_returning(|| Err::<(), _>(std::io::Error::other(why.clone()))),
        check_returning(|| Err::<(), Box<dyn Error>>(why.clone().into())),
        check_returning(|| Err::<(), Box<dyn Error + Send + Sync>>(why.clone().into())),
    ];
    for result in quoted {
        assert_eq!(result.unwrap_err().to_string(), "`build` returned an error: no rota");
    }
    assert_mentions(check_returning(read).unwrap_err(), &["`Result<Schedule, Error>`", "unwrap"]);
    assert_mentions(check_returning(|| Err::<&String, _>(7)).unwrap_err(), &["returned an error"]);
}

#[test]
fn what_a_build_returns_is_ignored_unless_it_is_an_error() {
    let name = String::from("borrowed");
    check_returning(|| twactor::Result::Ok(())).unwrap();
    check_returning(|| twactor::Result::Ok(&name)).unwrap();
    check_returning(|| Some(1)).unwrap();
    check_returning(|| None::<u8>).unwrap();
    check_returning(|| (Err::<(), _>(1), 2)).unwrap();
}

/// Where a hidden value ends up.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Leak {
    Field,
    Output,
    Argument,
}

#[sim_object]
struct Spy {
    source: fn() -> u64,
    secret: u64,
}

#[sim_object]
impl Spy {
    #[handler]
    fn peek(&mut self, cx: &Context<Self>, leak: Leak) {
        let value = (self.source)();
        match leak {
            Leak::Field => self.secret = value,
            Leak::Output => writeln!(cx, "{value}"),
            Leak::Argument => _ = cx.send_in(100.0, cx.me().ignore(value)),
        }
    }

    #[handler]
    fn ignore(&mut self, _value: u64) {}
}

#[track_caller]
fn assert_caught(source: fn() -> u64) {
    for (leak, how) in
        [(Leak::Field, "`secret`"), (Leak::Output, "output"), (Leak::Argument, "calls")]
    {
        let error = check_with(Config::new().seed(42), 10.0, |sim| {
            let spy = sim.add("mole", Spy { source, secret: 0 });
            sim.send_at(1.0, spy.ignore(0));
            sim.send_at(2.5, spy.peek(leak));
        });
        let error = error.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unrepeatable, "{error}");
        assert_mentions(error, &["mole", "`peek`", "time 2.5", how, "seed 42"]);
    }
}

#[test]
fn a_static_is_caught_in_a_model_of_one_object() {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    assert_caught(|| NEXT.fetch_add(1, Ordering::Relaxed));
}

#[test]
fn the_clock_is_caught_in_a_model_of_one_object() {
    static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
    assert_caught(|| {
        // Two readings of a coarse clock could be equal, so this waits for it to move.
        let then = START.elapsed();
        let now = std::iter::repeat_with(|| START.elapsed()).find(|&now| now > then);
        now.unwrap().as_nanos() as u64
    });
}

#[test]
fn the_threads_generator_is_caught_in_a_model_of_one_object() {
    assert_caught(|| twactor::rand::rng().random());
}

#[test]
fn a_model_that_is_built_differently_each_time_is_caught() {
    let mut secret = 0;
    let error = check(10.0, |sim| {
        secret += 1;
        sim.add("mole", Spy { source: || 0, secret })
    });
    assert_mentions(error.unwrap_err(), &["mole", "`secret`", "built the same way"]);
}

#[test]
fn state_that_objects_share_is_caught_with_a_schedule_seed_that_repeats_it() {
    // Writing the same value twice changes nothing, so only another schedule can expose this.
    let build = |sim: &mut Simulation| {
        let ([writer, reader], shared) = (actors(sim), std::sync::Arc::new(AtomicU64::new(0)));
        for n in 1..10 {
            let (written, read) = (shared.clone(), shared.clone());
            sim.send_at(n as f64, act(writer, move |_, _| written.store(n, Ordering::Relaxed)));
            sim.send_at(n as f64, act(reader, move |_, cx| write!(cx, "{read:?}")));
        }
    };
    let error = check(10.0, build).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unrepeatable);
    assert_mentions(&error, &["actor[1]", "`perform`", "schedule_seed("]);

    let text = error.to_string();
    let (_, seed) = text.split_once("schedule_seed(").unwrap();
    let seed = seed.split_once(')').unwrap().0.parse().unwrap();
    let output = |config| {
        let (mut sim, output) = Transcript::of(config);
        build(&mut sim);
        run_until(&mut sim, 10.0);
        output.text()
    };
    assert_eq!(output(sequential()), "123456789");
    assert_ne!(output(chaos(seed)), "123456789");
}

#[test]
fn a_failure_of_the_model_before_the_end_is_the_error() {
    let build = |sim: &mut Simulation| {
        let [a] = actors(sim);
        sim.send_at(5.0, act(a, |_, _| panic!("broken")));
    };
    assert!(check(5.0, build).is_ok());
    let error = check(6.0, build).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Model);
    assert_mentions(error, &["actor[0]", "broken"]);
}

//! Cycles without delay, and handlers that do not return.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, sequential, threads};

use crate::support::*;

#[sim_object]
struct Mirror(Addr<Mirror>);

#[sim_object]
impl Mirror {
    #[handler]
    fn reflect(&mut self, cx: &Context<Self>, left: u32) {
        if left > 0 {
            cx.send(self.0.reflect(left - 1));
        }
    }
}

fn mirrors(sim: &mut Simulation, len: usize) -> Addr<Mirror> {
    sim.add_group("mirror", len, |index, all| Mirror(all.at((index + 1) % len))).at(0)
}

#[test]
fn an_endless_cycle_is_an_error_that_names_its_members_only() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config.depth_limit(100));
        let ([bystander], mirror) = (actors(&mut sim), mirrors(&mut sim, 3));
        sim.send_at(1.0, bystander.say("before"));
        sim.send_at(2.0, mirror.reflect(u32::MAX));
        sim.send_at(3.0, bystander.say("after"));
        let members = ["mirror[0].reflect", "mirror[1].reflect", "mirror[2].reflect"];
        let error = assert_fails(&mut sim, ErrorKind::Model, &members);
        // Depth 101 is the first past the limit, and 101 mod 3 is 2.
        assert_mentions(&error, &["of mirror[2]", "time 2", "100", "depth_limit"]);
        assert!(!error.to_string().contains("actor"), "{error}");
        assert_eq!(output.text(), "1 before\n");
    }
}

#[test]
fn the_error_of_a_cycle_leaves_out_the_event_that_set_it_off() {
    for config in every_engine() {
        let mut sim = Simulation::new(config.depth_limit(100));
        let ([trigger], mirror) = (actors(&mut sim), mirrors(&mut sim, 2));
        sim.send_at(2.0, relay(trigger, 0.0, mirror.reflect(u32::MAX)));
        let error = assert_fails(&mut sim, ErrorKind::Model, &["mirror[0]", "mirror[1]"]);
        assert!(!error.to_string().contains("actor"), "{error}");
    }
}

#[test]
fn a_chain_may_reach_the_limit_at_each_time() {
    for config in every_engine() {
        let mut sim = Simulation::new(config.depth_limit(100));
        let mirror = mirrors(&mut sim, 3);
        sim.send_at(1.0, mirror.reflect(100));
        sim.send_at(2.0, mirror.reflect(100));
        sim.send_at(3.0, mirror.reflect(101));
        assert_eq!(run_until(&mut sim, 3.0).committed, 202);
        assert_fails(&mut sim, ErrorKind::Model, &["time 3", "depth"]);
    }
}

#[test]
fn the_default_limit_is_a_million() {
    for config in [sequential(), threads(2)] {
        let mut sim = Simulation::new(config);
        let mirror = mirrors(&mut sim, 1);
        sim.send_at(1.0, mirror.reflect(u32::MAX));
        assert_fails(&mut sim, ErrorKind::Model, &["mirror[0].reflect", "depth of 1000000,"]);
    }
}

#[test]
fn a_cycle_that_only_speculation_enters_is_no_error() {
    with_speculation(|config| {
        let ((mut sim, output), cycles) =
            (Transcript::of(config.depth_limit(3)), Counter::default());
        let mirror = mirrors(&mut sim, 1);
        race(&mut sim, &cycles, move |_, cx| _ = cx.send(mirror.reflect(u32::MAX)));
        assert_eq!(run(&mut sim).committed, 3);
        assert_eq!(output.text(), RACE_OUTPUT);
        cycles.get()
    });
}

#[test]
fn a_handler_that_loops_only_on_a_speculative_state_is_abandoned() {
    let passes: [fn(&Context<Actor>); 4] = [
        |cx| _ = cx.now(),
        |cx| _ = cx.rng().next_u64(),
        |cx| _ = cx.send(cx.me().say("again")),
        |cx| writeln!(cx, "again"),
    ];
    for pass in passes {
        with_speculation(|config| {
            let ((mut sim, output), loops) = (Transcript::of(config), Counter::default());
            let hasty = race(&mut sim, &loops, move |me, cx| {
                me.heard.push("looping");
                loop {
                    pass(cx);
                }
            });
            assert_eq!(run(&mut sim).committed, 3);
            assert_eq!(output.text(), RACE_OUTPUT);
            assert_eq!(sim.get(hasty).heard, ["warning", "safe"]);
            loops.get()
        });
    }
}

#[test]
fn an_abandoned_handler_whose_event_stands_runs_to_its_end_at_gvt() {
    const LOOKS: usize = 10_000_000;
    let play = |config| {
        let ((mut sim, output), starts) = (Transcript::of(config), Counter::default());
        let ([a, b], counted) = (actors(&mut sim), starts.clone());
        let long = act(b, move |me, cx| {
            counted.add();
            me.say(cx, "begins");
            writeln!(cx, "{}", (0..LOOKS).map(|_| cx.now()).sum::<f64>());
        });
        sim.send_at(1.0, a.say("before"));
        sim.send_at(2.0, long);
        assert_eq!(run(&mut sim).committed, 2);
        assert_eq!(output.text(), "1 before\n2 begins\n20000000\n");
        assert_eq!(sim.get(b).heard, ["begins"]);
        starts.get()
    };
    assert_eq!(play(sequential()), 1);
    assert!(play(threads(2)) <= 2);
    assert!((0..32).any(|seed| play(chaos(seed)) == 2), "the handler was never abandoned");
}

#[sim_object]
struct Scribe {
    total: u32,
    /// What each run of a handler marked `at_gvt` saw, whether or not it committed.
    seen: Transcript,
}

#[sim_object]
impl Scribe {
    #[init(at_gvt)]
    fn open(&mut self) {
        self.seen.push("open");
    }

    #[handler]
    fn add(&mut self) {
        self.total += 1;
    }

    #[handler(at_gvt)]
    fn record(&mut self) {
        self.seen.push(&format!(" {}", self.total));
    }
}

#[test]
fn a_handler_marked_at_gvt_runs_once_and_on_the_true_state() {
    // With a long interval, a rollback would coast through the handler if it could.
    for interval in [1, 100] {
        with_rollbacks(|config| {
            let (mut sim, seen) =
                (Simulation::new(config.save_interval(interval)), Transcript::default());
            let [a] = actors(&mut sim);
            let scribe = sim.add("scribe", Scribe { total: 0, seen: seen.clone() });
            for time in [0.0, 10.0, 20.0, 30.0] {
                sim.send_at(time + 1.0, relay(a, 1.0, scribe.add()));
                sim.send_at(time + 3.0, scribe.add());
                sim.send_at(time + 4.0, scribe.record());
            }
            let cancelled = sim.send_at(15.0, scribe.record());
            sim.send_at(15.0, act(a, move |_, cx| cx.cancel(cancelled)).priority(1));
            let report = run(&mut sim);
            assert_eq!(seen.text(), "open 2 4 6 8");
            report
        });
    }
}

#[test]
fn the_watchdog_names_a_handler_that_never_calls_its_context() {
    const ENGINE: &str = "TWACTOR_TEST_STUCK_ENGINE";
    if let Ok(engine) = env::var(ENGINE) {
        let config = Config::new().engine(engine.parse().unwrap());
        let mut sim = Simulation::new(config.watchdog(Duration::from_millis(20)));
        let [_, b] = actors(&mut sim);
        // The parent ends this process at the warning. The sleep ends only if none comes.
        sim.send_at(2.5, act(b, |_, _| thread::sleep(Duration::from_secs(60))));
        run(&mut sim);
        return;
    }
    for engine in ["timewarp", "chaos"] {
        let test = "runaway::the_watchdog_names_a_handler_that_never_calls_its_context";
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([test, "--exact", "--nocapture"]).env(ENGINE, engine);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut warning = String::new();
        let read = BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut warning);
        child.kill().and(child.wait()).and(read).unwrap();
        assert_mentions(warning, &["warning", "`perform`", "actor[1]", "time 2.5", "at_gvt"]);
    }
}

/// Passes on the first call that it gets.
#[sim_object]
struct Gossip {
    other: Addr<Gossip>,
    has_heard: bool,
}

#[sim_object]
impl Gossip {
    #[handler]
    fn hear(&mut self, cx: &Context<Self>, runs: Counter) {
        runs.add();
        if !std::mem::replace(&mut self.has_heard, true) {
            cx.send(self.other.hear(runs));
        }
    }
}

/// Once the first call is cancelled, each gossip in turn forgets one call and passes on the next. So
/// a wrong call could circle for ever, one step ahead of its antimessage.
#[test]
fn a_wrong_call_does_not_outrun_its_antimessage_for_long() {
    with_speculation(|config| {
        let ((mut sim, output), runs) = (Transcript::of(config), Counter::default());
        let gossip = |index, all: Group<_>| Gossip { other: all.at(1 - index), has_heard: false };
        let (gossips, counted) = (sim.add_group("gossip", 2, gossip), runs.clone());
        gossips.iter().zip(2..).for_each(|(gossip, worker)| sim.place(gossip, worker));
        race(&mut sim, &Counter::default(), move |_, cx| {
            cx.send(gossips.at(0).hear(counted.clone()));
        });
        run(&mut sim);
        assert_eq!(output.text(), RACE_OUTPUT);
        assert!(runs.get() < 2000, "{} calls were run", runs.get());
        runs.get()
    });
}

//! A failure ends the run if its event commits, and leaves no trace otherwise.

use std::error::Error as _;
use std::num::ParseIntError;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, is_child, run_child};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Err,
    Panic,
    Delay(f64),
    Time(f64),
}

/// Each way to fail, and what its error must mention.
const FAULTS: [(Fault, &[&str]); 6] = [
    (Fault::Err, &["out of fuel"]),
    (Fault::Panic, &["panicked", "failures.rs", "valve 7 is stuck"]),
    (Fault::Delay(-0.5), &["delay", "-0.5", "negative"]),
    (Fault::Delay(f64::NAN), &["delay", "NaN"]),
    (Fault::Time(0.25), &["0.25", "past"]),
    (Fault::Time(f64::NAN), &["time", "NaN"]),
];

#[sim_object]
struct Pump {
    primed: bool,
    faults: Counter,
}

type Parsed = Result<u32, ParseIntError>;

#[sim_object]
impl Pump {
    #[handler]
    fn prime(&mut self) {
        self.primed = true;
    }

    #[handler]
    fn start(&mut self, cx: &Context<Self>, fault: Fault) -> Result<(), String> {
        writeln!(cx, "{} starting", cx.now());
        if !self.primed {
            self.faults.add();
            match fault {
                Fault::Err => return Err("out of fuel".into()),
                Fault::Panic => panic!("valve {} is stuck", 7),
                Fault::Delay(delay) => cx.send_in(delay, cx.me().prime()),
                Fault::Time(time) => cx.send_at(time, cx.me().prime()),
            };
        }
        writeln!(cx, "{} started", cx.now());
        Ok(())
    }

    #[handler]
    fn parse(&self, text: &'static str) -> Parsed {
        text.parse()
    }

    #[handler(answer)]
    fn try_parse(&self, text: &'static str) -> Parsed {
        text.parse()
    }
}

fn pump(sim: &mut Simulation, name: &str) -> Addr<Pump> {
    sim.add(name, Pump { primed: false, faults: Counter::default() })
}

#[test]
fn a_committed_failure_is_named_and_cuts_the_output_at_its_place() {
    for (fault, cause) in FAULTS {
        let mut texts = Vec::new();
        for config in every_engine() {
            let (mut sim, output) = Transcript::of(config);
            let ([a, b], pump) = (actors(&mut sim), pump(&mut sim, "bilge"));
            sim.send_at(1.0, a.say("earlier"));
            sim.send_at(2.5, b.say("tied before"));
            sim.send_at(2.5, pump.start(fault));
            sim.send_at(2.5, b.say("tied after"));
            sim.send_at(3.0, a.say("later"));
            let error = assert_fails(&mut sim, ErrorKind::Model, cause);
            assert_mentions(&error, &["bilge", "`start`", "time 2.5"]);
            assert_eq!(output.text(), "1 earlier\n2.5 tied before\n2.5 starting\n");
            texts.push(error.to_string());
        }
        texts.dedup();
        assert_eq!(texts.len(), 1, "{texts:?}");
    }
}

#[test]
fn a_failing_handlers_actions_happen_and_its_calls_and_stop_do_not() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let ([a, b], log) = (actors(&mut sim), output.clone());
        let failure = act(a, move |_, cx| {
            let log = log.clone();
            cx.on_commit(move || log.push("action"));
            cx.send(b.say("call"));
            cx.stop();
            panic!("broken");
        });
        sim.send_at(1.0, failure);
        assert_fails(&mut sim, ErrorKind::Model, &["broken"]);
        assert_eq!(output.text(), "action");
    }
}

#[test]
fn the_earliest_of_several_failures_wins() {
    with_speculation(|config| {
        let (mut sim, faults) = (Simulation::new(config), Counter::default());
        let pumps = sim.add_group("pump", 3, |_, _| Pump { primed: false, faults: faults.clone() });
        sim.send_at(2.0, pumps.at(0).start(Fault::Panic));
        sim.send_at(1.0, pumps.at(1).start(Fault::Panic));
        sim.send_at(1.0, pumps.at(2).start(Fault::Err).priority(1));
        assert_fails(&mut sim, ErrorKind::Model, &["pump[2]", "time 1", "out of fuel"]);
        faults.get() - 1
    });
}

#[test]
fn another_run_returns_the_same_error_and_does_nothing() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let ([a], pump) = (actors(&mut sim), pump(&mut sim, "bilge"));
        sim.send_at(1.0, pump.start(Fault::Err));
        let first = assert_fails(&mut sim, ErrorKind::Model, &["out of fuel"]);
        sim.send_at(2.0, a.say("too late"));
        let again = sim.run().until(9.0).wait().unwrap_err();
        assert_eq!((again.kind(), again.to_string()), (first.kind(), first.to_string()));
        assert_eq!(output.text(), "1 starting\n");
    }
}

#[test]
fn a_failure_beyond_a_stop_or_the_end_waits_for_the_run_that_reaches_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let ([a], pump) = (actors(&mut sim), pump(&mut sim, "bilge"));
        sim.send_at(1.0, act(a, |_, cx| cx.stop()));
        sim.send_at(2.0, pump.start(Fault::Panic));
        assert_eq!(run(&mut sim).outcome, Outcome::Stopped);
        assert_eq!(run_until(&mut sim, 2.0).outcome, Outcome::ReachedEnd);
        assert_fails(&mut sim, ErrorKind::Model, &["valve 7"]);
    }
}

#[test]
fn a_returned_error_is_the_source_unless_it_is_an_answer() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let pump = pump(&mut sim, "bilge");
        sim.send_at(1.0, pump.parse("12"));
        sim.send_at(2.0, pump.try_parse("twelve"));
        sim.send_at(3.0, pump.parse("twelve"));
        let error = assert_fails(&mut sim, ErrorKind::Model, &["`parse`", "time 3"]);
        assert_eq!(error.source().unwrap().downcast_ref(), "twelve".parse::<u32>().err().as_ref());
    }
}

#[sim_object]
struct Dud;

#[sim_object]
impl Dud {
    #[init]
    fn ignite(&mut self) -> Result<(), &'static str> {
        Err("damp")
    }
}

#[test]
fn init_can_fail() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        sim.add_group("dud", 3, |_, _| Dud);
        assert_fails(&mut sim, ErrorKind::Model, &["dud[0]", "`ignite`", "time 0", "damp"]);
    }
}

#[test]
fn a_context_is_of_no_use_on_another_thread() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        let lend = act(a, |_, cx| {
            let refusal = std::thread::scope(|scope| scope.spawn(|| cx.now()).join());
            std::panic::resume_unwind(refusal.unwrap_err());
        });
        sim.send_at(1.0, lend);
        assert_fails(&mut sim, ErrorKind::Model, &["outside its handler"]);
    }
}

#[test]
fn a_speculative_failure_leaves_no_trace() {
    if !is_child() {
        let (_, stderr) = streams(run_child("failures::a_speculative_failure_leaves_no_trace"));
        return assert_eq!(stderr, "");
    }
    for (fault, _) in FAULTS {
        with_speculation(|config| {
            let (mut sim, output) = Transcript::of(config);
            let ([a], pump) = (actors(&mut sim), pump(&mut sim, "bilge"));
            sim.send_at(0.0, relay(a, 1.0, pump.prime()));
            sim.send_at(2.0, pump.start(fault));
            sim.send_at(3.0, pump.start(fault));
            assert_eq!(run(&mut sim).committed, 4);
            assert_eq!(output.text(), "2 starting\n2 started\n3 starting\n3 started\n");
            sim.get(pump).faults.get()
        });
    }
}

#[test]
fn a_state_that_a_speculative_panic_left_half_changed_is_restored() {
    with_speculation(|config| {
        let (mut sim, panics) = (Simulation::new(config), Counter::default());
        let hasty = race(&mut sim, &panics, |me, _| {
            me.heard.push("half done");
            panic!("too early");
        });
        run(&mut sim);
        assert_eq!(sim.get(hasty).heard, ["warning", "safe"]);
        panics.get()
    });
}

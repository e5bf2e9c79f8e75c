//! Output and `on_commit` actions happen once, in the order of events, while the run goes on.

use std::io::{self, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, is_child, run_child, sequential, threads};

use crate::support::*;

#[test]
fn output_and_actions_of_all_objects_follow_one_order_and_happen_once() {
    let expected: String = (0..30).map(|n| format!("({n} action {n} {n})\n")).collect();
    for interval in [1, 4] {
        with_rollbacks(|config| {
            let (mut sim, output) = Transcript::of(config.save_interval(interval));
            let actors = actors::<3>(&mut sim);
            for n in 0..30 {
                let output = output.clone();
                let effects = act(actors[n % 3], move |_, cx| {
                    let output = output.clone();
                    write!(cx, "({n} ");
                    cx.on_commit(move || output.push(&format!("action {n} ")));
                    writeln!(cx, "{n})");
                });
                // Five events share each time, and their priorities put them in order.
                let call = relay(actors[n % 2], 1.0, effects.priority(-(n as i32)));
                sim.send_at((n / 5) as f64, call);
            }
            let report = run(&mut sim);
            assert_eq!(output.text(), expected);
            report
        });
    }
}

#[test]
fn the_effects_of_an_event_that_is_rolled_back_never_happen() {
    with_speculation(|config| {
        let (mut sim, output) = Transcript::of(config);
        let (mistakes, actions) = (Counter::default(), Counter::default());
        let counted = actions.clone();
        race(&mut sim, &mistakes, move |me, cx| {
            let counted = counted.clone();
            me.say(cx, "mistake");
            cx.on_commit(move || _ = counted.add());
        });
        run(&mut sim);
        assert_eq!((&*output.text(), actions.get()), (RACE_OUTPUT, 0));
        mistakes.get()
    });
}

#[test]
fn effects_come_while_the_run_goes_on_and_a_slow_one_holds_it_back() {
    const TICKS: u64 = 200_000;
    for config in [sequential(), threads(1), threads(2), threads(8), chaos(0)] {
        let ((mut sim, output), ticks) = (Transcript::of(config), Counter::default());
        let [a, b] = actors(&mut sim);
        let counted = ticks.clone();
        let tick = move |_: &mut Actor, cx: &Context<Actor>| {
            counted.add();
            write!(cx, ".");
        };
        sim.send_at(0.0, act(b, move |_, cx| _ = cx.send_every(1.0, act(b, tick.clone()))));

        let (report, reported) = mpsc::channel();
        let slow = act(a, move |_, cx| {
            let (ticks, output, report) = (ticks.clone(), output.clone(), report.clone());
            cx.on_commit(move || {
                // Waits until the model stands still. Too short a wait can only make the test pass.
                let mut seen = 0;
                while std::mem::replace(&mut seen, ticks.get()) != seen {
                    thread::sleep(Duration::from_millis(20));
                }
                report.send((output.text(), seen)).unwrap();
            });
            cx.on_commit(|| panic!("enough"));
        });
        sim.send_at(3.5, slow);
        assert_mentions(sim.run().until(TICKS as f64).wait().unwrap_err(), &["enough"]);
        let (text, ticks) = reported.try_recv().unwrap();
        assert_eq!(text, "...");
        assert!(ticks < TICKS / 2, "{ticks} ticks ran while the action waited");
    }
}

#[test]
fn by_default_output_goes_to_standard_output_in_step_with_actions() {
    if is_child() {
        for config in [sequential(), threads(2), chaos(0)] {
            let mut sim = Simulation::new(config);
            let [a, b] = actors(&mut sim);
            sim.send_at(1.0, a.say("first"));
            sim.send_at(2.0, act(b, |_, cx| cx.on_commit(|| println!("action"))));
            sim.send_at(3.0, a.say("last"));
            run(&mut sim);
            println!("over");
        }
        return;
    }
    let test = "effects::by_default_output_goes_to_standard_output_in_step_with_actions";
    let (stdout, stderr) = streams(run_child(test));
    assert_mentions(stdout, &[&"1 first\naction\n3 last\nover\n".repeat(3)]);
    assert_eq!(stderr, "");
}

struct FullDisk;

impl Write for FullDisk {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::other("the disk is full"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_writer_that_fails_ends_even_an_endless_run() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        sim.set_stdout(FullDisk);
        players(&mut sim, 4);
        assert_fails(&mut sim, ErrorKind::Io, &["output", "the disk is full"]);
    }
}

#[test]
fn an_action_that_panics_ends_the_run_and_nothing_follows_it() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(1.0, a.say("before"));
        sim.send_at(2.0, act(b, |_, cx| cx.on_commit(|| panic!("no printer"))));
        sim.send_at(3.0, a.say("after"));
        for _ in 0..2 {
            assert_fails(&mut sim, ErrorKind::Panic, &["on_commit", "no printer"]);
            assert_eq!(output.text(), "1 before\n");
        }
    }
}

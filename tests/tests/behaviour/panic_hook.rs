//! The application's panic hook sees every panic outside handlers, and none inside.
//!
//! The hook belongs to the process, so each test has a process of its own.

use std::{panic, thread};

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{chaos, is_child, run_child, sequential, threads};

use crate::support::*;

fn set_hook(name: &'static str) {
    panic::set_hook(Box::new(move |info| eprintln!("{name}: {}", info.payload_as_str().unwrap())));
}

fn panic_on_a_thread(message: &'static str) {
    thread::spawn(move || panic!("{message}")).join().unwrap_err();
}

fn fail_in_a_handler(config: Config) {
    let mut sim = Simulation::new(config);
    let [a, b] = actors(&mut sim);
    sim.send_at(1.0, act(a, |_, cx| cx.on_commit(|| panic_on_a_thread("during"))));
    sim.send_at(2.0, act(b, |_, _| panic!("in a handler")));
    assert_fails(&mut sim, ErrorKind::Model, &["in a handler"]);
}

#[test]
fn the_hook_sees_what_is_outside_handlers() {
    if !is_child() {
        let (_, stderr) = streams(run_child("panic_hook::the_hook_sees_what_is_outside_handlers"));
        return assert_eq!(stderr, "app: during\napp: after\napp: in an action\n".repeat(3));
    }
    set_hook("app");
    for config in [sequential(), threads(2), chaos(0)] {
        fail_in_a_handler(config.clone());
        panic::catch_unwind(|| panic!("after")).unwrap_err();

        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        sim.send_at(1.0, act(a, |_, cx| cx.on_commit(|| panic!("in an action"))));
        assert_fails(&mut sim, ErrorKind::Panic, &["in an action"]);
    }
}

#[test]
fn a_hook_can_be_set_or_chained_between_runs() {
    if !is_child() {
        let (_, stderr) =
            streams(run_child("panic_hook::a_hook_can_be_set_or_chained_between_runs"));
        return assert_eq!(stderr, "old: during\nnew: during\nouter, new: during\n");
    }
    set_hook("old");
    fail_in_a_handler(threads(2));
    set_hook("new");
    fail_in_a_handler(threads(2));
    let inner = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        eprint!("outer, ");
        inner(info);
    }));
    fail_in_a_handler(threads(2));
}

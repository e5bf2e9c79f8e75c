//! What Rust cannot unwind from: it is prevented where that can be done, and else named.

use std::hint::black_box;
use std::os::unix::process::ExitStatusExt;

use twactor::prelude::*;
use twactor_tests::processes::{child, role};
use twactor_tests::{Transcript, chaos, sequential, threads};

use crate::support::*;

fn descend<const FRAME: usize>(cx: &Context<Actor>, levels: u64) -> f64 {
    let frame = black_box([0_u8; FRAME]);
    let now = cx.now();
    if levels == 0 { now } else { descend::<FRAME>(cx, levels - 1) + f64::from(frame[0]) }
}

#[test]
fn a_handler_that_recurses_only_on_a_speculative_state_is_abandoned() {
    for descend in [descend::<1>, descend::<4096>] {
        with_speculation(|config| {
            let ((mut sim, output), descents) = (Transcript::of(config), Counter::default());
            race(&mut sim, &descents, move |_, cx| _ = descend(cx, u64::MAX));
            run(&mut sim);
            assert_eq!(output.text(), RACE_OUTPUT);
            descents.get()
        });
    }
}

#[test]
fn a_deep_recursion_whose_event_stands_runs_to_its_end_at_gvt() {
    let starts = |config| {
        let ((mut sim, output), starts) = (Transcript::of(config), Counter::default());
        let ([a, b], counted) = (actors(&mut sim), starts.clone());
        let deep = act(b, move |_, cx| {
            counted.add();
            writeln!(cx, "{}", descend::<4096>(cx, 140));
        });
        sim.send_at(1.0, a.say("before"));
        sim.send_at(2.0, deep);
        run(&mut sim);
        assert_eq!(output.text(), "1 before\n2\n");
        starts.get()
    };
    assert!(starts(sequential()) == 1 && starts(threads(2)) <= 2);
    assert!((0..32).any(|seed| starts(chaos(seed)) == 2), "the handler was never abandoned");
}

fn abort_by(means: &str) {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("the second");
        }
    }

    match means {
        "allocation" => _ = black_box(Vec::<u8>::with_capacity(black_box(1 << 62))),
        "recursion" => black_box(abort_by)(black_box([means; 64])[0]),
        _ => {
            let _bomb = Bomb;
            panic!("the first");
        }
    }
    black_box(());
}

#[test]
fn an_abort_names_its_handler_and_says_whether_it_speculated() {
    const SIGABRT: i32 = 6;
    if let Some(role) = role() {
        let (means, when) = role.split_once(' ').unwrap();
        let means = means.to_string();
        if when == "committed" {
            let mut sim = Simulation::new(sequential());
            let [_, actor] = actors(&mut sim);
            sim.send_at(2.0, act(actor, move |_, _| abort_by(&means)));
            return drop(run(&mut sim));
        }
        for (seed, means) in (0..32).zip(std::iter::repeat(means)) {
            let (mut sim, _) = Transcript::of(chaos(seed));
            race(&mut sim, &Counter::default(), move |_, _| abort_by(&means));
            run(&mut sim);
        }
        return;
    }
    let test = "aborts::an_abort_names_its_handler_and_says_whether_it_speculated";
    for means in ["allocation", "recursion", "panics"] {
        for when in ["committed", "speculative"] {
            let output = child(test, &format!("{means} {when}"), None).output().unwrap();
            let errors = String::from_utf8(output.stderr).unwrap();
            assert_mentions(&errors, &["aborts at time 2 in handler `perform` of actor[1]"]);
            assert_eq!(errors.contains("#[handler(at_gvt)]"), when == "speculative", "{errors}");
            assert_eq!(output.status.signal(), Some(SIGABRT), "{means} {when}");
        }
    }
}

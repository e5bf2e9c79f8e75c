//! Objects that are created and retire during a run.

use std::sync::Arc;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, sequential, threads};

use crate::support::*;

#[sim_object]
struct Mayfly {
    life: f64,
    age: u32,
    _tag: Arc<()>,
}

#[sim_object]
impl Mayfly {
    #[init]
    fn hatch(&mut self, cx: &Context<Self>) {
        self.age = 1;
        cx.send_in(self.life, cx.me().die());
    }

    #[handler]
    fn greet(&mut self, cx: &Context<Self>) {
        writeln!(
            cx,
            "{} {} {} {:?} {}",
            cx.now(),
            cx.name(),
            self.age,
            cx.me(),
            cx.rng().next_u64()
        );
    }

    #[handler]
    fn die(&mut self, cx: &Context<Self>) {
        cx.retire();
    }
}

fn mayfly(life: f64) -> Mayfly {
    Mayfly { life, age: 0, _tag: Arc::default() }
}

#[sim_object]
struct Pond {
    tag: Arc<()>,
    latest: Option<Addr<Mayfly>>,
}

#[sim_object]
impl Pond {
    #[handler]
    fn breed(&mut self, cx: &Context<Self>, left: u32) {
        self.latest = Some(cx.spawn("mayfly", Mayfly { _tag: self.tag.clone(), ..mayfly(10.0) }));
        if left > 1 {
            cx.send_in(1.0, cx.me().breed(left - 1));
        }
    }
}

#[test]
fn identities_order_and_draws_are_the_same_on_every_engine() {
    let trial = |config| {
        let (mut sim, output) = Transcript::of(config);
        let hasty = race(&mut sim, &Counter::default(), |_, cx| _ = cx.spawn("ghost", mayfly(1.0)));
        let breed = act(hasty, |_, cx| {
            for name in ["c", "a", "c"] {
                cx.send(cx.spawn(name, mayfly(1.0)).greet().priority(i32::MAX));
            }
        });
        sim.send_at(2.0, breed);
        (run(&mut sim), output.text())
    };
    let (oracle, expected) = trial(sequential());
    let lines: Vec<Vec<_>> =
        expected.lines().skip(2).map(|line| line.split(' ').collect()).collect();
    let starts: Vec<_> = lines.iter().map(|line| line[..3].join(" ")).collect();
    assert_eq!(starts, ["2 c 1", "2 a 1", "2 c 1"], "`#[init]` comes first");
    assert!(lines[0][3] < lines[1][3] && lines[1][3] < lines[2][3] && lines[0][4] != lines[2][4]);
    with_rollbacks(|config| {
        let (report, output) = trial(config);
        assert_eq!((&output, report.digest), (&expected, oracle.digest));
        report
    });
}

#[test]
fn a_call_to_a_retired_object_is_a_committed_error() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [parent] = actors(&mut sim);
        sim.send_at(
            0.0,
            act(parent, |_, cx| _ = cx.send_in(5.0, cx.spawn("fly", mayfly(1.0)).greet())),
        );
        assert_fails(
            &mut sim,
            ErrorKind::Model,
            &["`greet` of fly", "time 5", "retired", "actor[0]"],
        );
    }
}

#[test]
fn a_retirement_rolls_back_and_an_added_object_keeps_its_last_state() {
    with_speculation(|config| {
        let ((mut sim, output), mistakes) = (Transcript::of(config), Counter::default());
        let hasty = race(&mut sim, &mistakes, |_, cx| cx.retire());
        sim.send_at(
            3.0,
            act(hasty, |me, cx| {
                me.say(cx, "farewell");
                cx.retire();
            }),
        );
        run(&mut sim);
        assert_eq!(output.text(), format!("{RACE_OUTPUT}3 farewell\n"));
        assert_eq!(sim.get(hasty).heard.len(), 3);
        sim.send_at(4.0, hasty.say("too late"));
        assert_fails(&mut sim, ErrorKind::Model, &["`say` of actor[1]", "retired", "the outside"]);
        mistakes.get()
    });
}

#[test]
fn retiring_ends_a_wait_and_fails_if_calls_are_waiting() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [alone, wanted] = heroes(&mut sim);
        for (hero, time) in [(alone, 1.0), (wanted, 5.0)] {
            sim.send_at(
                0.0,
                story!(hero, |_, cx| {
                    cx.sleep(time).await;
                    cx.retire();
                    cx.sleep(1.0).await;
                    writeln!(cx, "a ghost");
                }),
            );
        }
        sim.send_at(1.0, wanted.say("hello"));
        assert_fails(&mut sim, ErrorKind::Model, &["`live` of hero[1]", "time 5", "`say` waited"]);
        assert_eq!(output.text(), "");
    }
}

#[test]
fn short_lived_objects_leave_nothing_behind_and_move_with_their_ancestor() {
    for config in [sequential(), threads(2), chaos(0)] {
        let (mut sim, tag) = (Simulation::new(config), Arc::new(()));
        let ponds = sim.add_group("pond", 2, |_, _| Pond { tag: tag.clone(), latest: None });
        ponds.iter().for_each(|pond| _ = sim.send_at(0.0, pond.breed(20_000)));
        run_until(&mut sim, 10_000.5);
        let alive = sim.get(ponds.at(0)).latest.unwrap();
        assert_eq!((sim.name(alive), sim.get(alive).age), ("mayfly".into(), 1));
        assert_eq!(Arc::strong_count(&tag), 1 + 2 + 20);

        sim.place(ponds.at(0), 1);
        let report = run(&mut sim);
        assert!(sim.try_get(alive).is_none() && report.peak_items < 40_000);
        assert_eq!((Arc::strong_count(&tag), report.committed), (1 + 2, 4 * 40_000));
    }
}

//! The draws, the rank, the name and the place of a process.

use std::collections::BTreeSet;
use std::thread;

use twactor::resources::Resource;
use twactor::{ErrorKind, Trace};
use twactor_tests::{every_engine, sequential, threads};

use super::*;

#[twactor::process]
async fn drawer(cx: &Context<Process>) {
    writeln!(cx, "{} {}", cx.name(), cx.rng().next_u64());
}

#[test]
fn starting_leaves_the_draws_of_the_parent_alone() {
    let draws = |children: u32| {
        output_of(|sim| {
            let [actor] = actors(sim);
            let script = move |_: &mut Actor, cx: &Context<Actor>| {
                (0..children).for_each(|_| _ = cx.start(nap(1.0, 0)));
                writeln!(cx, "{}", cx.rng().next_u64());
            };
            sim.send_at(0.0, act(actor, script));
            sim.start(tell!(|cx| for _ in 0..3 {
                (0..children).for_each(|_| _ = cx.start(nap(1.0, 0)));
                cx.sleep(1.0).await;
                writeln!(cx, "{}", cx.rng().next_u64());
            }));
        })
    };
    assert_eq!(draws(0).lines().count(), 4);
    assert_eq!(draws(0), draws(3));
}

/// Starts 3 drawers from the program, and 18 from two parents that never draw.
fn drawers(sim: &mut Simulation) {
    (0..3).for_each(|_| _ = sim.start(drawer()));
    for _ in 0..2 {
        sim.start(tell!(|cx| for delay in [0.0, 1.0, 1.0] {
            (0..3).for_each(|_| _ = cx.start(drawer()));
            cx.sleep(delay).await;
        }));
    }
}

#[test]
fn each_start_of_one_function_has_draws_of_its_own_that_follow_the_seed() {
    let mut draws = BTreeSet::new();
    for seed in 0..2 {
        let (mut sim, output) = Transcript::of(sequential().seed(seed));
        drawers(&mut sim);
        run(&mut sim);
        draws.extend(output.text().lines().map(String::from));
    }
    assert_eq!(draws.len(), 2 * 21);
}

#[test]
fn unrelated_objects_and_processes_change_no_draws() {
    let lines = |text: String| text.lines().map(String::from).collect::<BTreeSet<_>>();
    let crowded = output_of(|sim| {
        actors::<3>(sim);
        sim.start(nap(1.0, 0));
        drawers(sim);
    });
    assert_eq!(lines(crowded), lines(output_of(drawers)));
}

#[test]
fn siblings_rank_in_the_order_started() {
    #[twactor::process]
    async fn guest(cx: &Context<Process>, desk: Addr<Resource>, number: u32) {
        cx.sleep(10.0 - cx.now()).await;
        let _permit = desk.acquire(cx).await;
        write!(cx, "{number} ");
    }

    let expected: String = (0..12).map(|number| format!("{number} ")).collect();
    assert_tells(&expected, |sim| {
        let desk = sim.add("desk", Resource::new(1));
        [sim.start(tell!(|cx| for number in 0..12 {
            cx.start(guest(desk, number));
            if number % 2 == 1 {
                cx.sleep((number % 3).into()).await;
            }
        }))]
    });
    assert_tells(&expected, |sim| {
        let (desk, [actor]) = (sim.add("desk", Resource::new(1)), actors(sim));
        for number in 0..12 {
            let start = act(actor, move |_, cx| _ = cx.start(guest(desk, number)));
            sim.send_at((number / 2).into(), start);
        }
        [sim.start(nap(12.0, 0))]
    });
    assert_tells(&expected, |sim| {
        let desk = sim.add("desk", Resource::new(1));
        let guests: Vec<_> = (0..12).map(|number| sim.start(guest(desk, number))).collect();
        [guests[7], guests[2]]
    });
}

#[test]
fn near_puts_a_process_on_the_thread_of_an_object_and_changes_no_history() {
    #[twactor::process]
    async fn scout(cx: &Context<Process>, number: usize) {
        cx.sleep(1.0).await;
        cx.emit((number, thread::current().id()));
        cx.start(drawer());
    }

    // Each actor and four scouts tell their thread. Scout `n` is near actor `n % 2`.
    let trial = |config, is_near: bool| {
        let (mut sim, output) = Transcript::of(config);
        let (actors, seen) = (actors::<2>(&mut sim), sim.collect_records());
        let scout = move |n: usize| if is_near { scout(n).near(actors[n % 2]) } else { scout(n) };
        for (number, actor) in actors.into_iter().enumerate() {
            sim.send_at(1.0, act(actor, move |_, cx| cx.emit((number, thread::current().id()))));
        }
        for number in [3, 2] {
            sim.start(scout(number));
        }
        sim.send_at(0.0, act(actors[0], move |_, cx| _ = [4, 5].map(|n| cx.start(scout(n)))));
        let digest = run(&mut sim).digest;
        let mut seen: Vec<(usize, thread::ThreadId)> = seen.take();
        seen.sort_by_key(|&(number, _)| number);
        ((digest, output.text()), seen.iter().map(|own| own.1 == seen[0].1).collect::<Vec<_>>())
    };
    assert_eq!(trial(threads(2), true).1, [true, false, true, false, true, false]);
    assert_eq!(trial(threads(2), false).1[4..], [true, true]);
    let (expected, _) = trial(sequential(), false);
    every_engine().for_each(|config| assert_eq!(trial(config, true).0, expected));
}

#[test]
fn near_refuses_an_address_of_another_simulation() {
    let [stranger] = actors(&mut Simulation::new(sequential()));
    let mut sim = Simulation::new(sequential());
    sim.start(nap(1.0, 0).near(stranger));
    assert_fails(&mut sim, ErrorKind::Setup, &["another simulation"]);
    let mut sim = Simulation::new(sequential());
    sim.start(tell!(|cx| _ = cx.start(nap(1.0, 0).near(stranger))));
    assert_mentions(sim.run().wait().unwrap_err(), &["another simulation"]);
}

#[test]
fn a_process_has_the_name_of_its_function_unless_it_is_given_one() {
    #[twactor::process]
    async fn r#return(cx: &Context<Process>, time: f64) {
        let name = cx.name();
        cx.sleep(time).await;
        assert_eq!(name, cx.name());
        writeln!(cx, "{name}");
    }

    assert_tells("return\nfirst\nreturn\npatient 7\nreturn\n", |sim| {
        let (plain, named) = (sim.start(r#return(1.0)), sim.start(r#return(2.0).named("first")));
        assert_eq!([sim.name(plain), sim.name(named)], ["return", "first"]);
        let parent = sim.start(tell!(|cx| {
            cx.sleep(1.0).await;
            cx.start(r#return(2.0));
            cx.start(r#return(3.0).named_with(|| format!("patient {}", 7)));
            cx.start(r#return(4.0).named_with(|| -> &str { panic!("no name") }));
        }));
        [plain, named, parent]
    });
}

#[test]
fn a_name_is_made_only_when_it_is_needed() {
    for config in every_engine() {
        let (mut sim, names) = (Simulation::new(config), Counter::default());
        let ([actor], counted) = (actors(&mut sim), names.clone());
        let start = act(actor, move |_, cx| {
            let names = counted.clone();
            let child = cx.start(nap(1.0, 0).named_with(move || names.add().to_string()));
            cx.send_in(cx.now(), child.addr().interrupt());
        });
        sim.send_at(0.5, start.clone());
        sim.send_at(2.0, start);
        assert_eq!((run(&mut sim).time, names.get()), (4.0, 0));
    }
}

#[test]
fn errors_and_traces_show_the_given_name() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("trace.json");
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        sim.start(tell!(|cx| {
            cx.start(nap(1.0, 0).named("patient 1")).await;
            cx.start(nap(1.0, 0).named("patient 2")).await;
            cx.start(nap(-1.0, 0).named("patient 3"));
        }));
        sim.run().until(1.5).trace(Trace::to(&file).object("patient 1")).wait().unwrap();
        let entries: Vec<serde_json::Value> =
            serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
        let events = entries.iter().filter(|entry| entry["ph"] == "i");
        let events: Vec<_> = events.map(|own| (own["name"].as_str(), own["ts"].as_f64())).collect();
        assert_eq!(
            (events.len(), events[0], events[1].1),
            (2, (Some("nap"), Some(0.0)), Some(1e6))
        );
        assert!(entries.iter().any(|entry| entry["args"]["name"] == "patient 1"));
        assert_mentions(sim.run().wait().unwrap_err(), &["patient 3", "`nap`", "time 2"]);
    }
}

#[test]
fn a_process_that_is_started_between_runs_begins_at_the_current_time() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        for end in [2.0, 5.0, 6.0] {
            sim.start(tell!(|cx| {
                let begun = cx.now();
                cx.sleep(2.5).await;
                writeln!(cx, "{begun} {}", cx.now());
            }));
            run_until(&mut sim, end);
        }
        run(&mut sim);
        assert_eq!(output.text(), "0 2.5\n2 4.5\n5 7.5\n");
    }
}

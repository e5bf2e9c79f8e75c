//! `Simulation::waiting`.

use twactor::WaitingFor;
use twactor::resources::{Container, Signal, Store};
use twactor_tests::{every_engine, threads};

use super::*;

#[twactor::process(persist)]
async fn ward(cx: &Context<Process>, beds: Addr<Resource>, tank: Addr<Container>) {
    cx.start(visit(beds, 1.0, 20.0).named("Ada"));
    cx.start(visit(beds, 2.0, 20.0).named("Bo"));
    cx.sleep(3.0).await;
    cx.start(thirsty(tank).named("Cy")).await;
}

#[twactor::process(persist)]
async fn thirsty(cx: &Context<Process>, tank: Addr<Container>) {
    cx.sleep(1.0).await;
    cx.interruptible(cx.timeout(50.0, tank.get(cx, 5.0))).await;
}

fn hospital(sim: &mut Simulation) {
    let (beds, tank) =
        (sim.add("beds", Resource::new(1)), sim.add("tank", Container::new(9.0, 0.0)));
    sim.start(ward(beds, tank));
    sim.start(visit(beds, 5.0, 1.0));
}

const AT_10: [&str; 5] = [
    "Ada waits since time 1 for time 21",
    "Bo waits since time 2 for a server of `beds`",
    "ward waits since time 3 for the end of `Cy`",
    "Cy waits since time 4 for an amount from `tank`, for time 54, for an interrupt",
    "visit waits since time 5 for a server of `beds`",
];

#[test]
fn processes_are_listed_by_name_with_what_they_wait_for() {
    let (report, waiters) = alike_everywhere(|sim| {
        hospital(sim);
        run_until(sim, 10.0)
    });
    assert_eq!((waiters, report.warnings), (AT_10.map(String::from).into(), vec![]));
}

#[test]
fn the_list_is_the_same_after_a_resume_and_looking_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut sim) = (folder.path().join("run.checkpoint"), Simulation::new(threads(2)));
    hospital(&mut sim);
    sim.run().until(10.0).checkpoint(&file).wait().unwrap();
    let digest = run(&mut sim).digest;
    for config in every_engine().take(3) {
        let mut sim = Simulation::new(config);
        hospital(&mut sim);
        assert_eq!(sim.waiting(), []);
        sim.resume(&file).unwrap();
        assert_eq!(waiting(&mut sim), AT_10);
        assert_eq!((run(&mut sim).digest, sim.waiting()), (digest, vec![]));
    }
}

#[test]
fn async_handlers_are_listed_with_the_handler_or_the_object_that_they_ask() {
    let mut sim = Simulation::new(sequential());
    let [a, b, c, d, e] = heroes(&mut sim);
    let (shelf, bell) = (sim.add("shelf", Store::new(1)), sim.add("bell", Signal::<u8>::new()));
    sim.send_at(1.0, story!(a, |_, cx| _ = cx.ask(b.serve("a", 9.0)).await));
    sim.send_at(
        2.0,
        story!(c, |_, cx| for item in 0..2 {
            shelf.put(cx, item).await;
        }),
    );
    sim.send_at(3.0, story!(d, |_, cx| _ = bell.wait(cx).await));
    sim.send_at(
        4.0,
        story!(e, |_, cx| {
            let read = cx.io(async {});
            cx.stop();
            read.await;
        }),
    );
    assert_eq!(run(&mut sim).outcome, Outcome::Stopped);
    assert_eq!(
        waiting(&mut sim),
        [
            "hero[0] waits since time 1 for `hero[1]` to answer `serve`",
            "hero[1] waits since time 1 for time 10",
            "hero[2] waits since time 2 for room in `shelf`",
            "hero[3] waits since time 3 for the firing of `bell`",
            "hero[4] waits since time 4 for real I/O",
        ]
    );
    let waiters = sim.waiting();
    assert_eq!(waiters[1].handler, "serve");
    assert!(
        matches!(&waiters[2].waits[..], [WaitingFor::Request { object, .. }] if object == "shelf")
    );
}

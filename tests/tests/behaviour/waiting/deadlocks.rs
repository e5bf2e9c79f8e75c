//! Processes that wait for each other's resources.

use twactor::Schedule;
use twactor::resources::acquire_any;

use super::*;

/// Ada takes the crane and wants the berth, and Bo does the reverse. Three more want the crane.
fn harbour(sim: &mut Simulation, berth: Resource, patience: f64) -> [Addr<Resource>; 2] {
    let (crane, berth) = (sim.add("crane", Resource::new(1)), sim.add("berth", berth));
    sim.start(take_both(crane, 1.0, berth, FOR_EVER).named("Ada"));
    sim.start(take_both(berth, 2.0, crane, patience).named("Bo"));
    for arrival in 3..6 {
        sim.start(visit(crane, arrival.into(), 1.0));
    }
    [crane, berth]
}

/// Keeps a run from draining.
fn go_on(sim: &mut Simulation) {
    let [actor] = actors(sim);
    sim.send_at(1000.0, act(actor, |_, _| {}));
}

const CYCLE: &str = "since time 2: Ada waits for a server of `berth`, which Bo holds; \
                     Bo waits for a server of `crane`, which Ada holds.";

#[test]
fn a_cycle_gets_one_warning_whether_the_run_drains_ends_or_stops() {
    for outcome in [Outcome::Drained, Outcome::ReachedEnd, Outcome::Stopped] {
        let (report, waiters) = alike_everywhere(|sim| {
            harbour(sim, Resource::new(1), FOR_EVER);
            assert_eq!(run_until(sim, 1.5).warnings, []);
            if outcome != Outcome::Drained {
                let [actor] = actors(sim);
                let time = if outcome == Outcome::Stopped { 9.0 } else { 20.0 };
                sim.send_at(time, act(actor, |_, cx| cx.stop()));
            }
            run_until(sim, 10.0)
        });
        assert_eq!((report.outcome, waiters.len()), (outcome, 5));
        assert_warns(&report, &["deadlock", CYCLE, "3 more", "`acquire_all`"]);
    }
}

#[test]
fn a_cycle_that_can_still_come_apart_is_no_deadlock() {
    type Case = fn(&mut Simulation);
    let cases: [Case; 5] = [
        // The second in line can have the spare server once the first has given up.
        |sim| {
            let [_, berth] = harbour(sim, Resource::new(2), FOR_EVER);
            sim.start(want_two(berth));
        },
        |sim| _ = harbour(sim, Resource::new(1), 50.0),
        |sim| _ = harbour(sim, Resource::scheduled(Schedule::new([(0.0, 1), (50.0, 2)])), FOR_EVER),
        // The second berth's holder waits for a tug, whose holder sleeps.
        |sim| {
            let [_, berth] = harbour(sim, Resource::new(2), FOR_EVER);
            let tug = sim.add("tug", Resource::new(1));
            sim.start(visit(tug, 0.0, 50.0));
            sim.start(take_both(berth, 0.5, tug, FOR_EVER));
        },
        |sim| {
            let [own, other] = ["own", "other"].map(|name| sim.add(name, Resource::new(1)));
            sim.start(visit(other, 0.0, 50.0));
            sim.start(take_either(own, other));
        },
    ];
    for case in cases {
        let mut sim = Simulation::new(sequential());
        case(&mut sim);
        assert_eq!(run_until(&mut sim, 10.0).warnings, []);
        assert!(sim.waiting().len() >= 2);
        assert_eq!((run(&mut sim).warnings, sim.waiting()), (vec![], vec![]));
    }

    #[twactor::process]
    async fn want_two(cx: &Context<Process>, berth: Addr<Resource>) {
        cx.sleep(0.5).await;
        cx.timeout(50.0, berth.claim().units(2).acquire(cx)).await;
    }

    #[twactor::process]
    async fn take_either(cx: &Context<Process>, own: Addr<Resource>, other: Addr<Resource>) {
        let _own = own.acquire(cx).await;
        cx.sleep(1.0).await;
        let _second = acquire_any(cx, [own, other]).await;
    }
}

#[test]
fn a_release_that_is_on_its_way_when_the_run_stops_is_no_deadlock() {
    #[twactor::process]
    async fn swap(cx: &Context<Process>, berth: Addr<Resource>, crane: Addr<Resource>) {
        let permit = berth.acquire(cx).await;
        let (alarm, request) = (cx.sleep(3.0), crane.acquire(cx));
        alarm.await;
        drop(permit);
        cx.stop();
        let _crane = request.await;
    }

    let mut sim = Simulation::new(sequential());
    let [crane, berth] = ["crane", "berth"].map(|name| sim.add(name, Resource::new(1)));
    sim.start(take_both(crane, 1.0, berth, FOR_EVER));
    sim.start(swap(berth, crane));
    assert_eq!((run(&mut sim).warnings, sim.waiting().len()), (vec![], 2));
    assert_eq!((run(&mut sim).warnings, sim.waiting().len()), (vec![], 0));
}

#[test]
fn a_cycle_may_lead_through_a_child() {
    #[twactor::process]
    async fn parent(cx: &Context<Process>, desk: Addr<Resource>) {
        let _desk = desk.acquire(cx).await;
        cx.start(visit(desk, 1.0, 1.0).named("junior")).await;
    }

    let mut sim = Simulation::new(sequential());
    let desk = sim.add("desk", Resource::new(1));
    sim.start(parent(desk));
    go_on(&mut sim);
    let cycle =
        "parent waits for the end of `junior`; junior waits for a server of `desk`, which parent";
    assert_warns(&run_until(&mut sim, 5.0), &[cycle]);
}

#[test]
fn a_long_ring_makes_one_warning_and_short_runs_do_not_search_it_again() {
    const SEATS: usize = 1000;
    let mut sim = Simulation::new(sequential());
    sim.add_group("bystander", 30_000, |_, _| Actor::default());
    let forks = sim.add_group("fork", SEATS, |_, _| Resource::new(1));
    for seat in 0..SEATS {
        sim.start(take_both(forks.at(seat), 1.0, forks.at((seat + 1) % SEATS), FOR_EVER));
    }
    go_on(&mut sim);
    let reports = Vec::from_iter((2..50).map(|end| run_until(&mut sim, end.into())));
    assert_warns(&reports[0], &["`fork[1]`", "988 others"]);
    assert_warns(reports.last().unwrap(), &["`fork[1]`"]);
    // A warning has the time of the latest search.
    assert!(reports.last().unwrap().warnings[0].time < 10.0);
    assert_eq!(sim.waiting().len(), SEATS);
}

#[test]
fn a_cycle_is_found_beside_an_impatient_waiter_and_through_a_joint_request() {
    #[twactor::process]
    async fn convoy(cx: &Context<Process>, held: Addr<Resource>, wanted: [Addr<Resource>; 2]) {
        let _held = held.acquire(cx).await;
        cx.sleep(2.0).await;
        let _both = twactor::resources::acquire_all(cx, wanted).await;
    }

    let mut sim = Simulation::new(sequential());
    let [crane, berth, tug, pilot] =
        ["crane", "berth", "tug", "pilot"].map(|name| sim.add(name, Resource::new(1)));
    sim.start(take_both(crane, 1.0, berth, FOR_EVER).named("Ada"));
    sim.start(convoy(berth, [tug, crane]).named("Bo"));
    sim.start(take_both(pilot, 3.0, crane, 50.0));
    assert_warns(&run_until(&mut sim, 10.0), &[CYCLE]);
    assert_warns(&run(&mut sim), &[CYCLE]);
}

#[test]
fn a_rota_that_repeats_does_not_hide_a_cycle_that_it_cannot_break() {
    let mut sim = Simulation::new(sequential());
    let rota = Schedule::new([(0.0, 1), (8.0, 0)]).repeat(24.0);
    harbour(&mut sim, Resource::scheduled(rota), FOR_EVER);
    assert_warns(&run_until(&mut sim, 100.0), &[CYCLE]);
}

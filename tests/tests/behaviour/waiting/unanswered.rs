//! Askers that nothing can answer once a run has drained.

use twactor::resources::{Container, Signal, Store};

use super::*;

#[twactor::process]
async fn fill(cx: &Context<Process>, door: Addr<Resource>, shelf: Addr<Store<u8>>, arrival: f64) {
    cx.sleep(arrival).await;
    let _door = door.acquire(cx).await;
    shelf.put(cx, 0).await;
}

#[twactor::process]
async fn consume(cx: &Context<Process>, shelf: Addr<Store<u8>>) {
    loop {
        shelf.get(cx).await;
    }
}

#[test]
fn all_who_wait_behind_a_full_store_make_one_warning_until_it_is_emptied() {
    let build = |sim: &mut Simulation| {
        let (door, shelf) = (sim.add("door", Resource::new(2)), sim.add("shelf", Store::new(1)));
        for arrival in 1..=6 {
            sim.start(
                fill(door, shelf, arrival.into()).named_with(move || format!("van {arrival}")),
            );
        }
        shelf
    };
    let (report, _) = alike_everywhere(|sim| {
        let [actor] = actors(sim);
        build(sim);
        assert_eq!(run_until(sim, 5.5).warnings, []);
        run(sim);
        sim.send_at(7.0, act(actor, |_, _| {}));
        run(sim)
    });
    let waiter = "van 2 can never be answered. It has waited since time 2 for room in `shelf`.";
    assert_warns(&report, &["at time 7", waiter, "In all, 2 wait", "3 more", "more room"]);

    let mut sim = Simulation::new(sequential());
    let shelf = build(&mut sim);
    run(&mut sim);
    sim.start(consume(shelf));
    assert_eq!(run(&mut sim).warnings, []);
    assert_eq!(waiting(&mut sim), ["consume waits since time 6 for an item from `shelf`"]);
}

#[test]
fn each_kind_of_unanswered_request_is_found_in_the_run_that_makes_it() {
    #[twactor::process]
    async fn fetch(cx: &Context<Process>, shelf: Addr<Store<u8>>) {
        shelf.get(cx).await;
    }

    let (report, _) = alike_everywhere(|sim| {
        let [a, b, c, keeper, idler] = heroes(sim);
        let (shelf, tank) =
            (sim.add("shelf", Store::new(1)), sim.add("tank", Container::new(9.0, 1.0)));
        let (door, bell) =
            (sim.add("door", Resource::new(1)), sim.add("bell", Signal::<u8>::new()));
        sim.send_at(
            0.0,
            story!(idler, |_, cx| {
                let _door = door.acquire(cx).await;
                bell.wait(cx).await;
            }),
        );
        assert_eq!(run(sim).warnings.len(), 0);
        sim.send_at(1.0, story!(a, |_, cx| _ = cx.ask(keeper.promise()).await));
        assert_eq!(run(sim).warnings.len(), 1);
        sim.send_at(2.0, story!(b, |_, cx| _ = tank.get(cx, 2.0).await));
        sim.send_at(3.0, story!(c, |_, cx| cx.ask(idler.say("hello")).await));
        // Stragglers that change nothing, so that waits are rolled back.
        let heckler = sim.add("heckler", Actor::default());
        sim.place(heckler, 5);
        for hero in [b, c] {
            sim.send_at(1.5, act(heckler, move |_, cx| cx.cancel(cx.send(hero.say("heckle")))));
        }
        sim.start(visit(door, 3.0, 1.0));
        sim.start(fetch(shelf));
        run(sim)
    });
    let all = warnings(&report);
    assert_eq!(all.len(), 5, "{all:#?}");
    for parts in [
        ["hero[0] can never", "`hero[3]` to answer `promise`", "`cx.reply`"],
        ["hero[1] can never", "since time 2 for an amount from `tank`", "`cx.timeout`"],
        ["hero[2] can never", "to answer `say`", "hero[4] is busy, and waits for the firing"],
        [
            "visit can never",
            "a server of `door`",
            "hero[4] holds a server, and waits for the firing",
        ],
        ["fetch can never", "an item from `shelf`", "as many items"],
    ] {
        assert_mentions(all.iter().find(|own| own.contains(parts[0])).expect(parts[0]), &parts);
    }
}

#[test]
fn consumers_that_have_run_out_of_work_are_listed_without_a_warning() {
    #[twactor::process]
    async fn overseer(cx: &Context<Process>, shelf: Addr<Store<u8>>, bell: Addr<Signal<u8>>) {
        let consumer = cx.start(consume(shelf));
        cx.start(listen(bell));
        consumer.await;
    }

    #[twactor::process]
    async fn listen(cx: &Context<Process>, bell: Addr<Signal<u8>>) {
        bell.wait(cx).await;
    }

    #[twactor::process]
    async fn consume_until_zero(cx: &Context<Process>, shelf: Addr<Store<u8>>) {
        while shelf.get(cx).await > 0 {}
        writeln!(cx, "done");
    }

    let mut sim = Simulation::new(sequential());
    let (shelf, bell) = (sim.add("shelf", Store::new(1)), sim.add("bell", Signal::new()));
    sim.start(consume_until_zero(shelf));
    sim.start(overseer(shelf, bell));
    sim.send_at(1.0, shelf.supply(1));
    assert_eq!((run(&mut sim).warnings, sim.waiting().len()), (vec![], 4));
}

#[test]
fn many_causes_give_ten_warnings_and_count_the_rest() {
    let mut sim = Simulation::new(sequential());
    for number in 0..25 {
        let desk = sim.add(format!("desk {number}"), Resource::new(1));
        sim.start(visit(desk, 0.0, FOR_EVER));
        sim.start(visit(desk, 1.0, 1.0));
    }
    let all = warnings(&run(&mut sim));
    assert_eq!(all.len(), 10);
    assert_mentions(&all[9], &["visit holds a server", "10 of 25", "`sim.waiting()`"]);
}

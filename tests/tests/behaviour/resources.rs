//! The ready-made objects, on cases worked out on paper.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[test]
fn a_resource_serves_by_priority_and_a_waiter_that_times_out_gives_up_its_place() {
    assert_writes("0 hero[0]\n0 hero[1]\n3 hero[3] leaves\n4 hero[4]\n4 hero[2]\n", |sim| {
        let (heroes, desk) = (heroes::<5>(sim), sim.add("desk", Resource::new(2)));
        let visits = [(0.0, 0, 9.0), (0.0, 0, 9.0), (1.0, 0, 9.0), (2.0, 5, 1.0), (2.5, 1, 9.0)];
        for (hero, (arrival, priority, patience)) in heroes.into_iter().zip(visits) {
            sim.send_at(
                arrival,
                story!(hero, |_, cx| {
                    let Some(_desk) =
                        cx.timeout(patience, desk.acquire_with_priority(cx, priority)).await
                    else {
                        return writeln!(cx, "{} {} leaves", cx.now(), cx.name());
                    };
                    writeln!(cx, "{} {}", cx.now(), cx.name());
                    cx.sleep(4.0).await;
                }),
            );
        }
        heroes
    });
}

#[test]
fn a_server_is_tried_for_without_a_wait() {
    let expected = "0 hero[0] true\n0 hero[1] false\n1 hero[2] false\n5 hero[3] true\n";
    assert_writes(expected, |sim| {
        let (heroes, desk) = (heroes::<4>(sim), sim.add("desk", Resource::new(1)));
        for (hero, arrival) in heroes.into_iter().zip([0.0, 0.0, 1.0, 5.0]) {
            sim.send_at(
                arrival,
                story!(hero, |_, cx| {
                    // Dropped at once, it must leave the server free.
                    drop(desk.try_acquire(cx));
                    let permit = desk.try_acquire(cx).await;
                    writeln!(cx, "{} {} {}", cx.now(), cx.name(), permit.is_some());
                    cx.sleep(4.0).await;
                }),
            );
        }
        heroes
    });
}

#[test]
fn only_a_higher_priority_preempts_and_the_statistics_follow() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let (heroes, desk) = (heroes::<3>(&mut sim), sim.add("desk", Resource::new(1)));
        for (hero, (arrival, priority)) in heroes.into_iter().zip([(0.0, 0), (1.0, 1), (2.0, 1)]) {
            sim.send_at(
                arrival,
                story!(hero, |_, cx| {
                    let left = desk.preempt(cx, priority).await.hold(4.0).await;
                    writeln!(cx, "{} {} {left}", cx.now(), cx.name());
                }),
            );
        }
        run_until(&mut sim, 12.0);
        assert_eq!(output.text(), "1 hero[0] 3\n5 hero[1] 0\n9 hero[2] 0\n");
        let (desk, queue) = (sim.get(desk), sim.get(desk).queue());
        assert_eq!((desk.preemptions(), desk.in_use(), desk.utilisation(12.0)), (1, 0, 0.75));
        assert_eq!((queue.served(), queue.waits().mean(), queue.waits().max()), (3, 1.0, 3.0));
        assert_eq!(queue.length().mean(12.0), 0.25);
    }
}

#[test]
fn a_full_store_holds_its_producer_back() {
    assert_writes("0 put 1\n0 put 2\n3 put 3\n3 got 1\n6 got 2\n9 got 3\n", |sim| {
        let ([producer, consumer], tray) = (heroes(sim), sim.add("tray", Store::new(2)));
        sim.send_at(
            0.0,
            story!(producer, |_, cx| for item in 1..=3 {
                tray.put(cx, item).await;
                writeln!(cx, "{} put {item}", cx.now());
            }),
        );
        sim.send_at(
            0.0,
            story!(consumer, |_, cx| for _ in 0..3 {
                cx.sleep(3.0).await;
                let item = tray.get(cx).await;
                cx.sleep(0.0).await;
                writeln!(cx, "{} got {item}", cx.now());
            }),
        );
        [producer, consumer]
    });
}

#[test]
fn what_is_granted_as_its_request_is_dropped_goes_back() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [hero] = heroes(&mut sim);
        let (tray, tank) =
            (sim.add("tray", Store::new(2)), sim.add("tank", Container::new(9.0, 0.0)));
        let desk = sim.add("desk", Resource::new(1));
        // Both come at the very time of the timeout, and just before it.
        sim.send_at(2.0, tray.supply("item"));
        sim.send_at(2.0, tank.supply(5.0));
        sim.send_at(
            0.0,
            story!(hero, |_, cx| {
                let both = async { futures::join!(tray.get(cx), tank.get(cx, 4.0)) };
                assert!(cx.timeout(2.0, both).await.is_none());
                // These are granted, and never looked at.
                let _requests = (tray.get(cx), tank.get(cx, 3.0), desk.acquire(cx));
                cx.sleep(1.0).await;
            }),
        );
        run(&mut sim);
        assert_eq!(sim.get(tray).get_queue().served(), 2);
        assert!(sim.get(tray).items().eq([&"item"]));
        assert_eq!((sim.get(tank).level(), sim.get(desk).in_use()), (5.0, 0));
    }
}

#[test]
fn a_container_serves_in_order_and_moves_on_when_a_large_request_leaves() {
    assert_writes("0 hero[0] true\n3 hero[1] false\n3 hero[2] true\n8 hero[3] true\n", |sim| {
        let (heroes, tank) = (heroes::<4>(sim), sim.add("tank", Container::new(10.0, 6.0)));
        for (hero, (amount, patience)) in
            heroes.into_iter().zip([(4.0, 9.0), (5.0, 3.0), (1.0, 9.0), (7.0, 9.0)])
        {
            sim.send_at(
                0.0,
                story!(hero, |_, cx| {
                    let got = cx.timeout(patience, tank.get(cx, amount)).await.is_some();
                    writeln!(cx, "{} {} {got}", cx.now(), cx.name());
                }),
            );
        }
        sim.send_at(8.0, tank.supply(9.0));
        heroes
    });
}

#[test]
fn an_impossible_amount_fails_the_run() {
    for amount in [-1.0, 11.0, f64::NAN] {
        let mut sim = Simulation::new(sequential());
        let tank = sim.add("tank", Container::new(10.0, 0.0));
        sim.send_at(0.0, tank.supply(amount));
        assert_fails(&mut sim, ErrorKind::Model, &["of tank", "0 to 10"]);
    }
}

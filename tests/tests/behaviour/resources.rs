//! The ready-made objects, on cases worked out on paper.

use futures::FutureExt;
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::resources::{Container, QueueStats, Resource, Store};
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
        let queues = [sim.get(tray).get_queue(), sim.get(tank).get_queue(), sim.get(desk).queue()];
        assert_eq!(queues.map(|queue| (queue.served(), queue.gave_up())), [(0, 2), (0, 2), (0, 1)]);
        assert!(queues.iter().all(|queue| queue.waits().max().is_nan()));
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

/// Those served, those that gave up, and the least, mean and greatest wait.
fn figures(queue: QueueStats) -> (u64, u64, [f64; 3]) {
    let waits = queue.waits();
    (queue.served(), queue.gave_up(), [waits.min(), waits.mean(), waits.max()])
}

#[test]
fn a_grant_that_crosses_a_timeout_counts_as_giving_up() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [first, impatient, patient] = heroes(&mut sim);
        let (tray, tank) =
            (sim.add("tray", Store::new(2)), sim.add("tank", Container::new(9.0, 0.0)));
        for (time, item) in [(1.0, 'a'), (5.0, 'b')] {
            sim.send_at(time, tray.supply(item));
            sim.send_at(time, tank.supply(4.0));
        }
        // They wait for 1, for 5 in vain, and for 3.
        for (hero, arrival, patience) in
            [(first, 0.0, 9.0), (impatient, 0.0, 5.0), (patient, 2.0, 9.0)]
        {
            let both = story!(hero, |_, cx| {
                _ = cx
                    .timeout(patience, futures::future::join(tray.get(cx), tank.get(cx, 4.0)))
                    .await;
            });
            sim.send_at(arrival, both);
        }
        run(&mut sim);
        for queue in [sim.get(tray).get_queue(), sim.get(tank).get_queue()] {
            assert_eq!((figures(queue), queue.waits().variance()), ((2, 1, [1.0, 2.0, 3.0]), 2.0));
        }
    }
}

#[test]
fn a_server_counts_as_serving_only_those_that_take_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [first, impatient, absent, last] = heroes(&mut sim);
        let desk = sim.add("desk", Resource::new(1));
        sim.send_at(0.0, story!(first, |_, cx| _ = desk.acquire(cx).await.hold(5.0).await));
        let crossing = story!(impatient, |_, cx| {
            let mut request = desk.acquire(cx);
            cx.sleep(5.0).await;
            // The release arrives, and its grant sets out.
            cx.sleep(0.0).await;
            assert!((&mut request).now_or_never().is_none());
        });
        sim.send_at(0.0, crossing);
        // It is granted at 5, and dropped at 7.
        let forgetting = story!(absent, |_, cx| {
            let _request = desk.acquire(cx);
            cx.sleep(6.0).await;
        });
        sim.send_at(1.0, forgetting);
        // A service of no length is a service.
        sim.send_at(4.0, story!(last, |_, cx| drop(desk.acquire(cx).await)));
        run_until(&mut sim, 10.0);
        let desk = sim.get(desk);
        assert_eq!((figures(desk.queue()), desk.utilisation(10.0)), ((2, 2, [0.0, 1.5, 3.0]), 0.7));
    }
}

#[test]
fn a_grant_that_is_preempted_before_it_crosses_counts_no_service() {
    let mut sim = Simulation::new(sequential());
    let ([hasty, boss], desk) = (heroes(&mut sim), sim.add("desk", Resource::new(1)));
    sim.send_at(
        0.0,
        story!(hasty, |_, cx| assert!(cx.timeout(0.0, desk.acquire(cx)).await.is_none())),
    );
    sim.send_at(0.0, story!(boss, |_, cx| drop(desk.preempt(cx, 1).await)));
    run(&mut sim);
    assert_eq!(
        (sim.get(desk).preemptions(), figures(sim.get(desk).queue())),
        (1, (1, 1, [0.0; 3]))
    );
}

#[test]
fn every_figure_of_a_resource_leaves_out_the_warm_up() {
    let mut sim = Simulation::new(sequential());
    let (heroes, desk) = (heroes::<7>(&mut sim), sim.add("desk", Resource::new(1).after(10.0)));
    // This grant of the warm-up is revoked after it, and must take no other's wait along.
    let forgetting = story!(heroes[0], |_, cx| {
        let _request = desk.acquire(cx);
        cx.sleep(15.0).await;
    });
    sim.send_at(0.0, forgetting);
    for (hero, priority, arrival) in [(1, 1, 1.0), (2, 2, 2.0), (3, 3, 10.0), (4, 3, 17.0)] {
        let visit =
            story!(heroes[hero], |_, cx| _ = desk.preempt(cx, priority).await.hold(9.0).await);
        sim.send_at(arrival, visit);
    }
    for (hero, arrival) in [(5, 3.0), (6, 11.0)] {
        sim.send_at(
            arrival,
            story!(heroes[hero], |_, cx| _ = cx.timeout(3.0, desk.acquire(cx)).await),
        );
    }
    run_until(&mut sim, 30.0);
    let desk = sim.get(desk);
    assert_eq!((desk.preemptions(), figures(desk.queue())), (1, (2, 2, [0.0, 1.0, 2.0])));
    assert_eq!((desk.utilisation(30.0), desk.queue().length().mean(30.0)), (0.9, 0.25));
}

#[test]
fn every_figure_of_a_store_and_a_container_leaves_out_the_warm_up() {
    let mut sim = Simulation::new(sequential());
    let [hero] = heroes(&mut sim);
    let tray = sim.add("tray", Store::new(1).after(10.0));
    let tank = sim.add("tank", Container::new(1.0, 0.0).after(10.0));
    for time in [2.0, 4.0, 11.0] {
        sim.send_at(time, tray.supply(()));
        sim.send_at(time, tank.supply(1.0));
    }
    let visits = story!(hero, |_, cx| for (time, patience) in
        [(0.0, 1.0), (3.0, 1.0), (13.0, 1.0), (15.0, 1.0), (16.0, 2.0)]
    {
        cx.sleep(time - cx.now()).await;
        cx.timeout(patience, futures::future::join(tray.get(cx), tank.get(cx, 1.0))).await;
    });
    sim.send_at(0.0, visits);
    run_until(&mut sim, 20.0);
    let (tray, tank) = (sim.get(tray), sim.get(tank));
    assert_eq!([tray.utilisation(20.0), tank.utilisation(20.0)], [0.5; 2]);
    for (puts, gets) in [(tray.put_queue(), tray.get_queue()), (tank.put_queue(), tank.get_queue())]
    {
        assert_eq!([puts, gets].map(figures), [(1, 0, [2.0; 3]), (2, 1, [0.0; 3])]);
        assert_eq!([puts, gets].map(|queue| queue.length().mean(20.0)), [0.2; 2]);
    }
}

/// Puts positive amounts and gets negative ones in turn. Gives how many were served, and the level.
fn trade(capacity: f64, level: f64, amounts: Vec<f64>) -> (u32, f64) {
    let mut sim = Simulation::new(sequential());
    let ([hero], tank) = (heroes(&mut sim), sim.add("tank", Container::new(capacity, level)));
    for amount in amounts {
        let trade = story!(hero, |me, cx| {
            if amount > 0.0 {
                tank.put(cx, amount).await
            } else {
                tank.get(cx, -amount).await
            }
            me.count += 1;
            assert!((0.0..=capacity).contains(&cx.ask(tank.level()).await));
        });
        sim.send_at(0.0, trade);
    }
    run(&mut sim);
    (sim.get(hero).count, sim.get(tank).level())
}

#[test]
fn rounding_holds_up_no_request_at_a_container() {
    let cases = [
        (0.3, 0.1, 3),
        (0.7, 0.1, 7),
        (3e-20, 1e-20, 3),
        (1.0, 1.0 / 3.0, 3),
        (3000.0, 0.1, 30_000),
        (1.0, 0.001, 1000),
    ];
    for (total, part, count) in cases {
        let parts = |sign: f64| vec![sign * part; count as usize + 1];
        for capacity in [total, f64::INFINITY] {
            let (served, level) = trade(capacity, total, parts(-1.0));
            assert!(served == count && level < 1e-6 * part, "{total}: {served}, {level}");
        }
        let (served, level) = trade(total, 0.0, parts(1.0));
        assert!(served == count && total - level < 1e-6 * part, "{total}: {served}, {level}");
        for sign in [1.0, -1.0] {
            let there_and_back = [&parts(sign)[1..], &[-sign * total]].concat().repeat(2);
            let start = if sign > 0.0 { 0.0 } else { total };
            assert_eq!(trade(total, start, there_and_back).0, 2 * count + 2, "{total}");
        }
    }
    assert_eq!(trade(1.0, 0.3, vec![-0.1; 3]), (3, 0.0));
    assert_eq!(trade(2e9, 1e9, vec![-999_999_999.7, -0.1, -0.1, -0.1, -0.1]).0, 4);
}

#[test]
fn a_container_forgives_nothing_but_rounding() {
    assert_eq!(trade(1e12, 0.3, vec![-0.1, -0.1, -0.100_000_000_000_01]).0, 2);
    assert_eq!(trade(0.3, 0.0, vec![0.1, 0.1, 0.100_000_000_000_01]).0, 2);
    assert_eq!(trade(1.0, 0.3, vec![-0.1, -0.1, -0.1, -1e-300]).0, 3);
    assert_eq!(trade(0.3, 0.3, vec![1e-300]).0, 0);
    let whole = [[1e15, -1e15].repeat(100), vec![-2.0]].concat();
    assert_eq!(trade(2e15, 1.0, whole), (200, 1.0));
}

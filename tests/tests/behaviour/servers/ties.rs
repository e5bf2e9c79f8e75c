//! Fair resources, limits on the queue, and several servers at once.

use twactor::ErrorKind;

use super::*;

/// Sleeps twice, and passes through `hops` events without delay before it asks.
#[twactor::process(persist)]
async fn latecomer(
    cx: &Context<Process>,
    desk: Addr<Resource>,
    first: f64,
    hops: u32,
    priority: i32,
) {
    cx.sleep(first).await;
    cx.sleep(5.0 - first).await;
    for _ in 0..hops {
        cx.sleep(0.0).await;
    }
    let _desk = desk.acquire_with_priority(cx, priority).await;
    write!(cx, "{} {}, ", cx.name(), cx.now());
    cx.sleep(1.0).await;
}

#[test]
fn a_fair_resource_goes_by_priority_and_then_by_the_order_of_events() {
    for (is_fair, expected) in [(true, "c 5, b 6, a 7"), (false, "a 5, c 6, b 7")] {
        let build = |sim: &mut Simulation| {
            let desk =
                sim.add("desk", if is_fair { Resource::new(1).fair() } else { Resource::new(1) });
            sim.start(latecomer(desk, 2.0, 0, 0).named("a"));
            sim.start(latecomer(desk, 1.0, 0, 0).named("b"));
            sim.start(latecomer(desk, 1.0, 30, 1).named("c"));
        };
        assert_plays(expected, build, |_, ()| {});
    }
}

#[test]
fn a_fair_resource_releases_first_and_does_not_prefer_old_waiters_to_urgent_ones() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(1).fair());
        let (plain, urgent) = (Ask::Plain(desk, 0), Ask::Plain(desk, 1));
        let free = Ask::Try(desk);
        jobs(
            sim,
            [
                (2.0, free.clone(), 2.0),
                (0.0, plain.clone(), 2.0),
                (3.0, plain, 1.0),
                (4.0, urgent, 1.0),
                (4.0, free, 1.0),
            ],
        );
    };
    assert_plays("b 0-2, a 2-4, e leaves 4, d 4-5, c 5-6", build, |_, ()| {});
}

#[twactor::process]
async fn spinner(cx: &Context<Process>, desk: Addr<Resource>, turns: u32) {
    for _ in 0..turns {
        drop(desk.acquire(cx).await);
    }
}

#[test]
fn a_fair_resource_settles_an_instant_often_but_an_endless_cycle_still_fails() {
    let model = |turns| {
        let mut sim = Simulation::new(sequential().depth_limit(2000));
        let desk = sim.add("desk", Resource::new(1).fair());
        sim.start(spinner(desk, turns));
        (sim, desk)
    };
    let (mut sim, desk) = model(1000);
    run(&mut sim);
    assert_eq!((sim.get(desk).queue().served(), sim.now()), (1000, 0.0));
    assert_fails(&mut model(u32::MAX).0, ErrorKind::Model, &["depth of 2000", "desk"]);
}

#[test]
fn a_full_queue_turns_arrivals_away_and_counts_them() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(1).queue_limit(1).fair());
        let at = |time, priority| (time, Ask::IfRoom(desk.claim().priority(priority)), 3.0);
        jobs(
            sim,
            [
                at(0.0, 0),
                at(1.0, 0),
                at(1.0, 1),
                at(2.0, 9),
                at(3.0, 0),
                (4.0, Ask::Try(desk), 1.0),
            ],
        );
        desk
    };
    assert_plays("b leaves 1, d leaves 2, a 0-3, f leaves 4, c 3-6, e 6-9", build, |sim, desk| {
        let (desk, queue) = (sim.get(desk), sim.get(desk).queue());
        assert_eq!((desk.turned_away(), queue.gave_up(), queue.served()), (2, 1, 3));
    });
}

#[test]
fn a_fair_resource_decides_about_each_arrival_as_if_those_behind_had_not_come() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(2).queue_limit(0).fair());
        let asks = [1, 2, 1].map(|units| Ask::IfRoom(desk.claim().units(units)));
        jobs(sim, [0.0, 1.0, 1.0].into_iter().zip(asks).map(|(at, ask)| (at, ask, 3.0)));
    };
    assert_plays("b leaves 1, a 0-3, c 1-4", build, |_, ()| {});
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(1).queue_limit(1).fair());
        let (plain, any) = (Ask::Plain(desk, 0), Ask::Any(vec![desk.claim()]));
        jobs(sim, [(0.0, plain.clone(), 2.0), (1.0, plain, 2.0), (1.0, any, 2.0)]);
    };
    assert_plays("a 0-2, b 2-4, c 4-6", build, |_, ()| {});
}

#[test]
fn fair_resources_prefer_an_urgent_joint_request_whichever_is_released() {
    for order in [[0, 1], [1, 0]] {
        let build = |sim: &mut Simulation| {
            let desks =
                [0, 1].map(|index| sim.add(format!("desk {index}"), Resource::new(1).fair()));
            let [x, y] = order.map(|index| desks[index].claim());
            let asks = [Ask::Claim(y), Ask::All(vec![x.priority(9), y]), Ask::Claim(x)];
            jobs(sim, [0.0, 1.0, 3.0].into_iter().zip(asks).map(|(at, ask)| (at, ask, 3.0)));
        };
        assert_plays("a 0-3, b 3-6, c 6-9", build, |_, ()| {});
    }
}

#[test]
fn a_request_preempts_one_holder_and_leaves_the_others_their_overtime() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(3));
        sim.send_at(1.0, desk.resize(1));
        let (plain, urgent) = (Ask::Plain(desk, 0), desk.claim().priority(1).preempting());
        let first = [4.0, 5.0, 6.0].map(|work| (0.0, plain.clone(), work));
        jobs(sim, first.into_iter().chain([(2.0, Ask::Claim(urgent), 1.0)]));
    };
    assert_plays("d 2-3, a 0-4, b 0-5, c 0-9", build, |_, ()| {});
}

#[test]
fn a_request_that_cannot_be_turned_away_fails_at_a_full_queue() {
    let mut sim = Simulation::new(sequential());
    let desk = sim.add("desk", Resource::new(1).queue_limit(0));
    jobs(&mut sim, [0.0, 1.0].map(|at| (at, Ask::Plain(desk, 0), 3.0)));
    assert_fails(&mut sim, ErrorKind::Model, &["desk", "time 1", "limit of 0", "acquire_if_room"]);
}

#[test]
fn a_large_request_holds_up_smaller_ones_and_preempts_all_or_none() {
    let build = |sim: &mut Simulation| {
        let tugs = sim.add("tugs", Resource::new(3));
        let ask = |units, priority| tugs.claim().units(units).priority(priority);
        jobs(
            sim,
            [
                (0.0, Ask::Claim(ask(2, 5)), 4.0),
                (1.0, Ask::Claim(ask(2, 0)), 4.0),
                (2.0, Ask::Claim(ask(1, 0)), 4.0),
                // It takes the servers of `b` and `c`.
                (5.0, Ask::Claim(ask(2, 3).preempting()), 1.0),
                // It could take only one, and waits for `d`.
                (5.5, Ask::Claim(ask(2, 2).preempting()), 1.0),
            ],
        );
        tugs
    };
    assert_plays("a 0-4, d 5-6, e 6-7, b 4-10, c 4-10", build, |sim, tugs| {
        assert_eq!(
            (sim.get(tugs).preemptions(), sim.get(tugs).utilisation(10.0)),
            (2, 24.0 / 30.0)
        );
    });
}

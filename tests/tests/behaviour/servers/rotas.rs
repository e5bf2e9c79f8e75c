//! Capacities that change.

use twactor::Schedule;

use super::*;

fn plain(desk: Addr<Resource>, times: &[(f64, f64)]) -> Vec<(f64, Ask, f64)> {
    times.iter().map(|&(at, work)| (at, Ask::Plain(desk, 0), work)).collect()
}

#[test]
fn work_in_hand_is_finished_and_utilisation_counts_the_servers_on_duty() {
    let build = |sim: &mut Simulation| {
        let rota = Schedule::new([(0, 2), (4, 0), (8, 1)]).repeat(20.0);
        let desk = sim.add("desk", Resource::scheduled(rota).after(1.0));
        jobs(sim, plain(desk, &[(1.0, 5.0), (4.0, 1.0), (5.0, 2.0)]));
        desk
    };
    assert_plays("a 1-6, b 8-9, c 9-11", build, |sim, desk| {
        // The rota does not keep the run going. From time 1 there are 2 × 3 on duty, 2 of overtime,
        // and 3.
        assert_eq!((sim.now(), sim.get(desk).utilisation(11.0)), (11.0, 8.0 / 11.0));
        // Each cycle of the rota has 2 × 4 + 12.
        assert_eq!(sim.get(desk).utilisation(2e9), 8.0 / 2e9);
    });
}

#[twactor::process(persist)]
async fn manager(cx: &Context<Process>, desk: Addr<Resource>, changes: Vec<(f64, usize)>) {
    for (at, capacity) in changes {
        cx.sleep(at - cx.now()).await;
        desk.set_capacity(cx, capacity);
        let status = desk.status(cx).await;
        write!(cx, "{}/{}/{}, ", status.waiting, status.in_use, status.capacity);
    }
}

#[test]
fn a_call_changes_the_capacity_and_status_shows_it() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(1));
        jobs(sim, plain(desk, &[(0.0, 4.0), (1.0, 4.0), (1.0, 1.0)]));
        sim.start(manager(desk, vec![(2.0, 2), (3.0, 0), (9.0, 3)]));
        desk
    };
    assert_plays("1/2/2, 1/2/0, a 0-4, b 2-6, 0/1/3, c 9-10", build, |sim, desk| {
        assert_eq!(sim.get(desk).utilisation(10.0), 9.0 / (8.0 + 3.0));
    });
}

#[test]
fn a_schedule_takes_over_from_a_call_at_its_next_change() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::scheduled(Schedule::new([(0, 2), (5, 1)])));
        sim.send_at(1.0, desk.resize(0));
        jobs(sim, plain(desk, &[(2.0, 1.0), (2.0, 1.0)]));
    };
    assert_plays("a 5-6, b 6-7", build, |_, ()| {});
}

#[test]
fn the_end_of_a_shift_can_preempt_but_not_work_that_ends_with_it() {
    let build = |sim: &mut Simulation| {
        let rota = Schedule::new([(0, 3), (4, 1)]);
        let desk = sim.add("desk", Resource::scheduled(rota).preempting_off_duty());
        jobs(sim, plain(desk, &[(0.0, 4.0), (1.0, 5.0), (2.0, 3.0), (3.0, 1.0)]));
        desk
    };
    assert_plays("a 0-4, b 1-6, c 2-7, d 7-8", build, |sim, desk| {
        assert_eq!(sim.get(desk).preemptions(), 1);
    });
}

#[twactor::process]
async fn ciw_customer(cx: &Context<Process>, desk: Addr<Resource>, number: usize) {
    let (came, mut permit) = (cx.now(), desk.acquire(cx).await);
    let mut left = permit.hold([3.25, 1.5, 0.625, 4.0, 2.75][number % 5]).await;
    while left > 0.0 {
        permit = permit.reacquire().await;
        left = permit.hold(left).await;
    }
    cx.emit((number, came, cx.now()));
}

#[twactor::process]
async fn ciw_door(cx: &Context<Process>, desk: Addr<Resource>) {
    for number in 0.. {
        cx.sleep([1.25, 0.5, 3.0, 0.75, 2.125, 0.25, 1.5][number % 7]).await;
        cx.start(ciw_customer(desk, number));
    }
}

/// The values are those of Ciw 3.2.7 until time 400, with `Sequential` distributions and a
/// `Schedule`: how many were served, their time in the system, and when the first twelve left.
#[test]
fn a_rota_gives_the_results_of_ciw() {
    let results = |resource: Resource| {
        let mut sim = Simulation::new(sequential());
        let exits = sim.collect_records::<(usize, f64, f64)>();
        let desk = sim.add("desk", resource);
        sim.start(ciw_door(desk));
        run_until(&mut sim, 400.0);
        let mut exits = exits.take();
        exits.sort_by_key(|exit| exit.0);
        let total: f64 = exits.iter().map(|(_, came, left)| left - came).sum();
        (exits.len(), total, Vec::from_iter(exits[..12].iter().map(|exit| exit.2)))
    };
    let rota = |steps: [(f64, u32); 4]| Resource::scheduled(Schedule::new(steps).repeat(28.0));

    let finishing = rota([(0.0, 2), (10.0625, 0), (15.0625, 4), (22.0625, 0)]);
    let first =
        [4.5, 3.25, 5.375, 9.5, 10.375, 12.75, 16.5625, 15.6875, 19.0625, 17.8125, 18.9375, 18.5];
    assert_eq!(results(finishing), (293, 1458.5625, first.into()));

    // With `preemption='resume'`.
    let resuming = rota([(0.0, 2), (10.0625, 1), (15.0625, 3), (26.0625, 0)]).preempting_off_duty();
    let first = [
        4.5, 3.25, 5.375, 9.5, 10.375, 13.0625, 14.5625, 15.1875, 19.0625, 17.8125, 18.4375,
        19.3125,
    ];
    assert_eq!(results(resuming), (295, 1215.3125, first.into()));
}

#[test]
#[should_panic = "cannot have 2.5 servers from time 8"]
fn a_rota_needs_whole_numbers() {
    Resource::scheduled(Schedule::new([(0.0, 1.0), (8.0, 2.5)]));
}

//! Requests to several resources.

use twactor::rand::SeedableRng;
use twactor::rand::rngs::Xoshiro256PlusPlus;

use super::*;

fn desks<const N: usize>(sim: &mut Simulation) -> [Claim; N] {
    std::array::from_fn(|index| sim.add(format!("desk {index}"), Resource::new(1)).claim())
}

#[test]
fn a_joint_request_holds_none_and_blocks_nobody_while_it_waits() {
    let build = |sim: &mut Simulation| {
        let [x, y] = desks(sim);
        jobs(
            sim,
            [
                (0.0, Ask::Claim(x), 5.0),
                (1.0, Ask::All(vec![x, y]), 2.0),
                (2.0, Ask::Claim(y), 3.0),
                // It came later than `b`, which can have both at 5.
                (3.0, Ask::Claim(y), 1.0),
            ],
        );
    };
    assert_plays("a 0-5, c 2-5, b 5-7, d 7-8", build, |_, ()| {});
}

#[test]
fn the_more_urgent_of_two_joint_requests_wins_whichever_resource_tries_it() {
    for order in [[0, 1, 2], [1, 0, 2], [1, 2, 0], [2, 1, 0]] {
        let build = |sim: &mut Simulation| {
            let desks: [Claim; 3] = desks(sim);
            let [x, y, z] = order.map(|index| desks[index]);
            let asks = [vec![x, y], vec![x, y], vec![x.priority(1), z]].map(Ask::All);
            jobs(sim, [0.0, 1.0, 2.0].into_iter().zip(asks).map(|(at, ask)| (at, ask, 3.0)));
        };
        assert_plays("a 0-3, c 3-6, b 6-9", build, |_, ()| {});
    }
}

#[test]
fn any_takes_the_first_that_is_free_and_the_others_count_nothing() {
    let build = |sim: &mut Simulation| {
        let tills =
            [0, 1].map(|index| sim.add(format!("till {index}"), Resource::new(1).detailed()));
        let either = Ask::Any(vec![tills[1].into(), tills[0].into()]);
        jobs(
            sim,
            [(0.0, 6.0), (1.0, 2.0), (2.0, 1.0), (5.0, 3.0)]
                .map(|(at, work)| (at, either.clone(), work)),
        );
        sim.start(job(5.25, either, 1.0, 0.5));
        tills
    };
    assert_plays("b 1-3, c 3-4, job leaves 5.75, a 0-6, d 5-8", build, |sim, tills| {
        let counts = tills.map(|till| {
            let (queue, details) = (sim.get(till).queue(), sim.get(till).details());
            assert_eq!((details.stats(), details.waits().tally()), (queue, queue.waits()));
            (queue.served(), queue.gave_up(), queue.waits().max(), details.waits().bins().count())
        });
        assert_eq!(counts, [(3, 1, 1.0, 2), (1, 1, 0.0, 1)]);
    });
}

const CAPACITIES: [usize; 4] = [1, 2, 3, 1];

/// What a job wants of each resource, and when it came, started and left.
struct Visit {
    units: [usize; 4],
    is_joint: bool,
    priority: i32,
    came: f64,
    start: f64,
    end: f64,
}

/// Random jobs with many ties, some of which give up. Gives their visits and the report.
fn crowd(seed: u64, config: Config) -> (Vec<Visit>, Report) {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut sim, output) = Transcript::of(config);
    let resources = [0, 1, 2, 3].map(|index| {
        let resource = Resource::new(CAPACITIES[index]);
        sim.add(
            format!("r{index}"),
            if seed >> index & 1 == 1 { resource.fair() } else { resource },
        )
    });
    let mut visits = Vec::from_iter((0..40).map(|index: usize| {
        let (mut units, priority) = ([0; 4], rng.random_range(0..3));
        for _ in 0..rng.random_range(1..4) {
            let resource = rng.random_range(0..4);
            units[resource] = rng.random_range(1..=CAPACITIES[resource]);
        }
        let claim = |r: usize| resources[r].claim().units(units[r]).priority(priority);
        let claims = Vec::from_iter((0..4).filter(|&r| units[r] > 0).map(claim));
        let (is_joint, came) = (claims.len() > 1, f64::from(rng.random_range(0..20)));
        let ask = if is_joint { Ask::All(claims) } else { Ask::Claim(claims[0]) };
        let patience = if rng.random_bool(0.3) { rng.random_range(0..5).into() } else { PATIENT };
        sim.start(
            job(came, ask, rng.random_range(0..3).into(), patience)
                .named_with(move || index.to_string()),
        );
        Visit { units, is_joint, priority, came, start: f64::NAN, end: f64::NAN }
    }));
    let report = run(&mut sim);
    for line in output.text().split_terminator(", ") {
        let words = Vec::from_iter(line.split([' ', '-']));
        let visit = &mut visits[words[0].parse::<usize>().unwrap()];
        visit.end = words[2].parse().unwrap();
        visit.start = words[1].parse().unwrap_or(visit.end);
    }
    for resource in resources.map(|resource| sim.get(resource)) {
        assert_eq!((resource.in_use(), resource.queue().length().value()), (0, 0.0));
    }
    (visits, report)
}

#[test]
fn random_joint_requests_never_overbook_and_never_wait_without_cause() {
    let mut rolled_back = 0;
    for seed in 0..96 {
        let (visits, oracle) = crowd(seed, sequential());
        for now in (0..100).map(f64::from) {
            let used = |r: usize| {
                visits
                    .iter()
                    .filter(|v| v.start <= now && now < v.end)
                    .map(|v| v.units[r])
                    .sum::<usize>()
            };
            let waiting = || visits.iter().filter(|v| v.came <= now && now < v.start);
            assert!((0..4).all(|r| used(r) <= CAPACITIES[r]), "seed {seed}, time {now}");
            let is_stuck = |v: &Visit, r: usize| v.units[r] > CAPACITIES[r] - used(r);
            for visit in waiting() {
                let is_ahead = |v: &&Visit| {
                    !v.is_joint && (v.priority, -v.came) >= (visit.priority, -visit.came)
                };
                let has_cause = (0..4).filter(|&r| visit.units[r] > 0).any(|r| {
                    is_stuck(visit, r) || waiting().filter(is_ahead).any(|other| is_stuck(other, r))
                });
                assert!(has_cause && visit.start < PATIENT, "seed {seed}, time {now}");
            }
        }
        assert!(visits.iter().all(|visit| visit.end.is_finite()));
        if seed % 5 == 0 {
            let (_, report) = crowd(seed, chaos(seed));
            assert_eq!(report.digest, oracle.digest);
            rolled_back += report.rolled_back;
        }
    }
    assert!(rolled_back > 0);
}

/// Comes at time 1, so many `hops` into that instant, and stays for 1. Without hops it comes at 0,
/// and leaves so many `lags` into the instant 1.
#[twactor::process]
async fn hopper(cx: &Context<Process>, ask: Vec<Claim>, hops: Option<u64>, lags: u64) {
    let pause = async |time: f64, hops: u64| {
        cx.sleep(time).await;
        for _ in 0..hops {
            cx.sleep(0.0).await;
        }
    };
    pause(hops.map_or(0.0, |_| 1.0), hops.unwrap_or(0)).await;
    let _permits = match ask[..] {
        [claim] => vec![claim.acquire(cx).await],
        _ => acquire_all(cx, ask).await,
    };
    cx.emit(cx.now() as u8);
    pause(1.0, lags).await;
}

#[test]
fn a_server_is_granted_once_whatever_comes_between_two_offers() {
    for case in 0..4 * 4 * 4 * 4 {
        let [lags, hops, before_holder, before_rival] = [0, 2, 4, 6].map(|shift| case >> shift & 3);
        let mut sim = Simulation::new(sequential());
        let starts = sim.collect_records::<u8>();
        // Calls of one depth go by sender, so the order of adding decides which comes between.
        let all = [0, 1, 2].map(|index| format!("desk {index}"));
        let x = sim.add(&*all[0], Resource::new(1)).claim();
        let mut claims = vec![x];
        for step in 0..4 {
            if step == before_holder {
                sim.start(hopper(vec![x], None, lags));
            }
            if step == before_rival {
                sim.start(hopper(vec![x.priority(1)], Some(hops), 0));
            }
            claims.extend(
                all.get(step as usize + 1).map(|name| sim.add(&**name, Resource::new(1)).claim()),
            );
        }
        sim.start(hopper(claims, Some(0), 0));
        run(&mut sim);
        assert_eq!(starts.take(), [0, 1, 2], "case {case}");
    }
}

#[test]
fn a_resource_cannot_be_named_twice() {
    let mut sim = Simulation::new(sequential());
    let [x] = desks(&mut sim);
    jobs(&mut sim, [(0.0, Ask::All(vec![x, x]), 1.0)]);
    assert_fails(&mut sim, twactor::ErrorKind::Model, &["acquire_all", "twice", "units"]);
}

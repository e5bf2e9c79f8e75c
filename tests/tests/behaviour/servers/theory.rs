//! Resources whose means are known from queueing theory. Services take 1 on average.

use super::*;
use crate::queueing::assert_mean;

#[twactor::process]
async fn customer(cx: &Context<Process>, claim: Claim) {
    if let Some(_servers) = claim.acquire_if_room(cx).await {
        cx.sleep(cx.rng().exponential(1.0)).await;
    }
}

#[twactor::process]
async fn door(cx: &Context<Process>, claim: Claim, rate: f64) {
    loop {
        cx.sleep(cx.rng().exponential(1.0 / rate)).await;
        cx.start(customer(claim));
    }
}

/// The figure that `read` takes of `resource`, with a stream of arrivals for each priority from 0.
fn measure(config: Config, resource: Resource, rates: &[f64], read: fn(&Resource) -> f64) -> f64 {
    let mut sim = Simulation::new(config);
    let desk = sim.add("desk", resource.detailed().after(20.0));
    for (priority, &rate) in (0..).zip(rates) {
        sim.start(door(desk.claim().priority(priority), rate));
    }
    run_until(&mut sim, 6000.0 * rates.len() as f64 / rates.iter().sum::<f64>());
    read(&sim.get(desk))
}

/// The chance of each number in an M/M/c/K system, by the balance of births and deaths.
fn chances(load: f64, servers: usize, room: usize) -> Vec<f64> {
    let mut weights = vec![1.0];
    (1..=room).for_each(|n| weights.push(weights[n - 1] * load / n.min(servers) as f64));
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn share_lost(desk: &Resource) -> f64 {
    desk.turned_away() as f64 / (desk.turned_away() + desk.queue().served()) as f64
}

#[test]
fn erlang_b() {
    // With 3 servers and 2 erlangs, (8 / 6) / (1 + 2 + 4 / 2 + 8 / 6).
    assert_mean(4.0 / 19.0, |config| {
        measure(config, Resource::new(3).queue_limit(0), &[2.0], share_lost)
    });
}

#[test]
fn erlang_c() {
    // With 3 servers and 2 erlangs, 4 in 9 wait.
    let share_waiting = |desk: &Resource| {
        let at_once = desk.details().waits().bins().next().unwrap().1;
        1.0 - at_once as f64 / desk.queue().served() as f64
    };
    assert_mean(4.0 / 9.0, |config| {
        measure(config, Resource::new(3).fair(), &[2.0], share_waiting)
    });
}

#[test]
fn mmck() {
    let chances = chances(2.0, 2, 5);
    let waiting: f64 = (3..=5).map(|n| (n - 2) as f64 * chances[n]).sum();
    let measure = |config, read| measure(config, Resource::new(2).queue_limit(3), &[2.0], read);
    assert_mean(chances[5], |config| measure(config, share_lost));
    // By Little's law.
    let wait = waiting / (2.0 * (1.0 - chances[5]));
    assert_mean(wait, |config| measure(config, |desk| desk.queue().waits().mean()));
}

#[test]
fn two_priority_classes_wait_as_cobham_found() {
    // With loads of 0.25 each, the work in hand takes 0.5 on average.
    let measure = |config, read| measure(config, Resource::new(1), &[0.25, 0.25], read);
    assert_mean(0.5 / 0.75, |config| {
        measure(config, |desk| desk.details().of_priority(1).stats().waits().mean())
    });
    assert_mean(0.5 / (0.75 * 0.5), |config| {
        measure(config, |desk| desk.details().of_priority(0).stats().waits().mean())
    });
}

//! Models whose means are known from queueing theory.

use twactor::prelude::*;
use twactor::resources::Resource;
use twactor_tests::{chaos, sequential, threads};

use crate::support::run_until;

fn exponential<T>(cx: &Context<T>, rate: f64) -> f64 {
    -(1.0 - cx.rng().random::<f64>()).ln() / rate
}

/// Requires the mean over ten seeds to be within four standard errors of `expected`, and those to
/// be small. The first seed must also give its value on threads and under chaos.
#[track_caller]
pub fn assert_mean(expected: f64, sample: impl Fn(Config) -> f64) {
    let samples: Vec<f64> = (0..10).map(|seed| sample(sequential().seed(seed))).collect();
    let mean = samples.iter().sum::<f64>() / 10.0;
    let error = (samples.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 90.0).sqrt();
    assert!((mean - expected).abs() < 4.0 * error && error < 0.025 * expected, "{mean} ± {error}");
    assert_eq!([sample(threads(2)), sample(chaos(0))], [samples[0]; 2]);
}

#[sim_object]
struct Source {
    rate: f64,
    arrival: Port<f64>,
}

#[sim_object]
impl Source {
    #[init]
    async fn run(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(exponential(cx, self.rate)).await;
            cx.send(self.arrival.call(cx.now()));
        }
    }
}

#[sim_object]
struct Server {
    /// Where a customer goes next, in a closed network.
    network: Option<Group<Server>>,
    served: u32,
    waited: f64,
}

#[sim_object]
impl Server {
    #[handler]
    async fn serve(&mut self, cx: &Context<Self>, arrived: f64) {
        let wait = cx.now() - arrived;
        cx.sleep(exponential(cx, 1.0)).await;
        (self.served, self.waited) = (self.served + 1, self.waited + wait);
        if let Some(network) = self.network {
            cx.send(network.at(cx.rng().random_range(0..network.len())).serve(cx.now()));
        }
    }
}

#[test]
fn an_async_handler_is_an_m_m_1_server() {
    let load = 0.6;
    assert_mean(load / (1.0 - load), |config| {
        let mut sim = Simulation::new(config);
        let server = sim.add("server", Server { network: None, served: 0, waited: 0.0 });
        sim.add("source", Source { rate: load, arrival: Port::to(server).serve() });
        run_until(&mut sim, 20_000.0);
        sim.get(server).waited / f64::from(sim.get(server).served)
    });
}

#[test]
fn a_closed_network_has_the_throughput_of_mean_value_analysis() {
    let (k, n) = (6, 10);
    assert_mean((k * n) as f64 / (n + k - 1) as f64, |config| {
        let mut sim = Simulation::new(config);
        let servers = sim.add_group("server", k, |_, all| Server {
            network: Some(all),
            served: 0,
            waited: 0.0,
        });
        (0..n).for_each(|customer| _ = sim.send_at(0.0, servers.at(customer % k).serve(0.0)));
        run_until(&mut sim, 2000.0);
        servers.iter().map(|server| f64::from(sim.get(server).served)).sum::<f64>() / 2000.0
    });
}

#[sim_object]
#[derive(Clone, Copy)]
struct Customer(Addr<Resource>);

#[sim_object]
impl Customer {
    #[handler]
    fn multiply(&mut self, cx: &Context<Self>, _arrived: f64) {
        cx.send(cx.spawn("customer", *self).visit());
    }

    #[handler]
    async fn visit(&mut self, cx: &Context<Self>) {
        let _server = self.0.acquire(cx).await;
        cx.sleep(exponential(cx, 1.0)).await;
        cx.retire();
    }

    #[handler]
    fn dial(&mut self, cx: &Context<Self>, _arrived: f64) {
        cx.send(cx.spawn("caller", *self).talk());
    }

    #[handler]
    async fn talk(&mut self, cx: &Context<Self>) {
        if let Some(_line) = self.0.try_acquire(cx).await {
            cx.sleep(exponential(cx, 1.0)).await;
        }
        cx.retire();
    }
}

#[test]
fn a_resource_that_is_only_tried_is_a_loss_system() {
    // Three lines and a load of two: by Erlang's loss formula, 4/19 of the calls find none free.
    assert_mean(4.0 / 19.0, |config| {
        let mut sim = Simulation::new(config);
        let lines = sim.add("lines", Resource::new(3));
        let first = sim.add("caller", Customer(lines));
        sim.add("source", Source { rate: 2.0, arrival: Port::to(first).dial() });
        run_until(&mut sim, 3000.0);
        let queue = sim.get(lines).queue();
        queue.gave_up() as f64 / (queue.gave_up() + queue.served()) as f64
    });
}

#[test]
fn a_resource_is_an_m_m_c_server() {
    // Three servers and a load of two: Erlang's formula gives 4/9 as the chance of waiting, and
    // the queue then drains at a rate of 3 - 2.
    assert_mean(4.0 / 9.0, |config| {
        let mut sim = Simulation::new(config);
        let servers = sim.add("servers", Resource::new(3));
        let first = sim.add("customer", Customer(servers));
        sim.add("source", Source { rate: 2.0, arrival: Port::to(first).multiply() });
        run_until(&mut sim, 12_000.0);
        assert!((sim.get(servers).utilisation(sim.now()) - 2.0 / 3.0).abs() < 0.03);
        sim.get(servers).queue().waits().mean()
    });
}

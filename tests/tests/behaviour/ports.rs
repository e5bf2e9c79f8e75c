//! Ports, addresses and groups: how objects refer to each other.

use std::collections::BTreeSet;

use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine};

use crate::support::*;

/// A component that knows nothing of its receivers.
#[sim_object]
struct Splitter<T> {
    outputs: Vec<Port<T>>,
}

#[sim_object]
impl<T: Clone + Send + 'static> Splitter<T> {
    #[handler]
    fn input(&mut self, cx: &Context<Self>, value: T) {
        for output in &self.outputs {
            cx.send_in(1.0, output.call(value.clone()));
        }
    }

    #[handler]
    fn connect(&mut self, output: Port<T>) {
        self.outputs.push(output);
    }
}

#[sim_object]
struct Display;

#[sim_object]
impl Display {
    #[handler]
    fn none(&self, cx: &Context<Self>) {
        writeln!(cx, "{} none", cx.now());
    }

    #[handler]
    fn one(&self, cx: &Context<Self>, word: &'static str) {
        writeln!(cx, "{} one {word}", cx.now());
    }

    #[handler]
    fn two(&self, cx: &Context<Self>, count: u32, unit: char) {
        writeln!(cx, "{} two {count}{unit}", cx.now());
    }
}

#[test]
fn a_port_hides_the_type_of_its_receiver_and_can_be_sent() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let ([actor], display) = (actors(&mut sim), sim.add("display", Display));
        let splitter = sim.add("splitter", Splitter { outputs: vec![Port::to(actor).say()] });
        sim.send_at(0.0, splitter.input("x"));
        sim.send_at(0.5, splitter.connect(Port::to(display).one()));
        sim.send_at(1.0, splitter.input("y"));
        run(&mut sim);
        assert_eq!(output.text(), "1 x\n2 y\n2 one y\n");
    }
}

#[test]
fn a_port_takes_a_unit_a_value_or_a_tuple() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let ports = Port::to(sim.add("display", Display));
        sim.send_at(1.0, ports.none().call(()));
        sim.send_at(1.0, ports.one().call("x"));
        sim.send_at(1.0, ports.two().call((3, 'm')).priority(1));
        run(&mut sim);
        assert_eq!(output.text(), "1 two 3m\n1 none\n1 one x\n");
    }
}

#[test]
fn ports_and_addresses_compare_by_what_they_lead_to() {
    let mut sim = Simulation::new(Config::new());
    let [a, b] = actors(&mut sim);
    assert_eq!(Port::to(a).say(), Port::to(a).say());
    assert_ne!(Port::to(a).say(), Port::to(b).say());
    assert!(BTreeSet::from([b, a, b]).into_iter().eq([a, b]));
    assert!(Addr::id(a) < Addr::id(b));
}

#[sim_object]
struct Ping(Addr<Pong>);

#[sim_object]
impl Ping {
    #[handler]
    fn ping(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} {}", cx.now(), cx.name());
        cx.send_in(1.0, self.0.pong());
    }
}

#[sim_object]
struct Pong(Addr<Ping>);

#[sim_object]
impl Pong {
    #[handler]
    fn pong(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} {}", cx.now(), cx.name());
        cx.send_in(2.0, self.0.ping());
    }
}

#[test]
fn reserve_and_fill_close_a_cycle() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let pong = sim.reserve("pong");
        let ping = sim.add("ping", Ping(pong));
        sim.fill(pong, Pong(ping));
        sim.send_at(0.0, ping.ping());
        run_until(&mut sim, 5.0);
        assert_eq!(output.text(), "0 ping\n1 pong\n3 ping\n4 pong\n");
    }
}

#[test]
fn a_reserved_group_closes_a_cycle_and_is_filled_in_any_order() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let pongs = sim.reserve_group("pong", 2);
        let pings = sim.add_group("ping", 2, |index, _| Ping(pongs.at(index)));
        sim.fill(pongs.at(1), Pong(pings.at(0)));
        sim.fill(pongs.at(0), Pong(pings.at(1)));
        sim.send_at(0.0, pings.at(0).ping());
        run_until(&mut sim, 7.0);
        assert_eq!(output.text(), "0 ping[0]\n1 pong[0]\n3 ping[1]\n4 pong[1]\n6 ping[0]\n");
    }
}

#[test]
fn a_group_lists_its_members_in_order() {
    let mut sim = Simulation::new(Config::new());
    let (none, three) = (sim.add_group("none", 0, |_, _| Display), players(&mut sim, 3));
    assert_eq!((none.len(), none.is_empty(), three.len(), three.is_empty()), (0, true, 3, false));
    let names: Vec<_> = three.iter().map(|member| sim.name(member)).collect();
    assert_eq!(names, ["player[0]", "player[1]", "player[2]"]);
}

#[test]
#[should_panic(expected = "index 3 is outside a group of 3")]
fn a_group_does_not_reach_the_object_after_it() {
    let mut sim = Simulation::new(Config::new());
    let group = players(&mut sim, 3);
    sim.add("next", Display);
    group.at(3);
}

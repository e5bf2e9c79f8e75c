//! What it costs to fork a model, and to move and look about in the inspector.

use std::time::Instant;

use serde_json::{Value, json};
use twactor::prelude::*;
use twactor_examples::battle;
use twactor_examples::phold::Phold;
use twactor_tests::inspector::{Client, inspect};

use crate::print_row;
use crate::workloads::sequential;

fn milliseconds<R>(work: impl FnOnce() -> R) -> f64 {
    let (started, _result) = (Instant::now(), work());
    started.elapsed().as_secs_f64() * 1e3
}

/// The battle of 40 areas, and its end.
fn battle(config: Config) -> (Simulation, f64) {
    let scenario = battle::Scenario::load(battle::DEFAULT_SCENARIO).expect("the scenario is sound");
    let mut sim = Simulation::new(config);
    sim.set_stdout(std::io::sink());
    scenario.build(&mut sim, 40).expect("the scale is within its limit");
    (sim, scenario.end())
}

/// The times of the first and the second step back from the end, and that of an ordinary run.
fn steps_back() -> [f64; 3] {
    let (mut sim, end) = battle(sequential());
    let run = milliseconds(|| sim.run().until(end).wait().expect("the battle cannot fail"));
    let (mut sim, mut steps) = (battle(Config::new()).0, [0.0; 2]);
    let inspected = inspect(&mut sim, end, |client| {
        client.call("go", json!({}));
        steps = steps.map(|_| milliseconds(|| client.call("step", json!({ "by": -1 }))));
    });
    inspected.expect("the battle cannot fail");
    [steps[0], steps[1], run]
}

fn phold(objects: u32) -> Simulation {
    let mut sim = Simulation::new(sequential());
    Phold { objects, events: 1, remote: 0.5, lookahead: 0.1, work: 0 }.build(&mut sim);
    sim
}

/// The times of a fork after 1,000 units of time, and after 10.
fn forks() -> [f64; 2] {
    [1000.0, 10.0].map(|end| {
        let mut sim = phold(8192);
        sim.run().until(end).wait().expect("PHOLD cannot fail");
        milliseconds(|| sim.fork().expect("it has not failed"))
    })
}

fn million_objects(turns: usize) {
    let commands = [
        ("step", json!({})),
        ("step", json!({ "by": -1 })),
        ("objects", json!({ "under": "node", "offset": 900_000 })),
        ("objects", json!({ "search": "99999" })),
        ("object", json!({ "object": "node[999999]" })),
        ("pending", json!({})),
    ];
    let time = |client: &Client, (command, body): (&str, Value)| {
        let mut times =
            Vec::from_iter((0..turns).map(|_| milliseconds(|| client.call(command, body.clone()))));
        times.sort_by(f64::total_cmp);
        let label = format!("travel: a million objects, {command} {body}");
        println!("{label:<72} {:6.1} ms, at most {:.1}", times[turns / 2], times[turns - 1]);
    };
    let inspected = inspect(&mut phold(1_000_000), 1.0, |client| {
        client.call("go", json!({ "time": 0.5 }));
        commands.into_iter().for_each(|command| time(client, command));
    });
    inspected.expect("PHOLD cannot fail");
}

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    let labels = ["first", "second"]
        .map(|own| format!("travel: battle, 40 areas, {own} step back ÷ whole run"));
    let label = "travel: a fork after 100 times the history ÷ an early one";
    if wanted(label) {
        print_row(label, (0..turns).map(|_| forks()).collect(), " ms");
    }
    let wanted = |label: &str| {
        let refusal = || inspect(&mut Simulation::new(sequential()), 0.0, |_| {}).err();
        wanted(label) && refusal().inspect(|why| println!("{label}: left out, as {why}")).is_none()
    };
    if labels.iter().any(|label| wanted(label)) {
        let all = Vec::from_iter((0..turns).map(|_| steps_back()));
        for (index, label) in labels.iter().enumerate() {
            print_row(label, all.iter().map(|own| [own[index], own[2]]).collect(), " ms");
        }
    }
    if wanted("travel: a million objects") {
        million_objects(turns);
    }
}

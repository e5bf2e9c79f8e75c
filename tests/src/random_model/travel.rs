//! Steps through random models, forks them and goes back in them, and compares each way with an
//! unbroken sequential run.

use serde_json::json;
use twactor::Event;
use twactor::prelude::*;
use twactor::rand::SeedableRng;

use super::history::{History, Model};
use super::{Generator, any_engine};
use crate::inspector::inspect;
use crate::{Transcript, chaos, sequential, threads};

fn build(seed: u64, config: Config) -> (Model, Transcript) {
    let transcript = Transcript::default();
    let mut model = Model::build(seed, config, None, &transcript);
    model.sim.set_stdout(transcript.clone());
    (model, transcript)
}

/// Runs a model in three pieces. Between them the program sends a call, and may give a new seed.
fn in_pieces(
    seed: u64,
    (model, transcript): (&mut Model, &Transcript),
    mut run: impl FnMut(&mut Model, f64) -> twactor::Result<Report>,
) -> History {
    let (rng, mut latest) = (&mut Generator::seed_from_u64(seed), None);
    for _ in 0..3 {
        let end = model.sim.now() + f64::from(rng.random_range(1..12));
        match run(model, end) {
            Ok(report) => transcript.push(&model.summary(latest.insert(report))),
            Err(error) => {
                let event =
                    error.event().map(|own| (own.time, &own.receiver, &own.handler, own.sent));
                transcript.push(&format!("{error}\n{event:?}\n"));
                break;
            }
        }
        model.sim.send_at(model.sim.now() + 0.5, model.nodes.at(0).small(rng.random()));
        if rng.random() {
            model.sim.reseed(rng.random());
        }
    }
    History { text: transcript.text(), report: latest }
}

fn unbroken(seed: u64, config: Config, keeps_past: bool) -> (History, Model, Transcript) {
    let (mut model, transcript) = build(seed, config);
    keeps_past.then(|| model.sim.keep_past());
    let history =
        in_pieces(seed, (&mut model, &transcript), |model, end| model.sim.run().until(end).wait());
    (history, model, transcript)
}

fn so_far(sim: &mut Simulation) -> twactor::Result<Report> {
    sim.run().events(0).wait()
}

/// Takes one step if there is an event before `end`. Gives the report if the model has stopped.
fn step(
    sim: &mut Simulation,
    end: f64,
    seen: impl FnOnce(Event),
) -> twactor::Result<Option<Report>> {
    let next = sim.pending().next().filter(|next| next.time < end);
    if let Some(next) = next {
        let stepped = sim.step();
        assert!(
            stepped.as_ref().ok().is_none_or(|event| event.as_ref() == Some(&next)),
            "{next} and {stepped:?}"
        );
        seen(next);
        stepped?;
    }
    Ok(Some(so_far(sim)?).filter(|report| report.outcome == Outcome::Stopped))
}

/// What the comparisons have covered.
#[derive(Debug, Default)]
pub struct Coverage {
    pub rolled_back_on_threads: u64,
    pub rolled_back_in_chaos: u64,
    pub forks_with_waiters: u64,
    pub forks_with_spawned: u64,
    pub steps_back: u64,
    pub longest_chain: usize,
}

impl Coverage {
    /// Mixes steps, counted runs, ordinary runs and forks, and each time goes on with the fork.
    pub fn compare_steps_and_forks(&mut self, seed: u64) {
        let (oracle, rng) =
            (unbroken(seed, sequential(), false).0, &mut Generator::seed_from_u64(!seed));
        for (index, config) in [threads(2), chaos(seed), any_engine(rng)].into_iter().enumerate() {
            let (mut model, transcript) = build(seed, config.clone());
            let history = in_pieces(seed, (&mut model, &transcript), |Model { sim, .. }, end| {
                for _ in 0..8 {
                    let pause = (sim.now() + rng.random_range(0.0..3.0)).min(end);
                    let stopped = match rng.random_range(0..4) {
                        0 => step(sim, end, drop)?,
                        1 => Some(sim.run().until(end).events(rng.random_range(0..30)).wait()?),
                        2 => Some(sim.run().until(pause).wait()?),
                        _ => {
                            self.note_fork(sim);
                            let mut fork = sim.fork()?;
                            fork.set_stdout(transcript.clone());
                            *sim = fork;
                            None
                        }
                    };
                    if let Some(report) =
                        stopped.filter(|report| report.outcome == Outcome::Stopped)
                    {
                        return Ok(report);
                    }
                }
                sim.run().until(end).wait()
            });
            history.assert_equals(
                &oracle,
                &format!("model {seed} in steps and forks under {config:?}"),
            );
            let rolled_back = history.report.map_or(0, |report| report.rolled_back);
            self.rolled_back_on_threads += if index == 0 { rolled_back } else { 0 };
            self.rolled_back_in_chaos += if index == 1 { rolled_back } else { 0 };
        }
    }

    fn note_fork(&mut self, sim: &mut Simulation) {
        self.forks_with_waiters += u64::from(!sim.waiting().is_empty());
        let spawned = sim
            .pending()
            .any(|event| ["ant", "bee", "cat"].iter().any(|own| event.receiver.starts_with(own)));
        self.forks_with_spawned += u64::from(spawned);
    }

    /// Goes back to some events of a finished run, and asks what led to each.
    pub fn compare_going_back(&mut self, seed: u64) {
        let rng = &mut Generator::seed_from_u64(!seed);
        // Some events of a run in steps, each with all that could be seen of the model before it.
        let ((mut model, transcript), mut chosen) = (build(seed, sequential()), Vec::new());
        let stepped = in_pieces(seed, (&mut model, &transcript), |model, end| {
            while model.sim.pending().next().is_some_and(|next| next.time < end) {
                let is_chosen = rng.random_ratio(1, 8 << chosen.len().min(10));
                let before = is_chosen.then(|| outline(model));
                let stopped = step(&mut model.sim, end, |event| {
                    chosen.extend(before.map(|own| (event, own)))
                })?;
                if let Some(report) = stopped {
                    return Ok(report);
                }
            }
            model.sim.run().until(end).wait()
        });

        let config = if seed.is_multiple_of(2) { chaos(seed) } else { any_engine(rng) };
        let (history, mut model, transcript) = unbroken(seed, config, true);
        history.assert_equals(&stepped, &format!("model {seed} with its past kept"));
        chosen.shuffle(rng);
        for (event, expected) in chosen {
            let what = format!("model {seed} before {event}");
            let (chain, text) = (model.sim.why(&event).expect(&what), transcript.text());
            let before = model.sim.fork_before(&event).expect(&what);
            assert_eq!(transcript.text(), text, "{what}: an effect was repeated");
            let mut present = std::mem::replace(&mut model.sim, before);
            assert_eq!(outline(&mut model), expected, "{what}");
            check_chain(&mut present, &chain, &what);
            model.sim = present;
            (self.steps_back, self.longest_chain) =
                (self.steps_back + 1, self.longest_chain.max(chain.len()));
        }
    }
}

/// The digest, the states and the pending events.
fn outline(model: &mut Model) -> String {
    let mut report = so_far(&mut model.sim).unwrap();
    // A copy's clock is at its latest event, and not at the end of a run that came after that.
    report.time = 0.0;
    let pending: Vec<_> =
        model.sim.pending().map(|own| (own.time, own.handler, own.sent)).collect();
    let summary = model.summary(&report);
    let states: Vec<_> = summary.lines().filter(|line| !line.starts_with("statistics")).collect();
    format!("{states:#?} {pending:?}")
}

/// Each event of a chain was sent by the one before, as the pending events around that one show.
fn check_chain(sim: &mut Simulation, chain: &[Event], what: &str) {
    assert_eq!((chain[0].sender.as_str(), chain.len() < 1000), ("the outside", true), "{what}");
    for [cause, effect] in chain.array_windows().filter(|[_, effect]| effect.handler != "(start)") {
        assert_eq!((&cause.receiver, cause.time), (&effect.sender, effect.sent), "{what}");
    }
    let Some([cause, effect]) = chain.last_chunk() else { return };
    // The answer that nobody gives to a `try_ask` counts as sent with the question.
    if !["(start)", "(answer)"].contains(&effect.handler.as_str()) {
        let mut sim = sim.fork_before(cause).unwrap();
        sim.set_stdout(std::io::sink());
        let is_like = |own: &Event| (&own.handler, own.sent) == (&effect.handler, effect.sent);
        let before: Vec<_> = sim.pending().filter(is_like).collect();
        sim.step().unwrap();
        assert!(
            sim.pending().filter(is_like).any(|own| !before.contains(&own)),
            "{what}: {chain:#?}"
        );
    }
}

/// Moves about at random in the inspector. Gives the number of moves that went back.
pub fn compare_inspection(seed: u64) -> u64 {
    const END: f64 = 12.0;
    let ((mut model, transcript), mut events) = (build(seed, sequential()), Vec::new());
    let mut last = None;
    while last.is_none() && model.sim.pending().next().is_some_and(|next| next.time < END) {
        let nodes: Vec<_> =
            model.nodes.iter().map(|node| model.sim.view(node).unwrap().fields).collect();
        last = step(&mut model.sim, END, |event| events.push((event, nodes))).transpose();
    }
    let expected = last.unwrap_or_else(|| model.sim.run().until(END).wait());

    let (rng, mut moves_back) = (&mut Generator::seed_from_u64(seed), 0);
    let (mut inspected, inspected_transcript) = build(seed, any_engine(rng));
    let result = inspect(&mut inspected.sim, END, |client| {
        let (total, mut present) = (events.len() - usize::from(expected.is_err()), 0);
        for _ in 0..12 {
            let (time, by) = (rng.random_range(0.0..END), rng.random_range(-3..3_i64));
            let (command, body, wanted) = match rng.random_range(0..3) {
                0 => {
                    ("go", json!({ "time": time }), events.partition_point(|own| own.0.time < time))
                }
                1 => (
                    "step",
                    json!({ "by": by }),
                    usize::saturating_add_signed(present, by as isize),
                ),
                _ => {
                    let is_its = |index: &usize| events[*index].0.receiver == "node[0]";
                    (
                        "go",
                        json!({ "object": "node[0]" }),
                        (present..total).find(is_its).map_or(total, |own| own + 1),
                    )
                }
            };
            let (status, what) =
                (client.call(command, body.clone()), format!("model {seed}, {body}"));
            moves_back += u64::from(wanted < present);
            present = wanted.min(total);
            assert_eq!(status["events"], present, "{what}");
            let Some((next, nodes)) = events.get(present) else { continue };
            let start = format!("{} ", next.time);
            assert!(
                status["next"]["text"].as_str().unwrap().starts_with(&start)
                    && status["next"]["handler"] == next.handler,
                "{what}"
            );
            let state = client.call("object", json!({ "object": "node[0]" }));
            let numbers =
                nodes[0].iter().enumerate().filter(|(_, own)| own.text.parse::<u64>().is_ok());
            let count = numbers
                .inspect(|(index, own)| {
                    assert_eq!(state["fields"][index]["text"], own.text, "{what}")
                })
                .count();
            assert!(count > 0);
        }
    });
    let outcome = |result: twactor::Result<Report>| {
        result
            .map(|report| (report.outcome, report.time, report.digest))
            .map_err(|error| error.to_string())
    };
    assert_eq!(outcome(result), outcome(expected), "model {seed}");
    assert_eq!(inspected_transcript.text(), transcript.text(), "model {seed}");
    moves_back
}

//! The sequential loop with every event run, undone and run again, which exposes hidden state.

use std::mem;
use std::sync::Arc;

use super::job::{Ending, Job, Outlet};
use super::sequential::{run_unusual, run_with};
use super::world::World;
use crate::kernel::{Entry, Partition};
use crate::model::{
    Arguments, Core, Effect, Fault, Frame, Fuel, Message, Mode, Names, Results, Saved, State,
};

pub(crate) fn run(world: &mut World, job: &Job, outlet: &mut dyn Outlet) -> Ending {
    let names = world.names.clone();
    let mut rehearsal = Frame::speculative(&names);
    run_with(world, job, outlet, u64::MAX, |partition, event, frame| {
        run_unusual(partition, event, |partition, others| {
            let object = partition.objects.arena.get(event.object);
            let (core, life, mut saved) = (object.core().clone(), object.life(), Saved::default());
            rehearsal.fuel = Fuel::ENDLESS;
            let mode = Mode { arguments: Arguments::Keep, saved: Some(&mut saved) };
            partition.run(event, others, mode, &job.rules, &mut rehearsal);
            let first = Outcome::of(partition, event, &rehearsal, &names);
            let ticks = rehearsal.ticks.as_mut().map(mem::take).unwrap_or_default();
            rehearsal.turn_back(&ticks);
            rehearsal.discard_sends(partition.pool_mut());
            partition.objects.changing(event.object, |object| {
                saved.restore(object);
                object.go_back_to(life);
                *object.core_mut() = core;
            });

            partition.run(event, others, Mode::FOR_GOOD, &job.rules, frame);
            let second = Outcome::of(partition, event, frame, &names);
            let results =
                [rehearsal.results.take(), frame.results.take()].map(Option::unwrap_or_default);
            let how = difference([&first, &second], [&results[0], &results[1]]);
            let [_, mut results] = results;
            results.fault = how.map(Fault::Unrepeatable).or(results.fault);
            frame.results = Some(results);
        });
    })
}

/// What one run of an event sent, and how it left its object.
struct Outcome {
    sent: Vec<Message>,
    core: Core,
    state: Option<Box<dyn State>>,
}

impl Outcome {
    fn of(partition: &mut Partition, event: Entry, frame: &Frame, names: &Arc<Names>) -> Self {
        let pool = partition.pool_mut();
        let sent =
            frame.outbox.iter().map(|&slot| pool.clone_message(slot, names.simulation)).collect();
        let object = partition.objects.arena.get(event.object);
        let has_failed = frame.results.as_ref().is_some_and(|results| results.fault.is_some());
        let state = object
            .resident()
            .filter(|_| !has_failed)
            .map(|resident| resident.state(names).boxed_copy());
        Self { sent, core: object.core().clone(), state }
    }
}

fn difference([first, second]: [&Outcome; 2], [did, redid]: [&Results; 2]) -> Option<String> {
    let how = if did.fault.is_some() != redid.fault.is_some() {
        "failed only once"
    } else if !same(&first.sent, &second.sent, same_message) {
        "sent other calls"
    } else if !same(&did.effects, &redid.effects, same_effect) {
        "wrote other output"
    } else if (did.stop, did.retire) != (redid.stop, redid.retire) {
        "stopped or retired only once"
    } else if first.core != second.core {
        "drew another count of random numbers"
    } else {
        let field = first.state.as_ref()?.difference_from(second.state.as_deref()?)?;
        return Some(format!("left another value in `{field}`"));
    };
    Some(how.into())
}

fn same<T>(first: &[T], second: &[T], equal: fn(&T, &T) -> bool) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| equal(a, b))
}

fn same_message(a: &Message, b: &Message) -> bool {
    (a.at, a.to, a.manner) == (b.at, b.to, b.manner) && !a.payload.differs_from(&b.payload)
}

fn same_effect(a: &Effect, b: &Effect) -> bool {
    match (a, b) {
        (Effect::Text(a), Effect::Text(b)) => a == b,
        _ => mem::discriminant(a) == mem::discriminant(b),
    }
}

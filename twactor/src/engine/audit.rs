//! The sequential loop with every event run, undone and run again, which exposes hidden state.

use std::mem;

use super::job::{Ending, Job, Outlet};
use super::sequential;
use super::world::World;
use crate::model::{Arguments, Effect, Fault, Frame, Message};

pub(crate) fn run(world: &mut World, job: &Job, outlet: &mut dyn Outlet) -> Ending {
    let mut rehearsal = Frame::new(world.names.clone());
    sequential::run_with(world, job, outlet, |partition, event @ (_, object), others, frame| {
        let core = partition.objects.core_mut(object).clone();
        let (store, index) = partition.objects.state_mut(object);
        let before = store.save(index);
        partition.run(event, others, Arguments::Keep, &job.rules, &mut rehearsal);

        *partition.objects.core_mut(object) = core;
        let (store, index) = partition.objects.state_mut(object);
        let after = store.save(index);
        store.restore(index, before);
        partition.run(event, others, Arguments::Keep, &job.rules, frame);

        let (store, index) = partition.objects.state_mut(object);
        let field =
            store.difference(index, after).map(|field| format!("left another value in `{field}`"));
        store.forget(after);
        if let Some(how) = difference(&rehearsal, frame).map(String::from).or(field) {
            frame.fault = Some(Fault::Unrepeatable(how));
        }
        rehearsal.discard();
    })
}

fn difference(first: &Frame, second: &Frame) -> Option<&'static str> {
    if first.fault.is_some() != second.fault.is_some() {
        Some("failed only once")
    } else if !same(&first.outbox, &second.outbox, same_message) {
        Some("sent other calls")
    } else if !same(&first.effects, &second.effects, same_effect) {
        Some("wrote other output")
    } else if first.stop != second.stop {
        Some("stopped the run only once")
    } else {
        (first.core != second.core).then_some("drew another count of random numbers")
    }
}

fn same<T>(first: &[T], second: &[T], equal: fn(&T, &T) -> bool) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| equal(a, b))
}

fn same_message(a: &Message, b: &Message) -> bool {
    (a.at, a.to, a.period) == (b.at, b.to, b.period) && !a.payload.differs_from(&b.payload)
}

fn same_effect(a: &Effect, b: &Effect) -> bool {
    match (a, b) {
        (Effect::Text(a), Effect::Text(b)) => a == b,
        _ => mem::discriminant(a) == mem::discriminant(b),
    }
}

//! The sequential loop as `testing::check` uses it: every event is run, undone and run again.
//!
//! The two runs can differ only if the handler depends on state that a rollback does not restore.
//! The event then fails with [`Fault::Unrepeatable`]. The first run is called the *rehearsal*.

use std::mem;
use std::sync::Arc;

use super::job::{Job, SegmentResult};
use super::sequential::run_with;
use super::sink::EffectSink;
use super::world::World;
use crate::partition::{Partition, QueueEntry};
use crate::persist::TypeRegistry;
use crate::runtime::{Effect, Fault, Frame, Fuel, Mode, Names, Results, Saving};
use crate::sample::{Comparison, Gaps, Part, Sample, Sampler};
use crate::store::{Arguments, Core, Message, UndoLog};

pub(crate) fn run(world: &mut World, job: &Job, sink: &mut dyn EffectSink) -> SegmentResult {
    let names = world.names.clone();
    let mut rehearsal = Frame::speculative(&names);
    let mut log = UndoLog::default();
    let no_types = || Arc::<TypeRegistry>::default() as _;
    let mut sampler = Sampler::new(names.serialiser.clone().unwrap_or_else(no_types));
    run_with(world, job, sink, u64::MAX, |partition, event, frame| {
        partition.count(event);
        let others = &partition.take_set(event.slot, |_| true);
        let handler = partition.header(event.slot).handler();
        sampler.learn_answer_of(handler);
        if handler.at_gvt {
            // An `at_gvt` handler is promised to run only once.
            partition.run(event, others, Mode::COMMITTED, &job.rules, frame);
            return;
        }
        let object = partition.objects.arena.get(event.object);
        let (core, lifecycle, place) = (object.core().clone(), object.lifecycle(), log.back());
        rehearsal.fuel = Fuel::ENDLESS;
        let saving = Saving::Log(&mut log);
        let mode = Mode { arguments: Arguments::Keep, saving };
        partition.run(event, others, mode, &job.rules, &mut rehearsal);
        let first = Outcome::of(partition, event, &rehearsal, (&names, &sampler));
        let clock_changes = rehearsal.clock_changes.as_mut().map(mem::take).unwrap_or_default();
        rehearsal.restore_clocks(&clock_changes);
        rehearsal.discard_sends(partition.pool_mut());
        partition.objects.changing(event.object, |object| {
            if log.back() != place {
                // SAFETY: the rehearsal has added the only entries.
                unsafe {
                    log.undo(place..log.back(), object.for_rollback());
                    log.release_before(log.back());
                }
            }
            object.go_back_to(lifecycle);
            *object.core_mut() = core;
        });

        partition.run(event, others, Mode::COMMITTED, &job.rules, frame);
        let second = Outcome::of(partition, event, frame, (&names, &sampler));
        let results =
            [rehearsal.results.take(), frame.results.take()].map(Option::unwrap_or_default);
        let how = difference(&sampler, [&first, &second], [&results[0], &results[1]]);
        let [_, mut results] = results;
        results.fault = how.map(Fault::Unrepeatable).or(results.fault.take());
        frame.results = Some(results);
    })
}

/// What one run of an event sent and emitted, and how it left its object.
struct Outcome {
    sent: Vec<Message>,
    calls: Vec<(Part, Sample)>,
    records: Vec<(Part, Sample)>,
    core: Core,
    state: Option<(Part, Sample)>,
}

impl Outcome {
    fn of(
        partition: &mut Partition,
        event: QueueEntry,
        frame: &Frame,
        (names, sampler): (&Arc<Names>, &Sampler),
    ) -> Self {
        let pool = partition.pool_mut();
        let sent: Vec<_> =
            frame.outbox.iter().map(|&slot| pool.clone_message(slot, names.simulation)).collect();
        let calls = sent.iter().map(|message| sampler.call(&message.payload)).collect();
        let effects = frame.results.iter().flat_map(|results| &results.effects);
        let records = effects.filter_map(|effect| match effect {
            Effect::Record(record) => Some((Part::Item, sampler.value(&**record, None))),
            _ => None,
        });
        let object = partition.objects.arena.get(event.object);
        let has_failed = frame.results.as_ref().is_some_and(|results| results.fault.is_some());
        let state = object.erased().filter(|_| !has_failed).map(|erased| {
            let state = erased.state(names);
            (Part::State(state.type_name()), state.sample_state(sampler))
        });
        Self { sent, calls, records: records.collect(), core: object.core().clone(), state }
    }
}

/// Says how two runs of an event differ, if they do, as a phrase for the error message.
fn difference(
    sampler: &Sampler,
    [first, second]: [&Outcome; 2],
    [did, redid]: [&Results; 2],
) -> Option<String> {
    // Gaps are values that cannot be compared. They are not reported here, since the same ones come
    // up again when whole runs are compared.
    let mut gaps = Gaps::default();
    let mut comparison = Comparison::within_run(sampler, &mut gaps);
    let how = if did.fault.is_some() != redid.fault.is_some() {
        "failed only once"
    } else if !same(&first.sent, &second.sent, same_envelope) {
        "sent other calls"
    } else if let Some(difference) = comparison.parts(Part::Receiver, &first.calls, &second.calls) {
        return Some(format!("sent other calls, with another value in {difference}"));
    } else if !same(&did.effects, &redid.effects, same_effect) {
        "wrote other output"
    } else if comparison.parts(Part::Item, &first.records, &second.records).is_some() {
        "emitted another record"
    } else if (did.stop, did.retire) != (redid.stop, redid.retire) {
        "stopped or retired only once"
    } else if first.core != second.core {
        "drew another count of random numbers"
    } else {
        let ((part, before), (_, after)) = first.state.as_ref().zip(second.state.as_ref())?;
        return Some(format!(
            "left another value in {}",
            comparison.samples(*part, before, after)?
        ));
    };
    Some(how.into())
}

fn same<T>(first: &[T], second: &[T], equal: fn(&T, &T) -> bool) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| equal(a, b))
}

/// Whether two messages agree in all but their arguments.
fn same_envelope(a: &Message, b: &Message) -> bool {
    let envelope = |own: &Message| (own.at, own.to, own.send_mode, own.payload.handler().name);
    envelope(a) == envelope(b)
}

/// Compares text in full, and records only by type. [`difference`] compares their values.
fn same_effect(a: &Effect, b: &Effect) -> bool {
    match (a, b) {
        (Effect::Text(a), Effect::Text(b)) => a == b,
        (Effect::Record(a), Effect::Record(b)) => (**a).type_id() == (**b).type_id(),
        _ => mem::discriminant(a) == mem::discriminant(b),
    }
}

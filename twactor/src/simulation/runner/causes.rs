//! Finds the chain of events that led to one, by running the kept past again.
//!
//! A message's stamp has its sender, its time of sending, and how many messages the sender had
//! already sent at that time. So its cause is the latest event of that sender, at that time, before
//! which the sender had sent no more than that. The search takes the stretches between copies from the
//! last to the first, lists the events of each, and walks back through that list.

use std::collections::VecDeque;

use super::Runner;
use super::past::{Cursor, Past};
use crate::engine::stepping::{Goal, Watcher};
use crate::engine::{Pending, World};
use crate::error::{Error, Result};
use crate::order::{ObjectId, Position, Stamp, Time};
use crate::runtime::{Event, EventKey, UNNAMED};
use crate::sample::{NOT_SHOWN, Sampler};

/// A chain has at most so many events.
const LONGEST_CHAIN: usize = 1000;
/// At most so many events are listed at once.
const MOST_ROWS: usize = 1 << 18;

/// How to recognise the cause of an event.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// The event that sent the message with this stamp.
    Send(Stamp),
    /// The event in which a call arrived at a busy object. It causes the start of that call.
    Arrival(EventKey),
}

/// An event, with what it takes to find its cause and its effects.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub key: EventKey,
    pub cause: Cause,
    /// How many messages its receiver had sent at that time, or `None` if that is not alive.
    sends: Option<u32>,
}

impl Row {
    pub fn of(world: &World, pending: Pending) -> Self {
        let (key, receiver) = (pending.key, world.receiver(pending));
        let arrival = world.waiting_call(pending).map(|call| EventKey { at: call.at, ..key });
        let sends =
            receiver.map(|own| if own.core().time == key.at.time { own.core().sends } else { 0 });
        let sends = sends.or(world.header(pending).handler().launches().then_some(0));
        Self { key, cause: arrival.map_or(Cause::Send(key.at.stamp), Cause::Arrival), sends }
    }
}

impl Cause {
    /// Whether `row` is this cause, given that no later one is.
    pub fn is(&self, row: &Row) -> bool {
        match *self {
            Self::Arrival(key) => row.key == key,
            Self::Send(stamp) => {
                (row.key.to, row.key.at.time) == (stamp.sender, stamp.time)
                    && row.sends.is_some_and(|sends| u64::from(sends) <= stamp.count())
            }
        }
    }

    /// A position that it lies before, unless it is no event.
    fn bound(&self) -> Option<Position> {
        match *self {
            Self::Arrival(key) => Some(key.at.close()),
            Self::Send(stamp) if stamp.sender == ObjectId::OUTSIDE => None,
            Self::Send(stamp) => Some(Position::first_at(Time::new(stamp.time.get().next_up()), 0)),
        }
    }
}

struct Rows(VecDeque<Row>);

impl Watcher for Rows {
    fn before(&mut self, world: &mut World, next: Pending) {
        if self.0.len() == MOST_ROWS {
            self.0.pop_front();
        }
        self.0.push_back(Row::of(world, next));
    }
}

impl Past {
    /// A cursor at which this event comes next, or is pending if it has not happened.
    pub fn seek_event(&mut self, old: Option<Cursor>, key: EventKey) -> Result<(Cursor, Pending)> {
        let mut cursor = self.seek(old, Goal::before(key.at))?;
        let world = &mut cursor.runner.world;
        let first = world.first_pending(Time::INFINITY).map(|(first, _)| first);
        let search = || world.pending_events(|to| to == key.to).find(|own| own.key == key);
        let pending = first.filter(|first| first.key == key).or_else(search).ok_or_else(|| {
            Error::setup("the event is not in this simulation's history: it was cancelled, or is from another branch".into())
        })?;
        Ok((cursor, pending))
    }

    /// The event and those that led to it, the earliest first.
    pub fn why(&mut self, key: EventKey) -> Result<Vec<Event>> {
        self.chain(key, LONGEST_CHAIN)
    }

    fn chain(&mut self, key: EventKey, longest: usize) -> Result<Vec<Event>> {
        let (cursor, pending) = self.seek_event(None, key)?;
        let (mut chain, mut cursor) = (vec![Row::of(&cursor.runner.world, pending)], Some(cursor));
        let mut end = key.at;
        while chain.len() < longest
            && let Some(bound) = chain[chain.len() - 1].cause.bound()
            && let Some(rows) = self.rows_before(&mut cursor, end.min(bound))?
        {
            end = rows[0].key.at;
            for row in rows.into_iter().rev() {
                if chain.len() < longest && chain[chain.len() - 1].cause.is(&row) {
                    chain.push(row);
                }
            }
        }

        let (mut events, mut sampler) = (Vec::<Event>::new(), Sampler::showing());
        for row in chain.iter().rev() {
            let (mut own, pending) = self.seek_event(cursor.take(), row.key)?;
            let mut event = own.runner.world.describe_next(pending, &mut sampler);
            if let Some(cause) =
                events.last().filter(|cause| cause.key.to == row.key.at.stamp.sender)
            {
                event.sender.clone_from(&cause.receiver);
            }
            events.push(event);
            cursor = Some(own);
        }
        Ok(events)
    }

    /// The last events before `end`, back to a copy at the most. Gives `None` if the past has none.
    fn rows_before(
        &mut self,
        cursor: &mut Option<Cursor>,
        end: Position,
    ) -> Result<Option<VecDeque<Row>>> {
        let Ok(start) = self.start_for(Goal::before(end)) else { return Ok(None) };
        let mut start = start.events();
        loop {
            let (mut own, mut rows) =
                (self.seek(cursor.take(), Goal::after(start))?, Rows(VecDeque::new()));
            self.advance(&mut own, Goal::before(end), Some(&mut rows))?;
            *cursor = Some(own);
            if !rows.0.is_empty() || start == self.first() {
                return Ok(Some(rows.0).filter(|rows| !rows.is_empty()));
            }
            start = self.start_for(Goal::after(start - 1))?.events();
        }
    }
}

/// Whether a failure's event lacks what only a look before it ran can tell.
fn is_incomplete(event: &Event) -> bool {
    event.arguments == NOT_SHOWN || event.sender == UNNAMED
}

impl Runner {
    /// Fills the gaps in the event of a failure from the same event as it was `seen` before it ran.
    pub(in crate::simulation) fn complete(&mut self, error: Error, seen: Event) -> Error {
        let Some(event) = error.event().filter(|own| own.key == seen.key && is_incomplete(own))
        else {
            return error;
        };
        let arguments = match seen.arguments.strip_prefix(&format!("{}(", event.handler)) {
            Some(rest) if seen.handler != event.handler => rest.strip_suffix(')').unwrap_or(rest),
            _ if seen.handler == event.handler => &seen.arguments,
            _ => &event.arguments,
        };
        let event = Event { arguments: arguments.into(), sender: seen.sender, ..event.clone() };
        self.fail(error.with_event(event))
    }

    /// The same by running the kept past again, if there is one.
    pub(super) fn complete_by_repeat(&mut self, error: Error) -> Error {
        let event = error.event().filter(|own| self.past.is_some() && is_incomplete(own));
        let chain = event.and_then(|event| {
            let length = if event.sender == UNNAMED { 2 } else { 1 };
            self.past("").and_then(|past| past.chain(event.key, length)).ok()
        });
        match chain.and_then(|mut chain| chain.pop()) {
            Some(seen) => self.complete(error, seen),
            None => error,
        }
    }
}

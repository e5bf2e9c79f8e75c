//! The latest events before the present, with what each sent and what it changed.

use std::collections::VecDeque;

use crate::Event;
use crate::engine::stepping::Watcher;
use crate::engine::{Pending, World};
use crate::order::Target;
use crate::sample::{MOST_SHOWN_ITEMS, Sampler};
use crate::simulation::Row;
use crate::store::Message;
use crate::view::{FieldView, fields_of};

/// So many events are noted.
pub(super) const WINDOW: u64 = 40;

pub(super) struct Note {
    /// It counts from 1.
    pub number: u64,
    pub event: Event,
    pub row: Row,
    /// The receiver's fields before the event.
    pub fields: Option<Vec<FieldView>>,
    /// The first of the events that it sent.
    pub effects: Vec<Event>,
}

pub(super) struct Notes {
    pub latest: VecDeque<Note>,
    sampler: Sampler,
}

impl Notes {
    pub fn new() -> Self {
        Self { latest: VecDeque::new(), sampler: Sampler::showing() }
    }

    /// The number of the event that caused the one at `index`, if that is noted too.
    pub fn cause_of(&self, index: usize) -> Option<u64> {
        let cause = self.latest[index].row.cause;
        self.latest.range(..index).rfind(|note| cause.is(&note.row)).map(|note| note.number)
    }
}

impl Watcher for Notes {
    fn before(&mut self, world: &mut World, next: Pending) {
        if self.latest.len() == WINDOW as usize {
            self.latest.pop_front();
        }
        let receiver = world.header(next).target(world.names.simulation);
        self.latest.push_back(Note {
            number: world.counters().events + 1,
            event: world.describe_next(next, &mut self.sampler),
            row: Row::of(world, next),
            fields: fields_of(world, receiver, next.key.at.time.get()),
            effects: Vec::new(),
        });
    }

    fn wants_sends(&self) -> bool {
        true
    }

    fn after(&mut self, world: &mut World, _: Target, sent: &[Message]) -> bool {
        if let Some(note) = self.latest.back_mut() {
            let effects =
                sent.iter().filter_map(|message| world.describe_sent(message, &mut self.sampler));
            note.effects = effects.take(MOST_SHOWN_ITEMS).collect();
        }
        false
    }
}

//! Objects with a field of each kind that is saved in a way of its own. They change, replace, swap,
//! put aside and give away those fields, restart timeouts, and spawn objects that do the same.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;
use std::mem;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::{TrackedMap, TrackedVec};
use twactor::prelude::*;

use super::dice::Dice;

/// Not `Copy`, and with nothing to drop.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Token(u8);

#[sim_object]
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Hoard {
    numbers: Vec<u64>,
    text: String,
    queue: VecDeque<u16>,
    words: Vec<String>,
    label: Option<String>,
    tokens: Vec<Token>,
    pairs: Vec<(u8, String)>,
    map: BTreeMap<u8, u64>,
    #[serde(with = "twactor::shared")]
    table: Arc<Vec<u8>>,
    first: TrackedVec<u8>,
    second: TrackedVec<u8>,
    aside: Option<TrackedVec<u8>>,
    names: TrackedMap<u8, String>,
}

impl Hoard {
    fn change(&mut self, what: usize, value: u64) {
        let byte = value as u8;
        match what {
            0 => self.numbers.push(value),
            1 => self.numbers.truncate(usize::from(byte % 4)),
            2 => self.text.push(['a', 'é', '→'][usize::from(byte % 3)]),
            3 => self.queue.push_front(value as u16),
            4 => self.queue.extend(self.text.drain(..).map(|letter| letter as u16).take(2)),
            5 => self.words.push(byte.to_string()),
            6 => self.label = self.words.pop(),
            7 => self.tokens.push(Token(byte)),
            8 => self.pairs = vec![(byte, self.text.clone())],
            9 => _ = self.map.insert(byte % 4, value),
            10 => Arc::make_mut(&mut self.table).push(byte),
            11 => self.table = Arc::new(vec![byte]),
            12 => _ = self.queue.pop_back(),
            13..=15 => self.first.push(byte),
            16 => _ = self.first.pop(),
            17 => self.first.reverse(),
            18 => self.second.extend([byte, 1]),
            19 => mem::swap(&mut self.first, &mut self.second),
            20 => {
                self.aside =
                    Some(mem::replace(&mut self.first, self.aside.take().unwrap_or_default()))
            }
            21 => self.second.clear(),
            22 => self.names.entry(byte % 4).or_default().push('x'),
            _ => _ = self.names.pop_first(),
        }
    }

    fn hash(&self) -> u64 {
        let text = format!("{self:?}");
        text.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Hoarder {
    all: Group<Hoarder>,
    dice: Dice,
    hoard: Hoard,
    /// Sends left, which bounds the model.
    budget: u32,
    timeout: Option<EventId>,
    /// It was spawned, so it hears only from itself, and retires when its budget is spent.
    is_heir: bool,
}

#[sim_object(persist)]
impl Hoarder {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.act(cx);
    }

    /// Its arguments can be made again from the undo log.
    #[handler]
    fn hear(&mut self, cx: &Context<Self>, numbers: Vec<u64>, byte: u8, words: Vec<String>) {
        (self.hoard.numbers, self.hoard.words) = (numbers, words);
        self.hoard.change(13, byte.into());
        self.act(cx);
    }

    /// Its arguments must be cloned.
    #[handler]
    fn adopt(&mut self, cx: &Context<Self>, items: TrackedVec<u8>, timeout: Option<EventId>) {
        self.hoard.second = items;
        timeout.into_iter().for_each(|id| cx.cancel(id));
        self.act(cx);
    }

    #[handler]
    fn time_out(&mut self, cx: &Context<Self>, text: String) {
        self.dice.absorb(cx, text.len() as u64);
        self.hoard.text = text;
    }

    fn act(&mut self, cx: &Context<Self>) {
        self.dice.absorb(cx, self.hoard.hash());
        for _ in 0..self.dice.pick(cx, 4) {
            self.hoard.change(self.dice.pick(cx, 24), self.dice.0 >> 8);
        }
        let Some(budget) = self.budget.checked_sub(1) else { return self.end(cx) };
        self.budget = budget;
        let other = self.all.at(self.dice.pick(cx, self.all.len()));
        let (next, delay) =
            (if self.is_heir { cx.me() } else { other }, self.dice.delay(cx, false) / 4.0);
        match self.dice.pick(cx, 12) {
            0..3 => {
                // The id stays in the field, so the call may be cancelled twice or too late.
                self.timeout.into_iter().for_each(|id| cx.cancel(id));
                let call = next.time_out(self.hoard.text.clone() + "!");
                self.timeout = Some(cx.send_in(self.dice.delay(cx, false), call));
            }
            3 if !self.is_heir => {
                let (hoard, name) = (self.hoard.clone(), format!("heir {budget}"));
                cx.spawn(name, Self { hoard, budget: 6, timeout: None, is_heir: true, ..*self });
            }
            4 => {
                cx.send_in(delay, next.adopt(mem::take(&mut self.hoard.first), self.timeout));
                return;
            }
            _ => {}
        }
        let Hoard { numbers, words, .. } = &self.hoard;
        cx.send_in(delay, next.hear(numbers.clone(), budget as u8, words.clone()));
    }

    fn end(&mut self, cx: &Context<Self>) {
        if self.is_heir {
            self.timeout.into_iter().for_each(|id| cx.cancel(id));
            writeln!(cx, "{} {} leaves a hoard {:x}", cx.now(), cx.name(), self.hoard.hash());
            cx.retire();
        }
    }
}

pub fn add(sim: &mut Simulation, count: usize, rng: &mut impl Rng) -> Group<Hoarder> {
    let hoarders = sim.add_group("hoarder", count, |_, all| Hoarder {
        all,
        dice: Dice(0),
        hoard: Hoard::default(),
        budget: 60,
        timeout: None,
        is_heir: false,
    });
    hoarders.iter().for_each(|hoarder| sim.place(hoarder, rng.random_range(0..8)));
    hoarders
}

pub fn summary(sim: &Simulation, hoarders: Group<Hoarder>) -> String {
    hoarders.iter().map(|hoarder| sim.get(hoarder)).fold(String::new(), |mut text, own| {
        writeln!(text, "{:x} {:x}", own.dice.0, own.hoard.hash()).unwrap();
        text
    })
}

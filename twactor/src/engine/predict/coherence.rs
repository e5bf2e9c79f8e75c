//! The primitives of the simulated machine, which charge for the cache lines that they move.
//!
//! Each word and each lock counts as a line of its own. A core pays for reading a line that another
//! has written since, and for writing one that another has a copy of. Writers to one line take
//! turns, so a line that all want makes them queue. A core that waits is woken when it loses a copy,
//! as one that spins would be.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use smallvec::SmallVec;

use super::contention::Contention;
use crate::engine::drivers::Timing;
use crate::engine::primitives::{Bell, Lock, NativeCell, Primitives, Word};

thread_local! {
    /// The core whose turn it is. Between turns, accesses are free.
    static CORE: RefCell<Option<Core>> = const { RefCell::new(None) };
    /// The cores that have lost a copy during this turn, and when.
    static DISTURBED: RefCell<Vec<(usize, Duration)>> = const { RefCell::new(Vec::new()) };
    /// The number of stores so far, which puts them in order.
    static STORES: Cell<u64> = const { Cell::new(0) };
}

/// A core, as far as its accesses to shared memory go.
#[derive(Clone, Copy)]
pub(super) struct Core {
    pub index: usize,
    pub now: Duration,
    line: Duration,
    latency: Duration,
    /// The latest store that it has seen arrive.
    seen: u64,
    /// When the first of the stores that it has been refused will arrive.
    pub next_arrival: Option<Duration>,
    pub contention: Contention,
}

impl Core {
    pub fn new(index: usize, now: Duration, &Timing { line, latency, .. }: &Timing) -> Self {
        let contention = Contention::default();
        Self { index, now, line, latency, seen: 0, next_arrival: None, contention }
    }

    /// Runs `work` on this core, and tells `disturb` of each core that loses a copy of a line.
    pub fn run<R>(
        &mut self,
        work: impl FnOnce() -> R,
        mut disturb: impl FnMut(usize, Duration),
    ) -> R {
        CORE.set(Some(*self));
        let result = work();
        *self = CORE.take().expect("it was just set");
        DISTURBED.with_borrow_mut(|all| all.drain(..).for_each(|(core, at)| disturb(core, at)));
        result
    }

    /// Lets `time` pass on the core whose turn it is, and gives the time then.
    pub fn spend(time: Duration) -> Duration {
        with_core(|core| {
            core.now += time;
            core.now
        })
        .expect("only a turn takes time")
    }
}

/// Sets aside the turn that is under way, until it is dropped. A handler may run a prediction of its
/// own, whose machine has other cores.
pub(super) struct OuterTurn(Option<Core>, Vec<(usize, Duration)>);

impl OuterTurn {
    pub fn set_aside() -> Self {
        Self(CORE.take(), DISTURBED.take())
    }
}

impl Drop for OuterTurn {
    fn drop(&mut self) {
        CORE.set(self.0);
        DISTURBED.set(std::mem::take(&mut self.1));
    }
}

#[inline]
fn with_core<R>(change: impl FnOnce(&mut Core) -> R) -> Option<R> {
    CORE.with_borrow_mut(|core| core.as_mut().map(change))
}

#[derive(Default)]
struct Line(RefCell<LineState>);

#[derive(Default)]
struct LineState {
    /// A bit for each core that has a copy.
    copies: SmallVec<[u64; 1]>,
    /// When its latest move to a writer ended.
    free_at: Duration,
    /// The number of its latest store, and when that arrives.
    latest: (u64, Duration),
}

impl LineState {
    /// Gives a core a copy, and tells whether it had one.
    fn copy_to(&mut self, core: usize) -> bool {
        if self.copies.len() <= core / 64 {
            self.copies.resize(core / 64 + 1, 0);
        }
        let (word, bit) = (&mut self.copies[core / 64], 1 << (core % 64));
        std::mem::replace(word, *word | bit) & bit != 0
    }
}

impl Line {
    #[inline]
    fn read(&self) {
        with_core(|core| {
            if !self.0.borrow_mut().copy_to(core.index) {
                core.now += core.line;
            }
        });
    }

    fn write(&self, count: impl FnOnce(&mut Contention)) {
        let line = &mut *self.0.borrow_mut();
        STORES.set(STORES.get() + 1);
        let wrote = with_core(|core| {
            count(&mut core.contention);
            let had_copy = line.copy_to(core.index);
            let copies: u32 = line.copies.iter().map(|word| word.count_ones()).sum();
            if !had_copy || copies > 1 {
                core.now = core.now.max(line.free_at) + core.line;
                line.free_at = core.now;
            }
            line.latest = (STORES.get(), core.now + core.latency);
            (core.index, core.now)
        });
        let copies = std::mem::take(&mut line.copies);
        let Some((writer, now)) = wrote else { return };
        line.copy_to(writer);
        DISTURBED.with_borrow_mut(|disturbed| {
            for (first, mut word) in (0..).step_by(64).zip(copies) {
                while word != 0 {
                    disturbed.push((first + word.trailing_zeros() as usize, now));
                    word &= word - 1;
                }
            }
        });
    }
}

pub(super) struct Simulated;

impl Primitives for Simulated {
    type Word = SimulatedWord;
    type Lock<T> = SimulatedLock<T>;
    /// It lies in the line of the word that guards it.
    type Cell<T> = NativeCell<T>;
    type Bell = SimulatedBell;

    fn fence() {}
}

pub(super) struct SimulatedWord {
    value: Cell<u64>,
    line: Line,
    is_in_mail: bool,
}

impl Word for SimulatedWord {
    fn new(value: u64) -> Self {
        Self { value: Cell::new(value), line: Line::default(), is_in_mail: false }
    }

    fn in_mail(value: u64) -> Self {
        Self { is_in_mail: true, ..Self::new(value) }
    }

    #[inline]
    fn load(&self) -> u64 {
        self.line.read();
        self.value.get()
    }

    fn store(&self, value: u64) {
        self.value.set(value);
        self.line.write(|counts| match self.is_in_mail {
            // It is set once for each batch, and cleared again.
            true => counts.mail_batches += value,
            false => counts.shared_writes += 1,
        });
    }

    fn update(&self, mut change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64> {
        let before = self.load();
        change(before).map(|value| self.store(value)).map(|()| before).ok_or(before)
    }

    fn has_arrived(&self) -> bool {
        let (store, arrival) = self.line.0.borrow().latest;
        let check = |core: &mut Core| {
            if arrival <= core.now {
                core.seen = core.seen.max(store);
            } else if store > core.seen {
                core.next_arrival = Some(core.next_arrival.map_or(arrival, |at| at.min(arrival)));
            }
            store <= core.seen
        };
        with_core(check).unwrap_or(true)
    }
}

pub(super) struct SimulatedLock<T>(RefCell<T>, Line);

impl<T> Lock<T> for SimulatedLock<T> {
    fn new(value: T) -> Self {
        Self(RefCell::new(value), Line::default())
    }

    fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        self.1.write(|counts| counts.locks += 1);
        work(&mut self.0.borrow_mut())
    }
}

#[derive(Default)]
pub(super) struct SimulatedBell(Cell<bool>, Line);

impl SimulatedBell {
    /// Whether it has rung since the latest call.
    pub fn take_ring(&self) -> bool {
        self.0.take()
    }
}

impl Bell for SimulatedBell {
    fn ring(&self) {
        self.0.set(true);
        self.1.write(|counts| counts.shared_writes += 1);
    }

    fn wait(&self, _: Option<Duration>) {
        unreachable!("the machine empties every tray before its worker's next turn")
    }
}

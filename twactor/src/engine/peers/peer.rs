//! One worker's side of the peer protocols, as a state machine that takes and gives packets.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;
use std::sync::Mutex;

use super::lookahead::Lookaheads;
use super::table::{PeerEntry, SharedTable};
use super::{BlockingStats, Discipline};
use crate::engine::drivers::Endpoint;
use crate::engine::processor::Processor;
use crate::order::{Position, Time};
use crate::partition::Rules;
use crate::store::MessageHeader;
use crate::sync::lock;
use crate::timewarp::{Batch, Kernel, Step};

/// A peer asks for GVT after a number of events that is its speculation budget divided by this.
const ROUNDS_PER_BUDGET: usize = 18;
/// It also asks after at most so many events.
const EVENTS_PER_ROUND: usize = 512;

/// What one peer sends to another.
pub(super) enum Packet {
    /// A batch of mail. No later mail from its sender is for a time before `link_time`.
    Mail {
        batch: Box<Batch>,
        link_time: Time,
    },
    /// A null message.
    Null {
        link_time: Time,
    },
    /// From the blocking table: no mail from any peer will come for an earlier time.
    Safe(Time),
    /// Under a queue limit: so many of the receiver's messages have left the sender's queue.
    Room(usize),
    Gvt(Position),
    /// Announces GVT and ends a deadlock. Events before `permit` may run, until one sends mail.
    Recover {
        gvt: Position,
        permit: Position,
    },
}

/// Why a peer has stopped running events.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stall {
    /// The next event is not safe, or a queue is full.
    Blocked,
    /// The kernel has refused to step, with this answer.
    Kernel(Step),
}

/// What a peer keeps about one other peer.
#[derive(Clone, Copy)]
struct Contact {
    /// The latest link time from the other, or infinity if it has no channel to this peer.
    heard: Time,
    /// The latest link time to the other.
    told: Time,
    /// Under a queue limit, how many of this peer's messages are in the other's queue.
    queued: usize,
    /// How many of the other's messages have left this peer's queue since it was last told.
    freed: usize,
}

/// A kernel, with what its discipline needs to know of the other workers.
pub(super) struct Peer<'a, 'run> {
    me: usize,
    kernel: &'a mut Kernel<'run>,
    table: &'a Mutex<SharedTable>,
    lookaheads: &'a Lookaheads,
    discipline: Discipline,
    rules: Rules,
    /// One for each worker.
    contacts: Vec<Contact>,
    /// No straggler can come for an event before this time.
    safe: Time,
    /// After a deadlock, events before this may run whether or not they are known to be safe.
    permit: Position,
    /// Under a queue limit, the time and the sender of each message that waits here.
    queues: BinaryHeap<Reverse<(Time, usize)>>,
    stall: Option<Stall>,
    /// How many packets have come since this peer last updated the shared table.
    received: usize,
    /// How many of those brought GVT.
    announcements: usize,
    /// The senders of those that brought mail.
    mail_from: Vec<usize>,
    /// The events that have run since GVT was last announced.
    since_gvt: usize,
    outgoing: Vec<(usize, Packet)>,
    blocking: BlockingStats,
}

impl<'a, 'run> Peer<'a, 'run> {
    pub fn new(
        me: usize,
        kernel: &'a mut Kernel<'run>,
        (table, lookaheads): (&'a Mutex<SharedTable>, &'a Lookaheads),
        discipline: Discipline,
        rules: Rules,
    ) -> Self {
        let start = lock(table).least();
        let unlinked = Contact { heard: Time::INFINITY, told: Time::ZERO, queued: 0, freed: 0 };
        let mut contacts = vec![unlinked; lookaheads.channels.len()];
        lookaheads.arriving(me, start.time).for_each(|(from, time)| contacts[from].heard = time);
        let mut peer = Self {
            me,
            kernel,
            table,
            lookaheads,
            discipline,
            rules,
            contacts,
            safe: Time::ZERO,
            permit: Position::START,
            queues: BinaryHeap::new(),
            stall: None,
            received: 0,
            announcements: 0,
            mail_from: Vec::new(),
            since_gvt: 0,
            outgoing: Vec::new(),
            blocking: BlockingStats::default(),
        };
        peer.hear(me, Time::ZERO);
        peer
    }

    /// Adds this peer's counts to `blocking`, and gives the most items that it has held.
    pub fn finish(self, blocking: &mut BlockingStats) -> usize {
        blocking.null_messages += self.blocking.null_messages;
        blocking.deadlocks += self.blocking.deadlocks;
        self.kernel.take_peak_items()
    }

    fn queue_limit(&self) -> Option<usize> {
        if let Discipline::Recovery { queue_limit } = self.discipline { queue_limit } else { None }
    }

    /// Notes a link time from another peer, and brings the safe time up to date.
    fn hear(&mut self, from: usize, link_time: Time) {
        self.contacts[from].heard = self.contacts[from].heard.max(link_time);
        let least = self.contacts.iter().map(|contact| contact.heard).min();
        self.safe = self.safe.max(least.unwrap_or(Time::INFINITY));
    }

    fn commit(&mut self, gvt: Position) {
        self.announcements += 1;
        self.since_gvt = 0;
        self.kernel.commit(gvt);
    }

    /// Whether this peer may step its kernel.
    fn may_run(&mut self) -> bool {
        let is_full = (self.queue_limit())
            .is_some_and(|limit| self.contacts.iter().any(|other| other.queued >= limit));
        let next = self.kernel.next_position();
        if self.kernel.has_outgoing() {
            self.permit = Position::START;
        }
        next.time < self.safe && !is_full || next < self.permit || next.time >= self.rules.end
    }

    /// Turns the kernel's mail, and any null messages and notices of room, into outgoing packets.
    fn post(&mut self, entry: &mut PeerEntry) {
        let (mut batches, next) = (Vec::new(), self.kernel.next_position().time);
        let minimum_in_transit =
            self.kernel.flush(|to, batch| batches.push((to, Box::new(mem::take(batch)))));
        let sends_nulls = self.discipline == Discipline::NullMessages && self.stall.is_some();
        let earliest = self.kernel.local_minimum().time.min(self.safe);
        for channel in &self.lookaheads.channels[self.me] {
            let has_mail = batches.iter().any(|(to, _)| *to == channel.to);
            if has_mail || sends_nulls {
                let link_time = self.lookaheads.promise(channel, earliest).min(self.rules.end);
                let told = &mut self.contacts[channel.to].told;
                if link_time > mem::replace(told, link_time.max(*told)) && !has_mail {
                    self.blocking.null_messages += 1;
                    self.outgoing.push((channel.to, Packet::Null { link_time }));
                }
            }
        }
        for (to, batch) in batches {
            self.permit = Position::START;
            self.contacts[to].queued += batch.message_ids.len();
            entry.mail.push_back((to, minimum_in_transit));
            self.outgoing.push((to, Packet::Mail { batch, link_time: self.contacts[to].told }));
        }
        if !self.queues.is_empty() {
            while let Some(&Reverse((_, from))) =
                self.queues.peek().filter(|first| first.0.0 < next)
            {
                self.queues.pop();
                self.contacts[from].freed += 1;
            }
            let owed =
                self.contacts.iter_mut().enumerate().filter(|(_, contact)| contact.freed > 0);
            self.outgoing.extend(
                owed.map(|(to, contact)| (to, Packet::Room(mem::take(&mut contact.freed)))),
            );
        }
    }

    /// Sends a safe time to each blocked peer whose next event the shared table shows to be safe.
    fn consult_table(&mut self, table: &mut SharedTable) {
        let minima: Vec<_> = table.entries.iter().map(|entry| entry.minimum().time).collect();
        for (to, entry) in table.entries.iter_mut().enumerate() {
            if entry.is_blocked && entry.safe <= entry.local_minimum.time {
                let safe = self.lookaheads.safe_time(to, &minima);
                if safe > entry.local_minimum.time {
                    entry.safe = safe;
                    self.blocking.null_messages += 1;
                    self.outgoing.push((to, Packet::Safe(safe)));
                }
            }
        }
    }

    /// Announces GVT if that is due, or ends a deadlock.
    fn announce(&mut self, table: &mut SharedTable) {
        let is_wanted = table.entries.iter().any(|entry| entry.wants_gvt);
        if table.announcements > 0 || !is_wanted && self.stall.is_none() {
            return;
        }
        let (gvt, everyone) = (table.least(), 0..table.entries.len());
        if self.rules.is_over(&gvt) || is_wanted && gvt > table.gvt && !table.is_deadlocked() {
            self.outgoing.extend(everyone.map(|to| (to, Packet::Gvt(gvt))));
        } else if table.is_deadlocked() {
            self.blocking.deadlocks += u64::from(
                table.entries.iter().any(|entry| entry.awaits_safety && entry.local_minimum == gvt),
            );
            let local_minima = || table.entries.iter().map(|entry| entry.local_minimum);
            let second = local_minima()
                .filter(|&local_minimum| local_minimum > gvt)
                .min()
                .unwrap_or(Position::NEVER);
            let permits = local_minima()
                .map(|local_minimum| if local_minimum == gvt { second } else { Position::START });
            self.outgoing.extend(permits.map(|permit| Packet::Recover { gvt, permit }).enumerate());
        } else {
            return;
        }
        (table.gvt, table.announcements) = (gvt, table.entries.len());
        table.in_flight += table.entries.len();
    }
}

impl<'run> Processor<'run> for Peer<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }

    /// A peer that has stalled stays so until a packet comes.
    #[inline(always)]
    fn step(&mut self, watch: impl FnMut(&MessageHeader)) -> Step {
        if self.stall.is_none() && !self.may_run() {
            self.stall = Some(Stall::Blocked);
        }
        match self.stall {
            Some(Stall::Blocked) => Step::Idle,
            Some(Stall::Kernel(step)) => step,
            None => {
                let step = self.kernel.step(watch);
                self.stall = (step != Step::Ran).then_some(Stall::Kernel(step));
                step
            }
        }
    }

    /// Where queues are bounded, each message may be the one that fills its queue.
    #[inline(always)]
    fn must_send(&mut self) -> bool {
        self.queue_limit().is_some() && self.kernel.has_outgoing()
    }

    fn end_batch(&mut self, ran: usize) {
        self.since_gvt += ran;
    }
}

impl<'run> Endpoint<'run> for Peer<'_, 'run> {
    type Packet = Packet;

    fn receive(&mut self, from: usize, packet: Packet) {
        (self.stall, self.received) = (None, self.received + 1);
        match packet {
            Packet::Mail { mut batch, link_time } => {
                if self.queue_limit().is_some() {
                    self.queues.extend(batch.messages.times().map(|time| Reverse((time, from))));
                }
                self.kernel.receive(&mut batch);
                self.mail_from.push(from);
                self.hear(from, link_time);
            }
            Packet::Null { link_time } => self.hear(from, link_time),
            Packet::Safe(time) => self.safe = self.safe.max(time),
            Packet::Room(count) => self.contacts[from].queued -= count,
            Packet::Gvt(gvt) => self.commit(gvt),
            Packet::Recover { gvt, permit } => {
                self.commit(gvt);
                self.permit = permit;
                for (from, link_time) in self.lookaheads.arriving(self.me, gvt.time) {
                    self.contacts[from].heard = self.contacts[from].heard.max(link_time);
                }
                self.hear(self.me, Time::ZERO);
                // The other peers raise the link times from this one in the same way, unasked.
                for channel in &self.lookaheads.channels[self.me] {
                    let told = &mut self.contacts[channel.to].told;
                    *told = Time::new(gvt.time.get() + channel.least).max(*told);
                }
            }
        }
    }

    /// Brings this peer's entry in the shared table up to date, and then sends its packets.
    fn send(&mut self, mut carry: impl FnMut(usize, Packet)) {
        let mut table = lock(self.table);
        self.mail_from.drain(..).for_each(|from| table.arrived(from, self.me));
        table.in_flight -= mem::take(&mut self.received);
        table.announcements -= mem::take(&mut self.announcements);

        let entry = &mut table.entries[self.me];
        self.post(entry);
        let period = (self.kernel.policy().speculation_budget / ROUNDS_PER_BUDGET)
            .clamp(1, EVENTS_PER_ROUND);
        (entry.local_minimum, entry.is_blocked) =
            (self.kernel.local_minimum(), self.stall.is_some());
        entry.awaits_safety = self.stall == Some(Stall::Blocked);
        entry.wants_gvt = self.since_gvt >= period
            || matches!(self.stall, Some(Stall::Kernel(Step::Throttled | Step::AwaitsGvt)))
            || self.kernel.holds_effects();
        if self.discipline == Discipline::BlockingTable && self.stall.is_some() {
            self.consult_table(&mut table);
        }
        table.in_flight += self.outgoing.len();
        self.announce(&mut table);
        drop(table);
        self.outgoing.drain(..).for_each(|(to, packet)| carry(to, packet));
    }

    fn weight(packet: &Packet) -> usize {
        match packet {
            Packet::Mail { batch, .. } => batch.message_ids.len() + batch.antimessages.len(),
            Packet::Null { .. } | Packet::Safe(_) | Packet::Room(_) => 1,
            Packet::Gvt(_) | Packet::Recover { .. } => 0,
        }
    }
}

//! Runs the workers of the threaded engine on the simulated machine.
//!
//! They are the real ones, with the real mailboxes, rounds of GVT and merger, built on
//! [simulated primitives](super::coherence). The core whose turn is earliest goes next. A turn does
//! all its work on shared memory first and its batch of events after, so a core sees little of
//! another's future.

use std::ops::ControlFlow;
use std::slice;
use std::time::{Duration, Instant};

use super::coherence::{Core, OuterTurn, Simulated};
use super::contention::Contention;
use crate::engine::drivers::{Agenda, Clock, Effort, Exchange, Machine, SPIN_TIME, Team, Turn};
use crate::engine::job::{Job, SegmentResult};
use crate::engine::kernels::{self, Undelivered};
use crate::engine::processor::Processor;
use crate::engine::sink::EffectSink;
use crate::engine::threads::{Equipment, SharedGvt, leftovers};
use crate::engine::world::World;
use crate::order::Position;
use crate::timewarp::Kernel;

/// What lasts from one of the machine's turns to the next.
#[derive(Default)]
pub(super) struct TimeWarp {
    equipment: Equipment<Simulated>,
    pub contention: Contention,
}

// SAFETY: the primitives are tied to no thread, and only the mailboxes in here refer to each other.
unsafe impl Send for TimeWarp {}

/// What a kernel had done when it was last charged for.
#[derive(Clone, Copy)]
struct Account {
    effort: Effort,
    mail: u64,
    gvt: Position,
}

impl Account {
    fn of(kernel: &Kernel) -> Self {
        Self { effort: Effort::of(kernel), mail: kernel.mail_counts().total(), gvt: kernel.gvt() }
    }
}

/// The clock of the core whose turn it is.
struct CoreClock<'a> {
    machine: &'a mut Machine,
    account: &'a mut Account,
    /// When real work was last charged for, if that is timed.
    since: Option<Instant>,
}

impl Clock for CoreClock<'_> {
    fn now(&mut self, kernel: &Kernel) -> Duration {
        let measured = self.since.as_mut().map_or(Duration::ZERO, |since| {
            let before = std::mem::replace(since, Instant::now());
            *since - before
        });
        let before = std::mem::replace(self.account, Account::of(kernel));
        let Account { effort, mail, gvt } = *self.account;
        let work = (effort.since(before.effort), measured);
        Core::spend(self.machine.charge(work, mail - before.mail, gvt > before.gvt))
    }
}

/// A worker with a core of its own.
struct CoreWorker<'team, 'a, L> {
    team: Team<'team, 'a, L>,
    account: Account,
    idle_since: Option<Duration>,
}

impl<'run, L: Exchange<'run>> CoreWorker<'_, '_, L> {
    /// Takes a turn as a thread would. Gives the time of the next, unless only input can bring that.
    fn turn(&mut self, machine: &mut Machine) -> ControlFlow<(), Option<Duration>> {
        let since = machine.is_measured().then(Instant::now);
        let mut clock = CoreClock { machine, account: &mut self.account, since };
        let turn = self.team.turn(&mut clock)?;
        if turn != Turn::Waited {
            self.idle_since = self.idle_since.filter(|_| turn == Turn::Stalled);
            clock.now(self.team.first().kernel());
            // Time must pass, or one core could keep all others from their turns.
            return ControlFlow::Continue(Some(Core::spend(Duration::from_nanos(1))));
        }
        let now = Core::spend(Duration::ZERO);
        let deadline = *self.idle_since.get_or_insert(now) + SPIN_TIME;
        if now < deadline {
            return ControlFlow::Continue(Some(deadline));
        }
        self.team.doze();
        ControlFlow::Continue(self.team.poll().then_some(now))
    }
}

impl TimeWarp {
    /// Runs until the segment is over or is interrupted, memory runs out, or the machine's budget
    /// of events is used up.
    pub fn run(
        &mut self,
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
        machine: &mut Machine,
    ) -> SegmentResult {
        let _outer = OuterTurn::set_aside();
        kernels::speculate(world, (job, job.policy), sink, |kernels, _, sink| {
            let shared = &SharedGvt::new(kernels.iter().map(|own| own.objects() > 0), job.rules);
            let mut workers = self.equipment.workers((kernels, shared), job, machine.is_measured());
            let core_workers = workers.iter_mut().map(|worker| {
                let mut team = Team::new(slice::from_mut(worker));
                CoreWorker { account: Account::of(team.first().kernel()), team, idle_since: None }
            });
            let mut core_workers: Vec<_> = core_workers.collect();
            self.contention.add(drive(&mut core_workers, shared, (job, sink), machine));
            drop(workers);
            let (mail, effects) =
                (leftovers(&mut self.equipment.mailboxes), shared.merger.take_rest());
            Undelivered { mail, effects, peak_items: shared.peak_items() }
        })
    }
}

fn drive<'run, L: Exchange<'run>>(
    core_workers: &mut [CoreWorker<L>],
    shared: &SharedGvt<Simulated>,
    (job, sink): (&Job, &mut dyn EffectSink),
    machine: &mut Machine,
) -> Contention {
    let (count, limit) = (core_workers.len(), machine.ran + machine.budget);
    let core = |index| Core::new(index, machine.elapsed, &machine.timing);
    let (mut cores, mut disturbed): (Vec<_>, _) = ((0..count).map(core).collect(), Vec::new());
    let mut agenda = Agenda::new(count, machine.elapsed);
    while machine.ran < limit && !job.is_interrupted() {
        let (now, me) = agenda.pop().expect("a round of GVT wakes a worker before all sleep");
        let core = &mut cores[me];
        (core.now, core.next_arrival) = (now, None);
        let turn = || core_workers[me].turn(machine);
        let next = core.run(turn, |other, at| disturbed.push((other, at)));
        machine.elapsed = machine.elapsed.max(core.now);
        let ControlFlow::Continue(next) = next else { break };
        next.into_iter().chain(core.next_arrival).for_each(|at| agenda.plan(me, at.max(core.now)));
        for (other, at) in disturbed.drain(..).filter(|&(other, _)| other != me) {
            agenda.plan(other, at.max(cores[other].now));
        }
        while shared.merger.bell().take_ring() {
            sink.deliver_all(shared.merger.take_ready());
        }
    }
    let rounds = core_workers.iter_mut().map(|own| own.team.first().epoch() / 2).max().unwrap_or(0);
    let mut contention = Contention { gvt_reports: rounds * count as u64, ..Contention::default() };
    cores.iter().for_each(|core| contention.add(core.contention));
    contention
}

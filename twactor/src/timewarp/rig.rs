//! Builds small kernels without an engine, for tests that drive them step by step.

use std::num::NonZeroU8;
use std::sync::{Arc, Mutex};

use super::admission::Step;
use super::kernel::Kernel;
use super::mail::batch::Batch;
use super::memory::budget::MemoryBudget;
use super::policy::Policy;
use crate::order::{ObjectId, Position, Stamp, Streams, Target, Time};
use crate::partition::{Directory, Load, Location, Partition, Router, Rules};
use crate::prelude::*;
use crate::runtime::{Effect, Names, Object, ObjectVTable};
use crate::store::{Core, Message};

/// What the actors send. Each line is `(now, sender, receiver, time)`: in its event at `now`, the
/// sender calls the receiver for `time`.
pub(crate) type Script = &'static [(u32, usize, usize, u32)];

/// An object that sends what a script says, and writes `index@time` in each event.
#[sim_object]
pub(crate) struct Actor {
    index: usize,
    script: Script,
    /// The times of its events that have not been undone.
    pub seen: Vec<u32>,
    /// The actor and time of every run of a handler. All actors share it, and no rollback reaches
    /// it.
    #[sim_object(unchecked)]
    runs: Arc<Mutex<Vec<(usize, u32)>>>,
}

#[sim_object]
impl Actor {
    #[handler]
    fn act(&mut self, cx: &Context<Self>) {
        let now = cx.now() as u32;
        self.seen.push(now);
        self.runs.lock().unwrap().push((self.index, now));
        write!(cx, "{}@{now} ", self.index);
        for &(.., to, time) in
            self.script.iter().filter(|line| (line.0, line.1) == (now, self.index))
        {
            cx.send_at(time.into(), address::<Actor>(to).act());
        }
    }
}

pub(crate) fn address<T: Object>(index: usize) -> Addr<T> {
    Addr::new(Target::added(index as u32, 0))
}

pub(crate) const RULES: Rules = Rules {
    end: Time::INFINITY,
    depth_limit: 100,
    traced_depth: 100,
    outside_call: (Time::ZERO, 0),
};

/// One kernel for each worker. The test carries the mail between them.
pub(crate) struct Rig {
    pub kernels: Vec<Kernel<'static>>,
    directory: &'static Directory,
    runs: Arc<Mutex<Vec<(usize, u32)>>>,
}

impl Rig {
    /// Makes one actor for each entry of `workers`, on the worker that the entry names. Each
    /// `(actor, time)` in `starts` becomes a call from outside.
    pub fn new(
        workers: &[u32],
        script: Script,
        starts: &[(usize, u32)],
        save_interval: u8,
    ) -> Self {
        let runs = Arc::default();
        let actor = |index| Actor { index, script, seen: Vec::new(), runs: Arc::clone(&runs) };
        let starts = starts.iter().map(|&(index, time)| (address::<Actor>(index).act(), time));
        let rig = Self::holding(workers, actor, starts, save_interval);
        Self { runs, ..rig }
    }

    /// The same for objects of any type, which `make` gives by index.
    pub fn holding<T: Object>(
        workers: &[u32],
        make: impl Fn(usize) -> T,
        starts: impl IntoIterator<Item = (Call<()>, u32)>,
        save_interval: u8,
    ) -> Self {
        let count = *workers.iter().max().unwrap() as usize + 1;
        let mut partitions: Vec<_> = (0..count).map(|_| Partition::default()).collect();
        let (runs, mut directory) = (Arc::default(), Directory::default());
        for (index, &worker) in workers.iter().enumerate() {
            let objects = &mut partitions[worker as usize].objects;
            let core = Core::new(Streams::new(0, "", None).next());
            let object = objects.reserve(ObjectVTable::of_added::<T>(), core);
            objects.changing(object, |object| object.fill(make(index)));
            directory.extend([Location { worker, object }].into_iter());
        }
        for (count, (call, time)) in starts.into_iter().enumerate() {
            let stamp = Stamp::new(Time::ZERO, ObjectId::OUTSIDE, count as u64);
            let at = Position::new(Time::new(time.into()), 0, 0, stamp);
            let message = Message::once(at, call.to, call.payload);
            partitions[directory.get(message.to.home).worker as usize]
                .schedule(message, &directory);
        }
        let (directory, names) = (&*Box::leak(Box::new(directory)), Arc::new(Names::default()));
        let save_interval = NonZeroU8::new(save_interval);
        let policy = Policy { speculation_budget: 1000, save_interval, ..Policy::default() };
        let kernel = |(worker, partition)| {
            let router = Router { directory, worker: worker as u32 };
            Kernel::new(
                (partition, super::IdleKernel::new(router.worker, count)),
                router,
                &names,
                RULES,
                policy,
            )
        };
        Self { kernels: partitions.into_iter().enumerate().map(kernel).collect(), directory, runs }
    }

    /// Puts a worker under a memory budget of its own, with `room` for so many more items. It must
    /// not have run yet.
    pub fn limit(&mut self, worker: usize, room: i64) {
        let used = self.kernels[worker].partition().load();
        let limit = Load { items: used.items + room, ..Load::ENDLESS };
        let workers = 0..self.kernels.len();
        self.kernels[worker]
            .limit_memory(Box::leak(Box::new(MemoryBudget::new(limit, used, 1))), workers);
    }

    /// Runs so many events on a worker, and asserts that each one does run.
    pub fn step(&mut self, worker: usize, events: usize) {
        (0..events).for_each(|_| assert_eq!(self.kernels[worker].step(|_| {}), Step::Ran));
    }

    /// Takes a worker's outgoing mail, which must all be for one other.
    pub fn mail_from(&mut self, worker: usize) -> Batch {
        let mut mail = Batch::default();
        self.kernels[worker].flush(|_, batch| mail.append(batch));
        mail
    }

    /// The actor and time of each handler run since this was last called, coasting included.
    pub fn runs(&self) -> Vec<(usize, u32)> {
        std::mem::take(&mut self.runs.lock().unwrap())
    }

    /// The times of an actor's events that have not been undone.
    pub fn seen_by(&self, actor: usize) -> &[u32] {
        let Location { worker, object } = self.directory.get(actor as u32);
        let object = self.kernels[worker as usize].partition().objects.arena.get(object);
        let state: &dyn std::any::Any = object.erased().unwrap().state(&Arc::default());
        &state.downcast_ref::<Actor>().unwrap().seen
    }
}

pub(crate) fn text_of(effect: Effect) -> String {
    let Effect::Text(text) = effect else { panic!("actors only write") };
    text
}

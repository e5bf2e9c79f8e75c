//! A whole model between segments: its objects and pending events, spread over workers.
//!
//! A [`World`] has one [`Partition`] for each worker, and the [`Directory`] that says where each
//! added object lives. An engine borrows the partitions for a segment. At all other times they hold
//! only what has committed, and the simulation can add, read, move and copy objects here.
//!
//! An object is added in three steps. [`World::reserve`] makes a place for it, so that it has an
//! address. [`World::fill`] gives it its state. [`World::settle`] moves it to the worker on which
//! it starts, before the next segment.
//!
//! In a cluster each process, or *rank*, holds only the partitions of its own workers. It still
//! knows the name, the type and the worker of every added object.
//!
//! | Module | Job |
//! |---|---|
//! | [`placement`] | Cuts the tree of names into pieces of about equal size |
//! | [`settling`] | Chooses each object's first worker |
//! | [`moving`] | Moves objects between workers |
//! | [`shipping`] | Copies objects and messages for other ranks and for checkpoints |
//! | [`busy`] | Lists the busy objects, for the list of waiters and the search for deadlocks |
//! | [`naming`] | Finds the names of spawned objects, and lists the living |
//! | [`events`] | Lists the pending events in order, and puts events into words |
//! | [`forking`] | Copies a whole world |
//! | [`reseeding`] | Gives every object a new random stream |
//! | [`isolation`] | Keeps the stand-ins of a harness, and what was sent |
//! | [`contents`] | Lists all states and messages, for tests |

mod busy;
mod contents;
mod events;
mod forking;
mod isolation;
mod moving;
mod naming;
mod placement;
mod reseeding;
mod settling;
mod shipping;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use self::busy::WaitSearches;
pub(crate) use self::events::Pending;
pub(crate) use self::isolation::Isolation;
pub(super) use self::placement::cut;
use self::shipping::GatheredObjects;
pub(crate) use self::shipping::{Origin, Shipment};
use super::standby::Standby;
use super::status::WorkerStatus;
use crate::api::SimObject;
use crate::order::{Position, Streams, Target};
use crate::partition::{Counters, Directory, Load, Location, Observer, Partition};
use crate::runtime::{Names, ObjectLabel, ObjectMut, ObjectRef, ObjectVTable, State};
use crate::store::{Core, Lifecycle, Message, ObjectKey, Retraction};

/// Work on fewer objects or messages than this is over about as soon as a thread has started.
const WORTH_A_THREAD: usize = 8192;

/// How much of the work on several workers has crossed between them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    /// The messages that committed events have sent to other workers, and the number of those events.
    remote: u64,
    events: u64,
}

impl Traffic {
    pub(super) fn add(&mut self, remote: u64, events: u64) {
        (self.remote, self.events) = (self.remote + remote, self.events + events);
    }

    /// Each message makes one event, though some of those are still to come.
    pub fn remote_share(self) -> Option<f64> {
        (self.events > 0).then(|| self.remote as f64 / self.events.max(self.remote) as f64)
    }
}

/// The partitions of this process, and what it knows of all added objects. An added object is
/// identified by its index, in the order added.
pub(crate) struct World {
    pub names: Arc<Names>,
    pub(super) directory: Directory,
    /// The partitions of this process, which belong to the workers from `first_worker` on.
    pub(super) partitions: Vec<Partition>,
    pub(super) first_worker: u32,
    /// The number of workers in all processes together.
    workers: usize,
    /// For each added object or group, the end of its range of indices, and its vtable.
    vtables: Vec<(u32, &'static ObjectVTable)>,
    /// Other processes' objects that were reserved and not filled.
    unfilled: HashSet<u32>,
    /// The objects from this index on have been added since the latest [`Self::settle`]. Unless
    /// they were spread over the workers at once, they wait on the first worker until the next.
    placed: u32,
    /// In a cluster, top-level names are dealt out to the workers in turn. This has each one's
    /// turn.
    dealt: HashMap<Box<str>, usize>,
    /// How often objects have moved to another worker during runs.
    pub migrations: u64,
    pub traffic: Traffic,
    pub(super) standby: Standby,
    /// Whether the user has ever chosen an object's worker.
    is_placed_by_hand: bool,
    /// How many links there were when the objects were last placed by them.
    links_placed: usize,
    /// The user's placements that have yet to be carried out: an object's index, and its worker.
    chosen: Vec<(u32, u32)>,
    /// New processes that are to start on the worker of another object: both their indices.
    neighbours: Vec<(u32, u32)>,
    /// How often [`Self::settle`] has had new objects or placements to deal with. The load balancer
    /// watches this.
    pub(super) settlements: u64,
    gathered: GatheredObjects,
    pub wait_searches: WaitSearches,
    /// The latest spawned objects to retire, so that they still have names once they are freed.
    pub latest_retired: VecDeque<ObjectLabel>,
    /// The spawned receivers of the latest events that were described as they ran.
    latest_described: VecDeque<ObjectLabel>,
    /// Only the world of a test's harness has this.
    pub isolation: Option<Isolation>,
}

impl Drop for World {
    fn drop(&mut self) {
        // Futures may borrow the constants in `names`, so all objects go first.
        self.drop_gathered();
        let large = self.partitions.iter().filter(|own| own.items() >= WORTH_A_THREAD).count();
        self.standby.threads.pool.for_each(self.partitions.drain(..), large > 1, drop);
    }
}

/// A summary of the pending messages.
pub(crate) struct Census {
    pub messages: usize,
    /// For the handler with the most messages: their number, its name, and the least receiver.
    pub commonest: Option<(usize, &'static str, Target)>,
}

impl World {
    /// An empty world for the process `rank` of so many `ranks`, each of which has `workers`.
    pub fn new(workers: usize, (rank, ranks): (usize, usize), simulation: u32) -> Self {
        Self {
            names: Arc::new(Names::new(simulation)),
            directory: Directory::default(),
            partitions: (0..workers).map(|_| Partition::default()).collect(),
            first_worker: (rank * workers) as u32,
            workers: ranks * workers,
            vtables: Vec::new(),
            unfilled: HashSet::default(),
            placed: 0,
            dealt: HashMap::default(),
            migrations: 0,
            traffic: Traffic::default(),
            standby: Standby::default(),
            is_placed_by_hand: false,
            links_placed: 0,
            chosen: Vec::new(),
            neighbours: Vec::new(),
            settlements: 0,
            gathered: GatheredObjects::default(),
            wait_searches: WaitSearches::default(),
            latest_retired: VecDeque::new(),
            latest_described: VecDeque::new(),
            isolation: None,
        }
    }

    /// Lets go of the threads and the kernels of a run.
    pub fn end_run(&mut self) {
        self.standby.release();
    }

    /// The number of workers in all processes together.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// A worker's index among those of this process, if it is one of them.
    #[inline]
    pub(super) fn worker_index(&self, worker: u32) -> Option<usize> {
        Some(worker.wrapping_sub(self.first_worker) as usize)
            .filter(|&worker_index| worker_index < self.partitions.len())
    }

    /// The process that has a worker.
    pub fn rank_of_worker(&self, worker: u32) -> usize {
        worker as usize / self.partitions.len()
    }

    pub fn worker_of(&self, index: u32) -> u32 {
        self.directory.get(index).worker
    }

    /// Whether an address is of this simulation. Its forks have the same tag, but may have more objects.
    #[inline]
    pub fn owns(&self, target: Target) -> bool {
        target.simulation == self.names.simulation && (target.home as usize) < self.directory.len()
    }

    /// Whether this process holds an added object.
    #[inline]
    pub fn holds(&self, index: u32) -> bool {
        self.worker_index(self.worker_of(index)).is_some()
    }

    /// The indices of all added objects.
    pub fn objects(&self) -> Range<u32> {
        0..self.directory.len() as u32
    }

    pub fn vtable(&self, index: u32) -> &'static ObjectVTable {
        self.vtables[self.vtables.partition_point(|&(end, _)| end <= index)].1
    }

    /// The vtable of each object or group, in the order of [`Names::entries`].
    pub fn vtables(&self) -> impl Iterator<Item = &'static ObjectVTable> {
        self.vtables.iter().map(|&(_, vtable)| vtable)
    }

    /// Makes vacant places for the next `count` objects, which have just been named. `streams` gives their random streams, from
    /// the one with a given offset on.
    pub fn reserve<T: SimObject>(
        &mut self,
        name: &str,
        count: usize,
        streams: impl Fn(usize) -> Streams + Sync,
    ) {
        let (vtable, mut offset) = (ObjectVTable::of_added::<T>(), 0);
        let mut shares = Vec::new();
        for (worker, len) in self.shares(name, count, T::IS_PROCESS) {
            shares.push((worker, offset..offset + len, Vec::new()));
            offset += len;
        }
        let large = shares.iter().filter(|(_, members, _)| members.len() >= WORTH_A_THREAD).count();
        // Shares are in the order of their workers.
        let (first, mut partitions) =
            (self.first_worker, (self.first_worker..).zip(&mut self.partitions));
        let own = shares.iter_mut().filter(|(worker, ..)| *worker >= first).filter_map(
            |(worker, members, keys)| {
                Some((partitions.find(|(own, _)| own == worker)?.1, members, keys))
            },
        );
        self.standby.threads.pool.for_each(own, large > 1, |(partition, members, keys)| {
            let mut streams = streams(members.start);
            partition.objects.arena.reserve(vtable, members.len());
            partition.pool_mut().reserve(members.len());
            keys.extend(
                members
                    .clone()
                    .map(|_| partition.objects.reserve(vtable, Core::new(streams.next()))),
            );
        });
        for (worker, members, mut keys) in shares {
            keys.resize(members.len(), ObjectKey::default());
            self.directory.extend(keys.into_iter().map(|object| Location { worker, object }));
        }
        // A process may have joined the entry of those before it.
        self.vtables.truncate(self.names.entries().len() - 1);
        self.vtables.push((self.objects().end, vtable));
    }

    /// Notes that objects of other processes will be filled one by one.
    pub fn expect_fills(&mut self, objects: Range<u32>) {
        if self.partitions.len() < self.workers {
            let elsewhere: Vec<_> = objects.filter(|&index| !self.holds(index)).collect();
            self.unfilled.extend(elsewhere);
        }
    }

    pub fn is_filled(&self, index: u32) -> bool {
        let object = self.added(index);
        object.map_or_else(
            || !self.unfilled.contains(&index),
            |object| object.lifecycle() != Lifecycle::Vacant,
        )
    }

    /// Gives a reserved object its state. `state` is called only if this process holds the object.
    #[inline]
    pub fn fill<T: SimObject>(&mut self, index: u32, state: impl FnOnce() -> T) {
        let Location { worker, object } = self.directory.get(index);
        match self.worker_index(worker) {
            Some(worker_index) => {
                let state = state();
                self.partitions[worker_index].objects.changing(object, |object| object.fill(state));
            }
            None => _ = self.unfilled.remove(&index),
        }
    }

    /// An added object, if this process holds it.
    #[inline]
    fn added(&self, index: u32) -> Option<ObjectRef<'_>> {
        let Location { worker, object } = self.directory.get(index);
        Some(self.partitions[self.worker_index(worker)?].objects.arena.get(object))
    }

    /// An added object, or a spawned one that is alive. For one of another process, this gives the
    /// gathered copy, if there is one.
    pub fn find(&self, target: Target) -> Option<ObjectRef<'_>> {
        let Some(worker_index) = self.worker_index(self.worker_of(target.home)) else {
            let copy =
                self.gathered.places.get(&target.id).map(|&(_, key)| self.gathered.arena.get(key));
            return copy.filter(|object| {
                !target.id.is_spawned() || object.lifecycle() != Lifecycle::Retired
            });
        };
        Some(self.partitions[worker_index].objects.arena.get(self.locate(target)?.object))
    }

    /// The place of an added object, or of a spawned one that is alive in this process.
    fn locate(&self, target: Target) -> Option<Location> {
        let home = self.directory.get(target.home);
        if !target.id.is_spawned() {
            return Some(home);
        }
        let object =
            self.partitions[self.worker_index(home.worker)?].objects.find_spawned(target.id)?;
        Some(Location { object, ..home })
    }

    /// An object's state, unless it has none yet, was spawned and has retired, or is elsewhere.
    pub fn state(&self, target: Target) -> Option<&dyn State> {
        Some(self.find(target)?.erased()?.state(&self.names))
    }

    /// Lends `change` an object of this process, unless it was spawned and is not alive.
    pub fn change<R>(
        &mut self,
        target: Target,
        change: impl FnOnce(&mut ObjectMut<'_>) -> R,
    ) -> Option<R> {
        let Location { worker, object } = self.locate(target)?;
        let worker_index = self.worker_index(worker)?;
        Some(self.partitions[worker_index].objects.changing(object, change))
    }

    /// How many events an added object has had, modulo 2³². It is 0 for one of another process.
    pub fn events_of(&self, index: u32) -> u32 {
        self.added(index).map_or(0, |object| object.core().events)
    }

    /// The objects of this process, in the order of their ids.
    fn places(&self) -> Vec<(Target, Location)> {
        let mut places: Vec<_> = self.unordered_places().collect();
        places.sort_unstable_by_key(|(target, _)| target.id);
        places
    }

    fn unordered_places(&self) -> impl Iterator<Item = (Target, Location)> {
        let simulation = self.names.simulation;
        let added =
            (0..).map(move |index| Target::added(index, simulation)).zip(self.directory.iter());
        let spawned =
            (self.first_worker..).zip(&self.partitions).flat_map(move |(worker, partition)| {
                let places = partition.objects.spawned(simulation);
                places.map(move |(target, object)| (target, Location { worker, object }))
            });
        let own = added.filter(|(_, place)| self.worker_index(place.worker).is_some());
        own.chain(spawned)
    }

    /// Queues a message, or drops one for another process.
    #[inline]
    pub fn schedule(&mut self, message: Message) {
        if let Some(worker_index) = self.worker_index(self.worker_of(message.to.home)) {
            self.partitions[worker_index].schedule(message, &self.directory);
        }
    }

    pub fn retract(&mut self, retraction: &Retraction, to: Target) {
        if let Some(worker_index) = self.worker_index(self.worker_of(to.home)) {
            self.partitions[worker_index].retract(retraction, to, &self.directory);
        }
    }

    /// Queues a message that a committed event has sent, or carries it out if it is a retraction.
    pub(super) fn deliver(&mut self, message: Message) {
        match message.retraction() {
            Some(retraction) => self.retract(&retraction, message.to),
            None => self.schedule(message),
        }
    }

    /// Frees the spawned objects that have retired.
    pub fn sweep(&mut self) {
        self.partitions.iter_mut().for_each(Partition::sweep);
    }

    /// The observer of each partition, which is made if there is none.
    pub fn observers(&mut self) -> impl Iterator<Item = &mut Observer> {
        self.partitions
            .iter_mut()
            .map(|partition| &mut **partition.observer.get_or_insert_default())
    }

    /// Publishes each partition's figures in its worker's status.
    pub fn show_on(&self, statuses: &[WorkerStatus]) {
        let now = self.counters().latest.0;
        statuses
            .iter()
            .zip(&self.partitions)
            .for_each(|(status, own)| status.show_quiescent(own, now));
    }

    /// Takes over the counters of a checkpoint, as if this process had done all that work.
    pub fn carry_over(&mut self, counters: Counters) {
        self.partitions[0].counters = counters;
    }

    /// The placements from [`Self::choose_worker`] that have yet to be carried out.
    pub fn chosen_places(&self) -> &[(u32, u32)] {
        &self.chosen
    }

    /// The position of the earliest pending event.
    pub fn next_position(&mut self) -> Position {
        self.partitions.iter_mut().map(Partition::next_position).min().unwrap_or(Position::NEVER)
    }

    pub fn items(&self) -> usize {
        self.partitions.iter().map(Partition::items).sum()
    }

    pub fn load(&self) -> Load {
        self.partitions.iter().map(Partition::load).fold(Load::default(), |sum, load| sum + load)
    }

    pub fn census(&self) -> Census {
        let mut by_handler = BTreeMap::new();
        for header in self.partitions.iter().flat_map(Partition::pending) {
            let receiver = (header.to, header.home);
            let (count, first) = by_handler.entry(header.handler().name).or_insert((0, receiver));
            (*count, *first) = (*count + 1, receiver.min(*first));
        }
        let simulation = self.names.simulation;
        let by_handler = by_handler.into_iter().map(|(handler, (count, (id, home)))| {
            (count, handler, Target { id, home, simulation })
        });
        let by_handler: Vec<_> = by_handler.collect();
        Census {
            messages: by_handler.iter().map(|handler| handler.0).sum(),
            commonest: by_handler.into_iter().max_by_key(|handler| handler.0),
        }
    }

    pub fn counters(&self) -> Counters {
        self.partitions
            .iter()
            .map(|partition| partition.counters)
            .fold(Counters::default(), Counters::merge)
    }
}

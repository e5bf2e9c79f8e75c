//! The [`Simulation`] type, and its methods for building a model and reading its states.

use std::any::{Any, TypeId};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::control::{Injector, StopHandle};
use super::journal::Journal;
use super::records::{Collector, Records, collector, stream};
use super::run::Run;
use super::runner::Runner;
use super::sink::Sink;
use crate::api::{Addr, Addressable, Call, Group, SimObject};
use crate::config::Config;
use crate::error::Error;
use crate::order::{Position, Streams, Target, Time};
use crate::report::Warning;
use crate::runtime::{FOREIGN_ADDRESS, Names, check_arrival};
use crate::store::{EventId, Message};

/// Addresses hold 32 bits of index, with one value to spare.
const MAX_OBJECTS: usize = u32::MAX as usize - 1;

/// A model: its objects, its pending events and its clock.
///
/// Objects and calls can be added before the first run and between runs. The methods that do so
/// return no errors. If one refuses its input, the next run returns the error, with the line that
/// caused it, and runs nothing.
///
/// To simulate something, add its objects, send the first calls, run, and read the objects' states:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Warehouse {
///     stock: u32,
/// }
///
/// #[sim_object]
/// impl Warehouse {
///     #[handler]
///     fn ship(&mut self, crates: u32) {
///         self.stock -= crates;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let warehouse = sim.add("warehouse", Warehouse { stock: 100 });
/// sim.send_at(2.0, warehouse.ship(30));
/// sim.send_at(5.0, warehouse.ship(45));
/// sim.run().wait()?;
/// assert_eq!((sim.now(), sim.get(warehouse).stock), (5.0, 25));
/// # twactor::Result::Ok(())
/// ```
///
/// In the methods below, an event or a state is *committed* once it can no longer be undone, and a
/// *worker* is a thread that runs events. MPI is the Message Passing Interface, by which
/// [`Engine::Mpi`](crate::Engine::Mpi) spreads a run over several processes. Each of those is a
/// *rank*.
pub struct Simulation {
    /// All of the simulation's data. It is `None` while an awaited run has it on another thread.
    runner: Option<Box<Runner>>,
    /// Tells this simulation's addresses from those of others.
    tag: u32,
}

const LEAKED: &str = "the future of a run was leaked, and the simulation with it; await or drop it";

impl Simulation {
    /// An empty model at time zero.
    pub fn new(config: Config) -> Self {
        let tag = RandomState::new().hash_one(()) as u32;
        Self { runner: Some(Box::new(Runner::new(config, tag))), tag }
    }

    /// Adds an object. Its name must be unique, and fixes its random numbers.
    #[track_caller]
    pub fn add<T: SimObject>(&mut self, name: impl AsRef<str>, object: T) -> Addr<T> {
        let addr = self.reserve(name);
        self.fill(addr, object);
        addr
    }

    /// Adds `len` objects, named `name[0]`, `name[1]` and so on. `member` makes each from its index
    /// and the group. Under MPI it is called only for the members that this rank holds, so it is a
    /// `Fn` and cannot change what it captures: draw random values into a `Vec` beforehand.
    ///
    /// # Panics
    ///
    /// If the simulation would have 2³² − 1 objects or more.
    #[track_caller]
    pub fn add_group<T: SimObject>(
        &mut self,
        name: impl AsRef<str>,
        len: usize,
        member: impl Fn(usize, Group<T>) -> T,
    ) -> Group<T> {
        let first = self.make_room::<T>(name.as_ref(), Some(len));
        let group = Group::new(first, len as u32, self.tag);
        (0..len).for_each(|index| self.install(group.at(index), || member(index, group)));
        group
    }

    /// Gives the address of an object that [`fill`](Self::fill) will supply, so that objects can
    /// refer to each other in a cycle. The object counts as added here.
    #[track_caller]
    pub fn reserve<T: SimObject>(&mut self, name: impl AsRef<str>) -> Addr<T> {
        let index = self.make_room::<T>(name.as_ref(), None);
        self.runner_mut().world.expect_fills(index..index + 1);
        Addr::new(Target::added(index, self.tag))
    }

    /// Gives the addresses of a group whose members [`fill`](Self::fill) will supply.
    ///
    /// # Panics
    ///
    /// As [`add_group`](Self::add_group) does.
    #[track_caller]
    pub fn reserve_group<T: SimObject>(&mut self, name: impl AsRef<str>, len: usize) -> Group<T> {
        let first = self.make_room::<T>(name.as_ref(), Some(len));
        self.runner_mut().world.expect_fills(first..first + len as u32);
        Group::new(first, len as u32, self.tag)
    }

    /// Supplies the object for a reserved address.
    #[track_caller]
    pub fn fill<T: SimObject>(&mut self, addr: Addr<T>, object: T) {
        if !self.owns(addr.target) {
            return;
        }
        let runner = self.runner_mut();
        if addr.target.id.is_spawned() || runner.world.is_filled(addr.target.home) {
            return self.refuse(&format!(
                "{} has its object already; fill an address once",
                self.name(addr)
            ));
        }
        runner.note_state(&object);
        runner.note_change();
        self.install(addr, || object);
    }

    /// Puts an object in its reserved place, and sends its `#[init]` call. `object` is called only
    /// if this rank holds that place.
    #[inline]
    fn install<T: SimObject>(&mut self, addr: Addr<T>, object: impl FnOnce() -> T) {
        let runner = self.runner_mut();
        runner.world.fill(addr.target.home, object);
        runner.vacancies -= 1;
        if let Some(init) = T::init(addr) {
            let at =
                Position::of_init(runner.now, runner.depth_at(runner.now), runner.next_stamp());
            runner.world.schedule(Message::once(at, init.to, init.payload));
        }
    }

    /// Starts an object on a chosen worker, taken modulo the number of workers. This affects only
    /// speed. Under MPI the workers are numbered through all ranks, one rank after another.
    ///
    /// By default, objects that were added one after another share a worker, as do those whose
    /// names start with the same path, such as `hq/legal/`. Unless the placement is
    /// [pinned](Config::pinned), objects may move on from where they start.
    ///
    /// A spawned object shares the worker of the added one that it descends from, so placing it
    /// places that one.
    #[track_caller]
    pub fn place<T: ?Sized + Addressable>(&mut self, addr: Addr<T>, worker: usize) {
        if self.owns(addr.target) {
            self.runner_mut().world.choose_worker(addr.target.home, worker);
        }
    }

    /// Sends a call from outside the model, to arrive at `time`, which is [`now`](Self::now) or
    /// later.
    #[track_caller]
    pub fn send_at<A>(&mut self, time: f64, call: Call<A>) -> EventId {
        let arrival = check_arrival(time, self.runner().now);
        let time = *arrival.as_ref().unwrap_or(&Time::ZERO);
        let message = self.runner_mut().message_from_outside(time, call);
        let id = message.id();
        self.runner_mut().note_call(&message);
        match arrival {
            Err(refusal) => self.refuse(&refusal),
            Ok(_) if self.owns(message.to) => self.runner_mut().take_in(message),
            Ok(_) => {}
        }
        id
    }

    /// Withdraws an event that has not happened yet, and does nothing otherwise.
    #[track_caller]
    pub fn cancel(&mut self, id: EventId) {
        if self.owns(id.to) {
            self.runner_mut().note_step(&id);
            self.runner_mut().note_change();
            self.runner_mut().world.retract(&id.retraction(), id.to);
        }
    }

    /// Sends what handlers write to `writer`, in place of standard output.
    pub fn set_stdout(&mut self, writer: impl Write + Send + 'static) {
        self.runner_mut().output.stdout = Box::new(writer);
    }

    /// Replaces [`Config::item_limit`], for instance to go on after the limit was passed.
    pub fn set_item_limit(&mut self, items: u64) {
        self.runner_mut().config.item_limit = Some(items);
    }

    /// Replaces [`Config::memory_limit`].
    pub fn set_memory_limit(&mut self, bytes: u64) {
        self.runner_mut().config.memory_limit = Some(bytes);
    }

    /// Passes every record of type `R` that handlers [`emit`](crate::Context::emit) to `sink`.
    pub fn add_sink<R: Clone + Send + 'static>(&mut self, sink: impl Sink<R>) {
        self.runner_mut().output.sinks.add(sink);
    }

    /// A stream of the records of type `R` that handlers [`emit`](crate::Context::emit) in the
    /// next run. To look at them after the run, use [`collect_records`](Self::collect_records).
    pub fn records<R: Clone + Send + 'static>(&mut self) -> Records<R> {
        let (feed, records) = stream();
        self.runner_mut().output.feeds.push(feed);
        records
    }

    /// Keeps the records of type `R` that handlers [`emit`](crate::Context::emit) in memory, in all
    /// later runs, until the collector is dropped. It never holds up a run.
    pub fn collect_records<R: Clone + Send + 'static>(&mut self) -> Collector<R> {
        let (feed, collector) = collector();
        self.runner_mut().output.feeds.push(feed);
        collector
    }

    /// A handle with which other threads and tasks can end a run.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(Arc::downgrade(&self.runner().output.listener.control))
    }

    /// A handle with which other threads and tasks can send calls while a run goes on.
    pub fn injector(&self) -> Injector {
        Injector::new(&self.runner().output.listener.control)
    }

    /// The seed of the settings, or the latest [new one](Self::reseed), for a model that is built at random.
    pub fn seed(&self) -> u64 {
        self.runner().config.seed
    }

    /// The simulated time: the end of the latest run if it got there, or else its last event's
    /// time.
    pub fn now(&self) -> f64 {
        self.runner().now.get()
    }

    /// An object's committed state. An object whose async handler is under way shows as of that
    /// handler's current wait.
    ///
    /// To show it, the handler's future is dropped, and is rebuilt when the run goes on, by running
    /// the handler again without its effects. So a guard that changes the object when it is dropped
    /// shows as if it had. Once one run of a handler has been shown at 32 waits, its future may
    /// stay, and such a guard then does not act.
    ///
    /// # Panics
    ///
    /// If the address is another simulation's, or where [`try_get`](Self::try_get) gives `None`.
    #[track_caller]
    pub fn get<T: SimObject>(&self, addr: Addr<T>) -> Committed<'_, T> {
        match self.try_get(addr) {
            Some(state) => state,
            None if !self.holds(addr) => {
                panic!(
                    "{} is on another rank; call `gather` on all ranks, and `get` on rank 0",
                    self.name(addr)
                )
            }
            None if addr.target.id.is_spawned() => {
                panic!("the spawned object has retired, or has yet to start; use `try_get`")
            }
            None => panic!("{} has no object yet; call `fill` first", self.name(addr)),
        }
    }

    /// As [`get`](Self::get), but gives `None` for an address that was reserved and not filled, for
    /// a spawned object that has retired or has yet to start, and for one on another rank that has
    /// not been [gathered](Self::gather).
    ///
    /// # Panics
    ///
    /// If the address is another simulation's.
    #[track_caller]
    pub fn try_get<T: SimObject>(&self, addr: Addr<T>) -> Option<Committed<'_, T>> {
        assert!(self.runner().world.owns(addr.target), "{FOREIGN_ADDRESS}");
        let state: &dyn Any = self.runner().world.state(addr.target)?;
        state.downcast_ref().map(Committed)
    }

    /// An object's name. That of a spawned object is known while it lives, and until 1,024 more
    /// have retired after it. That of a process from `cx.start` is known while it runs.
    ///
    /// # Panics
    ///
    /// If the address is another simulation's.
    #[track_caller]
    pub fn name<T: ?Sized + Addressable>(&self, addr: Addr<T>) -> String {
        assert!(self.runner().world.owns(addr.target), "{FOREIGN_ADDRESS}");
        self.runner().world.name(addr.target)
    }

    /// The objects of type `T` that have not retired: first the added ones in the order added, and
    /// then the spawned ones in an order that is the same on every engine.
    ///
    /// `T` cannot be `dyn Trait`. Ask for each type that has the trait, and [upcast](Addr::upcast) the
    /// addresses.
    ///
    /// Under MPI it gives only those that this rank holds, or has [gathered](Self::gather).
    pub fn living<T: SimObject>(&self) -> Vec<Addr<T>> {
        self.runner().world.living_of(TypeId::of::<T>()).into_iter().map(Addr::new).collect()
    }

    /// Prepares a run, which `.await` or [`wait`](Run::wait) carries out.
    pub fn run(&mut self) -> Run<'_> {
        Run::new(&mut self.runner)
    }

    /// The warnings as of the latest run, even if that failed.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        self.runner.as_ref().map(|runner| runner.output.warnings.all()).unwrap_or_default()
    }

    /// The end of the warm-up, if there is one and no time has passed since.
    pub(crate) fn unpassed_warm_up(&self) -> Option<f64> {
        let end = self.runner.as_ref()?.output.figures.warm_up();
        (end > 0.0 && self.now() <= end).then_some(end)
    }

    /// Starts to record all that commits.
    pub(crate) fn open_journal(&mut self) {
        self.runner_mut().output.journal = Some(Journal::default());
    }

    /// Gives what has been recorded, with the model as it has ended.
    pub(crate) fn close_journal(&mut self) -> Journal {
        let runner = self.runner_mut();
        let mut journal = runner.output.journal.take().unwrap_or_default();
        journal.sampler.use_serialiser(runner.registry().clone());
        journal.close(&runner.world, runner.failure.is_some());
        journal
    }

    pub(super) fn of_runner(runner: Runner) -> Self {
        Self { tag: runner.world.names.simulation, runner: Some(Box::new(runner)) }
    }

    pub(crate) fn runner(&self) -> &Runner {
        self.runner.as_ref().expect(LEAKED)
    }

    pub(crate) fn runner_mut(&mut self) -> &mut Runner {
        self.runner.as_mut().expect(LEAKED)
    }

    /// The index of the first of `count` more objects.
    #[track_caller]
    pub(super) fn next_index(&self, count: usize) -> u32 {
        let first = self.runner().world.objects().end;
        assert!(
            count <= MAX_OBJECTS - first as usize,
            "a simulation holds at most {MAX_OBJECTS} objects"
        );
        first
    }

    /// Names and reserves an object or a group, and gives the index of the first.
    #[track_caller]
    fn make_room<T: SimObject>(&mut self, name: &str, group_len: Option<usize>) -> u32 {
        let count = group_len.unwrap_or(1);
        let (first, runner) = (self.next_index(count), self.runner_mut());
        if let Some(twice) =
            Arc::make_mut(&mut runner.world.names).add(name, group_len.map(|len| len as u32))
        {
            let why = format!("the name `{twice}` is taken; give each object and group its own");
            runner.failure.get_or_insert(at_caller(&why));
        }
        let (stem, member) = if group_len.is_some() { (name, Some(0)) } else { Names::split(name) };
        let seed = runner.config.seed;
        let streams = |offset| Streams::new(seed, stem, member.map(|first| first + offset as u32));
        runner.world.reserve::<T>(name, count, streams);
        runner.vacancies += count;
        runner.note_change();
        first
    }

    /// Whether `target` is this simulation's. If not, the step is refused.
    #[track_caller]
    pub(super) fn owns(&mut self, target: Target) -> bool {
        let is_own = self.runner().world.owns(target);
        if !is_own {
            self.refuse(FOREIGN_ADDRESS);
        }
        is_own
    }

    /// Makes the next run return `error`.
    pub(crate) fn defer(&mut self, error: Error) {
        self.runner_mut().refusal.get_or_insert(error);
    }

    /// Makes the next run return an error that gives `why`, and the line of the program's call.
    #[cold]
    #[track_caller]
    pub(super) fn refuse(&mut self, why: &str) {
        self.defer(at_caller(why));
    }
}

#[track_caller]
fn at_caller(why: &str) -> Error {
    Error::setup(format!("{}: {why}", Location::caller()))
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        if let Some(runner) = &self.runner {
            fields.field("now", &runner.now).field("objects", &runner.world.objects().len());
        }
        fields.finish_non_exhaustive()
    }
}

/// An object's committed state, which no rollback can undo. It comes from [`Simulation::get`]. It
/// derefs to the object.
pub struct Committed<'sim, T>(&'sim T);

impl<T> Deref for Committed<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<T: fmt::Debug> fmt::Debug for Committed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.deref().fmt(f)
    }
}

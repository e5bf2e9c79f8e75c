//! The simulation as its user holds it.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::config::Config;
use super::error::Error;
use super::run::Run;
use super::runner::Runner;
use crate::model::random::Streams;
use crate::model::{
    Addr, Call, Core, EventId, FOREIGN_ADDRESS, Group, Message, Names, ObjectId, Position,
    SimObject, Stamp, Target, Time, check_arrival,
};

/// Addresses hold 32 bits of index, with one value to spare.
const MAX_OBJECTS: usize = u32::MAX as usize - 1;

/// A model: its objects, its pending events and its clock.
///
/// Objects and calls can be added before the first run and between runs. The methods that do so
/// return no errors. If one refuses its input, the next run returns the error, with the line that
/// caused it, and runs nothing.
pub struct Simulation {
    runner: Option<Box<Runner>>,
    /// Tells this simulation's addresses from those of others.
    tag: u32,
    outside_sends: u64,
}

const LEAKED: &str = "the future of a run was leaked, and the simulation with it; await or drop it";

impl Simulation {
    /// An empty model at time zero.
    pub fn new(config: Config) -> Self {
        let tag = RandomState::new().hash_one(()) as u32;
        Self { runner: Some(Box::new(Runner::new(config))), tag, outside_sends: 0 }
    }

    /// Adds an object. Its name must be unique, and fixes its random numbers.
    #[track_caller]
    pub fn add<T: SimObject>(&mut self, name: impl AsRef<str>, object: T) -> Addr<T> {
        let addr = self.reserve(name);
        self.fill(addr, object);
        addr
    }

    /// Adds `len` objects, named `name[0]`, `name[1]` and so on. `member` makes each from its index
    /// and the group.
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
        let group = self.reserve_group(name, len);
        for index in 0..len {
            self.fill(group.at(index), member(index, group));
        }
        group
    }

    /// Gives the address of an object that [`fill`](Self::fill) will supply, so that objects can
    /// refer to each other in a cycle. The object counts as added here.
    #[track_caller]
    pub fn reserve<T: SimObject>(&mut self, name: impl AsRef<str>) -> Addr<T> {
        Addr::new(Target::added(self.make_room(name.as_ref(), None), self.tag))
    }

    /// Gives the addresses of a group whose members [`fill`](Self::fill) will supply.
    ///
    /// # Panics
    ///
    /// As [`add_group`](Self::add_group) does.
    #[track_caller]
    pub fn reserve_group<T: SimObject>(&mut self, name: impl AsRef<str>, len: usize) -> Group<T> {
        Group::new(self.make_room(name.as_ref(), Some(len)), len as u32, self.tag)
    }

    /// Supplies the object for a reserved address.
    #[track_caller]
    pub fn fill<T: SimObject>(&mut self, addr: Addr<T>, object: T) {
        if !self.owns(addr.target) {
            return;
        }
        let runner = self.runner_mut();
        if runner.world.is_filled(addr.target.home) {
            return self.refuse(&format!(
                "{} has its object already; fill an address once",
                self.name(addr)
            ));
        }
        runner.world.fill(addr.target.home, object);
        runner.vacancies -= 1;
        if let Some(init) = T::init(addr) {
            let (now, stamp) = (runner.now, self.next_stamp());
            let at = Position::of_init(now, self.depth_at(now), stamp);
            self.runner_mut().world.schedule(Message {
                at,
                to: init.to,
                period: Time::ZERO,
                payload: init.payload,
            });
        }
    }

    /// Starts an object on a chosen worker, taken modulo the number of workers. This affects only
    /// speed. By default, objects that were added one after another share a worker.
    #[track_caller]
    pub fn place<T>(&mut self, addr: Addr<T>, worker: usize) {
        if self.owns(addr.target) {
            self.runner_mut().world.choose_worker(addr.target.home, worker);
        }
    }

    /// Sends a call from outside the model, to arrive at `time`, which is [`now`](Self::now) or later.
    #[track_caller]
    pub fn send_at<A>(&mut self, time: f64, call: Call<A>) -> EventId {
        let arrival = check_arrival(time, self.runner().now);
        let time = *arrival.as_ref().unwrap_or(&Time::ZERO);
        let at = Position::new(time, self.depth_at(time), call.priority, self.next_stamp());
        let message = Message { at, to: call.to, period: Time::ZERO, payload: call.payload };
        let id = message.id();
        match arrival {
            Err(refusal) => self.refuse(&refusal),
            Ok(_) if self.owns(message.to) => self.runner_mut().world.schedule(message),
            Ok(_) => {}
        }
        id
    }

    /// Withdraws an event that has not happened yet, and does nothing otherwise.
    #[track_caller]
    pub fn cancel(&mut self, id: EventId) {
        if self.owns(id.to) {
            self.runner_mut().world.withdraw(id.to.home, id.withdrawal());
        }
    }

    /// Sends what handlers write to `writer`, in place of standard output.
    pub fn set_stdout(&mut self, writer: impl Write + Send + 'static) {
        self.runner_mut().output.stdout = Box::new(writer);
    }

    /// The simulated time: the end of the latest run if it got there, or else its last event's time.
    pub fn now(&self) -> f64 {
        self.runner().now.get()
    }

    /// An object's committed state.
    ///
    /// # Panics
    ///
    /// If the address is another simulation's, or was reserved and not filled.
    #[track_caller]
    pub fn get<T: SimObject>(&self, addr: Addr<T>) -> Committed<'_, T> {
        assert!(addr.target.simulation == self.tag, "{FOREIGN_ADDRESS}");
        let world = &self.runner().world;
        assert!(
            world.is_filled(addr.target.home),
            "{} has no object yet; call `fill` first",
            self.name(addr)
        );
        let (store, index) = world.state(addr.target.home);
        Committed(store.get(index))
    }

    /// An object's name.
    ///
    /// # Panics
    ///
    /// If the address is another simulation's.
    #[track_caller]
    pub fn name<T>(&self, addr: Addr<T>) -> String {
        assert!(addr.target.simulation == self.tag, "{FOREIGN_ADDRESS}");
        self.runner().world.names.of(addr.target.id)
    }

    /// Prepares a run, which `.await` or [`wait`](Run::wait) carries out.
    pub fn run(&mut self) -> Run<'_> {
        Run::new(&mut self.runner)
    }

    pub(crate) fn runner(&self) -> &Runner {
        self.runner.as_ref().expect(LEAKED)
    }

    pub(crate) fn runner_mut(&mut self) -> &mut Runner {
        self.runner.as_mut().expect(LEAKED)
    }

    /// Names and reserves an object or a group, and gives the index of the first.
    #[track_caller]
    fn make_room(&mut self, name: &str, group_len: Option<usize>) -> u32 {
        let runner = self.runner_mut();
        let (first, count) = (runner.world.objects().end, group_len.unwrap_or(1));
        assert!(
            count <= MAX_OBJECTS - first as usize,
            "a simulation holds at most {MAX_OBJECTS} objects"
        );
        if let Some(twice) =
            Arc::make_mut(&mut runner.world.names).add(name, group_len.map(|len| len as u32))
        {
            let why = format!("the name `{twice}` is taken; give each object and group its own");
            runner.failure.get_or_insert(at_caller(&why));
        }
        let (stem, member) = if group_len.is_some() { (name, Some(0)) } else { Names::split(name) };
        let mut streams = Streams::new(runner.config.seed, stem, member);
        runner.world.reserve(count, || Core::new(streams.next()));
        runner.vacancies += count;
        first
    }

    fn next_stamp(&mut self) -> Stamp {
        self.outside_sends += 1;
        Stamp::new(self.runner().now, ObjectId::OUTSIDE, self.outside_sends)
    }

    /// The depth that puts an event from outside behind all that has committed.
    fn depth_at(&self, time: Time) -> u32 {
        self.runner().latest.filter(|&(latest, _)| latest == time).map_or(0, |(_, depth)| depth + 1)
    }

    /// Whether `target` is this simulation's. If not, the step is refused.
    #[track_caller]
    fn owns(&mut self, target: Target) -> bool {
        if target.simulation != self.tag {
            self.refuse(FOREIGN_ADDRESS);
        }
        target.simulation == self.tag
    }

    #[cold]
    #[track_caller]
    fn refuse(&mut self, why: &str) {
        let error = at_caller(why);
        self.runner_mut().refusal.get_or_insert(error);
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

/// An object's committed state, from [`Simulation::get`]. It derefs to the object.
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

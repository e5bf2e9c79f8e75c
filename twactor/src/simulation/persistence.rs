//! The simulation's methods for checkpoints and clusters.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::runner::Resuming;
use super::setup::Simulation;
use crate::api::{Addr, Addressable};
use crate::error::Result;
use crate::persist::Persist;

impl Simulation {
    /// Goes on from a file that [`Run::checkpoint`](crate::Run::checkpoint) wrote, on any engine.
    ///
    /// Build the model first, just as for the run that wrote the file. This replaces its states,
    /// its pending events and its clock, and the next run takes each sink back to where it was.
    ///
    /// # Errors
    ///
    /// If the file is unreadable, damaged, or from another model or seed. The simulation is then as
    /// it was.
    pub fn resume(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.runner_mut().guarded(|runner| runner.resume(path.as_ref(), Resuming::default()))
    }

    /// As [`resume`](Self::resume), for a model that has gained handlers or fields since the file was
    /// written. A new field needs `#[serde(default)]`, and resumes with that default. It may be anywhere
    /// in a state, an argument or an answer, but not in [`shared`](crate::shared) data or in the
    /// variables of a process. A new `#[init]` does not run.
    ///
    /// # Errors
    ///
    /// As for `resume`, if anything else has changed. But other first states or calls only get a warning on
    /// standard error, since new fields can be their cause.
    pub fn resume_leniently(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let resuming = Resuming { is_lenient: true, ..Resuming::default() };
        self.runner_mut().guarded(|runner| runner.resume(path.as_ref(), resuming))
    }

    /// Gives a generic object type its name in checkpoints and between the processes of a cluster,
    /// such as `sim.register::<Store<Job>>("job store")`. Other persistent types need no such call.
    pub fn register<T: Persist>(&mut self, name: impl AsRef<str>) {
        Arc::make_mut(self.runner_mut().registry()).add_object::<T>(name.as_ref());
    }

    /// Gives a stable name to a type of record, for MPI, or to a type that
    /// [`Context::io`](crate::Context::io) yields, for checkpoints.
    ///
    /// No call is needed for what a persistent handler returns. Nor is one for `()`, `bool`, `u8`,
    /// `i32`, `u32`, `i64`, `u64`, `usize`, `f64`, `String` and `Vec<u8>`, by themselves, in an
    /// `Option`, or in a `Result` with a `String` error.
    pub fn register_value<V>(&mut self, name: impl AsRef<str>)
    where
        V: Serialize + DeserializeOwned + Clone + Send + 'static,
    {
        Arc::make_mut(self.runner_mut().registry()).add_value::<V>(name.as_ref());
    }

    /// This process's *rank*: its number, from 0, among the processes of a run under
    /// [`Engine::Mpi`](crate::Engine::Mpi). It is 0 on every other engine.
    pub fn rank(&self) -> usize {
        self.runner().rank()
    }

    /// Whether this process holds an object. Under MPI each rank holds only some of them.
    pub fn holds<T: ?Sized + Addressable>(&self, addr: Addr<T>) -> bool {
        let world = &self.runner().world;
        world.owns(addr.target) && world.holds(addr.target.home)
    }

    /// Lets rank 0 [`get`](Self::get) every object until the next run, and tells whether this is
    /// rank 0. All ranks must call it. On other engines it does nothing, and gives true.
    ///
    /// # Errors
    ///
    /// If an object cannot be serialised, or another rank has ended.
    pub fn gather(&mut self) -> Result<bool> {
        self.runner_mut().guarded(|runner| runner.gather()).map(|()| self.rank() == 0)
    }
}

//! Treats names with slashes, such as `hq/legal/printer`, as a tree of objects.

use std::any::TypeId;

use super::setup::Simulation;
use crate::api::{Addr, Group, SimObject};
use crate::order::Target;

impl Simulation {
    /// The part of the model whose names start with `path` and a slash.
    ///
    /// Objects of one subtree share a worker if that leaves the workers evenly loaded, so put those
    /// that talk to each other together.
    ///
    /// ```
    /// use twactor::prelude::*;
    /// use twactor::resources::{QueueStats, Resource};
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let mut hq = sim.subtree("hq");
    /// for department in ["legal", "sales"] {
    ///     hq.subtree(department).add("printer", Resource::new(1));
    /// }
    /// sim.run().wait()?;
    ///
    /// let printers = sim.find::<Resource>("hq");
    /// assert_eq!(sim.name(printers[0]), "hq/legal/printer");
    /// let queues: QueueStats = printers.iter().map(|&printer| sim.get(printer).queue()).sum();
    /// assert_eq!(queues.served(), 0);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn subtree(&mut self, path: impl AsRef<str>) -> Subtree<'_> {
        Subtree { sim: self, path: path.as_ref().trim_end_matches('/').to_owned() }
    }

    /// The added objects of type `T` that are named `path` or lie below it, in the order added. An
    /// empty path gives those of the whole model.
    ///
    /// It includes those that have retired, and no spawned ones. To leave the retired out, keep only
    /// those that [`living`](Self::living) lists.
    pub fn find<T: SimObject>(&self, path: impl AsRef<str>) -> Vec<Addr<T>> {
        let world = &self.runner().world;
        let wanted = world
            .names
            .under(path.as_ref())
            .filter(|&index| world.vtable(index).state.id == TypeId::of::<T>());
        wanted.map(|index| Addr::new(Target::added(index, world.names.simulation))).collect()
    }
}

/// The part of a model whose names start with one path, such as `hq/legal`. It adds objects under
/// that path. It comes from [`Simulation::subtree`].
#[derive(Debug)]
pub struct Subtree<'sim> {
    sim: &'sim mut Simulation,
    path: String,
}

impl Subtree<'_> {
    /// The path, such as `hq/legal`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The whole simulation.
    pub fn sim(&mut self) -> &mut Simulation {
        self.sim
    }

    /// A subtree of this one.
    pub fn subtree(&mut self, name: impl AsRef<str>) -> Subtree<'_> {
        self.sim.subtree(self.path_of(name))
    }

    /// As [`Simulation::add`], with the path in front of the name.
    #[track_caller]
    pub fn add<T: SimObject>(&mut self, name: impl AsRef<str>, object: T) -> Addr<T> {
        self.sim.add(self.path_of(name), object)
    }

    /// As [`Simulation::add_group`], with the path in front of the name.
    #[track_caller]
    pub fn add_group<T: SimObject>(
        &mut self,
        name: impl AsRef<str>,
        len: usize,
        member: impl Fn(usize, Group<T>) -> T,
    ) -> Group<T> {
        self.sim.add_group(self.path_of(name), len, member)
    }

    /// As [`Simulation::reserve`], with the path in front of the name.
    #[track_caller]
    pub fn reserve<T: SimObject>(&mut self, name: impl AsRef<str>) -> Addr<T> {
        self.sim.reserve(self.path_of(name))
    }

    /// As [`Simulation::reserve_group`], with the path in front of the name.
    #[track_caller]
    pub fn reserve_group<T: SimObject>(&mut self, name: impl AsRef<str>, len: usize) -> Group<T> {
        self.sim.reserve_group(self.path_of(name), len)
    }

    /// As [`Simulation::place`], for every object that the subtree has now. If it has none, the
    /// next run returns an error.
    #[track_caller]
    pub fn place(&mut self, worker: usize) {
        let world = &mut self.sim.runner_mut().world;
        let objects: Vec<_> = world.names.under(&self.path).collect();
        objects.iter().for_each(|&index| world.choose_worker(index, worker));
        if objects.is_empty() {
            self.sim.refuse(&format!(
                "no object is under `{}`; add them before placing them",
                self.path
            ));
        }
    }

    fn path_of(&self, name: impl AsRef<str>) -> String {
        let slash = if self.path.is_empty() { "" } else { "/" };
        format!("{}{slash}{}", self.path, name.as_ref())
    }
}

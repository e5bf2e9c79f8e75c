//! The simulation's methods for processes, and the one call that a process takes.

use std::sync::Arc;

use super::setup::Simulation;
use crate::api::{Addr, Start};
use crate::order::{Position, Stream, Streams, Target};
use crate::persist::TypeRegistry;
use crate::runtime::Process;
use crate::store::Message;

#[twactor::sim_object(persist = "twactor::Process")]
impl Process {
    /// Makes the process's wait in [`interruptible`](crate::Context::interruptible) give `None`, or
    /// else ends the process.
    #[handler]
    pub fn interrupt(&self) {
        // The runtime acts on this call itself, since only it can reach the process's task.
    }
}

impl Simulation {
    /// Starts a [process](macro@crate::process) at the current time, when the next run begins.
    ///
    /// A function may be started any number of times. The random numbers of a process depend only on
    /// the seed, its name, and how many of that name were started here before it.
    ///
    /// # Panics
    ///
    /// If the simulation would have 2³² − 1 objects or more. Each such process counts as one.
    #[track_caller]
    pub fn start<A>(&mut self, process: Start<A>) -> Addr<Process> {
        let Start { mut launch, near, .. } = process;
        let function = launch.handler();
        let name = launch.launch_head().name.take().map(|name| name.to_string());
        let name = name.as_deref().unwrap_or(function.name);
        let (index, near) = (self.next_index(1), near.filter(|&near| self.owns(near)));

        let runner = self.runner_mut();
        let (seed, earlier) =
            (runner.config.seed, Arc::make_mut(&mut runner.world.names).add_process(name));
        launch.launch_head().key = Stream::key_of_added(seed, name, earlier);
        // The launch brings the stream, so any will do until then.
        runner.world.reserve::<Process>(name, 1, |_| Streams::new(seed, "", None));
        runner.world.fill(index, || Process::NEW);
        if runner.functions.iter().all(|known| known.marker != function.marker) {
            runner.functions.push(function);
        }
        if let Some(near) = near {
            runner.note_step(&near.home);
            runner.world.choose_neighbour(index, near.home);
        }
        let to = Target::added(index, runner.world.names.simulation);
        let at = Position::of_init(runner.now, runner.depth_at(runner.now), runner.next_stamp());
        let message = Message::once(at, to, launch);
        runner.note_call(&message);
        runner.note_change();
        runner.world.schedule(message);
        Addr::new(to)
    }

    /// Gives a generic process function its name in checkpoints and between the processes of a
    /// cluster, for the type arguments of `process`. That is not started, and its arguments may have
    /// any values. Other functions with `persist` need no such call.
    #[track_caller]
    pub fn register_process<A>(&mut self, name: impl AsRef<str>, process: Start<A>) {
        match process.register {
            Some(register) => register(Arc::<TypeRegistry>::make_mut(self.runner_mut().registry()), name.as_ref()),
            None => self.refuse(&format!(
                "`{}` has not opted in to checkpoints and MPI; write `#[twactor::process(persist)]`",
                process.launch.handler().name
            )),
        }
    }
}

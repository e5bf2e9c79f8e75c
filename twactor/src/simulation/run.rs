//! Starting a run, and waiting for it with or without an async runtime.

use std::fmt;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use futures::channel::oneshot;
use tokio::runtime::Handle;

use super::breakpoints::Breakpoints;
use super::control::Control;
use super::runner::{Conductor, Runner, Terms};
use crate::api::{Addr, SimObject};
use crate::engine::cores::STACK_SIZE;
use crate::engine::stepping::{Goal, Stepping};
use crate::error::Result;
use crate::observe::Trace;
use crate::report::Report;
use crate::runtime::Logging;

/// A wrapper that calls the run and adds steps before and after it, such as writing `--stats`.
type Around = Box<dyn FnOnce(&mut dyn FnMut() -> Result<Report>) -> Result<Report> + Send>;

/// A run that has not started, from [`Simulation::run`](crate::Simulation::run). Its methods set
/// its options. Carry it out with `.await`, or with [`wait`](Self::wait).
///
/// To look at a model part of the way through, run it in pieces. That gives the same result as one
/// run:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Tree {
///     rings: u32,
/// }
///
/// #[sim_object]
/// impl Tree {
///     #[init]
///     async fn grow(&mut self, cx: &Context<Self>) {
///         for _ in 0..10 {
///             cx.sleep(1.0).await;
///             self.rings += 1;
///         }
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let oak = sim.add("oak", Tree { rings: 0 });
///
/// sim.run().until(4.0).wait()?;
/// assert_eq!(sim.get(oak).rings, 3); // The event at 4 has not run yet.
///
/// let report = sim.run().wait()?;
/// assert_eq!((report.outcome, sim.now(), sim.get(oak).rings), (Outcome::Drained, 10.0, 10));
/// # twactor::Result::Ok(())
/// ```
#[must_use = "a run does nothing until `.await` or `.wait()`"]
pub struct Run<'sim> {
    /// The simulation's slot for its runner.
    slot: &'sim mut Option<Box<Runner>>,
    plan: Plan,
}

/// All that a [`Run`] has been told, apart from the simulation to run.
struct Plan {
    terms: Terms,
    around: Around,
    /// The most events to run.
    events: Option<u64>,
    breakpoints: Breakpoints,
    /// What takes the run to its end, if it does not simply go there.
    conductor: Option<Box<Conductor<'static>>>,
}

impl Plan {
    /// Gives the run as a closure that any thread can call. Its logs go where the calling thread's
    /// do. `tokio` is the runtime that awaits the run, if one does.
    fn into_job(self, tokio: Option<Handle>) -> impl FnOnce(&mut Runner) -> Result<Report> + Send {
        let logging = Logging::current();
        let Self { terms, around, events, mut breakpoints, conductor } = self;
        let mut conductor = conductor.unwrap_or_else(|| {
            Box::new(move |run| {
                let done = run.runner.world.counters().events;
                let goal = Goal::after(events.map_or(u64::MAX, |count| done.saturating_add(count)));
                let watcher = breakpoints.watcher(&run.runner.world)?;
                let is_stepping = events.is_some() || watcher.is_some();
                run.go(is_stepping.then_some(&mut Stepping::new(goal, watcher)))
            })
        });
        move |runner| {
            runner.output.tokio.awaiting = tokio;
            logging.within(|| around(&mut || runner.run(&terms, &mut *conductor)))
        }
    }
}

/// Carries out the `job` of a run, and blocks the calling thread meanwhile.
pub(super) fn block_on_run(
    runner: &mut Runner,
    job: impl FnOnce(&mut Runner) -> Result<Report> + Send,
) -> Result<Report> {
    runner.output.feeds.iter().for_each(|stream| stream.block_this_thread());
    if Handle::try_current().is_err() {
        return job(runner);
    }
    // Handlers on worker threads cannot reach the caller's tokio runtime. All engines must act
    // alike, so the run moves to a thread that cannot reach it either.
    thread::scope(|scope| {
        run_thread().spawn_scoped(scope, || job(runner)).expect(NO_THREAD).join().expect(CAUGHT)
    })
}

fn run_thread() -> thread::Builder {
    thread::Builder::new().name("twactor".into()).stack_size(STACK_SIZE)
}

const NO_THREAD: &str = "cannot start a thread for the run";
const CAUGHT: &str = "a run catches its panics";
const NOT_LEAKED: &str = "the future of an earlier run was leaked; await or drop it";

impl<'sim> Run<'sim> {
    pub(super) fn new(slot: &'sim mut Option<Box<Runner>>) -> Self {
        let (terms, events, breakpoints, conductor) = Default::default();
        Self {
            slot,
            plan: Plan { terms, around: Box::new(|run| run()), events, breakpoints, conductor },
        }
    }

    /// Runs the events before `end` and none at it, and leaves the clock at `end`. Without this, a
    /// run goes on while there are events.
    pub fn until(mut self, end: f64) -> Self {
        self.plan.terms.end = Some(end);
        self
    }

    /// Ends the run after `count` more events, as [`ReachedCount`](crate::Outcome::ReachedCount),
    /// unless it ends earlier. The clock stays at the last of them.
    ///
    /// Such a run takes one event at a time on every engine. It is refused under MPI.
    pub fn events(mut self, count: u64) -> Self {
        (self.plan.events, self.plan.terms.stepping) = (Some(count), Some("`events`"));
        self
    }

    /// Ends the run, as [`Breakpoint`](crate::Outcome::Breakpoint), right after the first event of an
    /// object that leaves `condition` true of its state. Of several conditions, any one ends it.
    ///
    /// A busy object shows as it does to [`get`](crate::Simulation::get). Such a run takes one event at
    /// a time on every engine. It is refused under MPI.
    pub fn break_when<T: SimObject>(
        mut self,
        addr: Addr<T>,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> Self {
        self.plan.breakpoints.add(addr, condition);
        self.plan.terms.stepping = Some("`break_when`");
        self
    }

    /// Holds the run back so that each second of the wall clock covers `time` of simulated time. No
    /// event runs early, and a model that cannot keep up runs as fast as it can.
    pub fn paced(mut self, time: f64) -> Self {
        self.plan.terms.pace = Some(time);
        self
    }

    /// Interrupts the run after this much wall-clock time.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.plan.terms.time_limit = Some(limit);
        self
    }

    /// Lets Ctrl-C interrupt the run. A second one ends the process, and one between runs does what
    /// it did before. On Unix, a handler of the program's own hears them all.
    ///
    /// SIGTERM interrupts a run with a [`checkpoint`](Self::checkpoint) too. From then on, no
    /// further SIGTERM ends the process.
    pub fn heed_ctrl_c(mut self) -> Self {
        self.plan.terms.heeds_ctrl_c = true;
        self
    }

    /// Writes a *checkpoint*, a file from which [`Simulation::resume`](crate::Simulation::resume)
    /// can go on. It is written when the run ends, is interrupted or passes its memory limit. All
    /// objects must [`Persist`](crate::Persist).
    ///
    /// The file is replaced whole or not at all, and is synced to the disk.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.plan.terms.checkpoint = Some(path.into());
        self
    }

    /// Also writes that checkpoint whenever this much wall-clock time has passed since the last.
    pub fn checkpoint_every(mut self, period: Duration) -> Self {
        self.plan.terms.checkpoint_every = Some(period);
        self
    }

    /// Shows a progress bar and then a summary, if standard error is a terminal.
    pub fn progress(mut self) -> Self {
        self.plan.terms.watching.progress = true;
        self
    }

    /// Writes a web page about the run when it ends or fails: its warnings, the model's
    /// [figures](crate::Figures) with plots, its progress over time, its busiest objects and
    /// handlers, the events that were undone, and advice.
    pub fn html_report(mut self, path: impl Into<PathBuf>) -> Self {
        self.plan.terms.watching.page = Some(path.into());
        self
    }

    /// Writes the events that commit, and none that are undone, to the file that `trace` names.
    pub fn trace(mut self, trace: Trace) -> Self {
        self.plan.terms.watching.trace = Some(trace);
        self
    }

    /// Writes the events that commit to the file that `choice` names, each as the line that its
    /// [`Event`](crate::Event) displays as.
    pub fn log(mut self, choice: Trace) -> Self {
        self.plan.terms.watching.log = Some(choice);
        self
    }

    /// Carries out the run, and blocks the calling thread meanwhile. If sinks or real I/O need
    /// tokio, the simulation starts a runtime of its own.
    pub fn wait(self) -> Result<Report> {
        let (job, runner) = (self.plan.into_job(None), self.slot.as_mut().expect(NOT_LEAKED));
        let result = block_on_run(runner, job);
        runner.acknowledge(&result);
        result
    }

    /// Lets ranks start only if all have the same command line.
    pub(crate) fn comparing_arguments(mut self) -> Self {
        self.plan.terms.arguments = std::env::args_os().skip(1).collect();
        self
    }

    /// Makes the run end at once if the simulation has just resumed from the checkpoint of a run
    /// that ended by `cx.stop()`.
    pub(crate) fn keeping_stop(mut self) -> Self {
        self.plan.terms.keeps_stop = true;
        self
    }

    /// Leaves it to `conductor` when events run, which `what` names. It shows no progress bar.
    pub(crate) fn conducted_by(
        mut self,
        what: &'static str,
        conductor: Box<Conductor<'static>>,
    ) -> Self {
        (self.plan.terms.stepping, self.plan.terms.watching.progress) = (Some(what), false);
        self.plan.conductor = Some(conductor);
        self
    }

    pub(crate) fn around(mut self, around: Around) -> Self {
        self.plan.around = around;
        self
    }
}

impl<'sim> IntoFuture for Run<'sim> {
    type Output = Result<Report>;
    type IntoFuture = Running<'sim>;

    fn into_future(self) -> Running<'sim> {
        Running { slot: self.slot, plan: Some(self.plan), running_thread: None }
    }
}

/// A run as a future. It works on threads of its own, so it blocks no runtime.
///
/// Dropping it ends the run at a committed point: all events before that point are final, and none
/// after it has any effect. Another run can go on from there.
#[must_use = "a future does nothing until it is polled"]
pub struct Running<'sim> {
    /// The simulation's slot for its runner, which is empty while the run's thread has it.
    slot: &'sim mut Option<Box<Runner>>,
    /// The first poll takes this, and starts the thread.
    plan: Option<Plan>,
    running_thread: Option<RunThread>,
}

/// A run that is under way on its own thread, which owns the runner until it is joined.
struct RunThread {
    thread: JoinHandle<(Box<Runner>, Result<Report>)>,
    /// Its sender is dropped when the run is over.
    over: oneshot::Receiver<()>,
    control: Arc<Control>,
}

impl Running<'_> {
    fn start(&mut self, plan: Plan) {
        let mut runner = self.slot.take().expect(NOT_LEAKED);
        let (running, over) = oneshot::channel();
        let control = runner.output.listener.control.clone();
        let job = plan.into_job(Handle::try_current().ok());
        let thread = run_thread().spawn(move || {
            let _running = running;
            let report = job(&mut runner);
            (runner, report)
        });
        self.running_thread = Some(RunThread { thread: thread.expect(NO_THREAD), over, control });
    }

    /// Joins the run's thread, if there is one, and gives the runner back to the simulation.
    fn join(&mut self) -> Option<Result<Report>> {
        let (runner, report) = self.running_thread.take()?.thread.join().expect(CAUGHT);
        *self.slot = Some(runner);
        Some(report)
    }
}

impl Future for Running<'_> {
    type Output = Result<Report>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        if let Some(plan) = self.plan.take() {
            self.start(plan);
        }
        if let Some(running_thread) = &mut self.running_thread {
            _ = ready!(Pin::new(&mut running_thread.over).poll(cx));
        }
        let result = self.join().expect("a run was polled after its end");
        self.slot.as_mut().expect(NOT_LEAKED).acknowledge(&result);
        Poll::Ready(result)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if let Some(control) =
            self.running_thread.as_ref().map(|running_thread| running_thread.control.clone())
        {
            control.abandon();
            // A failure or a stop is not lost: the next run returns it.
            self.join();
            control.reset();
        }
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("terms", &self.plan.terms).finish_non_exhaustive()
    }
}

impl fmt::Debug for Running<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Running").finish_non_exhaustive()
    }
}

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

use super::control::Control;
use super::runner::{Runner, Terms};
use crate::engine::drivers::STACK_SIZE;
use crate::error::Result;
use crate::observe::Trace;
use crate::report::Report;
use crate::runtime::Logging;

/// Wraps a run in steps before and after it.
type Around = Box<dyn FnOnce(&mut dyn FnMut() -> Result<Report>) -> Result<Report> + Send>;

/// A run that has not started. Finish it with `.await`, or with [`wait`](Self::wait).
#[must_use = "a run does nothing until `.await` or `.wait()`"]
pub struct Run<'sim> {
    home: &'sim mut Option<Box<Runner>>,
    plan: Plan,
}

struct Plan {
    terms: Terms,
    around: Around,
}

impl Plan {
    /// Gives a job for another thread, which logs where this one does.
    fn into_job(self, tokio: Option<Handle>) -> impl FnOnce(&mut Runner) -> Result<Report> + Send {
        let logging = Logging::current();
        move |runner| {
            runner.output.tokio.awaiting = tokio;
            logging.within(|| (self.around)(&mut || runner.run(&self.terms)))
        }
    }
}

fn run_thread() -> thread::Builder {
    thread::Builder::new().name("twactor".into()).stack_size(STACK_SIZE)
}

const NO_THREAD: &str = "cannot start a thread for the run";
const CAUGHT: &str = "a run catches its panics";
const AT_HOME: &str = "the future of an earlier run was leaked; await or drop it";

impl<'sim> Run<'sim> {
    pub(super) fn new(home: &'sim mut Option<Box<Runner>>) -> Self {
        Self { home, plan: Plan { terms: Terms::default(), around: Box::new(|run| run()) } }
    }

    /// Runs the events before `end` and none at it, and leaves the clock at `end`. Without this, a
    /// run goes on while there are events.
    pub fn until(mut self, end: f64) -> Self {
        self.plan.terms.end = Some(end);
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
    /// SIGTERM interrupts a run with a [`checkpoint`](Self::checkpoint) too. From then on, no further
    /// SIGTERM ends the process.
    pub fn heed_ctrl_c(mut self) -> Self {
        self.plan.terms.heeds_ctrl_c = true;
        self
    }

    /// Writes a checkpoint when the run ends, is interrupted or passes its memory limit, for
    /// [`Simulation::resume`](crate::Simulation::resume). All objects must [`Persist`](crate::Persist).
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

    /// Writes a web page about the run when it ends or fails: its course, its busiest objects and
    /// handlers, its rollbacks, and advice.
    pub fn html_report(mut self, path: impl Into<PathBuf>) -> Self {
        self.plan.terms.watching.page = Some(path.into());
        self
    }

    /// Writes committed events to a file.
    pub fn trace(mut self, trace: Trace) -> Self {
        self.plan.terms.watching.trace = Some(trace);
        self
    }

    /// Carries out the run, and blocks the calling thread meanwhile. If sinks or real I/O need
    /// tokio, the simulation starts a runtime of its own.
    pub fn wait(self) -> Result<Report> {
        let (job, runner) = (self.plan.into_job(None), self.home.as_mut().expect(AT_HOME));
        runner.output.streams.iter().for_each(|stream| stream.block_this_thread());
        let result = if Handle::try_current().is_err() {
            job(runner)
        } else {
            // No engine may let a handler reach a runtime, since workers cannot.
            thread::scope(|scope| {
                run_thread()
                    .spawn_scoped(scope, || job(runner))
                    .expect(NO_THREAD)
                    .join()
                    .expect(CAUGHT)
            })
        };
        runner.acknowledge(&result);
        result
    }

    /// Lets ranks start only if all have the same command line.
    pub(crate) fn comparing_arguments(mut self) -> Self {
        self.plan.terms.arguments = std::env::args_os().skip(1).collect();
        self
    }

    /// Ends at once if the simulation has just resumed from a run that the model had stopped.
    pub(crate) fn keeping_stop(mut self) -> Self {
        self.plan.terms.keeps_stop = true;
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
        Running { home: self.home, plan: Some(self.plan), away: None }
    }
}

/// A run as a future. It works on threads of its own, so it blocks no runtime.
///
/// Dropping it ends the run at a committed point, from which another can go on.
#[must_use = "a future does nothing until it is polled"]
pub struct Running<'sim> {
    home: &'sim mut Option<Box<Runner>>,
    plan: Option<Plan>,
    away: Option<Away>,
}

struct Away {
    thread: JoinHandle<(Box<Runner>, Result<Report>)>,
    /// Its sender is dropped when the run is over.
    over: oneshot::Receiver<()>,
    control: Arc<Control>,
}

impl Running<'_> {
    fn start(&mut self, plan: Plan) {
        let mut runner = self.home.take().expect(AT_HOME);
        let (running, over) = oneshot::channel();
        let control = runner.output.listener.control.clone();
        let job = plan.into_job(Handle::try_current().ok());
        let thread = run_thread().spawn(move || {
            let _running = running;
            let report = job(&mut runner);
            (runner, report)
        });
        self.away = Some(Away { thread: thread.expect(NO_THREAD), over, control });
    }

    /// Waits for the thread, and puts the simulation back.
    fn come_home(&mut self) -> Option<Result<Report>> {
        let (runner, report) = self.away.take()?.thread.join().expect(CAUGHT);
        *self.home = Some(runner);
        Some(report)
    }
}

impl Future for Running<'_> {
    type Output = Result<Report>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        if let Some(plan) = self.plan.take() {
            self.start(plan);
        }
        if let Some(away) = &mut self.away {
            _ = ready!(Pin::new(&mut away.over).poll(cx));
        }
        let result = self.come_home().expect("a run was polled after its end");
        self.home.as_mut().expect(AT_HOME).acknowledge(&result);
        Poll::Ready(result)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if let Some(control) = self.away.as_ref().map(|away| away.control.clone()) {
            control.abandon();
            // A failure or a stop is not lost: the next run returns it.
            self.come_home();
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

//! Starting a run, and waiting for it with or without an async runtime.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::thread::{self, JoinHandle};

use futures::channel::oneshot;

use super::error::Result;
use super::report::Report;
use super::runner::Runner;
use crate::engine::threads::STACK_SIZE;

/// Wraps a run in steps before and after it.
type Around = Box<dyn FnOnce(&mut dyn FnMut() -> Result<Report>) -> Result<Report> + Send>;

/// A run that has not started. Finish it with `.await`, or with [`wait`](Self::wait).
#[must_use = "a run does nothing until `.await` or `.wait()`"]
pub struct Run<'sim> {
    home: &'sim mut Option<Box<Runner>>,
    plan: Plan,
}

struct Plan {
    end: f64,
    around: Around,
}

impl Plan {
    fn carry_out(self, runner: &mut Runner, interrupt: &AtomicBool) -> Result<Report> {
        (self.around)(&mut || runner.run(self.end, interrupt))
    }
}

const AT_HOME: &str = "the future of an earlier run was leaked; await or drop it";

impl<'sim> Run<'sim> {
    pub(super) fn new(home: &'sim mut Option<Box<Runner>>) -> Self {
        Self { home, plan: Plan { end: f64::INFINITY, around: Box::new(|run| run()) } }
    }

    /// Runs the events before `end` and none at it, and leaves the clock at `end`. Without this, a
    /// run goes on while there are events.
    pub fn until(mut self, end: f64) -> Self {
        self.plan.end = end;
        self
    }

    /// Carries out the run, and blocks the calling thread meanwhile.
    pub fn wait(self) -> Result<Report> {
        self.plan.carry_out(self.home.as_mut().expect(AT_HOME), &AtomicBool::new(false))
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
    interrupt: Arc<AtomicBool>,
}

impl Running<'_> {
    fn start(&mut self, plan: Plan) {
        let mut runner = self.home.take().expect(AT_HOME);
        let (running, over) = oneshot::channel();
        let interrupt = Arc::new(AtomicBool::new(false));
        let flag = interrupt.clone();
        let thread =
            thread::Builder::new().name("twactor".into()).stack_size(STACK_SIZE).spawn(move || {
                let _running = running;
                let report = plan.carry_out(&mut runner, &flag);
                (runner, report)
            });
        self.away = Some(Away {
            thread: thread.expect("cannot start a thread for the run"),
            over,
            interrupt,
        });
    }

    /// Waits for the thread, and puts the simulation back.
    fn come_home(&mut self) -> Option<Result<Report>> {
        let (runner, report) = self.away.take()?.thread.join().expect("a run catches its panics");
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
        Poll::Ready(self.come_home().expect("a run was polled after its end"))
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if let Some(away) = &self.away {
            away.interrupt.store(true, Ordering::Relaxed);
        }
        // A failure is not lost: the next run returns it.
        self.come_home();
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("end", &self.plan.end).finish_non_exhaustive()
    }
}

impl fmt::Debug for Running<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Running").finish_non_exhaustive()
    }
}

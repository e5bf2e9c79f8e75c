//! How other threads and tasks reach a run: they stop it, or send calls into it.

use std::fmt;
use std::mem;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use crossbeam_utils::sync::{Parker, Unparker};

use crate::api::Call;
use crate::sync::lock;

/// What a simulation shares with its handles.
pub(crate) struct Control {
    /// Asks the engine to come to rest at any committed point. The run may go on after that.
    pub pause: AtomicBool,
    stop: AtomicBool,
    /// The run's future is being dropped, which blocks its runtime: nothing may wait for that.
    abandoned: AtomicBool,
    checkpoint_at: Mutex<Option<Instant>>,
    inbox: Mutex<Vec<Call>>,
    injectors: Mutex<Weak<Presence>>,
    bell: Unparker,
}

impl Control {
    pub fn request_stop(&self) {
        self.stop.store(true, SeqCst);
        self.request_pause();
    }

    /// Lets the engine run again, unless the run has been told to stop.
    pub fn resume(&self) {
        self.pause.store(false, SeqCst);
        self.pause.fetch_or(self.is_stopped(), SeqCst);
    }

    pub fn abandon(&self) {
        self.abandoned.store(true, SeqCst);
        self.request_stop();
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(SeqCst)
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(SeqCst)
    }

    /// Forgets the requests that ended a run.
    pub fn reset(&self) {
        self.stop.store(false, SeqCst);
        self.abandoned.store(false, SeqCst);
    }

    /// Asks the engine to come to rest, and wakes a run that waits.
    pub fn request_pause(&self) {
        self.pause.store(true, SeqCst);
        self.bell.unpark();
    }

    pub fn plan_checkpoint(&self, delay: Option<Duration>) {
        *lock(&self.checkpoint_at) = delay.and_then(|delay| Instant::now().checked_add(delay));
    }

    pub fn is_checkpoint_due(&self) -> bool {
        lock(&self.checkpoint_at).is_some_and(|due| due <= Instant::now())
    }

    pub fn has_injectors(&self) -> bool {
        lock(&self.injectors).strong_count() > 0
    }

    pub fn has_calls(&self) -> bool {
        !lock(&self.inbox).is_empty()
    }

    pub fn take_calls(&self) -> Vec<Call> {
        mem::take(&mut lock(&self.inbox))
    }
}

impl Wake for Control {
    fn wake(self: Arc<Self>) {
        self.bell.unpark();
    }
}

/// The run's own end of its [`Control`].
pub(crate) struct Listener {
    pub control: Arc<Control>,
    parker: Parker,
}

impl Listener {
    pub fn new() -> Self {
        let parker = Parker::new();
        let control = Control {
            pause: AtomicBool::new(false),
            stop: AtomicBool::new(false),
            abandoned: AtomicBool::new(false),
            checkpoint_at: Mutex::default(),
            inbox: Mutex::default(),
            injectors: Mutex::default(),
            bell: parker.unparker().clone(),
        };
        Self { control: Arc::new(control), parker }
    }

    /// Blocks until a handle does something, or for at most `limit`.
    pub fn wait(&self, limit: Duration) {
        self.parker.park_timeout(limit.min(Duration::from_secs(3600)));
    }

    /// Drives `future` on this thread, unless it would block when `gives_up` holds.
    pub fn block_on<F: Future + Unpin>(
        &self,
        future: &mut F,
        gives_up: fn(&Control) -> bool,
    ) -> Option<F::Output> {
        let waker = Waker::from(self.control.clone());
        loop {
            match Pin::new(&mut *future).poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(output) => return Some(output),
                Poll::Pending if gives_up(&self.control) => return None,
                Poll::Pending => self.parker.park(),
            }
        }
    }
}

/// Ends a run from another thread or task. It comes from
/// [`Simulation::stop_handle`](crate::Simulation::stop_handle).
#[derive(Clone)]
pub struct StopHandle(pub(super) Weak<Control>);

impl StopHandle {
    /// Ends the run that is under way, or else the next, at a committed point. Its outcome is
    /// [`Interrupted`](crate::Outcome::Interrupted), and another run can go on from there.
    pub fn stop(&self) {
        if let Some(control) = self.0.upgrade() {
            control.request_stop();
        }
    }
}

/// Shared by all injectors, so that the run hears when the last has gone.
struct Presence(Weak<Control>);

impl Drop for Presence {
    fn drop(&mut self) {
        if let Some(control) = self.0.upgrade() {
            control.bell.unpark();
        }
    }
}

/// Sends calls into a running simulation. It comes from
/// [`Simulation::injector`](crate::Simulation::injector).
///
/// While any injector exists, a run without an end time waits for calls when it has no events.
#[derive(Clone)]
pub struct Injector(Arc<Presence>);

impl Injector {
    pub(super) fn new(control: &Arc<Control>) -> Self {
        let mut shared = lock(&control.injectors);
        let presence =
            shared.upgrade().unwrap_or_else(|| Arc::new(Presence(Arc::downgrade(control))));
        *shared = Arc::downgrade(&presence);
        Self(presence)
    }

    /// Sends a call that arrives at whatever time the simulation has committed when it takes the
    /// call in, within about a millisecond. Between runs, it waits for the next.
    ///
    /// Gives false if the simulation has been dropped.
    pub fn send<A>(&self, call: Call<A>) -> bool {
        let Some(control) = self.0.0.upgrade() else { return false };
        lock(&control.inbox).push(call.without_answer());
        control.bell.unpark();
        true
    }
}

impl fmt::Debug for StopHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StopHandle").finish_non_exhaustive()
    }
}

impl fmt::Debug for Injector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Injector").finish_non_exhaustive()
    }
}

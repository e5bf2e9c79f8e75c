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

/// The state that a run shares with other threads: requests to pause or stop, and injected calls.
pub(crate) struct Control {
    /// Asks the engine to end its segment at any committed point. The run may go on after that.
    pub pause: AtomicBool,
    /// Asks for the run to end as interrupted.
    stop: AtomicBool,
    /// Asks the inspector's move to end. The run goes on.
    pub hold: AtomicBool,
    /// Set while the run's future is being dropped. The drop blocks a thread of the async runtime
    /// until the run ends, so the run must not wait for anything that needs that runtime.
    abandoned: AtomicBool,
    /// When the next periodic checkpoint is due.
    checkpoint_at: Mutex<Option<Instant>>,
    /// Injected calls that the run has yet to take in.
    inbox: Mutex<Vec<Call>>,
    /// Alive for as long as any [`Injector`] exists.
    injectors: Mutex<Weak<Presence>>,
    /// Wakes the run's thread if it is blocked in its [`Listener`].
    bell: Unparker,
}

impl Control {
    pub fn request_stop(&self) {
        self.stop.store(true, SeqCst);
        self.request_pause();
    }

    /// Withdraws the request to pause before a new segment, unless the run [must halt](Self::must_halt).
    pub fn clear_pause(&self) {
        self.pause.store(false, SeqCst);
        self.pause.fetch_or(self.must_halt(), SeqCst);
    }

    /// Takes back a request to stop, unless the run's future is being dropped.
    #[cfg(feature = "inspect")]
    pub fn withdraw_stop(&self) {
        self.stop.store(false, SeqCst);
        self.stop.fetch_or(self.is_abandoned(), SeqCst);
    }

    /// Stops the run because its future is being dropped.
    pub fn abandon(&self) {
        self.abandoned.store(true, SeqCst);
        self.request_stop();
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(SeqCst)
    }

    /// Whether no more events may run for now.
    pub fn must_halt(&self) -> bool {
        self.is_stopped() || self.hold.load(SeqCst)
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(SeqCst)
    }

    /// Forgets the requests that ended a run.
    pub fn reset(&self) {
        self.stop.store(false, SeqCst);
        self.hold.store(false, SeqCst);
        self.abandoned.store(false, SeqCst);
    }

    /// Asks the engine to end its segment, and wakes the run if it is waiting.
    pub fn request_pause(&self) {
        self.pause.store(true, SeqCst);
        self.bell.unpark();
    }

    /// Makes a checkpoint due after `delay`, or never.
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

/// The run's own end of its [`Control`], on which the run's thread can block until it is woken.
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
            hold: AtomicBool::new(false),
            abandoned: AtomicBool::new(false),
            checkpoint_at: Mutex::default(),
            inbox: Mutex::default(),
            injectors: Mutex::default(),
            bell: parker.unparker().clone(),
        };
        Self { control: Arc::new(control), parker }
    }

    /// Blocks until something wakes the run, or for at most `limit`. It may return early.
    pub fn wait(&self, limit: Duration) {
        self.parker.park_timeout(limit.min(Duration::from_secs(3600)));
    }

    /// Drives `future` on this thread. Gives `None` if the future is pending and `gives_up` holds.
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
///
/// To end a model that would run for ever:
///
/// ```
/// use twactor::prelude::*;
/// #
/// # #[sim_object]
/// # struct Clock;
/// #
/// # #[sim_object]
/// # impl Clock {
/// #     #[handler]
/// #     fn tick(&self, cx: &Context<Self>) {
/// #         cx.send_in(1.0, cx.me().tick());
/// #     }
/// # }
///
/// let mut sim = Simulation::new(Config::new());
/// let clock = sim.add("clock", Clock); // Each tick sends the next.
/// sim.send_at(0.0, clock.tick());
///
/// let handle = sim.stop_handle();
/// std::thread::spawn(move || handle.stop());
/// assert_eq!(sim.run().wait()?.outcome, Outcome::Interrupted);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct StopHandle(pub(super) Weak<Control>);

impl StopHandle {
    /// Ends the run that is under way, or else the next. It ends at a committed point: all events
    /// before that point are final, and none after it has any effect. Its outcome is
    /// [`Interrupted`](crate::Outcome::Interrupted), and another run can go on from there.
    pub fn stop(&self) {
        if let Some(control) = self.0.upgrade() {
            control.request_stop();
        }
    }
}

/// What all injectors share. Dropping it wakes the run, which so learns that no more calls can
/// come.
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
///
/// To feed a model from another thread:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Till {
///     takings: u32,
/// }
///
/// #[sim_object]
/// impl Till {
///     #[handler]
///     fn sell(&mut self, price: u32) {
///         self.takings += price;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let till = sim.add("till", Till { takings: 0 });
/// let injector = sim.injector();
/// std::thread::spawn(move || {
///     for price in [5, 10, 20] {
///         injector.send(till.sell(price));
///     }
/// });
///
/// sim.run().wait()?; // It ends once the thread has dropped the injector.
/// assert_eq!(sim.get(till).takings, 35);
/// # twactor::Result::Ok(())
/// ```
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

    /// Sends a call, which the run takes in within about a millisecond. The call arrives at the
    /// simulated time up to which events are then final. A call that is sent between runs waits for
    /// the next run.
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

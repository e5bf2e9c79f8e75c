//! Signal handlers on Unix. Ours passes each signal on to the handler that it has replaced.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;
use std::{io, mem, ptr};

use libc::{SIG_DFL, SIG_IGN, sigaction, siginfo_t};

use super::Signal;
use crate::sync::lock;

type PlainHandler = extern "C" fn(c_int);
type InfoHandler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

/// `timeout` signals its child and then its whole group. Within this many milliseconds, two signals
/// from one process count as one.
const ECHO_MILLIS: u64 = 100;

/// The instant from which [`Chain::millis`] counts.
static EPOCH: OnceLock<Instant> = OnceLock::new();

/// The handlers that ours has replaced for one signal. Ours passes each signal on to the latest.
///
/// A signal handler must not take a lock, so that function's address is kept in two atomics:
///
/// | The latest replaced action | `plain` | `with_info` |
/// |---|---|---|
/// | None, the default action, or "ignore" | 0 | 0 |
/// | A function without `SA_SIGINFO` | Its address | 0 |
/// | A function with `SA_SIGINFO` | 0 | Its address |
///
/// The two are stored one after the other, so a signal may find one old and one new. What
/// [`Chain::pass_on`] relies on holds even then: `plain` is 0 or a [`PlainHandler`], and
/// `with_info` is 0 or an [`InfoHandler`].
struct Chain {
    /// The actions that ours has replaced, the latest last. There are several if the program has
    /// installed a handler over ours, which then could not be removed.
    replaced: Mutex<Vec<sigaction>>,
    /// The address of the latest one's function if that takes only the signal's number, or 0.
    plain: AtomicUsize,
    /// Its address if it also takes the signal's details, or 0.
    with_info: AtomicUsize,
    /// Set while our handler runs. A handler that was installed over ours may call ours in turn,
    /// and this keeps the two from calling each other for ever.
    is_passing_on: AtomicBool,
    /// The process that sent the latest signal.
    sender: AtomicI32,
    /// When that signal came, in milliseconds since [`EPOCH`].
    millis: AtomicU64,
}

impl Chain {
    const fn new() -> Self {
        Self {
            replaced: Mutex::new(Vec::new()),
            plain: AtomicUsize::new(0),
            with_info: AtomicUsize::new(0),
            is_passing_on: AtomicBool::new(false),
            sender: AtomicI32::new(0),
            millis: AtomicU64::new(0),
        }
    }

    fn of(signal: Signal) -> &'static Self {
        static CHAINS: [Chain; 2] = [const { Chain::new() }; 2];
        &CHAINS[signal as usize]
    }

    /// Makes `action` the one to which signals are passed on.
    fn lead_to(&self, action: Option<&sigaction>) {
        let function = |takes_info: bool| {
            let action =
                action.filter(|action| (action.sa_flags & libc::SA_SIGINFO != 0) == takes_info);
            let function = action.map(|action| action.sa_sigaction);
            function.filter(|function| ![SIG_DFL, SIG_IGN].contains(function)).unwrap_or(0)
        };
        self.plain.store(function(false), SeqCst);
        self.with_info.store(function(true), SeqCst);
    }

    fn pass_on(&self, number: c_int, info: *mut siginfo_t, context: *mut c_void) {
        let [plain, with_info] = [&self.plain, &self.with_info]
            .map(|address| ptr::with_exposed_provenance::<()>(address.load(SeqCst)));
        // SAFETY: each is null, or a function that the program installed as a handler of this type.
        unsafe {
            if !plain.is_null() {
                mem::transmute::<*const (), PlainHandler>(plain)(number);
            } else if !with_info.is_null() {
                mem::transmute::<*const (), InfoHandler>(with_info)(number, info, context);
            }
        }
    }

    /// Notes a signal from `sender`, and tells whether it only repeats one that the same process
    /// has just sent. A terminal's signals have no sender, and never count as repeats.
    fn is_echo(&self, sender: libc::pid_t) -> bool {
        let now = EPOCH.get().map_or(0, |epoch| epoch.elapsed().as_millis() as u64);
        let (latest, then) = (self.sender.swap(sender, SeqCst), self.millis.swap(now, SeqCst));
        sender != 0 && sender == latest && now.saturating_sub(then) < ECHO_MILLIS
    }
}

/// Our signal handler. It uses only atomics, the clock, and functions that a signal handler may
/// call.
extern "C" fn handle(number: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let signal = if number == libc::SIGINT { Signal::Interrupt } else { Signal::Terminate };
    let chain = Chain::of(signal);
    if chain.is_passing_on.swap(true, SeqCst) {
        return;
    }
    // SAFETY: the pointer is null or leads to this signal's details.
    let is_echo = chain.is_echo(unsafe { info.as_ref().map_or(0, |info| info.si_pid()) });
    let is_fatal = signal.arrive() && !is_echo;
    chain.pass_on(number, info, context);
    chain.is_passing_on.store(false, SeqCst);
    if is_fatal {
        // SAFETY: a signal handler may call all three. `_exit` is for the first process of a
        // container, which survives `raise`.
        unsafe {
            libc::signal(number, SIG_DFL);
            libc::raise(number);
            libc::_exit(128 + number);
        }
    }
}

/// Gives the signal's action, and replaces it if there is a `new` one.
fn swap(signal: Signal, new: Option<&sigaction>) -> io::Result<sigaction> {
    let number = if signal == Signal::Interrupt { libc::SIGINT } else { libc::SIGTERM };
    let mut old = blank();
    // SAFETY: both pointers are valid, and `new` is our own action or one that this call has given.
    let status = unsafe { sigaction(number, new.map_or(ptr::null(), ptr::from_ref), &mut old) };
    if status == 0 { Ok(old) } else { Err(io::Error::last_os_error()) }
}

fn blank() -> sigaction {
    // SAFETY: it is plain data. All zeros are the default action, with an empty mask.
    unsafe { mem::zeroed() }
}

/// The action that runs [`handle`].
fn ours() -> sigaction {
    // Our action is recognised by this address. A function may have several addresses, but a static
    // has one value.
    static HANDLER: InfoHandler = handle;
    let mut action = blank();
    action.sa_sigaction = HANDLER as usize;
    // Without `SA_NODEFER`, the signal from `raise` would be held until the handler has returned.
    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_NODEFER;
    action
}

/// Installs our handler, unless it is the current one already.
pub(super) fn install(signal: Signal) -> io::Result<()> {
    EPOCH.get_or_init(Instant::now);
    let (chain, current) = (Chain::of(signal), swap(signal, None)?);
    if current.sa_sigaction != ours().sa_sigaction {
        chain.lead_to(Some(&current));
        lock(&chain.replaced).push(swap(signal, Some(&ours()))?);
    }
    Ok(())
}

/// Puts back what [`install`] replaced, unless the program has installed a handler since.
pub(super) fn remove(signal: Signal) {
    let chain = Chain::of(signal);
    let mut replaced = lock(&chain.replaced);
    if swap(signal, None).is_ok_and(|current| current.sa_sigaction == ours().sa_sigaction) {
        _ = swap(signal, replaced.pop().as_ref());
        chain.lead_to(replaced.last());
    }
}

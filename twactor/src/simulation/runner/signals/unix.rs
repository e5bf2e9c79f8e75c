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

static EPOCH: OnceLock<Instant> = OnceLock::new();

struct Chain {
    /// The actions that ours has replaced, the latest last. There are several if the program has
    /// installed a handler over ours, which then could not be removed.
    replaced: Mutex<Vec<sigaction>>,
    /// The latest one's function, under its type, or zero.
    plain: AtomicUsize,
    with_info: AtomicUsize,
    /// A handler that was installed over ours may call ours in turn.
    is_passing_on: AtomicBool,
    /// The process that sent the latest signal, and when.
    sender: AtomicI32,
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

    /// A terminal's signals have no sender, and are never echoes.
    fn is_echo(&self, sender: libc::pid_t) -> bool {
        let now = EPOCH.get().map_or(0, |epoch| epoch.elapsed().as_millis() as u64);
        let (latest, then) = (self.sender.swap(sender, SeqCst), self.millis.swap(now, SeqCst));
        sender != 0 && sender == latest && now.saturating_sub(then) < ECHO_MILLIS
    }
}

/// It only uses atomics and the clock, and calls what a signal handler may.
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
        // SAFETY: a handler may call all three. The first process of a container outlives `raise`.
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

fn ours() -> sigaction {
    // A function may have several addresses, and a static has one value.
    static HANDLER: InfoHandler = handle;
    let mut action = blank();
    action.sa_sigaction = HANDLER as usize;
    // Without the last, `raise` would wait until the handler has returned.
    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_NODEFER;
    action
}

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

//! Puts each thread that runs a model's code on a core of its own.
//!
//! Linux tends to put threads that are started or woken together on one core, and takes
//! milliseconds to spread them. Workers then wait for each other, and a short run is over before it
//! has got going.

use std::sync::LazyLock;

pub(super) use self::system::{after, current, move_to};

/// The stack size of a main thread, so that a handler which fits in a sequential run fits here too.
pub(crate) const STACK_SIZE: usize = 8 << 20;

/// How many cores this process may use.
pub(crate) fn count() -> usize {
    // Asking reads files, which takes longer than a small simulation.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

#[cfg(target_os = "linux")]
mod system {
    use libc::{CPU_ISSET, CPU_SET, cpu_set_t, sched_getaffinity, sched_setaffinity};

    const BYTES: usize = size_of::<cpu_set_t>();

    /// The core that the calling thread is on.
    pub fn current() -> usize {
        // SAFETY: it has no preconditions.
        usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0)
    }

    fn allowed() -> Option<cpu_set_t> {
        // SAFETY: zeros are the empty set, which has `BYTES` bytes.
        unsafe {
            let mut allowed = std::mem::zeroed();
            (sched_getaffinity(0, BYTES, &mut allowed) == 0).then_some(allowed)
        }
    }

    fn has(set: &cpu_set_t, core: usize) -> bool {
        // SAFETY: the set has a bit for this core.
        core < 8 * BYTES && unsafe { CPU_ISSET(core, set) }
    }

    /// The core that is `offset` places after `origin`, among those that this thread may use.
    pub fn after(origin: usize, offset: usize) -> Option<usize> {
        let (allowed, cores) = (allowed()?, (origin..8 * BYTES).chain(0..origin));
        cores.filter(|&core| has(&allowed, core)).cycle().nth(offset)
    }

    /// Moves the calling thread to `core`. It is free to move on from there.
    pub fn move_to(core: usize) {
        if current() != core
            && let Some(allowed) = allowed().filter(|allowed| has(allowed, core))
        {
            // SAFETY: zeros are the empty set, each set has `BYTES` bytes, and the core has a bit.
            unsafe {
                let mut only: cpu_set_t = std::mem::zeroed();
                CPU_SET(core, &mut only);
                // This is only a hint, so a refusal does no harm.
                if sched_setaffinity(0, BYTES, &only) == 0 {
                    sched_setaffinity(0, BYTES, &allowed);
                }
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn current() -> usize {
        0
    }

    pub fn after(_origin: usize, _offset: usize) -> Option<usize> {
        None
    }

    pub fn move_to(_core: usize) {}
}

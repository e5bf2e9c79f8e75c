//! Starts each thread that runs a model's code on a core of its own.
//!
//! Linux tends to put threads that are started together on one core, and takes milliseconds to
//! spread them. Workers then wait for each other, and a short run is over before it has got going.

/// The stack size of a main thread, so that a handler which fits in a sequential run fits here too.
pub(crate) const STACK_SIZE: usize = 8 << 20;

/// The core that the calling thread is on.
#[cfg(target_os = "linux")]
pub(super) fn current() -> usize {
    // SAFETY: it has no preconditions.
    usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0)
}

/// Moves the calling thread to the core that is `offset` places after `origin`, among those that it
/// may use. It is free to move on from there.
#[cfg(target_os = "linux")]
pub(super) fn move_near(origin: usize, offset: usize) {
    use libc::{CPU_ISSET, CPU_SET, cpu_set_t, sched_getaffinity, sched_setaffinity};

    const BYTES: usize = size_of::<cpu_set_t>();
    let cores = (origin..8 * BYTES).chain(0..origin.min(8 * BYTES));
    // SAFETY: zeros are the empty set, each set has `BYTES` bytes, and each core has a bit in it.
    unsafe {
        let [mut allowed, mut only]: [cpu_set_t; 2] = std::mem::zeroed();
        if sched_getaffinity(0, BYTES, &mut allowed) == 0
            && let Some(core) = cores.filter(|&core| CPU_ISSET(core, &allowed)).cycle().nth(offset)
        {
            CPU_SET(core, &mut only);
            // This is only a hint, so a refusal does no harm.
            if sched_setaffinity(0, BYTES, &only) == 0 {
                sched_setaffinity(0, BYTES, &allowed);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn current() -> usize {
    0
}

#[cfg(not(target_os = "linux"))]
pub(super) fn move_near(_origin: usize, _offset: usize) {}

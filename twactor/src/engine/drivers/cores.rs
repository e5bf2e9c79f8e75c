//! Starts each worker on a core of its own.
//!
//! Linux tends to put threads that are made together on one core, and takes milliseconds to part
//! them. Workers then wait for each other, and a short run is over before it has got going.

/// The core that the calling thread is on.
#[cfg(target_os = "linux")]
pub(super) fn current() -> usize {
    rustix::thread::sched_getcpu()
}

/// Moves the calling thread to the core that is `offset` places after `origin`, among those that it
/// may use. It is free to move on from there.
#[cfg(target_os = "linux")]
pub(super) fn move_near(origin: usize, offset: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let Ok(allowed) = sched_getaffinity(None) else { return };
    let cores = (origin..CpuSet::MAX_CPU).chain(0..origin.min(CpuSet::MAX_CPU));
    if let Some(core) = cores.filter(|&core| allowed.is_set(core)).cycle().nth(offset) {
        let mut only = CpuSet::new();
        only.set(core);
        // This is only a hint, so a refusal does no harm.
        _ = sched_setaffinity(None, &only).and_then(|()| sched_setaffinity(None, &allowed));
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn current() -> usize {
    0
}

#[cfg(not(target_os = "linux"))]
pub(super) fn move_near(_origin: usize, _offset: usize) {}

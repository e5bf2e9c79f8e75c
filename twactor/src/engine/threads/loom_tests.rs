//! Runs the shared-memory protocol and real kernels under the interleavings that loom explores.

/// Loom's versions of the primitives in `crate::sync`.
mod sync {
    pub(super) use loom::sync::atomic::{AtomicBool, AtomicU64};
    pub(super) use loom::sync::{Condvar, Mutex, MutexGuard};

    pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().unwrap()
    }

    pub(super) fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        condition.wait(guard).unwrap()
    }
}

// The same sources as in the engine, which here find the module above as `super::sync`.
#[path = "inboxes.rs"]
#[allow(clippy::duplicate_mod, dead_code)]
mod inboxes;
#[path = "link.rs"]
#[allow(clippy::duplicate_mod, dead_code)]
mod link;
#[path = "../merger.rs"]
#[allow(clippy::duplicate_mod, dead_code)]
mod merger;
#[path = "shared_gvt.rs"]
#[allow(clippy::duplicate_mod, dead_code)]
mod shared_gvt;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use loom::thread::JoinHandle;

use self::inboxes::Inboxes;
use self::link::SharedMemoryLink;
use self::merger::EffectMerger;
use self::shared_gvt::SharedGvt;
use crate::engine::drivers::Exchange;
use crate::engine::kernels::quiesce;
use crate::engine::processor::Processor;
use crate::timewarp::rig::{RULES, Rig, Script, text_of};
use crate::timewarp::{Kernel, Step};

/// A worker's loop, simplified: it exchanges mail after every event, and never spins.
fn work((inboxes, shared): &(Inboxes, SharedGvt), worker_index: usize, kernel: &mut Kernel) {
    let mut link = SharedMemoryLink::new((inboxes, shared), worker_index, kernel);
    while link.exchange().is_continue() {
        match link.kernel().step(|_| {}) {
            Step::Ran => link.request_gvt(),
            stall => link.sleep(stall),
        }
    }
    shared.merger.close();
}

/// Spawns a loom thread with a larger stack. Kernels do not fit on the default one, and the stack
/// of loom's first thread cannot be changed.
fn spawn_with_room<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    loom::thread::Builder::new().stack_size(1 << 15).spawn(body).unwrap()
}

/// Runs a script on two workers, and asserts that every interleaving writes `expected`. Gives the
/// number of events rolled back, summed over all interleavings.
///
/// A lost wake-up shows as a deadlock, and a GVT that is too high as output out of order.
fn explore(
    script: Script,
    starts: &'static [(usize, u32)],
    speculation_budget: usize,
    expected: &'static str,
) -> u64 {
    let rolled_back = Arc::new(AtomicU64::new(0));
    let total = rolled_back.clone();
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.max_branches = 10_000;
    let run = move || {
        let protocol = Arc::new((Inboxes::new(2), SharedGvt::new([true; 2].into_iter(), RULES)));
        let kernels = Rig::new(&[0, 1], script, starts, 1).kernels.into_iter().enumerate();
        let spawn = |(worker_index, mut kernel): (usize, Kernel<'static>)| {
            kernel.set_policy(kernel.policy().with_fixed_budget(speculation_budget));
            let protocol = protocol.clone();
            spawn_with_room(move || {
                work(&protocol, worker_index, &mut kernel);
                Box::new(CachePadded::new(kernel))
            })
        };
        let threads: Vec<_> = kernels.map(spawn).collect();
        let mut batches: Vec<_> =
            std::iter::from_fn(|| protocol.1.merger.wait_for_effects()).collect();
        let mut kernels: Vec<_> =
            threads.into_iter().map(|thread| *thread.join().unwrap()).collect();
        let mut rest = protocol.1.merger.take_rest();
        quiesce(&mut kernels, protocol.0.take_all(), &mut rest, &());
        batches.push(rest);
        batches.iter_mut().for_each(|batch| batch.sort_by_key(|(at, _)| *at));
        let output: String =
            batches.into_iter().flatten().map(|(_, effect)| text_of(effect)).collect();
        assert_eq!(output, expected);
        kernels.iter().map(|kernel| kernel.rolled_back()).sum()
    };
    model.check(move || {
        total.fetch_add(spawn_with_room(run).join().unwrap(), Relaxed);
    });
    rolled_back.load(Relaxed)
}

#[test]
fn gvt_never_passes_mail_on_its_way() {
    assert!(explore(&[(1, 0, 1, 2)], &[(0, 1), (1, 3)], 100, "0@1 1@2 1@3 ") > 0);
}

#[test]
fn mail_always_wakes_a_sleeper() {
    explore(&[(1, 0, 1, 2), (2, 1, 0, 3)], &[(0, 1)], 100, "0@1 1@2 0@3 ");
}

#[test]
fn gvt_always_wakes_a_throttled_worker() {
    explore(&[], &[(0, 1), (1, 2), (1, 3)], 1, "0@1 1@2 1@3 ");
}

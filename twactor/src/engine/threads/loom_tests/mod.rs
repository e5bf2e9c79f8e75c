//! Runs the shared-memory protocol and real kernels under the interleavings that loom explores.

mod primitives;

use std::slice;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use loom::thread::JoinHandle;

use self::primitives::Loom;
use super::link::SharedMemoryLink;
use super::mailbox::Mailbox;
use super::meeting::Meeting;
use super::quiescing::{leftovers, quiesce_share};
use super::shared_gvt::SharedGvt;
use crate::engine::drivers::{Exchange, Urgency};
use crate::engine::kernels::quiesce;
use crate::engine::merger::EffectMerger;
use crate::engine::processor::Processor;
use crate::order::{Position, Time};
use crate::partition::Committed;
use crate::timewarp::rig::{RULES, Rig, Script, text_of};
use crate::timewarp::{Batch, Kernel, Step};

/// Spawns a loom thread with a larger stack. Kernels do not fit on the default one, and the stack
/// of loom's first thread cannot be changed.
fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    loom::thread::Builder::new().stack_size(1 << 15).spawn(body).unwrap()
}

/// Runs `body` in every interleaving with at most so many `preemptions`, and adds up its results.
/// `LOOM_MAX_PREEMPTIONS` in the environment overrides that number.
fn explore(preemptions: usize, body: impl Fn() -> u64 + Copy + Send + Sync + 'static) -> u64 {
    let (sum, mut model) = (Arc::new(AtomicU64::new(0)), loom::model::Builder::new());
    model.preemption_bound.get_or_insert(preemptions);
    model.max_branches = 10_000;
    let total = sum.clone();
    model.check(move || _ = total.fetch_add(spawn(body).join().unwrap(), Relaxed));
    sum.load(Relaxed)
}

fn text(mut effects: Vec<Committed>) -> String {
    effects.sort_by_key(|(at, _)| *at);
    effects.into_iter().map(|(_, effect)| text_of(effect)).collect()
}

fn at(time: f64) -> Position {
    Position::first_at(Time::new(time), 0)
}

/// Two workers with one object each. They are boxed to spare the stacks of loom's threads.
fn two_workers(
    script: Script,
    starts: &[(usize, u32)],
) -> [Box<(Kernel<'static>, Mailbox<Loom>)>; 2] {
    let mut workers = Rig::new(&[0, 1], script, starts, 1).kernels.into_iter().zip(Mailbox::all(2));
    [(); 2].map(|()| Box::new(workers.next().unwrap()))
}

/// A worker's loop, simplified: it exchanges mail after every event, and never spins.
fn work(shared: &SharedGvt<Loom>, me: usize, own: (&mut Kernel, &mut Mailbox<Loom>)) {
    let mut link = SharedMemoryLink::new(own, shared, me);
    while !shared.alarms.is_recalled() && link.exchange().is_continue() {
        let step = link.kernel().step(|_| {});
        if step == Step::Ran {
            link.request_gvt(Urgency::IfBehind);
        } else if !link.kernel().has_outgoing() && link.doze(step) {
            while !link.poll_input() && !shared.alarms.is_recalled() {
                shared.alarms.wait(me);
            }
        }
    }
    shared.alarms.recall();
}

/// Runs a script with one object on each of two workers, and asserts that it writes
/// `expected`. Gives the number of events rolled back.
///
/// A lost wake-up shows as a deadlock, and a GVT that is too high as output out of order.
fn run(script: Script, starts: &[(usize, u32)], budget: usize, expected: &str) -> u64 {
    let shared = Arc::new(SharedGvt::<Loom>::new([true; 2].into_iter(), RULES));
    let kernels = Rig::new(&[0, 1], script, starts, 1).kernels;
    let start = |(me, (mut kernel, mut mailbox)): (usize, (Kernel<'static>, _))| {
        kernel.set_policy(kernel.policy().with_fixed_budget(budget));
        let shared = shared.clone();
        spawn(move || {
            work(&shared, me, (&mut kernel, &mut mailbox));
            Box::new((CachePadded::new(kernel), mailbox))
        })
    };
    let parts = kernels.into_iter().zip(Mailbox::all(2)).enumerate();
    let threads: Vec<_> = parts.map(start).collect();
    let (mut kernels, mut mailboxes): (Vec<_>, Vec<_>) =
        threads.into_iter().map(|thread| *thread.join().unwrap()).unzip();
    let (ready, mut rest) = (shared.merger.take_ready(), shared.merger.take_rest());
    quiesce(&mut kernels, leftovers(&mut mailboxes), &mut rest, &());
    assert_eq!(text(ready) + &text(rest), expected);
    kernels.iter().map(|kernel| kernel.rolled_back()).sum()
}

#[test]
fn gvt_never_passes_mail_on_its_way() {
    assert!(explore(1, || run(&[(1, 0, 1, 2)], &[(0, 1), (1, 3)], 100, "0@1 1@2 1@3 ")) > 0);
}

#[test]
fn mail_always_wakes_a_sleeper() {
    explore(1, || run(&[(1, 0, 1, 2), (2, 1, 0, 3)], &[(0, 1)], 100, "0@1 1@2 0@3 "));
}

#[test]
fn gvt_always_wakes_a_throttled_worker() {
    explore(2, || run(&[], &[(0, 1), (1, 2), (1, 3)], 1, "0@1 1@2 1@3 "));
}

/// A round opens while the third worker sleeps, so it will not report. The first wakes it. The second
/// may then find it awake, and must still count its own mail, which is the earliest thing left.
#[test]
fn gvt_never_passes_mail_for_a_worker_that_another_has_woken() {
    let closed_rounds = explore(2, || {
        let shared = Arc::new(SharedGvt::<Loom>::new([true; 3].into_iter(), RULES));
        let script: Script = &[(5, 0, 2, 6), (1, 1, 2, 2)];
        let kernels = Rig::new(&[0, 1, 2], script, &[(0, 5), (1, 1)], 1).kernels;
        let mut parts: Vec<_> = kernels.into_iter().zip(Mailbox::all(3)).map(Box::new).collect();
        let (mut sleeper, mut mailbox) = *parts.pop().unwrap();
        assert!(SharedMemoryLink::new((&mut sleeper, &mut mailbox), &shared, 2).doze(Step::Idle));
        let start = |(me, mut own): (usize, Box<(Kernel<'static>, _)>)| {
            let shared = shared.clone();
            assert_eq!(own.0.step(|_| {}), Step::Ran);
            spawn(move || {
                let mut link = SharedMemoryLink::new((&mut own.0, &mut own.1), &shared, me);
                _ = (link.exchange(), link.exchange());
            })
        };
        let threads: Vec<_> = parts.into_iter().enumerate().map(start).collect();
        shared.request_round();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        // SAFETY: no other thread is left.
        assert!(unsafe { shared.gvt(shared.epoch()) }.time <= Time::new(2.0));
        shared.epoch() / 2
    });
    assert!(closed_rounds > 0);
}

/// The second worker opens a round as the first posts to it. One of them must see what the other
/// has done, or neither counts the mail.
#[test]
fn gvt_never_passes_mail_that_is_posted_as_a_round_opens() {
    let closed_rounds = explore(2, || {
        let shared = Arc::new(SharedGvt::<Loom>::new([true; 2].into_iter(), RULES));
        let [mut sender, mut receiver] = two_workers(&[(1, 0, 1, 2)], &[(0, 1), (1, 5)]);
        assert_eq!(sender.0.step(|_| {}), Step::Ran);
        let other = shared.clone();
        let opening = spawn(move || {
            other.request_round();
            _ = SharedMemoryLink::new((&mut receiver.0, &mut receiver.1), &other, 1).exchange();
        });
        let mut link = SharedMemoryLink::new((&mut sender.0, &mut sender.1), &shared, 0);
        _ = link.exchange();
        opening.join().unwrap();
        _ = link.exchange();
        // SAFETY: no other thread is left.
        assert!(unsafe { shared.gvt(shared.epoch()) }.time <= Time::new(2.0));
        shared.epoch() / 2
    });
    assert!(closed_rounds > 0);
}

/// The second worker has reported, and goes to sleep as the first closes the round. One of them must
/// see what the other has done, or it sleeps through the GVT that it waits for.
#[test]
fn a_throttled_worker_never_sleeps_through_the_close_of_a_round() {
    let sleeps = explore(2, || {
        let shared = Arc::new(SharedGvt::<Loom>::new([true; 2].into_iter(), RULES));
        let [mut closer, mut sleeper] = two_workers(&[], &[(0, 1), (1, 2)]);
        let mut link = SharedMemoryLink::new((&mut sleeper.0, &mut sleeper.1), &shared, 1);
        shared.request_round();
        _ = link.exchange();
        let other = shared.clone();
        let closing = spawn(move || {
            _ = SharedMemoryLink::new((&mut closer.0, &mut closer.1), &other, 0).exchange();
        });
        let has_slept = link.doze(Step::Throttled);
        closing.join().unwrap();
        assert!(!shared.is_asleep(1));
        u64::from(has_slept)
    });
    assert!(sleeps > 0);
}

#[test]
fn a_pipe_grows_and_reuses_its_nodes_and_keeps_their_order() {
    explore(3, || {
        let [mut sender, mut receiver] = Mailbox::<Loom>::all(2).try_into().ok().unwrap();
        let posting = spawn(move || {
            for time in [1.0, 2.0, 3.0, 4.0] {
                let mut batch = Batch::default();
                batch.cancelback_requests.push(at(time));
                sender.post(1, &mut batch);
            }
        });
        let mut all = Batch::default();
        (0..2).for_each(|_| receiver.collect(|batch| all.append(batch)));
        posting.join().unwrap();
        receiver.collect(|batch| all.append(batch));
        assert_eq!(all.cancelback_requests, [1.0, 2.0, 3.0, 4.0].map(at));
        0
    });
}

#[test]
fn the_merger_wakes_for_the_last_worker_and_keeps_the_order() {
    explore(3, || {
        let merger = Arc::new(EffectMerger::<Loom>::new(2));
        let kernels = Rig::new(&[0, 1], &[], &[(0, 1), (0, 3), (1, 2)], 1).kernels;
        for (worker, mut kernel) in kernels.into_iter().enumerate() {
            let merger = merger.clone();
            while kernel.step(|_| {}) == Step::Ran {}
            spawn(move || {
                for gvt in [2.5, 4.0].map(at) {
                    kernel.commit(gvt);
                    merger.hand_in(worker, gvt, kernel.take_committed());
                }
            });
        }
        let mut output = String::new();
        while output.len() < "0@1 1@2 0@3 ".len() {
            merger.wait(None);
            output += &text(merger.take_ready());
        }
        assert_eq!(output, "0@1 1@2 0@3 ");
        0
    });
}

/// Each has run ahead, and the second has sent a message that a straggler now makes it take back.
#[test]
fn threads_quiesce_together() {
    explore(2, || {
        let script: Script = &[(1, 0, 1, 2), (3, 1, 0, 4)];
        let kernels = Rig::new(&[0, 1], script, &[(0, 1), (1, 3)], 1).kernels;
        let meeting = Arc::new(Meeting::<Loom>::new(2));
        let start = |(thread, (kernel, mut mailbox)): (usize, (Kernel<'static>, _))| {
            let (meeting, mut kernel) = (meeting.clone(), Box::new(CachePadded::new(kernel)));
            assert_eq!(kernel.step(|_| {}), Step::Ran);
            spawn(move || {
                let (own, mut effects) = (slice::from_mut(&mut *kernel), Vec::new());
                quiesce_share(
                    (own, slice::from_mut(&mut mailbox)),
                    (&meeting, thread),
                    &mut effects,
                );
                (text(effects), kernel.next_position().time.get(), kernel.rolled_back())
            })
        };
        let threads: Vec<_> =
            kernels.into_iter().zip(Mailbox::all(2)).enumerate().map(start).collect();
        let results: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
        assert_eq!(results, [("0@1 ".into(), f64::INFINITY, 0), (String::new(), 2.0, 1)]);
        0
    });
}

#[test]
fn a_thread_that_leaves_a_meeting_frees_the_others() {
    explore(3, || {
        let meeting = Arc::new(Meeting::<Loom>::new(2));
        let other = meeting.clone();
        spawn(move || other.leave());
        assert_eq!(meeting.least(0, at(1.0)), None);
        0
    });
}

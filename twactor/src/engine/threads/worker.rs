//! A worker's loop: run a batch of events, exchange mail, and wait when there is nothing to run.

use std::hint;
use std::time::Instant;

use super::link::Link;
use super::pacer::Pacer;
use crate::engine::job::Job;
use crate::engine::watchdog::Beacon;
use crate::kernel::Step;

pub(super) fn work(mut link: Link, mut pacer: Pacer, beacon: &Beacon, job: &Job) {
    let mut stalled_since = None;
    link.kernel.policy.clock = job.save_interval.is_none().then_some(Instant::now);
    while link.exchange().is_continue() && !job.is_interrupted() {
        link.kernel.policy.allowance =
            if job.window.is_some() { usize::MAX } else { pacer.allowance() };
        let (started, mut ran, mut step) = (Instant::now(), 0, Step::Ran);
        while ran < pacer.batch() {
            step = link.kernel.step(|head| beacon.show(head));
            if step != Step::Ran {
                break;
            }
            ran += 1;
        }
        beacon.rest();
        match step {
            Step::Starved => return,
            Step::Pleading if link.wait_for_rounds().is_break() => return,
            Step::Pleading => continue,
            _ => {}
        }
        if ran > 0 {
            stalled_since = None;
            if pacer.note_batch(ran, started, step, link.kernel.rolled_back()) {
                link.request_round();
            }
            continue;
        }
        let deadline = *stalled_since.get_or_insert(started) + pacer.spin();
        if started >= deadline {
            link.sleep(step);
        } else if !link.kernel.has_outgoing() {
            if step != Step::Idle {
                link.request_round();
            }
            while !link.has_news() && Instant::now() < deadline {
                hint::spin_loop();
            }
        }
    }
}

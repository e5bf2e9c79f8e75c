//! Does the same work on several partitions at once, where that pays for starting threads.

use std::sync::Mutex;
use std::{panic, thread};

use crate::engine::cores;
use crate::runtime::Logging;
use crate::sync::lock;

/// Work on fewer objects or messages than this is over about as soon as a thread has started.
pub(super) const WORTH_A_THREAD: usize = 8192;

/// Calls `work` for each part, on so many `threads` at most, of which this one is the first.
pub(super) fn for_each<P: Send>(
    parts: impl Iterator<Item = P> + Send,
    threads: usize,
    work: impl Fn(P) + Sync,
) {
    if threads < 2 {
        return parts.for_each(work);
    }
    let threads = threads.min(thread::available_parallelism().map_or(1, usize::from));
    let (parts, origin) = (Mutex::new(parts), cores::current());
    let next = || lock(&parts).next();
    let take_turns = || std::iter::from_fn(next).for_each(&work);
    thread::scope(|scope| {
        // If a thread cannot be started, the others do its share.
        let start = |offset| {
            let logging = Logging::current();
            let helper = move || {
                cores::move_near(origin, offset);
                logging.within(take_turns);
            };
            thread::Builder::new().stack_size(cores::STACK_SIZE).spawn_scoped(scope, helper).ok()
        };
        let helpers: Vec<_> = (1..threads).filter_map(start).collect();
        take_turns();
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
        }
    });
}

//! Lets each thread quiesce its own kernels, with the others.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};

use super::mailbox::Mailbox;
use super::meeting::Meeting;
use crate::engine::kernels::{self, Kernels, Others};
use crate::engine::primitives::{Native, Primitives};
use crate::engine::standby::Threads;
use crate::engine::thread_pool::shares;
use crate::order::Position;
use crate::partition::{Committed, Halt};
use crate::timewarp::Batch;

/// Kernels with less history than this in all have quiesced before their threads would have met.
const WORTH_THREADS: usize = 256;

/// Quiesces all kernels, adds to their `effects`, and gives the halt if one has committed.
pub(super) fn quiesce(
    threads: &mut Threads,
    (mut kernels, mut mailboxes): (&mut Kernels, &mut [Mailbox<Native>]),
    effects: &mut Vec<Committed>,
) -> Option<Halt> {
    let in_use = kernels.iter().rposition(|kernel| kernel.objects() > 0).map_or(0, |last| last + 1);
    let history: usize = kernels.iter().map(|kernel| kernel.history_weight()).sum();
    let wanted = if history < WORTH_THREADS { 1 } else { threads.crowding.threads(in_use) };
    let count = if wanted > 1 { threads.pool.start(wanted).unwrap_or(1) } else { 1 };
    if count == 1 {
        return kernels::quiesce(kernels, leftovers(mailboxes), effects, &());
    }
    let (meeting, mut results) = (&Meeting::new(count), Vec::new());
    results.resize_with(count, || (None, Vec::new()));
    let tasks =
        shares(in_use, count).zip(&mut results).enumerate().map(|(thread, (len, result))| {
            let len = if thread + 1 == count { kernels.len() } else { len };
            let own = kernels.split_off_mut(..len).zip(mailboxes.split_off_mut(..len));
            let own = own.expect("the shares add up");
            move || result.0 = quiesce_share(own, (meeting, thread), &mut result.1)
        });
    threads.pool.run(tasks.collect(), || {});
    results.iter_mut().for_each(|(_, own)| effects.append(own));
    results.into_iter().find_map(|(halt, _)| halt)
}

/// The mail that waits in these mailboxes, each with the index of its own.
pub(in crate::engine) fn leftovers<P: Primitives>(
    mailboxes: &mut [Mailbox<P>],
) -> Vec<(usize, Batch)> {
    mailboxes
        .iter_mut()
        .enumerate()
        .filter_map(|(index, own)| Some((index, own.take_all()?)))
        .collect()
}

/// One thread's part. All threads of the meeting must call this, once all have stopped running
/// events.
pub(super) fn quiesce_share<P: Primitives>(
    (kernels, mailboxes): (&mut Kernels, &mut [Mailbox<P>]),
    (meeting, thread): (&Meeting<P>, usize),
    effects: &mut Vec<Committed>,
) -> Option<Halt> {
    let mail = leftovers(mailboxes);
    let others = OtherThreads { mailboxes: RefCell::new(mailboxes), meeting, thread };
    let quiesce = AssertUnwindSafe(|| kernels::quiesce(kernels, mail, effects, &others));
    panic::catch_unwind(quiesce).unwrap_or_else(|panic| {
        meeting.leave();
        if panic.is::<Deserted>() { None } else { panic::resume_unwind(panic) }
    })
}

/// What a thread unwinds with when another has panicked, in a model's `Drop` for instance.
struct Deserted;

struct OtherThreads<'a, P: Primitives> {
    mailboxes: RefCell<&'a mut [Mailbox<P>]>,
    meeting: &'a Meeting<P>,
    thread: usize,
}

impl<P: Primitives> Others for OtherThreads<'_, P> {
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        let mailboxes = &mut **self.mailboxes.borrow_mut();
        let vote = if mail.is_empty() { Position::NEVER } else { Position::START };
        mail.into_iter().for_each(|(worker, mut batch)| mailboxes[0].post(worker, &mut batch));
        (self.least(vote) == Position::START).then(|| leftovers(mailboxes))
    }

    fn least(&self, local_minimum: Position) -> Position {
        let least = self.meeting.least(self.thread, local_minimum);
        least.unwrap_or_else(|| panic::resume_unwind(Box::new(Deserted)))
    }
}

//! Each processor on a thread of its own. The calling thread delivers effects.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::{InTransit, Leftovers, Processor};
use crate::engine::job::{EffectSink, Job};
use crate::engine::threads::{Board, WorkerThreads};

/// A processor looks at its links about this often.
const BATCH_TIME: Duration = Duration::from_micros(25);
const MAX_BATCH: usize = 128;

/// A packet with its sender, or else the end of the run.
type Post<Packet> = Option<(usize, Packet)>;

/// Wakes every processor for the end of the run, when dropped.
struct EndsRun<'a, Packet>(&'a [Sender<Post<Packet>>]);

impl<Packet> Drop for EndsRun<'_, Packet> {
    fn drop(&mut self) {
        self.0.iter().for_each(|inbox| _ = inbox.send(None));
    }
}

pub(super) fn drive<'run, P: Processor<'run>>(
    processors: &mut [P],
    job: &Job,
    sink: &mut dyn EffectSink,
) -> Leftovers<P::Packet> {
    let (senders, mut inboxes): (Vec<_>, Vec<_>) =
        processors.iter().map(|_| mpsc::channel()).unzip();
    // The board only merges effects here. Its mail and its rounds are not used.
    let (senders, board) = (&senders[..], &Board::new(processors.iter().map(|_| true), job.rules));
    let worker_threads = WorkerThreads::of(processors.len());
    let members =
        processors.iter_mut().zip(&mut inboxes).enumerate().map(|(me, (processor, inbox))| {
            let member = Member { me, processor, inbox, senders, board };
            (me, move || _ = member.work(job, worker_threads.spin()))
        });
    worker_threads.run(board, members, sink, EndsRun(senders));
    let packets = inboxes.iter().enumerate().flat_map(|(to, inbox)| {
        inbox.try_iter().flatten().map(move |(from, packet)| InTransit { from, to, packet })
    });
    Leftovers { effects: board.undelivered().effects, packets: packets.collect() }
}

struct Member<'a, P, Packet> {
    me: usize,
    processor: &'a mut P,
    inbox: &'a mut Receiver<Post<Packet>>,
    senders: &'a [Sender<Post<Packet>>],
    board: &'a Board,
}

impl<'run, P: Processor<'run>> Member<'_, P, P::Packet> {
    fn work(self, job: &Job, spin: Duration) -> Option<()> {
        let Self { me, processor, inbox, senders, board } = self;
        let (mut batch, mut global) = (1, processor.kernel().gvt());
        while !job.rules.is_over(&global) && !job.is_interrupted() {
            for post in inbox.try_iter() {
                let (from, packet) = post?;
                processor.receive(from, packet);
            }
            let started = Instant::now();
            let ran = processor.work(batch, &job.statuses[me]);
            batch = if started.elapsed() < BATCH_TIME {
                (2 * batch).min(MAX_BATCH)
            } else {
                batch / 2 + 1
            };
            processor.send(|to, packet| _ = senders[to].send(Some((me, packet))));
            if std::mem::replace(&mut global, processor.kernel().gvt()) < global {
                board.hand_in(me, global, processor.kernel().take_committed());
            } else if processor.is_out_of_memory() {
                break;
            } else if ran == 0 {
                let (from, packet) = wait(inbox, started + spin)?;
                processor.receive(from, packet);
            }
        }
        Some(())
    }
}

/// Spins for a post until `deadline`, and then sleeps for it.
fn wait<Packet>(inbox: &Receiver<Post<Packet>>, deadline: Instant) -> Post<Packet> {
    while Instant::now() < deadline {
        if let Some(post) = (0..64).find_map(|_| inbox.try_recv().ok()) {
            return post;
        }
        thread::yield_now();
    }
    inbox.recv().ok()?
}

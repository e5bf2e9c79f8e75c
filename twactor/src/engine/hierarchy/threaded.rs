//! Each processor on a thread of its own. The calling thread delivers effects.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::link::Packet;
use super::processor::Processor;
use crate::engine::job::{Job, Outlet};
use crate::engine::threads::{Board, Team};
use crate::engine::watchdog::Beacon;
use crate::kernel::Committed;

/// A processor looks at its links about this often.
const BATCH_TIME: Duration = Duration::from_micros(25);
const MAX_BATCH: usize = 128;

/// A packet with its sender, or else the end of the run.
type Post = Option<(usize, Packet)>;

/// Wakes every processor for the end of the run, when dropped.
struct EndsRun<'a>(&'a [Sender<Post>]);

impl Drop for EndsRun<'_> {
    fn drop(&mut self) {
        self.0.iter().for_each(|inbox| _ = inbox.send(None));
    }
}

/// Gives the effects that have committed and were not delivered.
pub(super) fn drive(
    processors: &mut [Processor],
    job: &Job,
    beacons: &[Beacon],
    outlet: &mut dyn Outlet,
) -> Vec<Committed> {
    let (senders, inboxes): (Vec<_>, Vec<_>) = processors.iter().map(|_| mpsc::channel()).unzip();
    // The board only merges effects here. Its mail and its rounds are not used.
    let (senders, board) = (&senders[..], &Board::new(processors.iter().map(|_| true), job.rules));
    let team = Team::of(processors.len());
    let members = processors.iter_mut().zip(inboxes).enumerate().map(|(me, (processor, inbox))| {
        let member = Member { me, processor, inbox, senders, board };
        (me, move || _ = member.work(job, &beacons[me], team.spin()))
    });
    team.run(board, members, outlet, EndsRun(senders));
    board.remains().effects
}

struct Member<'a, 'kernel, 'run> {
    me: usize,
    processor: &'a mut Processor<'kernel, 'run>,
    inbox: Receiver<Post>,
    senders: &'a [Sender<Post>],
    board: &'a Board,
}

impl Member<'_, '_, '_> {
    fn work(self, job: &Job, beacon: &Beacon, spin: Duration) -> Option<()> {
        let Self { me, processor, inbox, senders, board } = self;
        let (mut batch, mut global) = (1, processor.global_time());
        while !job.rules.is_over(&global) && !job.is_interrupted() {
            for post in inbox.try_iter() {
                let (from, packet) = post?;
                processor.receive(from, packet);
            }
            let started = Instant::now();
            let ran = processor.work(batch, beacon);
            batch = if started.elapsed() < BATCH_TIME {
                (2 * batch).min(MAX_BATCH)
            } else {
                batch / 2 + 1
            };
            processor.send(|to, packet| _ = senders[to].send(Some((me, packet))));
            if std::mem::replace(&mut global, processor.global_time()) < global {
                board.hand_in(me, global, processor.take_committed());
            } else if ran == 0 {
                let (from, packet) = wait(&inbox, started + spin)?;
                processor.receive(from, packet);
            }
        }
        Some(())
    }
}

/// Spins for a post until `deadline`, and then sleeps for it.
fn wait(inbox: &Receiver<Post>, deadline: Instant) -> Post {
    while Instant::now() < deadline {
        if let Some(post) = (0..64).find_map(|_| inbox.try_recv().ok()) {
            return post;
        }
        thread::yield_now();
    }
    inbox.recv().ok()?
}

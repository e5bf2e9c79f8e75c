//! Threads that stay alive from one segment of a run to the next.
//!
//! The tasks of each call go to the threads in order, and each thread returns to a core of its own
//! for its task. So a partition is set up, run, moved and dropped on one core, whose node then
//! holds its memory.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::{io, mem};

use super::cores::{self, STACK_SIZE};
use crate::runtime::Logging;

/// How often a thread yields before it sleeps. The next task, or the end of this one, is often only
/// microseconds away.
const YIELDS: usize = 64;

type Task<'scope> = Box<dyn FnOnce() + Send + 'scope>;
type Panic = Box<dyn Any + Send>;
/// A task, and where its panic goes. Dropping that sender tells that the task is over.
type Order = (Task<'static>, Sender<Panic>);

#[derive(Default)]
pub(super) struct ThreadPool {
    threads: Vec<(Sender<Order>, JoinHandle<()>)>,
    /// The core from which the threads' cores are counted. It outlasts them.
    origin: Option<usize>,
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        self.stop();
    }
}

impl ThreadPool {
    /// Starts threads until there are so many. Gives how many of those there are, and the error if
    /// there is none.
    pub fn start(&mut self, count: usize) -> io::Result<usize> {
        let origin = *self.origin.get_or_insert_with(cores::current);
        for index in self.threads.len()..count {
            let (sender, tasks) = mpsc::channel::<Order>();
            let serve = move || {
                #[cfg(unix)]
                crate::runtime::aborts::watch();
                let core = cores::after(origin, index + 1);
                while let Some((task, done)) = receive(&tasks) {
                    core.into_iter().for_each(cores::move_to);
                    panic::catch_unwind(AssertUnwindSafe(task))
                        .unwrap_or_else(|own| _ = done.send(own));
                }
            };
            let builder = thread::Builder::new().name(format!("twactor worker {index}"));
            match builder.stack_size(STACK_SIZE).spawn(serve) {
                Ok(thread) => self.threads.push((sender, thread)),
                Err(error) if index == 0 => return Err(error),
                Err(_) => return Ok(index),
            }
        }
        Ok(count)
    }

    pub fn stop(&mut self) {
        let threads: Vec<_> = self.threads.drain(..).map(|(_, thread)| thread).collect();
        threads.into_iter().for_each(|thread| _ = thread.join());
    }

    /// Runs each task on a thread that has been [started](Self::start), and `meanwhile` on this one.
    /// Returns when all have, and then goes on with any panic.
    pub fn run(&mut self, tasks: Vec<impl FnOnce() + Send>, meanwhile: impl FnOnce()) {
        assert!(tasks.len() <= self.threads.len(), "each task needs a thread");
        let (logging, (done, panics)) = (&Logging::current(), mpsc::channel::<Panic>());
        let mut first_panic = panic::catch_unwind(AssertUnwindSafe(move || {
            for (task, (thread, _)) in tasks.into_iter().zip(&self.threads) {
                let task: Task<'_> = Box::new(move || logging.within(task));
                // SAFETY: only the lifetime changes. The task is gone before its `done` is, and this
                // function does not return or unwind while any `done` is left.
                let task = unsafe { mem::transmute::<Task<'_>, Task<'static>>(task) };
                _ = thread.send((task, done.clone()));
            }
            drop(done);
            meanwhile();
        }))
        .err();
        while let Some(panic) = receive(&panics) {
            // Dropping a payload could panic in turn.
            match first_panic {
                Some(_) => mem::forget(panic),
                None => first_panic = Some(panic),
            }
        }
        if let Some(panic) = first_panic {
            panic::resume_unwind(panic);
        }
    }

    /// Calls `work` for each part. If that is `worth_threads`, they are shared out in order. If no
    /// run has started threads, none stays afterwards.
    pub fn for_each<P: Send>(
        &mut self,
        parts: impl Iterator<Item = P>,
        worth_threads: bool,
        work: impl Fn(P) + Sync,
    ) {
        if !worth_threads {
            return parts.for_each(work);
        }
        let parts: Vec<_> = parts.collect();
        let (wanted, is_in_run) = (parts.len().min(cores::count()), !self.threads.is_empty());
        let threads = if wanted < 2 { 0 } else { self.start(wanted).unwrap_or(0) };
        if threads == 0 {
            return parts.into_iter().for_each(work);
        }
        let (count, mut parts, work) = (parts.len(), parts.into_iter(), &work);
        let task = |len| {
            let share: Vec<_> = parts.by_ref().take(len).collect();
            move || share.into_iter().for_each(work)
        };
        self.run(shares(count, threads).map(task).collect(), || {});
        if !is_in_run {
            self.stop();
        }
    }
}

/// The sizes of so many `parts` of `count`, as even as can be.
pub(super) fn shares(count: usize, parts: usize) -> impl Iterator<Item = usize> {
    (0..parts).map(move |part| count * (part + 1) / parts - count * part / parts)
}

/// The next value, or `None` once all senders have gone.
fn receive<T>(channel: &Receiver<T>) -> Option<T> {
    for _ in 0..YIELDS {
        match channel.try_recv() {
            Err(mpsc::TryRecvError::Empty) => thread::yield_now(),
            result => return result.ok(),
        }
    }
    channel.recv().ok()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn each_task_comes_to_the_same_thread_and_a_panic_waits_for_the_others() {
        let (mut pool, mut seen) = (ThreadPool::default(), [[None; 2]; 2]);
        assert_eq!(pool.start(2).unwrap(), 2);
        for call in &mut seen {
            let tasks = call.iter_mut().enumerate().map(|(index, id)| {
                move || {
                    thread::sleep(Duration::from_millis(5 * index as u64));
                    *id = Some(thread::current().id());
                    assert_eq!(index, 1, "the first task fails");
                }
            });
            let tasks = tasks.collect();
            assert!(panic::catch_unwind(AssertUnwindSafe(|| pool.run(tasks, || {}))).is_err());
            assert!(call[1].is_some() && call[0] != call[1]);
        }
        assert_eq!(seen[0], seen[1]);
    }
}

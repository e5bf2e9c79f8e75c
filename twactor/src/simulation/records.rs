//! Hands records to the program, as a stream during the run or collected in memory.

use std::any::{Any, type_name};
use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use futures::Stream;

use super::control::{Control, Listener};
use crate::store::TypeName;
use crate::sync::lock;

/// How many unread records make the run wait.
const CAPACITY: usize = 1024;
/// How long the run waits for a full stream to get its first reader.
const PATIENCE: Duration = Duration::from_secs(2);

/// The buffer that a [`Records`] stream shares with the run's [`Writer`].
struct Channel<R> {
    records: VecDeque<R>,
    /// Whether either end has been dropped.
    is_closed: bool,
    /// The thread that last polled the stream. While there is none, the stream may never be read
    /// during the run, so the run does not wait for room in it.
    reading_thread: Option<ThreadId>,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

impl<R> Channel<R> {
    fn close(&mut self) {
        self.is_closed = true;
        [self.reader.take(), self.writer.take()].into_iter().flatten().for_each(Waker::wake);
    }
}

/// The records of type `R` that one run commits, from
/// [`Simulation::records`](crate::Simulation::records). A *record* is a value that a handler passes
/// to [`emit`](crate::Context::emit), and it commits once its event can no longer be undone. The
/// stream ends when the run does.
///
/// Read it while the run goes on, or drop it: the run waits whenever 1,024 records are unread. If
/// the stream has no reader two seconds after it has filled, the run warns, and keeps all records
/// in memory until one comes. To look at records after the run, use
/// [`Simulation::collect_records`](crate::Simulation::collect_records).
#[must_use = "a stream that is not read holds up the run"]
pub struct Records<R>(Arc<Mutex<Channel<R>>>);

impl<R> Stream for Records<R> {
    type Item = R;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<R>> {
        let mut channel = lock(&self.0);
        channel.reading_thread = Some(thread::current().id());
        let record = channel.records.pop_front();
        if channel.records.len() <= CAPACITY / 2 {
            channel.writer.take().into_iter().for_each(Waker::wake);
        }
        if record.is_some() || channel.is_closed {
            return Poll::Ready(record);
        }
        channel.reader = Some(cx.waker().clone());
        Poll::Pending
    }
}

impl<R> Drop for Records<R> {
    fn drop(&mut self) {
        lock(&self.0).close();
    }
}

impl<R> fmt::Debug for Records<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Records").finish_non_exhaustive()
    }
}

/// Keeps the records of type `R` in memory. It comes from
/// [`Simulation::collect_records`](crate::Simulation::collect_records).
///
/// A *record* is a value that a handler passes to [`emit`](crate::Context::emit). It arrives here
/// when its event *commits*, which means that the event can no longer be undone. To look at the
/// records after a run:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Till;
///
/// #[sim_object]
/// impl Till {
///     #[handler]
///     fn sell(&self, cx: &Context<Self>, price: u32) {
///         cx.emit((cx.now(), price));
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let till = sim.add("till", Till);
/// sim.send_at(2.0, till.sell(10));
/// sim.send_at(1.0, till.sell(5));
/// let sales = sim.collect_records::<(f64, u32)>();
/// sim.run().wait()?;
/// assert_eq!(sales.take(), [(1.0, 5), (2.0, 10)]);
/// # twactor::Result::Ok(())
/// ```
#[must_use = "records are collected only while this exists"]
pub struct Collector<R>(Arc<Mutex<Vec<R>>>);

impl<R> Collector<R> {
    /// Gives the records that have committed since the last call, in the order of their events.
    pub fn take(&self) -> Vec<R> {
        mem::take(&mut lock(&self.0))
    }
}

impl<R> fmt::Debug for Collector<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector").finish_non_exhaustive()
    }
}

pub(super) fn collector<R: Clone + Send + 'static>() -> (Box<dyn Feed>, Collector<R>) {
    let records = Arc::default();
    (Box::new(Arc::downgrade(&records)), Collector(records))
}

/// The run's end of a collector or of a stream. Dropping it ends the stream.
pub(super) trait Feed: Send {
    /// The type of record that it takes.
    fn record(&self) -> TypeName;

    /// Passes on a record if it is of the right type, and waits while a stream is full. May give a
    /// warning.
    fn offer(&mut self, record: &dyn Any, listener: &Listener) -> Option<String>;

    /// Whether the program still has the other end.
    fn is_held(&self) -> bool;

    /// Whether it is kept for later runs. A collector is, and a stream is not.
    fn outlasts_run(&self) -> bool {
        false
    }

    /// Notes that the calling thread is about to block until the run ends, and so can read nothing.
    fn block_this_thread(&self) {}
}

impl<R: Clone + Send + 'static> Feed for Weak<Mutex<Vec<R>>> {
    fn record(&self) -> TypeName {
        TypeName::of::<R>()
    }

    fn offer(&mut self, record: &dyn Any, _: &Listener) -> Option<String> {
        let (record, records) = (record.downcast_ref::<R>()?, self.upgrade()?);
        lock(&records).push(record.clone());
        None
    }

    fn is_held(&self) -> bool {
        self.strong_count() > 0
    }

    fn outlasts_run(&self) -> bool {
        self.is_held()
    }
}

/// The run's end of a [`Records`] stream.
struct Writer<R> {
    channel: Arc<Mutex<Channel<R>>>,
    has_warned: bool,
}

pub(super) fn stream<R: Clone + Send + 'static>() -> (Box<dyn Feed>, Records<R>) {
    let channel = Arc::new(Mutex::new(Channel {
        records: VecDeque::new(),
        is_closed: false,
        reading_thread: None,
        reader: None,
        writer: None,
    }));
    (Box::new(Writer { channel: channel.clone(), has_warned: false }), Records(channel))
}

impl<R> Writer<R> {
    /// Gives a reader some time to start, and a warning if none does.
    ///
    /// A reader that is merely late looks the same as one that waits for the run to end. Waiting
    /// longer could hang the second, and an error would fail the first. So after the warning the
    /// stream grows beyond its capacity.
    fn await_reader(&mut self, listener: &Listener) -> Option<String> {
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            let channel = lock(&self.channel);
            if channel.reading_thread.is_some()
                || channel.is_closed
                || listener.control.is_stopped()
            {
                return None;
            }
            drop(channel);
            listener.wait(Duration::from_millis(1));
        }
        self.has_warned = true;
        Some(format!(
            "nothing reads the stream from `records::<{}>()`, so its records pile up in memory. Read it \
             while the run goes on, or drop it. To look at records after the run, use `collect_records`.",
            type_name::<R>()
        ))
    }
}

impl<R: Clone + Send + 'static> Feed for Writer<R> {
    fn record(&self) -> TypeName {
        TypeName::of::<R>()
    }

    fn offer(&mut self, record: &dyn Any, listener: &Listener) -> Option<String> {
        let record = record.downcast_ref::<R>()?.clone();
        let mut channel = lock(&self.channel);
        if channel.is_closed {
            return None;
        }
        channel.records.push_back(record);
        channel.reader.take().into_iter().for_each(Waker::wake);
        if channel.records.len() < CAPACITY {
            return None;
        }
        drop(channel);
        let warning = if self.has_warned { None } else { self.await_reader(listener) };
        let mut room = poll_fn(|cx| {
            let mut channel = lock(&self.channel);
            let has_reader = channel.reading_thread.is_some() && !channel.is_closed;
            if !has_reader || channel.records.len() < CAPACITY {
                return Poll::Ready(());
            }
            channel.writer = Some(cx.waker().clone());
            Poll::Pending
        });
        // A run that has been told to stop does not wait. It has only a bounded number of records
        // left, which may overfill the stream.
        listener.block_on(&mut room, Control::is_stopped);
        warning
    }

    fn is_held(&self) -> bool {
        !lock(&self.channel).is_closed
    }

    fn block_this_thread(&self) {
        lock(&self.channel).reading_thread.take_if(|reader| *reader == thread::current().id());
    }
}

impl<R> Drop for Writer<R> {
    fn drop(&mut self) {
        lock(&self.channel).close();
    }
}

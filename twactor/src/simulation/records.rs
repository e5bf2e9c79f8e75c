//! Records as a stream.

use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use futures::Stream;

use super::control::{Control, Listener, lock};
use crate::model::TypeName;

/// How many unread records make the run wait.
const CAPACITY: usize = 1024;

struct Channel<R> {
    records: VecDeque<R>,
    /// The other end has gone.
    is_closed: bool,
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
/// [`Simulation::records`](crate::Simulation::records). The stream ends when the run does.
///
/// Read it while the run goes on, or drop it: the run waits whenever 1,024 records are unread.
#[must_use = "a stream that is not read holds up the run"]
pub struct Records<R>(Arc<Mutex<Channel<R>>>);

impl<R> Stream for Records<R> {
    type Item = R;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<R>> {
        let mut channel = lock(&self.0);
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

/// The run's end of a stream, which ends when this is dropped.
pub(super) trait Feed: Send {
    fn record(&self) -> TypeName;

    /// Passes on a record if it is of the stream's type, and waits while the stream is full.
    fn offer(&self, record: &dyn Any, listener: &Listener);
}

struct Writer<R>(Arc<Mutex<Channel<R>>>);

pub(super) fn stream<R: Clone + Send + 'static>() -> (Box<dyn Feed>, Records<R>) {
    let channel =
        Channel { records: VecDeque::new(), is_closed: false, reader: None, writer: None };
    let channel = Arc::new(Mutex::new(channel));
    (Box::new(Writer(channel.clone())), Records(channel))
}

impl<R: Clone + Send + 'static> Feed for Writer<R> {
    fn record(&self) -> TypeName {
        TypeName::of::<R>()
    }

    fn offer(&self, record: &dyn Any, listener: &Listener) {
        let mut record = record.downcast_ref::<R>().cloned();
        let mut room = poll_fn(|cx| {
            let mut channel = lock(&self.0);
            if channel.is_closed {
                return Poll::Ready(());
            }
            if let Some(record) = record.take() {
                channel.records.push_back(record);
                channel.reader.take().into_iter().for_each(Waker::wake);
            }
            if channel.records.len() < CAPACITY {
                return Poll::Ready(());
            }
            channel.writer = Some(cx.waker().clone());
            Poll::Pending
        });
        // A run that is ending has only so much left, and that may overfill the stream.
        listener.block_on(&mut room, Control::is_stopped);
    }
}

impl<R> Drop for Writer<R> {
    fn drop(&mut self) {
        lock(&self.0).close();
    }
}

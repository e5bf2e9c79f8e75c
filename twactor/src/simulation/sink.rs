//! Sinks, and the passing of a record to those of its type.

use std::any::Any;
use std::io;
use std::marker::PhantomData;

use async_trait::async_trait;
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::store::TypeName;

/// A consumer of *records*, the values that handlers [`emit`](crate::Context::emit). It gets each
/// record of type `R` once, when its event can no longer be undone, and in the order of the events.
///
/// Its methods run in a tokio context, so they can use tokio's sockets and timers. The run waits
/// for a slow sink, and ends with the error of one that fails. [`sinks`](crate::sinks) has
/// ready-made ones for files.
///
/// To send records somewhere else, implement [`write`](Self::write), and pass the sink to
/// [`Simulation::add_sink`](crate::Simulation::add_sink):
///
/// ```
/// use std::{io, sync::mpsc};
/// use twactor::prelude::*;
///
/// struct Forward(mpsc::Sender<u32>);
///
/// #[twactor::async_trait]
/// impl twactor::Sink<u32> for Forward {
///     async fn write(&mut self, price: u32) -> io::Result<()> {
///         self.0.send(price).map_err(io::Error::other)
///     }
/// }
///
/// #[sim_object]
/// struct Till;
///
/// #[sim_object]
/// impl Till {
///     #[handler]
///     fn sell(&self, cx: &Context<Self>, price: u32) {
///         cx.emit(price);
///     }
/// }
///
/// let (sender, prices) = mpsc::channel();
/// let mut sim = Simulation::new(Config::new());
/// sim.add_sink(Forward(sender));
/// let till = sim.add("till", Till);
/// sim.send_at(2.0, till.sell(10));
/// sim.send_at(1.0, till.sell(5));
/// sim.run().wait()?;
/// assert_eq!(Vec::from_iter(prices.try_iter()), [5, 10]);
/// # twactor::Result::Ok(())
/// ```
#[async_trait]
pub trait Sink<R>: Send + 'static {
    /// Takes the next record.
    async fn write(&mut self, record: R) -> io::Result<()>;

    /// Passes on what has been buffered. It is called now and then, and at the end of each run.
    async fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Makes all that has been written durable, for a [checkpoint](crate::Run::checkpoint). Gives a
    /// *bookmark*: a number that stands for this point, such as a file's length.
    async fn bookmark(&mut self) -> io::Result<u64> {
        self.flush().await.map(|()| 0)
    }

    /// Drops all that was written after a bookmark. It is called before the first record: with the
    /// checkpoint's bookmark if the simulation was resumed, and otherwise with 0. If a warm-up
    /// comes before `--resume`, it gets the checkpoint's bookmark both before and after the
    /// warm-up.
    ///
    /// A sink that leaves this out gets the records since the checkpoint a second time.
    async fn rewind(&mut self, _bookmark: u64) -> io::Result<()> {
        Ok(())
    }
}

type Record = Box<dyn Any + Send>;

/// A [`Sink`] with its type of record erased.
trait AnySink: Send {
    fn write(&mut self, record: &Record) -> BoxFuture<'_, io::Result<()>>;

    fn flush(&mut self) -> BoxFuture<'_, io::Result<()>>;

    fn bookmark(&mut self) -> BoxFuture<'_, io::Result<u64>>;

    fn rewind(&mut self, bookmark: u64) -> BoxFuture<'_, io::Result<()>>;
}

/// Makes a `Sink<R>` into an [`AnySink`].
struct Typed<R, S>(S, PhantomData<fn(R)>);

impl<R: Clone + 'static, S: Sink<R>> AnySink for Typed<R, S> {
    fn write(&mut self, record: &Record) -> BoxFuture<'_, io::Result<()>> {
        self.0.write(record.downcast_ref::<R>().expect("the sink takes this type").clone())
    }

    fn flush(&mut self) -> BoxFuture<'_, io::Result<()>> {
        self.0.flush()
    }

    fn bookmark(&mut self) -> BoxFuture<'_, io::Result<u64>> {
        self.0.bookmark()
    }

    fn rewind(&mut self, bookmark: u64) -> BoxFuture<'_, io::Result<()>> {
        self.0.rewind(bookmark)
    }
}

/// Async work for the sinks. It owns them and gives them back at its end, so it can be put aside
/// when a run is dropped.
pub(super) type SinkTask = BoxFuture<'static, (Sinks, io::Result<()>)>;

/// One sink, and what it is still owed.
struct Held {
    sink: Box<dyn AnySink>,
    record: TypeName,
    /// Whether it has been rewound since it was added, or since a checkpoint was resumed.
    is_rewound: bool,
    /// Whether it has been written to since its last flush.
    is_written: bool,
}

impl Held {
    fn takes(&self, record: &Record) -> bool {
        self.record.id == Any::type_id(&**record)
    }
}

/// A simulation's sinks, in the order added. A checkpoint identifies them by that order.
#[derive(Default)]
pub(super) struct Sinks {
    held: Vec<Held>,
    /// Each sink's bookmark at the latest checkpoint.
    pub bookmarks: Vec<u64>,
    /// Whether those bookmarks come from a checkpoint that has just been resumed, and no run has
    /// started since.
    pub is_resuming: bool,
    /// The bookmarks of a checkpoint that will be resumed after this run, which is a warm-up. The
    /// sinks go back to these instead of to 0, so that they keep the records from before them.
    pub spared: Vec<u64>,
}

impl Sinks {
    pub fn add<R: Clone + 'static>(&mut self, sink: impl Sink<R>) {
        let (sink, record) = (Box::new(Typed(sink, PhantomData)), TypeName::of::<R>());
        self.held.push(Held { sink, record, is_rewound: false, is_written: false });
    }

    /// Adds the sinks that were added to the simulation while an errand had these.
    pub fn append(&mut self, mut later: Self) {
        self.held.append(&mut later.held);
    }

    /// Has the next run rewind each sink to its bookmark.
    pub fn resume_at(&mut self, bookmarks: Vec<u64>) {
        (self.bookmarks, self.is_resuming) = (bookmarks, true);
        self.spared.clear();
        self.held.iter_mut().for_each(|held| held.is_rewound = false);
    }

    pub fn types(&self) -> impl ExactSizeIterator<Item = TypeName> {
        self.held.iter().map(|held| held.record)
    }

    /// Whether any sink takes this type of record.
    pub fn accepts(&self, record: &Record) -> bool {
        self.held.iter().any(|held| held.takes(record))
    }

    pub fn need_flush(&self) -> bool {
        self.held.iter().any(|held| held.is_written)
    }

    pub fn need_rewind(&self) -> bool {
        self.held.iter().any(|held| !held.is_rewound)
    }

    pub fn write(mut self, record: Record) -> SinkTask {
        async move {
            let mut result = Ok(());
            for held in &mut self.held {
                if held.takes(&record) {
                    let writing = held.sink.write(&record);
                    let written = writing.await;
                    held.is_written = written.is_ok();
                    result = result.and(written);
                }
            }
            (self, result)
        }
        .boxed()
    }

    pub fn flush(mut self) -> SinkTask {
        async move {
            let mut result = Ok(());
            for held in &mut self.held {
                if std::mem::take(&mut held.is_written) {
                    result = result.and(held.sink.flush().await);
                }
            }
            (self, result)
        }
        .boxed()
    }

    pub fn rewind(mut self) -> SinkTask {
        async move {
            let mut result = Ok(());
            for (index, held) in self.held.iter_mut().enumerate() {
                // After one refusal the bookmarks are in doubt, and going back would destroy
                // records.
                if result.is_ok() && !std::mem::replace(&mut held.is_rewound, true) {
                    // A sink that refuses the spared bookmark does not belong to that checkpoint,
                    // since a program may have several simulations.
                    if let Some(&bookmark) = self.spared.get(index)
                        && held.sink.rewind(bookmark).await.is_ok()
                    {
                        continue;
                    }
                    let bookmark = self.bookmarks.get(index).copied().unwrap_or(0);
                    result = held.sink.rewind(bookmark).await;
                }
            }
            (self, result)
        }
        .boxed()
    }

    pub fn bookmark(mut self) -> SinkTask {
        async move {
            let mut result = Ok(());
            self.bookmarks.clear();
            for held in &mut self.held {
                result = result
                    .and(held.sink.bookmark().await.map(|bookmark| self.bookmarks.push(bookmark)));
            }
            (self, result)
        }
        .boxed()
    }
}

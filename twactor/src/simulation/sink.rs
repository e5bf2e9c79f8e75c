//! Sinks, and the passing of a record to those of its type.

use std::any::Any;
use std::io;
use std::marker::PhantomData;

use async_trait::async_trait;
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::store::TypeName;

/// Takes the records of type `R` that handlers [`emit`](crate::Context::emit), once each, in the
/// order of their events.
///
/// Its methods run in a tokio context. The run waits for a slow sink, and ends with the error of
/// one that fails.
///
/// ```
/// use std::io;
/// use tokio::io::AsyncWriteExt;
///
/// struct Socket(tokio::net::TcpStream);
///
/// #[twactor::async_trait]
/// impl twactor::Sink<u32> for Socket {
///     async fn write(&mut self, record: u32) -> io::Result<()> {
///         self.0.write_u32(record).await
///     }
/// }
/// ```
#[async_trait]
pub trait Sink<R>: Send + 'static {
    /// Takes the next record.
    async fn write(&mut self, record: R) -> io::Result<()>;

    /// Passes on what has been buffered. It is called now and then, and at the end of each run.
    async fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Makes all that has been written durable, for a checkpoint. Gives a number that stands for this
    /// point, such as a file's length.
    async fn bookmark(&mut self) -> io::Result<u64> {
        self.flush().await.map(|()| 0)
    }

    /// Drops all that was written after a bookmark. It is called before the first record: with
    /// the checkpoint's bookmark if the simulation was resumed, and otherwise with 0. If a warm-up
    /// comes before `--resume`, it gets the checkpoint's bookmark both before and after the warm-up.
    ///
    /// A sink that leaves this out gets the records since the checkpoint a second time.
    async fn rewind(&mut self, _bookmark: u64) -> io::Result<()> {
        Ok(())
    }
}

type Record = Box<dyn Any + Send>;

trait AnySink: Send {
    fn write(&mut self, record: &Record) -> BoxFuture<'_, io::Result<()>>;

    fn flush(&mut self) -> BoxFuture<'_, io::Result<()>>;

    fn bookmark(&mut self) -> BoxFuture<'_, io::Result<u64>>;

    fn rewind(&mut self, bookmark: u64) -> BoxFuture<'_, io::Result<()>>;
}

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

/// Work for some sinks. It owns them, so it can be put aside when a run is dropped.
pub(super) type Errand = BoxFuture<'static, (Sinks, io::Result<()>)>;

struct Held {
    sink: Box<dyn AnySink>,
    record: TypeName,
    is_rewound: bool,
    /// Since its last flush.
    is_written: bool,
}

impl Held {
    fn takes(&self, record: &Record) -> bool {
        self.record.id == Any::type_id(&**record)
    }
}

#[derive(Default)]
pub(super) struct Sinks {
    held: Vec<Held>,
    /// For each sink in turn, that of the latest checkpoint.
    pub bookmarks: Vec<u64>,
    /// The sinks have yet to go back to those.
    pub is_resuming: bool,
    /// Those of a checkpoint that will be resumed after this run, which must not drop what lies before them.
    pub spared: Vec<u64>,
}

impl Sinks {
    pub fn add<R: Clone + 'static>(&mut self, sink: impl Sink<R>) {
        let (sink, record) = (Box::new(Typed(sink, PhantomData)), TypeName::of::<R>());
        self.held.push(Held { sink, record, is_rewound: false, is_written: false });
    }

    pub fn append(&mut self, mut later: Self) {
        self.held.append(&mut later.held);
    }

    pub fn resume_at(&mut self, bookmarks: Vec<u64>) {
        (self.bookmarks, self.is_resuming) = (bookmarks, true);
        self.spared.clear();
        self.held.iter_mut().for_each(|held| held.is_rewound = false);
    }

    pub fn types(&self) -> impl ExactSizeIterator<Item = TypeName> {
        self.held.iter().map(|held| held.record)
    }

    pub fn take(&self, record: &Record) -> bool {
        self.held.iter().any(|held| held.takes(record))
    }

    pub fn need_flush(&self) -> bool {
        self.held.iter().any(|held| held.is_written)
    }

    pub fn need_rewind(&self) -> bool {
        self.held.iter().any(|held| !held.is_rewound)
    }

    pub fn write(mut self, record: Record) -> Errand {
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

    pub fn flush(mut self) -> Errand {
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

    pub fn rewind(mut self) -> Errand {
        async move {
            let mut result = Ok(());
            for (index, held) in self.held.iter_mut().enumerate() {
                // After one refusal the bookmarks are in doubt, and going back would destroy records.
                if result.is_ok() && !std::mem::replace(&mut held.is_rewound, true) {
                    // A sink that refuses is not the checkpoint's: a program may have several simulations.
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

    pub fn bookmark(mut self) -> Errand {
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

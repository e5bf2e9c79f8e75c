//! Sinks, and the passing of a record to those of its type.

use std::any::Any;
use std::io;
use std::marker::PhantomData;

use async_trait::async_trait;
use futures::FutureExt;
use futures::future::BoxFuture;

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
}

type Record = Box<dyn Any + Send>;

trait AnySink: Send {
    fn takes(&self, record: &Record) -> bool;

    fn write(&mut self, record: &Record) -> BoxFuture<'_, io::Result<()>>;

    fn flush(&mut self) -> BoxFuture<'_, io::Result<()>>;
}

struct Typed<R, S>(S, PhantomData<fn(R)>);

impl<R: Clone + 'static, S: Sink<R>> AnySink for Typed<R, S> {
    fn takes(&self, record: &Record) -> bool {
        record.is::<R>()
    }

    fn write(&mut self, record: &Record) -> BoxFuture<'_, io::Result<()>> {
        self.0.write(record.downcast_ref::<R>().expect("the sink takes this type").clone())
    }

    fn flush(&mut self) -> BoxFuture<'_, io::Result<()>> {
        self.0.flush()
    }
}

/// Work for some sinks. It owns them, so it can be put aside when a run is dropped.
pub(super) type Errand = BoxFuture<'static, (Sinks, io::Result<()>)>;

/// Each sink, with whether it has been written to since its last flush.
#[derive(Default)]
pub(super) struct Sinks(Vec<(Box<dyn AnySink>, bool)>);

impl Sinks {
    pub fn add<R: Clone + 'static>(&mut self, sink: impl Sink<R>) {
        self.0.push((Box::new(Typed(sink, PhantomData)), false));
    }

    pub fn append(&mut self, mut later: Self) {
        self.0.append(&mut later.0);
    }

    pub fn take(&self, record: &Record) -> bool {
        self.0.iter().any(|(sink, _)| sink.takes(record))
    }

    pub fn need_flush(&self) -> bool {
        self.0.iter().any(|&(_, is_written)| is_written)
    }

    pub fn write(mut self, record: Record) -> Errand {
        async move {
            let mut result = Ok(());
            for (sink, is_written) in &mut self.0 {
                if sink.takes(&record) {
                    let writing = sink.write(&record);
                    let written = writing.await;
                    *is_written = written.is_ok();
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
            for (sink, is_written) in &mut self.0 {
                if std::mem::take(is_written) {
                    result = result.and(sink.flush().await);
                }
            }
            (self, result)
        }
        .boxed()
    }
}

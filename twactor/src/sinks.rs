//! Ready-made [`Sink`]s that write a model's records to a file.
//!
//! A *record* is a value that a handler hands to the outside with [`emit`](crate::Context::emit).
//! To save the records of one type as a table:
//!
//! ```
//! use twactor::prelude::*;
//! use twactor::sinks::Csv;
//!
//! #[derive(Clone, serde::Serialize)]
//! struct Sale {
//!     time: f64,
//!     item: &'static str,
//! }
//!
//! #[sim_object]
//! struct Till;
//!
//! #[sim_object]
//! impl Till {
//!     #[handler]
//!     fn sell(&mut self, cx: &Context<Self>, item: &'static str) {
//!         cx.emit(Sale { time: cx.now(), item });
//!     }
//! }
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("sales.csv");
//! let mut sim = Simulation::new(Config::new());
//! let till = sim.add("till", Till);
//! sim.send_at(1.5, till.sell("tea"));
//! sim.add_sink::<Sale>(Csv::create(&path)?);
//! sim.run().wait()?;
//! assert_eq!(std::fs::read_to_string(path)?, "\"time\",\"item\"\n1.5,\"tea\"\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::safe_csv::{self, Defuser};
use crate::{Error, Result, Sink, async_trait};

/// How many of a bookmark's low bits hold a hash. The bits above hold the file's length.
const HASH_BITS: u32 = u16::BITS;

/// A sink's file, whose errors give its path. Its writes block, which is fine because they happen
/// on the run's own thread and not on one of an async runtime.
#[derive(Debug)]
struct NamedFile {
    file: BufWriter<File>,
    /// A second handle, for truncating the file: Windows does not allow that through a handle that
    /// appends. A device or a pipe has none.
    cutter: Option<File>,
    path: PathBuf,
}

impl NamedFile {
    /// Opens or creates the file. It is not emptied yet, since the run may turn out to resume from
    /// a checkpoint.
    fn create(path: &Path) -> Result<Self> {
        let open = || {
            let file = OpenOptions::new().create(true).append(true).open(path)?;
            let is_plain = file.metadata().is_ok_and(|metadata| metadata.is_file());
            let cutter = is_plain.then(|| OpenOptions::new().write(true).open(path)).transpose()?;
            Ok(Self { file: BufWriter::new(file), cutter, path: path.to_owned() })
        };
        open().map_err(|error| Error::io(&format!("cannot create {}", path.display()), error))
    }

    fn try_clone(&self) -> io::Result<Self> {
        let file = BufWriter::new(self.file.get_ref().try_clone()?);
        let cutter = self.cutter.as_ref().map(File::try_clone).transpose()?;
        Ok(Self { file, cutter, path: self.path.clone() })
    }

    /// Syncs the file, and gives a bookmark for its end. The caller must have flushed it.
    fn bookmark(&self) -> io::Result<u64> {
        let Some(file) = &self.cutter else { return Ok(0) };
        file.sync_data()
            .and_then(|()| self.bookmark_at(file.metadata()?.len()))
            .map_err(|error| self.named(error))
    }

    /// The bookmark for the first `length` bytes: that length, and a hash of the last few of them.
    /// The hash tells this file from another.
    fn bookmark_at(&self, length: u64) -> io::Result<u64> {
        let (mut file, mut tail) = (File::open(&self.path)?, vec![0; length.min(256) as usize]);
        file.seek(SeekFrom::Start(length - tail.len() as u64))?;
        file.read_exact(&mut tail)?;
        Ok(length << HASH_BITS | u64::from(crc32fast::hash(&tail) as u16))
    }

    /// Truncates the file to a bookmark, unless it is not the file that the bookmark was made for.
    fn rewind(&self, bookmark: u64) -> io::Result<()> {
        let Some(cutter) = &self.cutter else { return Ok(()) };
        let (length, before) = (cutter.metadata()?.len(), bookmark >> HASH_BITS);
        let change = if length < before {
            format!("it had {before} bytes at the checkpoint, and now has {length}")
        } else if before > 0 && self.bookmark_at(before)? != bookmark {
            "it had other content at the checkpoint".into()
        } else {
            return cutter.set_len(before).map_err(|error| self.named(error));
        };
        Err(self.named(io::Error::other(format!(
            "{change}; give the sinks their own files, or start afresh"
        ))))
    }

    /// Adds the file's path to an error.
    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
    }
}

impl Write for NamedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|error| self.named(error))
    }
}

/// Writes each record as one line of JSON.
#[derive(Debug)]
pub struct JsonLines(NamedFile);

impl JsonLines {
    /// Creates the file. One that exists is emptied when a run starts, or cut back to a resumed
    /// checkpoint.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        NamedFile::create(path.as_ref()).map(Self)
    }
}

#[async_trait]
impl<R: Serialize + Send + 'static> Sink<R> for JsonLines {
    async fn write(&mut self, record: R) -> io::Result<()> {
        let mut line = serde_json::to_vec(&record)?;
        line.push(b'\n');
        self.0.write_all(&line)
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    async fn bookmark(&mut self) -> io::Result<u64> {
        self.0.flush().and_then(|()| self.0.bookmark())
    }

    async fn rewind(&mut self, bookmark: u64) -> io::Result<()> {
        self.0.rewind(bookmark)
    }
}

/// Writes each record, a flat struct or a tuple, as a row of CSV. A struct's field names come
/// first.
///
/// Text is quoted. If it starts with `=`, `+`, `-`, `@`, a tab or a line break and is not a
/// number, it gets an apostrophe in front, so that a spreadsheet does not run it as a formula. So
/// does what follows a `;` or a line break in it, where some spreadsheets start a new cell.
#[derive(Debug)]
pub struct Csv(csv::Writer<Defuser<NamedFile>>);

impl Csv {
    /// Creates the file. One that exists is emptied when a run starts, or cut back to a resumed
    /// checkpoint.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        NamedFile::create(path.as_ref()).map(|file| Self(safe_csv::writer(file, true)))
    }
}

#[async_trait]
impl<R: Serialize + Send + 'static> Sink<R> for Csv {
    async fn write(&mut self, record: R) -> io::Result<()> {
        self.0.serialize(record).map_err(|error| match error.kind() {
            csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
            _ => io::Error::other(format!(
                "{error}; a CSV record must be flat, so use `JsonLines` for this one"
            )),
        })
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    async fn bookmark(&mut self) -> io::Result<u64> {
        self.0.flush().and_then(|()| self.0.get_ref().inner.bookmark())
    }

    async fn rewind(&mut self, bookmark: u64) -> io::Result<()> {
        let file = self.0.get_ref().inner.try_clone()?;
        file.rewind(bookmark)?;
        self.0 = safe_csv::writer(file, bookmark == 0);
        Ok(())
    }
}

//! [`Sink`]s that write records to a file.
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

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use csv::{QuoteStyle, WriterBuilder};
use serde::Serialize;

use crate::{Error, Result, Sink, async_trait};

/// A file whose errors name it. A run has a thread of its own, which writing may block.
#[derive(Debug)]
struct NamedFile {
    file: BufWriter<File>,
    path: PathBuf,
}

impl NamedFile {
    fn create(path: &Path) -> Result<Self> {
        let file = File::create(path)
            .map_err(|error| Error::io(&format!("cannot create {}", path.display()), error))?;
        Ok(Self { file: BufWriter::new(file), path: path.to_owned() })
    }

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
    /// Creates the file, or empties it if it exists.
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
}

/// Writes each record, a flat struct or a tuple, as a row of CSV. A struct's field names come first.
///
/// Text is quoted. If it starts with `=`, `+`, `-`, `@`, a tab or a carriage return and is not a
/// number, it gets an apostrophe in front, so that a spreadsheet does not run it as a formula.
#[derive(Debug)]
pub struct Csv(csv::Writer<Defuser>);

impl Csv {
    /// Creates the file, or empties it if it exists.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let file = Defuser { file: NamedFile::create(path.as_ref())?, place: Place::Outside };
        Ok(Self(WriterBuilder::new().quote_style(QuoteStyle::NonNumeric).from_writer(file)))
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
}

/// Where a stream of CSV is, with respect to quoted fields.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Outside,
    AtStart,
    Inside,
    /// After a quote that ends the field, unless another follows.
    AfterQuote,
}

/// Puts an apostrophe before quoted text that would be a formula.
#[derive(Debug)]
struct Defuser {
    file: NamedFile,
    place: Place,
}

impl Write for Defuser {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut defused = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            if self.place == Place::AtStart && b"=+-@\t\r".contains(&byte) {
                defused.push(b'\'');
            }
            defused.push(byte);
            self.place = match (self.place, byte == b'"') {
                (Place::Outside, true) => Place::AtStart,
                (Place::Outside | Place::AfterQuote, false) => Place::Outside,
                (Place::AtStart | Place::Inside, true) => Place::AfterQuote,
                (Place::AtStart | Place::Inside, false) | (Place::AfterQuote, true) => {
                    Place::Inside
                }
            };
        }
        self.file.write_all(&defused).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

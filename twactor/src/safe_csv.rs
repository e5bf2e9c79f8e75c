//! CSV whose text stays text in a spreadsheet.

use std::io::{self, Write};

use csv::{QuoteStyle, WriterBuilder};

pub(crate) fn writer<W: Write>(inner: W, has_headers: bool) -> csv::Writer<Defuser<W>> {
    let mut builder = WriterBuilder::new();
    builder.quote_style(QuoteStyle::NonNumeric).has_headers(has_headers);
    builder.from_writer(Defuser { inner, place: Place::Outside })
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
pub(crate) struct Defuser<W> {
    pub inner: W,
    place: Place,
}

impl<W: Write> Write for Defuser<W> {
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
        self.inner.write_all(&defused).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

//! CSV whose text stays text in a spreadsheet.

use std::io::{self, Write};

use csv::{QuoteStyle, WriterBuilder};

pub(crate) fn writer<W: Write>(inner: W, has_headers: bool) -> csv::Writer<Defuser<W>> {
    let mut builder = WriterBuilder::new();
    builder.quote_style(QuoteStyle::NonNumeric).has_headers(has_headers);
    builder.from_writer(Defuser { inner, place: Place::Outside })
}

/// Where a stream of CSV is, with respect to quoted fields.
#[derive(Clone, Copy, Debug)]
enum Place {
    Outside,
    Inside(Cell),
    /// After a quote that ends the field, unless another follows.
    AfterQuote(Cell),
}

/// Where the next character of a field may come in a spreadsheet's cell.
///
/// A spreadsheet that separates by `;` misses the quote that opens a field after a comma. So it
/// starts a cell at each `;` in the text, and a row at each line break.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cell {
    /// It is the first of the field.
    First,
    /// A cell may start here, or nothing but spaces and quotes have come since one did.
    Fresh,
    Begun,
}

impl Cell {
    fn needs_apostrophe(self, byte: u8) -> bool {
        match byte {
            b'=' | b'+' | b'-' | b'@' | b'\t' => self != Self::Begun,
            b'\r' | b'\n' => self == Self::First,
            _ => false,
        }
    }

    fn after(self, byte: u8) -> Self {
        match (self, byte) {
            (_, b';' | b'\r' | b'\n') | (Self::First | Self::Fresh, b' ') | (Self::Fresh, b'"') => {
                Self::Fresh
            }
            _ => Self::Begun,
        }
    }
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
            if matches!(self.place, Place::Inside(cell) if cell.needs_apostrophe(byte)) {
                defused.push(b'\'');
            }
            defused.push(byte);
            self.place = match (self.place, byte == b'"') {
                (Place::Outside, true) => Place::Inside(Cell::First),
                (Place::Outside | Place::AfterQuote(_), false) => Place::Outside,
                (Place::Inside(cell), true) => Place::AfterQuote(cell),
                (Place::Inside(cell), false) | (Place::AfterQuote(cell), true) => {
                    Place::Inside(cell.after(byte))
                }
            };
        }
        self.inner.write_all(&defused).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

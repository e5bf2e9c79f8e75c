//! From a file's bytes to text with one kind of line end.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::sheet::Refusal;

const MAX_MEBIBYTES: usize = 4;
const MAX_BYTES: usize = MAX_MEBIBYTES << 20;

/// Reads no further than it takes to see that the file is too large.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn decode(bytes: &[u8]) -> Result<String, Refusal> {
    if bytes.len() > MAX_BYTES {
        return Err(Refusal::of_file(format!(
            "it is over the limit of {MAX_MEBIBYTES} MiB; remove the other columns, or build the \
             schedule with `Schedule::new`"
        )));
    }
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => Some(String::from_utf8_lossy(rest).into_owned()),
        // Digits and separators are the same in every code page, so at worst a heading is misspelt.
        _ => Some(str::from_utf8(bytes).map_or_else(|_| latin1(bytes), str::to_owned)),
    };
    let text = text.filter(|text| !text.contains('\0')).ok_or_else(|| {
        Refusal::of_file("it is a workbook, or not plain text; save it as CSV in UTF-8".into())
    })?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// `None` if the last unit is cut short.
fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    Some(String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>()))
}

fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

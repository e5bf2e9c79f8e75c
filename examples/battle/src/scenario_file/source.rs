//! Turns a file's bytes into text, and places in that text into errors.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::wording::quoted;
use super::{Error, MAX_BYTES, Result};

const SAVE_AS_UTF_8: &str = "save the scenario as plain text in UTF-8";

/// A file's text, with one form of line ending, of space, and of each accented letter.
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |problem: &str, remedy| Error::new(path, None, problem, remedy);
        let mut bytes = Vec::new();
        // A pipe has no length to ask for, so read one byte too many.
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| refuse(&error.to_string(), "give the path of a readable file"))?;
        if bytes.len() as u64 > MAX_BYTES {
            let problem = format!("the file is larger than {} MiB", MAX_BYTES >> 20);
            return Err(refuse(&problem, "check that it is a scenario, and shorten it"));
        }
        let Decoded { encoding, text, is_whole } = decode(&bytes)
            .ok_or_else(|| refuse("the file is neither UTF-8 nor UTF-16", SAVE_AS_UTF_8))?;

        let text = text.strip_prefix('\u{feff}').unwrap_or(&text);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        // A name seeds its objects' draws, so names that look the same must be the same.
        let text = text.replace(['\u{a0}', '\u{202f}'], " ").nfc().collect();
        let source = Self { path: path.to_owned(), text };
        if !is_whole {
            // Decoding stopped at the fault. A guess at a code page could garble names silently.
            let problem = format!("this line is not valid {encoding}");
            return Err(source.error(Some(source.text.len()), &problem, SAVE_AS_UTF_8));
        }
        Ok(source)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// An error at a byte of the text, or of the whole file.
    pub fn error(&self, offset: Option<usize>, problem: &str, remedy: &str) -> Error {
        Error::new(&self.path, offset.map(|offset| self.line_of(offset)), problem, remedy)
    }

    pub fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let offset = error.span().map(|span| span.start);
        let line = offset.and_then(|offset| self.text.lines().nth(self.line_of(offset) - 1));
        let problem = match line {
            Some(line) => format!("{} is not valid TOML: {}", quoted(line.trim()), error.message()),
            None => format!("the file is not valid TOML: {}", error.message()),
        };
        self.error(offset, &problem, syntax_remedy(line.unwrap_or_default(), error.message()))
    }
}

/// A file's text up to its first fault.
struct Decoded {
    encoding: &'static str,
    text: String,
    is_whole: bool,
}

/// Uses the encoding that a byte-order mark declares. Without one the zero bytes tell, because TOML
/// starts with an ASCII character.
fn decode(bytes: &[u8]) -> Option<Decoded> {
    let utf16 = |encoding, unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().copied().map(unit);
        let text: String = char::decode_utf16(units).map_while(|one| one.ok()).collect();
        Decoded { encoding, is_whole: 2 * text.encode_utf16().count() == bytes.len(), text }
    };
    match bytes {
        [0, 0, ..] | [_, _, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [_, 0, ..] => Some(utf16("UTF-16LE", u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, _, ..] => Some(utf16("UTF-16BE", u16::from_be_bytes)),
        _ => {
            let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned();
            Some(Decoded { encoding: "UTF-8", is_whole: text.len() == bytes.len(), text })
        }
    }
}

/// Names the slips that are hard to see, such as those of a word processor.
fn syntax_remedy(line: &str, complaint: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or_default();
    let has_comma_in_number = code
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    if complaint.contains("duplicate") {
        "keep only one of them"
    } else if code.trim_start().starts_with("```") {
        "remove the lines of backticks, which belong to Markdown"
    } else if code.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes (\") in place of curly ones"
    } else if code.contains(['\u{200b}', '\u{feff}']) {
        "type the line again, as it holds an invisible character"
    } else if has_comma_in_number && !code.contains('[') {
        "write numbers with a decimal point and no commas, such as 1234.5"
    } else {
        "write `key = value`, with text in quotes and lists in brackets"
    }
}

//! The envelope of a checkpoint, and its safe way to the disk.
//!
//! A file is the magic bytes, the version as a `u32`, the content's length as a `u64`, its CRC-32, and
//! the content. The numbers are little-endian.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::simulation::error::{Error, Result};

const MAGIC: [u8; 8] = *b"twactor\0";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 24;

/// The file that is replaced, and the one beside it that is written first.
fn paths(path: &Path) -> io::Result<(PathBuf, PathBuf)> {
    // Renaming would replace a link, and not what it leads to.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let partial = path.with_added_extension("partial");
    Ok((path, partial))
}

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::io(&format!("cannot write a checkpoint to {}", path.display()), error)
}

/// Shows a bad path before a long run.
pub(super) fn probe(path: &Path) -> Result<()> {
    let try_out = |(_, partial): (PathBuf, PathBuf)| {
        File::create(&partial).and_then(|_| fs::remove_file(partial))
    };
    paths(path).and_then(try_out).map_err(|error| refusal(path, error))
}

/// Replaces the file whole, or leaves it as it was.
pub(super) fn write(path: &Path, content: &[u8]) -> Result<()> {
    let replace = |(path, partial): (PathBuf, PathBuf)| {
        let fill = |mut file: File| {
            let (length, checksum) = (content.len() as u64, crc32fast::hash(content));
            file.write_all(
                &[
                    &MAGIC[..],
                    &VERSION.to_le_bytes(),
                    &length.to_le_bytes(),
                    &checksum.to_le_bytes(),
                ]
                .concat(),
            )?;
            file.write_all(content)?;
            file.sync_all()
        };
        let replaced =
            File::create(&partial).and_then(fill).and_then(|()| fs::rename(&partial, &path));
        replaced.inspect_err(|_| _ = fs::remove_file(&partial))?;
        // Not every system can sync a folder, and without that a crash leaves the previous file.
        _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    };
    paths(path).and_then(replace).map_err(|error| refusal(path, error))
}

/// Gives the content, or why the file has none.
pub(super) fn read(path: &Path) -> io::Result<std::result::Result<Vec<u8>, String>> {
    const DAMAGED: &str = "use another copy of the file, or start afresh";
    let metadata = fs::metadata(path)?;
    let (mut header, mut content) = (Vec::new(), Vec::new());
    if !metadata.is_file() {
        return Ok(Err("it is not a plain file; give one that `--checkpoint` wrote".into()));
    }
    let mut file = File::open(path)?;
    (&mut file).take(HEADER_BYTES as u64).read_to_end(&mut header)?;
    if header.is_empty() || !header.starts_with(&MAGIC[..header.len().min(MAGIC.len())]) {
        return Ok(Err("it is not a checkpoint; give a file that `--checkpoint` wrote".into()));
    }
    if header.len() < HEADER_BYTES {
        return Ok(Err(format!("it is truncated; {DAMAGED}")));
    }
    let number = |at: std::ops::Range<usize>| {
        header[at].iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
    };
    let (version, length, checksum) = (number(8..12), number(12..20), number(20..24));
    if version != u64::from(VERSION) {
        return Ok(Err(format!(
            "it has format version {version}, and this release reads {VERSION}; use a later release"
        )));
    }
    let present = metadata.len().saturating_sub(HEADER_BYTES as u64);
    if length != present {
        return Ok(Err(format!(
            "it is truncated or damaged, with {present} bytes of content in place of {length}; {DAMAGED}"
        )));
    }
    file.take(length).read_to_end(&mut content)?;
    let is_whole = u64::from(crc32fast::hash(&content)) == checksum;
    Ok(if is_whole {
        Ok(content)
    } else {
        Err(format!("it is damaged, as its checksum shows; {DAMAGED}"))
    })
}

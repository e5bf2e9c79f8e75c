//! A checkpoint's file: its header, its lock, and how it is replaced without risk to the old one.
//!
//! A file is the magic bytes, the version as a `u32`, the content's length as a `u64`, its CRC-32,
//! and the content. The numbers are little-endian.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::stderr;

const MAGIC: [u8; 8] = *b"twactor\0";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 24;

/// Where `path` leads. Unlike `canonicalize`, this also follows a link to a file that has yet to be
/// made.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// The file that is replaced, and the one beside it that is written first.
fn paths(path: &Path) -> io::Result<(PathBuf, PathBuf)> {
    // Renaming would replace a link, and not what it leads to.
    let path = follow_links(path)?;
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let partial = path.with_added_extension("partial");
    Ok((path, partial))
}

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::io(&format!("cannot write a checkpoint to {}", path.display()), error)
}

/// A lock that keeps other runs from writing the same checkpoint, until it is dropped.
///
/// The lock is on a file of its own, since a checkpoint is replaced at each write. The system
/// releases it if the process is killed.
pub(super) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    /// Locks the checkpoint at `path`. It also tries to create a file there, so that a bad path
    /// shows before a long run.
    pub fn take(path: &Path) -> Result<Self> {
        let take = |(_, partial): (PathBuf, PathBuf)| {
            let lock = Self::on(partial.with_added_extension("lock"))?;
            // A run that was killed may have left a partial file, which may be read-only.
            _ = fs::remove_file(&partial);
            File::create(&partial).and_then(|_| fs::remove_file(partial)).map(|()| lock)
        };
        paths(path).and_then(take).map_err(|error| refusal(path, error))
    }

    /// Locks the file at `path`. One that is not empty has been given up by its last holder, so the
    /// path is opened again.
    fn on(path: PathBuf) -> io::Result<Self> {
        for _ in 0..3 {
            let file = File::options().create(true).truncate(false).write(true).open(&path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    return Err(io::Error::new(
                        io::ErrorKind::ResourceBusy,
                        "another run is writing it; give each run its own file, and start the ranks \
                         of one run with `--engine mpi`",
                    ));
                }
                // Some file systems of clusters have no locks, and are no reason to give up
                // checkpoints.
                Err(TryLockError::Error(error)) => stderr::warn(format_args!(
                    "cannot lock {} ({error}); make sure that no other run writes the same checkpoint",
                    path.display()
                )),
            }
            if file.metadata()?.len() == 0 {
                return Ok(Self { file, path });
            }
        }
        Err(io::Error::other(format!("{} is in the way; remove it", path.display())))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Another run may have opened this file just before its removal. Making it non-empty tells
        // that run to open the path again.
        _ = fs::remove_file(&self.path).and_then(|()| self.file.set_len(1));
        _ = self.file.unlock();
    }
}

/// Creates a file with the permissions of the `old` one, and its owner and group where that is
/// allowed.
#[cfg(unix)]
fn create_like(path: &Path, old: &Metadata) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};

    // Nobody else may open it until it has its group and its mode.
    let file = File::options().create(true).truncate(true).write(true).mode(0o600).open(path)?;
    if file.metadata()?.is_file() {
        // Not every file system has owners and modes.
        _ = fchown(&file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&file, None, Some(old.gid())));
        _ = file.set_permissions(old.permissions());
    }
    Ok(file)
}

/// Creates a file. On these systems it takes its permissions from its folder.
#[cfg(not(unix))]
fn create_like(path: &Path, _old: &Metadata) -> io::Result<File> {
    File::create(path)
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
        let file = match fs::metadata(&path) {
            Ok(old) => create_like(&partial, &old),
            Err(_) => File::create(&partial),
        };
        let replaced = file.and_then(fill).and_then(|()| fs::rename(&partial, &path));
        replaced.inspect_err(|_| _ = fs::remove_file(&partial))?;
        // Not every system can sync a folder, and without that a crash leaves the previous file.
        _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    };
    paths(path).and_then(replace).map_err(|error| refusal(path, error))
}

/// Gives a checkpoint's content. The outer error is a failure to read, and the inner one says why
/// the file is not a valid checkpoint.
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

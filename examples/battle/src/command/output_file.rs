//! A file that is written after a run, and tried before it.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A path that could be written when the run began.
#[derive(Debug)]
pub struct OutputFile {
    flag: &'static str,
    path: PathBuf,
}

impl OutputFile {
    /// Tries the `path` that `flag` gave, and leaves it as it was, in case the run fails.
    pub fn check(flag: &'static str, path: &Path) -> io::Result<Self> {
        let (file, is_new) = (Self { flag, path: path.into() }, path.symlink_metadata().is_err());
        let opened = OpenOptions::new().create(true).append(true).open(path).map(drop);
        let tried = opened.and_then(|()| if is_new { fs::remove_file(path) } else { Ok(()) });
        tried.map_err(|error| file.refusal(&error))?;
        Ok(file)
    }

    pub fn write(self, contents: impl AsRef<[u8]>) -> io::Result<()> {
        fs::write(&self.path, contents).map_err(|error| self.refusal(&error))?;
        _ = writeln!(io::stderr(), "wrote {}", self.path.display());
        Ok(())
    }

    fn refusal(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!(
            "cannot write `{}` to {}: {error}",
            self.flag,
            self.path.display()
        ))
    }
}

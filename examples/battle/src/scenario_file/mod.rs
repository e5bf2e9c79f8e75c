//! Reads scenario files: TOML, however an editor saved it, with errors that give file, line and
//! remedy.
//!
//! A model lists the keys of each table and the range of each number as it reads them:
//!
//! ```
//! use twactor_battle::scenario_file;
//!
//! let path = std::env::temp_dir().join(format!("{}-shop.toml", std::process::id()));
//! std::fs::write(&path, "[[till]]\nname = 'front'\nrat = 2.5")?;
//!
//! let tills = scenario_file::read(&path, &["till"], |shop| {
//!     shop.named("till", &["rate"], |till| till.get("rate")?.number(0.0..=100.0))
//! });
//! let error = tills.unwrap_err().to_string();
//! assert!(error.ends_with("shop.toml:3: unknown key `rat`; did you mean `rate`?"));
//! # std::fs::remove_file(path)?;
//! # std::io::Result::Ok(())
//! ```

mod clock;
mod error;
mod named;
mod source;
mod table;
mod value;
mod wording;

use std::path::Path;

use toml::de::DeTable;

pub use clock::parse_time_of_day;
pub use error::{Error, Result};
pub use named::Named;
use source::Source;
pub use table::Table;
pub use value::Value;

/// The size of the largest file that is read.
pub const MAX_BYTES: u64 = 1 << 20;
/// The most entries of one kind, such as `[[radar]]`.
pub const MAX_ENTRIES: usize = 1000;
/// The most characters in a name.
pub const MAX_NAME_LENGTH: usize = 40;
/// The version of the format, which a file may state with the key `version`.
pub const VERSION: u32 = 1;

/// Reads the file at `path`, whose top level may hold `keys` and `version`, and gives what
/// `interpret` makes of it.
pub fn read<T>(
    path: &Path,
    keys: &[&str],
    interpret: impl FnOnce(Table<'_>) -> Result<T>,
) -> Result<T> {
    let source = Source::read(path)?;
    let document = DeTable::parse(source.text()).map_err(|error| source.syntax_error(&error))?;
    let root = Table::root(&source, document.get_ref());
    // The version comes first, since a later format would have keys that this one does not know.
    if let Some(version) = root.optional("version")
        && version.count(VERSION..=VERSION).is_err()
    {
        return Err(version.refuse(format!("this program reads only `version = {VERSION}`")));
    }
    interpret(root.allowing(&[keys, &["version"]].concat())?)
}

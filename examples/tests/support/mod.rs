//! What the tests of the examples share.

#![allow(dead_code, reason = "each test file uses only a part")]

pub mod command_line;
#[path = "../../emergency.rs"]
pub mod emergency;
pub mod engines;
pub mod models;
pub mod offices;

use twactor_examples::battle::Scenario;
use twactor_examples::scenario_file;

/// One penetrator flies due south at 10 km a minute, from y = 200 at time 0 to its target at y = 0.
/// The radar's range starts at y = 150, and the command centre hears of it a minute later.
pub const LONE_RAIDER: &str = r#"end = 60
size = [200, 200]
sectors = [3, 4]

[[target]]
name = "mill"
at = [100, 0]
strength = 1

[[raid]]
name = "crow"
target = "mill"
penetrators = 1
start = 0
interval = 0
speed = 10
route = [[100, 200]]

[[radar]]
name = "hill"
filter = "room"
at = [100, 50]
range = 100

[[filter]]
name = "room"
command = "bunker"
delay = 1

[[command]]
name = "bunker"
retry = 2
"#;

/// Loads `contents` from a file called `test.toml`.
pub fn load(contents: impl AsRef<[u8]>) -> scenario_file::Result<Scenario> {
    through_file(contents, Scenario::load)
}

fn through_file<T>(contents: impl AsRef<[u8]>, read: fn(std::path::PathBuf) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.toml");
    std::fs::write(&path, contents).unwrap();
    read(path)
}

/// `text` with `new` in place of `old`, which it must hold exactly once.
pub fn edited(text: &str, old: &str, new: &str) -> String {
    assert_eq!(text.matches(old).count(), 1, "occurrences of {old:?}");
    text.replace(old, new)
}

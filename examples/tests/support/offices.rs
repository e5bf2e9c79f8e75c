//! Small offices for the tests.

use twactor_examples::office::Scenario;
use twactor_examples::scenario_file;

/// A form comes every 16 hours, and takes exactly two hours of a clerk who works from 9 to 17.
pub const ONE_CLERK: &str = r#"end = 40

[[clerk]]
name = "clerk"
hours = [9, 17]
variation = 0

[[site]]
name = "hq"
has = { clerk = 1 }

[[path]]
name = "form"
from = "hq"
rate = 0.0625
variation = 0
steps = [
  { name = "fill", at = "clerk", work = 7200 },
]
"#;

/// A shop mails a letter on each hour, which a department of the head office prints.
pub const TWO_SITES: &str = r#"end = 10.5
wan = [{ name = "wan", bandwidth = 2, latency = 3 }]
printer = [{ name = "printer", pages_per_minute = 10 }]
department = [{ name = "legal", has = { printer = 1 } }]
site = [{ name = "hq", has = { legal = 1, printer = 1 } }, { name = "shop", has = { wan = 1 } }]

[[path]]
name = "letter"
from = "shop"
rate = 1
variation = 0
size = 1000
steps = [
  { at = "wan", to = "legal" },
  { at = "printer" },
]
"#;

/// Loads `contents` from a file called `test.toml`.
pub fn load(contents: impl AsRef<[u8]>) -> scenario_file::Result<Scenario> {
    super::through_file(contents, Scenario::load)
}

pub const STAFFING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/staffing.toml");

/// Three clerks at a load of 80%, who share one line.
pub const THREE_CLERKS: &str = r#"end = 2000
warm_up = 20

[[clerk]]
name = "clerk"
queue = "shared"

[[site]]
name = "hq"
has = { clerk = 3 }

[[path]]
name = "form"
from = "hq"
rate = 14.4
steps = [{ at = "clerk", work = 600 }]
"#;

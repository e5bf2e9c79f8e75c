//! Cases that have no names.

use twactor::{Config, Experiment};

fn main() {
    let _ = Experiment::new(Config::new(), 2).sweep([(1, 2), (2, 3)], |_, _| Ok([("x", 1.0)]));
}

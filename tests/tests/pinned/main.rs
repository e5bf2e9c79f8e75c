//! Models whose histories and checkpoints are pinned to the release.
//!
//! A checkpoint holds a model's fields, handlers and first states, so leave these models as they are.

mod collections;
mod crossings;
mod processes;
mod resources;
mod spawned;

use twactor::stats::Tally;

/// Rounded, so that a more accurate sum changes nothing.
fn figures(tally: Tally) -> String {
    let (count, mean, deviation) = (tally.count(), tally.mean(), tally.std_dev());
    format!("{count} from {:.6} to {:.6}, {mean:.6} ± {deviation:.6}", tally.min(), tally.max())
}

//! Models as users write them, for the benchmark. Each function builds its model, runs it, reads
//! the results and drops it.

mod cells;
mod epidemic;
mod flow;
mod packets;
mod patrols;
mod processes;
mod sleepers;

pub use self::cells::cells;
pub use self::epidemic::epidemic;
pub use self::flow::{clinics, network, queue};
pub use self::packets::{packets, packets_with_links};
pub use self::patrols::patrols;
pub use self::processes::queue_of_processes;
pub use self::sleepers::sleepers;

/// What a run of an application came to.
pub struct Done {
    /// Calls, infections, customers, patients, sleeps, packets or shots.
    pub work: u64,
    pub report: twactor::Report,
}

/// SplitMix64.
fn mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

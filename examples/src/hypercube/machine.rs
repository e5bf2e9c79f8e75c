//! The BBN Butterfly as a cost model.
//!
//! Each cost is a count of 32-bit memory references times the paper's time for one. None is fitted
//! to the paper's results.

use std::time::Duration;

use twactor::{Costs, Engine};

/// The paper puts an event's own work at a few hundred microseconds.
const EVENT: Duration = Duration::from_micros(300);
const LOCAL_REFERENCE: Duration = Duration::from_nanos(312);
const WORD_BYTES: u32 = 4;

/// The state of one of the paper's nodes, without padding.
pub const BASE_STATE_BYTES: u32 = 100;

/// To lock and unlock the receiver's list (2), take one step of the search (3), and write a time
/// (2), a job (1), two list pointers (2), a causality pointer (1) and a flag (1).
const REFERENCES_PER_MESSAGE: u32 = 12;
/// To lock and unlock a shared minimum (2), read and write it (4), and pass a barrier (2).
const REFERENCES_PER_GVT: u32 = 8;
/// To clear an undone event's flag and read its causality pointer.
const REFERENCES_PER_UNDO: u32 = 2;

/// The two machines of the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Machine {
    /// For the experiments on 8 processors.
    ButterflyPlus,
    /// For those on up to 64. The paper gives only its ratio of remote to local references, and a
    /// speedup depends only on ratios, so the rest is taken from the Butterfly Plus.
    Butterfly1,
}

impl Machine {
    fn remote_reference(self) -> Duration {
        match self {
            Self::ButterflyPlus => Duration::from_micros(5),
            Self::Butterfly1 => 4 * LOCAL_REFERENCE,
        }
    }

    /// The costs of `engine`, for nodes with so many bytes of state in all.
    pub fn costs(self, engine: Engine, state_bytes: u32) -> Costs {
        let remote = self.remote_reference();
        let copy = 2 * state_bytes.div_ceil(WORD_BYTES) * LOCAL_REFERENCE;
        Costs::new()
            .event(EVENT)
            // The paper's conservative simulators save no state.
            .snapshot(if engine == Engine::TimeWarp { copy } else { Duration::ZERO })
            .rollback(copy + REFERENCES_PER_UNDO * LOCAL_REFERENCE)
            // The predictor charges this at both ends.
            .message(REFERENCES_PER_MESSAGE * remote / 2)
            .latency(remote)
            // The counts for messages and for GVT include the words that processors share.
            .line(Duration::ZERO)
            .gvt(REFERENCES_PER_GVT * remote)
    }
}

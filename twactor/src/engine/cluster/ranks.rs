//! The processes of a cluster, and what they need of the library that joins them.

use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::order::Position;
use crate::persist::{CodecError, from_bytes, to_bytes};

/// One rank's contribution to a reduction, or the result for all ranks.
#[derive(Clone, Copy)]
pub(super) struct Reduction {
    /// The least of the minima that workers have reported, and of the withheld messages.
    pub minimum: Position,
    /// The mail of the previous epoch that was sent, less that which has arrived. Ranks add theirs.
    pub in_flight: i64,
    /// Whether any rank wants to end the segment.
    pub wants_end: bool,
}

/// The network as a gateway uses it during a segment. Nothing here waits for another rank.
pub(super) trait Wire {
    fn send(&mut self, rank: usize, envelope: Vec<u8>);

    fn receive(&mut self) -> Option<Vec<u8>>;

    /// Starts a reduction with this rank's contribution. Only one may be under way.
    fn start_reduction(&mut self, contribution: Reduction);

    /// Takes the result of the reduction, if that has finished.
    fn finished_reduction(&mut self) -> Option<Reduction>;
}

/// The library that joins the ranks. This trait keeps the rest of the folder free of MPI.
pub(super) trait Network: Sync {
    /// This rank, and the number of ranks.
    fn place(&self) -> (usize, usize);

    /// Sends each rank its bytes, and waits for those from each. When it returns, all envelopes
    /// that the ranks sent to this one before their calls have arrived too.
    fn all_to_all(&self, outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, CodecError>;

    /// Runs `work` on the one thread that may use the wire.
    fn with_wire(&self, work: &mut (dyn FnMut(&mut dyn Wire) + Send));

    /// Ends all ranks, with a status of failure.
    fn abort(&self) -> !;
}

/// A handle to the cluster, through which the ranks exchange values between segments.
///
/// An exchange waits for the other ranks, so all must make the same ones in the same order. Each
/// has a name, its `step`, by which a rank notices that they have not.
#[derive(Clone)]
pub(crate) struct Ranks {
    network: &'static dyn Network,
    pub me: usize,
    pub count: usize,
    /// Why this rank cannot go on. The others hear of it between segments.
    failure: Arc<OnceLock<CodecError>>,
}

const ASTRAY: &str = "the ranks are out of step; each must make the same calls on the same simulations, one at a time";

impl Ranks {
    pub(super) fn new(network: &'static dyn Network) -> Self {
        let (me, count) = network.place();
        Self { network, me, count, failure: Arc::default() }
    }

    /// Notes why this rank cannot go on. Only the first error is kept.
    pub(super) fn fail(&self, error: CodecError) {
        _ = self.failure.set(error);
    }

    pub fn failure(&self) -> Option<&CodecError> {
        self.failure.get()
    }

    /// Sends each rank its value in `outgoing`, and gives the value that each has sent to this one.
    pub fn swap<T: Serialize + DeserializeOwned>(
        &self,
        step: &str,
        outgoing: &[T],
    ) -> Result<Vec<T>, CodecError> {
        let outgoing = outgoing.iter().map(|value| to_bytes(&(step, value)));
        self.exchange(step, outgoing.collect::<Result<_, _>>()?)
    }

    /// Sends `value` to all ranks, and gives the values of all, in the order of the ranks.
    pub fn share<T: Serialize + DeserializeOwned>(
        &self,
        step: &str,
        value: &T,
    ) -> Result<Vec<T>, CodecError> {
        self.exchange(step, vec![to_bytes(&(step, value))?; self.count])
    }

    /// Gives rank 0 every rank's value, and the others nothing.
    pub fn collect<T: Serialize + DeserializeOwned>(
        &self,
        step: &str,
        value: T,
    ) -> Result<Vec<T>, CodecError> {
        let mut outgoing: Vec<_> = (0..self.count).map(|_| None).collect();
        outgoing[0] = Some(value);
        Ok(self.swap(step, &outgoing)?.into_iter().flatten().collect())
    }

    fn exchange<T: DeserializeOwned>(
        &self,
        step: &str,
        outgoing: Vec<Vec<u8>>,
    ) -> Result<Vec<T>, CodecError> {
        let label = to_bytes(step)?;
        let read = |bytes: Vec<u8>| from_bytes(bytes.strip_prefix(&label[..]).ok_or(ASTRAY)?);
        self.network.all_to_all(outgoing)?.into_iter().map(read).collect()
    }

    pub fn abort(&self) -> ! {
        self.network.abort()
    }

    pub(super) fn with_wire(&self, work: impl FnOnce(&mut dyn Wire) + Send) {
        let mut work = Some(work);
        self.network.with_wire(&mut |wire| work.take().into_iter().for_each(|work| work(wire)));
    }

    /// Waits for the envelopes that were in transit when the gateways stopped, and gives them.
    pub(super) fn drain(&self) -> Vec<Vec<u8>> {
        or_abort(self.share("drain", &()));
        let mut envelopes = Vec::new();
        self.with_wire(|wire| envelopes.extend(std::iter::from_fn(|| wire.receive())));
        envelopes
    }
}

/// Unwraps a result within a segment. The ranks cannot agree on an error there, so it becomes a
/// panic, which ends them all.
#[track_caller]
pub(super) fn or_abort<T>(result: Result<T, CodecError>) -> T {
    result.unwrap_or_else(|error| std::panic::resume_unwind(Box::new(error)))
}

//! The holders of a resource's servers. They are kept as a queue, and serialised as a map by token.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Reply;
use crate::collections::queue::{Member, TrackedQueue};

/// A request that has been granted a server.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Holder {
    pub priority: i32,
    /// Its place among all grants.
    pub number: u64,
    /// The wait of `Permit::hold`, which is answered if the server is pre-empted.
    pub watcher: Option<Reply>,
}

/// The holders with their requests' tokens, by priority and then in the order granted. So the last
/// is the next to be pre-empted.
pub(super) type Holders = TrackedQueue<(Reply, Holder)>;

impl Member for (Reply, Holder) {
    type Key = Reply;

    fn key(&self) -> Reply {
        self.0
    }

    fn priority(&self) -> i32 {
        self.1.priority
    }
}

pub(super) fn serialize<S: Serializer>(
    holders: &Holders,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let by_token: BTreeMap<_, _> = holders.iter().map(|(token, holder)| (token, holder)).collect();
    by_token.serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Holders, D::Error> {
    let mut holders = Vec::from_iter(BTreeMap::<Reply, Holder>::deserialize(deserializer)?);
    holders.sort_by_key(|(_, holder)| holder.number);
    Ok(holders.into_iter().collect())
}

//! An object that passes each message on to all who have joined it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ObjectId;
use crate::collections::TrackedMap;
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::sample::{Sample, Sampler};

/// A channel that objects join and leave, such as a radio net. It passes each message of type `T`
/// on to all its members.
///
/// A member is a [`Port`]: one handler of one object. So objects of any types can share a topic. Its
/// address makes calls to [`join`](Self::join), [`leave`](Self::leave) and
/// [`publish`](Self::publish), which are sent like any others.
///
/// A member that retires should leave first. A message of that same instant may still reach it, so
/// make its type [mortal](macro@crate::sim_object#mortal-objects).
///
/// For checkpoints and clusters, [`register`](crate::Simulation::register) it.
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Topic;
///
/// #[sim_object]
/// struct Post {
///     net: Addr<Topic<String>>,
///     heard: Vec<String>,
/// }
///
/// #[sim_object]
/// impl Post {
///     #[init]
///     fn tune_in(&self, cx: &Context<Self>) {
///         let ear = Port::to(cx.me()).hear();
///         cx.send(self.net.join(ear));
///         cx.send_in(10.0, self.net.leave(ear));
///     }
///
///     #[handler]
///     fn hear(&mut self, order: String) {
///         self.heard.push(order);
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let net = sim.add("net", Topic::new());
/// let posts = sim.add_group("post", 3, |_, _| Post { net, heard: Vec::new() });
/// sim.send_at(5.0, net.publish("hold".into()));
/// sim.send_at(15.0, net.publish("withdraw".into()));
/// sim.run().wait()?;
/// assert!(posts.iter().all(|post| sim.get(post).heard == ["hold"]));
/// assert_eq!((sim.get(net).members().len(), sim.get(net).published()), (0, 2));
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Topic<T: Clone + Send + Sync + 'static = ()> {
    /// By their numbers, which count the joins.
    members: TrackedMap<u64, Port<T>>,
    /// The number of each member, behind the id of its object.
    numbers: TrackedMap<(ObjectId, u64), ()>,
    joins: u64,
    published: u64,
}

#[sim_object(persist, __portable(T))]
#[__ready_made]
impl<T: Clone + Send + Sync + 'static> Topic<T> {
    /// A topic without members.
    pub fn new() -> Self {
        Self { members: TrackedMap::new(), numbers: TrackedMap::new(), joins: 0, published: 0 }
    }

    /// Its members, in the order in which they joined.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Port<T>> {
        self.members.values().copied()
    }

    /// How many messages it has been given.
    pub fn published(&self) -> u64 {
        self.published
    }

    /// Makes `member` get all later messages. It does nothing if that is a member already.
    #[handler]
    pub fn join(&mut self, member: Port<T>) {
        if self.key_of(member).is_none() {
            self.members.insert(self.joins, member);
            self.numbers.insert((member.to.id, self.joins), ());
            self.joins += 1;
        }
    }

    /// Ends a membership, and does nothing if there is none.
    #[handler]
    pub fn leave(&mut self, member: Port<T>) {
        if let Some(key @ (_, number)) = self.key_of(member) {
            self.members.remove(&number);
            self.numbers.remove(&key);
        }
    }

    /// Sends each member a clone of `message`, at once and in the order in which they joined.
    #[handler]
    pub fn publish(&mut self, cx: &Context<Self>, message: T) {
        self.published += 1;
        cx.send_all(self.members.values(), |member| member.call(message.clone()));
    }

    fn key_of(&self, member: Port<T>) -> Option<(ObjectId, u64)> {
        let of_object = self.numbers.range((member.to.id, 0)..=(member.to.id, u64::MAX));
        of_object.map(|(&key, ())| key).find(|(_, number)| self.members[number] == member)
    }
}

impl<T: Clone + Send + Sync + 'static> Default for Topic<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Clone + Send + Sync + 'static> Overview for Topic<T> {
    fn overview(&self, _: &Sampler) -> Vec<(&'static str, Sample)> {
        let members = fmt::from_fn(|f| f.debug_list().entries(self.members.values()).finish());
        vec![("published", Sample::shown(&self.published)), ("members", Sample::shown(&members))]
    }
}

impl<T: Clone + Send + Sync + 'static> fmt::Debug for Topic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Topic").field("members", &self.members.len()).finish_non_exhaustive()
    }
}

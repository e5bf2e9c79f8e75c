//! Lists the processes and busy objects with what they wait for, so that the simulation can show
//! them, and look for deadlocks.

use foldhash::HashSet;

use super::World;
use crate::order::{Target, Time};
use crate::partition::Location;
use crate::runtime::Awaited;
use crate::store::{Lifecycle, WaitKind};

/// What the searches for waits that never end remember from one run to the next.
#[derive(Default)]
pub(crate) struct WaitSearches {
    /// Includes every waiter that a search of a drained run must look at, apart from those that have
    /// [changed](World::changed_waiters). It is `None` if any object may be one.
    pub candidates: Option<HashSet<Target>>,
    /// The time, key and text of each warning of a deadlock from the latest search.
    pub deadlocks: Vec<(f64, String, String)>,
    /// How many objects have been visited after runs that had not drained.
    pub cost: u64,
}

impl World {
    pub fn any_is_busy(&self) -> bool {
        self.partitions.iter().any(|partition| partition.objects.any_is_busy())
    }

    /// Shows `visit` each waiter of this process, in no order. Gives the number of living objects.
    pub fn visit_waiters(&mut self, mut visit: impl FnMut(&Self, Awaited)) -> u64 {
        let places: Vec<_> = self.unordered_places().map(|(_, place)| place).collect();
        let mut living = 0;
        for place in places {
            living += u64::from(self.lifecycle(place).is_some_and(Lifecycle::is_alive));
            if let Some(awaited) = self.awaited(place) {
                visit(self, awaited);
            }
        }
        living
    }

    /// The waiters of all processes, in no order. Gives `None` if some objects are elsewhere, and
    /// have not been gathered.
    pub fn all_waiters(&mut self) -> Option<Vec<Awaited>> {
        if self.gathered.places.is_empty() && !self.objects().all(|index| self.holds(index)) {
            return None;
        }
        let copies = self.gathered.places.values().filter_map(|&(_, key)| {
            let mut copy = self.gathered.arena.get_mut(key);
            let is_wrapped = copy.shared().lifecycle() == Lifecycle::Wrapped;
            copy.erased_mut().filter(|_| is_wrapped)?.awaited(&self.names)
        });
        let mut waiters: Vec<_> = copies.collect();
        self.visit_waiters(|_, awaited| waiters.push(awaited));
        Some(waiters)
    }

    /// The busy objects of this process that might be in a cycle of asks, in no order. A long queue
    /// at a resource adds none.
    pub fn busy_objects(&mut self) -> Vec<Awaited> {
        let mut busy = Vec::new();
        if self.any_is_busy() {
            self.visit_waiters(|world, own| busy.extend(world.is_suspect(&own).then_some(own)));
        }
        busy
    }

    /// The waiters that have changed since [`Self::note_changes`]. Gives `None` if it is not known
    /// which have.
    pub fn changed_waiters(&mut self) -> Option<Vec<Awaited>> {
        let mut places = HashSet::default();
        for (worker, partition) in (self.first_worker..).zip(&self.partitions) {
            let changed = partition.objects.changed.as_ref()?;
            places.extend(changed.iter().map(|&object| (worker, object)));
        }
        let places = places.into_iter().map(|(worker, object)| Location { worker, object });
        Some(places.filter_map(|place| self.awaited(place)).collect())
    }

    /// Those of `next` that might be in a cycle of asks, and those that they wait for, directly or
    /// not.
    pub fn suspects_from(&mut self, mut next: Vec<Awaited>) -> Vec<Awaited> {
        let (mut seen, mut busy) = (HashSet::default(), Vec::new());
        while let Some(awaited) = next.pop() {
            if self.is_suspect(&awaited) && seen.insert(awaited.waiter.id) {
                let unseen = awaited.asked().filter(|asked| !seen.contains(&asked.id));
                next.extend(unseen.filter_map(|asked| self.awaited_by(asked)));
                busy.push(awaited);
            }
        }
        busy
    }

    /// Starts a new list of the busy objects that change.
    pub fn note_changes(&mut self) {
        self.partitions.iter_mut().for_each(|own| own.objects.changed = Some(Vec::new()));
    }

    /// What an object waits for, if it is in this process and busy.
    pub fn awaited_by(&mut self, target: Target) -> Option<Awaited> {
        self.awaited(self.locate(target)?)
    }

    /// Whether an object of this process had its latest event at `time`.
    pub fn was_active_at(&self, target: Target, time: Time) -> bool {
        self.find(target).is_some_and(|object| object.core().time == time)
    }

    fn lifecycle(&self, Location { worker, object }: Location) -> Option<Lifecycle> {
        Some(self.partitions[self.worker_index(worker)?].objects.arena.get(object).lifecycle())
    }

    /// What the object at a location waits for, if it is in this process and busy.
    fn awaited(&mut self, place: Location) -> Option<Awaited> {
        self.lifecycle(place).filter(|&lifecycle| lifecycle == Lifecycle::Wrapped)?;
        let worker_index = self.worker_index(place.worker)?;
        let arena = &mut self.partitions[worker_index].objects.arena;
        arena.get_mut(place.object).erased_mut()?.awaited(&self.names)
    }

    /// Whether a waiter might be in a cycle of asks. Nothing says that an interrupt will ever come,
    /// so a wait for one does not rule that out.
    fn is_suspect(&self, awaited: &Awaited) -> bool {
        let may_be_busy = |asked: Target| {
            !self.holds(asked.home)
                || self.find(asked).is_some_and(|asked| asked.lifecycle() == Lifecycle::Wrapped)
        };
        !awaited.kinds().any(|kind| matches!(kind, WaitKind::Sleep(_) | WaitKind::Io))
            && awaited.asked().any(may_be_busy)
    }
}

//! Finds a placement with more even load or less traffic between workers.
//!
//! The model is cut into *units*, which are sets of objects that move together. Workers time one
//! event of each batch. A local search moves units between workers, guided by half of these
//! samples. The other half judges the result, so that the search does not chase noise.
//!
//! A core that is slow for a while makes the search split subtrees, and no move of a single unit
//! puts them together again. So the *first placement*, which the user set up, is always a candidate
//! too.

use crate::engine::processor::EventSample;
use crate::engine::world::cut;
use crate::partition::Directory;
use crate::runtime::Names;
use std::collections::BTreeMap;
use std::ops::Range;

const UNITS_PER_WORKER: usize = 64;
/// In nanoseconds, what a message between workers costs each of them, with its share of rollbacks.
const REMOTE_COST: f32 = 100.0;
/// A new placement is taken only if its busiest worker has less than this share of the busiest
/// worker's load under both the present placement and the first.
const WORTH_MOVING: f32 = 0.88;

/// A map from objects to numbers, as sorted ranges of indices that each have one number.
type Runs = Vec<(Range<u32>, u32)>;

fn number_of(runs: &Runs, object: u32) -> usize {
    runs[runs.partition_point(|(objects, _)| objects.end <= object)].1 as usize
}

/// The model as cut into units, and its first placement.
#[derive(Default)]
pub(super) struct Units {
    /// The unit of each object.
    runs: Runs,
    /// The worker that had each object when the units were made.
    first_placement: Runs,
}

impl Units {
    pub fn new(names: &Names, directory: &Directory, workers: usize) -> Self {
        let mut runs = cut(names.entries(), UNITS_PER_WORKER * workers, 0.5);
        runs.sort_unstable_by_key(|(objects, _)| objects.start);
        let mut first_placement = Runs::new();
        for (object, location) in (0..).zip(directory.iter()) {
            match first_placement.last_mut() {
                Some((objects, worker)) if *worker == location.worker => objects.end += 1,
                _ => first_placement.push((object..object + 1, location.worker)),
            }
        }
        Self { runs, first_placement }
    }

    /// The unit that an object belongs to.
    fn of(&self, object: u32) -> usize {
        number_of(&self.runs, object)
    }

    /// Joins units that mostly talk to each other into clusters, since moving one of them alone
    /// would never pay. Gives for each unit the unit that stands for its cluster.
    fn clusters<'a>(
        &self,
        count: usize,
        samples: impl Iterator<Item = &'a EventSample>,
    ) -> Vec<usize> {
        let (mut events, mut traffic) = (vec![0; count], BTreeMap::<_, u32>::new());
        for (own, peer) in samples.map(|sample| (self.of(sample.object), self.of(sample.peer))) {
            events[own] += 1;
            *traffic.entry((own.min(peer), own.max(peer))).or_default() += 1;
        }
        let (mut clusters, mut sizes): (Vec<_>, _) = ((0..count).collect(), vec![1; count]);
        for ((a, b), shared) in traffic {
            let (kept, joining) = (clusters[a], clusters[b]);
            let is_close = shared >= 2 && 3 * shared >= events[a] + events[b];
            if is_close && kept != joining && sizes[kept] + sizes[joining] <= UNITS_PER_WORKER / 4 {
                sizes[kept] += sizes[joining];
                clusters
                    .iter_mut()
                    .filter(|cluster| **cluster == joining)
                    .for_each(|cluster| *cluster = kept);
            }
        }
        clusters
    }

    /// Gives every object's index with its new worker, if the search finds a clearly better
    /// placement on so many `workers`, or else if the first placement is better at all.
    pub fn improve(
        &self,
        samples: &[EventSample],
        directory: &Directory,
        workers: usize,
    ) -> Option<Vec<(u32, u32)>> {
        let count = self.runs.iter().map(|&(_, unit)| unit as usize + 1).max()?;
        let clusters = self.clusters(count, samples.iter().step_by(2));
        let cluster_of = |object| clusters[self.of(object)];
        let mut search = Search { units: vec![Unit::default(); count], loads: vec![0.0; workers] };
        for (objects, unit) in &self.runs {
            let middle = objects.start + objects.len() as u32 / 2;
            search.units[*unit as usize].worker = directory.get(middle).worker as usize % workers;
        }
        samples.iter().step_by(2).for_each(|sample| {
            search.add(cluster_of(sample.object), cluster_of(sample.peer), sample)
        });
        (0..3).all(|_| search.pass());

        let busiest = |worker_of: &dyn Fn(u32) -> usize| {
            let mut loads = vec![0.0; workers];
            for sample in samples.iter().skip(1).step_by(2) {
                let (own, peer) = (worker_of(sample.object), worker_of(sample.peer));
                let remote = if own == peer { 0.0 } else { sample.sends * REMOTE_COST };
                loads[own] += sample.events * (sample.nanoseconds + remote);
                loads[peer] += sample.events * remote;
            }
            loads.into_iter().fold(0.0, f32::max)
        };
        let present_load = busiest(&|object| directory.get(object).worker as usize % workers);
        let first = |object| number_of(&self.first_placement, object) % workers;
        let found = |object| search.units[cluster_of(object)].worker;
        let first_load = busiest(&first);
        let best: &dyn Fn(u32) -> usize =
            if busiest(&found) < WORTH_MOVING * present_load.min(first_load) {
                &found
            } else if first_load < present_load {
                &first
            } else {
                return None;
            };
        Some((0..directory.len() as u32).map(|object| (object, best(object) as u32)).collect())
    }
}

/// A unit as the search sees it. The unit that stands for a cluster has all its load and edges.
#[derive(Clone, Default)]
struct Unit {
    worker: usize,
    /// The nanoseconds that its events take.
    load: f32,
    /// The units that it talks to, each with what that costs if they are on different workers.
    edges: Vec<(usize, f32)>,
}

/// A placement that is being improved, one move at a time.
struct Search {
    units: Vec<Unit>,
    /// Each worker's load in nanoseconds, including the cost of its traffic with others.
    loads: Vec<f32>,
}

impl Search {
    /// Adds the work and the traffic of a sample, whose object and peer are in these units.
    fn add(&mut self, own: usize, peer: usize, sample: &EventSample) {
        let (load, cost) =
            (sample.events * sample.nanoseconds, sample.events * sample.sends * REMOTE_COST);
        self.units[own].load += load;
        self.loads[self.units[own].worker] += load;
        for (unit, other) in [(own, peer), (peer, own)] {
            if unit != other {
                self.units[unit].edges.push((other, cost));
            }
            if self.units[unit].worker != self.units[other].worker {
                self.loads[self.units[unit].worker] += cost;
            }
        }
    }

    /// Makes each move that lowers the sum of the squared loads, and tells whether there was one.
    fn pass(&mut self) -> bool {
        let (count, mut has_moved) = (self.units.len(), false);
        let mut traffic = vec![0.0; self.loads.len()];
        // Units are tried in a scattered order, so that a busy region is shared out wherever in the
        // model it lies.
        let bits = count.next_power_of_two().trailing_zeros().max(1);
        let scattered =
            (0..1_usize << bits).map(|index| index.reverse_bits() >> (usize::BITS - bits));
        for index in scattered.filter(|&index| index < count) {
            let Unit { worker: from, load, ref edges } = self.units[index];
            traffic.fill(0.0);
            edges.iter().for_each(|&(other, cost)| traffic[self.units[other].worker] += cost);
            let total: f32 = traffic.iter().sum();
            let left = self.loads[from] - load - total + 2.0 * traffic[from];
            let joined = |to: usize| self.loads[to] + load + total - 2.0 * traffic[to];
            let gain = |to: usize| {
                self.loads[from].powi(2) + self.loads[to].powi(2)
                    - left.powi(2)
                    - joined(to).powi(2)
            };
            let best = (0..self.loads.len())
                .filter(|&to| to != from)
                .max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
            if let Some(to) = best.filter(|&to| gain(to) > 0.0) {
                (self.loads[from], self.loads[to]) = (left, joined(to));
                (self.units[index].worker, has_moved) = (to, true);
            }
        }
        has_moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::partition::Location;

    /// The new worker of each of 64 objects, which start half on each of two.
    fn improve(peer: fn(u32) -> u32, nanoseconds: fn(u32) -> f32) -> Option<Vec<u32>> {
        improve_after(&[], peer, nanoseconds)
    }

    /// The same, after the objects in `displaced` have gone to the second worker.
    fn improve_after(
        displaced: &[u32],
        peer: fn(u32) -> u32,
        nanoseconds: fn(u32) -> f32,
    ) -> Option<Vec<u32>> {
        let mut names = Names::default();
        names.add("node", Some(64));

        let mut directory = Directory::default();
        directory.extend(
            (0..64).map(|index| Location { worker: index / 32, object: Default::default() }),
        );
        let units = Units::new(&names, &directory, 2);
        for &object in displaced {
            directory.set(object, Location { worker: 1, object: Default::default() });
        }
        let sample = |own| EventSample {
            object: own,
            peer: peer(own),
            sends: 1.0,
            events: 1.0,
            nanoseconds: nanoseconds(own),
        };
        let samples: Vec<_> = (0..128).map(|index| sample(index / 2)).collect();
        let moves = units.improve(&samples, &directory, 2)?;
        Some(moves.into_iter().map(|(_, worker)| worker).collect())
    }

    #[test]
    fn a_sound_placement_stays() {
        assert_eq!(improve(|own| own ^ 1, |_| 100.0), None);
    }

    #[test]
    fn busy_objects_are_shared() {
        let workers = improve(|own| own, |own| if own < 16 { 8000.0 } else { 1000.0 }).unwrap();
        let load = (0..64)
            .filter(|&object| workers[object] == 1)
            .map(|object| if object < 16 { 8 } else { 1 });
        assert_eq!(load.sum::<u32>(), (16 * 8 + 48) / 2);
    }

    /// Two displaced objects leave the busier worker with 36 parts of load instead of 32. That is
    /// too small a gain for a new placement.
    #[test]
    fn displaced_objects_go_back_unless_their_first_worker_is_still_slow() {
        let hub = |own| own / 32 * 32;
        let first = (0..64).map(|object| object / 32).collect();
        assert_eq!(improve_after(&[5, 20], hub, |_| 100.0), Some(first));
        let slow = |own| if own < 32 && ![5, 20].contains(&own) { 1200.0 } else { 1000.0 };
        assert_eq!(improve_after(&[5, 20], hub, slow), None);
    }

    #[test]
    fn partners_come_together() {
        let workers = improve(|own| own ^ 32, |_| 100.0).unwrap();
        assert_eq!((&workers[..32], workers.iter().sum::<u32>()), (&workers[32..], 32));
    }
}

//! Finds a placement with more even load or less traffic between workers.
//!
//! The model is cut into *units*, which are sets of objects that move together. Workers time one
//! event of each batch. Half of these samples make a [`Graph`] of the units' work and traffic. A
//! local search then moves single units, starting from the present placement and from a new
//! partition of that graph. The other half judges the results, so that the search does not chase
//! noise.
//!
//! A core that is slow for a while makes the search split subtrees, and no move of a single unit
//! puts them together again. So the *first placement*, which the user set up, is always a candidate
//! too.

use std::ops::Range;

use crate::engine::graph::{Depth, Graph};
use crate::engine::processor::EventSample;
use crate::engine::world::cut;
use crate::partition::Directory;
use crate::runtime::Names;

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

    /// The nanoseconds that so many units take, and that their traffic would between workers.
    fn graph<'a>(&self, count: usize, samples: impl Iterator<Item = &'a EventSample>) -> Graph {
        let (mut loads, mut edges) = (vec![0; count], Vec::new());
        for sample in samples {
            let (own, peer) = (self.of(sample.object), self.of(sample.peer));
            loads[own] += (sample.events * sample.nanoseconds) as i64;
            edges.push((
                own as u32,
                peer as u32,
                (sample.events * sample.sends * REMOTE_COST) as i64,
            ));
        }
        Graph::new(loads, edges.into_iter())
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
        let (graph, mut present) = (self.graph(count, samples.iter().step_by(2)), vec![0; count]);
        for (objects, unit) in &self.runs {
            let middle = objects.start + objects.len() as u32 / 2;
            present[*unit as usize] = directory.get(middle).worker % workers as u32;
        }
        let starts = [present, graph.partition(workers, Depth::Quick)];
        let results = starts.map(|start| Search::from(&graph, start, workers));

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
        let [near, far] = results.each_ref().map(|own| |object| own[self.of(object)] as usize);
        // A new partition moves most objects, so it must be clearly better than a few moves.
        let found = if busiest(&far) < WORTH_MOVING * busiest(&near) { far } else { near };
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

/// A placement that is being improved, one move at a time.
struct Search<'a> {
    graph: &'a Graph,
    /// That of each unit.
    workers: Vec<u32>,
    /// Each worker's load in nanoseconds, including the cost of its traffic with others.
    loads: Vec<f32>,
}

impl<'a> Search<'a> {
    /// Improves a placement on so many workers.
    fn from(graph: &'a Graph, workers: Vec<u32>, count: usize) -> Vec<u32> {
        let loads = graph.loads_of(&workers, count).into_iter().map(|load| load as f32).collect();
        let mut search = Self { graph, workers, loads };
        (0..3).all(|_| search.pass());
        search.workers
    }

    /// Makes each move that lowers the sum of the squared loads, and tells whether there was one.
    fn pass(&mut self) -> bool {
        let (count, mut has_moved) = (self.graph.len(), false);
        let mut traffic = vec![0.0; self.loads.len()];
        // Units are tried in a scattered order, so that a busy region is shared out wherever in the
        // model it lies.
        let bits = count.next_power_of_two().trailing_zeros().max(1);
        let scattered =
            (0..1_usize << bits).map(|index| index.reverse_bits() >> (usize::BITS - bits));
        for index in scattered.filter(|&index| index < count) {
            let (from, load) = (self.workers[index] as usize, self.graph.load(index) as f32);
            traffic.fill(0.0);
            self.graph
                .edges(index)
                .for_each(|(other, cost)| traffic[self.workers[other] as usize] += cost as f32);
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
                (self.workers[index], has_moved) = (to as u32, true);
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

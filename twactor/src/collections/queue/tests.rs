//! Tests of the queue's order through rollbacks, and of how its work grows with its length.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::VecDeque;

use rand::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;

use super::*;
use crate::prelude::*;
use crate::runtime::SavedState;

thread_local! {
    /// Comparisons of keys and clones of members.
    static WORK: Cell<u64> = const { Cell::new(0) };
}

#[derive(Clone, Copy)]
struct Key(u32);

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        WORK.set(WORK.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

#[derive(Debug, PartialEq)]
struct Job {
    key: u32,
    priority: i32,
    note: u32,
}

impl Clone for Job {
    fn clone(&self) -> Self {
        WORK.set(WORK.get() + 1);
        Self { ..*self }
    }
}

impl Member for Job {
    type Key = Key;

    fn key(&self) -> Key {
        Key(self.key)
    }

    fn priority(&self) -> i32 {
        self.priority
    }
}

/// An object that runs a test in its handler, since only a handler may change a collection in place
/// while it has snapshots.
#[sim_object]
struct Host(fn());

#[sim_object]
impl Host {
    #[init]
    fn run(&mut self) {
        self.0();
    }
}

fn in_handler(test: fn()) {
    let mut sim = Simulation::new(Config::new().engine(Engine::Sequential));
    sim.add("host", Host(test));
    sim.run().wait().unwrap();
}

#[test]
fn it_acts_as_a_sorted_list_through_rollbacks_and_changes_of_form() {
    in_handler(|| {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut queue, mut list) = (TrackedQueue::<Job>::new(), Vec::<Job>::new());
        let (mut snapshots, mut conversions, mut was_list) = (VecDeque::new(), 0, true);
        let mut is_growing = true;
        for step in 0..30_000 {
            let (key, priority) = (rng.random_range(0..150), rng.random_range(-2..3));
            let place = list.iter().position(|job| job.key == key);
            is_growing = list.len() < if is_growing { 100 } else { 4 };
            match rng.random_range(0..if is_growing { 16 } else { 9 }) {
                0 => assert_eq!(queue.pop_first(), (!list.is_empty()).then(|| list.remove(0))),
                1 => assert_eq!(queue.pop_last(), list.pop()),
                2 | 3 => assert_eq!(queue.remove(Key(key)), place.map(|place| list.remove(place))),
                4 => {
                    queue.get_mut(Key(key)).into_iter().for_each(|job| job.note = step);
                    place.into_iter().for_each(|place| list[place].note = step);
                }
                5 | 6 => {
                    snapshots.push_back((SavedState::of(&mut queue), list.clone()));
                    snapshots.drain(..snapshots.len().saturating_sub(3));
                }
                7 => {
                    if let Some((snapshot, then)) = snapshots.pop_back() {
                        snapshot.restore(&mut queue);
                        list = then;
                    }
                }
                _ => {
                    let job = Job { key, priority, note: step };
                    queue.push(job.clone());
                    list.insert(list.partition_point(|other| other.priority >= priority), job);
                }
            }
            assert!(queue.iter().eq(&list), "{step}");
            assert_eq!(
                (queue.first(), queue.last(), queue.len()),
                (list.first(), list.last(), list.len())
            );
            let is_list = matches!(queue.members.get(), Ranking::List(_));
            conversions += u32::from(std::mem::replace(&mut was_list, is_list) != is_list);
        }
        assert!(conversions > 10, "{conversions}");
    });
}

#[test]
fn work_grows_with_the_logarithm_of_the_length_though_each_change_is_saved_and_undone() {
    in_handler(|| {
        let [short, long] = [1_000, 20_000].map(|len| {
            let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
            let (mut queue, mut keys) = (TrackedQueue::new(), Vec::from_iter(0..len));
            keys.shuffle(rng);
            WORK.set(0);
            (0..len).for_each(|key| queue.push(Job { key, priority: 0, note: 0 }));
            for key in keys {
                let snapshot = SavedState::of(&mut queue);
                assert!(queue.remove(Key(key)).is_some());
                snapshot.restore(&mut queue);
                assert!(queue.remove(Key(key)).is_some() && queue.get_mut(Key(key)).is_none());
            }
            WORK.get() / u64::from(len)
        });
        assert!(long < 2 * short, "{short}, then {long} for each member");
    });
}

#[test]
fn a_long_list_is_never_shifted() {
    let job = |priority| Job { key: 0, priority, note: 0 };
    let mut queue: TrackedQueue<_> = (0..1000).rev().map(job).collect();
    queue.pop_first();
    assert!(matches!(queue.members.get(), Ranking::List(_)));
    queue.push(job(500));
    assert!(matches!(queue.members.get(), Ranking::Trees(_)));
}

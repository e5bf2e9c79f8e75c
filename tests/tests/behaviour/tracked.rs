//! The tracked collections, beside standard ones that get the same changes.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use twactor::collections::{TrackedDeque, TrackedMap, TrackedVec};
use twactor::prelude::*;
use twactor_tests::chaos;

use crate::support::*;

#[sim_object]
#[derive(Clone, Default)]
struct Inner {
    deque: TrackedDeque<u32>,
    map: TrackedMap<u32, String>,
}

#[sim_object]
struct Twins {
    others: Group<Twins>,
    vecs: (Vec<u32>, Vec<u32>),
    deque: VecDeque<u32>,
    map: BTreeMap<u32, String>,
    first: TrackedVec<u32>,
    second: TrackedVec<u32>,
    inner: Inner,
    /// A check that failed on a speculative state would leave no other trace.
    mismatches: Counter,
}

/// Does the same to a standard collection and a tracked one, which must give the same.
macro_rules! both {
    ($plain:expr, $tracked:expr, |$it:ident| $change:expr) => {{
        let ($it, tracked) = (&mut $plain, &mut $tracked);
        let (expected, $it) = ($change, tracked);
        expected == $change
    }};
}

impl Twins {
    fn change(&mut self, cx: &Context<Self>) {
        let (value, index) = (cx.rng().random_range(0..20_u32), cx.rng().random_range(0..6_usize));
        let (vec, deque, map) = (&mut self.vecs.0, &mut self.deque, &mut self.map);
        let (has_index, Inner { deque: tracked_deque, map: tracked_map }) =
            (index < vec.len(), &mut self.inner);
        let agree = match cx.rng().random_range(0..26) {
            0..3 => both!(*vec, self.first, |it| {
                it.extend([value, value + 1]);
                it.len()
            }),
            3 => both!(*vec, self.first, |it| it.pop()),
            4 if has_index => both!(*vec, self.first, |it| mem::replace(&mut it[index], value)),
            5 if has_index => {
                both!(*vec, self.first, |it| (it.insert(index, value), it.swap_remove(0)))
            }
            6 if has_index => both!(*vec, self.first, |it| (it.swap(0, index), it.remove(index))),
            7 => both!(*vec, self.first, |it| (
                it.truncate(index + 4),
                it.last_mut().map(|last| *last += 1)
            )),
            8 => both!(*vec, self.first, |it| (it.sort(), it.push(value))),
            9 => both!(*vec, self.first, |it| (it.clear(), it.push(value))),
            10 => both!(*vec, self.first, |it| mem::replace(it, [value, 1].into()).len()),
            11 => {
                mem::swap(vec, &mut self.vecs.1);
                mem::swap(&mut self.first, &mut self.second);
                true
            }
            12 => {
                let (mut plain, mut tracked) = (mem::take(vec), mem::take(&mut self.first));
                let agree = both!(plain, tracked, |it| it.get_mut(index).map(|item| *item = value));
                cx.send_in(0.5, self.others.at(index % self.others.len()).adopt(plain, tracked));
                agree
            }
            13 | 14 => {
                both!(*deque, *tracked_deque, |it| (it.push_back(value), it.push_front(value + 1)))
            }
            15 => both!(*deque, *tracked_deque, |it| (
                it.pop_front(),
                it.back_mut().map(|back| *back += 1)
            )),
            16 => both!(*deque, *tracked_deque, |it| (it.pop_back(), it.remove(index))),
            17 => both!(*deque, *tracked_deque, |it| (it.retain(|&item| item != value), it.len())),
            18 | 19 => both!(*map, *tracked_map, |it| it.insert(value, index.to_string())),
            20 => {
                both!(*map, *tracked_map, |it| (it.entry(value).or_default().push('x'), it.len()))
            }
            21 => both!(*map, *tracked_map, |it| it.get_mut(&value).map(|text| text.push('y'))),
            22 => both!(*map, *tracked_map, |it| it.remove(&value)),
            23 if index == 0 => both!(*map, *tracked_map, |it| (it.pop_first(), it.pop_last())),
            24 => both!(*map, *tracked_map, |it| it.values_mut().map(|text| text.pop()).count()),
            _ => true,
        };
        let vecs_agree = (&self.vecs.0, &self.vecs.1) == (&self.first, &self.second);
        if !(agree && vecs_agree && self.deque == *self.inner.deque && self.map == *self.inner.map)
        {
            self.mismatches.add();
        }
    }
}

#[sim_object]
impl Twins {
    #[handler]
    fn step(&mut self, cx: &Context<Self>) {
        (0..3).for_each(|_| self.change(cx));
        let next = self.others.at(cx.rng().random_range(0..self.others.len()));
        cx.send_in(cx.rng().random(), next.step());
    }

    #[handler]
    fn adopt(&mut self, plain: Vec<u32>, tracked: TrackedVec<u32>) {
        (self.vecs.1, self.second) = (plain, tracked);
    }
}

/// The same changes in an async handler, whose starting snapshot outlives many events.
#[sim_object]
struct Slow(TrackedVec<u32>, Vec<u32>, Counter);

#[sim_object]
impl Slow {
    #[handler]
    async fn step(&mut self, cx: &Context<Self>, other: Addr<Slow>) {
        for _ in 0..3 {
            let value = cx.rng().random_range(0..9);
            let agree = both!(self.1, self.0, |it| if value == 0 {
                mem::take(it).len()
            } else {
                (it.push(value), it.len()).1
            });
            cx.sleep(cx.rng().random_range(0.0..0.2)).await;
            if !agree || *self.0 != self.1 {
                self.2.add();
            }
        }
        cx.send_in(cx.rng().random(), other.step(cx.me()));
    }
}

#[test]
fn they_equal_the_standard_ones_through_rollback_replacement_and_moves() {
    with_rollbacks(|config| {
        let (mut sim, mismatches) = (Simulation::new(config), Counter::default());
        let twins = sim.add_group("twins", 4, |_, others| Twins {
            others,
            vecs: Default::default(),
            deque: VecDeque::new(),
            map: BTreeMap::new(),
            first: TrackedVec::new(),
            second: TrackedVec::new(),
            inner: Inner::default(),
            mismatches: mismatches.clone(),
        });
        let slow = sim
            .add_group("slow", 2, |_, _| Slow(TrackedVec::new(), Vec::new(), mismatches.clone()));
        for index in 0..4 {
            sim.place(twins.at(index), index);
            sim.place(slow.at(index % 2), index);
            sim.send_at(0.0, twins.at(index).step());
            sim.send_at(0.0, slow.at(index % 2).step(slow.at(1 - index % 2)));
        }
        run_until(&mut sim, 30.0);
        assert_eq!(*sim.get(slow.at(0)).0, sim.get(slow.at(0)).1);
        let report = run_until(&mut sim, 60.0);
        assert_eq!(mismatches.get(), 0);
        report
    });
}

/// Counts its clones.
struct Cell(Counter);

impl Clone for Cell {
    fn clone(&self) -> Self {
        self.0.add();
        Self(self.0.clone())
    }
}

#[sim_object]
struct Grid<T: Clone + Send + Sync> {
    other: Addr<Grid<T>>,
    cells: TrackedVec<T>,
}

#[sim_object]
impl<T: Clone + Send + Sync + 'static> Grid<T> {
    #[handler]
    fn touch(&mut self, cx: &Context<Self>) {
        self.cells.swap(0, cx.rng().random_range(0..10_000));
        cx.send_in(cx.rng().random(), self.other.touch());
    }
}

#[test]
fn only_what_changed_is_cloned_even_in_a_generic_object() {
    let (mut sim, clones) = (Simulation::new(chaos(0)), Counter::default());
    let grids = sim.add_group("grid", 2, |index, grids| Grid {
        other: grids.at(1 - index),
        cells: (0..10_000).map(|_| Cell(clones.clone())).collect(),
    });
    grids.iter().for_each(|grid| _ = sim.send_at(0.0, grid.touch()));
    let report = run_until(&mut sim, 100.0);
    assert!(report.rolled_back > 0 && clones.get() > report.committed && clones.get() < 10_000);
}

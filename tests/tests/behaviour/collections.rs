//! The hash map and set whose order depends only on what was done to them.

use twactor::collections::{StableMap, StableSet};
use twactor::prelude::*;

use crate::support::*;

#[test]
fn a_map_keeps_the_order_of_insertion_and_fills_a_gap_with_its_last_entry() {
    let mut map: StableMap<_, _> =
        ["d", "a", "c", "b"].map(String::from).into_iter().zip(1..).collect();
    assert_eq!(map.insert("a".into(), 20), Some(2));
    assert!(map.keys().eq(["d", "a", "c", "b"]));
    assert_eq!((map.remove("d"), map.remove("d")), (Some(1), None));
    map.extend([("e".into(), 5)]);
    for (_, value) in &mut map {
        *value += 100;
    }
    assert_eq!(format!("{map:?}"), r#"{"b": 104, "a": 120, "c": 103, "e": 105}"#);
    assert!(map.clone().into_keys().eq(["b", "a", "c", "e"]));
    assert!(map.into_values().eq([104, 120, 103, 105]));
}

#[test]
fn a_set_keeps_the_order_of_insertion_whatever_its_capacity() {
    for mut set in [StableSet::new(), StableSet::with_capacity(10_000)] {
        set.extend((0..1000).rev().chain(0..1000));
        assert_eq!((set.remove(&999), set.remove(&999)), (true, false));
        assert!(set.into_iter().eq([0].into_iter().chain((1..999).rev())));
    }
}

#[test]
fn equality_counts_order_since_a_handler_can_see_it() {
    assert_eq!(StableSet::from([1, 2]), StableSet::from([1, 2]));
    assert_ne!(StableSet::from([1, 2]), StableSet::from([2, 1]));
    assert_ne!(StableSet::from([1, 2]), StableSet::from([1, 3]));
    assert_ne!(StableMap::from([(1, 'a'), (2, 'b')]), StableMap::from([(2, 'b'), (1, 'a')]));
    assert_ne!(StableMap::from([(1, 'a')]), StableMap::from([(1, 'b')]));
}

#[sim_object]
#[derive(Default)]
struct Register {
    counts: StableMap<char, u32>,
    seen: StableSet<char>,
}

#[sim_object]
impl Register {
    #[handler]
    fn note(&mut self, letter: char) {
        *self.counts.entry(letter).or_default() += 1;
        self.seen.insert(letter);
    }
}

#[test]
fn the_order_survives_rollback() {
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config);
        let (couriers, register) =
            (actors::<2>(&mut sim), sim.add("register", Register::default()));
        for (n, letter) in "mississippi".chars().enumerate() {
            sim.send_at(n as f64, relay(couriers[n % 2], 0.5, register.note(letter)));
        }
        let report = run(&mut sim);
        let register = sim.get(register);
        assert_eq!(format!("{:?}", register.counts), "{'m': 1, 'i': 4, 's': 4, 'p': 2}");
        assert_eq!(String::from_iter(&register.seen), "misp");
        report
    });
}

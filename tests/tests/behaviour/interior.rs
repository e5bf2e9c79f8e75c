//! A `&self` handler is undone like any other if its object can change behind that reference.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use twactor::collections::{StableMap, TrackedMap, TrackedVec};
use twactor::prelude::*;

use crate::support::*;

/// A shop remembers the first price that it quotes. The true one is 7, which is set by a straggler.
macro_rules! remembers {
    ($test:ident: $memory:ty = $empty:expr, |$field:ident, $price:ident| $remember:expr) => {
        #[test]
        fn $test() {
            #[sim_object]
            struct Shop {
                price: u32,
                memory: $memory,
                hasty_quotes: Counter,
            }

            #[sim_object]
            impl Shop {
                #[handler]
                fn reprice(&mut self) {
                    self.price = 7;
                }

                #[handler]
                fn quote(&self) -> u32 {
                    if self.price != 7 {
                        self.hasty_quotes.add();
                    }
                    let ($field, $price) = (&self.memory, self.price);
                    $remember
                }
            }

            with_speculation(|config| {
                let (mut sim, hasty_quotes) = (Simulation::new(config), Counter::default());
                let [slow] = actors(&mut sim);
                let shop = Shop { price: 1, memory: $empty, hasty_quotes: hasty_quotes.clone() };
                let shop = sim.add("shop", shop);
                sim.place(shop, 1);
                sim.send_at(1.0, relay(slow, 0.5, shop.reprice()));
                sim.send_at(2.0, shop.quote());
                run(&mut sim);
                assert_eq!(sim.get(shop).quote(), 7);
                hasty_quotes.get()
            });
        }
    };
}

/// An `Arc`, so that the shop's memory is its only field that may need saving.
type Counter = Arc<crate::support::Counter>;

#[derive(Default)]
struct Atomic(AtomicU32);

impl Clone for Atomic {
    fn clone(&self) -> Self {
        Self(self.0.load(SeqCst).into())
    }
}

#[sim_object]
#[derive(Clone, Default)]
struct Nested(OnceLock<u32>);

/// Its argument says nothing of the cell.
type Table<Key> = BTreeMap<Key, OnceLock<u32>>;

remembers!(a_once_lock_rolls_back: OnceLock<u32> = OnceLock::new(),
    |once, price| *once.get_or_init(|| price));
remembers!(a_cell_rolls_back: Cell<Option<u32>> = Cell::new(None),
    |cell, price| { cell.set(cell.get().or(Some(price))); cell.get().unwrap() });
remembers!(an_atomic_in_a_type_of_the_users_rolls_back: Atomic = Atomic::default(),
    |atomic, price| atomic.0.compare_exchange(0, price, SeqCst, SeqCst).err().unwrap_or(price));
remembers!(a_cell_deep_in_containers_rolls_back: Vec<(u8, Box<[OnceLock<u32>]>)> = vec![(0, [OnceLock::new()].into())],
    |list, price| *list[0].1[0].get_or_init(|| price));
remembers!(a_cell_in_a_nested_struct_rolls_back: Nested = Nested::default(),
    |nested, price| *nested.0.get_or_init(|| price));
remembers!(a_cell_behind_an_alias_rolls_back: Table<u8> = [(0, OnceLock::new())].into(),
    |table, price| *table[&0].get_or_init(|| price));
remembers!(a_cell_in_a_tracked_vec_rolls_back: TrackedVec<OnceLock<u32>> = [OnceLock::new()].into(),
    |list, price| *list[0].get_or_init(|| price));
remembers!(a_cell_in_a_tracked_map_rolls_back: TrackedMap<u8, OnceLock<u32>> = [(0, OnceLock::new())].into(),
    |map, price| *map[&0].get_or_init(|| price));

#[test]
fn a_shared_handler_saves_nothing_if_its_object_is_seen_to_have_no_cell() {
    static CLONES: AtomicU64 = AtomicU64::new(0);

    #[derive(Copy, Default)]
    struct Counted;

    #[expect(clippy::non_canonical_clone_impl, reason = "it counts snapshots")]
    impl Clone for Counted {
        fn clone(&self) -> Self {
            CLONES.fetch_add(1, SeqCst);
            Self
        }
    }

    #[sim_object]
    #[derive(Clone)]
    struct Part(StableMap<u8, Counted>, TrackedVec<String>);

    impl Default for Part {
        fn default() -> Self {
            Self([(0, Counted)].into_iter().collect(), TrackedVec::new())
        }
    }

    #[sim_object]
    #[derive(Default)]
    struct Atlas {
        part: Part,
        heights: Vec<Vec<f64>>,
        names: StableMap<String, Box<[(u8, String)]>>,
        roads: Arc<[f64]>,
    }

    #[sim_object]
    impl Atlas {
        #[handler]
        fn look(&self) {}

        #[handler]
        fn touch(&mut self) {}
    }

    /// A struct that holds its own kind must still compile.
    #[sim_object]
    #[derive(Clone)]
    struct _Tree(Vec<_Tree>, Option<Box<Self>>);

    let clones = |call: fn(Addr<Atlas>) -> Call| {
        let before = CLONES.load(SeqCst);
        with_rollbacks(|config| {
            let mut sim = Simulation::new(config);
            let ([slow], atlas) = (actors(&mut sim), sim.add("atlas", Atlas::default()));
            sim.place(atlas, 1);
            sim.send_at(1.0, relay(slow, 0.5, call(atlas)));
            sim.send_at(2.0, call(atlas));
            run(&mut sim)
        });
        CLONES.load(SeqCst) - before
    };
    assert_eq!(clones(|atlas| atlas.look()), 0);
    assert!(clones(|atlas| atlas.touch()) > 0);
}

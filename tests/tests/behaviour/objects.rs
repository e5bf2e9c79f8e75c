//! The structs and handlers that `#[sim_object]` accepts, and how their state rolls back.

use std::collections::BTreeMap;
use std::sync::Arc;

use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

/// Sends calls for times 1, 2 and 3. The second goes by way of another worker, so it may straggle.
fn send_with_straggler(sim: &mut Simulation, [first, second, third]: [Call; 3]) {
    let [courier] = actors(sim);
    sim.place(courier, 1);
    sim.send_at(1.0, first);
    sim.send_at(0.0, relay(courier, 2.0, second));
    sim.send_at(3.0, third);
}

#[derive(Clone)]
struct OnlyClone(u32);

#[sim_object]
#[derive(Default)]
struct Ledger {
    list: Vec<u32>,
    text: String,
    places: BTreeMap<u32, usize>,
    last: Option<Box<OnlyClone>>,
}

#[sim_object]
impl Ledger {
    #[handler]
    fn enter(&mut self, OnlyClone(value): OnlyClone) {
        self.places.entry(value).or_insert(self.list.len());
        self.list.push(value);
        self.text += &value.to_string();
        self.last = Some(Box::new(OnlyClone(self.last() * 10 + value)));
    }

    fn last(&self) -> u32 {
        self.last.as_ref().map_or(0, |last| last.0)
    }
}

#[test]
fn ordinary_fields_roll_back_at_any_save_interval() {
    for interval in [1, 2, 255] {
        with_rollbacks(|config| {
            let mut sim = Simulation::new(config.save_interval(interval));
            let ledger = sim.add("ledger", Ledger::default());
            send_with_straggler(&mut sim, [1, 2, 3].map(|value| ledger.enter(OnlyClone(value))));
            let report = run(&mut sim);
            let ledger = sim.get(ledger);
            assert_eq!((&*ledger.list, &*ledger.text, ledger.last()), (&[1, 2, 3][..], "123", 123));
            assert_eq!(ledger.places, BTreeMap::from([(1, 0), (2, 1), (3, 2)]));
            report
        });
    }
}

#[sim_object]
struct Window<T, const N: usize> {
    latest: Vec<T>,
    next: Option<Addr<Window<T, N>>>,
}

#[sim_object]
impl<T, const N: usize> Window<T, N>
where
    T: Clone + Send + 'static,
{
    #[handler]
    fn push(&mut self, cx: &Context<Self>, value: T) {
        self.latest.push(value);
        if self.latest.len() > N {
            let oldest = self.latest.remove(0);
            self.next.inspect(|next| _ = cx.send(next.push(oldest)));
        }
    }
}

#[test]
fn a_generic_struct_rolls_back_and_holds_its_own_types_address() {
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config);
        let tail = sim.add("tail", Window::<String, 2> { latest: vec![], next: None });
        let head = sim.add("head", Window { latest: vec![], next: Some(tail) });
        let other = sim.add("other", Window::<u8, 1> { latest: vec![1], next: None });
        sim.place(head, 0);
        sim.send_at(0.0, other.push(2));
        send_with_straggler(&mut sim, ["a", "b", "c"].map(|text| head.push(text.into())));
        let report = run(&mut sim);
        assert_eq!(sim.get(head).latest, ["b", "c"]);
        assert_eq!(sim.get(tail).latest, ["a"]);
        assert_eq!(sim.get(other).latest, [2]);
        report
    });
}

#[sim_object]
struct Digits(u32, String);

#[sim_object]
impl Digits {
    #[handler]
    fn append(&mut self, digit: u32, padding: [u64; 40]) {
        self.0 = self.0 * 10 + digit;
        self.1 += &padding.iter().sum::<u64>().to_string();
    }
}

#[test]
fn a_tuple_struct_rolls_back_and_a_large_argument_arrives_whole() {
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config);
        let digits = sim.add("digits", Digits(0, String::new()));
        send_with_straggler(&mut sim, [1, 2, 3].map(|n| digits.append(n, [n.into(); 40])));
        let report = run(&mut sim);
        assert_eq!((sim.get(digits).0, &*sim.get(digits).1), (123, "4080120"));
        report
    });
}

#[sim_object]
struct Braces {}

#[sim_object]
impl Braces {}

/// Its handlers have names that an address might have wanted for itself.
#[sim_object]
struct Namesake;

#[sim_object]
impl Namesake {
    #[handler]
    fn id(&self, cx: &Context<Self>) {
        write!(cx, "id ");
    }

    #[handler]
    #[allow(deprecated, reason = "the macro warns that `Clone::clone` hides it")]
    fn clone(&self, cx: &Context<Self>) {
        write!(cx, "clone ");
    }

    #[handler]
    fn len(&self, cx: &Context<Self>) {
        write!(cx, "len ");
    }

    #[handler]
    fn r#type(&self, cx: &Context<Self>) {
        write!(cx, "type");
    }
}

#[test]
fn empty_structs_are_objects_and_an_address_hides_no_handler() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        sim.add("braces", Braces {});
        let namesake = sim.add("namesake", Namesake);
        sim.send_at(1.0, namesake.id());
        // An address is `Copy`, so `namesake.clone()` is `Clone::clone`, as it is for an `Rc`.
        sim.send_at(2.0, (*namesake).clone());
        sim.send_at(3.0, namesake.len());
        sim.send_at(4.0, namesake.r#type());
        run(&mut sim);
        assert_eq!(output.text(), "id clone len type");
    }
}

/// It has no `Clone`, so nothing can copy it.
struct Terrain(Vec<u32>);

#[sim_object]
struct Walker {
    terrain: Arc<Terrain>,
    heights: Vec<u32>,
}

#[sim_object]
impl Walker {
    #[handler]
    fn visit(&mut self, map: Arc<Terrain>, place: usize) {
        self.heights.push(self.terrain.0[place] + map.0[place]);
    }
}

#[test]
fn data_in_an_arc_is_shared_and_every_snapshot_and_message_lets_go_of_it() {
    with_rollbacks(|config| {
        let (mut sim, terrain) = (Simulation::new(config), Arc::new(Terrain(vec![5, 6, 7])));
        let walker = sim.add("walker", Walker { terrain: terrain.clone(), heights: vec![] });
        send_with_straggler(&mut sim, [0, 1, 2].map(|place| walker.visit(terrain.clone(), place)));
        sim.send_at(99.0, walker.visit(terrain.clone(), 0));
        let report = run_until(&mut sim, 10.0);
        assert_eq!(sim.get(walker).heights, [10, 12, 14]);
        assert!(Arc::ptr_eq(&sim.get(walker).terrain, &terrain));
        // This test, the walker and the pending call.
        assert_eq!(Arc::strong_count(&terrain), 3);
        drop(sim);
        assert_eq!(Arc::strong_count(&terrain), 1);
        report
    });
}

struct CountsCopies(Counter);

impl Clone for CountsCopies {
    fn clone(&self) -> Self {
        self.0.add();
        Self(self.0.clone())
    }
}

#[test]
fn the_sequential_engine_copies_neither_states_nor_arguments() {
    let (mut sim, copies) = (Simulation::new(sequential()), Counter::default());
    let window = sim.add("window", Window::<_, 2> { latest: vec![], next: None });
    for time in [1.0, 2.0, 3.0] {
        sim.send_at(time, window.push(CountsCopies(copies.clone())));
    }
    assert_eq!((run(&mut sim).committed, copies.get()), (3, 0));
}

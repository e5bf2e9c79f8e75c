//! Each way of saving a field or an argument takes it back, and leaves nothing behind.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use twactor::collections::TrackedVec;
use twactor::prelude::*;
use twactor_tests::{chaos, sequential, threads};

use crate::support::*;

/// Its alignment is more than that of the undo log.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
struct Wide(u8);

#[sim_object]
#[derive(Clone, Debug, Default, PartialEq)]
struct Goods {
    wide: Wide,
    wides: Vec<Wide>,
    nothings: Vec<()>,
    text: String,
    ring: VecDeque<u32>,
    boxed: Box<[u16]>,
    rows: Vec<Vec<u8>>,
    label: Option<String>,
    shares: Vec<Arc<str>>,
    table: Arc<[u32]>,
    spare: Option<Arc<[u32]>>,
    list: TrackedVec<Arc<str>>,
}

impl Goods {
    /// Every field has something in it, and the ring wraps around.
    fn of(shared: &Arc<str>, table: &Arc<[u32]>) -> Self {
        let mut ring = VecDeque::from([2, 3]);
        ring.push_front(1);
        Self {
            wide: Wide(1),
            wides: vec![Wide(2); 3],
            nothings: vec![(); 5],
            text: "größer".into(),
            ring,
            boxed: [4, 5].into(),
            rows: vec![vec![], vec![6; 5000]],
            label: Some("label".into()),
            shares: vec![shared.clone()],
            table: table.clone(),
            spare: None,
            list: vec![shared.clone()].into(),
        }
    }
}

type Mistake = fn(&mut Goods);

#[sim_object]
struct Shop {
    goods: Goods,
    is_warned: bool,
    heard: Vec<(String, [u64; 9], Vec<String>)>,
}

#[sim_object]
impl Shop {
    #[handler]
    fn warn(&mut self) {
        self.is_warned = true;
    }

    /// Only speculation makes the mistake, which also spoils the arguments.
    #[handler]
    fn decide(
        &mut self,
        mistake: Mistake,
        mut text: String,
        numbers: [u64; 9],
        mut words: Vec<String>,
    ) {
        if !self.is_warned {
            mistake(&mut self.goods);
            text.clear();
            words.clear();
        }
        self.heard.push((text, numbers, words));
    }
}

#[test]
fn a_rollback_takes_back_every_kind_of_field_and_argument_and_keeps_no_reference() {
    let mistakes: [Mistake; 5] = [
        |goods| *goods = Goods::default(),
        |goods| goods.spare = Some(mem::replace(&mut goods.table, [0].into())),
        |goods| {
            goods.rows[1][4999] = 0;
            goods.text.push('!');
            goods.list.push(goods.shares.pop().unwrap_or_default());
        },
        |goods| {
            goods.list.push(Arc::default());
            goods.list.reverse();
            mem::take(&mut goods.list).pop();
        },
        |goods| {
            goods.table = [0].into();
            panic!("with a field replaced")
        },
    ];
    with_rollbacks(|config| {
        let (shared, table) = (Arc::from("shared"), Arc::from([7, 8]));
        let (mut sim, goods) = (Simulation::new(config), Goods::of(&shared, &table));
        let [slow] = actors(&mut sim);
        let shop = sim.add("shop", Shop { goods, is_warned: false, heard: Vec::new() });
        sim.place(shop, 1);
        sim.send_at(0.0, relay(slow, 1.0, shop.warn()));
        let said = (String::from("text"), [9; 9], vec![String::from("word")]);
        for (time, index) in (2..).zip([2, 3, 1, 2, 0, 2, 4]) {
            sim.send_at(
                time.into(),
                shop.decide(mistakes[index], said.0.clone(), said.1, said.2.clone()),
            );
        }
        let report = run(&mut sim);
        assert_eq!((Arc::strong_count(&shared), Arc::strong_count(&table)), (3, 2));
        assert!(Arc::ptr_eq(&sim.get(shop).goods.table, &table));
        assert_eq!(
            (&sim.get(shop).goods, &sim.get(shop).heard),
            (&Goods::of(&shared, &table), &vec![said; 7])
        );
        report
    });
}

#[sim_object]
struct Reader {
    map: Arc<()>,
    most_references: usize,
}

#[sim_object]
impl Reader {
    #[handler]
    fn read(&mut self, cx: &Context<Self>) {
        self.most_references = self.most_references.max(Arc::strong_count(&self.map));
        cx.send_in(1.0, cx.me().read());
    }
}

#[test]
fn saved_states_share_one_reference_to_an_arc() {
    let mut sim = Simulation::new(chaos(0).save_interval(1));
    let reader = sim.add("reader", Reader { map: Arc::default(), most_references: 0 });
    sim.send_at(0.0, reader.read());
    assert!(run_until(&mut sim, 10_000.0).peak_items > 10);
    assert_eq!((sim.get(reader).most_references, Arc::strong_count(&sim.get(reader).map)), (2, 1));
}

/// Spawns one of two objects of different sizes, by what it has heard.
#[sim_object]
struct Parent(bool);

#[sim_object]
struct Child<T>(T);

#[sim_object]
impl<T: AsRef<[u64]> + Clone + Send + 'static> Child<T> {
    #[handler]
    fn report(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} has {}", cx.name(), self.0.as_ref().iter().sum::<u64>());
        cx.retire();
    }
}

#[sim_object]
impl Parent {
    #[handler]
    fn flip(&mut self) {
        self.0 = !self.0;
    }

    #[handler]
    fn bear(&mut self, cx: &Context<Self>) {
        let report = if self.0 {
            cx.spawn("large", Child([1; 100])).report()
        } else {
            cx.spawn("small", Child([7])).report()
        };
        cx.send_in(1.0, report);
    }
}

#[test]
fn a_spawned_object_may_get_the_place_that_an_undone_one_of_another_size_had() {
    for (starts_large, expected) in [(false, "large has 100\n"), (true, "small has 7\n")] {
        with_rollbacks(|config| {
            let (mut sim, output) = twactor_tests::Transcript::of(config);
            let ([slow], parent) = (actors(&mut sim), sim.add("parent", Parent(starts_large)));
            sim.place(parent, 1);
            sim.send_at(0.0, relay(slow, 1.0, parent.flip()));
            sim.send_at(2.0, parent.bear());
            let report = run(&mut sim);
            assert_eq!(output.text(), expected);
            report
        });
    }
}

#[sim_object]
struct Member {
    draw: u64,
    alive: Arc<()>,
}

#[sim_object]
impl Member {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.draw = cx.rng().random();
    }
}

#[test]
fn a_large_group_is_set_up_and_dropped_alike_on_any_number_of_threads() {
    let draws = [sequential(), threads(2), threads(3), chaos(0)].map(|config| {
        let (mut sim, alive) = (Simulation::new(config), Arc::new(()));
        let members =
            sim.add_group("member", 30_001, |_, _| Member { draw: 0, alive: alive.clone() });
        run(&mut sim);
        let draws: Vec<_> = members.iter().map(|member| sim.get(member).draw).collect();
        drop(sim);
        assert_eq!(Arc::strong_count(&alive), 1);
        draws
    });
    assert!(draws.iter().all(|own| *own == draws[0]) && draws[0][0] != draws[0][15_000]);
}

//! The keyed store against a case on paper and against plain lists, and the cost of its operations.

use std::cmp::Ordering;
use std::collections::VecDeque;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::SmallRng;
use twactor::resources::{KeyedStore, Pick};
use twactor_tests::{Transcript, chaos, sequential, threads};

use crate::support::*;

type Shelf = KeyedStore<i32, usize>;

/// A request for items, which is made at `at` and dropped after `patience`.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Order {
    at: f64,
    pick: Pick<i32>,
    count: usize,
    limit: f64,
    patience: f64,
}

#[twactor::process(persist = "shopper")]
async fn shopper(cx: &Context<Process>, shelf: Addr<Shelf>, order: Order) {
    let Order { at, pick, count, limit, patience } = order;
    cx.sleep(at).await;
    if let Some(items) = cx.timeout(patience, shelf.get_batch(cx, pick, count, limit)).await {
        writeln!(cx, "{at} to {}: {items:?}", cx.now());
    }
}

/// Each item is its place in `puts`, which has times and keys.
fn build(
    config: Config,
    shelf: Shelf,
    puts: &[(f64, i32)],
    orders: &[Order],
) -> (Simulation, Transcript, Addr<Shelf>) {
    let (mut sim, output) = Transcript::of(config);
    sim.register::<Shelf>("shelf");
    let shelf = sim.add("shelf", shelf);
    for (item, &(time, key)) in puts.iter().enumerate() {
        sim.send_at(time, shelf.supply(key, item));
    }
    orders.iter().for_each(|order| _ = sim.start(shopper(shelf, order.clone())));
    (sim, output, shelf)
}

#[test]
fn each_pick_and_each_end_of_a_batch_give_what_was_worked_out_on_paper() {
    let mut puts = [5, 9, 1, 9, 3, 7, 1, 4].map(|key| (0.0, key)).to_vec();
    puts.extend([(12.0, 8), (13.0, 8), (14.0, 8), (17.0, 8)]);
    let orders = [
        (1, Pick::Highest, 1, 99),
        (2, Pick::Lowest, 1, 99),
        (3, Pick::Oldest, 1, 99),
        (4, Pick::AtLeast(6), 1, 99),
        (5, Pick::AtMost(6), 1, 99),
        (6, Pick::OneOf(vec![1, 3]), 1, 99),
        (7, Pick::Key(2), 1, 0),
        (8, Pick::Highest, usize::MAX, 0),
        // The first is full at 13. The last item comes at the second's very deadline.
        (9, Pick::Key(8), 2, 99),
        (10, Pick::Oldest, 3, 7),
    ];
    let orders = orders.map(|(at, pick, count, limit)| Order {
        at: at.into(),
        pick,
        count,
        limit: limit.into(),
        patience: 999.0,
    });
    with_rollbacks(|config| {
        let (mut sim, output, shelf) = build(config, KeyedStore::new(8).after(9.0), &puts, &orders);
        let report = run(&mut sim);
        assert_eq!(
            output.text(),
            "1 to 1: [1]\n2 to 2: [2]\n3 to 3: [0]\n4 to 4: [5]\n5 to 5: [7]\n6 to 6: [4]\n\
             7 to 7: []\n8 to 8: [3, 6]\n9 to 13: [8, 9]\n10 to 17: [10]\n"
        );
        let (shelf, queue) = (sim.get(shelf), sim.get(shelf).get_queue());
        assert!(shelf.items().eq([(&8, &11)]));
        // One item is set aside from 12 to 13, and one from 14 to 17.
        assert_eq!((shelf.mean_items(17.0), shelf.put_queue().served()), (4.0 / 8.0, 4));
        assert_eq!((queue.served(), queue.gave_up(), queue.waits().total()), (2, 0, 11.0));
        assert_eq!(queue.length().area(17.0), 11.0);
        report
    });
}

/// Puts and orders, no two of whose moments are at one time.
fn random_trade(seed: u64) -> (Vec<(f64, i32)>, Vec<Order>) {
    let (mut rng, mut puts, mut orders) = (SmallRng::seed_from_u64(seed), Vec::new(), Vec::new());
    for step in 0..1200 {
        let (at, key) = (f64::from(step), rng.random_range(0..30));
        // Gluts and shortages take turns.
        if rng.random_bool(if step / 150 % 2 == 0 { 0.85 } else { 0.25 }) {
            puts.push((at, key));
            continue;
        }
        let pick = match rng.random_range(0..11) {
            0 => Pick::Oldest,
            1 => Pick::Lowest,
            2 => Pick::Highest,
            3 => Pick::Key(key),
            4 => Pick::OneOf(vec![key, rng.random_range(0..30), key]),
            5..8 => Pick::AtLeast(key),
            _ => Pick::AtMost(key),
        };
        let [limit, patience] =
            [0.25, 0.5].map(|part| f64::from(rng.random_range(0..99)) + part + at / 8192.0);
        orders.push(Order { at, pick, count: rng.random_range(1..4), limit, patience });
    }
    (puts, orders)
}

const ROOM: usize = 40;

/// How well an item suits a pick, where less is better, or `None` if it does not.
fn fit(pick: &Pick<i32>, key: i32) -> Option<i32> {
    match pick {
        Pick::Oldest => Some(0),
        Pick::Lowest => Some(key),
        Pick::Highest => Some(-key),
        Pick::Key(wanted) => (key == *wanted).then_some(0),
        Pick::OneOf(wanted) => wanted.contains(&key).then_some(0),
        Pick::AtLeast(least) => (key >= *least).then_some(key),
        Pick::AtMost(most) => (key <= *most).then_some(-key),
        _ => unreachable!(),
    }
}

/// The output and the items left, from a store that searches plain lists.
fn by_plain_lists(puts: &[(f64, i32)], orders: &[Order]) -> (String, Vec<usize>) {
    #[derive(Clone, Copy)]
    enum Moment {
        Put,
        Ask,
        Deadline,
        GiveUp,
    }
    let mut moments =
        Vec::from_iter(puts.iter().zip(0..).map(|(put, at)| (put.0, Moment::Put, at)));
    for (index, Order { at, limit, patience, .. }) in orders.iter().enumerate() {
        moments.extend([(*at, Moment::Ask, index), (at + limit, Moment::Deadline, index)]);
        moments.push((at + patience, Moment::GiveUp, index));
    }
    moments.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut output, mut free, mut outside) = (String::new(), Vec::<usize>::new(), VecDeque::new());
    let mut waiting: Vec<(usize, Vec<usize>)> = Vec::new();
    for (now, moment, index) in moments {
        let mut hand_over = |(index, items): (usize, Vec<usize>)| {
            output += &format!("{} to {now}: {items:?}\n", orders[index].at);
        };
        let place = waiting.iter().position(|waiter| waiter.0 == index);
        let mut returned = VecDeque::new();
        match (moment, place) {
            (Moment::Put, _) => outside.push_back(index),
            (Moment::Ask, _) => {
                let Order { pick, count, .. } = &orders[index];
                let mut found = free.clone();
                found.retain(|&item| fit(pick, puts[item].1).is_some());
                found.sort_by_key(|&item| (fit(pick, puts[item].1), item));
                found.truncate(*count);
                free.retain(|item| !found.contains(item));
                if found.len() == *count {
                    hand_over((index, found))
                } else {
                    waiting.push((index, found))
                }
            }
            (Moment::Deadline, Some(place)) => hand_over(waiting.remove(place)),
            (Moment::GiveUp, Some(place)) => returned = waiting.remove(place).1.into(),
            _ => {}
        }
        loop {
            let held = free.len() + waiting.iter().map(|waiter| waiter.1.len()).sum::<usize>();
            let next =
                returned.pop_front().or_else(|| (held < ROOM).then(|| outside.pop_front())?);
            let Some(item) = next else { break };
            let accepts = |index: usize| fit(&orders[index].pick, puts[item].1).is_some();
            let Some(place) = waiting.iter().position(|waiter| accepts(waiter.0)) else {
                free.push(item);
                continue;
            };
            waiting[place].1.push(item);
            if waiting[place].1.len() == orders[waiting[place].0].count {
                hand_over(waiting.remove(place));
            }
        }
    }
    free.sort_unstable();
    (output, free)
}

fn items_left(sim: &Simulation, shelf: Addr<Shelf>) -> Vec<usize> {
    sim.get(shelf).items().map(|(_, &item)| item).collect()
}

#[test]
fn a_random_trade_goes_as_with_plain_lists_also_with_rollbacks() {
    let mut rolled_back = 0;
    let configs = [sequential(), chaos(0), threads(2)];
    for (seed, config) in (0..).zip(configs) {
        let (puts, orders) = random_trade(seed);
        let (mut sim, output, shelf) = build(config, KeyedStore::new(ROOM), &puts, &orders);
        rolled_back += run(&mut sim).rolled_back;
        assert_eq!((output.text(), items_left(&sim, shelf)), by_plain_lists(&puts, &orders));
        let (put_queue, get_queue) = (sim.get(shelf).put_queue(), sim.get(shelf).get_queue());
        assert_eq!(get_queue.served(), output.text().lines().count() as u64);
        assert_eq!(get_queue.served() + get_queue.gave_up(), orders.len() as u64);
        assert!(get_queue.gave_up() > 10 && put_queue.waits().max() > 10.0);
    }
    assert!(rolled_back > 0);
}

#[test]
fn a_random_trade_resumes_with_its_unfinished_batches() {
    let (folder, (puts, orders)) = (tempfile::tempdir().unwrap(), random_trade(9));
    let file = folder.path().join("trade");
    let (mut sim, before, _) = build(sequential(), KeyedStore::new(ROOM), &puts, &orders);
    sim.run().until(1190.0).checkpoint(&file).wait().unwrap();
    let (mut sim, after, shelf) = build(chaos(0), KeyedStore::new(ROOM), &puts, &orders);
    sim.resume(&file).unwrap();
    assert!(sim.get(shelf).get_queue().length().value() > 10.0);
    run(&mut sim);
    let output = before.text() + &after.text();
    assert_eq!((output, items_left(&sim, shelf)), by_plain_lists(&puts, &orders));
}

#[test]
fn what_can_never_be_served_fails_the_run() {
    const FOREVER: f64 = f64::INFINITY;
    for (pick, count, limit, cause) in [
        (Pick::AtLeast(f64::NAN), 1, 1.0, "a key is NaN"),
        (Pick::Oldest, 1, -1.0, "a batch cannot wait for -1"),
        (Pick::Oldest, 1, f64::NAN, "a batch cannot wait for NaN"),
        (Pick::Oldest, 4, FOREVER, "a batch of 4 can never be full in a store with room for 3"),
        (Pick::OneOf(Vec::new()), 1, FOREVER, "has no keys"),
    ] {
        let mut sim = Simulation::new(sequential());
        let (tray, [hero]) = (sim.add("tray", KeyedStore::<f64, ()>::new(3)), heroes(&mut sim));
        let wish = hero.live(std::sync::Arc::new(move |_, cx| {
            let batch = tray.get_batch(cx, pick.clone(), count, limit);
            Box::pin(async move { drop(batch.await) })
        }));
        sim.send_at(0.0, wish);
        assert_fails(&mut sim, ErrorKind::Model, &["tray", cause]);
    }
    let mut sim = Simulation::new(sequential());
    let tray = sim.add("tray", KeyedStore::new(3));
    sim.send_at(0.0, tray.supply((1, f64::NAN), ()));
    assert_fails(&mut sim, ErrorKind::Model, &["tray", "holds a NaN"]);
}

/// A key that counts how often it is cloned or compared.
struct Counted(u32, Counter);

impl Clone for Counted {
    fn clone(&self) -> Self {
        self.1.add();
        Self(self.0, self.1.clone())
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.1.add();
        self.0.partial_cmp(&other.0)
    }
}

#[twactor::process]
async fn choosy(
    cx: &Context<Process>,
    shelf: Addr<KeyedStore<Counted, ()>>,
    pick: Pick<Counted>,
    count: usize,
) {
    shelf.get_batch(cx, pick, count, f64::INFINITY).await;
}

/// The clones and comparisons of keys for each event, with `len` waiters and as many items.
fn work_for_each_event(len: u32) -> u64 {
    let (work, mut sim) = (Counter::default(), Simulation::new(chaos(0).save_interval(1)));
    let (shelf, key) =
        (sim.add("shelf", KeyedStore::new(usize::MAX)), |key| Counted(key, work.clone()));
    for place in 0..len {
        // Each item suits only the last waiter, and `len` more fill one long batch.
        let (pick, wanted) = match place % 3 {
            0 => (Pick::AtLeast(key(9 * len - place)), 9 * len - place),
            1 => (Pick::AtMost(key(place)), place),
            _ => (Pick::Key(key(2 * len + place)), 2 * len + place),
        };
        sim.start(choosy(shelf, pick, 1));
        sim.send_at(1.0, shelf.supply(key(4 * len + place), ()));
        sim.send_at(2.0, shelf.supply(key(6 * len), ()));
        sim.send_at((3 + len - place).into(), shelf.supply(key(wanted), ()));
    }
    sim.start(choosy(shelf, Pick::Key(key(6 * len)), len as usize));
    let report = run(&mut sim);
    assert_eq!(sim.get(shelf).get_queue().served(), u64::from(len) + 1);
    work.get() / (report.committed + report.rolled_back)
}

#[test]
fn thirty_times_the_waiters_and_items_cost_less_than_three_times_as_much_for_each_event() {
    let (few, many) = (work_for_each_event(30), work_for_each_event(900));
    assert!(many < 3 * few, "{few} steps for each event became {many}");
}

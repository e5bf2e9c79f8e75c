//! Random draws and the digest depend on the model and the seed alone.

use std::collections::BTreeSet;

use twactor::prelude::*;
use twactor_tests::{every_engine, sequential};

use crate::support::*;

#[sim_object]
#[derive(Default)]
struct Die(Vec<u64>);

#[sim_object]
impl Die {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.roll(cx);
    }

    #[handler]
    fn roll(&mut self, cx: &Context<Self>) {
        self.0.push(cx.rng().next_u64());
    }

    #[handler]
    fn rest(&mut self) {}

    #[handler]
    fn wait(&mut self, _reason: u32) {}
}

/// These values are a promise to every model that has recorded a result. Never update them.
#[test]
fn golden_draws_and_digest() {
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config.seed(7));
        let die = sim.add("die", Die::default());
        let dice = sim.add_group("dice", 2, |_, _| Die::default());
        let long = sim.add("a die whose name is longer than thirty-two bytes", Die::default());
        let [courier] = actors(&mut sim);
        sim.place(courier, 1);
        sim.send_at(0.5, relay(courier, 1.0, die.roll()));
        sim.send_at(2.0, die.roll());
        let report = run(&mut sim);
        let draws = [die, dice.at(0), dice.at(1), long].map(|die| sim.get(die).0.clone());
        let golden = [
            0xf7b9_1244_bec1_0a68,
            0xf210_ffd7_b750_f577,
            0x0977_7160_4adc_acfa,
            0xfbd4_63b6_c69a_d264,
            0x03f6_30d9_9169_5e93,
            0x2b90_c9ec_36c7_ed94,
        ];
        assert_eq!(draws.concat(), golden);
        assert_eq!((report.committed, report.digest), (7, 0x4ac0_e8ac_d142_a970));
        report
    });
}

/// The same promise for draws through `rand`, whose algorithms a new version of it may change.
#[test]
fn golden_distributions() {
    let (mut sim, output) = twactor_tests::Transcript::of(sequential().seed(7));
    let [a] = actors(&mut sim);
    let draw = act(a, |_, cx| {
        let (mut rng, mut bytes, mut cards) = (cx.rng(), [0; 3], [1, 2, 3, 4, 5]);
        rng.fill_bytes(&mut bytes);
        cards.shuffle(&mut rng);
        write!(cx, "{bytes:?} {cards:?} {} {} ", rng.next_u32(), rng.random::<f64>());
        write!(cx, "{} {}", rng.random_range(0..1000_usize), rng.random_range(0.5..1.5));
    });
    sim.send_at(0.0, draw);
    run(&mut sim);
    assert_eq!(
        output.text(),
        "[92, 62, 5] [4, 2, 3, 1, 5] 1638567338 0.049940105213400865 117 0.5951166331672624"
    );
}

#[test]
fn adding_an_object_shifts_no_others_draws() {
    let draws = |config, crowded: bool| {
        let mut sim = Simulation::new(config);
        if crowded {
            let intruder = sim.add("intruder", Die::default());
            sim.send_at(0.5, intruder.roll());
        }
        let die = sim.add("die", Die::default());
        let dice = sim.add_group("dice", if crowded { 300 } else { 2 }, |_, _| Die::default());
        sim.send_at(1.0, die.roll());
        run(&mut sim);
        [die, dice.at(0), dice.at(1)].map(|die| sim.get(die).0.clone())
    };
    let alone = draws(sequential(), false);
    for config in every_engine() {
        assert_eq!(draws(config, true), alone);
    }
}

fn first_draw(seed: u64, name: &str) -> u64 {
    let mut sim = Simulation::new(sequential().seed(seed));
    let die = sim.add(name, Die::default());
    run(&mut sim);
    sim.get(die).0[0]
}

#[test]
fn each_seed_and_name_has_its_own_stream() {
    let long = "x".repeat(64);
    let names = ["", "a", "b", "a\0", "a[0]", "a[1]", "a[01]", &long, &format!("{long}y")];
    let seeds = [0, 1, 1 << 32, u64::MAX];
    let draws = seeds.map(|seed| names.map(|name| first_draw(seed, name)));
    assert_eq!(BTreeSet::from_iter(draws.concat()).len(), seeds.len() * names.len());
}

#[test]
fn a_member_of_a_group_draws_as_a_single_object_of_its_name_does() {
    let mut sim = Simulation::new(sequential());
    let dice = sim.add_group("dice", 20, |_, _| Die::default());
    run(&mut sim);
    assert_eq!(sim.get(dice.at(17)).0, [first_draw(0, "dice[17]")]);
}

#[test]
fn the_digest_covers_time_receiver_and_handler_and_not_arguments() {
    let digest = |time, receiver, call: fn(Addr<Die>) -> Call| {
        let mut sim = Simulation::new(sequential());
        let dice = sim.add_group("dice", 2, |_, _| Die::default());
        sim.send_at(time, call(dice.at(receiver)));
        run(&mut sim).digest
    };
    let base = digest(1.0, 0, |die| die.wait(1));
    assert_eq!(base, digest(1.0, 0, |die| die.wait(2)));
    assert_ne!(base, digest(1.0_f64.next_up(), 0, |die| die.wait(1)));
    assert_ne!(base, digest(1.0, 1, |die| die.wait(1)));
    assert_ne!(base, digest(1.0, 0, |die| die.rest()));
}

//! Handlers in traits, and addresses of traits.

use std::any::Any;
use std::collections::BTreeSet;
use std::fmt::Debug;

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::fleet::{Afloat, AfloatCalls};
use twactor_tests::{Transcript, sequential};

use super::assert_history;
use crate::support::{assert_fails, assert_mentions, run};

#[sim_object]
trait Target: Debug {
    fn health(&mut self) -> &mut i32;

    fn armour(&self) -> i32 {
        0
    }

    #[handler]
    fn hit(&mut self, cx: &Context<Self>, damage: i32) -> i32 {
        *self.health() -= damage - self.armour();
        writeln!(cx, "{} {} has {}", cx.now(), cx.name(), self.health());
        *self.health()
    }

    #[handler]
    fn describe(&self, cx: &Context<Self>);
}

#[sim_object]
trait Mover: Target {
    #[handler]
    async fn drive(&mut self, cx: &Context<Self>, hours: f64) -> Result<f64, String> {
        let hours = Some(hours).filter(|hours| *hours >= 0.0).ok_or("no driving backwards")?;
        cx.sleep(hours).await;
        writeln!(cx, "{} {} arrives", cx.now(), cx.name());
        cx.send(cx.me().hit(1));
        Ok(cx.now())
    }

    #[handler(interrupt)]
    fn halt(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} {} halts", cx.now(), cx.name());
    }
}

#[sim_object]
trait Gunner: Target {
    #[handler]
    fn fire(&mut self, cx: &Context<Self>, at: Addr<dyn Target>) {
        cx.send_in(1.0, at.hit(5));
    }

    #[handler(simultaneous)]
    fn load(&mut self, cx: &Context<Self>, shells: Vec<u32>) {
        writeln!(cx, "{} loads {shells:?}", cx.now());
    }

    #[handler(deferred)]
    fn ready(&mut self, cx: &Context<Self>, reply: Reply<bool>) {
        cx.reply(reply, true);
    }
}

/// Both its supertraits have `Target`.
#[sim_object]
trait Fighter: Mover + Gunner {}

#[sim_object]
#[derive(Debug, Serialize, Deserialize)]
struct Bunker(i32);

#[sim_object(persist)]
impl Bunker {}

#[sim_object]
impl Target for Bunker {
    fn health(&mut self) -> &mut i32 {
        &mut self.0
    }

    #[handler]
    fn hit(&mut self, cx: &Context<Self>, _: i32) -> i32 {
        writeln!(cx, "{} the bunker stands", cx.now());
        self.0
    }

    #[handler]
    fn describe(&self, cx: &Context<Self>) {
        writeln!(cx, "{} {self:?}", cx.now());
    }
}

#[sim_object]
#[derive(Debug, Serialize, Deserialize)]
struct Tank {
    health: i32,
}

#[sim_object(persist)]
impl Tank {
    #[handler]
    fn wave(&self, cx: &Context<Self>) {
        writeln!(cx, "{} {} waves", cx.now(), cx.name());
    }
}

#[sim_object]
impl Target for Tank {
    fn health(&mut self) -> &mut i32 {
        &mut self.health
    }

    fn armour(&self) -> i32 {
        -1
    }

    #[handler]
    fn describe(&self, cx: &Context<Self>) {
        writeln!(cx, "{} {self:?}", cx.now());
    }
}

#[sim_object]
impl Mover for Tank {}

#[sim_object]
impl Gunner for Tank {}

#[sim_object]
impl Fighter for Tank {}

/// A trait from another crate.
#[sim_object]
impl Afloat for Tank {
    fn knots(&self) -> f64 {
        2.0
    }
}

fn tank_and_bunker(sim: &mut Simulation) -> (Addr<Tank>, Addr<Bunker>) {
    let (tank, bunker) = (sim.add("tank", Tank { health: 20 }), sim.add("bunker", Bunker(9)));
    sim.place(tank, 0);
    sim.place(bunker, 1);
    (tank, bunker)
}

#[test]
fn each_type_runs_the_default_or_its_override() {
    let expected = "1 tank has 16\n1 the bunker stands\n2 Tank { health: 16 }\n2 Bunker(9)\n\
                    4 the bunker stands\n5 tank has 10\n";
    assert_history(expected, 0, |sim| {
        let (tank, bunker) = tank_and_bunker(sim);
        let targets: [Addr<dyn Target>; 2] = [Addr::upcast(tank), Addr::upcast(bunker)];
        for target in targets {
            sim.send_at(1.0, target.hit(3));
            sim.send_at(2.0, target.describe());
        }
        sim.send_at(3.0, tank.fire(targets[1]));
        sim.send_at(4.0, tank.fire(targets[0]));
        vec![tank.wave(), bunker.describe()]
    });
}

#[test]
fn a_call_through_a_trait_is_the_same_event_as_a_direct_one() {
    let digest = |call: fn(Addr<Tank>) -> Call<i32>| {
        let (mut sim, _) = Transcript::of(sequential());
        let (tank, _) = tank_and_bunker(&mut sim);
        sim.send_at(1.0, call(tank));
        (run(&mut sim).digest, sim.get(tank).health)
    };
    let direct = digest(|tank| tank.hit(3));
    assert_eq!(direct.1, 16);
    assert_eq!(digest(|tank| Addr::upcast::<dyn Target>(tank).hit(3)), direct);
    assert_eq!(digest(|tank| Addr::upcast::<dyn Fighter>(tank).hit(3)), direct);
    assert_eq!(digest(|tank| Port::to(Addr::upcast::<dyn Mover>(tank)).hit().call(3)), direct);
}

#[test]
fn an_async_handler_from_a_trait_makes_the_object_busy_for_its_own_handlers() {
    let expected =
        "3.5 tank arrives\n3.5 tank waves\n3.5 tank has 18\n6 tank halts\n9 tank sails 4 miles\n";
    assert_history(expected, 0, |sim| {
        let (tank, _) = tank_and_bunker(sim);
        let fighter = Addr::upcast::<dyn Fighter>(tank);
        sim.send_at(1.0, fighter.drive(2.5));
        sim.send_at(2.0, tank.wave());
        sim.send_at(5.0, fighter.drive(4.0));
        sim.send_at(6.0, fighter.halt());
        sim.send_at(7.0, tank.sail(4.0));
        // These wait for the tank, and are cancelled while they do.
        vec![tank.wave()]
    });
}

#[twactor::process(persist)]
async fn regret(cx: &Context<Process>, tank: Addr<Tank>) {
    cx.send(tank.drive(3.0));
    let wave = cx.send_in(1.0, tank.wave());
    cx.sleep(2.0).await;
    cx.cancel(wave);
}

#[test]
fn an_own_call_that_waits_behind_a_traits_handler_can_be_cancelled() {
    assert_history("3 tank arrives\n3 tank has 18\n", 0, |sim| {
        let (tank, _) = tank_and_bunker(sim);
        sim.start(regret(tank));
        vec![tank.wave()]
    });
}

#[twactor::process(persist)]
async fn commander(cx: &Context<Process>, mut all: Vec<Addr<dyn Fighter>>) {
    all.push(Addr::upcast(cx.spawn("reserve", Tank { health: 50 })));
    for fighter in all {
        cx.send_in(1.0, fighter.load(1));
        cx.send_in(1.0, fighter.load(2));
        let answers = (cx.ask(fighter.ready()).await, cx.ask(fighter.drive(2.0)).await);
        writeln!(cx, "{answers:?}");
    }
}

#[test]
fn answers_and_options_work_through_a_trait_and_for_spawned_objects() {
    let expected = "2 tank arrives\n(true, 2.0)\n2 loads [1, 2]\n2 tank has 18\n\
                    4 reserve arrives\n(true, 4.0)\n4 loads [1, 2]\n4 reserve has 48\n";
    assert_history(expected, 0, |sim| {
        let (tank, _) = tank_and_bunker(sim);
        sim.start(commander(vec![Addr::upcast(tank)]));
        vec![tank.wave()]
    });
}

#[test]
fn an_error_of_a_default_body_names_the_object_and_the_handler() {
    let mut sim = Simulation::new(sequential());
    let (tank, _) = tank_and_bunker(&mut sim);
    sim.send_at(2.0, tank.drive(-1.0));
    assert_fails(
        &mut sim,
        ErrorKind::Model,
        &["`drive` of tank", "time 2", "no driving backwards"],
    );
}

#[test]
fn an_address_of_a_trait_compares_and_knows_its_type() {
    let mut sim = Simulation::new(sequential());
    let (tank, bunker) = tank_and_bunker(&mut sim);
    let [first, second]: [Addr<dyn Target>; 2] = [Addr::upcast(tank), Addr::upcast(bunker)];
    let by_steps: Addr<dyn Target> = Addr::upcast(Addr::upcast::<dyn Fighter>(tank));
    assert!(first == by_steps && first != second && first < second);
    assert_eq!(BTreeSet::from([second, first, by_steps]).len(), 2);
    assert_eq!(Addr::id(first), Addr::id(tank));
    assert_eq!((Addr::downcast(first), Addr::downcast::<Bunker>(first)), (Some(tank), None));
    assert_eq!(Addr::downcast(Addr::upcast::<dyn Any>(second)), Some(bunker));
    assert_eq!((size_of::<Addr<Tank>>(), size_of::<Option<Addr<dyn Target>>>()), (16, 24));
    assert!(serde_json::to_string(&first).is_ok());
}

#[test]
fn a_mixed_graph_is_linked_placed_and_named_from_one_list() {
    let (mut sim, _) = Transcript::of(Config::new().engine(Engine::NullMessage).workers(2));
    let (tank, bunker) = tank_and_bunker(&mut sim);
    let depot = sim.add("depot", twactor::resources::Resource::new(1));
    let all: [Addr<dyn Any>; 3] = [Addr::upcast(tank), Addr::upcast(bunker), Addr::upcast(depot)];
    assert_eq!(all.map(|own| sim.name(own)), ["tank", "bunker", "depot"]);
    (0..).zip(all).for_each(|(worker, own)| sim.place(own, worker));
    sim.link(all[0], Addr::upcast::<dyn Target>(bunker), 2.0);
    sim.send_at(0.0, tank.fire(Addr::upcast(bunker)));
    assert_fails(&mut sim, ErrorKind::Model, &["from tank to bunker has a lookahead of 2"]);
}

#[sim_object]
trait Sink<M> {
    #[handler]
    async fn take(&mut self, cx: &Context<Self>, message: M) -> M {
        cx.sleep(1.0).await;
        message
    }
}

#[sim_object]
trait Filter<M: Sync>: Sink<M> {}

/// Its blocks lack the bounds that messages need.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Crate<T>(Option<T>);

#[sim_object(persist, traits(Sink<T>, Filter<T>))]
impl<T: Sync> Crate<T> {
    #[handler]
    fn pack(&mut self, cx: &Context<Self>, content: T) {
        self.0 = Some(content);
        cx.send(cx.me().label());
    }

    #[handler]
    fn label(&self, cx: &Context<Self>) {
        writeln!(cx, "{} packed", cx.now());
    }
}

#[sim_object]
impl<T: Sync> Sink<T> for Crate<T> {}

#[sim_object]
impl<T: Sync> Filter<T> for Crate<T> {}

#[sim_object]
impl Sink<u8> for Bunker {}

#[sim_object]
impl Sink<String> for Bunker {
    #[handler]
    async fn take(&mut self, _: &Context<Self>, message: String) -> String {
        message.to_uppercase()
    }
}

#[twactor::process(persist)]
async fn feed(cx: &Context<Process>, filter: Addr<dyn Filter<String>>, bunker: Addr<Bunker>) {
    let words = [cx.ask(filter.take("a".into())).await, cx.ask(bunker.take("b".to_owned())).await];
    let number = cx.ask(bunker.take(7_u8)).await;
    writeln!(cx, "{} {words:?} {number}", cx.now());
}

#[test]
fn traits_and_objects_may_be_generic() {
    assert_history("1 packed\n2 [\"a\", \"B\"] 7\n", 0, |sim| {
        sim.register::<Crate<String>>("crate");
        let (own, (_, bunker)) = (sim.add("crate", Crate(None)), tank_and_bunker(sim));
        sim.start(feed(Addr::upcast(own), bunker));
        sim.send_at(0.5, own.pack("tea".into()));
        vec![own.label(), bunker.describe()]
    });
}

#[sim_object]
trait Clock {
    #[handler]
    async fn tick(&mut self, cx: &Context<Self>, mut count: u32) {
        loop {
            cx.sleep(1.0).await;
            count += 1;
            if count == 12_000 {
                return writeln!(cx, "{} {count} ticks", cx.now());
            }
        }
    }
}

#[sim_object]
impl Clock for Tank {}

#[sim_object]
impl Clock for Bunker {
    #[handler]
    async fn tick(&mut self, cx: &Context<Self>, step: u32) {
        loop {
            cx.sleep(0.5).await;
            self.0 += step as i32;
        }
    }
}

#[test]
fn a_loop_in_a_default_body_or_an_override_keeps_its_log_short() {
    let (mut sim, output) = Transcript::of(sequential());
    let (tank, bunker) = tank_and_bunker(&mut sim);
    sim.send_at(0.0, tank.tick(0));
    sim.send_at(0.0, bunker.tick(2));
    let report = sim.run().until(12_000.25).wait().unwrap();
    assert_eq!((&*output.text(), sim.get(bunker).0), ("12000 12000 ticks\n", 9 + 48_000));
    assert!(report.peak_items < 40 && report.warnings.is_empty(), "{report:?}");
}

#[derive(Clone)]
struct Whisper;

#[sim_object]
trait Listener {
    #[handler]
    fn hear(&self, _word: Whisper) {}

    #[handler(at_gvt)]
    fn sign(&self) {}
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Spy;

#[sim_object(persist)]
impl Spy {
    #[handler]
    async fn lurk(&mut self, cx: &Context<Self>) {
        cx.sleep(5.0).await;
    }
}

#[sim_object]
impl Listener for Spy {}

#[test]
fn a_trait_that_cannot_be_stored_is_refused_before_the_run() {
    let (mut sim, folder) = (Simulation::new(sequential()), tempfile::tempdir().unwrap());
    let spy = sim.add("spy", Spy);
    sim.send_at(1.0, spy.hear(Whisper));
    let error = sim.run().checkpoint(folder.path().join("saved")).wait().unwrap_err();
    assert_mentions(error, &["Spy` has handlers from `Listener`", "derive `Serialize`"]);
    assert_eq!(run(&mut sim).committed, 1);
}

#[test]
fn an_at_gvt_call_cannot_wait_behind_another_blocks_async_handler() {
    let mut sim = Simulation::new(sequential());
    let spy = sim.add("spy", Spy);
    sim.send_at(0.0, spy.lurk());
    sim.send_at(1.0, spy.sign());
    assert_fails(&mut sim, ErrorKind::Model, &["`sign` of spy", "without async handlers"]);
}

//! Mortal objects of three types that share traits. They raise, hit, question and kill each other, so
//! that calls and `try_ask`s meet the dead in every way. After a rollback, an id is often used again
//! with another type.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Topic;

use super::dice::Dice;

/// The model's constant.
struct Army {
    camps: Group<Camp>,
    net: Addr<Topic<u64>>,
    whole_times: bool,
}

pub fn add(sim: &mut Simulation, rng: &mut impl Rng) {
    sim.register::<Topic<u64>>("net");
    let camp = |_, _| Camp { dice: Dice(0), known: Vec::new(), budget: 30 };
    let (camps, net) =
        (sim.add_group("camp", rng.random_range(1..5), camp), sim.add("net", Topic::new()));
    camps.iter().for_each(|camp| sim.place(camp, rng.random_range(0..8)));
    sim.place(net, rng.random_range(0..8));
    let veteran = sim.add("veteran", Sergeant(Dice(0), Vec::new()));
    sim.send_at(0.0, camps.at(0).meet(Addr::upcast(veteran)));
    sim.add_constant(Army { camps, net, whole_times: rng.random() });
}

pub fn summary(sim: &Simulation) -> String {
    fn dice<T: Mortal + twactor::SimObject>(sim: &Simulation) -> Vec<(twactor::ObjectId, u64)> {
        sim.living::<T>().into_iter().map(|own| (Addr::id(own), sim.get(own).peek())).collect()
    }
    let camps: Vec<_> = sim.living::<Camp>().into_iter().map(|own| sim.get(own).dice.0).collect();
    format!(
        "{camps:x?} {:x?}\n",
        [dice::<Private>(sim), dice::<Sergeant>(sim), dice::<Runner>(sim)]
    )
}

#[sim_object]
trait Mortal {
    fn dice(&mut self) -> &mut Dice;

    fn peek(&self) -> u64;

    /// It ends the march of a runner.
    #[handler(interrupt)]
    fn wound(&mut self, cx: &Context<Self>, value: u64) {
        self.dice().absorb(cx, value);
        if self.dice().pick(cx, 3) == 0 {
            writeln!(cx, "{} {} falls", cx.now(), cx.name());
            cx.retire();
        }
    }

    #[handler(simultaneous)]
    fn hear(&mut self, cx: &Context<Self>, values: Vec<u64>) {
        values.into_iter().for_each(|value| self.dice().absorb(cx, value));
    }
}

#[sim_object]
trait Soldier: Mortal {
    #[handler]
    fn number(&mut self, cx: &Context<Self>) -> u64 {
        self.dice().pick(cx, 1000) as u64
    }

    #[handler(deferred)]
    fn promise(&mut self, cx: &Context<Self>, reply: Reply<u64>) {
        cx.reply(reply, self.peek());
    }
}

#[sim_object]
trait Marcher: Soldier {
    #[handler]
    async fn march(&mut self, cx: &Context<Self>, mut legs: u32) -> u64 {
        loop {
            cx.sleep(self.dice().delay(cx, cx.constant::<Army>().whole_times)).await;
            if self.dice().pick(cx, 12) == 0 {
                cx.retire();
            } else if legs == 0 {
                return self.peek();
            }
            legs = legs.saturating_sub(1);
        }
    }
}

macro_rules! mortal {
    ($($name:ident: $dice:tt),*) => {$(
        #[sim_object]
        impl Mortal for $name {
            fn dice(&mut self) -> &mut Dice {
                &mut self.$dice
            }

            fn peek(&self) -> u64 {
                self.$dice.0
            }
        }
    )*};
}

mortal!(Private: 0, Sergeant: 0, Runner: 1);

/// It has only what its traits give it.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Private(Dice);

#[sim_object(persist, mortal)]
impl Private {}

#[sim_object]
impl Soldier for Private {}

/// It keeps its promises later, or dies first.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Sergeant(Dice, Vec<Reply<u64>>);

#[sim_object(persist, mortal)]
impl Sergeant {
    #[init]
    fn enlist(&self, cx: &Context<Self>) {
        cx.send_every(2.0, cx.me().keep_promise());
        cx.send_in(9.0, cx.me().resign());
    }

    #[handler]
    fn keep_promise(&mut self, cx: &Context<Self>) {
        self.1.pop().into_iter().for_each(|reply| cx.reply(reply, self.0.0));
    }

    #[handler]
    fn resign(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[sim_object]
impl Soldier for Sergeant {
    #[handler]
    fn promise(&mut self, _: &Context<Self>, reply: Reply<u64>) {
        self.1.push(reply);
    }
}

/// It is large, and can be busy.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Runner([u64; 12], Dice);

#[sim_object(persist, mortal)]
impl Runner {}

#[sim_object]
impl Soldier for Runner {}

#[sim_object]
impl Marcher for Runner {}

/// It only shares the first level, and is never busy.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Mule(Dice);

#[sim_object(persist, mortal)]
impl Mule {}

mortal!(Mule: 0);

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Camp {
    dice: Dice,
    /// The latest that it has heard of, living or dead.
    known: Vec<Addr<dyn Mortal>>,
    budget: u32,
}

#[sim_object(persist)]
impl Camp {
    #[init]
    fn pitch(&self, cx: &Context<Self>) {
        cx.send(cx.me().act());
    }

    #[handler]
    fn meet(&mut self, cx: &Context<Self>, unit: Addr<dyn Mortal>) {
        self.dice.absorb(cx, 1);
        self.known.insert(0, unit);
        self.known.truncate(4);
    }

    #[handler]
    fn note(&mut self, cx: &Context<Self>, value: u64) {
        self.dice.absorb(cx, value);
    }

    #[handler]
    fn act(&mut self, cx: &Context<Self>) {
        let Army { camps, net, whole_times } = cx.constant();
        if self.known.is_empty() || self.dice.pick(cx, 3) == 0 {
            let unit = self.raise(cx);
            cx.send_all_in(self.dice.delay(cx, *whole_times), camps, |camp| camp.meet(unit));
            self.meet(cx, unit);
        }
        for _ in 0..3 {
            let unit = self.known[self.dice.pick(cx, self.known.len())];
            let (delay, value) = (self.dice.delay(cx, *whole_times), self.dice.0);
            match self.dice.pick(cx, 9) {
                0 => _ = cx.send_in(delay, unit.wound(value)),
                1 => cx.cancel(cx.send_in(delay, unit.wound(value))),
                2 => _ = cx.send_in(delay, net.join(Port::to(unit).hear())),
                3 => _ = cx.send_in(delay, net.leave(Port::to(unit).hear())),
                4 => _ = cx.send_in(delay, net.publish(value)),
                _ => self.question(cx, unit, delay),
            }
        }
        self.budget -= 1;
        if self.budget > 0 {
            cx.send_in(self.dice.delay(cx, *whole_times), cx.me().act());
        }
    }

    fn raise(&mut self, cx: &Context<Self>) -> Addr<dyn Mortal> {
        match self.dice.pick(cx, 5) {
            0 => Addr::upcast(cx.spawn("private", Private(self.dice))),
            1 => Addr::upcast(cx.spawn("sergeant", Sergeant(self.dice, Vec::new()))),
            2 => Addr::upcast(cx.spawn("mule", Mule(self.dice))),
            _ => Addr::upcast(Addr::upcast::<dyn Marcher>(
                cx.spawn("runner", Runner([0; 12], self.dice)),
            )),
        }
    }

    fn question(&mut self, cx: &Context<Self>, unit: Addr<dyn Mortal>, delay: f64) {
        let runner = Addr::downcast::<Runner>(unit).map(Addr::upcast::<dyn Marcher>);
        let soldier: Option<Addr<dyn Soldier>> = runner
            .map(Addr::upcast)
            .or(Addr::downcast::<Sergeant>(unit).map(Addr::upcast))
            .or(Addr::downcast::<Private>(unit).map(Addr::upcast));
        let call = match (runner, soldier, self.dice.pick(cx, 4)) {
            (Some(runner), _, legs @ ..3) => runner.march(4 * legs as u32),
            (_, Some(soldier), 0) => soldier.number(),
            (_, Some(soldier), _) => soldier.promise(),
            (_, None, _) => {
                cx.send_at(cx.now().floor() + 1.0, unit.hear(self.dice.0));
                return;
            }
        };
        cx.start(question(cx.me(), delay, call));
    }
}

#[twactor::process(persist)]
async fn question(cx: &Context<Process>, camp: Addr<Camp>, delay: f64, call: Call<u64>) {
    cx.sleep(delay).await;
    let asked_at = cx.now();
    match cx.timeout(4.0, cx.try_ask(call)).await {
        Some(Some(value)) => _ = cx.send(camp.note(value)),
        Some(None) if cx.now() == asked_at => writeln!(cx, "{} the dead give no answer", cx.now()),
        Some(None) => writeln!(cx, "{} an answer is called off", cx.now()),
        None => _ = cx.send(camp.note(0)),
    }
}

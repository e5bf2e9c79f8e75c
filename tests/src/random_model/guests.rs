//! Three types of spawned object whose handlers have the same names, and differ in all else.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::dice::Dice;

/// Every greeting has arrived by then.
const STAY: f64 = 3.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Guest {
    Ant(Addr<Ant>),
    Bee(Addr<Bee>),
    Cat(Addr<Cat>),
}

impl Guest {
    pub fn spawn<T>(cx: &Context<T>, kind: usize) -> Self {
        match kind {
            0 => Self::Ant(cx.spawn("ant", Ant(Dice(0)))),
            1 => Self::Bee(cx.spawn("bee", Bee(Vec::new()))),
            _ => Self::Cat(cx.spawn("cat", Cat([Dice(0); 12]))),
        }
    }

    pub async fn ask<T>(self, cx: &Context<T>) -> u64 {
        match self {
            Self::Ant(ant) => cx.ask(ant.value()).await,
            Self::Bee(bee) => cx.ask(bee.value()).await.len() as u64,
            Self::Cat(cat) => cx.ask(cat.value()).await.map_or(0, f64::to_bits),
        }
    }

    /// Greetings fall on whole times, so that those of several senders form a set.
    pub fn greet<T>(self, cx: &Context<T>, value: u64) {
        let (hear, nudge) = match self {
            Self::Ant(ant) => (ant.hear(value), ant.nudge()),
            Self::Bee(bee) => (bee.hear(value.to_string()), bee.nudge()),
            Self::Cat(cat) => (cat.hear([value as u8; 3]), cat.nudge()),
        };
        cx.send_at(cx.now().floor() + 1.0, hear);
        let nudge = cx.send_in(0.25, nudge);
        if value.is_multiple_of(3) {
            cx.cancel(nudge);
        }
    }
}

#[sim_object]
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Ant(Dice);

#[sim_object(persist)]
impl Ant {
    #[init]
    fn arrive(&mut self, cx: &Context<Self>) {
        cx.send_in(STAY, cx.me().leave());
    }

    #[handler]
    fn value(&self, cx: &Context<Self>) -> u64 {
        cx.rng().next_u64()
    }

    #[handler(simultaneous)]
    fn hear(&mut self, cx: &Context<Self>, values: Vec<u64>) {
        values.into_iter().for_each(|value| self.0.absorb(cx, value));
    }

    #[handler]
    fn nudge(&mut self, cx: &Context<Self>) {
        self.0.absorb(cx, 1);
    }

    #[handler]
    fn leave(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} an ant leaves {:x}", cx.now(), self.0.0);
        cx.retire();
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Bee(Vec<String>);

#[sim_object(persist)]
impl Bee {
    #[init]
    fn arrive(&mut self, cx: &Context<Self>) {
        cx.send_in(STAY, cx.me().leave());
    }

    #[handler]
    async fn value(&mut self, cx: &Context<Self>) -> String {
        cx.sleep(0.5).await;
        cx.rng().random_range(0..2000).to_string()
    }

    #[handler(simultaneous)]
    fn hear(&mut self, words: Vec<String>) {
        self.0.push(words.join("+"));
    }

    #[handler]
    async fn nudge(&mut self, cx: &Context<Self>) {
        cx.sleep(0.25).await;
        self.0.push("nudged".into());
    }

    #[handler]
    fn leave(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} a bee leaves {:?}", cx.now(), self.0);
        cx.retire();
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Cat([Dice; 12]);

#[sim_object(persist)]
impl Cat {
    #[init]
    async fn arrive(&mut self, cx: &Context<Self>) {
        cx.send_in(STAY, cx.me().leave());
        cx.sleep(0.25).await;
    }

    #[handler(deferred)]
    fn value(&mut self, cx: &Context<Self>, reply: Reply<Option<f64>>) {
        cx.reply(reply, Some(cx.now()).filter(|_| self.0[0].pick(cx, 2) == 0));
    }

    #[handler(simultaneous)]
    fn hear(&mut self, cx: &Context<Self>, sounds: Vec<[u8; 3]>) {
        sounds.into_iter().for_each(|sound| self.0[11].absorb(cx, sound[2].into()));
    }

    #[handler(interrupt)]
    fn nudge(&mut self, cx: &Context<Self>) {
        self.0[11].absorb(cx, 1);
    }

    #[handler]
    fn leave(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} a cat leaves {:x}", cx.now(), self.0[11].0);
        cx.retire();
    }
}

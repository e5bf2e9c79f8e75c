//! Objects that wait, ask, queue, interrupt, spawn and retire at random.

use serde::{Deserialize, Serialize};
use twactor::futures::{FutureExt, StreamExt, join, select_biased, stream::FuturesUnordered};
use twactor::prelude::*;
use twactor::resources::{Resource, Store};

use super::dice::Dice;
use super::node::Node;

/// The objects of one model that have async handlers, and those that serve them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Crowd {
    agents: Group<Agent>,
    nodes: Group<Node>,
    desk: Addr<Resource>,
    tray: Addr<Store<u64>>,
    whole_times: bool,
    failure: f64,
}

impl Crowd {
    /// Half of all models get no agents.
    pub fn add(
        sim: &mut Simulation,
        rng: &mut impl Rng,
        nodes: Group<Node>,
        may_ask: bool,
    ) -> Self {
        sim.register::<Store<u64>>("tray");
        let agents = rng.random_range(0..12_usize).saturating_sub(5) * usize::from(may_ask);
        let crowd = Self {
            agents: sim.reserve_group("agent", agents),
            nodes,
            desk: sim.add("desk", Resource::new(rng.random_range(1..3))),
            tray: sim.add("tray", Store::new(2)),
            whole_times: rng.random(),
            failure: if rng.random_bool(0.2) { 0.005 } else { 0.0 },
        };
        for agent in crowd.agents.iter() {
            sim.fill(
                agent,
                Agent { crowd, dice: Dice(0), budget: 80, promises: Vec::new(), sent: None },
            );
            sim.place(agent, rng.random_range(0..8));
        }
        crowd
    }

    pub fn summary(&self, sim: &Simulation) -> String {
        let hashes: Vec<_> = self.agents.iter().map(|agent| sim.get(agent).dice.0).collect();
        format!(
            "{hashes:x?}\nstatistics {:?} {:?}\n",
            sim.get(self.desk).queue(),
            sim.get(self.tray).get_queue()
        )
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Agent {
    crowd: Crowd,
    dice: Dice,
    /// Acts left, which bounds the model.
    budget: u32,
    promises: Vec<Reply<u64>>,
    sent: Option<EventId>,
}

#[sim_object(persist)]
impl Agent {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().roam(1));
        cx.send_every(3.0, cx.me().poke());
    }

    #[handler]
    async fn roam(&mut self, cx: &Context<Self>, mut stride: u64) -> Result<(), String> {
        loop {
            stride += 1;
            self.dice.absorb(cx, stride);
            self.act(cx).await?;
            if self.dice.pick(cx, 12) == 0 || self.budget == 0 {
                return Ok(());
            }
        }
    }

    #[handler]
    async fn serve(&mut self, cx: &Context<Self>, value: u64) -> Result<u64, String> {
        self.dice.absorb(cx, value);
        for _ in 0..self.dice.pick(cx, 3) {
            self.act(cx).await?;
        }
        Ok(self.dice.0)
    }

    #[handler]
    fn look(&self, cx: &Context<Self>) -> u64 {
        self.dice.0 ^ cx.rng().next_u64()
    }

    #[handler(deferred)]
    fn promise(&mut self, reply: Reply<u64>) {
        self.promises.push(reply);
    }

    #[handler]
    fn poke(&mut self, cx: &Context<Self>) {
        self.dice.absorb(cx, 0);
        self.promises.drain(..).for_each(|reply| cx.reply(reply, self.dice.0));
        if self.budget > 0 && self.dice.pick(cx, 3) == 0 {
            cx.send(cx.me().roam(0));
        }
    }

    #[handler(interrupt)]
    async fn alarm(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} {} is interrupted", cx.now(), cx.name());
        if self.dice.pick(cx, 2) == 0 {
            cx.sleep(self.delay(cx)).await;
        }
    }

    async fn act(&mut self, cx: &Context<Self>) -> Result<(), String> {
        let Some(budget) = self.budget.checked_sub(1) else { return Ok(()) };
        self.budget = budget;
        let (crowd, value, delay, limit) =
            (self.crowd, self.dice.0, self.delay(cx), self.delay(cx));
        let other = crowd.agents.at(self.dice.pick(cx, crowd.agents.len()));
        let news = match self.dice.pick(cx, 12) {
            0 => cx.timeout(limit, cx.ask(other.serve(value))).await,
            1 => cx.timeout(limit, cx.ask(other.promise())).await,
            2 => join!(cx.sleep(delay), cx.timeout(limit, cx.ask(other.look()))).1,
            3 => select_biased! {
                () = cx.sleep(delay) => Some(1),
                item = crowd.tray.get(cx) => Some(item),
            },
            4 => cx.timeout(limit, crowd.tray.put(cx, value)).await.map(|()| 2),
            5 => match cx.timeout(limit, crowd.desk.preempt(cx, value as i32 % 3)).await {
                Some(mut permit) => Some(permit.hold(delay).await.to_bits()),
                None => None,
            },
            6 => {
                let naps =
                    [delay, limit, 1.0].map(|nap| cx.sleep(nap).map(move |()| nap.to_bits()));
                naps.into_iter().collect::<FuturesUnordered<_>>().skip(1).next().await
            }
            7 => {
                let child = cx.spawn(format!("child {value:x}"), Child { crowd, depth: 0 });
                cx.send_in(delay, other.serve(value));
                cx.timeout(limit, cx.ask(child.finish(other))).await
            }
            8 => {
                self.sent
                    .replace(cx.send_in(delay, other.serve(value)))
                    .into_iter()
                    .for_each(|id| cx.cancel(id));
                Some(3)
            }
            9 => {
                cx.send_in(delay, other.alarm());
                Some(4)
            }
            10 if value.is_multiple_of(8) => Some(cx.io(async move { value / 8 }).await),
            _ => {
                cx.send(crowd.nodes.at(self.dice.pick(cx, crowd.nodes.len())).small(value));
                cx.sleep(delay).await;
                Some(5)
            }
        };
        self.dice.absorb(cx, news.unwrap_or(0));
        if news.is_none() {
            writeln!(cx, "{} {} timed out {:x}", cx.now(), cx.name(), self.dice.0);
        }
        if cx.rng().random_bool(crowd.failure) {
            assert!(self.dice.0.is_multiple_of(2), "panic {:x}", self.dice.0);
            return Err(format!("error {:x}", self.dice.0));
        }
        Ok(())
    }

    fn delay(&mut self, cx: &Context<Self>) -> f64 {
        self.dice.delay(cx, self.crowd.whole_times)
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Child {
    crowd: Crowd,
    depth: u32,
}

#[sim_object(persist)]
impl Child {
    #[init]
    async fn grow(&mut self, cx: &Context<Self>) {
        let _desk = cx.timeout(1.0, self.crowd.desk.acquire(cx)).await;
        cx.sleep(cx.rng().random_range(0..2).into()).await;
    }

    #[handler]
    async fn finish(&mut self, cx: &Context<Self>, agent: Addr<Agent>) -> u64 {
        let seen = cx.timeout(1.0, cx.ask(agent.look())).await.unwrap_or(0);
        if self.depth < 2 && seen.is_multiple_of(2) {
            let heir = cx.spawn("heir", Self { depth: self.depth + 1, ..*self });
            cx.send(heir.finish(agent));
        }
        writeln!(cx, "{} {} {:?} retires {seen:x}", cx.now(), cx.name(), cx.me());
        cx.retire();
        if cx.rng().random_bool(10.0 * self.crowd.failure) {
            cx.send_in(1.0, cx.me().finish(agent));
        }
        seen
    }
}

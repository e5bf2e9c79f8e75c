//! Objects whose state decides which types they ask for and spawn, and which ready-made object they
//! queue at. After a rollback, a stamp or a spawned id is therefore often used again with another type.

use std::fmt::Write;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::futures::{join, select_biased};
use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};

use super::dice::Dice;
use super::guests::Guest;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Market {
    traders: Group<Trader>,
    boards: Group<Board>,
    dials: Group<Dial>,
    stalls: Group<Resource>,
    shelf: Addr<Store<String>>,
    tank: Addr<Container>,
    whole_times: bool,
}

impl Market {
    /// Some models get no traders, and then the others stay idle.
    pub fn add(sim: &mut Simulation, rng: &mut impl Rng, may_ask: bool) -> Self {
        sim.register::<Store<String>>("shelf");
        let traders = rng.random_range(0..10_usize).saturating_sub(2) * usize::from(may_ask);
        let market = Self {
            traders: sim.reserve_group("trader", traders),
            boards: sim.add_group("board", 2, |_, _| Board::default()),
            dials: sim.add_group("dial", 3, |_, dials| Dial { dials, dice: Dice(0) }),
            stalls: sim.add_group("stall", 2, |index, _| Resource::new(1 + 2 * index)),
            shelf: sim.add("shelf", Store::new(rng.random_range(1..4))),
            tank: sim.add("tank", Container::new(4.0, 1.0)),
            whole_times: rng.random(),
        };
        for trader in market.traders.iter() {
            let (dice, diary) = Default::default();
            sim.fill(trader, Trader { market, dice, diary });
            sim.place(trader, rng.random_range(0..8));
        }
        market.boards.iter().for_each(|board| sim.place(board, rng.random_range(0..8)));
        market.dials.iter().for_each(|dial| sim.place(dial, rng.random_range(0..8)));
        market.stalls.iter().for_each(|stall| sim.place(stall, rng.random_range(0..8)));
        market
    }

    pub fn summary(&self, sim: &Simulation) -> String {
        let mut text = String::new();
        for trader in self.traders.iter().map(|trader| sim.get(trader)) {
            write!(text, "{:x} {:?} ", trader.dice.0, trader.diary).unwrap();
        }
        for board in self.boards.iter().map(|board| sim.get(board)) {
            write!(text, "{:x} {:?} ", board.dice.0, board.first_seen.0.get()).unwrap();
        }
        self.dials.iter().for_each(|dial| write!(text, "{:x} ", sim.get(dial).dice.0).unwrap());
        let (shelf, tank) = (sim.get(self.shelf), sim.get(self.tank));
        let stalls = || self.stalls.iter().map(|stall| sim.get(stall));
        let in_use: Vec<_> = stalls().map(|stall| stall.in_use()).collect();
        writeln!(text, "{in_use:?} {:?} {}", Vec::from_iter(shelf.items()), tank.level()).unwrap();
        let queues = [shelf.put_queue(), shelf.get_queue(), tank.put_queue(), tank.get_queue()];
        let stalls: Vec<_> = stalls().map(|stall| (stall.queue(), stall.preemptions())).collect();
        text + &format!("statistics {stalls:?} {queues:?}\n")
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Trader {
    market: Market,
    dice: Dice,
    /// Each act so far. Its length bounds the model.
    diary: TrackedVec<u8>,
}

#[sim_object(persist)]
impl Trader {
    #[init]
    async fn trade(&mut self, cx: &Context<Self>) {
        loop {
            if self.diary.len() == 40 {
                return;
            }
            cx.sleep(self.dice.delay(cx, self.market.whole_times) / 2.0).await;
            let act = self.dice.pick(cx, 14);
            self.diary.push(act as u8);
            let news = if act < 7 { self.ask(cx, act).await } else { self.queue(cx, act).await };
            self.dice.absorb(cx, news);
        }
    }

    async fn ask(&mut self, cx: &Context<Self>, act: usize) -> u64 {
        let Market { boards, dials, whole_times, .. } = self.market;
        let [a, b] = [(); 2].map(|()| boards.at(self.dice.pick(cx, boards.len())));
        match act {
            0 => {
                let (a, b) = join!(cx.ask(a.number()), cx.ask(b.number()));
                a ^ b << 1
            }
            1 => {
                let (text, ()) = join!(cx.ask(a.text()), cx.sleep(0.0));
                text.len() as u64
            }
            2 => {
                let (list, first) = join!(cx.ask(a.list()), cx.ask(b.first_seen()));
                list.len() as u64 ^ first
            }
            3 => {
                let dial = dials.at(self.dice.pick(cx, dials.len()));
                cx.send(dial.turn(6));
                cx.ask(dial.read()).await.into()
            }
            _ => {
                let guest = Guest::spawn(cx, self.dice.pick(cx, 3));
                for board in [a, b] {
                    cx.send_in(self.dice.delay(cx, whole_times).min(1.0), board.greet(guest));
                }
                guest.ask(cx).await
            }
        }
    }

    async fn queue(&mut self, cx: &Context<Self>, act: usize) -> u64 {
        let Market { stalls, shelf, tank, whole_times, .. } = self.market;
        let [delay, limit] = [(); 2].map(|()| self.dice.delay(cx, whole_times));
        let stall = stalls.at(self.dice.pick(cx, stalls.len()));
        // Sums of these amounts are exact.
        let (priority, amount) = (self.dice.pick(cx, 3) as i32, self.dice.pick(cx, 9) as f64 / 4.0);
        match act {
            7 => {
                let permit = stall.try_acquire(cx).await;
                cx.sleep(delay).await;
                permit.is_some().into()
            }
            8 => {
                let permit = cx.timeout(limit, stall.acquire_with_priority(cx, priority)).await;
                let Some(mut permit) = permit else { return 2 };
                permit.hold(delay).await.to_bits()
            }
            9 => stall.preempt(cx, priority).await.hold(delay).await.to_bits(),
            10 => {
                let item = format!("{:x}", self.dice.0 >> (16 * priority));
                cx.timeout(limit, shelf.put(cx, item)).await.map_or(3, |()| 4)
            }
            11 => cx.timeout(limit, tank.put(cx, amount)).await.map_or(5, |()| 6),
            12 => cx.timeout(limit, tank.get(cx, amount)).await.map_or(7, |()| 8),
            _ => select_biased! {
                item = shelf.get(cx) => item.len() as u64,
                () = tank.get(cx, 2.0 + amount) => 9,
                () = cx.sleep(limit) => 10,
            },
        }
    }
}

/// Gives answers of many types.
#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Board {
    dice: Dice,
    first_seen: Once,
}

#[sim_object(persist)]
impl Board {
    #[handler]
    fn number(&mut self, cx: &Context<Self>) -> u64 {
        self.dice.absorb(cx, 1);
        self.dice.0
    }

    #[handler]
    fn text(&mut self, cx: &Context<Self>) -> String {
        "x".repeat(self.dice.pick(cx, 40))
    }

    #[handler]
    fn list(&mut self, cx: &Context<Self>) -> Vec<u16> {
        self.first_seen = Once::default();
        vec![7; self.dice.pick(cx, 40)]
    }

    /// Changes its object through a shared reference.
    #[handler]
    fn first_seen(&self) -> u64 {
        *self.first_seen.0.get_or_init(|| self.dice.0)
    }

    #[handler]
    fn greet(&mut self, cx: &Context<Self>, guest: Guest) {
        self.dice.absorb(cx, 2);
        guest.greet(cx, self.dice.0);
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Option<u64>", into = "Option<u64>")]
struct Once(OnceLock<u64>);

impl From<Option<u64>> for Once {
    fn from(value: Option<u64>) -> Self {
        Self(value.map(OnceLock::from).unwrap_or_default())
    }
}

impl From<Once> for Option<u64> {
    fn from(once: Once) -> Self {
        once.0.into_inner()
    }
}

/// Small and `Copy`, so its events take the kernel's fastest path.
#[sim_object]
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Dial {
    dials: Group<Dial>,
    dice: Dice,
}

#[sim_object(persist)]
impl Dial {
    #[handler]
    fn turn(&mut self, cx: &Context<Self>, left: u8) {
        let next = self.dials.at(self.dice.pick(cx, self.dials.len()));
        if left > 0 {
            cx.send_in(self.dice.delay(cx, left.is_multiple_of(2)), next.turn(left - 1));
        }
    }

    #[handler]
    fn read(&self) -> u8 {
        (self.dice.0 >> 30) as u8
    }
}

//! Process functions that start, await, drop and interrupt each other at random.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twactor::futures::{join, select_biased};
use twactor::prelude::*;
use twactor::resources::Resource;
use twactor::{Child, Start};

use super::dice::Dice;

/// A process of this generation starts no others, which bounds the model.
const LAST_GENERATION: u8 = 2;

/// The objects of one model that start processes, and those that serve them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Works {
    foremen: Group<Foreman>,
    owner: Addr<Owner>,
    benches: Group<Resource>,
    whole_times: bool,
    failure: f64,
}

impl Works {
    pub fn add(sim: &mut Simulation, rng: &mut impl Rng) -> Self {
        sim.register_process("echo of text", echo(String::new(), 0.0));
        sim.register_process("echo of bytes", echo([0_u8; 3], 0.0));
        let works = Self {
            foremen: sim.reserve_group("foreman", rng.random_range(1..4)),
            owner: sim.reserve("owner"),
            benches: sim.add_group("bench", 2, |index, _| Resource::new(1 + 2 * index)),
            whole_times: rng.random(),
            failure: if rng.random_bool(0.15) { 0.003 } else { 0.0 },
        };
        let mut known = Vec::new();
        for _ in 0..rng.random_range(0..3) {
            let worker = Worker { works, dice: Dice(rng.random()), generation: 0 };
            let start = if rng.random() { shift(worker) } else { diarist(worker) };
            let start = if rng.random() { start.near(works.owner) } else { start };
            known.push(sim.start(if rng.random() { start.named("founder") } else { start }));
        }
        let worker = Worker { works, dice: Dice(0), generation: 0 };
        sim.fill(works.owner, Owner { worker, budget: rng.random_range(0..20) });
        for foreman in works.foremen.iter() {
            sim.fill(foreman, Foreman { worker, known: known.clone(), budget: 8 });
            sim.place(foreman, rng.random_range(0..8));
        }
        works.benches.iter().for_each(|bench| sim.place(bench, rng.random_range(0..8)));
        works
    }

    pub fn summary(&self, sim: &Simulation) -> String {
        let foremen = self.foremen.iter().map(|foreman| sim.get(foreman));
        let foremen: Vec<_> = foremen.map(|own| (own.worker.dice, own.known.clone())).collect();
        let queues: Vec<_> = self.benches.iter().map(|bench| sim.get(bench).queue()).collect();
        format!("{foremen:x?} {:x?}\nstatistics {queues:?}\n", sim.get(self.owner).worker.dice)
    }
}

/// What processes and handlers have in common.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Worker {
    works: Works,
    dice: Dice,
    generation: u8,
}

impl Worker {
    fn delay<T>(&mut self, cx: &Context<T>) -> f64 {
        self.dice.delay(cx, self.works.whole_times)
    }

    fn foreman<T>(&mut self, cx: &Context<T>) -> Addr<Foreman> {
        self.works.foremen.at(self.dice.pick(cx, self.works.foremen.len()))
    }

    fn bench<T>(&mut self, cx: &Context<T>) -> Addr<Resource> {
        self.works.benches.at(self.dice.pick(cx, self.works.benches.len()))
    }

    fn heir(&self) -> Self {
        Self { generation: self.generation + 1, ..*self }
    }

    /// Starts a process, perhaps elsewhere or under a name. A foreman may learn its address.
    fn start<'cx, T, A: 'static>(&mut self, cx: &'cx Context<T>, start: Start<A>) -> Child<'cx, A> {
        let number = self.dice.0 % 1000;
        let start = match self.dice.pick(cx, 3) {
            0 => start.near(self.foreman(cx)),
            1 => start.near(self.bench(cx)),
            _ => start,
        };
        let is_named = self.dice.pick(cx, 3) == 0;
        let child = cx.start(if is_named {
            start.named_with(move || format!("temp {number}"))
        } else {
            start
        });
        if self.dice.pick(cx, 2) == 0 {
            cx.send(self.foreman(cx).meet(child.addr()));
        }
        child
    }

    async fn act<T>(&mut self, cx: &Context<T>) {
        let (delay, limit) = (self.delay(cx), self.delay(cx));
        let act = self.dice.pick(cx, if self.generation < LAST_GENERATION { 14 } else { 5 });
        let news = match act {
            0 => Some(cx.ask(self.foreman(cx).hear(self.dice.0)).await),
            1 => match cx.timeout(limit, self.bench(cx).preempt(cx, delay as i32)).await {
                Some(mut permit) => Some(permit.hold(delay).await.to_bits()),
                None => None,
            },
            2..5 => cx.timeout(limit, cx.sleep(delay)).await.map(|()| 1),
            _ => self.delegate(cx, act, delay, limit).await,
        };
        self.dice.absorb(cx, news.unwrap_or(0));
    }

    async fn delegate<T>(
        &mut self,
        cx: &Context<T>,
        act: usize,
        delay: f64,
        limit: f64,
    ) -> Option<u64> {
        let (errand, text) = (errand(self.heir()), format!("{:x}", self.dice.0 >> (4 * act)));
        match act {
            5 => {
                let answer = self.start(cx, errand).await;
                if answer.is_none() {
                    writeln!(cx, "{} {} loses a child", cx.now(), cx.name());
                }
                answer
            }
            6 => {
                self.start(cx, errand);
                None
            }
            7 => {
                let _child = self.start(cx, errand);
                cx.sleep(delay).await;
                None
            }
            8 => cx.timeout(limit, self.start(cx, errand)).await.flatten(),
            9 => {
                let mut child = self.start(cx, errand);
                if let Some(answer) = cx.timeout(limit, &mut child).await {
                    writeln!(cx, "{} {} nudges the departed", cx.now(), cx.name());
                    cx.send(child.addr().interrupt());
                    return answer;
                }
                cx.timeout(delay, cx.ask(child.addr().interrupt())).await;
                child.await
            }
            10 => {
                let (text, bytes) =
                    (self.start(cx, echo(text, delay)), self.start(cx, echo([7_u8; 3], limit)));
                let (text, bytes) = join!(text, bytes);
                Some(text?.len() as u64 + u64::from(bytes?[2]))
            }
            11 => select_biased! {
                text = self.start(cx, echo(text, delay)) => text.map(|text| text.len() as u64),
                answer = self.start(cx, errand) => answer,
            },
            12 => {
                let child = self.start(cx, errand);
                cx.send(child.addr().interrupt().priority(i32::MAX));
                child.await
            }
            _ => self.start(cx, echo([1_u8; 3], delay)).await.map(|bytes| bytes[0].into()),
        }
    }

    /// Acts, and may catch an interrupt meanwhile.
    async fn work(&mut self, cx: &Context<Process>) {
        if self.dice.pick(cx, 3) == 0 {
            self.act(cx).await;
        } else if cx.interruptible(self.act(cx)).await.is_none() {
            writeln!(cx, "{} {} catches an interrupt {:x}", cx.now(), cx.name(), self.dice.0);
        }
    }
}

#[twactor::process(persist)]
async fn echo<T: Clone + Send + Serialize + DeserializeOwned>(
    cx: &Context<Process>,
    value: T,
    delay: f64,
) -> T {
    if delay > 0.0 {
        cx.sleep(delay).await;
    }
    value
}

#[twactor::process(persist)]
async fn errand(cx: &Context<Process>, mut worker: Worker) -> Result<u64, String> {
    if worker.dice.pick(cx, 3) == 0 {
        let mut request = worker.bench(cx).acquire(cx);
        let _permit = match cx.interruptible(&mut request).await {
            Some(permit) => Some(permit),
            None => cx.timeout(1.0, request).await,
        };
        cx.sleep(worker.delay(cx)).await;
    }
    for _ in 0..worker.dice.pick(cx, 4) {
        worker.work(cx).await;
    }
    if cx.rng().random_bool(worker.works.failure) {
        assert!(worker.dice.0.is_multiple_of(2), "panic {:x}", worker.dice.0);
        return Err(format!("error {:x}", worker.dice.0));
    }
    if worker.dice.pick(cx, 12) == 0 {
        cx.retire();
        cx.sleep(1.0).await;
    }
    writeln!(cx, "{} {} {:?} returns {:x}", cx.now(), cx.name(), cx.me(), worker.dice.0);
    Ok(worker.dice.0)
}

/// Its variables are small, so it notes the top of its loop often.
#[twactor::process(persist)]
async fn shift(cx: &Context<Process>, mut worker: Worker) {
    let _bench = cx.timeout(1.0, worker.works.benches.at(1).acquire(cx)).await;
    let (works, mut dice) = (worker.works, worker.dice);
    let (generation, mut left) = (worker.generation, 4 + dice.pick(cx, 16));
    // While this is kept, the loop must forget nothing.
    let _alarm = (worker.dice.pick(cx, 4) == 0).then(|| cx.sleep(5.0));
    while left > 0 {
        let mut worker = Worker { works, dice, generation };
        worker.work(cx).await;
        (dice, left) = (worker.dice, left - 1);
        writeln!(cx, "{} {} has {left} passes left {:x}", cx.now(), cx.name(), dice.0);
    }
}

/// Its variables own memory, so it notes the top of its loop seldom.
#[twactor::process(persist)]
async fn diarist(cx: &Context<Process>, mut worker: Worker) {
    let mut diary = Vec::new();
    for _ in 0..worker.dice.pick(cx, 3) {
        worker.work(cx).await;
    }
    let mut rng = cx.rng();
    for day in 0_u32.. {
        worker.work(cx).await;
        diary.push(worker.dice.0 as u8 ^ rng.random::<u8>());
        if day == 20 {
            writeln!(cx, "{} {} closes its diary {diary:?}", cx.now(), cx.name());
            break;
        }
    }
}

/// Starts and interrupts processes from plain handlers.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Foreman {
    worker: Worker,
    /// The latest processes that it has heard of. Many have ended.
    known: Vec<Addr<Process>>,
    /// Ticks left, which bounds the model.
    budget: u32,
}

#[sim_object(persist)]
impl Foreman {
    #[init]
    fn open(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().tick());
    }

    #[handler]
    fn tick(&mut self, cx: &Context<Self>) {
        let heir = self.worker.heir();
        let started = match self.worker.dice.pick(cx, 8) {
            0 => self.worker.start(cx, shift(heir)).addr(),
            1 => self.worker.start(cx, diarist(heir.heir())).addr(),
            _ => self.worker.start(cx, errand(heir)).addr(),
        };
        self.meet(cx, started);
        self.budget -= 1;
        if self.budget > 0 {
            cx.send_in(2.0 * self.worker.delay(cx), cx.me().tick());
        }
    }

    #[handler]
    fn meet(&mut self, cx: &Context<Self>, process: Addr<Process>) {
        self.known.push(process);
        self.known.drain(..self.known.len().saturating_sub(4));
        let victim = self.known[self.worker.dice.pick(cx, self.known.len())];
        let interrupt = cx.send_in(self.worker.delay(cx), victim.interrupt());
        if self.worker.dice.pick(cx, 3) == 0 {
            cx.cancel(interrupt);
        }
    }

    #[handler]
    fn hear(&mut self, cx: &Context<Self>, value: u64) -> u64 {
        self.worker.dice.absorb(cx, value);
        if self.worker.dice.pick(cx, 4) == 0 {
            cx.send(self.worker.works.owner.distract());
        }
        self.worker.dice.0
    }
}

/// Starts processes from async handlers.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Owner {
    worker: Worker,
    /// Acts left, which bounds the model.
    budget: u32,
}

#[sim_object(persist)]
impl Owner {
    #[init]
    async fn manage(&mut self, cx: &Context<Self>) {
        loop {
            let Some(budget) = self.budget.checked_sub(1) else { return };
            self.budget = budget;
            self.worker.act(cx).await;
        }
    }

    #[handler(interrupt)]
    async fn distract(&mut self, cx: &Context<Self>) {
        self.manage(cx).await;
    }
}

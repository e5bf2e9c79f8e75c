//! Handlers that are suspended in each kind of wait, and calls of each kind that are on their way.

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt, join, select_biased};
use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor_tests::pins::{Pin, States};

/// All that a waiter does is under way at this time.
const PAUSE: f64 = 10.0;

/// It is slow, so calls wait for it.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Oven {
    baked: Vec<String>,
}

#[sim_object(persist = "oven")]
impl Oven {
    #[handler]
    async fn bake(&mut self, cx: &Context<Self>, what: String) -> usize {
        self.baked.push(what);
        cx.sleep(cx.rng().random_range(3.0..4.0)).await;
        self.baked.len()
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Gate {
    waiting: Vec<Reply<f64>>,
}

#[sim_object(persist = "gate")]
impl Gate {
    #[handler(deferred)]
    fn pass(&mut self, reply: Reply<f64>) {
        self.waiting.push(reply);
    }

    #[handler(at_gvt)]
    fn open(&mut self, cx: &Context<Self>) {
        self.waiting.drain(..).for_each(|reply| cx.reply(reply, cx.now()));
    }

    #[handler(simultaneous)]
    fn knock(&self, cx: &Context<Self>, knocks: Vec<u8>) -> usize {
        writeln!(cx, "{}: knocks {knocks:?}", cx.now());
        knocks.len()
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Kind {
    Sleep,
    Ask,
    Deferred,
    TimeoutThatPasses,
    TimeoutThatStrikes,
    Join,
    Select,
    Unordered,
    AfterIo,
    UntilInterrupted,
    ManyWaits,
}

#[derive(Clone, Serialize, Deserialize)]
struct Quote(u32);

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Waiter {
    oven: Addr<Oven>,
    gate: Addr<Gate>,
    notes: Vec<String>,
}

#[sim_object(persist = "waiter")]
impl Waiter {
    #[handler]
    async fn wait(&mut self, cx: &Context<Self>, kind: Kind) {
        self.notes.push(format!("{kind:?} from {}", cx.now()));
        let (oven, gate) = (self.oven, self.gate);
        let bake = || cx.ask(oven.bake(format!("{kind:?}")));
        let result = match kind {
            Kind::Sleep => format!("{:?}", cx.sleep(cx.rng().random_range(5.0..6.0)).await),
            Kind::Ask => format!("{}", bake().await),
            Kind::Deferred => format!("{}", cx.ask(gate.pass()).await),
            Kind::TimeoutThatPasses => format!("{:?}", cx.timeout(40.0, bake()).await),
            Kind::TimeoutThatStrikes => format!("{:?}", cx.timeout(4.0, bake()).await),
            Kind::Join => format!("{:?}", join!(cx.sleep(0.5), bake(), cx.ask(gate.pass()))),
            Kind::Select => select_biased! {
                loaves = bake().fuse() => format!("{loaves} loaves"),
                time = cx.ask(gate.pass()).fuse() => format!("through at {time}"),
            },
            Kind::Unordered => {
                let nap = async |delay| {
                    cx.sleep(delay).await;
                    delay
                };
                let naps: FuturesUnordered<_> =
                    [7.0, 0.25, 5.0, 1.0].into_iter().map(nap).collect();
                format!("{:?}", naps.collect::<Vec<_>>().await)
            }
            Kind::AfterIo => {
                let (Quote(price), text) =
                    (cx.io(async { Quote(6) }).await, cx.io(async { "io".to_owned() }).await);
                cx.sleep(price.into()).await;
                format!("{text} {price}")
            }
            Kind::UntilInterrupted => format!("{:?}", cx.sleep(f64::INFINITY).await),
            Kind::ManyWaits => {
                let mut knocks = 0;
                for knock in 0..12 {
                    cx.sleep(0.5).await;
                    knocks += cx.ask(gate.knock(knock)).await;
                }
                format!("{knocks}")
            }
        };
        self.note(cx, result);
    }

    #[handler]
    fn note(&mut self, cx: &Context<Self>, text: String) {
        writeln!(cx, "{}: {} {text}", cx.now(), cx.name());
        self.notes.push(format!("{text} at {}", cx.now()));
    }

    #[handler(interrupt)]
    fn wake(&mut self, cx: &Context<Self>) {
        self.note(cx, "woken".into());
    }
}

/// Its handler is one `loop`, and so has been started afresh many times.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Clock {
    ticks: u32,
    gate: Addr<Gate>,
}

#[sim_object(persist = "clock")]
impl Clock {
    #[handler]
    async fn tick(&mut self, cx: &Context<Self>, longest: f64) {
        loop {
            cx.sleep(cx.rng().random_range(0.0..longest)).await;
            self.ticks += 1;
            if self.ticks.is_multiple_of(20) {
                cx.send_in(4.0, self.gate.knock(0));
            }
        }
    }
}

fn build(sim: &mut Simulation) -> States {
    use Kind::*;
    sim.register_value::<Quote>("quote");
    let oven = sim.add("oven", Oven { baked: Vec::new() });
    let gate = sim.add("gate", Gate { waiting: Vec::new() });
    let clock = sim.add("clock", Clock { ticks: 0, gate });
    sim.send_at(0.0, clock.tick(0.2));
    let kinds = [
        Sleep,
        Ask,
        Deferred,
        TimeoutThatPasses,
        TimeoutThatStrikes,
        Join,
        Select,
        Unordered,
        AfterIo,
        UntilInterrupted,
        ManyWaits,
    ];
    let waiters = sim.add_group("waiter", kinds.len(), |_, _| Waiter { oven, gate, notes: vec![] });
    for (waiter, kind) in waiters.iter().zip(kinds) {
        sim.send_at(8.0, waiter.wait(kind));
        sim.send_at(9.0, waiter.note("waited".into()));
        sim.send_at(9.0, waiter.note("urgent".into()).priority(1));
    }
    sim.send_at(9.5, oven.bake("unasked".into()));
    sim.send_at(15.0, waiters.at(9).wake());
    sim.send_at(13.0, gate.open());
    for knock in [3, 1, 2] {
        sim.send_at(PAUSE, gate.knock(knock));
    }
    Box::new(move |sim| {
        let notes = waiters.iter().map(|waiter| sim.get(waiter).notes.join(", ") + "\n");
        let (notes, ticks) = (notes.collect::<String>(), sim.get(clock).ticks);
        format!("{notes}baked {:?}\nticks {ticks}", sim.get(oven).baked)
    })
}

#[test]
fn suspended_handlers() {
    Pin { name: "models/processes", build, pause: Some(PAUSE), end: 40.0 }.assert_holds();
}

//! Small models and assertions that several modules use.

use std::fmt::Display;
use std::process::Output;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use futures::future::BoxFuture;
use twactor::prelude::*;
use twactor::{Error, ErrorKind};
use twactor_tests::{chaos, sequential, threads};

pub type Script = Arc<dyn Fn(&mut Actor, &Context<Actor>) + Send + Sync>;

/// An object that does what each message tells it to, so a test can state its model in place.
#[sim_object]
#[derive(Default)]
pub struct Actor {
    pub heard: Vec<&'static str>,
    pub kept: Option<EventId>,
}

#[sim_object]
impl Actor {
    #[handler]
    pub fn say(&mut self, cx: &Context<Self>, word: &'static str) {
        self.heard.push(word);
        writeln!(cx, "{} {word}", cx.now());
    }

    #[handler]
    pub fn keep(&mut self, id: EventId) {
        self.kept = Some(id);
    }

    #[handler]
    pub fn cancel_kept(&mut self, cx: &Context<Self>) {
        cx.cancel(self.kept.unwrap());
    }

    #[handler]
    pub fn perform(&mut self, cx: &Context<Self>, script: Script) {
        script(self, cx);
    }
}

/// Adds actors called `actor[0]`, `actor[1]` and so on, each on its own worker if there are enough.
pub fn actors<const N: usize>(sim: &mut Simulation) -> [Addr<Actor>; N] {
    let group = sim.add_group("actor", N, |_, _| Actor::default());
    std::array::from_fn(|index| {
        sim.place(group.at(index), index);
        group.at(index)
    })
}

/// A call that has `actor` run `script`.
pub fn act(
    actor: Addr<Actor>,
    script: impl Fn(&mut Actor, &Context<Actor>) + Send + Sync + 'static,
) -> Call {
    actor.perform(Arc::new(script))
}

/// A call that has `actor` send `call` after `delay`.
pub fn relay(actor: Addr<Actor>, delay: f64, call: Call) -> Call {
    let call = std::sync::Mutex::new(call);
    act(actor, move |_, cx| {
        let call = call.lock().unwrap().clone();
        cx.send_in(delay, call);
    })
}

/// Adds two actors. At time 2 the second says "safe" if it has heard "warning", and else runs
/// `mistake`. The warning arrives at time 1, so only speculation ever makes the mistake, and the
/// committed output is [`RACE_OUTPUT`].
pub fn race(
    sim: &mut Simulation,
    mistakes: &Counter,
    mistake: impl Fn(&mut Actor, &Context<Actor>) + Send + Sync + 'static,
) -> Addr<Actor> {
    let ([slow, hasty], mistakes) = (actors(sim), mistakes.clone());
    sim.send_at(0.0, relay(slow, 1.0, hasty.say("warning")));
    let decision = act(hasty, move |me, cx| {
        if me.heard.contains(&"warning") {
            me.say(cx, "safe");
        } else {
            mistakes.add();
            mistake(me, cx);
        }
    });
    sim.send_at(2.0, decision);
    hasty
}

pub const RACE_OUTPUT: &str = "1 warning\n2 safe\n";

/// Passes tokens at random. Its state and output depend on the order in which they arrive.
#[sim_object]
pub struct Player {
    others: Group<Player>,
    pub trail: u64,
}

#[sim_object]
impl Player {
    #[init]
    fn serve(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().hit(cx.rng().random()));
    }

    #[handler]
    fn hit(&mut self, cx: &Context<Self>, token: u64) {
        self.trail = self.trail.wrapping_mul(31).wrapping_add(token);
        writeln!(cx, "{} {} {}", cx.now(), cx.name(), self.trail);
        let next = self.others.at(cx.rng().random_range(0..self.others.len()));
        // Whole delays, zero among them, make for many ties.
        cx.send_in(cx.rng().random_range(0..4).into(), next.hit(self.trail));
    }
}

pub fn players(sim: &mut Simulation, len: usize) -> Group<Player> {
    sim.add_group("player", len, |_, others| Player { others, trail: 0 })
}

/// All that must not depend on the engine, for a game of [`Player`]s.
#[derive(Debug, PartialEq)]
pub struct Game {
    output: String,
    trails: Vec<u64>,
    committed: u64,
    digest: u64,
}

impl Game {
    /// Plays with `len` players, in one run for each of `ends`.
    pub fn play(config: Config, len: usize, ends: &[f64]) -> (Self, Report) {
        let (mut sim, output) = twactor_tests::Transcript::of(config);
        let players = players(&mut sim, len);
        let mut reports: Vec<_> = ends.iter().map(|&end| run_until(&mut sim, end)).collect();
        let report = reports.pop().unwrap();
        (Self::of(&sim, players, output.text(), &report), report)
    }

    pub fn of(sim: &Simulation, players: Group<Player>, output: String, report: &Report) -> Self {
        let trails = players.iter().map(|player| sim.get(player).trail).collect();
        Self { output, trails, committed: report.committed, digest: report.digest }
    }
}

/// A count that no rollback undoes, which lets a test see speculation.
#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicU64>);

impl Counter {
    pub fn add(&self) -> u64 {
        self.0.fetch_add(1, Ordering::SeqCst)
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::SeqCst)
    }
}

/// Runs `trial` on every engine, and requires the count that it gives to be positive under some
/// schedule of chaos. Threads do not count, since they need not speculate.
#[track_caller]
pub fn with_speculation(trial: impl Fn(Config) -> u64) {
    let trial = |config: Config| {
        println!("{config:?}");
        trial(config)
    };
    assert_eq!(trial(sequential()), 0, "the sequential engine speculated");
    for workers in [1, 2, 3, 8] {
        trial(threads(workers));
    }
    twactor_tests::other_protocols().for_each(|config| _ = trial(config));
    let count: u64 = (0..32).map(chaos).map(trial).sum();
    assert!(count > 0, "no schedule of chaos speculated wrongly, so the test shows nothing");
}

/// Runs `trial` on every engine, and requires a rollback under some schedule of chaos.
#[track_caller]
pub fn with_rollbacks(trial: impl Fn(Config) -> Report) {
    with_speculation(|config| trial(config).rolled_back);
}

#[track_caller]
pub fn run(sim: &mut Simulation) -> Report {
    sim.run().wait().unwrap()
}

#[track_caller]
pub fn run_until(sim: &mut Simulation, end: f64) -> Report {
    sim.run().until(end).wait().unwrap()
}

/// Runs `sim`, and requires an error of this kind that mentions all of `parts`.
#[track_caller]
pub fn assert_fails(sim: &mut Simulation, kind: ErrorKind, parts: &[&str]) -> Error {
    let error = sim.run().wait().unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert_mentions(&error, parts);
    error
}

#[track_caller]
pub fn assert_mentions(text: impl Display, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "{part:?} is missing from {text:?}");
    }
}

/// The standard output and standard error of a process, which must have succeeded.
#[track_caller]
pub fn streams(process: Output) -> (String, String) {
    let [stdout, stderr] = [process.stdout, process.stderr].map(|s| String::from_utf8(s).unwrap());
    assert!(process.status.success(), "{}\n{stdout}\n{stderr}", process.status);
    (stdout, stderr)
}

pub type Story =
    Arc<dyn for<'a> Fn(&'a mut Hero, &'a Context<Hero>) -> BoxFuture<'a, ()> + Send + Sync>;

/// An [`Actor`] that can wait.
#[sim_object]
#[derive(Default)]
pub struct Hero {
    pub count: u32,
    pub promised: Option<Reply<u32>>,
}

#[sim_object]
impl Hero {
    #[handler]
    pub async fn live(&mut self, cx: &Context<Self>, story: Story) {
        story(self, cx).await;
    }

    /// Takes `time`, and gives the count of jobs so far.
    #[handler]
    pub async fn serve(&mut self, cx: &Context<Self>, job: &'static str, time: f64) -> u32 {
        writeln!(cx, "{} start {job}", cx.now());
        self.count += 1;
        cx.sleep(time).await;
        self.count
    }

    #[handler]
    pub fn say(&self, cx: &Context<Self>, word: &'static str) {
        writeln!(cx, "{} {word}", cx.now());
    }

    #[handler(interrupt)]
    pub fn shout(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} shout at {}", cx.now(), self.count);
    }

    #[handler(deferred)]
    pub fn promise(&mut self, reply: Reply<u32>) {
        self.promised = Some(reply);
    }

    #[handler]
    pub fn keep_promise(&mut self, cx: &Context<Self>, value: u32) {
        cx.reply(self.promised.unwrap(), value);
    }
}

/// Adds heroes as [`actors`] adds actors.
pub fn heroes<const N: usize>(sim: &mut Simulation) -> [Addr<Hero>; N] {
    let group = sim.add_group("hero", N, |_, _| Hero::default());
    std::array::from_fn(|index| {
        sim.place(group.at(index), index);
        group.at(index)
    })
}

/// A call that has a hero run async code: `story!(hero, |me, cx| …)`.
macro_rules! story {
    ($hero:expr, |$me:pat_param, $cx:pat_param| $body:expr) => {
        $hero.live(std::sync::Arc::new(move |$me, $cx| Box::pin(async move { $body })))
    };
}
pub(crate) use story;

/// Requires the model to write `expected` on every engine, with a rollback on some.
///
/// A heckler on a worker of its own keeps sending stragglers to the heroes that `build` gives. They
/// are cancellations, which change nothing even for a busy object.
#[track_caller]
pub fn assert_writes<const N: usize>(
    expected: &str,
    build: impl Fn(&mut Simulation) -> [Addr<Hero>; N],
) {
    with_rollbacks(|config| {
        let (mut sim, output) = twactor_tests::Transcript::of(config);
        let heckler = sim.add("heckler", Actor::default());
        sim.place(heckler, N);
        for hero in build(&mut sim) {
            for time in 0..12 {
                let heckle = act(heckler, move |_, cx| cx.cancel(cx.send(hero.say("heckle"))));
                sim.send_at(f64::from(time) + 0.25, heckle);
            }
        }
        let report = run(&mut sim);
        assert_eq!(output.text(), expected);
        report
    });
}

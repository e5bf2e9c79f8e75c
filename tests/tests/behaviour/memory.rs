//! Limits on memory, and the policies that trade it for speed.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::time::Duration;

use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{Cancellation, ErrorKind, Optimism};
use twactor_tests::{
    Transcript, chaos, every_engine, other_protocols, predicted, sequential, threads,
};

use crate::support::*;

/// Counts its living clones, and the most that there ever were, apart from the library's counts.
struct Token(Arc<[AtomicI64; 2]>);

impl Token {
    fn new() -> Self {
        Self(Arc::new([1, 1].map(AtomicI64::new)))
    }

    fn most(&self) -> u64 {
        self.0[1].load(SeqCst) as u64
    }
}

impl Clone for Token {
    fn clone(&self) -> Self {
        self.0[1].fetch_max(self.0[0].fetch_add(1, SeqCst) + 1, SeqCst);
        Self(self.0.clone())
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.0[0].fetch_sub(1, SeqCst);
    }
}

#[sim_object]
struct Half {
    token: Token,
    received: u32,
}

#[sim_object]
impl Half {
    /// Sends the partner `left` messages, of which none can run before the last is sent.
    #[handler]
    fn feed(&mut self, cx: &Context<Self>, partner: Addr<Half>, left: u32, token: Token) {
        if left % 16 == 8 && cx.now() < 200.0 {
            // Lets the later pairs get ahead on threads too.
            std::thread::sleep(Duration::from_micros(500));
        }
        cx.send_in(2.0 * f64::from(left), partner.take(self.token.clone()));
        if left > 1 {
            cx.send_in(1.0, cx.me().feed(partner, left - 1, token));
        }
    }

    #[handler]
    fn take(&mut self, cx: &Context<Self>, _token: Token) {
        self.received += 1;
        writeln!(cx, "{} {}", cx.now(), cx.name());
    }
}

const PAIRS: usize = 24;
const MESSAGES: u32 = 40;

/// Figure 3 of Jefferson's "Virtual Time II": pairs that each need many messages, one after another.
fn pairs(config: Config) -> (Simulation, Transcript, Token) {
    let ((mut sim, output), token) = (Transcript::of(config), Token::new());
    let halves =
        sim.add_group("half", 2 * PAIRS, |_, _| Half { token: token.clone(), received: 0 });
    for pair in 0..PAIRS {
        let (sender, partner) = (halves.at(2 * pair), halves.at(2 * pair + 1));
        sim.place(sender, pair);
        sim.place(partner, pair + 1);
        sim.send_at(100.0 * pair as f64, sender.feed(partner, MESSAGES, token.clone()));
    }
    (sim, output, token)
}

#[test]
fn figure_3_runs_in_the_memory_of_a_sequential_run() {
    let (mut sim, expected, _) = pairs(sequential());
    let peak = run(&mut sim).peak_items;
    assert_eq!(peak, 2 * PAIRS as u64 + (PAIRS as u64 + u64::from(MESSAGES) - 1));

    for configs in [[2, 3, 4].map(threads), [0, 1, 2].map(|seed| chaos(seed).workers(4))] {
        let mut cancelbacks = 0;
        for (config, slack) in
            configs.iter().flat_map(|config| [(config, 0), (config, 16), (config, 32)])
        {
            let (mut sim, output, token) = pairs(config.clone().item_limit(peak + slack));
            let report = run(&mut sim);
            assert_eq!(output.text(), expected.text());
            // Each running handler also holds its argument and what it sends, for a moment.
            assert!(report.peak_items <= peak + slack && token.most() <= peak + slack + 1 + 4 * 2);
            cancelbacks += report.cancelbacks;
        }
        assert!(cancelbacks > 0, "{configs:?}");
    }
    let (mut sim, _, token) = pairs(chaos(0).workers(4).optimism(Optimism::Unlimited));
    run(&mut sim);
    assert!(token.most() > 3 * peak, "without a limit the pairs overlap");
}

#[test]
fn figure_3_keeps_to_a_limit_on_the_other_protocols_and_in_a_prediction() {
    let (mut sim, expected, _) = pairs(sequential());
    let peak = run(&mut sim).peak_items;
    for config in other_protocols() {
        for limit in [peak, peak + 32] {
            let (mut sim, output, token) = pairs(config.clone().item_limit(limit));
            let report = run(&mut sim);
            assert_eq!(output.text(), expected.text());
            assert_eq!(
                report.cancelbacks > 0,
                report.contention.is_some(),
                "only Time Warp has it"
            );
            // A hierarchical link keeps a copy of each message until its cause has committed.
            let copies = if report.hierarchy.is_some() { limit } else { 0 };
            assert!(token.most() <= limit + copies + 1 + 5 * 2, "{}", token.most());
        }
    }
    let (mut sim, _, token) = pairs(predicted(Engine::TimeWarp, 4).optimism(Optimism::Unlimited));
    run(&mut sim);
    assert!(token.most() > 3 * peak, "without a limit the pairs overlap");
}

#[test]
fn below_the_sequential_need_every_engine_fails_alike_and_can_go_on() {
    let (mut sim, expected, _) = pairs(sequential());
    run(&mut sim);
    for config in every_engine() {
        let (mut sim, output, _) = pairs(config.item_limit(100));
        let parts = [
            "time 28",
            "101 items",
            "limit of 100",
            "53 pending",
            "29 of them for `take` of half[1]",
            "--item-limit",
        ];
        assert_fails(&mut sim, ErrorKind::Limit, &parts);
        assert_fails(&mut sim, ErrorKind::Limit, &parts);
        sim.set_item_limit(200);
        assert!(run(&mut sim).peak_items <= 200);
        assert_eq!(output.text(), expected.text());
    }
}

#[test]
fn a_wide_fan_out_and_an_event_at_gvt_need_no_slack() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config.item_limit(502));
        let [a, b] = actors(&mut sim);
        sim.send_at(
            1.0,
            act(a, move |_, cx| (0..500).for_each(|_| _ = cx.send_in(1.0, b.say("hi")))),
        );
        assert_eq!((run(&mut sim).peak_items, output.text().lines().count()), (502, 500));
    }
}

#[sim_object]
struct Hoarder {
    hoard: Vec<u8>,
    token: Token,
}

#[sim_object]
impl Hoarder {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().fiddle());
    }

    #[handler]
    fn fiddle(&mut self) {
        self.hoard[0] ^= 1;
    }
}

#[test]
fn a_memory_limit_counts_the_buffers_of_saved_states() {
    #[derive(Parser)]
    struct Arguments {
        #[command(flatten)]
        flags: twactor::Flags,
    }
    let limited =
        |size, config| Arguments::parse_from(["", "--memory-limit", size]).flags.apply(config);
    for config in [threads(2), chaos(0), chaos(1)] {
        let (mut sim, token) =
            (Simulation::new(limited("1MiB", config.optimism(Optimism::Unlimited))), Token::new());
        sim.add_group("hoarder", 4, |_, _| Hoarder {
            hoard: vec![0; 100_000],
            token: token.clone(),
        });
        assert_eq!(run_until(&mut sim, 200.0).committed, 800);
        assert!((6..=1 + 4 + 10 + 2).contains(&token.most()), "{}", token.most());
    }
    let mut sim = Simulation::new(limited("2 kB", sequential()));
    players(&mut sim, 100);
    assert_fails(&mut sim, ErrorKind::Limit, &["memory limit of 2.0 KiB", "--memory-limit"]);
    assert_mentions(
        Arguments::try_parse_from(["", "--memory-limit", "lots"]).err().unwrap(),
        &["512MiB"],
    );
}

#[sim_object]
struct Source(Addr<Actor>);

#[sim_object]
impl Source {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().produce());
    }

    #[handler]
    fn produce(&mut self, cx: &Context<Self>) {
        cx.send(act(self.0, |_, cx| {
            _ = std::hint::black_box((0..50).map(|_| cx.rng().next_u64()).max())
        }));
    }
}

#[test]
fn a_fast_source_cannot_flood_a_slow_consumer() {
    let peak = |optimism| {
        let mut sim = Simulation::new(threads(2).optimism(optimism));
        let [_, consumer] = actors(&mut sim);
        let source = sim.add("source", Source(consumer));
        sim.place(source, 0);
        run_until(&mut sim, 150_000.0).peak_items
    };
    assert!(peak(Optimism::Adaptive) < 60_000);
    assert!(peak(Optimism::Window(50.0)) < 2000);
}

#[test]
fn lazy_cancellation_spares_what_a_harmless_straggler_would_undo() {
    #[sim_object]
    struct Link {
        next: Option<Addr<Link>>,
        runs: Counter,
    }

    #[sim_object]
    impl Link {
        #[handler]
        fn pass(&mut self, cx: &Context<Self>, value: f64) {
            self.runs.add();
            self.next.into_iter().for_each(|next| _ = cx.send_in(0.1, next.pass(value)));
        }

        #[handler]
        fn look(&mut self) {}
    }

    let runs_at_the_end = |cancellation| {
        let runs = Counter::default();
        for seed in 0..20 {
            // A worker gives up its future in any case when it is throttled or when objects move.
            let config = chaos(seed).workers(2).pinned(true).optimism(Optimism::Unlimited);
            let mut sim = Simulation::new(config.cancellation(cancellation));
            let last = sim.add("last", Link { next: None, runs: runs.clone() });
            let first = sim.add("first", Link { next: Some(last), runs: Counter::default() });
            let [_, prober] = actors(&mut sim);
            for time in (0..50).map(f64::from) {
                sim.send_at(time, first.pass(time));
                sim.send_at(time, relay(prober, 0.5, first.look()));
            }
            run(&mut sim);
        }
        runs.get()
    };
    assert_eq!(runs_at_the_end(Cancellation::Lazy), 20 * 50);
    assert!(runs_at_the_end(Cancellation::Aggressive) > 20 * 75);
}

#[test]
fn a_bad_window_is_refused() {
    for window in [-1.0, f64::NAN] {
        let mut sim = Simulation::new(threads(2).optimism(Optimism::Window(window)));
        assert_fails(&mut sim, ErrorKind::Setup, &["window", "0 or more"]);
    }
}

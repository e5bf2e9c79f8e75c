//! After a rollback, a stamp or a spawned id is used again, perhaps with another type. Messages for
//! its first use may still be on their way, and must do no harm.

use futures::join;
use twactor::Cancellation;
use twactor::prelude::*;
use twactor::resources::Resource;
use twactor_tests::{Transcript, chaos, sequential, threads};

use crate::support::*;

#[sim_object]
struct Board(u64);

#[sim_object]
impl Board {
    #[handler]
    fn read(&mut self) -> u64 {
        self.0 += 1;
        self.0
    }
}

#[sim_object]
struct Client {
    boards: Group<Board>,
    desk: Addr<Resource>,
    seen: u64,
}

#[sim_object]
impl Client {
    #[init]
    async fn live(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(1.0)).await;
            let [a, b] = [0, 1].map(|index| self.boards.at(index));
            if self.seen.is_multiple_of(3) {
                let _desk = self.desk.try_acquire(cx).await;
                self.seen += 1;
            } else {
                let (a, b) = join!(cx.ask(a.read()), cx.ask(b.read()));
                self.seen = a + 7 * b / 2;
            }
        }
    }
}

/// A dropped request takes its answer, so one of another type would be a panic inside a panic.
#[test]
fn an_answer_of_another_type_never_reaches_a_wait() {
    let play = |config: Config| {
        let mut sim = Simulation::new(config);
        let desk = sim.add("desk", Resource::new(1));
        let boards = sim.add_group("board", 2, |_, _| Board(0));
        sim.add_group("client", 8, |_, _| Client { boards, desk, seen: 0 });
        run_until(&mut sim, 100.0)
    };
    for seed in 0..20 {
        let expected = play(sequential().seed(seed)).digest;
        let reports =
            [chaos(seed), threads(2), Config::new()].map(|config| play(config.seed(seed)));
        assert!(reports.iter().all(|report| report.digest == expected), "seed {seed}");
        assert!(reports[0].rolled_back > 0);
    }
}

/// Two types whose handlers have the same names.
macro_rules! twin {
    ($name:ident hears $value:ty) => {
        #[sim_object]
        struct $name;

        #[sim_object]
        impl $name {
            #[handler(simultaneous)]
            fn hear(&mut self, cx: &Context<Self>, values: Vec<$value>) {
                writeln!(cx, "{values:?}");
            }

            #[handler]
            async fn muse(&mut self, cx: &Context<Self>, value: $value) {
                cx.sleep(1.0).await;
                writeln!(cx, "{value:?}");
            }
        }
    };
}

twin!(Wrong hears String);
twin!(Right hears u8);

#[test]
fn calls_and_sets_for_a_spawned_object_of_another_type_leave_no_trace() {
    for cancellation in [Cancellation::Aggressive, Cancellation::Lazy] {
        with_speculation(|config| {
            let (mut sim, output) = Transcript::of(config.cancellation(cancellation));
            let ([slow, parent, first, second], mistakes) = (actors(&mut sim), Counter::default());
            sim.send_at(0.0, relay(slow, 1.0, parent.say("warning")));
            let counted = mistakes.clone();
            let decision = act(parent, move |me, cx| {
                let calls = if me.heard.is_empty() {
                    counted.add();
                    let child = cx.spawn("child", Wrong);
                    [child.hear("a".into()), child.hear("b".into()), child.muse("c".into())]
                } else {
                    let child = cx.spawn("child", Right);
                    [child.hear(1), child.hear(2), child.muse(3)]
                };
                // By way of other workers, so that a wrong call can outlive its receiver.
                for (courier, call) in [first, second, first].into_iter().zip(calls) {
                    cx.send_in(1.0, relay(courier, 1.0, call));
                }
            });
            sim.send_at(2.0, decision);
            run(&mut sim);
            assert_eq!(output.text(), "1 warning\n[1, 2]\n3\n");
            mistakes.get()
        });
    }
}

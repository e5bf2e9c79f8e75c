//! Model trees, and hierarchical rollback on them.

use twactor::prelude::*;
use twactor::resources::{QueueStats, Resource};
use twactor::{ErrorKind, HierarchyStats};
use twactor_tests::{Transcript, hierarchical, hierarchical_chaos, sequential, threads};

use crate::support::*;

/// Passes tokens to its contacts at random, and now and then cancels one or joins a set.
#[sim_object]
struct Desk {
    contacts: Vec<Addr<Desk>>,
    trail: u64,
    sent: Option<EventId>,
}

#[sim_object]
impl Desk {
    #[init]
    fn open(&mut self, cx: &Context<Self>) {
        cx.send_every(3.0, cx.me().pass(1));
    }

    #[handler]
    fn pass(&mut self, cx: &Context<Self>, token: u64) {
        self.trail = self.trail.wrapping_mul(31).wrapping_add(token) ^ cx.rng().next_u64();
        writeln!(cx, "{} {} {}", cx.now(), cx.name(), self.trail);
        let next = self.contacts[self.trail as usize / 64 % self.contacts.len()];
        let delay = (self.trail / 16 % 4) as f64 / 2.0;
        match self.trail % 8 {
            0 => self.sent.take().into_iter().for_each(|id| cx.cancel(id)),
            1 => _ = cx.send_in(delay, next.meet(self.trail)),
            _ => self.sent = Some(cx.send_in(delay, next.pass(self.trail))),
        }
    }

    #[handler(simultaneous)]
    fn meet(&mut self, cx: &Context<Self>, tokens: Vec<u64>) {
        self.pass(cx, tokens.iter().fold(0, |all, token| all / 3 + token / 2));
    }
}

/// With a processor for each, these make a tree that is four deep.
const PATHS: [&str; 7] = ["", "east", "east/a", "east/a/x", "east/b", "west", "west/a"];

/// Runs two desks under each path, which talk to those under the paths that `talks` allows.
fn firm(config: Config, talks: fn(&str, &str) -> bool) -> (String, Report) {
    let (mut sim, output) = Transcript::of(config.workers(PATHS.len()));
    let desks =
        PATHS.map(|path| ["one", "two"].map(|name| sim.subtree(path).reserve::<Desk>(name)));
    for (worker, (path, pair)) in PATHS.into_iter().zip(desks).enumerate() {
        let others = PATHS.into_iter().zip(desks).filter(|(other, _)| talks(path, other));
        let contacts: Vec<_> = others.flat_map(|(_, pair)| pair).collect();
        for desk in pair {
            sim.fill(desk, Desk { contacts: contacts.clone(), trail: 0, sent: None });
            sim.place(desk, worker);
        }
    }
    run_until(&mut sim, 12.5);
    let report = run_until(&mut sim, 30.0);
    (output.text(), report)
}

fn traffic(report: Report) -> HierarchyStats {
    report.hierarchy.unwrap()
}

#[test]
fn a_deep_tree_commits_the_sequential_history_under_any_schedule_and_checkpoints() {
    let (mut nulls, mut crossings, mut farthest) = (0, 0, 0);
    for seed in 0..60 {
        let (expected, oracle) = firm(sequential().seed(seed), |_, _| true);
        let config = if seed % 6 == 0 { hierarchical(1) } else { hierarchical_chaos(seed) };
        let config = config.seed(seed).rollback_checkpoints(1 + seed as u32 % 5);
        let config =
            if seed % 4 == 0 { config } else { config.rollback_interval(seed as f64 / 20.0) };
        let (output, report) = firm(config, |_, _| true);
        assert!(output == expected && report.digest == oracle.digest, "seed {seed}");

        assert_eq!(
            report.rolled_back,
            report.hierarchy.as_ref().unwrap().rolled_back_by_processor.iter().sum::<u64>()
        );
        let traffic = traffic(report);
        // Each of six links may have one message unacknowledged each way, when each run ends.
        assert!(
            (0..=2 * 12)
                .contains(&(traffic.data_messages + traffic.null_messages - traffic.ack_messages))
                && traffic.time_messages > 0
        );
        nulls += traffic.null_messages;
        crossings += traffic.crossings;
        farthest = farthest.max(traffic.rollbacks_by_distance.len());
    }
    assert!(nulls > 0 && crossings > 0 && farthest > 3, "{nulls} {crossings} {farthest}");
}

#[test]
fn a_rollback_inside_one_subtree_leaves_its_siblings_alone() {
    let talks = |a: &str, b: &str| a == b || a.starts_with("east") && b.starts_with("east");
    let (expected, _) = firm(sequential(), talks);
    for seed in 0..8 {
        let (output, report) = firm(hierarchical_chaos(seed), talks);
        let undone = traffic(report).rolled_back_by_processor;
        assert!(output == expected && undone[1..5].iter().sum::<u64>() > 0);
        assert_eq!([undone[0], undone[5], undone[6]], [0; 3]);
    }
}

#[test]
fn fewer_checkpoints_throttle_a_processor() {
    let undone = |count| {
        let config =
            |seed| hierarchical_chaos(seed).rollback_interval(0.5).rollback_checkpoints(count);
        (0..4).map(|seed| firm(config(seed), |_, _| true).1.rolled_back).sum::<u64>()
    };
    assert!(2 * undone(1) < undone(40));
}

/// Small, `Copy` and silent, so that its records can take the kernel's fastest path.
#[sim_object]
#[derive(Clone, Copy)]
struct Cog(Group<Cog>, u64);

#[sim_object]
impl Cog {
    #[init]
    fn turn(&mut self, cx: &Context<Self>) {
        self.1 = self.1.wrapping_mul(31).wrapping_add(1);
        let next = if self.1 % 7 < 2 { self.0.at(self.1 as usize % self.0.len()) } else { cx.me() };
        cx.send_in(cx.rng().exponential(1.0), next.again());
    }

    #[handler]
    fn again(&mut self, cx: &Context<Self>) {
        self.turn(cx);
    }
}

/// A shortage has every event save its state, while earlier ones are still kept for coasting forward.
#[test]
fn shortages_between_checkpoints_leave_small_states_right() {
    let run = |config: Config| {
        let mut sim = Simulation::new(config);
        sim.add_group("cog", 8, |index, cogs| Cog(cogs, index as u64));
        run_until(&mut sim, 100.0)
    };
    let digest = run(sequential()).digest;
    for seed in 0..60 {
        let config = hierarchical_chaos(seed).workers(2).rollback_interval(2.0);
        let report = run(config.item_limit(40 + 2 * seed));
        assert!(report.rolled_back > 0);
        assert_eq!(report.digest, digest, "{seed}");
    }
}

#[test]
fn bad_settings_are_refused() {
    type Change = fn(Config) -> Config;
    let changes: [(Change, &str); 3] = [
        (|config| config.rollback_interval(0.0), "positive"),
        (|config| config.rollback_interval(f64::NAN), "positive"),
        (|config| config.rollback_checkpoints(0), "1 or more"),
    ];
    for (change, remedy) in changes {
        assert_fails(&mut Simulation::new(change(hierarchical(2))), ErrorKind::Setup, &[remedy]);
    }
}

#[sim_object]
struct Witness(Option<std::thread::ThreadId>);

#[sim_object]
impl Witness {
    #[init]
    fn look(&mut self) {
        self.0 = Some(std::thread::current().id());
    }
}

#[test]
fn subtrees_stay_together_in_whatever_order_they_were_added_and_can_be_placed() {
    for config in [threads(2), hierarchical(2)] {
        for joins in [false, true] {
            let mut sim = Simulation::new(config.clone());
            for index in 0..9 {
                sim.subtree(["north", "south"][index % 2])
                    .subtree("floor")
                    .add(index.to_string(), Witness(None));
            }
            if joins {
                sim.subtree("south").place(0);
            }
            run(&mut sim);
            let threads = |path| -> Vec<_> {
                sim.find::<Witness>(path).into_iter().map(|addr| sim.get(addr).0).collect()
            };
            let (north, south) = (threads("north"), threads("south/"));
            assert_eq!((&north, &south), (&vec![north[0]; 5], &vec![south[0]; 4]));
            assert_eq!(north[0] == south[0], joins);
        }
    }
}

#[test]
fn statistics_add_up_by_subtree_and_errors_give_the_path() {
    let mut sim = Simulation::new(sequential());
    let printers = ["hq/legal", "hq/sales", "hqx"]
        .map(|path| sim.subtree(path).add("printer", Resource::new(1)));
    let users = sim.subtree("hq").add_group("user", 6, |_, _| Hero::default());
    for (index, user) in users.iter().enumerate() {
        sim.send_at(
            0.0,
            story!(user, |_, cx| {
                let _printer = printers[index % 3].acquire(cx).await;
                cx.sleep(1.0 + index as f64).await;
            }),
        );
    }
    run_until(&mut sim, 10.0);
    let queues: QueueStats =
        sim.find::<Resource>("hq").into_iter().map(|addr| sim.get(addr).queue()).sum();
    assert_eq!(
        (queues.served(), queues.waits().mean(), queues.length().mean(10.0)),
        (4, 0.75, 0.3)
    );

    sim.subtree("nowhere").place(1);
    assert_fails(&mut sim, ErrorKind::Setup, &["`nowhere`"]);
    sim.send_at(10.0, story!(users.at(2), |_, _| panic!("jam")));
    assert_fails(&mut sim, ErrorKind::Model, &["of hq/user[2]"]);
}

//! Runs under `mpirun`. Each test starts itself again as the ranks.

#[path = "behaviour/placement/rings.rs"]
mod rings;
#[path = "mpi/sharing.rs"]
mod sharing;
#[path = "behaviour/published/shop.rs"]
mod shop;
#[path = "mpi/transit.rs"]
mod transit;
#[path = "mpi/travel.rs"]
mod travel;

use std::io::{self, Write};
use std::process::Output;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor::sinks::JsonLines;
use twactor_tests::depot::{Delivery, Depot};
use twactor_tests::processes::{Transport, child, mpirun, role};
use twactor_tests::random_model::{History, PINNED, any_engine, with_any_policies};
use twactor_tests::{Transcript, sequential};

fn mpi(workers: usize) -> Config {
    Config::new().engine(Engine::Mpi).workers(workers)
}

fn rank() -> usize {
    Simulation::new(mpi(1)).rank()
}

/// Ranks poll, so two sets of them at once would crawl.
fn launch(role: &str, ranks: usize, transport: Transport) -> Output {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let test = std::thread::current().name().unwrap().to_owned();
    child(&test, role, Some(mpirun(ranks, transport))).output().unwrap()
}

#[track_caller]
fn assert_passes(Output { status, stdout, stderr }: Output) {
    let [stdout, stderr] = [&stdout, &stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(status.success() && stdout.contains("1 passed"), "{stdout}\n{stderr}");
}

/// Runs `body` on so many ranks, which share a folder.
#[track_caller]
fn on_ranks(ranks: usize, body: impl FnOnce(&std::path::Path)) {
    match role() {
        Some(folder) => body(folder.as_ref()),
        None => assert_passes(launch(
            tempfile::tempdir().unwrap().path().to_str().unwrap(),
            ranks,
            Transport::SharedMemory,
        )),
    }
}

#[test]
fn random_models_give_the_sequential_history() {
    let Some(role) = role() else {
        for (transport, first) in [(Transport::SharedMemory, 0), (Transport::Loopback, 4)] {
            for (index, (ranks, workers)) in
                [(1, 1), (2, 1), (4, 1), (2, 2)].into_iter().enumerate()
            {
                assert_passes(launch(
                    &format!("{} {workers} {ranks}", first + index),
                    ranks,
                    transport,
                ));
            }
        }
        return;
    };
    let [batch, workers, ranks] =
        role.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<u64>>()[..]
    else {
        panic!()
    };
    let seeds = std::env::var("TWACTOR_SEEDS").map_or(20, |seeds| seeds.parse().unwrap());
    let mut rolled_back = 0;
    for seed in (batch * seeds..(batch + 1) * seeds).map(|seed| PINNED + seed) {
        let config = with_any_policies(mpi(workers as usize), &mut StdRng::seed_from_u64(seed));
        let history = History::of(seed, config, None).without_actions();
        rolled_back += history.report.as_ref().map_or(0, |report| report.rolled_back);
        if rank() == 0 {
            history.assert_equals(
                &History::of(seed, sequential(), None).without_actions(),
                &format!("model {seed}"),
            );
        }
    }
    assert!(rolled_back > 0 || ranks == 1);
}

#[test]
fn a_program_can_ask_for_a_placement_by_links() {
    on_ranks(2, |_| {
        let trial = |config, by_links| {
            let mut sim = Simulation::new(config);
            rings::rings(&mut sim, 4, 4, |_| 1.0);
            if by_links {
                sim.place_by_links();
            }
            let report = sim.run().until(100.0).wait().unwrap();
            (report.digest, report.remote_share)
        };
        let (digest, _) = trial(sequential(), false);
        assert_eq!(trial(mpi(2), false), (digest, Some(1.0)));
        assert_eq!(trial(mpi(2), true), (digest, Some(0.0)));
    });
}

#[test]
fn checkpoints_pass_between_ranks_and_other_engines() {
    on_ranks(3, |folder| {
        for seed in PINNED..PINNED + 15 {
            let mut workers = [1, 2].into_iter().cycle();
            let relayed =
                History::relayed(seed, || mpi(workers.next().unwrap()), &folder.join("model"));
            if rank() == 0 {
                let mut rng = StdRng::seed_from_u64(seed);
                let other = History::relayed(seed, || any_engine(&mut rng), &folder.join("other"));
                relayed
                    .without_actions()
                    .assert_equals(&other.without_actions(), &format!("model {seed}"));
            }
        }
    });
}

#[test]
fn the_first_rank_delivers_output_and_records_even_under_a_tight_limit() {
    on_ranks(2, |folder| {
        let run = |config: Config, name: &str| {
            let (mut sim, output) = Transcript::of(config);
            let depot = Depot::build(&mut sim, 9);
            sim.add_sink::<Delivery>(JsonLines::create(folder.join(name)).unwrap());
            let report = sim.run().until(60.0).wait().unwrap();
            let summary = sim.gather().unwrap().then(|| depot.summary(&sim));
            (
                summary.map(|summary| (summary, std::fs::read(folder.join(name)).unwrap())),
                output.text(),
                report,
            )
        };
        let (results, output, oracle) = run(sequential(), &format!("oracle {}", rank()));
        for limit in [u64::MAX, oracle.peak_items] {
            let (ours, text, report) = run(mpi(2).item_limit(limit), "records");
            assert_eq!((report.digest, report.cancelbacks > 0), (oracle.digest, limit < u64::MAX));
            assert!(if rank() == 0 {
                (&ours, &text) == (&results, &output)
            } else {
                ours.is_none() && text.is_empty()
            });
        }
        let mut sim = Simulation::new(mpi(1).item_limit(15));
        sim.set_stdout(io::sink());
        Depot::build(&mut sim, 9);
        assert_eq!(sim.run().until(60.0).wait().unwrap_err().kind(), ErrorKind::Limit);
        sim.set_item_limit(10_000);
        assert_eq!(sim.run().until(60.0).wait().unwrap().digest, oracle.digest);
    });
}

#[test]
fn the_first_rank_has_the_figures_and_warnings_of_all() {
    on_ranks(2, |folder| {
        let results = |configs: &[Config], file: std::path::PathBuf| {
            let mut results = None;
            for (piece, config) in (1..).zip(configs) {
                let mut sim = shop::shop_with_mill(config.clone());
                // Only the tills emit, and they give a `u32`.
                let _unfed = sim.collect_records::<u64>();
                if piece > 1 {
                    sim.resume(&file).unwrap();
                }
                let end = 600.0 * f64::from(piece) / configs.len() as f64;
                let report = sim.run().until(end).checkpoint(&file).wait().unwrap();
                results = Some((shop::tables(&sim), report.warnings, report.rolled_back));
            }
            results.unwrap()
        };
        let (tables, warnings, rolled_back) = results(&[mpi(1), mpi(2)], folder.join("ranks"));
        assert!(rolled_back > 0);
        if rank() == 0 {
            let (expected, expected_warnings, _) = results(&[sequential()], folder.join("oracle"));
            assert!(tables == expected);
            assert_eq!((warnings.len(), warnings), (2, expected_warnings));
        }
    });
}

static ACTIONS: Mutex<Vec<(u32, usize)>> = Mutex::new(Vec::new());

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Post {
    index: usize,
    posts: Group<Post>,
    bytes: usize,
}

#[sim_object(persist)]
impl Post {
    #[handler]
    fn pass(&mut self, cx: &Context<Self>, parcel: String) {
        let action = (cx.now() as u32, self.index);
        cx.on_commit(move || ACTIONS.lock().unwrap().push(action));
        self.bytes += parcel.len();
        cx.send_in(1.0, self.next().pass(parcel));
    }

    #[handler]
    async fn borrow(&mut self, cx: &Context<Self>) {
        cx.ask(self.next().borrow()).await;
    }

    #[handler]
    fn misbehave(&mut self, cx: &Context<Self>, exits: bool) {
        cx.on_commit(move || if exits { std::process::exit(3) } else { panic!("no paper") });
    }

    fn next(&self) -> Addr<Self> {
        self.posts.at((self.index + 1) % self.posts.len())
    }
}

fn posts(sim: &mut Simulation, len: usize) -> Group<Post> {
    sim.add_group("post", len, |index, posts| Post { index, posts, bytes: 0 })
}

#[test]
fn a_rank_builds_its_own_members_and_runs_their_actions_in_order() {
    on_ranks(2, |_| {
        let (mut sim, built) = (Simulation::new(mpi(1)), Mutex::new(Vec::new()));
        let posts = sim.add_group("post", 4, |index, posts| {
            built.lock().unwrap().push(index);
            Post { index, posts, bytes: 0 }
        });
        let [a, b] = [2 * sim.rank(), 2 * sim.rank() + 1];
        assert_eq!(*built.lock().unwrap(), [a, b]);
        sim.send_at(0.0, posts.at(0).pass("x".into()));
        sim.run().until(8.0).wait().unwrap();
        assert_eq!(
            *ACTIONS.lock().unwrap(),
            [a, b, a + 4, b + 4].map(|time| (time as u32, time % 4))
        );

        let visible =
            |sim: &Simulation| posts.iter().filter(|&post| sim.try_get(post).is_some()).count();
        assert_eq!(
            (visible(&sim), sim.holds(posts.at(a)), sim.holds(posts.at(3 - a))),
            (2, true, false)
        );
        assert_eq!(
            (sim.gather().unwrap(), visible(&sim)),
            if a == 0 { (true, 4) } else { (false, 2) }
        );

        // An object moves to another rank with its pending events.
        sim.place(posts.at(0), 1);
        sim.run().until(9.0).wait().unwrap();
        assert_eq!(sim.try_get(posts.at(0)).map(|post| post.bytes), (sim.rank() == 1).then_some(3));
    });
}

static VISITS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

#[twactor::process(persist)]
async fn visitor(cx: &Context<Process>, number: u32) -> String {
    cx.on_commit(move || VISITS.lock().unwrap().push(number));
    cx.sleep(number.into()).await;
    cx.name()
}

#[twactor::process(persist)]
async fn host(cx: &Context<Process>, posts: Group<Post>) {
    let mut names = Vec::new();
    for number in 1.. {
        let start = visitor(number).near(posts.at(number as usize % 2));
        let mut child = cx.start(start.named_with(move || format!("v{number}")));
        if let Some(name) = cx.timeout(3.5, &mut child).await {
            names.extend(name);
        } else {
            cx.send(child.addr().interrupt());
            let last = child.await;
            return writeln!(cx, "{} {names:?} {last:?}", cx.now());
        }
    }
}

#[test]
fn processes_start_answer_and_are_interrupted_across_ranks() {
    on_ranks(2, |_| {
        let (mut sim, output) = Transcript::of(mpi(1));
        let posts = posts(&mut sim, 2);
        let host = sim.start(host(posts).near(posts.at(1)));
        sim.run().until(4.0).wait().unwrap();
        assert_eq!(sim.holds(host), sim.rank() == 1);
        // It moves with its variables, while it waits for a child.
        sim.place(host, 0);
        sim.run().wait().unwrap();
        assert_eq!(*VISITS.lock().unwrap(), [[2, 4], [1, 3]][sim.rank()]);
        assert_eq!(output.text(), ["9.5 [\"v1\", \"v2\", \"v3\"] None\n", ""][sim.rank()]);
    });
}

#[test]
fn ranks_that_send_each_other_megabytes_at_once_get_on() {
    let Some(_) = role() else {
        return [Transport::SharedMemory, Transport::Loopback]
            .into_iter()
            .for_each(|way| assert_passes(launch("", 2, way)));
    };
    let mut sim = Simulation::new(mpi(1));
    let posts = posts(&mut sim, 2);
    posts.iter().for_each(|post| _ = sim.send_at(0.0, post.pass("x".repeat(8 << 20))));
    sim.run().until(5.0).wait().unwrap();
    assert_eq!(sim.get(posts.at(sim.rank())).bytes, 40 << 20);
}

#[test]
fn all_ranks_get_the_error_for_a_cycle_of_waits_or_for_ranks_that_differ() {
    #[sim_object]
    struct Plain;

    #[sim_object]
    impl Plain {}

    #[twactor::process]
    async fn fleeting(_: &Context<Process>) {}

    on_ranks(2, |_| {
        let rank = rank();
        let assert_fails = |config: Config, build: &dyn Fn(&mut Simulation), part: &str| {
            let mut sim = Simulation::new(config);
            build(&mut sim);
            let error = sim.run().wait().unwrap_err().to_string();
            assert!(error.contains(part), "{error}");
        };
        let cycle = |sim: &mut Simulation| {
            let first = posts(sim, 2).at(0);
            sim.send_at(0.0, first.borrow());
        };
        assert_fails(mpi(1), &cycle, "post[0] in `borrow` asks post[1] in `borrow` asks post[0]");
        assert_fails(mpi(1).seed(rank as u64), &cycle, "ranks 0 and 1 differ in their seed");
        assert_fails(mpi(1 + rank), &cycle, "differ in their settings");
        assert_fails(mpi(1), &|sim| _ = posts(sim, 2 + rank), "differ in their objects");
        let other_state = |sim: &mut Simulation| {
            let posts = posts(sim, 2);
            sim.add("one", Post { index: 0, posts, bytes: rank });
        };
        assert_fails(mpi(1), &other_state, "differ in their states");
        let same_bytes_in_another_order = |sim: &mut Simulation| {
            let first = posts(sim, 2).at(0);
            sim.send_at(0.0, first.pass(["ab", "ba"][rank].into()));
            sim.send_at(1.0, first.borrow());
        };
        assert_fails(mpi(1), &same_bytes_in_another_order, "differ in their states, calls");
        assert_fails(
            mpi(1),
            &|sim| _ = sim.add("plain", Plain),
            "Plain` cannot be written as bytes",
        );
        assert_fails(mpi(1), &|sim| _ = sim.start(fleeting()), "process(persist)");
        assert_fails(mpi(1), &|sim| _ = sim.start(visitor(rank as u32)), "differ in their");
        assert_fails(mpi(1), &|sim| drop(sim.records::<Delivery>()), "register_value");
        assert_fails(mpi(1), &|sim| sim.set_lookahead(-(rank as f64)), "(on rank 1)");
    });
}

#[test]
fn a_rank_that_fails_ends_all_ranks() {
    let Some(way) = role() else {
        for (way, complaint) in [
            ("panics", "no paper"),
            ("exits", ""),
            ("leaves", "rank 1 has ended"),
            ("output", "cannot write"),
        ] {
            let output = launch(way, 3, Transport::SharedMemory);
            let stderr = String::from_utf8_lossy(&output.stderr);
            // The launcher's own time limit would say so.
            assert!(
                !output.status.success()
                    && stderr.contains(complaint)
                    && !stderr.contains("time limit"),
                "{way}: {stderr}"
            );
        }
        return;
    };
    struct Full;

    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let mut sim = Simulation::new(mpi(1));
    let posts = posts(&mut sim, 3);
    sim.send_at(0.0, posts.at(0).pass(String::new()));
    match &*way {
        "leaves" if sim.rank() == 1 => return,
        "leaves" => {}
        "output" => {
            Depot::build(&mut sim, 3);
            sim.set_stdout(Full);
        }
        _ => _ = sim.send_at(5.0, posts.at(1).misbehave(way == "exits")),
    }
    sim.run().wait().unwrap();
}

#[test]
fn a_world_of_one_is_refused_where_the_launcher_has_started_more() {
    let Some(variable) = role() else {
        for (variable, settings) in [
            ("SLURM_STEP_NUM_TASKS", &[("SLURM_NTASKS", "8"), ("SLURM_STEP_NUM_TASKS", "4")][..]),
            ("SLURM_NTASKS", &[("SLURM_NTASKS", "4")]),
            ("PMI_SIZE", &[("PMI_SIZE", "4")]),
            ("", &[("SLURM_NTASKS", "4"), ("SLURM_STEP_NUM_TASKS", "1")]),
            ("", &[]),
        ] {
            let mut command = child(std::thread::current().name().unwrap(), variable, None);
            // Open MPI then starts no helper process, and opens no socket.
            command.envs([("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_btl", "self")]);
            command.env("OMPI_MCA_pml", "ob1").envs(settings.iter().copied());
            assert_passes(command.output().unwrap());
        }
        return;
    };
    let result = Simulation::new(mpi(1)).run().wait();
    if variable.is_empty() {
        return assert_eq!(result.unwrap().outcome, Outcome::Drained);
    }
    let error = result.unwrap_err().to_string();
    let cause = format!("{variable} says that there are 4");
    assert!(error.contains(&cause) && error.contains("--mpi="), "{error}");
}

//! Processes in checkpoints.

use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twactor::resources::Resource;
use twactor_tests::{every_engine, sequential};

use super::*;

/// Requires the model to write `expected` and give one digest, both unbroken and when it is resumed
/// on another engine after each half unit of time.
#[track_caller]
fn assert_resumes<R>(expected: &str, build: impl Fn(&mut Simulation) -> R) {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut text) = (folder.path().join("run.checkpoint"), String::new());
    let (mut unbroken, output) = Transcript::of(sequential());
    build(&mut unbroken);
    let (digest, mut latest) = (run_until(&mut unbroken, 12.0).digest, 0);
    assert_eq!(output.text(), expected);
    for (piece, config) in (0..=24).zip(every_engine()) {
        let (mut sim, output) = Transcript::of(config);
        build(&mut sim);
        if piece > 0 {
            sim.resume(&file).unwrap();
        }
        latest = sim.run().until(f64::from(piece) / 2.0).checkpoint(&file).wait().unwrap().digest;
        text += &output.text();
    }
    assert_eq!((&*text, latest), (expected, digest));
}

#[twactor::process(persist)]
async fn tenant(cx: &Context<Process>, desk: Addr<Resource>, passes: u32) {
    let _permit = desk.acquire(cx).await;
    let (mut sum, mut text) = (0, String::new());
    for pass in 0.. {
        if pass == passes {
            return writeln!(cx, "{} {} {sum} {}", cx.now(), cx.name(), text.len());
        }
        cx.sleep(0.125).await;
        sum += pass;
        text.push('x');
    }
}

#[test]
fn a_loop_resumes_with_its_variables_its_permit_and_its_name() {
    assert_resumes("6 tenant 1128 48\n11 second 780 40\n", |sim| {
        let desk = sim.add("desk", Resource::new(1));
        sim.start(tenant(desk, 48));
        sim.start(landlord(desk));
    });

    #[twactor::process(persist = "landlord")]
    async fn landlord(cx: &Context<Process>, desk: Addr<Resource>) {
        cx.start(tenant(desk, 40).named("second"));
    }
}

#[test]
fn the_checkpoint_of_a_loop_does_not_grow() {
    #[twactor::process(persist)]
    async fn clock(cx: &Context<Process>, mut ticks: u64) {
        loop {
            cx.sleep(1.0).await;
            ticks += 1;
            cx.emit(ticks);
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let (file, mut sim) = (folder.path().join("run.checkpoint"), Simulation::new(sequential()));
    sim.start(clock(0));
    let [early, late] = [10.0, 2000.0].map(|end| {
        sim.run().until(end).checkpoint(&file).wait().unwrap();
        std::fs::metadata(&file).unwrap().len()
    });
    assert!(late < early + 100, "{early} {late}");
}

#[test]
fn a_variable_that_cannot_be_written_is_rebuilt_by_replay() {
    #[derive(Clone)]
    struct Count(u32);

    #[twactor::process(persist)]
    async fn counter(cx: &Context<Process>) {
        let mut count = Count(0);
        while count.0 < 40 {
            cx.sleep(0.25).await;
            count.0 += 1;
            if count.0.is_multiple_of(20) {
                writeln!(cx, "{}", cx.now());
            }
        }
    }

    assert_resumes("5\n10\n", |sim| sim.start(counter()));
}

/// Starts children in several events, and interrupts one whose address a replay must give again.
async fn supervise<T>(cx: &Context<T>) {
    cx.sleep(1.0).await;
    let early = cx.start(nap(1.0, 1));
    cx.sleep(1.0).await;
    let (doomed, late) = (cx.start(nap(9.0, 2)), cx.start(nap(5.0, 3)));
    cx.sleep(2.0).await;
    cx.send(doomed.addr().interrupt());
    let answers = (early.await, doomed.await, late.await);
    writeln!(cx, "{} {answers:?}", cx.now());
}

#[test]
fn a_process_resumes_while_it_waits_for_children() {
    #[twactor::process(persist)]
    async fn parent(cx: &Context<Process>) {
        cx.interruptible(cx.sleep(9.0)).await;
        supervise(cx).await;
    }

    assert_resumes("9 (Some(1), None, Some(3))\n", |sim| {
        let parent = sim.start(parent());
        sim.send_at(2.0, parent.interrupt());
    });
}

#[test]
fn an_async_handler_resumes_with_the_processes_that_it_has_started() {
    #[sim_object]
    #[derive(Serialize, Deserialize)]
    struct Parent;

    #[sim_object(persist)]
    impl Parent {
        #[handler]
        async fn work(&mut self, cx: &Context<Self>) {
            supervise(cx).await;
        }

        #[handler]
        fn knock(&self) {}
    }

    assert_resumes("7 (Some(1), None, Some(3))\n", |sim| {
        let parent = sim.add("parent", Parent);
        sim.send_at(0.0, parent.work());
        // A call that must wait is an event too.
        for time in [0.5, 1.5] {
            sim.send_at(time, parent.knock());
        }
    });
}

#[twactor::process(persist)]
async fn echo<T: Debug + Serialize + DeserializeOwned>(cx: &Context<Process>, time: f64, value: T) {
    cx.sleep(time).await;
    writeln!(cx, "{value:?}");
}

#[test]
fn a_generic_process_resumes_once_it_is_registered() {
    assert_resumes("'x'\n[1, 2]\n", |sim| {
        sim.register_process("echo of a letter", echo(0.0, ' '));
        sim.register_process("echo of a list", echo(0.0, vec![0_u8]));
        sim.start(echo(3.0, vec![1_u8, 2]));
        sim.start(echo(2.0, 'x'));
    });
}

#[test]
fn a_process_that_cannot_be_written_is_refused_with_the_remedy() {
    #[twactor::process]
    async fn fleeting(cx: &Context<Process>) {
        cx.sleep(5.0).await;
    }

    #[twactor::process(persist)]
    async fn careless(cx: &Context<Process>) {
        cx.start(fleeting());
    }

    let folder = tempfile::tempdir().unwrap();
    let refusal = |build: &dyn Fn(&mut Simulation)| {
        let mut sim = Simulation::new(sequential());
        build(&mut sim);
        sim.run().until(1.0).checkpoint(folder.path().join("file")).wait().unwrap_err()
    };
    let remedy = ["`fleeting`", "`#[twactor::process(persist)]`"];
    assert_mentions(refusal(&|sim| _ = sim.start(fleeting())), &remedy);
    assert_mentions(refusal(&|sim| _ = sim.start(careless())), &remedy);
    assert_mentions(refusal(&|sim| sim.register_process("name", fleeting())), &remedy);
    let earlier = |sim: &mut Simulation| {
        sim.start(careless());
        run_until(sim, 0.5);
    };
    assert_mentions(refusal(&earlier), &remedy);
    let generic = refusal(&|sim| _ = sim.start(echo(2.0, 'x')));
    assert_mentions(generic, &["`echo`", "`sim.register_process`"]);
}

#[test]
fn two_functions_with_one_path_are_refused_with_the_remedy() {
    let first = {
        #[twactor::process(persist)]
        async fn twin(cx: &Context<Process>) {
            cx.sleep(2.0).await;
        }
        twin()
    };
    let second = {
        #[twactor::process(persist)]
        async fn twin(cx: &Context<Process>) {
            cx.sleep(3.0).await;
        }
        twin()
    };
    let folder = tempfile::tempdir().unwrap();
    for twin in [first, second] {
        let mut sim = Simulation::new(sequential());
        sim.start(twin);
        let error = sim.run().until(1.0).checkpoint(folder.path().join("file")).wait().unwrap_err();
        assert_mentions(error, &["`twin` shares the name", "persist = \"name\""]);
    }
}

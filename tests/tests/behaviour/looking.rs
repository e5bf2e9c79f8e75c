//! `get` of a busy object, which may drop and replay its handler.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{every_engine, sequential};

use crate::support::*;

#[test]
fn a_borrow_stays_valid_and_the_run_fails_if_a_replay_does() {
    static IS_BROKEN: AtomicBool = AtomicBool::new(false);
    /// The addresses of the items that have been dropped.
    static DROPPED: Mutex<Vec<usize>> = Mutex::new(Vec::new());

    #[derive(Serialize, Deserialize)]
    struct Job;

    impl Clone for Job {
        fn clone(&self) -> Self {
            assert!(!IS_BROKEN.load(SeqCst));
            Job
        }
    }

    #[derive(Clone, Serialize, Deserialize)]
    struct Item(u64);

    impl Drop for Item {
        fn drop(&mut self) {
            DROPPED.lock().unwrap().push(std::ptr::from_ref(self).addr());
        }
    }

    #[sim_object]
    #[derive(Serialize, Deserialize)]
    struct Worker(Box<Item>);

    #[sim_object(persist)]
    impl Worker {
        #[handler]
        async fn work(&mut self, cx: &Context<Self>, _job: Job) {
            cx.sleep(10.0).await;
        }
    }

    let (mut sim, folder) = (Simulation::new(sequential()), tempfile::tempdir().unwrap());
    let worker = sim.add("worker", Worker(Box::new(Item(7))));
    sim.send_at(0.0, worker.work(Job));
    // A checkpoint drops the future, so `get` must replay.
    sim.run().until(1.0).checkpoint(folder.path().join("worker")).wait().unwrap();
    IS_BROKEN.store(true, SeqCst);
    let first = sim.get(worker);
    let item: &Item = &first.0;
    DROPPED.lock().unwrap().clear();
    sim.get(worker);
    assert!(!DROPPED.lock().unwrap().contains(&std::ptr::from_ref(item).addr()));
    assert_eq!(item.0, 7);

    IS_BROKEN.store(false, SeqCst);
    assert_fails(&mut sim, ErrorKind::Unrepeatable, &["`work` of worker", "time 10"]);
}

#[test]
fn a_drop_cannot_look_at_the_object_that_is_being_shown() {
    thread_local! {
        static PEEPHOLE: RefCell<Option<(Rc<Simulation>, Addr<Hero>)>> = const { RefCell::new(None) };
        static REFUSAL: RefCell<String> = const { RefCell::new(String::new()) };
    }

    struct Guard<'a>(&'a mut u32);

    impl Drop for Guard<'_> {
        fn drop(&mut self) {
            if let Some((sim, hero)) = PEEPHOLE.take() {
                let refusal = panic::catch_unwind(AssertUnwindSafe(|| sim.get(hero).count));
                REFUSAL.set(refusal.unwrap_err().downcast_ref::<&str>().unwrap().to_string());
            }
            *self.0 += 1;
        }
    }

    let mut sim = Simulation::new(sequential());
    let [hero] = heroes(&mut sim);
    let guarded = story!(hero, |me, cx| {
        let _guard = Guard(&mut me.count);
        cx.sleep(2.0).await;
    });
    sim.send_at(0.0, guarded);
    run_until(&mut sim, 1.0);
    let sim = Rc::new(sim);
    PEEPHOLE.set(Some((sim.clone(), hero)));
    assert_eq!(sim.get(hero).count, 1);
    assert_mentions(REFUSAL.take(), &["`get`", "`Drop`"]);
    assert_eq!(run(&mut Rc::into_inner(sim).unwrap()).committed, 2);
}

#[test]
fn a_handler_is_not_lost_if_a_clone_panics_in_get() {
    static IS_BROKEN: AtomicBool = AtomicBool::new(false);

    #[derive(Serialize, Deserialize)]
    struct Brittle;

    impl Clone for Brittle {
        fn clone(&self) -> Self {
            assert!(!IS_BROKEN.load(SeqCst));
            Self
        }
    }

    #[sim_object]
    #[derive(Serialize, Deserialize)]
    struct Sleeper(Brittle);

    #[sim_object(persist)]
    impl Sleeper {
        #[init]
        async fn nap(&mut self, cx: &Context<Self>) {
            cx.sleep(10.0).await;
        }
    }

    let (mut sim, folder) = (Simulation::new(sequential()), tempfile::tempdir().unwrap());
    let sleeper = sim.add("sleeper", Sleeper(Brittle));
    sim.run().until(1.0).checkpoint(folder.path().join("sleeper")).wait().unwrap();
    IS_BROKEN.store(true, SeqCst);
    assert!(panic::catch_unwind(AssertUnwindSafe(|| _ = sim.get(sleeper))).is_err());
    IS_BROKEN.store(false, SeqCst);
    assert_fails(&mut sim, ErrorKind::Model, &["`nap` of sleeper", "`Clone`"]);
}

#[test]
fn looking_after_each_step_does_not_replay_for_each() {
    const STEPS: u64 = 400;
    static PASSES: AtomicU64 = AtomicU64::new(0);

    #[sim_object]
    struct Walker(Vec<String>);

    #[sim_object]
    impl Walker {
        #[init]
        async fn walk(&mut self, cx: &Context<Self>) {
            let trail = &mut self.0;
            for step in 0..STEPS {
                PASSES.fetch_add(1, SeqCst);
                trail.push(step.to_string());
                cx.sleep(1.0).await;
            }
        }
    }

    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let walker = sim.add("walker", Walker(Vec::new()));
        for step in 0..STEPS {
            run_until(&mut sim, step as f64 + 0.5);
            let (first, second) = (sim.get(walker), sim.get(walker));
            assert_eq!(
                (first.0.last(), second.0.len() as u64),
                (Some(&step.to_string()), step + 1)
            );
        }
        // A replay at each step would make 80,000.
        assert!(PASSES.swap(0, SeqCst) < 3 * STEPS);
    }
}

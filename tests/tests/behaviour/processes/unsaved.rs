//! A process whose loop changes what cannot be saved keeps its past, and so stays exact.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use futures::stream::FuturesUnordered;
use futures::{StreamExt, select_biased};

use super::loops::{STEP, Unique, is_bounded, loops};
use super::*;

/// A count that changes behind a shared reference, though its type does not show that.
struct Hidden(Mutex<u32>);

impl Hidden {
    fn add(&self) -> u32 {
        let mut count = self.0.lock().unwrap();
        *count += 1;
        *count
    }
}

loops! {
    stays_exact:

    a_variable_that_is_not_clone_stays_exact(cx, passes) => "12" {
        let mut count = Unique(0);
        loop {
            cx.sleep(STEP).await;
            count.0 += 1;
            if count.0 == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_lock_stays_exact(cx, passes) => "12" {
        let count = Arc::new(Mutex::new(0));
        let add = || *count.lock().unwrap() += 1;
        loop {
            cx.sleep(STEP).await;
            add();
            if *count.lock().unwrap() == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_collection_of_locks_stays_exact(cx, passes) => "12" {
        let counts = vec![Some(Arc::new(AtomicU32::new(1))); 2];
        loop {
            cx.sleep(STEP).await;
            if counts[1].as_ref().is_some_and(|count| count.fetch_add(1, Relaxed) == passes) {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_cell_stays_exact(cx, passes) => "12" {
        let count = Cell::new(0);
        loop {
            cx.sleep(STEP).await;
            if count.replace(count.get() + 1) + 1 == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_unique_reference_stays_exact(cx, passes) => "12" {
        let mut counts = [0, 0];
        let count = &mut counts[1];
        loop {
            cx.sleep(STEP).await;
            *count += 1;
            if *count == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_closure_that_changes_a_variable_stays_exact(cx, passes) => "12" {
        let mut count = 0;
        let mut add = || {
            count += 1;
            count
        };
        loop {
            cx.sleep(STEP).await;
            if add() == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    an_iterator_stays_exact(cx, passes) => "12" {
        let all: Vec<_> = (1..=passes).collect();
        let mut rest = all.iter();
        loop {
            cx.sleep(STEP).await;
            if rest.next() == Some(&passes) {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_reference_to_an_atomic_stays_exact(cx, passes) => "12" {
        let count = &AtomicU32::new(1);
        loop {
            cx.sleep(STEP).await;
            if count.fetch_add(1, Relaxed) == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_reference_to_a_hidden_lock_stays_exact(cx, passes) => "12" {
        let hidden = Hidden(Mutex::new(0));
        let count = &hidden;
        loop {
            cx.sleep(STEP).await;
            if count.add() == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_closure_over_a_hidden_lock_stays_exact(cx, passes) => "12" {
        let hidden = Hidden(Mutex::new(0));
        let add = || hidden.add();
        loop {
            cx.sleep(STEP).await;
            if add() == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_hidden_lock_in_an_arc_stays_exact(cx, passes) => "12" {
        let count = Arc::new(Hidden(Mutex::new(0)));
        loop {
            cx.sleep(STEP).await;
            if count.add() == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    a_variable_that_borrows_stays_exact(cx, passes) => "Some(48)" {
        let all: Vec<_> = (1..=passes).collect();
        let mut best = all.first();
        for pass in 1.. {
            cx.sleep(STEP).await;
            best = best.max(all.get(pass));
            if pass == all.len() {
                return write!(cx, "{best:?}");
            }
        }
    }

    a_wait_from_the_prelude_stays_exact(cx, passes) => "12 47" {
        let mut end = cx.sleep(f64::from(passes) * STEP);
        let mut count = 0;
        loop {
            select_biased! {
                () = end => return write!(cx, "{} {count}", cx.now()),
                () = cx.sleep(STEP) => count += 1,
            }
        }
    }

    a_child_from_the_prelude_that_ends_meanwhile_stays_exact(cx, passes) => "12 Some(7)" {
        let child = cx.start(nap(3.1, 7));
        for pass in 1.. {
            cx.sleep(STEP).await;
            if pass == passes {
                let answer = child.await;
                return write!(cx, "{} {answer:?}", cx.now());
            }
        }
    }

    a_variable_that_is_borrowed_from_the_prelude_stays_exact(cx, passes) => "12 1" {
        let mut sorted = [passes, 1];
        sorted.sort();
        let least = &sorted[0];
        for pass in 1.. {
            cx.sleep(STEP).await;
            if pass == sorted[1] {
                return write!(cx, "{} {least}", cx.now());
            }
        }
    }
}

#[test]
fn an_argument_may_hold_a_cell_or_be_lent_from_one_pass_to_the_next() {
    #[twactor::process]
    async fn juggler(cx: &Context<Process>, delays: Vec<f64>, count: Cell<u32>) {
        let mut balls = FuturesUnordered::new();
        loop {
            while balls.len() < 2 {
                balls.push(async { cx.sleep(delays[0]).await });
            }
            balls.next().await;
            if count.replace(count.get() + 1) == 48 {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    assert_tells("12", |sim| [sim.start(juggler(vec![0.5], Cell::new(1)))]);
}

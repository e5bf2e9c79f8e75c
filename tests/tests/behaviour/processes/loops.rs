//! A process that ends in a loop forgets its past, and is exact all the same.

use std::cell::Cell;
use std::collections::VecDeque;

use twactor::Start;
use twactor::resources::Resource;
use twactor_tests::processes::{is_child, run_child};
use twactor_tests::sequential;

use super::*;

pub const STEP: f64 = 0.25;

/// Requires 48 passes to write `expected` in spite of rollbacks. Tells whether a thousand passes
/// need few items.
#[track_caller]
pub fn is_bounded(expected: &str, start: impl Fn(&mut Simulation, u32) -> Start) -> bool {
    assert_tells(expected, |sim| {
        let start = start(sim, 48);
        [sim.start(start)]
    });
    let (mut sim, _) = Transcript::of(sequential());
    let start = start(&mut sim, 1000);
    sim.start(start);
    run(&mut sim).peak_items < 30
}

/// Defines a test for each body, which makes `passes` passes and then writes the given text. Those
/// after `forgets:` must need few items.
macro_rules! loops {
    ($verdict:ident: $($name:ident($cx:ident, $passes:ident) => $expected:literal $body:block)*) => {$(
        #[test]
        fn $name() {
            #[twactor::process]
            async fn looper($cx: &Context<Process>, $passes: u32) $body

            let is_bounded = is_bounded($expected, |_, passes| looper(passes));
            assert!(is_bounded || stringify!($verdict) != "forgets");
        }
    )*};
}
pub(super) use loops;

/// A count that cannot be cloned.
pub struct Unique(pub u32);

// The sum of the numbers below 48 is 1128.
loops! {
    forgets:

    a_loop_saves_its_variables(cx, passes) => "14 1128" {
        let (mut pass, mut sum) = (0, 0);
        cx.sleep(1.0).await;
        cx.sleep(1.0).await;
        loop {
            cx.sleep(STEP).await;
            (pass, sum) = (pass + 1, sum + pass);
            if pass == passes {
                return write!(cx, "{} {sum}", cx.now());
            }
        }
    }

    a_while_loop_infers_the_type_of_a_vector(cx, passes) => "1128" {
        let mut seen = Vec::new();
        while seen.len() < passes as usize {
            cx.sleep(STEP).await;
            seen.push(seen.len());
            if seen.len() == 48 {
                write!(cx, "{}", seen.iter().sum::<usize>());
            }
        }
    }

    a_while_let_loop_drains_a_queue(cx, passes) => "12 1128" {
        let mut jobs: VecDeque<_> = (0..passes).collect();
        let mut sum = 0;
        while let Some(job) = jobs.pop_front() {
            cx.sleep(STEP).await;
            sum += job;
            if jobs.is_empty() {
                write!(cx, "{} {sum}", cx.now());
            }
        }
    }

    a_for_loop_over_an_open_range_keeps_its_count_and_label(cx, passes) => "12 1128" {
        let mut sum = 0;
        'passes: for pass in 0.. {
            for _ in 0..2 {
                if pass == passes {
                    write!(cx, "{} {sum}", cx.now());
                    break 'passes;
                }
                cx.sleep(STEP / 2.0).await;
            }
            sum += pass;
        }
    }

    passes_that_do_not_wait_count_too(cx, passes) => "4 1128" {
        let mut sum = 0;
        for pass in 0.. {
            if pass == passes {
                return write!(cx, "{} {sum}", cx.now());
            }
            sum += pass;
            if pass % 3 != 0 {
                continue;
            }
            cx.sleep(STEP).await;
        }
    }

    variables_may_be_shadowed_moved_or_fixed(cx, passes) => "ab 1128 odd" {
        let count = Unique(0);
        let mut count = count.0;
        let mut gone = String::from("a");
        gone.push('b');
        let kept = gone;
        let (table, shared) = (vec![0, 1], Arc::new([0, 1]));
        let row = &table[..];
        let mut state = "even";
        for pass in 0.. {
            cx.sleep(STEP).await;
            count += pass * row[1] * shared[1] * table[1];
            state = if state == "even" && pass > 0 { "odd" } else { "even" };
            if pass + 1 == passes {
                return write!(cx, "{kept} {count} {state}");
            }
        }
    }

    the_loop_may_reuse_the_name_of_a_moved_variable(cx, passes) => "[0] 1128" {
        let mut list = Vec::new();
        list.push(0);
        let mut other = String::new();
        other.push('x');
        let (first, mut sum) = ((list, other).0, 0);
        for pass in 0.. {
            let list = [pass];
            cx.sleep(STEP).await;
            sum += list.iter().map(|other| other + first[0]).sum::<u32>();
            if pass + 1 == passes {
                return write!(cx, "{first:?} {sum}");
            }
        }
    }

    a_closure_may_own_or_borrow_what_is_fixed(cx, passes) => "12 1128" {
        let (unit, step) = (vec![1], STEP);
        let scale = move |pass: u32| pass * unit[0];
        let pause = || cx.sleep(step);
        let mut sum = 0;
        for pass in 0.. {
            pause().await;
            sum += scale(pass);
            if pass + 1 == passes {
                return write!(cx, "{} {sum}", cx.now());
            }
        }
    }

    a_name_is_hidden_only_where_another_is_in_scope(cx, passes) => "48 48 48 48 48" {
        let (mut a, mut b, mut c, mut d, mut e) = (0, 0, 0, 0, 0);
        for pass in 1.. {
            cx.sleep(STEP).await;
            let a = {
                a += 1;
                a
            };
            if let Some(b) = Some(pass).filter(|&c| c > passes) {
                cx.emit(b);
            } else {
                b += 1;
            }
            for d in std::iter::once(&mut d) {
                *d += 1;
            }
            match pass {
                e @ 0 => cx.emit(e),
                _ => e += 1,
            }
            c += 1;
            if pass == passes {
                return write!(cx, "{a} {b} {c} {d} {e}");
            }
        }
    }

    a_cell_that_is_mutable_is_saved(cx, passes) => "48" {
        let mut count = Cell::new(0);
        while *count.get_mut() < passes {
            cx.sleep(STEP).await;
            count.set(count.get() + 1);
            if count.get() == 48 {
                write!(cx, "{}", count.get());
            }
        }
    }

    each_pass_may_await_a_child(cx, passes) => "12 1128" {
        let mut sum = 0;
        for pass in 0.. {
            cx.start(nap(STEP, 0));
            sum += cx.start(nap(STEP, pass)).await.unwrap();
            if pass + 1 == passes {
                return write!(cx, "{} {sum}", cx.now());
            }
        }
    }
}

#[test]
fn an_argument_may_share_data_that_is_not_clone() {
    #[twactor::process]
    async fn reader(cx: &Context<Process>, step: Arc<dyn Fn() -> f64 + Send + Sync>, passes: u32) {
        cx.sleep(step()).await;
        for pass in 2.. {
            cx.sleep(step()).await;
            if pass == passes {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    assert!(is_bounded("12", |_, passes| reader(Arc::new(|| STEP), passes)));
}

#[test]
fn a_generic_argument_is_saved_since_it_may_hold_a_cell() {
    #[twactor::process]
    async fn caller(cx: &Context<Process>, is_last: impl Fn() -> bool + Clone + Send + 'static) {
        loop {
            cx.sleep(STEP).await;
            if is_last() {
                return write!(cx, "{}", cx.now());
            }
        }
    }

    assert!(is_bounded("12", |_, passes| {
        let count = Cell::new(1);
        caller(move || count.replace(count.get() + 1) == passes)
    }));
}

#[test]
fn a_permit_from_the_prelude_is_held_throughout_and_released_once() {
    #[twactor::process]
    async fn tenant(cx: &Context<Process>, desk: Addr<Resource>, mut left: u32) {
        let _permit = desk.acquire(cx).await;
        cx.start(tell!(|cx| {
            let _permit = desk.acquire(cx).await;
            write!(cx, "{}", cx.now());
        }));
        while left > 0 {
            cx.sleep(STEP).await;
            left -= 1;
        }
    }

    assert!(is_bounded("12", |sim, passes| tenant(sim.add("desk", Resource::new(1)), passes)));
}

#[test]
fn a_generator_from_the_prelude_gives_the_draws_of_a_loop_that_forgets_nothing() {
    #[twactor::process]
    async fn gambler(cx: &Context<Process>, passes: u32) {
        let mut rng = cx.rng();
        let mut hash = rng.next_u64();
        for pass in 1.. {
            cx.sleep(rng.exponential(STEP)).await;
            hash = hash.rotate_left(7) ^ rng.next_u64();
            if pass == passes {
                return write!(cx, "{} {hash}", cx.now());
            }
        }
    }

    let plain = tell!(|cx| {
        let mut hash = cx.rng().next_u64();
        for _ in 0..48 {
            cx.sleep(cx.rng().exponential(STEP)).await;
            hash = hash.rotate_left(7) ^ cx.rng().next_u64();
        }
        write!(cx, "{} {hash}", cx.now());
    });
    let expected = output_of(|sim| sim.start(plain.named("gambler")));
    assert!(is_bounded(&expected, |_, passes| gambler(passes)));
}

#[test]
fn a_loop_may_break_with_the_answer_and_catch_interrupts() {
    #[twactor::process]
    async fn counter(cx: &Context<Process>) -> u32 {
        let mut ticks = 0;
        loop {
            match cx.interruptible(cx.sleep(STEP)).await {
                Some(()) => ticks += 1,
                None => break ticks,
            }
        }
    }

    assert!(is_bounded("Some(48)", |_, passes| tell!(|cx| {
        let child = cx.start(counter());
        cx.send_in((f64::from(passes) + 0.5) * STEP, child.addr().interrupt());
        let ticks = child.await;
        write!(cx, "{ticks:?}");
    })));
}

#[test]
fn only_a_process_that_keeps_its_waits_gets_a_warning() {
    #[twactor::process]
    async fn forgetful(cx: &Context<Process>) {
        let mut times = Vec::new();
        loop {
            cx.sleep(1.0).await;
            times.truncate(3);
            times.push(cx.now());
        }
    }

    #[twactor::process]
    async fn hoarder(cx: &Context<Process>) {
        let mut count = Unique(0);
        while count.0 < u32::MAX {
            cx.sleep(1.0).await;
            count.0 += 1;
        }
    }

    if !is_child() {
        let (_, stderr) = streams(run_child(std::thread::current().name().unwrap()));
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
        return assert_mentions(stderr, &["`hoarder`", "has waited 10000 times", "plain data"]);
    }
    let mut sim = Simulation::new(sequential());
    for process in [forgetful(), hoarder(), hoarder()] {
        sim.start(process);
    }
    assert_eq!(run_until(&mut sim, 10_100.0).outcome, Outcome::ReachedEnd);
}

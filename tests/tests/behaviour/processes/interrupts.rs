//! Interrupts that a process catches, that end it, or that come too late.

use futures::join;
use twactor::resources::Resource;

use super::*;

/// Comes to `desk` at `time`, and uses it for one unit.
#[twactor::process]
async fn rival(cx: &Context<Process>, desk: Addr<Resource>, time: f64) {
    cx.sleep(time).await;
    let _permit = desk.acquire(cx).await;
    writeln!(cx, "{} rival", cx.now());
    cx.sleep(1.0).await;
}

#[test]
fn a_caught_interrupt_leaves_variables_and_permits() {
    // Each repair takes 1, so 6 of work end at 8.
    assert_tells("8 after [2.0, 5.0]\n8 rival\n", |sim| {
        let desk = sim.add("desk", Resource::new(1));
        let machine = sim.start(tell!(|cx| {
            let _permit = desk.acquire(cx).await;
            let (mut left, mut since, mut faults) = (6.0, 0.0, Vec::new());
            while cx.interruptible(cx.sleep(left)).await.is_none() {
                left -= cx.now() - since;
                faults.push(cx.now());
                cx.sleep(1.0).await;
                since = cx.now();
            }
            writeln!(cx, "{} after {faults:?}", cx.now());
        }));
        sim.send_at(2.0, machine.interrupt());
        sim.send_at(5.0, machine.interrupt());
        [machine, sim.start(rival(desk, 1.0))]
    });
}

#[test]
fn a_lent_request_keeps_its_place_and_a_given_one_loses_it() {
    for (lends, expected) in
        [(true, "0 rival\n1 served\n2 rival\n"), (false, "0 rival\n1 rival\n2 served\n")]
    {
        assert_tells(expected, |sim| {
            let desk = sim.add("desk", Resource::new(1));
            let patient = sim.start(tell!(|cx| {
                cx.sleep(0.125).await;
                let mut request = desk.acquire(cx);
                if lends {
                    assert!(cx.interruptible(&mut request).await.is_none());
                } else {
                    assert!(cx.interruptible(request).await.is_none());
                    request = desk.acquire(cx);
                }
                let _permit = request.await;
                writeln!(cx, "{} served", cx.now());
                cx.sleep(1.0).await;
            }));
            sim.send_at(0.5, patient.interrupt());
            [patient, sim.start(rival(desk, 0.0)), sim.start(rival(desk, 0.25))]
        });
    }
}

#[test]
fn an_uncaught_interrupt_releases_permits_and_places_and_gives_none() {
    assert_tells("0 rival\n0.5 (None, None)\n0.5 rival\n", |sim| {
        let desk = sim.add("desk", Resource::new(1));
        let parent = sim.start(tell!(|cx| {
            let (holder, waiter) = (cx.start(rival(desk, 0.0)), cx.start(rival(desk, 0.125)));
            cx.sleep(0.5).await;
            cx.send(waiter.addr().interrupt());
            cx.send(holder.addr().interrupt());
            let answers = join!(holder, waiter);
            writeln!(cx, "{} {answers:?}", cx.now());
            cx.start(rival(desk, 0.0));
        }));
        [parent]
    });
}

#[test]
fn an_interrupt_that_is_sent_with_the_start_finds_the_process_waiting() {
    assert_tells("1 begun\n1 None\n", |sim| {
        [sim.start(tell!(|cx| {
            cx.sleep(1.0).await;
            let child = cx.start(tell!(|cx| {
                writeln!(cx, "{} begun", cx.now());
                cx.sleep(1.0).await;
            }));
            cx.send(child.addr().interrupt().priority(i32::MAX));
            let answer = child.await;
            writeln!(cx, "{} {answer:?}", cx.now());
        }))]
    });
}

#[test]
fn a_process_that_has_ended_ignores_interrupts() {
    assert_tells("1 Some(3)\n1 Some(())\n", |sim| {
        let added = sim.start(nap(1.0, 0));
        sim.send_at(2.0, added.interrupt());
        let parent = sim.start(tell!(|cx| {
            let child = cx.start(nap(1.0, 3));
            let (addr, answer) = (child.addr(), child.await);
            writeln!(cx, "{} {answer:?}", cx.now());
            cx.send(addr.interrupt());
            cx.send_in(3.0, addr.interrupt());
            let answer = cx.timeout(5.0, cx.ask(addr.interrupt())).await;
            writeln!(cx, "{} {answer:?}", cx.now());
        }));
        [added, parent]
    });
}

#[test]
fn the_latest_wait_catches_an_interrupt_and_one_not_yet_polled_does_not() {
    assert_tells("1 inner\n2 outer\n3 (Some(()), None)\n", |sim| {
        let process = sim.start(tell!(|cx| {
            let nested = cx.interruptible(async {
                cx.interruptible(cx.sleep(9.0)).await;
                writeln!(cx, "{} inner", cx.now());
                cx.sleep(9.0).await;
            });
            nested.await;
            writeln!(cx, "{} outer", cx.now());
            let both = join!(cx.interruptible(cx.sleep(1.0)), cx.interruptible(cx.sleep(9.0)));
            writeln!(cx, "{} {both:?}", cx.now());
            let _unused = cx.interruptible(cx.sleep(9.0));
            cx.sleep(2.0).await;
            writeln!(cx, "survived");
        }));
        for time in [1.0, 2.0, 2.5, 4.0] {
            sim.send_at(time, process.interrupt());
        }
        [process]
    });
}

#[test]
fn each_of_several_interrupts_at_one_time_is_caught_and_answered() {
    assert_tells("caught 3\n2 answered\n", |sim| {
        let counter = sim.start(tell!(|cx| {
            let mut caught = 0;
            while cx.interruptible(cx.sleep(1.5)).await.is_none() {
                caught += 1;
                if caught == 3 {
                    writeln!(cx, "caught {caught}");
                }
            }
        }));
        let asker = sim.start(tell!(|cx| {
            cx.sleep(1.0).await;
            join!(cx.ask(counter.interrupt()), cx.ask(counter.interrupt()));
            cx.sleep(1.0).await;
            cx.ask(counter.interrupt()).await;
            writeln!(cx, "{} answered", cx.now());
        }));
        [counter, asker]
    });
}

#[test]
fn interrupting_a_parent_leaves_its_child_running() {
    assert_tells("4 child\n", |sim| {
        let parent = sim.start(tell!(|cx| {
            let child = tell!(|cx| {
                cx.sleep(4.0).await;
                writeln!(cx, "{} child", cx.now());
            });
            cx.start(child).await;
            writeln!(cx, "parent");
        }));
        sim.send_at(2.0, parent.interrupt());
        [parent]
    });
}

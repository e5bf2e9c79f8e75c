//! The library's waits in `select_biased!`, inline and stored.

use futures::select_biased;
use twactor::resources::Resource;

use super::*;

#[test]
fn inline_waits_race_and_the_losers_are_withdrawn() {
    assert_tells("1 held 0\n2 child Some(5)\n3 timeout\n4 interrupt\n4 granted\n", |sim| {
        let desk = sim.add("desk", Resource::new(1));
        let process = sim.start(tell!(|cx| {
            let mut permit = Some(desk.acquire(cx).await);
            for winner in 0..4 {
                let time = |own: u32| if own == winner { 1.0 } else { 2.0 };
                let news = select_biased! {
                    _ = desk.acquire(cx) => "granted".into(),
                    left = permit.as_mut().unwrap().hold(time(0)) => format!("held {left}"),
                    value = cx.start(nap(time(1), 5)) => format!("child {value:?}"),
                    _ = cx.timeout(time(2), cx.sleep(9.0)) => "timeout".into(),
                    _ = cx.interruptible(cx.sleep(9.0)) => "interrupt".into(),
                };
                writeln!(cx, "{} {news}", cx.now());
            }
            drop(permit);
            let _permit = desk.acquire(cx).await;
            writeln!(cx, "{} granted", cx.now());
        }));
        sim.send_at(4.0, process.interrupt());
        [process]
    });
}

#[test]
fn stored_waits_end_once_each_in_order() {
    let expected = "1 child Some(5)\n2 timeout None\n3 interrupt None\n4 held 5\n6 granted\n";
    assert_tells(expected, |sim| {
        let desk = sim.add("desk", Resource::new(1));
        let process = sim.start(tell!(|cx| {
            let mut permit = desk.acquire(cx).await;
            let (mut hold, mut request) = (permit.hold(9.0), desk.acquire(cx));
            let (mut child, mut timeout) = (cx.start(nap(1.0, 5)), cx.timeout(2.0, cx.sleep(9.0)));
            let mut interrupt = cx.interruptible(cx.sleep(9.0));
            loop {
                let news = select_biased! {
                    _ = request => "granted".into(),
                    left = hold => format!("held {left}"),
                    value = child => format!("child {value:?}"),
                    value = timeout => format!("timeout {value:?}"),
                    value = interrupt => format!("interrupt {value:?}"),
                    complete => break,
                };
                writeln!(cx, "{} {news}", cx.now());
            }
        }));
        sim.send_at(3.0, process.interrupt());
        let boss = sim.start(tell!(|cx| {
            cx.sleep(4.0).await;
            desk.preempt(cx, 1).await.hold(2.0).await;
        }));
        [process, boss]
    });
}

//! The harness for one object: what it runs, what it records, and what its failures say.

use std::panic::{AssertUnwindSafe, catch_unwind};

use twactor::prelude::*;
use twactor::resources::Resource;
use twactor::testing::Harness;

use crate::support::assert_mentions;

#[sim_object]
trait Target {
    #[handler]
    fn hit(&mut self, _damage: u32, _by: String) {}
}

/// No type has this trait.
#[sim_object]
trait Vehicle: Target {
    #[handler]
    fn speed(&self) -> f64;
}

#[derive(Clone)]
struct Secret(#[expect(dead_code, reason = "it only has to differ")] u32);

#[sim_object]
struct Staff;

#[sim_object]
impl Staff {
    #[handler]
    fn report(&self, _shells: u32) {}

    #[handler]
    fn confide(&self, _secret: Secret) {}

    #[handler(simultaneous)]
    fn vote(&self, _votes: Vec<u8>) {}
}

#[sim_object]
struct Gun {
    staff: Addr<Staff>,
    shells: u32,
}

#[sim_object(mortal)]
impl Gun {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        cx.send(self.staff.report(self.shells));
    }

    #[handler]
    async fn engage(&mut self, cx: &Context<Self>, target: Addr<dyn Vehicle>) -> bool {
        let Some(speed) = cx.try_ask(target.speed()).await else { return false };
        cx.sleep(0.1).await;
        self.shells -= 1;
        writeln!(cx, "fires\n{} left", self.shells);
        cx.send_in(0.2, target.hit(speed as u32, cx.name()));
        true
    }

    #[handler]
    fn perform(&mut self, cx: &Context<Self>, script: fn(&mut Gun, &Context<Gun>)) {
        script(self, cx);
    }

    #[handler]
    fn reload(&mut self, shells: u32) -> Result<(), String> {
        self.shells = self.shells.checked_add(shells).ok_or("too many shells")?;
        Ok(())
    }

    #[handler]
    async fn repair(&mut self, cx: &Context<Self>, workshop: Addr<Resource>) {
        let _bay = workshop.acquire(cx).await;
        cx.sleep(2.0).await;
        writeln!(cx, "{} repaired", cx.now());
    }
}

fn gun() -> (Harness, Addr<Gun>, Addr<Staff>, Addr<dyn Vehicle>) {
    let mut harness = Harness::new();
    let (staff, lorry) = (harness.stand_in::<Staff>("staff"), harness.stand_in("lorry"));
    let gun = harness.add("gun", Gun { staff, shells: 3 }).unwrap();
    harness.assert_sent(0.0, staff.report(3));
    (harness, gun, staff, lorry)
}

fn failure<R>(assertion: impl FnOnce() -> R) -> String {
    let panic = catch_unwind(AssertUnwindSafe(|| drop(assertion()))).expect_err("it must fail");
    *panic.downcast::<String>().unwrap()
}

#[test]
fn a_test_delivers_answers_and_advances() -> twactor::Result<()> {
    let (mut harness, gun, staff, lorry) = gun();
    let engaged = harness.ask(gun.engage(lorry))?;
    let request = harness.assert_sent(0.0, lorry.speed());
    harness.answer(request, 7.0)?;
    assert_eq!((harness.answer_to(engaged), harness.get(gun).shells), (None, 3));

    harness.advance(0.1)?;
    assert_eq!((harness.answer_to(engaged), harness.now()), (Some(true), 0.1));
    harness.assert_output("fires\n2 left\n");
    harness.assert_output("");
    harness.assert_state(gun, &Gun { staff, shells: 2 });
    // The sum of the delays is not quite 0.3.
    harness.assert_sent(0.3, Addr::upcast::<dyn Target>(lorry).hit(7, "gun".into()));
    harness.advance(5.0)?;
    harness.assert_nothing_else_sent();

    let engaged = harness.ask(gun.engage(lorry))?;
    let request = harness.assert_sent(5.1, lorry.speed());
    harness.answer_none(request)?;
    assert_eq!(harness.answer_to(engaged), Some(false));
    Ok(())
}

#[test]
fn timers_cancellations_and_calls_to_itself_are_seen() -> twactor::Result<()> {
    let (mut harness, gun, staff, _) = gun();
    harness.deliver(gun.perform(|me, cx| {
        cx.send_every(2.0, me.staff.report(9));
        cx.cancel(cx.send_in(1.0, me.staff.report(0)));
        cx.send_in(3.0, cx.me().reload(4));
        (1..3).for_each(|vote| _ = cx.send_in(1.0, me.staff.vote(vote)));
    }))?;
    harness.assert_sent(3.0, gun.reload(4));
    harness.advance(3.0)?;
    harness.assert_sent(1.0, staff.vote(2));
    let sent = harness.take_sent();
    let texts: Vec<_> = sent.iter().map(ToString::to_string).collect();
    let tick = |time| format!("staff.report(_shells: 9) at time {time}, and every 2");
    assert_eq!(texts, [tick(2), "staff.vote(_votes: 1) at time 1".into(), tick(4)]);
    assert_eq!((sent[0].arguments::<u32>(), sent[1].arguments::<u8>()), (&9, &1));
    assert_eq!((sent[2].time, &*sent[2].receiver, &*sent[2].handler), (4.0, "staff", "report"));
    assert_mentions(failure(|| *sent[0].arguments::<f64>()), &["are not a `f64`"]);
    assert_eq!(harness.get(gun).shells, 7);

    assert!(!harness.has_retired(gun) && !harness.has_stopped());
    harness.deliver(gun.perform(|_, cx| (cx.stop(), cx.retire()).0))?;
    assert!(harness.has_retired(gun) && harness.has_stopped() && !harness.has_retired(staff));
    Ok(())
}

#[test]
fn a_partner_may_be_real() -> twactor::Result<()> {
    let (mut harness, gun, ..) = gun();
    let workshop = harness.add("workshop", Resource::new(1))?;
    harness.deliver(gun.repair(workshop))?;
    assert_eq!(harness.get(workshop).in_use(), 1);
    harness.advance(2.0)?;
    harness.assert_output("2 repaired\n");
    harness.assert_nothing_else_sent();
    Ok(())
}

#[test]
fn each_failure_shows_the_difference() -> twactor::Result<()> {
    let (mut harness, gun, staff, lorry) = gun();
    assert_eq!(
        failure(|| harness.assert_sent(0.0, staff.report(3))),
        "a call was not sent\n  expected: staff.report(_shells: 3) at time 0\nno call to a stand-in is left"
    );
    harness.deliver(gun.engage(lorry))?;
    let request = harness.take_sent()[0].token();
    harness.answer(request, 7.0)?;
    harness.advance(1.0)?;
    assert_eq!(
        failure(|| harness.assert_sent(2.0, lorry.hit(8, "gun".into()))),
        "a call was not sent
  expected: lorry.hit(_damage: 8, _by: \"gun\") at time 2
   nearest: lorry.hit(_damage: 7, _by: \"gun\") at time 0.30000000000000004
  it differs in its time
  it differs in argument `_damage` of `hit`: expected 8, found 7
these calls to stand-ins are left:
  lorry.hit(_damage: 7, _by: \"gun\") at time 0.30000000000000004"
    );
    let other: Addr<dyn Vehicle> = harness.stand_in("car");
    let call = other.hit(7, "gun".into()).priority(1);
    assert_mentions(failure(|| harness.assert_sent(0.3, call)), &["its receiver", "its priority"]);
    assert_mentions(
        failure(|| harness.assert_nothing_else_sent()),
        &["more was sent", "lorry.hit("],
    );
    assert_mentions(
        failure(|| harness.assert_output("fires\n3 left\n")),
        &["line 2", "expected: \"3 left\\n\"", "found: \"2 left\\n\""],
    );
    assert_mentions(
        failure(|| harness.assert_state(gun, &Gun { staff, shells: 5 })),
        &["the state of gun", "field `shells`", "expected 5, found 2"],
    );
    assert_mentions(failure(|| _ = harness.get(staff)), &["staff is a stand-in"]);
    Ok(())
}

#[test]
fn what_cannot_be_compared_does_not_pass() -> twactor::Result<()> {
    let (mut harness, gun, staff, _) = gun();
    harness.deliver(gun.perform(|me, cx| _ = cx.send(me.staff.confide(Secret(1)))))?;
    let text = failure(|| harness.assert_sent(0.0, staff.confide(Secret(2))));
    assert_mentions(
        text,
        &["argument `_secret` of `confide` cannot be compared", "derive `PartialEq`"],
    );
    Ok(())
}

#[test]
fn a_step_gives_the_error_of_a_handler_or_of_the_test() {
    let (mut harness, gun, staff, _) = gun();
    harness.deliver(gun.perform(|me, cx| _ = cx.send(me.staff.report(1)))).unwrap();
    let token = harness.assert_sent(0.0, staff.report(1));
    assert_mentions(harness.answer(token, ()).unwrap_err(), &["without `ask`"]);
    assert_mentions(harness.answer_none(token).unwrap_err(), &["without `try_ask`"]);
    assert_mentions(harness.advance(-1.0).unwrap_err(), &["0 or more"]);
    assert_mentions(
        harness.deliver(gun.reload(u32::MAX)).unwrap_err(),
        &["`reload` of gun", "too many shells"],
    );
}

//! Tests of the kernel on small scenarios, in which every rollback is known beforehand.
//!
//! `A`, `B`, `C` and `F` are the indices of actors. A *twin* is the message that an event sends
//! when it runs again after a rollback, in place of the one that was cancelled.

use super::admission::Step;
use super::policy::Policy;
use super::rig::{Rig, Script, address, text_of};
use crate::order::{Position, Time};
use crate::prelude::*;
use crate::store::EventFlags;

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const F: usize = 3;

/// Figures 7 to 12 of Jefferson and Sowizral, "Fast Concurrent Simulation Using the Time Warp
/// Mechanism" (1982).
#[test]
fn a_straggler_restores_cancels_and_coasts_forward() {
    const SCRIPT: Script = &[
        (121, A, B, 122),
        (141, A, B, 142),
        (141, A, C, 180),
        (156, A, C, 160),
        (156, A, B, 157),
        (162, A, C, 163),
        (120, F, A, 135),
    ];
    let starts = [112, 119, 121, 141, 156, 162, 181].map(|time| (A, time));
    // Saving before every second event keeps the state after 119, and not the one after 121.
    let mut rig = Rig::new(&[0, 1, 1, 1], SCRIPT, &[&starts[..], &[(F, 120)]].concat(), 2);
    rig.step(0, 6);
    let mut mail = rig.mail_from(0);
    assert_eq!(mail.message_ids.len(), 6);
    rig.kernels[1].receive(&mut mail);
    rig.step(1, 4);
    assert_eq!(rig.seen_by(B), [122, 142, 157]);

    let mut straggler = rig.mail_from(1);
    rig.kernels[0].receive(&mut straggler);
    rig.runs();
    rig.step(0, 1);
    assert_eq!(rig.runs(), [(A, 121), (A, 135)], "121 is coasted through");
    assert_eq!(rig.seen_by(A), [112, 119, 121, 135]);
    assert_eq!(rig.kernels[0].rolled_back(), 3);
    let mut mail = rig.mail_from(0);
    assert_eq!((mail.antimessages.len(), mail.message_ids.len()), (5, 0), "what 121 sent stands");

    // B has run two of the five, and rolls back. C has run none, and merely loses them.
    rig.kernels[1].receive(&mut mail);
    assert_eq!((rig.seen_by(B), rig.seen_by(C)), (&[122][..], &[][..]));
    assert_eq!(rig.kernels[1].rolled_back(), 2);
    assert_eq!(rig.kernels[1].step(|_| {}), Step::Idle);
}

#[test]
fn an_antimessage_that_comes_first_waits_for_its_message_and_spares_the_twin() {
    let mut rig = Rig::new(&[0, 1], &[(5, A, B, 9), (1, B, A, 2)], &[(A, 5), (B, 1)], 1);
    rig.step(0, 1);
    let mut original = rig.mail_from(0);
    rig.step(1, 1);
    let mut straggler = rig.mail_from(1);
    rig.kernels[0].receive(&mut straggler);
    rig.step(0, 2);
    let mut antimessage_and_twin = rig.mail_from(0);
    assert_eq!(
        (antimessage_and_twin.antimessages.len(), antimessage_and_twin.message_ids.len()),
        (1, 1)
    );

    rig.kernels[1].receive(&mut antimessage_and_twin);
    rig.kernels[1].receive(&mut original);
    rig.step(1, 1);
    assert_eq!(rig.kernels[1].step(|_| {}), Step::Idle);
    assert_eq!(rig.seen_by(B), [1, 9]);
    assert_eq!(rig.kernels[1].rolled_back(), 0);
}

#[test]
fn a_rollback_follows_direct_links_and_leaves_bystanders_alone() {
    const SCRIPT: Script = &[(5, A, B, 6), (6, B, A, 7), (1, F, A, 2)];
    let mut rig = Rig::new(&[0, 0, 0, 1], SCRIPT, &[(A, 5), (C, 8), (F, 1)], 1);
    rig.step(0, 4);
    rig.step(1, 1);
    let mut straggler = rig.mail_from(1);
    rig.kernels[0].receive(&mut straggler);
    rig.step(0, 1);
    assert_eq!(rig.kernels[0].rolled_back(), 3);
    assert_eq!([A, B, C].map(|actor| rig.seen_by(actor)), [&[2][..], &[], &[8]]);
}

#[test]
fn gvt_releases_output_and_collects_fossils() {
    let mut rig = Rig::new(&[0], &[], &[(A, 1), (A, 2), (A, 3)], 1);
    rig.step(0, 3);
    let kernel = &mut rig.kernels[0];
    assert_eq!(kernel.items(), 3 + 3 + 1, "messages, saved states, and the current one");
    assert!(kernel.take_committed().is_empty());

    kernel.commit(Position::first_at(Time::new(3.0), 0));
    assert_eq!(kernel.items(), 1 + 1 + 1);
    let output: String =
        kernel.take_committed().into_iter().map(|(_, effect)| text_of(effect)).collect();
    assert_eq!(output, "0@1 0@2 ");
}

/// Figure 5 of Jefferson, "Virtual Time II: Storage Management in Distributed Simulation". A holds
/// three messages and has no room when one for time 48 comes. Only the one sent at 50 is sure to be
/// later than GVT.
fn figure_5() -> Rig {
    const SCRIPT: Script = &[(40, B, A, 53), (45, B, A, 60), (50, B, A, 57), (41, C, A, 48)];
    let mut rig = Rig::new(&[0, 1, 2], SCRIPT, &[(B, 40), (B, 45), (B, 50), (B, 55), (C, 41)], 1);
    rig.limit(A, 2);
    rig.limit(B, 100);
    for (sender, events) in [(B, 4), (C, 1)] {
        rig.step(sender, events);
        let mut mail = rig.mail_from(sender);
        rig.kernels[A].receive(&mut mail);
    }
    rig.step(A, 1);
    assert_eq!(rig.seen_by(A), [48]);
    assert_eq!(rig.kernels[A].local_minimum().time, Time::new(48.0), "the return holds GVT back");
    rig
}

#[test]
fn a_full_receiver_returns_the_latest_sent_message_and_its_sender_waits() {
    let mut rig = figure_5();
    let mut mail = rig.mail_from(A);
    assert_eq!(mail.returns.len(), 1);
    rig.kernels[B].receive(&mut mail);
    assert_eq!(rig.seen_by(B), [40, 45]);
    assert_eq!(rig.kernels[B].step(|_| {}), Step::Throttled);

    rig.kernels[B].commit(Position::first_at(Time::new(48.0), 0));
    rig.step(B, 2);
    assert_eq!(rig.seen_by(B), [40, 45, 50, 55]);
}

#[test]
fn a_returned_message_that_crosses_its_antimessage_is_annihilated_once() {
    let mut rig = figure_5();
    let mut returned = rig.mail_from(A);
    rig.kernels[B].undo_from(Position::first_at(Time::new(50.0), 0));
    rig.step(B, 2);
    let mut antimessage_and_twin = rig.mail_from(B);
    rig.kernels[B].receive(&mut returned);
    assert_eq!((rig.seen_by(B), rig.kernels[B].has_outgoing()), (&[40, 45, 50, 55][..], false));

    rig.kernels[A].receive(&mut antimessage_and_twin);
    let mut pending: Vec<_> =
        rig.kernels[A].partition().pending().map(|header| header.at.time.get()).collect();
    pending.sort_by(f64::total_cmp);
    assert_eq!((pending, rig.kernels[A].has_outgoing()), (vec![53.0, 57.0, 60.0], false));
}

#[test]
fn under_lazy_cancellation_a_message_that_is_sent_again_stands() {
    let mut rig = Rig::new(&[0, 1], &[(5, A, B, 9), (1, B, A, 2)], &[(A, 5), (B, 1)], 1);
    let policy = Policy { is_lazy: true, ..rig.kernels[0].policy() };
    rig.kernels[0].set_policy(policy);
    rig.step(0, 1);
    let mut original = rig.mail_from(0);
    rig.kernels[1].receive(&mut original);
    rig.step(1, 2);
    let mut straggler = rig.mail_from(1);
    rig.kernels[0].receive(&mut straggler);
    rig.step(0, 2);
    assert_eq!((rig.seen_by(A), rig.kernels[0].rolled_back()), (&[2, 5][..], 1));
    assert!(!rig.kernels[0].has_outgoing());
}

#[test]
fn between_checkpoints_only_a_busy_object_coasts() {
    let starts = [11, 21, 31, 41, 42, 43, 44, 51, 52, 53].map(|time| (A, time));
    let mut rig = Rig::new(&[0], &[], &starts, u8::MAX);
    let policy = Policy { checkpoint_interval: Some(10.0), ..rig.kernels[0].policy() };
    rig.kernels[0].set_policy(policy);
    rig.step(0, 3);
    rig.kernels[0].commit(Position::first_at(Time::new(40.0), 0));
    assert_eq!(rig.kernels[0].items(), 7 + 1, "nothing is kept to coast from");

    rig.step(0, 7);
    assert_eq!(rig.kernels[0].snapshots_and_coasting().0, 3 + 3, "41, 42 and 51 have saved");
    rig.runs();
    for (from, coasted) in
        [(53.0, &[(A, 51), (A, 52)][..]), (44.0, &[(A, 42), (A, 43)]), (42.0, &[])]
    {
        rig.kernels[0].undo_from(Position::first_at(Time::new(from), 0));
        assert_eq!(rig.runs(), coasted);
    }
    assert_eq!(rig.seen_by(A), [11, 21, 31, 41]);
}

#[sim_object]
struct Family;

#[sim_object]
impl Family {
    #[handler]
    fn found(&mut self, cx: &Context<Self>) {
        cx.send(cx.spawn("child", Family).write_to_b());
    }

    #[handler]
    fn write_to_b(&mut self, cx: &Context<Self>) {
        cx.send_in(1.0, address::<Family>(B).found());
    }
}

#[test]
fn the_traffic_of_a_spawned_object_counts_as_that_of_its_home() {
    let mut rig = Rig::holding(&[0, 1], |_| Family, [(address::<Family>(A).found(), 1)], 1);
    rig.step(0, 1);
    assert_eq!(rig.kernels[0].latest_traffic(0), (A as u32, A as u32, 2));
    rig.step(0, 2);
    assert_eq!(rig.kernels[0].latest_traffic(0), (A as u32, B as u32, 1));
}

#[sim_object]
struct Sleeper;

#[sim_object]
impl Sleeper {
    #[handler]
    async fn doze(&mut self, cx: &Context<Self>) {
        loop {
            cx.timeout(50.0, cx.sleep(cx.rng().random_range(1.0..2.0))).await;
        }
    }
}

#[test]
fn dropped_timeouts_leave_later_sleeps_out_of_the_index() {
    let starts = (0..20).map(|index| (address::<Sleeper>(index).doze(), 0));
    let mut rig = Rig::holding(&[0; 20], |_| Sleeper, starts, 1);
    for _ in 0..100 {
        rig.step(0, 20);
        let kernel = &mut rig.kernels[0];
        let gvt = kernel.local_minimum();
        kernel.commit(gvt);
        let pending: Vec<_> = kernel.partition().pending().map(|header| header.flags).collect();
        assert_eq!(pending.len(), 2 * 20, "each has a sleep and a timeout");
        assert!(!pending.iter().any(|flags| flags.contains(EventFlags::INDEXED)));
    }
}

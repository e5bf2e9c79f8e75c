//! What handlers log through `tracing`.

use tracing::Level;
use twactor_tests::{Transcript, threads};

use crate::support::*;

/// Runs `work` under a subscriber, and gives what that printed.
fn logged(level: Level, work: impl FnOnce()) -> String {
    let (transcript, format) = (
        Transcript::default(),
        tracing_subscriber::fmt().without_time().with_ansi(false).with_target(false),
    );
    let writer = transcript.clone();
    tracing::subscriber::with_default(
        format.with_max_level(level).with_writer(move || writer.clone()).finish(),
        work,
    );
    transcript.text()
}

fn helper(step: u32) {
    let _span = tracing::info_span!("left out").entered();
    tracing::info!(step, word = "hop", list = ?[1, 2], "step {step}");
    tracing::debug!("filtered out");
}

#[test]
fn logs_wait_for_commit_and_carry_object_and_time() {
    with_speculation(|config| {
        let mistakes = Counter::default();
        let text = logged(Level::INFO, || {
            let (mut sim, _) = Transcript::of(config);
            let [hero] = heroes(&mut sim);
            let hasty = race(&mut sim, &mistakes, |_, _| tracing::error!("a mistake"));
            sim.send_at(2.5, act(hasty, |_, _| tracing::warn!("plain")));
            sim.send_at(
                1.5,
                story!(hero, |_, cx| for step in 0..2 {
                    helper(step);
                    cx.sleep(2.0).await;
                }),
            );
            for end in [3.0, 4.0, 9.0] {
                run_until(&mut sim, end);
                assert_eq!(sim.get(hero).count, 0, "a replay logs nothing");
            }
            tracing::info!("outside");
        });
        let expected = [
            r#" INFO sim{object=hero[0] time=1.5}: step 0 step=0 word="hop" list=[1, 2]"#,
            r#" WARN sim{object=actor[1] time=2.5}: plain"#,
            r#" INFO sim{object=hero[0] time=3.5}: step 1 step=1 word="hop" list=[1, 2]"#,
            r#" INFO outside"#,
        ];
        assert_eq!(text.lines().collect::<Vec<_>>(), expected);
        mistakes.get()
    });
}

#[test]
fn the_kernel_has_spans_of_its_own() {
    let text = logged(Level::TRACE, || _ = Game::play(threads(2), 4, &[500.0]));
    assert_mentions(text, &["worker{seat=1}", "commit{gvt=", "run{engine=timewarp"]);
}

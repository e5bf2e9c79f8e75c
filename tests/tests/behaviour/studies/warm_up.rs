//! The warm-up by MSER-5.

use twactor::prelude::*;
use twactor::{Experiment, WarmUp};

use crate::support::*;

/// Five values with each of these means.
fn values(batches: &[f64]) -> Vec<f64> {
    batches.iter().flat_map(|mean| [-2.0, 3.0, 0.0, 1.0, -2.0].map(|off| mean + off)).collect()
}

#[test]
fn mser5_drops_the_batches_that_a_case_on_paper_does() {
    // With `first` and eight batches of ±1, the sum of squares over n² is
    // (8 + first² · 8/9) / 81, and without it 8/64. So it is dropped if it is over 1.546.
    let batches = |first| [20.0, first, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0];
    for (first, end) in [(1.54, 10.0), (1.55, 20.0)] {
        for (offset, scale) in [(0.0, 1.0), (1e9, 1.0), (0.0, 1e300)] {
            let values = values(&batches(first)).into_iter().map(|own| offset + scale * own);
            assert_eq!(WarmUp::mser5(&Vec::from_iter(values), 2.0).end(), Some(end));
        }
    }
    assert_eq!(WarmUp::mser5(&[0.1; 53], 1.0).end(), Some(0.0));

    let step_after = |high| values(&Vec::from_iter((0..20).map(|at| f64::from(at < high))));
    assert_eq!(WarmUp::mser5(&step_after(10), 1.0).end(), Some(50.0));
    for (values, why) in [(step_after(11), "too short"), (vec![1.0; 49], "at least 50")] {
        let warm_up = WarmUp::mser5(&values, 1.0);
        assert_eq!(warm_up.end(), None);
        assert_mentions(warm_up, &[why]);
    }
}

/// A level that is 30 higher until time 200, in noise whose deviation is 50.
#[twactor::process]
async fn noisy(cx: &Context<Process>, growth: f64) {
    loop {
        let mean = if cx.now() < 200.0 { 30.0 } else { growth * cx.now() };
        cx.set_level("queue", cx.rng().normal(mean, 50.0));
        cx.sleep(2.0).await;
    }
}

#[test]
fn replications_are_averaged_before_the_rule_is_applied() {
    let warm_up = |workers, figure, growth, longer: f64| {
        Experiment::new(Config::new().workers(workers), 40).suggest_warm_up(figure, |sim| {
            sim.start(noisy(growth));
            let end = 1000.0 + longer * sim.seed() as f64;
            sim.run().until(end).wait()?;
            Ok(())
        })
    };
    let found = warm_up(3, "queue", 0.0, 0.0).unwrap();
    assert_eq!(found, warm_up(1, "queue", 0.0, 0.0).unwrap());
    assert!((200.0..=240.0).contains(&found.end().unwrap()), "{found}");
    assert_eq!(warm_up(2, "queue", 1.0, 0.0).unwrap().end(), None);
    assert_mentions(warm_up(2, "qeueu", 0.0, 0.0).unwrap_err(), &["`qeueu`", "`queue`"]);
    assert_mentions(warm_up(2, "queue", 0.0, 1.0).unwrap_err(), &["1000 and 1001"]);
}

//! The warnings of an experiment's runs.

use twactor::Experiment;
use twactor::prelude::*;
use twactor_tests::{is_child, run_child};

use crate::support::*;

#[test]
fn a_warning_of_many_runs_is_given_once_with_the_first_of_them() {
    if !is_child() {
        let (_, shown) = streams(run_child(std::thread::current().name().unwrap()));
        return assert_eq!(shown.matches("warning:").count(), 2, "{shown}");
    }
    for workers in [1, 3] {
        let estimates = Experiment::new(Config::new().workers(workers), 20)
            .sweep([100, 4, 2], |sim, &period| {
                let ([actor], records) = (actors(sim), sim.collect_records::<u8>());
                let is_silent = sim.seed() % period == period - 1;
                sim.send_at(
                    1.0,
                    act(actor, move |_, cx| {
                        if !is_silent {
                            cx.emit(0_u8);
                        }
                    }),
                );
                sim.run().wait()?;
                Ok([("records", records.take().len() as f64)])
            })
            .unwrap();
        let [warning] = estimates.warnings() else { panic!("{:?}", estimates.warnings()) };
        assert_mentions(warning, &["u8", "15 of 60 runs, first in case 4, seed 3"]);
    }
}

#[test]
fn runs_that_end_within_the_warm_up_get_a_warning_and_no_estimate() {
    let estimates = Experiment::new(Config::new(), 2).sweep([8, 24, 25], |sim, &end| {
        let [actor] = actors(sim);
        sim.send_at(1.0, act(actor, |_, cx| cx.set_level("queue", 3.0)));
        sim.send_at(99.0, actor.say("late"));
        sim.set_warm_up(24.0)?;
        // Only the last of a replication's runs has to pass the warm-up.
        sim.run().until(4.0).wait()?;
        sim.run().until(f64::from(end)).wait()?;
        Ok(sim.figures())
    });
    let estimates = estimates.unwrap();
    let [warning] = estimates.warnings() else { panic!("{:?}", estimates.warnings()) };
    assert_mentions(warning, &["at time 8,", "lasts until 24", "4 of 6 runs, first in case 8"]);
    let tallies = ["8", "24", "25"].map(|case| estimates.tally(case, "queue").unwrap());
    assert_eq!((tallies.map(|tally| tally.count()), tallies[2].mean()), ([0, 0, 2], 3.0));
}

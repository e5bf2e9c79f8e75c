//! Inputs as fields and arguments, under rollback and in checkpoints.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::{Dist, RandomStream, Schedule};
use twactor_tests::{Transcript, sequential};

use crate::support::*;

/// Draws in the order in which its visitors come, so a draw that is not undone shows.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Desk {
    luck: RandomStream,
    work: Dist,
    staff: Schedule,
}

#[sim_object(persist)]
impl Desk {
    #[handler]
    fn serve(&mut self, cx: &Context<Self>, mut luck: RandomStream, need: Dist) -> f64 {
        let time =
            self.luck.sample(&self.work) * luck.sample(&need) / self.staff.value_at(cx.now());
        writeln!(cx, "{} {time}", cx.now());
        time
    }
}

#[twactor::process(persist)]
async fn door(
    cx: &Context<Process>,
    desk: Addr<Desk>,
    mut luck: RandomStream,
    (rates, need): (Schedule, Dist),
) {
    loop {
        cx.sleep(rates.time_to_arrival(cx.now(), &mut luck)).await;
        let key = luck.next_u64();
        cx.sleep(cx.ask(desk.serve(luck.split(key), need.clone())).await).await;
    }
}

fn office(config: Config) -> (Simulation, Transcript) {
    let (mut sim, output) = Transcript::of(config);
    let (luck, staff) = (sim.random_stream("desk"), Schedule::new([(0, 4), (7, 9)]).repeat(10.0));
    let desk = sim.add("desk", Desk { luck, work: Dist::empirical([0.1, 0.2, 0.7]), staff });
    let doors = [
        (Schedule::new([(0, 3), (4, 0)]).repeat(6.0), "discrete(1: 3, 2: 1)"),
        (Schedule::new([(0, 1)]), "lognormal(1, 0.5)"),
        // This one closes for good.
        (Schedule::new([(2, 2), (9, 0)]), "2"),
    ];
    for (index, (rates, need)) in doors.into_iter().enumerate() {
        let luck = sim.random_stream("doors").split(index);
        let door = sim.start(door(desk, luck, (rates, need.parse().unwrap())));
        sim.place(door, index + 1);
    }
    (sim, output)
}

fn history(config: Config, end: f64) -> (String, Report) {
    let (mut sim, output) = office(config);
    let report = run_until(&mut sim, end);
    (output.text(), report)
}

#[test]
fn inputs_roll_back() {
    let (expected, oracle) = history(sequential(), 15.0);
    assert!(expected.lines().count() > 25);
    with_rollbacks(|config| {
        let (text, report) = history(config, 15.0);
        assert_eq!((&text, report.digest), (&expected, oracle.digest));
        report
    });
}

#[test]
fn inputs_resume_from_a_checkpoint_that_does_not_grow_with_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let (path, (expected, oracle)) = (folder.path().join("office"), history(sequential(), 600.0));
    let (mut sim, before) = office(twactor_tests::chaos(1));
    sim.run().until(500.0).checkpoint(&path).wait().unwrap();
    let size = std::fs::metadata(&path).unwrap().len();
    assert!(before.text().lines().count() > 1_000 && size < 4_000, "{size} bytes");

    let (mut sim, after) = office(sequential());
    sim.resume(&path).unwrap();
    assert_eq!(run_until(&mut sim, 600.0).digest, oracle.digest);
    assert_eq!(before.text() + &after.text(), expected);
}

#[test]
fn a_run_without_an_end_finishes_when_the_rate_stays_at_zero() {
    let (mut sim, output) = Transcript::of(sequential());
    let (luck, staff) = (sim.random_stream("desk"), Schedule::new([(0, 1)]));
    let desk = sim.add("desk", Desk { luck: luck.clone(), work: Dist::constant(0.0), staff });
    sim.start(door(desk, luck, (Schedule::new([(0, 5), (4, 0)]), Dist::constant(1.0))));
    run(&mut sim);
    assert!(sim.now() < 4.0 && output.text().lines().count() > 5, "{}", sim.now());
}

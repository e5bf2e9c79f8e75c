//! The details, figures and records of a resource.

use twactor::resources::{RequestOutcome, RequestRecord};

use super::*;

const STORY: &str = "d leaves 3, job leaves 4, c 5-6, a 0-7, b 7-9";

fn clinic(sim: &mut Simulation) -> Addr<Resource> {
    let desk = sim.add("desk", Resource::new(1).queue_limit(2).detailed().monitored().logged());
    let urgent = desk.claim().priority(1).preempting();
    jobs(
        sim,
        [
            (0.0, desk.claim(), 6.0),
            (1.0, desk.claim(), 2.0),
            (5.0, urgent, 1.0),
            (3.0, desk.claim(), 1.0),
        ]
        .map(|(at, claim, work)| (at, Ask::IfRoom(claim), work)),
    );
    sim.start(job(2.0, Ask::Plain(desk, -1), 1.0, 2.0));
    desk
}

#[test]
fn details_and_figures_match_a_case_on_paper() {
    assert_plays(STORY, clinic, |sim, desk| {
        let (queue, figures) = (sim.get(desk).details(), sim.figures());
        // `a` waits 0 and then 1 to resume, `b` waits 6, and `c` 0.
        assert_eq!([0.5, 0.75, 1.0].map(|share| queue.waits().quantile(share)), [0.0, 1.0, 6.0]);
        assert_eq!((queue.longest(), queue.stats().waits_given_up().total()), (2, 2.0));
        let classes = queue.priorities().map(|priority| {
            let class = queue.of_priority(priority);
            (priority, class.stats().served(), class.stats().length().area(9.0), class.longest())
        });
        assert_eq!(Vec::from_iter(classes), [(1, 1, 0.0, 0), (0, 3, 7.0, 2), (-1, 0, 2.0, 1)]);
        let means = ["waiting", "in use", "wait"]
            .map(|what| figures.get(&format!("desk {what}")).unwrap().mean());
        assert_eq!(means, [1.0, 1.0, 1.75]);
    });
}

#[test]
fn a_logged_resource_gives_a_row_for_each_request() {
    use RequestOutcome::*;
    with_rollbacks(|config| {
        let (mut sim, _) = Transcript::of(config);
        let rows = sim.collect_records::<RequestRecord>();
        clinic(&mut sim);
        let report = run(&mut sim);
        let rows = rows
            .take()
            .into_iter()
            .map(|row| (row.priority, row.requested, row.granted, row.ended, row.outcome));
        assert_eq!(
            Vec::from_iter(rows),
            [
                (0, 3.0, None, 3.0, TurnedAway),
                (-1, 2.0, None, 4.0, GaveUp),
                (0, 0.0, Some(0.0), 5.0, Preempted),
                (1, 5.0, Some(5.0), 6.0, Released),
                (0, 5.0, Some(6.0), 7.0, Released),
                (0, 1.0, Some(7.0), 9.0, Released),
            ]
        );
        report
    });
}

#[test]
#[should_panic = "build it with `.detailed()`"]
fn details_must_be_asked_for() {
    Resource::new(1).details();
}

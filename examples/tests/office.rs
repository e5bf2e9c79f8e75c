//! The office: queueing theory, and days worked out on paper.

#[path = "office/staffing.rs"]
mod staffing;
mod support;

use support::edited;
use support::engines::sequential;
use support::offices::{ONE_CLERK, TWO_SITES, load};
use twactor::Report;
use twactor::prelude::*;
use twactor_examples::office::{DEFAULT_SCENARIO, Results, Scenario, Usage};

fn run(scenario: &Scenario, scale: usize, config: Config) -> (Results, Report) {
    let mut sim = Simulation::new(config);
    let office = scenario.build(&mut sim, scale).unwrap();
    let report = sim.run().until(scenario.end()).wait().unwrap();
    (office.results(&sim), report)
}

fn results(text: &str) -> Results {
    run(&load(text).unwrap(), 1, sequential()).0
}

fn row<'a>(results: &'a Results, name: &str) -> &'a Usage {
    results.components.iter().chain(&results.groups).find(|row| row.name == name).unwrap()
}

fn morning() -> Scenario {
    Scenario::load(DEFAULT_SCENARIO).unwrap().with_period(Some(9.0), Some(10.5)).unwrap()
}

#[track_caller]
fn assert_within(share: f64, actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= share * expected, "{actual} is not {expected}");
}

#[track_caller]
fn assert_exact(actual: f64, expected: f64) {
    assert_within(1e-9, actual, expected);
}

#[test]
fn the_model_passes_the_check() -> twactor::Result<()> {
    let scenario = morning();
    twactor::testing::check(9.5, |sim| scenario.build(sim, 2).unwrap())
}

#[test]
fn exponential_servers_match_jacksons_formula() {
    let results = results(
        r#"end = 20000
        warm_up = 100
        clerk = [{ name = "writer" }, { name = "checker" }]
        workstation = [{ name = "pc", speed = 2 }]
        site = [{ name = "hq", has = { writer = 2, checker = 1, pc = 1 } }]
        [[path]]
        name = "report"
        from = "hq"
        rate = 6
        steps = [
          { name = "write", at = "writer", work = 450 },
          { at = "checker", work = 270, branch = { write = 0.25, end = 0.25 } },
          { at = "pc", work = 720 },
        ]"#,
    );
    // The traffic equations give 6 / (1 - 0.25) = 8 visits an hour to the writers together and to
    // the checker, and 4 to the pc. Each is then an M/M/1 queue.
    let mut in_office = 0.0;
    for (name, count, rho) in
        [("hq/writer", 2.0, 0.5), ("hq/checker", 1.0, 0.6), ("hq/pc", 1.0, 0.4)]
    {
        assert_within(0.02, row(&results, name).utilisation, rho);
        assert_within(0.07, row(&results, name).queue, rho * rho / (1.0 - rho));
        in_office += count * rho / (1.0 - rho);
    }
    assert_within(0.03, results.paths[0].time.unwrap().mean, in_office / 6.0);
    assert_within(0.02, row(&results, "hq (people)").utilisation, 1.6 / 3.0);
    assert_within(0.02, row(&results, "hq (equipment)").utilisation, 0.4);
    assert_eq!(results.bottleneck().unwrap().name, "hq/checker");
    assert_eq!(results.overloaded().count(), 0);
}

#[test]
fn quantiles_match_those_of_one_exponential_server() {
    let results = results(
        r#"end = 20000
        clerk = [{ name = "clerk" }]
        site = [{ name = "hq", has = { clerk = 1 } }]
        path = [{ name = "form", from = "hq", rate = 4, steps = [{ at = "clerk", work = 300 }] }]"#,
    );
    // The time in an M/M/1 queue is exponential, here at a rate of 12 - 4 an hour.
    let time = results.paths[0].time.unwrap();
    assert_within(0.04, time.median, 2f64.ln() / 8.0);
    assert_within(0.04, time.percentile_95, 20f64.ln() / 8.0);
}

#[test]
fn work_stops_overnight() {
    // The form of hour 16 gets an hour that day and is done at 34. That of hour 32 is done at 36.
    let results = results(ONE_CLERK);
    let (clerk, time) = (row(&results, "hq/clerk"), results.paths[0].time.unwrap());
    assert_exact(time.mean, (18.0 + 4.0) / 2.0);
    assert_within(0.02, time.median, 4.0);
    assert_within(0.02, time.percentile_95, 18.0);
    assert_exact(clerk.utilisation, 4.0 / 15.0);
    assert_exact(clerk.queue, 2.0 / 40.0);
}

#[test]
fn a_night_shift_runs_past_midnight() {
    // The first form waits from 16 to 23 and is done at 25. The second waits from 32 on.
    let results = results(&edited(ONE_CLERK, "[9, 17]", "[23, 5]"));
    let clerk = row(&results, "hq/clerk");
    assert_exact(results.paths[0].time.unwrap().mean, 9.0);
    assert_exact(clerk.utilisation, 2.0 / 11.0);
    assert_exact(clerk.queue, (7.0 + 8.0) / 40.0);
    assert_eq!((clerk.served, clerk.backlog), (1, 1));
}

#[test]
fn documents_arrive_only_in_the_paths_hours() {
    // At 11, 13, 15, 34, 36 and 38.
    let results = results(
        &edited(ONE_CLERK, "rate = 0.0625", "rate = 0.5\nhours = [9, 16]")
            .replace("end = 40", "end = 39"),
    );
    assert_eq!(results.paths[0].started, 6);
}

#[test]
fn the_warm_up_is_left_out() {
    let keyed = results(&format!("warm_up = 20\n{ONE_CLERK}"));
    assert_eq!((keyed.paths[0].started, keyed.paths[0].finished), (1, 1));
    assert_exact(keyed.paths[0].time.unwrap().mean, 4.0);

    // This one ends in the middle of a job and of a wait.
    let scenario = load(ONE_CLERK).unwrap().with_period(Some(33.5), None).unwrap();
    let (late, _) = run(&scenario, 1, sequential());
    assert_eq!(late.paths[0].time, None);
    assert_exact(row(&late, "hq/clerk").utilisation, 2.5 / 6.5);
    assert_exact(row(&late, "hq/clerk").queue, 0.5 / 6.5);
}

#[test]
fn an_overload_is_pointed_out() {
    // Forms come at 1, 2… 10, and the first five start at 1, 3… 9.
    let text = edited(ONE_CLERK, "0.0625", "1").replace("[9, 17]", "[0, 24]");
    let results = results(&edited(&text, "end = 40", "end = 10.5"));
    let clerk = row(&results, "hq/clerk");
    assert_eq!((clerk.served, clerk.backlog), (4, 5));
    assert_exact(clerk.utilisation, 9.5 / 10.5);
    assert_exact(clerk.queue, (10.0 + 12.5) / 10.5);
    let warning = "overloaded: hq/clerk got 190.5% of the work it can do; 5 still wait";
    assert!(results.to_string().contains(warning), "{results}");
}

#[test]
fn mail_takes_its_sizes_time_and_finds_the_bottleneck() {
    // 8 megabits take 4 seconds on the link and 3 in flight, and 20 pages take 120 to print.
    let results = results(TWO_SITES);
    assert_exact(results.paths[0].time.unwrap().mean, 127.0 / 3600.0);
    assert_exact(row(&results, "shop/wan").utilisation, 10.0 * 4.0 / 3600.0 / 10.5);
    assert_eq!(row(&results, "hq/legal/printer").served, 10);
    assert_eq!(row(&results, "hq/printer").served, 0, "the department's own is nearer");
    assert_eq!(results.bottleneck().unwrap().name, "hq/legal/printer");
}

#[test]
fn copies_exchange_mail_and_share_rows() {
    // The printer queues only if letters from two copies meet there.
    let queue = |share: f64| {
        let scenario = load(format!("between_copies = {share}\n{TWO_SITES}")).unwrap();
        let (results, _) = run(&scenario, 20, sequential());
        assert_eq!((results.components.len(), results.paths[0].finished), (3, 200));
        row(&results, "hq/legal/printer").queue
    };
    assert!(queue(0.0) < 1e-9);
    assert!(queue(0.5) > 1e-3);
}

#[test]
fn the_shipped_firm_uses_all_its_components_and_copes() {
    let scenario = Scenario::load(DEFAULT_SCENARIO).unwrap();
    let (results, _) = run(&scenario, 1, sequential());
    assert!(results.components.iter().map(|row| row.components).sum::<usize>() > 300);
    assert!(results.components.iter().all(|row| row.served > 0), "{results}");
    assert_eq!(results.overloaded().count(), 0);
}

#[test]
fn tables_line_up_with_wide_and_combining_characters() {
    let table = |name: &str| results(&ONE_CLERK.replace("hq", name)).tables().to_string();
    // Each name is as wide as its plain twin.
    for (name, twin) in [("東京本社ビル", "xxxxxxxxxxxx"), ("都", "xx"), ("x\u{301}x", "xx")]
    {
        assert_eq!(table(name).replace(name, twin), table(twin));
    }
}

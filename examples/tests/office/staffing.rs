//! What a planner sizes a team with: lines, rotas, rates by the hour, priorities and delays.

use twactor::prelude::*;
use twactor::stats::Tally;
use twactor_examples::office::{Results, Scenario};

use crate::support::command_line::execute;
use crate::support::edited;
use crate::support::engines::{chaotic, one_of_each, sequential};
use crate::support::models::{self, observe, run_until};
use crate::support::offices::{ONE_CLERK, STAFFING, THREE_CLERKS, TWO_SITES, load};
use crate::{assert_exact, assert_within, results, row, run};

fn mean_time(results: &Results, path: usize) -> f64 {
    results.paths[path].time.unwrap().mean
}

fn mean_wait(results: &Results, step: usize) -> f64 {
    results.steps[step].wait.unwrap().mean
}

/// One site with `count` clerks, whose times do not vary, and these paths.
fn desk(end: f64, clerk: &str, count: usize, paths: &[String]) -> Results {
    let site = format!("site = [{{ name = 'hq', has = {{ clerk = {count} }} }}]");
    let clerk = format!("[[clerk]]\nname = 'clerk'\nvariation = 0\n{clerk}");
    let path = |(n, keys)| format!("[[path]]\nname = 'p{n}'\nfrom = 'hq'\n{keys}\n");
    let paths: String = paths.iter().enumerate().map(path).collect();
    results(&format!("end = {end}\n{site}\n{clerk}\n{paths}"))
}

/// A path with one document a week, on the hour of a `day`.
fn weekly(day: &str, hour: u32, steps: &str) -> String {
    let hours = format!("hours = [{}, {hour}]", hour - 1);
    format!("days = '{day}'\n{hours}\nrate = 1\nvariation = 0\nsteps = [{steps}]")
}

fn work(time: &str) -> String {
    format!("{{ at = 'clerk', work = '{time}' }}")
}

#[test]
fn three_clerks_on_one_line_match_erlang_c() {
    // With 2.4 erlangs on 3 servers, 64.7% wait, for 10 / 0.6 minutes on average.
    let last = 2.4f64.powi(3) / 6.0 / 0.2;
    let waiting = last / (1.0 + 2.4 + 2.4 * 2.4 / 2.0 + last);
    let wait = waiting * 10.0 / 0.6;
    assert_within(0.001, wait + 10.0, 20.8);

    let results = results(THREE_CLERKS);
    assert_within(0.08, 60.0 * mean_time(&results, 0), wait + 10.0);
    assert_within(0.15, 60.0 * mean_wait(&results, 0), wait);
    assert_within(0.05, results.steps[0].share_waited(), waiting);
    assert_within(0.02, row(&results, "hq/clerk").utilisation, 0.8);
    // Little's law gives the length of the whole line.
    assert_within(0.01, row(&results, "hq/clerk").queue, 14.4 * mean_wait(&results, 0));
}

#[test]
fn two_priorities_match_cobhams_formula() {
    let path = |keys: &str, time| format!("{keys}\nsteps = [{}]", work(time));
    let paths =
        [path("rate = 4", "uniform(3, 9) min"), path("rate = 3\npriority = 1", "exponential(360)")];
    let results = desk(2500.0, "", 1, &paths);
    // The work in hand has a mean rest of Σ λ E[S²] / 2, in minutes. The loads are 0.4 and 0.3.
    let rest = (4.0 * 39.0 + 3.0 * 72.0) / 60.0 / 2.0;
    assert_within(0.07, 60.0 * mean_wait(&results, 1), rest / 0.7);
    assert_within(0.15, 60.0 * mean_wait(&results, 0), rest / 0.7 / 0.3);
}

#[test]
fn an_urgent_document_overtakes_in_the_night_but_interrupts_nothing() {
    let urgent = |hour| format!("priority = 1\n{}", weekly("mon", hour, &work("1 h")));
    let paths = [weekly("mon", 2, &work("2 h")), urgent(5), urgent(11)];
    // The clerk does the second from 9, the first from 10, and the third from 12.
    let results = desk(24.0, "hours = [9, 17]", 1, &paths);
    assert_eq!([0, 1, 2].map(|step| mean_wait(&results, step)), [8.0, 4.0, 1.0]);
}

#[test]
fn a_document_that_comes_back_for_an_urgent_step_keeps_its_clerk() {
    let twice = format!("{}, {{ at = 'clerk', work = '1 h', priority = 1 }}", work("2 h"));
    let results = desk(24.0, "", 1, &[weekly("mon", 1, &twice), weekly("mon", 2, &work("1 h"))]);
    assert_eq!([0, 1, 2].map(|step| mean_wait(&results, step)), [0.0, 0.0, 2.0]);
}

#[test]
fn work_stops_for_breaks_and_days_off() {
    let rota = "hours = { mon-thu = [9, 17], fri = [9, 15] }\nbreaks = [['12:00', '12:30']]";
    // From Friday at 11 there is an hour, lunch, and 2.5 hours. The last half is done on Monday by
    // 9:30. Saturday's document then takes until lunch, exactly.
    let paths = [weekly("fri", 11, &work("4 h")), weekly("sat", 10, &work("150 min"))];
    let results = desk(192.0, rota, 1, &paths);
    assert_exact(mean_time(&results, 0), 72.0 - 1.5);
    assert_exact(mean_wait(&results, 1), 48.0 - 0.5);
    assert_exact(mean_time(&results, 1), 48.0 + 2.0);
    assert_exact(row(&results, "hq/clerk").utilisation, 6.5 / (5.0 * 7.5 + 5.5));
}

#[test]
fn rounding_leaves_no_work_for_after_a_break() {
    // Of 19 tasks of ten minutes, 18 end by noon, and the last begins at 13.
    let steps = vec![work("10 min"); 19].join(", ");
    let results = desk(1000.0, "breaks = [12, 13]", 1, &[weekly("wed", 9, &steps)]);
    let waited: Vec<_> = results.steps.iter().map(|step| step.waited).collect();
    assert_eq!(waited, [&[0; 18][..], &[6]].concat());
    assert_exact(mean_time(&results, 0), 4.0 + 1.0 / 6.0);
}

#[test]
fn a_night_shift_belongs_to_the_day_on_which_it_starts() {
    // Sunday's shift runs into the first Monday, which does 3 of these hours. Five whole shifts of
    // 7 hours follow, and the last 3 end at 1:00 on the Monday that is 6 weeks on.
    let rota = "days = 'sun'\nhours = [22, 6]\nbreaks = [1, 2]";
    let results = desk(1100.0, rota, 1, &[weekly("mon", 3, &work("41 h"))]);
    assert_exact(mean_time(&results, 0), 6.0 * 168.0 - 2.0);
}

#[test]
fn shifts_cover_for_each_other() {
    let rota = "queue = 'shared'\nshifts = [{ hours = [8, 14] }, { hours = [12, 18] }]";
    // The early clerk does the first from 8, and the second from 10, when it is free. The third
    // waits for the late one, who also does the fourth, though the other has been idle longer.
    let paths = [(7, "2 h"), (9, "3 h"), (11, "2 h"), (15, "1 h")];
    let results = desk(24.0, rota, 2, &paths.map(|(hour, time)| weekly("mon", hour, &work(time))));
    assert_eq!([0, 1, 2, 3].map(|step| mean_wait(&results, step)), [1.0, 1.0, 1.0, 0.0]);
    assert_exact(row(&results, "hq/clerk").utilisation, 8.0 / 12.0);
    assert_exact(row(&results, "hq/clerk").queue, 3.0 / 24.0);
}

#[test]
fn each_department_has_its_own_line() {
    let text = edited(THREE_CLERKS, "{ clerk = 3 }", "{ team = 2 }")
        .replace("from = \"hq\"\nrate = 14.4", "from = 'team'\nrate = 1\nvariation = 0")
        .replace("end = 2000\nwarm_up = 20", "end = 10.5")
        .replace("600", "'constant(4) h'");
    let results = results(&format!("department = [{{ name = 'team', has.clerk = 2 }}]\n{text}"));
    // In each, forms come at 1, 2… 10, and start at 1, 2, 5, 6, 9 and 10.
    let clerks = row(&results, "hq/team/clerk");
    assert_eq!((clerks.served, clerks.backlog), (2 * 4, 2 * 4));
    assert_exact(clerks.queue, (2.0 + 2.0 + 4.0 + 4.0 + 3.5 + 2.5 + 1.5 + 0.5) / 10.5);
}

#[test]
fn arrivals_follow_their_rates() {
    let path = |keys: &str| [format!("{keys}\nsteps = [{{ delay = 0 }}]")];
    let started = |end, keys| desk(end, "", 1, &path(keys)).paths[0].started;
    // At 23, 23:30, 0:00, then none for an hour, and at 1:15, 1:30, 1:45 and 2:00.
    let night = "days = 'mon'\nhours = [22, 2]\nrate = [1, 2, 0, 4]\nvariation = 0";
    assert_eq!([22.9, 23.6, 25.2, 25.6, 168.0].map(|end| started(end, night)), [0, 2, 3, 5, 7]);

    // Poisson counts, each within four standard deviations.
    let day = "rate = { 9 = 400, '10:30' = 3000, 11 = 0 }";
    let [early, late, all] = [10.5, 11.0, 33.0].map(|end| started(end, day) as f64);
    assert_within(4.0 / 600f64.sqrt(), early, 600.0);
    assert_within(4.0 / 1500f64.sqrt(), late - early, 1500.0);
    assert_eq!(all, late);
}

#[test]
fn a_delay_is_a_queue_with_endless_servers() {
    let text = edited(THREE_CLERKS, "at = \"clerk\", work = 600", "delay = 'uniform(10, 50) min'");
    let scenario = load(text).unwrap().with_period(Some(0.0), Some(1.0)).unwrap();
    let under_way = |seed| {
        let path = &run(&scenario, 1, sequential().seed(seed)).0.paths[0];
        (path.started - path.finished) as f64
    };
    // In M/G/∞ that is a Poisson count, with a mean of the rate times the mean delay.
    let counts: Tally = (0..300).map(under_way).collect();
    assert_within(0.06, counts.mean(), 7.2);
    assert_within(0.25, counts.std_dev().powi(2), 7.2);
}

#[test]
fn a_delay_can_count_only_working_days() {
    let steps = "{ delay = '2 d', days = 'mon-fri' }, { delay = '90 min' }";
    let results = desk(300.0, "", 1, &[weekly("fri", 10, steps)]);
    assert_eq!([0, 1].map(|step| mean_wait(&results, step)), [96.0, 1.5]);
    assert_exact(mean_time(&results, 0), 97.5);
}

#[test]
fn a_distribution_replaces_the_variation_but_not_the_speed() {
    let text = edited(ONE_CLERK, "hours = [9, 17]\nvariation = 0", "speed = 2\nsetup = 60");
    let text = edited(&text, "7200", "'discrete(10: 3, 30: 1) min'");
    let time = results(&edited(&text, "end = 40", "end = 16000")).paths[0].time.unwrap();
    assert_within(0.01, 60.0 * time.median, 6.0);
    assert_within(0.01, 60.0 * time.percentile_95, 16.0);
    assert_within(0.05, 60.0 * time.mean, 8.5);

    let sized = results(&edited(TWO_SITES, "size = 1000", "size = 'empirical(1000)'"));
    assert_exact(mean_time(&sized, 0), 127.0 / 3600.0);
}

#[test]
fn documents_bring_the_same_work_whatever_the_staff() {
    // All come on Monday and are done within the week. Half of the steps are done again.
    let steps = "{ name = 'a', at = 'clerk', work = 'exponential(600)', branch = { a = 0.5 } }";
    let path = [format!("days = 'mon'\nrate = 8\nsteps = [{steps}]")];
    let work = |keys, count| {
        let clerks = row(&desk(168.0, keys, count, &path), "hq/clerk").clone();
        (clerks.served, clerks.load * count as f64)
    };
    let (served, load) = work("", 1);
    assert_within(0.25, served as f64, 2.0 * 8.0 * 24.0);
    for (keys, count) in [("", 3), ("queue = 'shared'", 2)] {
        let (other_served, other_load) = work(keys, count);
        assert_eq!(other_served, served);
        assert_exact(other_load, load);
    }
}

#[test]
fn a_basic_scenario_shows_its_waits_on_request_and_keeps_its_history() {
    let scenario = load(ONE_CLERK).unwrap().with_waits();
    assert_exact(mean_wait(&run(&scenario, 1, sequential()).0, 0), 1.0);

    let line = "office --engine sequential --warm-up 8 --end 8.8";
    let plain = execute(line, &[]).unwrap();
    let more = execute(&format!("{line} --waits"), &[]).unwrap();
    let steps = more.split_inclusive("\n\n").find(|table| table.starts_with("step ")).unwrap();
    assert!(steps.contains("invoice/enter") && steps.contains("invoice[2]"), "{steps}");
    assert_eq!(more.replace(steps, ""), plain);

    // The bookkeepers are the only people in their department.
    let cells = |name: &str| {
        let row = plain.lines().find_map(|row| row.strip_prefix(name)).unwrap();
        Vec::from_iter(row.split_whitespace())
    };
    assert_eq!(cells("hq/accounts (people)"), cells("hq/accounts/bookkeeper"));
    assert_eq!(cells("hq/accounts (equipment)")[..2], ["20", "209"]);
}

#[test]
fn the_staffing_scenario_passes_the_check() -> twactor::Result<()> {
    let scenario = Scenario::load(STAFFING).unwrap().with_period(Some(0.0), None).unwrap();
    twactor::testing::check(12.5, |sim| scenario.build(sim, 1).unwrap())
}

#[test]
fn the_staffing_scenario_has_one_history_on_every_engine_and_across_a_checkpoint() {
    let (expected, _) = run_until(14.0, models::staffing, sequential());
    for config in chaotic() {
        let (history, report) = run_until(14.0, models::staffing, config);
        assert_eq!(history, expected);
        assert!(report.rolled_back > 0);
    }
    let (engines, folder) = (one_of_each(), tempfile::tempdir().unwrap());
    let saved = folder.path().join("saved");
    // At 12:20 some clerks are at lunch with work in hand, and documents wait and are delayed.
    for (writer, reader) in engines.iter().zip(engines.iter().cycle().skip(1)) {
        let pause = |sim: &mut Simulation| sim.run().until(12.33).checkpoint(&saved).wait();
        observe(models::staffing, writer.clone(), pause);
        let (history, _) = observe(models::staffing, reader.clone(), |sim| {
            sim.resume(&saved)?;
            sim.run().until(14.0).wait()
        });
        assert_eq!(history, expected, "from {writer:?}\nto {reader:?}");
    }
}

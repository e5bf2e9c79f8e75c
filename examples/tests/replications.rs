//! `--replications`, `--compare` and `--csv`.

mod support;

use std::fs;

use support::command_line::{assert_refused, execute};
use support::edited;
use support::engines::sequential;
use support::models::{BATTLE, OFFICE};
use support::offices::{STAFFING, THREE_CLERKS};
use twactor::prelude::*;
use twactor::stats::Tally;

/// Checks the table and the CSV of `line` for `measure`, against its values in single runs.
fn assert_estimates(line: &str, measure: &str, expected: Tally) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("means.csv");
    let table = execute(&format!("{line} --workers 2 --csv"), &[&path]).unwrap();
    assert!(table.lines().any(|row| row.starts_with(measure)), "{table}");
    assert_eq!(execute(&format!("{line} --workers 1"), &[]).unwrap(), table);

    let csv = fs::read_to_string(path).unwrap();
    let row =
        csv.lines().find_map(|row| row.strip_prefix(&format!(r#""","{measure}","#))).expect(&csv);
    let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
    let (mean, margin) = (expected.mean(), expected.margin(0.95));
    assert!(margin > 0.0);
    assert_eq!(cells, [3.0, mean, mean - margin, mean + margin, expected.std_dev()]);
}

#[test]
fn the_battles_means_are_those_of_single_runs() {
    let shot_down = |seed| {
        let mut sim = Simulation::new(sequential().seed(seed));
        sim.set_stdout(std::io::sink());
        let battle = BATTLE.build(&mut sim, 2).unwrap();
        sim.run().until(90.0).wait().unwrap();
        battle.results(&sim).raids.iter().map(|raid| raid.shot_down as f64).sum()
    };
    let line = "battle --replications 3 --seed 5 --scale 2 --end 90";
    assert_estimates(line, "shot down", (5..8).map(shot_down).collect());
}

#[test]
fn the_offices_means_are_those_of_single_runs() {
    let paths = [5, 6, 7].map(|seed| {
        let mut sim = Simulation::new(sequential().seed(seed));
        let office = OFFICE.build(&mut sim, 1).unwrap();
        sim.run().until(9.5).wait().unwrap();
        office.results(&sim).paths.remove(0)
    });
    let line = "office --replications 3 --seed 5 --warm-up 8 --end 9.5";
    let finished = paths.iter().map(|path| path.finished as f64).collect();
    assert_estimates(line, &format!("{}: finished", paths[0].name), finished);
}

/// The table and the CSV of a comparison of `before.toml` and `after.toml`.
fn compare(before: &str, after: &str, flags: &str) -> Result<(String, String), String> {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, csv] =
        ["before.toml", "after.toml", "pairs.csv"].map(|name| folder.path().join(name));
    fs::write(&first, before).unwrap();
    fs::write(&second, after).unwrap();
    let paths = [&*first, "--compare".as_ref(), &second, "--csv".as_ref(), &csv];
    let table = execute(&format!("office {flags}"), &paths)?;
    Ok((table, fs::read_to_string(csv).unwrap()))
}

/// The number in a `column` of the second scenario's row for `measure`.
fn cell(csv: &str, measure: &str, column: &str) -> f64 {
    let row = csv.lines().find(|row| row.starts_with(&format!(r#""after","{measure}","#)));
    let mut cells = csv.lines().next().unwrap().split(',').zip(row.expect(csv).split(','));
    cells.find(|(name, _)| name.trim_matches('"') == column).unwrap().1.parse().unwrap()
}

#[test]
fn a_comparison_pairs_the_runs_of_two_scenarios() {
    // The first is a basic scenario, which alone would not give its documents streams.
    let own = edited(THREE_CLERKS, "queue = \"shared\"", "");
    let four = edited(THREE_CLERKS, "clerk = 3", "clerk = 4");
    let flags = "--replications 5 --end 4d";
    let (table, csv) = compare(&own, &four, &format!("{flags} --workers 2")).unwrap();
    assert_eq!(compare(&own, &four, &format!("{flags} --workers 1")).unwrap().0, table);
    assert!(table.contains("minus before"), "{table}");
    assert!(cell(&csv, "form[1]: mean wait (min)", "difference_high") < 0.0, "{table}");

    // The same documents with the same work take a quarter less of each clerk's time.
    let busy = |column| cell(&csv, "hq/clerk: utilisation (%)", column);
    assert!((busy("difference") + busy("mean") / 3.0).abs() < 1.0, "{table}");
    assert!(busy("difference_std_dev") < busy("std_dev"), "{table}");
}

#[test]
fn a_comparison_needs_two_files_with_one_period() {
    let longer = edited(THREE_CLERKS, "end = 2000", "end = 3000");
    let error = compare(THREE_CLERKS, &longer, "--seed 1").unwrap_err();
    assert!(error.contains("`after` hours 20 to 3000; give both the same"), "{error}");
    let (_, csv) = compare(THREE_CLERKS, &longer, "--end 22").unwrap();
    let finished = |column| cell(&csv, "form: finished", column);
    assert_eq!(["pairs", "difference", "difference_std_dev"].map(finished), [20.0, 0.0, 0.0]);

    let twice = [STAFFING, "--compare", STAFFING].map(AsRef::as_ref);
    assert_refused("office", &twice, "names the scenario itself");
    assert_refused("office --engine chaos", &twice, "cannot be used with");
}

#[test]
fn flags_for_one_run_are_refused() {
    let flags = [
        "--engine sequential",
        "--checkpoint saved",
        "--checkpoint-every 5",
        "--resume saved",
        "--report run.html",
        "--trace run.json",
        "--trace-from 1",
        "--stats run.json",
        "--log run.txt",
        "--inspect",
        "--schedule-seed 1",
    ];
    for example in ["battle", "office"] {
        for flag in flags {
            for own in ["--replications 2", "--csv means.csv"] {
                assert_refused(&format!("{example} {own} {flag}"), &[], "cannot be used with");
            }
        }
        assert_refused(&format!("{example} --csv means.csv"), &[], "--replications");
        assert_refused(&format!("{example} --replications 0"), &[], "invalid value");
    }
}

#[test]
fn a_bad_csv_path_shows_first_and_a_failed_run_leaves_the_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [lost, new, old] =
        ["missing/means.csv", "new.csv", "old.csv"].map(|name| folder.path().join(name));
    fs::write(&old, "kept").unwrap();
    let failing = "battle --replications 2 --scale 0 --csv";
    assert_refused(failing, &[&lost], "cannot write `--csv` to");
    assert_refused(failing, &[&new], "the scale is 0");
    assert_refused(failing, &[&old], "the scale is 0");
    assert!(!new.exists());
    assert_eq!(fs::read_to_string(old).unwrap(), "kept");
}

#[test]
fn a_lookahead_that_the_model_breaks_is_an_error() {
    for line in ["battle", "battle --replications 2", "office", "office --replications 2"] {
        assert_refused(&format!("{line} --lookahead 1"), &[], "lookahead of 1");
    }
}

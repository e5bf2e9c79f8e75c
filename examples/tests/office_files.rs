//! Office files and settings that are refused, each with its line and a remedy.

mod support;

use support::edited;
use support::offices::{ONE_CLERK, TWO_SITES, load};
use twactor::prelude::*;
use twactor_examples::office::{MAX_SITES, PeriodError, ScaleError};

#[track_caller]
fn assert_refused(text: &str, line: usize, words: &str) {
    let error = load(text).unwrap_err().to_string();
    assert!(error.contains(&format!("test.toml:{line}: ")) && error.contains(words), "{error}");
}

#[test]
fn names_that_look_the_same_are_the_same() {
    let with = |site: &str, reference: &str| {
        let text = edited(ONE_CLERK, "name = \"hq\"", &format!("name = \"{site}\""));
        load(edited(&text, "from = \"hq\"", &format!("from = \"{reference}\""))).unwrap()
    };
    let plain = "le caf\u{e9}";
    assert_eq!(with("le\u{a0}cafe\u{301}", plain), with(plain, plain));
}

#[test]
fn slips_are_refused() {
    for (old, new, line, words) in [
        ("end = 40", "end = 40\nwarm_up = 40", 2, "use less than the `end`"),
        ("hours =", "huors =", 5, "did you mean `hours`?"),
        ("[9, 17]", "[9, 9]", 5, "a quarter of an hour"),
        ("name = \"hq\"", "name = \"clerk\"", 9, "choose another"),
        ("clerk = 1", "clark = 1", 10, "did you mean `clerk`?"),
        ("clerk = 1", "clerk = 1e9", 10, "from 0 to 10000"),
        ("clerk = 1", "clerk = 0", 18, "can happen in `hq`, so add one there"),
        ("from = \"hq\"", "from = \"HQ\"", 14, "did you mean `hq`?"),
        ("0.0625", "nan", 15, "from 0.0001 to 100000"),
        ("0.0625", "1\nsize = [5, 2]", 16, "smaller size first"),
        ("at = \"clerk\"", "at = \"hq\"", 18, "no component is named `hq`"),
        ("\"fill\"", "\"end\"", 18, "neither `end` nor"),
        ("7200", "1, branch = { fil = 0.5 }", 18, "did you mean `fill`?"),
        ("7200", "1, branch = { fill = 0.6, end = 0.6 }", 18, "add up to 1 or less"),
    ] {
        assert_refused(&edited(ONE_CLERK, old, new), line, words);
    }
    assert_refused("end = 1", 1, "add a `[[site]]`");
}

#[test]
fn slips_in_rotas_and_rates_are_refused() {
    for (old, new, line, words) in [
        ("[9, 17]", "[9, 17]\nqueue = true", 6, "use \"shared\" for one line"),
        ("[9, 17]", "[9, '17:60']", 5, "such as \"17:30\""),
        ("[9, 17]", "[9, '17.30']", 5, "such as \"17:30\""),
        ("[9, 17]", "[9, 17]\ndays = [1, 2]", 6, "name days in English"),
        ("[9, 17]", "[9, 17]\ndays = 'mon-fry'", 6, "name days in English"),
        ("[9, 17]", "{ mon-fri = [9, 17], fri = [9, 12] }", 5, "`fri` is given twice"),
        ("[9, 17]", "{ mon = [9, 17] }\ndays = 'mon'", 6, "names its own days"),
        ("[9, 17]", "{}", 5, "name a day"),
        ("[9, 17]", "[9, 17]\nbreaks = [[12, 1]]", 6, "within the `hours`"),
        ("[9, 17]", "[9, 17]\nbreaks = [[9, 13], [13, 17]]", 6, "leave some time"),
        ("[9, 17]", "[9, 17]\nshifts = [{ days = 'mon' }]", 6, "add `queue = \"shared\"`"),
        ("0.0625", "[1, 2]\nhours = [9, 12]", 15, "has 2 numbers; give 3, one for each hour of"),
        ("0.0625", "[1, -2]\nhours = [9, 11]", 15, "from 0 to 100000"),
        ("0.0625", "{ 8.5 = 3 }", 15, "a time of day before each rate"),
        ("0.0625", "{ 9 = 3, '09:00' = 4 }", 15, "has another rate"),
        ("0.0625", "{ 18 = 3 }\nhours = [9, 17]", 15, "a rate above 0"),
        ("0.0625", "1\npriority = 1.5", 16, "a whole number from 0 to 1000"),
    ] {
        assert_refused(&edited(ONE_CLERK, old, new), line, words);
    }
}

#[test]
fn slips_in_steps_are_refused() {
    for (step, words) in [
        ("at = 'clerk', work = 'lognormal(45)'", "write it as `lognormal(mean, std_dev)`"),
        ("at = 'clerk', work = 'lognormal(4,5, 1,5)'", "a point as the decimal mark"),
        ("at = 'clerk', work = 'lognormal'", "write it as `lognormal(mean, std_dev)`"),
        ("at = 'clerk', work = 'normal(45, 10)'", "can be negative"),
        ("at = 'clerk', work = '10 m'", "a unit such as"),
        ("at = 'clerk', work = '1 d'", "give it in `h`"),
        ("at = 'clerk', work = 'exponential(300) h'", "a mean from 0 to 1000000 seconds"),
        ("at = 'clerk', days = 'mon'", "move it to the component"),
        ("at = 'clerk', delay = 5", "give it its own step"),
        ("delay = '2 d', hours = [9, 17]", "give it in `h`"),
        ("delay = '1 wk', days = 'mon-fri'", "give it in `d`"),
        ("delay = 0, branch = { fill = 1 }", "rework is endless"),
    ] {
        assert_refused(&edited(ONE_CLERK, "at = \"clerk\", work = 7200", step), 18, words);
    }
}

#[test]
fn other_spellings_read_the_same() {
    for (old, forms) in [
        ("[9, 17]", &["[8.5, 17]", "['8:30', '17:00']", "[08:30, 17:00:00]"][..]),
        ("7200", &["7200", "'2 h'", "'120min'", "' 2 Hours '", "'7200'"]),
        (
            "hours = [9, 17]",
            &["days = 'sat-mon'", "days = ['Monday', 'Sa, Su']", "hours = { sat-mon = [0, 24] }"],
        ),
        ("hours = [9, 17]", &["breaks = [12, 13]", "breaks = [['12:00', '13:00']]"]),
        ("0.0625", &["[1, 2]\nhours = [9, 11]", "{ '09:00' = 1, 10 = 2, 11 = 0 }"]),
    ] {
        // Equal clocks may be made of different steps, so this compares what they lead to.
        let read = |form| {
            let scenario = load(edited(ONE_CLERK, old, form)).unwrap();
            let mut sim = Simulation::new(Config::new().engine(Engine::Sequential));
            let office = scenario.build(&mut sim, 1).unwrap();
            sim.run().until(200.0).wait().unwrap();
            office.results(&sim)
        };
        forms[1..].iter().for_each(|form| assert_eq!(read(form), read(forms[0]), "{form}"));
    }
}

#[test]
fn mail_must_have_somewhere_to_go() {
    for (old, new, line, words) in [
        ("latency = 3", "latency = 0", 2, "from 0.001"),
        (", to = \"legal\"", "", 14, "has no `to`"),
        ("to = \"legal\"", "to = \"shop\"", 14, "add one to another site"),
        ("at = \"printer\"", "at = \"printer\", to = \"shop\"", 15, "can happen in `hq`"),
        ("at = \"printer\"", "at = \"wan\", to = \"shop\"", 15, "can happen in `hq`"),
    ] {
        assert_refused(&edited(TWO_SITES, old, new), line, words);
    }
}

#[test]
fn endless_rework_is_refused() {
    let rework = |chance| edited(ONE_CLERK, "7200", &format!("0, branch = {{ fill = {chance} }}"));
    assert_refused(&rework(1.0), 18, "rework is endless");
    assert_refused(&rework(0.999_999), 18, "rework is endless");
    assert!(load(rework(0.99)).is_ok());

    let rare_trap =
        "1, branch = { end = 0.999 } },\n{ name = 'trap', at = 'clerk', branch = { trap = 1 }";
    assert_refused(&edited(ONE_CLERK, "7200", rare_trap), 19, "rework is endless");
}

#[test]
fn a_tree_past_the_limits_is_refused() {
    let nested = |levels: usize, count: usize| {
        let level = |n| format!("{{ name = 'd{}', has = {{ d{n} = {count} }} }},\n", n + 1);
        let departments: String = (0..levels).map(level).collect();
        format!("end = 1\nclerk = [{{ name = 'd0' }}]\ndepartment = [\n{departments}]")
    };
    assert_refused(&nested(5, 10_000), 5, "within 100000");
    assert_refused(&nested(20, 1), 12, "within 8 levels");
    let clerks: String = (0..101).map(|n| format!("[[clerk]]\nname = 'c{n}'\n")).collect();
    assert_refused(&format!("end = 1\n{clerks}"), 203, "keep at most 100");
}

#[test]
fn a_scale_or_period_past_the_limits_is_refused() {
    let scenario = load(TWO_SITES).unwrap();
    for scale in [0, MAX_SITES, usize::MAX] {
        let error = scenario.build(&mut Simulation::new(Config::new()), scale).err();
        assert_eq!(error, Some(ScaleError { scale, most: MAX_SITES / 2 }));
    }
    let period = |warm_up, end| scenario.clone().with_period(warm_up, end).unwrap_err();
    assert_eq!(period(None, Some(f64::INFINITY)), PeriodError::End(f64::INFINITY));
    assert_eq!(period(Some(11.0), None), PeriodError::WarmUp { warm_up: 11.0, end: 10.5 });
    assert_eq!(period(Some(-1.0), None), PeriodError::WarmUp { warm_up: -1.0, end: 10.5 });
}

#[test]
fn a_file_from_windows_reads_the_same() {
    let text = format!("\u{feff}{}", ONE_CLERK.replace('\n', "\r\n"));
    let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(load(utf_16).unwrap(), load(ONE_CLERK).unwrap());
}

//! Tables for people and for spreadsheets.

use twactor::prelude::*;
use twactor::sinks::Csv;
use twactor::{Estimates, Experiment};
use twactor_tests::sequential;

use crate::support::*;

/// The file that a sink makes of rows with a number and a text.
fn csv_of(texts: Vec<String>) -> String {
    let (mut sim, file) = (Simulation::new(sequential()), tempfile::NamedTempFile::new().unwrap());
    let [actor] = actors(&mut sim);
    let emit = move |cx: &Context<Actor>| texts.iter().for_each(|text| cx.emit((1, text.clone())));
    sim.send_at(0.0, act(actor, move |_, cx| emit(cx)));
    sim.add_sink::<(i32, String)>(Csv::create(file.path()).unwrap());
    run(&mut sim);
    std::fs::read_to_string(file.path()).unwrap()
}

fn estimates(cases: [&str; 2], measure: &'static str) -> Estimates {
    let experiment = Experiment::new(Config::new().workers(1), 2);
    experiment.sweep(cases, |_, _| Ok([(measure, 100.0)])).unwrap()
}

#[test]
fn a_formula_gets_an_apostrophe_wherever_a_cell_may_start() {
    for (text, field) in [
        ("a;=1+1", "a;'=1+1"),
        ("a; -b;@c", "a; '-b;'@c"),
        ("a;\"=1", "a;\"\"'=1"),
        ("a\n+b\r\n=c\r@d", "a\n'+b\r\n'=c\r'@d"),
        ("\n=1", "'\n'=1"),
        ("\t=1", "'\t=1"),
        ("a; b=1\r\n\r\nc-d, -e", "a; b=1\r\n\r\nc-d, -e"),
    ] {
        assert_eq!(csv_of(vec![text.into()]), format!("1,\"{field}\"\n"));
    }
}

#[test]
fn no_short_text_makes_a_formula_where_semicolons_separate() {
    let letters = ["", "a", "=", ";", ",", "\"", " ", "\n", "\r"];
    let longer = |texts: Vec<String>, _| {
        texts.iter().flat_map(|text| letters.map(|letter| format!("{text}{letter}"))).collect()
    };
    let texts = (0..4).fold(vec![String::new()], longer);
    let csv = csv_of(texts.clone());
    for cell in csv.split([';', '\n', '\r']) {
        assert!(!cell.trim_start_matches([' ', '"']).starts_with('='), "{cell:?}");
    }
    // Nothing but apostrophes is added.
    let rows = texts.iter().map(|text| format!("1,\"{}\"\n", text.replace('"', "\"\"")));
    assert!(csv.replace('\'', "") == rows.collect::<String>());
}

#[test]
fn estimates_guard_their_text_in_the_same_way() {
    let mut csv = Vec::new();
    estimates(["a;=b", "c"], "d\n@e").write_csv(&mut csv).unwrap();
    assert_mentions(String::from_utf8(csv).unwrap(), &["\"a;'=b\",\"d\n'@e\",2,"]);
}

#[test]
fn estimates_line_up_with_wide_and_combining_characters() {
    // Each of these ideographs takes two columns, and the accent takes none.
    let expected = [
        "case    measure    mean  ± (95%)  runs",
        "東京都  待ち時間  100.0      0.0     2",
        "cafe\u{301}    待ち時間  100.0      0.0     2",
    ];
    assert_eq!(estimates(["東京都", "cafe\u{301}"], "待ち時間").to_string(), expected.join("\n"));
}

//! Factors and paired differences.

use twactor::{Config, Experiment};

use crate::support::*;

fn csv(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Vec<String> {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap().replace('"', "").lines().map(String::from).collect()
}

#[test]
fn factors_give_every_combination_and_columns_of_their_own() {
    let experiment = Experiment::new(Config::new().workers(2), 1);
    let factors = (("doctors", 2..=3), ("rota", ["flat", "=A1"]), ("load", [0.5]));
    let estimates = experiment
        .factorial(factors, |_, &(doctors, rota, load)| {
            Ok([("x", f64::from(doctors) * 10.0 + rota.len() as f64 + load)])
        })
        .unwrap();
    assert_eq!(
        csv(|to| estimates.write_csv(to)),
        [
            "case,doctors,rota,load,measure,runs,mean,low,high,std_dev",
            "doctors=2, rota=flat, load=0.5,2,flat,0.5,x,1,24.5,,,",
            "doctors=2, rota==A1, load=0.5,2,'=A1,0.5,x,1,23.5,,,",
            "doctors=3, rota=flat, load=0.5,3,flat,0.5,x,1,34.5,,,",
            "doctors=3, rota==A1, load=0.5,3,'=A1,0.5,x,1,33.5,,,",
        ]
    );
    let single = experiment.factorial(("beds", [7.0, 8.0]), |_, &beds| Ok([("x", beds)])).unwrap();
    assert_eq!(Vec::from_iter(single.cases()), ["beds=7", "beds=8"]);
}

#[test]
fn unusable_factors_are_refused_before_any_run() {
    for (name, values, why) in [
        ("beds", vec![1], "`beds` is given twice"),
        ("mean", vec![1], "another name"),
        ("nurses", vec![], "`nurses` has no values"),
        ("nurses", vec![1, 2, 1], "`1` twice"),
        ("nurses", Vec::from_iter(0..1001), "over 1000000 combinations"),
    ] {
        let factors = (("beds", 0..1000), (name, values));
        let result = Experiment::new(Config::new(), 1)
            .factorial(factors, |_, _| Err::<[(&str, f64); 0], _>("it ran".into()));
        assert_mentions(result.unwrap_err(), &[why]);
    }
}

/// The hours of sleep that ten patients gained from two drugs (Student, 1908). The paired test
/// gives 1.58, with an interval from 0.7001 to 2.4599.
#[test]
fn a_comparison_gives_students_paired_interval() {
    let sleep = [
        [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0],
        [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
    ];
    let estimates = Experiment::new(Config::new(), 10)
        .sweep(["new", "old"], |sim, &drug| {
            let gaps = if drug == "old" && sim.seed() < 4 { f64::NAN } else { 1.0 };
            Ok([("sleep", sleep[usize::from(drug == "new")][sim.seed() as usize]), ("gaps", gaps)])
        })
        .unwrap();
    let comparison = estimates.compare("old").unwrap();
    assert_eq!(
        Vec::from_iter(comparison.to_string().lines()),
        [
            "measure  case   mean  ± (95%)  runs  minus old  ± (95%)  pairs",
            "sleep    old     0.8      1.3    10",
            "sleep    new     2.3      1.4    10       1.58     0.88     10",
            "gaps     old   1.000    0.000     6",
            "gaps     new   1.000    0.000    10          0        0      6",
        ]
    );
    let rows = csv(|to| comparison.write_csv(to));
    assert!(rows[1].ends_with(",old,,,,,"), "{}", rows[1]);
    let cell = |name| {
        let mut cells = rows[0].split(',').zip(rows[2].split(','));
        cells.find(|cell| cell.0 == name).unwrap().1.parse::<f64>().unwrap()
    };
    for (name, value) in [("mean", 2.33), ("difference_low", 0.7001), ("difference_high", 2.4599)] {
        assert!((cell(name) - value).abs() < 1e-4, "{name}");
    }
    assert_mentions(estimates.compare("odl").unwrap_err(), &["`odl`", "`new`, `old`"]);
}

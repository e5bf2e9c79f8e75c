//! Distributions as values.

use serde_json::json;
use twactor::prelude::*;
use twactor::{Dist, RandomStream};
use twactor_tests::{Transcript, sequential};

use super::{assert_mean, panic_of, stream};
use crate::support::*;

fn parse(text: &str) -> Dist {
    text.parse().unwrap()
}

#[test]
fn each_kind_reads_back_and_has_the_mean_and_variance_of_theory() {
    use std::f64::consts::PI;
    let kinds = [
        ("2.5", Dist::constant(2.5), 2.5, 0.0),
        ("uniform(-1, 5)", Dist::uniform(-1.0, 5.0), 2.0, 3.0),
        ("exponential(4)", Dist::exponential(4.0), 4.0, 16.0),
        ("normal(10, 3)", Dist::normal(10.0, 3.0), 10.0, 9.0),
        ("lognormal(45, 10)", Dist::log_normal(45.0, 10.0), 45.0, 100.0),
        ("gamma(3, 2)", Dist::gamma(3.0, 2.0), 6.0, 12.0),
        ("triangular(3, 5, 10)", Dist::triangular(3.0, 5.0, 10.0), 6.0, 39.0 / 18.0),
        ("weibull(2, 2)", Dist::weibull(2.0, 2.0), PI.sqrt(), 4.0 - PI),
        ("poisson(3.5)", Dist::poisson(3.5), 3.5, 3.5),
        ("empirical(1, 1, 4, 10)", Dist::empirical([10, 1, 4, 1]), 4.0, 13.5),
        ("discrete(-9: 0, 2: 3, 6: 1)", Dist::discrete([(-9, 0), (2, 3), (6, 1)]), 3.0, 3.0),
    ];
    for (text, dist, mean, variance) in kinds {
        assert_eq!((&*dist.to_string(), &parse(text)), (text, &dist));
        assert_eq!(serde_json::from_value::<Dist>(json!(dist)).unwrap(), dist);
        assert!((dist.mean() - mean).abs() < 1e-12, "{text}: {}", dist.mean());
        let draws: Vec<_> = stream(1, text).sample_iter(&dist).take(20_000).collect();
        assert!(draws.iter().all(|&draw| draw >= dist.min()), "{text}");
        assert_mean(text, draws.iter().copied(), mean);
        assert_mean(text, draws.iter().map(|draw| (draw - mean).powi(2)), variance);
    }
    assert_eq!(parse("discrete(-9: 0, 2: 3)").min(), 2.0);
    assert_eq!(parse(" Log_Normal ( 4.5e1,10 ) "), parse("lognormal(45, 10)"));
    assert_eq!(parse("erlang(3, 2)"), parse("gamma(3, 2)"));
    let file: Vec<Dist> = serde_json::from_str(r#"[5, -5, 0.5, "constant(5)"]"#).unwrap();
    assert_eq!(file, [5.0, -5.0, 0.5, 5.0].map(Dist::constant));
}

#[test]
fn a_value_draws_what_the_method_of_its_name_does() {
    const TEXTS: [&str; 7] = [
        "exponential(4)",
        "normal(1, 2)",
        "lognormal(45, 10)",
        "gamma(0.5, 2)",
        "triangular(3, 5, 10)",
        "weibull(2, 180)",
        "poisson(30)",
    ];
    macro_rules! by_name {
        ($rng:expr) => {
            [
                $rng.exponential(4.0),
                $rng.normal(1.0, 2.0),
                $rng.log_normal(45.0, 10.0),
                $rng.gamma(0.5, 2.0),
                $rng.triangular(3.0, 5.0, 10.0),
                $rng.weibull(2.0, 180.0),
                $rng.poisson(30.0) as f64,
            ]
        };
    }
    let [mut first, mut second]: [RandomStream; 2] = [(); 2].map(|()| stream(1, "draws"));
    assert_eq!(TEXTS.map(|text| first.sample(parse(text))), by_name!(second));

    let of_object = |draws: fn(&Context<Actor>) -> [f64; 7]| {
        let (mut sim, output) = Transcript::of(sequential());
        let [actor] = actors(&mut sim);
        sim.send_at(0.0, act(actor, move |_, cx| write!(cx, "{:?}", draws(cx))));
        run(&mut sim);
        output.text()
    };
    let by_value = of_object(|cx| TEXTS.map(|text| cx.rng().sample(parse(text))));
    assert_eq!(by_value, of_object(|cx| by_name!(cx.rng())));
}

#[test]
fn a_bad_distribution_is_refused_with_the_remedy() {
    let cases = [
        ("", "give a number, or one of"),
        ("lognorm(45, 10)", "lognormal(mean, std_dev)"),
        ("exponential", "`exponential(mean)`"),
        ("exponential(4,5)", "decimal mark"),
        ("normal(1, 2", "`normal(mean, std_dev)`"),
        ("uniform(1, ten)", "`ten` is not a number"),
        ("uniform(5, 1)", "the minimum, and then the maximum"),
        ("triangular(3, 10, 5)", "in that order"),
        ("lognormal(-1, 0.5)", "not of its logarithm"),
        ("erlang(2.5, 1)", "whole number"),
        ("weibull(0, 1)", "above 0"),
        ("exponential(-1)", "0 or more"),
        ("nan", "finite"),
        ("empirical()", "one finite observation or more"),
        ("discrete(1, 2)", "value: weight"),
        ("discrete(1: 2, 2: -1)", "weights of 0 or more"),
        ("discrete(1: 0)", "not all 0"),
    ];
    for (text, remedy) in cases {
        assert_mentions(text.parse::<Dist>().unwrap_err(), &[text, remedy]);
        assert_mentions(serde_json::from_value::<Dist>(json!(text)).unwrap_err(), &[remedy]);
    }
    assert_mentions(serde_json::from_str::<Dist>("[1]").unwrap_err(), &["lognormal(45, 10)"]);
    assert_mentions(panic_of(|| Dist::normal(1.0, -2.0)), &["normal(1, -2)", "0 or more"]);
}

#[test]
fn numbers_of_any_primitive_type_are_taken_by_value_or_by_reference() {
    let (counts, weights) = ([2_usize, 7], vec![0.25_f32, 0.75]);
    assert_eq!(Dist::empirical(counts.iter()).mean(), 4.5);
    assert_eq!(Dist::discrete(counts.iter().zip(&weights)).mean(), 5.75);
    let schedule = twactor::Schedule::new(counts.iter().zip([-1_i64, 3]));
    assert_eq!(Vec::from_iter(schedule.steps()), [(2.0, -1.0), (7.0, 3.0)]);
}

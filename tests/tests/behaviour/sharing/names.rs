//! Spawned objects keep their names in traces, reports and errors, and the living can be listed.

use std::fs;

use serde_json::Value;
use twactor::prelude::*;
use twactor::{ErrorKind, Trace};
use twactor_tests::{chaos, every_engine, sequential};

use crate::support::{assert_fails, assert_mentions, players, run, run_until, with_rollbacks};

/// It pings the base at whole times, and retires after so many.
#[sim_object]
struct Scout {
    base: Addr<Base>,
    pings: u32,
}

#[sim_object(mortal)]
impl Scout {
    #[init]
    fn set_out(&self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().look());
    }

    #[handler]
    fn look(&mut self, cx: &Context<Self>) {
        cx.send_in(0.5, self.base.ping());
        self.pings -= 1;
        (self.pings == 0).then(|| cx.retire());
    }
}

#[sim_object]
#[derive(Default)]
struct Base(Vec<Addr<Scout>>);

#[sim_object]
impl Base {
    #[handler]
    fn raise(&mut self, cx: &Context<Self>, name: &'static str, base: Addr<Base>, pings: u32) {
        self.0.push(cx.spawn(name, Scout { base, pings }));
    }

    #[handler]
    fn ping(&self) {}

    #[handler]
    fn close(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

/// Raises `scouts/ada` for two pings and `scouts/bo` for `pings`, which go to the second base.
fn scouts(config: Config, pings: u32) -> (Simulation, [Addr<Base>; 2]) {
    let mut sim = Simulation::new(config);
    sim.set_stdout(std::io::sink());
    let [home, post] = ["home", "post"].map(|name| sim.add(name, Base::default()));
    sim.place(home, 0);
    sim.place(post, 1);
    sim.send_at(0.0, home.raise("scouts/ada", post, 2));
    sim.send_at(0.0, home.raise("scouts/bo", post, pings));
    (sim, [home, post])
}

/// Each event as "time track.handler<sender".
fn traced(config: Config, choose: impl Fn(Trace) -> Trace) -> (Vec<String>, Report) {
    let ((mut sim, _), folder) = (scouts(config, 3), tempfile::tempdir().unwrap());
    let file = folder.path().join("trace");
    let report = sim.run().trace(choose(Trace::to(&file))).wait().unwrap();
    let entries: Vec<Value> = serde_json::from_slice(&fs::read(file).unwrap()).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let track = |event: &Value| {
        let heading = entries.iter().find(|own| own["ph"] == "M" && own["tid"] == event["tid"]);
        text(&heading.unwrap()["args"]["name"])
    };
    let events = entries.iter().filter(|own| own["ph"] == "i").map(|own| {
        format!(
            "{} {}.{}<{}",
            own["args"]["time"],
            track(own),
            text(&own["name"]),
            text(&own["args"]["from"])
        )
    });
    (events.collect(), report)
}

#[test]
fn a_trace_names_a_spawned_object_from_its_birth_until_after_its_death() {
    with_rollbacks(|config| {
        let (events, _) = traced(config.clone(), |trace| trace.object("scouts/ada"));
        let expected = [
            "0.0 scouts/ada.(spawn)<home",
            "0.0 scouts/ada.set_out<home",
            "1.0 scouts/ada.look<scouts/ada",
            "2.0 scouts/ada.look<scouts/ada",
            "3.0 scouts/ada.look<scouts/ada",
        ];
        assert_eq!(events, expected);
        // By then Ada has retired, and Bo has not.
        let (events, report) = traced(config, |trace| trace.object("post").times(2.25..));
        let expected =
            ["2.5 post.ping<scouts/ada", "2.5 post.ping<scouts/bo", "3.5 post.ping<scouts/bo"];
        assert_eq!(events, expected);
        report
    });
}

#[test]
fn an_error_names_a_spawned_sender_whether_it_lives_or_not() {
    for config in every_engine() {
        for (closing, time, sender) in
            [(1.25, "time 1.5", "scouts/ada;"), (2.25, "time 2.5", "scouts/ada;")]
        {
            let (mut sim, [_, post]) = scouts(config.clone(), 9);
            sim.send_at(closing, post.close());
            assert_fails(&mut sim, ErrorKind::Model, &[time, "`ping` of post", sender]);
        }
    }
}

#[test]
fn the_page_names_busy_spawned_objects_and_those_that_cause_rollbacks() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("page");
    let pages = (0..8).map(|seed| {
        let (mut sim, [_, post]) = scouts(chaos(seed), 60);
        players(&mut sim, 2);
        (0..200).for_each(|step| _ = sim.send_at(f64::from(step) / 4.0, post.ping()));
        sim.run().until(70.0).html_report(&file).wait().unwrap();
        fs::read_to_string(&file).unwrap()
    });
    let pages: Vec<_> = pages.collect();
    for page in &pages {
        assert!(!page.contains("a spawned object"));
        // Its birth, its start, 60 looks and one that is dropped.
        let row = page.split("Busiest objects").nth(1).unwrap().split("scouts/bo").nth(1).unwrap();
        assert_mentions(&row[..40], &[">63<"]);
    }
    assert!(pages.iter().any(|page| page.matches("scouts/bo").count() > 1));
}

#[test]
fn the_living_are_listed_and_the_dead_still_have_names() {
    for config in every_engine() {
        let (mut sim, [home, post]) = scouts(config, 4);
        let added = sim.add("veteran", Scout { base: post, pings: 3 });
        run_until(&mut sim, 1.5);
        let [ada, bo] = sim.get(home).0[..] else { panic!("two were raised") };
        assert_eq!(sim.living::<Scout>(), [added, ada, bo]);
        run_until(&mut sim, 3.5);
        assert_eq!((sim.living::<Scout>(), sim.living::<Base>()), (vec![bo], vec![home, post]));
        run(&mut sim);
        assert_eq!([ada, bo].map(|scout| sim.name(scout)), ["scouts/ada", "scouts/bo"]);
    }
    assert_eq!(scouts(sequential(), 1).0.living::<Scout>(), []);
}

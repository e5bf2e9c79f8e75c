//! The inspector in headless Chromium, and under a Python script. These need programs besides Rust:
//! `cargo test --workspace --test browser -- --ignored`.

#![cfg(unix)]

mod chromium;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use twactor::prelude::*;
use twactor_examples::battle::cli;
use twactor_examples::command::block_on;
use twactor_tests::inspector::inspect;
use twactor_tests::processes::{child, role};

use self::chromium::Browser;

/// The battle's program, as a child of the calling test.
struct Battle(Option<Child>);

impl Battle {
    /// In that child, this runs the battle and ends.
    fn start(flags: &str) -> Self {
        if let Some(flags) = role() {
            let matches = cli::command()
                .get_matches_from(["battle"].into_iter().chain(flags.split_whitespace()));
            block_on(cli::run(&matches, &mut std::io::stdout())).unwrap();
            std::process::exit(0);
        }
        let mut command = child(std::thread::current().name().unwrap(), flags, None);
        Self(Some(
            command.arg("--ignored").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(),
        ))
    }

    fn url(&mut self) -> String {
        let mut lines = BufReader::new(self.0.as_mut().unwrap().stderr.as_mut().unwrap()).lines();
        lines
            .find_map(|line| Some(line.unwrap().strip_prefix("The inspector is at ")?.into()))
            .unwrap()
    }

    fn output(mut self) -> String {
        let output = self.0.take().unwrap().wait_with_output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }
}

impl Drop for Battle {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = (child.kill(), child.wait()));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_steps_both_ways_and_follows_a_kill_to_its_radar_contact() {
    let mut battle = Battle::start("--inspect");
    let url = battle.url();
    let mut page = Browser::open(&url);
    page.photograph("start");
    let panels =
        |page: &mut Browser| ["#position", "#chart", "#state", "#output"].map(|own| page.text(own));
    page.type_into("#time", "30");
    page.click("#time-form button", "");
    let before = panels(&mut page);
    (0..3).for_each(|_| page.click("#step", ""));
    let after = panels(&mut page);
    assert!(after[0] != before[0] && after[1] != before[1]);
    (0..3).for_each(|_| page.click("#back", ""));
    assert_eq!(panels(&mut page)[1..], before[1..]);
    page.photograph("stepped");

    page.click("#to-end", "");
    assert_eq!(page.text("#notice"), "The run has reached its end.");
    page.click("#slider", "");
    assert!(page.text("#position").starts_with("time 1"), "{}", page.text("#position"));
    page.click("#to-start", "");
    page.type_into("#search", "missile");
    page.click("#tree li li:first-child button", "MissileSite");
    // Some kills follow from a radar's report of a turn, and not from its first contact.
    let found = (0..300).any(|_| {
        page.click("#state button", "Run to its next event");
        page.text("tr.changed[data-field=kills]").contains("was") && {
            page.click("#chart .row.present .band", "");
            page.text("#chain").contains("Gained")
        }
    });
    assert!(found, "{}", page.text("#state"));
    assert!(page.text("#output").contains("opens fire"));
    assert!(page.text("#chain .chosen").contains("assess effect: Kill"));
    let causes = page.texts("#chain .cause");
    let order = ["attack", "engage", "report sighting: Gained", "radar"]
        .map(|own| causes.iter().rposition(|cause| cause.contains(own)));
    assert!(
        order.is_sorted_by(|later, earlier| earlier.is_some() && earlier < later),
        "{causes:#?}"
    );
    page.click("tr[data-field=missiles] button", "plot");
    assert_eq!(page.texts("#plot .curve").len(), 1);
    page.type_into("#search", " ");
    page.click("#tree button", "site");
    page.photograph("kill");

    page.click("#follow", "");
    page.click(&format!("#chain .cause:nth-of-type({}) > button", order[3].unwrap() + 1), "Go");
    assert!(
        page.text("#state .title").contains("Radar")
            && page.text("tr.changed").contains("detections")
    );
    page.photograph("contact");

    page.click("#finish", "");
    assert!(
        page.text("#notice").contains("has ended") && page.problems.is_empty(),
        "{:#?}",
        page.problems
    );
    let site = url.split_once("?").unwrap().0;
    assert!(
        page.requests.iter().all(|own| own.starts_with(site) || own.starts_with("data:")),
        "{:?}",
        page.requests
    );
    assert_eq!(battle.output(), Battle::start("").output());
}

#[sim_object]
struct Vandal {
    motto: &'static str,
}

#[sim_object]
impl Vandal {
    #[handler]
    fn paint(&mut self, cx: &Context<Self>, motto: &'static str) -> Result<(), &'static str> {
        writeln!(cx, "{motto}");
        cx.send(cx.me().paint(motto));
        if std::mem::replace(&mut self.motto, motto) == motto { Err(motto) } else { Ok(()) }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_models_text_stays_text_and_a_failure_shows_its_causes() {
    const MARKUP: &str = "<img src=x onerror=alert(1)><marquee>";
    let mut sim = Simulation::new(Config::new());
    sim.set_stdout(std::io::sink());
    let vandal = sim.add(MARKUP, Vandal { motto: "" });
    sim.send_at(1.0, vandal.paint(MARKUP));
    let result = inspect(&mut sim, f64::INFINITY, |client| {
        let mut page = Browser::open(&format!("http://{}/?token={}", client.host, client.token));
        page.click("#to-end", "");
        page.click("#notice button", "Why?");
        page.photograph("failure");
        for part in ["#notice", "#tree", "#chart", "#chain .cause", "#state tr.changed", "#output"]
        {
            assert!(page.text(part).contains(MARKUP), "{part}");
        }
        assert!(
            page.texts("img, marquee").is_empty() && page.problems.is_empty(),
            "{:#?}",
            page.problems
        );
    });
    assert!(result.unwrap_err().to_string().ends_with(MARKUP));
}

#[test]
#[ignore = "needs Python"]
fn the_script_drives_the_battle_to_a_kill() {
    let mut battle = Battle::start("--inspect");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/first_kill.py");
    let output = Command::new("python3").args([script, &battle.url()]).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(text.contains("radar") && text.trim_end().ends_with("assess"), "{output:?}");
    assert!(battle.output().contains("digest"));
}

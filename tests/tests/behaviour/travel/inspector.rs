//! The inspector's JSON interface, and whom it serves.

use std::sync::Arc;

use serde_json::{Value, json};
use twactor::prelude::*;
use twactor_tests::inspector::{Client, inspect};
use twactor_tests::{Transcript, chaos, sequential};

use super::jugglers;
use crate::support::*;

fn column(list: &Value, key: &str) -> Value {
    list.get("items")
        .unwrap_or(list)
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own[key].clone())
        .collect()
}

#[test]
fn going_back_and_forth_repeats_no_effect_and_stops_before_the_failure() {
    let ((mut sim, output), effects) = (Transcript::of(chaos(2)), Counter::default());
    let (_, [hero], counter) = (jugglers(&mut sim, 6), heroes(&mut sim), effects.clone());
    let story: Story = Arc::new(move |me, cx| {
        let (in_action, in_io) = (counter.clone(), counter.clone());
        cx.on_commit(move || _ = in_action.add());
        Box::pin(async move { me.count = cx.io(async move { 40 + in_io.add() as u32 }).await })
    });
    sim.send_at(2.5, hero.live(story));
    let error = inspect(&mut sim, 100.0, |client| {
        assert_eq!(
            client.call("step", json!({}))["latest"]["text"],
            "1 left.catch(count: 1) from the outside at 0"
        );
        assert_eq!((output.text().as_str(), effects.get()), ("1\n", 0));
        for _ in 0..2 {
            let end = client.call("go", json!({}));
            assert_eq!((&end["events"], &end["next"]), (&json!(7), &end["error"]["event"]));
            assert_eq!(
                client.call("object", json!({ "object": "hero[0]" }))["fields"][0]["text"],
                "41"
            );
            let chain = client.call("why", json!({ "event": end["next"]["id"] }));
            assert_eq!(column(&chain, "time"), json!([1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));

            assert_eq!(client.call("go", json!({ "event": chain[1]["id"] }))["events"], 2);
            assert_eq!(
                column(&client.call("effects", json!({ "event": chain[3]["id"] })), "id"),
                json!([chain[4]["id"]])
            );
            assert_eq!(column(&client.call("output", json!({})), "text"), json!(["2\n", "1\n"]));
            assert_eq!(column(&client.call("recent", json!({})), "cause"), json!([null, 1]));
            assert_eq!(
                column(&client.call("pending", json!({ "object": "left" })), "time"),
                json!([3.0])
            );
            let right = client.call("object", json!({ "object": "right" }));
            assert_eq!(column(&right["fields"], "was"), json!([null, "0", null]));
            let plot = client.call("plot", json!({ "object": "right", "field": "catches" }));
            assert_eq!(plot["points"], json!([[0.0, 0.0], [2.0, 1.0], [4.0, 2.0]]));
            assert_eq!(client.call("step", json!({ "by": -9 }))["events"], 0);
        }
    });
    assert_mentions(error.unwrap_err(), &["right", "dropped"]);
    assert_eq!((output.text().as_str(), effects.get()), ("1\n2\n3\n4\n5\n", 2));
}

#[test]
fn a_long_history_is_right_at_every_point_and_its_plot_is_thinned() {
    let mut sim = Simulation::new(sequential());
    sim.set_stdout(std::io::sink());
    jugglers(&mut sim, 0);
    let report = inspect(&mut sim, 100_000.5, |client| {
        assert_eq!(client.call("go", json!({}))["outcome"], "ReachedEnd");
        for events in [99_999, 99_998, 3, 70_001, 69_000, 100_000, 41] {
            assert_eq!(client.call("go", json!({ "events": events }))["time"], f64::from(events));
            let catches = &client.call("object", json!({ "object": "right" }))["fields"][1]["numbers"]
                ["catches"];
            assert_eq!(*catches, f64::from(events / 2));
        }
        let plot = client.call("plot", json!({ "object": "right", "field": "catches" }));
        let points = plot["points"].as_array().unwrap();
        assert!(
            (1_000..=2_001).contains(&points.len())
                && points.last() == Some(&json!([100_000.0, 50_000.0]))
        );
        assert!(points.iter().all(|point| point[0] == 2.0 * point[1].as_f64().unwrap()));
    });
    assert_eq!(report.unwrap().committed, 100_000);
}

#[test]
fn objects_come_as_a_tree_and_in_pages() {
    let (mut sim, _) = Transcript::of(sequential());
    let chief = sim.add("hq/chief", Actor::default());
    sim.add_group("hq/staff/clerk", 2_500, |_, _| Actor::default());
    sim.add("Depot", Actor::default());
    sim.send_at(1.0, act(chief, |_, cx| _ = cx.spawn("hq/guest", Actor::default())));
    let driven = inspect(&mut sim, 9.0, |client| {
        let list = |body| client.call("objects", body);
        client.call("go", json!({}));
        let top = list(json!({}));
        assert_eq!(
            (&top["items"][0], &top["items"][1]["name"]),
            (&json!({ "path": "hq", "objects": 2502 }), &json!("Depot"))
        );
        assert_eq!(
            column(&list(json!({ "under": "hq" })), "name"),
            json!([null, "hq/chief", "hq/guest"])
        );
        let page = list(json!({ "under": "hq/staff/clerk", "offset": 2_400, "limit": 2 }));
        assert_eq!(column(&page, "name"), json!(["hq/staff/clerk[2400]", "hq/staff/clerk[2401]"]));
        assert_eq!((&page["total"], &page["more"]), (&json!(2500), &json!(true)));
        let totals = ["CLERK", "k[249", "dep", "guest", "nobody", "actor"]
            .map(|text| list(json!({ "search": text }))["total"].take());
        assert_eq!(totals, [2500, 11, 1, 1, 0, 2503]);

        let guest = client.call("object", json!({ "object": "hq/guest" }));
        client.call("go", json!({ "time": 0 }));
        assert_eq!(
            (&guest["exists"], &client.call("object", json!({ "object": guest["id"] }))["exists"]),
            (&json!(true), &json!(false))
        );
        for (command, body, why) in [
            ("object", json!({ "object": "hq/staff/clerk[2500]" }), "no object is called"),
            ("objects", json!({ "limit": 1001 }), "at most 1000"),
            ("go", json!({ "time": 1, "events": 1 }), "at most one"),
            ("go", json!({ "tmie": 1 }), "unknown field `tmie`"),
            ("why", json!({ "event": "7" }), "not the `id`"),
            (
                "why",
                json!({ "event": "ffffffffffffffff-0-0-0-0-0" }),
                "not in this simulation's history",
            ),
            ("jump", json!({}), "unknown command `jump`"),
            ("step", json!([1]), "JSON object"),
        ] {
            assert_mentions(client.try_call(command, body).unwrap_err(), &[why]);
        }
    });
    driven.unwrap();
}

#[test]
fn only_a_local_client_with_the_token_is_served() {
    let (mut sim, _) = Transcript::of(sequential());
    jugglers(&mut sim, 0);
    let driven = inspect(&mut sim, 3.0, |client| {
        let (head, host, token) = (client.head("step"), &client.host, &client.token);
        assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
        for (status, head, body) in [
            (403, head.replace(token, &"0".repeat(32)), ""),
            (403, head.replace(token, ""), ""),
            (403, format!("GET / HTTP/1.1\r\nHost: {host}"), ""),
            (403, head.replace("127.0.0.1", "example.test"), ""),
            (403, format!("{head}\r\nOrigin: http://example.test"), ""),
            (403, format!("{head}\r\nOrigin: null"), ""),
            (404, head.replace("POST", "GET"), ""),
            (413, head.clone(), &" ".repeat(17_000)),
            (431, format!("{head}\r\nCookie: {}", "a".repeat(40_000)), ""),
        ] {
            assert_eq!(client.exchange(&head, body).0, status, "{head:.200}");
        }
        assert_eq!(client.call("status", json!({}))["events"], 0);
        assert_eq!(client.exchange(&format!("{head}\r\nOrigin: http://{host}"), "").0, 200);
        let (status, page) =
            client.exchange(&format!("GET /?token={token} HTTP/1.1\r\nHost: {host}"), "");
        assert_eq!(status, 200);
        assert_mentions(page, &["default-src 'none'", "<title>twactor inspector"]);
    });
    assert_eq!(driven.unwrap().committed, 2);
}

#[test]
fn a_move_that_never_ends_or_waits_for_a_call_can_be_paused() {
    for is_waiting in [false, true] {
        let mut sim = Simulation::new(sequential());
        sim.set_stdout(std::io::sink());
        let (stop, _injector) = (sim.stop_handle(), is_waiting.then(|| sim.injector()));
        (!is_waiting).then(|| jugglers(&mut sim, 0));
        let (announce, announced) = std::sync::mpsc::channel();
        let run = sim.run().inspect(move |url| announce.send(Client::new(url)).unwrap());
        std::thread::scope(|scope| {
            let (run, client) = (scope.spawn(|| run.wait()), announced.recv().unwrap());
            let status = std::thread::scope(|scope| {
                let moving = scope.spawn(|| client.try_call("go", json!({})));
                while !moving.is_finished() {
                    _ = client.try_call("pause", json!({}));
                }
                moving.join()
            });
            stop.stop();
            assert!(status.unwrap().unwrap()["outcome"].is_null());
            assert_eq!(run.join().unwrap().unwrap().outcome, Outcome::Interrupted);
        });
    }
}

#[test]
fn the_page_outlasts_an_error_in_the_output() {
    let mut sim = Simulation::new(sequential());
    sim.set_stdout(std::io::Cursor::new([0; 4]));
    jugglers(&mut sim, 0);
    let error = inspect(&mut sim, 9.0, |client| {
        assert_mentions(&client.call("go", json!({}))["error"]["text"], &["cannot write"]);
        assert_eq!(client.call("step", json!({ "by": -1 }))["events"], 2);
    });
    assert_mentions(error.unwrap_err(), &["cannot write"]);
}

#[derive(Clone, Copy)]
struct Page {
    _bytes: [u8; 4096],
}

#[sim_object]
struct Clock {
    /// Each copy of the model holds one reference.
    _witness: Arc<()>,
    ballast: Vec<Page>,
}

#[sim_object]
impl Clock {
    #[handler]
    fn tick(&self, cx: &Context<Self>) {
        cx.send_in(1.0, cx.me().tick());
    }
}

#[test]
fn the_copies_for_going_back_stay_within_their_bounds() {
    // The simulation, its start and the present come on top. Five states of 100 MiB fit in 512.
    for (bytes, end, most) in [(0, 200_000, 32), (100 << 20, 8_000, 5)] {
        let (mut sim, witness) = (Simulation::new(sequential()), Arc::new(()));
        let clock = sim.add(
            "clock",
            Clock {
                _witness: witness.clone(),
                ballast: vec![Page { _bytes: [0; 4096] }; bytes / 4096],
            },
        );
        sim.send_at(0.0, clock.tick());
        let copies = || Arc::strong_count(&witness) - 1;
        let driven = inspect(&mut sim, end.into(), |client| {
            let counts = [end, end / 3, end / 2].map(|events| {
                client.call("go", json!({ "events": events }));
                copies()
            });
            assert_eq!(counts.into_iter().max(), Some(3 + most));
        });
        driven.unwrap();
        assert_eq!(copies(), 1);
    }
}

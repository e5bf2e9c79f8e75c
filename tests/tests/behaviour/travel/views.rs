//! States and arguments as text.

use std::collections::HashMap;

use twactor::ObjectId;
use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[derive(Clone)]
struct Opaque;

#[derive(Clone, Debug)]
enum Duty {
    Escort { _of: Addr<Actor> },
}

#[sim_object]
#[derive(Clone)]
struct Engine {
    fuel: f64,
    _secret: Opaque,
}

#[sim_object]
struct Ship {
    r#type: &'static str,
    duty: Duty,
    fleet: Group<Actor>,
    leader: ObjectId,
    engines: Vec<Engine>,
    #[sim_object(unchecked)]
    stores: HashMap<u8, u8>,
    log: Vec<u64>,
}

#[sim_object]
impl Ship {}

#[test]
fn fields_show_as_far_as_they_have_debug_with_addresses_as_names() {
    let mut sim = Simulation::new(sequential());
    let fleet = sim.add_group("boat", 3, |_, _| Actor::default());
    let (duty, leader) = (Duty::Escort { _of: fleet.at(2) }, Addr::id(fleet.at(1)));
    let (engines, log) = (vec![Engine { fuel: 0.5, _secret: Opaque }], vec![12_345; 1_000_000]);
    let stores = HashMap::from([(1, 2)]);
    let ship = sim.add(
        "navy/ship",
        Ship { r#type: "\u{e000}1\u{e001}", duty, fleet, leader, engines, stores, log },
    );
    let mut view = sim.view(ship).unwrap();
    let twactor::FieldView { name, text: log, .. } = view.fields.pop().unwrap();
    assert_eq!(name, "log");
    assert!(log.starts_with("[12345, ") && log.ends_with('…') && log.len() < 4_010);
    let expected = r#"navy/ship: Ship
  type: "\u{e000}1\u{e001}"
  duty: Escort { _of: boat[2] }
  fleet: boat[0]..=boat[2]
  leader: boat[1]
  engines: [{ fuel: 0.5, _secret: … }]
  stores: {1: 2}"#;
    assert_eq!(view.to_string(), expected);
    assert_eq!(format!("{:?}", fleet.at(2)), "Addr(#2)");
}

#[twactor::process]
async fn cook(
    cx: &Context<Process>,
    stove: Addr<Resource>,
    shelf: Addr<Store<u32>>,
    tank: Addr<Container>,
) {
    let _stove = stove.acquire(cx).await;
    shelf.put(cx, 7).await;
    tank.get(cx, 9.0).await;
}

#[test]
fn busy_objects_and_resources_show_who_waits_for_what() {
    for config in every_engine() {
        let (mut sim, _) = Transcript::of(config);
        let (stove, shelf) = (sim.add("stove", Resource::new(2)), sim.add("shelf", Store::new(1)));
        let (tank, [hero, other]) = (sim.add("tank", Container::new(10.0, 4.0)), heroes(&mut sim));
        for name in ["Ann", "Bo", "Cy"] {
            sim.start(cook(stove, shelf, tank).named(name));
        }
        sim.send_at(1.0, story!(hero, |_, cx| _ = cx.ask(other.serve("tea", 5.0)).await));
        sim.send_at(2.0, other.say("hurry"));
        run_until(&mut sim, 3.0);
        let texts =
            [sim.view(stove), sim.view(shelf), sim.view(tank), sim.view(hero), sim.view(other)];
        let expected = [
            "stove: Resource; capacity: 2; in_use: 2; waiting: 1; served: 2; holders: [Ann, Bo]; waiters: [Cy]",
            "shelf: Store<u32>; capacity: 1; count: 1; items: [7]; putters: [Bo]; getters: []",
            "tank: Container; capacity: 10.0; level: 4.0; putters: []; getters: [Ann]",
            "hero[0]: Hero; count: 0; promised: None; runs live(story: …); waits for `hero[1]` to answer `serve`",
            "hero[1]: Hero; count: 1; promised: None; runs serve(job: \"tea\", time: 5.0); waits for time 6; \
             has queued 2 hero[1].say(word: \"hurry\") from the outside at 0",
        ];
        assert_eq!(texts.map(|view| view.unwrap().to_string().replace("\n  ", "; ")), expected);
    }
}

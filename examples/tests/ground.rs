//! Each kind of unit of the land battle by itself, and the battle's bookkeeping.

use twactor::prelude::*;
use twactor::resources::Topic;
use twactor::testing::Harness;
use twactor_examples::ground::*;

/// The minutes that a report takes.
const SIGNAL: f64 = 0.125;

/// A map of one row, whose second sector is forest. Every object on it is a stand-in.
struct Field {
    harness: Harness,
    sectors: Vec<Addr<Sector>>,
    depot: Addr<Depot>,
    net: Addr<Topic<Sighting>>,
    enemy: Addr<dyn Unit>,
}

fn place(column: u16) -> Place {
    Place { row: 0, column }
}

impl Field {
    fn new() -> Self {
        let mut harness = Harness::new();
        let sectors: Vec<_> =
            (0..COLUMNS).map(|column| harness.stand_in(format!("sector {column}"))).collect();
        let terrain = (0..).map(|column| if column == 1 { Terrain::Forest } else { Terrain::Open });
        let map = Map { sectors: sectors.iter().copied().zip(terrain).collect(), is_logged: true };
        harness.sim().add_constant(map);
        harness.sim().register::<Topic<Sighting>>("net");
        harness.sim().register_value::<Sighting>("sighting");
        let (depot, net, enemy) =
            (harness.stand_in("depot"), harness.stand_in("net"), harness.stand_in("enemy"));
        Self { harness, sectors, depot, net, enemy }
    }

    fn body(&self, kind: Kind, column: u16) -> Body {
        Body { side: Side::Red, kind, place: place(column), strength: 100.0, depot: self.depot }
    }

    /// The times at which the shots that hit the enemy arrive, each with its damage.
    fn hits(&mut self) -> Vec<(f64, f64)> {
        let hits = self.harness.take_sent().into_iter().filter(|sent| sent.receiver == "enemy");
        hits.map(|sent| (sent.time, *sent.arguments())).collect()
    }
}

#[test]
fn a_tank_reports_scans_and_is_slow_in_a_forest() -> twactor::Result<()> {
    let field = Field::new();
    let body = field.body(Kind::Tank, 0);
    let Field { mut harness, sectors, enemy, .. } = field;
    let tank = harness.add("tank", Tank { body, is_loaded: true })?;
    let contact = Contact { unit: Addr::upcast(tank), side: Side::Red };
    harness.assert_sent(SIGNAL, sectors[0].enter(contact));

    harness.advance(1.0)?;
    for column in [0, 1] {
        let survey =
            sectors[usize::from(column)].survey(Addr::upcast(tank), Side::Red, place(column));
        harness.assert_sent(1.0 + SIGNAL, survey);
    }
    harness.assert_nothing_else_sent();

    harness.advance(5.0)?;
    harness.assert_sent(6.0 + SIGNAL, sectors[0].leave(contact.unit));
    harness.assert_sent(6.0 + SIGNAL, sectors[1].enter(contact));
    harness.assert_sent(6.0 + 12.0, tank.advance());

    harness.deliver(tank.spot(enemy, place(2)))?;
    harness.assert_sent(6.0 + 3.0, tank.finish_reloading());
    Ok(())
}

#[test]
fn a_tanks_armour_takes_15_off_each_hit() -> twactor::Result<()> {
    let mut field = Field::new();
    let body = field.body(Kind::Tank, 0);
    let tank = field.harness.add("tank", Tank { body, is_loaded: true })?;
    let Field { harness, sectors, depot, .. } = &mut field;
    harness.take_sent();
    harness.deliver(tank.hit(10.0))?;
    harness.deliver(tank.hit(55.0))?;
    harness.assert_state(tank, &Tank { body: Body { strength: 60.0, ..body }, is_loaded: true });

    harness.deliver(tank.hit(75.0))?;
    harness.assert_output("   0.00 tank is destroyed at 0/0\n");
    harness.assert_sent(SIGNAL, sectors[0].leave(Addr::upcast(tank)));
    harness.assert_sent(SIGNAL, depot.strike_off(Kind::Tank, false));
    // A late shot finds nothing, and neither do its own timers.
    harness.deliver(tank.hit(55.0))?;
    harness.advance(60.0)?;
    harness.assert_nothing_else_sent();
    assert!(harness.has_retired(tank));
    Ok(())
}

#[test]
fn infantry_has_cover_in_a_forest_and_holds_its_ground_while_it_fights() -> twactor::Result<()> {
    let mut field = Field::new();
    let (body, enemy) = (field.body(Kind::Infantry, 1), field.enemy);
    let squad = field.harness.add("squad", Infantry { body, is_loaded: true })?;
    field.harness.deliver(squad.hit(40.0))?;
    assert_eq!(field.harness.get(squad).body.strength, 90.0);

    field.harness.deliver(squad.spot(enemy, place(2)))?;
    assert!(field.harness.get(squad).is_loaded);

    // It sees an enemy every minute, and takes 1.5 to reload. So it fires every other minute.
    for minute in 0..100 {
        let here = field.harness.get(squad).body.place;
        // Every 15 minutes it would move on, but every other time it is reloading just then.
        assert_eq!(here, place(1 + minute / 30));
        field.harness.deliver(squad.spot(enemy, here))?;
        field.harness.advance(1.0)?;
    }
    let hits = field.hits();
    assert!(hits.iter().all(|&(time, damage)| time % 2.0 == 0.5 && damage == 30.0), "{hits:?}");
    // 40 of 50 are expected, with a standard deviation of 2.8.
    assert!((29..50).contains(&hits.len()), "{}", hits.len());
    Ok(())
}

#[test]
fn a_scout_radios_what_it_sees_ahead_and_breaks_through_at_the_edge() -> twactor::Result<()> {
    let field = Field::new();
    let body = field.body(Kind::Scout, 6);
    let Field { mut harness, net, enemy, depot, .. } = field;
    let scout = harness.add("scout", Scout { body, net })?;
    harness.take_sent();
    harness.deliver(scout.spot(enemy, place(6)))?;
    harness.deliver(scout.spot(enemy, place(7)))?;
    harness.assert_sent(SIGNAL, net.publish(Sighting { place: place(7), observer: scout }));
    harness.assert_nothing_else_sent();
    for (column, is_seen) in [(5, false), (7, true)] {
        let asked = harness.ask(scout.sees(place(column)))?;
        assert_eq!(harness.answer_to(asked), Some(is_seen));
    }

    harness.advance(10.0)?;
    harness.assert_output("  10.00 scout breaks through at 0/7\n");
    harness.assert_sent(10.0 + SIGNAL, depot.strike_off(Kind::Scout, true));
    Ok(())
}

#[test]
fn a_howitzers_salvo_needs_its_observer_but_not_the_gun() -> twactor::Result<()> {
    let field = Field::new();
    let body = field.body(Kind::Howitzer, 0);
    let Field { mut harness, net, sectors, .. } = field;
    let observer = harness.stand_in::<Scout>("observer");
    let gun = harness.add("gun", Howitzer { body, net, busy_until: 0.0 })?;
    harness.assert_sent(0.0, net.join(Port::to(gun).hear()));

    // The first is out of reach, and the third comes while it reloads.
    for column in [5, 4, 3] {
        harness.deliver(gun.hear(Sighting { place: place(column), observer }))?;
    }
    harness.advance(2.0)?;
    let question = harness.assert_sent(2.0, observer.sees(place(4)));
    assert!(harness.take_sent().iter().all(|sent| sent.receiver != "observer"));
    harness.answer(question, true)?;
    harness.assert_sent(2.0, sectors[4].shell(45.0));

    harness.advance(8.0)?;
    harness.deliver(gun.hear(Sighting { place: place(2), observer }))?;
    harness.deliver(gun.hit(100.0))?;
    harness.assert_sent(10.0, net.leave(Port::to(gun).hear()));
    harness.advance(2.0)?;
    let question = harness.assert_sent(12.0, observer.sees(place(2)));
    harness.answer_none(question)?;
    harness.assert_sent(12.0, sectors[2].shell(15.0));
    Ok(())
}

#[test]
fn every_unit_that_is_raised_is_accounted_for() -> twactor::Result<()> {
    let mut sim = Simulation::new(Config::new().engine(Engine::Sequential));
    let battle = Ground { fronts: 3, log: false }.build(&mut sim);
    let report = sim.run().until(END).wait()?;
    let rows = battle.results(&sim).0;
    // Only a report that is still on its way to a depot is missing.
    let missing = rows
        .iter()
        .map(|(.., own, living)| own.raised - own.destroyed - own.broke_through - *living as u32);
    assert!(missing.sum::<u32>() <= 2, "{rows:?}");
    assert!(rows.iter().all(|(.., own, _)| own.destroyed > 0), "{rows:?}");
    // Each leaves its timer for scanning behind, and most have more on the way to them.
    let gone: u32 = rows.iter().map(|(.., own, _)| own.destroyed + own.broke_through).sum();
    assert!(report.dropped_calls > u64::from(2 * gone) && report.warnings.is_empty(), "{report:?}");
    // Six depots raise one every five minutes: 720, with a standard deviation of 27.
    assert!((612..=828).contains(&rows.iter().map(|(.., own, _)| own.raised).sum::<u32>()));
    Ok(())
}

#[test]
fn it_has_no_hidden_state() -> twactor::Result<()> {
    twactor::testing::check(70.0, |sim| Ground { fronts: 1, log: true }.build(sim))
}

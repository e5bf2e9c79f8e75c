//! Processes that use the toolkit for studies: resources with options, requests to several of them,
//! permits that are handed on, keyed stores, signals, inputs and published figures.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{
    Claim, DetachedPermit, KeyedStore, Pick, Resource, Signal, acquire_all, acquire_any,
};
use twactor::stats::Series;
use twactor::{Dist, RandomStream, Schedule};

use super::dice::Dice;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Study {
    desks: Group<Resource>,
    rack: Addr<KeyedStore<u8, u64>>,
    bells: Group<Signal<u64>>,
    porter: Addr<Porter>,
    whole_times: bool,
}

fn any_desk(rng: &mut impl Rng) -> Resource {
    let rota = [0, 2, 3].map(|time| (time, rng.random_range(0..4)));
    let options: [fn(Resource) -> Resource; 4] =
        [Resource::fair, Resource::preempting_off_duty, Resource::monitored, |desk| {
            desk.queue_limit(1)
        }];
    let desk = match rng.random() {
        true => Resource::scheduled(Schedule::new(rota).repeat(5.0)),
        false => Resource::new(rng.random_range(1..4)),
    };
    options
        .into_iter()
        .filter(|_| rng.random_bool(0.4))
        .fold(desk.detailed(), |desk, option| option(desk))
}

impl Study {
    pub fn add(sim: &mut Simulation, rng: &mut impl Rng) -> Self {
        sim.register::<KeyedStore<u8, u64>>("rack");
        sim.register::<Signal<u64>>("bell");
        let study = Self {
            desks: sim.reserve_group("counter", 3),
            rack: sim.add("rack", KeyedStore::new(rng.random_range(2..6)).detailed()),
            bells: sim.add_group("bell", 2, |index, _| match index {
                0 => Signal::new(),
                _ => Signal::new().latched(),
            }),
            porter: sim.add("porter", Porter { permit: None, permits: Series::of_level() }),
            whole_times: rng.random(),
        };
        for desk in study.desks.iter() {
            sim.fill(desk, any_desk(rng));
            sim.place(desk, rng.random_range(0..8));
        }
        let rates = Schedule::new([(0.0, 0.5), (1.0, 2.0), (2.5, 0.0)]).repeat(3.0);
        for door in 0..rng.random_range(1..4) {
            let stream = sim.random_stream("visitors").split(door);
            sim.start(admit(study, rates.clone(), "triangular(0, 1, 3)".parse().unwrap(), stream));
        }
        study
    }

    pub fn summary(&self, sim: &Simulation) -> String {
        let mut text = sim.figures().to_string();
        for desk in self.desks.iter().map(|desk| sim.get(desk)) {
            let counts = (desk.turned_away(), desk.preemptions(), desk.utilisation(sim.now()));
            let urgent = desk.details().of_priority(2);
            writeln!(text, "{counts:?} {:?} {:?}", desk.details(), urgent.waits()).unwrap();
        }
        let (rack, porter) = (sim.get(self.rack), sim.get(self.porter));
        let bells = Vec::from_iter(self.bells.iter().map(|bell| sim.get(bell).queue()));
        writeln!(text, "{:?} {:?} {bells:?}", Vec::from_iter(rack.items()), rack.get_queue())
            .unwrap();
        writeln!(text, "{:?} {:?}", rack.put_details(), rack.get_details().waits()).unwrap();
        text + &format!("{:?}\n", porter.permits.means(sim.now(), 4))
    }
}

/// Keeps one permit, until the next comes.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Porter {
    permit: Option<DetachedPermit>,
    permits: Series,
}

#[sim_object(persist)]
impl Porter {
    #[handler]
    fn swap(
        &mut self,
        cx: &Context<Self>,
        permit: Option<DetachedPermit>,
    ) -> Option<DetachedPermit> {
        self.permits.record(cx.now(), permit.iter().count() as f64);
        std::mem::replace(&mut self.permit, permit)
    }
}

#[twactor::process(persist)]
async fn admit(
    cx: &Context<Process>,
    study: Study,
    rates: Schedule,
    stay: Dist,
    mut stream: RandomStream,
) {
    for number in 0..16 {
        let gap = rates.time_to_arrival(cx.now(), &mut stream);
        cx.sleep(if study.whole_times { gap.floor() } else { gap }).await;
        let dice = Dice(stream.split(number).sample(&stay).to_bits());
        cx.start(visit(study, dice).near(study.desks.at(number % 3)));
    }
}

#[twactor::process(persist)]
async fn visit(cx: &Context<Process>, study: Study, mut dice: Dice) {
    for _ in 0..3 {
        let [work, patience] = [(); 2].map(|()| dice.delay(cx, study.whole_times));
        let first = dice.pick(cx, 3);
        let claims = [first, (first + 1) % 3].map(|desk| {
            let units = 1 + dice.pick(cx, 5) / 4;
            study.desks.at(desk).claim().units(units).priority(dice.pick(cx, 3) as i32)
        });
        let (act, since) = (dice.pick(cx, 14), cx.now());
        let news = match act {
            ..8 => cx.timeout(patience + work, queue(cx, study, act, claims, work)).await,
            _ => cx.timeout(patience, fetch(cx, study, act, dice)).await,
        };
        cx.observe(format!("act {}", act / 4), cx.now() - since);
        dice.absorb(cx, news.unwrap_or(1));
    }
    cx.set_level("latest visit", (dice.0 % 100) as f64);
}

async fn queue(
    cx: &Context<Process>,
    study: Study,
    act: usize,
    claims: [Claim; 2],
    work: f64,
) -> u64 {
    let permit = match act {
        0 | 1 => {
            let [first, _second] = acquire_all(cx, claims).await;
            cx.sleep(0.0).await;
            writeln!(cx, "{} has both", cx.now());
            Some(first)
        }
        2 => Some(acquire_any(cx, claims).await),
        3 => claims[0].try_acquire(cx).await,
        4 => claims[0].preempting().acquire_if_room(cx).await,
        5 => cx.ask(study.porter.swap(None)).await.map(|permit| permit.attach(cx)),
        _ => claims[0].acquire_if_room(cx).await,
    };
    let Some(mut permit) = permit else { return 2 };
    if act == 6 {
        let earlier = cx.ask(study.porter.swap(Some(permit.detach()))).await;
        return earlier.map(|permit| permit.release(cx)).map_or(3, |()| 4);
    }
    let left = permit.hold(work).await;
    if let Some(preemption) = permit.preemption().await {
        writeln!(cx, "resumes after {preemption:?}");
        permit.reacquire().await.hold(left).await;
    }
    left.to_bits()
}

async fn fetch(cx: &Context<Process>, study: Study, act: usize, mut dice: Dice) -> u64 {
    let (key, rack) = (dice.pick(cx, 4) as u8, study.rack);
    let (desk, bell) = (study.desks.at(dice.pick(cx, 3)), study.bells.at(dice.pick(cx, 2)));
    let picks = [Pick::Highest, Pick::Key(key), Pick::AtLeast(key), Pick::OneOf([0, key].into())];
    let pick = picks[dice.pick(cx, 4)].clone();
    match act {
        8 => rack.put(cx, key, dice.0).await,
        9 if key < 2 => return rack.get(cx, pick).await,
        9 => return rack.get_batch(cx, pick, 2, 1.0).await.iter().fold(5, |all, item| all ^ item),
        10 => return bell.wait(cx).await,
        11 if key == 0 => _ = cx.send(bell.clear()),
        11 => bell.fire(cx, dice.0),
        12 => desk.set_capacity(cx, key.into()),
        _ => writeln!(cx, "{:?}", desk.status(cx).await),
    }
    6
}

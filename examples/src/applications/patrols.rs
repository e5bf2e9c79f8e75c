//! Patrols of two sides that roam a map and shoot at each other. Each patrol is a spawned object
//! with plain handlers, which moves between sectors and retires. All share the map in one `Arc`.

use std::sync::{Arc, OnceLock};

use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::{Done, mix};

/// The map has so many sectors each way, and each sector so many squares.
const SECTORS: usize = 48;
const SQUARES: usize = 4;
const SIDE: usize = SECTORS * SQUARES;

const SHOT_FLIES: f64 = 0.05;
const MEAN_GAP: f64 = 12.0;
const STEPS: u32 = 40;

struct Map {
    /// For each square, the mean time to cross it.
    going: Vec<f32>,
    sectors: Group<Sector>,
}

impl Map {
    fn sector_of(&self, (x, y): (usize, usize)) -> Addr<Sector> {
        self.sectors.at(y / SQUARES * SECTORS + x / SQUARES)
    }
}

/// Raises patrols, and knows who is inside it.
#[sim_object]
struct Sector {
    map: Arc<Map>,
    corner: (usize, usize),
    present: TrackedVec<(Addr<Patrol>, bool)>,
    shots: u64,
}

#[sim_object]
impl Sector {
    #[init]
    fn open(&mut self, cx: &Context<Self>) {
        cx.send_in(cx.rng().exponential(MEAN_GAP), cx.me().raise());
    }

    #[handler]
    fn raise(&mut self, cx: &Context<Self>) {
        self.open(cx);
        let (map, at, is_red) = (self.map.clone(), self.corner, cx.rng().random_bool(0.5));
        cx.spawn("patrol", Patrol { map, at, is_red, strength: 3, steps: 0, next_step: None });
    }

    #[handler]
    fn enter(&mut self, cx: &Context<Self>, patrol: Addr<Patrol>, is_red: bool) {
        if let Some(&(enemy, _)) = self.present.iter().find(|&&(_, other)| other != is_red) {
            self.shots += 1;
            cx.send_in(
                SHOT_FLIES,
                if cx.rng().random_bool(0.5) { enemy } else { patrol }.take_fire(),
            );
        }
        self.present.push((patrol, is_red));
    }

    #[handler]
    fn leave(&mut self, patrol: Addr<Patrol>) {
        let place = self.present.iter().position(|&(other, _)| other == patrol);
        self.present.swap_remove(place.expect("a patrol enters before it leaves"));
    }
}

#[sim_object]
struct Patrol {
    map: Arc<Map>,
    at: (usize, usize),
    is_red: bool,
    strength: u32,
    steps: u32,
    /// `None` once it has withdrawn.
    next_step: Option<EventId>,
}

#[sim_object]
impl Patrol {
    #[init]
    fn set_out(&mut self, cx: &Context<Self>) {
        cx.send(self.map.sector_of(self.at).enter(cx.me(), self.is_red));
        self.plan_step(cx);
    }

    #[handler]
    fn step(&mut self, cx: &Context<Self>) {
        self.steps += 1;
        if self.steps == STEPS {
            return self.withdraw(cx);
        }
        let (dx, dy) =
            [(1, 0), (SIDE - 1, 0), (0, 1), (0, SIDE - 1)][cx.rng().random_range(0..4usize)];
        let left = self.map.sector_of(self.at);
        self.at = ((self.at.0 + dx) % SIDE, (self.at.1 + dy) % SIDE);
        let entered = self.map.sector_of(self.at);
        if entered != left {
            cx.send(left.leave(cx.me()));
            cx.send(entered.enter(cx.me(), self.is_red));
        }
        self.plan_step(cx);
    }

    #[handler]
    fn take_fire(&mut self, cx: &Context<Self>) {
        if let Some(step) = self.next_step
            && cx.rng().random_bool(0.5)
        {
            self.strength -= 1;
            if self.strength == 0 {
                cx.cancel(step);
                self.withdraw(cx);
            }
        }
    }

    #[handler]
    fn disband(&mut self, cx: &Context<Self>) {
        cx.retire();
    }

    fn plan_step(&mut self, cx: &Context<Self>) {
        let going = f64::from(self.map.going[self.at.1 * SIDE + self.at.0]);
        self.next_step = Some(cx.send_in(cx.rng().exponential(going), cx.me().step()));
    }

    /// Leaves the map, and lives on until the last shot at it has landed.
    fn withdraw(&mut self, cx: &Context<Self>) {
        self.next_step = None;
        cx.send(self.map.sector_of(self.at).leave(cx.me()));
        cx.send_in(2.0 * SHOT_FLIES, cx.me().disband());
    }
}

pub fn patrols(config: Config) -> Done {
    let (mut sim, map) = (Simulation::new(config), OnceLock::new());
    let sectors = sim.add_group("sector", SECTORS * SECTORS, |index, sectors| {
        let map = map.get_or_init(|| {
            let mut hash = 0;
            let going = (0..SIDE * SIDE).map(|_| 0.5 + (mix(&mut hash) % 100) as f32 / 100.0);
            Arc::new(Map { going: going.collect(), sectors })
        });
        let corner = (index % SECTORS * SQUARES, index / SECTORS * SQUARES);
        Sector { map: map.clone(), corner, present: TrackedVec::new(), shots: 0 }
    });
    let report = sim.run().until(240.0).wait().unwrap();
    Done { work: sectors.iter().map(|sector| sim.get(sector).shots).sum(), report }
}

//! A cellular network on a torus: plain handlers, statistics in every object.

use twactor::prelude::*;
use twactor::stats::{Level, Tally};

use super::Done;

#[sim_object]
struct Cell {
    index: usize,
    cells: Group<Cell>,
    busy: u32,
    calls: u64,
    lost: u64,
    in_use: Level,
    lengths: Tally,
}

const SIDE: usize = 96;

#[sim_object]
impl Cell {
    #[init]
    fn open(&mut self, cx: &Context<Self>) {
        cx.send_in(cx.rng().exponential(0.2), cx.me().dial());
    }

    #[handler]
    fn dial(&mut self, cx: &Context<Self>) {
        self.calls += 1;
        self.open(cx);
        self.carry(cx, cx.rng().exponential(3.0));
    }

    #[handler]
    fn carry(&mut self, cx: &Context<Self>, left: f64) {
        if self.busy == 20 {
            return self.lost += 1;
        }
        self.busy += 1;
        self.in_use.add(cx.now(), 1.0);
        let stay = cx.rng().exponential(4.0).min(left);
        cx.send_in(stay, cx.me().release(stay, left - stay));
    }

    #[handler]
    fn release(&mut self, cx: &Context<Self>, stayed: f64, left: f64) {
        self.busy -= 1;
        self.in_use.add(cx.now(), -1.0);
        self.lengths.record(cx.now(), stayed);
        if left > 0.0 {
            let (dx, dy) =
                [(1, 0), (SIDE - 1, 0), (0, 1), (0, SIDE - 1)][cx.rng().random_range(0..4usize)];
            let (x, y) = ((self.index + dx) % SIDE, (self.index / SIDE + dy) % SIDE);
            cx.send(self.cells.at(y * SIDE + x).carry(left));
        }
    }
}

pub fn cells(config: Config) -> Done {
    let mut sim = Simulation::new(config);
    let cells = sim.add_group("cell", SIDE * SIDE, |index, cells| Cell {
        index,
        cells,
        busy: 0,
        calls: 0,
        lost: 0,
        in_use: Level::new(0.0),
        lengths: Tally::new(),
    });
    let report = sim.run().until(30.0).wait().unwrap();
    Done { work: cells.iter().map(|cell| sim.get(cell).calls).sum(), report }
}

//! A ripple-carry adder of gates with delays, and a bench that checks it against arithmetic.
//!
//! Wires are ports, so a gate does not know what it drives. Every signal takes [`DELAY`], which is
//! the lookahead that the conservative engines need.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::stats::Histogram;

/// The time that a signal takes from one object to the next.
pub const DELAY: f64 = 1.0;

/// The pins that one output drives.
type Wire = Vec<Port<bool>>;

fn drive<T>(cx: &Context<T>, wire: &Wire, level: bool) {
    for pin in wire {
        cx.send_in(DELAY, pin.call(level));
    }
}

/// The shape of an adder and its clock.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Adder {
    /// The width of each operand
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u8).range(1..=63))]
    pub bits: u8,

    /// The gate delays from one sum to the next; from 2 × bits + 4, every carry arrives in time
    #[arg(long, default_value_t = 36, value_parser = clap::value_parser!(u32).range(1..))]
    pub period: u32,
}

impl Adder {
    /// Adds the circuit to `sim`, and declares its lookahead.
    pub fn build(self, sim: &mut Simulation) -> Addr<Bench> {
        let bits = usize::from(self.bits);
        let bench = sim.reserve("bench");
        let probes = sim.add_group("probe", bits + 1, |bit, _| Probe { bit, bench });
        let probe = |bit| vec![Port::to(probes.at(bit)).set()];

        // A port needs its receiver, so the circuit is built from the outputs to the inputs.
        let mut inputs = Vec::new();
        let mut next_carry = probe(bits);
        for bit in (0..bits).rev() {
            let mut gate = |name, kind, output| {
                let gate = Gate { kind, a: false, b: false, level: false, output };
                Port::to(sim.add(format!("bit{bit}/{name}"), gate))
            };
            let carry = gate("carry", Kind::Or, next_carry);
            let sum = gate("sum", Kind::Xor, probe(bit));
            let propagate = gate("propagate", Kind::And, vec![carry.a()]);
            let generate = gate("generate", Kind::And, vec![carry.b()]);
            let half = gate("half", Kind::Xor, vec![sum.a(), propagate.a()]);
            inputs.push((vec![half.a(), generate.a()], vec![half.b(), generate.b()]));
            next_carry = vec![sum.b(), propagate.b()];
        }
        inputs.reverse();

        let period = f64::from(self.period) * DELAY;
        sim.fill(bench, Bench { inputs, period, ..Bench::default() });
        sim.set_lookahead(DELAY);
        bench
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Kind {
    And,
    Or,
    Xor,
}

/// A gate with two inputs. It passes on every change of its output, glitches included.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Gate {
    kind: Kind,
    a: bool,
    b: bool,
    level: bool,
    output: Wire,
}

#[sim_object(persist)]
impl Gate {
    #[handler]
    fn a(&mut self, cx: &Context<Self>, level: bool) {
        self.a = level;
        self.update(cx);
    }

    #[handler]
    fn b(&mut self, cx: &Context<Self>, level: bool) {
        self.b = level;
        self.update(cx);
    }

    fn update(&mut self, cx: &Context<Self>) {
        let level = match self.kind {
            Kind::And => self.a & self.b,
            Kind::Or => self.a | self.b,
            Kind::Xor => self.a ^ self.b,
        };
        if level != self.level {
            self.level = level;
            drive(cx, &self.output, level);
        }
    }
}

/// Tells the bench the level of one bit of the sum.
#[sim_object]
#[derive(Serialize, Deserialize)]
struct Probe {
    bit: usize,
    bench: Addr<Bench>,
}

#[sim_object(persist)]
impl Probe {
    #[handler]
    fn set(&self, cx: &Context<Self>, level: bool) {
        cx.send_in(DELAY, self.bench.observe(self.bit, level));
    }
}

/// At each tick of its clock, checks the last sum and applies two new random operands.
#[sim_object]
#[derive(Default, Serialize, Deserialize)]
pub struct Bench {
    inputs: Vec<(Wire, Wire)>,
    period: f64,
    expected: Option<u64>,
    sum: u64,
    /// When a bit of the sum last changed.
    changed: f64,
    /// For each sum that agreed with arithmetic, the time that it took to settle.
    pub right: Histogram,
    /// The sums that did not, because they were read before they had settled.
    pub wrong: u64,
}

// The clock is a timer. An async loop would keep the bench busy, and `observe` would never run.
#[sim_object(persist)]
impl Bench {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        cx.send_every(self.period, cx.me().tick());
    }

    #[handler]
    fn tick(&mut self, cx: &Context<Self>) {
        match self.expected {
            Some(expected) if expected == self.sum => {
                let applied = cx.now() - self.period;
                self.right.record(cx.now(), (self.changed - applied).max(0.0));
            }
            Some(_) => self.wrong += 1,
            None => {}
        }
        let limit = 1_u64 << self.inputs.len();
        let (a, b) = (cx.rng().random_range(0..limit), cx.rng().random_range(0..limit));
        self.expected = Some(a + b);
        for (bit, (wire_a, wire_b)) in self.inputs.iter().enumerate() {
            drive(cx, wire_a, (a >> bit) & 1 == 1);
            drive(cx, wire_b, (b >> bit) & 1 == 1);
        }
    }

    #[handler]
    fn observe(&mut self, cx: &Context<Self>, bit: usize, level: bool) {
        self.changed = cx.now();
        self.sum = (self.sum & !(1 << bit)) | (u64::from(level) << bit);
    }
}

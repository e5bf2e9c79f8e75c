//! The adder against arithmetic. `twactor::test` also compares each engine with the sequential one.

use twactor::prelude::*;
use twactor_examples::adder::{Adder, DELAY};

/// Runs 100 additions, and gives the numbers of right and of wrong sums.
fn score(sim: &mut Simulation, adder: Adder) -> twactor::Result<(u64, u64)> {
    let bench = adder.build(sim);
    // The first tick comes after one period, and has nothing to check.
    sim.run().until(101.5 * f64::from(adder.period) * DELAY).wait()?;
    let bench = sim.get(bench);
    // The longest path leads through the first bit's `generate`, and two gates for each other bit,
    // to the last `carry`, a probe and the bench.
    assert!(bench.right.tally().max() <= f64::from(2 * adder.bits + 2) * DELAY);
    Ok((bench.right.tally().count(), bench.wrong))
}

#[twactor::test(engines = ["timewarp", "null-message", "deadlock-recovery", "chaos"])]
fn settled_sums_agree_with_arithmetic(sim: &mut Simulation) -> twactor::Result<()> {
    assert_eq!(score(sim, Adder { bits: 4, period: 12 })?, (100, 0));
    Ok(())
}

#[twactor::test]
fn a_fast_clock_outruns_the_carries(sim: &mut Simulation) -> twactor::Result<()> {
    let (right, wrong) = score(sim, Adder { bits: 8, period: 10 })?;
    assert!(right > 0 && wrong > 0, "{right} right, {wrong} wrong");
    Ok(())
}

#[twactor::test]
fn one_bit_settles_when_its_carry_arrives(sim: &mut Simulation) -> twactor::Result<()> {
    let bench = Adder { bits: 1, period: 6 }.build(sim);
    sim.run().until(600.0).wait()?;
    // A sum either stays, or goes through two gates and a probe to the bench.
    let settling = sim.get(bench).right.tally();
    assert_eq!((settling.min(), settling.max()), (0.0, 4.0 * DELAY));
    Ok(())
}

#[test]
fn the_model_has_no_hidden_state() -> twactor::Result<()> {
    twactor::testing::check(100.0, |sim| Adder { bits: 4, period: 12 }.build(sim))
}

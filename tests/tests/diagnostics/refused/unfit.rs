use twactor::prelude::*;
use twactor::testing::cases::Test;

#[sim_object]
struct Plain;

#[sim_object]
impl Plain {}

// What `#[twactor::test]` writes. A real test would be left out of this build.
fn with_a_number(test: Test) {
    test.run(|_| 1_u32);
}

fn main() {
    Simulation::new(Config::new()).register::<Plain>("plain");
}

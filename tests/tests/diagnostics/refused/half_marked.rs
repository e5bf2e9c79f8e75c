//! Objects that lack one of their two attributes.

use twactor::prelude::*;

struct OnlyTheImpl;

#[sim_object]
impl OnlyTheImpl {}

#[sim_object]
struct OnlyTheStruct;

// Under a `SimObject` bound the compiler does not give the message of `Handlers`.
fn needs_handlers<T: twactor::SimObject>(_: T) {}

fn main() {
    needs_handlers(OnlyTheStruct);
}

//! Methods that cannot be handlers.

use twactor::prelude::*;

#[sim_object]
struct Till;

#[sim_object]
impl Till {
    #[handler]
    fn no_receiver() {}

    #[handler]
    fn consumes(self) {}

    #[handler]
    fn generic<T>(&mut self, _item: T) {}

    #[handler]
    unsafe fn not_safe(&mut self) {}

    #[handler]
    fn context_last(&mut self, _amount: u32, _cx: &Context<Self>) {}

    #[handler]
    fn context_mutable(&mut self, _cx: &mut Context<Self>) {}

    #[handler]
    fn context_by_value(&mut self, _cx: Context<Self>) {}

    #[handler]
    fn borrowed_argument(&mut self, _name: &str) {}

    #[handler]
    fn borrowed_answer(&self) -> Option<&u32> {
        None
    }

    #[handler]
    fn opaque_argument(&mut self, _name: impl ToString) {}

    #[handler]
    fn opaque_answer(&self) -> impl ToString {
        0
    }
}

fn main() {
    Simulation::new(Config::new()).add("till", Till);
}

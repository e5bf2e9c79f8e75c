//! A `Result` that the macro cannot recognise, whose errors would pass for answers.

use twactor::prelude::*;

type Fallible<T> = Result<T, String>;

#[sim_object]
struct Stack<T>(Vec<T>);

#[sim_object]
impl<T: Clone + Send + 'static> Stack<T> {
    #[handler]
    fn pop(&mut self) -> Fallible<T> {
        self.0.pop().ok_or_else(|| "the stack is empty".into())
    }
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    let stack = sim.add("stack", Stack(vec![1]));
    sim.send_at(0.0, stack.pop());
}

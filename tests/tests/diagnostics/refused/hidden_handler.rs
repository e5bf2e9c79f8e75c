use twactor::prelude::*;

#[sim_object]
struct Valve;

#[sim_object]
impl Valve {
    #[handler]
    fn clamp(&mut self, _most: f64) {}
}

fn close(valve: Addr<Valve>) {
    let _ = valve.clamp(1.0);
}

fn main() {}

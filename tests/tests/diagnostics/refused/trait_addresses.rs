use twactor::prelude::*;

mod roles {
    use twactor::prelude::*;

    #[sim_object]
    pub trait Target {
        #[handler]
        fn hit(&mut self) {}
    }
}

#[sim_object]
struct Tank;

#[sim_object]
impl Tank {}

#[sim_object]
impl roles::Target for Tank {}

fn not_imported(tank: Addr<Tank>) -> Call {
    tank.hit()
}

trait Ordinary {}

fn not_marked(_: Addr<dyn Ordinary>) {}

fn main() {}

use twactor::prelude::*;

#[sim_object]
struct Ship;

#[sim_object]
impl Ship {}

mod gunnery {
    use twactor::prelude::*;

    #[sim_object]
    impl super::Ship {
        #[handler]
        fn fire(&mut self) {}
    }
}

fn main() {}

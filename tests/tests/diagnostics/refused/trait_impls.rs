use twactor::prelude::*;

#[sim_object]
trait Target {
    #[handler]
    fn hit(&mut self) {}

    fn armour(&self) {}
}

macro_rules! objects {
    ($($name:ident)*) => {$(
        #[sim_object]
        struct $name;

        #[sim_object]
        impl $name {}
    )*};
}

objects!(Unmarked Overmarked Opinionated Stranger);

impl Target for Unmarked {}

#[sim_object]
impl Target for Overmarked {
    #[handler]
    fn armour(&self) {}
}

#[sim_object]
impl Target for Opinionated {
    #[handler(interrupt)]
    fn hit(&mut self) {}
}

#[sim_object]
struct Namesake;

#[sim_object]
impl Namesake {
    #[handler]
    fn hit(&mut self) {}
}

#[sim_object]
impl Target for Namesake {}

#[sim_object]
struct Blockless;

#[sim_object]
impl Target for Blockless {}

fn mistake(stranger: Addr<Stranger>) -> Addr<dyn Target> {
    Addr::upcast(stranger)
}

fn main() {}

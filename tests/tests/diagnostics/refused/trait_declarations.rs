use twactor::prelude::*;

#[sim_object]
trait Fast {
    const SPEED: f64;
}

#[sim_object]
trait Copied: Clone {}

#[sim_object]
trait Started {
    #[init]
    fn start(&mut self) {}
}

#[sim_object]
trait Friendly {
    #[handler]
    fn greet(&mut self, _other: Addr<Self>) {}
}

#[sim_object]
trait Limited {
    #[handler]
    fn clamp(&mut self, _most: f64) {}
}

#[sim_object(mortal)]
trait Doomed {}

#[sim_object]
trait Target {
    #[handler]
    fn hit(&mut self) {}
}

#[sim_object]
trait Armoured: Target {
    #[handler]
    fn hit(&mut self) {}
}

#[sim_object]
trait Drum {
    #[handler]
    fn hit(&mut self) {}
}

#[sim_object]
trait Either: Target + Drum {}

#[sim_object]
trait Talker {
    #[handler]
    fn say(&mut self, _word: &str) {}
}

#[sim_object]
impl Talker for Tank {
    #[handler]
    fn say(&mut self, _word: &str) {}
}

#[sim_object]
struct Tank;

#[sim_object]
impl Tank {}

#[sim_object]
impl Fast for Tank {
    const SPEED: f64 = 1.0;
}

#[sim_object]
impl Limited for Tank {}

fn main() {}

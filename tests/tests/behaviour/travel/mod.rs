//! Steps, forks, views, causes, logs, lenient resumes and the inspector.

mod branches;
mod causes;
mod inspector;
mod lenient;
mod logs;
mod steps;
mod views;

use twactor::Event;
use twactor::prelude::*;

/// Passes a ball back and forth, and drops it at a count that the test chooses.
#[sim_object]
struct Juggler {
    other: Addr<Juggler>,
    catches: u32,
    drops_at: u32,
}

#[sim_object]
impl Juggler {
    #[handler]
    fn catch(&mut self, cx: &Context<Self>, count: u32) -> Result<(), &'static str> {
        if count == self.drops_at {
            return Err("dropped");
        }
        self.catches += 1;
        writeln!(cx, "{count}");
        cx.send_in(1.0, self.other.catch(count + 1));
        Ok(())
    }
}

/// `left` catches 1 at time 1, `right` catches 2 at time 2, and so on.
fn jugglers(sim: &mut Simulation, drops_at: u32) -> [Addr<Juggler>; 2] {
    let both = ["left", "right"].map(|name| sim.reserve(name));
    for (index, own) in both.into_iter().enumerate() {
        sim.fill(own, Juggler { other: both[1 - index], catches: 0, drops_at });
        sim.place(own, index);
    }
    sim.send_at(1.0, both[0].catch(1));
    both
}

fn lines(events: impl IntoIterator<Item = Event>) -> Vec<String> {
    events.into_iter().map(|event| event.to_string()).collect()
}

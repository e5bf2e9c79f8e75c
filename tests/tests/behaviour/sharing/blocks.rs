//! Handlers in several blocks and modules, from a user's macros, and under `cfg`.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::assert_history;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Ship {
    shells: u32,
}

#[sim_object(persist, mortal, parts(sailing, gunnery))]
impl Ship {
    #[init]
    fn launch(&self, cx: &Context<Self>) {
        cx.send_in(1.0, cx.me().sail(2.0));
    }

    #[handler]
    fn hail(&self, cx: &Context<Self>) {
        writeln!(cx, "{} ahoy", cx.now());
    }
}

mod sailing {
    use twactor::prelude::*;

    #[sim_object(part = sailing)]
    impl super::Ship {
        #[handler]
        pub async fn sail(&mut self, cx: &Context<Self>, hours: f64) {
            cx.sleep(hours).await;
            cx.send(cx.me().fire(2));
        }
    }
}

mod gunnery {
    use twactor::prelude::*;

    use super::Ship;

    #[sim_object(part = gunnery)]
    impl Ship {
        #[handler]
        pub fn fire(&mut self, cx: &Context<Self>, shells: u32) {
            self.shells -= shells;
            writeln!(cx, "{} {} left", cx.now(), self.shells);
            if self.shells == 0 {
                cx.retire();
            }
        }

        #[handler]
        #[cfg(any())]
        pub fn ram(&mut self, other: NoSuchType) {}
    }
}

#[test]
fn the_parts_of_a_type_act_as_one_block() {
    assert_history("3 ahoy\n3 3 left\n5 0 left\n", 1, |sim| {
        let ship = sim.add("ship", Ship { shells: 5 });
        sim.send_at(2.0, ship.hail());
        sim.send_at(5.0, Port::to(ship).fire().call(3));
        sim.send_at(6.0, ship.sail(1.0));
        vec![ship.hail()]
    });
}

macro_rules! unit {
    ($unit:ty, $greeting:ident { $($own:tt)* }) => {
        #[sim_object(persist)]
        impl $unit {
            #[handler]
            fn $greeting(&self, cx: &Context<Self>, word: String) {
                writeln!(cx, "{} {word}", cx.now());
            }

            $($own)*
        }
    };
}

macro_rules! shared {
    ($name:ident for $unit:ident { $($method:item)* } { $($override:item)* }) => {
        #[sim_object]
        trait $name {
            $($method)*
        }

        #[sim_object]
        impl $name for $unit {
            $($override)*
        }
    };
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Boat;

unit!(Boat, greet {
    #[handler(deferred)]
    fn row(&mut self, cx: &Context<Self>, reply: Reply<u32>, strokes: u32) {
        cx.reply(reply, 2 * strokes);
    }

    #[init]
    async fn drift(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(1.0).await;
            if cx.now() >= 2.0 {
                break;
            }
        }
    }

    #[handler]
    fn moor(&self, cx: &Context<Self>, #[cfg(any())] tide: NoSuchType, #[cfg(all())] berth: u32) {
        writeln!(cx, "{} berth {berth}", cx.now());
    }
});

shared!(Signaller for Boat {
    #[handler]
    fn flash(&self, cx: &Context<Self>, #[cfg(any())] colour: NoSuchType) {
        writeln!(cx, "unseen");
    }
} {
    #[handler]
    fn flash(&self, cx: &Context<Self>, #[cfg(any())] colour: NoSuchType) {
        writeln!(cx, "{} flash", cx.now());
    }
});

#[twactor::process(persist)]
async fn cox(cx: &Context<Process>, boat: Addr<Boat>) {
    cx.sleep(3.0).await;
    let distance = cx.ask(boat.row(4)).await;
    cx.send(boat.greet(format!("rowed {distance}")));
    cx.send_in(1.0, boat.moor(6));
    cx.send_in(2.0, boat.flash());
}

#[test]
fn handlers_may_come_from_macros_and_have_arguments_under_cfg() {
    assert_history("3 rowed 8\n4 berth 6\n5 flash\n", 0, |sim| {
        let boat = sim.add("boat", Boat);
        sim.start(cox(boat));
        vec![boat.flash()]
    });
}

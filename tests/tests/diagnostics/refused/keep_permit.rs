//! Permits in fields.

use twactor::prelude::*;
use twactor::resources::{Permit, Resource};

#[sim_object]
struct Patient {
    bed: Option<Permit<'static, Patient>>,
}

#[sim_object]
impl Patient {}

#[sim_object]
struct Guest {
    rooms: Addr<Resource>,
    room: Option<Permit<'_, Guest>>,
}

#[sim_object]
impl Guest {
    #[init]
    async fn check_in(&mut self, cx: &Context<Self>) {
        self.room = Some(self.rooms.acquire(cx).await);
    }
}

#[sim_object]
struct Driver<'a> {
    bay: Permit<'a, Self>,
}

fn main() {}

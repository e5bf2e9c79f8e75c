//! Fields that cannot be kept for rollback.

use std::rc::Rc;

use twactor::prelude::*;

struct Receipt;

#[sim_object]
struct Drawer {
    receipt: Receipt,
}

#[sim_object]
struct Shelf {
    prices: Rc<[u32]>,
}

fn main() {}

//! An error that cannot be reported.

use twactor::prelude::*;

#[derive(Clone)]
struct SoldOut;

#[sim_object]
struct Till;

#[sim_object]
impl Till {
    #[handler]
    fn sell(&mut self) -> Result<u32, SoldOut> {
        Err(SoldOut)
    }
}

fn main() {}

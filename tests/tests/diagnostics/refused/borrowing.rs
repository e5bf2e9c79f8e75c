//! An object that borrows.

use twactor::prelude::*;

#[sim_object]
struct Sign<'a> {
    text: &'a str,
}

#[sim_object]
impl<'a> Sign<'a> {
    #[handler]
    fn read(&self, cx: &Context<Self>) {
        writeln!(cx, "{}", self.text);
    }
}

fn main() {}

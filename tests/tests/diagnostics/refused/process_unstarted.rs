#![deny(unused_must_use)]

use twactor::prelude::*;

#[twactor::process]
async fn customer(cx: &Context<Process>) {
    cx.sleep(1.0).await;
}

fn main() {
    customer();
}

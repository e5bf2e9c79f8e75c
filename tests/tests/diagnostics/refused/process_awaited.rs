use twactor::prelude::*;

#[twactor::process]
async fn customer(cx: &Context<Process>) {
    cx.sleep(1.0).await;
}

#[twactor::process]
async fn awaits_without_starting(_cx: &Context<Process>) {
    customer().await;
}

fn main() {}

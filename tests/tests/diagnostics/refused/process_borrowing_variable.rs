use twactor::prelude::*;

#[twactor::process]
async fn chooser(cx: &Context<Process>, names: Vec<String>) {
    let mut best = None;
    loop {
        cx.sleep(1.0).await;
        best = best.max(names.last());
    }
}

fn main() {}

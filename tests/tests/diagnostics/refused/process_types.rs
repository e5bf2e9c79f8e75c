use twactor::prelude::*;

struct Unique;

#[derive(Clone)]
struct Fleeting;

#[twactor::process]
async fn unique_argument(_cx: &Context<Process>, _ticket: Unique) {}

#[twactor::process]
async fn unique_answer(_cx: &Context<Process>) -> Unique {
    Unique
}

#[twactor::process(persist)]
async fn fleeting_argument(_cx: &Context<Process>, _ticket: Fleeting) {}

#[twactor::process]
async fn other_context(_cx: &Context<Unique>) {}

#[twactor::process]
async fn not_send(cx: &Context<Process>) {
    let shared = std::rc::Rc::new(1.0);
    cx.sleep(*shared).await;
}

fn main() {}

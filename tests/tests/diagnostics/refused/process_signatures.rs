use twactor::prelude::*;
use twactor::resources::Permit;

#[twactor::process]
fn not_async(cx: &Context<Process>) {}

#[twactor::process]
async unsafe fn not_safe(cx: &Context<Process>) {}

#[twactor::process]
async fn no_context(delay: f64) {}

#[twactor::process]
async fn late_context(delay: f64, cx: &Context<Process>) {}

#[twactor::process]
async fn unique_context(cx: &mut Context<Process>) {}

#[twactor::process]
async fn owned_context(cx: Context<Process>) {}

#[twactor::process]
async fn own_context(cx: &Context<Self>) {}

#[twactor::process]
async fn borrowing(cx: &Context<Process>, name: &str) {}

#[twactor::process]
async fn borrowing_generically(cx: &Context<Process>, name: &impl ToString) {}

#[twactor::process]
async fn with_lifetime<'a>(cx: &'a Context<Process>) {}

#[twactor::process]
async fn with_permit(cx: &Context<Process>, permit: Permit<'_, Process>) {}

#[twactor::process]
async fn opaque(cx: &Context<Process>) -> impl Clone {}

#[twactor::process(persist)]
async fn stored_opaque(cx: &Context<Process>, value: impl Clone) {}

#[twactor::process(interrupt)]
async fn unknown_option(cx: &Context<Process>) -> u8 {
    1
}

#[twactor::process]
struct Customer;

impl Customer {
    #[twactor::process]
    async fn with_self(&self, cx: &Context<Process>) {}
}

// Its callers raise no further errors.
#[twactor::process]
async fn caller(cx: &Context<Process>) {
    cx.start(not_async());
    cx.start(no_context(1.0));
    cx.start(late_context(1.0));
    cx.start(unique_context());
    cx.start(owned_context());
    cx.start(own_context());
    cx.start(borrowing("name"));
    cx.start(Customer.with_self());
    let _: Option<u8> = cx.start(unknown_option()).await;
}

fn main() {}

//! Awaiting what is not a future.

use twactor::prelude::*;

#[sim_object]
struct Clerk {
    colleague: Addr<Clerk>,
}

#[sim_object]
impl Clerk {
    #[handler]
    fn count(&self) -> u32 {
        1
    }

    #[handler]
    async fn work(&mut self, cx: &Context<Self>) {
        let _next = self.colleague.count().await + 1;
        cx.send(self.colleague.work()).await;
        let helper = cx.spawn("helper", Clerk { colleague: cx.me() });
        helper.await;
    }
}

fn main() {}

//! Permits and other borrows in messages. The callers add no errors.

use std::borrow::Cow;

use twactor::prelude::*;
use twactor::resources::{Permit, Resource};

#[sim_object]
struct Nurse {
    beds: Addr<Resource>,
}

#[sim_object]
impl Nurse {
    #[init]
    async fn admit(&mut self, cx: &Context<Self>) {
        let bed = self.beds.acquire(cx).await;
        cx.send(cx.me().take(bed));
        let _bed = cx.ask(cx.me().find()).await;
    }

    #[handler]
    async fn take(&mut self, _bed: Permit<'_, Nurse>) {}

    #[handler]
    fn find(&mut self) -> Option<Permit<'_, Self>> {
        None
    }

    #[handler]
    fn note(&mut self, _text: Cow<'_, str>) {}
}

fn main() {}

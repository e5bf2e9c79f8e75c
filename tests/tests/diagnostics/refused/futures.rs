use std::rc::Rc;

use twactor::prelude::*;

#[sim_object]
struct Clerk;

#[sim_object]
impl Clerk {
    #[handler]
    async fn file(&mut self, cx: &Context<Self>) {
        let _form = Rc::new(1);
        cx.sleep(1.0).await;
    }
}

fn main() {}

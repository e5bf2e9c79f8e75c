//! A trait with handlers, for tests in other crates to implement.

use twactor::prelude::*;

#[sim_object]
pub trait Afloat {
    fn knots(&self) -> f64;

    /// Goes so far.
    #[handler]
    async fn sail(&mut self, cx: &Context<Self>, miles: f64) {
        cx.sleep(miles / self.knots()).await;
        writeln!(cx, "{} {} sails {miles} miles", cx.now(), cx.name());
    }
}

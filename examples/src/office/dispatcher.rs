//! Moves the documents of one site from step to step, and keeps the site's statistics.

use std::sync::Arc;

use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::component::Job;
use super::meter::Demand;
use super::path::Document;
use super::routes::Routes;
use super::timings::Timings;

#[sim_object]
pub struct Dispatcher {
    /// This site's own, so that snapshots on different workers share no reference count.
    routes: Arc<Routes>,
    /// For each node of the site. A busy component cannot see the calls that wait for it, so
    /// they are counted here.
    pub demands: TrackedVec<Demand>,
    pub timings: Timings,
}

#[sim_object]
impl Dispatcher {
    pub fn new(routes: Routes) -> Self {
        Self {
            demands: vec![Demand::default(); routes.components.len()].into(),
            timings: Timings::new(routes.scenario().paths.len()),
            routes: Arc::new(routes),
        }
    }

    /// Starts a new document on its path.
    #[handler]
    pub fn admit(&mut self, cx: &Context<Self>, document: Document) {
        if self.is_measured(document) {
            self.timings.start(document.path.into());
        }
        self.assign(cx, document);
    }

    /// Takes a document that has finished a step, here or on another site's WAN link.
    #[handler]
    pub fn pass_on(&mut self, cx: &Context<Self>, mut document: Document) {
        let step = self.routes.step(document);
        if let Some(unit) = step.to {
            document.home = self.routes.nearest(unit, document.home, &mut cx.rng());
        }
        match step.next(&mut cx.rng()) {
            Some(step) => self.assign(cx, Document { step, ..document }),
            None if self.is_measured(document) => {
                self.timings.finish(document.path.into(), cx.now() - document.born);
            }
            None => {}
        }
    }

    /// Puts a document in the queue of a component that can do its step.
    fn assign(&mut self, cx: &Context<Self>, mut document: Document) {
        let (routes, rng) = (&*self.routes, &mut cx.rng());
        let step = routes.step(document);
        let model = routes.scenario().catalogue.model(step.at);
        let node = routes.nearest(step.at, document.home, rng) as usize;
        let work = model.variation.draw(model.mean_time(step.work, document.size), rng);
        let mut dispatcher = cx.me();
        if let Some(unit) = step.to.filter(|_| model.is_wan()) {
            dispatcher = routes.other_site_with(unit, rng);
            document.home = Routes::WHOLE_SITE;
        }
        self.demands[node].add(cx.now(), work, routes.scenario().warm_up());
        let component = routes.components[node].expect("steps are at components");
        cx.send(component.serve(Job { document, work, dispatcher }));
    }

    fn is_measured(&self, document: Document) -> bool {
        document.born >= self.routes.scenario().warm_up()
    }
}

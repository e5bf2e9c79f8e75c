//! Moves the documents of one site from step to step, and keeps the site's statistics.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;
use twactor::stats::Histogram;

use super::component::Job;
use super::meter::Demand;
use super::path::Document;
use super::routes::Routes;

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Dispatcher {
    /// This site's own, so that snapshots on different workers share no reference count.
    #[serde(with = "twactor::shared")]
    routes: Arc<Routes>,
    /// For each node of the site. A busy component cannot see the calls that wait for it, so
    /// they are counted here.
    pub demands: TrackedVec<Demand>,
    /// For each path, the documents that started here after the warm-up.
    pub started: TrackedVec<u64>,
    /// For each path, the end-to-end times of such documents that ended here.
    pub times: TrackedVec<Histogram>,
}

#[sim_object(persist)]
impl Dispatcher {
    pub fn new(routes: Routes) -> Self {
        let (warm_up, paths) = (routes.scenario().warm_up(), routes.scenario().paths.len());
        Self {
            demands: vec![Demand::new(warm_up); routes.components.len()].into(),
            started: vec![0; paths].into(),
            times: vec![Histogram::new().after(warm_up); paths].into(),
            routes: Arc::new(routes),
        }
    }

    /// Starts a new document on its path.
    #[handler]
    pub fn admit(&mut self, cx: &Context<Self>, document: Document) {
        if document.born >= self.routes.scenario().warm_up() {
            self.started[usize::from(document.path)] += 1;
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
            // It counts by its birth, so one from the warm-up is left out whenever it ends.
            None => self.times[usize::from(document.path)]
                .record(document.born, cx.now() - document.born),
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
        self.demands[node].add(cx.now(), work);
        let component = routes.components[node].expect("steps are at components");
        cx.send(component.serve(Job { document, work, dispatcher }));
    }
}

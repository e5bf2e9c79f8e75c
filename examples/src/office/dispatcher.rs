//! Moves the documents of one site from step to step, and keeps the site's statistics.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::{TrackedMap, TrackedVec};
use twactor::prelude::*;
use twactor::stats::Histogram;

use super::SECOND;
use super::catalogue::Part;
use super::component::Job;
use super::document::Document;
use super::draws::Purpose;
use super::meter::Demand;
use super::routes::Routes;
use super::stored::appended;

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
    #[serde(
        default,
        deserialize_with = "appended::read",
        skip_serializing_if = "appended::is_default"
    )]
    pub waits: Waits,
}

/// The waits of such documents, at the steps from which they came here.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Waits {
    are_kept: bool,
    /// By path and step.
    pub by_step: TrackedMap<(u16, u16), Histogram>,
}

#[sim_object(persist)]
impl Dispatcher {
    pub fn new(routes: Routes) -> Self {
        let (warm_up, paths) = (routes.scenario().warm_up(), routes.scenario().paths.len());
        Self {
            demands: vec![Demand::new(warm_up); routes.components.len()].into(),
            started: vec![0; paths].into(),
            times: vec![Histogram::new().after(warm_up); paths].into(),
            waits: Waits { are_kept: routes.scenario().keeps_waits, ..Waits::default() },
            routes: Arc::new(routes),
        }
    }

    /// Starts a new document on its path.
    #[handler]
    pub fn admit(&mut self, cx: &Context<Self>, document: Document) {
        if document.slip.born >= self.routes.scenario().warm_up() {
            self.started[usize::from(document.path)] += 1;
        }
        self.assign(cx, document);
    }

    /// Takes a document that has finished a step, here or on another site's WAN link.
    #[handler]
    pub fn pass_on(&mut self, cx: &Context<Self>, mut document: Document) {
        let (routes, born) = (&*self.routes, document.slip.born);
        if self.waits.are_kept && born >= routes.scenario().warm_up() {
            let waits = self.waits.by_step.entry((document.path, document.step)).or_default();
            waits.record(born, document.slip.waited());
        }
        let step = routes.step(&document);
        if let Some(unit) = step.to {
            let draws = &mut routes.draws(cx, &document, Purpose::Home);
            document.home = routes.nearest(unit, document.home, draws);
        }
        let Some(next) = step.next(&mut routes.draws(cx, &document, Purpose::Branch)) else {
            // It counts by its birth, so one from the warm-up is left out whenever it ends.
            return self.times[usize::from(document.path)].record(born, cx.now() - born);
        };
        // With its old key, a document that goes back would repeat its draws, and so its branch.
        if next <= document.step && routes.study.is_some() {
            document.slip.key = routes.draws(cx, &document, Purpose::Rework).random();
        }
        self.assign(cx, Document { step: next, ..document });
    }

    /// Starts a document on its step.
    fn assign(&mut self, cx: &Context<Self>, mut document: Document) {
        document.slip.begin_wait(cx.now());
        let step = self.routes.step(&document);
        if let Some(at) = step.at {
            return self.enqueue(cx, document, at);
        }
        let seconds = step.task.time.draw(&mut self.routes.draws(cx, &document, Purpose::Time));
        let delay = step.task.hours.time_for(seconds * SECOND, cx.now());
        document.slip.end_wait(cx.now() + delay);
        cx.send_in(delay, cx.me().pass_on(document));
    }

    /// Puts a document in the queue of a component of the kind `at`.
    fn enqueue(&mut self, cx: &Context<Self>, mut document: Document, at: Part) {
        let routes = &*self.routes;
        let (step, model) = (routes.step(&document), routes.scenario().catalogue.model(at));
        let draws = |purpose| routes.draws(cx, &document, purpose);
        let node = routes.nearest(at, document.home, &mut draws(Purpose::Component)) as usize;
        let work = model.time(&step.task.time, document.size, &mut draws(Purpose::Time));
        let mut dispatcher = cx.me();
        if let Some(unit) = step.to.filter(|_| model.is_wan()) {
            dispatcher = routes.other_site_with(unit, &mut draws(Purpose::Site));
            document.home = Routes::WHOLE_SITE;
        }
        self.demands[node].add(cx.now(), work);
        let job = Job { document, work, dispatcher };
        match routes.line(node) {
            Some(line) => cx.send(line.join(job, step.task.priority)),
            None => cx.send(routes.components[node].expect("steps are at components").serve(job)),
        };
    }
}

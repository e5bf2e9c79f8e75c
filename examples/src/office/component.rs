//! A leaf of the tree: a clerk, a machine or a link, which handles one document at a time.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::dispatcher::Dispatcher;
use super::document::Document;
use super::hours::Hours;
use super::line::Post;
use super::meter::Meter;
use super::stored::{appended, widened};

/// A document, and what a component is to do with it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub document: Document,
    /// The working time that it needs.
    pub work: f64,
    /// Who gets it afterwards.
    pub dispatcher: Addr<Dispatcher>,
}

const _: () = assert!(size_of::<Job>() <= 64, "keep messages small");

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Component {
    #[serde(with = "widened")]
    pub hours: Hours,
    /// The time that a finished document travels for, while the next is handled.
    pub latency: f64,
    pub meter: Meter,
    /// `None` if its jobs come straight from the dispatcher.
    #[serde(default, deserialize_with = "appended::read", skip_serializing_if = "Option::is_none")]
    pub post: Option<Post>,
}

#[sim_object(persist)]
impl Component {
    /// Calls wait while this runs, and that is the queue of a component without a line.
    #[handler]
    pub async fn serve(&mut self, cx: &Context<Self>, job: Job) {
        let closed_for = self.hours.next_open(cx.now()) - cx.now();
        if closed_for > 0.0 {
            cx.sleep(closed_for).await;
        }
        let mut document = job.document;
        document.slip.end_wait(cx.now());
        self.meter.start(cx.now(), &self.hours);
        cx.sleep(self.hours.time_for(job.work, cx.now())).await;
        self.meter.finish(cx.now(), &self.hours);
        cx.send_in(self.latency, job.dispatcher.pass_on(document));
        if let Some(Post { line, shift }) = self.post {
            cx.send(line.free(cx.me(), shift));
        }
    }
}

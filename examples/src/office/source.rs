//! Where one department's documents of one path come from.

use serde::{Deserialize, Serialize};
use twactor::RandomStream;
use twactor::prelude::*;

use super::arrivals::Arrivals;
use super::dispatcher::Dispatcher;
use super::document::{Document, Slip};
use super::draws::{Draws, Purpose};
use super::stored::appended;

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Source {
    pub arrivals: Arrivals,
    pub path: u16,
    pub home: u32,
    pub dispatcher: Addr<Dispatcher>,
    /// What the documents' own streams are split from, if they have any.
    #[serde(default, deserialize_with = "appended::read", skip_serializing_if = "Option::is_none")]
    pub streams: Option<RandomStream>,
}

#[sim_object(persist)]
impl Source {
    #[init]
    async fn produce(&mut self, cx: &Context<Self>) {
        loop {
            let Arrivals { rate, variation, hours, size } = &self.arrivals;
            let gap = variation.draw(1.0 / rate, &mut Draws::Object(cx.rng()));
            cx.sleep(hours.time_for(gap, cx.now())).await;
            let streams = self.streams.as_ref();
            let slip = Slip::new(cx.now(), streams.map_or(0, |_| cx.rng().random()));
            let blank = Document { slip, size: 0.0, path: self.path, step: 0, home: self.home };
            let size = size.draw(&mut Draws::new(cx, streams, &blank, Purpose::Size));
            cx.send(self.dispatcher.admit(Document { size, ..blank }));
        }
    }
}

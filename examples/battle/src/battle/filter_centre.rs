//! Makes one track of what several radars see, and passes it on.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::command_centre::CommandCentre;
use super::log::Log;
use super::track::{Picture, Sighting};

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct FilterCentre {
    command_centre: Addr<CommandCentre>,
    delay: f64,
    log: Log,
    picture: Picture,
    has_warned: bool,
}

#[sim_object(persist = "twactor_examples::battle::filter_centre::FilterCentre")]
impl FilterCentre {
    pub fn new(command_centre: Addr<CommandCentre>, delay: f64, log: Log) -> Self {
        Self { command_centre, delay, log, picture: Picture::default(), has_warned: false }
    }

    #[handler]
    pub fn report(&mut self, cx: &Context<Self>, sighting: Sighting) {
        let Some(news) = self.picture.correlate(sighting) else { return };
        cx.send_in(self.delay, self.command_centre.report(news));
        if let Sighting::Gained(track) = news
            && !self.has_warned
        {
            self.has_warned = true;
            self.log.note(cx, format_args!("has its first track at {}", track.course.at(cx.now())));
        }
    }
}

//! What a simulation does for a [`Harness`](crate::testing::Harness).

use super::setup::Simulation;
use crate::api::Call;
use crate::engine::Isolation;
use crate::error::Result;
use crate::order::{Position, Stamp, Target, Time};
use crate::report::Outcome;
use crate::runtime::{Answer, Asker, Value};
use crate::sample::Sampler;
use crate::store::{Message, SendMode};

impl Simulation {
    /// The stand-ins and what has been sent. The first call makes the sequential engine keep those.
    pub(crate) fn isolation(&mut self) -> &mut Isolation {
        let runner = self.runner_mut();
        // A wait for a stand-in would look like one that never ends.
        runner.output.warnings.is_muted = true;
        runner.world.isolation.get_or_insert_default()
    }

    pub(crate) fn sampler(&mut self) -> Sampler {
        Sampler::new(self.runner_mut().registry().clone())
    }

    /// Runs the events up to `time` and at it, and leaves the clock there. Tells whether a handler
    /// has asked to stop meanwhile.
    pub(crate) fn run_through(&mut self, time: f64) -> Result<bool> {
        let mut has_stopped = false;
        while self.run().until(time.next_up()).wait()?.outcome == Outcome::Stopped {
            has_stopped = true;
        }
        if time.is_finite() {
            self.runner_mut().now = Time::new(time);
        }
        Ok(has_stopped)
    }

    /// Sends `call` for the present time, as if the stand-in `asker` had asked.
    #[track_caller]
    pub(crate) fn ask_as<A>(&mut self, asker: Target, call: Call<A>) -> Asker {
        let (is_owned, runner) = (self.owns(call.to), self.runner_mut());
        let stamp = Stamp::new(runner.now, asker.id, runner.next_stamp().count());
        let at = Position::new(runner.now, runner.depth_at(runner.now), call.priority, stamp);
        let send_mode = SendMode::Asked { home: asker.home };
        if is_owned {
            runner.take_in(Message { at, to: call.to, send_mode, payload: call.payload });
        }
        Asker { to: asker, wait: stamp }
    }

    /// Ends the wait of `asker` at the present time.
    #[track_caller]
    pub(crate) fn answer(&mut self, asker: Asker, value: Value) {
        if self.owns(asker.to) {
            let answer =
                Call::<()>::new(asker.to, Answer { wait: asker.wait, value }.into_payload());
            self.send_at(self.now(), answer);
        }
    }
}

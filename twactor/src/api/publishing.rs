//! The context's methods that publish figures and warnings.

use std::borrow::Cow;
use std::fmt::Display;

use super::context::Context;
use crate::runtime::{Effect, HOLD_COST, Measurement, Notice, READ_COST, Scope, Topic};

impl<T> Context<T> {
    /// Adds an observation, such as a waiting time, to the [figure](crate::Figures) called `name`.
    /// The figure gives their count, mean, range and quantiles, and their course over time.
    ///
    /// Any handler or process may add to any figure. The value counts once this event commits, and
    /// costs no event of its own. For a share, observe a `bool`, which counts as 1 or 0. A `usize` or
    /// an integer of 64 bits needs `as f64`.
    ///
    /// A value that is not finite fails the handler, and so does a name that is empty or has over
    /// 256 bytes.
    pub fn observe(&self, name: impl Into<Cow<'static, str>>, value: impl Into<f64>) {
        publish(Measurement { name: name.into(), value: value.into(), is_level: false });
    }

    /// Changes the [figure](crate::Figures) called `name` to `value`, which holds until the next
    /// change. Such a *level* suits the length of a queue. It is 0 until it is first set, and its
    /// mean and quantiles weigh each value by how long it held.
    ///
    /// A name has one value at a time, whoever sets it, so give each object's level a name of its
    /// own. In all else it is like [`observe`](Self::observe).
    pub fn set_level(&self, name: impl Into<Cow<'static, str>>, value: impl Into<f64>) {
        publish(Measurement { name: name.into(), value: value.into(), is_level: true });
    }

    /// Adds a warning to the report when this event commits, unless this object has given one with
    /// the same `key`. The `text` follows "at time 5, ", and has the names and the remedy.
    pub(crate) fn warn(&self, key: impl Display, text: impl Display) {
        let topic = Topic { object: Some(Scope::me().id), key: key.to_string() };
        let notice = Notice { topic, text: text.to_string() };
        Scope::hold(HOLD_COST, Effect::Warning(Box::new(notice)));
    }
}

fn publish(measurement: Measurement) {
    match measurement.check() {
        Ok(()) => Scope::hold(HOLD_COST, Effect::Measurement(measurement)),
        Err(why) => Scope::spend(READ_COST, |scope| scope.refuse(why)),
    }
}

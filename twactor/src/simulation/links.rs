//! The simulation's methods for declaring lookahead.

use std::sync::Arc;

use super::setup::Simulation;
use crate::api::{Addr, Addressable};
use crate::order::Target;
use crate::runtime::Links;

impl Simulation {
    /// Declares that `from` may send to `to`, for no sooner than `lookahead` after the time of
    /// sending.
    ///
    /// This declaration is a *link*, and its least delay is its *lookahead*. The conservative
    /// [engines](crate::Engine), which never undo an event, rely on links to tell which events are
    /// safe to run. On every engine, a send that breaks a link fails the run. Once a model has a
    /// link, objects without one may not send to each other at all, unless there is a general
    /// [lookahead](Self::set_lookahead). An `ask`, its answer and the cancelling of another
    /// object's event are sends without delay.
    ///
    /// An object needs no link to itself, and a spawned one counts as the added one that it
    /// descends from.
    ///
    /// ```
    /// # use twactor::prelude::*;
    /// #[sim_object]
    /// struct Port(Option<Addr<Port>>);
    ///
    /// #[sim_object]
    /// impl Port {
    ///     #[handler]
    ///     fn sail(&mut self, cx: &Context<Self>, days: f64) {
    ///         self.0.map(|next| cx.send_in(days, next.sail(days)));
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new().engine(Engine::NullMessage));
    /// let east = sim.add("east", Port(None));
    /// let west = sim.add("west", Port(Some(east)));
    /// sim.link(west, east, 3.0);
    /// sim.send_at(0.0, west.sail(2.0));
    /// let error = sim.run().wait().unwrap_err();
    /// assert!(error.to_string().contains("the link from west to east has a lookahead of 3"));
    /// ```
    #[track_caller]
    pub fn link<A: ?Sized + Addressable, B: ?Sized + Addressable>(
        &mut self,
        from: Addr<A>,
        to: Addr<B>,
        lookahead: f64,
    ) {
        self.declare([from.target, to.target], lookahead, false);
    }

    /// As [`link`](Self::link), and also declares that no call on it is for an earlier time than
    /// the one before, as with the departures of a queue. Each call then tells a conservative
    /// engine that nothing earlier will come, even if `lookahead` is 0. What `from` spawns may not
    /// use it.
    #[track_caller]
    pub fn ordered_link<A: ?Sized + Addressable, B: ?Sized + Addressable>(
        &mut self,
        from: Addr<A>,
        to: Addr<B>,
        lookahead: f64,
    ) {
        self.declare([from.target, to.target], lookahead, true);
    }

    /// Declares a [`link`](Self::link) with this lookahead between any two objects that have none
    /// of their own. A model that declares nothing has a lookahead of 0.
    #[track_caller]
    pub fn set_lookahead(&mut self, lookahead: f64) {
        if self.admits(lookahead) {
            self.runner_mut().note_step(&lookahead);
            self.links().everywhere = Some(lookahead);
        }
    }

    /// [Places](Self::place) every object by the links that have been declared so far. Workers get
    /// about equal numbers of links, and few links join two workers, least of all those with a
    /// short lookahead. A later `place` overrides it for its object.
    ///
    /// A model with links mostly starts that way unasked. It needs this under MPI, beside `place` or
    /// [`set_lookahead`](Self::set_lookahead), on a hierarchical engine, after events have run, and with more than 262,144
    /// objects or links. If there are no links, the next run returns an error.
    #[track_caller]
    pub fn place_by_links(&mut self) {
        if self.runner().world.names.links.as_ref().is_none_or(|links| links.len() == 0) {
            return self.refuse("there are no links to place the objects by; declare them first");
        }
        self.runner_mut().world.choose_by_links();
    }

    #[track_caller]
    fn declare(&mut self, ends @ [from, to]: [Target; 2], lookahead: f64, is_ordered: bool) {
        if self.owns(from) && self.owns(to) && self.admits(lookahead) {
            self.runner_mut().note_step(&(ends, lookahead, is_ordered));
            self.links().declare(from.home, to.home, lookahead, is_ordered);
        }
    }

    /// Whether `lookahead` is in range. If not, the step is refused.
    #[track_caller]
    fn admits(&mut self, lookahead: f64) -> bool {
        let is_sound = lookahead >= 0.0 && lookahead.is_finite();
        if !is_sound {
            self.refuse(&format!(
                "a lookahead cannot be {lookahead}; give a finite time of 0 or more"
            ));
        }
        is_sound
    }

    fn links(&mut self) -> &mut Links {
        self.runner_mut().note_change();
        Arc::make_mut(
            Arc::make_mut(&mut self.runner_mut().world.names).links.get_or_insert_default(),
        )
    }
}

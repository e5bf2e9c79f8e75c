//! Shows one object as text: its fields, what it is doing, and the calls that wait for it.

use std::fmt;

use crate::engine::World;
use crate::order::{Target, name_mentions};
use crate::runtime::{EventKey, FOREIGN_ADDRESS};
use crate::sample::{MOST_SHOWN_ITEMS, Sampler};
use crate::store::Lifecycle;
use crate::waiting::describe;
use crate::{Addr, Addressable, Event, Simulation, WaitingFor};

/// An object or a process as text, from [`Simulation::view`]. It displays with a line for each part.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObjectView {
    /// Its name.
    pub name: String,
    /// The name of its type, without modules.
    pub type_name: String,
    /// Whether it is an added object that has retired.
    pub has_retired: bool,
    /// Its fields. A ready-made object has a summary instead, such as the `holders` and `waiters` of a
    /// resource. The wording of the texts and the summaries may change in any release.
    pub fields: Vec<FieldView>,
    /// The call that it is busy with, as `handler(arguments)`. The wording may change in any release.
    pub running: Option<String>,
    /// What that call waits for.
    pub waits: Vec<WaitingFor>,
    /// The first 100 calls that have arrived, and wait until it is idle.
    pub queued: Vec<Event>,
}

/// One field in an [`ObjectView`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldView {
    /// Its name.
    pub name: String,
    /// Its `Debug` text, with addresses as names. It is cut after 4,000 bytes, and a value without
    /// `Debug` shows as `…`. The wording may change in any release.
    pub text: String,
}

impl Simulation {
    /// An object or a process as text. Its type need derive nothing for this: each field shows if it has
    /// `Debug`. It gives `None` where [`try_get`](Self::try_get) does, and for an object on another rank.
    ///
    /// ```
    /// use twactor::prelude::*;
    /// use twactor::resources::Resource;
    ///
    /// #[twactor::process]
    /// async fn patient(cx: &Context<Process>, beds: Addr<Resource>) {
    ///     let _bed = beds.acquire(cx).await;
    ///     cx.sleep(60.0).await;
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let beds = sim.add("beds", Resource::new(1));
    /// sim.start(patient(beds).named("Ada"));
    /// let bo = sim.start(patient(beds).named("Bo"));
    /// sim.run().until(30.0).wait()?;
    ///
    /// assert!(sim.view(beds).unwrap().to_string().ends_with("holders: [Ada]\n  waiters: [Bo]"));
    /// assert_eq!(
    ///     sim.view(bo).unwrap().to_string(),
    ///     "Bo: Process\n  runs patient(beds: beds)\n  waits for a server of `beds`"
    /// );
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// It changes nothing that the model can see, and needs `&mut self` as [`waiting`](Self::waiting)
    /// does.
    ///
    /// # Panics
    ///
    /// If the address is another simulation's.
    #[track_caller]
    pub fn view<T: ?Sized + Addressable>(&mut self, addr: Addr<T>) -> Option<ObjectView> {
        assert!(self.runner().world.owns(addr.target), "{FOREIGN_ADDRESS}");
        let (now, is_here) = (self.now(), self.holds(addr));
        is_here.then(|| ObjectView::of(&mut self.runner_mut().world, addr.target, now)).flatten()
    }
}

/// The name and the text of each field of an object that has a state, at the time `now`.
pub(crate) fn fields_of(world: &World, target: Target, now: f64) -> Option<Vec<FieldView>> {
    let mut sampler = Sampler::showing();
    sampler.now = now;
    let fields = world.state(target)?.sample_state(&sampler).fields().into_iter();
    let named = |text: &str| name_mentions(text, |id| world.name_of(id));
    let views = fields.map(|(name, text)| FieldView {
        name: name.trim_start_matches("r#").into(),
        text: named(&text),
    });
    Some(views.collect())
}

/// The name of a type without the modules of any part of it.
pub(crate) fn short_name(type_name: &str) -> String {
    let is_in_path = |own: char| own.is_alphanumeric() || "_:{}".contains(own);
    let pieces = type_name.split_inclusive(|own| !is_in_path(own));
    pieces.map(|piece| piece.rsplit("::").next().unwrap_or(piece)).collect()
}

impl ObjectView {
    pub(crate) fn of(world: &mut World, target: Target, now: f64) -> Option<Self> {
        let waits = world.awaited_by(target).map(|own| describe(&own, world).waits);
        let (fields, name) = (fields_of(world, target, now)?, world.name(target));
        let (object, sampler) = (world.find(target)?, &mut Sampler::showing());
        let (erased, name_of) = (object.erased()?, |id| world.name_of(id));
        let has_retired = object.lifecycle() == Lifecycle::Retired;
        let running = erased.running_call().filter(|_| !has_retired).map(|call| {
            format!(
                "{}({})",
                call.handler().name,
                name_mentions(&sampler.arguments(&call), name_of)
            )
        });
        let calls = erased.waiting_calls().filter(|_| !has_retired).into_iter().flatten();
        let queued = calls.take(MOST_SHOWN_ITEMS).map(|(&(at, _), arrival)| {
            let who = (name.clone(), arrival.call.handler().name);
            Event::new(
                EventKey { at, to: target.id },
                who,
                &sampler.arguments(&arrival.call),
                name_of,
            )
        });
        let (queued, type_name) = (queued.collect(), short_name(object.state_name()));
        Some(Self {
            name,
            type_name,
            has_retired,
            fields,
            running,
            waits: waits.unwrap_or_default(),
            queued,
        })
    }
}

impl fmt::Display for ObjectView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}{}",
            self.name,
            self.type_name,
            if self.has_retired { ", retired" } else { "" }
        )?;
        self.fields
            .iter()
            .try_for_each(|FieldView { name, text }| write!(f, "\n  {name}: {text}"))?;
        self.running.iter().try_for_each(|call| write!(f, "\n  runs {call}"))?;
        self.waits.iter().try_for_each(|wait| write!(f, "\n  waits for {wait}"))?;
        self.queued.iter().try_for_each(|call| write!(f, "\n  has queued {call}"))
    }
}

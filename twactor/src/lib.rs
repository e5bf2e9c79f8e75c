//! Actors for discrete-event simulation, run on every core by Time Warp, with exactly the result
//! of a sequential run.
//!
//! A discrete-event simulation jumps from one *event* to the next in simulated time. *Time Warp* is
//! a way to do that in parallel. Each thread, or *worker*, runs the events of its own objects
//! without waiting for the others. If an earlier event turns up, the worker *rolls back*: it undoes
//! the later events and runs them again. The point before which nothing can be undone any more is
//! *global virtual time* (GVT). An event *commits* when GVT passes it, and only then does its
//! output appear.
//!
//! # A first model
//!
//! An *object* is a struct with *handlers*, which are the methods that other objects can call.
//! `#[sim_object]` goes on both the struct and its `impl` block. An address has a method for each
//! handler, which makes a call. The handler's context, `cx`, sends that call, and its arrival is an
//! event.
//!
//! ```
//! use twactor::prelude::*;
//!
//! #[sim_object]
//! struct Oven {
//!     counter: Addr<Counter>,
//! }
//!
//! #[sim_object]
//! impl Oven {
//!     #[init]
//!     fn light(&mut self, cx: &Context<Self>) {
//!         cx.send_every(30.0, cx.me().unload());
//!     }
//!
//!     #[handler]
//!     fn unload(&mut self, cx: &Context<Self>) {
//!         let loaves = cx.rng().random_range(10..=12);
//!         cx.send_in(5.0, self.counter.stock(loaves));
//!     }
//! }
//!
//! #[sim_object]
//! struct Counter {
//!     loaves: u32,
//! }
//!
//! #[sim_object]
//! impl Counter {
//!     #[handler]
//!     fn stock(&mut self, cx: &Context<Self>, loaves: u32) {
//!         self.loaves += loaves;
//!         writeln!(cx, "{}: {} loaves", cx.now(), self.loaves);
//!     }
//! }
//!
//! fn bakery(sim: &mut Simulation) -> Addr<Counter> {
//!     let counter = sim.add("counter", Counter { loaves: 0 });
//!     sim.add_group("oven", 2, |_, _| Oven { counter });
//!     counter
//! }
//!
//! let mut sim = Simulation::new(Config::new().seed(7));
//! let counter = bakery(&mut sim);
//! sim.run().until(100.0).wait()?; // or `.await`
//! assert!((60..=72).contains(&sim.get(counter).loaves));
//!
//! // In a test: does the model give this history under any schedule?
//! twactor::testing::check(100.0, bakery)?;
//! # twactor::Result::Ok(())
//! ```
//!
//! # Processes
//!
//! A [*process*](macro@process) is one run of an async function, which can wait in simulated time.
//! It suits what takes several steps, such as a customer's visit.
//!
//! ```
//! use twactor::prelude::*;
//! use twactor::resources::Resource;
//!
//! #[twactor::process]
//! async fn shopper(cx: &Context<Process>, till: Addr<Resource>, items: f64) {
//!     cx.sleep(items).await;
//!     let _till = till.acquire(cx).await;
//!     cx.sleep(3.0).await;
//! }
//!
//! let mut sim = Simulation::new(Config::new());
//! let till = sim.add("till", Resource::new(1));
//! sim.start(shopper(till, 4.0));
//! sim.start(shopper(till, 5.0));
//! sim.run().wait()?;
//! assert_eq!(sim.now(), 10.0);
//! # twactor::Result::Ok(())
//! ```
//!
//! # What a handler may do
//!
//! A handler may run ahead of other objects, be undone, and run again. So it may change its own
//! fields and use its [`Context`], and nothing else: no statics, clocks, files or `println!`.
//! `writeln!(cx, …)` and [`Context::on_commit`] reach the outside once the event commits.
//! A returned `Err` or a panic is held back in the same way, and ends the run only if its event
//! commits. All this holds for a process too, with its variables in place of fields.
//!
//! [`macro@sim_object`] lists what fields and handlers can be.
//!
//! # Where to look
//!
//! | To | See |
//! |---|---|
//! | Build a model, run it and read its results | [`Simulation`], [`Run`], [`Report`] |
//! | Send calls, draw random numbers and wait in a handler | [`Context`], [`ObjectRng`], [`Wait`] |
//! | Share handlers between types, and let objects die | [`macro@sim_object`], [`Addr::upcast`], [`Context::try_ask`] |
//! | Call many objects, or share constant data | [`Context::send_all`], [`resources::Topic`], [`Context::constant`] |
//! | Start, await and interrupt processes | [`macro@process`], [`Start`], [`Child`], [`Process`] |
//! | Queue for servers, items or amounts, or wait for a signal | [`resources`] |
//! | Give a model rotas, rates and distributions | [`Schedule`], [`Dist`], [`RandomStream`] |
//! | Publish results, and see what went wrong | [`Figures`], [`Warning`], [`Waiter`] |
//! | Keep large state, or statistics | [`collections`], [`stats`] |
//! | Step, branch, and ask what led to an event | [`Simulation::step`], [`Simulation::view`], [`Simulation::fork`], [`Simulation::keep_past`], [`Run::inspect`] |
//! | Compare seeds and parameters | [`Experiment`] |
//! | Write records to files, or take input during a run | [`sinks`], [`Injector`] |
//! | Choose the seed and the engine | [`Config`], [`Engine`], [`Flags`] |
//! | Test one object, or a whole model | [`testing`] |

#![warn(missing_docs)]

// Lets the `twactor::` paths that the macros write resolve inside this crate too.
extern crate self as twactor;

mod api;
pub mod collections;
mod config;
#[doc(hidden)]
mod derive_support;
mod engine;
mod error;
mod experiment;
mod flags;
mod inputs;
mod inspector;
mod observe;
mod order;
mod partition;
mod persist;
mod report;
pub mod resources;
mod runtime;
mod safe_csv;
#[doc(hidden)]
mod sample;
mod simulation;
pub mod sinks;
pub mod stats;
mod stderr;
mod store;
mod sync;
pub mod testing;
mod timewarp;
mod view;
mod waiting;

pub use api::{
    Addr, Addressable, Call, Child, Context, Group, ObjectRng, Port, Reply, SimObject, Start, Wait,
};
pub use config::{Cancellation, Config, Costs, Engine, Optimism, TimeUnit};
pub use engine::hierarchy::HierarchyStats;
pub use engine::predict::Contention;
pub use error::{Error, ErrorKind, Result};
pub use experiment::{Comparison, Estimates, Experiment, Factors, WarmUp};
pub use flags::Flags;
pub use inputs::{Dist, Number, RandomStream, Schedule, ScheduleReader, StreamKey};
pub use observe::Trace;
pub use order::ObjectId;
pub use persist::{Persist, shared};
pub use report::{Figure, Figures, Outcome, Report, Warning};
pub use runtime::{Event, Process};
pub use simulation::{
    Collector, Committed, Injector, Records, Run, Running, Simulation, Sink, StopHandle, Subtree,
};
pub use store::EventId;
#[doc = include_str!("process.md")]
pub use twactor_macros::process;
#[doc = include_str!("sim_object.md")]
pub use twactor_macros::sim_object;
#[doc = include_str!("test.md")]
pub use twactor_macros::test;
#[doc(hidden)]
pub use twactor_macros::{handler, init};
pub use view::{FieldView, ObjectView};
pub use waiting::{Waiter, WaitingFor};
pub use {async_trait::async_trait, clap, futures, indexmap, rand, rand_distr, serde};

/// What nearly every model needs: `use twactor::prelude::*`.
pub mod prelude {
    #[doc(no_inline)]
    pub use rand::seq::{IndexedMutRandom, IndexedRandom, IteratorRandom, SliceRandom};
    #[doc(no_inline)]
    pub use rand::{Rng, RngExt, distr::Distribution};

    #[doc(no_inline)]
    pub use crate::resources::{
        ContainerAddr as _, KeyedStoreAddr as _, ResourceAddr as _, SignalAddr as _, StoreAddr as _,
    };
    #[doc(no_inline)]
    pub use crate::{
        Addr, Call, Config, Context, Engine, EventId, Group, Outcome, Port, Process, Reply, Report,
        Simulation, sim_object,
    };
    #[doc(hidden)]
    pub use crate::{handler, init};
}

/// What the code that the macros write needs. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use linkme;

    pub use crate::api::{
        Body, Callee, Declaration, Dispatch, End, ForCalls, ForPorts, Function, Handler,
        HandlerOutline, Here, Inherited, ListsPart, Override, Overrides, Part, Route, Signature,
        SimTrait, TableEntry, Tabulate, TraitOutline, TraitTable, Up, Upcast, View,
        all_impl_blocks_but_one_need_the_option_part, make_call, make_function, make_init,
        make_port, make_reply, make_start, next_view, type_of,
    };
    pub use crate::derive_support::looping::{Pass, Top};
    pub use crate::derive_support::returns::{NotAResult, Returns, Verdict, never};
    pub use crate::derive_support::{
        compare, copiers, fields, figures, hazards, interior, likeness, parts, supertraits,
        variables,
    };
    pub use crate::persist::{
        Describe, Description, NotPortable, Portable, PortableHandler, PortablePart, PortableTrait,
        Registration, TWACTOR_0_1_TRAITS, TWACTOR_0_1_TYPES, TraitImpl, TraitProbe,
        make_described_start, make_portable_start,
    };
    pub use crate::runtime::{Snapshot, Storable};
    pub use crate::store::{Abilities, Cause, Delivery, Gained};

    pub mod sample {
        pub use crate::derive_support::probe;
        pub use crate::sample::{Means, Part, Sample, Sampler};
    }
}

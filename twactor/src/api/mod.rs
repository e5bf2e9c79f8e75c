//! The types that a model's handlers use: addresses, calls, the context, waits and random numbers.
//!
//! An [`Addr`] names one object, and a [`Group`] several that were added together. An address has a
//! method for each of its object's handlers, which makes a [`Call`]. A [`Port`] makes calls to one
//! handler without naming the object's type. A call is only a value until a [`Context`] or the
//! simulation sends it.
//!
//! A `Context` holds no data. Its methods reach the event that is running through a thread-local
//! [`Scope`](crate::runtime::Scope), and so do those of [`ObjectRng`] and [`Wait`]. Most of them
//! also spend some *fuel*, which lets the runtime abandon a speculative handler that would never
//! return. An async handler awaits a `Wait`, and a [`Reply`] lets another object end that wait
//! later.
//!
//! `#[sim_object]` connects a model's code to all this. It implements [`MainBlock`](object::MainBlock) for the object's
//! type, and [`Handler`] for a marker type for each handler. The file `handler.rs` turns a
//! `Handler` into a table of function pointers, so that the layers below can run it without knowing
//! its types. `function.rs` does the same for the [`Function`] that `#[twactor::process]` makes.
//! `traits.rs` and `inherited.rs` add handlers that come from traits, and `view.rs` gives an address
//! its methods.

mod address;
mod broadcast;
mod call;
mod context;
mod function;
mod group;
mod handler;
mod inherited;
mod not_futures;
mod object;
mod port;
mod process;
mod publishing;
mod reply;
mod rng;
mod table;
mod timeout;
mod traits;
mod try_ask;
mod view;
mod wait;

pub use self::address::{Addr, AddrTable, Addressable};
pub use self::call::Call;
pub use self::context::Context;
pub use self::function::{Function, Signature, make_function, make_start, type_of};
pub use self::group::Group;
pub use self::handler::{Declaration, Handler, make_call, make_init};
pub(crate) use self::inherited::is_same;
pub use self::inherited::{Body, Inherited, Override, Overrides, Tabulate};
pub use self::object::{
    Handlers, ListsPart, Part, SimObject, all_impl_blocks_but_one_need_the_option_part,
};
pub use self::port::{Port, make_port};
pub use self::process::{Child, Start};
pub use self::reply::{Reply, make_reply};
pub use self::rng::ObjectRng;
pub use self::table::{TableEntry, TraitTable};
pub use self::traits::{Dispatch, HandlerOutline, Here, Route, SimTrait, TraitOutline, Up, Upcast};
pub use self::view::{Callee, End, ForCalls, ForPorts, View, next_view};
pub use self::wait::Wait;

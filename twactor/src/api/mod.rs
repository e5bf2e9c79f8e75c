//! What a modeller touches.

mod address;
mod call;
mod context;
mod object;
mod reply;
mod rng;
mod wait;

pub(crate) use self::address::Target;
pub use self::address::{Addr, Group};
pub use self::call::{Call, Port, make_call, make_init, make_port};
pub use self::context::Context;
pub(crate) use self::context::{FOREIGN_ADDRESS, post_now};
pub(crate) use self::object::TypeName;
pub use self::object::{
    Cause, Delivery, Handler, Handlers, NotAResult, Returns, SimObject, Snapshot, Storable, Verdict,
};
pub(crate) use self::reply::{Answer, Asker, Value, answer_askers};
pub use self::reply::{Reply, make_reply};
pub use self::rng::ObjectRng;
pub use self::wait::Wait;
pub(crate) use self::wait::Wake;

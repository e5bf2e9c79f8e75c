//! What a modeller touches.

mod address;
mod call;
mod context;
mod handler;
mod object;
mod port;
mod reply;
mod rng;
mod wait;

pub use self::address::{Addr, Group};
pub use self::call::Call;
pub use self::context::Context;
pub use self::handler::{Handler, make_call, make_init};
pub use self::object::{Handlers, SimObject};
pub use self::port::{Port, make_port};
pub use self::reply::{Reply, make_reply};
pub use self::rng::ObjectRng;
pub use self::wait::Wait;

//! Explains what to write instead of awaiting a call, an address, the id of a sent call, or a process
//! that has not been started.
//!
//! None of them is a future. Left to itself, the compiler says only to remove the `.await`, which
//! gives a program that does not wait. So each has an `impl Future` that never applies, because it
//! needs a trait that nothing implements. The compiler then gives the message of that trait.
//!
//! Two details suit the compiler's reporting, and the test `await_call.rs` shows if that changes:
//!
//! - An `impl IntoFuture` would not do. It would compete with the one for all futures, and the
//!   compiler would give the reason of neither.
//! - The trait is first reached through an associated type of [`Awaiting`]. The compiler then no
//!   longer traces it to the `.await`, and so does not advise removing that.

use std::pin::Pin;
use std::task::{self, Poll};

use super::address::{Addr, Addressable};
use super::call::Call;
use super::process::Start;
use crate::store::EventId;

#[diagnostic::on_unimplemented(
    message = "a call is awaited through the context: write `cx.ask(call).await`",
    label = "this call has not been sent",
    note = "to send it without waiting for its answer, write `cx.send(call)`"
)]
pub trait AwaitedCall<Awaited> {}

#[diagnostic::on_unimplemented(
    message = "an address cannot be awaited",
    label = "this names an object, and has no end to wait for",
    note = "to wait for a process, start it with `cx.start(…)` and await the `Child` that this gives",
    note = "to wait for one of an object's handlers, write `cx.ask(addr.handler()).await`",
    note = "to wait for a server of a resource, write `addr.acquire(cx).await`"
)]
pub trait AwaitedAddr<Awaited> {}

#[diagnostic::on_unimplemented(
    message = "`send` does not wait: to wait for the answer, write `cx.ask(call).await`",
    label = "this is only the id of a call that was sent",
    note = "to wait for some time, write `cx.sleep(delay).await`"
)]
pub trait AwaitedEventId<Awaited> {}

#[diagnostic::on_unimplemented(
    message = "a process is awaited through the context: write `cx.start(process).await`",
    label = "this process has not been started",
    note = "to run code as a part of this process, make it a plain `async fn` that takes `cx`"
)]
pub trait AwaitedStart<Awaited> {}

/// Each of these types exists only under its bound.
pub trait Awaiting {
    type Call<T>
    where
        (): AwaitedCall<T>;
    type Addr<T>
    where
        (): AwaitedAddr<T>;
    type EventId<T>
    where
        (): AwaitedEventId<T>;
    type Start<T>
    where
        (): AwaitedStart<T>;
}

impl Awaiting for () {
    type Call<T>
        = ()
    where
        (): AwaitedCall<T>;
    type Addr<T>
        = ()
    where
        (): AwaitedAddr<T>;
    type EventId<T>
        = ()
    where
        (): AwaitedEventId<T>;
    type Start<T>
        = ()
    where
        (): AwaitedStart<T>;
}

macro_rules! not_futures {
    ($($awaited:ident $(<$parameter:ident $(: [$($bound:tt)*])?>)? -> $output:ty: $refusal:ident,)*) => {
        // Without `for<'a>`, the false bounds would be errors here.
        $(#[doc(hidden)]
        impl $(<$parameter $(: $($bound)*)?>)? Future for $awaited $(<$parameter>)?
        where
            for<'a> <() as Awaiting>::$awaited<&'a ()>: Sized,
            for<'a> (): $refusal<&'a ()>,
        {
            type Output = $output;

            fn poll(self: Pin<&mut Self>, _: &mut task::Context<'_>) -> Poll<$output> {
                unreachable!("nothing meets the bounds")
            }
        })*
    };
}

not_futures! {
    Call<Answer> -> Answer: AwaitedCall,
    Addr<T: [?Sized + Addressable]> -> (): AwaitedAddr,
    EventId -> (): AwaitedEventId,
    Start<Answer> -> Answer: AwaitedStart,
}

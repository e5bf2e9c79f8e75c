//! Forms of traits, generic code and macros that must compile, without a warning.

#![deny(warnings, missing_docs)]

use std::any::Any;
use std::collections::BTreeSet;

use twactor::prelude::*;
use twactor::{Addressable, SimObject};

/// It has no bounds, and neither has its block.
#[sim_object]
pub struct Holder<T>(Option<T>);

#[sim_object]
impl<T> Holder<T> {
    #[handler]
    fn swap(&mut self, cx: &Context<Self>, value: T) -> Option<T> {
        cx.send(cx.me().count());
        self.0.replace(value)
    }

    #[handler]
    async fn count(&mut self) -> Result<usize, String> {
        Ok(self.0.iter().count())
    }
}

#[sim_object]
struct Sieve<T>(Vec<T>);

/// The macro's bounds must not mislead inference here, or clash with each other.
#[sim_object(parts(more))]
impl<T> Sieve<T>
where
    T: Copy + Send + 'static,
{
    #[handler]
    fn keep(&mut self, test: fn(&T) -> bool) -> Option<T> {
        let mut counts = vec![None; 3];
        counts[0] = Some(1_u8);
        self.0.iter().copied().find(test)
    }

    #[handler]
    fn spare(&mut self, _test: fn(&T) -> bool) {}
}

#[sim_object(part = more)]
impl<T: Copy> Sieve<T> {
    #[handler]
    fn add(&mut self, item: T) {
        self.0.push(item);
    }
}

/// Its parameter is never cloned.
#[sim_object]
struct Watcher<T>(Addr<T>);

#[sim_object]
impl<T: 'static> Watcher<T> {
    #[handler]
    fn watch(&mut self, other: Addr<T>) {
        self.0 = other;
    }
}

#[sim_object]
trait Lender<T>: AsRef<T>
where
    Self: Talker,
{
}

/// An ordinary trait.
pub trait Named {
    /// What it is called.
    fn name(&self) -> &'static str;
}

/// It has all kinds of supertrait and of ordinary item, and arguments that cannot be stored.
#[sim_object]
pub trait Talker: Named + std::fmt::Debug + Sized + SimObject + Sync {
    /// What it carries.
    type Load;

    /// Makes one.
    fn new() -> Self;

    /// Waits.
    async fn pause(&self, cx: &Context<Self>) {
        cx.sleep(1.0).await;
    }

    /// Says a word, and makes another talker.
    #[handler]
    async fn say(&self, cx: &Context<Self>, _word: &'static str) {
        self.pause(cx).await;
        cx.spawn(self.name(), Self::new());
    }

    /// It is not there.
    #[handler]
    #[cfg(any())]
    fn shout(&self, word: NoSuchType);
}

#[sim_object]
trait Sink<M> {
    #[handler]
    fn take(&self, _message: M) {}
}

/// Every talker has it.
#[sim_object]
impl<T: Talker> Sink<&'static str> for T {}

#[sim_object]
#[derive(Debug)]
struct Parrot;

#[sim_object]
impl Parrot {}

impl Named for Parrot {
    fn name(&self) -> &'static str {
        "Polly"
    }
}

#[sim_object]
impl Talker for Parrot {
    type Load = ();

    fn new() -> Self {
        Self
    }
}

#[twactor::process]
async fn hold(cx: &Context<Process>, all: (Addr<dyn Talker>, Addr<dyn Sink<&'static str>>, Addr<dyn Any>)) {
    cx.ask(all.0.say("a")).await;
    cx.ask(all.1.take("b")).await;
    cx.emit(all.2);
}

/// Code that knows nothing of `T` may use its address as before.
fn sort<T>(sim: &mut Simulation, all: &[Addr<T>]) -> impl Send + Sync + use<T> {
    sim.link::<T, T>(all[0], all[0], 0.0);
    BTreeSet::from_iter(all.iter().copied())
}

fn views<T: SimObject>(addr: Addr<T>) {
    let _ = (Port::to::<T>(addr), &*addr);
}

fn label<T: ?Sized + Addressable>(sim: &Simulation, addr: Addr<T>) -> String {
    sim.name(addr)
}

macro_rules! unit {
    ($t:ty { $($own:tt)* }) => {
        #[sim_object]
        impl $t {
            #[handler]
            fn hit(&mut self) {}
            $($own)*
        }
    };
}

#[sim_object]
struct Ship;

unit!(Ship { #[handler] fn sail(&mut self, cx: &Context<Self>) { cx.stop(); } });

fn main() {
    let mut sim = Simulation::new(Config::new());
    let (holder, parrot) = (sim.add("holder", Holder(None)), sim.add("parrot", Parrot));
    sim.send_at(0.0, holder.swap(1_u8));
    sim.start(hold((Addr::upcast(parrot), Addr::upcast(parrot), Addr::upcast(holder))));
    let ship = sim.add("ship", Ship);
    let (watcher, sieve) = (sim.add("watcher", Watcher(ship)), sim.add("sieve", Sieve(vec![1])));
    sim.send_at(0.0, watcher.watch(ship));
    sim.send_at(0.0, sieve.add(2));
    sim.send_at(9.0, ship.sail());
    assert_eq!(sim.run().wait().unwrap().outcome, Outcome::Stopped);
    assert_eq!((sim.living::<Parrot>().len(), label(&sim, Addr::upcast::<dyn Any>(ship))), (2, "ship".into()));
    views(ship);
    drop(sort(&mut sim, &[ship]));
}

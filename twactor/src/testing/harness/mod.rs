//! Holds one object by itself, so that a test can drive it and look at what it does.

mod assertions;
mod sent;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

pub use self::sent::Sent;
use crate::order::Target;
use crate::prelude::*;
use crate::runtime::{Answer, Unanswered, Value};
use crate::sync::lock;
use crate::{Addressable, Committed, Error, ErrorKind, Result, SimObject};

/// Holds one object for a test, with *stand-ins* for the addresses that it needs.
///
/// A stand-in takes any call, and runs no handler. The test [delivers](Self::deliver) calls to the
/// object, [advances](Self::advance) time and [answers](Self::answer) for the stand-ins. Each of those
/// steps runs all that follows from it up to the present time. The object's calls to itself run too,
/// as do the processes and objects that it makes.
///
/// The `assert_` methods panic with what was expected, what happened instead, and where they differ.
///
/// ```
/// use twactor::prelude::*;
/// use twactor::testing::Harness;
///
/// #[sim_object]
/// struct Depot;
///
/// #[sim_object]
/// impl Depot {
///     #[handler]
///     fn draw(&self, litres: u32) -> u32 {
///         litres
///     }
///
///     #[handler]
///     fn report(&self, litres: u32) {}
/// }
///
/// #[sim_object]
/// struct Lorry {
///     depot: Addr<Depot>,
///     fuel: u32,
/// }
///
/// #[sim_object]
/// impl Lorry {
///     #[handler]
///     async fn refuel(&mut self, cx: &Context<Self>) {
///         self.fuel += cx.ask(self.depot.draw(100 - self.fuel)).await;
///         cx.sleep(5.0).await;
///         writeln!(cx, "{} litres", self.fuel);
///         cx.send_in(1.0, self.depot.report(self.fuel));
///     }
/// }
///
/// let mut harness = Harness::new();
/// let depot = harness.stand_in::<Depot>("depot");
/// let lorry = harness.add("lorry", Lorry { depot, fuel: 30 })?;
///
/// harness.deliver(lorry.refuel())?;
/// let request = harness.assert_sent(0.0, depot.draw(70));
/// harness.answer(request, 50)?;
/// assert_eq!(harness.get(lorry).fuel, 80);
///
/// harness.advance(5.0)?;
/// harness.assert_output("80 litres\n");
/// harness.assert_sent(6.0, depot.report(80));
/// harness.assert_nothing_else_sent();
/// # twactor::Result::Ok(())
/// ```
pub struct Harness {
    sim: Simulation,
    output: Output,
    /// The stand-in in whose name the test asks. It is made when it is first needed.
    asker: Option<Target>,
    has_stopped: bool,
}

/// It takes the place and the name of a stand-in. No call ever reaches it.
#[sim_object]
struct StandIn;

#[sim_object]
impl StandIn {}

/// What handlers have written, and the test has not taken yet.
#[derive(Clone, Default)]
struct Output(Arc<Mutex<Vec<u8>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Harness {
    /// An empty harness at time zero.
    pub fn new() -> Self {
        Self::with_config(Config::new())
    }

    /// The same, with the seed and the limits of `config`. Its engine is ignored.
    pub fn with_config(config: Config) -> Self {
        let (mut sim, output) =
            (Simulation::new(config.engine(Engine::Sequential)), Output::default());
        sim.set_stdout(output.clone());
        sim.isolation();
        Self { sim, output, asker: None, has_stopped: false }
    }

    /// The address of a stand-in for an object of type `T`. That may be `dyn Trait`.
    #[track_caller]
    pub fn stand_in<T: ?Sized + Addressable>(&mut self, name: impl AsRef<str>) -> Addr<T> {
        let target = self.sim.add(name, StandIn).target;
        self.sim.isolation().stand_ins.insert(target.id);
        Addr::with_table(target, T::stand_in::<StandIn>())
    }

    /// Adds the object to be tested, and runs its `#[init]`. Its name fixes its random numbers, as in
    /// a simulation. A real partner, such as a resource, can be added in the same way.
    ///
    /// # Errors
    ///
    /// If a handler fails, as with every step.
    #[track_caller]
    pub fn add<T: SimObject>(&mut self, name: impl AsRef<str>, object: T) -> Result<Addr<T>> {
        let addr = self.sim.add(name, object);
        self.advance(0.0).map(|()| addr)
    }

    /// Delivers a call at the present time.
    #[track_caller]
    pub fn deliver<A>(&mut self, call: Call<A>) -> Result<()> {
        self.sim.send_at(self.sim.now(), call);
        self.advance(0.0)
    }

    /// The same, for a call whose answer the test wants. [`answer_to`](Self::answer_to) gives that.
    #[track_caller]
    pub fn ask<A>(&mut self, call: Call<A>) -> Result<Reply<A>> {
        let asker = match self.asker {
            Some(asker) => asker,
            None => self.stand_in::<StandIn>("the test").target,
        };
        self.asker = Some(asker);
        let token = Reply::of(Some(self.sim.ask_as(asker, call)));
        self.advance(0.0).map(|()| token)
    }

    /// The answer to an [`ask`](Self::ask) of the test's, if the object has given it by now.
    pub fn answer_to<A: Clone + 'static>(&mut self, asked: Reply<A>) -> Option<A> {
        let wait = asked.to_asker()?.wait;
        let mut answers =
            self.sim.isolation().sent.iter().filter_map(|own| own.payload.args::<Answer>());
        answers.find(|answer| answer.wait == wait)?.value.as_any().downcast_ref().cloned()
    }

    /// Answers an `ask` of the object's at the present time. The token comes from
    /// [`assert_sent`](Self::assert_sent) or [`Sent::token`].
    ///
    /// # Errors
    ///
    /// Also if the call was sent without asking.
    #[track_caller]
    pub fn answer<A: Clone + Send + 'static>(&mut self, token: Reply<A>, answer: A) -> Result<()> {
        let asker = token
            .to_asker()
            .ok_or_else(|| misuse("the call was sent without `ask`, so it takes no answer"))?;
        self.sim.answer(asker, Value::new(answer));
        self.advance(0.0)
    }

    /// Makes a [`try_ask`](crate::Context::try_ask) of the object's give `None`, as if its receiver
    /// had retired.
    ///
    /// # Errors
    ///
    /// Also if the call was sent in another way.
    #[track_caller]
    pub fn answer_none<A>(&mut self, token: Reply<A>) -> Result<()> {
        let asker = token.to_asker().filter(|asker| asker.is_trying());
        let asker = asker.ok_or_else(|| {
            misuse("the call was sent without `try_ask`, so it cannot give `None`")
        })?;
        self.sim.answer(asker, Value::new(Unanswered));
        self.advance(0.0)
    }

    /// Lets `delay` pass, and runs all events up to the new time and at it.
    ///
    /// # Errors
    ///
    /// Also if `delay` is negative or NaN.
    pub fn advance(&mut self, delay: f64) -> Result<()> {
        if delay.is_nan() || delay < 0.0 {
            return Err(misuse(&format!("time cannot advance by {delay}; give 0 or more")));
        }
        self.has_stopped |= self.sim.run_through(self.now() + delay)?;
        Ok(())
    }

    /// The simulated time.
    pub fn now(&self) -> f64 {
        self.sim.now()
    }

    /// An object's state, as from [`Simulation::get`].
    #[track_caller]
    pub fn get<T: SimObject>(&self, addr: Addr<T>) -> Committed<'_, T> {
        let isolation = self.sim.runner().world.isolation.as_ref();
        assert!(
            isolation.is_none_or(|own| !own.stand_ins.contains(&addr.target.id)),
            "{} is a stand-in, which has no state; look at the calls that it was sent",
            self.sim.name(addr)
        );
        self.sim.get(addr)
    }

    /// Whether an object of the harness has retired.
    pub fn has_retired<T: SimObject>(&mut self, addr: Addr<T>) -> bool {
        !self.sim.isolation().stand_ins.contains(&addr.target.id)
            && !self.sim.living().contains(&addr)
    }

    /// Whether a handler has called [`stop`](crate::Context::stop). The harness goes on regardless.
    pub fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    /// Takes what handlers have written since this or [`assert_output`](Self::assert_output) was last
    /// called.
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&mem::take(&mut *lock(&self.output.0))).into_owned()
    }

    /// The simulation inside. Use it to set constants, collect records, read figures or start a process.
    pub fn sim(&mut self) -> &mut Simulation {
        &mut self.sim
    }
}

fn misuse(text: &str) -> Error {
    Error::new(ErrorKind::Setup, text.into())
}

impl Default for Harness {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Harness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Harness").field("now", &self.now()).finish_non_exhaustive()
    }
}

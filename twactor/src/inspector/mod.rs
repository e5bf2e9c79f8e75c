//! The inspector: a web page, and the JSON interface behind it, that steps through a run in both
//! directions.
//!
//! The run's own thread holds a `Session`, and carries out one command at a time. The simulation
//! itself only ever goes forward, as far as anyone has asked to see, and so has each effect once. What
//! the page shows is a silent copy of it, which moves through the kept past. A second thread speaks
//! HTTP.
//!
//! | Module | Job |
//! |---|---|
//! | `server` | HTTP, and who may use it |
//! | `commands` | The JSON interface |
//! | `session` | Moves the present through the history |
//! | `notes` | The latest events before the present |
//! | `tree` | Lists and finds objects |
//! | `plot`, `numbers` | A number in a state, over time |

#[cfg(feature = "inspect")]
mod commands;
#[cfg(feature = "inspect")]
mod notes;
#[cfg(feature = "inspect")]
mod numbers;
#[cfg(feature = "inspect")]
mod plot;
#[cfg(feature = "inspect")]
mod server;
#[cfg(feature = "inspect")]
mod session;
#[cfg(feature = "inspect")]
mod tree;

#[cfg(feature = "inspect")]
use self::session::inspect;
use crate::Run;

impl Run<'_> {
    /// Lets a web browser or a script step through the run, forward and back. This needs the cargo
    /// feature `inspect`, and is refused under MPI.
    ///
    /// The run serves one page on a free port of 127.0.0.1, gives its address to `announce`, and waits.
    /// The address holds a random token, without which nothing is served. The run ends when the page has
    /// it finish, or when it is interrupted. Its result and its effects are those of any other run,
    /// however often the page goes back. [`events`](Self::events) and [`break_when`](Self::break_when)
    /// do not apply to it.
    pub fn inspect(self, announce: impl FnOnce(&str) + Send + 'static) -> Self {
        let mut announce = Some(announce);
        let mut announce = move |url: &str| announce.take().into_iter().for_each(|own| own(url));
        self.conducted_by("the inspector", Box::new(move |run| inspect(run, &mut announce)))
    }
}

#[cfg(not(feature = "inspect"))]
fn inspect<Underway>(_: &mut Underway, _: &mut dyn FnMut(&str)) -> crate::Result<crate::Outcome> {
    Err(crate::Error::setup(
        "this program was built without the inspector; build it with `--features twactor/inspect`, \
         or put `features = [\"inspect\"]` on twactor in its Cargo.toml"
            .into(),
    ))
}

//! The figures that a model publishes.
//!
//! Each committed [`Measurement`](crate::runtime::Measurement) goes to the [`FigureLedger`], which
//! keeps a [`Summary`](summary::Summary) for each name. [`Figures`] is a copy of those as of some
//! time, for the program to read, and [`tables`] writes it out.

mod figure;
mod ledger;
mod summary;
mod tables;

use std::ops::Index;
use std::vec;

pub use self::figure::Figure;
pub(crate) use self::ledger::FigureLedger;

/// The named results of a model, from [`Simulation::figures`](crate::Simulation::figures). They
/// display as a table, in the order of their names.
///
/// A handler or a process publishes a [`Figure`] with [`observe`](crate::Context::observe) or
/// [`set_level`](crate::Context::set_level), and needs no object to collect it:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Resource;
///
/// #[twactor::process]
/// async fn shopper(cx: &Context<Process>, till: Addr<Resource>) {
///     let arrived = cx.now();
///     let _till = till.acquire(cx).await;
///     cx.observe("wait", cx.now() - arrived);
///     cx.sleep(3.0).await;
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let till = sim.add("till", Resource::new(1));
/// for _ in 0..3 {
///     sim.start(shopper(till));
/// }
/// sim.run().wait()?;
/// let wait = &sim.figures()["wait"];
/// assert_eq!((wait.count(), wait.mean(), wait.max()), (3, 3.0, 6.0));
/// # twactor::Result::Ok(())
/// ```
///
/// As an iterator they give each name with its mean, so the closure of an
/// [`Experiment`](crate::Experiment) can return them.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    /// In the order of their names.
    figures: Vec<Figure>,
    pub(crate) warm_up: f64,
    pub(crate) now: f64,
}

impl Figures {
    /// The figure called `name`, if anything has been published under that name.
    pub fn get(&self, name: &str) -> Option<&Figure> {
        let place = self.figures.binary_search_by(|figure| figure.name().cmp(name)).ok()?;
        Some(&self.figures[place])
    }

    /// All of them, in the order of their names.
    pub fn all(&self) -> &[Figure] {
        &self.figures
    }
}

/// As [`get`](Figures::get), but panics if there is no such figure.
impl Index<&str> for Figures {
    type Output = Figure;

    #[track_caller]
    fn index(&self, name: &str) -> &Figure {
        const SHOWN: usize = 20;
        let Some(figure) = self.get(name) else {
            let names = Vec::from_iter(self.figures.iter().take(SHOWN).map(Figure::name));
            let more = if self.figures.len() > SHOWN { " and more" } else { "" };
            panic!(
                "nothing has been published as `{name}`; there are {names:?}{more}. Use `get` for \
                 a figure that a run may lack"
            )
        };
        figure
    }
}

/// Each name with its mean.
impl IntoIterator for Figures {
    type Item = (String, f64);
    type IntoIter = vec::IntoIter<(String, f64)>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.figures.iter().map(|own| (own.name().into(), own.mean()))).into_iter()
    }
}

//! The simulation's methods for constant data.

use std::any::type_name;
use std::sync::Arc;

use super::setup::Simulation;

impl Simulation {
    /// Gives the model constant data, such as a map, which any handler or process reads with
    /// [`cx.constant()`](crate::Context::constant).
    ///
    /// A model has one constant of each type, and a second is refused. It must not change, so it may
    /// hold no lock or atomic that handlers use.
    ///
    /// A checkpoint does not store it, since the program that resumes adds it again. To have a changed
    /// constant refused there, or one that differs between the ranks of a cluster, also pass its type
    /// to [`register_value`](Self::register_value). The types that need no such call, such as `f64`,
    /// are always checked.
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// struct Terrain {
    ///     hours_to_cross: Vec<f64>,
    /// }
    ///
    /// #[twactor::process]
    /// async fn march(cx: &Context<Process>) {
    ///     for &hours in &cx.constant::<Terrain>().hours_to_cross {
    ///         cx.sleep(hours).await;
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// sim.add_constant(Terrain { hours_to_cross: vec![1.0, 4.0, 2.0] });
    /// sim.start(march());
    /// sim.run().wait()?;
    /// assert_eq!(sim.now(), 7.0);
    /// # twactor::Result::Ok(())
    /// ```
    #[track_caller]
    pub fn add_constant<C: Send + Sync + 'static>(&mut self, constant: C) {
        if self.try_constant::<C>().is_some() {
            return self.refuse(&format!(
                "the model has a constant of the type `{}` already; wrap the second in a struct of its own",
                type_name::<C>()
            ));
        }
        self.runner_mut().note_change();
        let names = Arc::make_mut(&mut self.runner_mut().world.names);
        names.constants.add(names.simulation, Arc::new(constant));
    }

    /// The [constant](Self::add_constant) of type `C`, if the model has one.
    pub fn try_constant<C: Send + Sync + 'static>(&self) -> Option<&C> {
        self.runner().world.names.constants.get()
    }
}

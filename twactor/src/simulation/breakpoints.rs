//! The conditions on states that end a run.

use std::any::Any;

use crate::api::{Addr, SimObject};
use crate::engine::World;
use crate::engine::stepping::Watcher;
use crate::error::{Error, Result};
use crate::order::Target;
use crate::runtime::FOREIGN_ADDRESS;
use crate::store::Message;

type Condition = Box<dyn FnMut(&dyn Any) -> bool + Send>;

#[derive(Default)]
pub(super) struct Breakpoints(Vec<(Target, Condition)>);

impl Breakpoints {
    pub fn add<T: SimObject>(
        &mut self,
        addr: Addr<T>,
        mut condition: impl FnMut(&T) -> bool + Send + 'static,
    ) {
        self.0.push((
            addr.target,
            Box::new(move |state| state.downcast_ref().is_some_and(&mut condition)),
        ));
    }

    /// Gives `None` if there is no condition.
    pub fn watcher(&mut self, world: &World) -> Result<Option<&mut dyn Watcher>> {
        if self.0.iter().any(|(target, _)| !world.owns(*target)) {
            return Err(Error::setup(format!("`break_when` was refused: {FOREIGN_ADDRESS}")));
        }
        Ok(if self.0.is_empty() { None } else { Some(self) })
    }
}

impl Watcher for Breakpoints {
    fn after(&mut self, world: &mut World, receiver: Target, _: &[Message]) -> bool {
        let mut own = self.0.iter_mut().filter(|(target, _)| *target == receiver);
        own.any(|(_, condition)| world.state(receiver).is_some_and(|state| condition(state)))
    }
}

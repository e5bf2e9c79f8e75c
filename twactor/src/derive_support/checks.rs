//! The checks that span several blocks of handlers. A macro sees one block at a time, so these run
//! while constants are evaluated. The macro supplies each message, with the names in it.

use crate::api::{HandlerOutline, TraitOutline, is_same};
use crate::store::Abilities;

impl TraitOutline {
    /// Those of all its handlers, and of its supertraits' too.
    pub const fn abilities(&self) -> Abilities {
        let (mut all, mut index) = (Abilities::NONE, 0);
        while index < self.handlers.len() {
            all = all.with(self.handlers[index].abilities);
            index += 1;
        }
        index = 0;
        while index < self.supertraits.len() {
            if let Some(supertrait) = self.supertraits[index] {
                all = all.with(supertrait.abilities());
            }
            index += 1;
        }
        all
    }

    const fn handler(&self, name: &str) -> Option<&HandlerOutline> {
        let mut index = 0;
        while index < self.handlers.len() {
            if is_same(self.handlers[index].name, name) {
                return Some(&self.handlers[index]);
            }
            index += 1;
        }
        None
    }

    pub const fn declares(&self, name: &str) -> bool {
        self.handler(name).is_some()
    }

    /// Whether an override with these `options` asks for none that the declaration lacks.
    pub const fn allows(&self, name: &str, options: u8) -> bool {
        match self.handler(name) {
            Some(declared) => declared.options & options == options,
            None => true,
        }
    }

    /// Whether a supertrait declares a handler of this name.
    pub const fn inherits(&self, name: &str) -> bool {
        let mut index = 0;
        while index < self.supertraits.len() {
            if let Some(above) = self.supertraits[index]
                && (above.declares(name) || above.inherits(name))
            {
                return true;
            }
            index += 1;
        }
        false
    }

    /// Whether a type whose own blocks tell of these `abilities` is run in a way that suits the trait.
    pub(super) const fn suits(&self, abilities: Abilities, is_mortal: bool) -> bool {
        let waits =
            !self.abilities().covers(Abilities::WAITS) || abilities.covers(Abilities::WAITS);
        waits && (abilities.need_wrapper(is_mortal) || !self.abilities().need_wrapper(is_mortal))
    }

    /// The error if a type's own `blocks` have a handler with the name of one of these.
    pub(super) const fn namesake_error(&self, blocks: &[&[&str]]) -> Option<&'static str> {
        let mut index = 0;
        while index < self.handlers.len() {
            if count(blocks, self.handlers[index].name) > 0 {
                return Some(self.handlers[index].namesake_error);
            }
            index += 1;
        }
        None
    }
}

/// How many handlers of this name the `blocks` have.
const fn count(blocks: &[&[&str]], name: &str) -> usize {
    let (mut count, mut block) = (0, 0);
    while block < blocks.len() {
        let mut index = 0;
        while index < blocks[block].len() {
            count += is_same(blocks[block][index], name) as usize;
            index += 1;
        }
        block += 1;
    }
    count
}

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
        self.has_other(self.id, name)
    }

    /// Whether it or a trait above it declares a handler of this `name`, and is not the trait `id`.
    const fn has_other(&self, id: &str, name: &str) -> bool {
        let mut index = 0;
        while index < self.supertraits.len() {
            if let Some(above) = self.supertraits[index]
                && above.has_other(id, name)
            {
                return true;
            }
            index += 1;
        }
        self.declares(name) && !is_same(self.id, id)
    }

    /// The error if two of its supertraits lead to different handlers of one name.
    pub const fn ambiguity_error(&self) -> Option<&'static str> {
        let (count, mut pair) = (self.supertraits.len(), 0);
        while pair < count * count {
            if let (Some(one), Some(other)) =
                (self.supertraits[pair / count], self.supertraits[pair % count])
                && pair / count < pair % count
                && let Some(error) = one.clash_with(other)
            {
                return Some(error);
            }
            pair += 1;
        }
        None
    }

    const fn clash_with(&self, other: &Self) -> Option<&'static str> {
        let mut index = 0;
        while index < self.handlers.len() {
            if other.has_other(self.id, self.handlers[index].name) {
                return Some(self.handlers[index].ambiguity_error);
            }
            index += 1;
        }
        index = 0;
        while index < self.supertraits.len() {
            if let Some(above) = self.supertraits[index]
                && let Some(error) = above.clash_with(other)
            {
                return Some(error);
            }
            index += 1;
        }
        None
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
            if any_has(blocks, self.handlers[index].name) {
                return Some(self.handlers[index].namesake_error);
            }
            index += 1;
        }
        None
    }
}

/// Whether one of the `blocks` has a handler of this name.
const fn any_has(blocks: &[&[&str]], name: &str) -> bool {
    match blocks {
        [] => false,
        [block, rest @ ..] => {
            let mut index = 0;
            while index < block.len() && !is_same(block[index], name) {
                index += 1;
            }
            index < block.len() || any_has(rest, name)
        }
    }
}

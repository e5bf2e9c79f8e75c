//! The objects whose states may be [anchored](crate::store::StateVTable).
//!
//! Their anchors are released when the segment ends, so that between segments an `Arc` counts only
//! the references that the model holds.

use crate::runtime::Arena;
use crate::store::ObjectKey;

#[derive(Default)]
pub(super) struct Anchors {
    objects: Vec<ObjectKey>,
    /// One bit for each [dense index](ObjectKey::dense_index), set if its object is listed.
    listed: Vec<u64>,
}

impl Anchors {
    #[inline(never)]
    pub fn add(&mut self, object: ObjectKey) {
        let (word, bit) = (object.dense_index() / 64, 1 << (object.dense_index() % 64));
        if self.listed.len() <= word {
            self.listed.resize(word + 1, 0);
        }
        if self.listed[word] & bit == 0 {
            self.listed[word] |= bit;
            self.objects.push(object);
        }
    }

    pub fn release(self, arena: &mut Arena) {
        self.objects.into_iter().for_each(|object| arena.get_mut(object).release_anchors());
    }
}

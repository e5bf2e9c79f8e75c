//! The vector and the deque that note their changes.

use std::collections::VecDeque;
use std::ops::{Index, IndexMut};
use std::slice::SliceIndex;

use super::common::tracked_collection;
use super::tracked::{Tracked, Undoable};

/// A change at an index, with the value that was there.
#[derive(Clone)]
pub(super) enum Change<T> {
    Set(usize, T),
    Inserted(usize),
    Removed(usize, T),
    /// An element was removed, and the last one took its place.
    SwapRemoved(usize, T),
}

/// A `Vec` that notes its changes, so that saving its object's state need not copy it. See
/// [the module](super).
pub struct TrackedVec<T: Clone>(Tracked<Vec<T>>);

/// A `VecDeque` that notes its changes, so that saving its object's state need not copy it. See
/// [the module](super).
pub struct TrackedDeque<T: Clone>(Tracked<VecDeque<T>>);

tracked_collection!(TrackedVec<T> where [T: Clone] of T, in Vec<T>);
tracked_collection!(TrackedDeque<T> where [T: Clone] of T, in VecDeque<T>);

crate::derive_support::probe::sequences! {
    [T: Clone + 'static] TrackedVec<T>,
    [T: Clone + 'static] TrackedDeque<T>,
}

/// What the vector and the deque have in common. An index that is out of bounds is not noted, so
/// that it is the operation itself that panics, with the same text on every engine.
macro_rules! sequence {
    ($name:ident in $inner:ident, $push:ident) => {
        impl<T: Clone> Undoable for $inner<T> {
            type Change = Change<T>;

            fn undo(&mut self, change: Change<T>) {
                match change {
                    Change::Set(index, value) => self[index] = value,
                    Change::Inserted(index) => drop(self.remove(index)),
                    Change::Removed(index, value) => self.insert(index, value),
                    Change::SwapRemoved(index, value) => {
                        let end = self.len();
                        self.$push(value);
                        self.swap(index, end);
                    }
                }
            }
        }

        impl<T: Clone> $name<T> {
            /// The element at `index`, to be changed.
            #[inline]
            pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
                (index < self.len()).then(|| &mut self[index])
            }

            /// Adds an element at the end.
            pub fn $push(&mut self, value: T) {
                self.insert(self.len(), value);
            }

            /// Adds an element at `index`, and moves the later ones back.
            ///
            /// # Panics
            ///
            /// If `index` is above the length.
            #[track_caller]
            pub fn insert(&mut self, index: usize, value: T) {
                let storage = self.0.change();
                storage.data.insert(index, value);
                storage.note(|_| Change::Inserted(index));
            }

            /// Exchanges two elements.
            ///
            /// # Panics
            ///
            /// If an index is out of bounds.
            #[track_caller]
            pub fn swap(&mut self, a: usize, b: usize) {
                let storage = self.0.change();
                if a.max(b) < storage.data.len() {
                    for index in [a, b] {
                        storage.note(|data| Change::Set(index, data[index].clone()));
                    }
                }
                storage.data.swap(a, b);
            }

            /// Removes the elements from `len` on.
            pub fn truncate(&mut self, len: usize) {
                (len..self.len()).rev().for_each(|index| drop(self.remove(index)));
            }

            /// Notes a change to the element at `index`, if there is one, and gives the collection.
            #[inline]
            fn about_to_change(
                &mut self,
                index: usize,
                change: fn(usize, T) -> Change<T>,
            ) -> &mut $inner<T> {
                let storage = self.0.change();
                if index < storage.data.len() {
                    storage.note(|data| change(index, data[index].clone()));
                }
                &mut storage.data
            }

            fn remove_last(&mut self) -> Option<T> {
                self.remove(self.len().checked_sub(1)?).into()
            }
        }

        impl<T: Clone> IndexMut<usize> for $name<T> {
            #[inline]
            #[track_caller]
            fn index_mut(&mut self, index: usize) -> &mut T {
                &mut self.about_to_change(index, Change::Set)[index]
            }
        }

        impl<T: Clone> Extend<T> for $name<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                values.into_iter().for_each(|value| self.$push(value));
            }
        }
    };
}

sequence!(TrackedVec in Vec, push);
sequence!(TrackedDeque in VecDeque, push_back);

impl<T: Clone> TrackedVec<T> {
    /// Removes the last element.
    pub fn pop(&mut self) -> Option<T> {
        self.remove_last()
    }

    /// Removes the element at `index`, and moves the later ones forward.
    ///
    /// # Panics
    ///
    /// If `index` is out of bounds.
    #[track_caller]
    pub fn remove(&mut self, index: usize) -> T {
        self.about_to_change(index, Change::Removed).remove(index)
    }

    /// Removes the element at `index`. The last one takes its place.
    ///
    /// # Panics
    ///
    /// If `index` is out of bounds.
    #[track_caller]
    pub fn swap_remove(&mut self, index: usize) -> T {
        self.about_to_change(index, Change::SwapRemoved).swap_remove(index)
    }

    /// The first element, to be changed.
    pub fn first_mut(&mut self) -> Option<&mut T> {
        self.get_mut(0)
    }

    /// The last element, to be changed.
    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.get_mut(self.len().checked_sub(1)?)
    }
}

impl<T: Clone, I: SliceIndex<[T]>> Index<I> for TrackedVec<T> {
    type Output = I::Output;

    #[inline]
    #[track_caller]
    fn index(&self, index: I) -> &I::Output {
        &self.0.get()[index]
    }
}

impl<T: Clone> TrackedDeque<T> {
    /// Adds an element at the front.
    pub fn push_front(&mut self, value: T) {
        self.insert(0, value);
    }

    /// Removes the first element.
    pub fn pop_front(&mut self) -> Option<T> {
        self.remove(0)
    }

    /// Removes the last element.
    pub fn pop_back(&mut self) -> Option<T> {
        self.remove_last()
    }

    /// Removes the element at `index`, if there is one.
    pub fn remove(&mut self, index: usize) -> Option<T> {
        self.get(index)?;
        self.about_to_change(index, Change::Removed).remove(index)
    }

    /// The first element, to be changed.
    pub fn front_mut(&mut self) -> Option<&mut T> {
        self.get_mut(0)
    }

    /// The last element, to be changed.
    pub fn back_mut(&mut self) -> Option<&mut T> {
        self.get_mut(self.len().checked_sub(1)?)
    }
}

impl<T: Clone> Index<usize> for TrackedDeque<T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, index: usize) -> &T {
        &self.0.get()[index]
    }
}

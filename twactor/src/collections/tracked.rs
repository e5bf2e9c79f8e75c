//! The core of the tracked collections: a collection with a journal of its changes.
//!
//! A snapshot copies nothing. It is a *mark*, a position in the journal, and restoring it undoes
//! the changes after that position.
//!
//! A handler may also replace the whole field, or move it into a message. So snapshots share the
//! storage with their collection, and a collection that has left its field makes a copy before it
//! changes. The storage then stays as it was, for the snapshots to restore from.

use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use crate::runtime::is_in_handler;

/// A collection whose changes can be undone one by one.
pub(super) trait Undoable: Clone + Default {
    type Change: Clone;

    fn undo(&mut self, change: Self::Change);
}

/// Copies of the whole collection, each with the number of the step that it undoes.
type Wholes<C> = VecDeque<(u64, C)>;

/// A collection and its journal. Each entry of the journal is a *step*, and steps are numbered.
#[derive(Clone)]
pub(super) struct Storage<C: Undoable> {
    pub data: C,
    /// How to undo each change, oldest first. `None` stands for arbitrary changes, which are undone
    /// by going back to the copy in `wholes` that has the step's number.
    steps: VecDeque<Option<C::Change>>,
    /// Those copies. They are kept apart so that dropping steps need not read them.
    wholes: Option<Box<Wholes<C>>>,
    /// The number of the first step. Numbers start at 1.
    first: u64,
    /// Whether changes must be noted. They need not be if there is no snapshot, or if a whole copy
    /// has been made since the latest one.
    is_noting: bool,
}

impl<C: Undoable> Storage<C> {
    /// Notes a change, if need be. `change` describes it from the collection before it.
    #[inline]
    pub fn note(&mut self, change: impl FnOnce(&C) -> C::Change) {
        if self.is_noting {
            self.steps.push_back(Some(change(&self.data)));
        }
    }

    /// The collection, for changes of any kind. If changes are being noted, it is first copied
    /// whole.
    pub fn whole(&mut self) -> &mut C {
        if self.is_noting {
            self.note_whole(self.data.clone());
            self.is_noting = false;
        }
        &mut self.data
    }

    pub fn clear(&mut self) {
        let data = mem::take(&mut self.data);
        if mem::take(&mut self.is_noting) {
            self.note_whole(data);
        }
    }

    fn note_whole(&mut self, before: C) {
        let number = self.end();
        self.wholes.get_or_insert_default().push_back((number, before));
        self.steps.push_back(None);
    }

    /// Drops the steps before the one that has this number.
    #[inline]
    fn forget_before(&mut self, number: u64) {
        if number == self.end() {
            // This also starts the ring afresh, where it is still in the cache.
            self.steps.clear();
        } else {
            self.steps.drain(..(number - self.first) as usize);
        }
        self.first = number;
        if let Some(wholes) = &mut self.wholes {
            wholes.drain(..wholes.partition_point(|whole| whole.0 < number));
        }
    }

    /// The number that the next step will get.
    fn end(&self) -> u64 {
        self.first + self.steps.len() as u64
    }
}

/// The storage, as a collection shares it with its snapshots. [`Tracked`] has the rules of access.
struct Shared<C: Undoable> {
    storage: UnsafeCell<Storage<C>>,
    /// The steps before this one served only snapshots that have been dropped.
    needed_from: AtomicU64,
}

// SAFETY: other threads only read the storage, as `Tracked::storage_mut` explains.
unsafe impl<C: Undoable<Change: Send + Sync> + Send + Sync> Sync for Shared<C> {}

/// Whether a [`Tracked`] is the collection itself, or a snapshot of it.
enum Role<C> {
    /// The one collection that uses the storage. `home` is its address when it was last saved, or 0
    /// if it has not been saved with this storage.
    Owner { home: usize },
    /// `mark` is the number of the first step to undo, or 0 once the snapshot has been restored. A
    /// snapshot reads as the `empty` collection.
    Snapshot { mark: u64, empty: C },
}

/// A collection that notes its changes, or a snapshot of one.
///
/// One storage has at most one owner, and any number of snapshots. An owner is *at home* while it
/// has the address at which it was last saved, and so still lies in the snapshots' object.
///
/// | State | Reading gives | A change |
/// |---|---|---|
/// | Owner without snapshots | The storage's data | Is made in place. The journal is dropped. |
/// | Owner with snapshots, at home | The storage's data | Is made in place, and can be undone. |
/// | Owner with snapshots, not at home | The storage's data | Is made to a copy in new storage. |
/// | Snapshot | An empty collection | Turns it into an owner of new, empty storage. |
///
/// The second row holds only for a change by a handler, or by [`save`](Self::save). Any other
/// caller gets a copy, as in the third. [`restore`](Self::restore) changes the storage in place if
/// the field still holds its owner, and otherwise works on a copy.
///
/// So the storage is written only through a unique borrow of its owner. While it has snapshots,
/// that happens only inside their object, on the thread that has the object. An owner that has left
/// may be on another thread, but then both sides only read until the last snapshot is gone.
///
/// Snapshots must be restored newest first. Those that are not restored must be dropped oldest
/// first, because dropping one lets the next `save` forget all steps before its mark.
pub(super) struct Tracked<C: Undoable> {
    shared: Arc<Shared<C>>,
    role: Role<C>,
}

impl<C: Undoable> Tracked<C> {
    pub fn new(data: C) -> Self {
        Self::owning(Storage {
            data,
            steps: VecDeque::new(),
            wholes: None,
            first: 1,
            is_noting: false,
        })
    }

    fn owning(storage: Storage<C>) -> Self {
        let shared = Shared { storage: UnsafeCell::new(storage), needed_from: AtomicU64::new(0) };
        Self { shared: Arc::new(shared), role: Role::Owner { home: 0 } }
    }

    #[inline]
    pub fn get(&self) -> &C {
        match &self.role {
            // SAFETY: only the owner changes the storage, and it is borrowed.
            Role::Owner { .. } => unsafe { &(*self.shared.storage.get()).data },
            Role::Snapshot { empty, .. } => empty,
        }
    }

    /// The storage, for a change that the caller notes in it.
    #[inline]
    pub fn change(&mut self) -> &mut Storage<C> {
        self.storage_mut(is_in_handler())
    }

    pub fn into_inner(mut self) -> C {
        mem::take(self.change().whole())
    }

    /// The storage for a change, in place or as a copy, by the table on [`Tracked`]. `is_trusted`
    /// says that the caller is a handler or the kernel, and so runs on the thread that has the
    /// object.
    #[inline]
    fn storage_mut(&mut self, is_trusted: bool) -> &mut Storage<C> {
        let (address, has_snapshots) =
            (std::ptr::from_ref(self).addr(), Arc::strong_count(&self.shared) > 1);
        let Role::Owner { home } = self.role else { return self.move_out() };
        if has_snapshots && !(is_trusted && home == address) {
            return self.move_out();
        }
        // Pairs with the drop of a snapshot on another thread.
        fence(Ordering::Acquire);
        // SAFETY: the owner is borrowed uniquely. If there are snapshots, it still lies in its
        // object and that object's worker is the caller, which is the one that reads them.
        let storage = unsafe { &mut *self.shared.storage.get() };
        if !has_snapshots {
            storage.is_noting = false;
            if !storage.steps.is_empty() {
                storage.forget_before(storage.end());
            }
        }
        storage
    }

    /// Becomes the owner of a new copy, and leaves the old storage to the snapshots.
    #[cold]
    fn move_out(&mut self) -> &mut Storage<C> {
        *self = Self::new(self.get().clone());
        self.storage_mut(false)
    }

    /// Gives a snapshot, and makes the present address this owner's home.
    pub fn save(&mut self) -> Self {
        self.storage_mut(true);
        self.role = Role::Owner { home: std::ptr::from_ref(self).addr() };
        let needed_from = self.shared.needed_from.load(Ordering::Relaxed);
        let storage = self.storage_mut(true);
        if needed_from > storage.first {
            storage.forget_before(needed_from);
        }
        storage.is_noting = true;
        let role = Role::Snapshot { mark: storage.end(), empty: C::default() };
        Self { shared: self.shared.clone(), role }
    }

    /// Goes back to `snapshot`, which is only fit to be dropped afterwards. If that is an ordinary
    /// collection and not a snapshot, the two are swapped.
    pub fn restore(&mut self, snapshot: &mut Self) {
        let Role::Snapshot { mark, .. } = &mut snapshot.role else {
            return mem::swap(self, snapshot);
        };
        let mark = mem::take(mark);
        if !Arc::ptr_eq(&self.shared, &snapshot.shared) {
            // SAFETY: the owner has left its field, and so no longer changes this storage.
            *self = Self::owning(unsafe { &*snapshot.shared.storage.get() }.clone());
        }
        // SAFETY: this is the owner, borrowed uniquely, and it lies in the snapshots' object.
        let storage = unsafe { &mut *self.shared.storage.get() };
        assert!(mark >= storage.first, "snapshots are dropped oldest first");
        while storage.end() > mark {
            match storage.steps.pop_back().expect("the mark lies in the journal") {
                Some(change) => storage.data.undo(change),
                None => {
                    let whole = storage.wholes.as_mut().and_then(|wholes| wholes.pop_back());
                    storage.data = whole.expect("such a step has a copy").1;
                }
            }
        }
        storage.is_noting = true;
    }
}

impl<C: Undoable> Drop for Tracked<C> {
    fn drop(&mut self) {
        if let Role::Snapshot { mark: mark @ 1.., .. } = self.role {
            self.shared.needed_from.store(mark, Ordering::Relaxed);
        }
    }
}

/// What the three collections have in common.
macro_rules! tracked_collection {
    ($name:ident<$($param:ident),*> where [$($bounds:tt)*] of $item:ty, in $inner:ty) => {
        impl<$($param),*> $name<$($param),*> where $($bounds)* {
            /// An empty collection.
            pub fn new() -> Self {
                <$inner>::new().into()
            }

            /// Removes everything.
            pub fn clear(&mut self) {
                self.0.change().clear();
            }
        }

        impl<$($param),*> crate::runtime::Snapshot for $name<$($param),*>
        where
            $($param: Send + Sync + 'static,)*
            $($bounds)*
        {
            fn copy(&self) -> Self {
                self.clone()
            }

            fn save(&mut self) -> Self {
                Self(self.0.save())
            }

            fn restore(&mut self, snapshot: &mut Self) {
                self.0.restore(&mut snapshot.0);
            }

            fn heap_bytes(&self) -> usize {
                0
            }
        }

        impl<$($param),*> std::ops::Deref for $name<$($param),*> where $($bounds)* {
            type Target = $inner;

            #[inline]
            fn deref(&self) -> &$inner {
                self.0.get()
            }
        }

        /// This copies the whole collection, once for each snapshot.
        impl<$($param),*> std::ops::DerefMut for $name<$($param),*> where $($bounds)* {
            fn deref_mut(&mut self) -> &mut $inner {
                self.0.change().whole()
            }
        }

        impl<$($param),*> From<$inner> for $name<$($param),*> where $($bounds)* {
            fn from(collection: $inner) -> Self {
                Self(Tracked::new(collection))
            }
        }

        impl<$($param),*, const N: usize> From<[$item; N]> for $name<$($param),*> where $($bounds)* {
            fn from(items: [$item; N]) -> Self {
                items.into_iter().collect()
            }
        }

        impl<$($param),*> Clone for $name<$($param),*> where $($bounds)* {
            fn clone(&self) -> Self {
                self.0.get().clone().into()
            }
        }

        impl<$($param),*> Default for $name<$($param),*> where $($bounds)* {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<$($param: std::fmt::Debug),*> std::fmt::Debug for $name<$($param),*> where $($bounds)* {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.get().fmt(f)
            }
        }

        impl<$($param: serde::Serialize),*> serde::Serialize for $name<$($param),*> where $($bounds)* {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.0.get().serialize(serializer)
            }
        }

        impl<'de, $($param: serde::Deserialize<'de>),*> serde::Deserialize<'de> for $name<$($param),*> where $($bounds)* {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$inner>::deserialize(deserializer).map(Self::from)
            }
        }

        impl<$($param: PartialEq),*> PartialEq for $name<$($param),*> where $($bounds)* {
            fn eq(&self, other: &Self) -> bool {
                self.0.get() == other.0.get()
            }
        }

        impl<$($param: Eq),*> Eq for $name<$($param),*> where $($bounds)* {}

        impl<$($param),*> FromIterator<$item> for $name<$($param),*> where $($bounds)* {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                items.into_iter().collect::<$inner>().into()
            }
        }

        impl<$($param),*> IntoIterator for $name<$($param),*> where $($bounds)* {
            type Item = $item;
            type IntoIter = <$inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.into_inner().into_iter()
            }
        }

        impl<'a, $($param),*> IntoIterator for &'a $name<$($param),*> where $($bounds)* {
            type Item = <&'a $inner as IntoIterator>::Item;
            type IntoIter = <&'a $inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.get().iter()
            }
        }

        /// This copies the whole collection, once for each snapshot.
        impl<'a, $($param),*> IntoIterator for &'a mut $name<$($param),*> where $($bounds)* {
            type Item = <&'a mut $inner as IntoIterator>::Item;
            type IntoIter = <&'a mut $inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.change().whole().iter_mut()
            }
        }
    };
}

pub(super) use tracked_collection;

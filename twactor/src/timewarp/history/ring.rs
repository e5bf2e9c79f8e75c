//! A queue whose items keep their numbers.

use std::mem;
use std::ops::{Index, IndexMut};

/// Numbers count up and wrap around. A number picks its place by its low bits.
///
/// | Number | Its place holds |
/// |---|---|
/// | From `front` up to `back` | An item of the queue |
/// | Any other | A default or an old item, or an item under another number |
///
/// So every number indexes a valid `T`, and only the caller knows whether that is the one it means.
pub(crate) struct Ring<T> {
    /// Their count is a power of two.
    places: Box<[T]>,
    pub front: u32,
    pub back: u32,
}

impl<T: Default> Default for Ring<T> {
    fn default() -> Self {
        Self { places: (0..16).map(|_| T::default()).collect(), front: 0, back: 0 }
    }
}

impl<T: Default> Ring<T> {
    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.back.wrapping_sub(self.front)
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len() as usize == self.places.len()
    }

    /// How many more items fit before it must grow.
    #[inline(always)]
    pub fn room(&self) -> usize {
        self.places.len() - self.len() as usize
    }

    /// Whether `number` is in the queue, and before `end`.
    #[inline(always)]
    pub fn has_before(&self, number: u32, end: u32) -> bool {
        number.wrapping_sub(self.front) < end.wrapping_sub(self.front)
    }

    /// The numbers in the queue.
    pub fn numbers(&self) -> impl Iterator<Item = u32> + use<T> {
        numbers(self.front, self.len())
    }

    /// The items from `first` on, up to the back or to where the ring wraps around.
    #[inline(always)]
    pub fn run_from(&self, first: u32) -> &[T] {
        let rest = &self.places[first as usize & (self.places.len() - 1)..];
        &rest[..rest.len().min(self.back.wrapping_sub(first) as usize)]
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.make_room();
        *self.extend() = item;
    }

    #[inline(always)]
    pub fn make_room(&mut self) {
        if self.is_full() {
            self.grow();
        }
    }

    /// Adds a place to a ring that is not full. It holds whatever it held last.
    #[inline(always)]
    pub fn extend(&mut self) -> &mut T {
        debug_assert!(!self.is_full());
        let number = self.back;
        self.back = number.wrapping_add(1);
        &mut self[number]
    }

    pub fn swap(&mut self, a: u32, b: u32) {
        let mask = self.places.len() - 1;
        self.places.swap(a as usize & mask, b as usize & mask);
    }

    #[cold]
    fn grow(&mut self) {
        let places = (0..2 * self.places.len()).map(|_| T::default()).collect();
        let mut old = mem::replace(self, Self { places, ..*self });
        old.numbers().for_each(|number| mem::swap(&mut self[number], &mut old[number]));
    }
}

/// `count` numbers from `first` on.
#[inline(always)]
pub(super) fn numbers(first: u32, count: u32) -> impl Iterator<Item = u32> {
    (0..count).map(move |offset| first.wrapping_add(offset))
}

impl<T> Index<u32> for Ring<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, number: u32) -> &T {
        // SAFETY: there is at least one place, so the masked number is less than their count.
        unsafe { self.places.get_unchecked(number as usize & (self.places.len() - 1)) }
    }
}

impl<T> IndexMut<u32> for Ring<T> {
    #[inline(always)]
    fn index_mut(&mut self, number: u32) -> &mut T {
        // SAFETY: as in `index`.
        unsafe { self.places.get_unchecked_mut(number as usize & (self.places.len() - 1)) }
    }
}

//! Reads values that were written before their types gained fields.
//!
//! The bytes have no names, so they do not tell which fields they lack. But a value's
//! [fingerprint](mod@super::fingerprint) covers the names and the values that it had. So a search
//! guesses the new fields, and a [`Reader`] leaves those to their defaults. The guess is right if the
//! value then has the stored fingerprint, taken without them.
//!
//! The search tries small guesses first, and adds only fields that are read after those of a guess.
//! To leave out a field without a default fails at once, so only the others make it branch.

mod reader;

use std::cell::RefCell;
use std::collections::VecDeque;

use self::reader::Reader;
use super::codec::{CodecContext, fingerprint};
use super::fingerprint::{Field, omitting};
use super::registry::Portable;

/// The search for one value gives up after so many guesses, or after reading so many bytes.
const MOST_GUESSES: usize = 50_000;
const MOST_BYTES: usize = 1 << 28;

thread_local! {
    /// The fields that have proved to be new, while this thread reads leniently.
    static GAINED: RefCell<Option<Vec<Field>>> = const { RefCell::new(None) };
}

/// Lets values lack fields while `read` runs, and gives the fields that they lacked.
pub(crate) fn leniently<R>(read: impl FnOnce() -> R) -> (R, Vec<Field>) {
    struct Leave;

    impl Drop for Leave {
        fn drop(&mut self) {
            GAINED.set(None);
        }
    }

    GAINED.set(Some(Vec::new()));
    let _leave = Leave;
    (read(), GAINED.take().unwrap_or_default())
}

/// The value with this fingerprint that `bytes` give with some fields left to their defaults. Gives
/// `None` if there is none, or if this thread does not read leniently.
pub(super) fn decode<T: Portable>(bytes: &[u8], print: u32) -> Option<T> {
    let mut value = None;
    search(bytes, &mut |reader| {
        let omitted = reader.omitted;
        let is_same = |value: &T| omitting(omitted, || fingerprint(value)) as u32 == print;
        let read = T::deserialize(&mut *reader).ok();
        value = read.filter(|value| reader.is_at_end() && is_same(value));
        value.is_some()
    });
    value
}

fn search(bytes: &[u8], fits: &mut dyn FnMut(&mut Reader<'_>) -> bool) {
    let Some(known) = GAINED.with_borrow(Clone::clone) else { return };
    let mut attempt = |guess: &[Field]| {
        CodecContext::forget_error();
        let mut reader = Reader::new(bytes, guess);
        if fits(&mut reader) { Ok(()) } else { Err(reader.into_trail()) }
    };
    if !known.is_empty() && attempt(&known).is_ok() {
        return;
    }
    let (mut guesses, mut cost) = (VecDeque::from([Vec::new()]), 0);
    for _ in 0..MOST_GUESSES {
        let Some(guess) = guesses.pop_front().filter(|_| cost < MOST_BYTES) else { break };
        let Err((fields, bytes_read)) = attempt(&guess) else {
            let new = guess.into_iter().filter(|field| !known.contains(field));
            return GAINED.with_borrow_mut(|gained| gained.get_or_insert_default().extend(new));
        };
        cost += bytes_read;
        let later = fields.rsplit(|field| Some(field) == guess.last()).next().unwrap_or_default();
        let room = MOST_GUESSES.saturating_sub(guesses.len());
        guesses.extend(later.iter().take(room).map(|&field| [&guess[..], &[field]].concat()));
    }
    CodecContext::forget_error();
}

//! The buffer in which messages move from one worker's pool to another's.

use std::mem;

use super::flags::EventFlags;
use super::{Body, MessageHeader, Pool, Slot};
use crate::order::Time;
use crate::store::hints::{prefetch, prefetch_for_writing};
use crate::store::message::Message;

/// Messages on their way from one pool to another, as the headers and bodies that a pool holds.
///
/// | State of a message | Owner of its arguments | Entered by |
/// |---|---|---|
/// | In the sender's pool | Its slot there | [`Pool::put`] |
/// | Packed | This buffer | `pack`, which frees that slot |
/// | In the receiver's pool | A new slot there | `unpack` |
/// | A [`Message`] | Its payload | `take_all` |
///
/// `append` and `pop` move packed messages between buffers. A body cannot drop its own arguments,
/// so dropping the buffer unpacks it into a temporary pool, which does.
#[derive(Default)]
pub(crate) struct MessageBuffer {
    headers: Vec<MessageHeader>,
    /// One for each header that has a body, in the same order.
    bodies: Vec<Body>,
}

impl MessageBuffer {
    /// Moves a message in from `pool`.
    #[inline]
    pub fn pack(&mut self, pool: &mut Pool, slot: Slot) {
        let header = pool[slot].take();
        pool.recycle(slot);
        if header.has_body() {
            self.bodies.push(mem::replace(&mut pool.bodies[slot as usize], Body::empty()));
            let next = self.bodies.as_ptr_range().end.wrapping_add(1);
            [next, next.wrapping_byte_add(64)].into_iter().for_each(prefetch_for_writing);
        }
        self.headers.push(header);
        // Another core read this buffer last, and a store that must wait for it holds up all later
        // ones.
        prefetch_for_writing(self.headers.as_ptr_range().end.wrapping_add(1));
    }

    /// Moves every message to `pool`, and adds their slots to `slots`, in the order packed.
    #[inline]
    pub fn unpack(&mut self, pool: &mut Pool, slots: &mut Vec<Slot>) {
        // Another core wrote these, so all are asked for at once.
        self.headers.iter().take(64).for_each(|header| prefetch(header));
        self.bodies.iter().take(64).for_each(|body| prefetch(body));
        let mut bodies = self.bodies.drain(..);
        slots.extend(self.headers.drain(..).map(|mut header| {
            header.flags.set(EventFlags::DISPLACED, true);
            let slot = pool.claim();
            if header.has_body() {
                pool.has_bodies = true;
                pool.bodies[slot as usize] =
                    bodies.next().expect("a body is packed with its header");
            }
            pool[slot] = header;
            slot
        }));
    }

    /// Moves every message out, by way of `pool`.
    pub fn take_all(&mut self, pool: &mut Pool, simulation: u32) -> Vec<Message> {
        let mut slots = Vec::with_capacity(self.headers.len());
        self.unpack(pool, &mut slots);
        slots.into_iter().map(|slot| pool.take(slot, simulation)).collect()
    }

    pub fn headers(&self) -> &[MessageHeader] {
        &self.headers
    }

    pub fn times(&self) -> impl Iterator<Item = Time> {
        self.headers.iter().map(|header| header.at.time)
    }

    pub fn append(&mut self, other: &mut Self) {
        self.bodies.append(&mut other.bodies);
        self.headers.append(&mut other.headers);
    }

    /// Moves the last message to a buffer of its own.
    pub fn pop(&mut self) -> Option<Self> {
        let header = self.headers.pop()?;
        let bodies = self.bodies.pop_if(|_| header.has_body()).into_iter().collect();
        Some(Self { headers: vec![header], bodies })
    }
}

impl Drop for MessageBuffer {
    fn drop(&mut self) {
        self.unpack(&mut Pool::default(), &mut Vec::new());
    }
}

//! Carries mail between workers, without locks and without a word that several write to.
//!
//! Each pair of a sender and a receiver that have ever talked has a *lane*: a ring of *parcels*,
//! each of which holds one batch. The receiver watches the flag of the next parcel, so posting
//! writes to nothing but that parcel. The sender adds a parcel to the ring whenever it would catch
//! up with the receiver, and so never waits.
//!
//! | A parcel's flag | Its contents belong to | Entered by |
//! |---|---|---|
//! | `EMPTY` | The sender | Its making; the receiver, once it has taken the mail and read `next` |
//! | `FULL` | The receiver | The sender, once it has put mail in and set `next` to an empty parcel |

use std::ptr::NonNull;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::engine::primitives::{Cell, Lock, Primitives, Word};
use crate::timewarp::Batch;

const EMPTY: u64 = 0;
const FULL: u64 = 1;

#[repr(C, align(128))]
struct Parcel<P: Primitives> {
    flag: P::Word,
    /// The next parcel of the ring, and the mail.
    contents: P::Cell<(NonNull<Self>, Batch)>,
}

impl<P: Primitives> Parcel<P> {
    /// An empty parcel that comes before `next`, or else before itself.
    fn allocate(next: Option<NonNull<Self>>) -> NonNull<Self> {
        let contents = Cell::new((NonNull::dangling(), Batch::default()));
        let own =
            NonNull::from(Box::leak(Box::new(Self { flag: Word::in_parcel(EMPTY), contents })));
        // SAFETY: nothing else knows of this parcel yet.
        unsafe { own.as_ref().contents.write(|contents| contents.0 = next.unwrap_or(own)) };
        own
    }
}

/// Owns a ring of parcels, through any one of them.
struct Lane<P: Primitives>(NonNull<Parcel<P>>);

impl<P: Primitives> Drop for Lane<P> {
    fn drop(&mut self) {
        let mut parcel = self.0;
        loop {
            // SAFETY: both ends have gone, and the ring leads to each of its parcels once.
            parcel =
                unsafe { Box::from_raw(parcel.as_ptr()).contents.write(|contents| contents.0) };
            if parcel == self.0 {
                return;
            }
        }
    }
}

/// One of a lane's two ends, at the parcel that it fills or empties next.
struct End<P: Primitives> {
    parcel: NonNull<Parcel<P>>,
    _lane: Arc<Lane<P>>,
}

// SAFETY: mail is `Send`, and the flags give each parcel's contents to one end at a time.
unsafe impl<P: Primitives> Send for End<P> where P::Word: Send + Sync {}

impl<P: Primitives> End<P> {
    fn pair() -> [Self; 2] {
        let parcel = Parcel::allocate(None);
        let lane = Arc::new(Lane(parcel));
        [lane.clone(), lane].map(|_lane| Self { parcel, _lane })
    }

    #[inline(always)]
    fn parcel(&self) -> &Parcel<P> {
        // SAFETY: the lane keeps all its parcels.
        unsafe { self.parcel.as_ref() }
    }

    /// Empties `batch` into the lane. Only the sender's end may call this.
    fn fill(&mut self, batch: &mut Batch) {
        let put = |(next, mail): &mut (NonNull<Parcel<P>>, Batch)| {
            // The sender gets back the buffers of earlier mail, so a steady flow allocates nothing.
            mail.append(batch);
            // SAFETY: the lane keeps all its parcels.
            if *next == self.parcel || unsafe { next.as_ref() }.flag.load() == FULL {
                *next = Parcel::allocate(Some(*next));
            }
            *next
        };
        // SAFETY: this parcel was empty when the sender came to it, and only the sender fills it.
        let next = unsafe { self.parcel().contents.write(put) };
        self.parcel().flag.store(FULL);
        self.parcel = next;
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.parcel().flag.load() == FULL
    }

    #[inline(always)]
    fn has_arrived(&self) -> bool {
        self.is_full() && self.parcel().flag.has_arrived()
    }

    /// Hands `take` each batch for which `is_due` holds. Only the receiver's end may call this.
    #[inline]
    fn drain(&mut self, is_due: impl Fn(&Self) -> bool, take: &mut impl FnMut(&mut Batch)) {
        while self.is_full() && is_due(self) {
            let open = |(next, mail): &mut (NonNull<Parcel<P>>, Batch)| {
                take(mail);
                *next
            };
            // SAFETY: the parcel is full, and only the receiver empties it.
            let next = unsafe { self.parcel().contents.write(open) };
            self.parcel().flag.store(EMPTY);
            self.parcel = next;
        }
    }
}

/// Where a worker finds the lanes that others have opened to it.
struct Entrance<P: Primitives> {
    lanes: P::Lock<Vec<End<P>>>,
    /// How many have ever been opened.
    opened: P::Word,
}

/// One worker's ends of all its lanes.
#[repr(align(128))]
pub(in crate::engine) struct Mailbox<P: Primitives> {
    me: usize,
    /// By receiver.
    outgoing: Vec<Option<End<P>>>,
    incoming: Vec<End<P>>,
    entrances: Arc<[CachePadded<Entrance<P>>]>,
}

impl<P: Primitives> Mailbox<P> {
    /// One for each of so many workers.
    pub fn all(workers: usize) -> Vec<Self> {
        let entrance = || Entrance { lanes: Lock::new(Vec::new()), opened: Word::new(0) };
        let entrances: Arc<[_]> = (0..workers).map(|_| CachePadded::new(entrance())).collect();
        let mailbox = |me| Self {
            me,
            outgoing: Vec::new(),
            incoming: Vec::new(),
            entrances: entrances.clone(),
        };
        (0..workers).map(mailbox).collect()
    }

    /// Empties `batch` into the lane to a worker.
    pub fn post(&mut self, to: usize, batch: &mut Batch) {
        if self.outgoing.len() <= to {
            self.outgoing.resize_with(to + 1, || None);
        }
        let open = || {
            let ([own, theirs], Entrance { lanes, opened }) = (End::pair(), &*self.entrances[to]);
            lanes.with(|lanes| {
                lanes.push(theirs);
                opened.store(opened.load() + 1);
            });
            own
        };
        self.outgoing[to].get_or_insert_with(open).fill(batch);
    }

    #[inline]
    fn lanes(&mut self) -> &mut [End<P>] {
        let Entrance { lanes, opened } = &*self.entrances[self.me];
        if opened.load() != self.incoming.len() as u64 {
            lanes.with(|lanes| self.incoming.append(lanes));
        }
        &mut self.incoming
    }

    /// Whether [`Self::collect`] would find anything.
    #[inline]
    pub fn has_mail(&mut self) -> bool {
        self.lanes().iter().any(End::has_arrived)
    }

    /// Whether nothing is here or on its way.
    pub fn is_empty(&mut self) -> bool {
        !self.lanes().iter().any(End::is_full)
    }

    /// Hands `take` each batch that has arrived, which it must empty.
    #[inline]
    pub fn collect(&mut self, mut take: impl FnMut(&mut Batch)) {
        self.lanes().iter_mut().for_each(|lane| lane.drain(End::has_arrived, &mut take));
    }

    /// Takes all that has been posted, as one batch.
    pub fn take_all(&mut self) -> Option<Batch> {
        let mut all = Batch::default();
        let mut take = |batch: &mut Batch| all.append(batch);
        self.lanes().iter_mut().for_each(|lane| lane.drain(|_| true, &mut take));
        Some(all).filter(|all| !all.is_empty())
    }
}

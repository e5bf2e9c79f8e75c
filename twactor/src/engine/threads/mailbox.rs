//! Carries mail between workers, without locks and without a word that several write to.
//!
//! Each pair of a sender and a receiver that have ever talked has a *pipe*: a ring of *nodes*,
//! each of which holds one batch. The receiver watches the flag of the next node, so posting
//! writes to nothing but that node. The sender adds a node to the ring whenever it would catch
//! up with the receiver, and so never waits.
//!
//! | A node's flag | Its contents belong to | Entered by |
//! |---|---|---|
//! | `EMPTY` | The sender | Its making; the receiver, once it has taken the mail and read `next` |
//! | `FULL` | The receiver | The sender, once it has put mail in and set `next` to an empty node |

use std::ptr::NonNull;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::engine::primitives::{Cell, Lock, Primitives, Word};
use crate::timewarp::Batch;

const EMPTY: u64 = 0;
const FULL: u64 = 1;

#[repr(C, align(128))]
struct Node<P: Primitives> {
    flag: P::Word,
    /// The next node of the ring, and the mail.
    contents: P::Cell<(NonNull<Self>, Batch)>,
}

impl<P: Primitives> Node<P> {
    /// An empty node that comes before `next`, or else before itself.
    fn allocate(next: Option<NonNull<Self>>) -> NonNull<Self> {
        let contents = Cell::new((NonNull::dangling(), Batch::default()));
        let own = NonNull::from(Box::leak(Box::new(Self { flag: Word::in_mail(EMPTY), contents })));
        // SAFETY: nothing else knows of this node yet.
        unsafe { own.as_ref().contents.write(|contents| contents.0 = next.unwrap_or(own)) };
        own
    }
}

/// Owns a ring of nodes, through any one of them.
struct Pipe<P: Primitives>(NonNull<Node<P>>);

impl<P: Primitives> Drop for Pipe<P> {
    fn drop(&mut self) {
        let mut node = self.0;
        loop {
            // SAFETY: both ends have gone, and the ring leads to each of its nodes once.
            node = unsafe { Box::from_raw(node.as_ptr()).contents.write(|contents| contents.0) };
            if node == self.0 {
                return;
            }
        }
    }
}

/// One of a pipe's two ends, at the node that it fills or empties next.
struct End<P: Primitives> {
    node: NonNull<Node<P>>,
    _pipe: Arc<Pipe<P>>,
}

// SAFETY: mail is `Send`, and the flags give each node's contents to one end at a time.
unsafe impl<P: Primitives> Send for End<P> where P::Word: Send + Sync {}

impl<P: Primitives> End<P> {
    fn pair() -> [Self; 2] {
        let node = Node::allocate(None);
        let pipe = Arc::new(Pipe(node));
        [pipe.clone(), pipe].map(|_pipe| Self { node, _pipe })
    }

    #[inline(always)]
    fn node(&self) -> &Node<P> {
        // SAFETY: the pipe keeps all its nodes.
        unsafe { self.node.as_ref() }
    }

    /// Empties `batch` into the pipe. Only the sender's end may call this.
    fn fill(&mut self, batch: &mut Batch) {
        let put = |(next, mail): &mut (NonNull<Node<P>>, Batch)| {
            // The sender gets back the buffers of earlier mail, so a steady flow allocates nothing.
            mail.append(batch);
            // SAFETY: the pipe keeps all its nodes.
            if *next == self.node || unsafe { next.as_ref() }.flag.load() == FULL {
                *next = Node::allocate(Some(*next));
            }
            *next
        };
        // SAFETY: this node was empty when the sender came to it, and only the sender fills it.
        let next = unsafe { self.node().contents.write(put) };
        self.node().flag.store(FULL);
        self.node = next;
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.node().flag.load() == FULL
    }

    #[inline(always)]
    fn has_arrived(&self) -> bool {
        self.is_full() && self.node().flag.has_arrived()
    }

    /// Hands `take` each batch for which `is_due` holds. Only the receiver's end may call this.
    #[inline]
    fn drain(&mut self, is_due: impl Fn(&Self) -> bool, take: &mut impl FnMut(&mut Batch)) {
        while self.is_full() && is_due(self) {
            let open = |(next, mail): &mut (NonNull<Node<P>>, Batch)| {
                take(mail);
                *next
            };
            // SAFETY: the node is full, and only the receiver empties it.
            let next = unsafe { self.node().contents.write(open) };
            self.node().flag.store(EMPTY);
            self.node = next;
        }
    }
}

/// Where a worker finds the pipes that others have opened to it.
struct Entrance<P: Primitives> {
    pipes: P::Lock<Vec<End<P>>>,
    /// How many have ever been opened.
    opened: P::Word,
}

/// One worker's ends of all its pipes.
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
        let entrance = || Entrance { pipes: Lock::new(Vec::new()), opened: Word::new(0) };
        let entrances: Arc<[_]> = (0..workers).map(|_| CachePadded::new(entrance())).collect();
        let mailbox = |me| Self {
            me,
            outgoing: Vec::new(),
            incoming: Vec::new(),
            entrances: entrances.clone(),
        };
        (0..workers).map(mailbox).collect()
    }

    /// Empties `batch` into the pipe to a worker.
    pub fn post(&mut self, to: usize, batch: &mut Batch) {
        if self.outgoing.len() <= to {
            self.outgoing.resize_with(to + 1, || None);
        }
        let open = || {
            let ([own, theirs], Entrance { pipes, opened }) = (End::pair(), &*self.entrances[to]);
            pipes.with(|pipes| {
                pipes.push(theirs);
                opened.store(opened.load() + 1);
            });
            own
        };
        self.outgoing[to].get_or_insert_with(open).fill(batch);
    }

    #[inline]
    fn pipes(&mut self) -> &mut [End<P>] {
        let Entrance { pipes, opened } = &*self.entrances[self.me];
        if opened.load() != self.incoming.len() as u64 {
            pipes.with(|pipes| self.incoming.append(pipes));
        }
        &mut self.incoming
    }

    /// Whether [`Self::collect`] would find anything.
    #[inline]
    pub fn has_mail(&mut self) -> bool {
        self.pipes().iter().any(End::has_arrived)
    }

    /// Whether nothing is here or on its way.
    pub fn is_empty(&mut self) -> bool {
        !self.pipes().iter().any(End::is_full)
    }

    /// Hands `take` each batch that has arrived, which it must empty.
    #[inline]
    pub fn collect(&mut self, mut take: impl FnMut(&mut Batch)) {
        self.pipes().iter_mut().for_each(|pipe| pipe.drain(End::has_arrived, &mut take));
    }

    /// Takes all that has been posted, as one batch.
    pub fn take_all(&mut self) -> Option<Batch> {
        let mut all = Batch::default();
        let mut take = |batch: &mut Batch| all.append(batch);
        self.pipes().iter_mut().for_each(|pipe| pipe.drain(|_| true, &mut take));
        Some(all).filter(|all| !all.is_empty())
    }
}

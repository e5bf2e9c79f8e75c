//! Implements [`Network`] and [`Wire`] on MPI.
//!
//! One dedicated thread makes all MPI calls, from initialisation to the end of the process. Other
//! threads hand it closures, and wait for them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};
use std::{mem, thread};

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::UserDatatype;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, Equivalence, MatchedReceiveVec, Source};
use mpi::{Tag, Threading, ffi};
use rayon_core::{ThreadPool, ThreadPoolBuilder};

use super::launcher::Launch;
use super::ranks::{Network, Reduction, Wire};
use crate::engine::cores::STACK_SIZE;
use crate::order::Position;
use crate::persist::CodecError;

/// The tag of an envelope. Messages from one rank keep their order, whatever their tags.
const ENVELOPE: Tag = 0;
/// One rank's bytes in [`Network::all_to_all`].
const COLLECTIVE: Tag = 1;
/// A leading part of a message that is too long for one send. The last part has the message's tag.
const PART: Tag = 2;
/// The sender's process is ending.
const FAREWELL: Tag = 3;
const LONGEST_PART: usize = 1 << 30;

/// A [`Reduction`] as MPI carries it: five words of the minimum, then `in_flight` and `wants_end`.
type Words = [u64; 7];

/// The process's one connection to MPI, which lives in [`MPI`].
///
/// Once MPI has started, [`leave`] runs when the process exits. What it does depends on the state:
///
/// | State | `MPI` | `is_busy` | At exit |
/// |---|---|---|---|
/// | Not started | Empty | | Nothing |
/// | Failed to start | `Err` | | Nothing |
/// | Idle | `Ok` | `false` | Says farewell to all ranks, waits for theirs, and finalizes MPI |
/// | In a call, or that call panicked | `Ok` | `true` | Nothing |
/// | Aborting | `Ok` | `true` | Nothing |
struct Mpi {
    /// A pool of one thread: the one that may call MPI.
    thread: ThreadPool,
    /// This rank, and the number of ranks.
    place: (usize, usize),
    launch: Launch,
    is_busy: AtomicBool,
}

static MPI: OnceLock<Result<Mpi, CodecError>> = OnceLock::new();

thread_local! {
    /// Only the MPI thread has one.
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

/// Starts MPI on the first call, and gives the same network on every call.
pub(super) fn join() -> Result<&'static dyn Network, CodecError> {
    let mpi = MPI.get_or_init(Mpi::start).as_ref().map_err(Clone::clone)?;
    mpi.launch.check(mpi.place.1).map(|()| mpi as _)
}

impl Mpi {
    fn start() -> Result<Self, CodecError> {
        let launch = Launch::of_process();
        let builder = ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_SIZE);
        let thread = builder.thread_name(|_| "twactor mpi".into()).build();
        let thread = thread.map_err(|error| format!("cannot start a thread for MPI: {error}"))?;
        let place = thread.install(|| {
            let session = Session::start()?;
            let place = (session.world.rank() as usize, session.peers.len());
            SESSION.set(Some(session));
            Ok::<_, CodecError>(place)
        })?;
        // SAFETY: `leave` does not unwind, and may run on any thread.
        unsafe { libc::atexit(leave) };
        Ok(Self { thread, place, launch, is_busy: AtomicBool::new(false) })
    }

    /// Runs `work` on the MPI thread, and waits for it.
    fn with_session<R: Send>(&self, work: impl FnOnce(&mut Session) -> R + Send) -> R {
        self.thread.install(|| {
            self.is_busy.store(true, SeqCst);
            let result =
                SESSION.with_borrow_mut(|session| work(session.as_mut().expect("MPI runs")));
            self.is_busy.store(false, SeqCst);
            result
        })
    }
}

/// Finalizes MPI as the process exits, unless the MPI thread is in use. An exit without finalizing
/// makes the launcher end the other ranks.
extern "C" fn leave() {
    if let Some(Ok(mpi)) = MPI.get()
        && !mpi.is_busy.load(SeqCst)
    {
        let (done, waiting) = mpsc::channel::<()>();
        mpi.thread.spawn(move || {
            SESSION.take().into_iter().for_each(Session::end);
            drop(done);
        });
        _ = waiting.recv();
    }
}

impl Network for Mpi {
    fn place(&self) -> (usize, usize) {
        self.place
    }

    fn all_to_all(&self, outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, CodecError> {
        self.with_session(|session| session.all_to_all(outgoing))
    }

    fn with_wire(&self, work: &mut (dyn FnMut(&mut dyn Wire) + Send)) {
        self.with_session(|session| work(session));
    }

    fn abort(&self) -> ! {
        self.is_busy.store(true, SeqCst);
        self.thread.install(|| SimpleCommunicator::world().abort(1))
    }
}

/// What has arrived from one rank, other than whole envelopes.
#[derive(Default)]
struct RankBuffers {
    /// The parts so far of a long message.
    parts: Vec<u8>,
    /// Its bytes for the calls of `all_to_all` that have not finished here, oldest first.
    collective: VecDeque<Vec<u8>>,
    has_left: bool,
}

/// The MPI thread's state, with the buffers that it has lent to MPI.
///
/// A non-blocking call lends MPI a buffer, which Rust must not move, change or free until
/// [`has_finished`] says so. Each buffer is on the heap, and is stored beside its request:
///
/// | Operation | State | Stored in | The buffer | Next state, by |
/// |---|---|---|---|---|
/// | Send | Under way | `sends` | MPI reads it | Finished, by `poll` |
/// | Send | Finished | Nowhere | Freed | |
/// | Reduction | None | Nowhere | There is none | Under way, by `start_reduction` |
/// | Reduction | Under way | `reduction` | MPI uses it | None, by `finished_reduction` |
///
/// [`Self::end`] waits for all sends. It does not wait for a reduction, so none may be under way
/// then. The fields are dropped in the order written, and the last one finalizes MPI.
struct Session {
    peers: Vec<RankBuffers>,
    /// Those that have arrived from any rank, and that the gateway has not taken.
    envelopes: VecDeque<Vec<u8>>,
    /// The sends that are under way, each with its bytes.
    sends: Vec<(ffi::MPI_Request, Vec<u8>)>,
    /// The reduction that is under way, with this rank's contribution and room for the result.
    reduction: Option<(ffi::MPI_Request, Box<[Words; 2]>)>,
    /// The function [`merge`] and the type [`Words`], as MPI knows them.
    merge: UnsafeUserOperation,
    words: UserDatatype,
    world: SimpleCommunicator,
    _universe: Universe,
}

/// The operation of a reduction: takes the least minimum, adds the counts, and ORs the flags.
///
/// # Safety
///
/// `count` must be readable. `from` and `into` must each point to that many [`Words`], and must not
/// overlap.
unsafe extern "C" fn merge(
    from: *mut c_void,
    into: *mut c_void,
    count: *mut c_int,
    _: *mut ffi::MPI_Datatype,
) {
    // SAFETY: the caller's promise. MPI does not promise an alignment.
    unsafe {
        for index in 0..*count as usize {
            let into = into.cast::<Words>().add(index);
            let (a, b) = (from.cast::<Words>().add(index).read_unaligned(), into.read_unaligned());
            let mut merged = a.min(b);
            (merged[5], merged[6]) = (a[5].wrapping_add(b[5]), a[6] | b[6]);
            into.write_unaligned(merged);
        }
    }
}

/// Tests a request without waiting. Once this is true, MPI no longer uses the request's buffers.
fn has_finished(request: &mut ffi::MPI_Request) -> bool {
    let mut flag = 0;
    // SAFETY: the request came from MPI on this thread, and is dropped once it has finished.
    unsafe { ffi::MPI_Test(request, &mut flag, ffi::RSMPI_STATUS_IGNORE) };
    flag != 0
}

impl Session {
    fn start() -> Result<Self, CodecError> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or("the program has started MPI itself; leave that to twactor")?;
        if threading < Threading::Funneled {
            return Err(
                "this MPI does not allow threads; use one with `MPI_THREAD_FUNNELED`".into()
            );
        }
        let world = universe.world();
        Ok(Self {
            peers: (0..world.size()).map(|_| RankBuffers::default()).collect(),
            envelopes: VecDeque::new(),
            sends: Vec::new(),
            reduction: None,
            // SAFETY: it is used only with the type below, for which it is associative and
            // commutative.
            merge: unsafe { UnsafeUserOperation::commutative(merge) },
            words: UserDatatype::contiguous(7, &u64::equivalent_datatype()),
            world,
            _universe: universe,
        })
    }

    /// Starts to send `bytes`, in several parts if need be.
    fn post(&mut self, rank: usize, tag: Tag, mut bytes: Vec<u8>) {
        while bytes.len() > LONGEST_PART {
            let rest = bytes.split_off(LONGEST_PART);
            self.post(rank, PART, mem::replace(&mut bytes, rest));
        }
        // SAFETY: `sends` keeps the bytes where they are until the request has finished.
        let request = unsafe {
            let (mut request, (start, length)) =
                (ffi::RSMPI_REQUEST_NULL, (bytes.as_ptr(), bytes.len()));
            let (byte, world) = (u8::equivalent_datatype().as_raw(), self.world.as_raw());
            ffi::MPI_Isend(
                start.cast(),
                length as c_int,
                byte,
                rank as c_int,
                tag,
                world,
                &mut request,
            );
            request
        };
        self.sends.push((request, bytes));
    }

    /// Frees the sends that have finished, and sorts what has arrived by its tag.
    fn poll(&mut self) {
        self.sends.retain_mut(|(request, _)| !has_finished(request));
        while let Some(message) = self.world.any_process().immediate_matched_probe() {
            let (mut bytes, status) = message.matched_receive_vec::<u8>();
            let peer = &mut self.peers[status.source_rank() as usize];
            if !peer.parts.is_empty() {
                peer.parts.append(&mut bytes);
                bytes = mem::take(&mut peer.parts);
            }
            match status.tag() {
                ENVELOPE => self.envelopes.push_back(bytes),
                COLLECTIVE => peer.collective.push_back(bytes),
                PART => peer.parts = bytes,
                _ => peer.has_left = true,
            }
        }
    }

    /// Polls until all sends have finished and every peer `is_ready`. It yields and later sleeps,
    /// since another rank may take long over its real I/O, and may share this core.
    fn wait_for(&mut self, is_ready: impl Fn(&RankBuffers) -> bool) {
        let started = Instant::now();
        while !(self.sends.is_empty() && self.peers.iter().all(&is_ready)) {
            self.poll();
            let waited = started.elapsed();
            if waited < Duration::from_millis(2) || !self.sends.is_empty() {
                thread::yield_now();
            } else {
                thread::sleep((waited / 32).min(Duration::from_millis(1)));
            }
        }
    }

    fn all_to_all(&mut self, outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, CodecError> {
        for (rank, bytes) in outgoing.into_iter().enumerate() {
            if rank == self.world.rank() as usize {
                self.peers[rank].collective.push_back(bytes);
            } else {
                self.post(rank, COLLECTIVE, bytes);
            }
        }
        self.wait_for(|peer| !peer.collective.is_empty() || peer.has_left);
        let incoming: Vec<_> =
            self.peers.iter_mut().map(|peer| peer.collective.pop_front()).collect();
        let gone = |rank| {
            format!(
                "rank {rank} has ended before this one; see its error, and make every rank take the same steps"
            )
        };
        incoming
            .into_iter()
            .enumerate()
            .map(|(rank, bytes)| bytes.ok_or_else(|| gone(rank)))
            .collect()
    }

    /// Finalizes MPI. That waits for all ranks, so this first tells them that it is leaving.
    /// Otherwise one that waits for its bytes would wait forever.
    fn end(mut self) {
        (0..self.peers.len()).for_each(|rank| self.post(rank, FAREWELL, Vec::new()));
        self.wait_for(|peer| peer.has_left);
    }
}

impl Wire for Session {
    fn send(&mut self, rank: usize, envelope: Vec<u8>) {
        self.post(rank, ENVELOPE, envelope);
    }

    fn receive(&mut self) -> Option<Vec<u8>> {
        if self.envelopes.is_empty() {
            self.poll();
        }
        self.envelopes.pop_front()
    }

    fn start_reduction(&mut self, Reduction { minimum, in_flight, wants_end }: Reduction) {
        assert!(self.reduction.is_none());
        let [a, b, c, d, e] = minimum.to_words();
        let own = [a, b, c, d, e, in_flight as u64, wants_end.into()];
        // SAFETY: reading MPI's constants is always sound.
        let (request, buffers) =
            self.reduction.insert((unsafe { ffi::RSMPI_REQUEST_NULL }, Box::new([own; 2])));
        let [own, result] = buffers.each_mut().map(|words| words.as_mut_ptr().cast());
        let (words, merge, world) = (self.words.as_raw(), self.merge.as_raw(), self.world.as_raw());
        // SAFETY: each buffer holds one `Words`, and is left alone until the request has finished.
        unsafe { ffi::MPI_Iallreduce(own, result, 1, words, merge, world, request) };
    }

    fn finished_reduction(&mut self) -> Option<Reduction> {
        let (_, buffers) = self.reduction.take_if(|(request, _)| has_finished(request))?;
        let [a, b, c, d, e, in_flight, wants_end] = buffers[1];
        let minimum = Position::from_words([a, b, c, d, e]);
        Some(Reduction { minimum, in_flight: in_flight as i64, wants_end: wants_end != 0 })
    }
}

//! One inbox for each worker, which any other may post to.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::sync::{AtomicBool, Mutex, lock};
use crate::timewarp::Batch;

pub(super) struct Inboxes(Vec<CachePadded<Inbox>>);

struct Inbox {
    mail: Mutex<Mail>,
    /// A hint that saves taking the lock.
    has_mail: AtomicBool,
}

#[derive(Default)]
struct Mail {
    batch: Batch,
    /// The owner is asleep or about to be. Only the owner clears this.
    is_drowsy: bool,
}

impl Inboxes {
    pub fn new(workers: usize) -> Self {
        let inbox =
            || Inbox { mail: Mutex::new(Mail::default()), has_mail: AtomicBool::new(false) };
        Self((0..workers).map(|_| CachePadded::new(inbox())).collect())
    }

    pub fn has_mail(&self, worker: usize) -> bool {
        self.0[worker].has_mail.load(Relaxed)
    }

    /// Empties `batch` into a worker's inbox. Tells whether the caller must wake that worker.
    #[must_use]
    pub fn post(&self, worker: usize, batch: &mut Batch) -> bool {
        let mut mail = lock(&self.0[worker].mail);
        mail.batch.append(batch);
        self.0[worker].has_mail.store(true, Relaxed);
        mail.is_drowsy
    }

    /// Empties a worker's inbox into `batch`.
    pub fn collect(&self, worker: usize, batch: &mut Batch) {
        let mut mail = lock(&self.0[worker].mail);
        batch.append(&mut mail.batch);
        self.0[worker].has_mail.store(false, Relaxed);
    }

    /// Calls `sleep` unless the worker has mail. Whoever posts to it meanwhile is told to wake it.
    pub fn sleep_if_empty(&self, worker: usize, sleep: impl FnOnce()) {
        let mut mail = lock(&self.0[worker].mail);
        if mail.batch.is_empty() {
            mail.is_drowsy = true;
            drop(mail);
            sleep();
            lock(&self.0[worker].mail).is_drowsy = false;
        }
    }

    /// The mail that is left when all workers have gone, by receiver.
    pub fn take_all(&self) -> Vec<(usize, Batch)> {
        self.0.iter().map(|inbox| mem::take(&mut lock(&inbox.mail).batch)).enumerate().collect()
    }
}

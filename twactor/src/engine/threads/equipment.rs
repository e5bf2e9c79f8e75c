//! What each worker has besides its kernel, and keeps from one segment to the next.

use super::link::SharedMemoryLink;
use super::mailbox::Mailbox;
use super::shared_gvt::SharedGvt;
use crate::engine::drivers::Worker;
use crate::engine::job::Job;
use crate::engine::kernels::Kernels;
use crate::engine::primitives::Primitives;
use crate::engine::throttle::OptimismThrottle;

pub(in crate::engine) struct Equipment<P: Primitives> {
    pub mailboxes: Vec<Mailbox<P>>,
    throttles: Vec<OptimismThrottle>,
}

impl<P: Primitives> Default for Equipment<P> {
    fn default() -> Self {
        Self { mailboxes: Vec::new(), throttles: Vec::new() }
    }
}

impl<P: Primitives> Equipment<P> {
    /// Makes a worker of each kernel that has objects.
    pub fn workers<'a, 'run>(
        &'a mut self,
        (kernels, shared): (&'a mut Kernels<'run>, &'a SharedGvt<P>),
        job: &'a Job,
        times_saves: bool,
    ) -> Vec<Worker<'a, SharedMemoryLink<'a, 'run, P>>> {
        if self.mailboxes.is_empty() {
            self.mailboxes = Mailbox::all(kernels.len());
            self.throttles.resize_with(kernels.len(), OptimismThrottle::new);
        }
        let count = kernels.iter().filter(|kernel| kernel.objects() > 0).count();
        let room = kernels[0].free_items();
        let parts =
            kernels.iter_mut().zip(&mut self.mailboxes).zip(&mut self.throttles).enumerate();
        let parts = parts.filter(|(_, ((kernel, _), _))| kernel.objects() > 0);
        let workers = parts.map(|(index, ((kernel, mailbox), throttle))| {
            throttle.share(room, count);
            let link = SharedMemoryLink::new((kernel, mailbox), shared, index);
            Worker::new(index, link, (throttle, &job.statuses[index]), times_saves)
        });
        workers.collect()
    }
}

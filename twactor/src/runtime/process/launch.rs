//! The message that starts a process.

use std::fmt::Display;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use crate::runtime::snapshot::Storable;
use crate::store::{Buffer, Payload};

/// A name that is written out only when it is needed.
pub(crate) type LazyName = Arc<dyn Display + Send + Sync>;

/// The part of a launch that is the same for every function.
#[derive(Clone, Default)]
pub(crate) struct LaunchHead {
    /// The process's random stream follows from this.
    pub key: u64,
    pub name: Option<LazyName>,
}

/// The arguments of a process function, behind a head. It always lies inside its message's buffer,
/// so the head can be reached without knowing `A`. It always owns an `A`.
#[repr(C)]
pub(crate) struct Launch<A: Storable> {
    pub head: LaunchHead,
    args: Buffer<5>,
    owned: PhantomData<A>,
}

impl<A: Storable> Launch<A> {
    #[inline(always)]
    pub fn new(head: LaunchHead, args: A) -> Self {
        const { assert!(crate::store::Args::fits::<Self>()) };
        Self { head, args: Buffer::new(args), owned: PhantomData }
    }

    pub fn args(&self) -> &A {
        // SAFETY: the buffer holds an `A`, and is borrowed.
        unsafe { &*self.args.value() }
    }

    #[inline(always)]
    pub fn into_parts(self) -> (LaunchHead, A) {
        let launch = ManuallyDrop::new(self);
        // SAFETY: each part is moved out once, and the launch is not dropped.
        unsafe { (std::ptr::read(&launch.head), launch.args.take()) }
    }
}

impl<A: Storable> Clone for Launch<A> {
    fn clone(&self) -> Self {
        Self::new(self.head.clone(), self.args().clone())
    }
}

impl<A: Storable> Drop for Launch<A> {
    fn drop(&mut self) {
        // SAFETY: the buffer holds an `A`, and this is its last use.
        drop(unsafe { self.args.take::<A>() });
    }
}

impl Payload {
    /// The name that a launch gives its process, if it gives one.
    pub(in crate::runtime) fn launch_name(&self) -> Option<LazyName> {
        self.clone().launch_head().name.take()
    }

    /// The head of a launch.
    #[inline(always)]
    pub(crate) fn launch_head(&mut self) -> &mut LaunchHead {
        assert!(self.handler().launches());
        // SAFETY: such a payload holds a `Launch` inline, which starts with its head.
        unsafe { &mut *self.buffer().value() }
    }
}

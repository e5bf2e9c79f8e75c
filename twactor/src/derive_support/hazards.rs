//! Recognises, at compile time, field types that would escape rollback or determinism.
//!
//! The macro writes `require_safe(Probe::<Field>::NEW.verdict())`. For a hazardous type an inherent
//! `verdict` applies, which wins over that of [`Harmless`]. Its result fails one of the bounds of
//! [`require_safe`], and that bound's message explains the hazard. The compiler does the matching,
//! so an alias hides nothing, and a harmless type of the same name passes.

use std::collections::{HashMap, HashSet};
use std::hash::RandomState;
use std::marker::PhantomData;
use std::sync::atomic::*;
use std::sync::mpsc::{Sender, SyncSender};
use std::sync::{Arc, Mutex, OnceLock, RwLock, Weak};

pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Probe<T> {
    pub const NEW: Self = Self(PhantomData);
}

// The verdicts.
pub struct Fine;
pub struct SharedMutable;
pub struct RandomOrder;
pub struct Channel;

pub trait Harmless: Sized {
    fn verdict(self) -> Fine {
        Fine
    }
}

impl<T: ?Sized> Harmless for Probe<T> {}

/// A type that can change behind a shared reference.
pub trait Mutable {}

impl<T: ?Sized> Mutable for Mutex<T> {}
impl<T: ?Sized> Mutable for RwLock<T> {}
impl<T> Mutable for OnceLock<T> {}
impl<T: Mutable> Mutable for Vec<T> {}
impl<T: Mutable> Mutable for [T] {}
impl<T: Mutable, const N: usize> Mutable for [T; N] {}

macro_rules! mutable {
    ($($atomic:ty)*) => { $(impl Mutable for $atomic {})* };
}
mutable!(AtomicBool AtomicU8 AtomicU16 AtomicU32 AtomicU64 AtomicUsize);
mutable!(AtomicI8 AtomicI16 AtomicI32 AtomicI64 AtomicIsize);

macro_rules! hazards {
    ($([$($generics:tt)*] $field:ty => $verdict:ident,)*) => {
        $(impl<$($generics)*> Probe<$field> {
            pub fn verdict(self) -> $verdict {
                $verdict
            }
        })*
    };
}

hazards! {
    [T: Mutable + ?Sized] Arc<T> => SharedMutable,
    [T: Mutable + ?Sized] Weak<T> => SharedMutable,
    [T: Mutable + ?Sized] &T => SharedMutable,
    [K, V] HashMap<K, V, RandomState> => RandomOrder,
    [T] HashSet<T, RandomState> => RandomOrder,
    [T] Sender<T> => Channel,
    [T] SyncSender<T> => Channel,
}

#[diagnostic::on_unimplemented(
    message = "this field shares mutable state, which a rollback cannot undo",
    label = "a snapshot would copy the pointer and not the value",
    note = "hold the value itself, give it an object of its own, or change it in `cx.on_commit`",
    note = "if it is only used on commit, mark the field `#[sim_object(unchecked)]`"
)]
pub trait Unshared {}

#[diagnostic::on_unimplemented(
    message = "this field iterates in an order that changes from run to run",
    label = "its hasher is seeded at random",
    note = "use `twactor::collections::StableMap` or `StableSet`, or a `BTreeMap` or `BTreeSet`",
    note = "if it is never iterated, mark the field `#[sim_object(unchecked)]`"
)]
pub trait Ordered {}

#[diagnostic::on_unimplemented(
    message = "this field sends on a channel, which a rollback cannot undo",
    label = "a speculating handler would send values that never happen",
    note = "send inside `cx.on_commit`, and mark the field `#[sim_object(unchecked)]`"
)]
pub trait Silent {}

macro_rules! passes {
    ($($check:ident: $($verdict:ident)*;)*) => {
        $($(#[diagnostic::do_not_recommend] impl $check for $verdict {})*)*
    };
}

passes! {
    Unshared: Fine RandomOrder Channel;
    Ordered: Fine SharedMutable Channel;
    Silent: Fine SharedMutable RandomOrder;
}

pub fn require_safe<Verdict: Unshared + Ordered + Silent>(_: Verdict) {}

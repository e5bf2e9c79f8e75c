//! The rules of twactor, checked through its public API with values that follow from the rules.

// This is a test too: the macro's code must compile in a crate that says so.
#![forbid(unsafe_code)]

mod support;

#[cfg(unix)]
mod aborts;
mod busy;
mod cancel;
mod check;
mod checkpoint_files;
mod checkpoints;
mod collections;
mod comparing;
mod conservative;
mod crowds;
mod draws;
mod effects;
mod ends;
mod engines;
mod experiments;
mod failures;
mod flags;
mod future;
mod hierarchy;
mod inputs;
mod interior;
mod items;
mod logs;
mod looking;
mod memory;
mod migration;
mod objects;
mod order;
mod outside;
mod panic_abort;
mod panic_hook;
mod placement;
mod ports;
mod predict;
mod processes;
#[cfg(target_os = "linux")]
mod progress;
mod published;
mod queueing;
mod random;
mod records;
mod repeats;
mod resources;
mod runaway;
mod saving;
mod servers;
mod setup;
mod sharing;
mod short_runs;
#[cfg(unix)]
mod signals;
mod simultaneous;
mod spawn;
mod stale;
mod stops;
mod stores;
mod studies;
mod tables;
mod tallies;
mod teardown;
mod threads;
mod timers;
mod tracked;
mod travel;
mod waiting;
mod waits;
mod warm_up;
#[cfg(target_os = "linux")]
mod warnings;
mod watching;

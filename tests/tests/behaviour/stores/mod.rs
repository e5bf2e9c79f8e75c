//! Signals, and stores that give by priority, by filter or in batches.

mod crossings;
mod details;
mod keyed;
mod signals;

//! Signals, and stores that give by priority, by filter or in batches.

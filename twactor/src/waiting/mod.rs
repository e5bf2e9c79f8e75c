//! Who still waits after a run, and for what.

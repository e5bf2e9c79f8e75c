//! Who still waits after a run, and the warnings about those who will wait for ever.

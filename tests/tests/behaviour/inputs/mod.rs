//! Random streams by name, distributions, schedules and units of time.

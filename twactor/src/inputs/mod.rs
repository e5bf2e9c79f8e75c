//! A model's inputs: random streams by name, distributions and schedules.

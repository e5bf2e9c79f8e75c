//! Memory limits.

pub(super) mod budget;
pub(super) mod cancelback;

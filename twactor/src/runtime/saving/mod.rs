//! Saves whole states and lists of arguments, by [`passes`] over the [savers](super::savers) of
//! their fields.
//!
//! | What is saved | Where | Module |
//! |---|---|---|
//! | A plain object's state, for one event | The undo log | [`logged`] |
//! | A call's arguments | The undo log | [`arguments`] |
//! | A state that is coasted or replayed from | A value of its own | [`owned`] |

pub(super) mod arguments;
pub(super) mod logged;
pub(super) mod owned;
pub(super) mod passes;

//! Turns a process into a state and an [`Activity`], which are plain data, and back.

use super::Process;
use super::task::Task;
use crate::runtime::activity::Activity;
use crate::runtime::snapshot::Object;

impl<T: Object> Process<T> {
    /// A copy of the state, and the activity if there is any. For a busy object, the state is the
    /// one from before its handler started.
    pub(super) fn copy_parts(&mut self) -> (T, Option<Box<Activity>>) {
        let (state, task) = match self.task.get_mut() {
            Some(task) => (task.copy_start(), Some(task.replay_data())),
            None => (self.idle_state().copy(), None),
        };
        let waiting: Vec<_> = self.waiting.iter().map(|(at, call)| (*at, call.clone())).collect();
        let is_active = task.is_some() || !waiting.is_empty() || self.is_starting;
        (
            state,
            is_active.then(|| Box::new(Activity { task, waiting, is_starting: self.is_starting })),
        )
    }

    /// Takes up an activity. The process must be new, and have the state that was copied with it.
    pub(super) fn resume_activity(&mut self, Activity { task, waiting, is_starting }: Activity) {
        assert!(!self.is_busy());
        // SAFETY: as in `Process::begin`.
        self.task.set(task.map(|replay| unsafe { Task::from_replay(self.state, replay) }));
        (self.waiting, self.is_starting) = (waiting.into_iter().collect(), is_starting);
    }
}

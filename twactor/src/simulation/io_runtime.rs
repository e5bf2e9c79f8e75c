//! The tokio runtime that serves sinks and real I/O.

use tokio::runtime::{Builder, Handle, Runtime};

use crate::error::{Error, Result};

/// The runtime that awaits the run, or else one that the simulation starts when it needs one.
#[derive(Default)]
pub(super) struct Tokio {
    /// The runtime in which the run is being awaited, if there is one.
    pub awaiting: Option<Handle>,
    own: Option<Runtime>,
}

impl Tokio {
    pub fn handle(&mut self) -> Result<&Handle> {
        if let Some(handle) = &self.awaiting {
            return Ok(handle);
        }
        if self.own.is_none() {
            let runtime = Builder::new_multi_thread()
                .worker_threads(1)
                .thread_name("twactor io")
                .enable_all()
                .build();
            self.own =
                Some(runtime.map_err(|error| Error::io("cannot start a tokio runtime", error))?);
        }
        Ok(self.own.as_ref().expect("it was just made").handle())
    }
}

impl Drop for Tokio {
    fn drop(&mut self) {
        // A plain drop blocks, which is forbidden if the simulation is dropped in async code.
        if let Some(runtime) = self.own.take() {
            runtime.shutdown_background();
        }
    }
}

//! Holds what handlers log through `tracing` until their events commit.
//!
//! A held log event is released inside a span called `sim`. A filter may depend on that span, which
//! does not exist while the handler runs. So a log event is held unless the subscriber never wants
//! its callsite, and is filtered only when it is released.

use std::any::TypeId;

use tracing::dispatcher::{self, Dispatch};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::{Interest, NoSubscriber};
use tracing::{Event, Metadata, Subscriber, span};

use super::effect::Effect;
use super::fuel::HOLD_COST;
use super::log_event::LogEvent;
use super::scope::{Scope, is_in_handler};

/// A subscriber for threads that run handlers. It holds their log events, and passes all else on to
/// the application's subscriber.
struct LogInterceptor(Dispatch);

impl Subscriber for LogInterceptor {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        let interest = self.0.register_callsite(metadata);
        if interest.is_never() { interest } else { Interest::sometimes() }
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // A span is open for real time, so it cannot be held.
        if is_in_handler() { !metadata.is_span() } else { self.0.enabled(metadata) }
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        // The application's subscriber gives its own hint, and the highest counts.
        Some(LevelFilter::OFF)
    }

    fn event(&self, event: &Event<'_>) {
        let place = Scope::try_with(|scope| (scope.frame.name(), scope.frame.at.time.get()));
        let Some((object, time)) = place else { return self.0.event(event) };
        let held = Box::new(LogEvent::new(event, object, time));
        Scope::hold(HOLD_COST, Effect::Log(held));
    }

    fn new_span(&self, span: &span::Attributes<'_>) -> span::Id {
        self.0.new_span(span)
    }

    fn record(&self, span: &span::Id, values: &span::Record<'_>) {
        self.0.record(span, values);
    }

    fn record_follows_from(&self, span: &span::Id, follows: &span::Id) {
        self.0.record_follows_from(span, follows);
    }

    fn enter(&self, span: &span::Id) {
        self.0.enter(span);
    }

    fn exit(&self, span: &span::Id) {
        self.0.exit(span);
    }

    fn clone_span(&self, span: &span::Id) -> span::Id {
        self.0.clone_span(span)
    }

    fn try_close(&self, span: span::Id) -> bool {
        self.0.try_close(span)
    }

    fn current_span(&self) -> tracing_core::span::Current {
        self.0.current_span()
    }

    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        (id == TypeId::of::<Self>()).then_some(std::ptr::from_ref(self).cast())
    }
}

/// The subscriber of one thread, in a form that another thread can use.
#[derive(Clone)]
pub(crate) struct Logging(Option<Dispatch>);

impl Logging {
    /// The current subscriber, made to hold back what handlers log.
    pub fn current() -> Self {
        let dispatch = dispatcher::get_default(Dispatch::clone);
        Self(if dispatch.is::<NoSubscriber>() {
            None
        } else if dispatch.is::<LogInterceptor>() {
            Some(dispatch)
        } else {
            Some(Dispatch::new(LogInterceptor(dispatch)))
        })
    }

    /// Runs `work` with this as the thread's subscriber.
    pub fn within<R>(&self, work: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(dispatch) => dispatcher::with_default(dispatch, work),
            None => work(),
        }
    }
}

/// Runs `work` with logging turned off. It is for the model's code that runs outside any event,
/// where nothing would hold its logs back.
pub(crate) fn muted<R>(work: impl FnOnce() -> R) -> R {
    dispatcher::with_default(&Dispatch::none(), work)
}

//! Holds what handlers log through `tracing` until their events commit.

use std::any::TypeId;
use std::fmt;

use tracing::dispatcher::{self, Dispatch};
use tracing::field::{DisplayValue, Field, Value, Visit, display};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::{Interest, NoSubscriber};
use tracing::{Event, Level, Metadata, Span, Subscriber, span};
use tracing_core::callsite::DefaultCallsite;
use tracing_core::metadata::Kind;

use super::effect::Effect;
use super::frame::{Scope, is_in_handler};
use super::fuel::ACT;

/// A handler's `tracing` event.
pub(crate) struct LogEvent {
    metadata: &'static Metadata<'static>,
    /// One for each field of the metadata.
    values: Vec<Option<Box<dyn Value + Send>>>,
    object: String,
    time: f64,
}

static CALLSITE: DefaultCallsite = DefaultCallsite::new(&HANDLER_SPAN);
static HANDLER_SPAN: Metadata<'static> = tracing_core::metadata! {
    name: "sim",
    target: "twactor",
    level: Level::ERROR,
    fields: &["object", "time"],
    callsite: &CALLSITE,
    kind: Kind::SPAN,
};

impl LogEvent {
    /// Passes the event to the current subscriber, in a span that gives its object and time.
    pub fn release(&self) {
        // The span follows the event's filter, so that no filter can part the two.
        let is_wanted = || dispatcher::get_default(|dispatch| dispatch.enabled(self.metadata));
        if !is_wanted() {
            return;
        }
        let place = [Some(&display(&self.object) as &dyn Value), Some(&self.time as _)];
        let _span =
            Span::new(&HANDLER_SPAN, &HANDLER_SPAN.fields().value_set_all(&place)).entered();
        let values: Vec<_> = self.values.iter().map(|value| Some(value.as_deref()? as _)).collect();
        if is_wanted() {
            Event::dispatch(self.metadata, &self.metadata.fields().value_set_all(&values));
        }
    }

    fn keep(&mut self, field: &Field, value: impl Value + Send + 'static) {
        self.values[field.index()] = Some(Box::new(value));
    }
}

macro_rules! keep_as_they_are {
    ($($method:ident: $value:ty),*) => {
        $(fn $method(&mut self, field: &Field, value: $value) {
            self.keep(field, value.to_owned());
        })*
    };
}

impl Visit for LogEvent {
    keep_as_they_are!(record_f64: f64, record_i64: i64, record_u64: u64, record_bool: bool, record_str: &str);

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let text: DisplayValue<String> = display(format!("{value:?}"));
        self.keep(field, text);
    }
}

/// Stands before the application's subscriber on threads that run handlers.
struct Holder(Dispatch);

impl Subscriber for Holder {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        let interest = self.0.register_callsite(metadata);
        if interest.is_never() { interest } else { Interest::sometimes() }
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // A span is open for real time, so it cannot be held.
        !(metadata.is_span() && is_in_handler()) && self.0.enabled(metadata)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        // The application's subscriber gives its own hint, and the highest counts.
        Some(LevelFilter::OFF)
    }

    fn event(&self, event: &Event<'_>) {
        let place = Scope::try_with(|scope| (scope.frame.name(), scope.frame.at.time.get()));
        let Some((object, time)) = place else { return self.0.event(event) };
        let metadata = event.metadata();
        let values = metadata.fields().iter().map(|_| None).collect();
        let mut held = Box::new(LogEvent { metadata, values, object, time });
        event.record(&mut *held);
        Scope::hold(ACT, Effect::Log(held));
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

/// The subscriber of one thread, for another thread to take up.
#[derive(Clone)]
pub(crate) struct Logging(Option<Dispatch>);

impl Logging {
    /// The current subscriber, made to hold back what handlers log.
    pub fn current() -> Self {
        let dispatch = dispatcher::get_default(Dispatch::clone);
        Self(if dispatch.is::<NoSubscriber>() {
            None
        } else if dispatch.is::<Holder>() {
            Some(dispatch)
        } else {
            Some(Dispatch::new(Holder(dispatch)))
        })
    }

    pub fn within<R>(&self, work: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(dispatch) => dispatcher::with_default(dispatch, work),
            None => work(),
        }
    }
}

/// Runs the model's code between runs, where nothing holds its logs back.
pub(super) fn muted<R>(work: impl FnOnce() -> R) -> R {
    dispatcher::with_default(&Dispatch::none(), work)
}

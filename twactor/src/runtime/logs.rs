//! Holds what handlers log through `tracing` until their events commit.
//!
//! A filter may depend on the span `sim`, which exists only then. So a handler's log event is held
//! unless the subscriber never wants its callsite, and is filtered when it is released.

use std::any::TypeId;
use std::fmt;

use tracing::dispatcher::{self, Dispatch};
use tracing::field::{DisplayValue, Field, FieldSet, Value, Visit, display};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::{Interest, NoSubscriber};
use tracing::{Event, Level, Metadata, Span, Subscriber, span};
use tracing_core::callsite::DefaultCallsite;
use tracing_core::metadata::Kind;

use super::effect::Effect;
use super::frame::{Scope, is_in_handler};
use super::fuel::HOLD_COST;

/// A handler's `tracing` event.
pub(crate) struct LogEvent {
    metadata: &'static Metadata<'static>,
    /// One for each field of the metadata.
    values: Vec<Option<Box<dyn Value + Send>>>,
    /// The target of a `log` record. `tracing-log` gives all of them one, and puts theirs in a field.
    log_target: Option<String>,
    object: String,
    time: f64,
}

const SPAN_FIELDS: &[&str] = &["object", "time"];
static CALLSITE: DefaultCallsite = DefaultCallsite::new(&HANDLER_SPAN);
static HANDLER_SPAN: Metadata<'static> = tracing_core::metadata! {
    name: "sim",
    target: "twactor",
    level: Level::ERROR,
    fields: SPAN_FIELDS,
    callsite: &CALLSITE,
    kind: Kind::SPAN,
};

/// Filters of single layers keep their answers for the span or event that comes next, so after a yes
/// it must come.
fn is_enabled(metadata: &Metadata<'_>) -> bool {
    dispatcher::get_default(|dispatch| dispatch.enabled(metadata))
}

impl LogEvent {
    /// Passes the event to the current subscriber, in a span that gives its object and time.
    pub fn release(&self) {
        let _span = self.span().entered();
        let values: Vec<_> = self.values.iter().map(|value| Some(value.as_deref()? as _)).collect();
        let is_wanted = if self.log_target.is_some() {
            let fields = FieldSet::new(&["message"], self.metadata.callsite());
            is_enabled(&self.metadata_for("log record", fields, Kind::EVENT))
        } else {
            is_enabled(self.metadata)
        };
        if is_wanted {
            Event::dispatch(self.metadata, &self.metadata.fields().value_set_all(&values));
        }
    }

    /// Filters see the span under the event's target and level. So one that takes the event takes its
    /// span too, and so does one that names the span.
    fn span(&self) -> Span {
        // This registers the callsite, by which filters know the span.
        CALLSITE.interest();
        let fields = FieldSet::new(SPAN_FIELDS, HANDLER_SPAN.callsite());
        if !is_enabled(&self.metadata_for(HANDLER_SPAN.name(), fields, Kind::SPAN)) {
            return Span::none();
        }
        let place = [Some(&display(&self.object) as &dyn Value), Some(&self.time as _)];
        Span::new(&HANDLER_SPAN, &HANDLER_SPAN.fields().value_set_all(&place))
    }

    /// Metadata with this event's target, level and place in the code.
    fn metadata_for(&self, name: &'static str, fields: FieldSet, kind: Kind) -> Metadata<'_> {
        let own = self.metadata;
        let target = self.log_target.as_deref().unwrap_or(own.target());
        let (file, line, module) = (own.file(), own.line(), own.module_path());
        Metadata::new(name, target, *own.level(), file, line, module, fields, kind)
    }

    fn keep(&mut self, field: &Field, value: impl Value + Send + 'static) {
        self.values[field.index()] = Some(Box::new(value));
    }
}

macro_rules! keep_as_they_are {
    ($($method:ident: $value:ty),*) => {
        $(fn $method(&mut self, field: &Field, value: $value) {
            self.keep(field, value);
        })*
    };
}

impl Visit for LogEvent {
    keep_as_they_are!(record_f64: f64, record_i64: i64, record_u64: u64, record_bool: bool);
    keep_as_they_are!(record_i128: i128, record_u128: u128);

    fn record_str(&mut self, field: &Field, value: &str) {
        if (self.metadata.target(), field.name()) == ("log", "log.target") {
            self.log_target = Some(value.to_owned());
        }
        self.keep(field, value.to_owned());
    }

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
        if is_in_handler() { !metadata.is_span() } else { self.0.enabled(metadata) }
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
        let mut held = Box::new(LogEvent { metadata, values, log_target: None, object, time });
        event.record(&mut *held);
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
pub(crate) fn muted<R>(work: impl FnOnce() -> R) -> R {
    dispatcher::with_default(&Dispatch::none(), work)
}

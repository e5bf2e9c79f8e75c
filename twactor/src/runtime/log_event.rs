//! A `tracing` event of a handler, kept until the handler's event commits.

use std::fmt;

use tracing::dispatcher;
use tracing::field::{DisplayValue, Field, FieldSet, Value, Visit, display};
use tracing::{Event, Level, Metadata, Span};
use tracing_core::callsite::DefaultCallsite;
use tracing_core::metadata::Kind;

/// A handler's `tracing` event.
pub(crate) struct LogEvent {
    metadata: &'static Metadata<'static>,
    /// One for each field of the metadata.
    values: Vec<Option<Box<dyn Value + Send>>>,
    /// The target of a record from the `log` crate. `tracing-log` gives all such records the same
    /// target, and puts the real one in a field.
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

/// Asks the current subscriber. After a yes the span or event must follow, because per-layer
/// filters keep their answer for whichever comes next.
fn is_enabled(metadata: &Metadata<'_>) -> bool {
    dispatcher::get_default(|dispatch| dispatch.enabled(metadata))
}

impl LogEvent {
    /// A copy of `event`, which `object` has logged at the simulated `time`.
    pub(super) fn new(event: &Event<'_>, object: String, time: f64) -> Self {
        let metadata = event.metadata();
        let values = metadata.fields().iter().map(|_| None).collect();
        let mut held = Self { metadata, values, log_target: None, object, time };
        event.record(&mut held);
        held
    }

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

    /// The span `sim`, which gives the object and the time.
    ///
    /// Filters are asked about it under the event's target and level. So a filter that takes the
    /// event takes its span too, and so does one that names the span.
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

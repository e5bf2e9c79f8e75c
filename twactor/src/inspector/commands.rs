//! The inspector's JSON interface, which `docs/inspector.md` describes.

use serde::Deserialize;
use serde_json::{Value, json};

use super::notes::Notes;
use super::numbers::numbers;
use super::plot::plot;
use super::session::Session;
use super::tree::{self, Page, id_text};
use crate::engine::stepping::Goal;
use crate::order::{ObjectId, Position, Time};
use crate::runtime::EventKey;
use crate::sample::Sampler;
use crate::{Error, Event, FieldView, ObjectView};

/// The answer to a command, or why it is refused.
type Answer = Result<Value, String>;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Command {
    Status {},
    Step {
        by: Option<i64>,
    },
    Go {
        events: Option<u64>,
        time: Option<f64>,
        object: Option<String>,
        event: Option<String>,
    },
    Finish {},
    Objects {
        #[serde(default)]
        under: String,
        search: Option<String>,
        #[serde(default)]
        offset: usize,
        limit: Option<usize>,
    },
    Object {
        object: String,
    },
    Pending {
        object: Option<String>,
        #[serde(default)]
        offset: usize,
        limit: Option<usize>,
    },
    Recent {},
    Why {
        event: String,
    },
    Effects {
        event: String,
    },
    Output {
        #[serde(default)]
        offset: usize,
        limit: Option<usize>,
    },
    Plot {
        object: String,
        field: String,
    },
}

fn text(error: Error) -> String {
    error.to_string()
}

impl Command {
    pub fn parse(name: &str, body: &[u8]) -> Result<Self, String> {
        let body = if body.is_empty() { b"{}" } else { body };
        let arguments: serde_json::Map<_, _> = serde_json::from_slice(body)
            .map_err(|error| format!("the body must be a JSON object: {error}"))?;
        serde_json::from_value(json!({ name: arguments }))
            .map_err(|error| error.to_string().replace("variant", "command"))
    }

    pub fn carry_out(self, session: &mut Session<'_, '_>) -> Answer {
        let present = session.cursor().map_err(text)?;
        let (events, now, world) =
            (present.events(), present.runner.now.get(), &mut present.runner.world);
        let moved = match self {
            Self::Status {} | Self::Finish {} => Ok(()),
            Self::Step { by } => {
                session.go_to(Goal::after(events.saturating_add_signed(by.unwrap_or(1))))
            }
            Self::Go { events, time, object, event } => match (events, time, object, event) {
                (None, None, None, None) => session.go_to(Goal::NONE),
                (Some(events), None, None, None) => session.go_to(Goal::after(events)),
                (None, Some(time), None, None) => session.go_to(Goal::at_time(time)),
                (None, None, Some(object), None) => {
                    let object = tree::find(world, &object)?;
                    session.go_to_event_of(object)
                }
                (None, None, None, Some(event)) => {
                    session.go_to(Goal::before(key_of(&event)?.at.close()))
                }
                _ => {
                    return Err("give at most one of `events`, `time`, `object` and `event`".into());
                }
            },
            Self::Objects { under, search, offset, limit } => {
                let mut page = Page::new(offset, limit)?;
                match search {
                    Some(text) => tree::search(world, &text, &mut page),
                    None => tree::children(world, &under, &mut page),
                }
                return Ok(page.into_json());
            }
            Self::Object { object } => {
                let id = tree::find(world, &object)?;
                let view =
                    world.target_of(id).and_then(|target| ObjectView::of(world, target, now));
                let name = world.name_of(id);
                return Ok(object_json(id, name, view, &session.notes));
            }
            Self::Pending { object, offset, limit } => {
                let object = object.map(|object| tree::find(world, &object)).transpose()?;
                let (mut page, sampler) = (Page::new(offset, limit)?, &mut Sampler::showing());
                let is_wanted = |to| object.is_none_or(|object| object == to);
                let pending = world.pending_events(is_wanted).take(page.end().saturating_add(1));
                pending
                    .for_each(|own| page.extend(1, |_| event_json(&world.describe(own, sampler))));
                return Ok(page.into_open_json());
            }
            Self::Recent {} => return Ok(recent(&session.notes)),
            Self::Why { event } => {
                let chain = session.past().map_err(text)?.why(key_of(&event)?).map_err(text)?;
                return Ok(chain.iter().map(event_json).collect());
            }
            Self::Effects { event } => return effects(session, key_of(&event)?).map_err(text),
            Self::Output { offset, limit } => return output(session, Page::new(offset, limit)?),
            Self::Plot { object, field } => {
                let object = tree::find(world, &object)?;
                let (points, until) = plot(session, object, &field).map_err(text)?;
                return Ok(json!({ "points": points, "until": until }));
            }
        };
        moved.map_err(text).and_then(|()| status(session))
    }
}

pub(super) fn status(session: &mut Session<'_, '_>) -> Answer {
    let first = session.past().map_err(text)?.first();
    let present = session.cursor().map_err(text)?;
    let (events, time, world) =
        (present.events(), present.runner.now.get(), &mut present.runner.world);
    let next = world
        .first_pending(Time::INFINITY)
        .map(|(next, _)| world.describe(next, &mut Sampler::showing()));
    let runner = &session.run.runner;
    let error = session.ending.as_ref().and_then(|ending| ending.as_ref().err());
    Ok(json!({
        "events": events,
        "time": time,
        "latest": session.notes.latest.back().map(|note| event_json(&note.event)),
        "next": next.as_ref().map(event_json),
        "first": first,
        "reached": session.reached(),
        "reached_time": runner.now.get(),
        "start": session.start,
        "end": Some(session.run.end.get()).filter(|end| end.is_finite()),
        "unit": runner.config.time_unit.map(|unit| unit.to_string()),
        "outcome": session.ending.as_ref().and_then(|ending| ending.as_ref().ok()),
        "error": error.map(|error| json!({ "text": error.to_string(), "event": error.event().map(event_json) })),
    }))
}

fn event_json(event: &Event) -> Value {
    let Event { time, receiver, handler, sender, sent, arguments, key } = event;
    let id = key.at.to_words().into_iter().chain([key.to.bits()]).map(|word| format!("{word:x}"));
    let sender_id = Some(key.at.stamp.sender).filter(|&id| id != ObjectId::OUTSIDE);
    json!({
        "id": id.collect::<Vec<_>>().join("-"),
        // JSON has no infinity.
        "time": time.min(f64::MAX),
        "receiver": receiver,
        "receiver_id": id_text(key.to),
        "handler": handler,
        "sender": sender,
        "sender_id": sender_id.map(id_text),
        "sent": sent,
        "arguments": arguments,
        "text": event.to_string(),
    })
}

fn key_of(id: &str) -> Result<EventKey, String> {
    let words: Option<Vec<_>> =
        id.split('-').map(|word| u64::from_str_radix(word, 16).ok()).collect();
    let Some(&[a, b, c, d, e, to]) = words.as_deref() else {
        return Err(format!("{id:?} is not the `id` of an event"));
    };
    Ok(EventKey { at: Position::from_words([a, b, c, d, e]), to: ObjectId::from_bits(to) })
}

fn object_json(id: ObjectId, name: String, view: Option<ObjectView>, notes: &Notes) -> Value {
    let Some(ObjectView { type_name, has_retired, fields, running, waits, queued, .. }) = view
    else {
        return json!({ "id": id_text(id), "name": name, "exists": false });
    };
    let latest = notes.latest.iter().rfind(|note| note.event.key.to == id);
    let before = latest.and_then(|note| note.fields.as_ref());
    let fields = fields.iter().enumerate().map(|(index, FieldView { name, text })| {
        let was = before
            .and_then(|before| before.get(index))
            .map(|old| &old.text)
            .filter(|old| *old != text);
        let numbers: serde_json::Map<_, _> =
            numbers(name, text).into_iter().map(|(path, value)| (path, json!(value))).collect();
        json!({ "name": name, "text": text, "was": was, "numbers": numbers })
    });
    json!({
        "id": id_text(id),
        "name": name,
        "exists": true,
        "type": type_name,
        "has_retired": has_retired,
        "fields": fields.collect::<Value>(),
        "changed_by": latest.map(|note| note.number),
        "running": running,
        "waits": waits.iter().map(ToString::to_string).collect::<Value>(),
        "queued": queued.iter().map(event_json).collect::<Value>(),
    })
}

fn recent(notes: &Notes) -> Value {
    let each = notes.latest.iter().enumerate().map(|(index, note)| {
        let mut event = event_json(&note.event);
        (event["number"], event["cause"]) = (json!(note.number), json!(notes.cause_of(index)));
        event["effects"] = note.effects.iter().map(event_json).collect();
        event
    });
    each.collect()
}

/// What an event has sent, which is nothing if it has not happened.
fn effects(session: &mut Session<'_, '_>, key: EventKey) -> Result<Value, Error> {
    let of = |notes: &Notes| {
        let note = notes.latest.iter().find(|note| note.event.key == key)?;
        Some(note.effects.iter().map(event_json).collect())
    };
    if let Some(effects) = of(&session.notes) {
        return Ok(effects);
    }
    let (past, mut notes) = (session.past()?, Notes::new());
    let (mut cursor, _) = past.seek_event(None, key)?;
    let goal = Goal::after(cursor.events() + 1);
    past.advance(&mut cursor, goal, Some(&mut notes))?;
    Ok(of(&notes).unwrap_or(json!([])))
}

/// What the events up to the present have written, the latest first.
fn output(session: &mut Session<'_, '_>, mut page: Page) -> Answer {
    let latest = session.notes.latest.back().map(|note| note.event.key);
    if let Some((transcript, latest)) = session.run.runner.output.transcript.as_ref().zip(latest) {
        let count = transcript.pieces.partition_point(|(at, _)| *at <= latest.at);
        page.extend(count, |index| {
            let (at, text) = &transcript.pieces[count - 1 - index];
            json!({ "time": at.time.get(), "text": text })
        });
    }
    Ok(page.into_json())
}

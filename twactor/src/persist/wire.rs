//! Serde's traits for those of the library's own types that cannot simply derive them.
//!
//! Each is written as a simpler *wire* type, and checked when it is read. All of this is part of
//! the checkpoint format.

use std::any::{Any, TypeId};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::blob::Blob;
use super::codec::{CodecContext, CodecError};
use super::registry::{HandlerType, Key, TypeRegistry, unlisted};
use super::variables::{WireTop, read_top, write_top};
use crate::api::{Addr, AddrTable, Addressable, Call, Group, Port, TraitTable};
use crate::order::{ObjectId, Target, Time};
use crate::runtime::{Answer, Birth, ErasedState, LoopTop, Start, Value, Wake};
use crate::store::{Delivery, HandlerInfo, Payload, Retraction, Signal, TypeName};

/// Implements serde's traits by way of another type. Each entry reads
/// `[generics] type => wire type, write, read;`.
macro_rules! by_way_of {
    ($([$($generics:tt)*] $ours:ty => $wire:ty, $write:expr, $read:expr;)*) => {$(
        impl<$($generics)*> Serialize for $ours {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let write: fn(&Self) -> Result<$wire, CodecError> = $write;
                let wire = write(self).map_err(|error| ser::Error::custom(CodecContext::note(error)))?;
                wire.serialize(serializer)
            }
        }

        impl<'de, $($generics)*> Deserialize<'de> for $ours {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let read: fn($wire) -> Result<Self, CodecError> = $read;
                let wire = <$wire>::deserialize(deserializer)?;
                read(wire).map_err(|error| de::Error::custom(CodecContext::note(error)))
            }
        }
    )*};
}

by_way_of! {
    [] Time => f64, |time| Ok(time.get()), read_time;
    [] Target => (ObjectId, u32), |target| Ok((target.id, target.home)), read_target;
    [T] Group<T> => (u32, u32), |group| Ok((group.first, group.len)), read_group;
    [A] Call<A> => (Target, i32, Payload),
        |call| Ok((call.to, call.priority, call.payload.clone())),
        |(to, priority, payload)| Ok(Call::new(to, payload).priority(priority));
    [Args: 'static, A: 'static] Port<Args, A> => (Target, Key),
        |port| Ok((port.to, key_of(port.handler)?)), read_port;
    [] Payload => WirePayload, write_payload, read_payload;
    [] Value => (Key, Blob), |value| write_value(value.as_any(), *value.type_name()), read_value;
    [] LoopTop => WireTop, write_top, read_top;
    [] Box<dyn ErasedState> => (Key, Blob), |state| write_state(&**state), read_state;
    [] AnyRecord => (Key, Blob), write_record, |wire| Ok(AnyRecord(read_value(wire)?.into_any()));
}

/// The address of a type is only its target. That of a trait has the key of the object's type too.
impl<T: ?Sized + Addressable> Serialize for Addr<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(table) = self.table.get() else { return self.target.serialize(serializer) };
        let key = key_of_object(table, T::trait_id())
            .map_err(|error| ser::Error::custom(CodecContext::note(error)))?;
        (self.target, key).serialize(serializer)
    }
}

impl<'de, T: ?Sized + Addressable> Deserialize<'de> for Addr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (target, key) = match T::trait_id() {
            Some(_) => Deserialize::deserialize(deserializer)?,
            None => (Target::deserialize(deserializer)?, 0),
        };
        let table = AddrTable::new(|| table_of(T::trait_id(), key));
        let table = table.map_err(|error| de::Error::custom(CodecContext::note(error)))?;
        Ok(Addr::with_table(target, table))
    }
}

fn key_of_object(table: &TraitTable, of_trait: Option<TypeId>) -> Result<Key, CodecError> {
    let key = |registry: &TypeRegistry| {
        registry.describe(table.object)?;
        let key = registry.object(table.object)?.key;
        let is_known =
            of_trait.is_some_and(|own| registry.tables.contains_key(&(own, table.object.id)));
        is_known.then_some(key).ok_or_else(|| unlisted("a trait", table.object))
    };
    // Outside a simulation, as in a record that a sink writes, an address cannot be read back anyway.
    CodecContext::with(|context| key(&context.registry)).unwrap_or(Ok(0))
}

fn table_of(of_trait: Option<TypeId>, key: Key) -> Result<&'static TraitTable, CodecError> {
    look_up(|registry| {
        let object = registry.objects.type_of_key(key).ok_or(UNKNOWN)?;
        let table = of_trait.and_then(|own| registry.tables.get(&(own, object)));
        Ok(*table.ok_or("an address is of a trait that its object no longer has")?)
    })
}

/// A record of a registered type.
pub(crate) struct AnyRecord(pub Box<dyn Any + Send>);

impl AnyRecord {
    pub fn is_known_to(record: &dyn Any, registry: &TypeRegistry) -> bool {
        registry.values.of_type(record.type_id()).is_some()
    }
}

/// A payload as it is written: a handler's key with its arguments, or one of the library's
/// messages.
#[derive(Serialize, Deserialize)]
enum WirePayload {
    Handler(Key, Blob),
    Wake,
    Start,
    Answer(Answer),
    // Variant names go into fingerprints, which checkpoints store. So this one keeps the spelling
    // of the checkpoint format.
    #[serde(rename = "Withdrawal")]
    Retraction(Retraction),
    Birth(Birth),
}

const UNKNOWN: &str = "a type or a handler is unknown; a generic type needs `sim.register`, a generic process `sim.register_process`, and a result of real I/O `sim.register_value`";

fn look_up<R>(find: impl FnOnce(&TypeRegistry) -> Result<R, CodecError>) -> Result<R, CodecError> {
    CodecContext::with(|context| find(&context.registry))?
}

fn read_time(time: f64) -> Result<Time, CodecError> {
    if time >= 0.0 { Ok(Time::new(time)) } else { Err(format!("{time} is no time")) }
}

fn read_target((id, home): (ObjectId, u32)) -> Result<Target, CodecError> {
    let (simulation, objects) =
        CodecContext::with(|context| (context.simulation, context.objects))?;
    let exists = home < objects && (id.is_spawned() || id == ObjectId::added(home));
    exists
        .then_some(Target { id, home, simulation })
        .ok_or_else(|| "an address leads nowhere".into())
}

fn read_group<T>((first, len): (u32, u32)) -> Result<Group<T>, CodecError> {
    let (simulation, objects) =
        CodecContext::with(|context| (context.simulation, context.objects))?;
    let exists = first.checked_add(len).is_some_and(|end| end <= objects);
    exists.then(|| Group::new(first, len, simulation)).ok_or_else(|| "a group leads nowhere".into())
}

fn key_of(handler: &HandlerInfo) -> Result<Key, CodecError> {
    look_up(|registry| Ok(registry.handler(handler)?.key))
}

fn handler_of(key: Key) -> Result<HandlerType, CodecError> {
    look_up(|registry| Ok(registry.handlers.of_key(key).ok_or(UNKNOWN)?.code))
}

fn read_port<Args: 'static, A: 'static>(
    (to, key): (Target, Key),
) -> Result<Port<Args, A>, CodecError> {
    handler_of(key)?
        .port_to(to)
        .downcast()
        .map(|port| *port)
        .map_err(|_| "a port's handler has changed".into())
}

fn write_payload(payload: &Payload) -> Result<WirePayload, CodecError> {
    Ok(match payload.handler().delivery {
        Delivery::Single | Delivery::Simultaneous | Delivery::Launch => {
            let (key, encode) = look_up(|registry| {
                registry.handler(payload.handler()).map(|entry| (entry.key, entry.code.encode))
            })?;
            WirePayload::Handler(key, unless_fingerprinting(|| encode(payload))?)
        }
        Delivery::Signal(Signal::Wake) => WirePayload::Wake,
        Delivery::Signal(Signal::Start) => WirePayload::Start,
        Delivery::Signal(Signal::Answer) => WirePayload::Answer(payload.data::<Answer>().clone()),
        Delivery::Retraction => WirePayload::Retraction(*payload.data()),
        Delivery::Birth => WirePayload::Birth(payload.data::<Birth>().clone()),
    })
}

fn read_payload(wire: WirePayload) -> Result<Payload, CodecError> {
    Ok(match wire {
        WirePayload::Handler(key, args) => handler_of(key)?.read_call(&args)?,
        WirePayload::Wake => Payload::of_data(Wake),
        WirePayload::Start => Payload::of_data(Start),
        WirePayload::Answer(answer) => answer.into_payload(),
        WirePayload::Retraction(retraction) if retraction.class < 64 => {
            Payload::of_data(retraction)
        }
        WirePayload::Retraction(_) => return Err("a cancellation is malformed".into()),
        WirePayload::Birth(birth) => Payload::of_data(birth),
    })
}

/// Encodes a call's arguments, but leaves them out while the value around them is fingerprinted.
/// They carry a fingerprint of their own.
fn unless_fingerprinting(
    encode: impl FnOnce() -> Result<Blob, CodecError>,
) -> Result<Blob, CodecError> {
    if CodecContext::with(|context| context.is_fingerprinting)? {
        Ok(Blob(Vec::new()))
    } else {
        encode()
    }
}

fn write_value(value: &dyn Any, name: TypeName) -> Result<(Key, Blob), CodecError> {
    let (key, encode) =
        look_up(|registry| registry.value(name).map(|entry| (entry.key, entry.code.encode)))?;
    Ok((key, encode(value)?))
}

fn write_record(AnyRecord(record): &AnyRecord) -> Result<(Key, Blob), CodecError> {
    write_value(&**record, TypeName { id: Any::type_id(&**record), name: || "a record" })
}

fn read_value((key, bytes): (Key, Blob)) -> Result<Value, CodecError> {
    look_up(|registry| Ok(registry.values.of_key(key).ok_or(UNKNOWN)?.code.decode))?(&bytes)
}

fn write_state(state: &dyn ErasedState) -> Result<(Key, Blob), CodecError> {
    let (key, encode) = look_up(|registry| {
        registry.object(state.vtable().state).map(|entry| (entry.key, entry.code.encode))
    })?;
    Ok((key, encode(state)?))
}

fn read_state((key, bytes): (Key, Blob)) -> Result<Box<dyn ErasedState>, CodecError> {
    look_up(|registry| Ok(registry.objects.of_key(key).ok_or(UNKNOWN)?.code.decode))?(&bytes)
}

//! What a wait at each ready-made object means. A new type of object needs an entry here.

use std::any::{Any, type_name};

use linkme::distributed_slice;

use crate::Reply;
use crate::resources::{Container, KeyedStore, Resource, Signal, Store};
use crate::store::{Idling, Operation, ReadyMade, Servers, TWACTOR_0_1_READY_MADE};

#[distributed_slice(TWACTOR_0_1_READY_MADE)]
static RESOURCE: ReadyMade = ReadyMade {
    type_name: type_name::<Resource>,
    operations: &[
        Operation {
            handlers: "join",
            words: "a server of",
            idling: Idling::Never,
            remedy: "See that every permit is dropped and that enough servers stay on duty, or put \
                     the request in `cx.timeout`",
        },
        Operation {
            handlers: "watch",
            words: "the loss of its server of",
            idling: Idling::Always,
            remedy: "",
        },
    ],
    joint_handler: Some("join_all"),
    servers: Some(servers),
};

fn servers(state: &dyn Any, now: f64) -> Option<Servers> {
    let resource = state.downcast_ref::<Resource>()?;
    Some(Servers {
        holders: resource.holders().map(|token| token?.asker()).collect(),
        waiters: resource.waiters().filter_map(Reply::asker).collect(),
        has_spare: resource.in_use() < resource.status_at(now).capacity,
        may_grow: resource.may_grow(),
    })
}

const STORE_OPERATIONS: &[Operation] = &[
    Operation {
        handlers: "supply",
        words: "room in",
        idling: Idling::Never,
        remedy: "Take items out for as long as any are put in, give the store more room, or put the \
                 request in `cx.timeout`",
    },
    Operation {
        handlers: "demand",
        words: "an item from",
        idling: Idling::InLoop,
        remedy: "Put in as many items as are asked for, or put the request in `cx.timeout`",
    },
];

#[distributed_slice(TWACTOR_0_1_READY_MADE)]
static STORE: ReadyMade = ReadyMade {
    type_name: type_name::<Store<()>>,
    operations: STORE_OPERATIONS,
    joint_handler: None,
    servers: None,
};

#[distributed_slice(TWACTOR_0_1_READY_MADE)]
static KEYED_STORE: ReadyMade = ReadyMade {
    type_name: type_name::<KeyedStore<(), ()>>,
    operations: STORE_OPERATIONS,
    joint_handler: None,
    servers: None,
};

#[distributed_slice(TWACTOR_0_1_READY_MADE)]
static CONTAINER: ReadyMade = ReadyMade {
    type_name: type_name::<Container>,
    operations: &[
        Operation {
            handlers: "supply",
            words: "room in",
            idling: Idling::Never,
            remedy: "Take enough out, give the container more room, or put the request in \
                     `cx.timeout`",
        },
        Operation {
            handlers: "demand",
            words: "an amount from",
            idling: Idling::Never,
            remedy: "Put in as much as is asked for, or put the request in `cx.timeout`",
        },
    ],
    joint_handler: None,
    servers: None,
};

#[distributed_slice(TWACTOR_0_1_READY_MADE)]
static SIGNAL: ReadyMade = ReadyMade {
    type_name: type_name::<Signal>,
    operations: &[Operation {
        handlers: "join",
        words: "the firing of",
        idling: Idling::Always,
        remedy: "",
    }],
    joint_handler: None,
    servers: None,
};

//! Fields that would escape rollback, or differ from run to run.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{Sender, SyncSender};
use std::sync::{Arc, Mutex, OnceLock, RwLock, Weak};

use twactor::prelude::*;

type Ledger = Arc<RwLock<u32>>;

mod another_crate {
    pub struct DashMap<K, V>(K, V);
}

#[sim_object]
struct Shared {
    lock: Arc<Mutex<u32>>,
    behind_an_alias: Ledger,
    counters: Arc<[AtomicU64]>,
    weak: Weak<OnceLock<u32>>,
    global: &'static AtomicBool,
    foreign_lock: Arc<another_crate::DashMap<u32, u32>>,
}

#[sim_object]
struct Unordered {
    map: HashMap<u32, u32>,
    nested: Vec<(u32, Option<HashSet<u32>>)>,
}

#[sim_object]
struct Talkative(Sender<u32>, [SyncSender<u32>; 2]);

fn main() {}

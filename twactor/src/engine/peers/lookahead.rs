//! The lookaheads between workers, which follow from the links that the model declares.
//!
//! A *link* says that one object may send to another, with a least delay: its *lookahead*. On an
//! *ordered* link no message is for an earlier time than the one before, and the link's *clock* is
//! the time of the latest.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::engine::world::World;
use crate::order::Time;
use crate::runtime::Links;

/// A sum of lookaheads may round differently from the times along its path. Safe times are scaled
/// by this to allow for that.
const ROUNDING: f64 = 1.0 - 1e-12;

/// The clocks of a channel with more ordered links than this are ignored. One of so many is nearly
/// always idle, which holds the link time down anyway, and reading them all is slow.
const MOST_CLOCKS: usize = 256;

/// All links from one worker to another.
pub(super) struct Channel {
    pub to: usize,
    /// The least lookahead among all its links.
    pub least: f64,
    /// The least lookahead among the links that are not ordered.
    unordered: f64,
    /// For each ordered link, the number of its clock and its lookahead.
    ordered: Vec<(u32, f64)>,
}

/// The channels between all workers.
pub(super) struct Lookaheads {
    links: Option<Arc<Links>>,
    /// For each worker, the channels that leave it, sorted by receiver.
    pub channels: Vec<Vec<Channel>>,
    /// By receiver and sender, the least lookahead along any path of one channel or more.
    closure: Vec<Vec<f64>>,
}

impl Lookaheads {
    pub fn of(world: &World, needs_closure: bool) -> Self {
        let (workers, links) = (world.workers(), world.names.links.clone());
        let mut channels: Vec<BTreeMap<usize, Channel>> =
            (0..workers).map(|_| BTreeMap::new()).collect();
        let mut add = |from: usize, to: usize, lookahead: f64, clock: Option<u32>| {
            if from != to {
                let none = f64::INFINITY;
                let new = Channel { to, least: none, unordered: none, ordered: Vec::new() };
                let channel = channels[from].entry(to).or_insert(new);
                channel.least = channel.least.min(lookahead);
                match clock {
                    Some(clock) => channel.ordered.push((clock, lookahead)),
                    None => channel.unordered = channel.unordered.min(lookahead),
                }
            }
        };
        if let Some(lookahead) = links.as_ref().map_or(Some(0.0), |links| links.everywhere) {
            let with_objects =
                || (0..workers).filter(|&worker| world.partitions[worker].objects.len() > 0);
            with_objects()
                .for_each(|from| with_objects().for_each(|to| add(from, to, lookahead, None)));
        }
        for ((from, to), link) in links.iter().flat_map(|links| links.iter()) {
            let [from, to] = [from, to].map(|object| world.directory.get(object).worker as usize);
            add(from, to, link.lookahead, link.clock);
        }
        let channels: Vec<Vec<_>> =
            channels.into_iter().map(|own| own.into_values().collect()).collect();
        Self {
            closure: if needs_closure { closure(&channels) } else { Vec::new() },
            links,
            channels,
        }
    }

    /// The link time of a channel whose sender runs nothing before `earliest`.
    pub fn promise(&self, channel: &Channel, earliest: Time) -> Time {
        let after = |lookahead| Time::new(earliest.get() + lookahead);
        if channel.ordered.len() > MOST_CLOCKS {
            return after(channel.least);
        }
        let ordered = self.links.iter().flat_map(|links| {
            channel
                .ordered
                .iter()
                .map(|&(clock, lookahead)| links.clock(clock).max(after(lookahead)))
        });
        ordered.fold(after(channel.unordered), Time::min)
    }

    /// For each worker that sends to `to`, the link time if nothing runs before `earliest`.
    pub fn arriving(&self, to: usize, earliest: Time) -> impl Iterator<Item = (usize, Time)> {
        self.channels.iter().enumerate().filter_map(move |(from, channels)| {
            let place = channels.binary_search_by_key(&to, |channel| channel.to).ok()?;
            Some((from, Time::new(earliest.get() + channels[place].least)))
        })
    }

    /// The time before which nothing can reach `to`, if no worker causes anything before its time
    /// in `minima`. It needs the closure.
    pub fn safe_time(&self, to: usize, minima: &[Time]) -> Time {
        let arrivals = self.closure[to]
            .iter()
            .zip(minima)
            .map(|(lookahead, minimum)| minimum.get() + lookahead);
        Time::new(arrivals.fold(f64::INFINITY, f64::min) * ROUNDING)
    }
}

/// The least lookahead along any path, by receiver and sender. This is the Floyd-Warshall
/// algorithm.
fn closure(channels: &[Vec<Channel>]) -> Vec<Vec<f64>> {
    let mut ways = vec![vec![f64::INFINITY; channels.len()]; channels.len()];
    for (from, channels) in channels.iter().enumerate() {
        channels.iter().for_each(|channel| ways[channel.to][from] = channel.least);
    }
    for middle in 0..ways.len() {
        let first_parts = ways[middle].clone();
        for row in &mut ways {
            let last_part = row[middle];
            row.iter_mut()
                .zip(&first_parts)
                .for_each(|(way, first)| *way = way.min(first + last_part));
        }
    }
    ways
}

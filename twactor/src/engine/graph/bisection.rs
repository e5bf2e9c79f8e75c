//! Cuts a graph in two, on several levels (Karypis and Kumar).
//!
//! Neighbours merge until the graph is small. That one is cut, and the cut is carried back level by
//! level. On each, single vertices change sides while that helps (Fiduccia and Mattheyses).

use std::collections::BinaryHeap;

use super::Graph;

/// A graph of at most so many vertices is cut directly, from a few starts.
const SMALL: usize = 32;
const STARTS: u64 = 4;
/// A side may pass its load by this share of the whole.
const SLACK: f64 = 0.005;
/// A pass ends after so many moves that have not led to a better cut.
const FUTILE_MOVES: usize = 48;

/// The side of each vertex. The side `false` gets this `share` of the load.
pub(super) fn bisect(graph: &Graph, share: f64, seed: u64) -> Vec<bool> {
    cut(graph, share, seed, true).sides
}

fn cut(graph: &Graph, share: f64, seed: u64, is_finest: bool) -> Cut<'_> {
    let refined = |sides| Cut::new(graph, sides, share, is_finest).refined();
    if graph.len() > SMALL {
        let (count, clusters) = clusters(graph, seed);
        if 10 * count < 9 * graph.len() {
            let sides = cut(&graph.merged(count, &clusters), share, seed, false).sides;
            return refined(clusters.iter().flatten().map(|&own| sides[own as usize]).collect());
        }
    }
    // From one vertex, the first pass grows a side by the moves that cost least.
    let starts = (0..STARTS).map(|start| scatter(start, seed) as usize % graph.len());
    let cuts = starts.map(|start| refined((0..graph.len()).map(|own| own != start).collect()));
    cuts.min_by_key(Cut::badness).expect("there are starts")
}

fn scatter(number: u64, seed: u64) -> u64 {
    let mixed = (number ^ seed << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32
}

/// Merges each vertex with the neighbours that it is most tied to, for their load. Gives the number
/// of clusters, and that of each vertex.
fn clusters(graph: &Graph, seed: u64) -> (usize, Vec<Option<u32>>) {
    let total: i64 = graph.loads.iter().sum();
    let most = (4 * total / graph.len() as i64).min(2 * total / SMALL as i64);
    let mut order: Vec<_> = (0..graph.len()).collect();
    order.sort_by_cached_key(|&vertex| (graph.load(vertex), scatter(vertex as u64, seed)));
    let (mut clusters, mut loads) = (vec![None::<u32>; graph.len()], Vec::<i64>::new());
    // For each best neighbour, or for none, a vertex that has found no room with it.
    let mut left_out = vec![None; graph.len() + 1];
    for vertex in order {
        if clusters[vertex].is_some() {
            continue;
        }
        let load_with = |other: usize| {
            graph.load(vertex)
                + clusters[other].map_or(graph.load(other), |own| loads[own as usize])
        };
        let tie = |&(other, weight): &(usize, i64)| (weight << 16) / load_with(other).max(1);
        let fitting = graph.edges(vertex).filter(|&(other, _)| load_with(other) <= most);
        // The leaves of a star, and vertices without edges, pair up with each other.
        let partner = fitting.max_by_key(tie).map(|(other, _)| other).or_else(|| {
            let best = graph.edges(vertex).max_by_key(|edge| edge.1);
            let waiting = &mut left_out[best.map_or(graph.len(), |(other, _)| other)];
            let other = waiting.take().filter(|&other| load_with(other) <= most);
            *waiting = other.is_none().then_some(vertex);
            other
        });
        let first = partner.unwrap_or(vertex);
        let cluster = *clusters[first].get_or_insert_with(|| {
            loads.push(graph.load(first));
            loads.len() as u32 - 1
        });
        if first != vertex {
            clusters[vertex] = Some(cluster);
            loads[cluster as usize] += graph.load(vertex);
        }
    }
    (loads.len(), clusters)
}

struct Cut<'a> {
    graph: &'a Graph,
    sides: Vec<bool>,
    /// By how much the weight would fall if each vertex changed sides.
    gains: Vec<i64>,
    weight: i64,
    /// By how much the side `true` has too much load, and how much either may.
    excess: i64,
    slack: i64,
}

impl<'a> Cut<'a> {
    fn new(graph: &'a Graph, sides: Vec<bool>, share: f64, is_finest: bool) -> Self {
        let total = graph.loads.iter().sum::<i64>() as f64;
        let heaviest = graph.loads.iter().copied().max().unwrap_or(0);
        let slack = ((SLACK * total) as i64).max(if is_finest { 0 } else { heaviest / 2 });
        let (gains, weight) = (vec![0; graph.len()], 0);
        let excess = -((1.0 - share) * total).round() as i64;
        let mut cut = Self { graph, sides, gains, weight, excess, slack };
        for (vertex, &side) in cut.sides.iter().enumerate() {
            cut.excess += i64::from(side) * graph.load(vertex);
            for (other, weight) in graph.edges(vertex) {
                let is_cut = side != cut.sides[other];
                cut.gains[vertex] += if is_cut { weight } else { -weight };
                cut.weight += i64::from(is_cut && side) * weight;
            }
        }
        cut
    }

    /// Balance comes first.
    fn badness(&self) -> (i64, i64, i64) {
        ((self.excess.abs() - self.slack).max(0), self.weight, self.excess.abs())
    }

    fn flip(&mut self, vertex: usize) {
        let (side, load) = (!self.sides[vertex], self.graph.load(vertex));
        self.sides[vertex] = side;
        self.excess += if side { load } else { -load };
        self.weight -= self.gains[vertex];
        self.gains[vertex] *= -1;
        for (other, weight) in self.graph.edges(vertex) {
            self.gains[other] += if self.sides[other] == side { -2 * weight } else { 2 * weight };
        }
    }

    fn refined(mut self) -> Self {
        (0..8).all(|_| self.pass());
        self
    }

    /// Moves vertices from the heavier side, each once and the best first, even where that makes the
    /// cut worse. Then goes back to the best cut on the way, and tells whether that is a new one.
    fn pass(&mut self) -> bool {
        let (mut has_moved, mut moves) = (vec![false; self.graph.len()], Vec::new());
        let mut queues = [false, true].map(|side| {
            let own = (0..self.graph.len()).filter(|&vertex| self.sides[vertex] == side);
            own.map(|vertex| (self.gains[vertex], vertex)).collect::<BinaryHeap<_>>()
        });
        let (mut best, mut kept) = (self.badness(), 0);
        while moves.len() < kept + FUTILE_MOVES
            && let Some((gain, vertex)) = queues[usize::from(self.excess > 0)].pop()
        {
            if has_moved[vertex] || gain != self.gains[vertex] {
                continue;
            }
            self.flip(vertex);
            has_moved[vertex] = true;
            moves.push(vertex);
            for (other, _) in self.graph.edges(vertex).filter(|&(other, _)| !has_moved[other]) {
                queues[usize::from(self.sides[other])].push((self.gains[other], other));
            }
            if self.badness() < best {
                (best, kept) = (self.badness(), moves.len());
            }
        }
        moves.drain(kept..).for_each(|vertex| self.flip(vertex));
        kept > 0
    }
}

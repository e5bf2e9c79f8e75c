//! Cuts a graph into parts of about equal load, with little weight on the edges between them.
//!
//! This is recursive [`bisection`]. Nothing in it depends on chance or on the order of the edges, so
//! the ranks of a cluster get the same result from the same graph.
//!
//! The well-kept partitioners are in C or C++, and twactor must build with only Rust.

mod bisection;

use std::ops::Range;

/// A partition replaces another only if its busiest part has less than so many hundredths of the
/// other's work.
const WORTH_CHANGING: i64 = 95;

/// Vertices with loads, and undirected edges with weights. An edge's weight is the load that it adds
/// to both its ends' parts if it is cut.
pub(super) struct Graph {
    loads: Vec<i64>,
    /// Where each vertex's edges begin, and where the last one's end.
    starts: Vec<usize>,
    /// The other end and the weight. Each edge is here twice.
    edges: Vec<(u32, i64)>,
}

/// How long to search.
#[derive(Clone, Copy)]
pub(super) enum Depth {
    Quick,
    /// A small graph gets several tries.
    Thorough,
}

impl Graph {
    /// Edges between the same two vertices add up, in whichever direction. Loops are left out.
    pub fn new(loads: Vec<i64>, edges: impl Iterator<Item = (u32, u32, i64)>) -> Self {
        let both_ways = edges
            .filter(|(a, b, _)| a != b)
            .flat_map(|(a, b, weight)| [(a, b, weight), (b, a, weight)]);
        let mut all: Vec<_> = both_ways.collect();
        all.sort_unstable_by_key(|&(a, b, _)| u64::from(a) << 32 | u64::from(b));
        let (mut starts, mut edges) = (vec![0; loads.len() + 1], Vec::new());
        for same in all.chunk_by(|x, y| (x.0, x.1) == (y.0, y.1)) {
            starts[same[0].0 as usize + 1] += 1;
            edges.push((same[0].1, same.iter().map(|edge| edge.2).sum()));
        }
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        Self { loads, starts, edges }
    }

    pub fn len(&self) -> usize {
        self.loads.len()
    }

    pub fn load(&self, vertex: usize) -> i64 {
        self.loads[vertex]
    }

    /// Its neighbours, each with the weight of their edge.
    pub fn edges(&self, vertex: usize) -> impl Iterator<Item = (usize, i64)> {
        let own = &self.edges[self.starts[vertex]..self.starts[vertex + 1]];
        own.iter().map(|&(other, weight)| (other as usize, weight))
    }

    /// The part of each vertex, among so many `parts`.
    pub fn partition(&self, parts: usize, depth: Depth) -> Vec<u32> {
        let tries = match depth {
            Depth::Quick => 1,
            Depth::Thorough => (20_000 / (self.len() + self.edges.len()).max(1)).clamp(1, 8),
        };
        let results = (0..tries as u64).map(|seed| self.split(0..parts as u32, seed));
        results.min_by_key(|found| self.busiest(found, parts)).expect("there is a try")
    }

    /// A new partition if that is clearly better than the `present` one, and otherwise that.
    pub fn improve(&self, present: Vec<u32>, parts: usize) -> Vec<u32> {
        let found = self.partition(parts, Depth::Thorough);
        let [new, old] = [&found, &present].map(|own| self.busiest(own, parts));
        if 100 * new < WORTH_CHANGING * old { found } else { present }
    }

    /// The load of each part, with that of its cut edges.
    pub fn loads_of(&self, part_of: &[u32], parts: usize) -> Vec<i64> {
        let mut loads = vec![0; parts];
        for (vertex, &part) in part_of.iter().enumerate() {
            let cut = self.edges(vertex).filter(|&(other, _)| part_of[other] != part);
            loads[part as usize] += self.loads[vertex] + cut.map(|(_, weight)| weight).sum::<i64>();
        }
        loads
    }

    fn busiest(&self, part_of: &[u32], parts: usize) -> i64 {
        self.loads_of(part_of, parts).into_iter().max().unwrap_or(0)
    }

    fn split(&self, parts: Range<u32>, seed: u64) -> Vec<u32> {
        let mut part_of = vec![parts.start; self.len()];
        if parts.len() < 2 || self.len() < 2 {
            return part_of;
        }
        let middle = parts.start + parts.len() as u32 / 2;
        let sides =
            bisection::bisect(self, f64::from(middle - parts.start) / parts.len() as f64, seed);
        for (side, parts) in [(false, parts.start..middle), (true, middle..parts.end)] {
            let members: Vec<_> = (0..self.len()).filter(|&vertex| sides[vertex] == side).collect();
            let own = match parts.len() {
                1 => vec![parts.start; members.len()],
                _ => {
                    self.merged(members.len(), &numbering(&members, self.len())).split(parts, seed)
                }
            };
            members.into_iter().zip(own).for_each(|(vertex, part)| part_of[vertex] = part);
        }
        part_of
    }

    /// The graph of so many vertices, each made of those that have its number. Those without one
    /// are left out.
    fn merged(&self, count: usize, numbers: &[Option<u32>]) -> Self {
        let (mut loads, mut edges) = (vec![0; count], Vec::new());
        for (vertex, own) in numbers.iter().enumerate() {
            let Some(own) = *own else { continue };
            loads[own as usize] += self.loads[vertex];
            let later = self.edges(vertex).filter(|&(other, _)| other > vertex);
            edges.extend(later.filter_map(|(other, weight)| Some((own, numbers[other]?, weight))));
        }
        Self::new(loads, edges.into_iter())
    }
}

/// For each of so many vertices, its place among the `members`.
fn numbering(members: &[usize], count: usize) -> Vec<Option<u32>> {
    let mut numbers = vec![None; count];
    members.iter().zip(0..).for_each(|(&vertex, number)| numbers[vertex] = Some(number));
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sizes of the parts and the number of cut edges. The vertices are shuffled first.
    fn cut(count: u32, edges: &[(u32, u32)], parts: usize) -> (Vec<usize>, usize) {
        let shuffled = |vertex: u32| vertex * 389 % count;
        let edges: Vec<_> = edges.iter().map(|&(a, b)| (shuffled(a), shuffled(b), 1)).collect();
        let found = Graph::new(vec![4; count as usize], edges.iter().copied());
        let found = found.partition(parts, Depth::Thorough);
        let size = |part| found.iter().filter(|&&own| own as usize == part).count();
        let is_cut = |edge: &&(u32, u32, i64)| found[edge.0 as usize] != found[edge.1 as usize];
        ((0..parts).map(size).collect(), edges.iter().filter(is_cut).count())
    }

    #[test]
    fn a_ring_of_cliques_is_cut_between_them() {
        let inner = (0..96).flat_map(|a| (a / 8 * 8..a).map(move |b| (a, b)));
        let edges: Vec<_> = inner.chain((0..12).map(|own| (8 * own, (8 * own + 9) % 96))).collect();
        for parts in [2, 3, 4, 6, 12] {
            assert_eq!(cut(96, &edges, parts), (vec![96 / parts; parts], parts));
        }
    }

    /// The best cut of a grid of 32 by 32 is into four squares, and has 64 edges.
    #[test]
    fn a_grid_is_cut_nearly_as_well_as_can_be() {
        let right = (0..1024).filter(|own| own % 32 < 31).map(|own| (own, own + 1));
        let edges: Vec<_> = right.chain((0..992).map(|own| (own, own + 32))).collect();
        let (sizes, edges) = cut(1024, &edges, 4);
        assert!(
            edges <= 76 && sizes.iter().all(|size| size.abs_diff(256) <= 10),
            "{sizes:?} {edges}"
        );
    }

    #[test]
    fn stars_lone_vertices_and_tiny_graphs_are_shared_evenly() {
        let star: Vec<_> = (1..500).map(|leaf| (0, leaf)).collect();
        for edges in [&star[..], &[]] {
            let (sizes, _) = cut(500, edges, 5);
            assert!(sizes.iter().all(|size| size.abs_diff(100) <= 5), "{sizes:?}");
        }
        assert_eq!(cut(3, &[(0, 1)], 8).0.into_iter().max(), Some(1));
        assert_eq!(cut(0, &[], 2), (vec![0, 0], 0));
    }
}

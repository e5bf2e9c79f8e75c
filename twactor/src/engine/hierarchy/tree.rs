//! Arranges the processors in a tree that follows the tree of their objects' names.

use crate::engine::world::World;

pub(super) struct Tree {
    /// Each processor's parent, which is `None` for the root.
    parents: Vec<Option<usize>>,
}

impl Tree {
    pub fn of(world: &World) -> Self {
        let mut tops: Vec<Option<Vec<&str>>> = vec![None; world.workers()];
        for (name, objects) in world.names.entries() {
            let mut latest = None;
            for worker in objects.map(|index| world.directory.get(index).worker as usize) {
                if latest.replace(worker) != Some(worker) {
                    let top = tops[worker].get_or_insert_with(|| name.split('/').collect());
                    top.truncate(
                        top.iter().zip(name.split('/')).take_while(|(a, b)| *a == b).count(),
                    );
                }
            }
        }
        Self::from_tops(&tops)
    }

    /// Builds the tree from each processor's *top*: the longest path that the names of all its
    /// objects start with, or `None` if it has no objects.
    ///
    /// The root is the processor with the shortest top. Any other's parent is the processor whose
    /// top lies nearest above its own, or else the root.
    fn from_tops(tops: &[Option<Vec<&str>>]) -> Self {
        let order =
            |processor: usize| (tops[processor].as_ref().map_or(usize::MAX, Vec::len), processor);
        let root = (0..tops.len()).min_by_key(|&processor| order(processor));
        let parent = |child: usize| {
            let is_above = |&other: &usize| match (&tops[child], &tops[other]) {
                (Some(low), Some(high)) => order(other) < order(child) && low.starts_with(high),
                _ => false,
            };
            let nearest = (0..tops.len())
                .filter(is_above)
                .min_by_key(|&other| (usize::MAX - order(other).0, other));
            nearest.or(root).filter(|&parent| parent != child)
        };
        Self { parents: (0..tops.len()).map(parent).collect() }
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn parent(&self, processor: usize) -> Option<usize> {
        self.parents[processor]
    }

    pub fn children(&self, processor: usize) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&child| self.parents[child] == Some(processor))
    }

    /// The neighbour of `from` that lies on the way to `to`, unless they are the same.
    pub fn next_hop(&self, from: usize, to: usize) -> Option<usize> {
        let mut ancestry = std::iter::successors(Some(to), |&processor| self.parents[processor]);
        let child = ancestry.find(|&processor| self.parents[processor] == Some(from));
        child.or(self.parents[from]).filter(|_| from != to)
    }
}

#[cfg(test)]
mod tests {
    use super::Tree;

    fn tree(tops: &[&str]) -> Tree {
        let tops: Vec<_> =
            tops.iter().map(|top| Some(top.split_terminator('/').collect())).collect();
        Tree::from_tops(&tops)
    }

    #[test]
    fn a_flat_model_is_a_root_with_leaves() {
        assert_eq!(tree(&["", "", "node", ""]).parents, [None, Some(0), Some(0), Some(0)]);
    }

    #[test]
    fn processors_nest_as_their_subtrees_do() {
        let tree = tree(&["hq/legal", "hq", "", "plant/a", "hq/sales"]);
        assert_eq!(tree.parents, [Some(1), Some(2), None, Some(2), Some(1)]);
        let hops = |from| (0..5).map(|to| tree.next_hop(from, to)).collect::<Vec<_>>();
        assert_eq!(hops(1), [Some(0), None, Some(2), Some(2), Some(4)]);
        assert_eq!(hops(2), [Some(1), Some(1), None, Some(3), Some(1)]);
    }
}

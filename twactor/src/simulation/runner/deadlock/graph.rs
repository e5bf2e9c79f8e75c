//! The graph of who waits for whom. Each search takes linear time, and none recurses, since a chain
//! can be of any length.

/// Nodes are numbered from 0. An edge leads from a waiter to what it waits for.
pub(super) struct Graph {
    successors: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
}

/// A cycle, and all that wait for it.
pub(super) struct Knot {
    /// Its nodes, in order.
    pub cycle: Vec<usize>,
    /// The nodes that lead to the cycle, its own included, unless an earlier knot has them.
    pub members: Vec<usize>,
}

impl Graph {
    pub fn new(successors: Vec<Vec<usize>>) -> Self {
        let mut predecessors = vec![Vec::new(); successors.len()];
        for (node, own) in successors.iter().enumerate() {
            own.iter().for_each(|&successor| predecessors[successor].push(node));
        }
        Self { successors, predecessors }
    }

    pub fn successors(&self, node: usize) -> &[usize] {
        &self.successors[node]
    }

    /// The graph without the edges of the `free` nodes, and of all that lead to those.
    pub fn without(mut self, free: &[usize]) -> Self {
        let mut is_left = vec![true; self.successors.len()];
        for node in self.take_leading_to(free, &mut is_left) {
            self.successors[node].clear();
        }
        Self::new(self.successors)
    }

    /// The nodes that lead to no cycle, each after all that it leads to.
    pub fn acyclic_order(&self) -> Vec<usize> {
        let mut unlisted: Vec<_> = self.successors.iter().map(Vec::len).collect();
        let mut order: Vec<_> = (0..unlisted.len()).filter(|&node| unlisted[node] == 0).collect();
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            next += 1;
            for &predecessor in &self.predecessors[node] {
                unlisted[predecessor] -= 1;
                order.extend((unlisted[predecessor] == 0).then_some(predecessor));
            }
        }
        order
    }

    /// Divides the other nodes into knots.
    pub fn knots(&self) -> Vec<Knot> {
        let mut is_left = vec![true; self.successors.len()];
        self.acyclic_order().into_iter().for_each(|node| is_left[node] = false);
        let (mut knots, mut index_on_path) = (Vec::new(), vec![None; is_left.len()]);
        for mut node in 0..is_left.len() {
            if !is_left[node] {
                continue;
            }
            let mut path = Vec::new();
            let cycle = loop {
                if let Some(start) = index_on_path[node].replace(path.len()) {
                    break path.split_off(start);
                }
                path.push(node);
                let next = self.successors[node].iter().find(|&&next| is_left[next]);
                node = *next.expect("a node that is left leads to a cycle that is left");
            };
            knots.push(Knot { members: self.take_leading_to(&cycle, &mut is_left), cycle });
        }
        knots
    }

    /// Takes out the `goals`, and the nodes that lead to them, as far as they are left.
    fn take_leading_to(&self, goals: &[usize], is_left: &mut [bool]) -> Vec<usize> {
        let (mut next, mut taken) = (goals.to_vec(), Vec::new());
        while let Some(node) = next.pop() {
            if std::mem::take(&mut is_left[node]) {
                taken.push(node);
                next.extend(&self.predecessors[node]);
            }
        }
        taken
    }
}

//! The tree of one site, with every repeated part written out.

use serde::{Deserialize, Serialize};

use super::catalogue::{Catalogue, Part};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub part: Part,
    /// Its number among its like, if its parent has several.
    pub rank: Option<usize>,
    /// The root is its own parent.
    pub parent: u32,
    /// The node after its last descendant.
    end: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// How many such sites the firm has.
    pub count: usize,
    /// Depth first, so a subtree is a range.
    pub nodes: Vec<Node>,
    /// Sorted, so the nodes of one part in one subtree are a range too.
    by_part: Vec<(Part, u32)>,
}

impl Layout {
    pub fn new(catalogue: &Catalogue, site: Part, count: usize) -> Self {
        let mut layout = Self { count, nodes: Vec::new(), by_part: Vec::new() };
        layout.grow(catalogue, site, None, 0);
        layout.by_part.sort_unstable();
        layout
    }

    fn grow(&mut self, catalogue: &Catalogue, part: Part, rank: Option<usize>, parent: u32) {
        let index = self.nodes.len() as u32;
        self.nodes.push(Node { part, rank, parent, end: 0 });
        self.by_part.push((part, index));
        for &(child, count) in &catalogue.entries[part].has {
            for rank in 0..count {
                self.grow(catalogue, child, (count > 1).then_some(rank), index);
            }
        }
        self.nodes[index as usize].end = self.nodes.len() as u32;
    }

    /// The site itself.
    pub fn site(&self) -> Part {
        self.nodes[0].part
    }

    /// How many of `part` the site has, at any depth.
    pub fn number_of(&self, part: Part) -> usize {
        self.nearest(part, 0).len()
    }

    /// The nodes of `part` in the smallest subtree around `home` that has any.
    pub fn nearest(&self, part: Part, mut home: u32) -> &[(Part, u32)] {
        loop {
            let Node { parent, end, .. } = self.nodes[home as usize];
            let before = |node| self.by_part.partition_point(|&entry| entry < (part, node));
            let found = &self.by_part[before(home)..before(end)];
            if !found.is_empty() || home == parent {
                return found;
            }
            home = parent;
        }
    }
}

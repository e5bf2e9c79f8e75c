//! One processor's side of hierarchical rollback, as a state machine that takes and gives packets.

use super::checkpoints::{Checkpointer, Checkpoints};
use super::link::{Arrived, Packet, Span, TreeLink};
use super::stats::HierarchyStats;
use super::tree::Tree;
use crate::engine::drivers::Endpoint;
use crate::engine::processor::Processor;
use crate::order::Position;
use crate::timewarp::{Kernel, RoutedId, RoutedMessage};

/// A processor: a kernel, and the links to its parent and its children.
///
/// A `distance` in its methods is the number of links that a rollback has crossed. It is passed
/// along for the statistics.
pub(super) struct TreeNode<'a, 'run> {
    kernel: &'a mut Kernel<'run>,
    /// The link to the parent comes first.
    links: Vec<TreeLink>,
    /// For each processor, the index of the link that leads to it. This one has `None`.
    routes: Vec<Option<usize>>,
    checkpointer: Checkpointer,
    traffic: HierarchyStats,
    peak_items: usize,
}

impl<'a, 'run> TreeNode<'a, 'run> {
    pub fn new(
        me: usize,
        kernel: &'a mut Kernel<'run>,
        tree: &Tree,
        checkpoints: Checkpoints,
    ) -> Self {
        let up = tree.parent(me).map(|parent| TreeLink::new(parent, true));
        let links: Vec<_> = up
            .into_iter()
            .chain(tree.children(me).map(|child| TreeLink::new(child, false)))
            .collect();
        let link_to = |peer| links.iter().position(|link| link.peer == peer);
        let routes = (0..tree.len()).map(|to| link_to(tree.next_hop(me, to)?)).collect();
        let mut checkpointer = Checkpointer::new(checkpoints, kernel);
        checkpointer.advance(Position::START.time, kernel);
        Self {
            kernel,
            links,
            routes,
            checkpointer,
            traffic: HierarchyStats::default(),
            peak_items: 0,
        }
    }

    pub fn global_time(&self) -> Position {
        self.kernel.gvt()
    }

    /// Ends the segment: commits up to `global`, and undoes the rest. Gives the most items held.
    pub fn finish(mut self, global: Position, traffic: &mut HierarchyStats) -> usize {
        self.advance(global);
        self.kernel.undo_from(global);
        let arrived = self.links.iter().flat_map(|link| &link.arrived);
        arrived
            .filter_map(|arrived| arrived.accepted)
            .for_each(|accepted| self.kernel.drop_routed(accepted));
        self.kernel.take_routed();
        traffic.add(&self.traffic);
        self.peak_items.max(self.kernel.take_peak_items())
    }

    /// Sends a child the ACK and the DATA or NULL DATA that are due. Then drops what came up from
    /// it and is void by that.
    fn send_down(&mut self, index: usize, carry: &mut impl FnMut(usize, Packet)) {
        let link = &mut self.links[index];
        if std::mem::take(&mut link.owes_ack) {
            self.traffic.ack_messages += 1;
            carry(link.peer, Packet::Ack(Position::NEVER));
        }
        let Some((packet, span)) = link.next_data(Position::NEVER) else { return };
        let distance = if let Packet::Null(null) = packet { null.distance } else { 0 };
        *if distance > 0 {
            &mut self.traffic.null_messages
        } else {
            &mut self.traffic.data_messages
        } += 1;
        carry(link.peer, packet);
        self.purge(index, span.effect, distance + 1);
    }

    /// Sends the parent the subtree time, and the messages that nothing in this subtree can undo.
    fn send_up(
        link: &mut TreeLink,
        subtree_time: Position,
        traffic: &mut HierarchyStats,
        carry: &mut impl FnMut(usize, Packet),
    ) {
        // Global time must not pass a message that has yet to arrive.
        let time = subtree_time.min(link.minimum_in_transit());
        if std::mem::take(&mut link.owes_ack) {
            traffic.ack_messages += 1;
            carry(link.peer, Packet::Ack(time));
        } else if time != link.told {
            traffic.time_messages += 1;
            carry(link.peer, Packet::Time(time));
        }
        link.told = time;
        if let Some((packet, _)) = link.next_data(subtree_time) {
            traffic.data_messages += 1;
            carry(link.peer, packet);
        }
    }

    /// Commits up to `global` time, if that has advanced.
    fn advance(&mut self, global: Position) {
        if global > self.kernel.gvt() {
            let messages: usize = self.links.iter().map(TreeLink::messages).sum();
            self.peak_items = self.peak_items.max(self.kernel.take_peak_items() + messages);
            self.checkpointer.advance(global.time, self.kernel);
            self.kernel.commit(global);
            self.links.iter_mut().for_each(|link| link.forget_before(global));
        }
    }

    /// Takes in the messages from the link at `index` that are for this processor, after a rollback
    /// if need be, and passes the others on.
    fn accept(&mut self, index: usize, messages: Vec<RoutedMessage>) {
        let own = messages.iter().filter(|message| self.route(message.id).is_none());
        self.roll_back(own.map(RoutedMessage::effect).min(), 0);
        for message in messages {
            let (cause, effect, id) = (message.cause, message.effect(), message.id);
            let accepted = match self.route(id) {
                None => Some(self.kernel.accept_routed(message)),
                Some(onward) => {
                    self.links[onward].unsent.push(message);
                    None
                }
            };
            self.links[index].arrived.push(Arrived { cause, effect, id, accepted });
        }
    }

    /// Drops the messages that came in on the link at `index` with causes at `from` or later, and
    /// undoes all that followed from them.
    fn purge(&mut self, index: usize, from: Position, distance: usize) {
        let void: Vec<_> =
            self.links[index].arrived.extract_if(.., |arrived| arrived.cause >= from).collect();
        let own = void.iter().filter(|arrived| arrived.accepted.is_some());
        self.roll_back(own.map(|arrived| arrived.effect).min(), distance);
        for arrived in void {
            match arrived.accepted {
                Some(accepted) => self.kernel.drop_routed(accepted),
                None => self.recall(arrived.id, distance + 1),
            }
        }
    }

    /// Takes the whole processor back to just before `to`, if it is past that.
    fn roll_back(&mut self, to: Option<Position>, distance: usize) {
        let undone = self.kernel.rolled_back();
        to.into_iter().for_each(|to| self.kernel.undo_from(to));
        if self.kernel.rolled_back() > undone {
            self.traffic.count_rollbacks(distance, 1);
        }
        self.file_messages(distance + 1);
    }

    /// Brings the output buffers up to date with what the kernel has done and undone.
    fn file_messages(&mut self, distance: usize) {
        let (messages, recalled) = self.kernel.take_routed();
        for message in messages {
            let link = self.route(message.id).expect("a message is for another processor");
            self.links[link].unsent.push(message);
        }
        recalled.into_iter().for_each(|id| self.recall(id, distance));
    }

    fn recall(&mut self, id: RoutedId, distance: usize) {
        let link = self.route(id).expect("only a message for another processor is recalled");
        self.links[link].recall(id, distance);
    }

    /// The index of the link on which a message leaves, or `None` if it is for this processor.
    fn route(&self, id: RoutedId) -> Option<usize> {
        self.routes[id.to as usize]
    }
}

impl<'run> Processor<'run> for TreeNode<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }

    fn end_batch(&mut self, _ran: usize) {
        self.file_messages(1);
    }
}

impl<'run> Endpoint<'run> for TreeNode<'_, 'run> {
    type Packet = Packet;

    fn receive(&mut self, from: usize, packet: Packet) {
        let index = self.routes[from].expect("a packet comes from a neighbour");
        let link = &mut self.links[index];
        match packet {
            Packet::Time(global) if link.is_to_parent => self.advance(global),
            Packet::Time(subtree_time) => link.child_time = subtree_time,
            Packet::Ack(subtree_time) => {
                link.acknowledged();
                link.child_time = subtree_time;
            }
            Packet::Null(null) => {
                link.owes_ack = true;
                link.void_sent(null.from);
                self.purge(index, null.from, null.distance);
            }
            Packet::Data(mut messages) => {
                let effect = Span::of(&messages).effect;
                link.owes_ack = true;
                if link.is_to_parent {
                    link.void_sent(effect);
                }
                // Two DATA packets have crossed on the link, and each may undo the causes of
                // messages in the other. Those messages are dropped. Their sender works out the
                // same, and sends them again if their causes still stand.
                if let Some(crossed) = link.unacknowledged {
                    messages.retain(|message| message.cause < crossed.effect);
                    link.void_crossed(effect);
                    self.traffic.crossings += u64::from(!link.is_to_parent);
                }
                self.accept(index, messages);
            }
        }
    }

    fn send(&mut self, mut carry: impl FnMut(usize, Packet)) {
        for index in 0..self.links.len() {
            if !self.links[index].is_to_parent {
                self.send_down(index, &mut carry);
            }
        }
        let below = self.links.iter().filter(|link| !link.is_to_parent);
        let subtree_time = below
            .map(|link| link.child_time.min(link.minimum_in_transit()))
            .fold(self.kernel.local_minimum(), Position::min);
        match self.links.first_mut().filter(|link| link.is_to_parent) {
            Some(up) => Self::send_up(up, subtree_time, &mut self.traffic, &mut carry),
            None => self.advance(subtree_time),
        }
        let global = self.kernel.gvt();
        for link in self.links.iter_mut().filter(|link| !link.is_to_parent && link.told != global) {
            link.told = global;
            self.traffic.time_messages += 1;
            carry(link.peer, Packet::Time(global));
        }
    }

    fn weight(packet: &Packet) -> usize {
        match packet {
            Packet::Data(messages) => messages.len(),
            Packet::Null(_) | Packet::Ack(_) | Packet::Time(_) => 1,
        }
    }
}

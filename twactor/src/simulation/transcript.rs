//! The latest text that a model has written, with the event that wrote each piece.

use std::collections::VecDeque;

use crate::order::Position;

/// The oldest pieces are forgotten once all take so much memory.
const MOST_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(crate) struct Transcript {
    pub pieces: VecDeque<(Position, String)>,
    bytes: usize,
}

fn size(text: &str) -> usize {
    size_of::<(Position, String)>() + text.len()
}

impl Transcript {
    pub fn add(&mut self, at: &Position, text: &str) {
        self.pieces.push_back((*at, text.into()));
        self.bytes += size(text);
        while self.bytes > MOST_BYTES
            && let Some((_, oldest)) = self.pieces.pop_front()
        {
            self.bytes -= size(&oldest);
        }
    }
}

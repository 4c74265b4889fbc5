//! The requests of a cycle that can be in flight together.

use super::Reader;
use super::layout::Content;
use crate::master::AgedReply;
use crate::{Master, Question};

impl Reader {
    /// The first of the pending requests whose order does not matter, up to `room` of them.
    pub(crate) fn next_batch(&self, master: &Master, room: usize) -> Vec<Question> {
        let Some(cycle) = self.cycle.as_ref().filter(|_| master.depth() > 1) else {
            return Vec::new();
        };
        let content = cycle.pending.front().map(|first| first.content);
        let most = if content == Some(Content::Mixed) { room.min(1) } else { room };
        let alike = cycle.pending.iter().take(most).take_while(|one| Some(one.content) == content);
        alike
            .map_while(|one| self.device.question_for(one.request.span()).ok())
            .take_while(|question| master.may_batch(question))
            .collect()
    }

    /// Takes the replies to the requests that [`next_batch`](Self::next_batch) has just given.
    pub(crate) fn take_batch(&mut self, replies: Vec<AgedReply>, master: &Master) {
        let Some(mut cycle) = self.cycle.take() else { return };
        let asked = Vec::from_iter(cycle.pending.drain(..replies.len()));
        for (pending, (reply, age)) in asked.into_iter().zip(replies) {
            self.take_reply(&mut cycle, pending, (Ok(reply), age), master);
        }
        self.cycle = Some(cycle);
    }

    /// Whether its next step would ask something.
    pub(crate) fn has_pending(&self) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| !cycle.pending.is_empty())
    }
}

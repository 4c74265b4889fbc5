//! Sending without a reply to match: broadcasts, and bytes that are not a request.

use std::time::{Duration, Instant};

use fieldhand_device::Quirks;
use fieldhand_wire::Pdu;

use super::Master;
use crate::{Failure, FailureKind, Question};

/// The time that devices get to obey a broadcast (serial line guide V1.02, 2.4.1: 100 to 200 ms).
const TURNAROUND: Duration = Duration::from_millis(200);
const MAX_COLLECTED: usize = 64 * 1024;

impl Master {
    /// Sends `pdu` to every device. None answers, so nothing tells whether any obeyed.
    pub fn broadcast(&mut self, pdu: Pdu, quirks: Quirks) -> Result<(), Failure> {
        if self.settings.is_adam() {
            return Err(Failure::new(
                FailureKind::OutOfReach,
                "ADAM has no broadcast; write to each module",
            ));
        }
        let question = Question::new(0, pdu, quirks);
        self.transaction = self.transaction.wrapping_add(1);
        let frame = self.settings.frame(self.transaction, 0, &question.pdu);
        self.send_unmatched(&question, &frame)?;
        let done = self.last_activity + TURNAROUND;
        while self.link.now() < done {
            self.collect(&mut Vec::new(), done)?;
        }
        self.flush_trace();
        Ok(())
    }

    /// Sends `bytes` as they are, and returns all that comes back until the line falls quiet.
    pub fn send_verbatim(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Failure> {
        // For all that is known, they are a write to any device.
        let unknown = Question::new(0, Pdu::exception(0, 0), Quirks::default());
        self.send_unmatched(&unknown, bytes)?;
        let first_deadline = self.last_activity + self.settings.timeout;
        let last_deadline =
            first_deadline + self.settings.timeout + self.settings.line.wire_time(513);
        let mut received = Vec::new();
        while received.len() < MAX_COLLECTED && self.link.now() < last_deadline {
            // An echo is no reason to stop waiting for the reply.
            let has_begun = !bytes.starts_with(&received);
            let deadline = if has_begun {
                self.last_activity + self.settings.piece_gap()
            } else {
                first_deadline
            };
            match self.collect(&mut received, deadline) {
                Ok(0) => break,
                Ok(_) => {}
                Err(_) if !received.is_empty() => break,
                Err(failure) => return Err(failure),
            }
        }
        self.flush_trace();
        Ok(received)
    }

    fn send_unmatched(&mut self, question: &Question, frame: &[u8]) -> Result<(), Failure> {
        self.wait_for_turn(question)?;
        self.unanswered_mut().outdate(question);
        self.line_changes += 1;
        self.note_datagram(question);
        self.send(frame)
    }

    fn collect(&mut self, received: &mut Vec<u8>, deadline: Instant) -> Result<usize, Failure> {
        let mut buffer = [0; 512];
        let count = self.receive(&mut buffer, deadline)?;
        received.extend_from_slice(&buffer[..count]);
        Ok(count)
    }
}

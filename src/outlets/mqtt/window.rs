//! Sends as many messages at once as the link carries in a moment.

use std::time::{Duration, Instant};

use super::connection::{Answer, Connection, Message};
use crate::outlets::pace::Pace;
use crate::outlets::{OutletError, Result};

const FIRST: usize = 20;
const LARGEST: usize = 500;
/// All else waits behind a window: the latest values, the results of writes and the keep-alive.
const TIME: Duration = Duration::from_secs(2);

pub struct Window {
    pace: Pace,
    /// The size of one that has not been answered.
    on_the_way: Option<usize>,
}

impl Window {
    pub fn new() -> Self {
        Self { pace: Pace::new(FIRST, LARGEST, TIME), on_the_way: None }
    }

    pub fn size(&mut self) -> usize {
        if let Some(size) = self.on_the_way.take() {
            self.pace.lost(size);
        }
        self.pace.size()
    }

    /// Gives the answers that came before the connection ended. It `is_full` if more is waiting.
    pub async fn send(
        &mut self,
        connection: &Connection,
        messages: impl Iterator<Item = &Message>,
        is_full: bool,
    ) -> Result<Vec<Answer>> {
        let start = Instant::now();
        let sent = messages.map(|one| connection.publish(one)).collect::<Result<Vec<_>>>()?;
        let size = *self.on_the_way.insert(sent.len());
        let round_trip = &connection.round_trip;
        let all = async {
            let mut answers = Vec::new();
            for answer in sent {
                let Ok(answer) = answer.await else { break };
                answers.push(answer);
                round_trip.set(round_trip.get().min(start.elapsed()));
            }
            Ok(answers)
        };
        let answers = self.pace.in_time(all).await?;
        if answers.is_empty() {
            return Err(OutletError::Disconnected);
        }
        if answers.len() == size {
            self.on_the_way = None;
            self.pace.sent(size, is_full, start.elapsed(), round_trip.get());
        }
        Ok(answers)
    }
}

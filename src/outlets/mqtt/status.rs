//! The topic that says whether the site is online. It also shows whether a broker that tells of no
//! refusal passes our messages on.

use std::cell::Cell;
use std::future::pending;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{sleep_until, timeout};

use super::connection::{Answer, Connection, Message};
use super::retry::Retry;
use crate::outlets::Result;
use crate::outlets::state::{Concern, Reporter};

const ONLINE: &str = "online";
/// From the broker's acknowledgement.
const ECHO_TIME: Duration = Duration::from_secs(5);

pub struct Status {
    topic: String,
    echo: Notify,
    /// Some brokers drop a client that subscribes without the right, so that is tried only once.
    may_listen: Cell<bool>,
    retry: Cell<Option<Retry>>,
}

impl Status {
    pub fn new(topic: String) -> Self {
        Self { topic, echo: Notify::new(), may_listen: Cell::new(true), retry: Cell::new(None) }
    }

    pub fn offline(&self) -> Message {
        Message::retained(self.topic.clone(), "offline")
    }

    pub fn hears(&self, topic: &str, payload: &[u8], is_retained: bool) {
        if topic == self.topic && payload == ONLINE.as_bytes() && !is_retained {
            self.echo.notify_waiters();
        }
    }

    /// Ends only with a failure.
    pub async fn keep_online(&self, connection: &Connection, reporter: &Reporter) -> Result {
        let expects_echo = !connection.tells_refusals();
        if expects_echo && self.may_listen.replace(false) {
            connection.subscribe(&self.topic).await?;
            self.may_listen.set(true);
        }
        let online = Message::retained(self.topic.clone(), ONLINE);
        loop {
            if let Some(retry) = self.retry.get() {
                sleep_until(retry.at.into()).await;
            }
            let echo = self.echo.notified();
            let words = match connection.publish(&online)?.await? {
                Answer::Refused(reason) => online.refused(&reason).to_string(),
                Answer::Taken if expects_echo && timeout(ECHO_TIME, echo).await.is_err() => {
                    format!(
                        "the broker does not pass {} on, so it may be dropping all that is sent; it speaks only MQTT 3.1.1, so let this user both read and write that topic",
                        self.topic
                    )
                }
                Answer::Taken => break,
            };
            reporter.warn(Concern::Status, words, None);
            self.retry.set(Some(Retry::after(self.retry.get())));
        }
        self.retry.set(None);
        reporter.end_warning(Concern::Status);
        pending().await
    }
}

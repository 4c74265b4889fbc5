//! The topic that says whether the site is online. Listening to it shows whether the broker passes
//! messages on, and whether another site has the same name.

use std::cell::Cell;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::Notify;
use tokio::time::{sleep, sleep_until, timeout};

use super::connection::{Answer, Connection, Message, RetainFlag};
use super::retry::Retry;
use crate::outlets::Result;
use crate::outlets::feed::POLL;
use crate::outlets::state::{Concern, Reporter};
use crate::site::services::Mqtt;

pub const NAMESAKE: &str =
    "another site publishes under this site's name; give each site its own name";
const ONLINE: &str = "online";
const OFFLINE: &str = "offline";
/// From the broker's acknowledgement.
const ECHO_TIME: Duration = Duration::from_secs(5);
/// Some brokers drop a client that subscribes without the right.
const TRIES_TO_LISTEN: u8 = 3;

pub struct Status {
    topic: String,
    takes_commands: bool,
    reporter: Reporter,
    /// Any further `online` is another site's.
    echoes_due: Cell<usize>,
    echo: Notify,
    say_again: Notify,
    tries_to_listen: Cell<u8>,
    retry: Cell<Option<Retry>>,
}

impl Status {
    pub fn new(topic: String, broker: &Mqtt, reporter: Reporter) -> Self {
        let (echoes_due, echo, say_again, retry) = Default::default();
        let (takes_commands, tries_to_listen) =
            (!broker.writable.is_empty(), Cell::new(TRIES_TO_LISTEN));
        Self {
            topic,
            takes_commands,
            reporter,
            echoes_due,
            echo,
            say_again,
            tries_to_listen,
            retry,
        }
    }

    pub fn offline(&self) -> Message {
        Message::retained(self.topic.clone(), OFFLINE)
    }

    pub fn hears(&self, topic: &str, payload: &[u8], is_stored: bool) {
        if topic != self.topic || is_stored {
            return;
        }
        if payload == OFFLINE.as_bytes() {
            // The other site has gone, or this is the late will of an earlier connection.
            self.reporter.end_warning(Concern::SameName);
            self.say_again.notify_one();
        } else if payload == ONLINE.as_bytes() {
            if let Some(fewer) = self.echoes_due.get().checked_sub(1) {
                self.echoes_due.set(fewer);
                self.echo.notify_waiters();
            } else if !self.reporter.warns_of(Concern::SameName) {
                self.reporter.warn(Concern::SameName, NAMESAKE, None);
                // So it learns of this one too.
                self.say_again.notify_one();
            }
        }
    }

    pub async fn subscribe(&self, connection: &Connection) -> Result {
        self.echoes_due.set(0);
        self.reporter.end_warning(Concern::SameName);
        if let Some(fewer) = self.tries_to_listen.get().checked_sub(1) {
            self.tries_to_listen.set(fewer);
            connection.subscribe(&self.topic, RetainFlag::IfStored).await?;
            self.tries_to_listen.set(TRIES_TO_LISTEN);
        } else {
            // The link may have been at fault, so the next connection tries once more.
            self.tries_to_listen.set(1);
        }
        Ok(())
    }

    /// Ends only with a failure.
    pub async fn keep_online(&self, connection: &Connection) -> Result {
        loop {
            if let Some(retry) = self.retry.get() {
                sleep_until(retry.at.into()).await;
                self.echoes_due.set(0);
            }
            self.say_again.notified().now_or_never();
            if let Some(words) = self.say_online(connection).await? {
                self.reporter.warn(Concern::Status, words, None);
                self.retry.set(Some(Retry::after(self.retry.get())));
                continue;
            }
            self.retry.set(None);
            self.reporter.end_warning(Concern::Status);
            self.say_again.notified().await;
            sleep(POLL).await;
        }
    }

    /// Tells what is amiss.
    async fn say_online(&self, connection: &Connection) -> Result<Option<String>> {
        let (topic, online) = (&self.topic, Message::retained(self.topic.clone(), ONLINE));
        let echo = self.echo.notified();
        self.echoes_due.update(|due| due + 1);
        if let Answer::Refused(reason) = connection.publish(&online)?.await? {
            return Ok(Some(online.refused(&reason).to_string()));
        }
        let needs_echo = self.takes_commands || !connection.tells_refusals();
        if !needs_echo || timeout(ECHO_TIME, echo).await.is_ok() {
            return Ok(None);
        }
        Ok(Some(match connection.tells_refusals() {
            true => format!(
                "the broker does not pass {topic} on, so values to write may not arrive either; let this user read the site's topics"
            ),
            false => format!(
                "the broker does not pass {topic} on, so it may be dropping all that is sent; it speaks only MQTT 3.1.1, so let this user both read and write that topic"
            ),
        }))
    }
}

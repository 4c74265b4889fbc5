//! MQTT at QoS 1.

mod changes;
mod commands;
mod connection;
mod history;
mod home_assistant;
mod retry;
mod status;
mod topics;
mod window;

use std::future::pending;
use std::sync::Arc;

use rustls::ClientConfig;
use tokio::time::timeout;

use super::feed::{Feed, POLL};
use super::{OutletError, Result, Source};
use crate::site::Site;
use crate::site::services::Mqtt;
use commands::Commands;
use connection::{Incoming, Login, Socket};
use history::History;
use home_assistant::HomeAssistant;
use status::Status;
use topics::{Topics, short_id};

/// What outlasts a connection.
pub struct Sender<'a> {
    broker: &'a Mqtt,
    client_id: String,
    /// The broker has spoken MQTT 5, so a failure is no reason to try an older version.
    speaks_v5: bool,
    status: Status,
    history: History<'a>,
    commands: Commands<'a>,
    home_assistant: HomeAssistant<'a>,
}

impl<'a> Sender<'a> {
    pub fn new(broker: &'a Mqtt, feed: &Feed) -> Self {
        let site = &feed.source.site;
        let topics = Topics::new(site);
        let client_id = broker.client_id.clone();
        Self {
            broker,
            client_id: client_id.unwrap_or_else(|| short_id(&[feed.identity(), site])),
            speaks_v5: false,
            status: Status::new(topics.status(), broker, feed.reporter.clone()),
            commands: Commands::new(
                broker,
                feed.source.clone(),
                topics.clone(),
                feed.reporter.clone(),
            ),
            home_assistant: HomeAssistant::new(broker, feed, topics.clone()),
            history: History::new(broker, topics),
        }
    }

    pub async fn session(&mut self, feed: &mut Feed, tls: ClientConfig) -> Result {
        let Self { broker, client_id, speaks_v5, status, history, commands, home_assistant } = self;
        let tls = broker.is_tls.then(|| Arc::new(tls));
        let login = Login { broker, client_id, will: status.offline(), tls };
        let (connection, socket) = login.connect(!*speaks_v5).await?;
        *speaks_v5 = connection.tells_refusals();
        feed.reporter.set_connected(true);
        let listen = listen(socket, status, commands);
        let talk = async {
            status.subscribe(&connection).await?;
            commands.subscribe(&connection).await?;
            home_assistant.catch_up(&connection).await?;
            tokio::select! {
                biased;
                failure = patiently(status.keep_online(&connection)) => failure,
                failure = patiently(commands.serve(&connection)) => failure,
                failure = patiently(home_assistant.keep_up(&connection)) => failure,
                ended = patiently(history.send(&connection, feed)) => ended,
            }?;
            connection.publish(&status.offline())?.await?;
            feed.end_doubt();
            Ok(())
        };
        tokio::pin!(listen, talk);
        tokio::select! {
            biased;
            Err(failure) = &mut listen => {
                // The answers that came just before the end.
                timeout(POLL / 4, talk).await.ok();
                Err(connection.refusal.take().unwrap_or(failure))
            }
            ended = &mut talk => ended,
        }?;
        connection.disconnect();
        timeout(POLL, listen).await.ok();
        Ok(())
    }
}

/// Ends only with a failure.
async fn listen(mut socket: Socket, status: &Status, commands: &Commands<'_>) -> Result {
    loop {
        match socket.next().await? {
            Incoming::Message { topic, payload, is_retained } => {
                status.hears(&topic, &payload, is_retained);
                commands.hears(&topic, &payload, is_retained);
            }
            Incoming::Answer => commands.hears_answer(),
        }
    }
}

/// Whether `site` is the one that this publisher was made for.
fn is_running(site: &Site, source: &Source, broker: &Mqtt) -> bool {
    site.name == source.site && site.services.mqtt.as_ref() == Some(broker)
}

/// Leaves the end of the connection to [`listen`], which knows its cause.
async fn patiently(work: impl Future<Output = Result>) -> Result {
    match work.await {
        Err(OutletError::Disconnected) => pending().await,
        other => other,
    }
}

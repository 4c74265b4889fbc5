//! One connection to a broker, in MQTT 5 or 3.1.1. Only a broker that speaks 5 says what it refuses.

use std::cell::Cell;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use rumqttc4 as v3;
use rumqttc5 as v5;
use rustls::ClientConfig;

use crate::outlets::{OutletError, Result};
use crate::site::services::Mqtt;

const KEEP_ALIVE_SECONDS: u16 = 15;
const CONNECT_TIME: Duration = Duration::from_secs(20);
const LARGEST_INCOMING: u32 = 1 << 20;

pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
    /// A broker that speaks MQTT 5 drops it after this time.
    pub life: Option<Duration>,
}

pub enum Answer {
    Taken,
    /// With the protocol's name for the reason.
    Refused(String),
}

/// What the broker sends, in its order.
pub enum Incoming {
    Message {
        topic: String,
        payload: Vec<u8>,
        is_retained: bool,
    },
    /// The answer to a subscription, or to the end of one.
    Answer,
}

/// Which messages of a subscription come marked as retained.
#[derive(PartialEq)]
pub enum RetainFlag {
    /// Those that the broker had stored. MQTT 3.1.1 knows no other way.
    IfStored,
    AsPublished,
}

/// What a connection is made with.
pub struct Login<'a> {
    pub broker: &'a Mqtt,
    pub client_id: &'a str,
    pub will: Message,
    pub tls: Option<Arc<ClientConfig>>,
}

enum Client {
    V5(v5::AsyncClient),
    V3(v3::AsyncClient),
}

pub struct Connection {
    client: Client,
    /// The shortest so far.
    pub round_trip: Cell<Duration>,
    /// The last answer, if it was one. A broker may hang up because of it.
    pub refusal: Cell<Option<OutletError>>,
}

/// Nothing is sent or received unless [`next`](Self::next) is being awaited.
pub enum Socket {
    V5(Box<v5::EventLoop>),
    V3(Box<v3::EventLoop>),
}

/// The two libraries have types of the same names.
macro_rules! options {
    ($library:ident, $login:expr) => {{
        let broker = $library::Broker::tcp(&$login.broker.host, $login.broker.port);
        let mut options = $library::MqttOptions::new($login.client_id, broker);
        options.set_keep_alive(KEEP_ALIVE_SECONDS);
        if let Some((user, password)) = $login.broker.login.clone() {
            options.set_credentials(user, password);
        }
        if let Some(config) = $login.tls.clone() {
            let config = $library::TlsConfiguration::Rustls(config);
            options.set_transport($library::Transport::tls_with_config(config));
        }
        let mut network = $library::NetworkOptions::new();
        network.set_tcp_nodelay(true);
        network.set_connection_timeout(CONNECT_TIME.as_secs());
        (options, network)
    }};
}

macro_rules! next_incoming {
    ($library:ident, $events:expr) => {
        loop {
            let event = $events.poll().await.map_err(|error| match error {
                $library::ConnectionError::MqttState($library::StateError::ConnectionAborted) => {
                    OutletError::BrokerClosed
                }
                error => OutletError::network(&error),
            })?;
            match event {
                $library::Event::Incoming($library::Incoming::Publish(message)) => {
                    break Ok(Incoming::Message {
                        topic: String::from_utf8_lossy(&message.topic).into_owned(),
                        payload: message.payload.to_vec(),
                        is_retained: message.retain,
                    });
                }
                $library::Event::Incoming(
                    $library::Incoming::SubAck(_) | $library::Incoming::UnsubAck(_),
                ) => break Ok(Incoming::Answer),
                _ => {}
            }
        }
    };
}

macro_rules! not_connected {
    ($library:ident, $error:expr) => {
        match $error {
            $library::ConnectionError::ConnectionRefused(
                $library::ConnectReturnCode::BadUserNamePassword
                | $library::ConnectReturnCode::NotAuthorized,
            ) => OutletError::LoginRefused,
            error => OutletError::network(&error),
        }
    };
}

/// Whether this is how a broker that does not speak MQTT 5 may take a greeting in it.
fn is_not_understood(error: &v5::ConnectionError) -> bool {
    use v5::ConnectReturnCode::*;
    match error {
        v5::ConnectionError::ConnectionRefused(code) => !matches!(
            code,
            BadUserNamePassword | NotAuthorized | Banned | ServerBusy | ServerUnavailable
        ),
        v5::ConnectionError::Io(error) => {
            use ErrorKind::*;
            matches!(
                error.kind(),
                ConnectionReset | ConnectionAborted | UnexpectedEof | InvalidData
            )
        }
        v5::ConnectionError::Timeout(_) | v5::ConnectionError::Tls(_) => false,
        _ => true,
    }
}

fn ended<E>(_: E) -> OutletError {
    OutletError::Disconnected
}

impl Message {
    pub fn new(topic: String, payload: impl Into<String>) -> Self {
        Self { topic, payload: payload.into(), retain: false, life: None }
    }

    pub fn retained(topic: String, payload: impl Into<String>) -> Self {
        Self { retain: true, ..Self::new(topic, payload) }
    }

    pub fn refused(&self, reason: &str) -> OutletError {
        OutletError::Refused { topic: self.topic.clone(), reason: reason.to_owned() }
    }
}

impl Login<'_> {
    /// Starts a clean session, so that the broker holds no old message for us.
    pub async fn connect(&self, may_fall_back: bool) -> Result<(Connection, Socket)> {
        let (client, mut events) = self.in_v5()?;
        let (client, socket) = match events.poll().await {
            Ok(_) => (Client::V5(client), Socket::V5(events)),
            Err(error) if may_fall_back && is_not_understood(&error) => {
                let (client, mut events) = self.in_v3()?;
                events.poll().await.map_err(|error| not_connected!(v3, error))?;
                (Client::V3(client), Socket::V3(events))
            }
            Err(error) => return Err(not_connected!(v5, error)),
        };
        let (round_trip, refusal) = (Cell::new(Duration::MAX), Cell::new(None));
        Ok((Connection { client, round_trip, refusal }, socket))
    }

    fn in_v5(&self) -> Result<(v5::AsyncClient, Box<v5::EventLoop>)> {
        let (mut options, network) = options!(v5, self);
        let Message { topic, payload, retain, .. } = &self.will;
        let will = v5::LastWill::new(topic, payload.clone(), v5::QoS::AtLeastOnce, *retain, None);
        options.set_last_will(will).set_max_packet_size(Some(LARGEST_INCOMING));
        options.set_network_options(network).set_connect_timeout(CONNECT_TIME);
        let built = v5::AsyncClient::builder(options).unbounded().try_build();
        let (client, events) = built.map_err(|error| OutletError::network(&error))?;
        Ok((client, Box::new(events)))
    }

    fn in_v3(&self) -> Result<(v3::AsyncClient, Box<v3::EventLoop>)> {
        let (mut options, network) = options!(v3, self);
        let Message { topic, payload, retain, .. } = &self.will;
        let will = v3::LastWill::new(topic, payload.clone(), v3::QoS::AtLeastOnce, *retain);
        options.set_last_will(will).set_max_packet_size(LARGEST_INCOMING as usize, 1 << 24);
        let built = v3::AsyncClient::builder(options).unbounded().try_build();
        let (client, mut events) = built.map_err(|error| OutletError::network(&error))?;
        events.set_network_options(network);
        Ok((client, Box::new(events)))
    }
}

impl Socket {
    /// It must not be cancelled while the connection is in use.
    pub async fn next(&mut self) -> Result<Incoming> {
        match self {
            Self::V5(events) => next_incoming!(v5, events),
            Self::V3(events) => next_incoming!(v3, events),
        }
    }
}

impl Connection {
    pub fn tells_refusals(&self) -> bool {
        matches!(self.client, Client::V5(_))
    }

    /// Queues `message` at once, at QoS 1.
    pub fn publish(&self, message: &Message) -> Result<impl Future<Output = Result<Answer>>> {
        Ok(self.queue(message)?.inspect(|answer| match answer {
            Ok(Answer::Taken) => self.refusal.set(None),
            Ok(Answer::Refused(reason)) => self.refusal.set(Some(message.refused(reason))),
            Err(_) => {}
        }))
    }

    fn queue(&self, message: &Message) -> Result<LocalBoxFuture<'static, Result<Answer>>> {
        let (topic, payload) = (message.topic.as_str(), message.payload.clone());
        Ok(match &self.client {
            Client::V5(client) => {
                let seconds =
                    message.life.map(|life| life.as_secs().try_into().unwrap_or(u32::MAX));
                let properties = v5::PublishProperties {
                    message_expiry_interval: seconds,
                    ..Default::default()
                };
                let options = v5::PublishOptions::at_least_once()
                    .retain(message.retain)
                    .properties(properties);
                let notice = client.try_publish_tracked(topic, payload, options).map_err(ended)?;
                let answer = |result| match result {
                    Ok(()) => Ok(Answer::Taken),
                    Err(v5::PublishNoticeError::V5PubAck(reason)) => {
                        Ok(Answer::Refused(format!("{reason:?}")))
                    }
                    Err(error) => Err(ended(error)),
                };
                notice.wait_completion_async().map(answer).boxed_local()
            }
            Client::V3(client) => {
                let options = v3::PublishOptions::at_least_once().retain(message.retain);
                let notice = client.try_publish_tracked(topic, payload, options).map_err(ended)?;
                async {
                    notice.wait_completion_async().await.map(|()| Answer::Taken).map_err(ended)
                }
                .boxed_local()
            }
        })
    }

    /// At QoS 0, so that the broker neither queues a message nor repeats it.
    pub async fn subscribe(&self, filter: &str, flag: RetainFlag) -> Result<Answer> {
        match &self.client {
            Client::V5(client) => {
                let filter = v5::SubscribeFilterInput::new(filter, v5::QoS::AtMostOnce)
                    .preserve_retain(flag == RetainFlag::AsPublished);
                let notice = client.try_subscribe_many_tracked([filter]).map_err(ended)?;
                match notice.wait_completion_async().await {
                    Err(v5::SubscribeNoticeError::V5SubAckFailure(reasons)) => {
                        Ok(Answer::Refused(reasons.iter().map(|one| format!("{one:?}")).collect()))
                    }
                    other => other.map(|()| Answer::Taken).map_err(ended),
                }
            }
            Client::V3(client) => {
                let notice = client.try_subscribe_tracked(filter, v3::QoS::AtMostOnce);
                match notice.map_err(ended)?.wait_completion_async().await {
                    Err(v3::SubscribeNoticeError::V4SubAckFailure(_)) => {
                        Ok(Answer::Refused("Failure".to_owned()))
                    }
                    other => other.map(|()| Answer::Taken).map_err(ended),
                }
            }
        }
    }

    /// Whatever the broker answers.
    pub async fn unsubscribe(&self, filter: &str) -> Result {
        let is_lost = match &self.client {
            Client::V5(client) => {
                client.try_unsubscribe_tracked(filter).map_err(ended)?.wait_async().await.is_err()
            }
            Client::V3(client) => {
                client.try_unsubscribe_tracked(filter).map_err(ended)?.wait_async().await.is_err()
            }
        };
        if is_lost { Err(OutletError::Disconnected) } else { Ok(()) }
    }

    /// The broker sends no last will after this.
    pub fn disconnect(&self) {
        match &self.client {
            Client::V5(client) => drop(client.try_disconnect()),
            Client::V3(client) => drop(client.try_disconnect()),
        }
    }
}

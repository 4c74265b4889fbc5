//! MQTT at QoS 1. Mosquitto acknowledges a message before it saves it, so a page counts as kept
//! only when the broker has also acknowledged what came after it.

use std::collections::HashSet;
use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rumqttc4::{
    AsyncClient, Broker, Event, EventLoop, Incoming, LastWill, MqttOptions, PublishOptions, QoS,
    TlsConfiguration, Transport,
};
use rustls::ClientConfig;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::feed::{Feed, POLL, Page};
use super::{OutletError, Result, home_assistant};
use crate::site::services::Mqtt;

const PAGE: usize = 500;
const PAGE_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(30);
const KEEP_ALIVE_SECONDS: u16 = 15;

/// A name as one level of a topic. Brokers also refuse control characters and non-characters.
fn level(name: &str) -> String {
    let is_special = |c: char| {
        "/+#%".contains(c)
            || c.is_control()
            || ('\u{FDD0}'..='\u{FDEF}').contains(&c)
            || u32::from(c) & 0xFFFE == 0xFFFE
    };
    let escaped = |c: char| match is_special(c) {
        true => utf8_percent_encode(&c.to_string(), NON_ALPHANUMERIC).to_string(),
        false => c.to_string(),
    };
    name.chars().map(escaped).collect()
}

struct Session {
    client: AsyncClient,
    /// One for each acknowledgement, and at last the failure.
    answers: UnboundedReceiver<Result>,
    unanswered: usize,
    site: String,
    root: String,
    /// The series that Home Assistant has been told of.
    announced: HashSet<i64>,
}

async fn drive(mut events: EventLoop, answers: UnboundedSender<Result>) {
    loop {
        match events.poll().await {
            Ok(Event::Incoming(Incoming::ConnAck(_) | Incoming::PubAck(_))) => {
                answers.send(Ok(())).unwrap_or(())
            }
            Ok(_) => {}
            Err(error) => return answers.send(Err(OutletError::network(&error))).unwrap_or(()),
        }
    }
}

fn options(target: &Mqtt, id: String, status: &str, tls: Option<ClientConfig>) -> MqttOptions {
    let mut options = MqttOptions::new(
        target.client_id.clone().unwrap_or(id),
        Broker::tcp(&target.host, target.port),
    );
    options.set_keep_alive(KEEP_ALIVE_SECONDS).set_max_packet_size(1 << 16, 1 << 24);
    options.set_last_will(LastWill::new(status, "offline", QoS::AtLeastOnce, true));
    if let Some((user, password)) = target.login.clone() {
        options.set_credentials(user, password);
    }
    if let Some(config) = tls {
        options
            .set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(Arc::new(config))));
    }
    options
}

pub async fn session(feed: &mut Feed, target: &Mqtt, tls: Option<ClientConfig>) -> Result {
    let site = feed.source.site.clone();
    let root = format!("fieldhand/{}", level(&site));
    let status = format!("{root}/status");
    let id = home_assistant::short_id(&[feed.identity(), &site]);
    let built = AsyncClient::builder(options(target, id, &status, tls)).unbounded().try_build();
    let (client, mut events) = built.map_err(|error| OutletError::network(&error))?;
    let mut network = events.network_options();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    // Dropped with the session, which ends the connection.
    let mut driver = JoinSet::new();
    let (sender, answers) = unbounded_channel();
    driver.spawn(drive(events, sender));
    let mut session =
        Session { client, answers, unanswered: 1, site, root, announced: HashSet::new() };
    session.publish(&status, "online".to_owned(), true)?;
    session.settle().await?;
    feed.connected();
    if let Some(page) = &feed.in_doubt {
        session.publish_page(feed, page, target)?;
        session.settle().await?;
    }
    loop {
        let is_ending = feed.is_ending();
        match feed.next(PAGE)? {
            Some(page) => {
                session.publish_page(feed, &page, target)?;
                session.settle().await?;
                feed.confirm_in_doubt(page);
            }
            None if is_ending => break,
            None => timeout(POLL, session.answers.recv()).await.ok().flatten().unwrap_or(Ok(()))?,
        }
    }
    session.publish(&status, "offline".to_owned(), true)?;
    session.settle().await?;
    feed.end_doubt();
    session.client.try_disconnect().ok();
    timeout(POLL, driver.join_next()).await.ok();
    Ok(())
}

impl Session {
    fn publish(&mut self, topic: &str, payload: String, retain: bool) -> Result {
        self.unanswered += 1;
        let sent =
            self.client.try_publish(topic, payload, PublishOptions::at_least_once().retain(retain));
        sent.or(Err(OutletError::Disconnected))
    }

    fn publish_page(&mut self, feed: &Feed, page: &Page, target: &Mqtt) -> Result {
        for stored in &page.readings {
            for (id, item) in feed.reader.items(stored) {
                let Some(sample) = feed.reader.sample(stored, id, item) else { continue };
                let (device, point) = sample.point.split_once('/').unwrap_or_default();
                let topic = format!("{}/{}/{}", self.root, level(device), level(point));
                if target.home_assistant
                    && self.announced.insert(id)
                    && let Some(series) = feed.reader.series.get(&id)
                    && let Some((place, config)) =
                        home_assistant::discovery(&self.site, series, &topic, &self.root)
                {
                    self.publish(&place, config, true)?;
                }
                self.publish(&topic, serde_json::to_string(&sample)?, target.retain)?;
            }
        }
        let topic = format!("{}/events", self.root);
        for event in &page.events {
            self.publish(&topic, serde_json::to_string(event)?, false)?;
        }
        Ok(())
    }

    async fn settle(&mut self) -> Result {
        for _ in 0..std::mem::take(&mut self.unanswered) {
            let answer = timeout(PAGE_TIMEOUT, self.answers.recv()).await.ok().flatten();
            answer.ok_or(OutletError::Unacknowledged)??;
        }
        Ok(())
    }
}

#[test]
fn a_name_stays_within_its_level() {
    assert_eq!(level("a/b+c#d%\0\u{FFFF} 炉"), "a%2Fb%2Bc%23d%25%00%EF%BF%BF 炉");
}

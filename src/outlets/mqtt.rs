//! MQTT at QoS 1. Mosquitto acknowledges a message before it saves it, so a page counts as kept
//! only when the broker has also acknowledged what came after it.

use std::collections::HashSet;
use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rumqttc::{
    AsyncClient, Broker, Event, EventLoop, Incoming, LastWill, MqttOptions, PublishOptions, QoS,
    TlsConfiguration, Transport,
};
use rustls::ClientConfig;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::feed::{Feed, POLL, Page};
use super::{PATIENCE, home_assistant, with_causes};
use crate::cli::output::{Row, sample};
use crate::site::services::Mqtt;

const PAGE: usize = 500;
const KEEP_ALIVE_SECONDS: u16 = 15;

type Result<T = ()> = std::result::Result<T, String>;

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
            Err(error) => return answers.send(Err(with_causes(&error))).unwrap_or(()),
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
    let site = feed.plant.site().name.clone();
    let (root, identity) = (
        format!("fieldhand/{}", level(&site)),
        feed.plant.journal.recalled("identity").unwrap_or_default(),
    );
    let (status, id) = (format!("{root}/status"), home_assistant::short_id(&[identity, &site]));
    let built = AsyncClient::builder(options(target, id, &status, tls)).unbounded().try_build();
    let (client, mut events) = built.map_err(|error| with_causes(&error))?;
    let mut network = events.network_options();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    // Dropped with the session, which ends the connection.
    let (mut driver, (sender, answers)) = (JoinSet::new(), unbounded_channel());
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
        sent.map_err(|_| "the connection has ended".to_owned())
    }

    fn publish_row(&mut self, topic: &str, row: &Row, retain: bool) -> Result {
        self.publish(topic, serde_json::to_string(row).map_err(|error| error.to_string())?, retain)
    }

    fn publish_page(&mut self, feed: &Feed, page: &Page, target: &Mqtt) -> Result {
        for stored in &page.readings {
            let (device_id, items) = feed.reader.items(stored);
            for (id, item) in items {
                let Some(series) = feed.reader.series.get(&id) else { continue };
                let (device, point) = series.point.split_once('/').unwrap_or_default();
                let topic = format!("{}/{}/{}", self.root, level(device), level(point));
                if target.home_assistant
                    && self.announced.insert(id)
                    && let Some((place, config)) =
                        home_assistant::discovery(&self.site, series, &topic, &self.root)
                {
                    self.publish(&place, config, true)?;
                }
                self.publish_row(
                    &topic,
                    &sample::stored(stored.time, device_id, series, item),
                    target.retain,
                )?;
            }
        }
        let topic = format!("{}/events", self.root);
        page.events
            .iter()
            .try_for_each(|event| self.publish_row(&topic, &sample::event(event), false))
    }

    async fn settle(&mut self) -> Result {
        for _ in 0..std::mem::take(&mut self.unanswered) {
            let answer = timeout(PATIENCE, self.answers.recv()).await.ok().flatten();
            answer.ok_or("the broker does not acknowledge")??;
        }
        Ok(())
    }
}

#[test]
fn a_name_stays_within_its_level() {
    assert_eq!(level("a/b+c#d%\0\u{FFFF} 炉"), "a%2Fb%2Bc%23d%25%00%EF%BF%BF 炉");
}

//! Posts each change of an alarm, in order, until the receiver takes it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use serde::Serialize;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::{OutletError, Result, back_off, tls};
use crate::model::{Cause, LoggedEvent};
use crate::site::services;

const MAX_WAITING: usize = 1000;
const TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LAST_CHANCE: Duration = Duration::from_secs(2);

/// Where the calls go.
pub struct Receiver {
    target: services::Webhook,
    agent: ureq::Agent,
}

pub struct Webhook {
    queue: Mutex<Queue>,
    changed: Condvar,
}

struct Queue {
    /// `None` once the webhook has ended.
    receiver: Option<Arc<Receiver>>,
    bodies: VecDeque<String>,
    is_posting: bool,
    failure: Option<Cause>,
}

pub struct WebhookState {
    /// Why the last call failed.
    pub failure: Option<Cause>,
    pub waiting: usize,
}

#[derive(Serialize)]
struct Body<'a> {
    site: &'a str,
    #[serde(flatten)]
    event: &'a LoggedEvent,
}

impl Receiver {
    pub fn new(target: services::Webhook) -> Result<Self> {
        let is_tls = target.url.scheme_str() == Some("https");
        let roots = if is_tls { tls::roots(target.ca_file.as_deref())? } else { Vec::new() };
        let roots: Vec<_> =
            roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&roots))
            .unversioned_rustls_crypto_provider(tls::provider());
        // A redirection would turn the POST into a GET, and pass for success.
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .proxy(None);
        Ok(Self { target, agent: config.tls_config(tls.build()).build().new_agent() })
    }

    fn call(&self, body: &str) -> Result {
        let mut request = self.agent.post(&self.target.url).content_type("application/json");
        if let Some(token) = &self.target.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        match request.send(body) {
            Ok(response) if response.status().is_success() => Ok(()),
            Ok(response) => Err(OutletError::Status(response.status().as_u16())),
            Err(
                error @ (ureq::Error::Io(_)
                | ureq::Error::Timeout(_)
                | ureq::Error::HostNotFound
                | ureq::Error::Rustls(_)),
            ) => Err(OutletError::Network(error.to_string())),
            // Other errors may quote the URL, which can be a secret.
            Err(_) => Err(OutletError::NotHttp),
        }
    }
}

fn may_pass(error: &OutletError) -> bool {
    !matches!(error, OutletError::Status(status) if !matches!(status, 408 | 425 | 429 | 500..))
}

impl Webhook {
    pub fn start(receiver: Receiver) -> Arc<Self> {
        let receiver = Some(Arc::new(receiver));
        let queue = Queue { receiver, bodies: VecDeque::new(), is_posting: false, failure: None };
        let webhook = Arc::new(Self { queue: Mutex::new(queue), changed: Condvar::new() });
        let own = webhook.clone();
        std::thread::spawn(move || own.run());
        webhook
    }

    /// The calls that wait go there too.
    pub fn redirect(&self, receiver: Receiver) {
        self.queue.lock().receiver = Some(Arc::new(receiver));
        self.changed.notify_all();
    }

    pub fn post(&self, site: &str, event: &LoggedEvent) {
        let body = serde_json::to_string(&Body { site, event });
        let mut queue = self.queue.lock();
        queue.bodies.extend(body);
        if queue.bodies.len() > MAX_WAITING {
            queue.bodies.pop_front();
            tracing::warn!("the webhook is too far behind, and its oldest call was dropped");
        }
        self.changed.notify_all();
    }

    pub fn state(&self) -> WebhookState {
        let queue = self.queue.lock();
        let waiting = queue.bodies.len() + usize::from(queue.is_posting);
        WebhookState { failure: queue.failure.clone(), waiting }
    }

    /// Gives the last calls a moment.
    pub fn finish(&self) {
        let is_busy = |queue: &mut Queue| {
            (queue.is_posting || !queue.bodies.is_empty()) && queue.failure.is_none()
        };
        let mut queue = self.queue.lock();
        self.changed.wait_while_for(&mut queue, is_busy, LAST_CHANCE);
        queue.receiver = None;
        self.changed.notify_all();
    }

    fn run(&self) {
        let mut queue = self.queue.lock();
        while queue.receiver.is_some() {
            let Some(body) = queue.bodies.pop_front() else {
                self.changed.wait(&mut queue);
                continue;
            };
            queue.is_posting = true;
            self.deliver(&mut queue, &body);
            queue.is_posting = false;
            self.changed.notify_all();
        }
    }

    fn deliver(&self, queue: &mut MutexGuard<Queue>, body: &str) {
        for pause in back_off(FIRST_PAUSE, LONGEST_PAUSE) {
            let Some(receiver) = queue.receiver.clone() else { return };
            let error = MutexGuard::unlocked(queue, || receiver.call(body)).err();
            let earlier = std::mem::replace(&mut queue.failure, error.as_ref().map(Cause::text));
            let Some(error) = error else { return };
            if !may_pass(&error) {
                tracing::warn!("the webhook failed: {error}; this call is given up");
                return;
            }
            if earlier != queue.failure {
                tracing::warn!("the webhook failed: {error}; trying again");
            }
            let is_unchanged = |queue: &mut Queue| {
                queue.receiver.as_ref().is_some_and(|now| Arc::ptr_eq(now, &receiver))
            };
            self.changed.wait_while_for(queue, is_unchanged, pause);
        }
    }
}

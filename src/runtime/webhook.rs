//! Posts each change of an alarm, in order, until the receiver takes it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::cli::output::{Row, sample};
use crate::outlets::tls;
use crate::site::services;
use crate::store::Event;

const MAX_WAITING: usize = 1000;
const TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Webhook {
    queue: Mutex<Queue>,
    wake: Condvar,
}

#[derive(Default)]
struct Queue {
    bodies: VecDeque<String>,
    is_posting: bool,
    failure: Option<String>,
}

impl Webhook {
    pub(super) fn start(target: services::Webhook) -> Result<Arc<Self>, String> {
        let roots = if target.url.scheme_str() == Some("https") {
            tls::roots(target.ca_file.as_deref())?
        } else {
            Vec::new()
        };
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
        let agent = config.tls_config(tls.build()).build().new_agent();
        let webhook = Arc::new(Self::default());
        let own = webhook.clone();
        std::thread::spawn(move || own.run(&agent, &target));
        Ok(webhook)
    }

    pub(super) fn post(&self, site: &str, event: &Event) {
        let body =
            serde_json::to_string(&Row::default().with("site", site).join(sample::event(event)));
        let mut queue = self.queue.lock();
        queue.bodies.extend(body);
        if queue.bodies.len() > MAX_WAITING {
            queue.bodies.pop_front();
            tracing::warn!("the webhook is too far behind, and its oldest call was dropped");
        }
        self.wake.notify_all();
    }

    /// Why the last call failed, and how many wait.
    pub fn state(&self) -> (Option<String>, usize) {
        let queue = self.queue.lock();
        (queue.failure.clone(), queue.bodies.len() + usize::from(queue.is_posting))
    }

    /// Gives the last calls a moment.
    pub(super) fn flush(&self) {
        let is_busy = |queue: &mut Queue| {
            (queue.is_posting || !queue.bodies.is_empty()) && queue.failure.is_none()
        };
        self.wake.wait_while_until(
            &mut self.queue.lock(),
            is_busy,
            Instant::now() + Duration::from_secs(2),
        );
    }

    fn run(&self, agent: &ureq::Agent, target: &services::Webhook) {
        loop {
            let mut queue = self.queue.lock();
            queue.is_posting = false;
            self.wake.notify_all();
            self.wake.wait_while(&mut queue, |queue| queue.bodies.is_empty());
            let (body, mut pause) =
                (queue.bodies.pop_front().unwrap_or_default(), Duration::from_secs(1));
            queue.is_posting = true;
            drop(queue);
            while self.must_retry(call(agent, target, &body)) {
                std::thread::sleep(pause);
                pause = (pause * 2).min(LONGEST_PAUSE);
            }
        }
    }

    fn must_retry(&self, result: Result<u16, String>) -> bool {
        let (failure, is_passing) = match result {
            Ok(200..300) => (None, false),
            Ok(status) => (
                Some(format!("it answered with status {status}")),
                matches!(status, 408 | 425 | 429 | 500..),
            ),
            Err(why) => (Some(why), true),
        };
        let previous = std::mem::replace(&mut self.queue.lock().failure, failure.clone());
        if let Some(why) = failure.filter(|why| previous.as_ref() != Some(why) || !is_passing) {
            tracing::warn!(
                "the webhook failed: {why}; {}",
                if is_passing { "trying again" } else { "this call is given up" }
            );
        }
        is_passing
    }
}

fn call(agent: &ureq::Agent, target: &services::Webhook, body: &str) -> Result<u16, String> {
    let mut request = agent.post(&target.url).content_type("application/json");
    if let Some(token) = &target.token {
        request = request.header("authorization", format!("Bearer {token}"));
    }
    // Other errors may quote the URL, which can be a secret.
    request.send(body).map(|response| response.status().as_u16()).map_err(|error| match error {
        ureq::Error::Io(_)
        | ureq::Error::Timeout(_)
        | ureq::Error::HostNotFound
        | ureq::Error::Rustls(_) => error.to_string(),
        _ => "the request or its answer is not sound HTTP".to_owned(),
    })
}

//! Posts a request to a chat service or a webhook.

use std::path::Path;
use std::time::Duration;

use http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::answer::{Answer, parse_retry_after};
use super::request::Request;
use crate::model::Time;
use crate::outlets::notify::error::{DeliveryError, Fault, Outlook};
use crate::outlets::{Result, tls};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER: u64 = 64 * 1024;

pub struct Client(ureq::Agent);

impl Client {
    pub fn new(url: &Uri, ca_file: Option<&Path>) -> Result<Self> {
        let is_tls = url.scheme_str() == Some("https");
        let roots = if is_tls { tls::roots(ca_file)? } else { Vec::new() };
        let roots: Vec<_> =
            roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&roots))
            .unversioned_rustls_crypto_provider(tls::provider());
        // A redirection would turn the POST into a GET, and pass for success.
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .max_idle_connections(0)
            .http_status_as_error(false)
            .proxy(None);
        Ok(Self(config.tls_config(tls.build()).build().new_agent()))
    }

    /// Unless it `needs_body`, the status alone is waited for.
    pub fn post(
        &self,
        request: &Request,
        needs_body: bool,
    ) -> std::result::Result<Answer, DeliveryError> {
        let mut call = self.0.post(&request.url).content_type("application/json");
        if let Some(authorization) = &request.authorization {
            call = call.header("authorization", authorization);
        }
        let mut response = call.send(&request.body).map_err(|error| {
            let fault = match error {
                ureq::Error::Timeout(_) => Fault::NoAnswer,
                ureq::Error::Io(error) => Fault::Network(error.to_string()),
                ureq::Error::HostNotFound | ureq::Error::Rustls(_) => {
                    Fault::Network(error.to_string())
                }
                // Other errors may quote the URL.
                _ => Fault::NotHttp,
            };
            fault.with(Outlook::Passing)
        })?;
        let retry_after = response.headers().get("retry-after").and_then(|text| text.to_str().ok());
        let retry_after = retry_after.and_then(|text| parse_retry_after(text, Time::now()));
        let body = response.body_mut().with_config().limit(MAX_ANSWER).lossy_utf8(true);
        let body = if needs_body { body.read_to_string().ok() } else { None };
        Ok(Answer {
            status: response.status().as_u16(),
            retry_after,
            body: body.unwrap_or_default(),
        })
    }
}

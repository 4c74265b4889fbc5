//! Who may use a site's page, and where its data goes.

mod mqtt;
mod postgres;
pub(super) mod writable;

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use fieldhand_device::file::At;
use http::Uri;
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::Serialize;
use wildmatch::WildMatch;

use super::keys::{BusKeys, Key, SiteKeys, UserKeys, WebhookKeys};
use super::points::Points;
use super::secret::SecretKey;
use super::{Context, Result};
use crate::site::credentials;

pub use mqtt::{Mqtt, OnChange};
pub use postgres::Postgres;

pub const NEEDS_PASSWORD: &str = "an address that other machines can reach needs a password";

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    JsonSchema,
    strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Role {
    Viewer,
    #[default]
    Operator,
    Admin,
}

#[derive(Clone)]
pub struct Account {
    pub name: String,
    pub hash: String,
    pub role: Role,
}

/// These hold secrets, so none of them is `Debug`.
pub struct Services {
    pub users: Vec<Account>,
    pub tokens: Vec<Account>,
    /// Names under which the page may be asked for, besides addresses and this machine's own.
    pub hosts: Vec<String>,
    /// Links that requests may open, besides this machine's ports and the site's own.
    pub links: Vec<WildMatch>,
    pub webhook: Option<Webhook>,
    pub mqtt: Option<Mqtt>,
    pub postgres: Option<Postgres>,
}

#[derive(Clone, PartialEq)]
pub struct Webhook {
    pub url: Uri,
    pub token: Option<String>,
    pub ca_file: Option<PathBuf>,
}

/// Which server a TLS client takes for the right one.
#[derive(Debug, Clone, PartialEq)]
pub enum Trust {
    /// The connection is encrypted, and no more.
    Anyone,
    /// One that the authorities in `file` vouch for, or else the system's.
    Authorities { file: Option<PathBuf>, name: NameCheck },
}

/// Where a certificate must have the name of the host.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NameCheck {
    Nowhere,
    /// Among its alternative names, unless it has none and is itself in the file.
    Alternative,
    /// As libpq has it: among its alternative names, or as its common name if it has none.
    AlternativeOrCommon,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Gateway {
    pub address: SocketAddr,
    pub allows_writes: bool,
    /// `None` lets everyone in.
    pub allowed: Option<Vec<IpNet>>,
    pub max_clients: usize,
    pub max_idle: Duration,
}

impl Gateway {
    pub(super) fn new(context: &Context, keys: &BusKeys) -> Result<Option<Self>> {
        let Some(address) = context.socket(&keys.gateway)? else { return Ok(None) };
        let network = |text: &At<String>| {
            let parsed =
                text.trim().parse().or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
            parsed.map_err(|_| {
                context.error(
                    text,
                    "this is no IP address or network",
                    "write it as 10.0.0.7 or 10.0.0.0/24",
                )
            })
        };
        if let Some(key) = keys.gateway_clients.as_ref().filter(|key| !(1..=256).contains(&***key))
        {
            return Err(context.error(key, "this is out of range", "it takes 1 to 256"));
        }
        if let Some(key) = keys.gateway_idle.as_ref().filter(|key| key.0.is_zero()) {
            return Err(context.error(
                key,
                "every client would be dropped at once",
                r#"give a time such as "60s""#,
            ));
        }
        Ok(Some(Self {
            address,
            allows_writes: keys.gateway_writes,
            allowed: keys
                .gateway_allow
                .as_ref()
                .map(|list| list.iter().map(network).collect())
                .transpose()?,
            max_clients: keys.gateway_clients.as_deref().map_or(32, |count| usize::from(*count)),
            max_idle: keys.gateway_idle.as_ref().map_or(Duration::from_secs(120), |time| time.0),
        }))
    }
}

impl Services {
    pub(super) fn new(
        context: &Context,
        keys: &SiteKeys,
        listen: Option<SocketAddr>,
        points: &Points,
    ) -> Result<Self> {
        let services = Self {
            users: context.accounts(&keys.user, credentials::is_password_hash)?,
            tokens: context.accounts(&keys.token, credentials::is_token_hash)?,
            hosts: keys.hosts.iter().map(|host| host.trim().to_lowercase()).collect(),
            links: keys.allow_links.iter().map(|link| WildMatch::new(link.trim())).collect(),
            webhook: keys.webhook.as_ref().map(|keys| context.webhook(keys)).transpose()?,
            mqtt: keys.mqtt.as_ref().map(|keys| context.mqtt(keys, points)).transpose()?,
            postgres: keys.postgres.as_ref().map(|keys| context.postgres(keys)).transpose()?,
        };
        match &keys.listen {
            Some(key) if listen.is_some_and(|address| !services.may_listen_on(address)) => Err(
                context.error(key, NEEDS_PASSWORD, "set one with `fieldhand password SITE.toml`"),
            ),
            _ => Ok(services),
        }
    }

    pub fn has_accounts(&self) -> bool {
        !(self.users.is_empty() && self.tokens.is_empty())
    }

    pub fn may_listen_on(&self, address: SocketAddr) -> bool {
        address.ip().is_loopback() || self.has_accounts()
    }
}

/// The user and the password that `url` holds.
pub(super) fn login_in(url: &Uri) -> Option<(String, String)> {
    let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into();
    let (login, _) = url.authority()?.as_str().rsplit_once('@')?;
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    Some((decoded(user), decoded(password)))
}

impl Context {
    fn accounts(&self, keys: &[UserKeys], is_hash: fn(&str) -> bool) -> Result<Vec<Account>> {
        let mut taken = HashSet::new();
        let account = |keys: &UserKeys| match is_hash(&keys.hash) {
            true => Ok(Account {
                name: self.name(&keys.name, &mut taken)?,
                hash: (*keys.hash).clone(),
                role: keys.role,
            }),
            false => Err(self.error(
                &keys.hash,
                "this is not a hash",
                "`fieldhand password SITE.toml` writes this section",
            )),
        };
        keys.iter().map(account).collect()
    }

    pub(super) fn optional_secret(&self, key: &Key<SecretKey>) -> Result<Option<String>> {
        key.as_ref().map(|key| self.secret(key)).transpose()
    }

    pub(super) fn ca_file(&self, key: &Key<String>) -> Result<Option<PathBuf>> {
        key.as_ref().map(|key| self.certificates(key, key)).transpose()
    }

    fn certificates<T>(&self, key: &At<T>, file: &str) -> Result<PathBuf> {
        let path = self.folder.join(file);
        crate::text::file::read_certificates(&path)
            .map_err(|why| self.error(key, "this file cannot be used", why))?;
        Ok(path)
    }

    pub(super) fn url(&self, key: &At<SecretKey>, schemes: &[&str], example: &str) -> Result<Uri> {
        // It holds all that a section may leave to its URL: a topic or a bot's token, or a login.
        let stand_in = match schemes.last().copied().unwrap_or_default() {
            "https" => "https://localhost/bot0".to_owned(),
            scheme => format!("{scheme}://user:password@localhost"),
        };
        let url = self.secret_or(key, &stand_in)?.trim().parse::<Uri>().ok();
        let is_sound = |url: &Uri| {
            let has_bad_port = url.port().is_none()
                && url
                    .authority()
                    .zip(url.host())
                    .is_some_and(|(all, host)| !all.as_str().ends_with(host));
            url.scheme_str().is_some_and(|scheme| schemes.contains(&scheme))
                && url.host().is_some_and(|host| !host.is_empty())
                && !has_bad_port
        };
        url.filter(is_sound).ok_or_else(|| {
            self.error(key, "this is not a URL that can be used", format!("write it as {example}"))
        })
    }

    fn webhook(&self, keys: &WebhookKeys) -> Result<Webhook> {
        let url = self.url(&keys.url, &["http", "https"], "https://host/path")?;
        Ok(Webhook {
            url,
            token: self.optional_secret(&keys.token)?,
            ca_file: self.ca_file(&keys.ca_file)?,
        })
    }
}

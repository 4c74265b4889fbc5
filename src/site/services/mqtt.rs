//! The section `[mqtt]`.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use fieldhand_device::Decimal;

use super::login_in;
use crate::site::keys::MqttKeys;
use crate::site::points::Points;
use crate::site::{Context, Result};
use crate::text::Language;

const AT_LEAST_EVERY: Duration = Duration::from_mins(10);

#[derive(Clone, PartialEq)]
pub struct Mqtt {
    pub host: String,
    pub port: u16,
    pub is_tls: bool,
    pub login: Option<(String, String)>,
    pub ca_file: Option<PathBuf>,
    pub client_id: Option<String>,
    pub retain: bool,
    pub home_assistant: bool,
    /// `None` publishes every sample.
    pub on_change: Option<OnChange>,
    /// As `DEVICE/POINT`.
    pub writable: BTreeSet<String>,
    /// Of the labels that Home Assistant gets, and of the errors in results.
    pub language: Language,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OnChange {
    pub deadband: Decimal,
    pub at_least_every: Duration,
}

impl Mqtt {
    /// Whoever sets a point must see each step of it, so that has no deadband.
    pub fn on_change_of(&self, point: &str) -> Option<OnChange> {
        self.on_change.map(|rule| match self.writable.contains(point) {
            true => OnChange { deadband: Decimal::ZERO, ..rule },
            false => rule,
        })
    }
}

impl Context {
    fn on_change(&self, keys: &MqttKeys) -> Result<Option<OnChange>> {
        let (unused, help) = ("this would not be used", "add `on_change = true`");
        match (&keys.deadband, &keys.at_least_every) {
            (Some(key), _) if !keys.on_change => Err(self.error(key, unused, help)),
            (_, Some(key)) if !keys.on_change => Err(self.error(key, unused, help)),
            (Some(key), _) if key.0 < Decimal::ZERO => {
                Err(self.error(key, "this is out of range", "give 0 or more"))
            }
            (_, Some(key)) if key.0.is_zero() => {
                Err(self.error(key, "every sample would be sent", r#"give a time such as "60s""#))
            }
            (deadband, at_least_every) => Ok(keys.on_change.then(|| OnChange {
                deadband: deadband.as_ref().map_or(Decimal::ZERO, |key| key.0),
                at_least_every: at_least_every.as_ref().map_or(AT_LEAST_EVERY, |key| key.0),
            })),
        }
    }

    pub(super) fn mqtt(&self, keys: &MqttKeys, points: &Points) -> Result<Mqtt> {
        let url =
            self.url(&keys.url, &["mqtt", "mqtts"], "mqtt://host:1883 or mqtts://host:8883")?;
        let is_tls = url.scheme_str() == Some("mqtts");
        if let Some(key) = keys.ca_file.as_ref().filter(|_| !is_tls) {
            return Err(self.error(
                key,
                "this would not be used",
                "for TLS, start the url with mqtts://",
            ));
        }
        let (user, password) = login_in(&url).unzip();
        let password = self.optional_secret(&keys.password)?.or(password);
        let user = keys.username.clone().or(user);
        if let Some(key) = keys.password.as_ref().filter(|_| user.is_none()) {
            return Err(self.error(key, "a password needs a user", "add `username`"));
        }
        Ok(Mqtt {
            host: url.host().unwrap_or_default().trim_matches(['[', ']']).to_owned(),
            port: url.port_u16().unwrap_or(if is_tls { 8883 } else { 1883 }),
            is_tls,
            login: user.map(|user| (user, password.unwrap_or_default())),
            ca_file: self.ca_file(&keys.ca_file)?,
            client_id: keys.client_id.clone(),
            retain: keys.retain,
            home_assistant: keys.home_assistant,
            on_change: self.on_change(keys)?,
            writable: self.writable(&keys.writable, points)?,
            language: keys.lang.map_or(Language::English, Language::from),
        })
    }
}

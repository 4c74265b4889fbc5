//! A site file as it is written.

use std::collections::BTreeMap;

use fieldhand_device::file::{At, Exact, Literal, Time};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::notify::{LanguageKey, NotifyKeys};
use super::process::ProcessKeys;
use super::schedule::ReportKeys;
use super::secret::SecretKey;
use super::services::Role;
use crate::model::link::LinkKey;

pub type Key<T> = Option<At<T>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SiteKeys {
    #[serde(rename = "format")]
    pub _format: IgnoredAny,
    pub name: Key<String>,
    pub database: Key<String>,
    pub listen: Key<String>,
    #[serde(default)]
    pub read_only: bool,
    #[serde(default)]
    pub hosts: Vec<At<String>>,
    #[serde(default)]
    pub allow_links: Vec<At<String>>,
    #[serde(default)]
    pub bus: Vec<At<BusKeys>>,
    #[serde(default)]
    pub channel: Vec<ChannelKeys>,
    #[serde(default)]
    pub computed: Vec<ComputedKeys>,
    #[serde(default)]
    pub alarm: Vec<At<AlarmKeys>>,
    #[serde(default)]
    pub user: Vec<UserKeys>,
    #[serde(default)]
    pub token: Vec<UserKeys>,
    #[serde(default)]
    pub notify: Vec<NotifyKeys>,
    #[serde(default)]
    pub process: Vec<ProcessKeys>,
    #[serde(default)]
    pub report: Vec<ReportKeys>,
    pub retention: Option<RetentionKeys>,
    pub webhook: Option<WebhookKeys>,
    pub mqtt: Option<MqttKeys>,
    pub postgres: Option<PostgresKeys>,
}

/// Buses and devices both take the link flags. Serde's `flatten` would lose their places.
macro_rules! with_link_keys {
    ($name:ident { $($fields:tt)* }) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($fields)*
            baud: Key<Literal>,
            parity: Key<Literal>,
            data_bits: Key<Literal>,
            stop_bits: Key<Literal>,
            protocol: Key<Literal>,
            checksum: Key<Literal>,
            timeout: Key<Literal>,
            retries: Key<Literal>,
            echo: Key<Literal>,
            #[serde(default)]
            pub quirks: BTreeMap<At<String>, Literal>,
        }

        impl $name {
            pub fn link_keys(&self) -> [(LinkKey, &Key<Literal>); 9] {
                [
                    (LinkKey::Baud, &self.baud),
                    (LinkKey::Parity, &self.parity),
                    (LinkKey::DataBits, &self.data_bits),
                    (LinkKey::StopBits, &self.stop_bits),
                    (LinkKey::Protocol, &self.protocol),
                    (LinkKey::Checksum, &self.checksum),
                    (LinkKey::Timeout, &self.timeout),
                    (LinkKey::Retries, &self.retries),
                    (LinkKey::Echo, &self.echo),
                ]
            }
        }
    };
}

with_link_keys!(BusKeys {
    pub name: At<String>,
    pub link: At<String>,
    #[serde(default)]
    pub rs485: bool,
    pub dtr: Key<Literal>,
    pub rts: Key<Literal>,
    pub pipeline: Key<Literal>,
    #[serde(default)]
    pub trace: bool,
    pub gateway: Key<String>,
    #[serde(default)]
    pub gateway_writes: bool,
    pub gateway_allow: Key<Vec<At<String>>>,
    pub gateway_clients: Key<u16>,
    pub gateway_idle: Key<Time>,
    #[serde(default)]
    pub device: Vec<DeviceKeys>,
});

with_link_keys!(DeviceKeys {
    pub name: At<String>,
    pub id: Key<Literal>,
    pub profile: Key<String>,
    #[serde(default)]
    pub options: BTreeMap<String, Literal>,
    pub every: Key<Time>,
    pub points: Key<Vec<At<String>>>,
    #[serde(default)]
    pub group: Vec<GroupKeys>,
    pub identify: Option<bool>,
    pub harvest: Key<Literal>,
    pub set_clock: Key<bool>,
    pub backup: Option<bool>,
    pub own_alarms: Option<bool>,
    pub offline_after: Option<Time>,
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GroupKeys {
    pub every: Time,
    pub points: At<Vec<At<String>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChannelKeys {
    pub point: At<String>,
    #[serde(default)]
    pub except: Vec<String>,
    pub label: Key<String>,
    pub group: Key<String>,
    pub unit: Key<String>,
    pub scale: Key<ScaleKeys>,
    pub decimals: Key<u8>,
    pub valid: Key<Vec<Exact>>,
    pub enabled: Option<bool>,
    pub counter: Key<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScaleKeys {
    pub from: At<Vec<Exact>>,
    pub to: At<Vec<Exact>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ComputedKeys {
    pub name: At<String>,
    pub formula: At<String>,
    pub label: Key<String>,
    pub group: Key<String>,
    pub unit: Key<String>,
    pub decimals: Key<u8>,
    pub valid: Key<Vec<Exact>>,
    pub counter: Key<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlarmKeys {
    pub point: At<String>,
    #[serde(default)]
    pub except: Vec<String>,
    pub low_low: Key<Exact>,
    pub low: Key<Exact>,
    pub high: Key<Exact>,
    pub high_high: Key<Exact>,
    pub hysteresis: Key<Exact>,
    pub delay: Option<Time>,
    pub missing: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RetentionKeys {
    pub raw: Key<Time>,
    pub rollups: Key<Time>,
    pub events: Key<Time>,
    pub archive_after: Key<Time>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UserKeys {
    pub name: At<String>,
    pub hash: At<String>,
    #[serde(default)]
    pub role: Role,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookKeys {
    pub url: At<SecretKey>,
    pub token: Key<SecretKey>,
    pub ca_file: Key<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MqttKeys {
    pub url: At<SecretKey>,
    pub username: Option<String>,
    pub password: Key<SecretKey>,
    pub ca_file: Key<String>,
    pub client_id: Option<String>,
    #[serde(default)]
    pub retain: bool,
    #[serde(default)]
    pub home_assistant: bool,
    #[serde(default)]
    pub on_change: bool,
    pub deadband: Key<Exact>,
    pub at_least_every: Key<Time>,
    #[serde(default)]
    pub writable: Vec<At<String>>,
    pub(super) lang: Option<LanguageKey>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PostgresKeys {
    pub url: At<SecretKey>,
    pub password: Key<SecretKey>,
    pub ca_file: Key<String>,
}

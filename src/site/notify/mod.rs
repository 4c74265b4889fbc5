//! The notifiers of a site: who is told of which alarms, and through which service.

mod destination;
mod points;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::file::{At, Literal, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::keys::Key;
use super::secret::SecretKey;
use super::{Bus, Context, Result, Site};
use crate::model::Level;
use crate::text::Language;
pub use destination::{Chat, Destination, Encryption, Login, Mail};
use points::Points;
pub(super) use points::known as known_points;

/// The name under which the section `[webhook]` is reported.
pub const WEBHOOK: &str = "[webhook]";
const MAX_NOTIFIERS: usize = 32;
const SHORTEST_REPEAT: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schemars(rename = "NotifierKind")]
pub enum Kind {
    Email,
    Ntfy,
    Slack,
    Teams,
    Telegram,
    DingTalk,
    WeCom,
    Feishu,
    Webhook,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum LanguageKey {
    En,
    #[serde(alias = "zh-CN", alias = "zh_CN")]
    Zh,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NotifyKeys {
    name: At<String>,
    kind: At<Kind>,
    url: Key<SecretKey>,
    username: Key<String>,
    password: Key<SecretKey>,
    token: Key<SecretKey>,
    secret: Key<SecretKey>,
    from: Key<String>,
    to: Key<Vec<At<Literal>>>,
    starttls: Key<bool>,
    ca_file: Key<String>,
    points: Key<Vec<At<String>>>,
    levels: Option<Vec<Level>>,
    lang: Option<LanguageKey>,
    repeat: Key<Time>,
}

/// It holds secrets, so it is not `Debug`.
#[derive(Clone, PartialEq)]
pub struct Notifier {
    pub name: String,
    pub kind: Kind,
    pub destination: Destination,
    pub ca_file: Option<PathBuf>,
    pub language: Language,
    /// How often an alarm that nobody has acknowledged is told again.
    pub repeat: Option<Duration>,
    /// `None` takes all.
    points: Option<Points>,
    levels: Option<Vec<Level>>,
}

impl From<LanguageKey> for Language {
    fn from(key: LanguageKey) -> Self {
        match key {
            LanguageKey::En => Self::English,
            LanguageKey::Zh => Self::Chinese,
        }
    }
}

impl Site {
    /// With the section `[webhook]`, which is a notifier that takes every alarm.
    pub fn all_notifiers(&self) -> Vec<Arc<Notifier>> {
        let webhook = self.services.webhook.clone().map(|webhook| Notifier {
            name: WEBHOOK.to_owned(),
            kind: Kind::Webhook,
            destination: Destination::Chat {
                url: webhook.url,
                chat: Chat::Webhook { token: webhook.token },
            },
            ca_file: webhook.ca_file,
            language: Language::English,
            repeat: None,
            points: None,
            levels: None,
        });
        self.notifiers.iter().cloned().chain(webhook.map(Arc::new)).collect()
    }
}

impl Notifier {
    pub fn is_webhook_section(&self) -> bool {
        self.name == WEBHOOK
    }

    /// Whether its messages go the same way as those of `other`.
    pub fn leads_as(&self, other: &Self) -> bool {
        self.destination == other.destination && self.ca_file == other.ca_file
    }

    /// Whether it tells of an alarm at `level` that concerns these points.
    pub fn takes(&self, level: Level, mut points: impl Iterator<Item = String>) -> bool {
        self.levels.as_ref().is_none_or(|levels| levels.contains(&level))
            && self.points.as_ref().is_none_or(|own| points.any(|point| own.contain(&point)))
    }
}

impl NotifyKeys {
    /// The first key that its kind has no use for, and the kinds that have.
    fn stray_key(&self) -> Option<(Range<usize>, &'static [Kind])> {
        use Kind::*;
        let users: [(_, &[Kind]); _] = [
            (self.username.as_ref().map(At::span), &[Email, Ntfy]),
            (self.password.as_ref().map(At::span), &[Email, Ntfy]),
            (self.token.as_ref().map(At::span), &[Ntfy, Telegram, Webhook]),
            (self.secret.as_ref().map(At::span), &[DingTalk, Feishu]),
            (self.from.as_ref().map(At::span), &[Email]),
            (self.to.as_ref().map(At::span), &[Email, Telegram]),
            (self.starttls.as_ref().map(At::span), &[Email]),
        ];
        let stray = users.into_iter().filter(|(_, kinds)| !kinds.contains(&self.kind));
        stray.filter_map(|(span, kinds)| Some((span?, kinds))).next()
    }
}

/// `channels` names the computed points, among others.
pub(super) fn all<'a>(
    context: &Context,
    all: &[NotifyKeys],
    buses: &[Arc<Bus>],
    channels: impl Iterator<Item = &'a String>,
) -> Result<Vec<Arc<Notifier>>> {
    if let Some(keys) = all.get(MAX_NOTIFIERS) {
        let message = format!("a site has at most {MAX_NOTIFIERS} notifiers");
        return Err(context.error(&keys.name, message, "give one of them several recipients"));
    }
    let known = match all.iter().any(|keys| keys.points.is_some()) {
        true => points::known(buses, channels),
        false => HashSet::new(),
    };
    let mut taken = HashSet::from([WEBHOOK.to_owned()]);
    let mut notifiers = Vec::new();
    for keys in all {
        let name = context.name(&keys.name, &mut taken)?;
        let kind = *keys.kind;
        if let Some((span, kinds)) = keys.stray_key() {
            let kinds = Vec::from_iter(kinds.iter().map(Kind::to_string)).join(", ");
            let message = format!("a notifier of kind {kind} has no use for this");
            return Err(context.source.error(span, message, format!("it is a key of {kinds}")));
        }
        if let Some(key) = keys.repeat.as_ref().filter(|key| key.0 < SHORTEST_REPEAT) {
            let help = r#"give a time such as "30m", or leave the line out"#;
            return Err(context.error(key, "this would repeat without a pause", help));
        }
        if keys.points.as_deref().is_some_and(Vec::is_empty)
            || keys.levels.as_ref().is_some_and(Vec::is_empty)
        {
            let help = "fill its empty list of points or levels, or leave that line out";
            return Err(context.error(&keys.name, "this notifier would tell of nothing", help));
        }
        let points = keys.points.as_ref().map(|patterns| Points::new(context, patterns, &known));
        notifiers.push(Arc::new(Notifier {
            name,
            kind,
            destination: Destination::new(context, keys)?,
            ca_file: context.ca_file(&keys.ca_file)?,
            language: keys.lang.map_or(Language::English, Language::from),
            repeat: keys.repeat.as_ref().map(|time| time.0),
            points: points.transpose()?,
            levels: keys.levels.clone(),
        }));
    }
    Ok(notifiers)
}

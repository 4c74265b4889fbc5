//! One change of one alarm, as it waits to be told.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::message;
use crate::model::event::{AlarmChange, AlarmEvent};
use crate::model::{Alarm, Level, LoggedEvent, Number, Sample, Time};
use crate::site::notify::{Kind, Notifier};
use crate::site::{Channel, Site};

const SAME_MOMENT_MILLIS: u64 = 2000;

/// It holds its own words, so that it can be told whatever becomes of the site. It is stored, so a
/// new field needs a default.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    pub news: News,
    pub subject: String,
    pub level: Level,
    /// The instrument itself has raised it.
    pub is_own: bool,
    pub label: String,
    pub group: Option<String>,
    /// Like the limit, with its unit.
    pub value: Option<String>,
    pub limit: Option<String>,
    pub cause: Option<String>,
    /// Of the value, in milliseconds since 1970.
    pub time: i64,
    /// What a webhook is sent.
    pub payload: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum News {
    Raised,
    /// Nobody has acknowledged it yet.
    Repeated,
    Cleared,
    /// A change of the site has ended it, although its cause may still be there.
    Abandoned,
    /// Only webhooks are told of the rest.
    Other,
}

#[derive(Serialize)]
struct Payload<'a> {
    site: &'a str,
    #[serde(flatten)]
    event: &'a LoggedEvent,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    repeat: bool,
}

impl News {
    pub fn of(event: &AlarmEvent) -> Self {
        match event.change {
            AlarmChange::Raised => Self::Raised,
            AlarmChange::Unshelved if event.alarm.active => Self::Repeated,
            AlarmChange::Cleared => Self::Cleared,
            AlarmChange::Removed if event.is_abandoned => Self::Abandoned,
            _ => Self::Other,
        }
    }
}

/// The JSON that a webhook is sent for `event`.
pub fn payload(
    site: &str,
    event: &LoggedEvent,
    text: Option<String>,
    repeat: bool,
) -> Option<String> {
    serde_json::to_string(&Payload { site, event, text, repeat }).ok()
}

/// An instrument's own alarm has no value, so it borrows one that was `measured` at that moment.
pub fn with_value(
    alarm: &Alarm,
    change: AlarmChange,
    measured: Option<&Sample>,
    now: Time,
) -> Alarm {
    let is_of_now = |sample: &&Sample| {
        matches!(change, AlarmChange::Raised | AlarmChange::Cleared)
            && sample.time.millis().abs_diff(now.millis()) <= SAME_MOMENT_MILLIS
    };
    match measured.filter(is_of_now) {
        Some(sample) if alarm.value.is_none() => {
            let unit = sample.unit.as_deref().map(str::to_owned);
            Alarm { value: sample.number(), unit, ..alarm.clone() }
        }
        _ => alarm.clone(),
    }
}

/// `value` as the page shows it, unless rounding would take it to the limit or across.
fn shown(value: &Number, limit: Option<&Number>, channel: Option<&Channel>) -> String {
    let rounded = channel.and_then(|channel| Number::parse(&channel.shown(value)));
    let side = |number: &Number| Some(number.compare(limit?.to_decimal()?));
    rounded.as_ref().filter(|rounded| side(rounded) == side(value)).unwrap_or(value).to_string()
}

/// The points of the device, if `alarm` says that it is offline.
fn silenced<'a>(site: &'a Site, alarm: &'a Alarm) -> impl Iterator<Item = String> + 'a {
    let devices = site.instruments().take_while(|_| alarm.level == Level::Offline);
    let device = devices.map(|(_, one)| one).filter(|one| one.name == alarm.subject);
    device.flat_map(|one| one.points().map(|point| one.name_of(point)))
}

/// Whether `notifier` is meant to tell of `alarm`.
pub fn concerns(notifier: &Notifier, site: &Site, alarm: &Alarm) -> bool {
    let own = [alarm.subject.clone()].into_iter().chain(alarm.about.clone());
    notifier.takes(alarm.level, own.chain(silenced(site, alarm)))
}

/// A device has those of its channels, which tell people more than its name.
fn groups(site: &Site, alarm: &Alarm) -> Option<String> {
    let points = [alarm.concerns().to_owned()].into_iter().chain(silenced(site, alarm));
    let channels = points.filter_map(|point| site.channel(&point)).filter(|one| !one.is_off);
    let groups: IndexSet<&str> = channels.filter_map(|one| one.group.as_deref()).collect();
    (!groups.is_empty()).then(|| Vec::from_iter(groups).join(", "))
}

impl Notice {
    /// `logged` is the event of this change.
    pub fn new(
        notifier: &Notifier,
        site: &Site,
        news: News,
        alarm: &Alarm,
        logged: &LoggedEvent,
    ) -> Self {
        let unit = alarm.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        let channel = site.channel(alarm.concerns());
        // That of an abandoned alarm would pass for the present one.
        let value = alarm
            .value
            .as_ref()
            .filter(|_| news != News::Abandoned)
            .map(|value| shown(value, alarm.limit.as_ref(), channel));
        let label = || site.label(alarm.concerns(), notifier.language);
        let cause = alarm.cause.as_ref().filter(|_| alarm.active);
        let mut notice = Self {
            news,
            subject: alarm.subject.clone(),
            level: alarm.level,
            is_own: alarm.own,
            label: alarm.label.clone().unwrap_or_else(label),
            group: groups(site, alarm),
            value: value.map(|value| value + &unit),
            limit: alarm.limit.as_ref().map(|limit| format!("{limit}{unit}")),
            cause: cause.map(|cause| notifier.language.say_without_flags(cause)),
            time: if alarm.active { alarm.since } else { logged.time }.millis(),
            payload: None,
        };
        if notifier.kind == Kind::Webhook {
            let has_text = news != News::Other && !notifier.is_webhook_section();
            let text = has_text.then(|| message::line(&notice, notifier.language));
            notice.payload = payload(&site.name, logged, text, news == News::Repeated);
        }
        notice
    }

    pub fn is_about(&self, alarm: &Alarm) -> bool {
        self.level == alarm.level && self.subject == alarm.subject
    }
}

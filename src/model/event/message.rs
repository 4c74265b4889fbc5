//! The message of each event. The log is kept in English.

use std::fmt::{self, Display, Formatter};

use super::{
    AlarmChange, AlarmEvent, BusChange, ClockChange, DeviceChange, Event, ListenerChange,
    PublisherChange, StorageChange,
};
use crate::model::{Alarm, Cause, WriteContent};
use crate::text::counted;

impl Display for Event {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start { version } => write!(f, "fieldhand {version} started"),
            Self::Stop {} => f.write_str("fieldhand stopped"),
            Self::Outage { from, .. } => {
                write!(
                    f,
                    "recording ended without warning at {from}, by a loss of power or a crash"
                )
            }
            Self::Clock { from, to, change: ClockChange::Confirmed { by } } => {
                write!(f, "{by} confirmed that the time is {to}, although {from} has been recorded")
            }
            Self::Clock { from, to, change } => {
                let way = if to > from { "ahead" } else { "back" };
                write!(f, "this machine's clock jumped {way}, from {from} to {to}")?;
                f.write_str(match change {
                    ClockChange::Corrected => "; what this run has recorded is moved with it",
                    ClockChange::Behind => ", while fieldhand was not running",
                    _ => "",
                })
            }
            Self::Alarm(event) => event.fmt(f),
            Self::Write { record, from, .. } => {
                match &record.what {
                    WriteContent::Value { old, new, .. } if old.is_null() => write!(f, "? → {new}"),
                    WriteContent::Value { old, new, .. } => write!(f, "{old} → {new}"),
                    WriteContent::Frame { frame } => f.write_str(frame),
                }?;
                write!(f, ", from {from}: {}", record.result)
            }
            Self::Device { record, values, .. } => {
                let short = values.iter().map(|(name, value)| {
                    format!("{} = {value}", name.rsplit('.').next().unwrap_or(name))
                });
                write!(f, "{record}: {}", Vec::from_iter(short).join(", "))
            }
            Self::Bus { change, .. } => change.fmt(f),
            Self::Storage(change) => change.fmt(f),
            Self::Publisher { change, .. } => change.fmt(f),
            Self::Notifier { change, .. } => change.fmt(f),
            Self::Listener { change: ListenerChange::Waiting { cause }, .. } => {
                write!(f, "{cause}; trying again")
            }
            Self::Listener { change: ListenerChange::Listening { address }, .. } => {
                write!(f, "listening on {address}")
            }
            Self::Site { change, .. } => change.fmt(f),
            Self::Batch { number, change, .. } => change.say(number, f),
            Self::Report { change, .. } => change.fmt(f),
        }
    }
}

impl Display for AlarmEvent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Alarm { level, active, value, limit, unit, cause, comment, .. } = &self.alarm;
        let change = self.change;
        match (&self.by, self.alarm.shelved_until, comment) {
            (Some(by), Some(until), Some(comment)) if change == AlarmChange::Shelved => {
                return write!(f, "{level} shelved until {until} by {by}: {comment}");
            }
            (Some(by), Some(until), None) if change == AlarmChange::Shelved => {
                return write!(f, "{level} shelved until {until} by {by}");
            }
            (Some(by), _, Some(comment)) if change == AlarmChange::Acknowledged => {
                return write!(f, "{level} acknowledged by {by}: {comment}");
            }
            (None, ..) if self.alarm.own && change != AlarmChange::Unshelved => {
                return match cause.as_ref().filter(|_| *active) {
                    Some(flags) => write!(f, "{level} {change} on the instrument itself: {flags}"),
                    None => write!(f, "{level} {change} on the instrument itself"),
                };
            }
            _ => {}
        }
        write!(f, "{level} {}", self.change)?;
        let unit = unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        match (&self.by, value, limit, cause) {
            (Some(by), ..) => write!(f, " by {by}"),
            (_, Some(value), Some(limit), _) => {
                write!(f, " at {value}{unit}, with the limit at {limit}{unit}")
            }
            (.., Some(cause)) if *active => write!(f, ": {cause}"),
            _ => Ok(()),
        }
    }
}

impl Display for BusChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost { cause: cause @ Cause::ThreadEnded } => cause.fmt(f),
            Self::Lost { cause } => write!(f, "{cause}; trying again"),
            Self::Back => f.write_str("the link is back"),
            Self::Overloaded { load } => write!(f, "the periods do not fit the line: {load}"),
            Self::PipelineOff { fallback } => fallback.fmt(f),
        }
    }
}

impl Display for StorageChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed { cause } => write!(
                f,
                "cannot store: {cause}; polling and alarms go on, and samples wait in memory"
            ),
            Self::Recovered { samples } => write!(
                f,
                "storing again; {} that had waited are stored",
                counted(*samples as usize, "sample")
            ),
            Self::Dropped { samples, events } => write!(
                f,
                "the buffer was full: dropped the oldest {samples} samples and {events} events"
            ),
            Self::Damaged { file, detail } => write!(
                f,
                "the database is damaged ({}); it is kept as {file}, and recording goes on in a new one",
                detail.replace('\n', " ")
            ),
            Self::Deleted { file } | Self::Replaced { file } => {
                f.write_str(match self {
                    Self::Deleted { .. } => "the database was deleted or moved, and recording goes on in a new one",
                    _ => "the database was replaced, and recording goes on in the file that took its place",
                })?;
                file.iter().try_for_each(|file| write!(f, "; what it held is being copied to {file}"))
            }
            Self::NotRescued { cause } => write!(f, "what the old database held is lost: {cause}"),
            Self::Retimed { readings, events } => {
                let [readings, events] = [(readings, "reading"), (events, "event")].map(|(count, noun)| counted(count.to_f64() as usize, noun));
                write!(f, "moved {readings} and {events} to their true times, with their roll-ups")
            }
            Self::Reopened => f.write_str("a file beside the database was deleted, so the database was opened anew"),
            Self::UpkeepFailed { cause, .. } | Self::FillingUp { cause } | Self::Unreadable { cause } => cause.fmt(f),
            Self::UpkeepBack { task } => write!(f, "{task} works again"),
            Self::Held => f.write_str(
                "data past its retention is kept because it has not been published; the database grows meanwhile",
            ),
        }
    }
}

impl Display for PublisherChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost { target, cause } => {
                write!(f, "cannot publish to {target}: {cause}; the data waits in the database")
            }
            Self::Back => f.write_str("publishing again"),
            Self::Warning { cause } => cause.fmt(f),
        }
    }
}

impl Display for DeviceChange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edited { change, by } => write!(f, "{change} by {by}"),
            Self::Set { change, by } => f.write_str(&change.said(by)),
            Self::FileRefused { cause } => {
                write!(f, "the site runs on as it was, because its file cannot be used: {cause}")
            }
            Self::FileBack {} => f.write_str("the site file can be used again"),
            Self::Rescaled { old, new, .. } => match (old, new) {
                (Some(old), Some(new)) => write!(f, "its scale was {old}, and is now {new}"),
                (None, Some(new)) => write!(f, "its scale is now {new}"),
                (old, None) => {
                    write!(f, "it no longer has the scale {}", old.as_deref().unwrap_or_default())
                }
            },
            Self::Moved { id, failure: None } => {
                write!(f, "it has taken its new settings, and the site file now says id {id}")
            }
            Self::Moved { failure: Some(cause), .. } => write!(
                f,
                "it has taken its new settings, and the site file must be changed by hand: {cause}"
            ),
            Self::InDoubt { cause } => write!(f, "its values are in doubt: {cause}"),
            Self::OtherSettings { settings } => write!(
                f,
                "{} of its settings differ from its backup; if it is a new module, use Replace this module",
                settings.len()
            ),
            Self::NotBackedUp { cause } => write!(f, "its settings cannot be backed up: {cause}"),
            Self::Trusted {} => f.write_str("its values are no longer in doubt"),
            Self::HasOffsets { offsets } => offsets.fmt(f),
        }
    }
}
